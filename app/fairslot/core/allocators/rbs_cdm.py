"""Today's practice at its best: RBS, the carriers' own swaps, and slot credit (thesis §2.3.1.1).

CDM is Collaborative Decision Making, under which carriers own the slots that RBS gives them. This simulates carriers
that make every swap and every slot credit that pays. It is the baseline that Fairslot has to beat.
"""

from math import fsum

from ..drawing.board import Board, Phase
from ..drawing.bridge import bridge, moves
from ..drawing.lottery import Lottery
from ..model import Options
from .optimal import losses
from .rbs import by_schedule

_MOST_IDLE_ROUNDS = 10
_LEAST_GAIN = 1
"""In points, which are far smaller than a cent and far larger than a rounding error."""


def rbs_cheapest(board: Board, options: Options, lottery: Lottery) -> None:
    """Each carrier makes the cheapest use of the slots that `rbs` gives it."""
    market = _Market(board, lottery)
    market.swap()
    market.settle()


def rbs_cdm(board: Board, options: Options, lottery: Lottery) -> None:
    """Swap and trade until nothing changes.

    In a round, each carrier makes the cheapest use of its slots. Then each slot in time order is traded, by slot
    credit, for the later one that saves its owner the most.

    Rounding can make two equal slots each look better than the other, so it also stops after some rounds that save
    nothing. It must end: every other round adds to a total saving that has a bound.
    """
    market = _Market(board, lottery)
    market.swap()
    most_saved, idle_rounds = market.saved(), 0
    while idle_rounds < _MOST_IDLE_ROUNDS and sum(map(market.trade, range(len(board.problem.usable)))):
        market.swap()
        idle_rounds += 1
        if (saved := market.saved()) >= most_saved + _LEAST_GAIN:
            most_saved, idle_rounds = saved, 0
    market.settle()


class _Market:
    """Who owns and who holds each usable slot. Flights are rows of one table, and slots its columns."""

    def __init__(self, board: Board, lottery: Lottery) -> None:
        problem = board.problem
        self._board = board
        self._owners = [problem.carrier_of[flight] for _, flight in by_schedule(problem, lottery)]
        self._holders: list[int | None] = [None] * len(self._owners)
        self._phases: dict[int, Phase] = {}

        self._flights = lottery.shuffled(problem.queue)  # So that an id wins no tie.
        self._savings = -losses(problem, self._flights, len(self._owners))
        self._accepts = [row.tobytes() for row in self._savings >= 0]
        self._rows: list[list[int]] = [[] for _ in problem.carriers]
        for row, flight in enumerate(self._flights):
            self._rows[problem.carrier_of[flight]].append(row)
        self._waiting = [set(rows) for rows in self._rows]

    def saved(self) -> float:
        """What the seated flights save in all, against having no slot."""
        return fsum(self._savings[row, position] for position, row in enumerate(self._holders) if row is not None)

    def swap(self) -> None:
        """Each carrier makes the cheapest use of its slots."""
        from scipy.optimize import linear_sum_assignment

        owned: list[list[int]] = [[] for _ in self._rows]
        for position, owner in enumerate(self._owners):
            owned[owner].append(position)
            self._holders[position] = None
        for carrier, (rows, positions) in enumerate(zip(self._rows, owned, strict=True)):
            self._waiting[carrier] = set(rows)
            savings = self._savings[rows][:, positions]
            for row, column in zip(*linear_sum_assignment(savings, maximize=True), strict=True):
                if savings[row, column] >= 0:
                    self._holders[positions[column]] = rows[row]
                    self._waiting[carrier].remove(rows[row])

    def trade(self, position: int) -> bool:
        """Give the slot up for the later one that saves its owner the most, if any saves more than it does."""
        owner, holder = self._owners[position], self._holders[position]
        candidates = sorted(self._waiting[owner].union([] if holder is None else [holder]))
        if not candidates:
            return False
        best = self._savings[candidates].max(axis=0)
        saved_now = 0 if holder is None else self._savings[holder, position]
        better = (best > saved_now).nonzero()[0]
        if not better.size:
            return False

        opened = list(bridge(position, int(better[-1]) + 1, self._can_move_up))
        if not opened or best[opened].max() <= saved_now:
            return False
        opened = opened[: int(best[opened].argmax()) + 1]
        taker = candidates[int(self._savings[candidates, opened[-1]].argmax())]

        for source, target in moves(position, opened):
            self._place(self._holders[source], self._owners[source], target, "compression")
        self._place(taker, owner, opened[-1], "slot_credit")
        self._waiting[owner] = set(candidates) - {taker}
        return True

    def _can_move_up(self, later: int, position: int) -> bool:
        row = self._holders[later]
        return row is not None and self._accepts[row][position] == 1

    def _place(self, row: int | None, owner: int, position: int, phase: Phase) -> None:
        assert row is not None
        self._holders[position], self._owners[position], self._phases[row] = row, owner, phase

    def settle(self) -> None:
        for slot, row in zip(self._board.problem.usable, self._holders, strict=True):
            if row is not None:
                self._board.assign(self._flights[row], slot, self._phases.get(row, "schedule"))
