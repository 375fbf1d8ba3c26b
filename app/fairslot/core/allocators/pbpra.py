"""Preference-Based Proportional Random Allocation (thesis §4.3.3).

1. The fractional parts of the shares enter a lottery. Each winner picks any flight and slot that it likes.
2. The slots that are left go in time order, each to a carrier drawn in proportion to its whole slots left.
"""

from dataclasses import replace

from ..drawing.board import Board
from ..drawing.lottery import Lottery, Urn
from ..model import Options
from ..preferences.rankings import BestPairs
from ..shares.ffs_pra import UNIT
from .contest import Contest, contests
from .m_pbpra import draw_slot_by_slot


def pbpra(board: Board, options: Options, lottery: Lottery) -> None:
    """Run PBPRA on each block."""
    for contest in contests(board, options, lottery):
        draw_in_two_phases(contest)


def draw_in_two_phases(contest: Contest) -> None:
    """First the fractional parts of the shares win free picks; then the integer parts share the rest."""
    integer_parts = {carrier: share // UNIT * UNIT for carrier, share in contest.shares.items()}
    slots = contest.slots
    if (picks := len(slots) - sum(integer_parts.values()) // UNIT) > 0:
        _draw_fractions(contest, picks)
        slots = [slot for slot in slots if contest.board.is_open[slot]]
    draw_slot_by_slot(replace(contest, slots=slots, shares=integer_parts))


def _draw_fractions(contest: Contest, picks: int) -> None:
    """Carriers are drawn in proportion to their fractions, once each, and take their best-ranked pair."""
    pairs, urn = BestPairs(contest.board), Urn(contest.shares)
    for carrier, share in contest.shares.items():
        urn.put(carrier, share % UNIT)
    while picks and urn.total:
        carrier = contest.lottery.draw(urn)
        urn.put(carrier, 0)
        if pair := pairs.best(carrier):
            contest.board.assign(*pair, "fractional")
            picks -= 1
