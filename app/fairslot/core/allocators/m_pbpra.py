"""Modified PBPRA (thesis §4.3.4): slots go in time order, each to a carrier drawn by what is left of its share.

The carrier that is drawn puts its best-ranked flight in the slot.
"""

from ..drawing.board import Board
from ..drawing.lottery import Lottery, Urn
from ..model import Options
from ..shares.ffs_pra import UNIT
from .contest import Contest, contests


def m_pbpra(board: Board, options: Options, lottery: Lottery) -> None:
    """Run M-PBPRA on each block."""
    for contest in contests(board, options, lottery):
        draw_slot_by_slot(contest)


def draw_slot_by_slot(contest: Contest) -> None:
    """Each slot goes to a carrier that can use it, drawn in proportion to what is left of its share.

    Carriers with a whole slot left come before those with only a fraction. The winner puts its
    best-ranked flight in the slot, and its share falls by one.
    """
    board, flights, left = contest.board, contest.flights, dict(contest.shares)
    whole, fractional = Urn(left), Urn(left)

    def enter(carrier: int) -> None:
        if share := left.get(carrier):
            (whole if share >= UNIT else fractional).put(carrier, share)

    for slot in contest.slots:
        gained = flights.advance(slot)
        if slot == contest.slots[0]:
            gained = [carrier for carrier in left if flights.best(carrier) is not None]
        for carrier in gained:
            enter(carrier)

        while (urn := whole if whole.total else fractional).total:
            carrier = contest.lottery.draw(urn)
            if (flight := flights.best(carrier)) is None:
                # Drawing again among the others gives the same odds as leaving it out beforehand.
                urn.put(carrier, 0)
                continue

            board.assign(flight, slot, "integer" if urn is whole else "fractional")
            left[carrier] = max(left[carrier] - UNIT, 0)
            if left[carrier] < UNIT:
                urn.put(carrier, 0)
            enter(carrier)
            break
