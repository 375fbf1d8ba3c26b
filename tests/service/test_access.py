import json
import logging
import re
from datetime import datetime

import pytest
from fastapi.routing import iter_route_contexts

from fairslot.api import examples
from tests.support import MANAGER_KEY, PAST_DAY, Api, body, ok, problem

ANYONE = {"nobody", "observer", "rival", "owner", "manager"}
ANY_KEY = ANYONE - {"nobody"}
OWNER = {"owner", "manager"}
MANAGER = {"manager"}
FCA, DRAWN = "/v1/fcas/{id}", "/v1/fcas/{id}/allocations/{allocation}"
PROGRAM = json.dumps(examples.PROGRAM)
OF_A = {"params": {"carrier": "A"}}
PURGE = {}
"""Gets its digest when an ended FCA is prepared."""
NETWORK = "/v1/networks/{name}"
OF_F1A, OF_F1B = {"leg": "F1A", "weight": 987.25}, {"leg": "F1B", "cancelled": True}
FCA_BODY = {"json": {"fca": body()}}


def routed(flight):
    """A flight of the FCA with routes. Carrier A has a way around that no other may know of."""
    filed = {"name": "filed", "crossings": [{"fca": "X", "entry_time": flight["entry_time"]}]}
    secret = [{"name": "hidden-route", "relative_cost_minutes": 987.25}] * (flight["carrier"] == "A")
    return {"id": flight["id"], "carrier": flight["carrier"], "routes": [filed, *secret]}


ROUTED = {
    "fcas": [{"name": "X", **{field: body()[field] for field in ("start", "end", "capacity")}}],
    "flights": list(map(routed, body()["flights"])),
}
OPTIONS = {"flights": [{"flight": "F1A", "routes": ROUTED["flights"][0]["routes"]}]}

# Who gets through on each route. "owner" holds carrier A's key, and "rival" B's. A route under an FCA is
# tried on a draft with a trial, or on one that is issued and revised and has slot 3 open.
ROUTES = [
    ("POST /v1/fair-shares", None, FCA_BODY, ANY_KEY),
    ("POST /v1/allocate", None, FCA_BODY, ANY_KEY),
    ("POST /v1/studies", None, {"json": {"fca": body(), "runs": 1}}, ANY_KEY),
    ("POST /v1/demand", None, {"json": examples.DEMAND}, ANY_KEY),
    ("POST /v1/programs/fair-shares", None, {"json": {"program": examples.PROGRAM}}, ANY_KEY),
    ("POST /v1/programs/allocate", None, {"json": {"program": examples.PROGRAM}}, ANY_KEY),
    ("POST /v1/programs/routes", None, {"files": {"file": examples.ROUTE_TABLE, "program": PROGRAM}}, ANY_KEY),
    ("GET /programs", None, {}, ANY_KEY),
    ("POST /programs", None, {"files": {"file": PROGRAM}}, ANY_KEY),
    ("GET /v1/allocators", None, {}, ANY_KEY),
    ("POST /v1/fcas", None, {"json": body()}, MANAGER),
    ("GET /v1/fcas", None, {}, ANY_KEY),
    (f"GET {FCA}", "draft", {}, ANY_KEY),
    (f"PATCH {FCA}", "draft", {"json": {"name": "NEW"}}, MANAGER),
    (f"DELETE {FCA}", "draft", {}, MANAGER),
    (f"GET {FCA}/flights", "draft", {}, ANY_KEY),
    (f"PUT {FCA}/flights", "draft", {"json": {"flights": body()["flights"]}}, MANAGER),
    (f"GET {FCA}/slots", "draft", {}, ANY_KEY),
    (f"GET {FCA}/fair-shares", "draft", {}, ANY_KEY),
    (f"GET {FCA}/preferences/{{carrier}}", "draft", {}, OWNER),
    (f"GET {FCA}/preferences/{{carrier}}", "issued", {}, OWNER),
    (f"PUT {FCA}/preferences/{{carrier}}", "draft", {"json": {}}, OWNER),
    (f"PATCH {FCA}/preferences/{{carrier}}", "draft", {"json": {}}, OWNER),
    (f"DELETE {FCA}/preferences/{{carrier}}", "draft", {}, OWNER),
    (f"POST {FCA}/forecast", "draft", {"json": {"carrier": "A"}}, OWNER),
    (f"POST {FCA}/allocations", "draft", {}, MANAGER),
    (f"GET {FCA}/allocations", "draft", {}, ANY_KEY),
    (f"GET {FCA}/allocations", "issued", {}, ANY_KEY),
    (f"GET {DRAWN}", "draft", {}, MANAGER),
    (f"GET {DRAWN}", "issued", {}, ANY_KEY),
    (f"GET {DRAWN}/explanations/{{carrier}}", "draft", {}, MANAGER),
    (f"GET {DRAWN}/explanations/{{carrier}}", "issued", {}, OWNER),
    (f"GET {DRAWN}/audit", "issued", {}, MANAGER),
    (f"GET {DRAWN}/draw", "draft", {}, MANAGER),
    (f"GET {DRAWN}/draw", "drafted", {}, ANY_KEY),
    (f"POST {FCA}/issue", "draft", {}, MANAGER),
    (f"GET {FCA}/schedule", "issued", {}, ANY_KEY),
    (f"GET {FCA}/review", "issued", {}, ANY_KEY),
    (f"POST {FCA}/cancellations", "issued", {"json": {"flights": ["F1A"]}}, OWNER),
    (f"POST {FCA}/cancellations", "issued", {"json": {"flights": ["F1A"], **PAST_DAY}}, MANAGER),
    (
        f"POST {FCA}/delays",
        "issued",
        {"json": {"flights": [{"flight": "F1A", "earliest_entry_time": "2009-06-01T16:09:00Z"}]}},
        OWNER,
    ),
    (f"POST {FCA}/substitutions", "issued", {"json": {"moves": [{"flight": "F1A", "slot": 3}]}}, OWNER),
    (f"POST {FCA}/holds", "issued", {"json": {"slots": [3], "held": True}}, OWNER),
    (f"POST {FCA}/reroutes", "issued", {"json": {"flights": ["F1A"]}}, OWNER),
    (f"POST {FCA}/reinstatements", "issued", {"json": {"flights": ["F2A"]}}, OWNER),
    (
        f"POST {FCA}/slot-credits",
        "issued",
        {"json": {"flight": "F1A", "earliest_time": "2009-06-01T16:01Z", "latest_time": "2009-06-01T16:09Z"}},
        OWNER,
    ),
    (f"POST {FCA}/placements", "issued", {"json": {"flight": "F1A", "slot": 3, "reason": "Why not"}}, MANAGER),
    (
        f"POST {FCA}/holds",
        "issued",
        {"json": {"slots": ["FCAT41.011604A"], "held": True}, "params": {"dry_run": True}},
        OWNER,
    ),
    (f"POST {FCA}/compression", "issued", {}, MANAGER),
    (f"POST {FCA}/exchanges", "issued", {}, MANAGER),
    (f"POST {FCA}/revisions", "issued", {}, MANAGER),
    (f"GET {FCA}/events", "issued", {}, ANY_KEY),
    (f"GET {FCA}/events/{{sequence}}/audit", "issued", {}, MANAGER),
    (f"GET {FCA}/refusals", "issued", {}, MANAGER),
    (f"POST {FCA}/seal", "draft", {}, MANAGER),
    (f"GET {FCA}/preference-history", "draft", OF_A, OWNER),
    (f"GET {FCA}/preference-history", "issued", {}, ANY_KEY - {"observer"}),
    (f"GET {FCA}/receipts/{{carrier}}", "draft", {}, OWNER),
    (f"GET {FCA}/receipts/{{carrier}}", "issued", {}, OWNER),
    ("GET /v1/purges", "draft", {}, ANY_KEY),
    (f"GET {FCA}/export", "issued", {}, MANAGER),
    (f"POST {FCA}/purge", "ended", {"json": PURGE}, MANAGER),
    ("GET /fcas/{fca_id}/export", "issued", {}, MANAGER),
    ("GET /fcas/{fca_id}/receipt", "issued", OF_A, OWNER),
    ("POST /v1/programs", None, {"json": ROUTED}, MANAGER),
    ("GET /v1/programs", None, {}, ANY_KEY),
    ("GET /v1/program-purges", None, {}, ANY_KEY),
    ("POST /v1/programs/{id}/route-options", "draft", {"json": OPTIONS}, OWNER),
    ("POST /v1/programs/{id}/route-options", "issued", {"json": OPTIONS}, OWNER),
    ("GET /v1/networks", "member", {}, ANY_KEY),
    (f"GET {NETWORK}", "member", {}, ANY_KEY),
    (f"GET {NETWORK}/flights", "member", {}, ANY_KEY),
    (f"GET {NETWORK}/flights", "member", {"params": {"format": "csv"}}, ANY_KEY),
    (f"GET {NETWORK}/events", "member", {}, ANY_KEY),
    (f"GET {NETWORK}/flights/{{leg}}", "member", {}, ANY_KEY),
    (f"GET {NETWORK}/review", "member", {}, ANY_KEY),
    (f"POST {NETWORK}/flights", "member", {"json": {"flights": [OF_F1A, OF_F1B]}}, ANY_KEY - {"observer"}),
    (
        f"POST {NETWORK}/flights",
        "member",
        {"json": {"flights": [OF_F1B]}, "params": {"dry_run": 1}},
        ANY_KEY - {"observer"},
    ),
    (f"POST {NETWORK}/flights", "member", {"json": {"flights": [OF_F1A], **PAST_DAY}}, MANAGER),
    (f"GET {NETWORK}/preferences/{{carrier}}", "member", {}, OWNER),
    (f"PUT {NETWORK}/preferences/{{carrier}}", "member", {"json": {}}, OWNER),
    (f"DELETE {NETWORK}/preferences/{{carrier}}", "member", {}, OWNER),
    (f"GET {FCA}/review", "issued", {"params": {"format": "csv", **OF_A["params"]}}, ANY_KEY),
    (f"GET {FCA}/review", "member", {}, ANY_KEY),
    (f"GET {FCA}/schedule", "member", {}, ANY_KEY),
    (f"GET {FCA}/events", "member", {}, ANY_KEY),
    ("GET /fcas/{fca_id}", "member", {}, ANY_KEY),
    ("GET /fcas/{fca_id}/flights", "member", OF_A, OWNER),
    ("POST /v1/keys", None, {"json": {"role": "manager"}}, MANAGER),
    ("GET /v1/keys", None, {}, MANAGER),
    ("DELETE /v1/keys/{id}", "key", {}, MANAGER),
    ("GET /", None, {}, ANY_KEY),
    (
        "POST /fcas",
        None,
        {"data": {"per_hour": "9"}, "files": {"file": b"id,carrier,entry_time\nA1,A,2030-01-01T10:00Z"}},
        MANAGER,
    ),
    ("GET /fcas/{fca_id}", "draft", {}, ANY_KEY),
    ("GET /fcas/{fca_id}", "draft", {"params": {"allocation": "latest"}}, MANAGER),
    ("GET /fcas/{fca_id}", "issued", {}, ANY_KEY),
    ("GET /fcas/{fca_id}/download", "draft", {"params": {"allocation": "latest"}}, MANAGER),
    ("GET /fcas/{fca_id}/download", "issued", {}, ANY_KEY),
    ("POST /fcas/{fca_id}/trials", "draft", {"data": {"allocator": "rbs"}}, MANAGER),
    ("POST /fcas/{fca_id}/comparison", "draft", {}, MANAGER),
    ("GET /fcas/{fca_id}/setup", "draft", {}, MANAGER),
    ("POST /fcas/{fca_id}/setup", "draft", {"data": {"step": "preview"}}, MANAGER),
    ("GET /fcas/{fca_id}/pulse", "issued", {}, ANY_KEY),
    ("GET /fcas/{fca_id}/log", "issued", {}, ANY_KEY),
    ("GET /fcas/{fca_id}/flights", "draft", OF_A, OWNER),
    ("GET /fcas/{fca_id}/flights", "issued", OF_A, OWNER),
    ("GET /fcas/{fca_id}/ranking", "issued", OF_A, OWNER),
    ("POST /fcas/{fca_id}/ranking", "draft", OF_A, OWNER),
    ("POST /fcas/{fca_id}/flights", "issued", {**OF_A, "data": {"seen": "-"}}, OWNER),
    ("GET /fcas/{fca_id}/heading", "issued", {}, ANY_KEY),
    ("GET /fcas/{fca_id}/review", "issued", {}, ANY_KEY),
    ("GET /fcas/{fca_id}/review", "issued", OF_A, ANY_KEY),
    ("GET /fcas/{fca_id}/review.csv", "issued", {}, ANY_KEY),
    ("GET /networks/{name}", "member", {}, ANY_KEY),
    ("GET /networks/{name}/pulse", "member", {}, ANY_KEY),
    ("GET /networks/{name}/download", "member", {}, ANY_KEY),
    ("GET /networks/{name}/log", "member", {}, ANY_KEY),
    ("GET /networks/{name}", "member", {"params": {"open": "F2A"}}, ANY_KEY),
    ("GET /networks/{fca_id}/review", "member", OF_A, ANY_KEY),
    ("GET /networks/{fca_id}/review.csv", "member", {}, ANY_KEY),
    ("GET /networks/{fca_id}/flights", "member", OF_A, OWNER),
    ("POST /networks/{fca_id}/flights", "member", {**OF_A, "data": {"seen": "-"}}, OWNER),
    ("POST /programs/{fca_id}/flights", "issued", {**OF_A, "data": {"seen": "-"}}, OWNER),
    ("GET /programs/{fca_id}/proofs", "issued", {}, ANY_KEY),
    ("GET /fcas/{fca_id}/proofs", "issued", {}, ANY_KEY),
    ("GET /fcas/{fca_id}/actions/{name}", "issued", {"params": {"owner": "A", "flight": "F1A"}}, OWNER),
    ("POST /fcas/{fca_id}/actions/{name}", "issued", {"data": {"owner": "A", "flight": "F1A"}}, OWNER),
    (
        "POST /fcas/{fca_id}/flights",
        "issued",
        {**OF_A, "data": {"step": "cancel", "chosen:F1A": "on"}},
        OWNER,
    ),
    ("GET /programs/{fca_id}", "draft", {}, ANY_KEY),
    ("GET /programs/{fca_id}", "issued", {}, ANY_KEY),
    ("GET /programs/{fca_id}/flights", "issued", OF_A, OWNER),
    ("GET /programs/{fca_id}/pulse", "issued", {}, ANY_KEY),
    ("GET /programs/{fca_id}/heading", "issued", {}, ANY_KEY),
    ("GET /programs/{fca_id}/download", "issued", {}, ANY_KEY),
    ("GET /programs/{fca_id}/log", "issued", {}, ANY_KEY),
    ("GET /programs/{fca_id}/export", "issued", {}, MANAGER),
    ("GET /programs/{fca_id}/actions/{name}", "issued", {"params": {"owner": "A", "flight": "F1A"}}, OWNER),
    ("POST /programs/{fca_id}/actions/{name}", "issued", {"data": {"owner": "A", "flight": "F1A"}}, OWNER),
    ("GET /keys", None, {}, MANAGER),
    ("POST /keys", None, {"data": {"role": "observer"}}, MANAGER),
    ("POST /keys/{key_id}/revocation", "key", {}, MANAGER),
    ("GET /sign-in", None, {}, ANYONE),
    ("POST /sign-in", None, {"data": {"key": MANAGER_KEY}}, ANYONE),
    ("POST /sign-out", None, {}, ANY_KEY),
    *((f"GET {path}", None, {}, ANYONE) for path in ("/healthz", "/readyz", "/metrics", "/docs", "/openapi.json")),
]

# A program has each route of an FCA, for the same roles, except these. A few take other bodies.
FCA_ONLY = (
    "review",
    "forecast",
    "explanations",
    "draw",
    "holds",
    "reroutes",
    "slot-credits",
    "placements",
    "exchanges",
)
PROGRAM_BODIES = {
    "PUT flights": {"flights": ROUTED["flights"]},
    "POST delays": {"flights": [{"flight": "F1A", "earliest_departure_time": "2009-06-01T16:09:00Z"}]},
    "POST substitutions": {"moves": [{"flight": "F1A", "route": "filed"}]},
}


def of_a_program(route, state, request, admitted):
    body = PROGRAM_BODIES.get(f"{route.split()[0]} {route.rpartition('/')[2]}")
    return route.replace("/fcas/", "/programs/"), state, {"json": body} if body else request, admitted


ROUTES += [
    of_a_program(*row)
    for row in ROUTES
    if FCA in row[0] and row[1] != "member" and not any(f"/{word}" in row[0] for word in FCA_ONLY)
]

SECRET = {
    "ranking": [{"flight": "F1A", "max_delay_minutes": 987.25}],
    "policy": "less_delay",
    "costs": [{"flight": "F5A", "cost_per_minute": 4321.5, "max_delay_minutes": 987.25}],
}
LEAK = re.compile(r"4,?321\.5|987\.25|less_delay|hidden-route|[:$]4,?2\d\d,?\d{3}[.<]")
"""Those figures, or a total of about $4.2 million, which only F5A's private cost can make."""


@pytest.fixture
def callers(manager):
    manager.service.clock = lambda: datetime.fromisoformat(PAST_DAY["as_of"])
    carriers = {"owner": manager.as_role("carrier", "a"), "rival": manager.as_role("carrier", "B")}
    return {"nobody": Api(manager.url), "observer": manager.as_role("observer"), **carriers, "manager": manager}


def member_with_guests(manager):
    """The second of two FCAs with the same legs, in a network that has its id for a name."""
    flights = [flight | {"leg": flight["id"], "departure_time": flight["entry_time"]} for flight in body()["flights"]]
    paths = [
        manager.new_fca(body() | {"flights": flights, "recovery_per_hour": 30, "stand_alone": True}) for _ in range(2)
    ]
    network = paths[1].rpartition("/")[2]
    ok(manager.put(f"/v1/networks/{network}/preferences/A", json={"trade": True, "trade_limit_minutes": 987.25}))
    ok(manager.post(f"/v1/networks/{network}/flights", json={"flights": [{"leg": "F2A", "margin_minutes": 987.25}]}))
    for path in paths:
        ok(manager.patch(path, json={"network": network}))
        assert LEAK.search(manager.get(f"{path}/preferences/A").text)
        ok(manager.post(f"{path}/issue"))
    return network


def prepared(manager, state, *, is_program=False):
    """The id of a new thing in that state."""
    if state == "key":
        return ok(manager.post("/v1/keys", json={"role": "observer"}))["id"]
    new, document = (manager.new_program, ROUTED) if is_program else (manager.new_fca, body())
    if state == "member":
        return member_with_guests(manager)
    if state == "ended":
        path = new(json.loads(json.dumps(document).replace("2009-", "2008-")))
        PURGE["export_digest"] = ok(manager.get(f"{path}/export"))["digest"]
        return path.rpartition("/")[2]

    path = new(document)
    ok(manager.put(f"{path}/preferences/A", json={k: v for k, v in SECRET.items() if k != "policy" or not is_program}))
    ok(manager.post(f"{path}/allocations"))
    if state != "draft":
        allocator = "ctop" if is_program else "rbs" if state == "issued" else "fair-draft"
        ok(manager.post(f"{path}/issue", json={"allocator": allocator}))
    if state == "issued":
        ok(manager.post(f"{path}/revisions"))
        ok(manager.post(f"{path}/cancellations", json={"flights": ["F2A"]}))
    return path.rpartition("/")[2]


def test_every_route_is_in_the_table(api):
    routes = iter_route_contexts(api.app.routes)
    served = {f"{method} {route.path_format}" for route in routes for method in (route.methods or set()) - {"HEAD"}}
    assert sorted(served ^ {route for route, *_ in ROUTES}) == []


def test_each_route_admits_its_roles_and_leaks_no_preference(callers, caplog):
    caplog.set_level(logging.INFO, "fairslot")
    for route, state, request, admitted in ROUTES:
        method, path = route.split()
        id_ = None
        for role, api in callers.items():
            id_ = id_ or (state and prepared(callers["manager"], state, is_program="/programs/" in path))
            name = id_ if "/networks/" in path else "cancel"
            ids = dict.fromkeys(("id", "fca_id", "key_id"), id_)
            url = path.format(**ids, name=name, carrier="A", allocation="latest", sequence=2, leg="F2A")
            response = api.request(method, url, **request)
            api.cookies.clear()
            if role in admitted:
                assert response.status_code < 400, (route, role, response.text)
                id_ = id_ if method == "GET" else None
            else:
                assert response.status_code == (401 if role == "nobody" else 403), (route, role, response.text)
            if role not in OWNER and path != "/openapi.json":  # It names every policy, and another test pins it.
                assert not LEAK.search(response.text), (route, role)
    logged = "\n".join(str(record.__dict__.get("fields", record.getMessage())) for record in caplog.records)
    assert "/preferences/A" in logged
    assert not LEAK.search(re.sub(r"'milliseconds': [\d.]+", "", logged))
    assert not any(api.key in logged for api in callers.values() if api.key)


def test_the_search_for_leaks_finds_what_a_manager_sees(callers):
    manager = callers["manager"]
    id_ = prepared(manager, "issued")
    for url in ("/v1/fcas/{}/schedule", "/v1/fcas/{}/allocations", "/v1/fcas/{}/preferences/A", "/fcas/{}"):
        assert LEAK.search(manager.get(url.format(id_)).text), url


def test_a_rival_sees_the_assignments_but_nothing_that_follows_from_preferences(callers):
    path = callers["manager"].new_fca()
    ok(callers["owner"].put(f"{path}/preferences/A", json=SECRET))
    whole = ok(callers["manager"].post(f"{path}/issue", json={"allocator": "dp-pra"}))
    seen = ok(callers["rival"].get(f"{path}/allocations/latest"))
    assert [(a["flight"], a["slot"]) for a in seen["assignments"]] == [
        (a["flight"], a["slot"]) for a in whole["assignments"]
    ]
    assert {row["carrier"] for row in seen["carriers"] if {"cost", "slot_value"} & row.keys()} == {"B"}
    assert {row["carrier"] for row in seen["assignments"] if "phase" in row} == {"B"}
    assert {row["reason"] for row in seen["unassigned"] if row["carrier"] == "A"} == {"waiting"}
    assert ("standard_price" in whole, "standard_price" in seen, "cost" in seen["summary"]) == (True, False, False)
    as_csv = f"{path}/allocations/latest?format=csv"
    assert ["premium" in callers[role].get(as_csv).text for role in ("owner", "rival")] == [True, False]


def test_only_managers_see_trials_in_the_list(callers):
    url = f"/v1/fcas/{prepared(callers['manager'], 'issued')}/allocations"
    assert [row["official"] for row in ok(callers["manager"].get(url))["items"]] == [False, True]
    assert [row["official"] for row in ok(callers["owner"].get(url))["items"]] == [True]


def test_a_key_may_act_for_several_carriers(manager):
    path, both = manager.new_fca(), manager.as_role("carrier", "A", "c")
    assert [both.put(f"{path}/preferences/{carrier}", json={}).status_code for carrier in "ABC"] == [200, 403, 200]


def test_a_key_is_shown_once_and_stored_hashed(manager, tmp_path):
    request = {"json": {"role": "observer"}, "headers": {"Idempotency-Key": "k"}}
    key = ok(manager.post("/v1/keys", **request), 201)
    assert ok(manager.post("/v1/keys", **request), 201) == key | {"key": None}
    files = b"".join(file.read_bytes() for file in tmp_path.glob("fairslot.db*"))
    assert key["id"].encode() in files
    for secret in (key["key"], MANAGER_KEY):
        assert secret.encode() not in files + manager.get("/v1/keys").content


def test_revoking_the_last_key_does_not_open_the_service(serve, database_url):
    api = serve(database_url=database_url, manager_key=MANAGER_KEY)
    (key,) = ok(api.get("/v1/keys"))["items"]
    ok(api.delete(f"/v1/keys/{key['id']}"), 204)
    for caller in (api, Api(api.url), serve(database_url=database_url, manager_key=MANAGER_KEY)):
        response = caller.get("/v1/fcas")
        problem(response, 401)
        assert response.headers["www-authenticate"] == "Bearer"


def test_the_first_key_closes_an_open_service(api):
    first = api.as_role("manager")
    problem(api.get("/v1/fcas"), 401)
    ok(first.get("/v1/fcas"))


@pytest.mark.parametrize(
    "headers",
    [
        {"X-Forwarded-For": "192.0.2.1"},
        {"X-Forwarded-For": "127.0.0.1"},
        {"Forwarded": "for=192.0.2.1"},
        {"Via": "1.1 proxy"},
        {"X-Real-IP": "192.0.2.1"},
        {"Host": "fairslot.example"},
        {"Host": "127.0.0.1.example:8000"},
        {"Origin": "https://elsewhere.example"},
        {"Origin": "null"},
        {"Sec-Fetch-Site": "cross-site"},
        {"Sec-Fetch-Site": "same-site"},
    ],
)
def test_an_open_service_refuses_what_may_come_from_elsewhere(serve, headers):
    api = serve()
    assert "no keys" in problem(api.post("/v1/fcas", json=body(), headers=headers), 403)["detail"]
    assert api.get("/", headers=headers).status_code == 403
    assert ok(api.get("/v1/fcas", headers={"Host": "localhost:1", "Origin": "http://localhost:1"}))["items"] == []
    ok(serve(manager_key=MANAGER_KEY).get("/v1/fcas", headers=headers))
