"""What a caller gets who names no option, and that naming the old value gives the old result."""

import json
from collections import Counter
from datetime import datetime

import pytest

from tests.service.test_sealed_draw import CHAIN, issue, set_clock
from tests.support import MANAGER_KEY, at, body, differences, fairslot, ok, problem


def time(minutes):
    return at(minutes).isoformat().replace("+00:00", "Z")


def airport(count=12, destinations=("ORD", "KORD"), **fields):
    """Arrivals every five minutes from Newark, for an hour with six slots."""
    flights = [
        {"id": f"{'AB'[n % 2]}{n}", "carrier": "AB"[n % 2], "origin": "EWR", "destination": destinations[n % 2]}
        | {"departure_time": time(5 * n - 120), "entry_time": time(5 * n)}
        for n in range(count)
    ]
    return {"name": "ORD", "start": time(0), "end": time(60), "capacity": {"per_hour": 6}, "flights": flights} | fields


def allocate(api, fca, **options):
    return ok(api.post("/v1/allocate", json={"fca": fca, "seed": 1, **options}))


def test_the_api_the_forecast_and_the_command_line_choose_alike(api):
    for fca, allocator in ((body(), "flex-draft"), (airport(), "rbs")):
        path, carrier = api.new_fca(fca), fca["flights"][0]["carrier"]
        command = json.loads(fairslot("allocate", "-", "--format", "json", "--seed", 1, stdin=json.dumps(fca)).stdout)
        replies = [command, allocate(api, fca), ok(api.post(f"{path}/allocations", json={"seed": 1}))]
        assert len({json.dumps(reply["assignments"], sort_keys=True) for reply in replies}) == 1
        forecast = ok(api.post(f"{path}/forecast", json={"carrier": carrier, "runs": 1}))
        assert {reply["allocator"] for reply in (*replies, forecast)} == {allocator}


def test_an_airport_in_either_code_has_recovery_slots_unless_it_says_null(api):
    drawn = allocate(api, airport())
    assert (drawn["recovery_per_hour"], drawn["unassigned"]) == (12, [])
    assert len(allocate(api, airport(recovery_per_hour=None))["unassigned"]) == 6
    assert len(allocate(api, airport(destinations=("ORD", "MDW")))["unassigned"]) == 6


def test_a_draft_chooses_again_when_its_flights_come_but_keeps_what_was_named(api):
    path = api.new_fca(airport(0))
    assert "recovery_per_hour" not in ok(api.get(path))
    ok(api.put(f"{path}/flights", json={"flights": airport()["flights"]}))
    assert (ok(api.get(path))["recovery_per_hour"], ok(api.get(path))["upkeep_seconds"]) == (12, 60)

    ok(api.patch(path, json={"recovery_per_hour": None}))
    ok(api.put(f"{path}/flights", json={"flights": airport(10)["flights"]}))
    stored = ok(api.get(path))
    assert "recovery_per_hour" not in stored
    assert "recovery_per_hour" not in ok(api.post("/v1/fcas", json=stored))


def test_later_flights_join_the_queue_in_order_and_earn_no_share(api):
    fca = airport(30, recovery_per_hour=20)
    drawn, alone = allocate(api, fca), allocate(api, fca | {"hold_after_end": False})
    # Six flights are left at 60. Slot 6 + k is at 60 + 3k, and flight n is due at 5n, so the queue is gone by the 20th.
    assert [seat["flight"][1:] for seat in drawn["assignments"]] == list(map(str, range(20)))
    assert (len(drawn["excluded"]), len(alone["excluded"])) == (10, 18)
    assert [row["fair_share"] for row in drawn["carriers"]] == [row["fair_share"] for row in alone["carriers"]]


def test_a_later_flight_that_is_in_the_air_keeps_its_time(api):
    fca = airport(16, recovery_per_hour=7)
    fca["flights"][13]["departure_time"] = time(-400)
    set_clock(api, at(-300))
    path = api.new_fca(fca)
    seats = {seat["flight"]: seat for seat in ok(api.post(f"{path}/issue"))["assignments"]}
    assert (seats["B13"]["delay_minutes"], seats["A12"]["delay_minutes"] > 0) == (0, True)
    assert differences(ok(api.get(f"{path}/export"))) == ""


def test_a_cut_brings_more_later_flights_into_the_queue(api):
    set_clock(api, at(-300))
    path = api.new_fca(airport(40, recovery_per_hour=20))
    ok(api.post(f"{path}/issue"))
    seats = ok(api.post(f"{path}/revisions", json={"capacity": {"per_hour": 1}}))["assignments"]
    held = {seat["flight"] for seat in seats}
    entries = [seat["slot_time"] for seat in seats]
    entries += [flight["entry_time"] for flight in airport(40)["flights"] if flight["id"] not in held]
    assert max(Counter(entry[:13] for entry in entries).values()) <= 21


def test_a_departure_is_estimated_so_that_a_flight_in_the_air_is_not_held(api):
    fca = airport()
    fca["flights"] = [{name: v for name, v in flight.items() if name != "departure_time"} for flight in fca["flights"]]
    seats = allocate(api, fca, as_of=time(-30))["assignments"]
    assert {(seat["delay_minutes"], seat["departure_estimated"], seat.get("leg")) for seat in seats} == {
        (0, True, None)
    }
    # Newark is 625 nautical miles from Chicago: 83 minutes at 450 knots, and 20 to taxi.
    assert datetime.fromisoformat(seats[0]["controlled_departure_time"]) == at(-103)


def test_a_program_with_no_ways_around_draws_by_ctop_and_has_no_surge(api):
    routes = [{"name": "filed", "crossings": [{"fca": "F", "entry_time": time(0)}]}]
    program = {
        "fcas": [{"name": "F", "start": time(0), "end": time(60), "capacity": {"per_hour": 2}}],
        "flights": [{"id": f"A{n}", "carrier": "A", "routes": routes} for n in range(6)],
    }
    drawn = ok(api.post("/v1/programs/allocate", json={"program": program}))
    assert (drawn["allocator"], drawn["overload"]) == ("ctop", [])
    assert sorted(row["delay_minutes"] for row in drawn["assignments"]) == [0, 30, 60, 70, 80, 90]


def test_a_minute_late_keeps_the_place_unless_the_slot_is_held(api):
    for more, keeps in (({}, True), ({"keep_place": False}, False), ({"hold_slot": True}, False)):
        set_clock(api, at(-300))
        path = api.new_fca(airport(4, recovery_per_hour=None, stand_alone=True))
        ok(api.post(f"{path}/issue", json={"allocator": "rbs"}))
        late = {"flights": [{"flight": "A0", "earliest_entry_time": time(1)}], **more}
        assert ("A0" in {row["flight"] for row in ok(api.post(f"{path}/delays", json=late))["assignments"]}) == keeps


def test_the_issue_trades_for_those_who_consent(api):
    set_clock(api, at(-300))
    for consents, options, exchange in ((False, {}, None), (True, {}, "consenting"), (True, {"exchange": None}, None)):
        path = api.new_fca(airport(stand_alone=True))
        ok(api.put(f"{path}/preferences/A", json={"trade": consents}))
        assert ok(api.post(f"{path}/issue", json=options))["options"].get("exchange") == exchange


def test_two_live_fcas_do_not_hold_one_leg_unless_that_is_meant(api):
    set_clock(api, at(-300))
    rehearsal, first, second = (api.new_fca(airport(name=name)) for name in ("TRY", "ONE", "TWO"))
    ok(api.post(f"{rehearsal}/issue", json={"as_of": time(-200)}))
    assert "upkeep_seconds" not in ok(api.get(rehearsal))
    ok(api.post(f"{first}/issue"))
    for step in ("issue", "seal"):
        refused = problem(api.post(f"{second}/{step}"), 409)
        assert (refused["code"], refused["detail"].startswith("ONE (")) == ("held_elsewhere", True)
    ok(api.patch(second, json={"stand_alone": True}))
    assert "two times" in ok(api.post(f"{second}/issue"))["warnings"][0]


@pytest.mark.parametrize("step", ["issue", "seal"])
def test_an_fca_with_no_flight_in_its_window_is_not_drawn(api, step):
    assert (
        problem(api.post(f"{api.new_fca(airport(start=time(600), end=time(660)))}/{step}"), 409)["code"] == "no_flights"
    )


@pytest.mark.parametrize("recovery", [None, 12])
def test_flights_that_left_after_the_seal_fly_as_planned(serve, recovery):
    api = serve(**CHAIN)
    set_clock(api, at(-300))
    path = api.new_fca(airport(recovery_per_hour=recovery))
    seal = ok(api.post(f"{path}/seal"))
    set_clock(api, at(-140))
    delays = {seat["flight"]: seat["delay_minutes"] for seat in ok(issue(api, path, seal))["assignments"]}
    assert [delays[f"{'AB'[n % 2]}{n}"] for n in range(6)] == [0] * 6
    assert [event["type"] for event in ok(api.get(f"{path}/events"))["items"]] == ["seal", "issue", "update"]
    assert differences(ok(api.get(f"{path}/export")), settings=api.service.settings) == ""


def test_a_programs_flights_that_left_after_the_seal_fly_as_filed(serve):
    api, routes = serve(**CHAIN), [{"name": "filed", "crossings": [{"fca": "F", "entry_time": time(0)}]}]
    program = {
        "fcas": [{"name": "F", "start": time(0), "end": time(60), "capacity": {"per_hour": 2}}],
        "flights": [{"id": f"A{n}", "carrier": "A", "departure_time": time(-60), "routes": routes} for n in range(3)],
    }
    set_clock(api, at(-300))
    path = api.post("/v1/programs", json=program).headers["location"]
    seal = ok(api.post(f"{path}/seal"))
    set_clock(api, at(-50))
    assert [row["delay_minutes"] for row in ok(issue(api, path, seal))["assignments"]] == [0, 0, 0]
    assert differences(ok(api.get(f"{path}/export")), settings=api.service.settings) == ""


def test_the_schedule_is_read_before_an_estimate(api):
    table = f"flight,carrier,ETD,STD,ETA,STA\nA1,A,{time(-50)},{time(-60)},{time(20)},{time(10)}"
    (flight,) = ok(api.put(f"{api.new_fca(airport())}/flights", content=table))["flights"]
    assert (flight["departure_time"], flight["entry_time"]) == (time(-60), time(10))


def test_an_uploaded_table_replaces_only_what_it_has_columns_for(api):
    address = f"{api.new_fca(airport())}/preferences/A"
    ok(api.put(address, json={"trade": True, "costs": [{"flight": "A0", "weight": 3}], "ranking": ["A0"]}))
    ranked = ok(api.put(address, content="rank,flight\n1,A2\n2,A4"))
    assert (ranked["trade"], ranked["costs"][0]["weight"], len(ranked["ranking"])) == (True, 3, 2)
    priced = ok(api.put(address, content="flight,weight\nA2,5"))
    assert ([cost["flight"] for cost in priced["costs"]], priced["ranking"]) == (["A2"], ranked["ranking"])


def test_a_managers_key_must_be_long_and_a_new_one_revokes_the_old(serve, sqlite_url):
    run = fairslot("serve", "--port", "0", database_url=sqlite_url, manager_key="hunter2")
    assert (run.returncode, "24" in run.stderr, "hunter2" in run.stderr) == (1, True, False)
    old, new = serve(manager_key=MANAGER_KEY), serve(manager_key=MANAGER_KEY.upper())
    assert (old.get("/v1/fcas").status_code, new.get("/v1/fcas").status_code) == (401, 200)
