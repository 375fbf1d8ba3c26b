"""Random days that cross midnight at the end of a month, with the clock running."""

import json
from datetime import timedelta
from functools import partial
from itertools import count
from tempfile import TemporaryDirectory
from unittest.mock import patch

from hypothesis import Phase, event, settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, precondition, rule

from fairslot import schemas as s
from fairslot.core import ALLOCATORS, InvalidInputError
from fairslot.core.errors import ConflictError
from fairslot.service.draws import draw
from fairslot.service.kinds.fca import FCA
from fairslot.service.live import exchanges, operations, revisions
from fairslot.service.live import fca_operations as table
from fairslot.service.records import events
from fairslot.service.request.access import LOCAL
from fairslot.service.request.context import Context, Service
from fairslot.service.stateless import compute
from fairslot.service.subjects import fcas, preferences
from fairslot.settings import Settings
from tests.service.day_checker import (
    MARGIN,
    MINUTE,
    Day,
    check_alone,
    check_no_long_wait_beside_empty_slots,
    check_nobody_later,
    check_put_back,
    check_step,
    when,
)
from tests.support import START, at, check_cache, differences

rates = st.sampled_from([8, 4, 2, 7, 0, 1.5, 11, 75])
capacities = st.one_of(
    rates.map(lambda rate: {"per_hour": rate}),
    st.tuples(rates, st.integers(1, 110), rates).map(
        lambda t: {"periods": [{"start": START, "per_hour": t[0]}, {"start": at(t[1]), "per_hour": t[2]}]}
    ),
    st.lists(st.integers(0, 119).map(at), max_size=14).map(lambda slots: {"slots": slots}),
)


@st.composite
def flights(draw, prefix, least, most):
    found = []
    for number in range(draw(st.integers(least, most))):
        entry, en_route = at(draw(st.integers(0, 200))), draw(st.sampled_from([None, 20, 90]))
        found.append(
            s.Flight(
                id=f"{prefix}{number}",
                carrier=draw(st.sampled_from("ABC")),
                entry_time=entry,
                departure_time=en_route and entry - en_route * MINUTE,
                max_delay_minutes=draw(st.sampled_from([None, 30, 90])),
                exempt=draw(st.integers(0, 12)) == 12,
            )
        )
    return found


class LiveDay(RuleBasedStateMachine):
    recovery = None

    def __init__(self):
        super().__init__()
        self.folder, self.now, self.pop_ups = TemporaryDirectory(), START, 0
        service = Service(Settings(database_url=f"sqlite:///{self.folder.name}/day.db"), lambda: self.now)
        service.database.migrate()
        self.keeping, self.choosy, self.once_placed, self.not_before = set(), set(), set(), {}
        self.context = Context(service, LOCAL, FCA)
        self.seeds = patch.object(compute, "new_seed", map(str, count()).__next__)  # So that a failure replays.
        self.seeds.start()

    def teardown(self):
        self.seeds.stop()
        self.context.database.close()
        self.folder.cleanup()

    @initialize(
        capacity=capacities,
        listed=flights("F", 12, 30),
        allocator=st.sampled_from([*ALLOCATORS]),
        now=st.sampled_from([-200, -100, -40, 30]),
    )
    def issue(self, capacity, listed, allocator, now):
        self.now = at(now)
        fca = s.Fca(start=START, end=at(180), capacity=capacity, flights=listed, recovery_per_hour=self.recovery)
        self.id = fcas.create(self.context, fca).id
        for seat in draw.issue(self.context, self.id, s.Issue(allocator=allocator)).assignments:
            departure = seat.controlled_departure_time or seat.slot_time
            assert not seat.delay_minutes or departure - seat.delay_minutes * MINUTE > self.now + MARGIN
        check_alone(self.read(), self.now)

    def read(self):
        day = Day(*(reply.model_dump(mode="json") for reply in operations.load(self.context, self.id)))
        day.slot_times = {slot.slot: slot.slot_time for slot in fcas.slots(self.context, self.id, 0, 10**6).items}
        return day

    def apply(self, operation, request, *, accepted=False, **allowed):
        """The day before and after. A refusal must change nothing."""
        before = self.read()
        try:
            (operation if callable(operation) else partial(operations.apply, operation))(self.context, self.id, request)
        except (ConflictError, InvalidInputError):
            assert not accepted
            assert self.read().schedule == before.schedule
            return before, before
        event(type(request).__name__)
        check_cache(self.context, self.id)
        check_alone(after := self.read(), self.now)
        self.check_event(before, after)
        check_step(before, after, self.now, keeping=self.keeping, **allowed)
        assert operation is revisions.revise or after.shares == before.shares
        for name in allowed.get("asked", ()):
            self.not_before.pop(name, None)
        assert all(after.times.get(name, time) >= time for name, time in self.not_before.items())
        if operation not in (revisions.revise, table.PLACE, table.SLOT_CREDIT):
            assert all(
                after.times[name] == before.times[name] for name in before.placed - set(allowed.get("asked", ()))
            )
        return before, after

    def check_event(self, before, after):
        """The event lists each flight whose row differs."""

        def rows(day):
            fields = "slot", "slot_name", "slot_time", "reason", "earliest_entry_time"
            every = (*day.schedule["assignments"], *day.schedule["unassigned"])
            return {(row["flight"], *map(row.get, fields)) for row in every}

        (last,) = events.page(self.context, self.id, before.schedule["sequence"], 9).items
        assert {change.flight for change in last.changes} >= {name for name, *_ in rows(after) - rows(before)}

    def pick(self, data, cancelled=False):
        day = self.read()
        wanted = ("cancelled", "rerouted") if cancelled else (None, "waiting", "delayed", "released", "rerouted")
        names = [name for name in sorted([*day.seats, *day.reasons]) if day.reasons.get(name) in wanted]
        names = [name for name in names if when(day.flights[name]["entry_time"]) < day.end]
        return day, data.draw(st.sampled_from(names)) if names else "NONE"

    @rule(minutes=st.integers(1, 40))
    def time_passes(self, minutes):
        self.now = min(self.now + minutes * MINUTE, self.read().ends - MINUTE)
        check_alone(self.read(), self.now)

    @rule(data=st.data(), hold_slot=st.booleans())
    def cancel(self, data, hold_slot):
        _, name = self.pick(data)
        request = s.Cancellations(flights=[name], hold_slot=hold_slot)
        before, after = self.apply(table.CANCEL, request, accepted=name != "NONE", asked=[name])
        assert after.owned == before.owned or name in before.frozen(self.now)

    @rule(data=st.data())
    def reinstate(self, data):
        _, name = self.pick(data, cancelled=True)
        before, after = self.apply(
            table.REINSTATE, s.Reinstatements(flights=[name]), accepted=name != "NONE", asked=[name]
        )
        if not after.recovery:
            check_nobody_later(before, after)
        elif before.reasons.get(name) == "rerouted":
            assert name in after.times

    @rule(data=st.data(), hold_slot=st.booleans())
    def reroute(self, data, hold_slot):
        _, name = self.pick(data)
        before, after = self.apply(table.REROUTE, s.Reroutes(flights=[name], hold_slot=hold_slot), asked=[name])
        assert name == "NONE" or after.reasons[name] == "rerouted"
        assert after.times == {other: time for other, time in before.times.items() if other != name}

    @rule(data=st.data(), minutes=st.integers(-20, 40), keep_place=st.booleans())
    def delay(self, data, minutes, keep_place):
        day, name = self.pick(data)
        if name == "NONE":
            return
        ready = (day.times.get(name) or when(day.flights[name]["entry_time"])) + minutes * MINUTE
        request = s.Delays(flights=[s.Delay(flight=name, earliest_entry_time=ready)], keep_place=keep_place)
        (self.keeping.add if keep_place else self.keeping.discard)(name)
        own = {n for n, f in day.flights.items() if keep_place and f["carrier"] == day.flights[name]["carrier"]}
        before, after = self.apply(table.DELAY, request, accepted=True, asked={name, *own - day.frozen(self.now)})
        is_corrected = ready < day.ready[name]  # Those that moved up for the last report can go back.
        if not after.recovery:
            check_nobody_later(before, after, but=before.times if is_corrected else [name])
        elif name in before.times and day.flights[name]["max_delay_minutes"] is None:
            assert name in after.times
        assert (
            after.recovery
            or not before.owned - after.owned
            or name in before.frozen(self.now)
            or name not in before.times
        )

    @precondition(lambda self: self.recovery)
    @rule(data=st.data(), late=st.integers(0, 30), by_mistake=st.integers(60, 400))
    def mistype_and_correct(self, data, late, by_mistake):
        day, name = self.pick(data)
        if name not in day.times.keys() - day.placed or day.flights[name]["max_delay_minutes"] is not None:
            return
        self.keeping.discard(name)
        for minutes in (late + by_mistake, late):
            report = s.Delay(flight=name, earliest_entry_time=day.ready[name] + minutes * MINUTE)
            _, after = self.apply(table.DELAY, s.Delays(flights=[report]), accepted=True, asked=[name])
        check_put_back(day, after, name, self.now)

    @rule(data=st.data())
    def swap(self, data):
        day, name = self.pick(data)
        own = [
            n for n in day.seats if n != name != "NONE" and day.flights[n]["carrier"] == day.flights[name]["carrier"]
        ]
        if own:
            other = data.draw(st.sampled_from(own))
            moves = [
                s.Move(flight=a, slot=day.seats.get(b, {}).get("slot_name")) for a, b in ((name, other), (other, name))
            ]
            before, after = self.apply(
                table.SUBSTITUTE, s.Substitutions(moves=moves), asked={name, other} - day.frozen(self.now)
            )
            assert after.owned == before.owned or name not in before.times
            assert after is before or after.times[name] == before.times[other]

    @rule(data=st.data(), minutes=st.integers(1, 40))
    def slot_credit(self, data, minutes):
        day, name = self.pick(data)
        earliest = day.times.get(name, START) + minutes * MINUTE
        request = s.SlotCredit(flight=name, earliest_time=earliest, latest_time=earliest + 30 * MINUTE)
        before, after = self.apply(table.SLOT_CREDIT, request, asked={name} - day.frozen(self.now))
        check_nobody_later(before, after, but=[name])
        assert after is before or earliest <= after.times[name] <= request.latest_time
        assert after.recovery or after.owned == before.owned
        if after is not before:
            self.not_before[name] = earliest

    @rule(data=st.data(), slot=st.integers(1, 12))
    def place(self, data, slot):
        day, name = self.pick(data)
        before, after = self.apply(
            table.PLACE, s.Placement(flight=name, slot=slot, reason="Test"), asked={name} - day.frozen(self.now)
        )
        self.once_placed.add(name)  # If it cancels and comes back, it is no earlier than the manager put it.
        assert after is before or after.seats[name]["slot"] == slot

    @precondition(lambda self: self.read().schedule["open_slots"])
    @rule(data=st.data(), held=st.booleans())
    def hold(self, data, held):
        slot = data.draw(st.sampled_from(self.read().schedule["open_slots"]))["slot_name"]
        self.apply(table.HOLD, s.Holds(slots=[slot], held=held), accepted=True)

    @rule(data=st.data())
    def change_preferences(self, data):
        day, name = self.pick(data)
        if name != "NONE":
            unlisted = data.draw(st.sampled_from(["last", "decline"]))
            self.choosy.add(day.flights[name]["carrier"])
            wishes = s.Preferences(
                ranking=[name], unlisted=unlisted, trade=True, costs=[s.FlightCost(flight=name, weight=9)]
            )
            preferences.submit(
                self.context,
                self.id,
                day.flights[name]["carrier"],
                wishes.model_dump_json().encode(),
                s.RankingOptions(),
            )
            assert self.read().times == day.times

    @rule()
    def compress(self):
        before, after = self.apply(table.COMPRESS, s.Compression(), accepted=True)
        check_nobody_later(before, after)
        choosy = (name for name, flight in after.flights.items() if flight["carrier"] in self.choosy)
        check_no_long_wait_beside_empty_slots(after, self.now, but={*choosy, *self.not_before, *self.once_placed})
        assert all(slot in after.schedule["open_slots"] for slot in before.schedule["open_slots"] if slot["held"])

    @rule()
    def exchange(self):
        _, after = self.apply(exchanges.hold, s.Exchange(), accepted=True)
        audit = events.audit(self.context, self.id, after.schedule["sequence"]).model_dump_json()
        assert differences(json.loads(audit)) == ""

    def revise(self, asked=(), **fields):
        margin = timedelta(0) if fields.get("ground_stop") else MARGIN
        before, after = self.apply(revisions.revise, s.Revision(**fields), asked=asked, margin=margin)
        if after is not before:
            audit = events.audit(self.context, self.id, after.schedule["sequence"]).model_dump_json()
            assert differences(json.loads(audit)) == ""
        return before, after

    @rule(capacity=capacities, ground_stop=st.booleans())
    def change_capacity(self, capacity, ground_stop):
        self.revise(capacity=capacity, ground_stop=ground_stop)

    @rule(rate=rates, start=st.integers(0, 170), minutes=st.integers(1, 90))
    def change_a_stretch(self, rate, start, minutes):
        before, after = self.revise(rate=s.Rate(start=at(start), end=at(start + minutes), per_hour=rate))
        is_rise = all(new >= old for new, old in zip(after.room(), before.room(), strict=False))
        if (
            is_rise
            and not after.recovery
            and not any(flight["exempt"] for name, flight in before.flights.items() if name in before.reasons)
        ):
            assert after.times.items() >= before.times.items()

    @rule(minutes=st.sampled_from([-40, 30]))
    def move_the_end(self, minutes):
        if (end := self.read().end + minutes * MINUTE) > max(self.now, at(120)):
            self.revise(end=end)

    @rule(data=st.data())
    def add_flights(self, data):
        self.pop_ups += 1
        added = data.draw(flights(f"N{self.pop_ups}X", 1, 3))
        _, after = self.revise(new_flights=added)
        for flight in added:
            if flight.exempt and flight.entry_time < after.end:
                assert after.times[flight.id] == flight.entry_time

    @rule(data=st.data(), minutes=st.integers(0, 30), carrier=st.sampled_from("AD"))
    def correct_a_flight(self, data, minutes, carrier):
        day, name = self.pick(data)
        if name != "NONE":
            change = s.FlightChange(
                id=name, carrier=carrier, entry_time=when(day.flights[name]["entry_time"]) + minutes * MINUTE
            )
            own = {n for n, flight in day.flights.items() if flight["carrier"] == carrier} - day.frozen(self.now)
            self.revise(asked={name, *own}, changed_flights=[change])

    @rule(data=st.data())
    def exempt_a_flight(self, data):
        day, name = self.pick(data)
        if name in day.times and not day.flights[name]["exempt"]:
            _, after = self.revise(asked=[name], changed_flights=[s.FlightChange(id=name, exempt=True)])
            assert after.times[name] == min(day.times[name], max(day.ready[name], self.now + day.en_route(name)))


class LiveDayWithRecovery(LiveDay):
    recovery = 7

    @rule(rate=st.sampled_from([3, 7.5, 90]))
    def change_the_recovery(self, rate):
        self.revise(recovery_per_hour=rate)


TestLiveDay, TestLiveDayWithRecovery = LiveDay.TestCase, LiveDayWithRecovery.TestCase
TestLiveDay.settings = TestLiveDayWithRecovery.settings = settings(
    max_examples=40, stateful_step_count=25, phases=[Phase.generate]
)  # Shrinking a day takes minutes.
