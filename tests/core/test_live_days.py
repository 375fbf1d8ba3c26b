"""Random days that cross midnight at the end of a month."""

from collections import Counter
from contextlib import suppress
from datetime import timedelta

from hypothesis import settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, invariant, precondition, rule

from fairslot.core import ALLOCATORS, Capacity, Fca, Flight, InvalidInputError, Period, live, slot_times
from fairslot.core.errors import ConflictError
from fairslot.core.lottery import Lottery
from tests.core.cases import preferences_for
from tests.core.test_live_rules import MARGIN, holdings, issue, times
from tests.support import START, at

rates = st.sampled_from([4, 2, 7, 0, 1.5, 11, 75])
capacities = st.one_of(
    rates.map(Capacity),
    st.tuples(rates, st.integers(1, 170), rates).map(
        lambda t: Capacity(periods=[Period(START, t[0]), Period(at(t[1]), t[2])])
    ),
    st.lists(st.integers(0, 179).map(at), max_size=12).map(lambda slots: Capacity(slots=slots)),
)


@st.composite
def flights(draw, prefix, least, most):
    found = []
    for number in range(draw(st.integers(least, most))):
        entry, en_route = at(draw(st.integers(0, 200))), draw(st.sampled_from([None, 20, 90]))
        departure = en_route and entry - timedelta(minutes=en_route)
        exempt = draw(st.integers(0, 12)) == 12
        found.append(
            Flight(f"{prefix}{number}", draw(st.sampled_from("ABC")), entry, None, None, departure, exempt=exempt)
        )
    return found


def hour(time):
    return (time - START) // timedelta(hours=1)


def rate(fca, time):
    """None under a list of slots."""
    periods = fca.capacity.periods or [Period(START, fca.capacity.per_hour)]
    return [period.per_hour for period in periods if period.start <= time][-1]


class Day(RuleBasedStateMachine):
    @initialize(
        data=st.data(), capacity=capacities, listed=flights("F", 8, 22), allocator=st.sampled_from([*ALLOCATORS])
    )
    def draw(self, data, capacity, listed, allocator):
        fca = Fca(START, at(180), capacity, listed)
        self.now, self.issued_slots = at(data.draw(st.sampled_from([-200, -100, -40]))), slot_times(fca)
        self.preferences = data.draw(preferences_for(fca, self.issued_slots))
        self.schedule = issue(fca, self.preferences, allocator, self.now)
        self.drawn = set(self.schedule.flights)
        self.frozen, self.reported, self.revisions = {}, {}, 0
        self.freeze()

    def freeze(self):
        """The model's own record of the flights that may never move again."""
        for name, time in times(self.schedule).items():
            flight = self.schedule.flights[name]
            if time - (flight.entry_time - (flight.departure_time or flight.entry_time)) <= self.now + MARGIN:
                self.frozen.setdefault(name, time)

    def apply(self, operation, *arguments, **options):
        """The schedules before and after, which are the same if the operation was refused."""
        before = self.schedule
        with suppress(ConflictError, InvalidInputError):
            self.schedule = operation(before, *arguments, **options)
        return before, self.schedule

    def accepts(self, name, time):
        flight = self.schedule.flights[name]
        wishes = self.preferences.get(flight.carrier)
        if wishes is None or wishes.unlisted == "last" or name not in self.drawn:
            return True
        return any(
            (first is None or self.issued_slots[first - 1] <= time <= self.issued_slots[last - 1])
            and (most is None or time - flight.entry_time <= timedelta(minutes=most))
            for listed, first, last, most in wishes.ranking
            if listed == name
        )

    def is_fixed(self, name):
        return name in self.frozen or self.schedule.flights[name].exempt

    def could_take(self, flight, time):
        departure = time - (flight.entry_time - (flight.departure_time or flight.entry_time))
        is_free = not flight.exempt and flight.id not in {*self.frozen, *self.schedule.cancelled}
        ready = max(flight.entry_time, self.reported.get(flight.id, START))
        return is_free and ready <= time and departure >= self.now + MARGIN and self.accepts(flight.id, time)

    def exempt_flight_waits_for(self, time):
        placed = {*self.schedule.seats, *self.schedule.cancelled}
        waiting = (flight for name, flight in self.schedule.flights.items() if flight.exempt and name not in placed)
        return any(max(flight.entry_time, self.now) <= time for flight in waiting)

    def pick(self, data):
        return self.schedule.flights[data.draw(st.sampled_from(sorted(self.schedule.flights)))]

    has_flights = precondition(lambda self: self.schedule.flights)

    @rule(minutes=st.integers(1, 40))
    def time_passes(self, minutes):
        self.now += timedelta(minutes=minutes)
        self.freeze()

    @has_flights
    @rule(data=st.data(), hold_slot=st.booleans())
    def cancel(self, data, hold_slot):
        flight = self.pick(data)
        before, after = self.apply(live.cancel, [flight.id], self.now, hold_slot=hold_slot)
        lost = Counter({flight.carrier: len(after.withdrawn - before.withdrawn)})
        assert (holdings(after) + lost, after.shares) == (holdings(before), before.shares)
        assert flight.exempt or not lost.total()
        if not flight.exempt and flight.id not in self.frozen:
            assert flight.id in after.cancelled

    @has_flights
    @rule(data=st.data(), minutes=st.integers(0, 60))
    def delay(self, data, minutes):
        flight = self.pick(data)
        earliest = flight.entry_time + timedelta(minutes=minutes)
        before, after = self.apply(live.delay, [(flight.id, earliest)], self.now)
        assert (holdings(after), after.shares) == (holdings(before), before.shares)
        if after is not before:
            self.reported[flight.id] = earliest

    @has_flights
    @rule(data=st.data())
    def substitute(self, data):
        flight, seats = self.pick(data), self.schedule.seats
        own = {seat.slot: name for name, seat in seats.items() if self.schedule.flights[name].carrier == flight.carrier}
        slot = data.draw(st.sampled_from(sorted({0, *own, *self.schedule.owners})))
        moves = {own[slot]: seats[flight.id].slot + 1 if flight.id in seats else None} if slot in own else {}
        before, after = self.apply(live.substitute, list((moves | {flight.id: slot + 1}).items()), self.now)
        assert holdings(after) == holdings(before)
        assert after is before or after.seats[flight.id].slot == slot
        self.freeze()

    @rule()
    def compress(self):
        before, after = self.apply(live.compress, self.now)
        old, new = times(before), times(after)
        assert all(new[name] <= time for name, time in old.items())
        for name, time in new.items() - old.items():
            assert self.could_take(after.flights[name], time) or (after.flights[name].exempt and name not in old)
        assert all(after.owners[slot] == before.owners[slot] for slot in before.held)
        for slot in set(after.free_slots()) - after.held:
            time = after.times[slot]
            later = [flight for flight in after.flights.values() if flight.id not in new or new[flight.id] > time]
            assert not any(self.could_take(flight, time) for flight in later)
            assert not self.exempt_flight_waits_for(time)
        self.freeze()

    def revise(self, revision):
        self.revisions += 1
        before = self.schedule
        self.schedule = after = live.revise(before, revision, self.now, Lottery(str(self.revisions)))
        old, new = times(before), times(after)
        for name, time in new.items():
            flight = after.flights[name]
            assert time == old.get(name) or flight.exempt or self.could_take(flight, time)
        assert all(new[name] == time for name, time in old.items() if before.flights[name].exempt)
        unowned = set(after.free_slots()) - after.owners.keys()
        assert not any(self.exempt_flight_waits_for(after.times[slot]) for slot in unowned)
        return old, new

    @rule(capacity=capacities)
    def change_capacity(self, capacity):
        before = self.schedule
        old, new = self.revise(live.Revision(capacity))
        was, is_now = before.fca, self.schedule.fca
        listed = capacity != was.capacity and (was.capacity.slots, capacity.slots) != (None, None)
        minutes = [time for time in map(at, range(1000)) if self.now <= time < was.end]
        changed = {hour(time) for time in minutes if listed or rate(was, time) != rate(is_now, time)}

        def fell(time):
            return hour(time) in changed and (listed or rate(is_now, time) < rate(was, time))

        assert all(new[name] == time for name, time in old.items() if not fell(time))
        fixed = [time for name, time in old.items() if fell(time) and self.is_fixed(name)]
        held = [*old.values(), *(before.times[slot] for slot in before.owners)]
        staying = Counter(map(hour, fixed + [time for time in held if not fell(time)]))
        room, slots = Counter(map(hour, slot_times(is_now))), Counter(map(hour, self.schedule.times))
        assert all(slots[number] == max(room[number], staying[number]) for number in changed)
        untouched = [time for time in before.standing_times() if hour(time) not in changed]
        assert [time for time in self.schedule.times if hour(time) not in changed] == untouched
        self.freeze()

    @rule(data=st.data(), minutes=st.sampled_from([0, 30]))
    def extend_and_add_flights(self, data, minutes):
        added = data.draw(flights(f"N{self.revisions}X", 0, 3))
        old, new = self.revise(live.Revision(None, self.schedule.fca.end + timedelta(minutes=minutes), added))
        assert new.items() >= old.items()
        self.freeze()

    @invariant()
    def no_slot_is_used_twice(self):
        slots = [seat.slot for seat in self.schedule.seats.values()] + list(self.schedule.owners)
        assert len(slots) == len(set(slots))
        assert set(slots) <= set(range(len(self.schedule.times)))
        assert self.schedule.held <= self.schedule.owners.keys()
        assert list(self.schedule.times) == sorted(self.schedule.times)

    @invariant()
    def no_flight_is_early_or_flies_cancelled(self):
        for name, time in times(self.schedule).items():
            assert time >= max(self.schedule.flights[name].entry_time, self.reported.get(name, START))
            assert name not in self.schedule.cancelled

    @invariant()
    def only_a_fixed_flight_is_in_a_closure(self):
        closed = [name for name, time in times(self.schedule).items() if rate(self.schedule.fca, time) == 0]
        assert all(map(self.is_fixed, closed))

    @invariant()
    def no_frozen_flight_has_moved(self):
        assert times(self.schedule).items() >= self.frozen.items()


TestDay = Day.TestCase
TestDay.settings = settings(max_examples=150, stateful_step_count=25)
