"""A table as every kind of file is reduced to it: numbered rows of trimmed text."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from datetime import date
from typing import NoReturn

from fairslot.core.errors import Fault, InvalidInputError
from fairslot.schemas.faults import Cell, Parameter

UNCALCULATED = "#UNCALCULATED"
"""Stands for a formula whose value was never saved."""
_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u200e\u200f\x1a")) | dict.fromkeys((0xA0, 0x202F), " ")
_KEPT_AS_TEXT = re.compile(r"""^(?:="(.*)"|'([^']*)'?)$""")


@dataclass(slots=True)
class Row:
    """One row of a file, with its number there."""

    number: int
    cells: list[str]

    def get(self, column: int | None) -> str:
        return self.cells[column] if column is not None and column < len(self.cells) else ""


@dataclass
class Sheet:
    """The rows that are not empty, to be read once. Reading them may add to `warnings`."""

    rows: Iterator[Row]
    name: str = ""
    warnings: list[str] = field(default_factory=list)
    left_out: Counter[str] = field(default_factory=Counter)
    """How many rows were not read as flights, by the reason."""
    day: date | None = None
    """The date that the file gives for itself."""
    guessed_encoding: str | None = None
    aligned: bool = False
    """Cells are parted by spaces, so a missing one would shift the rest."""


def clean(cell: str) -> str:
    """Trim a cell, and undo the ways in which spreadsheets mark one as text."""
    cell = (cell if cell.isascii() and "\x1a" not in cell else cell.translate(_INVISIBLE)).strip()
    if cell.startswith(("=", "'")) and (match := _KEPT_AS_TEXT.match(cell)):
        return (match[1] or match[2] or "").strip()
    return cell


def is_plain(text: str) -> bool:
    """Whether trimming is all that its cells need. Asking once for a file takes a third off the time to read it."""
    marks = ("=", "'", "\x1a") if text.isascii() else ("=", "'", *map(chr, _INVISIBLE))
    return not any(mark in text for mark in marks)


def rows_of(numbered: Iterable[tuple[int, Iterable[str]]], *, plain: bool = False) -> Iterator[Row]:
    """The rows that are not empty, with their cells trimmed."""
    tidy = str.strip if plain else clean
    for number, raw in numbered:
        cells = list(map(tidy, raw))
        while cells and not cells[-1]:
            cells.pop()
        if cells:
            yield Row(number, cells)


def fail(detail: str, *, row: int | None = None, parameter: str | None = None) -> NoReturn:
    """Refuse the file for one reason."""
    place = Cell(row) if row else Parameter(parameter) if parameter else ()
    raise InvalidInputError([Fault(place, detail)])


def shown(text: str) -> str:
    """A cell as a message quotes it."""
    return repr(text if len(text) <= 40 else f"{text[:40]}…")
