"""What one carrier is likely to get, flight by flight, over many draws."""

from math import fsum
from statistics import median
from typing import NamedTuple

from ..engine import run
from ..machinery.lottery import Lottery
from ..machinery.problem import Problem
from ..model import Flight, Options, code


class Outlook(NamedTuple):
    """Delays are over the runs in which the flight got a slot."""

    flight: Flight
    chance: float
    median_delay_minutes: float | None
    worst_delay_minutes: float | None


class Forecast(NamedTuple):
    """`mean_cost` is in dollars."""

    flights: list[Outlook]
    mean_slots: float
    mean_cost: float


def forecast(problem: Problem, carrier: str, options: Options, seed: str, runs: int) -> Forecast:
    """Run number i has the seed `<seed>/<i>`."""
    owner = problem.carrier_number[code(carrier)]
    delays: dict[int, list[float]] = {f: [] for f, number in enumerate(problem.carrier_of) if number == owner}
    costs = []
    for number in range(runs):
        board = run(problem, options, Lottery(f"{seed}/{number}"))
        for flight, seen in delays.items():
            time = board.time_of(flight)
            costs.append(problem.costs.dollars(flight, time))
            if time is not None:
                seen.append((time - problem.entries[flight]) / 60)

    flights = [
        Outlook(problem.flights[flight], len(seen) / runs, median(seen) if seen else None, max(seen, default=None))
        for flight, seen in delays.items()
    ]
    return Forecast(flights, sum(map(len, delays.values())) / runs, fsum(costs) / runs)
