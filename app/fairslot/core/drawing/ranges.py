"""Lets a flight reserve a range of slots, and be seated somewhere in it later.

This is bipartite matching of flights to slots, kept up by augmenting paths. A slot can still be had if it is empty, or
if its flight can move to another slot in its own range that can be had. The final seating is earliest deadline first.
"""

from bisect import insort
from collections.abc import Iterable, Iterator, Mapping, Sequence
from heapq import heappop, heappush

from .slack import Slack


class Ranges:
    """The ranges of slots that flights have reserved. All of them can always be seated at once.

    A slot is locked when it lies in a run of slots that is exactly filled by ranges inside that run. To tell, a
    provisional seating is kept: a slot is available if it is empty, or if its flight can move within its range to one
    that is available.
    """

    def __init__(self, size: int, slots: Iterable[int]) -> None:
        """Of `size` slots in all, only `slots` may be reserved."""
        self.slots = list(slots)
        self.of: dict[int, tuple[int, int]] = {}
        """Each flight's first and last slot."""
        self._is_empty = bytearray(size)
        for slot in self.slots:
            self._is_empty[slot] = 1
        self._may_be_available = self._is_empty.copy()
        # The range of whoever sits in each slot. Who it is does not matter until the final seating.
        self._first, self._last = list(range(size)), list(range(size))

    def first_available(self, start: int, stop: int) -> int:
        """The first slot from `start` up to `stop` that is not locked, or -1. It is left empty."""
        while (slot := self._may_be_available.find(1, start, stop)) >= 0:
            if self._is_empty[slot] or self._vacate(slot):
                break
        return slot

    def reserve(self, flight: int, first: int, last: int) -> None:
        """Reserve a range for a flight. The range must hold the slot that `first_available` gave last."""
        self.of[flight] = first, last
        slot = self._is_empty.rindex(1, first, last + 1)  # The next picks will want the early ones.
        self._is_empty[slot], self._first[slot], self._last[slot] = 0, first, last

    def _vacate(self, slot: int) -> bool:
        """Shift flights along to empty a slot. A search that finds no empty slot locks all that it visited."""
        low = high = slot
        steps: list[tuple[int, int, int]] = []  # A slot, and the run of others that its flight brought within reach.
        unexplored = [(slot, slot + 1)]
        for start, stop in unexplored:
            first, last = min(self._first[start:stop]), max(self._last[start:stop])
            reached = []
            if last > high:
                reached.append((self._last.index(last, start, stop), high + 1, last + 1))
                high = last
            if first < low:
                reached.append((self._first.index(first, start, stop), first, low))
                low = first

            for step in reached:
                steps.append(step)
                unexplored.append(step[1:])
                if (empty := self._is_empty.find(1, *step[1:])) >= 0:
                    self._shift(steps, empty)
                    return True
        self._may_be_available[low : high + 1] = bytes(high + 1 - low)
        return False

    def _shift(self, steps: list[tuple[int, int, int]], empty: int) -> None:
        self._is_empty[empty] = 0
        for source, start, stop in reversed(steps):
            if start <= empty < stop:
                self._first[empty], self._last[empty] = self._first[source], self._last[source]
                empty = source
        self._is_empty[empty] = 1

    def seat_early(self) -> Iterator[tuple[int, int]]:
        """Seat every flight, earliest deadline first.

        Each slot in time order goes to the started range that ends first, then to the lower flight.
        """
        unstarted = sorted(((first, last, flight) for flight, (first, last) in self.of.items()), reverse=True)
        started: list[tuple[int, int]] = []
        for slot in self.slots:
            while unstarted and unstarted[-1][0] <= slot:
                heappush(started, unstarted.pop()[1:])
            if started:
                yield heappop(started)[1], slot

    def seat_near(self, wanted: Mapping[int, float], times: Sequence[float]) -> Iterator[tuple[int, int]]:
        """Seat every flight as near to its `wanted` time as the ranges allow.

        Each slot in time order goes to the started range whose `wanted` time is earliest, unless that would strand a
        range that ends sooner. A slot stays empty if it can be spared and the next one is nearer.
        """
        unstarted = sorted(((first, flight) for flight, (first, _) in self.of.items()), reverse=True)
        started: list[tuple[float, int]] = []
        slack = Slack(len(times), self.slots, [last for _, last in self.of.values()])
        for slot, following in zip(self.slots, [*self.slots[1:], *self.slots[-1:]], strict=True):
            while unstarted and unstarted[-1][0] <= slot:
                flight = unstarted.pop()[1]
                insort(started, (wanted[flight], flight))

            tight = slack.first_tight(slot)
            if tight is None and (not started or 2 * started[0][0] > times[slot] + times[following]):
                slack.use(slot, len(times))
                continue
            index = next(i for i, (_, flight) in enumerate(started) if tight is None or self.of[flight][1] <= tight)
            flight = started.pop(index)[1]
            slack.use(slot, self.of[flight][1])
            yield flight, slot
