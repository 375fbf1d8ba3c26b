"""Where flights go when a revision lets them into an FCA, or takes their slots away.

Flights that a manager allows in go first, even at the cost of another's slot. Then the carriers take turns to find each
of their unseated flights its best other option.
"""

from collections.abc import Sequence
from datetime import timedelta

from ...model import code
from ...slots.load import QUARTER
from ..model import RoutedFlight
from ..passages import Passage
from .compression import in_turns, unheld_for
from .schedule import Decision, Slot
from .seating import Seating

_WORTH_A_SWAP = 30 * 60
_MOST_SWAPS_TRIED = 12


def elsewhere(seating: Seating, flight: int) -> Passage:
    """The best that a flight could get without the slots that it has."""
    with seating.holding(flight, ()):
        return seating.answer(seating.ways(flight), unheld_for(seating, flight))


def let_in(seating: Seating, decisions: Sequence[Decision], new_flights: Sequence[RoutedFlight]) -> None:
    """Seat the flights that go before all others: new ones that have left or are exempt, and those that are allowed."""
    assert seating.now
    for given in new_flights:
        flight = seating.number[given.id]
        if given.exempt or given.is_frozen(timedelta(0), seating.now, seating.schedule.margin):
            seating.let_fly(seating.all_ways(flight)[0], 0, "exempt")

    just_decided, added = {decision.about for decision in decisions}, {given.id for given in new_flights}
    for flight_id, name, is_allowed, _ in seating.schedule.decisions:
        flight, fca = seating.number[flight_id], seating.fca_number[code(name)]
        is_new = flight_id not in seating.seats and flight_id in added
        if not (is_new or seating.is_movable(flight)):
            continue
        slot = dict(seating.held_by.get(flight, ())).get(fca)
        is_in = slot is not None and seating.windows[fca].times[slot] < seating.windows[fca].end
        if is_in and not is_allowed:
            seating.release(flight, keep=False)
        elif is_allowed and (
            is_new or seating.lacks_slots(flight) or (not is_in and (flight_id, name) in just_decided)
        ):
            _push_in(seating, flight, fca)


def _push_in(seating: Seating, flight: int, fca: int) -> None:
    """Give a flight its first slot in the FCA, and unseat whoever has it. An empty one nearly as soon will do."""

    def can_yield(slot: Slot) -> bool:
        holder = seating.number[slot.flight] if slot.flight else None
        return holder is None or (seating.is_movable(holder) and not seating.is_allowed_anywhere(holder))

    ways = [way for way in seating.ways(flight) if fca in dict(way.entries)]
    pushed = filter(None, (seating.passage(way, can_yield, among_taken=True) for way in ways))
    if (first := min(pushed, key=lambda passage: passage.lost, default=None)) is None:
        return
    empty = seating.best(ways, unheld_for(seating, flight))
    if empty and len(empty.slots) >= len(first.slots) and empty.lost <= first.lost + QUARTER.total_seconds():
        first = empty
    for each, number in first.slots:
        if (holder := seating.slots[each][number].flight) and holder != seating.flights[flight].id:
            seating.release(seating.number[holder], keep=False)
    seating.move(first, "placement")


def reseat(seating: Seating, new: Sequence[int]) -> None:
    """Find a passage for every flight that needs one.

    Each flight that lacks a slot takes its best other option, in turns. New flights come after the others.
    """
    unseated = [
        flight for flight in range(len(seating.flights)) if seating.is_movable(flight) and seating.lacks_slots(flight)
    ]
    stakes = {flight: seating.dollars(elsewhere(seating, flight)) for flight in unseated}
    for flight in in_turns(seating, stakes):
        best = seating.answer(seating.ways(flight), unheld_for(seating, flight))
        if not _swap(seating, best):
            seating.move(best, "revision")
    for flight in sorted(new):
        seating.move(seating.answer(seating.ways(flight), unheld_for(seating, flight)), "revision")


def _swap(seating: Seating, best: Passage) -> bool:
    """Where a flight would lose over half an hour more, let another of its carrier's take the loss if that is cheaper.

    This moves two flights for one slot, so a smaller loss is left where it falls. Returns whether it swapped.
    """
    flight, present = best.way.flight, seating.present(best.way.flight)
    if best.lost - present.lost <= _WORTH_A_SWAP:
        return False
    same_route = [way for way in seating.ways(flight) if way.route == present.way.route]
    offers = []
    for other in _own_flights_behind(seating, present, best.lost)[:_MOST_SWAPS_TRIED] if same_route else ():
        held, away = seating.present(other), elsewhere(seating, other)
        with seating.holding(flight, {**dict(present.slots), **dict(held.slots)}.items()):
            taken = seating.passage(same_route[0], unheld_for(seating, flight))
        if not taken or set(taken.slots) & set(away.slots) or seating.rank(away).entry > seating.rank(held).entry:
            continue
        saving = seating.dollars(best) + seating.dollars(held) - seating.dollars(taken) - seating.dollars(away)
        if saving > 0 and seating.rank(taken) < seating.rank(best):
            offers.append((saving, -other, taken, away))
    if not offers:
        return False
    *_, taken, away = max(offers)
    seating.move(away, "revision")
    seating.move(taken, "revision")
    return True


def _own_flights_behind(seating: Seating, lost: Passage, within: float) -> list[int]:
    """The carrier's flights in the slots that an unseated one could use, unless its ranking puts them first."""
    flight = lost.way.flight
    holders = sorted(
        (time - entry, seating.number[slot.flight])
        for fca, entry in lost.way.entries
        for time, slot in zip(seating.windows[fca].times, seating.slots[fca], strict=True)
        if slot.flight and slot.carrier == seating.carriers[flight] and 0 <= time - entry < within
    )
    return [
        other
        for other in dict.fromkeys(other for _, other in holders)
        if other != flight
        and seating.is_movable(other)
        and not (seating.is_allowed_anywhere(other) or seating.lacks_slots(other))
        and seating.ranks.priority(other) >= seating.ranks.priority(flight)
    ]
