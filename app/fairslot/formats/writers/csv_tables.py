"""Results as CSV that a spreadsheet opens safely.

Text that a spreadsheet would run as a formula, or turn into a number, gets an apostrophe before it.
"""

import csv
import re
from collections.abc import Iterable, Mapping, Sequence
from datetime import datetime
from io import StringIO
from typing import get_args

from fairslot.core.model import stamp
from fairslot.schemas import Allocation, NetworkFlight, ProgramAllocation, Schedule
from fairslot.schemas.review import Review, ReviewTable

_CSV_COLUMNS = (
    "flight", "carrier", "slot", "slot_name", "slot_time", "entry_time", "delay_minutes",
    "controlled_departure_time", "phase", "reason",
)  # fmt: skip
_PROGRAM_COLUMNS = (
    "flight", "carrier", "route", "rerouted", "delay_minutes", "controlled_departure_time", "fca", "slot", "slot_name",
    "slot_time", "phase",
)  # fmt: skip
_NETWORK_COLUMNS = (
    "leg", "call_sign", "carrier", "origin", "destination", "departure_time", "status", "controlled_departure_time",
    "controlled_by", "earliest_departure_time", "actual_departure_time", "slots", "aircraft_ready_time",
    "aircraft_is_late",
)  # fmt: skip
# What a spreadsheet would run as a formula, or turn into another number: 9E123 is a real flight.
_NOT_LEFT_AS_TEXT = re.compile(r"[=+\-@'\uff1d\uff0b\uff0d\uff20]|\d+[eE]\d+$|0\d+$")


def to_csv(allocation: Allocation) -> bytes:
    """A row for each flight, with or without a slot, and each owned open slot."""
    rows = [row.__dict__ for row in (*allocation.assignments, *allocation.unassigned)]
    if isinstance(allocation, Schedule):
        rows += [slot.__dict__ | {"reason": "held" if slot.held else "open"} for slot in allocation.open_slots]
    return table_to_csv(_CSV_COLUMNS, rows)


def program_to_csv(allocation: ProgramAllocation) -> bytes:
    """A row for each slot that a flight holds, and one for each flight that holds none."""
    rows = (vars(row) | slot for row in allocation.assignments for slot in [vars(held) for held in row.slots] or [{}])
    return table_to_csv(_PROGRAM_COLUMNS, rows)


def network_to_csv(flights: Iterable[NetworkFlight]) -> bytes:
    """A row for each leg, with the names of all its slots in one cell."""
    rows = (
        vars(row) | {"slots": " ".join(visit.slot_name for visit in row.fcas if visit.slot_name)} for row in flights
    )
    return table_to_csv(_NETWORK_COLUMNS, rows)


def review_to_csv(review: Review, table: ReviewTable) -> bytes:
    """One of a review's three tables."""
    (row,) = get_args(type(review).model_fields[table].annotation)
    return table_to_csv(list(row.model_fields), map(vars, getattr(review, table)))


def table_to_csv(columns: Sequence[str], rows: Iterable[Mapping[str, object]]) -> bytes:
    """Any rows as CSV. Excel needs the byte-order mark to read UTF-8."""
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
