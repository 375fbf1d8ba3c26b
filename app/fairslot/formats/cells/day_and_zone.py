"""Places a written time on the calendar: fills in its day and its zone.

A cell such as `23:35` could mean many moments. All those nearby are listed, and the one that fits the FCA's window, or
the flight's other time, is chosen. A time that daylight saving skips or repeats is a fault.
"""

from collections.abc import Sequence
from datetime import UTC, date, datetime, time, timedelta, tzinfo
from itertools import pairwise
from typing import NamedTuple

from .time_text import Written

DAY = timedelta(days=1)
_LONGEST_FLIGHT = timedelta(hours=20)


class Window(NamedTuple):
    """The span of time that a file's flights should lie in."""

    start: datetime
    end: datetime

    def distance(self, moment: datetime) -> timedelta:
        """How far outside the window a moment lies. The end itself is just outside."""
        return max(self.start - moment, moment - self.end + timedelta.resolution, timedelta(0))

    def is_near(self, day: date) -> bool:
        return self.start.date() - DAY <= day <= self.end.date() + DAY


class _Candidate(NamedTuple):
    moment: datetime
    local: datetime
    exists: bool


def _candidates(written: Written, zone: tzinfo, near: datetime) -> list[_Candidate]:
    """Every moment near `near` that the cell could mean. A change of clocks gives some local times two."""
    zone = written.zone or zone
    if written.day:
        days = [written.day]
    elif written.day_of_month:
        around = (near.date() + DAY * shift for shift in range(-31, 32))
        days = [day for day in around if day.day == written.day_of_month]
    else:
        days = [near.date() + DAY * shift for shift in range(-3, 3)]

    found = []
    for day in days:
        local = datetime.combine(day, time(), zone) + written.clock
        first, second = local.astimezone(UTC), local.replace(fold=1).astimezone(UTC)
        found.append(_Candidate(first, local, exists=first <= second))
        if first < second:
            found.append(_Candidate(second, local, exists=True))
    return found


def _settle(best: _Candidate, rivals: Sequence[_Candidate]) -> datetime:
    """The chosen moment, unless a change of clocks makes it doubtful.

    `rivals` fit as well as `best` does, and include it.
    """
    when = f"{best.local:%H:%M on %Y-%m-%d} in {best.local.tzinfo}"
    if not best.exists:
        raise ValueError(f"There is no {when}: the clocks skip it. Check the time and the timezone.")
    if sum(rival.local == best.local for rival in rivals) > 1:
        raise ValueError(f"{when} happens twice as daylight saving ends. Give its offset, as in 01:30-04:00.")
    return best.moment


def nearest_to(written: Written, zone: tzinfo, window: Window) -> datetime:
    """The reading that lies in the window, or nearest to it."""
    if written.day and (written.zone or zone) is UTC:
        return datetime.combine(written.day, time(), UTC) + written.clock

    found = _candidates(written, zone, window.start)
    best = min(found, key=lambda candidate: window.distance(candidate.moment))
    return _settle(best, [candidate for candidate in found if not window.distance(candidate.moment)])


def departure_before(written: Written, zone: tzinfo, entry: datetime) -> datetime:
    """The reading on the way to `entry`."""
    found = [c for c in _candidates(written, zone, entry) if timedelta(0) <= entry - c.moment]
    dated = written.day is not None
    if not (found := [candidate for candidate in found if dated or entry - candidate.moment < _LONGEST_FLIGHT]):
        raise ValueError("The departure is after the entry time, or 20 hours or more before it.")
    return _settle(found[-1], found)


def arrival_after(written: Written, zone: tzinfo, departure: datetime) -> datetime:
    """The reading that a flight can reach from `departure`."""
    found = [c for c in _candidates(written, zone, departure) if c.moment >= departure]
    if not (found := [c for c in found if written.day or c.moment - departure < _LONGEST_FLIGHT]):
        raise ValueError("This is before the departure, or 20 hours or more after it.")
    return _settle(found[0], [candidate for candidate in found if candidate.moment == found[0].moment])


def window_around(times: Sequence[Written], zone: tzinfo, day: date) -> Window:
    """For a file read with no FCA: a window that holds its times, starting on or near `day` if they name none."""
    midnight = datetime.combine(day, time(), UTC)
    if dated := [datetime.combine(written.day, time(), UTC) for written in times if written.day]:
        return Window(min(dated) - DAY * all(written.day for written in times), max(dated) + 2 * DAY)
    if first := next((written for written in times if written.day_of_month), None):
        moment = nearest_to(first, zone, Window(midnight, midnight + DAY))
        return Window(moment - 2 * DAY, moment + 2 * DAY)
    # Clock times alone. A list in order that fills the day is one day. Any other starts after its longest gap.
    clocks = sorted({written.clock % DAY: written for written in times}.items())
    gaps = [(clock - clocks[index - 1][0]) % DAY for index, (clock, _) in enumerate(clocks)]
    in_order = all(earlier.clock <= later.clock for earlier, later in pairwise(times))
    clock, written = clocks[0 if in_order and max(gaps) < DAY / 2 else gaps.index(max(gaps))]
    start = (datetime.combine(day, time(), written.zone or zone) + clock).astimezone(UTC)
    return Window(start, start + DAY)
