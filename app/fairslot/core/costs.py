"""The cost of delay (thesis §4.5).

A flight costs `rate * (min(delay, max_delay) - 15)`, never below zero, and costs as at `max_delay`
when it has no slot. Amounts are kept in points: cents a minute times seconds. For whole seats and
seconds those are whole numbers, so savings that are equal in theory are equal in a ranking.
"""

from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING

from .model import Flight, FlightCost, Preferences, code

if TYPE_CHECKING:
    import numpy as np

FREE_MINUTES = 15
DEFAULT_SEATS = 150
DEFAULT_MAX_DELAY_MINUTES = 60
POINTS_PER_DOLLAR = 100 * 60

_NO_PRIVATE_COST = FlightCost("")


class Costs:
    """The cost curve of each flight. Times are POSIX seconds."""

    def __init__(self, flights: Sequence[Flight], entries: Iterable[float], wishes: Iterable[Preferences]) -> None:
        private = {code(cost.flight): cost for preferences in wishes for cost in preferences.costs}
        self.rate: list[float] = []
        self.free_until: list[float] = []
        self.capped_at: list[float] = []
        self.flights_with_defaults = 0
        for flight, entry in zip(flights, entries, strict=True):
            _, dollars, max_delay = private.get(code(flight.id), _NO_PRIVATE_COST) if private else _NO_PRIVATE_COST
            if max_delay is None:
                max_delay = flight.max_delay_minutes
            self.flights_with_defaults += max_delay is None or (dollars is None and flight.seats is None)
            if max_delay is None:
                max_delay = DEFAULT_MAX_DELAY_MINUTES
            seats = DEFAULT_SEATS if flight.seats is None else flight.seats
            self.rate.append(3200 + 10 * seats if dollars is None else 100 * dollars)
            self.free_until.append(entry + 60 * FREE_MINUTES)
            self.capped_at.append(entry + 60 * (max_delay if max_delay > FREE_MINUTES else FREE_MINUTES))

    def saving(self, flight: int, time: float) -> float:
        """The points that a slot at `time` saves against having none. It never rises with the time."""
        free_until, capped_at = self.free_until[flight], self.capped_at[flight]
        if time >= capped_at:
            return 0
        return self.rate[flight] * (capped_at - (time if time > free_until else free_until))

    def savings(self, flight: int, times: "np.typing.NDArray[np.float64]") -> "np.typing.NDArray[np.float64]":
        """`saving` for many times at once."""
        capped_at = self.capped_at[flight]
        spared: np.typing.NDArray[np.float64] = capped_at - times.clip(self.free_until[flight], capped_at)
        return spared * self.rate[flight]

    def dollars(self, flight: int, time: float | None) -> float:
        """The cost of a slot at `time`, or of none."""
        free_until, capped_at = self.free_until[flight], self.capped_at[flight]
        if time is None or time > capped_at:
            time = capped_at
        return self.rate[flight] * (time - free_until) / POINTS_PER_DOLLAR if time > free_until else 0.0
