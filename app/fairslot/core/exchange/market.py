"""What is on offer in an exchange: the slots that each flight may take, and what each would cost it.

- Frozen, exempt and placed flights stay, and guests and pop-ups. So do held slots, and the open slots of a carrier that
  does not trade.
- A flight takes no slot that it cannot make with its carrier's notice, and none that its carrier refused.
- It gets later only if its carrier trades, and has not ranked it, protected it or moved it up. Then it stays
  within the carrier's limit and its own longest delay, and may go around if that delay was stated.
"""

from bisect import bisect_left, bisect_right
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..live.account import Bill
from ..live.refusals import accepts
from ..live.schedule import LiveFca, Slot
from ..model import Flight, Preferences, TradeFloor, code
from ..preferences.costs import private_costs
from ..preferences.delay_cost import DelayCost
from .terms import GIVEN_BACK, Terms

Floats = np.typing.NDArray[np.float64]
Numbers = np.typing.NDArray[np.intp]
Flags = np.typing.NDArray[np.bool_]

_ROUNDING_DOLLARS = 0.02
_WIDEST_SPREAD = 1e4
"""No cost is more than this many times its carrier's scale, so that no carrier's figures drown the others'."""


@dataclass(frozen=True)
class Market:
    """The choices in one exchange, as arrays for the solver.

    Flights, carriers and places, numbered from 0. A place is a slot, or after the slots one flight's "no slot".

    A pair is a flight with a place that it may take. `flight`, `place`, `dollars` and `is_own` have an entry for each
    pair, in order of flight and then place. A whole schedule is an array of pairs, one for each flight.
    """

    flights: Sequence[Flight]
    slots: Sequence[int]
    """The position in the schedule of each slot that takes part."""
    carriers: Sequence[str]
    carrier_of: Numbers
    trades: Flags
    """For each carrier."""
    scale: Floats
    """Each carrier's mean cost of an hour's delay. Its costs are divided by this, so dollars are never compared."""
    fees: Floats
    """What each move costs each carrier, in dollars, where that counts in its floor."""
    flight: Numbers
    place: Numbers
    dollars: Floats
    is_own: Flags
    """Whether the flight could take the place with no help from another carrier."""
    start: Numbers
    """The schedule as it stands."""
    has_an_account: bool
    saved: Floats
    """What trading has saved each carrier so far today, in dollars."""
    may_give_back: Floats
    """How far above its floor each carrier may end, in dollars."""


def market_of(schedule: LiveFca, terms: Terms) -> Market | None:
    """The market of a schedule, or None if no carrier that trades has a flight that could move."""
    rules = _Rules(schedule, terms)
    flights = rules.flights
    carriers = sorted({code(flight.carrier) for flight in flights})
    trades = np.array([rules.trades(carrier) for carrier in carriers], dtype=bool)
    if not trades.any():
        return None

    number_of = {carrier: number for number, carrier in enumerate(carriers)}
    carrier_of = np.array([number_of[code(flight.carrier)] for flight in flights])
    places, prices, hourly = zip(*map(rules.choices, range(len(flights))), strict=True)
    flight = np.repeat(np.arange(len(flights)), [len(own) for own in places])
    place, dollars, carrier = np.concatenate(places), np.concatenate(prices), carrier_of[flight]

    dearest = np.zeros(len(carriers))
    np.maximum.at(dearest, carrier, dollars)
    an_hour = np.bincount(carrier_of, hourly) / np.bincount(carrier_of)
    scale = np.maximum(an_hour, dearest / _WIDEST_SPREAD)

    is_start = place == np.array([rules.place_of(number) for number in range(len(flights))])[flight]
    owners = [number_of.get(schedule.slots[slot].carrier or "", -1) for slot in rules.slots]
    is_own = is_start | (trades[carrier] & (np.concatenate([owners, carrier_of])[place] == carrier))
    savings = Bill(schedule).savings() if schedule.baseline else {}
    saved = np.array([savings.get(carrier, 0.0) for carrier in carriers])
    is_for_the_day = trades & np.array([rules.floor_of(carrier) == "day" for carrier in carriers])
    return Market(
        flights,
        rules.slots,
        carriers,
        carrier_of,
        trades,
        np.where(scale > 0, scale, 1),
        terms.fee * terms.floor_has_fees * np.where(an_hour > 0, an_hour, 1),
        flight,
        place,
        dollars,
        is_own,
        np.flatnonzero(is_start),
        schedule.baseline is not None,
        saved,
        GIVEN_BACK * is_for_the_day * (saved - _ROUNDING_DOLLARS).clip(min=0),
    )


class _Rules:
    """Which flights and slots take part, and which pairs are allowed. Times are POSIX seconds."""

    def __init__(self, schedule: LiveFca, terms: Terms) -> None:
        self._schedule, self._terms = schedule, terms
        self._wishes = {code(carrier): wishes for carrier, wishes in schedule.preferences.items()}
        self._ranked = {(c, code(choice.flight)) for c, wishes in self._wishes.items() for choice in wishes.ranking}
        self._favoured = schedule.moved_up | schedule.protected

        self.slots = [number for number, slot in enumerate(schedule.slots) if self._takes_part(slot)]
        self._seconds = [schedule.times[slot].timestamp() for slot in self.slots]
        self._times = np.array(self._seconds)
        self._held = {name: place for place, slot in enumerate(self.slots) if (name := schedule.slots[slot].flight)}

        waiting = [flight for flight in schedule.waiting() if self._may_win_a_slot(flight)]
        self.flights = [*map(schedule.flights.__getitem__, self._held), *sorted(waiting)]
        self._costs = schedule.costs_of(self.flights)
        self._private = private_costs(self.flights, schedule.preferences)

    def trades(self, carrier: str) -> bool:
        return self._terms.traders == "all" or (carrier in self._wishes and self._wishes[carrier].trade)

    def floor_of(self, carrier: str) -> TradeFloor:
        return self._wishes.get(carrier, Preferences()).trade_floor

    def _takes_part(self, slot: Slot) -> bool:
        schedule, now = self._schedule, self._terms.now
        if slot.withdrawn or not now <= slot.time < self._terms.until:
            return False
        if slot.flight:
            return schedule.is_movable(slot, now) and slot.flight not in schedule.pop_ups
        return slot.carrier is None or (self.trades(slot.carrier) and not schedule.is_held(slot, now))

    def _may_win_a_slot(self, flight: Flight) -> bool:
        is_near = self._schedule.reported(flight) < self._terms.until
        is_out = flight.exempt or flight.id in self._schedule.pop_ups or flight.id in self._schedule.departed
        return is_near and not is_out and not self._schedule.has_gone_around(flight, self._terms.now)

    def place_of(self, number: int) -> int:
        return self._held.get(self.flights[number].id, len(self.slots) + number)

    def choices(self, number: int) -> tuple[Numbers, Floats, float]:
        """The places that a flight may take, their costs in dollars, and its cost of an hour's delay."""
        flight, schedule = self.flights[number], self._schedule
        entry, held = flight.entry_time.timestamp(), self._held.get(flight.id)
        late = max(schedule.reported(flight).timestamp() - entry, 0) / 60
        private = self._private[number]
        cost = DelayCost.uncapped(flight, private, late) if schedule.recovery else DelayCost.capped(flight, private)

        ready = schedule.ready_unasked(flight, self._terms.now + schedule.notice_for(flight)).timestamp()
        places = np.arange(bisect_left(self._seconds, ready), bisect_right(self._seconds, self._latest(number)))
        places = places if self._has_notice(flight) else places[:0]
        places = places[accepts(schedule, flight, self._times[places])]
        if held is not None and held not in places:
            places = np.insert(places, places.searchsorted(held), held)
        dollars = cost.at_each((self._times[places] - entry) / 60)

        if held is None or self._may_go_around(number, held):
            if not schedule.recovery and self._terms.prices_the_last_step:
                without_a_slot = cost.corners[-1].cost
            elif self._costs.is_stated[number] or not schedule.recovery:
                without_a_slot = cost.at((self._costs.longest[number] - entry) / 60)
            else:
                without_a_slot = cost.at((max(schedule.reported(flight).timestamp(), entry) + 3600 - entry) / 60)
            places, dollars = np.append(places, len(self.slots) + number), np.append(dollars, without_a_slot)
        return places, dollars, cost.at(60 + (late if schedule.recovery else 0))

    def _may_get_later(self, flight: Flight) -> bool:
        is_favoured = (code(flight.carrier), code(flight.id)) in self._ranked or flight.id in self._favoured
        return self.trades(code(flight.carrier)) and not is_favoured and self._has_notice(flight)

    def _has_notice(self, flight: Flight) -> bool:
        """Whether the time that it has is far enough off for its carrier to hear of another."""
        departure = self._schedule.departure_of(flight.id)
        return departure is None or departure >= self._terms.now + self._schedule.notice_for(flight)

    def _latest(self, number: int) -> float:
        """The latest slot that a flight may be given.

        The longest delay binds even where it is the default: past it, the cost would call any wait free.
        """
        flight, longest = self.flights[number], self._costs.longest[number]
        if (time := self._schedule.time_of(flight.id)) is None:
            return longest
        if not self._may_get_later(flight):
            return time.timestamp()
        counts_from = min(time, self._schedule.drawn_times.get(flight.id, time)).timestamp()
        limit = self._wishes.get(code(flight.carrier), Preferences()).trade_limit_minutes
        if (opening := self._schedule.openings.get(flight.id)) and opening.end:
            longest = min(longest, opening.end.timestamp() - 1)
        return max(time.timestamp(), min(counts_from + 60 * limit, longest))

    def _may_go_around(self, number: int, held: int) -> bool:
        """Whether the exchange may take a flight's slot away altogether.

        Not if its carrier has shown that it means to enter: it kept its place, or was seated that late by hand.
        """
        flight = self.flights[number]
        by_hand = self._schedule.slots[self.slots[held]].phase == "substitution"
        insists = flight.id in self._schedule.keeping or (by_hand and self._seconds[held] > self._costs.longest[number])
        return self._may_get_later(flight) and self._costs.is_stated[number] and not insists
