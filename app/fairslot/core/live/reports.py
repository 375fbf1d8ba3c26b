"""What a carrier reports: cancellations, delays, and which of its open slots to hold.

A report takes no slot within capacity from the carrier, and shares go on being counted from the original schedule.
"""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import replace
from datetime import datetime

from ..errors import Fault, refuse
from ..model import Flight, code, stamp
from ..slots import slot_times
from .grid import Rates, hour_of
from .schedule import Schedule


def cancel(schedule: Schedule, flights: Sequence[str], now: datetime, *, hold_slot: bool = False) -> Schedule:
    """Take flights out. Their carriers own the slots that open."""
    schedule, faults = schedule.at(now), list[Fault]()
    found = list(schedule.find(((("flights", i), flight) for i, flight in enumerate(flights)), faults))
    schedule.require_changeable(found, faults, moving=False)
    schedule = _withdraw(schedule, [flight for _, flight in found if flight.exempt and flight.id in schedule.seats])
    schedule = _vacate(schedule, (flight for _, flight in found), hold_slot)
    return replace(schedule, cancelled=schedule.cancelled | {flight.id for _, flight in found})


def delay(
    schedule: Schedule, reports: Sequence[tuple[str, datetime]], now: datetime, *, hold_slot: bool = False
) -> Schedule:
    """Record earliest entry times. A flight that can no longer make its slot waits; its carrier keeps the slot."""
    schedule, faults = schedule.at(now), list[Fault]()
    found = list(schedule.find(((("flights", i, "flight"), r[0]) for i, r in enumerate(reports)), faults))
    earliest = dict(schedule.earliest)
    for place, flight in found:
        earliest[flight.id] = time = reports[int(place[1])][1]
        if time < flight.entry_time:
            detail = f"{flight.id} cannot enter before its scheduled time, {stamp(flight.entry_time)}."
            faults.append(Fault((*place[:2], "earliest_entry_time"), detail))
    schedule.require_changeable(found, faults, moving=True)
    too_late = (
        flight
        for _, flight in found
        if (seat := schedule.seats.get(flight.id)) and schedule.times[seat.slot] < earliest[flight.id]
    )
    return replace(_vacate(schedule, too_late, hold_slot), earliest=earliest)


def hold(schedule: Schedule, slots: Sequence[int], now: datetime, *, held: bool) -> Schedule:
    """Hold owned open slots (from 1) back from compression, or release them to it."""
    refuse(
        Fault(("slots", index), f"Slot {slot} is not an open slot that a carrier owns.")
        for index, slot in enumerate(slots)
        if slot - 1 not in schedule.owners
    )
    named = {slot - 1 for slot in slots}
    return replace(schedule.at(now), held=schedule.held | named if held else schedule.held - named)


def _withdraw(schedule: Schedule, exempt: Sequence[Flight]) -> Schedule:
    """A slot that outlived a cut only because its flight was exempt goes with that flight."""
    if not exempt:
        return schedule
    fca, seats, withdrawn = schedule.fca, dict(schedule.seats), set(schedule.withdrawn)
    rates, surplus = Rates(fca), Counter(hour_of(fca, time) for time in schedule.standing_times())
    surplus.subtract(hour_of(fca, time) for time in slot_times(fca))
    for flight in exempt:
        time = schedule.times[seats[flight.id].slot]
        if surplus[hour_of(fca, time)] > 0 or rates.is_closed(time):
            surplus[hour_of(fca, time)] -= 1
            withdrawn.add(seats.pop(flight.id).slot)
    return replace(schedule, seats=seats, withdrawn=frozenset(withdrawn))


def _vacate(schedule: Schedule, flights: Iterable[Flight], hold_slot: bool) -> Schedule:
    seats = dict(schedule.seats)
    opened = {seats.pop(flight.id).slot: code(flight.carrier) for flight in flights if flight.id in seats}
    held = schedule.held.union(opened) if hold_slot else schedule.held
    return replace(schedule, seats=seats, owners={**schedule.owners, **opened}, held=held)
