"""Compares allocators over many draws, in worker processes, and reports progress as it goes.

The runs are cut into batches of about a tenth of a second. Each run has a seed of its own, so the result is the same
for any number of workers.
"""

from collections.abc import Generator
from functools import reduce
from math import fsum
from operator import add
from threading import BoundedSemaphore

from fairslot import core
from fairslot.core.allocation import Totals
from fairslot.core.assessment.study import Batch, Tally
from fairslot.core.shares.ffs_pra import UNIT
from fairslot.schemas import Progress, Study, StudyResult
from fairslot.schemas.study import CarrierStatistics, Measures, Spread
from fairslot.settings import Settings

from . import processes
from .study_plan import Cell, Plan

Steps = Generator[Progress | Study, None, None]

_BATCH_SECONDS = 0.1


def run(plan: Plan, settings: Settings, places: BoundedSemaphore | None = None) -> Steps:
    """Yield progress several times a second, and last the study. Closing the generator stops the workers.

    The first step takes one of `places`, or refuses. Batches are cut and added up in an order that
    the number of workers does not affect, so neither does the result.
    """
    with processes.taking_one_of(places, settings.limit("max_studies", "studies at once")):
        total = plan.runs * len(plan.cells)
        yield Progress(done=0, total=total)

        batches = [(index, batch) for index, cell in enumerate(plan.cells) for batch in _batches(plan, cell)]
        count = settings.study_workers or processes.cores()
        with processes.running(plan.problems, [batch.run for _, batch in batches], count) as futures:
            for done in processes.runs_done(futures, lambda tally: tally.runs):
                yield Progress(done=done, total=total)

    tallies: list[list[Tally]] = [[] for _ in plan.cells]
    for (index, _), future in zip(batches, futures, strict=True):
        tallies[index].append(future.result())
    yield _study(plan, [reduce(add, parts) for parts in tallies])


def _batches(plan: Plan, cell: Cell) -> list[Batch]:
    size = max(1, int(_BATCH_SECONDS / plan.seconds_a_run(cell)))
    runs = range(plan.runs)
    return [Batch(cell.problem, cell.options, plan.seed, runs[i : i + size]) for i in runs[::size]]


def _study(plan: Plan, tallies: list[Tally]) -> Study:
    pairs = list(zip(plan.cells, tallies, strict=True))
    baselines = {
        cell.problem: tally
        for cell, tally in pairs
        if (cell.options.allocator, cell.options.exchange) == (plan.baseline, None)
    }
    results = [_result(plan, cell, tally, baselines[cell.problem]) for cell, tally in pairs if cell.asked_for]
    return Study(seed=plan.seed, baseline=plan.baseline, results=results)


def _result(plan: Plan, cell: Cell, tally: Tally, baseline: Tally) -> StudyResult:
    problem = plan.problems[cell.problem]
    carriers = [
        CarrierStatistics(
            **vars(_measures(tally, baseline, number)),
            carrier=carrier,
            fair_share=tally.shares[number] / UNIT,
            min_slots=int(tally.spread("slots", number).least),
            max_slots=int(tally.spread("slots", number).most),
        )
        for number, carrier in enumerate(problem.carriers)
    ]
    is_priced = "premium_price" in core.ALLOCATORS[cell.options.allocator].reads
    return StudyResult(
        **vars(_measures(tally, baseline, -1)),
        allocator=cell.options.allocator,
        per_hour=cell.per_hour,
        premium_price=cell.options.premium_price if is_priced else None,
        runs=tally.runs,
        mean_unused_slots=round(max(len(problem.usable) - tally.spread("slots").mean, 0), 6),
        squared_error=round(fsum((row.mean_slots - row.fair_share) ** 2 for row in carriers), 6),
        slot_value_squared_error=round(fsum((row.mean_slot_value - row.fair_share) ** 2 for row in carriers), 6),
        carriers=carriers,
    )


def _measures(tally: Tally, baseline: Tally, carrier: int) -> Measures:
    spreads = {measure: tally.spread(measure, carrier) for measure in Totals._fields}

    def saving(measure: str) -> float | None:
        base = baseline.spread(measure, carrier).mean
        return round(100 * (1 - spreads[measure].mean / base), 4) if base else None

    return Measures(
        mean_slots=round(spreads["slots"].mean, 6),
        mean_slot_value=round(spreads["slot_value"].mean, 6),
        mean_delay_minutes=round(spreads["delay_minutes"].mean, 6),
        mean_cost=round(spreads["cost"].mean, 6),
        cost_saving_percent=saving("cost"),
        delay_saving_percent=saving("delay_minutes"),
        spread={
            measure: Spread(
                standard_deviation=round(s.standard_deviation, 6), standard_error=round(s.standard_error, 6)
            )
            for measure, s in spreads.items()
        },
    )
