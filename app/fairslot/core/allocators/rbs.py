"""Ration-By-Schedule, today's practice, and the same with each carrier's own substitutions (thesis §4.5).

It is first scheduled, first served: the n-th usable slot goes to the n-th flight by entry time, with ties by lottery.
"""

from collections.abc import Iterator

from ..drawing.board import Board
from ..drawing.lottery import Lottery
from ..drawing.problem import Problem
from ..model import Options
from ..preferences.rankings import BestFlights


def rbs(board: Board, options: Options, lottery: Lottery) -> None:
    """Each slot goes to the earliest waiting flight."""
    for slot, flight in by_schedule(board.problem, lottery):
        board.assign(flight, slot, "schedule")


def rbs_substitution(board: Board, options: Options, lottery: Lottery) -> None:
    """Each slot that `rbs` gives a carrier goes, in time order, to its best-ranked waiting flight."""
    flights = BestFlights(board)
    for slot, scheduled in by_schedule(board.problem, lottery):
        flights.advance(slot)
        if (flight := flights.best(board.problem.carrier_of[scheduled])) is not None:
            board.assign(flight, slot, "schedule")


def by_schedule(problem: Problem, lottery: Lottery) -> Iterator[tuple[int, int]]:
    """Each usable slot with the flight that has it in schedule order."""
    # A flight waits at every usable slot, so the n-th of them can take the n-th flight.
    return zip(problem.usable, lottery.sorted(problem.queue, key=problem.entries.__getitem__), strict=False)
