"""The days of the week on which a flight runs, as timetables write them."""

import re
import unicodedata
from collections.abc import Collection
from functools import cache

from ..rows import shown

NAMES = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
EVERY_DAY = frozenset(range(1, 8))
_BY_POSITION = re.compile(
    "".join(f"[{day}{name[0]}{'' if day == 1 else '1'}xy.\\-_0n ]" for day, name in enumerate(NAMES, 1))
)
_NOT_FLOWN = ".-_0n "
_INITIALS = re.compile(
    "|".join("?".join(week) + "?" for week in ("MTWTFSS", "LMXJVSD", "LMMJVSD", "LMMGVSD", "MDMDFSS"))
)
_LANGUAGES = "es pt fr de it nl sv da nb fi pl cs hu ro el tr ru uk ar he id vi th zh ja ko"


def named_day(word: str) -> int | None:
    """1 for Monday, from two letters of its name or more."""
    return next((day for day, name in enumerate(NAMES, 1) if len(word) > 1 and name.startswith(word.lower())), None)


@cache
def _words_of(language: str) -> dict[str, str]:
    """A language's weekdays, whole and shortened, in English."""
    from babel.dates import get_day_names

    widths = (get_day_names(width, locale=language).items() for width in ("short", "abbreviated", "wide"))
    return {word: NAMES[day] for names in widths for day, name in names for word in _words(name)[:1]}


def _words(text: str) -> list[str]:
    return re.findall(r"[^\W\d_]+", _plain(text))


def _plain(text: str) -> str:
    """Without case, full stops or accents, which people often leave out."""
    return re.sub(r"-feira|[.\u0300-\u036f]", "", unicodedata.normalize("NFD", text.casefold()))


def are_initials(cells: Collection[str]) -> bool:
    """Whether these are days by their first letters, such as MTWTF and SS. Those can be told, but not read."""
    return all(map(_INITIALS.fullmatch, cells)) and max(map(len, cells)) > 3


def in_english(cells: Collection[str]) -> dict[str, str] | None:
    """These cells with their weekdays in English, if all their words are those of one other language."""
    words = {word for cell in cells for word in _words(cell)}
    if not 1 < len(words) <= 2 * len(NAMES) or all(map(named_day, words)):
        return None
    known = next((known for known in map(_words_of, _LANGUAGES.split()) if words <= known.keys()), None)
    if known is None:
        return None
    return {cell: re.sub(r"[^\W\d_]+", lambda word: known[word[0]], _plain(cell)) for cell in cells}


def plain_weekdays(cell: str) -> frozenset[int] | None:
    """The days, if the cell could hardly be anything else: `1.3.5..`, `Daily`, `Mon-Fri` or `Mo,We`."""
    text = _unlisted(cell).lower()
    if text == "daily":
        return EVERY_DAY
    if _BY_POSITION.fullmatch(text):
        return frozenset(day for day, mark in enumerate(text, 1) if mark not in _NOT_FLOWN)

    days: set[int] = set()
    for part in re.split(r"[,;/ ]+", text):
        first, last = (named_day(word) for word in (part.partition("-")[0], part.rpartition("-")[2]))
        if not (first and last):
            return None
        days |= {(day - 1) % 7 + 1 for day in range(first, first + (last - first) % 7 + 1)}
    return frozenset(days)


def read_weekdays(cell: str) -> frozenset[int]:
    """The same, or digits with 1 for Monday."""
    if (days := plain_weekdays(cell)) is not None:
        return days
    text = _unlisted(cell)
    digits = re.findall("[1-7]", text)
    if re.fullmatch(r"[1-7.,\- ]+", text) and not re.fullmatch(r"\d-\d", text) and len(set(digits)) == len(digits):
        return frozenset(map(int, digits))
    raise ValueError(f"{shown(cell)} does not give days of the week. Write them like 1.3.5.. or Mon-Fri.")


def _unlisted(cell: str) -> str:
    """Without the brackets and quotation marks of a list in JSON."""
    return re.sub(r'[\[\]"]', "", cell[:100])
