"""Fairslot's own lottery: unbiased quotas, evenly spread turns, and a free pick on every turn.

1. Round each fair share up or down to a quota, by systematic sampling.
2. Spread each carrier's turns evenly over the draft.
3. At each turn the carrier picks a flight and a slot. `Reserve` refuses a pick that would leave a slot unfillable.
"""

from ..drawing.board import Board
from ..drawing.lottery import Lottery
from ..drawing.reserve import Reserve
from ..model import Options
from ..preferences.rankings import BestPairs
from ..shares.quotas import draw_quotas, draw_turns


def fair_draft(board: Board, options: Options, lottery: Lottery) -> None:
    """Draw quotas and turns, and seat each pick at once.

    At its turn a carrier takes its best-ranked open pair that leaves the rest completable.

    A carrier that refuses every such pair passes. Its quota stays reserved until the draft ends.
    """
    problem = board.problem
    board.quotas = draw_quotas(problem, lottery)
    board.turns = draw_turns(board.quotas, lottery)
    board.open_only(problem.usable)
    reserve = Reserve(problem, board.quotas)
    pairs = BestPairs(board, lambda offer, slot: reserve.allows(offer.flight, slot))
    for turn, carrier in enumerate(board.turns, 1):
        if pair := pairs.best(carrier):
            flight, slot = pair
            reserve.take(flight, slot)
            board.assign(flight, slot, "draft")
            board.turn_of[flight] = turn
