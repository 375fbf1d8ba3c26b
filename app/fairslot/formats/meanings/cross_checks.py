"""Lets a file check its own times. A mismatch by whole hours means a wrong zone or a wrong day.

- A time is compared with its twin in UTC.
- The time from departure to arrival is compared with the block time, or failing that with the distance.
"""

import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from datetime import UTC, date, datetime, timedelta
from math import acos, cos, radians, sin

from fairslot.core.errors import Fault, InvalidInputError
from fairslot.schemas import FileOptions
from fairslot.schemas.faults import Parameter

from ..cells import values
from ..cells.day_and_zone import Window
from ..containers.tables import Table
from ..rows import Row, shown
from . import airports, zones
from .headers import DEPARTURE, candidates, meanings, twins
from .placing import Times
from .time_columns import FlightTimes

_SAMPLE_ROWS = 200
_MINUTE = timedelta(minutes=1)
_NEARLY_ALL = 0.9
_UTC = "UTC"
_PROBLEM = "As read, the times from departure to arrival differ from {} by whole hours."
_LEEWAY_MINUTES, _FEWEST_ROWS = 45, 3
"""How far a block time may be from its estimate, and how many flights it takes to show a pattern."""
_TAXI_MINUTES, _MINUTES_A_RADIAN = 35, 465
"""An airliner's block time: 820 km an hour along the great circle, and time on the ground."""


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
        if not source:
            yield from self._against_distances(ours, columns)
        elif _are_whole_hours(_errors(ours, blocks)):
            problem = _PROBLEM.format(shown(source))
            for zone, times in self._other_readings(ours, columns):
                if _fit(_errors(times, blocks), 1) >= _NEARLY_ALL:
                    if self._changes_flights(ours, times):
                        yield Fault(Parameter("timezone"), f"{problem} {self._offer(zone, columns)}")
                    return
            self._table.sheet.warnings.append(f"{problem} Check their zones and days.")

    def _against_distances(self, ours: Times, columns: dict[str, int]) -> Iterator[Fault]:
        """Schedules are padded, so only flights that are too quick are proof. Slow ones get a warning."""
        estimates = self._estimates(self._table.columns | columns)
        if all(abs(error) <= _LEEWAY_MINUTES for error in _errors(ours, estimates)):
            return

        for zone, times in self._other_readings(ours, columns):
            expected = _where_they_differ(ours, times, estimates)
            errors = _errors(ours, expected)
            is_unfit = len(errors) >= _FEWEST_ROWS and _fit(errors, _LEEWAY_MINUTES) < 2 / 3
            is_better = _fit(_errors(times, expected), _LEEWAY_MINUTES) >= _NEARLY_ALL
            if is_unfit and is_better and self._changes_flights(ours, times):
                detail = f"{_PROBLEM.format('the distances')} {self._offer(zone, columns)}"
                if min(errors) < -_LEEWAY_MINUTES and not self._is_zone_vouched_for():
                    other = _UTC if zone == zones.AIRPORT else zones.AIRPORT
                    yield Fault(Parameter("timezone"), f"{detail} To overrule the distances, pass timezone={other}.")
                else:
                    self._table.sheet.warnings.append(detail)
                return

    def _other_readings(self, ours: Times, columns: dict[str, int]) -> Iterator[tuple[str, Times]]:
        """The times as local to each airport, and as UTC."""
        for zone in (zones.AIRPORT, _UTC):
            if (times := self._read(columns, timezone=zone)) and times != ours:
                yield zone, times

    def _changes_flights(self, ours: Times, others: Times) -> bool:
        return others.ends != ours.ends or DEPARTURE in self._table.columns

    def _offer(self, zone: str, columns: dict[str, int]) -> str:
        if zone == _UTC:
            return "They agree if all are in UTC: pass timezone=UTC."
        ends = ",".join(f"{field}:{self._table.reference(n)}" for field, n in columns.items() if field != DEPARTURE)
        named = f" and columns={ends}" if ends else ""
        return f"They agree if each is local to its airport: pass timezone=airport{named}."

    def _is_zone_vouched_for(self) -> bool:
        """Whether the caller chose between UTC and local times, or a list's ETA may be short of the airport."""
        if self._options.timezone:
            return zones.named_zone(self._options.timezone) in (UTC, None)
        return self._end == "entry_time" and zones.is_of_control(self._table.name(self._end))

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
        said = (
            n
            for n, title in enumerate(table.titles)
            if meanings(title) >= {"block"} and "actual" not in meanings(title)
        )
        if (column := table.columns.get("block_minutes", next(said, None))) is None:
            return [], ""
        return [_minutes(row.get(column)) for row in self._rows], table.title(column)

    def _estimates(self, columns: dict[str, int]) -> list[float | None]:
        ends = ([airports.find(row.get(columns.get(end))) for end in ("origin", "destination")] for row in self._rows)
        return [
            _TAXI_MINUTES + _MINUTES_A_RADIAN * _angle(a.position, b.position) if a and b else None for a, b in ends
        ]


def _minutes(cell: str) -> float | None:
    if clock := re.fullmatch(r"(\d\d?)[:h] ?(\d\d)(?::00|m)?", cell, re.ASCII):
        return 60 * int(clock[1]) + int(clock[2])
    return values.or_none(values.number)(cell)


def _angle(first: tuple[float, float], second: tuple[float, float]) -> float:
    """As `sphere.angles`, which would make an ordinary file wait for NumPy to load."""
    east, north, other_east, other_north = map(radians, (*first, *second))
    return acos(min(sin(north) * sin(other_north) + cos(north) * cos(other_north) * cos(east - other_east), 1))


def _errors(times: Times, expected: Sequence[float | None]) -> list[float]:
    """For each row that has all three, the minutes by which its flight is longer than expected."""
    rows: Iterator[tuple[datetime | None, datetime | None, float | None]] = zip(*times, expected, strict=True)
    return [(end - departure) / _MINUTE - minutes for departure, end, minutes in rows if departure and end and minutes]


def _where_they_differ(ours: Times, others: Times, expected: Sequence[float | None]) -> Sequence[float | None]:
    """`expected` for just the flights that change zones, if there are enough. No other can tell two readings apart."""
    lengths = ([end - start if start and end else None for start, end in zip(*t, strict=True)] for t in (ours, others))
    telling = [minutes if one != other else None for one, other, minutes in zip(*lengths, expected, strict=True)]
    return telling if sum(map(bool, telling)) >= _FEWEST_ROWS else expected


def _fit(errors: Sequence[float], within: float) -> float:
    return sum(abs(error) <= within for error in errors) / max(len(errors), 1)


def _are_whole_hours(errors: Sequence[float]) -> bool:
    """Whether a fifth or more are out, and nearly all by whole or half hours. A few typing errors are not."""
    remainders = [(error + 15) % 30 - 15 for error in errors]
    return bool(errors) and _fit(errors, 1) <= 0.8 and _fit(remainders, 1) >= _NEARLY_ALL
