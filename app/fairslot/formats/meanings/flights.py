"""The one reader of flight lists and schedules, for the routes, the web form and the command line.

1. Find the table, and keep the rows that `where=` wants.
2. Settle the columns, and leave out the rows that are not flights.
3. Read each flight and its times, on the days that it runs. For a schedule, work out when it meets the shape.
4. Check the times against the columns that were not read.

Where a doubt could change which flights are read, or their times, the reader asks. One refusal asks everything.
"""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from datetime import UTC, date
from itertools import compress, repeat
from typing import TYPE_CHECKING, Any

from pydantic import TypeAdapter, ValidationError

from fairslot.core.drawing.validation import check_flights
from fairslot.core.errors import InvalidInputError, counted, refuse, under
from fairslot.geography.airports import check_arrivals
from fairslot.geography.legs import parts_of
from fairslot.schemas import FileOptions, Flight, FlightList, FlightUpload, Shape
from fairslot.schemas.faults import from_validation, refuse_if_large, salvage
from fairslot.settings import Settings

from ..cells import values
from ..cells.day_and_zone import DAY, Window, nearest_to
from ..cells.time_text import read_time
from ..containers.documents import own_document
from ..containers.finding import open_table
from ..containers.tables import Table, pairs_of
from ..rows import Row, fail, shown
from . import advice, calendar
from .cross_checks import CrossChecks
from .doubtful_rows import flights_among
from .flight_columns import settle_columns
from .headers import HEADERS, SCHEDULE_HEADERS, columns_that_mean
from .identities import Identities, read_identities, tell_legs_apart
from .placing import Times
from .selection import chosen_rows, with_a_way_on
from .time_columns import FlightTimes

if TYPE_CHECKING:
    from fairslot.core.shapes.crossing import Meeting

_OPTIONAL: dict[str, Callable[[str], object]] = {
    "origin": values.airport,
    "destination": values.airport,
    "seats": values.whole,
    "max_delay_minutes": values.number,
    "exempt": values.flag,
    "leg": str,
}
_FLIGHTS = TypeAdapter(list[Flight])


def read_flights(
    data: bytes,
    options: FileOptions,
    window: Window | None,
    today: date,
    settings: Settings,
    shape: Shape | None = None,
) -> FlightUpload:
    """The flights of a file, with an account of how they were read.

    Raises `InvalidInputError` with every fault. With no `window`, undated times are placed near `today`.
    """
    lenient = settings.for_schedules() if shape else settings
    document = own_document(data, lenient)
    if options == FileOptions() and _is_flight_list(document, shape):
        flights = _from_document(document)
        upload = FlightUpload(
            flights=flights, columns={}, rows_read=len(flights), rows_filtered=0, rows_outside_window=0, warnings=[]
        )
    else:

        def read(given: FileOptions) -> FlightUpload:
            table = open_table(data, SCHEDULE_HEADERS if shape else HEADERS, given, lenient, window)
            return _Reading(table, given, window, today, settings).upload(shape)

        try:
            upload = read(options)
        except InvalidInputError as error:
            raise InvalidInputError(advice.every_question(error.faults, options, read)) from None

    refuse(check_arrivals(shape, upload.flights))
    if window:
        start, end = window
        upload.rows_outside_window = sum(not start <= flight.entry_time < end for flight in upload.flights)
    if outside := upload.rows_outside_window:
        upload.warnings.append(
            f"{outside} of {len(upload.flights)} flights enter outside the FCA's window and get no slot."
        )
    upload.understood = list(_understood(upload))
    return upload


def _understood(upload: FlightUpload) -> Iterator[str]:
    zones = {field: f" (time zone: {zone})" for field, zone in upload.zones.items()}
    for field, column in upload.columns.items():
        yield f"{field.replace('_', ' ').capitalize()} is from the column {column}{zones.get(field, '')}."
    yield from (f"Left out {counted(count, 'row')} {why}." for why, count in upload.left_out.items())
    for flight in upload.flights[:3]:
        yield f"{flight.id} of {flight.carrier} enters at {flight.entry_time:%Y-%m-%d %H:%M:%S} UTC."


def _is_flight_list(document: dict[str, Any] | None, shape: Shape | None) -> bool:
    """Whether a document is the API's own flight list.

    The API's own body is held to its schema. JSON with other headers is read as a table.
    """
    if document is None:
        return False
    lists = [value for value in document.values() if isinstance(value, list | dict)]
    records = document.get("flights") if "flights" in document else [record for part in lists for record in part]
    if not isinstance(records, list):
        return True

    headers = {key for record in records[:100] if isinstance(record, dict) for key in record}
    is_mostly_own = not shape and "id" in headers and 2 * len(headers - Flight.model_fields.keys()) <= len(headers)
    if "flights" in document:
        return not headers or "entry_time" in headers or is_mostly_own
    return not records


def _from_document(document: object) -> list[Flight]:
    refuse_if_large(FlightList, document)
    try:
        flights = FlightList.model_validate(document).flights
    except ValidationError as error:
        raise InvalidInputError([*from_validation(error), *salvage(document)]) from None
    refuse(under(("flights",), check_flights([flight.to_core() for flight in flights])))
    return flights


class _Reading:
    def __init__(
        self, table: Table, options: FileOptions, window: Window | None, today: date, settings: Settings
    ) -> None:
        self._table, self._options, self._window, self._today, self._settings = table, options, window, today, settings
        self._wanted, table.answers = dict(pairs_of(options.columns, "columns")), dict(pairs_of(options.rows, "rows"))

    def upload(self, shape: Shape | None) -> FlightUpload:
        table = self._table
        if shape and "entry_time" in table.columns:
            table.sheet.warnings.append(f"{table.name('entry_time')} gives entry times, so the shape was not applied.")
            shape = None

        end, limit = ("arrival_time", "max_schedule_rows") if shape else ("entry_time", "max_flights")
        rows, filtered = chosen_rows(table, self._options.where, self._settings, limit)
        wanted = self._wanted
        self._add_what_is_given(rows)
        questions = list(settle_columns(table, rows, wanted, is_schedule=shape is not None))
        upload = FlightUpload(
            flights=[],
            columns={},
            rows_read=len(rows) + filtered,
            rows_filtered=filtered,
            rows_outside_window=0,
            warnings=[],
        )
        if table.sheet.left_out and not upload.rows_read:
            fail("Every row reads as a note, a total or a header. Each flight needs a row, with a cell for each field.")
        if table.columns.keys() & {end, "departure_time"}:
            skips_blanks = bool(self._options.skip_blank_times)
            rows = flights_among(
                table, rows, end, finds_code_shares=wanted.get("code_share") != "", skips_blanks=skips_blanks
            )
        if questions:
            refuse([*questions, *self._times(rows, end).questions, *table.asked])

        rows = self._on_their_days(rows, end)
        upload.columns = self._columns_used()
        upload.flights = self._through_shape(rows, shape, upload) if shape else self._as_listed(rows, upload)
        left_out = {
            "that where= does not keep": filtered,
            **table.sheet.left_out,
            "that do not meet the shape": upload.rows_outside_shape,
            "with an airport that is not known": upload.rows_with_unknown_airport,
        }
        upload.left_out = {why: count for why, count in left_out.items() if count}

        refuse([*table.asked, *sorted(with_a_way_on(table, rows), key=lambda fault: fault.place[0])])
        nothing = "No flight meets the shape." if shape and rows else "The file has no flights."
        upload.warnings = table.sheet.warnings + ([] if upload.flights else [nothing])
        return upload

    def _add_what_is_given(self, rows: Sequence[Row]) -> None:
        """One carrier for all the rows, and a column of legs. Under that header, other files have a leg's number."""
        table = self._table
        if carrier := self._options.carrier_for_all:
            table.columns.pop("major", None)
            table.ties.pop("carrier", None)
            table.columns["carrier"] = table.add_column(rows, "carrier_for_all", [carrier] * len(rows))
        if (
            "leg" not in self._wanted
            and "leg" in table.titles
            and (n := table.titles.index("leg")) in table.unread(rows, parts_of)
        ):
            table.columns["leg"] = n

    def _on_their_days(self, rows: list[Row], end: str) -> list[Row]:
        table = self._table
        if "date" not in self._wanted and self._times(rows[:1], end).have_no_days:
            calendar.find_period(table, rows, self._wanted)
        if not calendar.has_period(table):
            return rows
        return calendar.on_their_days(table, rows, self._window, self._options.date_order)

    def _read_times(self, rows: list[Row], end: str, upload: FlightUpload) -> Times:
        """The rows' departures and ends, if the rest of the file bears them out."""
        table, columns = self._table, self._times(rows, end)
        refuse(columns.questions)
        times = columns.read(self._today)
        if columns.have_no_days and self._wanted.keys().isdisjoint(("date", "weekdays")):
            refuse(calendar.questions(table, rows, times.ends if end in table.columns else times.departures))
        refuse(CrossChecks(table, rows, self._options, self._window, self._today, end).faults())
        upload.zones = columns.zones_read()
        return times

    def _columns_used(self) -> dict[str, str]:
        columns = {field: self._table.name(field) for field in self._table.columns}
        if calendar.has_period(self._table):
            columns.pop("date", None)
        if "major" in columns:
            columns["carrier"] = columns.pop("major")
        return columns

    def _times(self, rows: Sequence[Row], end: str) -> FlightTimes:
        return FlightTimes(self._table, rows, self._options, self._window, end)

    def _as_listed(self, rows: list[Row], upload: FlightUpload) -> list[Flight]:
        departures, entries = self._read_times(rows, "entry_time", upload)
        return self._flights(rows, read_identities(self._table, rows), entry_time=entries, departure_time=departures)

    def _through_shape(self, rows: list[Row], shape: Shape, upload: FlightUpload) -> list[Flight]:
        from .schedules import through_shape  # It loads NumPy and Shapely, which a plain list does not need.

        everyone = read_identities(self._table, rows)
        crossing = through_shape(self._table, rows, everyone.carriers, shape)
        kept = [rows[index] for index in crossing.indexes]
        if len(kept) > self._settings.max_flights:
            fail(
                f"{len(kept):,} flights meet the shape, over {self._settings.limit('max_flights', 'flights')}. "
                "Narrow it with where=."
            )

        upload.rows_with_unknown_airport = crossing.rows_with_unknown_airport
        upload.unknown_airports = crossing.unknown_airports
        upload.rows_outside_shape = len(rows) - len(kept) - crossing.rows_with_unknown_airport
        if calendar.has_period(self._table):  # A row has a copy for each of its days.
            upload.rows_outside_shape = len({row.number for row in rows} - {row.number for row in kept})

        times = self._read_times(kept, "arrival_time", upload)
        departures, entries = self._in_the_window(kept, crossing.meetings, times)
        identities = Identities(*([names[index] for index in crossing.indexes] for names in everyone))
        return self._flights(
            kept, identities, entry_time=entries, departure_time=departures, waypoints=crossing.waypoints
        )

    def _in_the_window(self, rows: list[Row], meetings: Sequence["Meeting"], times: Times) -> Times:
        """The departures and the entries.

        An undated flight leaves in the day before the window ends. If it then enters too late, yesterday's may be due.
        """
        window, found = self._window, _entering(meetings, times)
        if not (window and any(entry and entry >= window.end for entry in found.ends)):
            return found

        day_before = Window(window.start - DAY, window.end - DAY)
        columns = FlightTimes(self._table.scratch(), rows, self._options, day_before, "arrival_time")
        if columns.have_no_days:
            earlier = _entering(meetings, columns.read(self._today))
            for index, (entry, other) in enumerate(zip(found.ends, earlier.ends, strict=True)):
                if entry and other and window.distance(entry) and not window.distance(other):
                    found.departures[index], found.ends[index] = earlier.departures[index], other
        return found

    def _as_already_timed(
        self, rows: Sequence[Row], fields: Mapping[str, Sequence[Any]]
    ) -> dict[str, Sequence[object]]:
        """The times and exemptions of the flights, if some keep departure times that another system has given them."""
        table = self._table
        unread = [n for n in columns_that_mean(table, "given") if n not in table.columns.values()]
        if (column := next((n for n in unread if not all(values.is_blank(row.get(n)) for row in rows)), None)) is None:
            return {}
        doubt = f"{shown(table.title(column))} has times that some flights were already given."
        if table.ask("timed", doubt, exempt="exempt them at those times", draw="draw them anew") != "exempt":
            return {}

        table.columns["given"], timed = column, []
        given = table.column(rows, "given", lambda cell: read_time(cell, "ddhhmm" if len(cell) > 5 else "hhmm", "dmy"))
        exempt = fields.get("exempt") or [False] * len(rows)
        for row, time, *own in zip(rows, given, fields["departure_time"], fields["entry_time"], exempt, strict=True):
            departure, entry, _ = own
            if time and entry and not departure:
                table.add_fault(row, "given", "Its entry cannot be moved to match, as it has no scheduled departure.")
            elif time and entry:
                leaves = nearest_to(time, UTC, Window(departure, departure))
                own = [leaves, entry + (leaves - departure), True]
            timed.append(own)
        return dict(zip(("departure_time", "entry_time", "exempt"), zip(*timed, strict=True), strict=True))

    def _flights(self, rows: list[Row], identities: Identities, **fields: Sequence[object]) -> list[Flight]:
        table = self._table
        fields |= {"id": identities.ids, "carrier": identities.carriers}
        fields |= {name: table.column(rows, name, read) for name, read in _OPTIONAL.items() if name in table.columns}
        if "exempt" in fields:
            fields["exempt"] = list(map(bool, fields["exempt"]))
        fields |= self._as_already_timed(rows, fields)

        lines: Iterable[tuple[object, ...]] = zip(*fields.values(), strict=True)
        if faulty := {fault.place[0] for fault in table.faults}:
            is_sound = [
                row.number not in faulty and all(cells)
                for row, *cells in zip(rows, fields["entry_time"], identities.ids, strict=True)
            ]
            rows, lines = list(compress(rows, is_sound)), compress(lines, is_sound)
        records = map(dict, map(zip, repeat(tuple(fields)), lines))

        try:
            flights = _FLIGHTS.validate_python(records)
        except ValidationError as error:
            for (index, field, *_), detail in from_validation(error):
                table.add_fault(rows[int(index)], str(field), detail)
            return []
        if (window := self._window) and calendar.has_period(table):
            is_inside = [not window.distance(flight.entry_time) for flight in flights]
            rows, flights = list(compress(rows, is_inside)), list(compress(flights, is_inside))
        return tell_legs_apart(table, rows, flights, merge_repeats=bool(self._options.merge_repeats))


def _entering(meetings: Sequence["Meeting"], times: Times) -> Times:
    """The same departures, with the entries that follow from them and from the arrivals."""
    entries = [
        meeting.time(departure, arrival) if departure or arrival else None
        for meeting, departure, arrival in zip(meetings, *times, strict=True)
    ]
    return Times(times.departures, entries)
