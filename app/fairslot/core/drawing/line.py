"""The neediest carrier picks next: the line in which carriers wait, wherever turns are not drawn beforehand.

It is a priority queue, and each user says what standing means: slots less share in one FCA, or the part of its quotas
that a carrier has used in a program's draft. The carrier with the lowest standing is asked for a pick. One that has
none leaves the line. One that picks leaves it too, and joins again once its standing counts what it took.
"""

from collections.abc import Callable, Iterable
from heapq import heappop, heappush
from typing import Generic, TypeVar

Carrier = TypeVar("Carrier", int, str)
Pick = TypeVar("Pick")
Standing = tuple[float, ...]
"""How well a carrier is served so far, and then what breaks a tie. The lowest goes first."""


class Line(Generic[Carrier]):
    """Carriers that wait for a turn. A carrier's standing is read when it joins."""

    def __init__(self, standing: Callable[[Carrier], Standing], carriers: Iterable[Carrier] = ()) -> None:
        self._standing: Callable[[Carrier], Standing] = standing
        self._heap: list[tuple[Standing, Carrier]] = []
        self._waiting: set[Carrier] = set()
        for carrier in carriers:
            self.join(carrier)

    def join(self, carrier: Carrier) -> None:
        """Put a carrier in the line, unless it is there already."""
        if carrier not in self._waiting:
            self._waiting.add(carrier)
            heappush(self._heap, (self._standing(carrier), carrier))

    def next_turn(self, pick_of: Callable[[Carrier], Pick | None]) -> tuple[Carrier, Pick] | None:
        """The neediest carrier that has a pick, with that pick. None if no carrier has one."""
        while self._heap:
            _, carrier = heappop(self._heap)
            self._waiting.remove(carrier)
            if (pick := pick_of(carrier)) is not None:
                return carrier, pick
        return None
