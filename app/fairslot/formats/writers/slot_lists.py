"""Results in the style of an FAA slot list.

A line gives a flight, its slot's name, and its controlled times as DDHHMM. Dispatchers know this form from ground delay
programs.
"""

import re
from collections.abc import Mapping, Sequence
from datetime import UTC, datetime
from typing import NamedTuple

from fairslot.core.model import code
from fairslot.geography.airports import airport_of
from fairslot.schemas import Allocation, Fca, Program, ProgramAllocation, ProgramSchedule, Schedule

_COLUMNS = ("ACID", "ASLOT", "DEP", "ARR", "CTD", "CTA", "TYPE", "EX", "CX", "SH", "EENTRY", "IGTD")
_TYPES = {
    "substitution": "SUB",
    "reinstatement": "SUB",
    "compression": "COMP",
    "slot_credit": "SCS",
    "placement": "UPD",
}


class _Line(NamedTuple):
    """One line of a slot list, in the order of the columns."""

    flight: str
    slot_name: str
    origin: str | None = None
    destination: str | None = None
    controlled_departure: datetime | None = None
    slot_time: datetime | None = None
    type: str = "AFP"
    exempt: bool = False
    cancelled: bool = False
    held: bool = False
    earliest_entry: datetime | None = None
    scheduled_departure: datetime | None = None


def is_ground_delay_program(fca: Fca) -> bool:
    """Whether it gives every flight a time at one airport."""
    return bool(fca.recovery_per_hour and airport_of(fca))


def to_slot_list(allocation: Allocation, fca: Fca) -> bytes:
    """A line for each slot that a carrier holds. An open slot has its owner's code in place of a flight.

    Released flights follow with no slot, so that a reader knows that their times are void.
    """
    flights = {code(flight.id): flight for flight in fca.flights}
    lines, drawn = {}, "GDP" if is_ground_delay_program(fca) else "AFP"
    for seat in allocation.assignments:
        flight = flights[code(seat.flight)]
        lines[seat.slot] = _Line(
            flight=seat.flight,
            slot_name=seat.slot_name,
            origin=flight.origin,
            destination=flight.destination,
            controlled_departure=seat.controlled_departure_time,
            slot_time=seat.slot_time,
            type=_TYPES.get(seat.phase or "", drawn),
            exempt=seat.phase == "exempt",
            earliest_entry=seat.earliest_entry_time or flight.entry_time,
            scheduled_departure=flight.departure_time,
        )

    for slot in allocation.open_slots if isinstance(allocation, Schedule) else ():
        line = _Line(slot.carrier, slot.slot_name, slot_time=slot.slot_time, type=drawn)
        lines[slot.slot] = line._replace(cancelled=True, held=slot.held)
    released = (flights[code(row.flight)] for row in allocation.unassigned if row.reason == "released")
    for number, flight in enumerate(released, max(lines, default=0) + 1):
        line = _Line(flight.id, "", flight.origin, flight.destination, type="REL")
        lines[number] = line._replace(earliest_entry=flight.entry_time, scheduled_departure=flight.departure_time)
    return _slot_list(fca.name, lines)


def program_to_slot_lists(allocation: ProgramAllocation, program: Program, names: Sequence[str]) -> bytes:
    """A list for each of these FCAs, with a blank line between them. Released flights follow with no slot."""
    flights = {flight.id: flight for flight in program.flights}
    lines: dict[str, dict[int, _Line]] = {name: {} for name in names}
    for row in allocation.assignments:
        flight = flights[row.flight]
        known = (route for route in flight.routes if route.name == row.route)  # A rival's options are not known.
        entries = {code(crossing.fca): crossing.entry_time for route in known for crossing in route.crossings or ()}

        for slot in (slot for slot in row.slots if slot.fca in lines):
            lines[slot.fca][slot.slot] = _Line(
                flight=flight.id,
                slot_name=slot.slot_name,
                origin=flight.origin,
                destination=flight.destination,
                controlled_departure=row.controlled_departure_time,
                slot_time=slot.slot_time,
                type="CTOP",
                exempt=flight.exempt or row.phase == "exempt",
                earliest_entry=entries.get(code(slot.fca)),
                scheduled_departure=flight.departure_time,
            )

    departures = {row.flight: row.controlled_departure_time for row in allocation.assignments if row.delay_minutes}
    shown = {row.flight for row in allocation.assignments}
    freed = allocation.released if isinstance(allocation, ProgramSchedule) else {}
    for name, own in lines.items():
        released = (flights[each] for each in freed.get(name, ()) if each in shown)
        for number, flight in enumerate(released, max(own, default=0) + 1):
            line = _Line(flight.id, "", flight.origin, flight.destination, departures.get(flight.id), type="REL")
            own[number] = line._replace(scheduled_departure=flight.departure_time)
    return b"\n".join(_slot_list(name, own) for name, own in lines.items())


def _slot_list(name: str, lines: Mapping[int, _Line]) -> bytes:
    table = [_COLUMNS, *(tuple(map(_word, lines[slot])) for slot in sorted(lines))]
    widths = [max(map(len, column)) for column in zip(*table, strict=True)]
    body = (" ".join(map(str.ljust, row, widths)).rstrip() for row in table)
    return "\n".join([f"SLOT LIST FOR {name}", *body, ""]).encode()


def _word(value: object) -> str:
    if isinstance(value, datetime):
        return f"{value.astimezone(UTC):%d%H%M}"
    if value is True:
        return "Y"
    return re.sub(r"\s", "_", str(value)) if value else "-"
