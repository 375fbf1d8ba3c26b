"""Text in the style of the FAA's Aggregate Demand List, read by its column names.

A line that starts with `#` and holds ACID is the header, and cells are parted by spaces. Only the first list of flights
is read.
"""

import re
from collections.abc import Iterator
from contextlib import suppress
from datetime import date

from ..rows import Row, Sheet, fail, rows_of
from .delimited import lines_of

_HEADER = re.compile(r"(?:^|\r)[ \t]*#(?:\w*[ \t\xa0]++){0,200}ACID[ \t\xa0]+\w", re.MULTILINE | re.IGNORECASE)
_DATE = re.compile(r":Date:\s*(\d\d?)/(\d\d?)/(\d{4})")


def is_adl(text: str) -> bool:
    return bool(_HEADER.search(text, 0, 1_000_000))


def read_adl(text: str) -> Sheet:
    warnings: list[str] = []
    sheet = Sheet(_first_list(text, warnings), warnings=warnings, aligned=True)
    if match := _DATE.search(text):
        with suppress(ValueError):
            sheet.day = date(int(match[3]), int(match[1]), int(match[2]))
    return sheet


def _first_list(text: str, warnings: list[str]) -> Iterator[Row]:
    """The header and the flights under it. Later lists, such as departures, are counted and left."""
    header: Row | None = None
    declared: Row | None = None
    flights = others = 0
    ended = False

    for row in rows_of(enumerate((line.split() for line in lines_of(text)), 1)):
        first = row.cells[0].upper()
        if first.startswith("#") and header is None and is_adl(" ".join(row.cells)):
            header = Row(row.number, " ".join(row.cells)[1:].split())
            yield header
        elif header is None or first.startswith((":", "#")):
            continue
        elif first.startswith(("START_", "END_")):
            ended = flights > 0
        elif len(row.cells) == 2 and first.replace("_", "").isalpha() and row.cells[1].isdecimal():
            ended = ended or flights > 0 or declared is not None
            declared = declared if ended else row
        elif ended:
            others += len(row.cells) > 2
        else:
            flights += 1
            yield row

    if declared and declared.cells[1].lstrip("0") != str(flights).lstrip("0"):
        fail(f"This line announces {declared.cells[1][:12]} flights, but {flights} follow.", row=declared.number)
    if others:
        warnings.append(f"Only the first list of flights was read; {others} rows of later blocks were left out.")
