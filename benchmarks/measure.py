"""Timing, and the rows of the report."""

import time
from collections.abc import Callable, Iterable
from statistics import median
from typing import NamedTuple

from .pages import publish, table

PAGE = "performance.md"


class Row(NamedTuple):
    work: str
    measured: str
    ratio: float
    unit: str
    target: float | None = None
    at_least: bool = False

    def cells(self) -> list[str]:
        verdict = ""
        if self.target is not None:
            met = self.ratio >= self.target if self.at_least else self.ratio <= self.target
            verdict = f"{'at least' if self.at_least else 'at most'} {self.target:g}: {'met' if met else '**MISSED**'}"
        return [self.work, self.measured, f"{self.ratio:.{2 if self.ratio < 10 else 0}f} {self.unit}", verdict]


def report(name: str, rows: Iterable[Row]) -> None:
    publish(PAGE, name, table(["Work", "Measured", "Ratio", "Target"], [row.cells() for row in rows]))


def ms(seconds: float) -> str:
    return f"{seconds * 1000:,.{1 if seconds < 0.1 else 0}f} ms"


def timed(work: Callable[[], object]) -> float:
    started = time.perf_counter()
    work()
    return time.perf_counter() - started


def medians(rounds: int, *works: Callable[[], object]) -> list[float]:
    """The works take turns, after a round to warm up, so that a slow spell of the machine falls on them all."""
    times = [[timed(work) for work in works] for _ in range(rounds + 1)]
    return [median(column) for column in zip(*times[1:], strict=True)]
