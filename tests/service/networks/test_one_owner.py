"""Nothing that one caller sends can stop a network, or reach a rival's flight."""

import gzip
from contextlib import closing

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from fairslot import schemas as s
from fairslot.service.request.cache import Cache
from tests.service.networks.airline import LINE, NEW, ORD, UA1, UA3, Day, N, flights, leg, seat, time
from tests.service.networks.linked import Linked
from tests.service.test_sealed_draw import QUICKNET_ROUNDS
from tests.support import DATA, MANAGER_KEY, at, differences, ok, problem

PIECES = ["UA8", "7", " ", "-2", "-", ".", "~", "ß", "ŉ", "ǰ", "\u00a0", "ß" * 31, "X" * 58, "é", '"', "\\"]
ODD = st.lists(st.sampled_from(PIECES), min_size=1, max_size=4).map("".join)
ROW = st.fixed_dictionaries(
    {"call_sign": ODD, "carrier": st.just("UA") | ODD},
    optional={"leg": ODD | st.sampled_from(["ß" * 100, "ß" * 101, "X" * 200]), "weight": st.just(1e6)},
)


@settings(max_examples=40)
@given(st.lists(ROW, min_size=1, max_size=8))
def test_odd_rows_leave_every_member_readable_and_writable(rows):
    with closing(Linked()) as day:
        ids = [day.create(s.Fca(**fca)) for fca in (ORD, LINE)]
        day.issue(ids[0])
        results = day.update(*(NEW | {"seats": 1_000_000} | row for row in rows))
        day.issue(ids[1])
        day.context.service.cache = Cache()
        joined = {result.leg for result in results if result.result == "applied"}
        assert joined <= day.table().keys()
        assert {
            result.result for result in day.update(*({"leg": name, "cancelled": True} for name in joined | {UA1}))
        } == {"applied"}
        for fca_id in ids:
            assert {row.leg for row in day.schedule(fca_id).unassigned} >= joined | {UA1}
            assert day.faults_of_its_export(fca_id) == ""


def test_a_row_that_grows_past_its_limit_in_upper_case_is_refused_alone(day):
    rows = NEW | {"leg": "ß" * 101}, NEW | {"call_sign": "UA99 -2"}
    assert day.outcomes(*rows) == ["invalid", "applied"]
    assert leg("UA99", 2) in day.table()


def test_what_release_1_3_left_in_trouble_opens_and_works(serve, tmp_path):
    (tmp_path / "fairslot.db").write_bytes(gzip.decompress((DATA / "troubled-1.3.db.gz").read_bytes()))
    day, path = Day(serve(manager_key=MANAGER_KEY)), "/v1/fcas/ORD-NAS"
    assert day.outcomes({"leg": UA1, "cancelled": True}, {"leg": UA3, "weight": 5}) == ["applied"] * 2
    assert ok(day.ua.get(f"{path}/preferences/UA"))["costs"][0]["weight"] == 5
    assert seat(day.schedule(path), "UA99")["slot_time"] >= time(220)

    stored = ok(day.api.get(path))
    assert stored["stops"] == [{"start": time(120), "end": time(220), "reason": "Hail"}]
    assert [period["per_hour"] for period in stored["capacity"]["periods"]] == [30, 24, 12]
    assert "Ground stop." in day.api.get("/networks/NAS").text
    ok(day.api.post(f"{path}/revisions", json={"lift_stop": True}))
    assert max(minute for minute in day.times().values() if minute is not None) < 20

    day.issue(LINE | {"flights": flights(60, AA77=4)})
    assert day.table()[leg("AA77", 4)]["carrier"] == "AA"
    assert differences(ok(day.api.get(f"{path}/export"))) == ""


AA77, AA_LINE = leg("AA77", 4), LINE | {"flights": flights(60, AA77=4)}
CLAIM = NEW | {"leg": AA77, "call_sign": "DL900"}


@pytest.mark.parametrize("claim", [CLAIM, NEW | {"call_sign": "AA77", "departure_time": time(4)}])
@pytest.mark.parametrize("by_revision", [False, True])
def test_a_members_list_wins_over_a_carrier_that_named_the_leg_first(empty, claim, by_revision):
    (path,) = empty.issue(ORD)
    assert empty.outcomes(claim | {"earliest_departure_time": time(60)}, key=empty.dl) == ["applied"]
    if by_revision:
        listed = flights(120, AA78=4)[0] | {"leg": AA77}
        ok(empty.api.post(f"{path}/revisions", json={"new_flights": [listed]}))
    else:
        empty.issue(AA_LINE)
    had = empty.table()[AA77]
    assert (had["carrier"], len(had["fcas"]), had["controlled_departure_time"] < time(60)) == ("AA", 1, True)
    assert empty.table()[f"{AA77}~DL"]["carrier"] == "DL"

    assert empty.outcomes({"leg": AA77, "earliest_departure_time": time(360)}, key=empty.dl) == ["rivals_flight"]
    assert empty.outcomes({"leg": f"{AA77}~DL", "earliest_departure_time": time(360)}, key=empty.dl) == ["applied"]
    assert empty.table()[AA77] == had


@pytest.mark.parametrize("code", ["AA", "ZZ"], ids=["its own code", "another"])
def test_a_carrier_is_heard_though_a_rival_named_its_leg_first(empty, code):
    empty.issue(ORD)
    empty.send(CLAIM, key=empty.dl)
    key, row = empty.api.as_role("carrier", code), NEW | {"call_sign": "AA77", "departure_time": time(4)}
    (first,), (again,) = empty.send(row, key=key), empty.send(row | {"cancelled": True}, key=key)
    assert first["leg"] == again["leg"] == (AA77 if code == "AA" else f"{AA77}~ZZ")
    new = {row["carrier"]: row["status"] for name, row in empty.table().items() if name.startswith(AA77)}
    assert new == {code: "cancelled", "DL": "assigned"}


@pytest.mark.parametrize(
    "spelling",
    [{"departure_time": time(7)}, {"call_sign": "UAL3"}, {"call_sign": "UAL0003", "departure_time": time(-170)}],
)
def test_a_leg_that_is_retimed_or_has_the_other_code_is_the_same(day, spelling):
    legs, row = day.table().keys(), NEW | {"call_sign": "UA3", "cancelled": True} | spelling
    assert [(each["leg"], each["result"]) for each in day.send(row)] == [(UA3, "applied")]
    assert (day.table().keys(), day.table()[UA3]["status"]) == (legs, "cancelled")
    assert day.send(row | {"call_sign": "DAL3"}, key=day.dl)[0]["leg"] != UA3


def test_a_leg_that_is_retimed_later_leaves_no_sooner(day):
    day.send({"call_sign": "UA1", "origin": "EWR", "departure_time": time(35)})
    assert day.times()["UA1"] >= 35


def test_a_row_that_could_mean_two_legs_is_refused(empty):
    twice = [*flights(120, UA1=0), flights(120, UA1=100)[0] | {"id": "UA1-2"}]
    empty.issue(ORD | {"flights": twice})
    row = {"call_sign": "UA1", "origin": "EWR", "departure_time": time(50), "cancelled": True}
    assert empty.outcomes(row) == ["named_twice"]
    assert empty.outcomes(row | {"call_sign": "UAL1"}, key=empty.api) == ["missing_field"]
    assert empty.outcomes(row | {"call_sign": "UAL1", "departure_time": time(0)}, key=empty.api) == ["applied"]


def test_two_lists_and_an_earlier_row_that_spell_a_leg_differently_give_it_one_time(empty):
    row = NEW | {"call_sign": "UAL3", "departure_time": time(7), "earliest_departure_time": time(90)}
    assert empty.outcomes(row) + empty.outcomes(row | {"departure_time": time(9)}) == ["kept", "unchanged"]
    spelt = [f | {"id": "UAL1"} if f["id"] == "UA1" else f for f in LINE["flights"]]
    empty.issue(ORD, LINE | {"flights": spelt})
    assert [len(each["fcas"]) for each in empty.table().values()] == [2] * 6
    assert empty.times()["UA3"] >= 90


def test_pop_ups_have_a_limit_and_a_manager_can_always_cut_and_stop(empty):
    (path,) = empty.issue(ORD | {"recovery_per_hour": 9})
    outcomes = empty.outcomes(*(NEW | {"call_sign": f"UA{number}"} for number in range(100, 1300)))
    assert (outcomes.count("applied"), outcomes.count("over_limit")) == (200, 1000)
    assert set(empty.outcomes(*(NEW | {"call_sign": f"DL{n}"} for n in range(100, 150)), key=empty.dl)) == {"applied"}
    ok(empty.api.post(f"{path}/revisions", json={"rate": {"per_hour": 1}}))
    stopped = ok(empty.api.post(f"{path}/revisions", json={"rate": {"per_hour": 0}, "ground_stop": True}))
    assert (len(stopped["assignments"]), stopped["summary"]["queue_ends"] > time(240 + 24 * 60)) == (256, True)


def test_a_departure_leaves_the_controlled_time_as_it_was_told(day):
    day.now = at(85)
    assert day.send({"leg": UA3, "actual_departure_time": time(80)})[0]["controlled_departure_time"] == time(20)
    rows = day.table()[UA3], seat(day.schedule(day.ord), "UA3"), seat(day.schedule(day.line), "UA3")
    assert {(row["controlled_departure_time"], row["actual_departure_time"]) for row in rows} == {(time(20), time(80))}
    for path in (day.ord, day.line):
        row = next(row for row in ok(day.api.get(f"{path}/review"))["flights"] if row["flight"] == "UA3")
        assert (row["imposed_delay_minutes"], row["own_delay_minutes"], row["complied"]) == (18, 60, False)


def test_an_estimate_after_a_departure_says_to_take_that_back(day):
    day.now = at(25)
    day.send({"leg": UA3, "actual_departure_time": time(20)})
    estimate = {"leg": UA3, "earliest_departure_time": time(70)}
    assert day.outcomes(estimate) == ["flight_departed"]
    report = {"flights": [{"flight": "UA3", "earliest_entry_time": time(190)}]}
    assert problem(day.ua.post(f"{day.ord}/delays", json=report), 409)["code"] == "flight_departed"
    assert day.outcomes(estimate | {"actual_departure_time": None}) == ["applied"]
    assert day.times()["UA3"] >= 70


@pytest.mark.parametrize("method", ["PUT", "DELETE"])
def test_withdrawing_consent_in_the_network_withdraws_it_everywhere(day, method):
    ok(day.ua.put(f"{N}/preferences/UA", json={"trade": True}))
    ok(day.ua.put(own := f"{day.ord}/preferences/UA", json=ok(day.ua.get(f"{day.ord}/preferences/UA"))))
    ok(day.ua.request(method, f"{N}/preferences/UA", json={"trade": False}))
    assert ok(day.ua.get(own))["trade"] is False


def weight(day, path):
    return ok(day.ua.get(f"{path}/preferences/UA"))["costs"][0]["weight"]


def test_a_figure_that_was_sent_to_one_fca_wins_there_though_it_was_the_networks(day):
    day.send({"leg": UA3, "weight": 3})
    ok(day.ua.patch(f"{day.ord}/preferences/UA", json={"costs": {"UA3": {"weight": 3}}}))
    day.send({"leg": UA3, "weight": 5})
    assert (weight(day, day.ord), weight(day, day.line)) == (3, 5)
    ok(day.ua.patch(f"{day.ord}/preferences/UA", json={"costs": []}))
    assert weight(day, day.ord) == 5


def test_a_figure_that_changes_while_a_member_is_sealed_counts_after_its_draw(empty):
    path = empty.api.new_fca(ORD)
    empty.now, empty.api.service.settings = (
        at(-180),
        empty.api.service.settings.model_copy(update={"beacon_genesis_time": int(at(-179).timestamp()) - 999 * 3}),
    )
    empty.send({"leg": UA3, "weight": 3})
    assert ok(empty.api.post(f"{path}/seal"))["beacon_round"] == 1000
    empty.send({"leg": UA3, "weight": 5})
    empty.now = at(-178)
    ok(empty.api.post(f"{path}/issue", json={"beacon_signature": QUICKNET_ROUNDS[1000]}))
    assert weight(empty, path) == 5
