"""A program's day as a state machine. Every promise is checked from the replies alone."""

from collections import Counter
from datetime import datetime, timedelta

from hypothesis import Phase, settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, rule, run_state_machine_as_test

from fairslot.service.kinds.program import PROGRAM
from fairslot.service.request.access import LOCAL
from fairslot.service.request.context import Context
from tests.support import at, check_cache, differences, ok

MINUTE = timedelta(minutes=1)
PICK = st.integers(0, 99)
FCA = st.sampled_from("XY")


def stamp(minute):
    return at(minute).isoformat()


def when(text):
    return datetime.fromisoformat(text)


@st.composite
def routes(draw, leaves):
    def route(name):
        crossings = draw(st.dictionaries(FCA, st.integers(20, 50), min_size=name == "filed"))
        listed = [{"fca": fca, "entry_time": stamp(leaves + minutes)} for fca, minutes in crossings.items()]
        return {"name": name, "relative_cost_minutes": draw(st.sampled_from([0, 15, 60])), "crossings": listed}

    return list(map(route, ["filed", "second", "third"][: draw(st.integers(1, 3))]))


@st.composite
def flights(draw, number):
    leaves, carrier = draw(st.integers(-30, 70)), draw(st.sampled_from("ABC"))
    return {
        "id": f"{carrier}{number}",
        "carrier": carrier,
        "departure_time": stamp(leaves),
        "routes": draw(routes(leaves)),
    }


class Day(RuleBasedStateMachine):
    api = None

    @initialize(data=st.data(), recovery=st.sampled_from([None, 12]), allocator=st.sampled_from(["ctop", "flex-draft"]))
    def issue(self, data, recovery, allocator):
        self.now = at(data.draw(st.sampled_from([-200, -60])))
        self.api.service.clock = lambda: self.now
        window = {"start": stamp(0), "end": stamp(120), "recovery_per_hour": recovery}
        fcas = [{"name": name, **window, "capacity": {"per_hour": data.draw(st.integers(2, 8))}} for name in "XY"]
        self.path = self.api.new_program({"fcas": fcas, "flights": [data.draw(flights(n)) for n in range(16)]})
        drawn = ok(self.api.post(f"{self.path}/issue", json={"allocator": allocator}))
        self.read()
        assert {row["flight"]: row["delay_minutes"] for row in drawn["assignments"]} == {
            name: row["delay_minutes"] for name, row in self.rows.items()
        }

    def read(self):
        self.program, self.schedule = ok(self.api.get(self.path)), ok(self.api.get(f"{self.path}/schedule"))
        self.flights = {flight["id"]: flight for flight in self.program["flights"]}
        self.rows = {row["flight"]: row for row in self.schedule["assignments"]}
        self.lost = {
            name: row["delay_minutes"] + self.route(name)["relative_cost_minutes"] for name, row in self.rows.items()
        }
        assert self.rows.keys() | {row["flight"] for row in self.schedule["cancelled"]} == self.flights.keys()
        self.check_slots()
        self.check_capacity()

    def route(self, name):
        return next(route for route in self.flights[name]["routes"] if route["name"] == self.rows[name]["route"])

    def check_slots(self):
        """Each flight holds one slot in every FCA that controls it, and none in any other."""
        fcas = {fca["name"]: fca for fca in self.program["fcas"]}
        held = [(slot["fca"], slot["slot"]) for row in self.rows.values() for slot in row["slots"]]
        assert len(held) == len(set(held))
        barred = {(d["flight"], d["fca"]) for d in self.schedule["decisions"] if not d["allowed"]}
        for name, row in self.rows.items():
            slots, crossings = (
                {slot["fca"]: when(slot["slot_time"]) for slot in row["slots"]},
                self.route(name)["crossings"],
            )
            for crossing in crossings:
                fca, due = fcas[crossing["fca"]], when(crossing["entry_time"])
                enters, end = due + row["delay_minutes"] * MINUTE, when(fca["end"])
                if when(fca["start"]) <= enters and (due if fca.get("recovery_per_hour") else enters) < end:
                    slot = slots.pop(fca["name"])
                    assert enters - 5 * MINUTE * (len(crossings) > 1) <= slot <= enters
                    assert (name, fca["name"]) not in barred or slot >= end or row["frozen"]
            assert not slots
            if ready := row.get("earliest_departure_time"):
                assert when(row["controlled_departure_time"]) >= when(ready)

    def check_capacity(self):
        """In no hour do the flights that can still move exceed the capacity by more than rounding."""
        for fca in self.program["fcas"]:
            periods = fca["capacity"]["periods"] or [{"start": fca["start"], "per_hour": fca["capacity"]["per_hour"]}]
            periods = [*periods, {"start": fca["end"], "per_hour": fca.get("recovery_per_hour", 0)}]
            rates = [[p["per_hour"] for p in periods if when(p["start"]) <= at(m)][-1] for m in range(300)]
            slots = (slot for row in self.rows.values() if not row["frozen"] for slot in row["slots"])
            entries = Counter((when(s["slot_time"]) - at(0)) // MINUTE for s in slots if s["fca"] == fca["name"])
            assert all(rates[minute] for minute in entries if minute < 300)
            for first in range(0, 240, 5):
                assert sum(entries[m] for m in range(first, first + 60)) <= sum(rates[first : first + 60]) / 60 + 2

    def do(self, route, body, own=(), *, may_hurt=False, others_stay=False):
        rows, lost, schedule = self.rows, self.lost, self.schedule
        reply = self.api.post(f"{self.path}/{route}", json=body)
        self.read()
        if not reply.is_success:
            assert reply.status_code in (409, 422)
            assert self.schedule == schedule
            return False

        check_cache(Context(self.api.service, LOCAL, PROGRAM), self.path.rpartition("/")[2])
        for name, row in ((name, row) for name, row in rows.items() if name not in own):
            if row["frozen"] or others_stay:
                assert (self.rows[name]["route"], self.lost[name]) == (row["route"], lost[name])
            else:
                assert may_hurt or self.lost[name] <= lost[name]
                assert self.lost[name] == lost[name] or not self.rows[name]["frozen"]
        return True

    def one(self, pick):
        return list(self.flights)[pick % len(self.flights)]

    @rule(minutes=st.integers(5, 40))
    def wait(self, minutes):
        self.now = min(self.now + minutes * MINUTE, at(25))
        self.read()

    @rule(pick=PICK, hold=st.booleans())
    def cancel_or_reinstate(self, pick, hold):
        name = self.one(pick)
        route, body = ("cancellations", {"hold_slot": hold}) if name in self.rows else ("reinstatements", {})
        assert self.do(route, body | {"flights": [name]}, [name], others_stay=True)

    @rule(pick=PICK, minutes=st.integers(0, 90))
    def delay(self, pick, minutes):
        name = self.one(pick)
        ready = when(self.flights[name]["departure_time"]) + minutes * MINUTE
        last = self.rows.get(name, {}).get("earliest_departure_time")
        report = {"flight": name, "earliest_departure_time": ready.isoformat()}
        is_a_correction = bool(last and ready < when(last))
        is_stranded = name in self.rows and self.rows[name]["delay_minutes"] < minutes
        if is_stranded:
            soonest, free = max(minutes, (self.now - ready) // MINUTE + minutes + 1), self.empty_slots(open_too=False)
            is_stranded = not any(self.has_slots_at(name, delay, free) for delay in range(soonest, minutes + 55))
        self.do("delays", {"flights": [report]}, [name], may_hurt=is_a_correction or is_stranded)

    @rule(pick=PICK, by_mistake=st.integers(60, 400))
    def mistype_and_correct(self, pick, by_mistake):
        name = self.one(pick)
        if name in self.rows and not self.rows[name]["frozen"] and "earliest_departure_time" not in self.rows[name]:
            self.do("compression", {})
            lost, leaves = self.lost, when(self.flights[name]["departure_time"])
            for minutes in (by_mistake, 0):
                report = {"flight": name, "earliest_departure_time": (leaves + minutes * MINUTE).isoformat()}
                assert self.do("delays", {"flights": [report]}, [name], may_hurt=True)
            assert self.lost[name] <= max(lost[name], 60)

    @rule(pick=PICK, data=st.data(), keep=st.booleans())
    def replace_options(self, pick, data, keep):
        name = self.one(pick)
        keep &= name in self.rows
        new = data.draw(routes((when(self.flights[name]["departure_time"]) - at(0)) // MINUTE))
        if keep:
            new = [*(route for route in new if route["name"] != self.rows[name]["route"]), self.route(name)]
        lost, shares = self.lost, ok(self.api.get(f"{self.path}/fair-shares"))
        is_done = self.do("route-options", {"flights": [{"flight": name, "routes": new}]}, [name], others_stay=True)
        assert not keep or (is_done and self.lost[name] <= lost[name])
        assert ok(self.api.get(f"{self.path}/fair-shares")) == shares

    @rule(picks=st.lists(PICK, min_size=1, max_size=2), route=st.sampled_from([None, "filed", "second"]))
    def substitute(self, picks, route):
        names = list(map(self.one, picks))
        self.do("substitutions", {"moves": [{"flight": n, "route": route} for n in names]}, names, others_stay=True)

    @rule()
    def compress(self):
        assert self.do("compression", {})
        self.check_no_long_wait_beside_empty_slots()

    def empty_slots(self, *, open_too):
        owned = [slot for slot in self.schedule["open_slots"] if slot["held"] or not open_too]
        taken = {slot["slot_name"] for slot in owned + [slot for row in self.rows.values() for slot in row["slots"]]}
        return [slot for slot in ok(self.api.get(f"{self.path}/slots"))["items"] if slot["slot_name"] not in taken]

    def has_slots_at(self, name, delay, empty):
        entries = [(each["fca"], when(each["entry_time"]) + delay * MINUTE) for each in self.route(name)["crossings"]]
        slack = 5 * MINUTE * (len(entries) > 1 and delay >= 5)
        return all(
            any(slot["fca"] == fca and time - slack <= when(slot["slot_time"]) <= time for slot in empty)
            for fca, time in entries
        )

    def check_no_long_wait_beside_empty_slots(self):
        """No flight could leave an hour sooner on its route, with an empty slot at hand in each of its FCAs."""
        empty = self.empty_slots(open_too=True)
        for name, row in self.rows.items():
            leaves, decided = when(self.flights[name]["departure_time"]), self.schedule["decisions"]
            if row["frozen"] or row["delay_minutes"] < 60 or any(each["flight"] == name for each in decided):
                continue
            ready = max(when(row.get("earliest_departure_time", stamp(-999))), leaves, self.now + 45 * MINUTE)
            for delay in range((ready - leaves) // MINUTE, int(row["delay_minutes"]) - 60):
                assert not self.has_slots_at(name, delay, empty)

    @rule(fca=FCA, per_hour=st.sampled_from([0, 1, 3, 8]), start=st.integers(30, 70))
    def set_rate(self, fca, per_hour, start):
        body = {"fcas": [{"name": fca, "rate": {"per_hour": per_hour, "start": stamp(start)}}]}
        assert self.do("revisions", body, may_hurt=per_hour < 8)

    @rule(fca=FCA, end=st.sampled_from([90, 120, 150]))
    def set_end(self, fca, end):
        assert self.do("revisions", {"fcas": [{"name": fca, "end": stamp(end)}]}, may_hurt=True)

    @rule(data=st.data())
    def add(self, data):
        assert self.do("revisions", {"new_flights": [data.draw(flights(len(self.flights)))]}, others_stay=True)

    @rule(pick=PICK, fca=FCA, word=st.sampled_from(["allow", "disallow"]))
    def decide(self, pick, fca, word):
        self.do("revisions", {word: [{"flight": self.one(pick), "fca": fca, "reason": "Why"}]}, may_hurt=True)

    def teardown(self):
        if hasattr(self, "path"):
            assert differences(ok(self.api.get(f"{self.path}/export"))) == ""


def test_a_programs_day_keeps_every_promise(api):
    Day.api = api
    run_state_machine_as_test(Day, settings=settings(max_examples=30, stateful_step_count=20, phases=[Phase.generate]))
