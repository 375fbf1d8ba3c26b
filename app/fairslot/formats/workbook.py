"""Excel workbooks (.xlsx)."""

import re
from collections.abc import Iterator
from datetime import datetime, time, timedelta
from io import BytesIO
from itertools import repeat
from typing import Any
from warnings import catch_warnings
from zipfile import ZipFile

from ..core.errors import InvalidInputError
from ..settings import Settings
from .rows import Sheet, fail, rows_of

UNCALCULATED = "#UNCALCULATED"
"""Stands for a formula whose value was never saved."""

_VALUELESS_FORMULA = re.compile(rb"</f>(?:<v ?/>|<v></v>)?</c>")
_MOST_CELLS = 20_000_000
_MOST_ROWS = 1 << 20
_DAMAGED = "This zip file is not an .xlsx workbook, or it is damaged. Save it again as .xlsx or CSV."


def read_workbook(data: bytes, settings: Settings) -> list[Sheet]:
    """The sheets, with times and numbers written out as text and formulas as their saved values."""
    from openpyxl import load_workbook

    try:
        with ZipFile(BytesIO(data)) as archive, catch_warnings(action="ignore"):
            if sum(member.file_size for member in archive.infolist()) > settings.max_workbook_bytes:
                fail(f"Unpacked, the workbook is over {settings.limit('max_workbook_bytes', 'bytes')}.")
            values = load_workbook(BytesIO(data), read_only=True, data_only=True, keep_links=False).worksheets
            formulas: list[Any] = [None] * len(values)
            if any(_VALUELESS_FORMULA.search(archive.read(n)) for n in archive.namelist() if "sheets/" in n):
                formulas = load_workbook(BytesIO(data), read_only=True, keep_links=False).worksheets
    except InvalidInputError:
        raise
    except Exception:  # A damaged archive can make the zip and XML readers raise nearly anything.
        fail(_DAMAGED)
    return [Sheet(rows_of(_cells(v, f)), v.title) for v, f in zip(values, formulas, strict=True)]


def _cells(values: Any, formulas: Any) -> Iterator[tuple[int, list[str]]]:
    def rows(sheet: Any) -> Any:
        sheet.reset_dimensions()  # Some programs write a size that is too small.
        return sheet.iter_rows(values_only=True)

    cells = 0
    try:
        pairs = zip(rows(values), repeat(()) if formulas is None else rows(formulas), strict=False)
        for number, (row, sources) in enumerate(pairs, 1):
            if (cells := cells + len(row)) > _MOST_CELLS or number > _MOST_ROWS:
                fail("The sheet has too many cells. Delete the rows and columns that are not needed.")
            texts = [_text(value) for value in row]
            for column, source in enumerate(sources):
                if source is not None and row[column] is None:
                    texts[column] = UNCALCULATED
            yield number, texts
    except InvalidInputError:
        raise
    except Exception:
        fail(_DAMAGED)


def _text(value: object) -> str:
    # Spreadsheets keep times as fractions of a day, so 23:35 may come back as 23:34:59.999.
    if isinstance(value, datetime):
        if value.year > 1904:
            return (value + timedelta(seconds=0.5)).isoformat(" ", "seconds")
        value = value - datetime(min(value.year, 1904), 1, 1) + timedelta(days=value.year < 1904)
    if isinstance(value, time):
        value = datetime.combine(datetime.min, value) - datetime.min
    if isinstance(value, timedelta):
        minutes, seconds = divmod(round(value.total_seconds()), 60)
        return f"{minutes // 60}:{minutes % 60:02}:{seconds:02}"
    if isinstance(value, float) and value.is_integer():
        return str(int(value))
    return "" if value is None else str(value)
