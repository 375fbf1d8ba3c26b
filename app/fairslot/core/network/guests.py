"""Flights whose times another FCA sets, and what happens when that control passes to this one.

A guest takes a slot at about the time when it will really enter, and follows its flight. It is seated as a late flight
is: those behind its old slot move up if they can, and otherwise those behind its new one slide to the next gap.
"""

from collections.abc import Mapping
from dataclasses import replace
from datetime import datetime, timedelta

from ..live.claims import SOON
from ..live.credit import open_slot_before, trade
from ..live.departures import seat_exactly
from ..live.queueing import trimmed, with_room_for, with_room_until
from ..live.rejoining import Rejoining
from ..live.schedule import GUEST_SLACK, Guest, LiveFca
from ..live.seating import Seating
from ..model import Flight

_WORTH_A_MOVE = timedelta(minutes=10)
"""Guests follow every change of their controllers. At the usual step, each would give a dozen crews new times."""


def with_guests(schedule: LiveFca, given: Mapping[str, Guest]) -> LiveFca:
    """Note the times that other FCAs have given to these flights. None moves yet."""
    guests = dict(schedule.guests)
    for name, guest in given.items():
        if name in guests:
            guests[name] = guest._replace(seated_for=guests[name].seated_for)
        elif name in schedule.flights:
            guests[name] = guest._replace(seated_for=schedule.time_of(name))
    return schedule if guests == schedule.guests else replace(schedule, guests=guests)


def seat_guests(schedule: LiveFca, now: datetime) -> LiveFca:
    """Move each guest that will enter too far from the time for which it has its slot."""
    if not schedule.guests:
        return schedule
    entries = {name: entry for name in schedule.guests if (entry := schedule.guest_entry(name))}
    own_flights = (slot for slot in reversed(schedule.slots) if slot.flight and slot.flight not in schedule.guests)
    queue_ends = next((slot.time for slot in own_flights), schedule.fca.start)

    def needs_a_slot(entry: datetime) -> bool:
        return schedule.fca.start <= entry and (entry < schedule.fca.end or entry <= queue_ends)

    def must_move(name: str) -> bool:
        seated_for = schedule.guests[name].seated_for
        if name not in schedule.slot_of:
            return needs_a_slot(entries[name])
        return seated_for is None or abs(entries[name] - seated_for) > GUEST_SLACK

    if not (moving := sorted(filter(must_move, entries), key=lambda name: (entries[name], name))):
        return schedule
    wanting = [name for name in moving if needs_a_slot(entries[name])]
    last = max(map(entries.__getitem__, wanting), default=now)
    seating = Seating(with_room_until(schedule, last, len(wanting)), now, _WORTH_A_MOVE)
    queue = Rejoining(seating)
    for number in sorted(schedule.slot_of[name] for name in moving if name in schedule.slot_of):
        seating.vacate(number)
    for name in wanting:
        _seat(seating, queue, schedule.flights[name], entries[name], schedule.slot_of.get(name))
    queue.finish()
    _to_their_real_times(seating, {name: entries[name] for name in wanting})
    seated = {name: schedule.guests[name]._replace(seated_for=entries[name]) for name in moving}
    return replace(trimmed(seating.done()), guests={**schedule.guests, **seated})


def _to_their_real_times(seating: Seating, entries: Mapping[str, datetime]) -> None:
    """A guest that can no longer be held enters when it will, even in closed time. It uses up the slot that it got."""
    schedule = seating.schedule
    for number, slot in enumerate(seating.slots):
        if (
            (entry := entries.get(slot.flight or ""))
            and slot.time > entry + SOON
            and schedule.is_frozen(slot, seating.now)
        ):
            seating.move_along(number, entry)


def _seat(seating: Seating, queue: Rejoining, flight: Flight, entry: datetime, left: int | None) -> None:
    """Seat a guest in the way that changes the fewest other flights' times.

    One that has left early takes its slot along, so that its carrier has no better one if that proves false.
    """
    schedule, first, last = seating.schedule, entry - GUEST_SLACK, entry + GUEST_SLACK

    def is_near(number: int) -> bool:
        return first <= schedule.times[number] <= last

    def has_left_early(number: int) -> bool:
        return flight.id in schedule.departed and entry < schedule.times[number]

    own = queue.unspent(flight, left)
    bridge = open_slot_before(seating, flight, first) if own is None else own
    if own is not None and is_near(own):
        seating.seat(flight, own, "guest")
    elif own is not None and (has_left_early(own) or _is_hemmed_in(seating, queue, flight, entry)):
        seating.seat(flight, own, "guest")
        seating.move_along(own, entry)
    elif bridge is None or not trade(seating, flight, bridge, last, is_near, "guest"):
        gaps = (n for n in seating.empty_from(schedule.first_slot_from(first)) if not seating.slots[n].held)
        gap = next(gaps, None)
        queue.at(flight, schedule.times[gap] if gap is not None and is_near(gap) else first, own, "guest")


def _is_hemmed_in(seating: Seating, queue: Rejoining, flight: Flight, entry: datetime) -> bool:
    """Whether a guest and the flights around its new time are all frozen, so that its slot must go along with it."""
    schedule = seating.schedule
    is_blocked = schedule.times[queue.first_from(entry - GUEST_SLACK)] > entry + SOON
    return is_blocked and entry - flight.time_to_entry <= seating.now + schedule.margin


def take_control(schedule: LiveFca, had: Mapping[str, datetime | None], now: datetime) -> LiveFca:
    """Take over flights from other FCAs. `had` is the departure of each so far, or None if its own news has voided it.

    A frozen flight keeps that time. Any other keeps its slot here if it has the margin's notice of that, and otherwise
    gets the first from the time that it had.
    """
    if not had:
        return schedule
    were_guests = had.keys() & schedule.guests.keys()
    schedule = replace(schedule, guests={name: guest for name, guest in schedule.guests.items() if name not in had})
    flights = {name: schedule.flights[name] for name in had if schedule.status(schedule.flights[name]) != "cancelled"}
    flights = {name: flight for name, flight in flights.items() if name not in schedule.rerouted}

    entries = {name: time + flight.time_to_entry for name, flight in flights.items() if (time := had[name])}
    frozen = {n: entry for n, entry in entries.items() if entry - flights[n].time_to_entry <= now + schedule.margin}
    schedule = seat_exactly(schedule, {n: t for n, t in frozen.items() if schedule.time_of(n) != t}, now, "handover")

    def lacks_notice(name: str) -> bool:
        time = schedule.time_of(name)
        return time is None or time < schedule.ready_unasked(flights[name], now + schedule.margin)

    timed = {name: entry for name, entry in entries.items() if name not in frozen and lacks_notice(name)}
    return _reseated(
        schedule, timed, [flights[name] for name in sorted(were_guests & flights.keys() - entries.keys())], now
    )


def _reseated(schedule: LiveFca, timed: Mapping[str, datetime], others: list[Flight], now: datetime) -> LiveFca:
    """Seat some flights from these times, and the others in schedule order."""
    if not (timed or others):
        return schedule
    roomy = with_room_until(with_room_for(schedule, others, now), max(timed.values(), default=now), len(timed))
    seating = Seating(roomy, now)
    left = {name: schedule.slot_of.get(name) for name in (*timed, *(flight.id for flight in others))}
    for number in sorted(number for number in left.values() if number is not None):
        seating.vacate(number)

    queue = Rejoining(seating)
    for name in sorted(timed, key=lambda name: (timed[name], name)):
        queue.at(schedule.flights[name], timed[name], left[name], "handover")
    for flight in sorted(others, key=lambda flight: schedule.ready(flight, now)):
        queue.back(flight, must_enter=True)
    queue.finish()
    return trimmed(seating.done())
