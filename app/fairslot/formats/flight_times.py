"""Reads a flight list's entry and departure times, with what its other columns say about them."""

import re
from collections.abc import Callable, Sequence
from contextlib import suppress
from datetime import UTC, date, datetime, timedelta, tzinfo
from functools import cache, partial
from typing import TypeVar
from zoneinfo import ZoneInfo

from ..core.errors import counted
from ..schemas.files import FileOptions
from .moments import DAY, Window, departure_before, nearest_to, window_around
from .rows import Row, fail, shown
from .tables import Table, plain
from .values import is_blank, require_value, whole
from .written_times import Written, date_order, number_format, read_date, read_time

T = TypeVar("T")

_SMALL_HOURS = timedelta(hours=5)
_WESTWARD_GAIN = timedelta(hours=4)
"""In local times a short flight can land before it leaves, but not by this much."""
_SAYS_LOCAL = re.compile(
    r"local|(utc|gmt) ?[+-]|(africa|america|asia|atlantic|australia|europe)/|eastern|central|mountain|pacific"
    r"|[\W_](l|lt|lcl|loc|[ecmp][sd]?t|(a|ak|h|ac|ae|aw|nz)[sd]t|[cewm]es?t|[bgijk]st|hkt|sgt|msk)([\W_]|$)"
)
_SAYS_UTC = re.compile(r"[\W_](utc|gmt|z|zulu)([\W_]|$)")


def _named_zone(name: str) -> tzinfo:
    try:
        return ZoneInfo(name.strip())
    except (LookupError, ValueError, OSError):
        fail(f"There is no time zone {shown(name)}. Use a name such as America/New_York.", parameter="timezone")


def _zone_of(header: str, given: tzinfo | None) -> tzinfo:
    """A header that says UTC is believed. Any other zone needs its full name: EST and IST each mean several."""
    is_local = _SAYS_LOCAL.search(header.casefold())
    if not is_local and _SAYS_UTC.search(header.casefold()):
        return UTC
    if given is None and (is_local or plain(header).startswith("crs")):
        detail = f"{shown(header)} holds local times. Pass their zone, as in timezone=America/New_York."
        fail(detail, parameter="timezone")
    return given or UTC


class FlightTimes:
    """The times of the given rows. A row whose entry time cannot be read gets a fault, and no entry."""

    def __init__(
        self, table: Table, rows: Sequence[Row], options: FileOptions, window: Window | None, today: date
    ) -> None:
        self._table, self._rows, self._options = table, rows, options
        # The US on-time reports give hhmm, each time local to its own airport, and the date of departure.
        self._on_time_report = plain(table.name("entry_time")).startswith("crs")
        given = None if options.timezone is None else _named_zone(options.timezone)
        self._zone = _zone_of(self._name("entry_time"), given)
        self._departure_zone = _zone_of(self._name("departure_time"), given)
        dated = [table.columns[field] for field in ("entry_time", "departure_time", "date") if field in table.columns]
        self._order = options.date_order or date_order({row.get(c): 0 for row in rows for c in dated})
        entries, numbers = self._read("entry_time", hhmm_is_usual=self._on_time_report)
        departures, _ = self._read("departure_time", hhmm_is_usual=numbers == "hhmm")
        if entries and all(written.day and not written.clock and not written.zone for written in entries.values()):
            table.sheet.warnings.append(
                "Every entry is at midnight. Check that the column holds times, not just dates."
            )
        entries = self._with_dates(entries, departures, window)
        if window is None and entries:
            day = table.sheet.day or today
            window = window_around(list(entries.values()), self._zone, day)
            if not table.sheet.day and not any(written.day for written in entries.values()):
                table.sheet.warnings.append(f"The file has no full dates, so its times are placed near {day}.")
        if self._on_time_report and plain(self._name("departure_time")).startswith("crs"):
            name, departures = table.name("departure_time"), {}
            table.sheet.warnings.append(f"{name} is local to each origin, so it only tells overnight flights.")
        self.entries: dict[int, datetime] = {}
        self.departures: dict[int, datetime] = {}
        if window:
            self._place(entries, departures, window)

    def _name(self, field: str) -> str:
        return self._table.name(field) if field in self._table.columns else ""

    def _attempt(self, row: Row, field: str, step: Callable[[], T]) -> T | None:
        try:
            return step()
        except ValueError as error:
            self._table.add_fault(row, field, str(error))
            return None

    def _read(self, field: str, *, hhmm_is_usual: bool) -> tuple[dict[int, Written], str | None]:
        column, found = self._table.columns.get(field), {}
        cells = dict.fromkeys(row.get(column) for row in self._rows)
        numbers = self._options.time_format or number_format(cells, hhmm_is_usual=hhmm_is_usual)
        read = cache(lambda cell: read_time(require_value(cell), numbers, self._order))
        for row in self._rows:
            if is_blank(cell := row.get(column)):
                if field == "entry_time":
                    self._table.add_fault(row, field, "The entry time is missing.")
            elif written := self._attempt(row, field, partial(read, cell)):
                found[row.number] = written
        return found, numbers

    def _date_of(self, row: Row) -> date:
        columns = self._table.columns
        if "date" in columns:
            cell = require_value(row.get(columns["date"]))
            is_icao = len(cell) == 6 and cell.isdecimal() and plain(self._name("date")) == "dof"  # YYMMDD
            return read_date(f"20{cell}" if is_icao else cell, self._order)
        year, month, day = (whole(row.get(columns[part])) for part in ("year", "month", "day"))
        return read_date(f"{year}-{month}-{day}", None)

    def _with_dates(
        self, entries: dict[int, Written], departures: dict[int, Written], window: Window | None
    ) -> dict[int, Written]:
        """Give clock times the date of their row, or the day after for a flight that crosses midnight."""
        columns = self._table.columns
        if "date" not in columns and not {"year", "month", "day"} <= columns.keys():
            return entries
        of_departure = self._on_time_report or plain(self._name("date")) in ("flightdate", "fldate", "dof")
        dated, overnight, unsure = dict(entries), list[int](), list[int]()
        for row in self._rows:
            entry, departure = entries.get(row.number), departures.get(row.number)
            if entry is None or entry.day or entry.day_of_month:
                continue
            if (day := self._attempt(row, "date", partial(self._date_of, row))) is None:
                continue
            dated[row.number] = entry._replace(day=day)
            if departure and departure.clock % DAY - entry.clock > _WESTWARD_GAIN:
                (overnight if of_departure else unsure).append(row.number)
            elif not departure and of_departure and entry.clock < _SMALL_HOURS:
                unsure.append(row.number)

        def next_day(number: int) -> Written:
            return dated[number]._replace(clock=dated[number].clock + DAY)

        def inside(written: Written) -> bool:
            with suppress(ValueError):
                return window is not None and not window.distance(nearest_to(written, self._zone, window))
            return True

        # One choice for all such rows: row by row, a file of several days would fold into the window.
        if unsure and (any(inside(next_day(n)) for n in unsure) or not any(inside(dated[n]) for n in unsure)):
            overnight += unsure
            self._table.sheet.warnings.append(
                "Flights that enter after midnight are taken to enter on the day after the date in their row: "
                f"{counted(len(unsure), 'flight')}, the first in row {unsure[0]}."
            )
        return dated | {number: next_day(number) for number in overnight}

    def _place(self, entries: dict[int, Written], departures: dict[int, Written], window: Window) -> None:
        place_entry = cache(lambda written: nearest_to(written, self._zone, window))
        for row in self._rows:
            if not (written := entries.get(row.number)):
                continue
            if not (entry := self._attempt(row, "entry_time", partial(place_entry, written))):
                continue
            self.entries[row.number] = entry
            if written := departures.get(row.number):
                place = partial(departure_before, written, self._departure_zone, entry)
                if departure := self._attempt(row, "departure_time", place):
                    self.departures[row.number] = departure
