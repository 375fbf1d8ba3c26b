"""Slot credit: a carrier gives up a slot for a later one, and nobody else gets later.

The flights behind the slot move up one after another, as `drawing/bridge.py` describes. The carrier gets the first slot
that opens and suits its flight. The FAA calls this Slot Credit Substitution.
"""

from bisect import bisect_left, bisect_right
from collections.abc import Callable, Iterable, Iterator
from datetime import UTC, datetime
from itertools import chain

from ..model import Flight, code
from .claims import SOON
from .schedule import LivePhase
from .seating import Seating


def trade(
    seating: Seating,
    flight: Flight,
    slot: int,
    latest: datetime,
    suits: Callable[[int], bool],
    phase: LivePhase = "slot_credit",
) -> bool:
    """Seat a flight, for its carrier's open `slot`, in the first slot that suits and is empty or can be opened."""
    times = seating.schedule.times
    empty = next(filter(suits, seating.empty_slots_for(flight, latest)), None)

    opened = _until(seating.bridge_from(slot, latest if empty is None else times[empty]), suits)
    if opened and (empty is None or times[opened[-1]] < times[empty]):
        seating.cross(slot, opened)
        seating.seat(flight, opened[-1], phase)
    elif empty is not None:
        if seating.slots[empty].is_free:
            seating.hand_to(slot, None)
        seating.seat(flight, empty, phase)
    return bool(opened) or empty is not None


def _until(opening: Iterable[int], suits: Callable[[int], bool]) -> list[int]:
    """A bridge as far as its first slot that suits, or nothing if it never gets to one."""
    opened = []
    for slot in opening:
        opened.append(slot)
        if suits(slot):
            return opened
    return []


def keep_place(seating: Seating, flight: Flight, slot: int | None, latest: datetime | None = None) -> bool:
    """A late flight takes the first slot that it can make: by slot credit, or else by trading with its own carrier's.

    `slot` is the one that it had to leave. `latest` is its longest delay, if not given.
    """
    schedule = seating.schedule
    ready = schedule.ready_unasked(flight, seating.now)
    latest = latest or max(_longest(seating, flight), ready + SOON)

    def suits(number: int) -> bool:
        return ready <= schedule.times[number] <= latest

    if slot is None or not seating.slots[slot].is_open or seating.slots[slot].withdrawn:
        slot = open_slot_before(seating, flight, ready)
    if slot is not None:
        return trade(seating, flight, slot, latest, suits) or _swap(seating, flight, slot, latest, suits)
    if (empty := next(filter(suits, seating.empty_slots_for(flight, latest)), None)) is not None:
        seating.seat(flight, empty, "slot_credit")
    return empty is not None


def open_slot_before(seating: Seating, flight: Flight, time: datetime) -> int | None:
    """The last slot before a time that the flight's carrier has open and is not holding back."""
    schedule, own = seating.schedule, seating.open_slots_of(flight)
    before = own[: bisect_left(own, bisect_right(schedule.times, time))]
    return next((n for n in reversed(before) if not schedule.is_held(seating.slots[n], seating.now)), None)


def _longest(seating: Seating, flight: Flight) -> datetime:
    number, costs = seating.number_of.get(flight.id), seating.claims.costs
    if number is None or not costs.is_stated[number]:
        return seating.schedule.fca.end
    return datetime.fromtimestamp(seating.claims.latest(number), UTC)


def _swap(seating: Seating, flight: Flight, slot: int, latest: datetime, suits: Callable[[int], bool]) -> bool:
    """The carrier asks, so its own flights may move up at less than the margin's notice."""
    schedule, carrier = seating.schedule, code(flight.carrier)

    def can_move_up(later: int, into: int) -> bool:
        held = seating.slots[later]
        if held.carrier != carrier or held.flight is None or not seating.is_movable(later):
            return seating.can_move_up(later, into)
        return schedule.ready_unasked(schedule.flights[held.flight], seating.now) <= schedule.times[into] < held.time

    def opening(into: int) -> Iterator[int]:
        stop = bisect_right(schedule.times, latest)
        while step := next((n for n in seating.could_make(into, into + 1, stop) if can_move_up(n, into)), None):
            yield (into := step)

    if opened := _until(opening(slot), suits):
        seating.cross(slot, opened)
        seating.seat(flight, opened[-1], "slot_credit")
    return bool(opened)


def take_an_empty_slot(seating: Seating, flight: Flight) -> None:
    """Seat a flight in the first of its carrier's open slots that it can make, or else in a free one that suits it."""
    times, own = seating.schedule.times, seating.open_slots_of(flight)
    first = bisect_left(own, bisect_left(times, seating.schedule.ready(flight, seating.now)))
    free = (slot for slot in seating.empty_slots_for(flight) if seating.would_take(flight.id, slot))
    if (slot := next(chain(own[first : first + 1], free), None)) is not None:
        seating.seat(flight, slot, "exempt" if flight.exempt else "reinstatement")
