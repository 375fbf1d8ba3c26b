"""Places each row's two times on the calendar. The one that has a date comes first, and the other follows from it."""

from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from datetime import UTC, date, datetime, timedelta, tzinfo
from typing import Any, NamedTuple, TypeVar

from fairslot.core.errors import counted
from fairslot.schemas.faults import MAX_FAULTS

from ..cells.day_and_zone import DAY, Window, arrival_after, departure_before, nearest_to, window_around
from ..cells.time_text import Written
from ..containers.tables import Table
from ..rows import Row
from .headers import DEPARTURE

Near = TypeVar("Near")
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


class Placing:
    """Places the rows of one table. `cells` has the fields of `_Cells` for each row."""

    def __init__(
        self, table: Table, rows: Sequence[Row], cells: Iterable[tuple[Any, ...]], end: str, *, is_spare_departure: bool
    ) -> None:
        self._table, self._rows, self._end = table, rows, end
        self._is_schedule, self._is_spare_departure = end != "entry_time", is_spare_departure

        # Most rows of a large list share their times with others, so each distinct set is placed once.
        numbers: dict[tuple[Any, ...], int] = {}
        self._number_of_row = [numbers.setdefault(each, len(numbers)) for each in cells]
        self._distinct = [_Cells._make(each) for each in numbers]

    def times(self, window: Window | None, today: date, date_is_of_departure: bool) -> Times:
        """The rows' times. With no `window`, those with no date are placed near `today`."""
        if unsure := self._add_dates(date_is_of_departure or self._is_schedule):
            self._settle_unsure(unsure, window)
        return self._place(window or self._window_for(today))

    def _add_dates(self, of_departure: bool) -> set[int]:
        """Give clock times the date of their row, or the day after for a flight that crosses midnight.

        Returns the numbers of those that may be on either day.
        """
        unsure = set()
        for number, cells in enumerate(self._distinct):
            end, _, departure, departure_zone, day, _ = cells
            if day is None:
                continue
            if of_departure and departure and (departure.zone or departure_zone):
                self._distinct[number] = cells._replace(departure=on_day(departure, day))
            elif end and is_undated(end):
                is_overnight = _is_overnight(cells, of_departure)
                self._distinct[number] = cells._replace(end=on_day(end, day + DAY if is_overnight else day))
                if is_overnight is None:
                    unsure.add(number)
        return unsure

    def _settle_unsure(self, unsure: set[int], window: Window | None) -> None:
        """Decide whether small-hours entries are on the day after their row's date.

        One choice for all such rows: row by row, a file of several days would fold into the window.
        """

        def next_day(cells: _Cells) -> _Cells:
            assert cells.end and cells.end.day
            return cells._replace(end=cells.end._replace(day=cells.end.day + DAY))

        def is_inside(cells: _Cells) -> bool:
            assert cells.end
            with suppress(ValueError):
                return window is not None and not window.distance(nearest_to(cells.end, cells.end_zone or UTC, window))
            return True

        doubtful = [self._distinct[number] for number in unsure]
        fits, fits_later = any(map(is_inside, doubtful)), any(is_inside(next_day(cells)) for cells in doubtful)
        if window is None or (fits and fits_later):
            row = next(row for row, number in zip(self._rows, self._number_of_row, strict=True) if number in unsure)
            doubt = f"Some flights enter after midnight, as in row {row.number}, and may have left the day before."
            choices = {"same_day": "have them enter on their rows' days", "next_day": "have them enter a day later"}
            fits = self._table.ask("after_midnight", doubt, **choices) == "same_day"
        for number in () if fits else unsure:
            self._distinct[number] = next_day(self._distinct[number])

    def _window_for(self, today: date) -> Window:
        anchors = [
            (cells.departure, cells.departure_zone) if self._departure_leads(cells) else (cells.end, cells.end_zone)
            for cells in map(self._distinct.__getitem__, self._number_of_row)
        ]
        times, day = [written for written, _ in anchors if written], self._table.sheet.day or today
        if times and not self._table.sheet.day and not any(written.day for written in times):
            self._table.sheet.warnings.append(f"The file has no full dates, so its times are placed near {day}.")
        zone = next((zone for _, zone in anchors if zone), UTC)
        return window_around(times or [Written(timedelta(0))], zone, day)

    def _place(self, window: Window) -> Times:
        placed, problems = [], {}
        for number, cells in enumerate(self._distinct):
            try:
                placed.append(self._place_row(cells, window))
            except _TimeError as error:
                placed.append((None, None))
                problems[number] = error

        for row, number in zip(self._rows, self._number_of_row, strict=True) if problems else ():
            if number in problems and len(self._table.faults) <= MAX_FAULTS:
                self._table.add_fault(row, *problems[number].args)

        times = Times([placed[n][0] for n in self._number_of_row], [placed[n][1] for n in self._number_of_row])
        if self._is_spare_departure and (unplaced := times.departures.count(None)):
            self._table.sheet.warnings.append(
                f"{self._table.name(DEPARTURE)} is local to each origin, and could not be placed for "
                f"{counted(unplaced, 'flight')}. For those it only tells overnight flights."
            )
        return times

    def _place_row(self, cells: _Cells, window: Window) -> tuple[datetime | None, datetime | None]:
        forgiven = (_TimeError,) if self._is_spare_departure else ()
        if self._departure_leads(cells):
            with suppress(*forgiven):
                return self._from_departure(cells, window)
            cells = cells._replace(departure=None)

        if cells.end is None:
            return None, None
        written = on_day(cells.end, cells.day) if cells.day else cells.end
        end = _placed(self._end, nearest_to, written, cells.end_zone, window)
        if cells.departure:
            with suppress(*forgiven):
                return _placed(DEPARTURE, departure_before, cells.departure, cells.departure_zone, end), end
        return None, end

    def _departure_leads(self, cells: _Cells) -> bool:
        if cells.departure is None or (is_undated(cells.departure) and cells.end and cells.end.day):
            return False
        return self._is_schedule or (bool(cells.departure.day) and is_undated(cells.end))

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
    field: str, place: Callable[[Written, tzinfo, Near], datetime], written: Written, zone: tzinfo | None, near: Near
) -> datetime:
    if (zone := written.zone or zone) is None:
        detail = "This flight's airport is not known, so neither is its zone."
        raise _TimeError(field, f"{detail} Name one, as in timezone=America/New_York.")
    try:
        return place(written, zone, near)
    except ValueError as error:
        raise _TimeError(field, str(error)) from None


def is_undated(written: Written | None) -> bool:
    return written is not None and not written.day and not written.day_of_month


def on_day(written: Written, day: date) -> Written:
    return written._replace(day=day) if is_undated(written) else written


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
