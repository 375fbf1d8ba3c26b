"""Accounts for the columns that say on which days a row's flight runs.

Bare clock times are placed in the FCA's window. That is right only if the rows are one day's flights. So a period or
weekdays are read, as SSIM's are, and any other column of several dates is asked about. Such columns are known by their
cells, whatever their headers.
"""

import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from datetime import date, datetime
from functools import lru_cache, partial
from itertools import pairwise
from statistics import mode

from fairslot.core.errors import Fault
from fairslot.schemas.faults import Parameter

from ..cells import values
from ..cells.day_and_zone import DAY, Window
from ..cells.time_text import date_order, read_date
from ..cells.weekdays import named_day, plain_weekdays, read_weekdays
from ..containers.tables import Table
from ..rows import Row, fail, shown
from .headers import meanings

DEPARTURE_DATE = "Flight date"
"""The header of the column that a period's rows are given."""
_HALF_HOUR_SECONDS = 1800
_PERIOD = ("first_day", "last_day", "weekdays")
_RANGE = re.compile(r"(.{6,20}?)\s*(?: - |\u2013|~| to |(?<=\d\d)-(?=\d\d[A-Za-z]))\s*(.{6,20})", re.IGNORECASE)


@lru_cache(4096)
def _is_a_date(cell: str) -> bool:
    """Not a bare number, which a spreadsheet's date could be too."""
    with suppress(ValueError):
        return not re.fullmatch(r"[\d.,]{,7}", cell) and bool(read_date(cell, "dmy" if cell[:2] > "12" else "mdy"))
    return False


def _is_a_range(cell: str) -> bool:
    return bool((ends := _RANGE.fullmatch(cell)) and _is_a_date(ends[1]) and _is_a_date(ends[2]))


def _unread(table: Table, rows: Sequence[Row], test: Callable[[str], object]) -> list[int]:
    return [column for column in table.unread(rows, test) if "other" not in meanings(table.title(column))]


def date_columns(table: Table, rows: Sequence[Row]) -> list[int]:
    """The unused columns of dates."""
    return _unread(table, rows, _is_a_date)


def telling_apart(table: Table, rows: Sequence[Row]) -> list[int]:
    """The unused columns by which two rows of one flight are different days' flights."""

    def says_the_day(cell: str) -> bool:
        has_a_time = re.search(r":(?!00)", cell)
        return (_is_a_date(cell) and not has_a_time) or _is_a_range(cell) or bool(plain_weekdays(cell))

    return _unread(table, rows, says_the_day)


def find_period(table: Table, rows: Sequence[Row], wanted: Mapping[str, str]) -> None:
    """Put the columns of a period and of weekdays in place, where their cells leave no doubt."""
    found: dict[str, int] = {}
    weekdays = [n for n in _unread(table, rows, plain_weekdays) if not _has_one_day(rows, n)]
    if len(weekdays) == 1:
        found["weekdays"] = weekdays[0]
    elif flags := _weekday_flags(table):
        days = ("".join(str(day) if _is_set(row.get(n)) else "." for day, n in flags.items()) for row in rows)
        found["weekdays"] = table.add_column(rows, "Monday to Sunday", days)

    dates, ranges = date_columns(table, rows), _unread(table, rows, _is_a_range)
    if len(ranges) == 1:
        ends = [_RANGE.fullmatch(row.get(ranges[0])) for row in rows]
        for number, field in enumerate(_PERIOD[:2], 1):
            found[field] = table.add_column(rows, table.title(ranges[0]), (m[number] if m else "" for m in ends))
    elif len(dates) == 2 and (found or "until" in meanings(table.title(dates[1]))):
        found |= zip(_PERIOD, dates, strict=False)
    table.columns |= {field: column for field, column in found.items() if field not in wanted}


def _has_one_day(rows: Sequence[Row], column: int) -> bool:
    cells = {row.get(column) for row in rows}
    return len(cells) == 1 and named_day(cells.pop()) is not None


def _weekday_flags(table: Table) -> dict[int, int]:
    """Seven columns, one for each day."""
    columns = {named_day(cell): column for column, cell in enumerate(table.titles)}
    return {day: columns[day] for day in range(1, 8)} if columns.keys() >= set(range(1, 8)) else {}


def _is_set(cell: str) -> bool:
    return not values.is_blank(cell) and cell.lower() not in ("0", "n", "no", "false", ".")


def has_period(table: Table) -> bool:
    return not table.columns.keys().isdisjoint(_PERIOD)


def on_their_days(table: Table, rows: Sequence[Row], window: Window | None, order: str | None) -> list[Row]:
    """A dated row for each day near the window on which a row's flight leaves."""
    named = ", ".join(dict.fromkeys(shown(table.name(field)) for field in _PERIOD if field in table.columns))
    if window is None:
        fail(
            f"By {named}, the flights run on many days. Give a start and an end to choose among them.",
            parameter="start",
        )

    ends = [*table.cells(rows, "first_day"), *table.cells(rows, "last_day")]
    read = partial(read_date, order=order or date_order(set(ends), named, lambda _: False))
    firsts, lasts = (table.column(rows, field, read) for field in _PERIOD[:2])
    weekdays = table.column(rows, "weekdays", read_weekdays)

    days = [window.start.date() + shift * DAY for shift in range(-2, (window.end - window.start).days + 3)]
    running = [
        (Row(row.number, list(row.cells)), day)
        for row, first, last, own in zip(rows, firsts, lasts, weekdays, strict=True)
        for day in days
        if (first or day) <= day <= (last or day) and (own is None or day.isoweekday() in own)
    ]
    dated = [row for row, _ in running]
    table.columns["date"] = table.add_column(dated, DEPARTURE_DATE, (day.isoformat() for _, day in running))
    table.sheet.warnings.append(
        f"Kept only the flights that run in the window, by {named}. Days are those of departure."
    )
    return dated


def questions(table: Table, rows: Sequence[Row], placed: Sequence[Sequence[datetime | None]]) -> Iterator[Fault]:
    """Ask about an unused column that spreads the rows over several days. `placed` has their departures and ends."""
    for column in date_columns(table, rows):
        cells = [re.split(r"T(?=\d)| (?=\d\d?:)", row.get(column))[0] for row in rows]
        days = sorted(filter(_is_a_date, set(cells)))
        if len(days) > 2 or (len(days) == 2 and not any(_are_one_night(cells, times) for times in placed)):
            yield _ask(table, column, f"holds {len(days)} dates", "date", "read them")
            return
        if len(days) == 1:
            _warn_if_moved(table, column, days[0], placed[-1])

    for column in table.unread(rows, re.compile(r"[1-7., ]{1,13}").fullmatch):
        if "weekday" in meanings(table.title(column)) and len({row.get(column) for row in rows}) > 1:
            yield _ask(table, column, "may hold days of the week", "weekdays", "read 1 as Monday")
            return


def _warn_if_moved(table: Table, column: int, day: str, times: Sequence[datetime | None]) -> None:
    placed = [time.date() for time in times if time]
    if placed and mode(placed) not in _dates_of(day):
        table.sheet.warnings.append(
            f"{shown(table.title(column))} says {day}, but was not read, and most flights were placed on "
            f"{mode(placed)} in UTC. If it is their date, add columns=date:{table.reference(column)}."
        )


def _are_one_night(days: Sequence[str], times: Sequence[datetime | None]) -> bool:
    """Whether the date changes just once as the times go on, as it does at midnight."""
    ordered = sorted((time, day) for time, day in zip(times, days, strict=True) if time and _is_a_date(day))
    changes = [(earlier, later) for earlier, later in pairwise(ordered) if earlier[1] != later[1]]
    if len(changes) != 1:
        return False
    (before, first), (after, second) = changes[0]
    may_span_a_midnight = before.timestamp() // _HALF_HOUR_SECONDS < after.timestamp() // _HALF_HOUR_SECONDS
    return may_span_a_midnight and any(day + DAY in _dates_of(second) for day in _dates_of(first))


def _dates_of(cell: str) -> set[date]:
    """Its readings with the day or the month first."""
    found = set()
    for order in ("dmy", "mdy"):
        with suppress(ValueError):
            found.add(read_date(cell, order))
    return found


def _ask(table: Table, column: int, holds: str, field: str, verb: str) -> Fault:
    return Fault(
        Parameter("columns"),
        f"{shown(table.title(column))} {holds}, so these rows are not one day's flights. "
        f"To {verb}, add columns={field}:{table.reference(column)}. "
        f"If the column is about something else, add columns={field}:.",
    )
