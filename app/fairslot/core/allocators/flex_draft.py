"""`fair-draft` with slack: a pick reserves a range of equally good slots, and everyone is seated at the end.

Suppose that a flight costs nothing from 19:20 to 19:35. It reserves one of those slots without saying which, so a rival
that needs exactly 19:20 can still have it. `Ranges` makes sure that every reservation can be honoured.
"""

from bisect import bisect_right
from collections.abc import Iterable

from ..drawing.board import Board
from ..drawing.lottery import Lottery
from ..drawing.problem import Offer
from ..drawing.ranges import Ranges
from ..drawing.reserve import Reserve
from ..model import Options
from ..preferences.rankings import BestPairs
from ..shares.quotas import draw_quotas, draw_turns


def flex_draft(board: Board, options: Options, lottery: Lottery) -> None:
    """Draft ranges of slots, and then seat each flight as early in its range as the others allow."""
    for flight, slot in draft_ranges(board, lottery).seat_early():
        board.assign(flight, slot, "draft")


def draft_ranges(board: Board, lottery: Lottery, slots: Iterable[int] | None = None) -> Ranges:
    """Draw quotas and turns. At its turn a carrier takes its best-ranked pair whose slot is not locked,
    and whose flight leaves the other quotas able to fill every slot.

    The ranges hold `slots`, or else just the slots that the quotas can fill.
    """
    problem = board.problem
    board.quotas = draw_quotas(problem, lottery)
    board.turns = draw_turns(board.quotas, lottery)

    reserve = Reserve(problem, board.quotas)
    ranges = Ranges(len(problem.times), reserve.slots if slots is None else slots)
    pairs = BestPairs(board, lambda offer, _: reserve.allows(offer.flight, offer.first_slot), ranges.first_available)
    for turn, carrier in enumerate(board.turns, 1):
        if found := pairs.best_offer(carrier):
            offer, slot = found
            reserve.take(offer.flight, offer.first_slot)
            reserve_range(board, ranges, offer, slot)
            board.turn_of[offer.flight] = turn
    return ranges


def reserve_range(board: Board, ranges: Ranges, offer: Offer, slot: int) -> None:
    """Reserve slots for a pick: from the first of its offer to the last that is as good as the picked one."""
    problem, flight = board.problem, offer.flight
    level_until = problem.costs.level_until(flight, problem.times[slot])
    last = min(bisect_right(problem.times, level_until) - 1, offer.last_slot)
    ranges.reserve(flight, offer.first_slot, last)
    board.reserved[flight] = offer.first_slot, last
    board.slot_of[flight] = slot  # Until the seating.
