"""A cost curve with steps: straight between its points, and level after the last.

This is a carrier's own cost of delay in an FCA with no recovery slots. A step stands for a cliff, such as a missed
connection.
"""

from bisect import bisect_left
from collections.abc import Sequence
from math import inf

from ..model import CostPoint

POINTS_PER_DOLLAR = 100 * 60
"""Amounts are cents a minute times seconds. Whole inputs stay whole, so savings that are equal in theory tie."""


class Curve:
    """One flight's cost at each time.

    Times are POSIX seconds, and amounts are in points. A repeated time is a step just after it.
    """

    def __init__(self, entry: float, corners: Sequence[CostPoint]) -> None:
        if corners[0].delay_minutes > 0:
            corners = [CostPoint(0, 0), *corners]
        self._times = [entry + 60 * corner.delay_minutes for corner in corners]
        self._costs = [round(corner.cost * POINTS_PER_DOLLAR) for corner in corners]
        self.end = self._times[-1]
        self.most = self._costs[-1]

    def saving(self, time: float) -> float:
        """What a slot at `time` takes off the cost of the last point."""
        after = bisect_left(self._times, time)
        if after == len(self._times):
            return 0
        if after == 0:
            return self.most - self._costs[0]
        span = self._times[after] - self._times[after - 1]
        rise = self._costs[after] - self._costs[after - 1]
        # One division, and last, so that rounding cannot part two equal savings.
        return ((self.most - self._costs[after]) * span + rise * (self._times[after] - time)) / span

    def level_until(self, time: float) -> float:
        """The last time that costs no more than `time` does."""
        cost, level = self.most - self.saving(time), time
        for corner in range(bisect_left(self._times, time), len(self._times)):
            if self._costs[corner] > cost:
                return level
            level = self._times[corner]
        return inf
