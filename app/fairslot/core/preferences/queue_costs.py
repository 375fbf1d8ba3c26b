"""The cost of delay in an FCA with recovery slots, where a flight may wait for hours and no wait is free.

A flight pays only for the delay beyond what it reported itself. It has a longest delay only if one was stated.
"""

from collections.abc import Mapping, Sequence
from datetime import datetime
from math import inf
from typing import TYPE_CHECKING

from ..model import Flight, Preferences
from .costs import private_costs
from .curves import POINTS_PER_DOLLAR
from .delay_cost import DEFAULT_MAX_DELAY_MINUTES, DelayCost

if TYPE_CHECKING:
    from .delay_cost import Array


class QueueCosts:
    """The cost of each flight, with the same methods as `Costs`. Times are POSIX seconds, and savings are in points."""

    def __init__(
        self,
        flights: Sequence[Flight],
        preferences: Mapping[str, Preferences],
        left_over_until: datetime,
        reported: Mapping[str, datetime] | None = None,
    ) -> None:
        """A slot's saving is counted against a wait until `left_over_until`, or against going around."""
        self.longest: list[float] = []
        """The time after which each flight goes around."""
        self.is_stated: list[bool] = []
        self.flights_with_defaults = 0
        self._costs: list[DelayCost] = []
        self._entries = [flight.entry_time.timestamp() for flight in flights]
        self._ready = list(self._entries)

        for number, (flight, private) in enumerate(zip(flights, private_costs(flights, preferences), strict=True)):
            if reported and flight.id in reported:
                self._ready[number] = max(self._ready[number], reported[flight.id].timestamp())
            limit = flight.max_delay_minutes if private.max_delay_minutes is None else private.max_delay_minutes
            self.longest.append(inf if limit is None else self._ready[number] + 60 * limit)
            self.is_stated.append(limit is not None)
            self.flights_with_defaults += flight.seats is None and private.cost_per_minute is None and not private.curve
            self._costs.append(DelayCost.uncapped(flight, private, (self._ready[number] - self._entries[number]) / 60))

        until = left_over_until.timestamp()
        self._without_slot = [self._at(number, min(longest, until)) for number, longest in enumerate(self.longest)]

    def _at(self, flight: int, time: float) -> float:
        return self._costs[flight].at((time - self._entries[flight]) / 60)

    def saving(self, flight: int, time: float) -> float:
        return max(self._without_slot[flight] - self._at(flight, time), 0) * POINTS_PER_DOLLAR

    def savings(self, flight: int, times: "Array") -> "Array":
        dollars = self._costs[flight].at_each((times - self._entries[flight]) / 60)
        saved: Array = (self._without_slot[flight] - dollars).clip(min=0)
        return saved * POINTS_PER_DOLLAR

    def level_until(self, flight: int, time: float) -> float:
        entry, longest = self._entries[flight], self.longest[flight]
        if time > longest:
            return inf
        return min(max(entry + 60 * self._costs[flight].level_until((time - entry) / 60), time), longest)

    def dollars(self, flight: int, time: float | None) -> float:
        """The cost of a slot at `time`, or of none.

        A flight with no slot costs as much as at its longest delay, or at the default one.
        """
        if time is None:
            by_default = self._ready[flight] + 60 * DEFAULT_MAX_DELAY_MINUTES
            time = self.longest[flight] if self.is_stated[flight] else by_default
        return max(self._at(flight, time), 0)
