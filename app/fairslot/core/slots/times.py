"""Capacity as time slots.

Capacity builds up at the FCA's rate, and each whole flight's worth is a slot. At 40 an hour from 18:00, the slots are
at 18:00, 18:01, 18:03, 18:04 and so on. Exact fractions keep that the same on every machine.
"""

from collections.abc import Iterator, Sequence
from datetime import UTC, datetime, timedelta
from fractions import Fraction
from math import ceil
from string import ascii_uppercase
from typing import NamedTuple

from ..model import Capacity, Fca, Period

_TICK = timedelta(microseconds=1)


class Stretch(NamedTuple):
    """A part of the window with one rate."""

    start: datetime
    end: datetime
    per_hour: Fraction

    @property
    def room(self) -> Fraction:
        """The capacity that builds up over the stretch, in slots."""
        return self.per_hour * _minutes(self.end - self.start) / 60


def _minutes(span: timedelta) -> Fraction:
    return Fraction(span // _TICK, 60_000_000)


def stretches(fca: Fca) -> Iterator[Stretch]:
    """The window cut at every change of rate, with the stops closed. A capacity given as a list of slots has none."""
    periods = periods_of(fca.capacity, fca.start)
    for stop in fca.stops if periods else ():
        periods = with_stretch(periods, stop.start, stop.end, 0)
    for index, period in enumerate(periods):
        start = max(period.start, fca.start)
        end = periods[index + 1].start if index + 1 < len(periods) else fca.end
        if start < end:
            # Through text, so that 0.1 means a tenth and not the float nearest to it.
            yield Stretch(start, end, Fraction(str(period.per_hour)))


def periods_of(capacity: Capacity, start: datetime) -> Sequence[Period]:
    """A capacity's rates, where a steady one counts from `start`. A list of slots has none."""
    return capacity.periods or () if capacity.per_hour is None else [Period(start, capacity.per_hour)]


def with_stretch(periods: Sequence[Period], start: datetime, end: datetime, per_hour: float) -> list[Period]:
    """These periods with one stretch at another rate. The earlier rate returns at its end."""
    resumed = [Period(end, period.per_hour) for period in periods if period.start <= end][-1:]
    earlier, later = ([p for p in periods if p.start < start], [p for p in periods if p.start > end])
    return [*earlier, Period(start, per_hour), *resumed, *later]


def count_slots(fca: Fca) -> int:
    """How many slots there are, without making them."""
    if fca.capacity.slots is not None:
        return len(slot_times(fca))
    return ceil(sum(stretch.room for stretch in stretches(fca)))


def slot_times(fca: Fca) -> list[datetime]:
    """The times of an FCA's slots.

    Slot k (from 0) lies where the capacity built up since the start reaches k, rounded down to a minute.
    """
    if fca.capacity.slots is not None:
        return sorted(time for time in fca.capacity.slots if not any(s.start <= time < s.end for s in fca.stops))

    times: list[datetime] = []
    built_up = Fraction(0)
    for stretch in stretches(fca):
        if not stretch.per_hour:
            continue
        spacing = 60 / stretch.per_hour
        origin = _minutes(stretch.start - fca.start) - built_up * spacing
        built_up += stretch.room

        # origin + k * spacing over one denominator: Fractions are too slow for thousands of slots.
        base, step = origin.numerator * spacing.denominator, spacing.numerator * origin.denominator
        scale = origin.denominator * spacing.denominator
        times += [
            max(fca.start + timedelta(0, (base + k * step) // scale * 60), stretch.start)
            for k in range(len(times), ceil(built_up))
        ]
    return times


def slot_names(fca_name: str, times: Sequence[datetime]) -> list[str]:
    """Each slot's name, as in `FCAA05.191834A`: the day, hour and minute in UTC, and a letter within that minute."""
    seen: dict[int, int] = {}
    names = []
    for time in times:
        utc = time.astimezone(UTC)
        minute = utc.day * 10_000 + utc.hour * 100 + utc.minute
        seen[minute] = index = seen.get(minute, -1) + 1
        names.append(f"{fca_name}.{minute:06}{_letters(index)}")
    return names


def _letters(index: int) -> str:
    """A to Z, then AA, AB and so on."""
    return (_letters(index // 26 - 1) if index >= 26 else "") + ascii_uppercase[index % 26]
