"""Aircraft and a coordinator's needs, on a day that can be worked out by hand, and then on random ones."""

import csv
import json
import random
from contextlib import closing
from datetime import timedelta
from io import StringIO
from itertools import pairwise

import pytest

from fairslot import schemas as s
from fairslot.core.network import rotations
from fairslot.service.live import exchanges, fca_operations, operations, upkeep
from fairslot.service.networks import review, standing
from tests.service.networks.airline import DL2, DL4, LINE, ORD, UA1, UA3, UA5, N, leg, time
from tests.service.networks.linked import MINUTE, Linked, follow, three_members
from tests.support import at, differences, ok, problem, seats

BACK = {"UA11": 160, "DL12": 161, "UA13": 162, "DL14": 163}
EWR = ORD | {"name": "EWR", "start": time(270), "end": time(400), "capacity": {"per_hour": 12}}
EWR["flights"] = [
    {"id": name, "carrier": name[:2], "origin": "ORD", "destination": "EWR"}
    | {"departure_time": time(minutes), "entry_time": time(minutes + 110)}
    for name, minutes in BACK.items()
]
"""These leave Chicago at 160, 165, 170 and 175."""
UA11, _, UA13, _ = (leg(*each, "ORD") for each in BACK.items())
INBOUND = {"leg": UA5, "aircraft": "N1SECRET", "arrival_time": time(124)}
"""UA5 is held from 4 to 40. After two hours' flight and the turn, its aircraft can leave again at 190."""
OUTBOUND = {"leg": UA11, "aircraft": "n1secret"}
UNHELD = {"call_sign": "UA77", "carrier": "UA", "origin": "ORD", "destination": "DEN", "departure_time": time(165)}
UNHELD["aircraft"] = "N1SECRET"


@pytest.fixture
def day(empty):
    empty.line, empty.ord, empty.ewr = empty.issue(LINE, ORD, EWR)
    return empty


def history(key, name):
    return ok(key.get(f"{N}/flights/{name}"))["history"]


def test_a_leg_waits_for_its_aircraft_and_comes_back_when_that_is_swapped(day):
    before = day.times()
    assert [row["result"] for row in day.send(INBOUND, OUTBOUND)] == ["applied", "applied"]
    assert (day.table()[UA11]["aircraft_ready_time"], day.times()["UA11"]) == (time(190), 190)
    assert history(day.ua, UA11)[-1]["cause"] == "aircraft"

    day.send(INBOUND | {"aircraft": "N2"})
    assert (day.times(), "aircraft_ready_time" in day.table()[UA11]) == (before, False)


@pytest.mark.parametrize(("turn", "ready"), [(0, 160), (20, 180), (None, 190), (600, 196)])
def test_a_turn_is_thirty_minutes_unless_given_and_never_more_than_the_schedule_allows(day, turn, ready):
    day.send(INBOUND, OUTBOUND | {"turn_minutes": turn})
    assert day.table()[UA11]["aircraft_ready_time"] == time(ready)


def test_a_creeping_estimate_passes_down_the_rotation_and_its_withdrawal_costs_nothing(day):
    day.send(INBOUND, OUTBOUND)
    before = day.times()
    for estimate in (60, 90):
        day.send({"leg": UA5, "earliest_departure_time": time(estimate)})
        assert day.times()["UA11"] >= day.times()["UA5"] + 150 >= estimate + 150
    day.send({"leg": UA5, "earliest_departure_time": None})
    assert [day.times()[name] for name in ("UA5", "UA11")] == [before["UA5"], before["UA11"]]


def test_a_leg_that_no_member_holds_counts_and_a_cancellation_breaks_the_chain(day):
    before = {"call_sign": "UA76", "origin": "BOS", "destination": "EWR", "aircraft": "N3"}
    before |= {"departure_time": time(-100), "arrival_time": time(-40), "earliest_departure_time": time(-40)}
    day.send(before, {"leg": UA1, "aircraft": "N3"})
    assert (day.table()[UA1]["aircraft_ready_time"], day.times()["UA1"] >= 50) == (time(50), True)
    day.send(before | {"cancelled": True})
    assert day.times()["UA1"] == 0


def test_a_managers_revision_passes_down_the_rotation_too(day):
    day.send(INBOUND, OUTBOUND)
    ok(day.api.post(f"{day.ord}/revisions", json={"capacity": {"per_hour": 3}, "reason": "Fog"}))
    assert day.times()["UA11"] >= day.times()["UA5"] + 150 > 200
    assert [differences(ok(day.api.get(f"{path}/export"))) for path in (day.ord, day.ewr)] == ["", ""]


def test_a_frozen_leg_keeps_its_time_and_is_marked(day):
    day.now = at(130)
    _, result = day.send(INBOUND, OUTBOUND)
    assert "cannot be there" in result["warning"]
    assert (day.times()["UA11"], day.table()[UA11]["aircraft_is_late"]) == (160, True)


def test_what_the_rounds_leave_waits_for_upkeep(day, monkeypatch):
    with monkeypatch.context() as patched:
        patched.setattr(rotations, "MOST_ROUNDS", 0)
        day.send(INBOUND, OUTBOUND)
    assert (day.times()["UA11"], day.table()[UA11]["aircraft_is_late"]) == (160, True)
    day.now += 2 * MINUTE
    assert upkeep.run(day.api.service, day.ewr.rpartition("/")[2])
    assert (day.times()["UA11"], "aircraft_is_late" in day.table()[UA11]) == (190, False)


def test_a_bad_row_has_its_own_result_and_holds_up_no_other(day):
    results = day.send(
        INBOUND,
        {"leg": UA3, "aircraft": "N1SECRET", "arrival_time": time(122)},
        {"leg": UA11, "turn_minutes": -1},
        {"leg": UA13, "turn_minutes": 1441},
        {"leg": "UA99.ORD.20990601T1900", "aircraft": "N9", "departure_time": time(200)},
        {"leg": UA1, "cancelled": True},
    )
    assert all("cannot fly both" in row["warning"] for row in results[:2])
    assert [row["fault"]["pointer"] for row in results[2:4]] == ["/flights/2/turn_minutes", "/flights/3/turn_minutes"]
    assert [row["result"] for row in results[4:]] == ["refused", "applied"]


def test_a_rival_cannot_reach_an_aircraft_by_its_name(day):
    day.send(OUTBOUND)
    day.send({"leg": DL4, "aircraft": "N1SECRET", "arrival_time": time(150)}, key=day.dl)
    assert day.times()["UA11"] == 160


def test_no_rival_learns_an_aircraft_a_turn_or_a_protection(day):
    start, observer = day.sequence(), day.api.as_role("observer")
    day.send(INBOUND, OUTBOUND | {"turn_minutes": 0}, {"leg": UA1, "cancelled": True})
    quiet = ok(day.dl.get(f"{N}/events?after={start}"))["items"]
    assert UA11 not in json.dumps(quiet)
    assert UA11 in day.ua.get(f"{N}/events?after={start}").text
    day.send(OUTBOUND | {"turn_minutes": 33}, {"leg": UA3, "protect": True})

    paths = [f"{N}/{part}" for part in ("flights", "events", "review", f"flights/{UA11}", f"flights/{UA3}")]
    paths += [f"{fca}/{part}" for fca in (day.ord, day.ewr) for part in ("schedule", "events", "review")]
    for key in (day.dl, observer):
        for text in [key.get(path).text.lower() for path in paths]:
            assert not [word for word in ("secret", "aircraft", "protect", "later_legs") if word in text]
        assert "knock_on" not in key.get(f"{N}/review?carrier=UA").text
        assert time(193) not in key.get(f"{N}/flights?format=csv").text
    assert time(193) in day.ua.get(f"{N}/flights?format=csv").text
    tried = ok(day.dl.post(f"{N}/flights?dry_run=true", json={"flights": [{"leg": DL2, "cancelled": True}]}))
    assert "EWR" not in [effect["name"] for effect in tried["effects"] if not effect.get("by_compression")]


def test_a_rivals_dry_run_does_not_free_a_leg_that_waits_for_its_aircraft(day):
    day.send(INBOUND, OUTBOUND)
    late = {"flights": [{"flight": "DL12", "earliest_entry_time": time(286)}]}
    tried = ok(day.dl.post(f"{day.ewr}/delays?dry_run=true", json=late))
    assert seats(tried) == seats(ok(day.dl.post(f"{day.ewr}/delays", json=late)))
    assert day.times()["UA11"] >= 190


def test_a_flights_cost_has_its_aircrafts_later_legs_so_the_exchange_favours_it(day):
    day.send(INBOUND, UNHELD | {"seats": 900})
    (cost,) = ok(day.ua.get(f"{day.ord}/preferences/UA"))["costs"]
    assert cost["later_legs"] == [{"slack_minutes": 11, "seats": 900}]  # 165 - 124 - 30

    ok(day.ua.put(f"{N}/preferences/UA", json={"trade": True}))
    ok(day.api.post(f"{day.ord}/exchanges"))
    assert (day.times()["UA5"], differences(ok(day.api.get(f"{day.ord}/export")))) == (20, "")
    day.send(UNHELD | {"aircraft": None})
    assert ok(day.ua.get(f"{day.ord}/preferences/UA"))["costs"] == []


@pytest.mark.parametrize("how", ["row", "costs"])
def test_one_call_protects_a_leg_at_its_carriers_own_expense(day, how):
    def ask(value):
        if how == "row":
            return day.send({"leg": UA5, "protect": value})
        return ok(day.ua.patch(f"{day.ord}/preferences/UA", json={"costs": [{"flight": "UA5", "protect": value}]}))

    before = day.times()
    ask(True)
    assert day.times() == before | {"UA5": 20, "UA3": 40}  # It is due too late for the slot of UA1.
    ok(day.ua.put(f"{N}/preferences/UA", json={"trade": True}))
    day.send({"leg": UA3, "weight": 100})
    for operation in ("compression", "exchanges"):
        ok(day.api.post(f"{day.ord}/{operation}"))
    assert day.times()["UA5"] == 20
    ask(None)
    assert (day.times(), differences(ok(day.api.get(f"{day.ord}/export")))) == (before, "")


def test_a_protected_leg_that_is_late_still_takes_its_carriers_first_slot_that_it_can_make(day):
    day.send({"leg": UA1, "protect": True})
    day.send({"leg": UA1, "earliest_departure_time": time(12)})
    assert day.times()["UA1"] == min(day.times()[name] for name in ("UA1", "UA3", "UA5") if day.times()[name] >= 12)


@pytest.mark.parametrize("how", ["row", "costs"])
def test_a_leg_that_was_protected_before_the_draw_moves_up_just_after_it(empty, how):
    path = empty.api.new_fca(ORD)
    if how == "row":
        empty.send({"leg": UA5, "protect": True})
    else:
        ok(empty.ua.put(f"{path}/preferences/UA", json={"costs": [{"flight": "UA5", "protect": True}]}))
    issued = ok(empty.api.post(f"{path}/issue", json={"allocator": "rbs"}))
    assert [row["flight"] for row in issued["assignments"]] == ["UA1", "DL2", "UA5", "DL4", "UA3", "DL6"]
    assert differences(ok(empty.api.get(f"{path}/export"))) == ""


def test_a_legs_history_says_each_time_and_why(day):
    day.send({"leg": UA3, "cancelled": True})
    ok(day.api.post(f"{day.ord}/compression"))
    day.send({"leg": UA5, "earliest_departure_time": time(55)})
    given = history(day.dl, UA5.lower())
    assert [each["cause"] for each in given] == ["draw", "draw", "compression", "delay"]
    assert [each["controlled_departure_time"] for each in given] == [time(20), time(40), time(20), time(60)]
    assert (
        given[2]["sentence"]
        == f"It is to leave at {at(20):%H:%M}, 20 minutes earlier, as an earlier slot opened in ORD."
    )
    assert given[2]["fca"] == day.ord.rpartition("/")[2]
    problem(day.ua.get(f"{N}/flights/UA5"), 404)


def test_a_dry_run_shows_what_a_cancellation_would_win(day):
    before, body = day.times(), {"flights": [{"leg": UA3, "cancelled": True}]}
    effects = ok(day.ua.post(f"{N}/flights?dry_run=true", json=body))["effects"]
    (won,) = (each["changes"] for each in effects if each.get("by_compression") and each["name"] == "ORD")
    assert day.times() == before

    day.send(*body["flights"])
    ok(day.api.post(f"{day.ord}/compression"))
    moved = {name: time(minutes) for name, minutes in day.times().items() - before.items() if minutes}
    assert {change["flight"]: change["controlled_departure_time"] for change in won} == moved
    assert moved["UA5"] == time(20)


def test_the_review_has_each_leg_once_and_its_knock_on(day):
    day.send(INBOUND, UNHELD)
    found = ok(day.ua.get(f"{N}/review"))
    assert [row["leg"] for row in found["flights"]] == sorted(day.table())
    waits = {"UA1": 0, "UA3": 18, "UA5": 36, "UA11": 0, "UA13": 8}
    (own,) = (row for row in found["carriers"] if row["carrier"] == "UA")
    assert (own["flights"], own["cost"]) == (5, sum(150 * minutes**2 / 75 for minutes in waits.values()))
    assert own["knock_on_minutes"] == 190 - 165

    rows = list(csv.DictReader(StringIO(day.ua.get(f"{N}/review?format=csv&carrier=UA").content.decode("utf-8-sig"))))
    assert {row["flight"]: float(row["imposed_delay_minutes"]) for row in rows} == waits
    assert {row["leg"]: row["knock_on_minutes"] for row in rows}[UA5] == "25"


@pytest.mark.parametrize("seed", range(6))
def test_on_a_random_day_every_turn_can_be_flown_or_is_frozen_and_marked(seed):
    dice, members = random.Random(seed), three_members(seed)
    later = {}
    for fca in members[:]:  # Each aircraft comes back, an hour and a half after it left.
        back = [
            f.model_copy(
                update={"id": f"{f.id[:2]}{100 + int(f.id[2:])}", "origin": f.destination, "destination": "EWR"}
            )
            for f in fca.flights
        ]
        for flight in back:
            flight.departure_time, flight.entry_time = (
                t + 90 * MINUTE for t in (flight.departure_time, flight.entry_time)
            )
        fca.flights, fca.end = [*fca.flights, *back], fca.end + 90 * MINUTE
        later |= {first.id: second.id for first, second in zip(fca.flights, back, strict=False)}

    with closing(Linked()) as net:
        ids = [net.create(fca) for fca in members]
        for fca_id in ids:
            net.issue(fca_id)
        standing.put(net.context, "NAS", "AA", s.StandingPreferences(trade=True))
        rows = {row.call_sign: row for row in net.table().values()}
        turns = [(rows[first], rows[second]) for first, second in later.items() if {first, second} <= rows.keys()]
        net.update(*(
            s.Update(leg=row.leg, aircraft=pair[0].leg, arrival_time=row.departure_time + 50 * MINUTE)
            for pair in turns for row in pair
        ))  # fmt: skip

        for _ in range(14):
            net.now += 20 * MINUTE
            row = dice.choice(sorted(rows.values(), key=lambda row: row.leg))
            estimate = dice.choice([None, max(row.departure_time, net.now) + dice.randint(5, 70) * MINUTE])
            news = dice.choice(
                [{"earliest_departure_time": estimate}, {"protect": True}, {"cancelled": dice.random() < 0.5}]
            )
            net.update(s.Update(leg=row.leg, **news))
            operations.apply(fca_operations.COMPRESS, net.context, dice.choice(ids), s.Compression())
            exchanges.hold(net.context, dice.choice(ids), s.Exchange())

            table = net.table()
            for first, second in ((table[a.leg], table[b.leg]) for a, b in turns):
                if first.controlled_departure_time and (leaves := second.controlled_departure_time):
                    can_be_flown = leaves >= first.controlled_departure_time + 80 * MINUTE
                    assert can_be_flown or (second.aircraft_is_late and leaves <= net.now + timedelta(minutes=45))

        assert follow({}, net.feed()) == table
        assert [net.faults_of_its_export(fca_id) for fca_id in ids] == ["", "", ""]
        reviewed = review.read(net.context, "NAS").flights
        assert all(a.leg < b.leg for a, b in pairwise(reviewed))
        assert {row.leg: row.controlled_departure_time for row in reviewed} == {
            name: row.controlled_departure_time for name, row in table.items()
        }
