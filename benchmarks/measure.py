"""Timing, and the rows of the report."""

import re
import time
from collections.abc import Callable, Iterable
from pathlib import Path
from statistics import median
from typing import NamedTuple

from .pages import rewrite_row, table

PAGE = "performance.md"
# The rows that answer a user's question: by part and work, what the manual calls each.
_IN_MANUAL = {
    ("speed", "The usual request with `flex-draft`"): "Allocating New York with `flex-draft`",
    ("speed", "`flex-draft` with 4,080 flights"): "The same with 4,080 flights",
    ("speed", "A forecast of 200 runs"): "A forecast of 200 runs",
    ("speed", "The server's peak memory"): "Peak memory, allocating 20,000 flights",
    ("writes", "A cancellation"): "A cancellation",
    ("writes", "A cancellation, with a minimal reply"): "The same with a minimal reply",
    ("queue", "A cut in capacity"): "A cut in capacity, where no flight can reroute",
    ("network", "1,000 rows, 50 changed"): "A network update of 1,000 rows, with 50 changed",
    ("consoles", "The manager's console, with 700 flights"): "The manager's console, with 700 flights",
    ("exchange", "An exchange at San Francisco"): "An exchange at San Francisco",
    ("exchange", "1,500 flights with no trade limit"): "The largest exchange: 1,500 flights with no trade limit",
    ("reading", "20,000 rows of CSV"): "Reading 20,000 rows of CSV",
    ("live-programs", "A cut"): "A cut in the program `nyc-gates`",
    ("contention", "PostgreSQL, p99 of another FCA's schedule"): "Reading a schedule beside a heavy caller, p99",
}


def ms(seconds: float) -> str:
    return f"{seconds * 1000:,.{1 if seconds < 0.1 else 0}f} ms"


def megabytes(size: float) -> str:
    return f"{size:.1f} MB" if size < 100 else f"{size:.0f} MB"


class Row(NamedTuple):
    """One figure beside another from the same rounds. The target is the highest ratio between them."""

    work: str
    measured: float
    against: str
    yardstick: float
    target: float | None = None
    unit: Callable[[float], str] = ms

    @property
    def ratio(self) -> float:
        return self.measured / self.yardstick

    def figures(self) -> list[str]:
        if not self.against:
            return [self.work, self.unit(self.measured), "", ""]
        ratio = f"{self.ratio:.{2 if self.ratio < 10 else 0}f}"
        return [self.work, self.unit(self.measured), f"{self.against}: {self.unit(self.yardstick)}", ratio]

    def verdict(self) -> str:
        if self.target is None:
            return ""
        return f"at most {self.target:.3g}: {'met' if self.ratio <= self.target else 'MISSED'}"


def report(name: str, rows: Iterable[Row]) -> None:
    """Print every row with its target. The manual gets the figures that matter to users."""
    rows, header = list(rows), ["Work", "Measured", "Against", "Ratio"]
    print(table([*header, "Target"], [[*row.figures(), row.verdict()] for row in rows]), end="\n\n", flush=True)
    for row in rows:
        if label := _IN_MANUAL.get((name, row.work)):
            rewrite_row(PAGE, [label, *row.figures()[1:]])


def peak_megabytes(pid: int) -> float:
    status = Path(f"/proc/{pid}/status")
    match = re.search(r"VmHWM:\s*(\d+)", status.read_text()) if status.exists() else None
    return int(match[1]) * 1024 / 1e6 if match else float("nan")


def memory_row(work: str, size: float) -> Row:
    """A peak that stands alone. Its target is 500 MB."""
    return Row(work, size, "", 500, 1, unit=megabytes)


def timed(work: Callable[[], object]) -> float:
    started = time.perf_counter()
    work()
    return time.perf_counter() - started


def medians(rounds: int, *works: Callable[[], object]) -> list[float]:
    """The works take turns, after a round to warm up, so that a slow spell of the machine falls on them all."""
    times = [[timed(work) for work in works] for _ in range(rounds + 1)]
    return [median(column) for column in zip(*times[1:], strict=True)]
