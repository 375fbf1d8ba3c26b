"""Asks which slots the flights of a live schedule would take, so that a draft can hand those slots out again.

A draw starts from a `Problem`, in which every flight will wait for any slot. During the day that is not so, and
`Claims` is a `Problem` with four differences:

1. A flight needs the freeze margin as notice, and will not wait past a longest delay that was stated for it.
2. So a slot counts only if some flight could still use it.
3. Shares are those of the whole day, less the slots that each carrier already holds.
4. A flight that held a slot ranks before its carrier's waiting ones.

Each method that overrides one of `Problem`'s steps makes one of these differences.
"""

from bisect import bisect_right
from collections.abc import Collection, Iterator, Mapping, Sequence
from datetime import datetime, timedelta
from functools import cached_property
from heapq import heappop, heappush

from ..drawing.problem import Offer, Problem
from ..model import Flight, code
from ..preferences.costs import Costs
from ..preferences.queue_costs import QueueCosts
from ..preferences.renumber import renumber
from ..shares.ffs_pra import to_units
from .schedule import LiveFca

SOON = timedelta(minutes=15)
"""A late flight that asks to keep its place takes a slot this soon after it is ready, even past its longest delay."""


class Claims(Problem):
    """The rankings of some flights, none of them exempt, over some slots."""

    limits_plain_entries = True

    def __init__(
        self,
        schedule: LiveFca,
        flights: Sequence[Flight],
        times: Sequence[datetime],
        now: datetime,
        held_at: Mapping[str, datetime],
        charged: Mapping[str, int],
        first_in_line: Collection[str],
    ) -> None:
        """`held_at` is the time of each flight's present slot. `charged` slots count against each share already."""
        self._schedule, self._held_at, self._charged, self._first_in_line = schedule, held_at, charged, first_in_line
        preferences = {
            carrier: renumber(wishes, schedule.reranked_times.get(carrier, schedule.ranked_times), times)
            for carrier, wishes in schedule.preferences.items()
        }
        super().__init__(flights, times, preferences, {flight.id: self._ready(flight, now) for flight in flights})

    @cached_property
    def costs(self) -> Costs | QueueCosts:
        return self._schedule.costs_of(self.flights)

    def _ready(self, flight: Flight, now: datetime) -> datetime:
        ready = self._schedule.ready_unasked(flight, now + self._schedule.notice_for(flight))
        # A ground stop moves flights that are within the margin. They need no notice to leave as planned.
        if (held_at := self._held_at.get(flight.id)) and held_at < ready:
            return max(held_at, self._schedule.ready_unasked(flight, now))
        return ready

    def latest(self, number: int) -> float:
        """When a flight reaches its longest delay. One that asks to keep its place though it is later than that
        means to fly anyway, so its longest delay counts again from the time that it reported.
        """
        flight_id, longest = self.flights[number].id, self.costs.longest[number]
        if flight_id not in self._schedule.keeping or flight_id not in self._schedule.earliest:
            return longest
        reported = self._schedule.earliest[flight_id].timestamp()
        if reported > longest:
            longest += reported - self.entries[number]
        return max(longest, reported + SOON.total_seconds())

    def _find_usable_slots(self) -> None:
        self._limit_each_flights_wait()
        self._drop_flights_that_want_no_slot()
        self.usable = list(self._fillable())

    def _limit_each_flights_wait(self) -> None:
        """To its stated longest delay, or to the slot that it holds if that is later."""
        for number, flight in enumerate(self.flights):
            if self.costs.is_stated[number]:
                held_at = self._held_at.get(flight.id)
                latest = max(self.latest(number), held_at.timestamp() if held_at else 0)
                self.last_slot[number] = bisect_right(self.times, latest) - 1

    def _drop_flights_that_want_no_slot(self) -> None:
        self.flights_of = [[] for _ in self.carriers]
        for number, carrier in enumerate(self.carrier_of):
            self.flights_of[carrier].append(number)
        self.queue = [number for number, offers in enumerate(self.offers_for) if offers]
        self.flights_of = [[flight for flight in own if self.offers_for[flight]] for own in self.flights_of]

    def _fillable(self) -> Iterator[int]:
        """The slots that get a flight when each goes to the waiting one with the earliest deadline."""
        arriving, deadlines = self.queue[::-1], list[int]()
        for slot in range(len(self.times)):
            while arriving and self.first_slot[arriving[-1]] <= slot:
                heappush(deadlines, max(offer.last_slot for offer in self.offers_for[arriving.pop()]))
            while deadlines:
                if heappop(deadlines) >= slot:
                    yield slot
                    break

    def _find_shares(self) -> None:
        """The day's shares, and what each carrier already holds against its own."""
        self.shares = {
            number: to_units(self._schedule.shares.get(name, 0)) for number, name in enumerate(self.carriers)
        }
        self.charged = [self._charged.get(name, 0) for name in self.carriers]

    def _listed_runs(self, carrier: int) -> Iterator[tuple[int, int, int, int]]:
        """Under `decline`, a carrier has not refused a flight that it listed with no limit, or that is new."""
        yield from super()._listed_runs(carrier)
        if not self.declines(carrier):
            return
        plain = {code(choice.flight) for choice in self.preferences[carrier].ranking if choice.is_plain}
        for number in self.flights_of[carrier]:
            if code(flight_id := self.flights[number].id) in plain or flight_id in self._schedule.added:
                yield self.unlisted_entry(carrier) + 1, number, self.first_slot[number], self.last_slot[number]

    def _offers_of(self, carrier: int) -> list[Offer]:
        """A flight that is first in line ranks before all others, while it can have a slot within its longest delay."""
        offers, ahead = [], self.unlisted_entry(carrier) + 2
        for offer in super()._offers_of(carrier):
            entry, loss, first, flight, last = offer
            in_time = -1
            if self.flights[flight].id in self._first_in_line:
                in_time = min(last, bisect_right(self.times, self.costs.longest[flight]) - 1)
            if in_time >= first:
                offers.append(Offer(entry - ahead, loss, first, flight, in_time))
            if in_time < last:
                offers.append(offer)
        return offers
