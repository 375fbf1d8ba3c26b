"""A program's flights, read from a table with a row for each route or crossing.

The rows are gathered into flights, routes and crossings, and checked as a program. A fault is then traced back to its
row and column.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from datetime import UTC, datetime
from typing import Any
from unicodedata import normalize

from pydantic import ValidationError

from fairslot.core.errors import Fault, InvalidInputError, refuse
from fairslot.core.model import code
from fairslot.core.programs.validation import check_program
from fairslot.core.shapes.crossing import TAXI_OUT
from fairslot.geography.crossings import with_crossings
from fairslot.geography.paths import read_waypoints
from fairslot.schemas import FileOptions, Program
from fairslot.schemas.faults import Cell, Parameter, from_validation
from fairslot.settings import Settings

from ..cells import values
from ..cells.day_and_zone import Window, nearest_to
from ..cells.time_text import date_order, number_format, read_time
from ..containers.finding import open_table
from ..containers.tables import Table
from ..rows import Row, fail
from .zones import named_zone, says_local

HEADERS = {
    "id": ("id acid callsign flightid flight",),
    "carrier": ("major", "carrier airline"),
    "origin": ("origin adep",),
    "destination": ("destination ades dest",),
    "departure_time": ("departuretime igtd etd",),
    "arrival_time": ("arrivaltime eta",),
    "seats": ("seats",),
    "exempt": ("exempt",),
    "route": ("route routename",),
    "relative_cost_minutes": ("relativecostminutes relativecost rtc",),
    "earliest_departure_time": ("earliestdeparturetime tvst",),
    "latest_departure_time": ("latestdeparturetime tvet",),
    "notice_minutes": ("noticeminutes rmnt",),
    "waypoints": ("waypoints",),
    "fca": ("fca",),
    "entry_time": ("entrytime entry",),
}
_OF_A_FLIGHT = ("carrier", "origin", "destination", "departure_time", "arrival_time", "seats", "exempt")
_OF_A_ROUTE = (
    "relative_cost_minutes",
    "earliest_departure_time",
    "latest_departure_time",
    "notice_minutes",
    "waypoints",
)
_TIMES = [name for name in HEADERS if name.endswith("_time")]
_READERS: dict[str, Callable[[str], object]] = {
    **dict.fromkeys(("id", "carrier", "route", "fca", "origin", "destination"), values.label),
    **dict.fromkeys(("relative_cost_minutes", "notice_minutes"), values.number),
    "seats": values.whole,
    "exempt": values.flag,
    "waypoints": read_waypoints,
}


@dataclass
class _Part:
    """A flight, a route or a crossing, and the row in which it first appears."""

    row: Row
    fields: dict[str, object]
    parts: dict[object, "_Part"] = field(default_factory=dict)


def read_routes(data: bytes, outline: Program, options: FileOptions, settings: Settings) -> Program:
    """The program with these flights. A flight's first route is its filed one, and a blank repeats an earlier row."""
    table = open_table(data, HEADERS, options, settings)
    refuse([*table.questions(), *_unread(options)])
    needed = ["id", "carrier", "route", *(() if "waypoints" in table.columns else ("fca", "entry_time"))]
    if missing := [name for name in needed if name not in table.columns]:
        detail = f"No column was recognised as {' or '.join(missing)}. {table.describe_headers()}"
        fail(f"{detail} Say which to use, as in columns={missing[0]}:NAME.", parameter="columns")

    rows = _rows_within_limits(table, settings)
    readers = _READERS | dict.fromkeys(_TIMES, _time_reader(table, rows, outline, options))
    columns = {name: table.column(rows, name, read) for name, read in readers.items()}
    refuse(table.faults)
    _from_the_gate(table, columns)

    flights: dict[object, _Part] = {}
    for index, row in enumerate(rows):
        _add(table, flights, row, {name: cells[index] for name, cells in columns.items() if cells[index] is not None})
    refuse(table.faults)
    return _as_program(table, list(flights.values()), outline)


def _rows_within_limits(table: Table, settings: Settings) -> list[Row]:
    rows, flights = [], set[str]()
    for row in table.rows():
        rows.append(row)
        flights.update(map(code, table.cells([row], "id")))
        if len(rows) > settings.max_schedule_rows:
            fail(f"The file is over {settings.limit('max_schedule_rows', 'rows')}.", row=row.number)
        if len(flights) > settings.max_flights:
            fail(f"The file is over {settings.limit('max_flights', 'flights')}.", row=row.number)
    return rows


def _from_the_gate(table: Table, columns: dict[str, list[Any]]) -> None:
    """Make a route's validity count from the gate.

    CTOP's TVST and TVET are times of take-off. Beside a departure from the gate, they allow for taxiing.
    """
    if "departure_time" not in table.columns or _bare(table.name("departure_time")) == "etd":  # Also a take-off.
        return
    for name in ("earliest_departure_time", "latest_departure_time"):
        if name in table.columns and _bare(table.name(name)) in ("tvst", "tvet"):
            columns[name] = [time and time - TAXI_OUT for time in columns[name]]


def _unread(options: FileOptions) -> Iterator[Fault]:
    unread = [name for name in ("where", "merge_repeats", "skip_blank_times") if getattr(options, name)]
    unread += ["timezone"] if options.timezone and not named_zone(options.timezone) else []
    return (Fault(Parameter(name), f"This value of {name} does not apply to a table of routes.") for name in unread)


def _time_reader(table: Table, rows: list[Row], outline: Program, options: FileOptions) -> Callable[[str], datetime]:
    window = Window(min(fca.start for fca in outline.fcas), max(fca.end for fca in outline.fcas))
    cells = dict.fromkeys(cell for name in _TIMES for cell in table.cells(rows, name))
    headers = " ".join(table.name(name) for name in _TIMES if name in table.columns)
    if options.timezone is None and says_local(headers):
        fail(
            "A header says that times are local. Pass their zone, as in timezone=America/New_York.",
            parameter="timezone",
        )

    order = options.date_order or date_order(cells, headers, window.is_near)
    numbers = options.time_format or number_format(cells, hhmm_is_usual=False)
    zone = named_zone(options.timezone) or UTC
    return lambda cell: nearest_to(read_time(cell, numbers, order), zone, window)


def _bare(name: str) -> str:
    """Without its case, spaces and closing punctuation, and in one Unicode form."""
    return "".join(normalize("NFKC", name).casefold().split()).rstrip(".,;:")


def _add(table: Table, flights: dict[object, _Part], row: Row, cells: dict[str, Any]) -> None:
    if missing := [name for name in ("id", "route") if name not in cells]:
        return table.add_fault(row, missing[0], f"The {'flight' if missing[0] == 'id' else 'route'} is missing.")

    flight = flights.setdefault(code(cells["id"]), _Part(row, {"id": cells["id"]}))
    route = flight.parts.setdefault(_bare(cells["route"]), _Part(row, {"name": cells["route"]}))
    if code(earlier := str(route.fields["name"])) != code(cells["route"]):  # A slip would split one route's crossings.
        table.add_fault(row, "route", f"Row {route.row.number} has {earlier}. Spell them alike, or further apart.")

    for part, names in ((flight, _OF_A_FLIGHT), (route, _OF_A_ROUTE)):
        for name in (name for name in names if name in cells):
            if part.fields.setdefault(name, cells[name]) != cells[name]:
                table.add_fault(row, name, f"An earlier row of {cells['id']} has another value here.")

    if crossing := {name: value for name, value in cells.items() if name in ("fca", "entry_time")}:
        route.parts[len(route.parts)] = _Part(row, crossing)
    return None


def _as_program(table: Table, flights: list[_Part], outline: Program) -> Program:
    def route(part: _Part) -> dict[str, object]:
        is_listed = part.parts or ("fca" in table.columns and "waypoints" not in part.fields)
        return part.fields | ({"crossings": [crossing.fields for crossing in part.parts.values()]} if is_listed else {})

    documents = [flight.fields | {"routes": list(map(route, flight.parts.values()))} for flight in flights]
    try:
        program = with_crossings(Program.model_validate(dict(outline) | {"flights": documents}))
        refuse(check_program(program.to_core()))
    except (ValidationError, InvalidInputError) as error:
        faults = error.faults if isinstance(error, InvalidInputError) else from_validation(error)
        raise InvalidInputError(_in_table(table, flights, fault) for fault in faults) from None
    return program


def _in_table(table: Table, flights: list[_Part], fault: Fault) -> Fault:
    """A place such as /flights/3/routes/1/name as a row and a column."""
    if fault.place[:1] != ("flights",):
        return fault

    parts = flights
    for index in (step for step in fault.place if isinstance(step, int)):
        if index < len(parts):
            row, parts = parts[index].row, list(parts[index].parts.values())
    name = "route" if fault.place[-1] == "name" else str(fault.place[-1])
    return fault.at(Cell(row.number, table.name(name) if name in table.columns else ""))
