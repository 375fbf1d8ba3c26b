"""A carrier's news that a flight will not enter, or will after all, and its holds. None of it can come too late.

A flight that cancels or goes around leaves its slot open for its carrier.
"""

from collections.abc import Callable, Collection, Sequence, Set
from dataclasses import replace
from datetime import datetime

from ..errors import Place
from ..model import Flight
from .credit import take_an_empty_slot
from .departures import with_slots_as_told
from .line.places import with_ways_back
from .line.settling import Occasion, settle
from .request import Request
from .schedule import LiveFca, SlotRef
from .seating import Seating


def cancel(schedule: LiveFca, flight_ids: Sequence[str], now: datetime, *, hold_slot: bool = False) -> LiveFca:
    """Take flights out. Their carriers own the slots that open."""
    named = {flight.id for flight in _named(schedule, flight_ids, now, Request.flight)}
    return _closed_up(schedule, with_cancellations(schedule, named, now, hold_slot=hold_slot), now)


def with_cancellations(schedule: LiveFca, named: Set[str], now: datetime, *, hold_slot: bool = False) -> LiveFca:
    after = without(schedule, named, now, hold_slot=hold_slot)
    departed = {flight_id: left for flight_id, left in schedule.departed.items() if flight_id not in named}
    return replace(after, cancelled=schedule.cancelled | named, rerouted=schedule.rerouted - named, departed=departed)


def gives_back_a_slot(before: LiveFca, after: LiveFca) -> bool:
    """Whether a flight has left a slot that was only lent to it. Those behind it then move up at once."""
    lent = (before.pop_ups | before.departed.keys()).intersection(before.slot_of).difference(after.slot_of)
    return any(before.is_lent(before.slots[before.slot_of[name]]) for name in lent)


def _closed_up(before: LiveFca, after: LiveFca, now: datetime) -> LiveFca:
    occasion = Occasion(makes_nobody_later=True, is_a_slot_given_back=True)
    return settle(after, now, occasion) if gives_back_a_slot(before, after) else after


def reroute(schedule: LiveFca, flight_ids: Sequence[str], now: datetime, *, hold_slot: bool = False) -> LiveFca:
    """Send flights around, whether they have slots or not. Their carriers own the slots that open."""
    named = {flight.id for flight in _named(schedule, flight_ids, now, Request.flight_to_reroute)}
    after = replace(without(schedule, named, now, hold_slot=hold_slot), rerouted=schedule.rerouted | named)
    return _closed_up(schedule, after, now)


def without(schedule: LiveFca, flight_ids: Collection[str], now: datetime, *, hold_slot: bool = False) -> LiveFca:
    """Take flights out of their slots. A placed flight that comes back is seated no earlier than the manager put it."""
    schedule = with_slots_as_told(with_ways_back(schedule, flight_ids, is_a_delay=False), flight_ids)
    held = {flight_id: schedule.slot_of[flight_id] for flight_id in flight_ids if flight_id in schedule.slot_of}
    placed = {flight_id: schedule.times[n] for flight_id, n in held.items() if schedule.is_placed(schedule.slots[n])}
    seating = Seating(replace(schedule, not_before={**schedule.afresh(held).not_before, **placed}), now)
    for slot in sorted(held.values()):
        seating.vacate(slot, held=hold_slot)
    return seating.done()


def reinstate(schedule: LiveFca, flight_ids: Sequence[str], now: datetime) -> LiveFca:
    """Undo cancellations and reroutes.

    With recovery slots each flight comes back to its place in line. Without, it takes the first of its carrier's open
    slots that it can make, or a free one, or else waits.
    """
    named = {flight.id for flight in _named(schedule, flight_ids, now, Request.flight_to_reinstate)}
    back, occasion = with_reinstatements(schedule, named)
    if schedule.recovery:
        return settle(back, now, occasion)

    seating = Seating(back, now)
    flights = map(schedule.flights.__getitem__, named - schedule.released)
    for flight in sorted(flights, key=lambda flight: (schedule.ready(flight, now), flight.id)):
        take_an_empty_slot(seating, flight)
    return seating.done()


def with_reinstatements(schedule: LiveFca, named: Set[str]) -> tuple[LiveFca, Occasion]:
    """A flight that is called back from going around means to enter, so nothing may send it around again."""
    called_back = named - schedule.cancelled
    back = replace(schedule, cancelled=schedule.cancelled - named, rerouted=schedule.rerouted - named)
    back = replace(back, keeping=back.keeping | called_back) if schedule.recovery else back
    return back, Occasion(asked=named, back=named, must_enter=called_back)


def _named(
    schedule: LiveFca, flight_ids: Sequence[str], now: datetime, find: Callable[[Request, Place, str], Flight | None]
) -> list[Flight]:
    request = Request(schedule, now)
    flights = [find(request, ("flights", index), flight_id) for index, flight_id in enumerate(flight_ids)]
    request.settle()
    return [flight for flight in flights if flight]


def hold(schedule: LiveFca, refs: Sequence[SlotRef], now: datetime, *, held: bool) -> LiveFca:
    """Hold owned open slots back from compression, or release them to it."""
    request, slots = Request(schedule, now), list(schedule.slots)
    for index, ref in enumerate(refs):
        if (number := request.slot(("slots", index), ref)) is None:
            continue
        if not slots[number].is_open:
            request.fault(("slots", index), f"Slot {ref} is not an open slot that a carrier owns.", "slot_not_owned")
        slots[number] = slots[number]._replace(held=held)
    request.settle()
    return schedule.with_slots(slots)
