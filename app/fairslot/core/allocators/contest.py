"""What the four thesis lotteries have in common: they run block by block on shares (thesis §4.3.1).

A slot that only one carrier can use goes straight to that carrier. What is left of each block is a contest, which the
lottery settles.
"""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

from ..drawing.board import Board
from ..drawing.lottery import Lottery
from ..model import Options, code
from ..preferences.rankings import BestFlights
from ..shares.ffs_pra import UNIT, make_whole, to_units

NEARLY_WHOLE = UNIT // 10**6
"""These lotteries treat 0.9999999 very differently from 1, so a share this close to whole is whole."""


@dataclass(frozen=True)
class Contest:
    """The open slots of one block, in time order, and each carrier's share of them in `UNIT`s."""

    board: Board
    lottery: Lottery
    flights: BestFlights
    slots: Sequence[int]
    shares: Mapping[int, int]
    rationed: bool


def contests(board: Board, options: Options, lottery: Lottery) -> Iterator[Contest]:
    """Give out each block's uncontested slots, and yield the rest. Given shares make one contest of all."""
    problem, flights = board.problem, BestFlights(board)

    def contest(slots: Sequence[int], shares: Mapping[int, int], rationed: bool) -> Contest:
        if rationed:  # Only then does anyone pick a slot out of turn.
            board.open_only(slots)
        return Contest(board, lottery, flights, slots, make_whole(shares, NEARLY_WHOLE), rationed)

    if options.shares is not None:
        given = {code(carrier): to_units(share) for carrier, share in options.shares.items()}
        board.shares = {number: given.get(carrier, 0) for number, carrier in enumerate(problem.carriers)}
        yield contest(problem.usable, board.shares, rationed=True)
        return

    for block in problem.blocks:
        shares: Counter[int] = Counter()
        for flight in block.flights:
            shares[problem.carrier_of[flight]] += problem.flight_shares[flight]

        only_carrier = problem.carrier_of[block.flights[0]]
        for slot in block.slots[: block.uncontested]:
            flights.advance(slot)
            shares[only_carrier] -= UNIT
            if (best := flights.best(only_carrier)) is not None:
                board.assign(best, slot, "uncontested")

        if slots := block.slots[block.uncontested :]:
            yield contest(slots, shares, block.rationed)
