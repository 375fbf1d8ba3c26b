"""The one reader of flight lists, for the upload route, the web form and the command line."""

import re
from collections.abc import Callable, Iterator
from datetime import date
from itertools import pairwise
from typing import Any

from pydantic import ValidationError

from ..core.errors import InvalidInputError, counted, refuse, under
from ..core.model import code
from ..core.validation import check_flights
from ..schemas import FileOptions, Flight, FlightList, FlightUpload
from ..schemas.faults import from_validation, salvage
from ..settings import Settings
from . import values
from .documents import own_document
from .flight_times import FlightTimes
from .moments import Window
from .rows import Row, fail, shown
from .tables import Table, open_table, pairs_of, plain

HEADERS = {
    "id": ("id acid arcid callsign flightid aircraftid", "flight"),
    "flight_number": ("flightnumber flightnum flightno fltno flnum opcarrierflnum flightnumberreportingairline",),
    "major": ("major",),
    "carrier": ("carrier airline", "uniquecarrier opuniquecarrier reportingairline", "opcarrier", "operator"),
    "entry_time": ("entrytime", "ientry", "entry", "eta crsarrtime"),
    "departure_time": ("departuretime", "igtd", "etd crsdeptime", "eobt"),
    "date": ("flightdate fldate dof", "date fecha datum"),
    "year": ("year",),
    "month": ("month",),
    "day": ("dayofmonth", "day"),
    "origin": ("origin adep orig", "dep"),
    "destination": ("destination ades dest", "arr"),
    "seats": ("seats",),
    "max_delay_minutes": ("maxdelayminutes maxdelay",),
    "exempt": ("exempt ctlexmpt",),
}
_OPTIONAL: dict[str, Callable[[str], object]] = {
    "origin": values.airport,
    "destination": values.airport,
    "seats": values.whole,
    "max_delay_minutes": values.number,
    "exempt": values.flag,
}
_AIRLINE_CALL_SIGN = re.compile(r"([A-Z]{3}) ?\d")
_FLIGHT_NUMBER = re.compile(r"(\w{2,3} ?)?\d{1,5}[A-Z]{0,2}", re.ASCII)
_REGISTRATION = re.compile(r"N[1-9][0-9A-Z]{0,4}|[0-9A-Z]{1,2}-[0-9A-Z]{3,5}|\d?[A-Z]{4,6}|(JA|HL)\d\w{3}")


def read_flights(
    data: bytes, options: FileOptions, window: Window | None, today: date, settings: Settings
) -> FlightUpload:
    """Raises `InvalidInputError` with every fault. With no `window`, undated times are placed near `today`."""
    document = own_document(data, settings)
    if options == FileOptions() and _is_flight_list(document):
        flights, columns, warnings, filtered = _from_document(document), {}, [], 0
    else:
        table = open_table(data, HEADERS, options, settings)
        _settle_columns(table, options)
        rows, filtered = _chosen_rows(table, options, settings)
        flights = _from_rows(table, rows, FlightTimes(table, rows, options, window, today))
        columns = {field: table.name(field) for field in table.columns}
        if "major" in columns:
            columns["carrier"] = columns.pop("major")
        warnings = table.sheet.warnings if flights else [*table.sheet.warnings, "The file has no flights."]
    outside = sum(bool(window.distance(flight.entry_time)) for flight in flights) if window else 0
    if outside:
        warnings.append(f"{outside} of {len(flights)} flights enter outside the FCA's window and get no slot.")
    return FlightUpload(
        flights=flights,
        columns=columns,
        rows_read=len(flights) + filtered,
        rows_filtered=filtered,
        rows_outside_window=outside,
        warnings=warnings,
    )


def _is_flight_list(document: dict[str, Any] | None) -> bool:
    """The API's own body is held to its schema. JSON with other headers is read as a table."""
    if document is None:
        return False
    records = next((value for value in document.values() if isinstance(value, list)), [])
    headers = {key for record in records[:100] if isinstance(record, dict) for key in record}
    return not headers or ("flights" in document and not headers.isdisjoint(("id", "entry_time")))


def _from_document(document: object) -> list[Flight]:
    try:
        flights = FlightList.model_validate(document).flights
    except ValidationError as error:
        raise InvalidInputError([*from_validation(error), *salvage(document)]) from None
    refuse(under(("flights",), check_flights([flight.to_core() for flight in flights])))
    return flights


def _settle_columns(table: Table, options: FileOptions) -> None:
    columns, wanted = table.columns, dict(pairs_of(options.columns, "columns"))
    if "carrier" in wanted and "major" not in wanted:
        columns.pop("major", None)
    if "id" in columns:
        columns.pop("flight_number", None)
    missing = [] if "id" in columns or "flight_number" in columns else ["id"]
    if missing := missing + ([] if "entry_time" in columns else ["entry_time"]):
        example = ",".join(f"{field}:NAME" for field in missing) if table.header else "id:1,carrier:2,entry_time:3"
        detail = f"No column was recognised as {' or '.join(missing)}. {table.describe_headers()}"
        fail(f"{detail} Say which to use, as in columns={example}.", parameter="columns")


def _chosen_rows(table: Table, options: FileOptions, settings: Settings) -> tuple[list[Row], int]:
    """The rows that `where` keeps, and how many it does not."""
    conditions: dict[int, set[str]] = {}
    for name, allowed in pairs_of(options.where, "where"):
        column = table.columns[name] if name in table.columns else table.find(name, "where")
        conditions.setdefault(column, set()).update(_comparable(value) for value in allowed.split("|"))
    kept, filtered = list[Row](), 0
    for row in table.rows():
        if any(_comparable(row.get(column)) not in allowed for column, allowed in conditions.items()):
            filtered += 1
        elif len(kept) < settings.max_flights:
            kept.append(row)
        else:
            fail(f"The file is over {settings.limit('max_flights', 'flights')}. Narrow it with where=.", row=row.number)
    if filtered and not kept:
        fail(f"No row matches where={options.where}.", parameter="where")
    return kept, filtered


def _comparable(cell: str) -> str:
    return re.sub(r"^(\d+)[.,]0+$", r"\1", code(cell))


def _from_rows(table: Table, rows: list[Row], times: FlightTimes) -> list[Flight]:
    found, derived = [], 0
    for row in rows:
        faults = len(table.faults)
        fields = dict(_optional_fields(table, row))
        if identity := _identity(table, row):
            fields["id"], fields["carrier"], was_derived = identity
            derived += was_derived
        if len(table.faults) > faults or row.number not in times.entries:
            continue
        fields |= {"entry_time": times.entries[row.number], "departure_time": times.departures.get(row.number)}
        try:
            found.append((row, Flight.model_validate(fields)))
        except ValidationError as error:
            for place, detail in from_validation(error):
                table.add_fault(row, str(place[0]), detail)
    if derived:
        table.sheet.warnings.append(
            f"No carrier is given for {counted(derived, 'flight')}, so it is the call sign's first three letters, or "
            "the whole of a registration. That is wrong for a regional flight whose slot belongs to its major."
        )
    _tell_legs_apart(table, found)
    refuse(sorted(table.faults, key=lambda fault: fault.place[0]))
    return [flight for _, flight in found]


def _optional_fields(table: Table, row: Row) -> Iterator[tuple[str, object]]:
    for field, read in _OPTIONAL.items():
        if not values.is_blank(row.get(table.columns.get(field))):
            yield field, table.read(row, field, read)


def _identity(table: Table, row: Row) -> tuple[str, str, bool] | None:
    """A row's id and carrier, and whether the carrier had to be taken from the call sign."""
    id_field = "id" if "id" in table.columns else "flight_number"
    cells = [table.read(row, field, values.label) for field in (id_field, "major", "carrier")]
    if None in cells:
        return None
    flight, major, operator = (cell or "" for cell in cells)
    carrier = code(major or operator)
    if not flight or (not carrier and "carrier" in table.columns):
        table.add_fault(row, "carrier" if flight else id_field, f"The {'carrier' if flight else 'flight'} is missing.")
        return None
    if id_field == "flight_number" and not _FLIGHT_NUMBER.fullmatch(code(flight)):
        table.add_fault(row, id_field, f"{shown(flight)} is not a flight number.")
        return None
    if carrier:
        may_be_number = id_field == "flight_number" or plain(table.name("id")) == "flight"
        is_number = may_be_number and re.fullmatch(r"\d+[A-Z]?", code(flight))
        return code(operator or major) + flight if is_number else flight, carrier, False
    if match := _AIRLINE_CALL_SIGN.match(code(flight)):
        return flight, match[1], True
    if _REGISTRATION.fullmatch(code(flight)):
        return flight, code(flight), True
    detail = f"{shown(flight)} does not show its carrier. Add a carrier column, or name it with columns=carrier:NAME."
    table.add_fault(row, id_field, detail)
    return None


def _tell_legs_apart(table: Table, found: list[tuple[Row, Flight]]) -> None:
    """A call sign may fly two legs; a repeated row, or a repeated value under the header `id`, is a fault."""
    legs: dict[str, list[tuple[Row, Flight]]] = {}
    for row, flight in found:
        legs.setdefault(code(flight.id), []).append((row, flight))
    ids_are_unique = "id" in table.columns and plain(table.name("id")) == "id"
    renamed = []
    for same in [same for same in legs.values() if len(same) > 1]:
        same.sort(key=lambda leg: leg[1].entry_time)
        leg = 1
        for (earlier_row, earlier), (row, flight) in pairwise(same):
            if ids_are_unique or earlier.entry_time == flight.entry_time:
                rows = f"rows {earlier_row.number} and {row.number}"
                table.add_fault(row, "id", f"{flight.id} is repeated, in {rows}. That would inflate a share.")
                continue
            while code(name := f"{flight.id[:56]}-{(leg := leg + 1)}") in legs:
                pass
            legs[code(name)] = []
            renamed.append(f"{flight.id} in row {row.number} is now {name}")
            flight.id = name
    if renamed:
        listed = "; ".join(renamed[:10]) + ("; …" if len(renamed) > 10 else "")
        table.sheet.warnings.append(f"Later legs that share a call sign got ids of their own: {listed}.")
