"""CSV, TSV and columns aligned with spaces.

Each separator is tried on the first rows, and the one that makes the best table is used for the whole file.
"""

import csv
import re
from collections import Counter
from collections.abc import Callable, Iterator
from io import StringIO
from itertools import islice

from ..rows import Row, Sheet, fail, is_plain, rows_of

_SEPARATORS: list[str | re.Pattern[str]] = ["\t", ";", ",", "|", re.compile(r"\s{2,}"), re.compile(r"\s+")]
_LINE_BREAK = re.compile(r"[\r\n]")
_DECLARED = re.compile(r'"?sep=([^\w"\r\n])"?[,;\t]*(?=[\r\n])', re.IGNORECASE)
_LONGEST_LINE = 100_000
_SAMPLE_ROWS = 60


def lines_of(text: str) -> list[str]:
    lines = StringIO(text, newline="").readlines()
    if len(text) > _LONGEST_LINE and max(map(len, lines)) > _LONGEST_LINE:
        number = next(number for number, line in enumerate(lines, 1) if len(line) > _LONGEST_LINE)
        fail(f"This line is longer than {_LONGEST_LINE:,} characters, so it is not a row of a table.", row=number)
    return lines


def read_delimited(text: str, known_headers: Callable[[Row], int]) -> Sheet:
    """The rows of a text file.

    The separator is the one that reveals the most known headers, and then the most even rows. Spaces do not compete
    with a mark that does both, as they would find `Date` in `Eff Date`.
    """
    if declared := _DECLARED.match(text):
        return Sheet(_split(text[declared.end() :], declared[1]))

    start = "".join(lines_of(text[:_LONGEST_LINE])[: 10 * _SAMPLE_ROWS])

    def merit(separator: str | re.Pattern[str]) -> tuple[bool, int, bool, int, int]:
        sample = list(islice(_split(start, separator, strict=False), _SAMPLE_ROWS))
        widths = Counter(len(row.cells) for row in sample if len(row.cells) > 1)
        width, rows = widths.most_common(1)[0] if widths else (0, 0)
        known = max((known_headers(row) for row in sample if len(row.cells) > 1), default=0)
        is_even = isinstance(separator, str) and rows * 2 > len(sample)
        return is_even and known > 1, known if known > 1 else 0, is_even, rows, width

    best = max(_SEPARATORS, key=merit)
    return Sheet(_split(text, best), aligned=not isinstance(best, str))


def _split(text: str, separator: str | re.Pattern[str], *, strict: bool = True) -> Iterator[Row]:
    if not isinstance(separator, str):
        yield from rows_of(enumerate((separator.split(line.strip()) for line in lines_of(text)), 1))
        return
    reader = csv.reader(lines_of(text), delimiter=separator, skipinitialspace=True)
    has_quotes = strict and '"' in text
    try:
        for row in rows_of(enumerate(reader, 1), plain=is_plain(text)):
            # A quote that is never closed swallows the rows after it, which would lose flights unseen.
            if has_quotes and _LINE_BREAK.search("".join(row.cells)):
                _check_line_breaks(row, separator)
            yield row
    except csv.Error as error:
        fail(f"The file is not valid CSV: {error}.", row=reader.line_num)


def _check_line_breaks(row: Row, separator: str) -> None:
    for cell in row.cells:
        if any(line.count(separator) >= max(len(row.cells) - 1, 2) for line in cell.splitlines()[1:]):
            fail("A quotation mark opens here and takes in the rows after it. Close or remove it.", row=row.number)
