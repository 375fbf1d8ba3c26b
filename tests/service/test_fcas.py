"""Stored FCAs, preferences and trials. Tests that take `stored` run on SQLite and on PostgreSQL."""

from datetime import timedelta

import pytest

from tests.support import DATA, START, body, ok, pointers, problem, seats

SLOTS_2_TO_3 = {"ranking": [{"flight": "F2A", "first_slot": 2, "last_slot": 3}]}


def test_an_fca_is_created_read_changed_and_deleted(stored):
    created = stored.post("/v1/fcas", json=body() | {"name": "Zürich ✈"})
    fca, path = ok(created, 201), created.headers["location"]
    assert path == f"/v1/fcas/{fca['id']}"
    assert ok(stored.get(path)) == fca
    assert [flight["id"] for flight in ok(stored.get(f"{path}/flights"))["flights"]][:2] == ["F1A", "F1B"]
    changed = ok(stored.patch(path, json={"capacity": {"per_hour": 30}}))
    assert (changed["name"], changed["draw_commitment"]) == ("Zürich ✈", fca["draw_commitment"])
    assert len(ok(stored.get(f"{path}/slots"))["items"]) == 10
    ok(stored.put(f"{path}/preferences/A", json={}))
    ok(stored.post(f"{path}/allocations"), 201)
    ok(stored.delete(path), 204)
    for gone in ("", "/flights", "/slots", "/fair-shares", "/allocations", "/preferences/A", "/events"):
        problem(stored.get(path + gone), 404)


@pytest.mark.parametrize("id_", ["%00", "%F0%9F%9B%AB", "x" * 500])
def test_an_odd_id_is_just_not_found(stored, id_):
    assert problem(stored.get(f"/v1/fcas/{id_}"), 404)
    assert problem(stored.get(f"{stored.new_fca()}/allocations/{id_}"), 404)
    assert problem(stored.delete(f"/v1/keys/{id_}"), 404)


def test_a_refused_change_changes_nothing(stored):
    path = stored.new_fca()
    before = ok(stored.get(path))
    assert pointers(stored.patch(path, json={"name": "NEW", "end": "2009-06-01T10:00:00Z"})) == ["/end"]
    problem(stored.put(f"{path}/flights", content=(DATA / "flight-lists/repeated-row.csv").read_bytes()), 422)
    assert ok(stored.get(path)) == before


def test_every_list_pages_in_the_same_way(stored):
    paths = [stored.new_fca() for _ in range(3)]
    for _ in range(3):
        ok(stored.post(f"{paths[0]}/allocations"))
    for url, count in (("/v1/fcas", 3), (f"{paths[0]}/allocations", 3), (f"{paths[0]}/slots", 6)):
        whole, items, following = ok(stored.get(url)), [], f"{url}?limit=2"
        while following:
            page = ok(stored.get(following))
            assert 1 <= len(page["items"]) <= 2
            items, following = items + page["items"], page["next"]
        assert (items, len(items), whole["next"]) == (whole["items"], count, None)


def test_preferences_are_stored_under_any_case_of_the_code(stored):
    path = stored.new_fca()
    problem(stored.get(f"{path}/preferences/A"), 404)
    ok(stored.put(f"{path}/preferences/a", json={"unlisted": "decline", "ranking": [{"flight": " f1a"}]}))
    assert ok(stored.get(f"{path}/preferences/A"))["unlisted"] == "decline"
    mine = seats(ok(stored.post(f"{path}/allocations"))).keys() & {"F1A", "F2A", "F3A", "F4A", "F5A"}
    assert mine == {"F1A"}
    ok(stored.delete(f"{path}/preferences/A"), 204)
    problem(stored.get(f"{path}/preferences/A"), 404)


def test_a_carrier_code_may_hold_a_slash(api):
    path = api.new_fca(body() | {"flights": [body()["flights"][0] | {"carrier": "A/B"}]})
    ok(api.put(f"{path}/preferences/A%2FB", json={"policy": "less_delay"}))
    assert ok(api.get(f"{path}/preferences/a%2Fb"))["policy"] == "less_delay"


def test_bad_preferences_list_every_fault_and_replace_nothing(api):
    path = f"{api.new_fca()}/preferences/A"
    ok(api.put(path, json=SLOTS_2_TO_3))
    bad = {"ranking": [{"flight": "F1B"}, {"flight": "F1A", "max_delay_minutes": -1}], "policy": "all"}
    assert pointers(api.put(path, json=bad)) == ["/policy", "/ranking/0/flight", "/ranking/1/max_delay_minutes"]
    assert ok(api.get(path))["ranking"][0]["flight"] == "F2A"


def test_a_range_of_slots_keeps_its_times_when_capacity_changes(stored):
    path = stored.new_fca()
    ok(stored.put(f"{path}/preferences/A", json=SLOTS_2_TO_3))  # 16:02 to 16:04
    assert "A: " in ok(stored.patch(path, json={"capacity": {"per_hour": 60}}))["warnings"][0]
    wishes = ok(stored.get(f"{path}/preferences/A"))
    # One slot a minute from 15:55.
    assert (wishes["ranking"][0]["first_slot"], wishes["ranking"][0]["last_slot"]) == (8, 10)
    assert "renumbered" in wishes["warnings"][0]


@pytest.mark.parametrize(
    ("method", "suffix", "change"),
    [
        ("PATCH", "", {"capacity": {"slots": ["2009-06-01T16:10:00Z"]}}),
        ("PUT", "/flights", {"flights": [flight for flight in body()["flights"] if flight["id"] != "F2A"]}),
    ],
)
def test_a_ranking_entry_is_dropped_only_on_request_and_its_carrier_is_told(stored, method, suffix, change):
    path = stored.new_fca()
    ok(stored.put(f"{path}/preferences/A", json={"ranking": [*SLOTS_2_TO_3["ranking"], {"flight": "F1A"}]}))
    before = ok(stored.get(path)), ok(stored.get(f"{path}/preferences/A"))
    assert pointers(stored.request(method, path + suffix, json=change), 409) == ["/preferences/A/ranking/0"]
    assert (ok(stored.get(path)), ok(stored.get(f"{path}/preferences/A"))) == before
    ok(stored.request(method, f"{path}{suffix}?drop_stale_preferences=true", json=change))
    wishes = ok(stored.get(f"{path}/preferences/A"))
    assert [choice["flight"] for choice in wishes["ranking"]] == ["F1A"]
    assert "F2A" in wishes["warnings"][0]


def test_a_dry_run_stores_nothing(stored):
    path = stored.new_fca()
    ok(stored.put(f"{path}/preferences/A", json=SLOTS_2_TO_3))
    before = ok(stored.get(path)), ok(stored.get(f"{path}/preferences/A"))
    reply = ok(stored.put(f"{path}/flights?dry_run=true&drop_stale_preferences=true", json={"flights": []}))
    assert "F2A" in reply["warnings"][0]
    assert (ok(stored.get(path)), ok(stored.get(f"{path}/preferences/A"))) == before


def test_a_stored_allocation_keeps_its_inputs_and_never_changes(stored):
    path = stored.new_fca()
    ok(stored.put(f"{path}/preferences/A", json=SLOTS_2_TO_3))
    created = stored.post(f"{path}/allocations", json={"allocator": "pbpra", "seed": 7})
    trial, url = ok(created, 201), created.headers["location"]
    listed = stored.get(f"{url}?format=slot-list").text
    ok(stored.put(f"{path}/flights?drop_stale_preferences=true", json={"flights": []}))
    assert (ok(stored.get(url)), stored.get(f"{url}?format=slot-list").text) == (trial, listed)
    audit = ok(stored.get(f"{url}/audit"))
    replay = {"fca": audit["fca"], "preferences": audit["preferences"], "seed": audit["seed"], **audit["options"]}
    assert ok(stored.post("/v1/allocate", json=replay))["assignments"] == trial["assignments"]


def test_a_stale_etag_is_a_412(stored):
    path = stored.new_fca()
    stale = {"If-Match": stored.get(path).headers["etag"]}
    current = {"If-Match": stored.patch(path, json={"name": "ONE"}, headers=stale).headers["etag"]}
    for method, suffix, sent in (
        ("PATCH", "", {"name": "TWO"}),
        ("PUT", "/flights", {"flights": []}),
        ("POST", "/issue", {}),
        ("DELETE", "", None),
    ):
        problem(stored.request(method, path + suffix, json=sent, headers=stale), 412)
    assert ok(stored.get(path))["name"] == "ONE"
    ok(stored.delete(path, headers=current), 204)


def test_a_carriers_etag_is_its_own(stored):
    path = f"{stored.new_fca()}/preferences"
    problem(stored.put(f"{path}/A", json={}, headers={"If-Match": "*"}), 412)
    mine = {"If-Match": stored.put(f"{path}/A", json={}).headers["etag"]}
    ok(stored.put(f"{path}/B", json={}))
    ok(stored.put(f"{path}/A", json=SLOTS_2_TO_3, headers=mine))
    problem(stored.put(f"{path}/A", json={}, headers=mine), 412)
    problem(stored.delete(f"{path}/A", headers=mine), 412)


def test_an_idempotency_key_repeats_the_first_reply(stored):
    def twice(url, **request):
        first, second = (stored.post(url, headers={"Idempotency-Key": url}, **request) for _ in range(2))
        assert (ok(first), first.status_code) == (ok(second), second.status_code)
        assert first.headers.get("location") == second.headers.get("location")
        return first

    path = twice("/v1/fcas", json=body()).headers["location"]
    twice(f"{path}/allocations")
    twice(f"{path}/issue")
    twice(f"{path}/cancellations?as_of=2009-06-01T12:00:00Z", json={"flights": ["F1A"]})
    counts = [len(ok(stored.get(url))["items"]) for url in ("/v1/fcas", f"{path}/allocations", f"{path}/events")]
    assert counts == [1, 2, 2]


def test_an_idempotency_key_serves_one_request_for_a_day(stored):
    once = {"Idempotency-Key": "once"}
    stored.service.clock = lambda: START
    problem(stored.post("/v1/fcas", json=body() | {"end": "2001-01-01T00:00:00Z"}, headers=once), 422)
    first = ok(stored.post("/v1/fcas", json=body(), headers=once), 201)
    other = stored.post("/v1/fcas", json=body() | {"name": "OTHER"}, headers=once)
    assert problem(other, 422)["errors"][0]["parameter"] == "Idempotency-Key"
    stored.service.clock = lambda: START + timedelta(hours=24)
    assert ok(stored.post("/v1/fcas", json=body(), headers=once), 201)["id"] != first["id"]


def test_an_idempotency_key_is_scoped_to_its_caller(manager):
    callers = manager, manager.as_role("manager")
    assert len({ok(api.post("/v1/fcas", json=body(), headers={"Idempotency-Key": "1"}))["id"] for api in callers}) == 2


def test_a_repeated_parameter_is_refused_and_not_half_applied(api):
    refusal = problem(api.put(f"{api.new_fca()}/flights?where=a:1&where=b:2", content="id,a,b"), 422)
    assert [(fault["parameter"], "2 times" in fault["detail"]) for fault in refusal["errors"]] == [("where", True)]
