"""The line of flights that have no slot."""

from collections import Counter
from collections.abc import Sequence
from datetime import datetime

from ..board import Board
from ..leftover import Neediest
from ..model import Flight, code
from ..shares import UNIT, to_units
from .schedule import Schedule


class WaitingLine:
    """Offers slots, in time order, to waiting flights. A carrier answers with its best-ranked one."""

    def __init__(self, schedule: Schedule, flights: Sequence[Flight], now: datetime) -> None:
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
