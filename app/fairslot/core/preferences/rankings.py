"""The two questions that allocators ask of a carrier's ranking.

Both keep a heap of offers. A saving never rises as slots get later, so an entry that has gone stale
can only look too good, and it is enough to bring the top of the heap up to date.
"""

from collections.abc import Callable
from functools import partial
from heapq import heappop, heappush, heapreplace

from ..drawing.board import Board
from ..drawing.problem import Offer


class BestFlights:
    """Which flight would a carrier put in this slot? Slots must be asked about in time order."""

    def __init__(self, board: Board) -> None:
        self._problem = board.problem
        self._slot_of = board.slot_of
        self._heaps: list[list[tuple[int, float, int, int]]] = [[] for _ in board.problem.carriers]
        self._reached = 0

    def advance(self, slot: int) -> list[int]:
        """Move on to `slot`, and name the carriers that have gained an offer on the way."""
        problem, gained = self._problem, []
        for offers in problem.offers_from[self._reached : slot + 1]:
            for entry, loss, _, flight, last_slot in offers:
                if self._slot_of[flight] is None:
                    carrier = problem.carrier_of[flight]
                    heappush(self._heaps[carrier], (entry, loss, flight, last_slot))
                    gained.append(carrier)
        self._reached = slot + 1
        return gained

    def best(self, carrier: int) -> int | None:
        """The carrier's best-ranked waiting flight for the present slot, if it would take the slot."""
        heap, slot = self._heaps[carrier], self._reached - 1
        time, saving = self._problem.times[slot], self._problem.costs.saving
        while heap:
            entry, stale, flight, last_slot = heap[0]
            if last_slot < slot or self._slot_of[flight] is not None:
                heappop(heap)
            elif (loss := -saving(flight, time)) == stale:
                return flight
            else:
                heapreplace(heap, (entry, loss, flight, last_slot))
        return None


class BestPairs:
    """Which open (flight, slot) pair would a carrier take? No slot may reopen while this is in use."""

    def __init__(
        self,
        board: Board,
        allowed: Callable[[Offer, int], bool] | None = None,
        first_open: Callable[[int, int], int] | None = None,
    ) -> None:
        """`allowed` must keep refusing a slot of an offer that it once refused, and the offer's later slots too.

        `first_open(start, stop)` finds an open slot, or gives -1. By default it looks at the board.
        """
        self._board = board
        self._allowed = allowed
        self._first_open = first_open or partial(board.is_open.find, 1)
        self._heaps = [[(*offer[:4], offer) for offer in offers] for offers in board.problem.offers]
        self._earliest = [0] * len(self._heaps)

    def best(self, carrier: int) -> tuple[int, int] | None:
        """The carrier's best open pair, as a flight and a slot."""
        found = self.best_offer(carrier)
        return found and (found[0].flight, found[1])

    def best_offer(self, carrier: int) -> tuple[Offer, int] | None:
        """The carrier's best open pair, as the offer that holds it and the slot."""
        problem, slot_of, first_open = self._board.problem, self._board.slot_of, self._first_open
        heap, times, saving = self._heaps[carrier], problem.times, problem.costs.saving
        unlisted = problem.unlisted_entry(carrier)

        while heap:
            entry, loss, stale, flight, offer = heap[0]
            if entry == unlisted and not loss:
                break  # All that is left saves nothing, and would go stale together at every pick.

            slot = -1 if slot_of[flight] is not None else first_open(stale, offer.last_slot + 1)
            if slot > stale:
                heapreplace(heap, (entry, -saving(flight, times[slot]), slot, flight, offer))
            elif slot == stale and (self._allowed is None or self._allowed(offer, slot)):
                return offer, slot
            else:
                heappop(heap)
        return None if problem.declines(carrier) else self._earliest_pair(carrier, unlisted)

    def _earliest_pair(self, carrier: int, unlisted: int) -> tuple[Offer, int] | None:
        problem = self._board.problem
        flights = problem.flights_of[carrier]
        while self._earliest[carrier] < len(flights):
            flight = flights[self._earliest[carrier]]
            if self._board.slot_of[flight] is None:
                offer = Offer(unlisted, 0, problem.first_slot[flight], flight, problem.last_slot[flight])
                slot = self._first_open(offer.first_slot, offer.last_slot + 1)
                if slot >= 0 and (self._allowed is None or self._allowed(offer, slot)):
                    return offer, slot
            self._earliest[carrier] += 1
        return None
