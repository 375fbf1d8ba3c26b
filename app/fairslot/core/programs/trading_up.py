"""The last step of a program's draft: no flight keeps a passage while one that it prefers stands empty.

A carrier picks within its quotas first, so it can settle for a long wait while a route next door has room. Only empty
slots are taken here, so nobody loses.
"""

from collections.abc import Iterator, Sequence
from math import inf

from .offers import Offer
from .passages import Passage
from .plan import Plan


def trade_up(plan: Plan, offers: Sequence[Sequence[Offer]]) -> None:
    """Move flights into empty slots until none gains.

    Flights go in the order of their turns, and those that had none last. Each move can open a slot for another.
    """
    indexed = plan.indexed
    offers_for: dict[int, list[Offer]] = {flight: [] for flight in plan.turn_of}
    for own in offers:
        for offer in own:
            offers_for.setdefault(offer.way.flight, []).append(offer)

    seats = _Seats(plan)
    has_moved = True
    while has_moved:
        has_moved = False
        for flight, own in offers_for.items():
            seats.mark(plan.passages[flight], empty=True)
            if better := list(_better(plan, seats, flight, own)):
                entry, passage = min(better, key=lambda found: (found[0], indexed.merit(found[1])))
                _move(plan, entry, passage)
                has_moved = True
            seats.mark(plan.passages[flight], empty=False)


class _Seats:
    def __init__(self, plan: Plan) -> None:
        self._is_empty = [bytearray([1]) * len(area.times) for area in plan.indexed.areas]
        for passage in plan.passages:
            self.mark(passage, empty=False)

    def mark(self, passage: Passage, *, empty: bool) -> None:
        for fca, slot in passage.slots:
            self._is_empty[fca][slot] = empty

    def first_empty(self, fca: int, slot: int) -> int:
        return self._is_empty[fca].find(1, slot)


def _better(plan: Plan, seats: _Seats, flight: int, offers: Sequence[Offer]) -> Iterator[tuple[int, Passage]]:
    """Passages under an earlier entry of the ranking, or cheaper ones under the same."""
    indexed = plan.indexed
    unlisted = len(indexed.preferences[indexed.carrier_of[flight]].ranking)
    held_entry = plan.entry_of.get(flight, unlisted) if flight in plan.turn_of else inf
    held = held_entry, indexed.dollars(plan.passages[flight])

    for offer in offers:
        if (offer.entry, 0) >= held or not (passage := indexed.earliest(offer.way, seats.first_empty)):
            continue
        is_wanted = indexed.beats_fallback(passage) or not offer.must_beat_fallback
        if is_wanted and (offer.entry, indexed.dollars(passage)) < held:
            yield offer.entry, passage


def _move(plan: Plan, entry: int, passage: Passage) -> None:
    flight = passage.way.flight
    plan.give(passage, "leftover")
    plan.turn_of.setdefault(flight, len(plan.turn_of) + 1)
    if entry < len(plan.indexed.preferences[plan.indexed.carrier_of[flight]].ranking):
        plan.entry_of[flight] = entry
