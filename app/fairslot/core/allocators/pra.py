"""Proportional Random Assignment (thesis §3.4.1): each slot in turn goes to a waiting flight, drawn at random.

A flight's chance of a slot under this lottery is what defines its fair share.
"""

from ..drawing.board import Board
from ..drawing.lottery import Lottery
from ..model import Options


def pra(board: Board, options: Options, lottery: Lottery) -> None:
    """Each slot goes to a waiting flight drawn uniformly."""
    for block in board.problem.blocks:
        waiting: list[int] = []
        for served, (slot, count) in enumerate(zip(block.slots, block.waiting, strict=True)):
            waiting += block.flights[served + len(waiting) : served + count]
            drawn = lottery.below(count)
            waiting[drawn], waiting[-1] = waiting[-1], waiting[drawn]
            board.assign(waiting.pop(), slot, "random")
