"""Regenerates the tables of docs/results.md. Every figure follows from the seed, whatever the machine."""

from collections import defaultdict
from collections.abc import Iterator
from statistics import fmean
from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import linear_sum_assignment

from fairslot import core, samples
from fairslot.schemas import Capacity, Fca, Preferences, Study, StudyRequest, StudyResult
from fairslot.service import studies, study_plan
from fairslot.settings import Settings

from .pages import publish, table
from .yardstick import cost_matrix

PAGE, SEED, RUNS = "results.md", "1", 2000
NEW_YORK, SHAPED = "nyc-2013-07-10", "thesis-shaped"


class Case(NamedTuple):
    label: str
    sample: str
    per_hour: float
    draft_target: float
    optimal_target: float


CASES = (
    Case("New York, 41 an hour", NEW_YORK, 41, 33, 38),
    Case("New York, 27 an hour", NEW_YORK, 27, 13.5, 15.5),
    Case("New York, 14 an hour", NEW_YORK, 14, 7.3, 8),
    Case("Thesis-shaped, 77 an hour", SHAPED, 77, 33, 33.5),
)

# From the thesis's Tables 4.4 to 4.7 and 5.4 to 5.7, for cuts of 40, 50, 60, 70 and 80%.
THESIS_SLOTS = (232, 194, 155, 116, 78)
THESIS_BUYERS = (1, 3, 5, 6, 7, 9, 17, 19, 20, 21, 25, 26, 28, 29, 30, 31, 34, 35)
THESIS = {
    "cost_saving_percent": {
        "pbpra": (15.96, 14.53, 12.22, 9.97, 7.36),
        "m-pbpra": (14.76, 13.3, 11.33, 9.198, 6.42),
        "dp-pra": (18.19, 15.72, 11.69, 9.71, 6.78),
        "mdp-pra": (21.21, 17.11, 11.53, 9.15, 5.79),
    },
    "delay_saving_percent": {
        "pbpra": (25.07, 28.26, 30.9, 33.27, 35.3),
        "m-pbpra": (21.14, 24.1, 26.94, 28.15, 28.9),
        "dp-pra": (50.36, 47.67, 37.96, 36.44, 33.55),
        "mdp-pra": (51.85, 45.81, 36.70, 35.27, 31.8),
    },
    "squared_error": {
        "rbs-substitution": (31.23, 74.49, 35.61, 35.35, 57.63),
        "pbpra": (0.211, 0.213, 0.172, 0.17, 0.284),
        "m-pbpra": (0.214, 0.221, 0.166, 0.154, 0.275),
    },
}


def study(fca: Fca, **fields: Any) -> list[StudyResult]:
    settings = Settings(max_study_seconds=3600)
    *_, last = studies.run(study_plan.plan(StudyRequest(fca=fca, runs=RUNS, seed=SEED, **fields), settings), settings)
    assert isinstance(last, Study)
    return last.results


def baseline(fca: Fca) -> dict[str, float]:
    """Each carrier's mean cost when it makes the cheapest use of the slots that RBS gives it."""
    problem, costs = core.prepare(fca.to_core()), defaultdict(list)
    matrix, no_slot = cost_matrix(fca)
    rows = {c: np.flatnonzero([flight.carrier == c for flight in fca.flights]) for c in problem.carriers}
    for run in range(RUNS):
        seats = core.allocate(problem, f"{SEED}/{run}", core.Options("rbs")).assignments
        for carrier, own in rows.items():
            changes = matrix[np.ix_(own, np.array([s.slot - 1 for s in seats if s.flight.carrier == carrier], int))]
            costs[carrier].append(no_slot[own].sum() + changes[linear_sum_assignment(changes)].sum())
    return {carrier: fmean(values) for carrier, values in costs.items()}


def saving(result: StudyResult, base: dict[str, float], target: float | None = None) -> str:
    percent = 100 * (1 - result.mean_cost / sum(base.values()))
    return f"{percent:.1f}%" + ("" if target is None else f" ({'met' if percent >= target else 'MISSED'} {target}%)")


def losers(result: StudyResult, base: dict[str, float]) -> str:
    """The carriers whose mean cost is above the baseline's by more than three standard errors."""
    worse = sorted(
        (row.mean_cost - base[row.carrier], row.carrier)
        for row in result.carriers
        if row.mean_cost - base[row.carrier] > 3 * row.spread["cost"].standard_error + 0.01
    )
    listed = "; ".join(f"{carrier} +${more:,.0f} on ${base[carrier]:,.0f}" for more, carrier in worse[:-4:-1])
    return f"{len(worse)} of {len(base)}: {listed}{'; …' if worse[3:] else ''}" if worse else "None"


def against_the_baseline() -> None:
    savings, worse, names = [], [], ["pbpra", "fair-draft", "fair-optimal", "min-cost"]
    for case in CASES:
        fca = samples.load(case.sample).model_copy(update={"capacity": Capacity(per_hour=case.per_hour)})
        base, results = baseline(fca), study(fca, allocators=names)
        targets = (None, case.draft_target, case.optimal_target, None)
        cells = [saving(result, base, target) for result, target in zip(results, targets, strict=True)]
        savings.append([case.label, f"${sum(base.values()):,.0f}", *cells, f"${results[-1].mean_cost:,.2f}"])
        worse.append([case.label, *(losers(result, base) for result in results[1:3])])
    publish(PAGE, "savings", table(["Input", "Baseline", *(f"`{name}`" for name in names), "Lowest cost"], savings))
    publish(PAGE, "losers", table(["Input", "`fair-draft`", "`fair-optimal`"], worse))


def beside_the_thesis() -> None:
    fca = samples.load(SHAPED)
    carriers = sorted({flight.carrier for flight in fca.flights})
    results = study(
        fca,
        allocators=["rbs-substitution", "pbpra", "m-pbpra", "dp-pra", "mdp-pra", "fair-draft"],
        per_hour=[slots * 100 // 3 / 100 for slots in THESIS_SLOTS],
        preferences={carriers[number - 1]: Preferences(policy="less_delay") for number in THESIS_BUYERS},
        fill_unused=False,
    )

    def rows(measure: str) -> Iterator[list[str]]:
        digits = 3 if measure == "squared_error" else 1
        for name, published in THESIS[measure].items():
            ours = [getattr(result, measure) for result in results if result.allocator == name]
            yield [f"`{name}`", *(f"{a:.{digits}f} ({b:g})" for a, b in zip(ours, published, strict=True))]
        yield ["`fair-draft`", *(f"{getattr(r, measure):.{digits}f}" for r in results if r.allocator == "fair-draft")]

    for measure in THESIS:
        publish(PAGE, measure, table(["Capacity cut", "40%", "50%", "60%", "70%", "80%"], rows(measure)))


def premium_prices() -> None:
    buyers = {carrier: Preferences(policy="less_delay") for carrier in ("AWE", "DAL", "ENY", "JBU", "UAL")}
    results = study(
        samples.load(NEW_YORK),
        allocators=["dp-pra", "mdp-pra"],
        preferences=buyers,
        premium_prices=[1.5, 2, 3],
        fill_unused=False,
    )
    rows = (
        [
            *(f"`{r.allocator}`", f"{r.premium_price:g}", f"{r.cost_saving_percent:.1f}%"),
            *(f"{r.delay_saving_percent:.1f}%", f"{r.slot_value_squared_error:.2f}", f"{r.mean_unused_slots:.1f}"),
        ]
        for r in results
    )
    header = ["Allocator", "Premium price", "Cost saved", "Delay saved", "Squared error of slot value", "Unused slots"]
    publish(PAGE, "prices", table(header, rows))


if __name__ == "__main__":
    against_the_baseline()
    beside_the_thesis()
    premium_prices()
