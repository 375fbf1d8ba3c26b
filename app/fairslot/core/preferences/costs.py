"""The cost of delay (thesis §4.5), or a carrier's own curve in its place.

A flight costs `rate * (min(delay, max_delay) - 15)`, never below zero, and costs as at `max_delay`
when it has no slot.
"""

from collections.abc import Iterable, Mapping, Sequence
from math import inf
from typing import TYPE_CHECKING

from ..model import Flight, FlightCost, Preferences, code
from .curves import POINTS_PER_DOLLAR, Curve
from .delay_cost import DEFAULT_MAX_DELAY_MINUTES, DEFAULT_SEATS, FREE_MINUTES, DelayCost

if TYPE_CHECKING:
    import numpy as np


_NO_PRIVATE_COST = FlightCost("")


def private_costs(flights: Sequence[Flight], preferences: Mapping[str, Preferences]) -> list[FlightCost]:
    """What each flight's own carrier says of it."""
    said = {(code(carrier), code(c.flight)): c for carrier, wishes in preferences.items() for c in wishes.costs}
    if not said:
        return [_NO_PRIVATE_COST] * len(flights)
    return [said.get((code(flight.carrier), code(flight.id)), _NO_PRIVATE_COST) for flight in flights]


class Costs:
    """The cost of each flight. Times are POSIX seconds, and amounts are in points unless a name says dollars."""

    def __init__(
        self, flights: Sequence[Flight], entries: Iterable[float], preferences: Mapping[str, Preferences]
    ) -> None:
        self.longest: list[float] = []
        """The time at which each flight reaches its longest delay."""
        self.is_stated: list[bool] = []
        """Whether anyone stated that delay, or it is the default."""
        self.flights_with_defaults = 0
        self._rate: list[float] = []
        self._free_until: list[float] = []
        self._capped_at: list[float] = []
        self._curves: dict[int, Curve] = {}
        for flight, entry, private in zip(flights, entries, private_costs(flights, preferences), strict=True):
            self._add(flight, entry, private)

    def _add(self, flight: Flight, entry: float, private: FlightCost) -> None:
        _, dollars_a_minute, max_delay, curve, weight, margin, *_ = private
        if weight is not None or margin is not None:
            self._curves[len(self.longest)] = Curve(entry, DelayCost.capped(flight, private).corners)
        elif curve:
            self._curves[len(self.longest)] = Curve(entry, curve)
        if curve:
            dollars_a_minute, max_delay = 0, curve[-1].delay_minutes
        elif max_delay is None:
            max_delay = flight.max_delay_minutes

        self.is_stated.append(max_delay is not None)
        self.flights_with_defaults += max_delay is None or (dollars_a_minute is None and flight.seats is None)
        if max_delay is None:
            max_delay = DEFAULT_MAX_DELAY_MINUTES
        seats = DEFAULT_SEATS if flight.seats is None else flight.seats

        self.longest.append(entry + 60 * max_delay)
        self._rate.append(3200 + 10 * seats if dollars_a_minute is None else 100 * dollars_a_minute)
        self._free_until.append(entry + 60 * FREE_MINUTES)
        self._capped_at.append(entry + 60 * (max_delay if max_delay > FREE_MINUTES else FREE_MINUTES))

    def saving(self, flight: int, time: float) -> float:
        """What a slot at `time` saves against having none. It never rises with the time."""
        if flight in self._curves:
            return self._curves[flight].saving(time)
        free_until, capped_at = self._free_until[flight], self._capped_at[flight]
        if time >= capped_at:
            return 0
        return self._rate[flight] * (capped_at - (time if time > free_until else free_until))

    def savings(self, flight: int, times: "np.typing.NDArray[np.float64]") -> "np.typing.NDArray[np.float64]":
        """`saving` for many times, in order, at once."""
        if curve := self._curves.get(flight):
            saved, useful = times * 0, times.searchsorted(curve.end, "right")
            saved[:useful] = [curve.saving(time) for time in times[:useful].tolist()]
            return saved
        capped_at = self._capped_at[flight]
        spared: np.typing.NDArray[np.float64] = capped_at - times.clip(self._free_until[flight], capped_at)
        return spared * self._rate[flight]

    def level_until(self, flight: int, time: float) -> float:
        """The last time that is as good as `time`: it costs no more, and does not pass the longest delay anew."""
        if curve := self._curves.get(flight):
            level = curve.level_until(time)
        else:
            level = max(time, self._free_until[flight]) if self.saving(flight, time) else inf
        longest = self.longest[flight]
        return longest if time <= longest < level else level

    def dollars(self, flight: int, time: float | None) -> float:
        """The cost of a slot at `time`, or of none."""
        if curve := self._curves.get(flight):
            return (curve.most - (0 if time is None else curve.saving(time))) / POINTS_PER_DOLLAR
        free_until, capped_at = self._free_until[flight], self._capped_at[flight]
        if time is None or time > capped_at:
            time = capped_at
        return self._rate[flight] * (time - free_until) / POINTS_PER_DOLLAR if time > free_until else 0.0
