"""Regenerates the tables of results in the docs. Every figure follows from the seed, whatever the machine."""

import sys
from collections.abc import Iterator
from math import hypot
from statistics import fmean
from typing import Any, NamedTuple

import numpy as np

from fairslot import core, samples
from fairslot.schemas import Capacity, Fca, Preferences, Study, StudyRequest, StudyResult
from fairslot.service.stateless import studies, study_plan
from fairslot.settings import Settings

from . import exchange, gaming, network, program_day, programs, season, storm
from .pages import publish, show, table
from .yardstick import cost_matrix

PAGE, SEED, RUNS = "results.md", "1", 2000
THESIS_PAGE = "contributing/thesis.md"
NEW_YORK, SHAPED = "nyc-2013-07-10", "thesis-shaped"


class Case(NamedTuple):
    """The targets are the highest mean costs allowed, in thousands of dollars."""

    label: str
    sample: str
    per_hour: float
    targets: dict[str, float]

    def fca(self) -> Fca:
        return samples.load(self.sample).model_copy(update={"capacity": Capacity(per_hour=self.per_hour)})


CASES = (
    Case("New York, 55 an hour", NEW_YORK, 55, {"rbs-cdm": 116, "flex-draft": 89.5}),
    Case("New York, 41 an hour", NEW_YORK, 41, {"rbs-cdm": 250, "flex-draft": 219}),
    Case("New York, 27 an hour", NEW_YORK, 27, {"rbs-cdm": 436, "flex-draft": 402}),
    Case("New York, 14 an hour", NEW_YORK, 14, {"rbs-cdm": 642, "flex-draft": 612}),
    Case("Thesis-shaped, 77 an hour", SHAPED, 77, {"rbs-cdm": 220, "flex-draft": 202}),
)
LADDER = ["rbs-cheapest", "rbs-cdm", "pbpra", "fair-draft", "flex-draft", "fair-optimal", "min-cost"]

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


def with_useless_slots_released(fca: Fca, runs: int = 100) -> float:
    """The mean cost of `rbs-cheapest` if carriers also give up slots that save nothing, and those are compressed.

    No allocator does just this, so it is written out on the yardstick's table of costs.
    """
    problem, (changes, no_slot), costs = core.prepare(fca.to_core()), cost_matrix(fca), []
    row_of, carriers = {f.id: row for row, f in enumerate(fca.flights)}, np.array([f.carrier for f in fca.flights])
    for run in range(runs):
        seats = core.allocate(problem, f"{SEED}/{run}", core.Options("rbs-cheapest")).assignments
        owners = {seat.slot - 1: seat.flight.carrier for seat in seats}
        holders = {s.slot - 1: row for s in seats if changes[row := row_of[s.flight.id], s.slot - 1] < 0}
        for slot in sorted(owners.keys()):
            later = [other for other in sorted(holders) if other > slot and changes[holders[other], slot] < 0]
            waiting = sorted(set(np.flatnonzero(changes[:, slot] < 0).tolist()) - set(holders.values()))
            own = [row for row in waiting if carriers[row] == owners[slot]]
            if slot in holders:
                continue
            if own or (waiting and not later):
                holders[slot] = min(own or waiting, key=changes[:, slot].__getitem__)
            elif later:
                holders[slot], owners[later[0]] = holders.pop(later[0]), owners[slot]
        costs.append(no_slot.sum() + sum(changes[row, slot] for slot, row in holders.items()))
    return fmean(costs)


def thousands(dollars: float) -> str:
    return f"${dollars / 1000:,.1f}k"


def saving(result: StudyResult, base: StudyResult) -> str:
    return f"{100 * (1 - result.mean_cost / base.mean_cost):.1f}%"


def losers(result: StudyResult, base: StudyResult) -> str:
    """The carriers whose mean cost is above the baseline's by more than three standard errors."""
    worse = sorted(
        (ours.mean_cost - theirs.mean_cost, ours.carrier, theirs.mean_cost)
        for ours, theirs in zip(result.carriers, base.carriers, strict=True)
        if ours.mean_cost - theirs.mean_cost
        > 3 * hypot(ours.spread["cost"].standard_error, theirs.spread["cost"].standard_error) + 0.01
    )
    listed = "; ".join(f"{carrier} +${more:,.0f} on ${cost:,.0f}" for more, carrier, cost in worse[:-4:-1])
    return f"{len(worse)} of {len(base.carriers)}: {listed}{'; …' if worse[3:] else ''}" if worse else "None"


def against_the_baselines() -> None:
    ladder, savings, delays, worse = [], [], [], []
    for case in CASES:
        found = {result.allocator: result for result in study(case.fca(), allocators=LADDER, baseline="rbs-cdm")}
        for name, most in case.targets.items():
            verdict = "met" if found[name].mean_cost <= 1000 * most else "MISSED"
            print(f"{case.label}, {name}: {thousands(found[name].mean_cost)}, target ${most}k: {verdict}")

        costs = [found[name].mean_cost for name in LADDER]
        costs.insert(1, with_useless_slots_released(case.fca()))
        flex, cdm = found["flex-draft"], found["rbs-cdm"]
        ladder.append([case.label, *map(thousands, costs)])
        savings.append(
            [case.label, saving(flex, cdm), saving(flex, found["rbs-cheapest"]), saving(found["fair-draft"], cdm)]
        )
        delays.append(
            [case.label, *(f"{found[n].mean_delay_minutes:,.0f}" for n in ("rbs-cdm", "fair-draft", "flex-draft"))]
        )
        worse.append([case.label, losers(flex, cdm)])

    names = [f"`{name}`" for name in LADDER]
    against = ["`flex-draft` against `rbs-cdm`", "against `rbs-cheapest`", "`fair-draft` against `rbs-cdm`"]
    publish(PAGE, "savings", table(["Input", *against], savings))
    show(table(["Input", names[0], "and useless slots released", *names[1:]], ladder))
    show(table(["Input", "`rbs-cdm`", "`fair-draft`", "`flex-draft`"], delays))
    publish(PAGE, "losers", table(["Input", "Carriers that pay more than under `rbs-cdm`"], worse))


def beside_the_thesis() -> None:
    fca = samples.load(SHAPED)
    carriers = sorted({flight.carrier for flight in fca.flights})
    results = study(
        fca,
        allocators=["rbs-substitution", "pbpra", "m-pbpra", "dp-pra", "mdp-pra", "flex-draft"],
        per_hour=[slots * 100 // 3 / 100 for slots in THESIS_SLOTS],
        preferences={carriers[number - 1]: Preferences(policy="less_delay") for number in THESIS_BUYERS},
        fill_unused=False,
    )

    def rows(measure: str) -> Iterator[list[str]]:
        digits = 3 if measure == "squared_error" else 1
        for name, published in THESIS[measure].items():
            ours = [getattr(result, measure) for result in results if result.allocator == name]
            yield [f"`{name}`", *(f"{a:.{digits}f} ({b:g})" for a, b in zip(ours, published, strict=True))]
        yield ["`flex-draft`", *(f"{getattr(r, measure):.{digits}f}" for r in results if r.allocator == "flex-draft")]

    for measure in THESIS:
        text = table(["Capacity cut", "40%", "50%", "60%", "70%", "80%"], rows(measure))
        if measure == "delay_saving_percent":
            show(text)
        else:
            publish(THESIS_PAGE, measure, text)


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
    show(table(header, rows))


PARTS = {
    "baselines": against_the_baselines,
    "gaming": gaming.report,
    "storm": storm.report,
    "network": network.report,
    "season": season.report,
    "exchange": exchange.report,
    "programs": programs.report,
    "program-day": program_day.report,
    "thesis": beside_the_thesis,
    "prices": premium_prices,
}

if __name__ == "__main__":
    for part in sys.argv[1:] or PARTS:
        PARTS[part]()
