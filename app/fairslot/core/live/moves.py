"""Moves that someone asks for by name: a carrier's substitutions (thesis §2.3.1.1), and a manager's placement."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import datetime

from ..model import code
from .request import Request
from .schedule import Schedule, Slot, SlotRef
from .seating import Seating


def substitute(schedule: Schedule, moves: Sequence[tuple[str, SlotRef | None]], now: datetime) -> Schedule:
    """Make all the moves at once, or none. A move is a flight and one of its carrier's slots, or None to wait."""
    request, slots = Request(schedule, now), list(schedule.slots)
    flights = [request.flight(("moves", index, "flight"), flight_id) for index, (flight_id, _) in enumerate(moves)]
    for index, flight in enumerate(flights):
        if flight and (number := schedule.seats.get(flight.id)) is not None:
            request.require_movable(("moves", index, "flight"), flight)
            slots[number] = Slot(slots[number].time, slots[number].carrier)

    for index, (flight, (_, ref)) in enumerate(zip(flights, moves, strict=True)):
        at = ("moves", index, "slot")
        if flight is None or ref is None or (number := request.slot(at, ref)) is None:
            continue

        slot = slots[number]
        if slot.carrier != code(flight.carrier):
            request.fault(at, f"{flight.carrier} does not own slot {number + 1}.")
        elif slot.flight and slot.flight in schedule.seats and schedule.is_frozen(slot, now):
            request.require_movable(at, schedule.flights[slot.flight])
            request.fault(at, f"{slot.flight} holds slot {number + 1}.")
        elif slot.flight:
            request.fault(
                at, f"{slot.flight} would also hold slot {number + 1}. Move it too, or give it the slot null."
            )
        elif request.can_make(at, flight, number):
            slots[number] = slot.given_to(flight, "substitution")

    request.settle()
    return _without_seated(schedule.with_slots(slots))


def place(schedule: Schedule, flight_id: str, ref: SlotRef, now: datetime) -> Schedule:
    """Put a flight in any slot. Whoever had that slot gets the flight's old one, and its flight moves there if
    it can."""
    request = Request(schedule, now)
    flight, number = request.flight(("flight",), flight_id), request.slot(("slot",), ref)
    if flight:
        request.require_movable(("flight",), flight)
    if flight and number is not None:
        request.can_make(("slot",), flight, number)
        if schedule.slots[number].withdrawn:
            request.conflict(("slot",), f"Slot {number + 1} is beyond capacity, and has been withdrawn.")
        elif (holder := schedule.slots[number].flight) and holder != flight.id:
            request.require_movable(("slot",), schedule.flights[holder])
    request.settle()
    assert flight is not None and number is not None

    seating, taken = Seating(schedule, now), schedule.slots[number]
    if (old := schedule.seats.get(flight.id)) is not None:
        seating.slots[old] = Slot(schedule.times[old], taken.carrier)
        if taken.flight and seating.would_take(taken.flight, old):
            seating.seat(schedule.flights[taken.flight], old, "revision")
    seating.seat(flight, number, "placement")
    return _without_seated(seating.done())


def _without_seated(schedule: Schedule) -> Schedule:
    """A released flight that is given a slot again is no longer released."""
    return replace(schedule, released=schedule.released.difference(schedule.seats))
