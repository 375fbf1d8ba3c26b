"""A carrier's news that a flight will not enter, or will after all, and its holds. None of it can come too late.

A flight that cancels or goes around leaves its slot open for its carrier.
"""

from collections.abc import Callable, Collection, Sequence
from dataclasses import replace
from datetime import datetime

from ..errors import Place
from ..model import Flight
from .credit import take_an_empty_slot
from .departures import real_entries, seat_exactly, with_slots_as_told
from .queueing import trimmed, with_room_for
from .rejoining import Rejoining
from .request import Request
from .schedule import LiveFca, SlotRef
from .seating import Seating


def cancel(schedule: LiveFca, flight_ids: Sequence[str], now: datetime, *, hold_slot: bool = False) -> LiveFca:
    """Take flights out. Their carriers own the slots that open."""
    named = {flight.id for flight in _named(schedule, flight_ids, now, Request.flight)}
    after = _without(schedule, named, now, hold_slot=hold_slot)
    departed = {flight_id: left for flight_id, left in schedule.departed.items() if flight_id not in named}
    return replace(after, cancelled=schedule.cancelled | named, rerouted=schedule.rerouted - named, departed=departed)


def reroute(schedule: LiveFca, flight_ids: Sequence[str], now: datetime, *, hold_slot: bool = False) -> LiveFca:
    """Send flights around, whether they have slots or not. Their carriers own the slots that open."""
    named = {flight.id for flight in _named(schedule, flight_ids, now, Request.flight_to_reroute)}
    return replace(_without(schedule, named, now, hold_slot=hold_slot), rerouted=schedule.rerouted | named)


def _without(schedule: LiveFca, flight_ids: Collection[str], now: datetime, *, hold_slot: bool) -> LiveFca:
    """Take flights out of their slots. A placed flight that comes back is seated no earlier than the manager put it."""
    schedule = with_slots_as_told(schedule, flight_ids)
    held = {flight_id: schedule.slot_of[flight_id] for flight_id in flight_ids if flight_id in schedule.slot_of}
    placed = {flight_id: schedule.times[n] for flight_id, n in held.items() if schedule.is_placed(schedule.slots[n])}
    seating = Seating(replace(schedule, not_before={**schedule.afresh(held).not_before, **placed}), now)
    for slot in sorted(held.values()):
        seating.vacate(slot, held=hold_slot)
    return seating.done()


def reinstate(schedule: LiveFca, flight_ids: Sequence[str], now: datetime) -> LiveFca:
    """Undo cancellations and reroutes.

    Each flight takes the first of its carrier's open slots that it can make, or a free one. Failing that it
    waits, or with recovery slots it rejoins the queue. One that has left gets a slot at its real time.
    """
    flights = _named(schedule, flight_ids, now, Request.flight_to_reinstate)
    named = {flight.id for flight in flights}
    flights = [
        flight for flight in flights if flight.id not in schedule.released and not schedule.has_a_set_time(flight.id)
    ]
    back = replace(schedule, cancelled=schedule.cancelled - named, rerouted=schedule.rerouted - named)
    if schedule.recovery:  # A flight that is called back means to enter, so no exchange may send it around again.
        back = replace(back, keeping=back.keeping | (named - schedule.cancelled))

    seating = Seating(with_room_for(back, flights, now), now)
    queue = Rejoining(seating)
    for flight in sorted(flights, key=lambda flight: (schedule.ready(flight, now), flight.id)):
        if schedule.recovery:
            queue.back(flight, must_enter=flight.id not in schedule.cancelled)
        else:
            take_an_empty_slot(seating, flight)
    queue.finish()
    for number, slot in enumerate(seating.slots):
        if slot.flight in named and (flight := schedule.flights[slot.flight]):
            seating.seat(flight, number, "exempt" if flight.exempt else "reinstatement")
    flying = {name: entry for name, entry in real_entries(back).items() if name in named - back.released}
    return seat_exactly(trimmed(seating.done()), flying, now, "reinstatement")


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
