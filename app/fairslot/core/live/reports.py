"""A carrier's news, which is accepted however late it comes: cancellations, delays, and which open slots to hold."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import datetime, timedelta

from ..model import Flight, code, stamp
from .claims import SOON
from .credit import keep_place
from .request import Request
from .schedule import Schedule, Slot, SlotRef
from .seating import Seating

_MOST_EARLY = timedelta(hours=3)


def cancel(schedule: Schedule, flight_ids: Sequence[str], now: datetime, *, hold_slot: bool = False) -> Schedule:
    """Take flights out. Their carriers own the slots that open."""
    flights, seating = _named(schedule, flight_ids, now, cancelled=False), Seating(schedule, now)
    for flight in flights:
        if flight.id in schedule.seats:
            seating.vacate(schedule.seats[flight.id], held=hold_slot)
    return replace(seating.done(), cancelled=schedule.cancelled.union(flight.id for flight in flights))


def reinstate(schedule: Schedule, flight_ids: Sequence[str], now: datetime) -> Schedule:
    """Undo cancellations. Each flight takes the first of its carrier's open slots that it can make, or else waits."""
    flights = _named(schedule, flight_ids, now, cancelled=True)
    seating = Seating(replace(schedule, cancelled=schedule.cancelled.difference(f.id for f in flights)), now)
    for flight in sorted(flights, key=lambda flight: (schedule.ready(flight, now), flight.id)):
        empty = [] if flight.id in schedule.released else list(seating.empty_slots_for(flight))
        choices = [n for n in empty if seating.slots[n].is_open] or [
            n for n in empty if seating.would_take(flight.id, n)
        ]
        if choices:
            seating.seat(flight, choices[0], "exempt" if flight.exempt else "reinstatement")
    return seating.done()


def _named(schedule: Schedule, flight_ids: Sequence[str], now: datetime, *, cancelled: bool) -> list[Flight]:
    request = Request(schedule, now)
    flights = [request.flight(("flights", i), flight_id, cancelled=cancelled) for i, flight_id in enumerate(flight_ids)]
    request.settle()
    return [flight for flight in flights if flight]


def delay(
    schedule: Schedule,
    reports: Sequence[tuple[str, datetime]],
    now: datetime,
    *,
    hold_slot: bool = False,
    keep_places: bool = False,
) -> Schedule:
    """Record earliest entry times, which may also be before the scheduled ones."""
    request, earliest, flights = Request(schedule, now), dict(schedule.earliest), []
    for index, (flight_id, time) in enumerate(reports):
        if flight := request.flight(("flights", index, "flight"), flight_id):
            earliest[flight.id] = time
            flights.append(flight)
        if flight and time < flight.entry_time - _MOST_EARLY:
            detail = f"This is over three hours before {flight.id}'s scheduled entry, {stamp(flight.entry_time)}."
            request.fault(("flights", index, "earliest_entry_time"), f"{detail} Check the date.")
    request.settle()

    named = {flight.id for flight in flights}
    keeping = schedule.keeping | named if keep_places else schedule.keeping - named
    reported = replace(schedule, earliest=earliest, keeping=keeping)
    return catch_up(reported, flights, now, hold_slot=hold_slot, keep_places=keep_places)


def catch_up(
    schedule: Schedule, flights: Sequence[Flight], now: datetime, *, hold_slot: bool = False, keep_places: bool = True
) -> Schedule:
    """Deal with those of these flights that can no longer make their slots.

    One that is exempt or in the air will enter when it says, so its slot moves with it. Any other
    leaves its slot open for its carrier, and waits unless it keeps its place.
    """
    seating, left, moved = Seating(schedule, now), dict[str, int](), dict[int, Slot]()
    for flight in flights:
        number, time = schedule.seats.get(flight.id), schedule.earliest.get(flight.id, flight.entry_time)
        if number is None or schedule.times[number] >= time:
            continue
        if (flight.exempt or time - flight.time_to_entry <= now) and time < schedule.fca.end:
            moved[number] = schedule.slots[number]._replace(time=time)
        else:
            seating.vacate(number, held=hold_slot)
            left[flight.id] = number

    seating = Seating(replace(schedule, slots=seating.slots), now)
    waiting = [
        flight for flight in flights if keep_places and seating.schedule.status(flight) in ("waiting", "delayed")
    ]
    for flight in sorted(waiting, key=lambda flight: (schedule.ready(flight, now), code(flight.id))):
        number, ready = left.get(flight.id), schedule.ready(flight, now)
        if (
            number is None
            or not schedule.is_frozen(schedule.slots[number], now)
            or not (keep_place(seating, flight, number, ready + SOON) or _slide(seating, flight, number, moved))
        ):
            keep_place(seating, flight, number)
    return schedule.with_slots(moved.get(number, slot) for number, slot in enumerate(seating.slots))


def _slide(seating: Seating, flight: Flight, number: int, moved: dict[int, Slot]) -> bool:
    """So near departure, the flights behind are frozen and can make no bridge. The slot itself moves, if there
    is room."""
    schedule, ready = seating.schedule, seating.schedule.ready(flight, seating.now)
    if not seating.slots[number].is_open or ready >= schedule.fca.end:
        return False
    others = [moved.get(n, slot).time for n, slot in enumerate(seating.slots) if n != number and not slot.withdrawn]
    if schedule.room.crowded([*others, ready])[-1]:
        return False
    moved[number] = Slot(ready).given_to(flight, "slot_credit")
    seating.slots[number] = Slot(schedule.times[number], withdrawn=True)  # For the rest of this operation.
    return True


def hold(schedule: Schedule, refs: Sequence[SlotRef], now: datetime, *, held: bool) -> Schedule:
    """Hold owned open slots back from compression, or release them to it."""
    request, slots = Request(schedule, now), list(schedule.slots)
    for index, ref in enumerate(refs):
        if (number := request.slot(("slots", index), ref)) is None:
            continue
        if not slots[number].is_open:
            request.fault(("slots", index), f"Slot {ref} is not an open slot that a carrier owns.")
        slots[number] = slots[number]._replace(held=held)
    request.settle()
    return schedule.with_slots(slots)
