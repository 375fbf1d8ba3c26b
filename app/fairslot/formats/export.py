"""An allocation or a live schedule, written for a spreadsheet or in the style of an FAA slot list."""

import csv
import re
from collections.abc import Iterable, Mapping, Sequence
from datetime import UTC, datetime
from io import StringIO

from ..core.model import code, stamp
from ..schemas import Allocation, Fca, Program, ProgramAllocation, Schedule

_CSV_COLUMNS = (
    "flight", "carrier", "slot", "slot_name", "slot_time", "entry_time", "delay_minutes",
    "controlled_departure_time", "phase", "reason",
)  # fmt: skip
_PROGRAM_COLUMNS = (
    "flight", "carrier", "route", "rerouted", "delay_minutes", "controlled_departure_time", "fca", "slot", "slot_name",
    "slot_time", "phase",
)  # fmt: skip
# What a spreadsheet would run as a formula, or turn into another number: 9E123 is a real flight.
_NOT_LEFT_AS_TEXT = re.compile(r"[=+\-@'\uff1d\uff0b\uff0d\uff20]|\d+[eE]\d+$|0\d+$")
_SLOT_LIST_COLUMNS = ("ACID", "ASLOT", "DEP", "ARR", "CTD", "CTA", "TYPE", "EX", "CX", "SH", "EENTRY", "IGTD")
_TYPES = {
    "substitution": "SUB",
    "reinstatement": "SUB",
    "compression": "COMP",
    "slot_credit": "SCS",
    "placement": "MGR",
}


def to_csv(allocation: Allocation) -> bytes:
    """A row for each flight, with or without a slot, and each owned open slot."""
    rows = [row.__dict__ for row in (*allocation.assignments, *allocation.unassigned)]
    if isinstance(allocation, Schedule):
        rows += [slot.__dict__ | {"reason": "held" if slot.held else "open"} for slot in allocation.open_slots]
    return table_to_csv(_CSV_COLUMNS, rows)


def table_to_csv(columns: Sequence[str], rows: Iterable[Mapping[str, object]]) -> bytes:
    """Excel needs the byte-order mark to read UTF-8."""
    text = StringIO()
    writer = csv.writer(text)
    writer.writerow(columns)
    writer.writerows([_cell(row.get(column)) for column in columns] for row in rows)
    return text.getvalue().encode("utf-8-sig")


def _cell(value: object) -> object:
    if isinstance(value, datetime):
        return stamp(value)
    if isinstance(value, float):
        return f"{round(value, 3):.10g}"
    if isinstance(value, str):
        # Where the list separator is a semicolon, what follows one starts a cell too.
        value = re.sub(r";(?=[\s\"]*[=+\-@])", ";'", value)
        return f"'{value}" if _NOT_LEFT_AS_TEXT.match(value) else value
    return value


def to_slot_list(allocation: Allocation, fca: Fca) -> bytes:
    """A line for each slot that a carrier holds. An open slot has its owner's code in place of a flight."""
    flights = {code(flight.id): flight for flight in fca.flights}
    lines: dict[int, list[object]] = {}
    for seat in allocation.assignments:
        flight = flights[code(seat.flight)]
        lines[seat.slot] = [
            *(seat.flight, seat.slot_name, flight.origin, flight.destination),
            *(seat.controlled_departure_time, seat.slot_time, _TYPES.get(seat.phase or "", "AFP")),
            *(
                seat.phase == "exempt",
                False,
                False,
                seat.earliest_entry_time or flight.entry_time,
                flight.departure_time,
            ),
        ]
    for slot in allocation.open_slots if isinstance(allocation, Schedule) else ():
        lines[slot.slot] = [slot.carrier, slot.slot_name, None, None, None, slot.slot_time, "AFP"]
        lines[slot.slot] += [False, True, slot.held, None, None]
    return _slot_list(fca.name, lines)


def program_to_csv(allocation: ProgramAllocation) -> bytes:
    """A row for each slot that a flight holds, and one for each flight that holds none."""
    rows = (vars(row) | slot for row in allocation.assignments for slot in [vars(held) for held in row.slots] or [{}])
    return table_to_csv(_PROGRAM_COLUMNS, rows)


def program_to_slot_lists(allocation: ProgramAllocation, program: Program, names: Sequence[str]) -> bytes:
    """A list for each of these FCAs, with a blank line between them."""
    flights = {flight.id: flight for flight in program.flights}
    lines: dict[str, dict[int, list[object]]] = {name: {} for name in names}
    for row in allocation.assignments:
        flight = flights[row.flight]
        route = next(route for route in flight.routes if route.name == row.route)
        entries = {code(crossing.fca): crossing.entry_time for crossing in route.crossings or ()}
        for slot in (slot for slot in row.slots if slot.fca in lines):
            lines[slot.fca][slot.slot] = [
                *(flight.id, slot.slot_name, flight.origin, flight.destination),
                *(row.controlled_departure_time, slot.slot_time, "CTOP"),
                *(row.phase == "exempt", False, False, entries[code(slot.fca)], flight.departure_time),
            ]
    return b"\n".join(_slot_list(name, own) for name, own in lines.items())


def _slot_list(name: str, lines: Mapping[int, Sequence[object]]) -> bytes:
    table = [_SLOT_LIST_COLUMNS, *(tuple(map(_word, lines[slot])) for slot in sorted(lines))]
    widths = [max(map(len, column)) for column in zip(*table, strict=True)]
    body = (" ".join(map(str.ljust, row, widths)).rstrip() for row in table)
    return "\n".join([f"SLOT LIST FOR {name}", *body, ""]).encode()


def _word(value: object) -> str:
    if isinstance(value, datetime):
        return f"{value.astimezone(UTC):%d%H%M}"
    return "Y" if value is True else re.sub(r"\s", "_", str(value)) if value else "-"
