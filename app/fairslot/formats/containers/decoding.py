"""Turns a file's bytes into text, whatever its encoding."""

import codecs
from typing import NamedTuple

from ..rows import fail

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
# Only code pages in which ASCII is itself, so that a wrong guess cannot change a code or a time.
_CODE_PAGES = ["cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "cp850", "mac_roman", "cp932", "gbk", "cp949"]
_NOT_TABLES = {
    b"%PDF": "a PDF",
    b"\x1f\x8b": "compressed with gzip",
}


class Text(NamedTuple):
    text: str
    guessed_encoding: str | None


def decode(data: bytes, encoding: str | None) -> Text:
    """The text of a file.

    A byte-order mark wins, then `encoding`, then UTF-8; only after those is a code page guessed.
    """
    for start, kind in _NOT_TABLES.items():
        if data.startswith(start):
            fail(f"This file is {kind}. Save it as plain .xlsx or CSV.")

    known = next((name for mark, name in _MARKS if data.startswith(mark)), encoding or _unmarked_utf16(data))
    guessed = None
    try:
        text = data.decode(known or "utf-8")
        text.encode()  # A few codecs let lone surrogates through.
    except UnicodeError as error:
        if known:
            fail(f"The file is not valid {known}: {getattr(error, 'reason', error)}.", parameter="encoding")
        guessed = _code_page(data)
        text = data.decode(guessed, errors="replace")
    except (LookupError, ValueError):
        fail(f"There is no text encoding {encoding!r}. Try utf-8 or cp1252.", parameter="encoding")

    if "\0" in (text := text.rstrip("\0")):
        fail("This is not a text file or an .xlsx workbook.")
    return Text(text.lstrip("\ufeff"), guessed)


def _unmarked_utf16(data: bytes) -> str | None:
    even, odd, half = data[:2000:2].count(0), data[1:2000:2].count(0), len(data[:2000]) / 4
    return "utf-16-le" if odd > half > even else "utf-16-be" if even > half > odd else None


def _code_page(data: bytes) -> str:
    from charset_normalizer import from_bytes

    matches = from_bytes(data[:100_000], cp_isolation=_CODE_PAGES)
    plausible = {name for match in matches for name in match.could_be_from_charset}
    best = matches.best()
    return "cp1252" if best is None or "cp1252" in plausible else best.encoding
