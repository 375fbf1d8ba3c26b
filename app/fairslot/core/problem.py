"""An FCA and its carriers' preferences, indexed once so that any number of lotteries can run on it."""

from bisect import bisect_left, bisect_right
from collections.abc import Mapping, Sequence
from datetime import datetime
from functools import cached_property
from typing import NamedTuple

from .blocks import decompose
from .costs import Costs
from .model import Choice, Flight, Preferences, code
from .shares import ROUNDING_ERROR, flight_shares, make_whole

_NO_PREFERENCES = Preferences()


class Offer(NamedTuple):
    """A run of slots that a carrier would take for one flight. Offers sort best first.

    `entry` is the position in the carrier's list; all unlisted pairs share the position after its
    end. `loss` is the saving at `first_slot`, negated.
    """

    entry: int
    loss: float
    first_slot: int
    flight: int
    last_slot: int


def slot_range(choice: Choice, entry_time: float, times: Sequence[float]) -> range:
    """The slots (from 0) of a ranking entry that its flight can use."""
    first = max(bisect_left(times, entry_time), (choice.first_slot or 1) - 1)
    stop = len(times) if choice.last_slot is None else min(choice.last_slot, len(times))
    if choice.max_delay_minutes is not None:
        stop = min(stop, bisect_right(times, entry_time + 60 * choice.max_delay_minutes))
    return range(first, stop)


class Problem:
    """Flights, slots and carriers as numbers from 0, in an order that the input's order cannot change.

    Flights are numbered by the time from which they can take a slot, then by id. `not_before` puts
    that time later than the entry time for some ids. Nothing here changes once it is built.
    """

    def __init__(
        self,
        flights: Sequence[Flight],
        slot_times: Sequence[datetime],
        preferences: Mapping[str, Preferences],
        not_before: Mapping[str, datetime] | None = None,
    ) -> None:
        later = not_before or {}
        order = sorted([(later.get(f.id, f.entry_time).timestamp(), code(f.id), f) for f in flights])
        self.flights = [flight for _, _, flight in order]
        self.flight_number = {key: number for number, (_, key, _) in enumerate(order)}
        self.entries = [flight.entry_time.timestamp() if later else ready for ready, _, flight in order]
        self.slot_times = slot_times
        self.times = [time.timestamp() for time in slot_times]

        owners = [code(flight.carrier) for flight in self.flights]
        self.carriers = sorted(set(owners))
        self.carrier_number = {carrier: number for number, carrier in enumerate(self.carriers)}
        self.carrier_of = [self.carrier_number[owner] for owner in owners]
        given = {code(carrier): wishes for carrier, wishes in preferences.items()}
        self.preferences = [given.get(carrier, _NO_PREFERENCES) for carrier in self.carriers]

        self.first_slot = [bisect_left(self.times, ready) for ready, _, _ in order]
        """Each flight's first usable slot, or the number of slots if it has none."""
        self.exempt = self._seat_exempt_flights()
        """The slot of each exempt flight that got one."""
        self.queue = [
            number
            for number, flight in enumerate(self.flights)
            if not flight.exempt and self.first_slot[number] < len(self.times)
        ]
        """The flights that take part in rationing."""
        taken = set(self.exempt.values())
        free = [slot for slot in range(len(self.times)) if slot not in taken]
        self.blocks, self.excess = decompose(free, self.queue, self.first_slot, self.carrier_of)
        self.usable = [slot for block in self.blocks for slot in block.slots]

        self.flight_shares = [0] * len(self.flights)
        self.flights_of: list[list[int]] = [[] for _ in self.carriers]
        """Each carrier's part of `queue`."""
        shares = dict.fromkeys(range(len(self.carriers)), 0)
        for block in self.blocks:
            for flight, share in flight_shares(block, self.first_slot):
                self.flight_shares[flight] = share
                self.flights_of[self.carrier_of[flight]].append(flight)
                shares[self.carrier_of[flight]] += share
        self.shares = make_whole(shares, ROUNDING_ERROR)
        """Each carrier's fair share, in `UNIT`s."""

    def _seat_exempt_flights(self) -> dict[int, int]:
        """Give each exempt flight the first free slot that it can use, and move `first_slot` past those."""
        seats: dict[int, int] = {}
        free = bytearray(b"\1" * (len(self.times) + 1))  # The extra place stands for "no slot".
        for number, flight in enumerate(self.flights):
            if flight.exempt and (slot := free.find(1, self.first_slot[number])) < len(self.times):
                seats[number] = slot
                free[slot] = 0
        if seats:
            self.first_slot = [
                slot if flight.exempt else free.find(1, slot)
                for flight, slot in zip(self.flights, self.first_slot, strict=True)
            ]
        return seats

    @cached_property
    def costs(self) -> Costs:
        return Costs(self.flights, self.entries, self.preferences)

    @cached_property
    def offers(self) -> list[list[Offer]]:
        """Each carrier's ranking, best first, in runs: the list of all pairs is never built."""
        return [sorted(self._offers_of(carrier)) for carrier in range(len(self.carriers))]

    def _offers_of(self, carrier: int) -> list[Offer]:
        wishes, times, saving = self.preferences[carrier], self.times, self.costs.saving
        offers = []
        for entry, choice in enumerate(wishes.ranking):
            flight = self.flight_number.get(code(choice.flight))
            if flight is None or self.flights[flight].exempt:
                continue
            slots = slot_range(choice, self.entries[flight], times)
            if (first := max(slots.start, self.first_slot[flight])) < slots.stop:
                offers.append(Offer(entry, -saving(flight, times[first]), first, flight, slots.stop - 1))
        if not self.declines(carrier):
            unlisted, last = len(wishes.ranking), len(times) - 1
            for flight in self.flights_of[carrier]:
                first = self.first_slot[flight]
                offers.append(Offer(unlisted, -saving(flight, times[first]), first, flight, last))
        return offers

    @cached_property
    def offers_from(self) -> list[list[Offer]]:
        """For each slot, the offers whose run starts there."""
        starting: list[list[Offer]] = [[] for _ in self.times]
        for offers in self.offers:
            for offer in offers:
                starting[offer.first_slot].append(offer)
        return starting

    @cached_property
    def offers_for(self) -> list[list[Offer]]:
        """For each flight, its offers, best first."""
        mine: list[list[Offer]] = [[] for _ in self.flights]
        for offers in self.offers:
            for offer in offers:
                mine[offer.flight].append(offer)
        return mine

    def declines(self, carrier: int) -> bool:
        """Whether the carrier refuses the pairs that it did not list."""
        return self.preferences[carrier].unlisted == "decline"

    def entry_for(self, flight: int, slot: int) -> int | None:
        """The position of the first entry that holds the pair, or None if it is refused or unusable."""
        for offer in self.offers_for[flight]:
            if offer.first_slot <= slot <= offer.last_slot:
                return offer.entry
        return None
