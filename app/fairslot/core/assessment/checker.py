"""Lists the rules that an allocation breaks. It works from the inputs and shares no step with an allocator.

It checks that no slot or flight is used twice, that nobody is early, that refusals are honoured, that no wanted slot is
empty, and that shares are kept. The property tests run it on every allocator, and library users can too.
"""

from collections import Counter
from collections.abc import Iterator, Mapping
from datetime import datetime, timedelta
from fractions import Fraction
from math import ceil, floor

from ..allocation import Allocation, Assignment
from ..engine import follow_exchange, prepare
from ..errors import Breach
from ..model import Choice, Clock, Fca, Flight, FlightCost, Preferences, code
from ..preferences.delay_cost import DEFAULT_MAX_DELAY_MINUTES
from ..preferences.renumber import renumber
from ..shares.report import fair_shares

_IGNORE_REFUSALS = {"rbs", "pra"}
_KEEP_QUOTAS = {"fair-draft", "flex-draft", "fair-optimal"}
_KEEP_SHARES = {"pbpra", "m-pbpra", *_KEEP_QUOTAS}
_NEARLY = 1e-6


def check(
    fca: Fca, preferences: Mapping[str, Preferences], allocation: Allocation, clock: Clock | None = None
) -> list[Breach]:
    """Every breach of the rules that the allocation's allocator promises to keep. `clock` is that of the draw.

    After an exchange, the promises are those of the exchange, against what the allocator gave.
    """
    rules = _Rules(fca, preferences, allocation, clock)
    if allocation.options.exchange:
        slots = {seat.flight.id: seat.slot for seat in allocation.assignments}
        problem = prepare(fca, preferences, clock)
        found = list(rules.feasibility())
        return found or follow_exchange(problem, allocation.seed, allocation.options, slots)[1]
    return list(rules.feasibility()) or [*rules.refusals(), *rules.waste(), *rules.shares(), *rules.answers()]


class _Rules:
    def __init__(
        self, fca: Fca, preferences: Mapping[str, Preferences], allocation: Allocation, clock: Clock | None
    ) -> None:
        self.fca, self.allocation, self.options = fca, allocation, allocation.options
        self.problem = prepare(fca, None, clock)  # For the slots and flights as the clock leaves them.
        self.flights = {code(flight.id): flight for flight in self.problem.flights}
        self.frozen = {
            key for key, flight in self.flights.items() if clock and clock.freezes(flight, flight.entry_time)
        }
        self.window = len(self.problem.slot_times)
        self.times = [*self.problem.slot_times, *self._recovery_times(len(allocation.recovery_times))]
        self.rationed = [seat for seat in allocation.assignments if not seat.flight.exempt and seat.slot <= self.window]
        self.private = {code(cost.flight): cost for wishes in preferences.values() for cost in wishes.costs}
        self.limited = {code(c.flight) for wishes in preferences.values() for c in wishes.ranking if not c.is_plain}
        self.decliners: set[str] = set()
        self.listed: dict[str, list[Choice]] = {}
        for carrier, wishes in preferences.items():
            if wishes.unlisted == "decline" and self.options.allocator not in _IGNORE_REFUSALS:
                self.decliners.add(code(carrier))
                for choice in renumber(wishes, self.problem.grid, self.problem.slot_times).ranking:
                    self.listed.setdefault(code(choice.flight), []).append(self._as_read(choice))

    def _recovery_times(self, count: int) -> list[datetime]:
        if not self.fca.recovery_per_hour:
            return []
        spacing = 60 / Fraction(str(self.fca.recovery_per_hour))
        return [self.fca.end + timedelta(minutes=floor(number * spacing)) for number in range(count)]

    def _longest(self, flight: Flight) -> float | None:
        """A flight's longest delay in minutes. With recovery slots, only one that was stated counts."""
        private = self.private.get(code(flight.id), FlightCost(flight.id))
        limits = [private.max_delay_minutes, flight.max_delay_minutes]
        if not self.fca.recovery_per_hour:
            limits = [private.curve[-1].delay_minutes if private.curve else None, *limits, DEFAULT_MAX_DELAY_MINUTES]
        return next((limit for limit in limits if limit is not None), None)

    def _as_read(self, choice: Choice) -> Choice:
        """Under `flex-draft` a plain entry stops at its flight's longest delay."""
        flight = self.flights.get(code(choice.flight))
        if self.options.allocator != "flex-draft" or not choice.is_plain or flight is None:
            return choice
        return choice._replace(max_delay_minutes=self._longest(flight))

    def is_past_longest(self, flight: Flight, time: datetime) -> bool:
        longest = self._longest(flight)
        return longest is not None and time - flight.entry_time > timedelta(minutes=longest)

    def accepts(self, flight: Flight, slot: int) -> bool:
        delay = self.times[slot - 1] - flight.entry_time
        if delay < timedelta(0):
            return False
        return code(flight.carrier) not in self.decliners or any(
            (first or 1) <= slot <= (slot if last is None else last)
            and (most is None or delay <= timedelta(minutes=most))
            for _, first, last, most in self.listed.get(code(flight.id), ())
        )

    def feasibility(self) -> Iterator[Breach]:
        seats, allocation = self.allocation.assignments, self.allocation
        slots = Counter([seat.slot for seat in seats] + [unused.slot for unused in allocation.unused_slots])
        for slot in sorted(slots.keys() | range(1, len(self.times) + 1)):
            if slots[slot] != (1 <= slot <= len(self.times)):
                yield Breach("slot_once", f"Slot {slot} appears {slots[slot]} times among {len(self.times)}.")

        named = [seat.flight for seat in seats] + [left.flight for left in allocation.unassigned]
        flights = Counter(code(flight.id) for flight in named)
        for key in sorted(flights.keys() | self.flights.keys()):
            if key not in self.flights:
                yield Breach("flight_once", f"{key} is not a flight that the FCA captures.")
            elif flights[key] != 1:
                yield Breach("flight_once", f"{key} appears {flights[key]} times.")

        for seat in seats:
            yield from self._timing(seat)

    def _timing(self, seat: Assignment) -> Iterator[Breach]:
        flight = self.flights.get(code(seat.flight.id))
        if flight and 1 <= seat.slot <= len(self.times):
            if seat.slot_time != self.times[seat.slot - 1]:
                yield Breach("slot_time", f"Slot {seat.slot} is not at {seat.slot_time}.")
            if self.times[seat.slot - 1] < flight.entry_time:
                yield Breach("not_early", f"{flight.id} holds slot {seat.slot}, before its entry time.")
            if code(flight.id) in self.frozen and seat.slot_time != flight.entry_time:
                yield Breach("frozen", f"{flight.id} has departed, or is about to, and was given another time.")

    def refusals(self) -> Iterator[Breach]:
        for seat in self.rationed:
            if not self.accepts(seat.flight, seat.slot):
                yield Breach("refusals", f"{seat.flight.id} holds slot {seat.slot}, which its carrier refused.")

    def waste(self) -> Iterator[Breach]:
        waiting = [left.flight for left in self.allocation.unassigned]
        waiting += [seat.flight for seat in self.allocation.assignments if seat.slot > self.window]

        def would_take(flight: Flight, slot: int) -> bool:
            goes_around = self.fca.recovery_per_hour and self.is_past_longest(flight, self.times[slot - 1])
            return self.accepts(flight, slot) and not goes_around

        for slot, _ in self.allocation.unused_slots if self.options.fill_unused else ():
            if flight := next((flight for flight in waiting if would_take(flight, slot)), None):
                yield Breach("no_waste", f"Slot {slot} is empty while {flight.id} would take it.")

    def answers(self) -> Iterator[Breach]:
        """With recovery slots, a flight goes around only by its stated longest delay, and waits no longer."""
        if not self.fca.recovery_per_hour:
            return
        next_slot = self._recovery_times(len(self.allocation.recovery_times) + 1)[-1]
        for flight, _ in self.allocation.unassigned:
            if flight.exempt or not self.is_past_longest(flight, next_slot):
                yield Breach("answer", f"{flight.id} has no slot, though it would take the one at {next_slot}.")
        for flight, _, time, *_ in self.allocation.assignments:
            if not flight.exempt and code(flight.id) not in self.limited and self.is_past_longest(flight, time):
                yield Breach("longest_delay", f"{flight.id} waits past its longest delay, and should be rerouted.")

    def shares(self) -> Iterator[Breach]:
        if self.options.allocator not in _KEEP_SHARES:
            return
        fair = fair_shares(self.problem)
        shares = {row.carrier: row.fair_share for row in fair.carriers}
        if self.options.shares is not None:
            shares = dict.fromkeys(shares, 0.0) | {code(c): share for c, share in self.options.shares.items()}

        drawn = Counter(code(seat.flight.carrier) for seat in self.rationed if seat.phase != "leftover")
        if self.options.allocator == "flex-draft" and any(flight.exempt for flight in self.flights.values()):
            yield from self._quotas(drawn)
            return

        gave_slots_up = bool(self.fca.recovery_per_hour and self.allocation.unassigned)
        complete = drawn.total() == fair.usable_slots and self.options.shares is None and not self.decliners
        for carrier, share in shares.items():
            if drawn[carrier] > ceil(share + _NEARLY if share % 1 else share):
                yield Breach("ceiling", f"{carrier} drew {drawn[carrier]} slots on a share of {share:.3f}.")
            promised = complete or (self.options.allocator in _KEEP_QUOTAS and carrier not in self.decliners)
            if promised and not gave_slots_up and drawn[carrier] < floor(share - _NEARLY if share % 1 else share):
                yield Breach("floor", f"{carrier} drew {drawn[carrier]} slots on a share of {share:.3f}.")

    def _quotas(self, drawn: Counter[str]) -> Iterator[Breach]:
        """Where exempt flights use up shares, a quota is the only promise."""
        for row in self.allocation.carriers:
            if drawn[row.carrier] > (row.quota or 0):
                yield Breach("ceiling", f"{row.carrier} drew {drawn[row.carrier]} slots on a quota of {row.quota}.")
