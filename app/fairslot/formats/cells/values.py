"""Numbers and flags as people type them. Each raises ValueError with a sentence for the reader."""

import re
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from typing import TypeVar

from ..rows import UNCALCULATED, shown

Cells = TypeVar("Cells")
Value = TypeVar("Value")

_NOTHING = {"", "-", "--", "na", "n/a", "nan", "null", "none", "\\n"}
_FLAGS = dict.fromkeys(("y", "yes", "true", "t", "1", "x"), True) | dict.fromkeys(("n", "no", "false", "f", "0"), False)
_GROUPED = {".": r"[1-9]\d{0,2}(,\d{3}){1,5}(\.\d+)?", ",": r"[1-9]\d{0,2}(\.\d{3}){1,5}(,\d+)?"}
"""By the decimal mark: an amount with thousands separators."""
_NAMESPACE = re.compile(r"^[a-z]+\.[A-Z][A-Za-z]+:(?=\w)")
"""As in linked data: `ns.Operator:ZZA`."""
_LIST = re.compile(r'\["([^"\\]*)"(, ".*")?\]')
_LINES = re.compile(r"(\w{2,3} ?\d{1,4}[A-Z]?) ?\r?\n(?=\w{2,3} ?\d)[\w\s]*", re.ASCII)
_ERROR_CELL = re.compile(r"#(N/A|[^\s#]+[!?]|#+)$|Err:\d+$")


def is_blank(text: str) -> bool:
    return text.casefold() in _NOTHING


def or_none(convert: Callable[[Cells], Value]) -> Callable[[Cells], Value | None]:
    """A reader for a column that only helps: a cell that cannot be read is no fault."""

    def lenient(cells: Cells) -> Value | None:
        with suppress(ValueError):
            return convert(cells)
        return None

    return lenient


def require_value(text: str) -> str:
    """The cell, unless it holds a spreadsheet's error or a formula with no saved value."""
    if text == UNCALCULATED:
        raise ValueError("This formula has no saved value. Open the workbook in a spreadsheet and save it.")
    if _ERROR_CELL.match(text):
        raise ValueError(f"The cell holds the spreadsheet error {shown(text)}.")
    return text


def number(text: str) -> float:
    """A number with either decimal mark. One that could have a thousands separator is refused."""
    if re.fullmatch(r"[1-9]\d{0,2}[.,](?!000)\d{3}|[1-9]\d{0,2},000", text):
        raise ValueError(f"{shown(text)} could have a decimal mark or a thousands separator. Write it without.")
    if not re.fullmatch(r"[-+]?(\d+([.,]\d*)?|[.,]\d+)([eE][-+]?\d{1,2})?", text, re.ASCII) or len(text) > 30:
        raise ValueError(f"{shown(text)} is not a number.")
    return float(text.replace(",", "."))


def dollars(text: str, mark: str | None = None) -> float:
    """An amount of money. `mark` is the decimal mark of the file, if its other cells show one."""
    text = text.removeprefix("$").strip()
    if re.fullmatch(r"[1-9]\d{0,2}([ \u2009']\d{3}){1,5}([.,]\d+)?", text, re.ASCII):
        return float(re.sub(r"[^\d.]", "", text.replace(",", ".")))
    if (mark := _own_mark(text) or mark) and re.fullmatch(_GROUPED[mark], text):
        return float(text.replace("," if mark == "." else ".", "").replace(",", "."))
    if mark and re.fullmatch(rf"\d{{1,20}}\{mark}\d{{3}}", text):
        return float(text.replace(",", "."))
    if re.fullmatch(r"[1-9]\d{0,2}\.000", text):
        raise ValueError(f"{shown(text)} could have a decimal mark or a thousands separator. Write it without.")
    return number(text)


def decimal_mark(cells: Iterable[str]) -> str | None:
    """The decimal mark that these amounts show, unless they disagree."""
    marks = {_own_mark(cell.removeprefix("$").strip()) for cell in cells} - {None}
    return marks.pop() if len(marks) == 1 else None


def _own_mark(text: str) -> str | None:
    """The decimal mark that an amount shows by itself. `12,500` shows none."""
    if match := re.fullmatch(r"[\d.,]*\d([.,])(\d\d?|\d{4,})", text[:40]):
        return match[1]
    has_two = len(re.findall("[.,]", text[:40])) > 1
    return next((mark for mark, grouped in _GROUPED.items() if has_two and re.fullmatch(grouped, text)), None)


def whole(text: str) -> int:
    if not (value := number(text)).is_integer():
        raise ValueError(f"{shown(text)} is not a whole number.")
    return int(value)


def flag(text: str) -> bool:
    if text.casefold() not in _FLAGS:
        raise ValueError(f"{shown(text)} is not yes or no.")
    return _FLAGS[text.casefold()]


def airport(text: str) -> str:
    """A cell that should hold an airport's code. DEP and ARR head airports in some files and times in others."""
    if re.search(r"\d:\d\d|^\d{3,4}Z?$", text):
        raise ValueError(f"{shown(text)} is a time, not an airport. Say what the column holds, with columns=.")
    return _NAMESPACE.sub("", text)


def label(text: str) -> str:
    """An id or a code, which a spreadsheet may have taken for a number; "" for none. NA and NAN are codes."""
    if is_blank(text) and text not in ("NA", "na", "NAN"):
        return ""
    if re.fullmatch(r"\d([.,]\d+)?E\+\d+", text, re.IGNORECASE):
        raise ValueError(f"A spreadsheet has turned this into the number {shown(text)}. Format the column as text.")
    return re.sub(r"^(\d+)[.,]0+$", r"\1", _NAMESPACE.sub("", first_listed(text) or text))


def first_listed(text: str) -> str | None:
    """The first name of a list in JSON, or of flights on several lines. Boards put a flight's code shares after it."""
    listed = _LIST.fullmatch(text) or _LINES.fullmatch(text)
    return listed[1] if listed else None


def are_plain_labels(cells: Sequence[str]) -> bool:
    """Whether `label` would leave them all as they are. It is far quicker to ask once."""
    is_plain = re.fullmatch(r"[\w -]*", "".join(cells), re.ASCII)
    return bool(is_plain) and _NOTHING.isdisjoint("\n".join(cells).lower().split("\n"))
