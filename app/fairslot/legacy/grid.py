"""The slots after a change of capacity, as places that today's slots can stand in for."""

from bisect import bisect_left, bisect_right
from collections import Counter
from collections.abc import Sequence
from datetime import datetime, timedelta
from fractions import Fraction
from itertools import pairwise

from fairslot.core.model import Fca
from fairslot.core.slots.times import stretches

_HOUR = timedelta(hours=1)


def hour_of(fca: Fca, time: datetime) -> int:
    """Hours count from the FCA's start."""
    return (time - fca.start) // _HOUR


class Rates:
    """An FCA's rate at any time in or after its window. A list of slots has none."""

    def __init__(self, fca: Fca) -> None:
        self.is_listed = fca.capacity.slots is not None
        parts = list(stretches(fca))
        self.starts = [*(part.start for part in parts), fca.end]
        self._rates = [*(part.per_hour for part in parts), Fraction(0)]

    def at(self, time: datetime) -> Fraction:
        return self._rates[bisect_right(self.starts, time) - 1]

    def is_closed(self, time: datetime) -> bool:
        return not self.is_listed and not self.at(time)


class Grid:
    """Each distinct slot time is a position, with room for as many flights as it has slots.

    Only the hours whose capacity changes from `now` on get new slots. Otherwise a change would shift
    every later slot a little, and so unseat flights that it has nothing to do with.
    """

    def __init__(self, old: Fca, today: Sequence[datetime], new: Fca, fresh: Sequence[datetime], now: datetime) -> None:
        """`today` are the slots as they stand, and `fresh` those that `new` gives when counted from its start."""
        self._fca, self._old, self._new = new, Rates(old), Rates(new)
        self._has_list = self._old.is_listed or self._new.is_listed
        self._changed = self._changed_hours(old, now)
        slots = [time for time in today if not self._changes(time)] + [*filter(self._changes, fresh)]
        counts = Counter(sorted(slots))
        self.times = list(counts)
        self.room = list(counts.values())
        self._with_room: dict[int, list[datetime]] = {}
        for time in self.times:
            self._with_room.setdefault(hour_of(new, time), []).append(time)

    def _changed_hours(self, old: Fca, now: datetime) -> set[int]:
        new = self._fca
        if self._has_list:
            spans = [] if old.capacity == new.capacity else [(new.start, new.end)]
        else:
            edges = pairwise(sorted({*self._old.starts, *self._new.starts}))
            spans = [(start, end) for start, end in edges if self._old.at(start) != self._new.at(start)]
        return {
            hour
            for start, end in spans
            if end > now
            for hour in range(hour_of(new, max(start, now)), hour_of(new, end - timedelta.resolution) + 1)
        }

    def _changes(self, time: datetime) -> bool:
        return hour_of(self._fca, time) in self._changed

    def falls(self, time: datetime) -> bool:
        """A list of slots has no rate to compare, and its times are binding, so it counts as a fall."""
        return self._changes(time) and (self._has_list or self._new.at(time) < self._old.at(time))

    def take_nearest(self, time: datetime) -> None:
        """Use up the place nearest to `time` in the same hour, if that hour has any left."""
        if free := self._with_room.get(hour_of(self._fca, time)):
            index = bisect_left(free, time)
            if index == len(free) or (index and time - free[index - 1] <= free[index] - time):
                index -= 1
            position = bisect_left(self.times, free[index])
            self.room[position] -= 1
            if not self.room[position]:
                del free[index]

    def near(self, time: datetime) -> list[int]:
        """The positions that a slot at `time` can stand in for without moving.

        Under a rate those are the one before it and the one after, within its hour and outside
        closures. A listed slot has its own time alone.
        """
        after, hour = bisect_right(self.times, time), hour_of(self._fca, time)
        around = range(max(after - 1, 0), min(after + 1, len(self.times)))
        if self._new.is_listed:
            return [position for position in around if self.times[position] == time]
        return [p for p in around if hour_of(self._fca, self.times[p]) == hour and not self._new.is_closed(time)]
