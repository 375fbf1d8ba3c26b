"""A flight that was reported late, and turns out to be less so, is put back.

A correction that comes at once undoes the report. Otherwise the flight gets its best option again.
"""

from bisect import bisect_left, bisect_right
from collections.abc import Sequence
from datetime import datetime

from ...model import code
from .reports import leave_slots
from .schedule import Former, Setback, Slot
from .seating import Seating


def undo(seating: Seating, late: str, setback: Setback) -> bool:
    """Give the flights that a report moved what they had, unless any has moved since or its slots are taken."""
    first, last = {each.flight: each for each in reversed(setback.moved)}, {each.flight: each for each in setback.moved}
    for name, each in last.items():
        has_stayed = name in seating.seats and seating.seats[name].delay == each.delay_after
        has_its_route = any(route.name == first[name].seat.route for route in seating.schedule.flights[name].routes)
        if not (has_stayed and has_its_route and (name == late or seating.is_movable(seating.number[name]))):
            return False
    if (places := _places_of(seating, list(first.values()))) is None:
        return False
    owners = [(fca, seating.slots[fca][n].carrier) for fca, n in places if not seating.slots[fca][n].flight]
    vacated = [slot for name in first for slot in seating.release(seating.number[name], keep=False)]
    for (fca, number), (name, time) in places.items():
        seating.held_by.setdefault(flight := seating.number[name], []).append((fca, number))
        seating.put(fca, number, Slot(time, seating.carriers[flight], name))
    seating.seats |= {name: each.seat for name, each in first.items()}
    for fca, owner in owners:  # Whoever had an open slot that was taken back gets one that was left.
        if owner and (slot := next((each for each in vacated if each[0] == fca and each not in places), None)):
            vacated.remove(slot)
            seating.hand_to(*slot, owner)
    return True


def _places_of(seating: Seating, flights: Sequence[Former]) -> dict[tuple[int, int], tuple[str, datetime]] | None:
    """For each time that these flights had, a slot of the same stretch that no other flight holds."""
    names, places = {None, *(each.flight for each in flights)}, dict[tuple[int, int], tuple[str, datetime]]()
    for each in flights:
        for name, time in each.slots:
            fca = seating.fca_number[code(name)]
            grid, times = seating.rooms[fca].slots, seating.windows[fca].times
            span = bisect_right(grid, time)
            first = bisect_left(times, min([time, *grid[span - 1 : span]]).timestamp())
            stop = bisect_left(times, grid[span].timestamp()) if grid[span:] else len(times)
            usable = (n for n in range(first, stop) if seating.slots[fca][n].flight in names and (fca, n) not in places)
            if (number := next(usable, None)) is None:
                return None
            places[fca, number] = each.flight, time
    return places


def best_again(seating: Seating, flight: int) -> None:
    """Give a flight its best option, if that is better than what it has. One that cannot be held flies when it says."""
    present = seating.present(flight)
    if seating.flights[flight].exempt or seating.delay_until(flight, seating.now) > present.delay:
        if present.way.least_delay < present.delay:
            leave_slots(seating, flight)
            seating.let_fly(present.way, present.way.least_delay, "delay")
        return
    best = seating.best(seating.ways(flight, is_asked=True), seating.own_or_free(flight))
    if best and seating.rank(best) < seating.rank(present):
        seating.move(best, "delay")
