"""Where a flight belongs in a queue: a pop-up at the mean delay, and one that comes back in schedule order.

A carrier may have spent a returning flight's place on another of its own. Rivals make room only from where it is no
longer ahead, so cancelling and reinstating jumps no queue.
"""

from bisect import bisect_left, bisect_right
from collections.abc import Callable
from datetime import datetime, timedelta
from statistics import fmean

from ..model import Flight, code
from .schedule import LiveFca
from .seating import Seating

_PAST_TIES = 6
"""Ties and small moves put a carrier level for a slot or two. It counts as level only over this many."""


class Places:
    """The queue as it stands when this is made, beside the same flights in schedule order. Guests do not queue."""

    def __init__(self, seating: Seating) -> None:
        self._schedule = schedule = seating.schedule
        queued = {n: s.flight for n, s in enumerate(seating.slots) if s.flight and s.flight not in schedule.guests}
        self._held, seated = list(queued), [schedule.flights[name] for name in queued.values()]
        in_order = sorted(seated, key=self._due)
        self._due_times = list(map(self._due, in_order))
        self._carriers = [[code(flight.carrier) for flight in flights] for flights in (seated, in_order)]
        self._level_at: dict[str, list[int]] = {}

    def _due(self, flight: Flight) -> datetime:
        return max(flight.entry_time, self._schedule.reported(flight))

    def of(self, flight: Flight, sliding_at: Callable[[int], int]) -> tuple[datetime, datetime]:
        """The time of its place in schedule order, and the first from there at which its carrier is not ahead.

        `sliding_at` says how many flights that came back before it will have lengthened the queue at a slot.
        """
        if not self._held:
            return flight.entry_time, flight.entry_time
        own = min(bisect_right(self._due_times, self._due(flight)), len(self._held) - 1)
        level_at, times = self._level(code(flight.carrier)), self._schedule.times
        place, earned = (self._held[each] for each in (own, level_at[bisect_left(level_at, own)]))
        place, earned = (min(slot + sliding_at(slot), len(times) - 1) for slot in (place, earned))
        return times[place], times[max(place, earned)]

    def _level(self, carrier: str) -> list[int]:
        """The positions in the queue by which the carrier has no more flights than in schedule order, and the last."""
        import numpy as np

        if carrier not in self._level_at:
            seated, in_order = (np.array([each == carrier for each in owners]).cumsum() for owners in self._carriers)
            is_ahead_soon = np.convolve(seated > in_order, np.ones(_PAST_TIES, dtype=bool))[_PAST_TIES - 1 :]
            self._level_at[carrier] = np.flatnonzero(~is_ahead_soon).tolist()
        return self._level_at[carrier]


def mean_delays(schedule: LiveFca) -> Callable[[Flight], datetime]:
    """Where each pop-up belongs: it waits as long as the flights of its quarter hour do, on average.

    If that quarter hour has no rationed flight, the last one before it that has any stands in.
    """
    quarter_of, waits = schedule.room.quarter_of, dict[datetime, list[float]]()
    for slot in schedule.slots:
        if slot.flight and slot.phase != "exempt" and slot.flight not in schedule.guests:
            ready = schedule.reported(schedule.flights[slot.flight])
            waits.setdefault(quarter_of(ready), []).append((slot.time - ready).total_seconds())
    means = {quarter: timedelta(seconds=fmean(own)) for quarter, own in waits.items()}

    def place_of(flight: Flight) -> datetime:
        ready = schedule.reported(flight)
        own = quarter_of(ready)
        if (nearest := max((quarter for quarter in means if quarter <= own), default=None)) is None:
            return ready
        return ready + max(means[nearest] - (own - nearest), timedelta(0))

    return place_of
