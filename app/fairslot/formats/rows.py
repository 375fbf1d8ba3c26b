"""A table as every kind of file is reduced to it: numbered rows of trimmed text."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from datetime import date
from typing import NamedTuple, NoReturn

from ..core.errors import Fault, InvalidInputError
from ..schemas.faults import Cell, Parameter

_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u200e\u200f\x1a")) | dict.fromkeys((0xA0, 0x202F), " ")
_KEPT_AS_TEXT = re.compile(r"""^(?:="(.*)"|'([^']*)'?)$""")


class Row(NamedTuple):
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


def rows_of(numbered: Iterable[tuple[int, Iterable[str]]]) -> Iterator[Row]:
    for number, raw in numbered:
        cells = [clean(cell) for cell in raw]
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
