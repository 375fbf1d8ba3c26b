"""What one carrier is likely to get, flight by flight, over many draws.

It is a Monte Carlo estimate: the allocator runs many times with different seeds, and a flight's chance is the part of
those runs in which it got a slot.
"""

from collections.abc import Callable
from math import fsum
from statistics import median
from typing import NamedTuple

from ..drawing.lottery import Lottery
from ..drawing.problem import Problem
from ..engine import run
from ..model import Flight, Options, code


class Outlook(NamedTuple):
    """One flight's prospects. Delays are over the runs in which the flight got a slot."""

    flight: Flight
    chance: float
    median_delay_minutes: float | None
    worst_delay_minutes: float | None


class Forecast(NamedTuple):
    """One carrier's prospects. `mean_cost` is in dollars."""

    flights: list[Outlook]
    mean_slots: float
    mean_cost: float
    runs: int
    mean_trade_saving: float = 0


def forecast(
    problem: Problem, carrier: str, options: Options, seed: str, runs: int, has_time: Callable[[], bool] = lambda: True
) -> Forecast:
    """Simulate draws for one carrier.

    Run number i has the seed `<seed>/<i>`. Once `has_time` says no, the runs so far will do.
    """
    owner = problem.carrier_number[code(carrier)]
    delays: dict[int, list[float]] = {f: [] for f, number in enumerate(problem.carrier_of) if number == owner}
    costs, savings = [], list[float]()
    while len(savings) < runs and (has_time() or not savings):
        board = run(problem, options, Lottery(f"{seed}/{len(savings)}"), has_time)
        savings.append(board.savings[code(carrier)] if code(carrier) in board.traded else 0)
        for flight, seen in delays.items():
            time = board.time_of(flight)
            costs.append(problem.costs.dollars(flight, time))
            if time is not None:
                seen.append((time - problem.entries[flight]) / 60)

    runs = len(savings)
    flights = [
        Outlook(problem.flights[flight], len(seen) / runs, median(seen) if seen else None, max(seen, default=None))
        for flight, seen in delays.items()
    ]
    mean_slots = sum(map(len, delays.values())) / runs
    return Forecast(flights, mean_slots, fsum(costs) / runs, runs, fsum(savings) / runs)
