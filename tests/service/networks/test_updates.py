"""An airline's system against a network: its rows, their results, and what it cannot win by them."""

from contextlib import closing
from datetime import timedelta
from unittest.mock import patch

import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

from fairslot.service.networks import echoes
from tests.service.networks.airline import (
    DL2,
    LINE,
    NEW,
    ORD,
    UA1,
    UA3,
    UA5,
    Day,
    N,
    leg,
    seat,
    time,
)
from tests.service.networks.linked import MINUTE, Linked, three_members
from tests.support import MANAGER_KEY, at, differences, ok, pointers, problem


def test_an_airport_controls_a_leg_though_the_airspace_was_issued_first(day):
    assert day.times() == {"UA1": 0, "DL2": 10, "UA3": 20, "DL4": 30, "UA5": 40, "DL6": 50}
    assert [(m["name"], m["precedence"]) for m in ok(day.ua.get(N.lower()))["members"]] == [("ORD", 1), ("LINE", 2)]
    guest = seat(day.schedule(day.line), "UA3")
    assert (guest["controlled_by"], guest["controlled_departure_time"]) == (day.ord.rpartition("/")[2], time(20))
    assert guest["why_controlled"] == "ORD controls it, as an airport comes before an airspace."
    assert time(75) <= guest["slot_time"] <= time(85)
    assert "controlled_by" not in seat(day.schedule(day.ord), "UA3")

    refusal = problem(day.ua.post(f"{day.line}/substitutions", json={"moves": [{"flight": "UA3", "slot": None}]}), 409)
    assert (refusal["code"], "ORD controls it" in refusal["detail"]) == ("flight_is_guest", True)


def test_a_managers_precedence_counts_before_the_default(empty):
    empty.issue(ORD, LINE | {"precedence": 0})
    assert empty.times() == {"UA1": 0, "DL2": 5, "UA3": 10, "DL4": 15, "UA5": 20, "DL6": 25}


def test_a_cancellation_reaches_every_member_as_one_event_and_repeats_change_nothing(day):
    start, row = day.sequence(), {"call_sign": "ua3", "origin": "KEWR", "departure_time": time(2), "cancelled": True}
    assert day.send(row) == [{"leg": UA3, "result": "applied", "fault": None, "controlled_departure_time": None}]
    assert [slot["carrier"] for slot in day.schedule(day.ord)["open_slots"]] == ["UA"]
    assert [visit["status"] for visit in day.table()[UA3]["fcas"]] == ["cancelled", "cancelled"]
    assert day.outcomes(row) == day.outcomes({"leg": UA1, "cancelled": False}) == ["unchanged"]
    assert [event["type"] for event in ok(day.ua.get(f"{N}/events?after={start}"))["items"]] == ["update", "update"]

    assert day.send({"leg": UA3, "cancelled": False})[0]["controlled_departure_time"] == time(20)


def test_an_older_row_is_ignored_and_a_field_left_out_stays(day):
    assert day.outcomes({"leg": UA1, "reported_at": time(-190), "earliest_departure_time": time(25)}) == ["applied"]
    late = day.times()["UA1"]
    assert day.outcomes({"leg": UA1, "reported_at": time(-195), "cancelled": True}) == ["stale"]
    assert day.outcomes({"leg": UA1, "reported_at": time(-185), "seats": 300}) == ["applied"]
    assert day.times()["UA1"] == late >= 25
    assert day.outcomes({"leg": UA1, "earliest_departure_time": None}) == ["applied"]
    assert day.times()["UA1"] == 0


def test_an_operation_on_one_member_counts_in_all_and_an_earlier_row_does_not_undo_it(day):
    row = {"leg": UA3, "reported_at": time(-185), "cancelled": False}
    day.send(row)
    preview = ok(day.ua.post(f"{day.line}/cancellations?dry_run=true", json={"flights": ["UA3"]}))
    assert [(e["name"], [c["status"] for c in e["changes"]]) for e in preview["effects"]] == [("ORD", ["cancelled"])]
    assert day.times()["UA3"] == 20

    assert ok(day.ua.post(f"{day.line}/cancellations", json={"flights": ["UA3"]}))["effects"] == preview["effects"]
    assert (day.outcomes(row), day.times()["UA3"]) == (["stale"], None)


@pytest.mark.parametrize(
    ("row", "code", "pointer"),
    [
        (NEW | {"destination": "ZZQ9"}, "unknown_airport", "/destination"),
        (NEW | {"origin": "ZZQ9"}, "unknown_airport", "/origin"),
        ({"leg": UA3, "destination": "ZZQ9"}, "unknown_airport", "/destination"),
        (NEW | {"departure_time": time(5 * 1440)}, "implausible_time", "/departure_time"),
        (NEW | {"arrival_time": time(-5)}, "implausible_time", "/arrival_time"),
        ({"leg": UA3, "earliest_departure_time": time(3 * 1440)}, "implausible_time", "/earliest_departure_time"),
        ({"leg": UA3, "earliest_departure_time": time(-1440)}, "implausible_time", "/earliest_departure_time"),
        ({"leg": UA3, "actual_departure_time": time(2)}, "implausible_time", "/actual_departure_time"),
        ({"leg": UA3, "reported_at": time(9 * 1440)}, "implausible_time", "/reported_at"),
        ({"leg": UA3, "reported_at": time(-120)}, "implausible_time", "/reported_at"),
        ({"leg": "UA3", "cancelled": True}, "unknown_flight", "/leg"),
        ({"leg": DL2, "cancelled": True}, "rivals_flight", ""),
        ({"leg": DL2, "carrier": "UA", "cancelled": True}, "rivals_flight", ""),
        (NEW | {"carrier": "DL"}, "rivals_flight", "/carrier"),
        (NEW | {"call_sign": "DL70"}, "rivals_flight", "/call_sign"),
        ({"leg": UA1.lower(), "cancelled": False}, "named_twice", ""),
        ({"call_sign": "UA3", "origin": "EWR"}, "missing_field", "/departure_time"),
        ({"leg": UA3, "canceled": True}, "unknown_field", "/canceled"),
        ({"leg": UA3, "seats": "many"}, "invalid", "/seats"),
        ("UA3", "invalid", ""),
    ],
)
def test_a_bad_row_gets_its_own_fault_and_refuses_nothing_else(day, row, code, pointer):
    before = day.times()
    good, bad = day.send({"leg": UA1, "cancelled": True}, row)
    assert (good["result"], bad["result"]) == ("applied", "refused")
    assert (bad["fault"]["code"], bad["fault"]["pointer"]) == (code, f"/flights/1{pointer}")
    assert day.times() == before | {"UA1": None}


def test_the_limits_on_rows_and_on_legs(serve):
    day = Day(serve(manager_key=MANAGER_KEY, max_flights=9, max_legs_per_carrier=2))
    day.issue(ORD)
    assert pointers(day.ua.post(f"{N}/flights", json={"flights": [{"leg": UA1}] * 10})) == ["/flights"]
    unknown = [{"leg": leg(f"UA{number}", 0), "cancelled": True} for number in (71, 72, 73)]
    assert day.outcomes(*unknown, {"leg": UA1, "cancelled": True}) == ["kept", "kept", "over_limit", "applied"]
    assert day.outcomes({"leg": leg("DL71", 0)}, key=day.dl) == ["kept"]
    day.now += timedelta(days=2, hours=4)
    assert day.outcomes({"leg": leg("UA73", 2 * 1440)}) == ["kept"]


def test_a_later_fca_starts_from_the_kept_news_which_costs_no_share_and_binds_no_rival(empty):
    rows = {"leg": UA1, "cancelled": True}, {"leg": UA3, "earliest_departure_time": time(45)}
    reply = ok(empty.ua.post(f"{N}/flights", json={"flights": [*rows, {"leg": DL2, "cancelled": True}, NEW]}))
    assert ({row["result"] for row in reply["results"]}, "no member" in reply["warnings"][0]) == ({"kept"}, True)

    (path,) = empty.issue(ORD)
    times, shares = empty.times(), {row["carrier"]: row["fair_share"] for row in empty.schedule(path)["carriers"]}
    assert (times["UA1"], times["UA3"] >= 45, times["DL2"] is not None, "UA70" in times) == (None, True, True, True)
    assert shares == {"DL": 3, "UA": 3}
    assert differences(ok(empty.api.get(f"{path}/export"))) == ""


def test_a_new_leg_joins_each_member_that_it_meets_at_the_mean_delay(day):
    (result,) = day.send(NEW)
    # The six flights of its quarter hour wait 22.5 minutes on average, so it takes the first slot from 24.5.
    assert (result["result"], result["controlled_departure_time"]) == ("applied", time(30))
    assert day.times() == {"UA1": 0, "DL2": 10, "UA3": 20, "UA70": 30, "DL4": 60, "UA5": 40, "DL6": 50}
    assert [visit["flight"] for visit in day.table()[result["leg"]]["fcas"]] == ["UA70", "UA70"]
    assert [member["pop_ups"] for member in ok(day.api.get(N))["members"]] == [{"UA": 1}, {"UA": 1}]
    assert [row.get("pop_ups") for row in day.schedule(day.ord)["carriers"]] == [None, 1]
    assert day.outcomes(NEW | {"call_sign": "UA71", "destination": "MIA"}) == ["kept"]


def test_a_repeated_call_sign_gets_an_id_of_its_own(day):
    (result,) = day.send(NEW | {"call_sign": "UA1", "origin": "LGA"})
    assert (result["leg"], day.table()[result["leg"]]["fcas"][0]["flight"]) == (leg("UA1", 2, "LGA"), "UA1-2")


def test_a_leg_that_slips_into_the_window_joins_it(day):
    assert day.outcomes({"leg": leg("UA9", -30), "earliest_departure_time": time(-10)}) == ["kept"]
    assert day.outcomes({"leg": leg("UA9", -30), "earliest_departure_time": time(3)}) == ["applied"]
    schedule = day.schedule(day.ord)
    assert (seat(schedule, "UA9")["pop_up"], schedule["excluded"]) == (True, [])


def test_a_diversion_leaves_the_fcas_that_it_no_longer_meets_and_its_carrier_keeps_the_slots(day):
    def visits(destination):
        assert day.outcomes({"leg": UA3, "destination": destination}) == ["applied"]
        assert day.table()[UA3]["destination"] == destination
        return [visit["status"] for visit in day.table()[UA3]["fcas"]]

    assert visits("MKE") == ["rerouted", "assigned"]
    assert day.table()[UA3]["controlled_by"] == day.line.rpartition("/")[2]
    assert [slot["carrier"] for slot in day.schedule(day.ord)["open_slots"]] == ["UA"]
    assert visits("MIA") == ["rerouted", "rerouted"]
    assert (visits("ORD"), day.times()["UA3"]) == (["assigned", "assigned"], 20)


def test_new_seats_change_a_cost_and_move_nothing(day):
    before, cost = day.times(), day.schedule(day.ord)["summary"]["cost"]
    assert day.outcomes({"leg": UA5, "seats": 400}) == ["applied"]
    assert (day.times(), day.schedule(day.ord)["summary"]["cost"] > cost) == (before, True)


def test_an_actual_departure_freezes_the_flight_and_its_slots_follow(day):
    day.now = at(28)
    day.send({"leg": UA3, "actual_departure_time": time(27)})
    row = seat(day.schedule(day.ord), "UA3")
    assert (row["slot_time"], row["actual_departure_time"], row["frozen"]) == (time(147), time(27), True)
    assert seat(day.schedule(day.line), "UA3")["actual_departure_time"] == time(27)


def test_a_flight_that_is_reinstated_in_the_air_gets_a_slot_at_its_real_time(day):
    day.send({"leg": UA3, "cancelled": True})
    day.now = at(30)
    day.send({"leg": UA3, "cancelled": False, "actual_departure_time": time(22)})
    assert seat(day.schedule(day.ord), "UA3")["slot_time"] == time(142)


def test_a_leg_that_is_reinstated_with_a_new_destination_is_no_longer_cancelled(day):
    day.send({"leg": UA3, "cancelled": True})
    day.send({"leg": UA3, "cancelled": False, "destination": "MIA"})
    assert [day.table()[UA3][name] for name in ("status", "destination")] == ["rerouted", "MIA"]


def test_a_new_leg_with_no_arrival_takes_as_long_as_the_listed_flights_of_its_route(day):
    day.send({name: value for name, value in NEW.items() if name != "arrival_time"})
    assert [seat(day.schedule(path), "UA70")["entry_time"] for path in (day.line, day.ord)] == [time(62), time(122)]


def test_a_rivals_row_does_not_wipe_what_a_manager_said_of_an_unlisted_leg(empty):
    empty.send({"leg": UA3, "cancelled": True}, key=empty.api)
    empty.send({"leg": UA3, "seats": 1}, key=empty.dl)
    empty.issue(ORD)
    assert empty.table()[UA3]["status"] == "cancelled"


# Preferences


def test_standing_preferences_count_in_every_member_unless_the_carrier_says_otherwise_there(day):
    def terms(path):
        stored = ok(day.ua.get(f"{path}/preferences/UA"))
        return stored["trade"], stored["trade_limit_minutes"]

    ok(day.ua.put(f"{day.line}/preferences/UA", json={"trade": False}))
    ok(day.ua.put(f"{N}/preferences/ua", json={"trade": True, "trade_limit_minutes": 25}))
    draft = day.api.new_fca(ORD | {"name": "LATER"})
    assert list(map(terms, (day.ord, day.line, draft))) == [(True, 25), (False, 25), (True, 25)]
    assert ok(day.ua.put(f"{day.ord}/preferences/UA", json={"ranking": ["UA5"]}))["trade"] is True
    assert ok(day.ua.patch(f"{day.line}/preferences/UA", json={"trade": None}))["trade"] is True
    last = ok(day.ua.get(f"{draft}/preference-history"))["items"][-1]
    assert (last["action"], last["author_role"]) == ("inherited", "carrier")

    problem(day.ua.put(f"{N}/preferences/UA", json={}, headers={"If-Match": '"old"'}), 412)
    ok(day.ua.delete(f"{N}/preferences/UA"), 204)
    assert list(map(terms, (day.ord, day.line, draft))) == [(False, 60)] * 3
    problem(day.ua.get(f"{N}/preferences/UA"), 404)


def test_a_rows_figures_follow_the_leg_in_private_and_receipts_show_them(day):
    def costs(path):
        return ok(day.ua.get(f"{path}/preferences/UA"))["costs"]

    start, draft = day.sequence(), day.api.new_fca(ORD | {"name": "LATER"})
    ok(day.ua.patch(f"{day.line}/preferences/UA", json={"costs": {"UA5": {"weight": 9}}}))
    assert day.outcomes({"leg": UA5, "weight": 987.25, "margin_minutes": 12}) == ["applied"]
    assert [(cost["weight"], cost["margin_minutes"]) for (cost,) in map(costs, (day.ord, day.line, draft))] == [
        (987.25, 12),
        (9, 12),
        (987.25, 12),
    ]
    assert ok(day.ua.get(f"{draft}/receipts/UA"))["preferences"]["costs"][0]["weight"] == 987.25
    assert day.sequence() == start
    day.send({"leg": UA5, "weight": None, "margin_minutes": None})
    assert costs(day.ord) == []


def test_a_sealed_fca_takes_nothing_until_it_is_issued(day, monkeypatch):
    monkeypatch.setattr("fairslot.service.draws.relay.signature_for", lambda *_: "ab" * 48)
    path = day.api.new_fca(ORD | {"name": "SEALED"})
    ok(day.api.post(f"{path}/seal", json={"allocator": "rbs"}))
    assert "sealed" in ok(day.ua.put(f"{N}/preferences/UA", json={"trade": True}))["warnings"][0]
    day.send({"leg": UA5, "weight": 3})
    problem(day.ua.get(f"{path}/preferences/UA"), 404)

    day.now += 5 * MINUTE
    ok(day.api.post(f"{path}/issue"))
    stored = ok(day.ua.get(f"{path}/preferences/UA"))
    assert (stored["trade"], stored["costs"][0]["weight"]) == (True, 3)
    assert ok(day.api.get(f"{path}/allocations/latest/audit"))["preferences"] == {}
    assert [event["type"] for event in ok(day.ua.get(f"{N}/events"))["items"]].count("seal") == 1


def test_a_carriers_dry_run_does_not_depend_on_a_rivals_preferences(day):
    def preview():
        return ok(day.ua.post(f"{N}/flights?dry_run=true", json={"flights": [NEW]}))

    before = preview()
    ok(day.dl.put(f"{day.ord}/preferences/DL", json={"costs": [{"flight": "DL4", "max_delay_minutes": 28}]}))
    assert preview() == before
    day.send(NEW)
    assert day.times()["DL4"] == 30 or day.times()["DL4"] is None  # So the secret did matter.


# Membership


def test_what_a_member_needs(empty):
    api = empty.api
    assert pointers(api.post("/v1/fcas", json=ORD | {"recovery_per_hour": None})) == ["/recovery_per_hour"]
    assert pointers(api.post("/v1/fcas", json=ORD | {"network": "a/b"})) == ["/network"]
    twice = [*ORD["flights"], ORD["flights"][0] | {"id": "UA1-2"}]
    assert pointers(api.post("/v1/fcas", json=ORD | {"flights": twice})) == ["/flights/7"]
    nameless = [{"id": "X1", "carrier": "X", "entry_time": time(130)}]
    assert "cannot name 1 flight" in ok(api.post("/v1/fcas", json=ORD | {"flights": nameless}))["warnings"][0]
    program = {"network": "NAS", "fcas": [{name: ORD[name] for name in ("name", "start", "end", "capacity")}]}
    assert "cannot join a network" in problem(api.post("/v1/programs", json=program), 422)["detail"]

    path = api.new_fca(ORD | {"network": None})
    assert ok(api.patch(path, json={"network": "Other"}))["network"] == "Other"
    assert [network["name"] for network in ok(api.get("/v1/networks"))["items"]] == ["NAS", "Other"]
    ok(api.post(f"{path}/issue"))
    problem(api.patch(path, json={"network": "NAS"}), 409)
    problem(api.get("/v1/networks/unknown/flights"), 404)


def test_an_issue_warns_of_a_live_fca_outside_its_network_that_holds_the_same_legs(day):
    def warnings(path):
        return [text for text in ok(day.api.post(f"{path}/issue")).get("warnings", []) if "is live and holds" in text]

    assert warnings(day.api.new_fca(ORD | {"name": "INSIDE"})) == []
    outside = day.api.new_fca(LINE | {"network": None, "flights": LINE["flights"][:4]})
    assert "in the network NAS" in problem(day.api.post(f"{outside}/issue"), 409)["detail"]
    ok(day.api.patch(outside, json={"stand_alone": True}))
    first, *others = warnings(outside)
    assert ("holds 4 legs" in first, len(others)) == (True, 2)

    routed = [
        {name: flight[name] for name in ("id", "carrier", "origin", "departure_time")}
        | {"routes": [{"name": "filed", "crossings": [{"fca": "ORD", "entry_time": flight["entry_time"]}]}]}
        for flight in ORD["flights"][:2]
    ]
    area = {name: ORD[name] for name in ("name", "start", "end", "capacity", "recovery_per_hour")}
    assert "holds 2 legs" in warnings(day.api.new_program({"fcas": [area], "flights": routed, "stand_alone": True}))[0]
    day.now = at(-180) + timedelta(days=1)
    assert warnings(day.api.new_fca(LINE | {"network": None})) == []


def test_a_leg_keeps_its_name_when_its_time_is_corrected(day):
    change = {"id": "UA3", "departure_time": time(7), "entry_time": time(127)}
    assert "here alone" in ok(day.api.post(f"{day.ord}/revisions", json={"changed_flights": [change]}))["warnings"][0]
    (result,) = day.send({"call_sign": "UA3", "origin": "EWR", "departure_time": time(7), "cancelled": True})
    assert (result["leg"], [visit["status"] for visit in day.table()[UA3]["fcas"]]) == (UA3, ["cancelled"] * 2)


def test_the_table_as_csv_and_by_carrier(day):
    header, first, *others = day.ua.get(f"{N}/flights?format=csv&carrier=ua").content.decode("utf-8-sig").splitlines()
    row = dict(zip(header.split(","), first.split(","), strict=True))
    assert (row["leg"], row["controlled_departure_time"], len(row["slots"].split()), len(others)) == (
        UA1,
        time(0),
        2,
        2,
    )
    page = ok(day.ua.get(f"{N}/flights?carrier=UA,DL&limit=4"))
    assert (len(page["items"]), len(ok(day.ua.get(page["next"]))["items"])) == (4, 2)


# Rows in any order

states = st.fixed_dictionaries(
    {"cancelled": st.booleans(), "late": st.sampled_from([None, 5, 50]), "seats": st.sampled_from([50, 200])}
)


@settings(max_examples=15, phases=[Phase.generate])
@given(st.integers(0, 99), st.lists(st.tuples(st.integers(0, 7), states), min_size=6, max_size=25), st.randoms())
def test_each_leg_ends_in_the_state_of_its_latest_row(seed, history, order):
    with closing(Linked()) as day:
        first, *later = (day.create(fca) for fca in three_members(seed))
        legs = [f for fca in three_members(seed) for f in fca.flights if fca.start <= f.entry_time < fca.end][::7]
        rows, latest = [], {}
        for number, (pick, state) in enumerate(history):
            flight = legs[pick % len(legs)]
            ready = state["late"] and flight.departure_time + state["late"] * MINUTE
            named = {"call_sign": flight.id, "origin": "EWR", "departure_time": flight.departure_time}
            told = {"cancelled": state["cancelled"], "earliest_departure_time": ready, "seats": state["seats"]}
            rows.append(named | told | {"reported_at": day.now - (100 - number) * MINUTE})
            latest[flight.id] = told

        day.issue(first)
        rows += order.sample(rows, len(rows) // 2)
        order.shuffle(rows)
        while rows or later:
            size = order.randint(1, 8)
            with patch.object(echoes, "among", return_value=set()):  # An estimate can equal a time by chance.
                assert {result.fault.code for result in day.update(*rows[:size]) if result.fault} <= {"named_twice"}
            del rows[:size]
            if later:
                day.issue(later.pop())

        for row in (row for row in day.table().values() if row.call_sign in latest):
            told = latest[row.call_sign]
            assert {visit.status == "cancelled" for visit in row.fcas} == {told["cancelled"]}
            ready = told["earliest_departure_time"] or row.departure_time
            assert (
                (row.earliest_departure_time or row.departure_time) == ready <= (row.controlled_departure_time or ready)
            )
            assert {day.flight(visit.fca, visit.flight).seats for visit in row.fcas} == {told["seats"]}
