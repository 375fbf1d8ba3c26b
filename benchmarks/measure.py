"""Timing, and the rows of the report."""

import re
import time
from collections.abc import Callable, Iterable
from pathlib import Path
from statistics import median
from typing import NamedTuple

from .pages import rewrite, table

PAGE = "performance.md"


class Row(NamedTuple):
    work: str
    measured: str
    ratio: float
    against: str
    target: float | None = None
    at_least: bool = False
    in_manual: bool = True

    def figures(self) -> list[str]:
        """A ratio of two times comes with the other one, as it was measured in the same rounds."""
        ratio = f"{self.ratio:.{2 if self.ratio < 10 else 0}f}× {self.against}"
        if self.measured.endswith(" ms") and self.ratio not in (0, 1):
            ratio += f" ({ms(float(self.measured[:-3].replace(',', '')) / 1000 / self.ratio)})"
        return [self.work, self.measured, ratio]

    def verdict(self) -> str:
        if self.target is None:
            return ""
        met = self.ratio >= self.target if self.at_least else self.ratio <= self.target
        return f"{'at least' if self.at_least else 'at most'} {self.target:g}: {'met' if met else 'MISSED'}"


def report(name: str, rows: Iterable[Row]) -> None:
    """Print every row with its target. The manual gets the figures that matter to users."""
    rows, header = list(rows), ["Work", "Measured", "Ratio"]
    print(table([*header, "Target"], [[*row.figures(), row.verdict()] for row in rows]), end="\n\n", flush=True)
    rewrite(PAGE, name, table(header, [row.figures() for row in rows if row.in_manual]))


def peak_megabytes(pid: int) -> float:
    status = Path(f"/proc/{pid}/status")
    match = re.search(r"VmHWM:\s*(\d+)", status.read_text()) if status.exists() else None
    return int(match[1]) * 1024 / 1e6 if match else float("nan")


def memory_row(work: str, megabytes: float) -> Row:
    return Row(work, f"{megabytes:.0f} MB", megabytes / 500, "500 MB", 1)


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
