"""Fairslot's own lottery: unbiased quotas, evenly spread turns, and a free pick on every turn."""

from bisect import bisect_left
from collections.abc import Sequence

from ..board import Board
from ..lottery import Lottery
from ..model import Options
from ..problem import Problem
from ..quotas import draw_quotas, draw_turns
from ..rankings import BestPairs
from ..slack import Slack


def fair_draft(board: Board, options: Options, lottery: Lottery) -> None:
    """At its turn a carrier takes its best-ranked open pair that leaves the rest completable.

    A carrier that refuses every such pair passes. Its quota stays reserved until the draft ends.
    """
    problem = board.problem
    board.quotas = draw_quotas(problem, lottery)
    board.turns = draw_turns(board.quotas, lottery)
    board.open_only(problem.usable)
    reserve = _Reserve(problem, board.quotas)
    pairs = BestPairs(board, reserve.allows)
    for turn, carrier in enumerate(board.turns, 1):
        if pair := pairs.best(carrier):
            flight, slot = pair
            reserve.take(flight, slot)
            board.assign(flight, slot, "draft")
            board.turn_of[flight] = turn


class _Reserve:
    """The flights that could still fill every open slot: each carrier's earliest, up to its quota.

    A pick takes one flight out of the reserve: the picked one, or else the carrier's last. That lowers
    the slack from that flight's first usable slot up to the picked slot, so there must be room there.
    """

    def __init__(self, problem: Problem, quotas: Sequence[int]) -> None:
        self._first_slot, self._carrier_of = problem.first_slot, problem.carrier_of
        self._flights = [flights[:quota] for flights, quota in zip(problem.flights_of, quotas, strict=True)]
        supply = [self._first_slot[flight] for flights in self._flights for flight in flights]
        self._slack = Slack(len(problem.times), supply, problem.usable)

    def allows(self, flight: int, slot: int) -> bool:
        last = self._flights[self._carrier_of[flight]][-1]
        return self._slack.has_room(self._first_slot[flight if flight < last else last], slot)

    def take(self, flight: int, slot: int) -> None:
        flights = self._flights[self._carrier_of[flight]]
        released = flights.pop(bisect_left(flights, flight) if flight < flights[-1] else -1)
        self._slack.use(self._first_slot[released], slot)
