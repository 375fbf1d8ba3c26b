import json
from multiprocessing import active_children
from statistics import mean, stdev

import httpx
import pytest

from tests.support import NEW_YORK, body, eventually, ok, pointers, problem

STREAM = {"Accept": "text/event-stream"}
LONG = {"fca": body(NEW_YORK), "allocators": ["pbpra"], "runs": 50_000}


def test_a_study_reports_the_statistics_of_its_runs(api):
    fca, runs = body(NEW_YORK), 6
    (result,) = ok(api.post("/v1/studies", json={"fca": fca, "allocators": ["pbpra"], "runs": runs, "seed": 7}))[
        "results"
    ]
    singles, baselines = (
        [ok(api.post("/v1/allocate", json={"fca": fca, "allocator": name, "seed": f"7/{i}"})) for i in range(runs)]
        for name in ("pbpra", "rbs-substitution")
    )
    costs, base = ([one["summary"]["cost"] for one in group] for group in (singles, baselines))
    assert result["mean_cost"] == pytest.approx(mean(costs))
    assert result["spread"]["cost"]["standard_error"] == pytest.approx(stdev(costs) / runs**0.5, rel=1e-4)
    assert result["cost_saving_percent"] == pytest.approx(100 * (1 - mean(costs) / mean(base)), abs=1e-3)
    error = 0
    for index, row in enumerate(result["carriers"]):
        slots = [one["carriers"][index]["slots"] for one in singles]
        assert (row["min_slots"], row["max_slots"], row["mean_slots"]) == (
            min(slots),
            max(slots),
            pytest.approx(mean(slots), abs=1e-6),
        )
        error += (mean(slots) - singles[0]["carriers"][index]["fair_share"]) ** 2
    assert result["squared_error"] == pytest.approx(error, abs=1e-4)


def test_a_sweep_is_the_same_for_any_number_of_workers(serve):
    request = {"fca": body(NEW_YORK), "preferences": {"UAL": {"policy": "less_delay"}}, "runs": 40, "seed": 1}
    request |= {"allocators": ["fair-draft", "dp-pra"], "per_hour": [41, 14], "premium_prices": [2, 3]}
    one, three = (ok(serve(study_workers=workers).post("/v1/studies", json=request)) for workers in (1, 3))
    assert one == three
    cells = [(row["per_hour"], row["allocator"], row["premium_price"]) for row in one["results"]]
    assert cells == [
        (rate, *cell) for rate in (41, 14) for cell in (("fair-draft", None), ("dp-pra", 2), ("dp-pra", 3))
    ]


def test_a_study_of_nothing_has_no_saving(api):
    request = {"fca": body() | {"flights": []}, "allocators": ["fair-optimal"], "runs": 1}
    (result,) = ok(api.post("/v1/studies", json=request))["results"]
    assert (result["mean_cost"], result["cost_saving_percent"], result["carriers"]) == (0, None, [])


def test_a_sweep_that_nothing_reads_is_a_fault(api):
    assert pointers(api.post("/v1/studies", json={"fca": body(), "premium_prices": [2, 3]})) == ["/premium_prices"]


def test_progress_events_lead_to_the_result(api):
    lines = api.post("/v1/studies", json={"fca": body(), "runs": 50}, headers=STREAM).text.splitlines()
    *names, last = (line[7:] for line in lines if line.startswith("event: "))
    *progress, result = (json.loads(line[6:]) for line in lines if line.startswith("data: "))
    assert (set(names), last, len(result["results"])) == ({"progress"}, "result", 3)
    done = [step["done"] for step in progress]
    assert (done[0], done[-1], done) == (0, 150, sorted(done))


def workers():
    return [child for child in active_children() if child.name.startswith("SpawnProcess")]


def test_full_workers_give_503_while_other_requests_go_on_and_a_study_stops_with_its_caller(serve):
    api = serve(max_studies=1)
    with api.stream("POST", "/v1/studies", json=LONG, headers=STREAM):
        eventually(workers)
        refused = api.post("/v1/studies", json={"fca": body()})
        assert "FAIRSLOT_MAX_STUDIES" in problem(refused, 503)["detail"]
        assert int(refused.headers["retry-after"]) > 0
        ok(api.post("/v1/allocate", json={"fca": body()}))
    eventually(lambda: not workers(), 20)
    eventually(lambda: api.post("/v1/studies", json={"fca": body(), "runs": 1}).is_success, 20)


def test_a_plain_study_stops_with_its_caller_too(serve):
    api = serve(max_studies=1)
    with pytest.raises(httpx.ReadTimeout):
        api.post("/v1/studies", json=LONG, timeout=httpx.Timeout(60, read=2))
    eventually(lambda: api.post("/v1/studies", json={"fca": body(), "runs": 1}).is_success, 20)
    assert not workers()


def test_a_worker_that_dies_is_an_error_event(api):
    with api.stream("POST", "/v1/studies", json=LONG, headers=STREAM) as response:
        lines = response.iter_lines()
        next(line for line in lines if line.startswith("data:") and '"done":0' not in line)
        workers()[0].kill()
        *_, name, data = filter(None, lines)
    assert (name, json.loads(data[6:])["status"]) == ("event: error", 503)
