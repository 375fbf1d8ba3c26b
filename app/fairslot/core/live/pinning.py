"""What a revision with no recovery slots may not move."""

from collections.abc import Iterable
from typing import NamedTuple

from ..model import Clock, Flight
from .schedule import LiveFca, Slot


class Held(NamedTuple):
    """The slots that carriers hold as a revision begins, in time order."""

    frozen: list[Slot]
    """Those that are past, and those of flights that are exempt or about to leave."""
    placed: list[Slot]
    """Those that a manager chose, and that the new capacity allows."""
    displaced: list[Slot]
    """Those that a manager chose, and that it does not."""
    others: list[Slot]


def sort_out(schedule: LiveFca, clock: Clock) -> Held:
    """Sort the slots that carriers hold by how firmly they are held. `schedule` has the revised FCA."""
    frozen, placed, others = list[Slot](), list[Slot](), list[Slot]()
    for slot in (slot for slot in schedule.slots if slot.carrier):
        flight = schedule.flights.get(slot.flight or "")
        if slot.time < clock.now or (flight and _is_frozen(schedule, flight, slot, clock)):
            frozen.append(slot)
        else:
            (placed if schedule.is_placed(slot) else others).append(slot)
    placed, displaced = schedule.within_capacity(placed)
    return Held(frozen, placed, displaced, others)


def _is_frozen(schedule: LiveFca, flight: Flight, slot: Slot, clock: Clock) -> bool:
    is_exempt = flight.exempt and flight.id not in schedule.guests
    return is_exempt or flight.id in schedule.departed or clock.freezes(flight, schedule.entry_of(slot))


def with_revised_slots(schedule: LiveFca, slots: Iterable[Slot]) -> LiveFca:
    """The schedule with these slots. Within a minute the unchanged ones come first, so that they keep their names."""
    old_order = {slot: number for number, slot in enumerate(schedule.slots)}
    return schedule.with_slots(sorted(slots, key=lambda slot: old_order.get(slot, len(old_order))))
