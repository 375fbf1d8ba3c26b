"""How a flight gets through a program's FCAs: a route, a ground delay, and a slot in each FCA on the way.

The draw and the live schedule both search with `earliest`. Times and delays are in seconds, and flights, routes, FCAs
and slots go by their numbers.
"""

from bisect import bisect_left
from collections.abc import Callable, Mapping, Sequence
from datetime import datetime
from math import inf
from typing import NamedTuple

from ..model import code
from .model import RoutedFlight

FirstOpen = Callable[[int, int], int]
"""For an FCA and a slot: the first slot from that one on that can be had, or -1."""


class Window(NamedTuple):
    """When an FCA is controlled, and its slots.

    A flight that would enter before `end` needs a slot if it enters from `start` on and before `until`. With recovery
    slots, `until` is later than `end`.
    """

    start: float
    end: float
    until: float
    times: Sequence[float]

    def controls(self, entry: float, delay: float) -> bool:
        return entry < self.end and self.start <= entry + delay < self.until


class Way(NamedTuple):
    """One route of one flight, with the ground delays at which it is valid."""

    flight: int
    route: int
    extra: float
    """The route's relative cost."""
    entries: Sequence[tuple[int, float]]
    """Each FCA that it crosses, and when with no delay."""
    least_delay: float
    most_delay: float


class Passage(NamedTuple):
    """What a flight gets: a route, a ground delay, and a slot in each FCA that then controls it."""

    way: Way
    delay: float
    slots: Sequence[tuple[int, int]]

    @property
    def lost(self) -> float:
        """The ground delay and the route's relative cost together."""
        return self.delay + self.way.extra


def way_of(number: int, flight: RoutedFlight, route: int, fcas: Mapping[str, int], as_of: datetime | None) -> Way:
    """One of a flight's routes, indexed. Its notice counts from `as_of`."""
    _, cost_minutes, crossings, valid_from, valid_until, notice_minutes = flight.routes[route]
    entries = sorted((fcas[code(fca)], time.timestamp()) for fca, time in crossings)
    if flight.departure_time is None:
        return Way(number, route, 60 * cost_minutes, entries, 0, inf)

    leaves = flight.departure_time.timestamp()
    soonest = max(leaves, valid_from.timestamp()) if valid_from else leaves
    if as_of and notice_minutes:
        soonest = max(soonest, as_of.timestamp() + 60 * notice_minutes)
    latest = valid_until.timestamp() if valid_until else inf
    return Way(number, route, 60 * cost_minutes, entries, soonest - leaves, latest - leaves)


def earliest(way: Way, windows: Sequence[Window], tolerance: float, first_open: FirstOpen) -> Passage | None:
    """The least delay at which every FCA that controls the flight has a slot for it.

    Each try finds the delay that the most crowded FCA needs, and the next starts from there. The delay only rises, and
    past the last window no slot is needed, so the search ends.
    """
    tolerance = tolerance if len(way.entries) > 1 else 0
    delay = way.least_delay

    while delay <= way.most_delay:
        slots, needed = [], delay
        for fca, entry in way.entries:
            start, end, until, times = windows[fca]
            if entry < end and start <= entry + delay < until:
                slot = first_open(fca, bisect_left(times, max(entry, entry + delay - tolerance)))
                needed = max(needed, (until if slot < 0 else times[slot]) - entry)
                slots.append((fca, slot))
        if needed == delay:
            return Passage(way, delay, slots)
        delay = needed
    return None
