"""What a delay costs one flight. Delays are in minutes from its schedule, and costs in dollars.

This is the general form, which the exchange and FCAs with recovery slots use. It covers a carrier's curve, the thesis's
straight line and the convex default, with any margin and weight.
"""

from bisect import bisect_left, bisect_right
from collections.abc import Sequence
from itertools import pairwise
from math import inf
from typing import TYPE_CHECKING

from ..model import CostPoint, Flight, FlightCost, LaterLeg

if TYPE_CHECKING:
    import numpy as np

    Array = np.typing.NDArray[np.float64]

FREE_MINUTES = 15
DEFAULT_SEATS = 150
DEFAULT_MAX_DELAY_MINUTES = 60
STEP_MINUTES = 1e-9
"""Two corners of a curve that are no further apart than this make a step, just after the second."""
_HOURS_A_MISSED_MARGIN = 2
_SEAT_MINUTES_SQUARED_A_DOLLAR = 75
"""Within a third of Cook and Tanner's (2015) cost of delaying a Boeing 737-800, from 15 to 180 minutes."""


class DelayCost:
    """One flight's cost as a function of its delay.

    Straight pieces between corners, and the last slope after them, plus `square` times the wait squared. Each of
    the `knock_ons` is a slack, and a factor for the square of the delay beyond it.

    The same delay twice among the corners is a step just after it. A flight that is `late` by itself pays nothing for
    that: its wait counts from then, and its corners stay where they are, as a missed connection does.
    """

    def __init__(
        self,
        corners: Sequence[CostPoint],
        last_slope: float,
        square: float = 0,
        late: float = 0,
        knock_ons: Sequence[tuple[float, float]] = (),
    ) -> None:
        self._minutes = [corner.delay_minutes for corner in corners]
        self._dollars = [corner.cost for corner in corners]
        self._slopes = [*(_slope(before, after) for before, after in pairwise(corners)), last_slope]
        self._square, self._late, self._knock_ons = square, late, knock_ons
        if late:
            own_doing = self.at(late)
            self._dollars = [dollars - own_doing for dollars in self._dollars]

    @classmethod
    def uncapped(cls, flight: Flight, private: FlightCost, late: float = 0) -> "DelayCost":
        """The cost with recovery slots: the carrier's curve, or its dollars a minute, or else the default.

        The default must be convex: a straight line would make it free to pile hours on one flight.
        """
        later = [(leg.slack_minutes, _seats(leg) / _SEAT_MINUTES_SQUARED_A_DOLLAR) for leg in private.later_legs or ()]
        if private.curve:
            corners = _from_no_delay(private.curve)
            slopes = [_slope(a, b) for a, b in pairwise(corners) if b.delay_minutes - a.delay_minutes > STEP_MINUTES]
            plain = cls(corners, slopes[-1] if slopes else 0)
        elif private.cost_per_minute is not None:
            plain = cls([CostPoint(0, 0), CostPoint(FREE_MINUTES, 0)], private.cost_per_minute, knock_ons=later)
        else:
            plain = cls([CostPoint(0, 0)], 0, _seats(flight) / _SEAT_MINUTES_SQUARED_A_DOLLAR, knock_ons=later)
        return plain._adjusted(private.margin_minutes, private.weight, late)

    @classmethod
    def capped(cls, flight: Flight, private: FlightCost) -> "DelayCost":
        """The cost with no recovery slots: a curve or the thesis's line (§4.5), level from the longest delay on."""
        if private.curve:
            corners = _from_no_delay(private.curve)
        else:
            limits = private.max_delay_minutes, flight.max_delay_minutes, DEFAULT_MAX_DELAY_MINUTES
            longest = next(limit for limit in limits if limit is not None)
            rate = 32 + _seats(flight) / 10 if private.cost_per_minute is None else private.cost_per_minute
            free = min(FREE_MINUTES, longest)
            corners = [CostPoint(0, 0), CostPoint(free, 0), CostPoint(longest, rate * (longest - free))]

        margin = private.margin_minutes
        is_reached = margin is not None and margin < corners[-1].delay_minutes
        return cls(corners, 0)._adjusted(margin if is_reached else None, private.weight, 0)

    def _adjusted(self, margin: float | None, weight: float | None, late: float) -> "DelayCost":
        """This cost with a step just after the margin, and then all of it times the weight."""
        if margin is None and weight is None and not late:
            return self
        corners, weight = self.corners, 1 if weight is None else weight
        if margin is not None:
            step, piece = _HOURS_A_MISSED_MARGIN * self.at(60), bisect_right(self._minutes, margin) - 1
            at_margin = CostPoint(margin, self._straight(piece, margin))
            after = (CostPoint(minutes, cost + step) for minutes, cost in (at_margin, *corners[piece + 1 :]))
            corners = [*corners[: piece + 1], at_margin, *after]
        weighted = [CostPoint(minutes, weight * cost) for minutes, cost in corners]
        knock_ons = [(slack, weight * factor) for slack, factor in self._knock_ons]
        return DelayCost(weighted, weight * self._slopes[-1], weight * self._square, late, knock_ons)

    @property
    def corners(self) -> list[CostPoint]:
        return list(map(CostPoint, self._minutes, self._dollars))

    def _straight(self, piece: int, minutes: float) -> float:
        return self._dollars[piece] + self._slopes[piece] * (minutes - self._minutes[piece])

    def at(self, minutes: float) -> float:
        """The cost of one delay."""
        minutes = max(minutes, self._late)
        piece = max(bisect_left(self._minutes, minutes) - 1, 0)
        own = self._straight(piece, minutes) + self._square * (minutes - self._late) ** 2
        return own + sum(factor * max(minutes - slack, 0) ** 2 for slack, factor in self._knock_ons)

    def at_each(self, minutes: "Array") -> "Array":
        """The cost of each of many delays."""
        import numpy as np

        minutes = np.maximum(minutes, self._late)
        starts, dollars, slopes = np.array([self._minutes, self._dollars, self._slopes])
        piece = np.maximum(starts.searchsorted(minutes) - 1, 0)
        straight = dollars[piece] + slopes[piece] * (minutes - starts[piece])
        knock_on = sum(factor * np.maximum(minutes - slack, 0) ** 2 for slack, factor in self._knock_ons)
        return np.asarray(straight + self._square * (minutes - self._late) ** 2 + knock_on)

    def level_until(self, minutes: float) -> float:
        """The longest delay that costs no more than this one."""
        if self._square or self._knock_ons:
            return minutes
        cost, level = self.at(minutes), minutes
        for corner in range(bisect_left(self._minutes, minutes), len(self._minutes)):
            if self._dollars[corner] > cost:
                return level
            level = self._minutes[corner]
        return level if self._slopes[-1] else inf


def _from_no_delay(curve: Sequence[CostPoint]) -> Sequence[CostPoint]:
    return [CostPoint(0, 0), *curve] if curve[0].delay_minutes else curve


def _seats(flight: Flight | LaterLeg) -> int:
    return DEFAULT_SEATS if flight.seats is None else flight.seats


def _slope(before: CostPoint, after: CostPoint) -> float:
    minutes = after.delay_minutes - before.delay_minutes
    return (after.cost - before.cost) / minutes if minutes > STEP_MINUTES else 0
