"""Turns a file's bytes into text."""

from typing import NamedTuple

from charset_normalizer import from_bytes

from ..rows import fail

_NOT_TABLES = {b"%PDF": "a PDF", b"\x1f\x8b": "compressed with gzip"}
_USUAL = ["utf_8", "utf_16", "utf_16_le", "utf_16_be", "utf_32", "cp1252"]


class Text(NamedTuple):
    text: str
    guessed_encoding: str | None


def decode(data: bytes, encoding: str | None) -> Text:
    """The text of a file, in the given encoding or else in a usual one."""
    for start, kind in _NOT_TABLES.items():
        if data.startswith(start):
            fail(f"This file is {kind}. Save it as plain .xlsx or CSV.")

    found = None if encoding else from_bytes(data, cp_isolation=_USUAL, threshold=100).best()
    name = encoding or (found.encoding if found else "utf_8")
    try:
        text = data.decode(name).encode().decode()  # A few codecs let lone surrogates through.
    except UnicodeError:
        fail(f"The file is not text in {encoding or 'a usual encoding'}. Name its encoding.", parameter="encoding")
    except (LookupError, ValueError):
        fail(f"There is no text encoding {encoding!r}. Try utf-8 or cp1252.", parameter="encoding")

    if "\0" in (text := text.rstrip("\0")):
        line = text.count("\n", 0, text.index("\0")) + 1
        fail(f"This is not a text file or an .xlsx workbook: line {line} has a NUL character.")
    return Text(text.lstrip("\ufeff"), name if name == "cp1252" and not encoding else None)
