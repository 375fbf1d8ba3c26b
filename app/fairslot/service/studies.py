"""Runs a study in worker processes, reporting as it goes."""

from collections.abc import Generator
from concurrent.futures import BrokenExecutor, wait
from functools import reduce
from http import HTTPStatus
from math import fsum
from operator import add
from threading import BoundedSemaphore

from .. import core
from ..core.allocation import Totals
from ..core.shares import UNIT
from ..core.study import Tally
from ..schemas import Progress, Study
from ..settings import Settings
from . import study_pool
from .errors import RefusedError
from .study_plan import Cell, Plan
from .views import Fields

Steps = Generator[Progress | Study, None, None]

_BATCH_SECONDS = 0.1
_REPORT_SECONDS = 0.2


def run(plan: Plan, settings: Settings, places: BoundedSemaphore | None = None) -> Steps:
    """Yield progress several times a second, and last the study. Closing the generator stops the workers.

    The first step takes one of `places`, or refuses. Batches are cut and added up in an order that
    the number of workers does not affect, so neither does the result.
    """
    if places and not places.acquire(blocking=False):
        detail = f"The workers are full: this replica is at {settings.limit('max_studies', 'studies at once')}."
        raise RefusedError(HTTPStatus.SERVICE_UNAVAILABLE, detail, retry_after_seconds=5)
    try:
        total = plan.runs * len(plan.cells)
        yield Progress(done=0, total=total)
        batches = [(index, batch) for index, cell in enumerate(plan.cells) for batch in _batches(plan, cell)]
        workers = settings.study_workers or study_pool.cores()
        with study_pool.running(plan.problems, [batch for _, batch in batches], workers) as futures:
            done, pending = 0, set(futures)
            while pending:
                finished, pending = wait(pending, _REPORT_SECONDS)
                done += sum(future.result().runs for future in finished)
                yield Progress(done=done, total=total)
        tallies: list[list[Tally]] = [[] for _ in plan.cells]
        for (index, _), future in zip(batches, futures, strict=True):
            tallies[index].append(future.result())
    except BrokenExecutor:
        detail = "A worker of the study died, perhaps for lack of memory."
        raise RefusedError(HTTPStatus.SERVICE_UNAVAILABLE, detail, retry_after_seconds=5) from None
    finally:
        if places:
            places.release()
    yield _study(plan, [reduce(add, parts) for parts in tallies])


def _batches(plan: Plan, cell: Cell) -> list[study_pool.Batch]:
    size = max(1, int(_BATCH_SECONDS / plan.seconds_a_run(cell)))
    runs = range(plan.runs)
    return [study_pool.Batch(cell.problem, cell.options, plan.seed, runs[i : i + size]) for i in runs[::size]]


def _study(plan: Plan, tallies: list[Tally]) -> Study:
    pairs = list(zip(plan.cells, tallies, strict=True))
    baselines = {cell.problem: tally for cell, tally in pairs if cell.options.allocator == plan.baseline}
    results = [_result(plan, cell, tally, baselines[cell.problem]) for cell, tally in pairs if cell.asked_for]
    return Study.model_validate({"seed": plan.seed, "baseline": plan.baseline, "results": results})


def _result(plan: Plan, cell: Cell, tally: Tally, baseline: Tally) -> Fields:
    problem, carriers = plan.problems[cell.problem], list[Fields]()
    for number, carrier in enumerate(problem.carriers):
        slots = tally.spread("slots", number)
        row = {"carrier": carrier, "fair_share": tally.shares[number] / UNIT}
        carriers.append(row | {"min_slots": slots.least, "max_slots": slots.most} | _measures(tally, baseline, number))
    priced = "premium_price" in core.ALLOCATORS[cell.options.allocator].reads
    return _measures(tally, baseline, -1) | {
        "allocator": cell.options.allocator,
        "per_hour": cell.per_hour,
        "premium_price": cell.options.premium_price if priced else None,
        "runs": tally.runs,
        "mean_unused_slots": round(max(len(problem.usable) - tally.spread("slots").mean, 0), 6),
        "squared_error": round(fsum((row["mean_slots"] - row["fair_share"]) ** 2 for row in carriers), 6),
        "slot_value_squared_error": round(fsum((r["mean_slot_value"] - r["fair_share"]) ** 2 for r in carriers), 6),
        "carriers": carriers,
    }


def _measures(tally: Tally, baseline: Tally, carrier: int) -> Fields:
    spreads = {measure: tally.spread(measure, carrier) for measure in Totals._fields}

    def saving(measure: str) -> float | None:
        base = baseline.spread(measure, carrier).mean
        return round(100 * (1 - spreads[measure].mean / base), 4) if base else None

    return {f"mean_{measure}": round(spread.mean, 6) for measure, spread in spreads.items()} | {
        "cost_saving_percent": saving("cost"),
        "delay_saving_percent": saving("delay_minutes"),
        "spread": {
            measure: {
                "standard_deviation": round(s.standard_deviation, 6),
                "standard_error": round(s.standard_error, 6),
            }
            for measure, s in spreads.items()
        },
    }
