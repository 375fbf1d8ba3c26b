"""How a live schedule with recovery slots keeps an answer for every flight.

A late or reinstated flight is never sent to the back of the queue:

1. It keeps its place by slot credit, or takes an empty slot, if that gets it in within an hour of when it could be.
2. Otherwise it takes the last slot of that hour, and the movable flights behind it slide back to the next gap.
3. A flight whose slot would be past a longest delay that was stated for it goes around.
"""

from bisect import bisect_left, bisect_right
from collections.abc import Sequence
from datetime import datetime, timedelta
from itertools import accumulate

from ..errors import ConflictError
from ..model import Flight, code, stamp
from ..slots.recovery import LONGEST_QUEUE
from .credit import keep_place, open_slot_before
from .schedule import NEVER, LivePhase, Schedule, Slot
from .seating import Seating

LONGEST_WAIT = timedelta(minutes=60)
_PAST_TIES = 6
"""Ties and small moves put a carrier level for a slot or two. It counts as level only over this many."""


def with_room_for(schedule: Schedule, flights: Sequence[Flight], now: datetime) -> Schedule:
    """The schedule with enough free recovery slots behind it for all these flights. `trimmed` drops the unused."""
    if not (schedule.recovery and flights):
        return schedule
    require_within_reach(schedule, flights, now)
    return with_room_until(schedule, max(schedule.ready_unasked(flight, now) for flight in flights), len(flights))


def require_within_reach(schedule: Schedule, flights: Sequence[Flight], now: datetime) -> None:
    """Refuse a flight that could not enter within a day of the end, so that no queue grows without limit."""
    for flight in flights:
        if (ready := schedule.ready(flight, now)) > max(schedule.fca.end + LONGEST_QUEUE, schedule.ends):
            raise ConflictError(f"{flight.id} could not enter until {stamp(ready)}, over a day after this FCA's end.")


def with_room_until(schedule: Schedule, time: datetime, spare: int = 1) -> Schedule:
    """The schedule with recovery slots up to a time, and `spare` free ones from then on."""
    if not schedule.recovery:
        return schedule
    first = schedule.recovery.first_after(schedule.times)
    stop = max(first, schedule.recovery.count_before(min(time, schedule.fca.end + LONGEST_QUEUE))) + spare
    return schedule.with_slots([*schedule.slots, *(Slot(schedule.recovery.time(n)) for n in range(first, stop))])


def trimmed(schedule: Schedule, *, open_slots_too: bool = False) -> Schedule:
    """The schedule without the recovery slots at the back that nobody needs."""
    slots = list(schedule.slots)
    while slots and slots[-1].time >= schedule.fca.end and not slots[-1].flight and not slots[-1].held:
        if slots[-1].is_open and not open_slots_too:
            break
        slots.pop()
    return schedule if len(slots) == len(schedule.slots) else schedule.with_slots(slots)


def rejoin(seating: Seating, flight: Flight, left: int | None, *, must_enter: bool = False) -> None:
    """Seat a late or reinstated flight. `left` is the slot that it had to leave, if it had one.

    With `must_enter`, its longest delay does not send it around. An exempt flight waits for no other.
    """
    schedule = seating.schedule
    ready = schedule.ready_unasked(flight, seating.now)
    deadline = ready if flight.exempt else max(ready, flight.entry_time) + LONGEST_WAIT
    place = earned = deadline
    if left is None and not flight.exempt:
        place, earned = (max(time, deadline) for time in _places_in_schedule_order(seating, flight))

    latest = NEVER if must_enter else schedule.goes_around_after[flight.id]
    if keep_place(seating, flight, left, min(place, latest)):
        return
    slot = _where_to_push_in(seating, ready, earned)
    if (seating.slots[slot].time if earned == place else place) <= latest:
        is_open = left is not None and seating.slots[left].is_open
        push_in(seating, flight, slot, left if is_open else open_slot_before(seating, flight, ready), "slot_credit")
        _pass_own_flights(seating, flight, slot, place)


def _places_in_schedule_order(seating: Seating, flight: Flight) -> tuple[datetime, datetime]:
    """For a flight with no slot: its place in schedule order, and the first from there where its carrier is not ahead.

    They differ if the carrier has spent the flight's place on another. Rivals make room only at the second, so
    cancelling and reinstating jumps no queue.
    """
    schedule, carrier = seating.schedule, code(flight.carrier)
    held = [slot for slot in seating.slots if slot.flight]
    if not held:
        return flight.entry_time, flight.entry_time

    def due(each: Flight) -> datetime:
        return max(each.entry_time, schedule.reported(each))

    in_order = sorted((schedule.flights[slot.flight] for slot in held if slot.flight), key=due)
    pairs = zip(held, in_order, strict=True)
    ahead_by = list(accumulate((slot.carrier == carrier) - (code(each.carrier) == carrier) for slot, each in pairs))

    own, last = min(bisect_right(in_order, due(flight), key=due), len(held) - 1), len(held) - 1
    level = next((number for number in range(own, last) if max(ahead_by[number : number + _PAST_TIES]) <= 0), last)
    return held[own].time, held[level].time


def _pass_own_flights(seating: Seating, flight: Flight, slot: int, place: datetime) -> None:
    """Move a flight up from its slot to its place, by changing slots with its own carrier's flights on the way."""
    schedule, slots = seating.schedule, seating.slots
    for number in reversed(range(bisect_left(schedule.times, place), slot)):
        other = slots[number]
        is_own = other.carrier == code(flight.carrier) and schedule.is_movable(other, seating.now)
        if is_own and other.flight and slots[slot].time <= schedule.goes_around_after[other.flight]:
            seating.seat(schedule.flights[other.flight], slot, "slide")
            seating.seat(flight, number, "slot_credit")
            slot = number


def _is_gap(seating: Seating, slot: Slot) -> bool:
    return not slot.flight and not slot.withdrawn and not seating.schedule.is_held(slot, seating.now)


def _where_to_push_in(seating: Seating, ready: datetime, deadline: datetime) -> int:
    """The first gap up to the deadline, or else the last movable flight's slot, or else the first of either after."""
    schedule, slots = seating.schedule, seating.slots
    first, stop = bisect_left(schedule.times, ready), bisect_right(schedule.times, deadline)
    gaps = [number for number in range(first, stop) if _is_gap(seating, slots[number])]
    movable = [number for number in range(first, stop) if schedule.is_movable(slots[number], seating.now)]
    if gaps or movable:
        return gaps[0] if gaps else movable[-1]
    later = range(stop, len(slots))
    return next(n for n in later if _is_gap(seating, slots[n]) or schedule.is_movable(slots[n], seating.now))


def push_in(
    seating: Seating,
    flight: Flight,
    slot: int,
    given_up: int | None,
    phase: LivePhase,
    moved_from: datetime | None = None,
) -> None:
    """Seat a flight in the first gap or movable slot from `slot` on, and slide the movable flights behind it back.

    The slide ends at the next gap, or at a flight that it would take past its longest delay, which goes around.
    Whoever loses a slot by that gets the open slot `given_up` in return, so every carrier keeps its number.
    """
    schedule, slots = seating.schedule, seating.slots
    moving, loser = flight, None
    for number in range(slot, len(slots)):
        held = slots[number]
        if not (_is_gap(seating, held) or schedule.is_movable(held, seating.now)):
            continue
        if moved_from and moved_from <= schedule.goes_around_after[moving.id] < held.time:
            loser = code(moving.carrier)
            break
        seating.seat(moving, number, "slide" if moved_from else phase)
        if held.flight is None:
            loser = held.carrier
            break
        moving, moved_from = schedule.flights[held.flight], held.time

    if given_up is not None and slots[given_up].is_open:
        slots[given_up] = Slot(slots[given_up].time, loser)


def seat_in_empty_slots(schedule: Schedule, flights: Sequence[Flight], now: datetime) -> Schedule:
    """With recovery slots, find a slot for flights that have just lost theirs.

    Flights whose own carrier gave their slots away push nobody: each takes the first empty slot, or goes around.
    """
    if not (schedule.recovery and flights):
        return schedule
    seating = Seating(with_room_for(schedule, flights, now), now)
    for flight in flights:
        slot = next(seating.empty_slots_for(flight))
        if seating.slots[slot].time <= seating.schedule.goes_around_after[flight.id]:
            seating.seat(flight, slot, "substitution")
    return trimmed(seating.done())
