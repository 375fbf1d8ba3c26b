"""A ground stop in one member of a network, its lift, and the flights that cannot be held for it."""

from contextlib import closing

import pytest

from fairslot import schemas as s
from fairslot.service.live import revisions
from tests.service.networks.airline import ORD, UA1, flights, seat, time
from tests.service.networks.linked import MINUTE, Linked, three_members
from tests.support import at, ok


def departures(day):
    return {leg: row.controlled_departure_time for leg, row in day.table().items()}


@pytest.mark.parametrize("stopped", range(3))
@pytest.mark.parametrize("seed", range(3))
def test_a_stop_that_is_lifted_at_once_brings_back_the_flights_in_every_member(seed, stopped):
    with closing(Linked()) as day:
        members = three_members(seed, legs=150)
        for flight in (flight for fca in members for flight in fca.flights):
            flight.max_delay_minutes = None
        ids = [day.create(fca) for fca in members]
        for fca_id in ids:
            day.issue(fca_id)
        had, rate = departures(day), s.Rate(per_hour=0, end=members[stopped].start + 90 * MINUTE)
        revisions.revise(day.context, ids[stopped], s.Revision(rate=rate, ground_stop=True))
        held, start = departures(day), len(day.feed())
        assert sum(held[leg] > time + 30 * MINUTE for leg, time in had.items()) > 20

        revisions.revise(day.context, ids[stopped], s.Revision(lift_stop=True))
        back = departures(day)
        lost = sorted((back[leg] - time) / MINUTE for leg, time in had.items())
        assert (sum(lost) / len(lost) <= 3, lost[len(lost) * 9 // 10] <= 10) == (True, True)
        event = day.feed(start)[0]
        earlier = sum(back[change.leg] < held[change.leg] for change in event.changes if change.leg in held)
        assert f"{earlier} flights moved earlier" in event.summary


def advisory(day, path):
    return day.api.get(f"{path}/schedule?format=advisory").text


def test_the_advisory_has_the_stops_that_were_ordered_and_lasted(day):
    day.now = at(130)
    ok(day.api.post(f"{day.ord}/revisions", json={"rate": {"per_hour": 0, "start": time(200)}}))
    assert "GROUND STOP" not in advisory(day, day.ord)
    stop = {"rate": {"per_hour": 0, "end": time(160)}, "ground_stop": True, "reason": "Hail"}
    ok(day.api.post(f"{day.ord}/revisions", json=stop))
    assert "01:10Z TO 2031-02-01 01:40Z, Hail" in advisory(day, day.ord)
    day.now = at(130.5)
    ok(day.api.post(f"{day.ord}/revisions", json={"lift_stop": True}))
    assert "GROUND STOP" not in advisory(day, day.ord)


def test_a_guest_in_the_air_that_is_due_in_closed_time_is_an_overload_at_its_real_time(day):
    ok(day.api.post(f"{day.line}/revisions", json={"rate": {"per_hour": 0, "end": time(180)}, "ground_stop": True}))
    day.now = at(10)
    day.send({"leg": UA1, "actual_departure_time": time(5)})
    schedule = day.schedule(day.line)
    assert seat(schedule, "UA1")["slot_time"] == time(65)
    assert schedule["overload"] == [{"start": time(60), "flights": 1, "capacity": 0}]


@pytest.mark.parametrize("exempt", [True, False])
def test_a_new_flight_that_enters_among_the_recovery_slots_takes_one(empty, exempt):
    (path,) = empty.issue(ORD | {"capacity": {"per_hour": 0.5}})
    shares = [row["fair_share"] for row in empty.schedule(path)["carriers"]]
    new = flights(120, UA8=127)[0] | {"exempt": exempt}
    schedule = ok(empty.api.post(f"{path}/revisions", json={"new_flights": [new]}))
    assert seat(schedule, "UA8")["slot_time"] == time(247 if exempt else 265)
    assert [row["fair_share"] for row in schedule["carriers"]] == shares
