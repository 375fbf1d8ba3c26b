"""EUROCONTROL's so6: a line of 20 fields for each segment flown, read as a table with a row for each flight."""

import re
from datetime import UTC, datetime
from typing import NamedTuple

from ..rows import Row, Sheet, fail, shown

_SEGMENT = re.compile(r"\S+ +\S{3,4} +\S{3,4} +\S+ +\d{6} +\d{6}( +\S+){4} +\d{6} +\d{6}( +\S+){8}\s*")
_HEADER = ["call sign", "origin", "destination", "ETD", "ETA"]


class _Flight(NamedTuple):
    line: int
    names: list[str]
    starts: datetime
    ends: datetime


def is_so6(text: str) -> bool:
    return bool(_SEGMENT.fullmatch(next(iter(text[:1000].lstrip().splitlines()), "")))


def read_so6(text: str) -> Sheet:
    """The flights of an so6 file.

    A flight leaves at the start of its first segment, and enters at the end of its last.
    """
    flights: dict[str, _Flight] = {}
    for number, line in enumerate(text.splitlines(), 1):
        if not (fields := line.split()):
            continue
        if not _SEGMENT.fullmatch(line[:1000].lstrip()):
            fail(f"An so6 segment has 20 fields, but this is {shown(line)}.", row=number)
        starts, ends = _time(fields[10], fields[4], number), _time(fields[11], fields[5], number)
        known = flights.setdefault(fields[16], _Flight(number, [fields[9], fields[1], fields[2]], starts, ends))
        flights[fields[16]] = known._replace(starts=min(known.starts, starts), ends=max(known.ends, ends))

    rows = [Row(line, [*names, starts.isoformat(), ends.isoformat()]) for line, names, starts, ends in flights.values()]
    return Sheet(iter([Row(0, _HEADER), *rows]))


def _time(day: str, clock: str, line: int) -> datetime:
    try:
        return datetime.strptime(day + clock, "%y%m%d%H%M%S").replace(tzinfo=UTC)
    except ValueError:
        fail(f"{day} {clock} is not a date as YYMMDD and a time as HHMMSS.", row=line)
