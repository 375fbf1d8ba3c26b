"""What a carrier cannot win by reports that prove false, and what an honest mistake must not cost."""

import pytest

from tests.service.networks.airline import (
    LINE,
    NEW,
    ORD,
    UA3,
    UA5,
    flights,
    leg,
    seat,
    time,
)
from tests.support import at, differences, ok, problem


def own_times(day, path):
    """United's real flights' times after compression, and the slots that it owns beside them."""
    ok(day.api.post(f"{path}/compression"))
    owned = [slot["slot_time"] for slot in day.schedule(path)["open_slots"] if slot["carrier"] == "UA"]
    return [day.times()[name] for name in ("UA1", "UA3", "UA5")], owned


def test_inventing_flights_wins_no_slot_and_no_share(day):
    shares = ok(day.ua.get(f"{day.ord}/fair-shares"))["carriers"]
    invented = [NEW | {"call_sign": f"UA{number}"} for number in (70, 71, 72)]
    day.send(*invented)
    assert ok(day.ua.get(f"{day.ord}/fair-shares"))["carriers"] == shares

    slots = {row["flight"]: row["slot"] for row in day.schedule(day.ord)["assignments"]}
    swap = [{"flight": "UA5", "slot": slots["UA70"]}, {"flight": "UA70", "slot": slots["UA5"]}]
    assert problem(day.ua.post(f"{day.ord}/substitutions", json={"moves": swap}), 409)["code"] == "flight_is_pop_up"
    day.send(*(row | {"cancelled": True} for row in invented))
    assert own_times(day, day.ord) == ([0, 20, 40], [])


def test_slipping_a_flight_in_and_out_of_the_window_wins_no_slot(day):
    for _ in range(3):
        for ready in (time(1), None):
            assert day.outcomes({"leg": leg("UA9", -30), "earliest_departure_time": ready}) == ["applied"]
    assert own_times(day, day.ord) == ([0, 20, 40], [])
    assert leg("UA9", -30) not in day.table()
    assert differences(ok(day.api.get(f"{day.ord}/export"))) == ""


@pytest.mark.parametrize("taken_back", [{"actual_departure_time": None}, {"cancelled": True}])
def test_a_false_departure_wins_no_slot(day, taken_back):
    day.now = at(-60)
    assert day.outcomes({"leg": UA5, "actual_departure_time": time(-60)}) == ["applied"]
    day.send({"leg": UA5} | taken_back)
    day.send({"leg": UA5, "actual_departure_time": None, "cancelled": False})
    assert own_times(day, day.ord) == ([0, 20, 40], [])


AS_DRAWN = {"UA1": 0, "DL2": 10, "UA3": 20, "DL4": 30, "UA5": 40, "DL6": 50}


def cancel_and_reinstate(day, name):
    for is_so in (True, False):
        day.send({"leg": name, "cancelled": is_so})


def close(day, path, start, end):
    ok(day.api.post(f"{path}/revisions", json={"rate": {"start": time(start), "end": time(end), "per_hour": 0}}))


@pytest.mark.parametrize("leaving", [{"cancelled": True}, {"destination": "MIA"}])
def test_flights_move_up_again_as_soon_as_an_invented_one_leaves(day, leaving):
    invented = [NEW | {"call_sign": f"UA{number}"} for number in (70, 71, 72)]
    day.send(*invented)
    assert day.times()["DL4"] >= 40
    day.send(*(row | leaving for row in invented))
    cancel_and_reinstate(day, UA5)
    assert {name: minute for name, minute in day.times().items() if minute is not None} == AS_DRAWN


def test_an_invented_flight_cannot_keep_a_slot_warm_until_rivals_are_frozen(day):
    day.send(NEW)
    assert [day.times()[name] for name in ("UA70", "DL4", "UA5")] == [30, 60, 40]
    day.now = at(0)
    day.send(NEW | {"cancelled": True})
    cancel_and_reinstate(day, UA5)
    assert day.times()["UA5"] == 40


def test_a_new_leg_that_did_not_leave_after_all_joins_the_queue(day):
    day.now = at(2)
    day.send(NEW | {"actual_departure_time": time(2)})
    assert day.send(NEW | {"actual_departure_time": None})[0]["controlled_departure_time"] >= time(30)


def test_a_false_departure_gives_no_early_slot_where_the_flight_is_a_guest(day):
    day.now, open_before = at(1), {slot["slot_time"] for slot in day.schedule(day.line)["open_slots"]}
    day.send({"leg": UA5, "actual_departure_time": time(1)})
    day.send({"leg": UA5, "cancelled": True})
    (opened,) = {slot["slot_time"] for slot in day.schedule(day.line)["open_slots"]} - open_before
    assert time(95) <= opened <= time(105)  # It was to enter at 40 + 60.


def test_a_departure_that_is_taken_back_does_not_slip_through_a_closure(day):
    day.now = at(-60)
    day.send({"leg": UA5, "actual_departure_time": time(-60)})
    close(day, day.ord, 155, 200)
    day.send({"leg": UA5, "actual_departure_time": None})
    assert not time(155) <= seat(day.schedule(day.ord), "UA5")["slot_time"] < time(200)


def test_a_guest_that_is_reinstated_at_short_notice_keeps_out_of_closed_time(day):
    day.send({"leg": UA3, "cancelled": True})
    close(day, day.line, 75, 85)
    day.now = at(-10)
    day.send({"leg": UA3, "cancelled": False})
    assert day.times()["UA3"] + 60 >= 85


def test_a_false_destination_until_the_flight_is_frozen_skips_no_queue(empty):
    empty.issue(LINE)
    empty.send({"leg": UA5, "destination": "MKE"})
    empty.issue(ORD | {"flights": flights(120, DL0=0, DL2=1, DL4=3, UA5=4, DL6=5)})
    empty.now = at(-20)
    assert empty.times()["UA5"] < 25
    empty.send({"leg": UA5, "destination": "ORD"})
    assert empty.times()["UA5"] >= 30  # Three flights were due at Chicago before it, ten minutes apart.


@pytest.mark.parametrize("arrival", [124, 140], ids=["slips_in", "due_inside"])
def test_a_destination_that_is_changed_and_changed_back_neither_wins_nor_loses(empty, arrival):
    to_milwaukee = [flight | {"destination": "MKE"} for flight in LINE["flights"]]
    quiet = ORD | {"capacity": {"per_hour": 60}, "flights": flights(120, DL8=100)}
    empty.issue(quiet, LINE | {"capacity": {"per_hour": 6}, "flights": to_milwaukee})
    for destination in ("ORD", "MKE", "ORD", "MKE"):
        assert empty.outcomes({"leg": UA5, "destination": destination, "arrival_time": time(arrival)}) == ["applied"]
        assert empty.times()["UA5"] >= 40
    assert empty.times() == AS_DRAWN | {"DL8": 100}


def test_guests_do_not_bring_a_reinstated_flights_place_forward(empty):
    """Six guests are due just after nine flights of the line's own, and take every other slot."""
    own = flights(60, **{f"DL{10 + n}": n for n in range(8)}, UA20=8)
    guests = {f"DL{30 + n}": 10 + 20 * n for n in range(6)}
    line = LINE | {"end": time(300), "capacity": {"per_hour": 6}, "flights": own + flights(60, **guests)}
    _, path = empty.issue(ORD | {"flights": flights(120, **guests)}, line)
    before = empty.times()["UA20"]
    empty.send({"leg": leg("UA20", 8), "cancelled": True})
    ok(empty.api.post(f"{path}/compression"))
    empty.send({"leg": leg("UA20", 8), "cancelled": False})
    assert empty.times()["UA20"] >= before - 10
