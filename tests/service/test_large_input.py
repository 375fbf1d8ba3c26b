"""Lists are paged by bytes, and a body is refused before it costs much more than its size."""

import json
import tracemalloc

import pytest

from fairslot.service.request import context
from fairslot.store import rows
from tests.service.networks.airline import LINE, ORD, UA1, Day, N, time
from tests.support import MANAGER_KEY, ok, problem


@pytest.mark.parametrize("page_bytes", [1, 6000])
def test_every_list_is_paged_by_bytes(serve, database_url, monkeypatch, page_bytes):
    day = Day(api := serve(manager_key=MANAGER_KEY, database_url=database_url))
    path, _ = day.issue(ORD, LINE)
    for minute in range(10, 70, 10):
        day.send({"leg": UA1, "earliest_departure_time": time(minute), "weight": minute})
    lists = [f"{N}/events", f"{N}/flights", f"{path}/events", f"{path}/preference-history", "/v1/fcas", "/v1/keys"]
    whole = {url: ok(api.get(url)).get("items") for url in lists}
    review, export = (ok(api.get(f"{path}/{route}")) for route in ("review", "export"))

    for module in (rows, context):
        monkeypatch.setattr(module, "PAGE_BYTES", page_bytes)
    for url, items in whole.items():
        found = []
        while url:
            page = ok(reply := api.get(url))
            assert len(page["items"]) == 1 or len(reply.content) < page_bytes + 1500
            found, url = found + page["items"], page["next"]
        assert found == items
    assert [ok(api.get(f"{path}/{route}")) for route in ("review", "export")] == [review, export]

    with api.stream("GET", f"{N}/events", headers={"Accept": "text/event-stream"}) as stream:
        ids = (int(line[3:]) for line in stream.iter_lines() if line.startswith("id:"))
        assert [next(ids) for _ in whole[lists[0]]] == [event["sequence"] for event in whole[lists[0]]]


WIDE = {f"f{n}": 0 for n in range(40)}
BODIES = {
    "one wide row": (f"{N}/flights", lambda: {"flights": [{f"f{n}": 0 for n in range(200_000)}]}),
    "many wide flights": ("/v1/fcas", lambda: ORD | {"flights": [WIDE] * 5000}),
    "in a request": ("/v1/allocate", lambda: {"fca": ORD, "preferences": {"UA": {"ranking": [WIDE] * 5000}}}),
    "a long list": ("/v1/programs/none/revisions", lambda: {"allow": [0] * 600_000}),
}


@pytest.mark.parametrize("name", BODIES)
def test_a_body_of_many_faults_is_refused_in_little_memory(api, name):
    url, make = BODIES[name]
    body = json.dumps(make())
    problem(api.post(url, content=body), 422)
    tracemalloc.start()
    problem(api.post(url, content=body), 422)
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert peak < 12 * len(body)
