"""The cheapest assignments, with and without quotas, on SciPy's assignment solver (thesis §2.3.1.1).

Both are the linear assignment problem: a row for each flight, a column for each slot, and the saving in each cell. They
compare one carrier's dollars with another's, so they serve as yardsticks and can be gamed.
"""

from typing import TYPE_CHECKING

from ..drawing.board import Board
from ..drawing.lottery import Lottery
from ..drawing.problem import Problem
from ..model import Options
from ..shares.quotas import draw_quotas

if TYPE_CHECKING:
    import numpy as np

    Matrix = np.typing.NDArray[np.float64]


def min_cost(board: Board, options: Options, lottery: Lottery) -> None:
    """The cheapest assignment that fills every usable slot, or as many as refusals allow."""
    flights = lottery.shuffled(board.problem.queue)  # So that an id wins no tie.
    _solve(board, flights, losses(board.problem, flights, len(board.problem.usable)))


def fair_optimal(board: Board, options: Options, lottery: Lottery) -> None:
    """The cheapest assignment that also meets `fair-draft`'s quotas.

    Each carrier gets one "no slot" column for every flight beyond its quota, which only its own
    flights can take. Every flight takes one column, so exactly its quota end up in slots.
    """
    import numpy as np

    problem = board.problem
    board.quotas = draw_quotas(problem, lottery)
    flights = lottery.shuffled(problem.queue)
    matrix = losses(problem, flights, len(flights))
    spare = [len(own) - quota for own, quota in zip(problem.flights_of, board.quotas, strict=True)]
    ends = len(problem.usable) + np.cumsum(spare)
    for row, flight in zip(matrix, flights, strict=True):
        carrier = problem.carrier_of[flight]
        row[len(problem.usable) :] = np.inf
        if not problem.declines(carrier):  # It must never pay for another carrier's refusals.
            row[row > 0] = np.inf
        row[ends[carrier] - spare[carrier] : ends[carrier]] = 0
    _solve(board, flights, matrix)


def losses(problem: Problem, flights: list[int], columns: int) -> "Matrix":
    """The solver's table: a row for each flight, which starts with the negated saving of each usable slot.

    A pair that is refused or unusable costs more than all savings together. The solver takes as few of those as it can,
    and they are dropped afterwards.
    """
    import numpy as np

    costs, usable = problem.costs, np.array(problem.usable, dtype=np.int64)
    times = np.array(problem.times)[usable]
    penalty = 1.0 + sum(costs.saving(flight, problem.entries[flight]) for flight in problem.queue)
    matrix = np.full((len(flights), columns), penalty)
    for row, flight in zip(matrix, flights, strict=True):
        changes = -costs.savings(flight, times)
        for offer in problem.offers_for[flight]:
            start, stop = usable.searchsorted((offer.first_slot, offer.last_slot + 1))
            row[start:stop] = changes[start:stop]
    return matrix


def _solve(board: Board, flights: list[int], matrix: "Matrix") -> None:
    from scipy.optimize import linear_sum_assignment

    usable = board.problem.usable
    for row, column in zip(*linear_sum_assignment(matrix), strict=True):
        if column < len(usable) and matrix[row, column] <= 0:
            board.assign(flights[row], usable[column], "optimal")
