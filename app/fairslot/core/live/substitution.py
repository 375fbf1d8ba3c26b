"""A carrier rearranges its own flights among the slots that it owns (thesis §2.3.1.1)."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import datetime

from ..errors import Fault
from ..model import Flight, code, stamp
from .schedule import Schedule, Seat


def substitute(schedule: Schedule, moves: Sequence[tuple[str, int | None]], now: datetime) -> Schedule:
    """Make all the moves at once, or none. A move is a flight and a slot (from 1), or None to make it wait."""
    schedule, faults = schedule.at(now), list[Fault]()
    found = list(schedule.find(((("moves", i, "flight"), move[0]) for i, move in enumerate(moves)), faults))
    seats, owners = dict(schedule.seats), dict(schedule.owners)
    for _, flight in found:
        if flight.id in seats:
            owners[seats.pop(flight.id).slot] = code(flight.carrier)
    holders = {seat.slot: schedule.flights[code(flight_id)] for flight_id, seat in seats.items()}

    def objection(flight: Flight, slot: int) -> str | None:
        if not 0 <= slot < len(schedule.times):
            return f"There is no slot {slot + 1}: the FCA has {len(schedule.times)} slots."
        holder = holders.get(slot)
        if (code(holder.carrier) if holder else owners.get(slot)) != code(flight.carrier):
            return f"{flight.carrier} does not own slot {slot + 1}."
        if holder:
            return f"{holder.id} would also hold slot {slot + 1}. Move it too, or give it the slot null."
        if schedule.times[slot] < (ready := schedule.ready(flight, now)):
            return f"{flight.id} cannot make slot {slot + 1}: it can enter at {stamp(ready)} at the earliest."
        return None

    touched = list(found)
    for place, flight in found:
        if (number := moves[int(place[1])][1]) is None:
            continue
        holder = holders.get(number - 1)
        if holder and code(holder.carrier) == code(flight.carrier) and schedule.is_fixed(holder):
            touched.append(((*place[:2], "slot"), holder))
        elif detail := objection(flight, number - 1):
            faults.append(Fault((*place[:2], "slot"), detail))
        else:
            seats[flight.id], holders[number - 1] = Seat(number - 1, "substitution"), flight
    schedule.require_changeable(touched, sorted(faults), moving=True)
    owners = {slot: carrier for slot, carrier in owners.items() if slot not in holders}
    return replace(schedule, seats=seats, owners=owners, held=schedule.held.intersection(owners))
