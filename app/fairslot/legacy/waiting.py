"""The lines of flights that have no slot."""

from collections import Counter, deque
from collections.abc import Sequence
from datetime import datetime

from fairslot.core.allocators.leftover import Neediest
from fairslot.core.drawing.board import Board
from fairslot.core.model import Flight, code
from fairslot.core.shares.ffs_pra import UNIT, to_units

from .schedule import FirstSchedule


class WaitingLine:
    """Offers slots, in time order, to waiting flights. A carrier answers with its best-ranked one."""

    def __init__(self, schedule: FirstSchedule, flights: Sequence[Flight], now: datetime) -> None:
        """`flights` may include some that hold slots; those are only indexed, for the caller's use."""
        self.problem = problem = schedule.problem(flights, now)
        self.board = Board(problem)
        for number, flight in enumerate(problem.flights):
            if seat := schedule.seats.get(flight.id):
                self.board.slot_of[number] = seat.slot
        holdings = Counter(schedule.owners.values())
        holdings.update(code(f.carrier) for f in schedule.fca.flights if f.id in schedule.seats and not f.exempt)
        surplus = [holdings[c] * UNIT - to_units(schedule.shares.get(c, 0)) for c in problem.carriers]
        self._neediest = Neediest(self.board, surplus, range(len(surplus)))

    def of_carrier(self, carrier: str | None, slot: int) -> int | None:
        number = self.problem.carrier_number.get(carrier or "")
        return None if number is None else self._neediest.best_of(number, slot)

    def of_neediest(self, slot: int) -> int | None:
        """From the carrier that is furthest below its share."""
        return self._neediest.serve(slot)


class ExemptLine:
    """Exempt flights that found no slot. Freezing protects a slot, and does not keep a flight from getting one."""

    def __init__(self, schedule: FirstSchedule, now: datetime) -> None:
        placed = schedule.cancelled.union(schedule.seats)
        flights = (flight for flight in schedule.flights.values() if flight.exempt and flight.id not in placed)
        self._flights = deque(sorted(flights, key=lambda flight: (flight.entry_time, code(flight.id))))
        self._times, self._now = schedule.times, now

    def take(self, slot: int) -> Flight | None:
        """The first in line, if it can use the slot."""
        if self._flights and self._times[slot] >= max(self._flights[0].entry_time, self._now):
            return self._flights.popleft()
        return None
