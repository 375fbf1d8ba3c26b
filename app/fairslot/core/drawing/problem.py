"""An FCA and its carriers' preferences, indexed once so that any number of lotteries can run on it.

An allocator never sees ids or datetimes. Flights, slots and carriers are numbers from 0, and each fact about them is a
list by that number. For the flight `f`, `flights[f]` is the flight itself, `carrier_of[f]` its carrier, and
`first_slot[f]` the first slot that it can make. For the slot `s`, `times[s]` is its time in POSIX seconds.

A problem is built in five steps: number the flights, number the carriers, seat the exempt flights, find which slots
can be used at all (thesis §3.4), and work out the fair shares of those. Costs and offers follow when first asked for.
"""

from bisect import bisect_left, bisect_right
from collections import Counter
from collections.abc import Collection, Iterator, Mapping, Sequence
from copy import copy
from datetime import datetime
from functools import cached_property
from typing import NamedTuple

from ..model import Choice, Fca, Flight, Preferences, code
from ..preferences.costs import Costs
from ..preferences.queue_costs import QueueCosts
from ..shares.blocks import decompose
from ..shares.ffs_pra import ROUNDING_ERROR, flight_shares, make_whole
from ..slots.recovery import Recovery

SHORT_WAIT_MINUTES = 30

_NO_PREFERENCES = Preferences()


class Offer(NamedTuple):
    """A run of slots that a carrier would take for one flight. Offers sort best first.

    `entry` is the position in the carrier's list, which may be read twice over; all unlisted pairs
    share one position after that. `loss` is the saving at `first_slot`, negated.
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

    Flights are numbered by the time from which they can take a slot, then by id. `not_before` gives
    that time, in place of the entry time, for some ids. Nothing here changes once it is built.
    """

    limits_plain_entries = False
    """Whether a ranking entry with no limit is read as `_plain_runs` says, and not as any slot."""

    def __init__(
        self,
        flights: Sequence[Flight],
        slot_times: Sequence[datetime],
        preferences: Mapping[str, Preferences],
        not_before: Mapping[str, datetime] | None = None,
        *,
        frozen: Collection[str] = (),
        grid: Sequence[datetime] | None = None,
        fca: Fca | None = None,
    ) -> None:
        """`frozen` names exempt flights that have slots at their own times, where `grid` had others."""
        self.fca, self.frozen = fca, frozen
        self.recovery = Recovery.of(fca) if fca else None
        self.slot_times = slot_times
        self.grid = slot_times if grid is None else grid
        self.times = [time.timestamp() for time in slot_times]
        self._number_flights(flights, not_before or {})
        self._number_carriers(preferences)

        self.exempt = self._seat_exempt_flights(frozen)
        """The slot of each exempt flight that got one."""
        self._find_usable_slots()
        self._find_shares()

    def _number_flights(self, flights: Sequence[Flight], not_before: Mapping[str, datetime]) -> None:
        order = sorted([(not_before.get(f.id, f.entry_time).timestamp(), code(f.id), f) for f in flights])
        self.flights = [flight for _, _, flight in order]
        self.flight_number = {key: number for number, (_, key, _) in enumerate(order)}
        self.entries = [flight.entry_time.timestamp() if not_before else ready for ready, _, flight in order]
        self.first_slot = [bisect_left(self.times, ready) for ready, _, _ in order]
        """Each flight's first usable slot, or the number of slots if it has none."""
        self.last_slot = [len(self.times) - 1] * len(order)
        """The last slot that each flight takes without being listed for it."""

    def _number_carriers(self, preferences: Mapping[str, Preferences]) -> None:
        owners = [code(flight.carrier) for flight in self.flights]
        self.carriers = sorted(set(owners))
        self.carrier_number = {carrier: number for number, carrier in enumerate(self.carriers)}
        self.carrier_of = [self.carrier_number[owner] for owner in owners]
        given = {code(carrier): wishes for carrier, wishes in preferences.items()}
        self.preferences = [given.get(carrier, _NO_PREFERENCES) for carrier in self.carriers]

    def _find_usable_slots(self) -> None:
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

    def _find_shares(self) -> None:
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
        self.charged = [0] * len(self.carriers)
        """The slots that already count against each carrier's share."""

    def _seat_exempt_flights(self, frozen: Collection[str]) -> dict[int, int]:
        """Give each exempt flight the first free slot that it can use, and move `first_slot` past those."""
        seats: dict[int, int] = {}
        free = bytearray(b"\1" * (len(self.times) + 1))  # The extra place stands for "no slot".
        exempt = [number for number, flight in enumerate(self.flights) if flight.exempt]
        for number in sorted(exempt, key=lambda number: self.flights[number].id not in frozen):
            if (slot := free.find(1, self.first_slot[number])) < len(self.times):
                seats[number] = slot
                free[slot] = 0
        if seats:
            self.first_slot = [
                slot if flight.exempt else free.find(1, slot)
                for flight, slot in zip(self.flights, self.first_slot, strict=True)
            ]
        return seats

    @cached_property
    def for_flex_draft(self) -> "Problem":
        """The same problem as `flex-draft` reads it: plain entries are limited, and exempt flights use up shares."""
        view = copy(self)
        vars(view)["costs"] = self.costs
        view.limits_plain_entries = True
        for cached in ("offers", "offers_from", "offers_for"):
            vars(view).pop(cached, None)
        if any(flight.exempt for flight in self.flights):
            view.shares = dict(enumerate(shares_with_none_exempt(self.flights, self.grid).values()))
            used = Counter(self.carrier_of[flight] for flight in self.exempt)
            view.charged = [used[carrier] for carrier in view.shares]
        return view

    @cached_property
    def costs(self) -> Costs | QueueCosts:
        """What delay costs each flight.

        With recovery slots, a flight that gets no slot in the window can expect the middle one of those needed.
        """
        preferences = dict(zip(self.carriers, self.preferences, strict=True))
        if self.recovery is None:
            return Costs(self.flights, self.entries, preferences)
        left_over = len(self.flights) - len(self.usable) - len(self.exempt)
        return QueueCosts(self.flights, preferences, self.recovery.time(left_over // 2))

    @cached_property
    def offers(self) -> list[list[Offer]]:
        """Each carrier's ranking, best first, in runs: the list of all pairs is never built."""
        return [sorted(self._offers_of(carrier)) for carrier in range(len(self.carriers))]

    def _offers_of(self, carrier: int) -> list[Offer]:
        unlisted, times, saving = self.unlisted_entry(carrier), self.times, self.costs.saving
        runs = list(self._listed_runs(carrier))
        if not self.declines(carrier):
            runs += [(unlisted, f, self.first_slot[f], self.last_slot[f]) for f in self.flights_of[carrier]]
        return [
            Offer(entry, -saving(flight, times[first]), first, flight, last)
            for entry, flight, first, last in runs
            if first <= last
        ]

    def _listed_runs(self, carrier: int) -> Iterator[tuple[int, int, int, int]]:
        """The position, flight, first slot and last slot of each entry of a ranking."""
        for entry, choice in enumerate(self.preferences[carrier].ranking):
            flight = self.flight_number.get(code(choice.flight))
            if flight is None or self.flights[flight].exempt or self.carrier_of[flight] != carrier:
                continue
            if self.limits_plain_entries and choice.is_plain:
                yield from self._plain_runs(entry, flight)
            else:
                first = max((choice.first_slot or 1) - 1, self.first_slot[flight])
                yield entry, flight, first, slot_range(choice, self.entries[flight], self.times).stop - 1

    def _plain_runs(self, entry: int, flight: int) -> Iterator[tuple[int, int, int, int]]:
        """A plain list is read twice: for short waits, and then up to each flight's longest delay.

        Read once, its last picks would spend the quota on long waits while flights just below could go on time.
        """
        first = self.first_slot[flight]
        last = bisect_right(self.times, self.costs.longest[flight]) - 1
        soon = max(bisect_right(self.times, self.entries[flight] + 60 * SHORT_WAIT_MINUTES) - 1, first)
        yield entry, flight, first, min(soon, last)
        if soon < last:
            yield entry + len(self.preferences[self.carrier_of[flight]].ranking), flight, first, last

    def unlisted_entry(self, carrier: int) -> int:
        """The position that a carrier's unlisted pairs share."""
        return 2 * len(self.preferences[carrier].ranking)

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


def shares_with_none_exempt(flights: Sequence[Flight], slot_times: Sequence[datetime]) -> dict[str, int]:
    """Each carrier's fair share, in `UNIT`s and in order of code, if every flight took part in rationing."""
    problem = Problem(
        [flight._replace(exempt=False) if flight.exempt else flight for flight in flights], slot_times, {}
    )
    return dict(zip(problem.carriers, problem.shares.values(), strict=True))
