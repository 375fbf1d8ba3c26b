"""Moves that someone asks for by name: a carrier's substitutions and slot credit, and a manager's placement.

Each first checks all that was named, and refuses with every fault. Only then does it move anything.
"""

from collections.abc import Sequence
from dataclasses import replace
from datetime import datetime, timedelta

from ..errors import ConflictError
from ..model import Flight, code, stamp
from ..slots.recovery import LONGEST_QUEUE
from .credit import trade
from .line.places import with_places_following
from .line.settling import Occasion, settle
from .queueing import seat_in_empty_slots
from .request import Request
from .schedule import NEVER, LiveFca, Slot, SlotRef
from .seating import Seating

_A_SECOND = timedelta(seconds=1)


def substitute(schedule: LiveFca, moves: Sequence[tuple[str, SlotRef | None]], now: datetime) -> LiveFca:
    """Make all the moves at once, or none. A move is a flight and one of its carrier's slots, or None to wait."""
    request, slots = Request(schedule, now), list(schedule.slots)
    flights = [request.flight(("moves", index, "flight"), flight_id) for index, (flight_id, _) in enumerate(moves)]
    for index, flight in enumerate(flights):
        if flight:
            request.require_tradable(("moves", index, "flight"), flight)
        if flight and (number := schedule.slot_of.get(flight.id)) is not None:
            slots[number] = Slot(slots[number].time, slots[number].carrier)

    for index, (flight, (_, ref)) in enumerate(zip(flights, moves, strict=True)):
        at = ("moves", index, "slot")
        if flight is None or ref is None or (number := request.slot(at, ref)) is None:
            continue

        slot = slots[number]
        if slot.carrier != code(flight.carrier):
            request.fault(at, f"{flight.carrier} does not own slot {number + 1}.", "slot_not_owned")
        elif (
            slot.flight
            and slot.flight in schedule.slot_of
            and (schedule.is_frozen(slot, now) or slot.flight in schedule.guests)
        ):
            request.require_movable(at, schedule.flights[slot.flight])
            request.fault(at, f"{slot.flight} holds slot {number + 1}.", "slot_taken")
        elif slot.flight:
            request.fault(
                at,
                f"{slot.flight} would also hold slot {number + 1}. Move it too, or give it the slot null.",
                "slot_taken",
            )
        elif request.can_make(at, flight, number):
            slots[number] = slot.given_to(flight, "substitution")

    request.settle()
    named = {flight.id for flight in flights if flight}
    after = with_places_following(schedule, schedule.afresh(named).with_slots(slots).with_seated_flights_back())
    moved_up = {name for name in named if (after.time_of(name) or NEVER) < (schedule.time_of(name) or NEVER)}
    after = replace(after, moved_up=after.moved_up | moved_up)
    unseated = [
        flight for flight in flights if flight and flight.id in schedule.slot_of and flight.id not in after.slot_of
    ]
    return seat_in_empty_slots(after, unseated, now)


def place(schedule: LiveFca, flight_id: str, ref: SlotRef, now: datetime) -> LiveFca:
    """Put a flight in any slot, where it stays.

    Whoever had that slot gets the flight's old one, and its flight moves there if it can. With recovery slots that
    flight keeps its place in line instead, so that nobody pays for all of the gain.
    """
    request = Request(schedule, now)
    flight, number = request.flight(("flight",), flight_id), request.slot(("slot",), ref)
    if flight:
        request.require_movable(("flight",), flight)
    if flight and number is not None:
        request.can_make(("slot",), flight, number)
        if schedule.slots[number].withdrawn:
            request.conflict(
                ("slot",), f"Slot {number + 1} is beyond capacity, and has been withdrawn.", "unknown_slot"
            )
        elif (holder := schedule.slots[number].flight) and holder != flight.id:
            request.require_movable(("slot",), schedule.flights[holder])
    request.settle()
    assert flight is not None and number is not None

    taken, old = schedule.slots[number], schedule.slot_of.get(flight.id)
    displaced = schedule.flights[taken.flight] if taken.flight and taken.flight != flight.id else None
    if schedule.is_placed(taken):  # This placement overrules that one, so its flight can be moved again.
        overruled = taken._replace(phase="revision")
        schedule = replace(schedule, slots=[overruled if slot is taken else slot for slot in schedule.slots])
    seating = Seating(schedule.afresh([flight.id]), now)
    if old is not None:
        seating.hand_to(old, taken.carrier)
    seating.seat(flight, number, "placement")
    if displaced and old is not None and not schedule.recovery and seating.would_take(displaced.id, old):
        seating.seat(displaced, old, "revision")

    after = seating.done().with_seated_flights_back()
    if not schedule.recovery:
        return after
    after = replace(after, places={name: place for name, place in after.places.items() if name != flight.id})
    return settle(after, now, Occasion(displaced={displaced.id} if displaced else set()))


def slot_credit(
    schedule: LiveFca, flight_id: str, ref: SlotRef | None, earliest: datetime, latest: datetime, now: datetime
) -> LiveFca:
    """Give up a slot, by default the flight's own, and seat the flight in the first that opens between two times."""
    request = Request(schedule, now)
    flight = request.flight(("flight",), flight_id)
    if latest < earliest:
        request.fault(("latest_time",), f"The latest time is before the earliest, {stamp(earliest)}.")
    slot = None if ref is None else request.slot(("slot",), ref)
    if flight:
        request.require_tradable(("flight",), flight)
        slot = schedule.slot_of.get(flight.id) if ref is None else slot
        _check_given_up(request, schedule, flight, slot, latest, named=ref is not None)
    request.settle()
    assert flight is not None and slot is not None

    displaced = [schedule.flights[other] for other in {schedule.slots[slot].flight} - {flight.id} if other]
    schedule = replace(schedule, not_before={**schedule.not_before, flight.id: earliest})
    seating, earliest = Seating(schedule, now), max(earliest, schedule.ready(flight, now))
    for number in {slot, schedule.slot_of.get(flight.id, slot)}:
        if seating.slots[number].flight:
            seating.vacate(number)

    if schedule.recovery:
        after = _credited_in_line(seating.done(), flight, max(earliest, schedule.times[slot] + _A_SECOND), latest, now)
    else:
        has_one = trade(seating, flight, slot, latest, lambda n: n > slot and schedule.times[n] >= earliest)
        after = seating.done() if has_one else None
    if after is None:
        span = f"that enters from {stamp(earliest)} to {stamp(latest)}"
        raise ConflictError(
            f"No flights can move up to open a slot {span}, so nothing was changed. A wider range may help.",
            code="no_slot_available",
        )
    return seat_in_empty_slots(after.with_seated_flights_back(), displaced, now)


def _credited_in_line(
    vacated: LiveFca, flight: Flight, earliest: datetime, latest: datetime, now: datetime
) -> LiveFca | None:
    """A delay that makes nobody later. None if it would then end past `latest`."""
    if earliest > min(latest, vacated.fca.end + LONGEST_QUEUE):
        return None
    late = replace(vacated, not_before={**vacated.not_before, flight.id: earliest})
    late = replace(late, rerouted=late.rerouted - {flight.id}, released=late.released - {flight.id})
    own = {flight.id}
    after = settle(late, now, Occasion(own, must_enter=own, latest={flight.id: latest}, makes_nobody_later=True))
    makes_nobody_later = all((after.time_of(name) or NEVER) <= vacated.times[n] for name, n in vacated.slot_of.items())
    return after if makes_nobody_later and (after.time_of(flight.id) or NEVER) <= latest else None


def _check_given_up(
    request: Request, schedule: LiveFca, flight: Flight, number: int | None, latest: datetime, *, named: bool
) -> None:
    if number is None:
        if not named:
            request.fault(("slot",), f"{flight.id} has no slot. Name one of {flight.carrier}'s to give up.")
        return
    slot = schedule.slots[number]
    if slot.carrier != code(flight.carrier):
        request.fault(("slot",), f"{flight.carrier} does not own slot {number + 1}.", "slot_not_owned")
    elif latest <= slot.time:
        request.fault(("latest_time",), f"Slot credit gives a later slot, and this one is at {stamp(slot.time)}.")
    elif slot.flight and slot.flight != flight.id:
        request.require_tradable(("slot",), schedule.flights[slot.flight])
