"""Finds the table in a file of any kind, and the column of each field."""

import re
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from itertools import chain, islice
from typing import TypeVar

from ..core.errors import Fault, counted, refuse
from ..schemas.faults import MAX_FAULTS, Cell, Parameter
from ..schemas.files import TableOptions
from ..settings import Settings
from .adl import is_adl, read_adl
from .decoding import decode
from .delimited import read_delimited
from .documents import is_json, parse_json, read_records
from .rows import Row, Sheet, fail, shown
from .values import require_value
from .workbook import read_workbook

T = TypeVar("T")

Headers = Mapping[str, tuple[str, ...]]
"""For each field, its usual headers in order of preference. Equally good ones share a string."""

_HEADER_WITHIN = 50
_NOTE = re.compile(r"#|//|(grand )?total\b|\S+\s+\S|[-=_*+]{3}", re.IGNORECASE)
_TOTAL = re.compile(r"((\S+ )?(sub-?)?totals?|sum):?", re.IGNORECASE)
_NOT_MINUTES = re.compile(r"[\W_](h|hrs?|hours?|s|secs?|seconds?)([\W_]|$)", re.IGNORECASE)
_REMARK = re.compile(r"\(.*\)|\[.*\]|[\s_](utc|z|gmt|local)$")


def plain(header: str) -> str:
    """A header without case, punctuation or a remark such as "(UTC)"."""
    header = header[:100].casefold()
    return re.sub(r"[\W_]", "", _REMARK.sub("", header) or header)


def pairs_of(text: str | None, parameter: str) -> list[tuple[str, str]]:
    """The parts of `a:b,c:d`."""
    parts = [part.partition(":") for part in (text or "").split(",") if part.strip()]
    if not all(colon for _, colon, _ in parts):
        fail(f"Write {parameter} as name:value pairs, separated by commas.", parameter=parameter)
    return [(name.strip(), value.strip()) for name, _, value in parts]


@dataclass
class Table:
    sheet: Sheet
    header: Row | None
    columns: dict[str, int]
    faults: list[Fault]

    def name(self, field: str) -> str:
        """What the file calls a field's column."""
        column = self.columns[field]
        return (self.header.get(column)[:64] if self.header else "") or str(column + 1)

    def find(self, name: str, parameter: str) -> int:
        """A column by its header, or by its number from 1."""
        cells = self.header.cells if self.header else []
        exact = [i for i, cell in enumerate(cells) if cell.casefold() == name.casefold()]
        found = exact or [i for i, cell in enumerate(cells) if plain(cell) == plain(name) != ""]
        if len(found) == 1:
            return found[0]
        if not found and re.fullmatch(r"[1-9][0-9]{0,4}", name):
            return int(name) - 1
        what = "Several columns are" if found else "No column is"
        fail(f"{what} called {shown(name)}. {self.describe_headers()} A number works too.", parameter=parameter)

    def describe_headers(self) -> str:
        if not self.header:
            return "No header row was recognised."
        return f"The headers are {', '.join(shown(cell) for cell in self.header.cells[:30])}."

    def add_fault(self, row: Row, field: str, detail: str) -> None:
        self.faults.append(Fault(Cell(row.number, self.name(field) if field in self.columns else ""), detail))

    def read(self, row: Row, field: str, convert: Callable[[str], T]) -> T | None:
        """A field's value, or None after adding a fault. `convert` raises ValueError with the sentence."""
        cell = row.get(self.columns.get(field))
        try:
            require_value(cell)
            if (guess := self.sheet.guessed_encoding) and not cell.isascii():
                raise ValueError(
                    f"The file does not name its encoding. If this is {shown(cell)}, pass encoding={guess}."
                )
            return convert(cell)
        except ValueError as error:
            self.add_fault(row, field, str(error))
            return None

    def rows(self) -> Iterator[Row]:
        """The rows of data. Notes, totals and repeats of the header are skipped with a warning."""
        skipped: list[int] = []
        width = len(self.header.cells) if self.header else None
        for row in self.sheet.rows:
            if (self.header and row.cells == self.header.cells) or self._is_note(row):
                skipped.append(row.number)
            elif width and (len(row.cells) > width or (self.sheet.aligned and len(row.cells) < width)):
                self.add_fault(row, "", f"This row has {len(row.cells)} cells, but the header has {width}.")
            else:
                yield row
            if len(self.faults) > MAX_FAULTS:
                refuse(self.faults)
        if skipped:
            listed = ", ".join(map(str, skipped[:10])) + (", …" if len(skipped) > 10 else "")
            self.sheet.warnings.append(f"Skipped {counted(len(skipped), 'row')} of notes, totals or headers: {listed}.")

    def _is_note(self, row: Row) -> bool:
        first = row.cells[0]
        if _TOTAL.fullmatch(first):
            return True
        if not any(map(str.isalnum, first)) and not any(map(str.isalnum, "".join(row.cells))):
            return True
        if first.startswith(("# ", "//")) or first == "#":
            return True
        # A lone cell is a note only if it reads like one: a lone call sign is a row that lost its time.
        is_lone = len(row.cells) == 1 and len(self.columns) > 1
        return is_lone and bool(_NOTE.match(first)) and not re.match(r"[A-Za-z]{1,3}\d\w*[\s,;|]", first)


def open_table(data: bytes, headers: Headers, options: TableOptions, settings: Settings) -> Table:
    """Raises `InvalidInputError` if the file has no table, or more than one way to read it."""
    wanted = dict(pairs_of(options.columns, "columns"))
    for field in wanted.keys() - headers.keys():
        fail(f"There is no field {shown(field)}. The fields are {', '.join(headers)}.", parameter="columns")
    known = {name for tiers in headers.values() for tier in tiers for name in tier.split()}
    known |= {plain(name) for name in wanted.values() if name and not name.isdecimal()}

    def known_headers(row: Row) -> int:
        return len(known.intersection(map(plain, row.cells[:500])))

    if data.startswith(b"PK\x03\x04"):
        sheets = _named(read_workbook(data, settings), options.sheet)
    else:
        text, guessed = decode(data, options.encoding)
        if is_json(text):
            sheets = [read_records(parse_json(text, settings))]
        else:
            _require_lines(text, known)
            sheets = [read_adl(text) if is_adl(text) else read_delimited(text, known_headers)]
        sheets[0].guessed_encoding = guessed

    starts = [(sheet, top) for sheet in sheets if (top := list(islice(sheet.rows, _HEADER_WITHIN)))]
    if not starts:
        fail("The file has no rows.")
    likely = [(sheet, top) for sheet, top in starts if max(map(known_headers, top)) > 1] or starts
    if len(likely) > 1:
        names = ", ".join(shown(sheet.name) for sheet, _ in likely[:20])
        fail(f"Several sheets could hold the table: {names}. Pass sheet= to choose one.", parameter="sheet")
    sheet, top = likely[0]
    if len(starts) > 1:
        sheet.warnings.append(f"Read the sheet {shown(sheet.name)}; the others have no known headers.")

    header: Row | None = max(top, key=known_headers)
    if header and known_headers(header) < min(2, len(header.cells)):
        # Unknown headers still show themselves: rows of data have digits.
        first = next((row for row in top if len(row.cells) > 1), top[0])
        header = None if re.search(r"\d", "".join(first.cells)) else first
    sheet.rows = chain(top[top.index(header) + 1 :] if header else top, sheet.rows)
    table = Table(sheet, header, {}, [])
    table.columns = {field: table.find(name, "columns") for field, name in wanted.items() if name}
    _recognise(table, {field: tiers for field, tiers in headers.items() if field not in wanted})
    if "max_delay_minutes" in table.columns and _NOT_MINUTES.search(name := table.name("max_delay_minutes")):
        fail(f"{shown(name)} is not in minutes. Convert it, or leave it out with columns=max_delay_minutes:.")
    return table


def _require_lines(text: str, known: set[str]) -> None:
    """A table that lost its line breaks would read as a header with no rows, and empty the list that it replaces."""
    cells = re.split(r"[,;\t|]", text[:2000])
    if not re.search(r"[\r\n]", text) and known.intersection(map(plain, cells)) and re.search(r"\d", text):
        fail("The header and the rows are all on one line. With curl, send a file by -T or --data-binary, not -d.")


def _named(sheets: list[Sheet], name: str | None) -> list[Sheet]:
    if name is None:
        return sheets
    found = [sheet for sheet in sheets if sheet.name.strip().casefold() == name.strip().casefold()]
    if found := found or [sheet for number, sheet in enumerate(sheets, 1) if str(number) == name]:
        return found
    names = ", ".join(shown(sheet.name) for sheet in sheets[:20])
    fail(f"There is no sheet {shown(name)}. The sheets are {names}.", parameter="sheet")


def _recognise(table: Table, headers: Headers) -> None:
    cells, taken, faults = table.header.cells if table.header else [], set(table.columns.values()), []
    names = [plain(cell) for cell in cells]
    for field, tiers in headers.items():
        for tier in tiers:
            if found := [i for i, name in enumerate(names) if name in tier.split() and i not in taken]:
                table.columns[field] = found[0]
                if len(found) > 1:
                    choices = " and ".join(f"{shown(cells[i])} (column {i + 1})" for i in found[:5])
                    detail = f"{choices} could each be {field}. Choose one, as in columns={field}:{found[0] + 1}."
                    faults.append(Fault(Parameter("columns"), detail))
                break
    refuse(faults)
