"""`flex-draft` over several FCAs: carriers take turns to pick a route and its slots for one of their flights.

Each carrier keeps its offers in a heap, best first. An offer only gets worse as slots go, so at its turn a carrier need
only bring the top of its heap up to date. This is lazy greedy selection. No carrier's dollars are ever compared with
another's.
"""

from bisect import bisect_left, bisect_right
from collections.abc import Sequence
from heapq import heappop, heapreplace

from ..drawing.line import Line, Standing
from ..drawing.lottery import Lottery
from ..shares.quotas import draw_quotas
from .indexed import IndexedProgram
from .offers import Offer, offers_of
from .passages import Passage, Way
from .plan import Phase, Plan
from .trading_up import trade_up

_USUAL_WAIT = 15 * 60
_CHANCE_OF_NEXT_BEST = 0.3


_Place = tuple[int, float, float, int]
"""Where an offer stands in its carrier's order: its entry, its saving negated, the time that it loses, its index."""


def flex_draft(plan: Plan, lottery: Lottery, _: float) -> None:
    """Allocate a program by the draft.

    1. Draw each FCA's quotas, from the shares of the filed routes.
    2. Carriers take turns to pick their best passages within their quotas.
    3. When none can, the turns go on with no quotas, which opens spare capacity next door.
    4. Seat the flights that reserved a range.
    5. Let flights trade up to the slots that are still empty.
    """
    indexed = plan.indexed
    numbers = {carrier: number for number, carrier in enumerate(indexed.carriers)}
    plan.quotas = [
        {
            numbers[carrier]: quota
            for carrier, quota in zip(area.problem.carriers, draw_quotas(area.problem, lottery), strict=True)
        }
        for area in indexed.areas
    ]

    offers = offers_of(indexed)
    draft = _Draft(plan, offers, plan.quotas, lottery.shuffled(range(len(indexed.carriers))))
    draft.take_turns("draft")
    draft.take_turns("leftover")
    draft.seat()
    trade_up(plan, offers)


class _Draft:
    """The state of one draft: what each carrier still wants, and how much of its quotas it has left."""

    def __init__(self, plan: Plan, offers: list[list[Offer]], quotas: list[dict[int, int]], ties: list[int]) -> None:
        self._plan, self._indexed, self._ties = plan, plan.indexed, ties
        self._offers = offers
        self._cost_if_missed = [_costs_of_missing(plan.indexed, ways) for ways in plan.indexed.ways]
        self._best_cases = [
            sorted(self._place(offer, offer.way.least_delay, index) for index, offer in enumerate(own))
            for own in self._offers
        ]
        """Where each carrier's offers would rank if they met no delay."""
        self._quota_left = [dict(by_carrier) for by_carrier in quotas]
        self._total_quota = [sum(by_carrier.get(carrier, 0) for by_carrier in quotas) for carrier in range(len(ties))]
        self._slots_taken = [0] * len(ties)
        self._have_ranges: set[int] = set()

    def take_turns(self, phase: Phase) -> None:
        """Let carriers pick until none can.

        The next turn goes to the carrier that has taken the fewest slots for its total quota.
        """
        picked = self._plan.turn_of
        heaps = [
            [key for key in keys if offers[key[-1]].way.flight not in picked]
            for offers, keys in zip(self._offers, self._best_cases, strict=True)
        ]

        def pick_of(carrier: int) -> tuple[Offer, Passage] | None:
            return self._best_pick(carrier, heaps[carrier], within_quota=phase == "draft")

        line = Line(self._standing, range(len(heaps)))
        while turn := line.next_turn(pick_of):
            carrier, (offer, passage) = turn
            self._take(carrier, offer, passage, phase)
            line.join(carrier)

    def _standing(self, carrier: int) -> Standing:
        # A carrier with no quota takes its turn as if it had used up a quota of one.
        taken, total = self._slots_taken[carrier], self._total_quota[carrier]
        return taken / total if total else taken + 1, self._ties[carrier]

    def _best_pick(self, carrier: int, heap: list[_Place], *, within_quota: bool) -> tuple[Offer, Passage] | None:
        """The carrier's best offer that can still be met, with its passage. None if it has no more."""

        def first_open(fca: int, slot: int) -> int:
            return self._plan.first_open(fca, slot) if not within_quota or self._quota_left[fca].get(carrier) else -1

        while heap:
            index = heap[0][-1]
            offer = self._offers[carrier][index]
            passage = None if offer.way.flight in self._plan.turn_of else self._indexed.earliest(offer.way, first_open)
            if passage is None or (offer.must_beat_fallback and not self._indexed.beats_fallback(passage)):
                heappop(heap)
            elif (key := self._place(offer, passage.delay, index)) == heap[0]:
                return offer, passage
            else:
                heapreplace(heap, key)
        return None

    def _place(self, offer: Offer, delay: float, index: int) -> _Place:
        """Where an offer ranks at this delay: by entry, then by what it saves, then by the minutes that it loses."""
        way, lost = offer.way, delay + offer.way.extra
        saving = self._cost_if_missed[way.flight][way.route] - self._indexed.costs.dollars(way.flight, lost)
        return offer.entry, -saving, lost, index

    def _take(self, carrier: int, offer: Offer, passage: Passage, phase: Phase) -> None:
        """Record a pick. A route through one FCA reserves a range of slots, and any other takes exactly its slots."""
        plan, flight = self._plan, offer.way.flight
        plan.turn_of[flight] = len(plan.turn_of) + 1
        if offer.entry < len(self._indexed.preferences[carrier].ranking):
            plan.entry_of[flight] = offer.entry

        self._slots_taken[carrier] += len(passage.slots)
        for fca, _ in passage.slots if phase == "draft" else ():
            self._quota_left[fca][carrier] -= 1

        if len(offer.way.entries) == 1 and passage.slots:
            self._reserve_range(passage)
            plan.give(passage, phase)
        else:
            plan.fix(passage, phase)

    def _reserve_range(self, passage: Passage) -> None:
        """Reserve from the first slot that the route allows to its last that costs no more than the one picked."""
        way = passage.way
        ((fca, entry),) = way.entries
        times = self._indexed.areas[fca].times

        level = self._indexed.costs.level_until(way.flight, passage.lost) - way.extra
        fallback = self._indexed.fallbacks[way.flight]
        longest = max(min(level, way.most_delay, fallback.lost - way.extra), passage.delay)
        first, last = bisect_left(times, entry + way.least_delay), bisect_right(times, entry + longest) - 1
        self._plan.ranges[fca].reserve(way.flight, first, last)
        self._have_ranges.add(way.flight)

    def seat(self) -> None:
        """Give each flight that reserved a range its slot, as early as the other ranges allow."""
        for fca, (area, ranges) in enumerate(zip(self._indexed.areas, self._plan.ranges, strict=True)):
            for flight, slot in ranges.seat_early():
                if flight in self._have_ranges:
                    way = self._plan.passages[flight].way
                    self._plan.passages[flight] = Passage(way, area.times[slot] - way.entries[0][1], [(fca, slot)])


def _costs_of_missing(indexed: IndexedProgram, ways: Sequence[Way]) -> list[float]:
    """What a flight can expect to pay if it does not get each of its routes. Picks rank by what they save against this.

    It may yet get its next best route, after a usual wait, so a flight with a good second choice can give way.
    """
    flight = ways[0].flight
    with_no_slot = indexed.dollars(indexed.fallbacks[flight])
    likely = [
        indexed.costs.dollars(flight, way.extra + way.least_delay + _USUAL_WAIT * len(way.entries)) for way in ways
    ]
    next_best = (min([with_no_slot, *likely[:index], *likely[index + 1 :]]) for index in range(len(ways)))
    return [with_no_slot - _CHANCE_OF_NEXT_BEST * (with_no_slot - cost) for cost in next_best]
