"""Finds the table in a file of any kind, and the column of each field.

1. Tell the kind of file from its bytes, and read its sheets.
2. Choose the sheet, and the row in it, that have the most known headers.
3. Match headers to fields, after any that the caller named with `columns=`.
"""

import re
from collections.abc import Callable, Mapping
from functools import partial
from itertools import chain, islice

from fairslot.schemas.files import TableOptions
from fairslot.settings import Settings

from ..cells.day_and_zone import Window
from ..rows import Row, Sheet, fail, shown
from .adl import is_adl, read_adl
from .decoding import decode
from .delimited import read_delimited
from .documents import is_json, parse_json, read_records
from .so6 import is_so6, read_so6
from .ssim import is_ssim, read_ssim
from .tables import Table, pairs_of, plain
from .workbook import is_workbook, read_workbook

Headers = Mapping[str, tuple[str, ...]]
"""For each field, its usual headers in order of preference. Equally good ones share a string."""

_HEADER_WITHIN = 50
_OTHER_KINDS = {
    r"<[?!\w]": "XML or HTML",
    r"(SCR|SIR|SAL|SHL|SMA|SAQ|GCR|SSM|ASM|MVT)[ \t]*[\r\n]": "an IATA message",
    r"\((FPL|CHG|DLA|CNL)-|-TITLE ": "a flight plan message",
}
_NOT_MINUTES = re.compile(r"[\W_](h|hrs?|hours?|s|secs?|seconds?)([\W_]|$)", re.IGNORECASE)


def open_table(
    data: bytes, headers: Headers, options: TableOptions, settings: Settings, window: Window | None = None
) -> Table:
    """Find the table in a file.

    Raises `InvalidInputError` if the file has no table, or several. `window` chooses the days of a seasonal schedule.
    """
    wanted = dict(pairs_of(options.columns, "columns"))
    for field in wanted.keys() - headers.keys():
        fail(f"There is no field {shown(field)}. The fields are {', '.join(headers)}.", parameter="columns")
    known = {name for tiers in headers.values() for tier in tiers for name in tier.split()}
    known |= {plain(name) for name in wanted.values() if name and not name.lstrip("@").isdecimal()}

    known_headers = partial(_count_known, known)

    sheet, top = _likely_sheet(_sheets(data, options, settings, window, known), known_headers)
    header = _header_in(top, known_headers)
    sheet.rows = chain(top[top.index(header) + 1 :] if header else top, sheet.rows)

    table = Table(sheet, header, {}, [])
    table.columns = {field: table.find(name, "columns", field) for field, name in wanted.items() if name}
    _recognise(table, {field: tiers for field, tiers in headers.items() if field not in wanted})
    if "max_delay_minutes" in table.columns and _NOT_MINUTES.search(name := table.name("max_delay_minutes")):
        fail(f"{shown(name)} is not in minutes. Convert it, or leave it out with columns=max_delay_minutes:.")
    return table


def _sheets(
    data: bytes, options: TableOptions, settings: Settings, window: Window | None, known: set[str]
) -> list[Sheet]:
    if is_workbook(data):
        return _named(read_workbook(data, settings), options.sheet)

    text, guessed = decode(data, options.encoding)
    if is_json(text):
        sheets = read_records(parse_json(text, settings))
        sheets = _named(sheets, options.sheet) if len(sheets) > 1 else sheets
    elif is_ssim(text):
        sheets = [read_ssim(text, window)]
    elif is_so6(text):
        sheets = [read_so6(text)]
    else:
        _require_a_table(text, known)
        sheets = [read_adl(text) if is_adl(text) else read_delimited(text, partial(_count_known, known))]

    for sheet in sheets:
        sheet.guessed_encoding = guessed
    return sheets


def _count_known(known: set[str], row: Row) -> int:
    return len(known.intersection(map(plain, row.cells[:500])))


def _likely_sheet(sheets: list[Sheet], known_headers: Callable[[Row], int]) -> tuple[Sheet, list[Row]]:
    """The one sheet that has known headers, with its first rows."""
    starts = [(sheet, top) for sheet in sheets if (top := list(islice(sheet.rows, _HEADER_WITHIN)))]
    if not starts:
        fail("The file has no rows.")

    likely = [(sheet, top) for sheet, top in starts if max(map(known_headers, top)) > 1] or starts
    if len(likely) > 1:
        offers = (f"For {shown(sheet.name)}, pass sheet={sheets.index(sheet) + 1}." for sheet, _ in likely[:20])
        fail(f"Several sheets could hold the table. {' '.join(offers)}", parameter="sheet")

    sheet, top = likely[0]
    if len(starts) > 1:
        sheet.warnings.append(f"Read the sheet {shown(sheet.name)}; the others have no known headers.")
    return sheet, top


def _header_in(top: list[Row], known_headers: Callable[[Row], int]) -> Row | None:
    if top[0].number == 0:  # A reader made it, from the names of a record's fields.
        return top[0]
    best = max(top, key=known_headers)
    if known_headers(best) >= min(2, len(best.cells)):
        return best
    # Unknown headers still show themselves: rows of data have digits. Beside a known one, as in icao24, a few may.
    first = next((row for row in top if len(row.cells) > 1), top[0])
    digits = r"(^|,)\W*\d|\d{3}" if known_headers(first) else r"\d"
    return None if re.search(digits, ",".join(first.cells)) else first


def _require_a_table(text: str, known: set[str]) -> None:
    """Refuse text of a kind that is not read, and a table on one line.

    A table that lost its line breaks would read as a header with no rows, and empty the list that it replaces.
    """
    for start, kind in _OTHER_KINDS.items():
        if re.match(start, text[:1000].lstrip()):
            fail(f"This file is {kind}. Fairslot reads CSV, workbooks, JSON, SSIM chapter 7, so6 and ADL-style text.")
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
    names = [plain(cell) for cell in table.header.cells] if table.header else []
    taken = set(table.columns.values())
    for field, tiers in headers.items():
        for tier in tiers:
            if found := [i for i, name in enumerate(names) if name in tier.split() and i not in taken]:
                table.columns[field] = found[0]
                if len(found) > 1:
                    table.ties[field] = found
                break
