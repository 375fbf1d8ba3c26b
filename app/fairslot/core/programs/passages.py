"""How a flight gets through a program's FCAs: a route, a ground delay, and a slot in each FCA on the way.

The draw and the live schedule both search with `earliest`. Times and delays are in seconds, and flights, routes, FCAs
and slots go by their numbers.
"""

from bisect import bisect_left, bisect_right
from collections.abc import Callable, Mapping, Sequence
from datetime import datetime
from functools import partial
from math import inf
from typing import NamedTuple

from ..model import code
from ..slots.load import Room
from .model import Program, RoutedFlight

LEAST_GAIN = 5 * 60
"""A flight is not moved for fewer seconds than this, as each move is work for a crew."""
_LONGEST_WAIT_TO_LINE_UP = 15 * 60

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
    spans: Sequence[float]
    """When each slot of its rate begins to stand, or a closure. A slot stands for all the time up to the next."""

    def controls(self, entry: float, delay: float) -> bool:
        return entry < self.end and self.start <= entry + delay < self.until

    def oldest_slot(self, time: float, tolerance: float) -> float:
        """How far back the slot of a flight that enters at this time may lie: the tolerance, or as far as it stands."""
        span = bisect_right(self.spans, time)
        return min(time - tolerance, self.spans[span - 1] if span else time)


def spans_of(program: Program, room: Room) -> list[float]:
    """The `spans` of an FCA's window. Slots that were listed one by one stand for their own times alone."""
    if not program.slots_stand or not room.has_rates:
        return []
    return sorted(time.timestamp() for time in (*room.slots, *(start for start, _ in room.closures)))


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
    """The least delay at which every FCA that controls the flight has a slot for it."""
    return _earliest(way, windows, first_open, partial(oldest_slots, way, windows, tolerance))


def oldest_slots(way: Way, windows: Sequence[Window], tolerance: float, delay: float) -> list[float]:
    """For each crossing at this delay, how far back its slot may lie.

    That is the tolerance, unless sparse rows of slots would not line up soon even if all were empty. Then the flight
    may take the slots that stand for its entries, and they move to those times.
    """
    if len(way.entries) < 2:
        return [entry + delay for _, entry in way.entries]

    def within_tolerance(delay: float) -> list[float]:
        return [entry + delay - tolerance for _, entry in way.entries]

    def any_slot(fca: int, slot: int) -> int:
        return slot if slot < len(windows[fca].times) else -1

    standing = [windows[fca].oldest_slot(entry + delay, tolerance) for fca, entry in way.entries]
    if standing == (strict := within_tolerance(delay)):
        return strict
    soon = way._replace(least_delay=delay, most_delay=delay + _LONGEST_WAIT_TO_LINE_UP)
    return strict if _earliest(soon, windows, any_slot, within_tolerance) else standing


def slot_moves(passage: Passage, fca: int, slot: int, windows: Sequence[Window], tolerance: float) -> float | None:
    """The time to which one of a passage's slots moves, if it lies further before the entry than the tolerance."""
    enters = dict(passage.way.entries)[fca] + passage.delay
    return enters if len(passage.way.entries) > 1 and windows[fca].times[slot] < enters - tolerance else None


def _earliest(
    way: Way, windows: Sequence[Window], first_open: FirstOpen, oldest: Callable[[float], list[float]]
) -> Passage | None:
    """Each try finds the delay that the most crowded FCA needs, and the next starts from there.

    The delay only rises, and past the last window no slot is needed, so the search ends.
    """
    delay = way.least_delay
    while delay <= way.most_delay:
        slots, needed = [], delay
        for (fca, entry), since in zip(way.entries, oldest(delay), strict=True):
            start, end, until, times, _ = windows[fca]
            if entry < end and start <= entry + delay < until:
                slot = first_open(fca, bisect_left(times, max(entry, since)))
                needed = max(needed, (until if slot < 0 else times[slot]) - entry)
                slots.append((fca, slot))
        if needed == delay:
            return Passage(way, delay, slots)
        delay = needed
    return None
