"""Reads a flight list's times, with what its other columns say about them.

A flight has two: its departure, and an end, which is its entry into the FCA or, in a schedule, its arrival.

First the forms are settled for each whole column: the order of dates, what a bare number means, and the zone. Then one
time of each row is placed on the calendar, and the other follows from it.
"""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from datetime import UTC, date, datetime, timedelta, tzinfo
from functools import cached_property, partial
from typing import NamedTuple, TypeVar

from fairslot.core.errors import Fault, InvalidInputError, counted
from fairslot.schemas.faults import MAX_FAULTS, Parameter
from fairslot.schemas.files import FileOptions

from ..cells import values
from ..cells.day_and_zone import DAY, Window, arrival_after, departure_before, nearest_to, window_around
from ..cells.time_text import Written, date_order, number_format, read_date, read_time
from ..containers.tables import Table, plain
from ..rows import Row
from . import zones
from .headers import twins

T = TypeVar("T")
Key = TypeVar("Key")
DEPARTURE = "departure_time"
_SKIP = "To leave such rows out, pass skip_blank_times=true."
_MOST_BEHIND_UTC = timedelta(hours=10, minutes=30)
"""Hawaii is 10 hours behind, and New Zealand in summer is 13 ahead."""
_SMALL_HOURS = timedelta(hours=5)
_WESTWARD_GAIN = timedelta(hours=4)
"""In local times a short flight can land before it leaves, but not by this much."""


class Times(NamedTuple):
    """The departure and the end of every row. A time that is missing or has a fault is None."""

    departures: list[datetime | None]
    ends: list[datetime | None]


class _Cells(NamedTuple):
    """All that one row says about its times."""

    end: Written | None
    end_zone: tzinfo | None
    departure: Written | None
    departure_zone: tzinfo | None
    day: date | None
    minutes: float | None


class FlightTimes:
    """The columns of times in one table.

    `questions` lists all that the caller must settle before `read` can be used.
    """

    def __init__(
        self, table: Table, rows: Sequence[Row], options: FileOptions, window: Window | None, end: str
    ) -> None:
        self._table, self._rows, self._options, self._window, self._end = table, rows, options, window, end
        self._is_schedule = end != "entry_time"
        self._fields = [field for field in (end, DEPARTURE) if field in table.columns]
        self._distinct = {field: dict.fromkeys(table.cells(rows, field)) for field in (*self._fields, "date")}

        self.questions: list[Fault] = []
        self._order: str | None = options.date_order
        self._numbers: dict[str, str | None] = dict.fromkeys(self._fields, options.time_format)
        self._zones: dict[str, list[tzinfo | None]] = {}
        self._settle_date_order()
        self._settle_numbers()
        self._settle_zones()

    @contextmanager
    def _asking(self) -> Iterator[None]:
        try:
            yield
        except InvalidInputError as error:
            self.questions += [fault for fault in error.faults if all(fault.place != q.place for q in self.questions)]

    @cached_property
    def _has_date_parts(self) -> bool:
        return {"year", "month", "day"} <= self._table.columns.keys()

    def _settle_date_order(self) -> None:
        said_again = self._dates_from_parts() if self._has_date_parts and "date" in self._table.columns else []
        known_days, window = set(said_again), self._window

        def is_likely(day: date) -> bool:
            if known_days:
                return day in known_days
            return window is not None and window.is_near(day)

        headers = " ".join(self._table.name(field) for field in self._distinct if field in self._table.columns)
        with self._asking():
            cells = (cell for distinct in self._distinct.values() for cell in distinct)
            self._order = self._order or date_order(cells, headers, is_likely)

    def _settle_numbers(self) -> None:
        for field in self._fields:
            is_usual = zones.is_local_by_convention(self._table, field) or "hhmm" in self._numbers.values()
            with self._asking():
                self._numbers[field] = self._numbers[field] or number_format(
                    self._distinct[field], hhmm_is_usual=is_usual, is_likely_day=self._is_likely_day
                )

    def _is_likely_day(self, day_of_month: int) -> bool:
        window = self._window
        return window is None or any((window.start + days * DAY).day == day_of_month for days in range(-2, 3))

    def zones_read(self) -> dict[str, str]:
        """For each field, the zone that its times were read in, in words. Warns where that may be the wrong one."""
        found = {}
        for field in self._fields:
            first = next((cell for cell in self._distinct[field] if not values.is_blank(cell)), "")
            written = _or_none(partial(read_time, numbers=None, order=self._order))(first)
            names = {str(zone) for zone in set(self._zones.get(field, ())) if zone}
            is_as_written = written is not None and written.zone is not None
            found[field] = "as written" if is_as_written else names.pop() if len(names) == 1 else "each airport's own"
        if found.get(self._end) == "UTC" and not self._options.timezone:
            zones.warn_if_unshown(self._table, self._end, are_bare=self._are_bare(self._end))
        elif (
            zones.is_an_airlines_own(self._table)
            and not self._options.timezone
            and found.get(self._end) != "as written"
        ):
            self._table.sheet.warnings.append(
                "As in an airline's timetable, each time was read as local to its airport. If not, pass timezone=UTC."
            )
        return found

    def _are_bare(self, field: str) -> bool:
        """Whether a column starts with a time of day alone."""
        first = next((cell for cell in self._distinct[field] if not values.is_blank(cell)), "")
        return _is_undated(_or_none(partial(read_time, numbers=self._numbers[field], order=self._order))(first))

    @property
    def have_no_days(self) -> bool:
        """Whether nothing that is read says on which day a flight is."""
        has_a_column = "date" in self._table.columns or self._has_date_parts
        return not has_a_column and bool(self._fields) and all(map(self._are_bare, self._fields))

    def _settle_zones(self) -> None:
        asked = self._options.timezone
        for field in self._fields:
            with self._asking():
                self._zones[field] = found = zones.zones_of(self._table, self._rows, field, asked)
                is_report = plain(self._table.name(field)).startswith("crs") and not self._is_schedule
                is_unknown = (None in found or is_report) and not (asked and any(found))
                if is_unknown and self._needs_zone(field):
                    raise InvalidInputError(
                        [Fault(Parameter("timezone"), zones.question(self._table, self._rows, field))]
                    )

    def _needs_zone(self, field: str) -> bool:
        if field == DEPARTURE and self._is_spare_departure:
            return False

        def has_own_zone(cell: str) -> bool:
            with suppress(ValueError):
                return values.is_blank(cell) or read_time(cell, None, "mdy").zone is not None
            return False

        return not all(map(has_own_zone, self._distinct[field]))

    @cached_property
    def _is_spare_departure(self) -> bool:
        """A timetable's departure is of use where its origin is known, and otherwise only tells overnight flights."""
        return not self._is_schedule and zones.is_local_by_convention(self._table, DEPARTURE)

    def read(self, today: date) -> Times:
        ends, departures = self._written(self._end), self._written(DEPARTURE)
        self._check_present(ends)

        nothing = [None] * len(self._rows)
        end_zones, departure_zones = (self._zones.get(field, nothing) for field in (self._end, DEPARTURE))
        minutes = self._table.column(self._rows, "block_minutes", _minutes)
        days = self._days() if any(w and not w.day and not w.day_of_month for w in {*ends, *departures}) else nothing

        # Most rows of a large list share their times with others, so each distinct set is placed once.
        numbers: dict[tuple[object, ...], int] = {}
        columns = zip(ends, end_zones, departures, departure_zones, days, minutes, strict=True)
        number_of_row = [numbers.setdefault(cells, len(numbers)) for cells in columns]
        distinct = self._with_dates([_Cells._make(cells) for cells in numbers], number_of_row)

        return self._place(distinct, number_of_row, self._window or self._window_for(distinct, number_of_row, today))

    def _written(self, field: str) -> list[Written | None]:
        numbers = self._numbers.get(field)
        if field == DEPARTURE and self._is_spare_departure:
            return self._table.column(self._rows, field, _or_none(lambda cell: read_time(cell, numbers, self._order)))
        return self._table.column(self._rows, field, lambda cell: read_time(cell, numbers, self._order))

    def _check_present(self, ends: list[Written | None]) -> None:
        table = self._table
        if ends and all(w and w.day and not w.clock and not w.zone for w in ends):
            table.sheet.warnings.append(
                "Every entry is at midnight. Check that the column holds times, not just dates."
            )

        needed = self._fields if self._is_schedule else [self._end]
        for row in self._rows if None in ends else ():
            if all(values.is_blank(row.get(table.columns[field])) for field in needed):
                table.add_fault(row, needed[-1], f"The {needed[-1].replace('_', ' ')} is missing. {_SKIP}")

    def _days(self) -> Sequence[date | None]:
        table = self._table
        if "date" not in table.columns:
            return self._dates_from_parts(report=True) if self._has_date_parts else [None] * len(self._rows)

        def day(cell: str) -> date:
            is_icao = len(cell) == 6 and cell.isdecimal() and plain(table.name("date")) == "dof"  # YYMMDD
            return read_date(f"20{cell}" if is_icao else values.require_value(cell), self._order)

        days = table.each(self._rows, "date", table.cells(self._rows, "date"), day)
        return self._in_utc(days) if self._is_date_local else days

    @cached_property
    def _is_date_local(self) -> bool:
        """Whether the date is a local one, beside times in UTC."""
        table = self._table
        is_local = "date" in table.columns and zones.says_local(table.name("date"))
        return is_local and all(zones.says_utc(table.name(field)) for field in self._fields)

    def _in_utc(self, days: Sequence[date | None]) -> Sequence[date | None]:
        """The day of each departure in UTC, which its twin in local time shows."""
        table, read = self._table, _or_none(partial(read_time, numbers="hhmm", order=self._order))
        local = (
            [n for n in twins(table, DEPARTURE) if zones.says_local(table.title(n))]
            if DEPARTURE in self._fields
            else []
        )
        if not local:
            table.sheet.warnings.append(
                f"{table.name('date')} is local, and the times are in UTC. A flight near midnight may be a day out."
            )
            return days

        def shifted(day: date | None, row: Row) -> date | None:
            utc, own = read(row.get(table.columns[DEPARTURE])), read(row.get(local[0]))
            return day + (own.clock - utc.clock + _MOST_BEHIND_UTC) // DAY * DAY if day and utc and own else day

        return list(map(shifted, days, self._rows))

    def _dates_from_parts(self, *, report: bool = False) -> list[date | None]:
        def day(parts: tuple[str, ...]) -> date:
            return read_date("-".join(str(values.whole(part)) for part in parts), None)

        parts = list(zip(*(self._table.cells(self._rows, part) for part in ("year", "month", "day")), strict=True))
        return self._table.each(self._rows, "day", parts, day if report else _or_none(day))

    def _with_dates(self, distinct: list[_Cells], number_of_row: list[int]) -> list[_Cells]:
        """Give clock times the date of their row, or the day after for a flight that crosses midnight."""
        name = plain(self._table.name("date")) if "date" in self._table.columns else ""
        of_departure = self._is_schedule or zones.is_timetable(self._table) or name in ("flightdate", "fldate", "dof")
        of_departure |= self._is_date_local
        dated, unsure = list(distinct), []

        for number, cells in enumerate(distinct):
            end, _, departure, departure_zone, day, _ = cells
            if day is None:
                continue
            if of_departure and departure and (departure.zone or departure_zone):
                dated[number] = cells._replace(departure=_on(departure, day))
            elif end and _is_undated(end):
                is_overnight = _is_overnight(cells, of_departure)
                dated[number] = cells._replace(end=_on(end, day + DAY if is_overnight else day))
                unsure += [number] if is_overnight is None else []

        return self._settle_unsure(dated, unsure, number_of_row) if unsure else dated

    def _settle_unsure(self, dated: list[_Cells], unsure: list[int], number_of_row: list[int]) -> list[_Cells]:
        """Decide whether small-hours entries are on the day after their row's date.

        One choice for all such rows: row by row, a file of several days would fold into the window.
        """

        def next_day(cells: _Cells) -> _Cells:
            assert cells.end and cells.end.day
            return cells._replace(end=cells.end._replace(day=cells.end.day + DAY))

        def is_inside(cells: _Cells) -> bool:
            assert cells.end
            with suppress(ValueError):
                window = self._window
                return window is not None and not window.distance(nearest_to(cells.end, cells.end_zone or UTC, window))
            return True

        if any(is_inside(dated[n]) for n in unsure) and not any(is_inside(next_day(dated[n])) for n in unsure):
            return dated

        moved = set(unsure)
        rows = [row.number for row, number in zip(self._rows, number_of_row, strict=True) if number in moved]
        self._table.sheet.warnings.append(
            "Flights that enter after midnight are taken to enter on the day after the date in their row: "
            f"{counted(len(rows), 'flight')}, the first in row {rows[0]}."
        )
        return [next_day(cells) if number in moved else cells for number, cells in enumerate(dated)]

    def _window_for(self, distinct: list[_Cells], number_of_row: list[int], today: date) -> Window:
        anchors = [
            (cells.departure, cells.departure_zone)
            if _departure_leads(cells, self._is_schedule)
            else (cells.end, cells.end_zone)
            for cells in map(distinct.__getitem__, number_of_row)
        ]
        times, day = [written for written, _ in anchors if written], self._table.sheet.day or today
        if times and not self._table.sheet.day and not any(written.day for written in times):
            self._table.sheet.warnings.append(f"The file has no full dates, so its times are placed near {day}.")
        zone = next((zone for _, zone in anchors if zone), UTC)
        return window_around(times or [Written(timedelta(0))], zone, day)

    def _place(self, distinct: list[_Cells], number_of_row: list[int], window: Window) -> Times:
        placed, problems = [], {}
        for number, cells in enumerate(distinct):
            try:
                placed.append(self._place_row(cells, window))
            except _TimeError as error:
                placed.append((None, None))
                problems[number] = error

        for row, number in zip(self._rows, number_of_row, strict=True) if problems else ():
            if number in problems and len(self._table.faults) <= MAX_FAULTS:
                self._table.add_fault(row, *problems[number].args)

        times = Times([placed[number][0] for number in number_of_row], [placed[number][1] for number in number_of_row])
        if self._is_spare_departure and (unplaced := times.departures.count(None)):
            self._table.sheet.warnings.append(
                f"{self._table.name(DEPARTURE)} is local to each origin, and could not be placed for "
                f"{counted(unplaced, 'flight')}. For those it only tells overnight flights."
            )
        zones.check_abbreviation(self._options.timezone, times.ends)
        return times

    def _place_row(self, cells: _Cells, window: Window) -> tuple[datetime | None, datetime | None]:
        """The departure and the end. The one that has a date is placed first, and the other follows from it."""
        forgiven = (_TimeError,) if self._is_spare_departure else ()
        if _departure_leads(cells, self._is_schedule):
            with suppress(*forgiven):
                return self._from_departure(cells, window)
            cells = cells._replace(departure=None)

        if cells.end is None:
            return None, None
        written = _on(cells.end, cells.day) if cells.day else cells.end
        end = _placed(self._end, nearest_to, written, cells.end_zone, window)
        if cells.departure:
            with suppress(*forgiven):
                return _placed(DEPARTURE, departure_before, cells.departure, cells.departure_zone, end), end
        return None, end

    def _from_departure(self, cells: _Cells, window: Window) -> tuple[datetime, datetime | None]:
        assert cells.departure
        day_before_end = Window(window.end - DAY, window.end)
        departure = _placed(DEPARTURE, nearest_to, cells.departure, cells.departure_zone, day_before_end)
        if cells.end:
            return departure, _placed(self._end, arrival_after, cells.end, cells.end_zone, departure)
        return departure, departure + timedelta(minutes=cells.minutes) if cells.minutes else None


class _TimeError(Exception):
    """A time that cannot be placed. Its arguments are the field and the sentence."""


def _placed(
    field: str, place: Callable[[Written, tzinfo, Key], datetime], written: Written, zone: tzinfo | None, near: Key
) -> datetime:
    if (zone := written.zone or zone) is None:
        detail = "This flight's airport is not known, so neither is its zone."
        raise _TimeError(field, f"{detail} Name one, as in timezone=America/New_York.")
    try:
        return place(written, zone, near)
    except ValueError as error:
        raise _TimeError(field, str(error)) from None


def _or_none(convert: Callable[[Key], T]) -> Callable[[Key], T | None]:
    """For a column that only helps: a cell that cannot be read is no fault."""

    def lenient(cell: Key) -> T | None:
        with suppress(ValueError):
            return convert(cell)
        return None

    return lenient


@_or_none
def _minutes(cell: str) -> float | None:
    return minutes if 0 < (minutes := values.number(cell)) < 24 * 60 else None


def _is_undated(written: Written | None) -> bool:
    return written is not None and not written.day and not written.day_of_month


def _on(written: Written, day: date) -> Written:
    return written._replace(day=day) if _is_undated(written) else written


def _departure_leads(cells: _Cells, is_schedule: bool) -> bool:
    return cells.departure is not None and (is_schedule or (bool(cells.departure.day) and _is_undated(cells.end)))


def _is_overnight(cells: _Cells, date_is_of_departure: bool) -> bool | None:
    """Whether the flight ends on the day after its row's date. None if the row leaves it open."""
    assert cells.end
    clock = cells.end.clock
    if cells.departure:
        return (date_is_of_departure or None) if cells.departure.clock % DAY - clock > _WESTWARD_GAIN else False
    if not date_is_of_departure:
        return False
    if cells.minutes and clock < timedelta(minutes=cells.minutes):
        return True
    return None if clock < _SMALL_HOURS else False
