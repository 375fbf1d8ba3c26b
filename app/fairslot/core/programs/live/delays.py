"""Delays in a live program. A late flight keeps its place by slot credit, and a correction gives it back its best."""

from bisect import bisect_right
from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import datetime, timedelta
from heapq import merge
from math import inf

from ...errors import Fault, refuse
from ...live.corrections import AT_ONCE
from ...live.delays import MOST_LATE
from ...model import stamp
from ..model import RoutedFlight
from ..passages import LEAST_GAIN, Passage
from .compression import unheld_for
from .naming import cancelled_among, forbid, named
from .reports import leave_slots
from .schedule import Bridge, Schedule
from .seating import Seating, no_sooner

_ANY_GAIN = 1
"""In seconds."""

_Moves = Sequence[tuple[str, timedelta, timedelta]]


def delay(schedule: Schedule, reports: Sequence[tuple[str, datetime]], now: datetime) -> Schedule:
    """Note each flight's earliest departure, and find a later passage for any that can no longer make its own."""
    flights = named(schedule.program, [name for name, _ in reports], "flights", ("flight",))
    forbid(cancelled_among(schedule, flights, "flights"))
    times = {flight.id: time for flight, (_, time) in zip(flights, reports, strict=True)}
    refuse(_mistyped(flights, times))
    bridges = {name: bridge for name, bridge in schedule.bridges.items() if abs(now - bridge.made_at) <= AT_ONCE}
    seating = Seating(replace(schedule, earliest={**schedule.earliest, **times}), now)
    missed = {}
    for name in sorted(times, key=times.__getitem__):
        flight = seating.number[name]
        present, late = seating.present(flight), seating.delay_until(flight, times[name])
        if late < seating.delay_until(flight, schedule.earliest.get(name)):
            _put_back(seating, flight, bridges.pop(name).moves if name in bridges else ())
        elif late > present.delay:
            missed[name] = present, late
    # All leave first, so that each can take a slot that another has left.
    vacated = {name: leave_slots(seating, seating.number[name]) for name in missed}
    for name, (present, late) in missed.items():
        if seating.flights[present.way.flight].exempt or times[name] < now:
            seating.let_fly(present.way, late, "delay")
        elif moves := _keep_place(seating, present, vacated[name]):
            bridges[name] = Bridge(now, [*(bridges[name].moves if name in bridges else ()), *moves])
    return replace(seating.result(), bridges=bridges)


def _mistyped(flights: Sequence[RoutedFlight], times: dict[str, datetime]) -> Iterator[Fault]:
    for index, flight in enumerate(flights):
        if flight.leaves and times[flight.id] > flight.leaves + MOST_LATE:
            detail = f"This is over {MOST_LATE.days} days after {flight.id}'s scheduled departure"
            yield Fault(
                ("flights", index, "earliest_departure_time"), f"{detail}, {stamp(flight.leaves)}. Check the date."
            )


def _keep_place(seating: Seating, missed: Passage, vacated: list[tuple[int, int]]) -> _Moves:
    """Slot credit: the flights behind a late one move up on their own routes, until a slot opens that it can make.

    At first only flights that gain `LEAST_GAIN` move. If that leaves the late flight at least as much to gain, any may.
    Returns their moves.
    """
    flight, moves = missed.way.flight, []
    ways, may_take = seating.ways(flight, is_asked=True), seating.own_or_free(flight)
    best, opened = seating.answer(ways, may_take), list(vacated)
    for for_others, for_itself in ((LEAST_GAIN, _ANY_GAIN), (_ANY_GAIN, LEAST_GAIN)):
        for wait, other in _behind(seating, missed, vacated, best.lost, for_others):
            if best.lost < wait + missed.way.extra + for_itself:
                break
            if seating.is_movable(other) and (earlier := _earlier(seating, other, for_others)):
                name, opened = seating.flights[other].id, opened + seating.held_by[other]
                moves.append((name, seating.seats[name].delay, timedelta(seconds=earlier.delay)))
                seating.move(earlier, "slot_credit")
                best = seating.answer(ways, may_take)
    seating.move(best, "delay", opened if best.slots else ())
    return moves


def _behind(
    seating: Seating, missed: Passage, vacated: list[tuple[int, int]], within: float, least_gain: float
) -> Iterator[tuple[float, int]]:
    """The flights in later slots of the same FCAs, by the ground delay at which the late flight would reach those.

    Only those are named that, when their turn comes, have an empty slot far enough ahead and not before they are due.
    """
    entries = dict(missed.way.entries)

    def in_fca(fca: int, first: int) -> Iterator[tuple[float, int, int]]:
        times = seating.windows[fca].times
        return ((times[n] - entries[fca], fca, n) for n in range(first, bisect_right(times, entries[fca] + within)))

    for wait, fca, number in merge(*(in_fca(*slot) for slot in vacated)):
        if name := seating.slots[fca][number].flight:
            other, until = seating.number[name], entries[fca] + wait - least_gain
            if seating.last_empty_time(fca, until) >= seating.due[other]:
                yield wait, other


def _earlier(seating: Seating, flight: int, least_gain: float) -> Passage | None:
    """A passage on the flight's present route that is at least so many seconds earlier."""
    present = seating.present(flight)
    found = _on_its_route(seating, flight, most_delay=present.delay - least_gain)
    return found if found and seating.rank(found) < seating.rank(present) else None


def _on_its_route(seating: Seating, flight: int, most_delay: float, least_delay: float = 0) -> Passage | None:
    route = seating.present(flight).way.route
    ways = (no_sooner(way, least_delay) for way in seating.ways(flight) if way.route == route)
    return seating.best(
        (way._replace(most_delay=min(way.most_delay, most_delay)) for way in ways), unheld_for(seating, flight)
    )


def _put_back(seating: Seating, flight: int, bridge: _Moves) -> None:
    """Give a flight that is less late than it said its best option again.

    The flights that have just moved up for it go back first, as far as it can use their slots.
    """
    present, ways = seating.present(flight), seating.ways(flight, is_asked=True)
    if seating.flights[flight].exempt or seating.delay_until(flight, seating.now) > present.delay:
        if (late := seating.all_ways(flight)[present.way.route].least_delay) < present.delay:
            leave_slots(seating, flight)
            seating.let_fly(present.way, late, "delay")
        return
    phase, opened = seating.seats[seating.flights[flight].id].phase, seating.release(flight)
    soonest = {fca: entry + way.least_delay for way in ways for fca, entry in way.entries}
    for name, had, got in reversed(bridge):
        other = seating.number[name]
        held = seating.held_by.get(other, [])
        is_useful = any(seating.windows[fca].times[number] >= soonest.get(fca, inf) for fca, number in held)
        may_go_back = is_useful and seating.is_movable(other) and seating.seats[name].delay == got
        if may_go_back and (back := _on_its_route(seating, other, had.total_seconds(), had.total_seconds())):
            opened += held
            seating.move(back, "slot_credit")
    best = seating.answer(ways, seating.own_or_free(flight))
    seating.move(best, phase if best == present else "delay", opened if best.slots else ())
