"""Reads a flight list's times, with what its other columns say about them.

A flight has two: its departure, and an end, which is its entry into the FCA or, in a schedule, its arrival.

First the forms are settled for each whole column: the order of dates, what a bare number means, and the zone. Then the
cells are read, and handed to `placing`.
"""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from datetime import date, tzinfo
from functools import cached_property, partial

from fairslot.core.errors import Fault, InvalidInputError
from fairslot.schemas.files import FileOptions

from ..cells import values
from ..cells.day_and_zone import DAY, Window
from ..cells.time_text import Written, date_order, number_format, read_date, read_time
from ..containers.tables import Table
from ..rows import Row, fail
from . import row_dates, zones
from .headers import DEPARTURE, candidates
from .placing import Placing, Times, is_undated, on_day

_SKIP = "To leave such rows out, pass skip_blank_times=true."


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

    def _settle_date_order(self) -> None:
        known_days, window = row_dates.said_again(self._table, self._rows), self._window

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
        """For each field, the zone that its times were read in, in words."""
        found = {}
        for field in self._fields:
            first = next((cell for cell in self._distinct[field] if not values.is_blank(cell)), "")
            written = values.or_none(partial(read_time, numbers=None, order=self._order))(first)
            names = {str(zone) for zone in set(self._zones.get(field, ())) if zone}
            is_as_written = written is not None and written.zone is not None
            found[field] = "as written" if is_as_written else names.pop() if len(names) == 1 else "each airport's own"
            if (
                found[field] == "UTC"
                and self._are_bare(field)
                and not (self._options.timezone or zones.says_utc(name := self._table.name(field)))
            ):
                self._table.sheet.warnings.append(
                    f"{name} was read as UTC. If its times are local, pass timezone=NAME."
                )
        return found

    def _are_bare(self, field: str) -> bool:
        """Whether a column starts with a time of day alone."""
        first = next((cell for cell in self._distinct[field] if not values.is_blank(cell)), "")
        return is_undated(values.or_none(partial(read_time, numbers=self._numbers[field], order=self._order))(first))

    @property
    def have_no_days(self) -> bool:
        """Whether nothing that is read says on which day a flight is."""
        has_a_column = "date" in self._table.columns or row_dates.has_parts(self._table)
        return not has_a_column and bool(self._fields) and all(map(self._are_bare, self._fields))

    def _settle_zones(self) -> None:
        asked = self._options.timezone
        for field in self._fields:
            with self._asking():
                self._zones[field] = found = zones.zones_of(self._table, self._rows, field, asked)
                is_in_doubt = not asked and field == self._fields[0] and zones.is_in_doubt(self._table, field)
                if (is_in_doubt or (None in found and not (asked and any(found)))) and self._needs_zone(field):
                    fail(zones.question(self._table, self._rows, field), parameter="timezone")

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
        needs_days = any(map(is_undated, {*ends, *departures}))
        days = row_dates.read(self._table, self._rows, self._fields, self._order) if needs_days else nothing
        if needs_days and (own := row_dates.of_arrival(self._table, self._end)) is not None:
            dates = [row.get(own) for row in self._rows]
            arrivals = self._table.each(self._rows, self._end, dates, partial(read_date, order=self._order))
            ends = [on_day(end, day) if end and day else end for end, day in zip(ends, arrivals, strict=True)]
            days = nothing if own == self._table.columns["date"] else days

        columns = zip(ends, end_zones, departures, departure_zones, days, minutes, strict=True)
        placing = Placing(self._table, self._rows, columns, self._end, is_spare_departure=self._is_spare_departure)
        times = placing.times(self._window, today, row_dates.is_of_departure(self._table, self._fields))
        zones.check_abbreviation(self._options.timezone, times.ends)
        return times

    def _written(self, field: str) -> list[Written | None]:
        numbers = self._numbers.get(field)
        if field == DEPARTURE and self._is_spare_departure:
            return self._table.column(
                self._rows, field, values.or_none(lambda cell: read_time(cell, numbers, self._order))
            )
        return self._table.column(self._rows, field, lambda cell: read_time(cell, numbers, self._order))

    def _check_present(self, ends: list[Written | None]) -> None:
        table = self._table
        needed = self._fields if self._is_schedule else [self._end]
        if None not in ends:
            return
        blank = [row for row in self._rows if all(values.is_blank(row.get(table.columns[f])) for f in needed)]
        others = (n for n in candidates(needed[-1], table.titles) if n not in table.columns.values())
        full = next((n for n in others if not any(values.is_blank(row.get(n)) for row in self._rows)), None)
        advice = _SKIP
        if full is not None:
            advice = f"To read a column that has them all, add columns={needed[-1]}:{table.reference(full)}."
        for row in blank:
            table.add_fault(row, needed[-1], f"The {needed[-1].replace('_', ' ')} is missing. {advice}")


@values.or_none
def _minutes(cell: str) -> float | None:
    return minutes if 0 < (minutes := values.number(cell)) < 24 * 60 else None
