"""One suite of scenarios, for an FCA with recovery slots and for a program of one FCA.

Flights take an hour from departure to entry. Times are minutes from the window's start.
"""

import json
from datetime import datetime, timedelta

import pytest

from tests.support import START, at, differences, ok, problem

MEANT_DIFFERENCES = {
    # A delay is reported as an entry time in an FCA, and as a departure in a program, whose routes enter at any time.
    "field": {"fcas": "earliest_entry_time", "programs": "earliest_departure_time"},
    # An FCA's queue may last a day past its end. A program's flight can wait past that with no slot, for 30 days.
    "status two days late": {"fcas": 422, "programs": 200},
    # An FCA's revision keeps the order and slides everyone. A program's cut moves few flights, and those far.
    "a cut keeps the order": {"fcas": True, "programs": False},
}
STEADY = {f"{'AB'[n % 2]}{n}": 10 * n for n in range(30)}
"""A flight every ten minutes, which fills a rate of 6 an hour exactly."""


def stamp(minute):
    return at(minute).isoformat()


def minute_of(text):
    return (datetime.fromisoformat(text) - START) / timedelta(minutes=1)


class Day:
    def __init__(self, api, kind, entries, exempt=(), per_hour=6):
        self.api, self.kind, self.entries, self.now = api, kind, entries, at(-300)
        api.service.clock = lambda: self.now
        area = {"name": "X", "start": stamp(0), "end": stamp(300), "capacity": {"per_hour": per_hour}}
        area["recovery_per_hour"] = 6
        flights = [self.flight(name, entry) | {"exempt": name in exempt} for name, entry in entries.items()]
        subject = (area if kind == "fcas" else {"fcas": [area]}) | {"flights": flights}
        self.path = f"/v1/{kind}/" + ok(api.post(f"/v1/{kind}", json=subject))["id"]
        self.do("issue", allocator="rbs" if kind == "fcas" else "ctop")

    def flight(self, name, entry):
        flight = {"id": name, "carrier": name[0], "departure_time": stamp(entry - 60)}
        if self.kind == "fcas":
            return flight | {"entry_time": stamp(entry)}
        return flight | {"routes": [{"name": "filed", "crossings": [{"fca": "X", "entry_time": stamp(entry)}]}]}

    def meant(self, difference):
        return MEANT_DIFFERENCES[difference][self.kind]

    def do(self, route, **body):
        return ok(self.api.post(f"{self.path}/{route}", json=body))

    def report(self, name, late):
        time = stamp(self.entries[name] + late - 60 * (self.kind == "programs"))
        return self.api.post(f"{self.path}/delays", json={"flights": [{"flight": name, self.meant("field"): time}]})

    def revise(self, **change):
        return self.do("revisions", **change if self.kind == "fcas" else {"fcas": [{"name": "X", **change}]})

    @property
    def rows(self):
        return {row["flight"]: row for row in ok(self.api.get(f"{self.path}/schedule"))["assignments"]}

    @property
    def delays(self):
        return {name: row["delay_minutes"] for name, row in self.rows.items()}

    def check_the_record(self):
        """The events, applied in order, give the schedule, and the export verifies."""
        events = ok(self.api.get(f"{self.path}/events"))["items"]
        last = {change["flight"]: change for event in events for change in event["changes"]}
        fields = ("controlled_departure_time", self.meant("field"))
        rebuilt = {
            name: [change["after"], change["slot_name"], change["after_time"], *map(change.get, fields)]
            for name, change in last.items()
            if change["after"]
        }
        slots = {
            name: row if self.kind == "fcas" else row["slots"][0]
            for name, row in self.rows.items()
            if row.get("slots", True)
        }
        rows = self.rows
        assert rebuilt == {
            name: [slot["slot"], slot["slot_name"], slot["slot_time"], *map(rows[name].get, fields)]
            for name, slot in slots.items()
        }
        assert differences(ok(self.api.get(f"{self.path}/export"))) == ""


@pytest.fixture(params=["fcas", "programs"])
def day_of(api, request):
    days = []
    yield lambda *given, **named: days.append(Day(api, request.param, *given, **named)) or days[-1]
    for day in days:
        day.check_the_record()


def test_a_flight_that_is_reinstated_at_once_gets_its_slot_back(day_of):
    day = day_of(STEADY)
    assert day.do("cancellations", flights=["A4"])["open_slots"][0]["carrier"] == "A"
    assert "A4" not in day.delays
    day.do("reinstatements", flights=["A4"])
    assert day.delays == dict.fromkeys(STEADY, 0)


def test_a_flight_that_is_reinstated_after_a_compression_gets_a_time(day_of):
    day = day_of(STEADY | {"B99": 1})
    day.do("cancellations", flights=["A2"])
    assert set(day.do("compression") and day.delays.values()) == {0, 9, 10}
    day.do("reinstatements", flights=["A2"])
    assert day.delays["A2"] <= 60


@pytest.mark.parametrize("queue", [{}, {"A97": 0.5, "B98": 1, "B99": 2}], ids=["no queue", "a queue"])
def test_a_correction_is_as_good_as_the_true_report(day_of, queue):
    entries = STEADY | {name: int(entry) + 1 for name, entry in queue.items()}
    true, mistyped = day_of(entries), day_of(entries)
    before = mistyped.delays
    ok(true.report("A4", 10))
    ok(mistyped.report("A4", 170))
    assert mistyped.delays["A4"] >= 170
    ok(mistyped.report("A4", 10))
    assert mistyped.delays["A4"] <= max(true.delays["A4"], 10)
    assert not queue or mistyped.delays == before


def test_a_correction_an_hour_later_still_brings_a_flight_forward(day_of):
    day = day_of({"A1": 0, "B2": 60, "B3": 170})
    ok(day.report("A1", 170))
    day.now += timedelta(hours=1)
    ok(day.report("A1", 10))
    assert day.delays == {"A1": 10, "B2": 0, "B3": pytest.approx(5, abs=5)}


def test_a_late_flight_waits_at_most_an_hour_though_nobody_behind_it_can_move_up(day_of):
    day = day_of(STEADY)
    ok(day.report("A4", 10))
    delays = day.delays
    assert 10 <= delays.pop("A4") <= 70
    assert 0 < max(delays.values()) <= 50


@pytest.mark.parametrize("minutes", [2, 30])
def test_a_correction_leaves_at_most_an_hour_whatever_others_did_meanwhile(day_of, minutes):
    day = day_of(STEADY | {"A97": 1, "B98": 2, "B99": 3})
    assert day.delays["A4"] == 30
    ok(day.report("A4", 170))
    day.do("cancellations", flights=["B1"])
    day.do("compression")
    day.now += timedelta(minutes=minutes)
    ok(day.report("A4", 10))
    assert 10 <= day.delays["A4"] <= 70


def test_a_report_and_its_correction_jump_no_queue(day_of):
    day = day_of({f"{'AB'[n % 2]}{n}": n for n in range(25)})
    before = day.delays
    ok(day.report("A16", 200))
    day.do("compression")
    day.now += timedelta(minutes=30)
    ok(day.report("A16", 0))
    assert before["A16"] == 144 <= day.delays["A16"] <= 144 + 10


def test_an_exempt_flight_waits_for_no_other(day_of):
    day = day_of(STEADY | {"B99": 1}, exempt=["A2"])
    day.do("cancellations", flights=["A2"])
    day.do("compression")
    day.do("reinstatements", flights=["A2"])
    assert day.delays["A2"] == 0
    for late in (170, 13):
        ok(day.report("A2", late))
        assert day.delays["A2"] == late


def test_a_cut_keeps_the_new_rate(day_of):
    day = day_of(STEADY)
    day.revise(rate={"start": stamp(120), "per_hour": 3})
    entering = {name: day.entries[name] + delay for name, delay in day.delays.items()}
    assert [sum(hour <= time < hour + 60 for time in entering.values()) for hour in range(0, 300, 60)] == [
        6,
        6,
        3,
        3,
        3,
    ]
    assert (list(map(entering.get, STEADY)) == sorted(entering.values())) == day.meant("a cut keeps the order")


def test_a_rise_makes_nobody_later(day_of):
    day = day_of(STEADY | {"B99": 1})
    before = day.delays
    day.revise(rate={"per_hour": 12})
    assert all(delay <= min(before[name], 10) for name, delay in day.delays.items())
    assert sum(day.delays.values()) < sum(before.values()) / 10


def test_a_rate_past_the_end_is_logged_as_it_holds(day_of):
    day = day_of(STEADY)
    warnings = day.revise(rate={"start": stamp(240), "end": stamp(420), "per_hour": 5})["warnings"]
    assert "X has 5 an hour only until its end at 04:00 UTC" in " ".join(warnings)
    assert "5 an hour from 03:00 to 04:00." in ok(day.api.get(f"{day.path}/events"))["items"][-1]["summary"]


def test_a_mistyped_date_is_warned_of_or_refused(day_of):
    day = day_of(STEADY)
    assert "over 12 hours" in ok(day.report("A4", 24 * 60))["warnings"][0]
    assert not any("12 hours" in warning for warning in ok(day.report("A4", 0))["warnings"])
    assert day.delays["A4"] == 0
    assert ok(day.api.get(day.path)).get("last_recovery_slot") is None
    assert "Check the date" in problem(day.report("A4", 31 * 24 * 60), 422)["detail"]
    assert day.report("A4", 48 * 60).status_code == day.meant("status two days late")


def test_a_mistyped_date_in_a_flights_own_data_is_warned_of(day_of):
    day, tomorrow = day_of(STEADY), 24 * 60
    if day.kind == "fcas":
        reply = day.revise(changed_flights=[day.flight("A4", 40 + tomorrow)])
    else:
        (filed,) = day.flight("A4", 40)["routes"]
        late, never = (
            {"flights": [{"flight": "A4", "routes": [filed | {"earliest_departure_time": stamp(days * tomorrow)}]}]}
            for days in (1, 31)
        )
        assert problem(day.api.post(f"{day.path}/route-options", json=never), 422)["code"] == "implausible_time"
        reply = day.do("route-options", **late)
    assert any("A4" in warning and "over 12 hours" in warning for warning in reply["warnings"])


def test_a_retry_gets_the_first_reply_however_its_json_is_laid_out(day_of):
    day, body = day_of(STEADY), {"flights": ["A4"], "hold_slot": False}
    first, second, other = (
        day.api.post(f"{day.path}/cancellations", content=text, headers={"Idempotency-Key": "once"})
        for text in (json.dumps(body), json.dumps(dict(reversed(body.items())), indent=2), '{"flights": ["A2"]}')
    )
    assert ok(first) == ok(second)
    problem(other, 422)
    assert len(ok(day.api.get(f"{day.path}/events"))["items"]) == 2


@pytest.mark.parametrize("resuming", [{"params": {"after": 9}}, {"headers": {"Last-Event-ID": "9"}}])
def test_resuming_beyond_the_log_says_to_read_the_schedule_again(day_of, resuming):
    day = day_of(STEADY)
    assert "Read the schedule again" in problem(day.api.get(f"{day.path}/events", **resuming), 409)["detail"]


def outline(day):
    stored = ok(day.api.get(day.path))
    return stored if day.kind == "fcas" else stored["fcas"][0]


def stops(day):
    return [(minute_of(stop["start"]), minute_of(stop["end"])) for stop in outline(day).get("stops", ())]


def refusal(day, status, **change):
    body = change if day.kind == "fcas" else {"fcas": [{"name": "X", **change}]}
    return problem(day.api.post(f"{day.path}/revisions", json=body), status)


def stop_until(minute):
    return {"rate": {"per_hour": 0, "end": stamp(minute)}, "ground_stop": True}


def entries(day):
    return sorted(day.entries[name] + delay for name, delay in day.delays.items())


def test_a_lift_brings_back_the_rates_that_were_under_the_stop(day_of):
    day = day_of(STEADY)
    day.revise(capacity={"periods": [{"start": stamp(100 * n), "per_hour": r} for n, r in enumerate((30, 24, 12))]})
    rates, had = outline(day)["capacity"], day.delays
    day.revise(**stop_until(250))
    assert (outline(day)["capacity"], stops(day), entries(day)[0]) == (rates, [(0, 250)], 250)
    day.revise(lift_stop=True)
    assert (outline(day)["capacity"], stops(day)) == (rates, [])
    assert all(day.delays[name] <= had[name] + 5 for name in STEADY)
    assert refusal(day, 409, lift_stop=True)["detail"] == "No ground stop is in force."


def test_a_stop_holds_a_frozen_flight_that_has_not_left(day_of):
    day = day_of(STEADY)
    day.now = at(5)
    day.revise(**stop_until(120))
    assert [day.delays[name] > 0 for name in ("A6", "B7", "A8")] == [False, True, True]
    day.now = at(25)
    day.revise(lift_stop=True)
    assert stops(day) == [(5, 25)]


def test_a_new_rate_ends_a_stop_only_when_it_says_so(day_of):
    day = day_of(STEADY)
    day.revise(**stop_until(60))
    assert refusal(day, 409, rate={"per_hour": 12})["code"] == "stop_in_force"
    assert refusal(day, 409, capacity={"per_hour": 12})["code"] == "stop_in_force"
    day.revise(rate={"per_hour": 12, "start": stamp(60)})
    day.revise(rate={"per_hour": 20}, lift_stop=False)
    assert (outline(day)["capacity"]["per_hour"], stops(day), entries(day)[0]) == (20, [(0, 60)], 60)
    day.revise(rate={"per_hour": 30}, lift_stop=True)
    assert (stops(day), entries(day)[0]) == ([], 0)


def test_a_stop_extends_its_fca_and_is_not_extended_with_it(day_of):
    day = day_of(STEADY, per_hour=12)
    day.revise(**stop_until(330))
    assert (outline(day)["end"], entries(day)[0]) == (stamp(330).replace("+00:00", "Z"), 330)
    assert [period["per_hour"] for period in outline(day)["capacity"]["periods"]] == [12, 6]
    day.revise(end=stamp(400))
    assert (stops(day), entries(day)[0]) == ([(0, 330)], 330)


@pytest.mark.parametrize("change", [stop_until(420), {"rate": {"per_hour": 2}}], ids=["a stop", "a cut"])
def test_a_queue_can_be_stopped_or_cut_after_the_end(day_of, change):
    day = day_of(STEADY, per_hour=2)
    day.now, last = at(310), entries(day)[-1]
    day.revise(**change)
    assert entries(day)[-1] > last == 490
    if "ground_stop" in change:
        assert [entry for entry in entries(day) if 370 < entry < 420] == []


def test_a_time_that_has_passed_is_refused_and_now_ends_it(day_of):
    day = day_of(STEADY)
    day.now = at(100)
    assert refusal(day, 422, end=stamp(90))["code"] == "implausible_time"
    assert refusal(day, 422, rate={"per_hour": 1, "start": stamp(0), "end": stamp(90)})["code"] == "implausible_time"
    day.revise(end="now")
    assert minute_of(outline(day)["end"]) == 100
    lines = [line.split() for line in day.api.get(f"{day.path}/schedule?format=slot-list").text.splitlines()]
    assert {line[0] for line in lines if "REL" in line} == {name for name, entry in STEADY.items() if entry >= 100}


def test_a_dry_run_equals_the_real_operation(day_of):
    """The flights tie in threes, and the extension captures some of them."""
    day = day_of({f"{'ABC'[n % 3]}{n}": 30 * (n // 3) for n in range(45)}, per_hour=4)
    late = stamp(100 - 60 * (day.kind == "programs"))
    steps = [
        ("cancellations", {"flights": ["A3"]}),
        ("delays", {"flights": [{"flight": "B4", day.meant("field"): late}]}),
        ("compression", {}),
        ("reinstatements", {"flights": ["A3"]}),
    ]
    for change in ({"end": stamp(420)}, {"rate": {"per_hour": 3}}, stop_until(90), {"lift_stop": True}):
        steps.append(("revisions", change if day.kind == "fcas" else {"fcas": [{"name": "X", **change}]}))
    if day.kind == "fcas":
        steps += [("reroutes", {"flights": ["C5"]}), ("placements", {"flight": "A12", "slot": 12, "reason": "Medical"})]
        steps += [("substitutions", {"moves": [{"flight": "A15", "slot": None}]}), ("exchanges", {})]
        ok(day.api.put(f"{day.path}/preferences/A", json={"trade": True, "costs": [{"flight": "A30", "weight": 9}]}))
    for route, body in steps:
        tried = ok(day.api.post(f"{day.path}/{route}?dry_run=true", json=body))
        assert tried["assignments"] == day.do(route, **body)["assignments"], body
        assert tried["changes"] == ok(day.api.get(f"{day.path}/events"))["items"][-1]["changes"]
