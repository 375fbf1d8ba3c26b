"""Lists the promises that an exchange breaks, from the schedules before and after it.

It shares only the `LiveFca` itself with the exchange. It decides who may move, prices delay and works out each
carrier's floor by its own code. Costs are compared to within a cent, or a ten-millionth of the carrier's dearest
choice.
"""

from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from datetime import datetime, timedelta
from math import inf
from typing import TYPE_CHECKING

from ..errors import Breach
from ..live.schedule import LiveFca, Slot
from ..model import Choice, Flight, FlightCost, Preferences, code
from ..preferences.delay_cost import STEP_MINUTES
from .terms import Terms

if TYPE_CHECKING:
    import numpy as np

    Array = np.typing.NDArray[np.float64]

_CENT, _RELATIVE, _ROUNDING = 0.01, 1e-7, 1e-12


def breaches(before: LiveFca, after: LiveFca, terms: Terms) -> list[Breach]:
    """Every promise that the change from `before` to `after` breaks."""
    if found := list(_of_the_slots(before, after)):
        return found
    carriers: dict[str, list[Flight]] = {}
    for flight in before.flights.values():
        carriers.setdefault(code(flight.carrier), []).append(flight)
    for carrier, flights in carriers.items():
        found += _Carrier(before, after, terms, carrier, flights).breaches()
    return found


def _of_the_slots(before: LiveFca, after: LiveFca) -> Iterator[Breach]:
    """Check that only the holders of slots have changed. Recovery slots that nobody needs may go."""

    def the_rest(schedule: LiveFca) -> LiveFca:
        line = replace(schedule, slots=(), drawn_times={}, places={}, followed={}, behind={})
        return replace(line, traded=frozenset(), trades={}, trade_gains={}, baseline=None, baseline_since=None)

    if the_rest(after) != the_rest(before):
        yield Breach("only_slots", "Something other than the slots was changed.")
    kept = len(after.times)
    if after.times != before.times[:kept] or any(time < before.fca.end for time in before.times[kept:]):
        yield Breach("only_slots", "The slots' times were changed.")

    for name, count in Counter(slot.flight for slot in after.slots if slot.flight).items():
        if count > 1 or name not in before.flights:
            yield Breach("flight_once", f"{name} holds {count} slots, or is not a flight of the FCA.")
        elif after.slots[after.slot_of[name]].carrier != code(before.flights[name].carrier):
            yield Breach("flight_once", f"{name} is in another carrier's slot.")

    left = {name: before.times[n] for name, n in before.slot_of.items() if before.times[n] != after.time_of(name)}
    soonest = {name: min(time, before.drawn_times.get(name, time)) for name, time in left.items()}
    if after.drawn_times != {**before.drawn_times, **soonest}:
        yield Breach("limit", "The times from which the trade limits count were changed.")


class _Carrier:
    """One carrier's promises. Times are POSIX seconds."""

    def __init__(self, before: LiveFca, after: LiveFca, terms: Terms, name: str, flights: list[Flight]) -> None:
        self._before, self._after, self._terms, self._name, self._flights = before, after, terms, name, flights
        self._wishes = next((wishes for c, wishes in before.preferences.items() if code(c) == name), Preferences())
        self._trades = self._wishes.trade or terms.traders == "all"
        self._notice = max(before.margin, timedelta(minutes=self._wishes.notice_minutes or 0))
        self._private = {code(cost.flight): cost for cost in self._wishes.costs}
        self._largest_sum = after.trade_gains.get(name, 0)
        """The largest figure that a cost or a gain is a difference from. Its rounding errors are in them too."""
        self._entries: dict[str, list[Choice]] = {}
        for choice in self._wishes.ranking:
            self._entries.setdefault(code(choice.flight), []).append(choice)

    def breaches(self) -> list[Breach]:
        in_play = [flight for flight in self._flights if self._is_in_play(flight)]
        playing = {flight.id for flight in in_play}
        found = [
            Breach("fixed", f"{flight.id} is frozen, placed or out of the exchange, and was moved.")
            for flight in self._flights
            if flight.id not in playing and self._slot(self._before, flight) != self._slot(self._after, flight)
        ]
        found += [breach for flight in in_play for breach in self._of_the_move(flight)]
        return [*found, *self._of_open_slots()] or list(self._of_the_cost(in_play))

    @staticmethod
    def _slot(schedule: LiveFca, flight: Flight) -> Slot | None:
        return schedule.slots[schedule.slot_of[flight.id]] if flight.id in schedule.slot_of else None

    def _leaves_soon(self, flight: Flight, entry: datetime) -> bool:
        departure = entry - (flight.entry_time - (flight.departure_time or flight.entry_time))
        return departure <= self._terms.now + self._before.margin

    def _is_in_play(self, flight: Flight) -> bool:
        before, slot = self._before, self._slot(self._before, flight)
        if flight.exempt or any(flight.id in names for names in (before.guests, before.pop_ups, before.departed)):
            return False
        if slot:
            is_fixed = slot.phase == "placement" or self._leaves_soon(flight, slot.time)
            return not is_fixed and slot.time < self._terms.until

        ready = before.earliest.get(flight.id, flight.entry_time)
        is_out = any(flight.id in names for names in (before.cancelled, before.rerouted, before.released))
        has_left = bool(before.fca.recovery_per_hour) and self._leaves_soon(flight, ready)
        return not is_out and not has_left and ready < self._terms.until

    def _is_for_trade(self, slot: Slot) -> bool:
        """Whether one of this carrier's open slots takes part."""
        is_near = self._terms.now <= slot.time < self._terms.until
        return self._trades and is_near and not self._before.is_held(slot, self._terms.now)

    def _of_open_slots(self) -> Iterator[Breach]:
        for number, slot in enumerate(self._before.slots):
            is_kept = slot.carrier == self._name and not slot.flight and not self._is_for_trade(slot)
            if is_kept and list(self._after.slots[number : number + 1]) != [slot]:
                yield Breach("fixed", f"Slot {number + 1} is held or not for trade, and was taken from {self._name}.")

    def _of_the_move(self, flight: Flight) -> Iterator[Breach]:
        import numpy as np

        old, new = self._before.slot_of.get(flight.id), self._after.slot_of.get(flight.id)
        if new == old:
            return
        if new is None:
            if not self._may_go_around(flight):
                yield Breach("consent", f"{flight.id} lost its slot, and may not be rerouted.")
            return

        slot = self._before.slots[new]
        if slot.withdrawn or slot.time >= self._terms.until:
            yield Breach("fixed", f"{flight.id} was given slot {new + 1}, which is out of the exchange.")
        for rule, is_met in self._rules(flight, np.array([slot.time.timestamp()])).items():
            if not is_met[0]:
                yield Breach(rule, f"{flight.id} may not be given slot {new + 1}.")

    def _rules(self, flight: Flight, times: "Array") -> "dict[str, np.typing.NDArray[np.bool_]]":
        """Which of these times meet each rule for a move of this flight."""
        before = self._before
        en_route = flight.entry_time - (flight.departure_time or flight.entry_time)
        with_notice = self._terms.now + self._notice + en_route
        ready = max(before.earliest.get(flight.id, flight.entry_time), with_notice)
        ready = max(ready, before.not_before.get(flight.id, ready), before.aircraft_ready.get(flight.id, ready))

        opens, closes = before.openings.get(flight.id, (None, None))
        ready, held = max(ready, opens or ready), before.time_of(flight.id)
        is_no_later = times <= (held.timestamp() if held else -inf)
        rules = {
            "can_make": times >= ready.timestamp(),
            "refusals": self._is_accepted(flight, times),
            "longest_delay": is_no_later | (times <= self._longest(flight)),
        }
        if held:
            counts_from = min(held, before.drawn_times.get(flight.id, held)).timestamp()
            rules["notice"] = times < (inf if held >= with_notice else -inf)
            rules["closure"] = is_no_later | (times <= (closes.timestamp() - 1 if closes else inf))
            rules["consent"] = is_no_later | self._may_get_later(flight)
            rules["limit"] = is_no_later | (times <= counts_from + 60 * self._wishes.trade_limit_minutes)
        return rules

    def _is_accepted(self, flight: Flight, times: "Array") -> "np.typing.NDArray[np.bool_]":
        accepted = times < (inf if self._wishes.unlisted == "last" or flight.id in self._before.added else -inf)
        numbered = self._before.reranked_times.get(self._name, self._before.ranked_times)
        for _, first, last, most in self._entries.get(code(flight.id), ()):
            if (first or 0) > len(numbered) or last == 0:
                continue
            earliest = numbered[first - 1].timestamp() if first else -inf
            latest = numbered[last - 1].timestamp() if last else inf
            if most is not None:
                latest = flight.entry_time.timestamp() + 60 * most
            accepted |= (earliest <= times) & (times <= latest)
        return accepted

    def _may_get_later(self, flight: Flight) -> bool:
        is_favoured = code(flight.id) in self._entries or flight.id in self._before.moved_up
        return self._trades and not is_favoured and not self._cost_entry(flight).protect

    def _may_go_around(self, flight: Flight) -> bool:
        if (slot := self._slot(self._before, flight)) is None:
            return True
        was_seated_late = slot.phase == "substitution" and slot.time.timestamp() > self._longest(flight)
        insists = was_seated_late or flight.id in self._before.keeping
        has_notice = slot.time - flight.time_to_entry >= self._terms.now + self._notice
        return self._may_get_later(flight) and self._stated(flight) is not None and has_notice and not insists

    def _cost_entry(self, flight: Flight) -> FlightCost:
        return self._private.get(code(flight.id), FlightCost(flight.id))

    def _stated(self, flight: Flight) -> float | None:
        """Its longest delay in minutes, if anyone stated one."""
        private = self._cost_entry(flight)
        if private.curve and not self._before.fca.recovery_per_hour:
            return private.curve[-1].delay_minutes
        return flight.max_delay_minutes if private.max_delay_minutes is None else private.max_delay_minutes

    def _counts_from(self, flight: Flight) -> float:
        reported = self._before.earliest.get(flight.id) if self._before.fca.recovery_per_hour else None
        return max(flight.entry_time, reported or flight.entry_time).timestamp()

    def _longest(self, flight: Flight) -> float:
        stated, default = self._stated(flight), inf if self._before.fca.recovery_per_hour else 60
        return self._counts_from(flight) + 60 * (default if stated is None else stated)

    def _of_the_cost(self, flights: list[Flight]) -> Iterator[Breach]:
        """Check that the carrier pays no more than its floor, and gains what it is said to.

        The floor is the cheapest assignment of its flights to its own slots, with any fee for each move. A last column
        for each flight is no slot.
        """
        import numpy as np
        from scipy.optimize import linear_sum_assignment

        before, names = self._before, {flight.id for flight in flights}
        own = [
            number
            for number, slot in enumerate(before.slots)
            if slot.flight in names or (slot.carrier == self._name and not slot.flight and self._is_for_trade(slot))
        ]
        times = np.array([before.times[number].timestamp() for number in own])
        column = {number: index for index, number in enumerate(own)}
        table, was, now = np.full((len(flights), len(own) + len(flights)), inf), 0.0, 0.0

        fee = self._fee(flights)
        for row, flight in enumerate(flights):
            no_slot = self._priced_without_a_slot(flight)
            held = (time.timestamp() if (time := s.time_of(flight.id)) else no_slot for s in (before, self._after))
            *_, at_first, at_last, without = dollars = self._dollars(flight, np.array([*times, *held, no_slot]))
            was, now = was + at_first, now + at_last
            if self._trades:
                is_allowed = np.logical_and.reduce(list(self._rules(flight, times).values()))
                table[row, : len(own)] = np.where(is_allowed, dollars[: len(own)] + fee, inf)
                table[row, len(own) + row] = without + fee if self._may_go_around(flight) else inf
            table[row, column.get(before.slot_of.get(flight.id, -1), len(own) + row)] = at_first

        floor = table[linear_sum_assignment(table)].sum()
        given_back = max(self._saving(), 0) / 2 if self._trades and self._wishes.trade_floor == "day" else 0
        tolerance = _CENT + _RELATIVE * max(was, now, given_back, table.max(initial=0, where=table < inf))
        tolerance += _ROUNDING * self._largest_sum
        fees = fee * sum(before.slot_of.get(name) != self._after.slot_of.get(name) for name in names)
        if now + fees > floor + given_back + tolerance:
            allowed = f" It may give back ${given_back:,.2f}." if given_back else ""
            detail = f"{self._name} pays ${now + fees:,.2f}, and could pay ${floor:,.2f} with its own slots.{allowed}"
            yield Breach("floor", detail)
        claimed = self._after.trade_gains.get(self._name, 0) - before.trade_gains.get(self._name, 0)
        if abs(claimed - (was - now)) > 2 * tolerance:
            yield Breach("gain", f"{self._name} is said to gain ${claimed:,.2f}, and gains ${was - now:,.2f}.")

    def _fee(self, flights: list[Flight]) -> float:
        """A part of the mean cost of an hour's wait, over its flights that take part."""
        import numpy as np

        if not (flights and self._terms.floor_has_fees):
            return 0
        hours = [self._dollars(flight, np.array([self._counts_from(flight) + 3600]))[0] for flight in flights]
        return self._terms.fee * (float(np.mean(hours)) or 1)

    def _priced_without_a_slot(self, flight: Flight) -> float:
        """The time that costs as much as having no slot."""
        longest = self._longest(flight)
        if not self._before.fca.recovery_per_hour and self._terms.prices_the_last_step:
            return longest + 60  # Past any step at the curve's last point.
        return longest if longest < inf else self._counts_from(flight) + 3600

    def _saving(self) -> float:
        """What the carrier pays in the baseline, less what it paid before this exchange."""
        import numpy as np

        if (baseline := self._before.baseline) is None:
            return 0

        def given(schedule: LiveFca, flight: Flight) -> float:
            time, left = schedule.time_of(flight.id), schedule.departed.get(flight.id)
            if time and left and left.told:
                time = left.told + flight.time_to_entry
            time = time or schedule.cut_short.get(
                flight.id, schedule.fca.end if flight.id in schedule.released else None
            )
            return time.timestamp() if time else self._priced_without_a_slot(flight)

        let_go = (
            f for f in map(self._before.fca.listed.__getitem__, self._before.cut_short) if code(f.carrier) == self._name
        )
        compared = (baseline.flights.keys() | baseline.cut_short.keys()) - self._before.guests.keys()
        flights = (flight for flight in (*self._flights, *let_go) if flight.id in compared)
        costs = (self._dollars(f, np.array([given(baseline, f), given(self._before, f)])) for f in flights)
        return float(sum(untraded - real for untraded, real in costs))

    def _dollars(self, flight: Flight, times: "Array") -> "Array":
        """The cost of each time, as the manual states it."""
        import numpy as np

        private, has_recovery = self._cost_entry(flight), bool(self._before.fca.recovery_per_hour)
        entry, seats = flight.entry_time.timestamp(), 150 if flight.seats is None else flight.seats
        late, stated = (self._counts_from(flight) - entry) / 60, self._stated(flight)
        cap = inf if has_recovery else 60 if stated is None else stated
        uncapped = np.array([60, late, *((times - entry) / 60).clip(min=late)])
        minutes = uncapped.clip(max=cap)
        if private.curve:
            dollars = np.where(uncapped > cap, private.curve[-1].cost, _along(private, minutes))
        elif has_recovery and private.cost_per_minute is None:
            dollars = seats * np.array([60, *(minutes[1:] - late)]) ** 2 / 75
        else:
            rate = 32 + 0.1 * seats if private.cost_per_minute is None else private.cost_per_minute
            dollars = rate * (minutes - 15).clip(min=0)
        for slack, own_seats in private.later_legs or () if has_recovery and not private.curve else ():
            dollars = dollars + (150 if own_seats is None else own_seats) * (minutes - slack).clip(min=0) ** 2 / 75

        if private.margin_minutes is not None:
            dollars = dollars + 2 * dollars[0] * (minutes > private.margin_minutes)
        own_doing, weight = dollars[1] if late else 0, 1 if private.weight is None else private.weight
        self._largest_sum = max(self._largest_sum, own_doing * weight)
        return np.asarray((dollars[2:] - own_doing) * weight)


def _along(private: FlightCost, minutes: "Array") -> "Array":
    """A curve as the sum of its pieces. A piece of no length is a step, and the last sloping piece goes on."""
    import numpy as np

    points = np.array(private.curve, dtype=float)
    points = np.vstack([[0, 0], points]) if points[0, 0] else points
    starts, (lengths, rises) = points[:-1, 0], np.diff(points, axis=0).T
    is_step, is_past = lengths <= STEP_MINUTES, minutes[:, None] > points[1:, 0]
    parts = np.where(is_step, is_past, ((minutes[:, None] - starts) / np.where(is_step, 1, lengths)).clip(0, 1))

    slopes = rises[~is_step] / lengths[~is_step]
    last_slope = slopes[-1] if len(slopes) else 0
    return np.asarray(points[0, 1] + parts @ rises + last_slope * (minutes - points[-1, 0]).clip(min=0))
