"""What a study will run, and how long that should take.

A study is a grid of allocators, capacities and prices. Its time is estimated from its size, so one that is too long is
refused before it starts.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from typing import NamedTuple

from fairslot import core
from fairslot.core.drawing.validation import check_options
from fairslot.core.engine import index
from fairslot.core.errors import Fault, Place, refuse
from fairslot.core.preferences.renumber import renumber
from fairslot.schemas import StudyRequest
from fairslot.schemas.preferences import all_to_core
from fairslot.settings import Settings

from ..request import timing
from ..request.limits import check_solvable, check_whole, seconds_a_run
from . import compute

_SECONDS_A_CARRIER_ROW = 0.005
"""Far more than a row of the result takes: it also keeps the reply to a size that fits in memory."""


class Cell(NamedTuple):
    """One allocator at one capacity and price. `problem` indexes the plan's problems."""

    problem: int
    per_hour: float | None
    options: core.Options
    asked_for: bool


@dataclass(frozen=True)
class Plan:
    """A study that has been checked, with its problems indexed."""

    seed: str
    runs: int
    problems: list[core.Problem]
    cells: list[Cell]
    baseline: str

    def seconds_a_run(self, cell: Cell) -> float:
        return seconds_a_run(self.problems[cell.problem], cell.options.allocator, cell.options.exchange)

    def seconds(self) -> float:
        rows = sum(len(self.problems[cell.problem].carriers) for cell in self.cells)
        return self.runs * sum(map(self.seconds_a_run, self.cells)) + rows * _SECONDS_A_CARRIER_ROW


def plan(request: StudyRequest, settings: Settings, now: datetime | None = None) -> Plan:
    """Turn a request into a plan. Raises `InvalidInputError` for a study that is wrong or too long."""
    fca = compute.as_drawn(request.fca).to_core()
    clock = timing.clock_for(fca, request.as_of, now or datetime.now(UTC), settings)
    base = compute.prepare(fca, request.preferences, settings, clock)
    swept = [replace(fca, capacity=core.Capacity(rate)) for rate in request.per_hour or ()]
    refuse(_check_request(request, base, swept, settings))

    problems, given = [], all_to_core(request.preferences)
    for area in swept:
        grid = core.slot_times(area)
        preferences = {carrier: renumber(wishes, base.grid, grid) for carrier, wishes in given.items()}
        problems.append(index(area, grid, preferences, clock))

    rates = [area.capacity.per_hour for area in swept or [fca]]
    cells = [cell for number, rate in enumerate(rates) for cell in _cells(request, number, rate)]
    result = Plan(request.seed or compute.new_seed(), request.runs, problems or [base], cells, request.baseline)
    refuse(_check_plan(result, settings))
    return result


def _check_request(
    request: StudyRequest, base: core.Problem, swept: list[core.Fca], settings: Settings
) -> Iterator[Fault]:
    named: list[tuple[Place, str]] = [(("allocators", i), name) for i, name in enumerate(request.allocators)]
    yield from check_solvable(base, [*named, (("baseline",), request.baseline)], settings)

    for number, area in enumerate(swept):
        yield from (fault.at(("per_hour", number)) for fault in check_whole(area, settings))

    for field, read in (("shares", "shares"), ("premium_prices", "premium_price")):
        readers = [name for name, allocator in core.ALLOCATORS.items() if read in allocator.reads]
        if getattr(request, field) is not None and set(readers).isdisjoint(request.allocators):
            yield Fault((field,), f"None of these allocators reads {field}. These do: {', '.join(readers)}.")


def _check_plan(plan: Plan, settings: Settings) -> Iterator[Fault]:
    faults = (fault for cell in plan.cells for fault in check_options(plan.problems[cell.problem], cell.options))
    yield from dict.fromkeys(faults)  # Many cells can have the same one.

    if (seconds := plan.seconds()) > settings.max_study_seconds:
        limit = settings.limit("max_study_seconds", "seconds")
        yield Fault(
            ("runs",), f"This study would take about {seconds:,.0f} seconds on one core, over {limit}.", "over_limit"
        )


def _cells(request: StudyRequest, problem: int, rate: float | None) -> Iterator[Cell]:
    asked = [(name, request.exchange) for name in request.allocators]
    for name, exchange in dict.fromkeys([*asked, (request.baseline, None)]):
        reads = core.ALLOCATORS[name].reads
        prices = request.premium_prices if "premium_price" in reads else None
        for price in prices or [request.premium_price]:
            shares = request.shares if "shares" in reads else None
            options = core.Options(name, price, request.fill_unused, shares, exchange)
            yield Cell(problem, rate, options, (name, exchange) in asked)
