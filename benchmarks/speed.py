"""Lotteries, requests and studies, against a NumPy cost matrix solved by SciPy."""

from collections.abc import Callable, Iterator
from functools import partial
from itertools import count

import httpx
from scipy.optimize import linear_sum_assignment

from fairslot import core, samples
from fairslot.core.drawing.lottery import Lottery
from fairslot.core.engine import run
from fairslot.schemas import AllocateRequest, Fca, Preferences, StudyRequest
from fairslot.service.stateless import studies, study_plan
from fairslot.settings import Settings

from . import harness, yardstick
from .measure import Row, medians, memory_row, peak_megabytes

LOTTERIES = [name for name, allocator in core.ALLOCATORS.items() if not allocator.uses_solver]
_SOLVER = "The solver"
_RUN_TARGETS = dict.fromkeys(LOTTERIES, 0.6) | {"flex-draft": 1}


def _buyers(fca: Fca) -> dict[str, Preferences]:
    """Every third carrier buys premium picks, so that the dual-price allocators have their work to do."""
    return {carrier: Preferences(policy="less_delay") for carrier in sorted({f.carrier for f in fca.flights})[::3]}


def _request(client: httpx.Client, fca: Fca, allocator: str = "fair-draft") -> Callable[[], object]:
    body = AllocateRequest(fca=fca, allocator=allocator, preferences=_buyers(fca)).model_dump_json(
        exclude_defaults=True
    )
    return lambda: client.post("/v1/allocate", content=body).raise_for_status()


def rows() -> Iterator[Row]:
    fca, seeds = samples.load("nyc-2013-07-10"), map(str, count())
    columns = yardstick.columns(fca)
    problem = core.prepare(fca.to_core(), {carrier: wishes.to_core() for carrier, wishes in _buyers(fca).items()})

    def solve() -> None:
        linear_sum_assignment(yardstick.build(*columns)[0])

    def draw(name: str) -> None:
        run(problem, core.Options(name), Lottery(next(seeds)))

    described = partial(core.allocate, problem, "7")
    s, whole, *runs = medians(100, solve, described, *(partial(draw, name) for name in core.ALLOCATORS))
    for name, seconds in zip(core.ALLOCATORS, runs, strict=True):
        yield Row(f"One run of `{name}`", seconds, _SOLVER, s, _RUN_TARGETS.get(name))
    yield Row("`fair-draft` with its totals and reasons (`core.allocate`)", whole, _SOLVER, s)

    with harness.replica() as server, httpx.Client(base_url=server.url, timeout=120) as client:
        usual_request = _request(client, fca)
        s, usual = medians(100, solve, usual_request)
        yield Row("`POST /v1/allocate`: the usual request", usual, _SOLVER, s, 4)
        usual, large = medians(15, usual_request, _request(client, harness.synthetic_day(4080, 100)))
        yield Row("The same with 4,080 flights", large, "408 flights", usual, 15)
        flex_request = _request(client, fca, "flex-draft")
        s, flex = medians(100, solve, flex_request)
        yield Row("The usual request with `flex-draft`", flex, _SOLVER, s, 4.5)
        flex, large = medians(15, flex_request, _request(client, harness.synthetic_day(4080, 100), "flex-draft"))
        yield Row("`flex-draft` with 4,080 flights", large, "408 flights", flex, 15)
        path = client.post("/v1/fcas", content=fca.model_dump_json()).headers["location"]
        asked = {"carrier": "UAL", "allocator": "flex-draft", "runs": 200}
        s, forecast = medians(9, solve, lambda: client.post(f"{path}/forecast", json=asked).raise_for_status())
        yield Row("A forecast of 200 runs", forecast, _SOLVER, s, 250)
        limit = harness.synthetic_day(20_000, 100)
        usual, *times = medians(3, usual_request, *(_request(client, limit, name) for name in LOTTERIES))
        seconds, name = max(zip(times, LOTTERIES, strict=True))
        yield Row(f"20,000 flights, slowest lottery (`{name}`)", seconds, "408 flights", usual, 100)
        yield memory_row("The server's peak memory", peak_megabytes(server.process.pid))

    def study(workers: int) -> None:
        settings = Settings(study_workers=workers)
        list(studies.run(study_plan.plan(StudyRequest(fca=fca, runs=2000), settings), settings))

    one, two = medians(3, partial(study, 1), partial(study, 2))
    yield Row("A 2,000-run study on two workers", two, "On one worker", one, 1 / 1.7)
