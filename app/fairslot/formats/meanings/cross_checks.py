"""Lets a file check its own times. A mismatch by whole hours means a wrong zone or a wrong day.

- A time is compared with its twin in UTC.
- The time from departure to arrival is compared with the block time.
"""

import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from datetime import date, datetime, timedelta

from fairslot.core.errors import Fault, InvalidInputError
from fairslot.schemas import FileOptions
from fairslot.schemas.faults import Parameter

from ..cells import values
from ..cells.day_and_zone import Window
from ..containers.tables import Table
from ..rows import Row, shown
from . import zones
from .headers import DEPARTURE, candidates, columns_that_mean, meanings, twins
from .placing import Times
from .time_columns import FlightTimes

_SAMPLE_ROWS = 200
_MINUTE = timedelta(minutes=1)
_NEARLY_ALL = 0.9


class CrossChecks:
    """Reads a sample of the rows again, with other columns or zones."""

    def __init__(
        self, table: Table, rows: Sequence[Row], options: FileOptions, window: Window | None, today: date, end: str
    ) -> None:
        self._table, self._options, self._window, self._today, self._end = table, options, window, today, end
        self._rows = rows[:: len(rows) // _SAMPLE_ROWS + 1]

    def faults(self) -> Iterator[Fault]:
        if self._table.header and self._end in self._table.columns:
            yield from self._against_utc()
            if "entry" not in meanings(self._table.name(self._end)):
                yield from self._against_block_times()

    def _read(self, columns: dict[str, int], **options: str) -> Times | None:
        table = self._table.scratch(columns)
        with suppress(InvalidInputError):
            times = FlightTimes(table, self._rows, self._options.model_copy(update=options), self._window, self._end)
            return None if times.questions else times.read(self._today)
        return None

    def _against_utc(self) -> Iterator[Fault]:
        table = self._table
        for column in filter(lambda column: zones.says_utc(table.title(column)), twins(table, self._end)):
            if not ((ours := self._read({})) and (theirs := self._read({self._end: column}))):
                continue
            offsets = [(a - b) / _MINUTE % 1440 for a, b in zip(ours.ends, theirs.ends, strict=True) if a and b]
            if _are_whole_hours(offsets):
                yield Fault(
                    Parameter("columns"),
                    f"As read, {shown(table.name(self._end))} and {shown(table.title(column))} differ by whole hours. "
                    f"To read the times in UTC, add columns={self._end}:{table.reference(column)}.",
                )
                return

    def _against_block_times(self) -> Iterator[Fault]:
        """The departure need not be in use. It still shows in which zone the arrival is."""
        columns = self._with_departure_and_airports()
        if not (DEPARTURE in self._table.columns | columns and (ours := self._read(columns))):
            return
        blocks, source = self._block_minutes()
        if not _are_whole_hours(_errors(ours, blocks)):
            return
        problem = f"As read, the times from departure to arrival differ from {shown(source)} by whole hours."
        for zone, reading in ((zones.AIRPORT, "each is local to its airport"), ("UTC", "all are in UTC")):
            if (times := self._read(columns, timezone=zone)) and _fit(_errors(times, blocks)) >= _NEARLY_ALL:
                ends = ",".join(
                    f"{field}:{self._table.reference(n)}" for field, n in columns.items() if field != DEPARTURE
                )
                offer = f"timezone={zone} and columns={ends}" if ends and zone == zones.AIRPORT else f"timezone={zone}"
                if times.ends != ours.ends or DEPARTURE in self._table.columns:
                    yield Fault(Parameter("timezone"), f"{problem} They agree if {reading}: pass {offer}.")
                return
        self._table.sheet.warnings.append(f"{problem} Check their zones and days.")

    def _with_departure_and_airports(self) -> dict[str, int]:
        """The likely columns of those that are not in use."""
        table, found = self._table, {}
        for field in (DEPARTURE, "origin", "destination"):
            likely = twins(table, self._end, other_end=True) if field == DEPARTURE else candidates(field, table.titles)
            if field not in table.columns and likely:
                found[field] = likely[0]
        return found

    def _block_minutes(self) -> tuple[list[float | None], str]:
        table = self._table
        said = (n for n in columns_that_mean(table, "block") if "actual" not in meanings(table.title(n)))
        if (column := table.columns.get("block_minutes", next(said, None))) is None:
            return [None] * len(self._rows), ""
        return [_minutes(row.get(column)) for row in self._rows], table.title(column)


def _minutes(cell: str) -> float | None:
    if clock := re.fullmatch(r"(\d\d?)[:h] ?(\d\d)(?::00|m)?", cell, re.ASCII):
        return 60 * int(clock[1]) + int(clock[2])
    return values.or_none(values.number)(cell)


def _errors(times: Times, expected: Sequence[float | None]) -> list[float]:
    """For each row that has all three, the minutes by which its flight is longer than expected."""
    rows: Iterator[tuple[datetime | None, datetime | None, float | None]] = zip(*times, expected, strict=True)
    return [(end - departure) / _MINUTE - minutes for departure, end, minutes in rows if departure and end and minutes]


def _fit(errors: Sequence[float]) -> float:
    """The part of them that are within a minute."""
    return sum(abs(error) <= 1 for error in errors) / max(len(errors), 1)


def _are_whole_hours(errors: Sequence[float]) -> bool:
    """Whether a fifth or more are out, and nearly all by whole or half hours. A few typing errors are not."""
    remainders = [(error + 15) % 30 - 15 for error in errors]
    return bool(errors) and _fit(errors) <= 0.8 and _fit(remainders) >= _NEARLY_ALL
