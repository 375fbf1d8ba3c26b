"""The date of each row, from a column of dates, or from a year, a month and a day."""

from collections.abc import Sequence
from datetime import date, timedelta
from functools import partial

from ..cells import values
from ..cells.day_and_zone import DAY
from ..cells.time_text import read_date, read_time
from ..containers.tables import Table, plain
from ..rows import Row
from . import zones
from .headers import DEPARTURE, meanings, twins

PARTS = ("year", "month", "day")
_MOST_BEHIND_UTC = timedelta(hours=10, minutes=30)
"""Hawaii is 10 hours behind, and New Zealand in summer is 13 ahead."""


def has_parts(table: Table) -> bool:
    return table.columns.keys() >= set(PARTS)


def said_again(table: Table, rows: Sequence[Row]) -> set[date | None]:
    """The dates that a file gives in parts too. They show the order of day and month in its column of dates."""
    if "date" in table.columns and has_parts(table):
        return set(map(values.or_none(_from_parts), set(_parts(table, rows))))
    return set()


def is_of_departure(table: Table, times: Sequence[str]) -> bool:
    """Whether a row's date is that of its departure. `times` are the fields of its times."""
    name = plain(table.name("date")) if "date" in table.columns else ""
    return zones.is_timetable(table) or name in ("flightdate", "fldate", "dof") or _is_local(table, times)


def of_arrival(table: Table, end: str) -> int | None:
    """The column that dates the arrivals themselves, if the file is read with dates and has one."""
    if {"date", end} <= table.columns.keys() and "arrival" in meanings(table.name(end)):
        own = (n for n, title in enumerate(table.titles) if meanings(title) - {"scheduled"} == {"arrival", "date"})
        return next(own, None)
    return None


def read(table: Table, rows: Sequence[Row], times: Sequence[str], order: str | None) -> Sequence[date | None]:
    """Each row's date, in the zone of its times."""
    if "date" not in table.columns:
        return table.each(rows, "day", _parts(table, rows), _from_parts) if has_parts(table) else [None] * len(rows)

    def day(cell: str) -> date:
        is_icao = len(cell) == 6 and cell.isdecimal() and plain(table.name("date")) == "dof"  # YYMMDD
        return read_date(f"20{cell}" if is_icao else values.require_value(cell), order)

    days = table.each(rows, "date", table.cells(rows, "date"), day)
    return _in_utc(table, rows, days, order) if _is_local(table, times) else days


def _parts(table: Table, rows: Sequence[Row]) -> list[tuple[str, ...]]:
    return list(zip(*(table.cells(rows, part) for part in PARTS), strict=True))


def _from_parts(parts: tuple[str, ...]) -> date:
    return read_date("-".join(str(values.whole(part)) for part in parts), None)


def _is_local(table: Table, times: Sequence[str]) -> bool:
    """Whether the date is a local one, beside times in UTC."""
    is_local = "date" in table.columns and zones.says_local(table.name("date"))
    return is_local and all(zones.says_utc(table.name(field)) for field in times)


def _in_utc(table: Table, rows: Sequence[Row], days: Sequence[date | None], order: str | None) -> Sequence[date | None]:
    """The day of each departure in UTC, which its twin in local time shows."""
    others = twins(table, DEPARTURE) if DEPARTURE in table.columns else []
    local = next((column for column in others if zones.says_local(table.title(column))), None)
    if local is None:
        doubt = f"{table.name('date')} is local, and the times are in UTC. A flight near midnight may be a day out."
        table.ask("after_midnight", doubt, same_day="take each date as the one in UTC")
        return days

    written = values.or_none(partial(read_time, numbers="hhmm", order=order))

    def shifted(day: date | None, row: Row) -> date | None:
        utc, own = written(row.get(table.columns[DEPARTURE])), written(row.get(local))
        return day + (own.clock - utc.clock + _MOST_BEHIND_UTC) // DAY * DAY if day and utc and own else day

    return list(map(shifted, days, rows))
