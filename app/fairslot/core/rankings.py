"""The two questions that allocators ask of a carrier's ranking.

Both keep a heap of offers. A saving never rises as slots get later, so an entry that has gone stale
can only look too good, and it is enough to bring the top of the heap up to date.
"""

from collections.abc import Callable
from heapq import heappop, heappush, heapreplace

from .board import Board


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

    def __init__(self, board: Board, allowed: Callable[[int, int], bool] | None = None) -> None:
        """`allowed` must keep refusing a pair that it once refused, and that flight's later slots too.

        It must allow a carrier's earliest waiting flight in the first open slot that it can use.
        """
        self._board = board
        self._allowed = allowed
        self._heaps: list[list[tuple[int, float, int, int, int]]] = [list(offers) for offers in board.problem.offers]
        self._earliest = [0] * len(self._heaps)

    def best(self, carrier: int) -> tuple[int, int] | None:
        problem, slot_of, find_open = self._board.problem, self._board.slot_of, self._board.is_open.find
        heap, times, saving = self._heaps[carrier], problem.times, problem.costs.saving
        unlisted = len(problem.preferences[carrier].ranking)
        while heap:
            entry, loss, stale, flight, last_slot = heap[0]
            if entry == unlisted and not loss:
                break  # All that is left saves nothing, and would go stale together at every pick.
            slot = -1 if slot_of[flight] is not None else find_open(1, stale, last_slot + 1)
            if slot > stale:
                heapreplace(heap, (entry, -saving(flight, times[slot]), slot, flight, last_slot))
            elif slot == stale and (self._allowed is None or self._allowed(flight, slot)):
                return flight, slot
            else:
                heappop(heap)
        return None if problem.declines(carrier) else self._earliest_pair(carrier)

    def _earliest_pair(self, carrier: int) -> tuple[int, int] | None:
        board, flights = self._board, self._board.problem.flights_of[carrier]
        while self._earliest[carrier] < len(flights):
            flight = flights[self._earliest[carrier]]
            if board.slot_of[flight] is None:
                slot = board.is_open.find(1, board.problem.first_slot[flight])
                return (flight, slot) if slot >= 0 else None
            self._earliest[carrier] += 1
        return None
