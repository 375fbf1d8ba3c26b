"""What the text of one cell says about a time, before any day or zone is filled in.

One cell can be read by itself only if it is unambiguous. So `date_order` and `number_format` first look at the whole
column, and ask if even that leaves doubt.
"""

import re
from collections.abc import Callable, Iterable
from contextlib import suppress
from datetime import UTC, date, datetime, timedelta, timezone
from functools import lru_cache
from typing import NamedTuple

from ..rows import fail, shown

_ZONE = r"\s*(?P<zone>Z|(?:UTC|GMT)?\s?[+-]\d\d?(?::?\d\d)?|UTC|GMT)?"
_CLOCK = re.compile(
    r"(?P<hour>\d\d?)(?:[:H](?P<minute>\d\d)(?::(?P<second>\d\d(?:[.,]\d+)?))?|(?=\s*[AP]))"
    r"\s*(?:(?P<half>[AP])\.?\s?M?\.?)?" + _ZONE,
    re.ASCII,
)
_DIGITS = re.compile(r"(?P<hour>\d\d)(?P<minute>\d\d)(?P<second>\d\d)?" + _ZONE, re.ASCII)
_ZULU = re.compile(r"(\d{1,4})\s*(?:Z|UTC)", re.ASCII)
_DDHHMM = re.compile(r"[A-Z]?(\d\d?)/?(\d\d)(\d\d)(Z?)", re.ASCII)
_NUMBER = re.compile(r"\d{1,6}(?:[.,]\d+)?(?:[Ee]\+?0?[0-4])?", re.ASCII)
_UNIX = re.compile(r"((?:1\d|2[1-9]|[34]\d)\d{8})(?:\d{3})?(?:\.\d+)?", re.ASCII)
"""Seconds or milliseconds since 1970. Ten digits that start with 20 are more likely a date and an hour."""
_DAYS_LATER = re.compile(r"(?P<time>(?:\d\d?:\d\d(?::\d\d)?|\d{3,4}) ?(?:[AP]M|Z)?) ?(?P<days>[+-]\d)", re.ASCII)
"""Timetables write 00:35+1 for the next day."""
_ISO = re.compile(r"(?:19[89]|2[0-8]\d)\d-\d\d-\d\d[ T](?:[01]\d|2[0-3]):\d\d(?::\d\d)?(Z?)", re.ASCII)
_WEEKDAY = r"(?:(?:MON|TUE|WED|THU|FRI|SAT|SUN)[A-Z]*,?\s+)?"
_DATES = [
    re.compile(_WEEKDAY + pattern + r"(?:(?:T|,?\s+(?:AT\s+)?)(?P<rest>.+))?", re.ASCII)
    for pattern in (
        r"(?P<year>\d{4})[-/.](?P<month>\d\d?)[-/.](?P<day>\d\d?)",
        r"(?P<year>(?:19|20)\d\d)(?P<month>\d\d)(?P<day>\d\d)",
        r"(?P<day>\d\d?)\.(?P<month>\d\d?)\.(?P<year>\d{4}|\d\d)",
        r"(?P<first>\d\d?)[-/](?P<second>\d\d?)[-/](?P<year>\d{4}|\d\d)",
        r"(?P<day>\d\d?)[-. ]*(?P<name>[A-Z]{3,9})[-., ]*(?P<year>\d{4}|\d\d)",
        r"(?P<name>[A-Z]{3,9})\.? (?P<day>\d\d?),? (?P<year>\d{4})",
    )
]
_MONTHS = ("JAN", "FEB", "MAR", "APR", "MAY", "JUN", "JUL", "AUG", "SEP", "OCT", "NOV", "DEC")
_ORDER_IN_HEADER = {"dmy": r"\bDD?[-/.]MM?[-/.][YA]{2}", "mdy": r"\bMM?[-/.]DD?[-/.][YA]{2}"}
_SPREADSHEET_EPOCH = date(1899, 12, 30)
_LATEST_LIKELY_MINUTES = 1800
"""Minutes after midnight may run into the next morning, so a number up to this could be either."""


class Written(NamedTuple):
    """A time as a cell gives it. `clock` is the time since midnight, and may pass 24 hours."""

    clock: timedelta
    day: date | None = None
    day_of_month: int | None = None
    zone: timezone | None = None


def date_order(cells: Iterable[str], headers: str, is_likely: Callable[[date], bool]) -> str | None:
    """Whether days or months come first: as the cells show, or the headers say, or as alone gives a likely date."""
    orders, unsure = set(), []
    for cell in cells:
        if ("/" in cell[:3] or "-" in cell[:3] or cell[:1].isalpha()) and (match := _DATES[3].fullmatch(cell.upper())):
            first, second = int(match["first"]), int(match["second"])
            if (first > 12) != (second > 12):
                orders.add("dmy" if first > 12 else "mdy")
            elif first != second and 0 < min(first, second) <= 12:
                unsure.append(cell)

    if len(orders) > 1:
        fail("Some dates have the day first and some the month. Write them all one way.", parameter="date_order")
    if orders or not unsure:
        return orders.pop() if orders else None

    def has_likely_date(order: str) -> bool:
        with suppress(ValueError):
            return any(is_likely(read_date(cell, order)) for cell in unsure)
        return False

    said = [order for order, pattern in _ORDER_IN_HEADER.items() if re.search(pattern, headers, re.IGNORECASE)]
    if len(found := said or [order for order in _ORDER_IN_HEADER if has_likely_date(order)]) != 1:
        detail = f"{shown(unsure[0])} could have the day or the month first."
        fail(f"{detail} For the day, pass date_order=dmy. For the month, pass date_order=mdy.", parameter="date_order")
    return found[0]


def number_format(
    cells: Iterable[str], *, hhmm_is_usual: bool, is_likely_day: Callable[[int], bool] = lambda _: True
) -> str | None:
    """What a column's bare numbers mean, if it has any. Raises if they could mean two things."""
    texts = [cell for cell in cells if _NUMBER.fullmatch(cell)]
    values = [float(text.replace(",", ".")) for text in texts]
    if not values:
        return None
    if any(value % 1 for value in values):
        if all(value < 2 or 20_000 < value < 80_000 for value in values):
            return "serial"
        example = next(text for text, value in zip(texts, values, strict=True) if value % 1)
        fail(
            f"Times such as {shown(example)} have a point or a comma. Write them like 13:45. "
            "If they are minutes after midnight with a fraction, pass time_format=minutes.",
            parameter="time_format",
        )
    elif max(values) >= 10_000:
        return _six_digit_format(texts[0], values, is_likely_day)
    elif (
        hhmm_is_usual
        or any(re.fullmatch(r"0\d{3}", text) for text in texts)
        or (max(values) > _LATEST_LIKELY_MINUTES and all(value % 100 < 60 and value <= 2400 for value in values))
    ):
        return "hhmm"
    detail = f"Times such as {shown(texts[0])} could be hhmm or minutes after midnight."
    fail(f"{detail} For hhmm, pass time_format=hhmm. For minutes, pass time_format=minutes.", parameter="time_format")


def _six_digit_format(example: str, values: list[float], is_likely_day: Callable[[int], bool]) -> str:
    parts = [(int(value) // 10_000, int(value) // 100 % 100, int(value) % 100) for value in values]
    if not all(first < 24 and second < 60 and third < 60 for first, second, third in parts):
        return "ddhhmm"
    if sum(first == 0 or second > 24 for first, second, _ in parts) * 4 >= len(parts):
        return "hhmmss"
    if not any(is_likely_day(first) for first, _, _ in parts):
        detail = f"Times such as {shown(example)} could be ddhhmm or hhmmss."
        fail(
            f"{detail} For hhmmss, pass time_format=hhmmss. For ddhhmm, pass time_format=ddhhmm.",
            parameter="time_format",
        )
    return "ddhhmm"


def read_date(text: str, order: str | None) -> date:
    """The date of a cell in a column of dates."""
    if re.fullmatch(r"[2-7]\d{4}([.,]0+)?", text, re.ASCII):
        return _SPREADSHEET_EPOCH + timedelta(int(text[:5]))
    if found := _split_date(text.upper(), order):
        return found[0]
    raise ValueError(f"{shown(text)} is not a date. Write it like 2026-06-19.")


@lru_cache(4096)
def possible_dates(text: str) -> frozenset[date]:
    """A cell's readings as a date, with the day or the month first."""
    found = set()
    for order in _ORDER_IN_HEADER:
        with suppress(ValueError):
            found.add(read_date(text, order))
    return frozenset(found)


def read_time(text: str, numbers: str | None, order: str | None) -> Written:
    """The time that a cell gives. Raises ValueError, with a sentence, if it is not one."""
    if match := _ISO.fullmatch(text):  # By far the most usual form, and five times as quick this way.
        with suppress(ValueError):
            moment = datetime.fromisoformat(text)
            clock = timedelta(0, moment.hour * 3600 + moment.minute * 60 + moment.second)
            return Written(clock, moment.date(), None, UTC if match[1] else None)

    if match := _UNIX.fullmatch(text):
        days, seconds = divmod(int(match[1]), 86_400)
        return Written(timedelta(seconds=seconds), date(1970, 1, 1) + timedelta(days), None, UTC)

    cell = re.sub(r"^((?:19|20)\d{6})(\d{4})", r"\1T\2", text[:80].upper())
    if match := _DAYS_LATER.fullmatch(cell):
        if match["days"] != "+1":
            raise ValueError(f"{shown(text)} could give days or an offset. Write a date, or an offset such as -05:00.")
        written = read_time(match["time"].strip(), "hhmm", order)
        return written._replace(clock=written.clock + timedelta(days=1))

    if numbers and _NUMBER.fullmatch(cell):
        return _from_number(text, float(cell.replace(",", ".")), numbers)
    if match := _ZULU.fullmatch(cell):
        return _from_number(text, int(match[1]), "hhmm")._replace(zone=UTC)
    if match := _DDHHMM.fullmatch(cell):
        written = _from_number(text, int("".join(match.groups()[:3])), "ddhhmm")
        return written._replace(zone=UTC if match[4] else None)
    return _from_date_and_clock(text, cell, order)


def _from_date_and_clock(text: str, cell: str, order: str | None) -> Written:
    day, clock = _split_date(cell, order) or (None, cell)
    if day and not clock:
        raise ValueError(f"{shown(text)} is a date with no time of day.")
    if not (match := _CLOCK.fullmatch(clock) or (_DIGITS.fullmatch(clock) if day else None)):
        raise ValueError(f"{shown(text)} is not a time. Write it like 2026-06-19T23:35:00Z, 23:35 or 2335Z.")

    hour, minute, half = int(match["hour"]), int(match["minute"] or 0), match.groupdict().get("half")
    second = float((match["second"] or "0").replace(",", "."))
    last_hour = 12 if half else 24 if day else 47
    if minute > 59 or second >= 60 or hour > last_hour:
        raise ValueError(f"{shown(text)} is not a time of day.")

    if half:
        hour = hour % 12 + (12 if half == "P" else 0)
    return Written(timedelta(hours=hour, minutes=minute, seconds=second), day, None, _zone(match["zone"], text))


def _zone(written: str | None, text: str) -> timezone | None:
    if not written or not (match := re.search(r"([+-])(\d\d?):?(\d\d)?$", written)):
        return UTC if written else None
    hours, minutes = int(match[2]), int(match[3] or 0)
    if hours > 14 or minutes > 59:
        raise ValueError(f"{shown(text)} has an offset that no time zone has.")
    return timezone(timedelta(hours=hours, minutes=minutes) * (-1 if match[1] == "-" else 1))


def _split_date(cell: str, order: str | None) -> tuple[date, str] | None:
    if not (match := next(filter(None, (pattern.fullmatch(cell) for pattern in _DATES)), None)):
        return None
    parts = match.groupdict()
    if "first" in parts:
        parts["day"], parts["month"] = (parts["first"], parts["second"])[:: 1 if order == "dmy" else -1]
    try:
        month = _MONTHS.index(parts["name"][:3]) + 1 if "name" in parts else int(parts["month"])
        day = date(int(parts["year"]) + (2000 if len(parts["year"]) == 2 else 0), month, int(parts["day"]))
    except ValueError:
        raise ValueError(f"{shown(cell)} does not have a real date.") from None
    if not 1970 < day.year < 2999:
        raise ValueError(f"{shown(cell)} has a year that cannot be right.")
    return day, parts["rest"] or ""


def _from_number(text: str, value: float, numbers: str) -> Written:
    if numbers == "serial":
        clock = timedelta(seconds=round((value if value < 2 else value % 1) * 86_400))
        return Written(clock, None if value < 2 else _SPREADSHEET_EPOCH + timedelta(int(value)))
    if numbers == "minutes" and value < 2 * 1440:
        return Written(timedelta(seconds=round(value * 60)))
    if numbers == "hhmmss" and not value % 1 and value <= 240_000 and value % 10_000 < 6000 and value % 100 < 60:
        return Written(timedelta(hours=value // 10_000, minutes=value // 100 % 100, seconds=value % 100))
    day, hhmm = divmod(value, 10_000)
    fits = 1 <= day <= 31 if numbers == "ddhhmm" else numbers == "hhmm" and not day
    if not fits or value % 1 or hhmm % 100 > 59 or hhmm > 2400:
        raise ValueError(f"{shown(text)} is not a time in the form {numbers}. If that is wrong, pass time_format.")
    return Written(timedelta(hours=hhmm // 100, minutes=hhmm % 100), None, int(day) or None)
