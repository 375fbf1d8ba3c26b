"""News of flights in a live program: cancellations, reinstatements and delays.

A flight that leaves its slots leaves them open for its carrier. A late one keeps its place by slot credit.
"""

from collections.abc import Sequence
from dataclasses import replace
from datetime import datetime

from ...errors import Fault
from ..passages import Passage
from .compression import LEAST_GAIN, unheld_for
from .naming import cancelled_among, forbid, named
from .schedule import Schedule
from .seating import Seating

_ANY_GAIN = 1
"""In seconds."""


def cancel(schedule: Schedule, ids: Sequence[str], now: datetime, *, hold_slot: bool = False) -> Schedule:
    """Take flights out. The carrier keeps the slots that open."""
    flights = named(schedule.program, ids, "flights")
    forbid(cancelled_among(schedule, flights, "flights"))
    seating = Seating(schedule, now)
    for flight in flights:
        _leave_slots(seating, seating.number[flight.id], held=hold_slot)
        del seating.seats[flight.id]
    return seating.result()


def _leave_slots(seating: Seating, flight: int, *, held: bool = False) -> list[tuple[int, int]]:
    was_frozen, vacated = not seating.is_movable(flight), seating.release(flight, held=held)
    if was_frozen:
        seating.withdraw_overload(vacated)
    return vacated


def reinstate(schedule: Schedule, ids: Sequence[str], now: datetime) -> Schedule:
    """Undo cancellations. Each flight gets the best that its carrier's open slots and the free ones allow."""
    flights = named(schedule.program, ids, "flights")
    forbid(
        [Fault(("flights", i), f"{f.id} is not cancelled.") for i, f in enumerate(flights) if f.id in schedule.seats]
    )
    seating = Seating(schedule, now)
    for flight in (seating.number[flight.id] for flight in flights):
        seating.move(seating.answer(seating.ways(flight, is_asked=True), seating.own_or_free(flight)), "reinstatement")
    return seating.result()


def delay(schedule: Schedule, reports: Sequence[tuple[str, datetime]], now: datetime) -> Schedule:
    """Note each flight's earliest departure, and find a later passage for any that can no longer make its own."""
    flights = named(schedule.program, [name for name, _ in reports], "flights", ("flight",))
    forbid(cancelled_among(schedule, flights, "flights"))
    times = {flight.id: time for flight, (_, time) in zip(flights, reports, strict=True)}
    seating = Seating(replace(schedule, earliest={**schedule.earliest, **times}), now)

    for flight in (seating.number[flight_id] for flight_id in sorted(times, key=times.__getitem__)):
        given, present = seating.flights[flight], seating.present(flight)
        if (late := seating.delay_until(flight, times[given.id])) <= present.delay:
            continue
        vacated = _leave_slots(seating, flight)
        if given.exempt or times[given.id] < now:
            seating.let_fly(present.way, late, "delay")
        else:
            _keep_place(seating, present, vacated)
    return seating.result()


def _keep_place(seating: Seating, missed: Passage, vacated: list[tuple[int, int]]) -> None:
    """Slot credit: the flights behind a late one move up on their own routes, until a slot opens that it can make.

    At first only flights that gain `LEAST_GAIN` move. If that leaves the late flight at least as much to gain, any may.
    """
    flight = missed.way.flight
    ways, may_take = seating.ways(flight, is_asked=True), seating.own_or_free(flight)
    best, opened = seating.answer(ways, may_take), list(vacated)
    for for_others, for_itself in ((LEAST_GAIN, _ANY_GAIN), (_ANY_GAIN, LEAST_GAIN)):
        for wait, other in _behind(seating, missed, vacated):
            if best.lost < wait + missed.way.extra + for_itself:
                break
            if other != flight and seating.is_movable(other) and (earlier := _earlier(seating, other, for_others)):
                opened += seating.held_by[other]
                seating.move(earlier, "slot_credit")
                best = seating.answer(ways, may_take)
    seating.move(best, "delay", opened if best.slots else ())


def _behind(seating: Seating, missed: Passage, vacated: list[tuple[int, int]]) -> list[tuple[float, int]]:
    """The flights in later slots of the same FCAs, by the ground delay at which the late flight would reach those."""
    entries = dict(missed.way.entries)
    return sorted(
        (time - entries[fca], seating.number[slot.flight])
        for fca, number in vacated
        for time, slot in zip(seating.windows[fca].times[number:], seating.slots[fca][number:], strict=True)
        if slot.flight
    )


def _earlier(seating: Seating, flight: int, least_gain: float) -> Passage | None:
    """A passage on the flight's present route that is at least so many seconds earlier."""
    present = seating.present(flight)
    same_route = (way for way in seating.ways(flight) if way.route == present.way.route)
    found = seating.best(same_route, unheld_for(seating, flight))
    is_worth_it = found and found.delay + least_gain <= present.delay and seating.rank(found) < seating.rank(present)
    return found if is_worth_it else None
