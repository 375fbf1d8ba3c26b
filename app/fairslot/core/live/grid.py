"""The slots of a new capacity, as places that existing slots can take over."""

from bisect import bisect_left, bisect_right
from collections import Counter
from collections.abc import Sequence
from datetime import datetime, timedelta

from ..model import Fca
from ..slots import stretches

_HOUR = timedelta(hours=1)


class Grid:
    """Each distinct slot time is a position, with room for as many flights as it has slots."""

    def __init__(self, fca: Fca, slot_times: Sequence[datetime]) -> None:
        counts = Counter(slot_times)
        self.times = list(counts)
        self.room = list(counts.values())
        self._start = fca.start
        self._stretches = list(stretches(fca))
        self._stretch_starts = [stretch.start for stretch in self._stretches]
        self._with_room: dict[int, list[datetime]] = {}
        for time in self.times:
            self._with_room.setdefault(self._hour(time), []).append(time)

    def _hour(self, time: datetime) -> int:
        return (time - self._start) // _HOUR

    def take_nearest(self, time: datetime) -> None:
        """Use up the place nearest to `time` in the same hour of the FCA, if that hour has any left."""
        if free := self._with_room.get(self._hour(time)):
            index = bisect_left(free, time)
            if index == len(free) or (index and time - free[index - 1] <= free[index] - time):
                index -= 1
            position = bisect_left(self.times, free[index])
            self.room[position] -= 1
            if not self.room[position]:
                del free[index]

    def position_of(self, time: datetime) -> int | None:
        """The position that a slot at `time` can take over without moving.

        A rate's slot covers the time up to the next one, within its hour and outside closures. A
        listed slot covers its own time alone.
        """
        position = bisect_right(self.times, time) - 1
        if position < 0 or not self.room[position]:
            return None
        if self.times[position] == time:
            return position
        is_open = self._stretches and self._stretches[bisect_right(self._stretch_starts, time) - 1].per_hour
        return position if is_open and self._hour(self.times[position]) == self._hour(time) else None
