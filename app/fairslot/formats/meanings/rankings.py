"""A carrier's preferences, read from a table: rank, flight, slots or a longest delay, and costs.

A row can rank a flight, price it, or both. A cost curve comes in one cell, or as a row for each point.
"""

import re
from functools import partial
from itertools import islice
from typing import NamedTuple, TypeVar

from pydantic import BaseModel, ValidationError

from fairslot.core.errors import refuse
from fairslot.core.model import code
from fairslot.schemas import Choice, CostPoint, FlightCost, Preferences
from fairslot.schemas.faults import from_validation
from fairslot.schemas.files import TableOptions
from fairslot.settings import Settings

from ..cells import values
from ..containers.finding import open_table
from ..containers.tables import Table
from ..rows import Row, fail, shown

Model = TypeVar("Model", bound=BaseModel)

HEADERS = {
    "rank": ("rank ranking priority", "order preference pref position"),
    "flight": ("flight flightid id acid arcid callsign",),
    "slots": ("slots slot slotrange",),
    "first_slot": ("firstslot fromslot",),
    "last_slot": ("lastslot toslot",),
    "max_delay_minutes": ("maxdelayminutes maxdelay longestdelay longestdelayminutes",),
    "cost_per_minute": ("costperminute costaminute dollarsperminute",),
    "weight": ("weight importance",),
    "margin_minutes": ("marginminutes margin slack slackminutes",),
    "curve": ("curve costcurve",),
    "delay_minutes": ("delayminutes", "delay minutes"),
    "cost": ("cost dollars",),
}
_LIMITS = {"slots", "first_slot", "last_slot", "max_delay_minutes"}
_DOLLARS = {"cost_per_minute", "curve", "cost"}
_PRIORITIES = {"weight", "margin_minutes"}
_COSTS = _DOLLARS | _PRIORITIES
_RANGE = re.compile(r"(\d{1,7})(?:\.0+)?(?:\s*(?:-|\u2013|:|\.\.|to)\s*(\d{1,7}))?", re.ASCII)


class Ranking(NamedTuple):
    """Preferences, and the rows that they came from, for messages."""

    preferences: Preferences
    rows: dict[str, list[int]]
    """For `ranking` and `costs`, the row of each entry."""


def read_ranking(data: bytes, options: TableOptions, settings: Settings) -> Ranking:
    """The preferences in a table.

    Entries go by `rank`, or in the file's order. A table of costs ranks only the rows that have a rank. The ranking
    and the costs are set only if it has columns for them.
    """
    table = open_table(data, HEADERS, options, settings)
    refuse(table.questions())
    _check_columns(table)
    rows = list(islice(table.rows(), settings.max_ranking_entries + 1))
    if len(rows) > settings.max_ranking_entries:
        fail(f"The file is over {settings.limit('max_ranking_entries', 'ranking entries')}.", row=rows[-1].number)
    amounts = (cell for field in ("cost", "cost_per_minute") for cell in table.cells(rows, field) if cell)
    reader = _Reader(table, values.decimal_mark(amounts))
    for count, row in enumerate(rows, 1):
        reader.add(row, count)
    refuse(table.faults)

    ranked, costs = [reader.ranked[rank] for rank in sorted(reader.ranked)], reader.costs.values()
    wishes = Preferences(warnings=table.sheet.warnings)
    has_costs = bool(table.columns.keys() & _COSTS)
    if "rank" in table.columns or not has_costs:
        wishes.ranking = [choice for _, choice in ranked]
    if has_costs or costs:
        wishes.costs = [cost for _, cost in costs]
    return Ranking(wishes, {"ranking": [row for row, _ in ranked], "costs": [row for row, _ in costs]})


def _check_columns(table: Table) -> None:
    columns, warnings = table.columns, table.sheet.warnings
    if "flight" not in columns:
        detail = f"No column was recognised as flight. {table.describe_headers()}"
        fail(f"{detail} Say which to use, as in columns=rank:1,flight:2,slots:3.", parameter="columns")
    if ("cost" in columns) != ("delay_minutes" in columns):
        name = table.name(lone := "cost" if "cost" in columns else "delay_minutes")
        warnings.append(f"{shown(name)} was not read: the points of a curve need both delay_minutes and cost.")
        del columns[lone]

    # A misspelt header would otherwise reorder the entries, or widen them all, unseen.
    has_unread_columns = table.header and len(table.header.cells) > len(columns)
    if "rank" not in columns and columns.keys() & _COSTS:
        warnings.append("No column gives a rank, so the table gives costs alone, and flights rank by those.")
    elif has_unread_columns and "rank" not in columns:
        warnings.append(f"No column gives the rank, so rows go in order. {table.describe_headers()}")
    if has_unread_columns and columns.keys() <= {"rank", "flight"}:
        warnings.append(f"No column gives slots, a longest delay or costs. {table.describe_headers()}")


class _Reader:
    def __init__(self, table: Table, decimal_mark: str | None) -> None:
        self._table, self._dollars = table, partial(values.dollars, mark=decimal_mark)
        self._has_costs = bool(table.columns.keys() & _COSTS)
        self.ranked: dict[float, tuple[int, Choice]] = {}
        self.costs: dict[str, tuple[int, FlightCost]] = {}

    def add(self, row: Row, count: int) -> None:
        table = self._table
        filled = {field for field, column in table.columns.items() if not values.is_blank(row.get(column))}
        flight = table.read(row, "flight", values.label) or ""
        is_ranked = "rank" in filled or not self._has_costs
        if is_ranked:
            self._add_choice(row, count, flight, filled)
        elif slots := filled & _LIMITS - {"max_delay_minutes"}:
            table.add_fault(row, min(slots), "Slots belong to an entry of the ranking. Give this row a rank.")

        if filled & {"delay_minutes", "cost"}:
            self._add_point(row, flight, self._numbers(row, filled & _PRIORITIES))
        elif filled & _COSTS or (not is_ranked and "max_delay_minutes" in filled):
            # On a ranked row the longest delay limits the entry, and is not the flight's own.
            fields = self._numbers(
                row, filled & {"cost_per_minute", *_PRIORITIES, "" if is_ranked else "max_delay_minutes"}
            )
            curve = table.read(row, "curve", read_curve) if "curve" in filled else None
            self._add_cost(row, {"flight": flight, "curve": curve, **fields})

    def _add_choice(self, row: Row, count: int, flight: str, filled: set[str]) -> None:
        table = self._table
        fields = {"flight": flight, **self._numbers(row, filled & _LIMITS - {"slots"})}
        if "slots" in filled and filled & {"first_slot", "last_slot"}:
            table.add_fault(row, "slots", "Give slots, or first_slot and last_slot, not both.")
        elif "slots" in filled:
            fields |= table.read(row, "slots", _slot_range) or {}

        rank = table.read(row, "rank", values.number) if "rank" in table.columns else count
        if rank is None or (choice := self._valid(row, Choice, fields)) is None:
            return
        first_row, first = self.ranked.setdefault(rank, (row.number, choice))
        if first_row != row.number and not (first == choice and "cost" in filled):  # A curve's rows may repeat it.
            table.add_fault(row, "rank", f"Rows {first_row} and {row.number} have the same rank.")

    def _add_point(self, row: Row, flight: str, priorities: dict[str, object]) -> None:
        """Any of a curve's rows may give the flight's weight or margin."""
        faults, fields = len(self._table.faults), self._numbers(row, {"delay_minutes", "cost"})
        if len(self._table.faults) > faults or (point := self._valid(row, CostPoint, fields)) is None:
            return
        first_row, earlier = self.costs.get(code(flight), (0, None))
        if not (earlier and earlier.curve):
            self._add_cost(row, {"flight": flight, "curve": [point], **priorities})
        elif any(getattr(earlier, name) not in (None, value) for name, value in priorities.items()):
            self._table.add_fault(row, "flight", f"Row {first_row} gives {flight} another weight or margin.")
        elif longer := self._valid(row, FlightCost, vars(earlier) | priorities | {"curve": [*earlier.curve, point]}):
            self.costs[code(flight)] = first_row, longer

    def _add_cost(self, row: Row, fields: dict[str, object]) -> None:
        if cost := self._valid(row, FlightCost, fields):
            first_row, first = self.costs.setdefault(code(cost.flight), (row.number, cost))
            if first != cost:
                self._table.add_fault(row, "flight", f"Row {first_row} gives {cost.flight} other costs.")

    def _numbers(self, row: Row, fields: set[str]) -> dict[str, object]:
        read = self._table.read
        return {name: read(row, name, self._dollars if name in _DOLLARS else values.number) for name in sorted(fields)}

    def _valid(self, row: Row, model: type[Model], fields: dict[str, object]) -> Model | None:
        try:
            return model.model_validate(fields)
        except ValidationError as error:
            for place, detail in from_validation(error):
                self._table.add_fault(row, str(place[0]), detail)
            return None


def read_curve(text: str) -> list[dict[str, float]]:
    """Points written as `20=0 20=9000 90=14000`. Raises ValueError with a sentence."""
    parts = re.split(r"[\s;|]+", re.sub(r"\s*[=:]\s*\$?", "=", re.sub(r",(?=\s|[\d.]+[=:])", " ", text)).strip("; "))
    if not all(part.count("=") == 1 for part in parts):
        raise ValueError(f"{shown(text)} is not a curve. Write its points as minutes=dollars: 20=0 20=9000 90=14000.")
    points = (map(values.dollars, part.split("=")) for part in parts)
    return [{"delay_minutes": minutes, "cost": dollars} for minutes, dollars in points]


def _slot_range(text: str) -> dict[str, int]:
    if not (match := _RANGE.fullmatch(text)):
        raise ValueError(
            f"{shown(text)} is not a slot number, or a range such as 8-10 (which spreadsheets make a date)."
        )
    return {"first_slot": int(match[1]), "last_slot": int(match[2] or match[1])}
