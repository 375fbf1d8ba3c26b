"""Random days of three overlapping members with the clock running, checked from the replies alone."""

import os
from collections import Counter
from contextlib import closing, suppress
from dataclasses import replace

from hypothesis import Phase, given, settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, precondition, rule

from fairslot import schemas as s
from fairslot.core.errors import ConflictError
from fairslot.service.live import exchanges, operations, revisions
from fairslot.service.live import fca_operations as table
from fairslot.service.networks import standing, updates
from fairslot.service.subjects import fcas
from tests.service.networks.linked import MARGIN, MINUTE, Linked, follow, three_members
from tests.support import at, check_cache

picks = st.integers(0, 1000)
QUARTER = 15 * MINUTE


class NetworkDay(RuleBasedStateMachine):
    def __init__(self):
        super().__init__()
        self.day, self.issued, self.copy, self.read = Linked(), [], {}, 0

    def teardown(self):
        try:
            for fca_id in self.issued:
                assert not (faults := self.day.faults_of_its_export(fca_id)), faults
        finally:
            self.day.close()

    @initialize(
        seed=picks, order=st.permutations(range(3)), at_once=st.integers(1, 3), now=st.sampled_from([-200, -90])
    )
    def begin(self, seed, order, at_once, now):
        members = three_members(seed)
        self.drafts, self.day.now = [self.day.create(members[n]) for n in order], at(now)
        self.flights = {f.id: f for fca in members for f in fca.flights}
        self.legs = {f"{f.id}.EWR.{f.departure_time:%Y%m%dT%H%M}": f for f in self.flights.values()}
        self.ready, self.left, self.cancelled = {}, {}, set()
        for carrier in ("AA", "BB"):
            standing.put(self.day.context, "NAS", carrier, s.StandingPreferences(trade=True))
        for _ in range(at_once):
            self.issue("rbs")

    def live(self):
        stored = (fcas.read(self.day.context, fca_id) for fca_id in self.issued)
        return [fca for fca in stored if self.day.now < fca.live_until]

    def member(self, pick):
        return (live := self.live()) and live[pick % len(live)]

    def leg(self, pick):
        return sorted(self.legs)[pick % len(self.legs)]

    # What happens

    @rule(minutes=st.sampled_from([5, 15, 30]))
    def time_passes(self, minutes):
        self.day.now += minutes * MINUTE

    @precondition(lambda self: self.drafts and self.day.now < at(30))
    @rule(allocator=st.sampled_from(["rbs", "flex-draft"]))
    def issue(self, allocator):
        self.issued.append(self.drafts.pop())
        reply = self.day.issue(self.issued[-1], allocator)
        self.check()
        assert all(self.copy[a.leg].controlled_departure_time == a.controlled_departure_time for a in reply.assignments)

    def report(self, rows):
        """A dry run must foretell just what the update does."""
        dry = updates.apply(replace(self.day.context, dry_run=True), "NAS", s.Updates(flights=rows))
        assert self.day.update(*rows) == dry.results
        assert not [result for result in dry.results if result.fault]
        assert [(e.fca, len(e.changes)) for e in self.day.feed(self.read) if e.changes] == [
            (effect.fca, len(effect.changes)) for effect in dry.effects if not effect.by_compression
        ]
        for echo in (result for result in dry.results if result.warning):
            self.ready.pop(echo.leg, None)
        self.check(news={row["leg"] for row in rows})

    @rule(
        named=st.dictionaries(picks.map(lambda n: n % 36), st.sampled_from([0, 4, 12, 40, 130]), min_size=1, max_size=3)
    )
    def report_delays(self, named):
        late = {self.leg(pick): self.legs[self.leg(pick)].departure_time + m * MINUTE for pick, m in named.items()}
        self.ready |= late
        self.report([{"leg": leg, "earliest_departure_time": time} for leg, time in late.items()])

    @rule(pick=picks)
    def cancel_or_reinstate(self, pick):
        leg = self.leg(pick % 9)
        self.cancelled ^= {leg}
        self.left.pop(leg, None)
        self.report([{"leg": leg, "cancelled": leg in self.cancelled, "actual_departure_time": None}])

    @rule(pick=picks, off=st.sampled_from([-20, -3, 0, 4, 25]))
    def report_a_departure(self, pick, off):
        times = {leg: row.controlled_departure_time for leg, row in self.copy.items() if leg not in self.left}
        due = [(leg, time + off * MINUTE) for leg, time in sorted(times.items()) if time]
        if gone := [(leg, time) for leg, time in due if self.day.now - QUARTER <= time <= self.day.now]:
            leg, self.left[leg] = gone[pick % len(gone)]
            self.report([{"leg": leg, "actual_departure_time": self.left[leg]}])

    @rule(pick=picks, which=picks, minutes=st.sampled_from([10, 50]))
    def report_a_delay_to_one_member(self, pick, which, minutes):
        if (fca := self.member(pick)) and (seats := self.day.schedule(fca.id).assignments):
            seat = seats[which % len(seats)]
            report = s.Delay(flight=seat.flight, earliest_entry_time=seat.entry_time + minutes * MINUTE)
            operations.apply(table.DELAY, self.day.context, fca.id, s.Delays(flights=[report]))
            self.ready[seat.leg] = self.legs[seat.leg].departure_time + minutes * MINUTE
            self.check(news={seat.leg})

    @rule(pick=picks, which=picks)
    def go_around_one_member(self, pick, which):
        if (fca := self.member(pick)) and (seats := self.day.schedule(fca.id).assignments):
            seat = seats[which % len(seats)]
            operations.apply(table.REROUTE, self.day.context, fca.id, s.Reroutes(flights=[seat.flight]))
            self.check(news={seat.leg})

    @rule(pick=picks, per_hour=st.sampled_from([0, 0, 4, 20]), after=st.integers(0, 90), stop=st.booleans())
    def change_a_rate(self, pick, per_hour, after, stop):
        if (fca := self.member(pick)) and (start := max(fca.start, self.day.now) + after * MINUTE) < fca.end:
            rate = s.Rate(start=start, end=start + 40 * MINUTE, per_hour=per_hour)
            revisions.revise(self.day.context, fca.id, s.Revision(rate=rate, ground_stop=stop, lift_stop=False))
            self.check(is_stopped=stop)

    @rule(pick=picks, minutes=st.sampled_from([-50, -20, 30]))
    def move_an_end(self, pick, minutes):
        if (fca := self.member(pick)) and (end := fca.end + minutes * MINUTE) > max(fca.start, self.day.now):
            revisions.revise(self.day.context, fca.id, s.Revision(end=end))
            self.check(is_ending=True)

    @rule(pick=picks)
    def compress(self, pick):
        if fca := self.member(pick):
            operations.apply(table.COMPRESS, self.day.context, fca.id, s.Compression())
            self.check()

    @rule(pick=picks)
    def exchange(self, pick):
        if fca := self.member(pick):
            exchanges.hold(self.day.context, fca.id, s.Exchange())
            self.check()

    # What must hold

    def check(self, *, news=(), is_stopped=False, is_ending=False):
        before, events = self.copy, self.day.feed(self.read)
        self.copy, self.read = follow(before, events), self.read + len(events)
        assert self.copy == self.day.table()

        live = {fca.id: (fca, self.day.schedule(fca.id)) for fca in self.live()}
        for fca, schedule in live.values():
            self.check_one_time(fca, schedule)
            self.check_closures(fca, schedule, before)
            self.check_rate(fca, schedule)
            check_cache(self.day.context, fca.id)
        for leg, row in self.copy.items():
            if any(visit.fca in live for visit in row.fcas):
                self.check_that_it_can_make_it(leg, row)
            if leg in before and leg not in news:
                self.check_frozen(before[leg], row, is_stopped=is_stopped, is_ending=is_ending)

    def check_one_time(self, fca, schedule):
        for row in (*schedule.assignments, *schedule.unassigned):
            leg = self.copy[row.leg]
            if row.controlled_departure_time:
                assert row.controlled_departure_time == leg.controlled_departure_time, (fca.name, row, leg)
                assert (row.controlled_by or fca.id) == leg.controlled_by
                assert bool(row.why_controlled) == bool(row.controlled_by)
            (visit,) = (visit for visit in leg.fcas if visit.fca == fca.id)
            assert visit.slot_name == getattr(row, "slot_name", None)

    def check_that_it_can_make_it(self, leg, row):
        time = row.controlled_departure_time
        assert (row.status == "cancelled") == (leg in self.cancelled), row
        if time and leg in self.left:
            assert row.actual_departure_time == self.left[leg], row
        elif time:
            assert time >= self.ready.get(leg, row.departure_time), row

    def check_frozen(self, before, after, *, is_stopped, is_ending):
        had, has, now = before.controlled_departure_time, after.controlled_departure_time, self.day.now
        if had and had <= now + MARGIN and not (is_stopped and had > now and before.leg not in self.left):
            assert has == had or (is_ending and has is None), (now, before, after)

    def entries(self, fca, schedule):
        en_route = {flight.id: flight.entry_time - flight.departure_time for flight in fca.flights}
        departures = (
            (seat, seat.actual_departure_time or seat.controlled_departure_time) for seat in schedule.assignments
        )
        return [(seat, departure + en_route[seat.flight]) for seat, departure in departures]

    def rate_at(self, fca, time):
        if time >= fca.end:
            return fca.recovery_per_hour
        periods = fca.capacity.periods or [s.Period(start=fca.start, per_hour=fca.capacity.per_hour)]
        return next((period.per_hour for period in reversed(periods) if period.start <= time), 1000)

    def check_closures(self, fca, schedule, before):
        for seat, entry in self.entries(fca, schedule):
            if seat.controlled_departure_time > self.day.now + MARGIN:
                assert self.rate_at(fca, entry) > 0, (fca.name, self.day.now, seat, before.get(seat.leg))

    def check_rate(self, fca, schedule):
        """The flights that it may move keep its rate. Any quarter hour with clearly too many flights is reported."""
        entries = self.entries(fca, schedule)
        own = [entry for seat, entry in entries if not seat.controlled_by and not seat.frozen]
        for first in own:
            allowed = sum(self.rate_at(fca, first + n * MINUTE) for n in range(60)) / 60
            assert sum(first <= entry < first + 4 * QUARTER for entry in own) <= allowed + 2, (fca.name, first)

        reported = {quarter.start: quarter.flights for quarter in schedule.overload}
        for quarter, flights in Counter((entry - fca.start) // QUARTER for _, entry in entries).items():
            start = fca.start + quarter * QUARTER
            if flights > sum(self.rate_at(fca, start + n * MINUTE) for n in range(15)) / 60 + 2:
                assert reported.get(start) == flights, (fca.name, start, flights, schedule.overload)


def test_a_flight_that_a_closure_has_rerouted_does_not_come_back_into_it():
    day = NetworkDay()
    day.begin(now=-200, order=[1, 0, 2], at_once=3, seed=358)
    day.change_a_rate(after=36, per_hour=0, pick=1, stop=False)
    for per_hour in (4, 20, 0):
        day.change_a_rate(after=72, per_hour=per_hour, pick=2, stop=False)
    assert any(visit.status == "rerouted" for row in day.copy.values() for visit in row.fcas)
    day.teardown()


def test_a_guest_that_is_taken_over_does_not_keep_a_slot_in_closed_time():
    day = NetworkDay()
    day.begin(order=[0, 2, 1], seed=35, now=-90, at_once=3)
    day.change_a_rate(after=15, per_hour=0, pick=0, stop=False)
    assert day.copy["AA5.EWR.20310131T2305"].controlled_by == "FAR-NAS"
    day.teardown()


TestNetworkDay = NetworkDay.TestCase
TestNetworkDay.settings = settings(
    max_examples=int(os.environ.get("DAYS", "25")), stateful_step_count=25, phases=[Phase.generate]
)


@settings(max_examples=8, phases=[Phase.generate])
@given(seed=picks, steps=st.lists(st.tuples(st.integers(0, 4), picks), min_size=8, max_size=14))
def test_a_member_that_shares_no_leg_behaves_as_it_would_alone(seed, steps):
    def play(network):
        near, far, _ = three_members(seed, network=network)
        far.flights = [flight.model_copy(update={"id": f"{flight.id}99"}) for flight in far.flights]
        with closing(Linked()) as day:
            for fca in (far, near):
                day.issue(fca_id := day.create(fca), "flex-draft")
            for kind, pick in steps:
                day.now += 20 * MINUTE
                flight = near.flights[pick % len(near.flights)]
                late = s.Delay(flight=flight.id, earliest_entry_time=flight.entry_time + pick % 70 * MINUTE)
                operation, body = [
                    (table.CANCEL, s.Cancellations(flights=[flight.id])),
                    (table.REINSTATE, s.Reinstatements(flights=[flight.id])),
                    (table.DELAY, s.Delays(flights=[late])),
                    (table.COMPRESS, s.Compression()),
                    (None, s.Revision(rate=s.Rate(start=at(60), per_hour=pick % 9))),
                ][kind]
                with suppress(ConflictError, ValueError):
                    if operation:
                        operations.apply(operation, day.context, fca_id, body)
                    else:
                        revisions.revise(day.context, fca_id, body)
                yield day.schedule(fca_id).model_dump(exclude={"id", "inputs_digest"})

    for in_a_network, alone in zip(play("NAS"), list(play(None)), strict=True):
        assert in_a_network == alone
