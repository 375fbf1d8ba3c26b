"""IATA's Standard Schedules Information Manual, chapter 7: records of 200 characters, read as a table of dated legs.

A record gives one leg with its period and days of the week. It becomes a row for each day on which that leg is under
way in the window.
"""

import re
from collections.abc import Iterator
from datetime import UTC, date, datetime, time, timedelta
from typing import NamedTuple

from fairslot.core.errors import counted

from ..cells.day_and_zone import DAY, Window
from ..cells.time_text import read_date
from ..rows import Row, Sheet, fail, shown

_START = re.compile(
    r"1AIRLINE STANDARD SCHEDULE|2[UL]\w\w.{10}\d\d[A-Z]{3}\d\d|3[ A-Z]\w\w.[ \d]{4}\d{4}[A-Z]\d\d[A-Z]{3}\d\d"
)
_HEADER = ["call sign", "carrier", "origin", "destination", "ETD", "ETA", "seats"]
_RECORD_LENGTH = 200
_OPEN_END = "00XXX00"
_OPERATED_BY_ANOTHER = "050"
_DUPLICATE_LEG = "LZ"
"""In byte 149: the leg is a code share, and is listed under its operator too."""
SURFACE_VEHICLES = {"BUS", "TRN", "TRS", "RFS", "LCH", "LMO", "HOV"}


def is_ssim(text: str) -> bool:
    return bool(_START.match(text[:2000].replace("\xa0", " ").lstrip("0\r\n ")))


class _Leg(NamedTuple):
    line: int
    names: list[str]
    seats: str
    first_day: date
    last_day: date
    weekdays: str
    every_weeks: int
    departure: timedelta
    """From midnight UTC on a day of operation."""
    duration: timedelta

    def departures(self, window: Window) -> Iterator[datetime]:
        """Those of the flights that are under way at some time in the window."""
        day = max(window.start.date() - 2 * DAY, self.first_day)
        while day <= min(window.end.date() + DAY, self.last_day):
            is_its_week = (day - self.first_day).days // 7 % self.every_weeks == 0
            leaves = datetime.combine(day, time(), UTC) + self.departure
            is_under_way = leaves < window.end and leaves + self.duration >= window.start
            if str(day.isoweekday()) in self.weekdays and is_its_week and is_under_way:
                yield leaves
            day += DAY


def read_ssim(text: str, window: Window | None) -> Sheet:
    """The legs that are under way in the window. With no window, the file must cover two days at most."""
    legs, left_out = _legs(text)
    sheet = Sheet(_rows(legs, window or _whole_span(legs)))
    if left_out:
        sheet.left_out["that another airline operates, or that are not flown"] += left_out
        sheet.warnings.append(
            f"Left out {counted(left_out, 'leg')} that another airline operates, or that is not flown."
        )
    return sheet


def _records(text: str) -> Iterator[tuple[int, str]]:
    """The records, with their numbers.

    Some files have no line breaks, and some have a block of five records on each line.
    """
    lines = [
        line[start : start + _RECORD_LENGTH]
        for line in text.replace("\xa0", " ").splitlines()
        for start in range(0, len(line.rstrip()) if len(line) >= 2 * _RECORD_LENGTH - 10 else 1, _RECORD_LENGTH)
    ]
    return ((number, line.ljust(_RECORD_LENGTH)) for number, line in enumerate(lines, 1) if line.strip("0 \x1a"))


def _legs(text: str) -> tuple[list[_Leg], int]:
    legs: list[_Leg] = []
    left_out: set[int] = set()
    time_mode = ""

    for number, record in _records(text):
        if record[0] == "2":
            time_mode = record[1]
        elif record[0] == "3":
            legs.append(_leg(number, record, time_mode))
            if record[72:75] in SURFACE_VEHICLES or record[148] in _DUPLICATE_LEG:
                left_out.add(number)
        elif record[0] == "4" and record[30:33] == _OPERATED_BY_ANOTHER and legs:
            left_out.add(legs[-1].line)
        elif record[0] not in "145":
            fail(f"An SSIM record starts with a digit from 1 to 5, but this is {shown(record.strip())}.", row=number)
    return [leg for leg in legs if leg.line not in left_out], len(left_out)


def _leg(number: int, record: str, time_mode: str) -> _Leg:
    if time_mode not in ("U", "L"):
        fail("No carrier record (2U or 2L) before this leg says whether its times are UTC or local.", row=number)

    try:
        leaves, lands = _clock(record[43:47]), _clock(record[57:61])
        if time_mode == "L":
            leaves, lands = leaves - _offset(record[47:52]), lands - _offset(record[65:70])
        first_day = date.min + 7 * DAY if record[14:21] == _OPEN_END else read_date(record[14:21], None)
        last_day = date.max if record[21:28] == _OPEN_END else read_date(record[21:28], None)
        if not re.fullmatch(r"[1-7 ]{7}[ 1-9]\w{3}", record[28:39]) or not record[5:9].strip().isdecimal():
            raise ValueError("Its flight number, days or airports are not in their columns.")
    except ValueError as error:
        fail(f"This SSIM leg cannot be read. {error}", row=number)

    carrier = record[2:5].strip()
    flight = f"{carrier}{int(record[5:9])}{record[1].strip()}"
    cabins = re.sub(r"(PP|LL)\d*", "", record[172:192].partition("VV")[0])  # Those are pallets and containers.
    seats = sum(map(int, re.findall(r"[A-Z](\d{1,3})", cabins)))
    return _Leg(
        number,
        names=[flight, carrier, record[36:39], record[54:57]],
        seats=str(seats or ""),
        first_day=first_day,
        last_day=last_day,
        weekdays=record[28:35],
        every_weeks=int(record[35].strip() or 1),
        departure=leaves,
        duration=(lands - leaves) % DAY,
    )


def _clock(text: str) -> timedelta:
    if not re.fullmatch(r"([01]\d|2[0-3])[0-5]\d|2400", text, re.ASCII):
        raise ValueError(f"{shown(text)} is not a time.")
    return timedelta(hours=int(text[:2]), minutes=int(text[2:]))


def _offset(text: str) -> timedelta:
    if text[0] not in "+-":
        raise ValueError(f"{shown(text)} is not an offset from UTC.")
    return _clock(text[1:]) * (-1 if text[0] == "-" else 1)


def _whole_span(legs: list[_Leg]) -> Window:
    first = min((leg.first_day for leg in legs), default=date.min + DAY)
    last = max((leg.last_day for leg in legs), default=date.min)
    if last - first > DAY:
        fail(
            f"This schedule runs for many days from {first}. Give a start and an end to choose among them.",
            parameter="start",
        )
    midnight = datetime.combine(first, time(), UTC)
    return Window(midnight - DAY, midnight + 4 * DAY)


def _rows(legs: list[_Leg], window: Window) -> Iterator[Row]:
    yield Row(0, _HEADER)
    for leg in legs:
        for leaves in leg.departures(window):
            yield Row(leg.line, [*leg.names, leaves.isoformat(), (leaves + leg.duration).isoformat(), leg.seats])
