"""The leftover pass: no slot stays empty while a flight that would take it waits.

A lottery can leave slots empty, as when a carrier refuses them. Each is offered, earliest first, to the carrier that is
furthest below its share. Compression uses the same rule for flights that wait.
"""

from collections.abc import Sequence

from ..drawing.board import Board
from ..drawing.line import Line
from ..drawing.lottery import Lottery
from ..preferences.rankings import BestFlights
from ..shares.ffs_pra import UNIT


class Neediest:
    """Hands slots, in time order, to the carrier furthest below its share that has a flight for them."""

    def __init__(self, board: Board, surplus: Sequence[int], ties: Sequence[int]) -> None:
        """`surplus` is what each carrier holds less its share, in `UNIT`s; the lower of `ties` goes first."""
        self._flights = BestFlights(board)
        self._surplus, self._served = list(surplus), [0] * len(surplus)
        # Counting the slots too keeps carriers taking turns when the price is 0.
        self._line: Line[int] = Line(lambda carrier: (self._surplus[carrier], self._served[carrier], ties[carrier]))

    def best_of(self, carrier: int, slot: int) -> int | None:
        """One carrier's best waiting flight for the slot, whatever its standing."""
        self._advance(slot)
        return self._flights.best(carrier)

    def serve(self, slot: int, price: int = UNIT) -> int | None:
        """The flight that gets the slot, if any wants it. Its carrier is charged `price`."""
        self._advance(slot)
        if (turn := self._line.next_turn(self._flights.best)) is None:
            return None
        carrier, flight = turn
        self._surplus[carrier] += price
        self._served[carrier] += 1
        self._line.join(carrier)
        return flight

    def _advance(self, slot: int) -> None:
        for carrier in self._flights.advance(slot):
            self._line.join(carrier)


def fill_leftovers(board: Board, lottery: Lottery) -> None:
    """Give each empty slot, earliest first, to the neediest carrier; ties go by lottery."""
    problem = board.problem
    waiting = next((flight for flight in problem.queue if board.slot_of[flight] is None), None)
    if waiting is None:
        return
    if slots := [slot for slot in board.empty_slots() if slot >= problem.first_slot[waiting]]:
        surplus = [value - board.shares[carrier] for carrier, value in enumerate(board.slot_values())]
        neediest = Neediest(board, surplus, lottery.shuffled(range(len(surplus))))
        for slot in slots:
            if (flight := neediest.serve(slot, board.prices.get(slot, UNIT))) is not None:
                board.assign(flight, slot, "leftover")
