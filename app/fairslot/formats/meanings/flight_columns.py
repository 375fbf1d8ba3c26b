"""Which column of a flight list holds which field, and what to ask where its headers do not say."""

import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress

from fairslot.core.errors import Fault
from fairslot.schemas.faults import Parameter

from ..cells.time_text import read_time
from ..containers.tables import Headers, Table, plain
from ..rows import Row
from .identities import looks_like_call_sign

_ENTRY = ("entrytime", "ientry", "entry")
_SCHEDULED_ARRIVAL = "scheduledarrival scheduledarrivaltime schedarrtime sta"
HEADERS: Headers = {
    "id": ("id acid arcid callsign flightid aircraftid", "flight"),
    "flight_number": ("flightnumber flightnum flightno fltno flnum opcarrierflnum flightnumberreportingairline",),
    "major": ("major",),
    "carrier": (
        *("carrier airline", "uniquecarrier opuniquecarrier reportingairline", "opcarrier", "operator"),
        "carriercode airlinecode",
    ),
    "entry_time": (*_ENTRY, "eta crsarrtime", _SCHEDULED_ARRIVAL, "arrivaltime"),
    "departure_time": (
        *("scheduleddeparture scheduleddeparturetime scheddeptime crsdeptime", "departuretime"),
        *("igtd", "etd", "eobt", "std"),
    ),
    "block_minutes": ("blockminutes crselapsedtime scheduledelapsedtime", "scheduledtime"),
    "date": ("flightdate fldate dof", "date fecha datum"),
    "year": ("year",),
    "month": ("month",),
    "day": ("dayofmonth", "day"),
    "origin": ("origin adep orig", "dep", "originairport departureairport"),
    "destination": ("destination ades dest", "arr", "destinationairport arrivalairport"),
    "seats": ("seats",),
    "max_delay_minutes": ("maxdelayminutes maxdelay",),
    "exempt": ("exempt ctlexmpt",),
}
SCHEDULE_HEADERS: Headers = {
    **HEADERS,
    "entry_time": _ENTRY,
    "arrival_time": (f"crsarrtime {_SCHEDULED_ARRIVAL}", "arrivaltime", "eta"),
    "waypoints": ("waypoints",),
}
_SAMPLE_ROWS = 50
_MAY_NAME_FLIGHTS = re.compile(r"flight(?!date|time)|flt|num|call|vol|voo|vuelo|flug")


def settle_columns(table: Table, rows: Sequence[Row], wanted: dict[str, str], *, is_schedule: bool) -> Iterator[Fault]:
    """Yields what must be asked. A column that is only guessed is put in place, so that its cells can be asked about
    too.
    """
    columns, sample = table.columns, _Sample(table, rows[:_SAMPLE_ROWS])
    if "carrier" in wanted and "major" not in wanted:
        columns.pop("major", None)

    call_signs = [column for column in table.ties.get("id", ()) if sample.mostly(column, looks_like_call_sign)]
    if len(call_signs) == 1:
        columns["id"] = call_signs[0]
        del table.ties["id"]
    if "id" in columns:
        _offer_flight_numbers(table, sample)
    yield from table.questions()

    missing = ["id"] if _lacks_id(table, sample) else []
    if not is_schedule:
        missing += [] if "entry_time" in columns else ["entry_time"]
    else:
        missing += (
            [] if "waypoints" in columns else [field for field in ("origin", "destination") if field not in columns]
        )
        missing += [] if columns.keys() & {"departure_time", "arrival_time"} else ["departure_time"]
    if missing:
        yield _ask_for(missing, table, sample)


class _Sample:
    def __init__(self, table: Table, rows: Sequence[Row]) -> None:
        self._table, self._rows = table, rows

    def mostly(self, column: int, test: Callable[[str], object]) -> bool:
        return 2 * sum(bool(test(row.get(column))) for row in self._rows) > len(self._rows)

    def first(self, column: int) -> str:
        return ", ".join(row.get(column)[:20] for row in self._rows[:2])

    def unused(self, test: Callable[[str], object]) -> list[int]:
        """The columns that no field has, whose cells mostly pass a test."""
        width, taken = max((len(row.cells) for row in self._rows), default=0), set(self._table.columns.values())
        return [column for column in range(min(width, 200)) if column not in taken and self.mostly(column, test)]


def _offer_flight_numbers(table: Table, sample: _Sample) -> None:
    if "flight_number" not in table.columns:
        return
    if sample.mostly(table.columns["id"], str.isdecimal):
        name = table.name("flight_number")
        table.sheet.warnings.append(
            f"The ids are the numbers under {table.name('id')}. For those under {name}, such as "
            f"{sample.first(table.columns['flight_number'])}, pass columns=id:,flight_number:{name}."
        )
    del table.columns["flight_number"]


def _lacks_id(table: Table, sample: _Sample) -> bool:
    """A file with carriers and no column that could name its flights gets ids from its row numbers."""
    columns = table.columns
    if columns.keys() & {"id", "flight_number"}:
        return False
    unread = (
        [cell for i, cell in enumerate(table.header.cells) if i not in columns.values()] if table.header else ["flight"]
    )
    may_have_one = sample.unused(looks_like_call_sign) or any(_MAY_NAME_FLIGHTS.search(plain(cell)) for cell in unread)
    return bool(may_have_one) or not columns.keys() & {"carrier", "major"}


def _is_time(cell: str) -> bool:
    with suppress(ValueError):
        return bool(read_time(cell, None, "dmy" if cell[:2] > "12" else "mdy"))
    return False


def _ask_for(missing: list[str], table: Table, sample: _Sample) -> Fault:
    """The example names every column that a second try needs, with a guess from the cells where they allow one."""

    def is_airport(cell: str) -> object:
        return re.fullmatch(r"[A-Z]{3,4}", cell)

    def guess(field: str, *tests: Callable[[str], object], last: bool = False) -> str:
        found = next(filter(None, map(sample.unused, tests)), [])
        if found:
            table.columns[field] = found[-1 if last else 0]
        return f"{field}:{table.columns[field] + 1 if found else 'NAME'}"

    parts = [guess("id", looks_like_call_sign, str.isdecimal)] if "id" in missing else []
    shows_carrier = "id" in table.columns and sample.mostly(table.columns["id"], looks_like_call_sign)
    if parts and not table.columns.keys() & {"carrier", "major"} and not (shows_carrier and table.header):
        carrier = guess(
            "carrier",
            lambda cell: re.fullmatch(r"[A-Z0-9]{2,3}", cell) and not cell.isdecimal(),
            lambda cell: re.fullmatch(r"\D+", cell),
        )
        parts += [] if shows_carrier and carrier.endswith("NAME") else [carrier]
    for field in (field for field in missing if field != "id"):
        parts.append(guess(field, _is_time if field.endswith("time") else is_airport, last=field == "entry_time"))

    detail = f"No column was recognised as {' or '.join(missing)}. {table.describe_headers()}"
    return Fault(Parameter("columns"), f"{detail} Say which to use, as in columns={','.join(parts)}.")
