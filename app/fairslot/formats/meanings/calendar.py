"""Accounts for the columns that say on which days a row's flight runs.

Bare clock times are placed in the FCA's window. That is right only if the rows are one day's flights. So a period or
weekdays are read, as SSIM's are, and any other sign of several days is asked about.
"""

from collections.abc import Iterator, Mapping, Sequence
from datetime import date, datetime
from functools import partial

from fairslot.core.errors import Fault, refuse
from fairslot.schemas.faults import Parameter

from ..cells import values
from ..cells.day_and_zone import DAY, Window
from ..cells.time_text import date_order, possible_dates, read_date
from ..cells.weekdays import EVERY_DAY, in_english, named_day, read_weekdays
from ..containers.tables import Table
from ..rows import Row, fail, shown
from .day_columns import DayColumns, chooses_rows, ends_of
from .headers import meanings

_ENDS = ("first_day", "last_day")
_PERIOD = (*_ENDS, "weekdays")


def find_period(table: Table, rows: Sequence[Row], wanted: Mapping[str, str]) -> None:
    """Put the columns of a period and of weekdays in place, where their cells leave no doubt.

    Raises `InvalidInputError` if that would read only a part of what the file says about days.
    """
    unused = DayColumns(table, rows)
    dates = sorted(unused.dates(), key=lambda column: _is_an_end(table, column))
    has_an_end = bool(dates) and _is_an_end(table, dates[-1])
    # Beside a date, the name of one day only says the date again.
    weekdays = [n for n in unused.weekdays() if has_an_end or not (dates and unused.has_single_days(n))]

    found: dict[str, int] = {}
    if len(weekdays) == 1 and chooses_rows(rows, weekdays[0]):
        found["weekdays"] = weekdays[0]
    elif flags := _weekday_flags(table):
        days = ("".join(str(day) if _is_set(row.get(n)) else "." for day, n in flags.items()) for row in rows)
        found["weekdays"] = table.add_column(rows, "Monday to Sunday", days)

    if len(ranges := unused.ranges()) == 1:
        found |= _split_range(table, rows, ranges[0])
    elif len(dates) == len(_ENDS) and (has_an_end or weekdays or found or has_period(table)):
        found |= zip(_ENDS, dates, strict=True)
    table.columns |= {field: column for field, column in found.items() if field not in wanted}

    if has_period(table):
        refuse(_about_the_rest(table, rows, wanted))


def _is_an_end(table: Table, column: int) -> bool:
    return "until" in meanings(table.title(column))


def _weekday_flags(table: Table) -> dict[int, int]:
    """Seven columns, one for each day."""
    columns = {named_day(cell): column for column, cell in enumerate(table.titles)}
    return {day: columns[day] for day in sorted(EVERY_DAY)} if columns.keys() >= EVERY_DAY else {}


def _is_set(cell: str) -> bool:
    return not values.is_blank(cell) and cell.lower() not in ("0", "n", "no", "false", ".")


def _split_range(table: Table, rows: Sequence[Row], column: int) -> dict[str, int]:
    """A column for each end. A cell that is not a range stands for both, so it is one day or a fault."""
    cells = [row.get(column) for row in rows]
    ends = [ends_of(cell) or (cell, cell) for cell in cells]
    return {
        field: table.add_column(rows, table.title(column), (pair[index] for pair in ends))
        for index, field in enumerate(_ENDS)
    }


def _about_the_rest(table: Table, rows: Sequence[Row], wanted: Mapping[str, str]) -> Iterator[Fault]:
    """Ask about the weekdays beside a period, or the dates beside weekdays."""
    unused, settled = DayColumns(table, rows), {*table.columns, *wanted}
    yield from _about_numbered_days(table, rows, unused)
    if "weekdays" not in settled:
        yield from _about_weekdays(table, rows, unused)
    if settled.isdisjoint(_ENDS):
        for column in unused.dates()[:1]:
            field = "last_day" if _is_an_end(table, column) else "first_day"
            yield _ask(table, column, "may limit the days on which a flight runs", field, "read it as such")


def _about_weekdays(table: Table, rows: Sequence[Row], unused: DayColumns) -> Iterator[Fault]:
    for column in (*unused.weekdays(), *unused.doubtful_weekdays()):
        if chooses_rows(rows, column):
            yield _ask(table, column, "may hold days of the week", "weekdays", "read them, with 1 for Monday")
            return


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
    firsts, lasts = (table.column(rows, field, read) for field in _ENDS)
    periods = [sorted((first or date.min, last or date.max)) for first, last in zip(firsts, lasts, strict=True)]
    english = in_english(set(table.cells(rows, "weekdays"))) or {}
    weekdays = table.each(
        rows, "weekdays", table.cells(rows, "weekdays"), lambda c: read_weekdays(english.get(c, c)) if c else None
    )

    days = [window.start.date() + shift * DAY for shift in range(-2, (window.end - window.start).days + 3)]
    running = [
        (Row(row.number, list(row.cells)), day)
        for row, (first, last), own in zip(rows, periods, weekdays, strict=True)
        for day in days
        if first <= day <= last and (own is None or day.isoweekday() in own)
    ]
    dated = [row for row, _ in running]
    table.columns["date"] = table.add_column(dated, "Flight date", (day.isoformat() for _, day in running))
    table.sheet.warnings.append(
        f"Kept only the flights that run in the window, by {named}. Days are those of departure."
    )
    return dated


def questions(table: Table, rows: Sequence[Row], ends: Sequence[datetime | None]) -> Iterator[Fault]:
    """Ask about any unused column that looks like a calendar, unless it has the days that the flights now have."""
    unused = DayColumns(table, rows)
    dates = unused.dates()
    for column in dates:
        if not all(end.date() in possible_dates(row.get(column)) for row, end in zip(rows, ends, strict=True) if end):
            yield _ask(table, column, "holds dates that are not the flights' as read", "date", "read them")
            return
    if not dates:
        yield from list(_about_numbered_days(table, rows, unused)) or _about_weekdays(table, rows, unused)


def _about_numbered_days(table: Table, rows: Sequence[Row], unused: DayColumns) -> Iterator[Fault]:
    for column in unused.numbered_days():
        if (count := len({row.get(column) for row in rows})) > 1:
            yield Fault(
                Parameter("where"),
                f"{shown(table.title(column))} holds {count} days, but the file has no full dates. "
                f"Keep one day's rows, with where={table.reference(column)}:VALUE. "
                "If the column is about something else, add columns=date:.",
            )


def _ask(table: Table, column: int, holds: str, field: str, verb: str) -> Fault:
    return Fault(
        Parameter("columns"),
        f"{shown(table.title(column))} {holds}. "
        f"To {verb}, add columns={field}:{table.reference(column)}. "
        f"To keep only some rows, pass where={table.reference(column)}:VALUE. "
        f"If the column is about something else, add columns={field}:.",
    )
