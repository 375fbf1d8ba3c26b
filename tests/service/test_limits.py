import json
import socket
from contextlib import closing

import httpx
import pytest

from tests.support import MANAGER_KEY, START, body, ok, problem

RANKED = {"preferences": {"A": {"ranking": [{"flight": "F1A"}, {"flight": "F2A"}]}}}


@pytest.mark.parametrize(
    ("setting", "most", "extra"),
    [
        ("max_flights", 12, {}),
        ("max_slots", 6, {}),
        ("max_carriers", 3, {}),
        ("max_solver_flights", 12, {"allocator": "min-cost"}),
        ("max_ranking_entries", 2, RANKED),
    ],
)
def test_a_request_at_a_limit_passes_and_one_past_it_names_the_setting(serve, setting, most, extra):
    request = {"fca": body(), **extra}
    ok(serve(**{setting: most}).post("/v1/allocate", json=request))
    refusal = problem(serve(**{setting: most - 1}).post("/v1/allocate", json=request), 422)
    assert f"FAIRSLOT_{setting.upper()}" in refusal["detail"]


@pytest.mark.parametrize(
    ("change", "named"),
    [({"end": "2009-06-02T15:56:00Z"}, "24 hours"), ({"capacity": {"per_hour": 1_000_000}}, "20,000 slots")],
)
def test_a_huge_fca_is_refused_on_every_way_in(api, change, named):
    path = api.new_fca()
    for response in (
        api.post("/v1/fair-shares", json={"fca": body() | change}),
        api.post("/v1/studies", json={"fca": body() | change}),
        api.post("/v1/fcas", json=body() | change),
        api.patch(path, json=change),
        api.post(f"{api.issued_fca()}/revisions?as_of=2009-06-01T12:00:00Z", json=change),
    ):
        assert named in problem(response, 422)["detail"]


def test_a_study_is_estimated_before_it_starts(api):
    refusal = problem(api.post("/v1/studies", json={"fca": body("nyc-2013-07-10"), "runs": 1_000_000}), 422)
    assert "FAIRSLOT_MAX_STUDY_SECONDS" in refusal["detail"]


def send_unfinished(api, framing, start):
    """The reply to a body whose end never comes, which shows that the service did not wait for it."""
    url = httpx.URL(api.url)
    with closing(socket.create_connection((url.host, url.port), timeout=60)) as connection:
        connection.sendall(b"POST /v1/allocate HTTP/1.1\r\nHost: localhost\r\n%s\r\n\r\n%s" % (framing, start))
        return connection.recv(4096)


def test_an_oversized_body_is_refused_before_it_is_sent(api):
    assert send_unfinished(api, b"Content-Length: %d" % (16 * 2**20 + 1), b"{").startswith(b"HTTP/1.1 413")


def test_a_chunked_body_is_refused_as_soon_as_it_passes_the_limit(serve):
    chunks = b"200\r\n%s\r\n" % (b" " * 512) * 3
    assert send_unfinished(serve(max_body_bytes=1500), b"Transfer-Encoding: chunked", chunks).startswith(
        b"HTTP/1.1 413"
    )


def test_an_upload_has_the_same_limit(serve):
    api = serve(max_body_bytes=2000)
    refusal = problem(api.put(f"{api.new_fca()}/flights", files={"file": b"x" * 2000}), 413)
    assert "FAIRSLOT_MAX_BODY_BYTES" in refusal["detail"]


@pytest.mark.parametrize("depth", [500, 5_000_000])
def test_deep_nesting_is_refused(api, depth):
    nested = b'{"fca": ' + b"[" * depth + b"]" * depth + b"}"
    for response in (api.post("/v1/allocate", content=nested), api.put(f"{api.new_fca()}/flights", content=nested)):
        assert "nested too deeply" in problem(response, 422)["detail"]


def test_a_reply_lists_at_most_a_thousand_faults(api):
    refusal = problem(api.post("/v1/fcas", json=body() | {"flights": [{}] * 1000}), 422)
    assert len(refusal["errors"]) == 1000
    assert "3,000 faults" in refusal["detail"]


def test_each_key_has_its_own_rate_of_costly_requests_across_replicas(serve, database_url):
    replicas = [
        serve(database_url=database_url, manager_key=MANAGER_KEY, max_costly_requests_per_minute=2) for _ in "ab"
    ]
    for api in replicas:
        api.service.clock = lambda: START.replace(second=45)
        ok(api.post("/v1/fair-shares", json={"fca": body()}))
    refused = api.post("/v1/fair-shares", json={"fca": body()})
    assert "FAIRSLOT_MAX_COSTLY_REQUESTS_PER_MINUTE" in problem(refused, 429)["detail"]
    assert refused.headers["retry-after"] == "15"
    ok(api.get("/v1/fcas"))
    ok(api.as_role("observer").post("/v1/fair-shares", json={"fca": body()}))
    api.service.clock = lambda: START.replace(minute=1)
    ok(api.post("/v1/fair-shares", json={"fca": body()}))


def test_a_networks_review_is_a_costly_request(serve):
    api = serve(manager_key=MANAGER_KEY, max_costly_requests_per_minute=2)
    api.service.clock = lambda: START
    ok(api.post(f"{api.new_fca(body() | {'network': 'NAS', 'recovery_per_hour': 30})}/issue"))
    observer = api.as_role("observer")
    assert [observer.get("/v1/networks/NAS/review").status_code for _ in range(3)] == [200, 200, 429]


def test_a_large_request_counts_as_several(serve):
    api = serve(manager_key=MANAGER_KEY, max_costly_requests_per_minute=10)
    api.service.clock = lambda: START
    small, large = api.as_role("observer"), api.as_role("observer")
    request = json.dumps({"fca": body()})
    ok(small.post("/v1/fair-shares", content=request))
    ok(large.post("/v1/fair-shares", content=request + " " * 1_000_000))

    ok(small.post("/v1/fair-shares", content=request))
    problem(large.post("/v1/fair-shares", content=request), 429)


def test_an_fca_has_a_limit_on_entries_that_rivals_cannot_use_up(serve):
    def ranking(flight, entries):
        return {"ranking": [{"flight": flight, "max_delay_minutes": 30 + minutes} for minutes in range(entries)]}

    api = serve(max_fca_ranking_entries=40)
    path = api.new_fca()
    for _ in range(2):  # A ranking does not count against the one that replaces it.
        ok(api.put(f"{path}/preferences/A", json=ranking("F1A", 40)))
    refusal = problem(api.put(f"{path}/preferences/B", json=ranking("F1B", 30)), 422)
    assert "FAIRSLOT_MAX_FCA_RANKING_ENTRIES" in refusal["detail"]
    ok(api.put(f"{path}/preferences/B", json=ranking("F1B", 3)))
