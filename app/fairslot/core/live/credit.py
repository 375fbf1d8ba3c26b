"""Slot credit: a carrier gives up a slot for a later one, and nobody else gets later."""

from bisect import bisect_right
from collections.abc import Callable, Iterable
from datetime import UTC, datetime

from ..errors import ConflictError
from ..machinery.board import Phase
from ..machinery.bridge import bridge
from ..model import Flight, code, stamp
from .claims import SOON
from .request import Request
from .schedule import Schedule, Slot, SlotRef
from .seating import Seating


def slot_credit(
    schedule: Schedule, flight_id: str, ref: SlotRef | None, earliest: datetime, latest: datetime, now: datetime
) -> Schedule:
    """Give up a slot, by default the flight's own, and seat the flight in the first that opens between two times."""
    request = Request(schedule, now)
    flight = request.flight(("flight",), flight_id)
    if latest < earliest:
        request.fault(("latest_time",), f"The latest time is before the earliest, {stamp(earliest)}.")
    slot = None if ref is None else request.slot(("slot",), ref)
    if flight:
        request.require_movable(("flight",), flight)
        slot = schedule.seats.get(flight.id) if ref is None else slot
        _check_given_up(request, schedule, flight, slot, latest, named=ref is not None)
    request.settle()
    assert flight is not None and slot is not None

    seating, earliest = Seating(schedule, now), max(earliest, schedule.ready(flight, now))
    for number in {slot, schedule.seats.get(flight.id, slot)}:
        if seating.slots[number].flight:
            seating.vacate(number)
    if not trade(seating, flight, slot, latest, lambda number: number > slot and schedule.times[number] >= earliest):
        span = f"that enters from {stamp(earliest)} to {stamp(latest)}"
        raise ConflictError(
            f"No flights can move up to open a slot {span}, so nothing was changed. A wider range may help."
        )
    return seating.done()


def _check_given_up(
    request: Request, schedule: Schedule, flight: Flight, number: int | None, latest: datetime, *, named: bool
) -> None:
    if number is None:
        if not named:
            request.fault(("slot",), f"{flight.id} has no slot. Name one of {flight.carrier}'s to give up.")
        return
    slot = schedule.slots[number]
    if slot.carrier != code(flight.carrier):
        request.fault(("slot",), f"{flight.carrier} does not own slot {number + 1}.")
    elif latest <= slot.time:
        request.fault(("latest_time",), f"Slot credit gives a later slot, and this one is at {stamp(slot.time)}.")
    elif slot.flight and slot.flight != flight.id:
        request.require_movable(("slot",), schedule.flights[slot.flight])


def trade(
    seating: Seating,
    flight: Flight,
    slot: int,
    latest: datetime,
    suits: Callable[[int], bool],
    phase: Phase = "slot_credit",
) -> bool:
    """Seat a flight, for its carrier's open `slot`, in the first slot that suits and is empty or can be opened."""
    times = seating.schedule.times
    empty = next((number for number in seating.empty_slots_for(flight) if suits(number)), None)
    if empty is not None and times[empty] > latest:
        empty = None

    opened = _until(seating.bridge_from(slot, latest if empty is None else times[empty]), suits)
    if opened and (empty is None or times[opened[-1]] < times[empty]):
        seating.cross(slot, opened)
        seating.seat(flight, opened[-1], phase)
    elif empty is not None:
        if seating.slots[empty].is_free:
            seating.slots[slot] = Slot(times[slot])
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
    ready = schedule.ready(flight, seating.now)
    latest = latest or max(_longest(seating, flight), ready + SOON)

    def suits(number: int) -> bool:
        return ready <= schedule.times[number] <= latest

    if slot is None or not seating.slots[slot].is_open:
        slot = open_slot_before(seating, flight, ready)
    if slot is not None:
        return trade(seating, flight, slot, latest, suits) or _swap(seating, flight, slot, latest, suits)
    if (empty := next(filter(suits, seating.empty_slots_for(flight)), None)) is not None:
        seating.seat(flight, empty, "slot_credit")
    return empty is not None


def open_slot_before(seating: Seating, flight: Flight, time: datetime) -> int | None:
    """The last slot before a time that the flight's carrier has open and is not holding back."""
    carrier, schedule = code(flight.carrier), seating.schedule
    for number in reversed(range(bisect_right(schedule.times, time))):
        slot = seating.slots[number]
        if slot.is_open and slot.carrier == carrier and not schedule.is_held(slot, seating.now):
            return number
    return None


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
        if held.carrier != carrier or held.flight is None or schedule.is_frozen(held, seating.now):
            return seating.can_move_up(later, into)
        return schedule.ready(schedule.flights[held.flight], seating.now) <= schedule.times[into] < held.time

    if opened := _until(bridge(slot, bisect_right(schedule.times, latest), can_move_up), suits):
        seating.cross(slot, opened)
        seating.seat(flight, opened[-1], "slot_credit")
    return bool(opened)
