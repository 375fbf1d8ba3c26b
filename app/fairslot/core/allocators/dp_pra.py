"""Dual-Price Proportional Random Assignment and its modified form (thesis §5.3.3).

A carrier that would rather have less delay than more slots may buy early picks, at a premium that it pays from its
share. The slots that are left go at a lower, standard price, by one of the other two thesis lotteries.
"""

from dataclasses import replace

from ..drawing.board import Board
from ..drawing.lottery import Lottery, Urn
from ..model import Options
from ..preferences.rankings import BestPairs
from ..shares.ffs_pra import UNIT, make_whole, to_units
from .contest import NEARLY_WHOLE, Contest, contests
from .m_pbpra import draw_slot_by_slot
from .pbpra import draw_in_two_phases


def dp_pra(board: Board, options: Options, lottery: Lottery) -> None:
    """Premium picks, then PBPRA at the standard price."""
    for contest in contests(board, options, lottery):
        draw_in_two_phases(_after_premium_picks(contest, options))


def mdp_pra(board: Board, options: Options, lottery: Lottery) -> None:
    """Premium picks, then M-PBPRA at the standard price."""
    for contest in contests(board, options, lottery):
        draw_slot_by_slot(_after_premium_picks(contest, options))


def _after_premium_picks(contest: Contest, options: Options) -> Contest:
    """What remains of a contest after the premium picks, with shares counted in standard slots.

    The standard price (the thesis's P_L, equation 5.2) is the unspent shares over the unsold slots.
    It is 0 when every share is spent; the leftover pass then takes what remains.
    """
    if not contest.rationed:
        return contest
    board = contest.board
    left = _sell_premium_picks(contest, to_units(options.premium_price))
    slots = [slot for slot in contest.slots if board.is_open[slot]]
    unspent = sum(left.values())
    price = unspent // len(slots) if slots else 0
    board.prices |= dict.fromkeys(slots, price)
    board.standard_price = price / UNIT
    shares = {carrier: share * len(slots) * UNIT // unspent for carrier, share in left.items() if share}
    return replace(contest, slots=slots, shares=make_whole(shares, NEARLY_WHOLE))


def _sell_premium_picks(contest: Contest, price: int) -> dict[int, int]:
    """Carriers that want less delay are drawn by share and buy their best pairs while they can pay."""
    board, left = contest.board, dict(contest.shares)
    pairs, urn = BestPairs(board), Urn(left)

    def enter(carrier: int) -> None:
        urn.put(carrier, left[carrier] if left[carrier] + NEARLY_WHOLE >= price else 0)

    for carrier in left:
        if board.problem.preferences[carrier].policy == "less_delay":
            enter(carrier)

    while urn.total:
        carrier = contest.lottery.draw(urn)
        if (pair := pairs.best(carrier)) is None:
            urn.put(carrier, 0)
            continue

        board.assign(*pair, "premium")
        board.prices[pair[1]] = price
        left[carrier] -= price
        if left[carrier] <= NEARLY_WHOLE:
            left[carrier] = 0
        enter(carrier)
    return left
