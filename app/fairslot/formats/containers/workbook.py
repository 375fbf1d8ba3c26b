"""Spreadsheets: .xlsx, .xls and .ods.

Calamine parses the file, in a process of its own. It shows errors and uncalculated formulas as blanks, so the XML of an
.xlsx is searched for those as well.
"""

import marshal
import posixpath
import re
import subprocess
import sys
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from io import BytesIO
from pathlib import Path
from zipfile import ZipFile

from defusedxml.ElementTree import fromstring

from fairslot.core.errors import InvalidInputError
from fairslot.settings import Settings

from ..rows import UNCALCULATED, Sheet, fail, is_plain, rows_of

_ZIP, _OLD_EXCEL = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_DAMAGED = "This is not a workbook, or it is damaged or has a password. Save it as plain .xlsx or CSV."
_TOO_LARGE = "The sheet has too many cells. Delete the rows and columns that are not needed."
_LONGEST_SECONDS = 60

_SIGNS_OF_FORMULA_OR_ERROR = (b"f>", b'"e"', b"'e'")
_CELL = re.compile(rb"<(?:\w+:)?c ([^<>]*+)(?<!/)>((?:[^<]++|<(?!/?(?:\w+:)?c[ >]))*+)</")
_ADDRESS = re.compile(rb"""\br=["']([A-Z]{1,3})(\d{1,7})""")
_FORMULA = re.compile(rb"<(?:\w+:)?f[ >/]")
_VALUE = re.compile(rb"<(?:\w+:)?v>([^<]+)")

Marks = dict[tuple[int, int], str]
"""What to show in place of some cells, by row and column from 0."""


def is_workbook(data: bytes) -> bool:
    return data.startswith((_ZIP, _OLD_EXCEL))


def read_workbook(data: bytes, settings: Settings) -> list[Sheet]:
    """The sheets, with times and numbers written out as text and formulas as their saved values."""
    archive = _opened(data, settings) if data.startswith(_ZIP) else None
    with ThreadPoolExecutor(1) as pool:
        parsing = pool.submit(_parse, data)
        marks = _marks(archive) if archive else {}
        grids = parsing.result()

    for name, grid in grids.items():
        for (row, column), mark in marks.get(name, {}).items():
            with suppress(IndexError):
                grid[row] += [""] * (column + 1 - len(grid[row]))
                grid[row][column] = mark
    return [
        Sheet(rows_of(enumerate(grid, 1), plain=is_plain("".join(map("".join, grid)))), name)
        for name, grid in grids.items()
    ]


def _opened(data: bytes, settings: Settings) -> ZipFile:
    try:
        archive = ZipFile(BytesIO(data))
    except Exception:  # A damaged archive can make the zip and XML readers raise nearly anything.
        fail(_DAMAGED)
    if sum(member.file_size for member in archive.infolist()) > settings.max_workbook_bytes:
        fail(f"Unpacked, the workbook is over {settings.limit('max_workbook_bytes', 'bytes')}.")
    return archive


def _parse(data: bytes) -> dict[str, list[list[str]]]:
    command = [sys.executable, "-P", str(Path(__file__).with_name("workbook_worker.py"))]
    try:
        worker = subprocess.run(command, input=data, capture_output=True, timeout=_LONGEST_SECONDS, check=False)
    except subprocess.TimeoutExpired:
        fail(_TOO_LARGE)
    if worker.returncode:
        fail(_TOO_LARGE if re.search(rb"(?i)memory|cell limit", worker.stderr) else _DAMAGED)
    grids: dict[str, list[list[str]]] = marshal.loads(worker.stdout)
    return grids


def _marks(archive: ZipFile) -> dict[str, Marks]:
    """The cells of each sheet that hold an error or an uncalculated formula.

    The parser shows errors and formulas with no value as empty cells, which would pass for blanks.
    """
    try:
        if "xl/workbook.xml" not in archive.namelist():
            return {}
        book = fromstring(archive.read("xl/workbook.xml"))
        targets = {
            link.get("Id"): link.get("Target", "") for link in fromstring(archive.read("xl/_rels/workbook.xml.rels"))
        }
        is_pending = any(part.get("fullCalcOnLoad") in ("1", "true") for part in book.iterfind("{*}calcPr"))

        marks = {}
        for sheet in book.iterfind("{*}sheets/{*}sheet"):
            link = next(value for key, value in sheet.items() if key.endswith("}id"))
            xml = archive.read(posixpath.normpath(posixpath.join("/xl", targets[link]))[1:])
            if b"<!DOCTYPE" in xml[:2000]:
                fail(_DAMAGED)
            if any(sign in xml for sign in _SIGNS_OF_FORMULA_OR_ERROR):
                marks[sheet.get("name", "")] = _marks_in(xml, is_pending)
        return marks
    except InvalidInputError:
        raise
    except Exception:
        fail(_DAMAGED)


def _marks_in(xml: bytes, is_pending: bool) -> Marks:
    """The same for one sheet.

    A program that cannot calculate saves no value, or else 0 for all, and asks for a calculation on opening.
    """
    marks: Marks = {}
    formulas: dict[tuple[int, int], bytes] = {}
    for place, attributes, content in _cells(xml):
        value = match[1] if (match := _VALUE.search(content)) else b""
        if re.search(rb"""\bt=["']e["']""", attributes):
            marks[place] = value.decode()
        elif _FORMULA.search(content):
            formulas[place] = value
            if not value and not re.search(rb"""\bt=["'](inlineS|s)tr""", attributes):
                marks[place] = UNCALCULATED

    if is_pending and set(formulas.values()) <= {b"", b"0"}:
        marks |= dict.fromkeys(formulas, UNCALCULATED)
    return marks


def _cells(xml: bytes) -> Iterator[tuple[tuple[int, int], bytes, bytes]]:
    for attributes, content in (match.groups() for match in _CELL.finditer(xml)):
        if address := _ADDRESS.search(attributes):
            column = sum((letter - ord("A") + 1) * 26**power for power, letter in enumerate(reversed(address[1])))
            yield (int(address[2]) - 1, column - 1), attributes, content
