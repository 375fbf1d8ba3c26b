"""Flights against capacity, when not all of them enter at the times of the FCA's own slots.

A frozen flight enters when it will, and so may a late one. `Room` says which slots such flights use up, and where they
crowd the FCA beyond its rate.
"""

from bisect import bisect_left, bisect_right
from collections import Counter
from collections.abc import Iterable, Sequence
from datetime import datetime, timedelta
from functools import cached_property
from itertools import groupby
from math import ceil
from typing import TYPE_CHECKING, NamedTuple

from ..model import Fca
from .recovery import Recovery
from .times import Stretch, slot_times, stretches

if TYPE_CHECKING:
    import numpy as np

    Counts = np.typing.NDArray[np.int64]

QUARTER = timedelta(minutes=15)

_MINUTE = timedelta(minutes=1)
_SPANS_MINUTES = (15, 60)
_ROUNDING = 1e-6


class Overload(NamedTuple):
    """A quarter hour with more flights than slots."""

    start: datetime
    flights: int
    capacity: int


class Room:
    """What an FCA's capacity allows. Minutes and quarter hours count from its start."""

    def __init__(self, fca: Fca, last_slot: datetime | None = None) -> None:
        """With `last_slot`, any recovery slots count too, until an hour after it."""
        self._fca, self._end = fca, fca.end
        self._stretches = list(stretches(fca))
        self._recovery = Recovery.of(fca) if last_slot else None
        if self._recovery and last_slot:
            self._end = max(last_slot, fca.end) + timedelta(hours=1)
            if self._stretches:
                self._stretches.append(Stretch(fca.end, self._end, self._recovery.per_hour))
        self._starts = [stretch.start for stretch in self._stretches]
        self._rates = [float(stretch.per_hour) for stretch in self._stretches]
        self._minutes = ceil((self._end - fca.start) / _MINUTE)

    @cached_property
    def grid(self) -> list[datetime]:
        """The slots of the FCA's window."""
        return slot_times(self._fca)

    @cached_property
    def slots(self) -> list[datetime]:
        """The slots of the window, and then the recovery slots."""
        return [*self.grid, *self._recovery.before(self._end)] if self._recovery else self.grid

    @property
    def has_rates(self) -> bool:
        """False under a list of slots."""
        return bool(self._rates)

    def rate_at(self, time: datetime) -> float | None:
        """The rate in force at a time, or None under a list of slots."""
        return self._rates[bisect_right(self._starts, time) - 1] if self._rates else None

    @cached_property
    def closures(self) -> list[tuple[datetime, datetime]]:
        """The start and the end of each stretch in which no flight may enter."""
        closed = (list(run) for is_open, run in groupby(self._stretches, lambda s: bool(s.per_hour)) if not is_open)
        return [(run[0].start, run[-1].end) for run in closed] or [stop[:2] for stop in self._fca.stops]

    def quarter_of(self, time: datetime) -> datetime:
        return time - (time - self._fca.start) % QUARTER

    def left_by(self, flying: Iterable[datetime], now: datetime, kept: Iterable[datetime] = ()) -> list[datetime]:
        """The slots that remain when a flight at each of these times has used one up.

        Each takes the first free slot from its time, so an overload is paid back later, but one that has
        already entered takes none in the future. One that is only `kept` stays within its quarter hour if it can.
        """
        grid = self.slots
        is_free, future = bytearray(b"\1" * len(grid)), bisect_right(grid, now)
        for time, is_kept in sorted([*((time, False) for time in flying), *((time, True) for time in kept)]):
            first = bisect_left(grid, time)
            slot = is_free.find(1, first, future if time < now else len(grid))
            if is_kept and (slot < 0 or grid[slot] != time):
                quarter = self.quarter_of(time)
                earlier = is_free.rfind(1, bisect_left(grid, quarter), first)
                if earlier >= 0 and (slot < 0 or grid[slot] >= quarter + QUARTER):
                    slot = earlier
            if slot >= 0:
                is_free[slot] = 0
        return [time for time, free in zip(grid, is_free, strict=True) if free]

    def crowded(self, times: Sequence[datetime], spare: int = 1) -> list[bool]:
        """For each time: is the FCA closed, or do some 15 or 60 minutes around it hold over `spare` too many?"""
        minutes = self._minutes_of(times)
        found: list[bool] = self._crowded_minutes(self.load(times), spare=spare)[minutes].tolist()
        if 0 in self._rates:
            return [is_over or self.rate_at(time) == 0 for is_over, time in zip(found, times, strict=True)]
        return found

    def load(self, times: Sequence[datetime]) -> "Counts":
        """How many of these times fall in each minute."""
        import numpy as np

        return np.bincount(self._minutes_of(times), minlength=self._minutes)

    def minute_of(self, time: datetime) -> int:
        return min(max((time - self._fca.start) // _MINUTE, 0), self._minutes - 1)

    def is_crowded(self, time: datetime, load: "Counts") -> bool:
        """The same for one time, under a `load` that includes it. It looks at the hour either side, and no further."""
        minute, reach = self.minute_of(time), max(_SPANS_MINUTES)
        first = max(minute - reach, 0)
        is_over = self._crowded_minutes(load[first : minute + reach], first)[minute - first]
        return bool(is_over) or self.rate_at(time) == 0

    def _crowded_minutes(self, load: "Counts", first: int = 0, spare: int = 1) -> "np.typing.NDArray[np.bool_]":
        """Which minutes are crowded, of those that `load` counts from the `first` on."""
        import numpy as np

        entered, built_up = np.concatenate([[0], load.cumsum()]), self._built_up[first : first + len(load) + 1]
        is_crowded = np.zeros(len(load), dtype=bool)
        for span in (min(span, self._minutes) for span in _SPANS_MINUTES):
            allowed = np.ceil(built_up[span:] - built_up[:-span] - _ROUNDING) + spare
            is_over = entered[span:] - entered[:-span] > allowed
            is_crowded |= np.convolve(is_over, np.ones(span, dtype=bool))
        return is_crowded

    def overload(self, times: Sequence[datetime]) -> list[Overload]:
        """The quarter hours with more flights than the rate could give them, or than their slots amid a crowd."""
        quarters = (self._minutes_of(times) // 15).tolist()
        slots = Counter((self._minutes_of(self.slots) // 15).tolist())
        if not (over := {quarter: count for quarter, count in Counter(quarters).items() if count > slots[quarter]}):
            return []

        crowds = {quarter for quarter, is_crowded in zip(quarters, self.crowded(times), strict=True) if is_crowded}
        built_up = [*self._built_up[::15].tolist(), float(self._built_up[-1])]
        return [
            Overload(self._fca.start + quarter * QUARTER, count, slots[quarter])
            for quarter, count in sorted(over.items())
            if quarter in crowds or count > ceil(built_up[quarter + 1] - built_up[quarter] - _ROUNDING)
        ]

    def _minutes_of(self, times: Sequence[datetime]) -> "np.typing.NDArray[np.int64]":
        import numpy as np

        seconds = np.array([time.timestamp() for time in times]) - self._fca.start.timestamp()
        return np.asarray(seconds // 60, dtype=np.int64).clip(0, self._minutes - 1)

    @cached_property
    def _built_up(self) -> "np.typing.NDArray[np.float64]":
        """The capacity, in slots, up to each whole minute."""
        import numpy as np

        if not self._stretches:
            return np.concatenate([[0.0], np.bincount(self._minutes_of(self.slots), minlength=self._minutes).cumsum()])
        ends = [0, *((stretch.end - self._fca.start) / _MINUTE for stretch in self._stretches)]
        totals = np.cumsum([0, *(float(stretch.room) for stretch in self._stretches)])
        return np.asarray(np.interp(np.arange(self._minutes + 1), ends, totals))
