"""A carrier's news, which is accepted however late it comes: cancellations, reroutes, delays and holds.

A flight that cancels or goes around leaves its slot open for its carrier. A flight that is late leaves its slot only if
it can no longer make it, and then `catch_up` looks for another.
"""

from collections.abc import Callable, Collection, Sequence
from dataclasses import replace
from datetime import datetime, timedelta

from ..errors import Place
from ..model import Flight, code, stamp
from ..slots.recovery import LONGEST_QUEUE
from .claims import SOON
from .credit import keep_place
from .queueing import rejoin, trimmed, with_room_for, with_room_until
from .request import Request
from .schedule import Schedule, Slot, SlotRef
from .seating import Seating

_MOST_EARLY = timedelta(hours=3)


def cancel(schedule: Schedule, flight_ids: Sequence[str], now: datetime, *, hold_slot: bool = False) -> Schedule:
    """Take flights out. Their carriers own the slots that open."""
    named = {flight.id for flight in _named(schedule, flight_ids, now, Request.flight)}
    after = _without(schedule, named, now, hold_slot=hold_slot)
    return replace(after, cancelled=schedule.cancelled | named, rerouted=schedule.rerouted - named)


def reroute(schedule: Schedule, flight_ids: Sequence[str], now: datetime, *, hold_slot: bool = False) -> Schedule:
    """Send flights around, whether they have slots or not. Their carriers own the slots that open."""
    named = {flight.id for flight in _named(schedule, flight_ids, now, Request.flight_to_reroute)}
    return replace(_without(schedule, named, now, hold_slot=hold_slot), rerouted=schedule.rerouted | named)


def _without(schedule: Schedule, flight_ids: Collection[str], now: datetime, *, hold_slot: bool) -> Schedule:
    """Take flights out of their slots. A placed flight that comes back is seated no earlier than the manager put it."""
    held = {flight_id: schedule.seats[flight_id] for flight_id in flight_ids if flight_id in schedule.seats}
    placed = {flight_id: schedule.times[n] for flight_id, n in held.items() if schedule.is_placed(schedule.slots[n])}
    seating = Seating(replace(schedule, not_before={**schedule.afresh(held).not_before, **placed}), now)
    for slot in sorted(held.values()):
        seating.vacate(slot, held=hold_slot)
    return seating.done()


def reinstate(schedule: Schedule, flight_ids: Sequence[str], now: datetime) -> Schedule:
    """Undo cancellations and reroutes.

    Each flight takes the first of its carrier's open slots that it can make, or a free one. Failing that it
    waits, or with recovery slots it rejoins the queue.
    """
    flights = _named(schedule, flight_ids, now, Request.flight_to_reinstate)
    named = {flight.id for flight in flights}
    flights = [flight for flight in flights if flight.id not in schedule.released]
    back = replace(schedule, cancelled=schedule.cancelled - named, rerouted=schedule.rerouted - named)
    if schedule.recovery:  # A flight that is called back means to enter, so no exchange may send it around again.
        back = replace(back, keeping=back.keeping | (named - schedule.cancelled))

    seating = Seating(with_room_for(back, flights, now), now)
    for flight in sorted(flights, key=lambda flight: (schedule.ready(flight, now), flight.id)):
        if schedule.recovery:
            rejoin(seating, flight, None, must_enter=flight.id not in schedule.cancelled)
        else:
            _take_an_empty_slot(seating, flight)
        seating.relabel(flight, "exempt" if flight.exempt else "reinstatement")
    return trimmed(seating.done())


def _take_an_empty_slot(seating: Seating, flight: Flight) -> None:
    empty = list(seating.empty_slots_for(flight))
    own = [slot for slot in empty if seating.slots[slot].is_open]
    if choices := own or [slot for slot in empty if seating.would_take(flight.id, slot)]:
        seating.seat(flight, choices[0], "reinstatement")


def _named(
    schedule: Schedule, flight_ids: Sequence[str], now: datetime, find: Callable[[Request, Place, str], Flight | None]
) -> list[Flight]:
    request = Request(schedule, now)
    flights = [find(request, ("flights", index), flight_id) for index, flight_id in enumerate(flight_ids)]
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
        if flight and schedule.recovery and time > schedule.fca.end + LONGEST_QUEUE:
            detail = f"This is over a day after the FCA's end. Check the date, or cancel {flight.id}."
            request.fault(("flights", index, "earliest_entry_time"), detail)
    request.settle()

    named = {flight.id for flight in flights}
    keeping = schedule.keeping | named if keep_places else schedule.keeping - named
    reported = replace(schedule.afresh(named), earliest=earliest, keeping=keeping)
    return catch_up(reported, flights, now, hold_slot=hold_slot, keep_places=keep_places)


def catch_up(
    schedule: Schedule, flights: Sequence[Flight], now: datetime, *, hold_slot: bool = False, keep_places: bool = True
) -> Schedule:
    """Deal with those of these flights that can no longer make their slots.

    One that is exempt or in the air will enter when it says, so its slot moves with it. Any other
    leaves its slot open for its carrier, and waits unless it keeps its place. With recovery slots it always does.
    """
    schedule = with_room_for(schedule, [flight for flight in flights if _may_need_a_slot(schedule, flight, now)], now)
    schedule = with_room_until(schedule, max(map(schedule.reported, flights), default=now))

    seating = Seating(schedule, now)
    missed, moved = _leave_missed_slots(seating, flights, hold_slot=hold_slot)
    seating = Seating(replace(schedule, slots=seating.slots), now)
    if keep_places or schedule.recovery:
        for flight in _waiting_among(seating.schedule, flights, now):
            _find_a_later_slot(schedule, seating, flight, missed.get(flight.id), moved)
    return trimmed(schedule.with_slots(moved.get(number, slot) for number, slot in enumerate(seating.slots)))


def _leave_missed_slots(
    seating: Seating, flights: Sequence[Flight], *, hold_slot: bool
) -> tuple[dict[str, int], dict[int, Slot]]:
    """Take flights out of the slots that they can no longer make.

    Returns the slot that each has left, and the slots that move along with their flights.
    """
    schedule, missed, moved = seating.schedule, {}, {}
    for flight in flights:
        number, time = schedule.seats.get(flight.id), schedule.reported(flight)
        if number is None or schedule.times[number] >= time:
            continue
        if _enters_regardless(flight, time, seating.now) and (time < schedule.fca.end or schedule.recovery):
            moved[number] = schedule.slots[number]._replace(time=time)
        else:
            seating.vacate(number, held=hold_slot)
            missed[flight.id] = number
    return missed, moved


def _waiting_among(schedule: Schedule, flights: Sequence[Flight], now: datetime) -> list[Flight]:
    """Those of these flights that want a slot and have none, soonest ready first."""
    settled = schedule.rerouted | schedule.released | schedule.cancelled
    waiting = [flight for flight in flights if flight.id not in schedule.seats and flight.id not in settled]
    return sorted(waiting, key=lambda flight: (schedule.ready(flight, now), code(flight.id)))


def _find_a_later_slot(
    before: Schedule, seating: Seating, flight: Flight, missed: int | None, moved: dict[int, Slot]
) -> None:
    """Seat a late flight again.

    A flight that was about to leave first tries for a slot within `SOON`. Then any takes the first that it can.
    """
    now = seating.now
    if missed is None and before.has_gone_around(flight, now):
        return
    if missed is not None and before.is_frozen(before.slots[missed], now):
        soon = before.ready(flight, now) + SOON
        if keep_place(seating, flight, missed, soon) or _slide(seating, flight, missed, moved):
            return
    (rejoin if before.recovery else keep_place)(seating, flight, missed)


def _may_need_a_slot(schedule: Schedule, flight: Flight, now: datetime) -> bool:
    if (slot := schedule.seats.get(flight.id)) is None:
        return not schedule.has_gone_around(flight, now)
    time = schedule.reported(flight)
    return schedule.times[slot] < time and not _enters_regardless(flight, time, now)


def _enters_regardless(flight: Flight, time: datetime, now: datetime) -> bool:
    return flight.exempt or time - flight.time_to_entry <= now


def _slide(seating: Seating, flight: Flight, number: int, moved: dict[int, Slot]) -> bool:
    """Move a slot along with its late flight, if there is room at the new time.

    So near departure, the flights behind are frozen and can make no bridge.
    """
    schedule, ready = seating.schedule, seating.schedule.ready(flight, seating.now)
    if not seating.slots[number].is_open or (ready >= schedule.fca.end and not schedule.recovery):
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
