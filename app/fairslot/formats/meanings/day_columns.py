"""Finds the unused columns that say on which days a row's flight runs: dates, periods and weekdays.

They are known by their cells, and one odd cell does not hide them. A header only settles what the cells leave open.
"""

import re
from collections.abc import Callable, Sequence

from ..cells.time_text import possible_dates
from ..cells.values import or_none
from ..cells.weekdays import EVERY_DAY, are_initials, in_english, plain_weekdays, read_weekdays
from ..containers.tables import Table, plain
from ..rows import Row
from .headers import meanings

_BETWEEN = re.compile(r"\s+[^\W\d]+\s+|[\W_]+")
_NUMBER = re.compile(r"[\d.,]{,7}")
_CODE_LENGTH = 2


class DayColumns:
    """The unused columns of one table, by what they say about days."""

    def __init__(self, table: Table, rows: Sequence[Row]) -> None:
        self._table = table
        self._cells = {n: cells for n, cells in table.unread_cells(rows).items() if "other" not in self._said(n)}

    def _said(self, column: int) -> set[str]:
        return meanings(self._table.title(column))

    def _mostly(self, column: int, test: Callable[[str], object]) -> bool:
        return 2 * sum(bool(test(cell)) for cell in self._cells[column]) >= len(self._cells[column])

    def dates(self) -> list[int]:
        """A spreadsheet's date is a bare number, so that counts only under a header that says date."""
        return [
            n
            for n in self._cells
            if not self._mostly(n, ends_of)
            and self._mostly(n, possible_dates if "date" in self._said(n) else _is_a_date)
        ]

    def ranges(self) -> list[int]:
        """Periods with both ends in one cell."""
        return [column for column in self._cells if self._mostly(column, ends_of)]

    def weekdays(self) -> list[int]:
        """Those that leave no doubt. FR and TH are also airlines and countries, so they need a header."""

        def are_plain(column: int, cells: set[str]) -> bool:
            days = list(map(plain_weekdays, cells))
            is_headed = "weekday" in self._said(column) or plain(self._table.title(column)) == "day"
            return None not in days and any(days) and (is_headed or max(map(len, cells)) > _CODE_LENGTH)

        return [column for column, cells in self._cells.items() if are_plain(column, cells)]

    def doubtful_weekdays(self) -> list[int]:
        """Those with bare digits, odd cells or another language, whose header or cells still say weekdays."""

        def says_weekdays(cell: str) -> bool:
            return _days_in(cell) == EVERY_DAY or len(plain_weekdays(cell) or ()) > 1

        plain_ones = set(self.weekdays())
        return [
            column
            for column, cells in self._cells.items()
            if column not in plain_ones
            if in_english(cells)
            or are_initials(cells)
            or (any(map(says_weekdays, cells)) and self._mostly(column, _days_in))
            or "weekday" in self._said(column)
        ]

    def numbered_days(self) -> list[int]:
        """Days of the month, or of a trip, which cannot be placed without a year and a month."""
        return [column for column in self._cells if plain(self._table.title(column)) in ("day", "dayofmonth")]

    def has_single_days(self, column: int) -> bool:
        return all(len(_days_in(cell) or ()) == 1 for cell in self._cells[column])


def chooses_rows(rows: Sequence[Row], column: int) -> bool:
    """Whether a column of weekdays rules any flight out. One that is all Daily, or all Friday, does not."""
    days = {_days_in(cell) or cell for cell in {row.get(column) for row in rows} if cell}
    return len(days) > 1 or any(1 < len(each) < len(EVERY_DAY) for each in days if not isinstance(each, str))


_days_in = or_none(read_weekdays)


def _is_a_date(cell: str) -> bool:
    return not _NUMBER.fullmatch(cell) and bool(possible_dates(cell))


def ends_of(cell: str) -> tuple[str, str] | None:
    """The two dates of a period in one cell, whatever parts them."""
    halves = ((cell[: mark.start()], cell[mark.end() :]) for mark in _BETWEEN.finditer(cell[:50]) if mark.start() > 5)
    return next((ends for ends in halves if all(_is_a_date(end) and ":" not in end for end in ends)), None)
