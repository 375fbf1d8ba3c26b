"""Repeated runs of an allocator, and their statistics (thesis §3.6, §4.5 and §5.5).

A `Tally` keeps only sums, squares and extremes. So batches of runs can be made in separate processes, and added up.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from math import fsum, sqrt
from typing import TYPE_CHECKING, NamedTuple

from ..allocation import Totals, totals
from ..drawing.lottery import Lottery
from ..drawing.problem import Problem
from ..engine import run
from ..model import Options
from ..shares.quotas import owed

if TYPE_CHECKING:
    import numpy as np

    Table = np.typing.NDArray[np.float64]


class Spread(NamedTuple):
    """How one measure varied from run to run."""

    mean: float
    standard_deviation: float
    standard_error: float
    least: float
    most: float


@dataclass(frozen=True)
class Tally:
    """Sums over runs. A row for each measure of `Totals`; a column for each carrier, then one for all."""

    runs: int
    sums: "Table"
    squares: "Table"
    least: "Table"
    most: "Table"
    shares: list[int]

    def __add__(self, other: "Tally") -> "Tally":
        least, most = self.least.clip(max=other.least), self.most.clip(min=other.most)
        sums, squares = self.sums + other.sums, self.squares + other.squares
        return Tally(self.runs + other.runs, sums, squares, least, most, self.shares)

    def spread(self, measure: str, carrier: int = -1) -> Spread:
        """The statistics of one measure, for one carrier or for all together."""
        cell = Totals._fields.index(measure), carrier
        least, most, mean = float(self.least[cell]), float(self.most[cell]), float(self.sums[cell]) / self.runs
        variance = 0 if least == most else (self.squares[cell] - self.runs * mean**2) / (self.runs - 1)
        deviation = sqrt(max(variance, 0))
        return Spread(mean, deviation, deviation / sqrt(self.runs), least, most)


def tally(problem: Problem, options: Options, seed: str, runs: Iterable[int]) -> Tally:
    """Make some runs and add them up. Run i has the seed `<seed>/<i>`, whichever process makes it."""
    import numpy as np

    rows = []
    for number in runs:
        board = run(problem, options, Lottery(f"{seed}/{number}"))
        rows.append([[*measure, fsum(measure)] for measure in totals(board)])
    table = np.array(rows, dtype=np.float64)
    shares = list((owed(board.problem) if any(board.problem.charged) else board.shares).values())
    return Tally(len(rows), table.sum(0), (table**2).sum(0), table.min(0), table.max(0), shares)


class Batch(NamedTuple):
    """Some runs on one of a study's problems."""

    problem: int
    options: Options
    seed: str
    runs: range

    def run(self, problems: Sequence[Problem]) -> Tally:
        return tally(problems[self.problem], self.options, self.seed, self.runs)
