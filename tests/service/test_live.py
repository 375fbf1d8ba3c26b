"""The live schedule through its routes. The rules themselves are tested on the core."""

import json
from datetime import datetime

import pytest

from tests.service.test_draw import differences
from tests.support import MANAGER_KEY, NEW_YORK, PAST_DAY, body, ok, pointers, problem, seats

OPERATIONS = {
    "cancellations": {"flights": ["F1A"]},
    "delays": {"flights": [{"flight": "F1A", "earliest_entry_time": "2009-06-01T16:03:00Z"}]},
    "substitutions": {"moves": [{"flight": "F1A", "slot": None}]},
    "holds": {"slots": [1], "held": True},
    "reinstatements": {"flights": ["F1A"]},
    "slot-credits": {"flight": "F1A", "earliest_time": "2009-06-01T16:03:00Z", "latest_time": "2009-06-01T16:09:00Z"},
    "placements": {"flight": "F1A", "slot": 2, "reason": "A test"},
    "compression": {},
    "revisions": {},
}


def set_clock(api, time):
    api.service.clock = lambda: datetime.fromisoformat(f"2009-06-01T{time}Z")


@pytest.mark.parametrize("operation", OPERATIONS)
def test_an_operation_needs_an_fca_that_is_issued_and_not_over(api, operation):
    early = api.post(f"{api.new_fca()}/{operation}", json=OPERATIONS[operation] | PAST_DAY)
    assert "not been issued" in problem(early, 409)["detail"]
    late = api.post(f"{api.issued_fca()}/{operation}", json=OPERATIONS[operation])
    assert "ended" in problem(late, 409)["detail"]


def test_an_as_of_after_the_end_is_refused_and_freezes_nothing(api):
    path, slip = api.new_fca(), {"as_of": "2010-06-01T12:00:00Z"}
    problem(api.post(f"{path}/issue", json=slip), 409)
    ok(api.post(f"{path}/issue", json=PAST_DAY), 201)
    problem(api.post(f"{path}/compression", json=slip), 409)
    ok(api.post(f"{path}/cancellations", json=OPERATIONS["cancellations"] | PAST_DAY))


@pytest.mark.parametrize("operation", ["substitutions", "slot-credits", "placements"])
def test_a_flight_freezes_45_minutes_before_it_leaves(api, operation):
    first, second = api.issued_fca(), api.issued_fca()
    set_clock(api, "15:14:59")
    ok(api.post(f"{first}/{operation}", json=OPERATIONS[operation]))
    set_clock(api, "15:15:00")
    assert "F1A is frozen" in problem(api.post(f"{second}/{operation}", json=OPERATIONS[operation]), 409)["detail"]


@pytest.mark.parametrize(("margin", "exempt"), [(45, ["F1A", "F1B", "F2A"]), (0, [])])
def test_flights_within_the_margin_are_exempt_at_issue(serve, margin, exempt):
    api = serve(freeze_margin_minutes=margin)
    set_clock(api, "15:16:00")
    path = api.new_fca()
    official = ok(api.post(f"{path}/issue", json={"allocator": "fair-draft"}))
    assert [row["flight"] for row in official["assignments"] if row["phase"] == "exempt"] == exempt
    assert sum(row["fair_share"] for row in official["carriers"]) == pytest.approx(6 - len(exempt))
    assert {row["delay_minutes"] for row in official["assignments"] if row["phase"] == "exempt"} <= {0}


def test_a_refused_substitution_names_each_bad_move_and_makes_none(stored):
    path = stored.issued_fca()
    before = ok(stored.get(f"{path}/schedule"))
    moves = [("F1A", 3), ("F3A", 1), ("F2A", 2), ("NOPE", 4)]
    request = {"moves": [{"flight": flight, "slot": slot} for flight, slot in moves], **PAST_DAY}
    assert pointers(stored.post(f"{path}/substitutions", json=request)) == [
        "/moves/1/slot",
        "/moves/2/slot",
        "/moves/3/flight",
    ]
    assert ok(stored.get(f"{path}/schedule")) == before


def test_a_held_slot_stays_open_until_it_is_released(stored):
    path = stored.issued_fca()
    ok(stored.post(f"{path}/cancellations", json={"flights": ["F2A"], "hold_slot": True, **PAST_DAY}))
    (open_slot,) = ok(stored.post(f"{path}/compression", json=PAST_DAY))["open_slots"]
    assert (open_slot["slot"], open_slot["carrier"], open_slot["held"]) == (3, "A", True)
    ok(stored.post(f"{path}/holds", json={"slots": [3], "held": False, **PAST_DAY}))
    after = ok(stored.post(f"{path}/compression", json=PAST_DAY))
    assert (after["open_slots"], len(after["assignments"])) == ([], 6)


def test_a_stale_version_stops_an_operation(api):
    path = api.issued_fca()
    seen = {"If-Match": api.get(f"{path}/schedule").headers["etag"]}
    ok(api.post(f"{path}/compression", json=PAST_DAY, headers=seen))
    assert problem(api.post(f"{path}/compression", json=PAST_DAY, headers=seen), 412)


def test_replaying_the_events_gives_the_live_schedule(stored):
    path, noon = stored.new_fca(body(NEW_YORK)), "?as_of=2013-07-10T12:00:00Z"
    official = ok(stored.post(f"{path}/issue"))
    flights = list(seats(official))
    late = {"flight": flights[50], "earliest_entry_time": "2013-07-11T00:10:00Z"}
    pop_up = {"id": "NEW1", "carrier": "NEW", "entry_time": "2013-07-11T01:10:00Z"}
    for operation, request in (
        ("cancellations", {"flights": flights[10:40:3]}),
        ("delays", {"flights": [late]}),
        ("substitutions", {"moves": [{"flight": flights[60], "slot": None}]}),
        ("compression", {}),
        ("revisions", {"capacity": {"per_hour": 20}}),
        ("revisions", {"capacity": {"per_hour": 50}, "end": "2013-07-11T02:00:00Z", "new_flights": [pop_up]}),
    ):
        schedule = ok(stored.post(f"{path}/{operation}{noon}", json=request))
        replayed, events = {}, ok(stored.get(f"{path}/events"))["items"]
        for change in (change for event in events for change in event["changes"]):
            assert replayed.get(change["flight"]) == change["before"]
            replayed[change["flight"]] = change["after"]
        assert {flight: slot for flight, slot in replayed.items() if slot} == seats(schedule)
        assert events[-1]["open_slots"] == schedule["open_slots"]
        assert ok(stored.get(f"{path}/schedule")) | {"warnings": schedule["warnings"]} == schedule
    assert [event["sequence"] for event in events] == [1, 2, 3, 4, 5, 6, 7]
    assert ok(stored.get(f"{path}/events?after=5"))["items"] == events[5:]
    assert ok(stored.get(f"{path}/allocations/{official['id']}")) == official
    assert len(ok(stored.get(f"{path}/slots"))["items"]) == 7 * 50


def data_of(response):
    return (json.loads(line[5:]) for line in response.iter_lines() if line.startswith("data:"))


def test_a_stream_resumes_on_another_replica_and_misses_nothing(serve, database_url):
    one, other = serve(database_url=database_url), serve(database_url=database_url)
    path, accept = one.issued_fca(), {"Accept": "text/event-stream"}
    with one.stream("GET", f"{path}/events", headers=accept) as response:
        events = data_of(response)
        assert next(events)["type"] == "issue"
        ok(other.post(f"{path}/cancellations", json={"flights": ["F1A"], **PAST_DAY}))
        assert next(events)["sequence"] == 2
    ok(one.post(f"{path}/compression", json=PAST_DAY))
    with other.stream("GET", f"{path}/events", headers=accept | {"Last-Event-ID": "2"}) as response:
        assert next(data_of(response))["sequence"] == 3


def test_an_event_names_its_author_and_a_revoked_key_hears_no_more(serve):
    manager = serve(manager_key=MANAGER_KEY)
    path, carrier = manager.issued_fca(), manager.as_role("carrier", "A")
    key_id = ok(manager.get("/v1/keys"))["items"][-1]["id"]
    set_clock(manager, "12:00:00")
    ok(carrier.post(f"{path}/cancellations", json={"flights": ["F1A"]}))
    with carrier.stream("GET", f"{path}/events?after=1", headers={"Accept": "text/event-stream"}) as response:
        events = data_of(response)
        assert next(events)["author"] == key_id
        ok(manager.delete(f"/v1/keys/{key_id}"))
        ok(manager.post(f"{path}/compression"))
        assert list(events) == []


def test_a_ranking_read_after_a_revision_says_whose_slot_numbers_it_has(api):
    path = api.new_fca()
    ok(api.put(f"{path}/preferences/A", json={"ranking": [{"flight": "F2A", "first_slot": 3, "last_slot": 3}]}))
    ok(api.post(f"{path}/issue"))
    assert "warnings" not in ok(api.get(f"{path}/preferences/A"))
    ok(api.post(f"{path}/revisions", json={"capacity": {"per_hour": 60}, **PAST_DAY}))
    assert "official draw" in ok(api.get(f"{path}/preferences/A"))["warnings"][0]


LATE = "2013-07-10T19:30:00Z"


@pytest.mark.parametrize("allocator", ["fair-draft", "flex-draft"])
def test_a_late_issue_delays_no_departed_flight_says_so_and_verifies(api, allocator):
    path = api.new_fca(body(NEW_YORK))
    api.service.clock = lambda: datetime.fromisoformat(LATE)
    blind = ok(api.post(f"{path}/allocations", json={"allocator": allocator}))
    assert "ignores the clock" in blind["warnings"][0]
    official = ok(api.post(f"{path}/issue", json={"allocator": allocator}))
    departed = {flight["id"] for flight in body(NEW_YORK)["flights"] if flight["departure_time"] <= LATE}
    assert {row["flight"] for row in official["assignments"] if not row["delay_minutes"]} >= departed
    assert official["overload"] == ok(api.get(f"{path}/schedule"))["overload"] != []

    again = {"allocator": allocator, "seed": official["seed"], "as_of": "now"}
    assert seats(ok(api.post(f"{api.new_fca(body(NEW_YORK))}/allocations", json=again))) == seats(official)
    for record in ("audit", "draw"):
        assert differences(document := ok(api.get(f"{path}/allocations/latest/{record}"))) == ""
        assert differences(document | {"as_of": "2013-07-10T19:00:00Z"}) != ""


@pytest.mark.parametrize("operation", ["issue", *OPERATIONS])
def test_a_dry_run_stores_nothing_and_shows_no_committed_seed(stored, operation):
    set_clock(stored, "12:00:00")
    path = stored.new_fca() if operation == "issue" else stored.issued_fca()
    if operation in ("holds", "reinstatements"):
        ok(stored.post(f"{path}/cancellations", json={"flights": ["F1A"]}))
    urls = [path, f"{path}/events", f"{path}/allocations"]
    request, before = (
        {"json": OPERATIONS.get(operation, {}), "headers": {"Idempotency-Key": "k"}},
        [ok(stored.get(u)) for u in urls],
    )
    preview = stored.post(f"{path}/{operation}?dry_run=true", **request)
    assert [ok(stored.get(url)) for url in urls] == before
    real = ok(stored.post(f"{path}/{operation}", **request))
    event = ok(stored.get(f"{path}/events"))["items"][-1]
    if "seed" in event:
        assert event["seed"] not in preview.text
    else:
        assert (ok(preview, 200)["assignments"], preview.json()["changes"]) == (real["assignments"], event["changes"])


def test_an_as_of_far_from_the_clock_is_pointed_out_and_does_no_lasting_harm(api):
    set_clock(api, "12:00:00")
    path = api.issued_fca()
    slip = ok(api.post(f"{path}/compression", json={"as_of": "2009-06-01T16:10:00Z"}))
    assert "Leave as_of out" in slip["warnings"][0]
    assert not any(row["frozen"] for row in ok(api.get(f"{path}/schedule"))["assignments"])


def test_a_closure_names_the_flights_that_a_ground_stop_could_hold(api):
    path, now = api.new_fca(body(NEW_YORK)), {"as_of": "2013-07-10T20:00:00Z"}
    ok(api.post(f"{path}/issue", json={"allocator": "flex-draft"}))
    closed = ok(api.post(f"{path}/revisions", json={"rate": {"per_hour": 0}} | now))
    on_ground = sum(row["controlled_departure_time"] > now["as_of"] for row in closed["assignments"])
    assert f"{on_ground} flights in closed or overloaded time" in closed["warnings"][1]
    assert len(ok(api.post(f"{path}/revisions", json={"ground_stop": True} | now))["warnings"]) == 1


def test_a_placement_shows_its_reason_and_the_slot_list_its_type(manager):
    path = manager.issued_fca()
    request = {"flight": "f1b", "slot": "fcat41.011600a", "reason": "Organ transport", **PAST_DAY}
    reply = ok(manager.post(f"{path}/placements?carrier=B", json=request))
    assert (seats(reply)["F1B"], [row["carrier"] for row in reply["carriers"]]) == (1, ["B"])
    rival = manager.as_role("carrier", "A")
    assert ok(rival.get(f"{path}/events"))["items"][-1]["reason"] == "Organ transport"
    assert " UPD " in rival.get(f"{path}/schedule?format=slot-list").text.splitlines()[2]


def test_a_bad_revision_gets_every_fault_with_its_place(api):
    request = {"rate": {"start": "2009-06-02T00:00Z", "per_hour": 3}, "changed_flights": [{"id": "NOPE"}], **PAST_DAY}
    assert pointers(api.post(f"{api.issued_fca()}/revisions", json=request)) == ["/changed_flights/0/id", "/rate"]


def test_preferences_after_the_draw_steer_later_operations_and_leave_the_audit_alone(stored):
    path = stored.issued_fca()
    audit = ok(stored.get(f"{path}/allocations/latest/audit"))
    wishes = {"ranking": [{"flight": "F4A", "first_slot": 6, "last_slot": 6}], "unlisted": "decline"}
    assert "later operations" in ok(stored.put(f"{path}/preferences/A", json=wishes))["warnings"][0]
    ok(stored.post(f"{path}/cancellations", json={"flights": ["F3A", "F3B"], **PAST_DAY}))
    assert "F5A" not in seats(ok(stored.post(f"{path}/compression", json=PAST_DAY)))
    assert ok(stored.get(f"{path}/allocations/latest/audit")) == audit
