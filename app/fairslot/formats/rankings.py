"""A carrier's ranking, read from a table: rank, flight, and slots or a longest delay."""

import re
from typing import NamedTuple

from pydantic import ValidationError

from ..core.errors import refuse
from ..schemas import Choice
from ..schemas.faults import from_validation
from ..schemas.files import TableOptions
from ..settings import Settings
from . import values
from .rows import fail, shown
from .tables import open_table

HEADERS = {
    "rank": ("rank ranking priority", "order preference pref position"),
    "flight": ("flight flightid id acid arcid callsign",),
    "slots": ("slots slot slotrange",),
    "first_slot": ("firstslot fromslot",),
    "last_slot": ("lastslot toslot",),
    "max_delay_minutes": ("maxdelayminutes maxdelay longestdelay longestdelayminutes",),
}
_RANGE = re.compile(r"(\d{1,7})(?:\.0+)?(?:\s*(?:-|\u2013|:|\.\.|to)\s*(\d{1,7}))?", re.ASCII)


class RankedRow(NamedTuple):
    row: int
    choice: Choice


class Ranking(NamedTuple):
    entries: list[RankedRow]
    warnings: list[str]


def read_ranking(data: bytes, options: TableOptions, settings: Settings) -> Ranking:
    """The entries, best first: by `rank`, or in the file's order if it has no such column."""
    table = open_table(data, HEADERS, options, settings)
    if "flight" not in table.columns:
        detail = f"No column was recognised as flight. {table.describe_headers()}"
        fail(f"{detail} Say which to use, as in columns=rank:1,flight:2,slots:3.", parameter="columns")
    # A misspelt header would otherwise reorder the entries, or widen them all, unseen.
    if table.header and len(table.header.cells) > len(table.columns):
        if "rank" not in table.columns:
            table.sheet.warnings.append(f"No column gives the rank, so rows go in order. {table.describe_headers()}")
        if table.columns.keys() <= {"rank", "flight"}:
            table.sheet.warnings.append(f"No column gives slots or a longest delay. {table.describe_headers()}")
    ranked: dict[float, RankedRow] = {}
    for count, row in enumerate(table.rows(), 1):
        if count > settings.max_ranking_entries:
            fail(f"The file is over {settings.limit('max_ranking_entries', 'ranking entries')}.", row=row.number)
        filled = {field for field, column in table.columns.items() if not values.is_blank(row.get(column))}
        fields: dict[str, object] = {"flight": table.read(row, "flight", values.label) or ""}
        for field in filled & {"first_slot", "last_slot", "max_delay_minutes"}:
            fields[field] = table.read(row, field, values.number)
        if "slots" in filled and filled & {"first_slot", "last_slot"}:
            table.add_fault(row, "slots", "Give slots, or first_slot and last_slot, not both.")
        elif "slots" in filled:
            fields |= table.read(row, "slots", _slot_range) or {}
        rank = table.read(row, "rank", values.number) if "rank" in table.columns else count
        if rank in ranked:
            table.add_fault(row, "rank", f"Rows {ranked[rank].row} and {row.number} have the same rank.")
        try:
            if rank is not None:
                ranked[rank] = RankedRow(row.number, Choice.model_validate(fields))
        except ValidationError as error:
            for place, detail in from_validation(error):
                table.add_fault(row, str(place[0]), detail)
    refuse(table.faults)
    return Ranking([ranked[rank] for rank in sorted(ranked)], table.sheet.warnings)


def _slot_range(text: str) -> dict[str, int]:
    if not (match := _RANGE.fullmatch(text)):
        raise ValueError(
            f"{shown(text)} is not a slot number, or a range such as 8-10 (which spreadsheets make a date)."
        )
    return {"first_slot": int(match[1]), "last_slot": int(match[2] or match[1])}
