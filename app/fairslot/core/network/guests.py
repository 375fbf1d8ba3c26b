"""Flights whose times another FCA sets, and what happens when that control passes to this one."""

from collections.abc import Mapping
from dataclasses import replace
from datetime import datetime

from ..live.line.settling import Occasion
from ..live.schedule import Guest, LiveFca, Slot


def with_guests(schedule: LiveFca, given: Mapping[str, Guest]) -> LiveFca:
    """Note the times that other FCAs have given to these flights. The next settling seats them."""
    guests = dict(schedule.guests)
    for name, guest in given.items():
        if name in guests:
            guests[name] = guest._replace(seated_for=guests[name].seated_for)
        elif name in schedule.flights:
            guests[name] = guest._replace(seated_for=schedule.time_of(name))
    return schedule if guests == schedule.guests else replace(schedule, guests=guests)


def take_control(schedule: LiveFca, had: Mapping[str, datetime | None], now: datetime) -> tuple[LiveFca, Occasion]:
    """Take over flights from other FCAs. `had` is the departure of each so far, or None if its own news has voided it.

    A frozen flight keeps that time. Any other keeps its slot here if that is not closed and it has the margin's notice.
    Otherwise it gets one from the time that it had.
    """
    if not had:
        return schedule, Occasion()
    were_guests = had.keys() & schedule.guests.keys()
    schedule = replace(schedule, guests={name: guest for name, guest in schedule.guests.items() if name not in had})
    not_coming = schedule.cancelled | schedule.rerouted
    flights = {name: schedule.flights[name] for name in had if name not in not_coming}
    entries = {name: time + flight.time_to_entry for name, flight in flights.items() if (time := had[name])}
    frozen = {n: entry for n, entry in entries.items() if entry - flights[n].time_to_entry <= now + schedule.margin}

    def cannot_stay(name: str) -> bool:
        time = schedule.time_of(name)
        if time is None or any(start <= time < end for start, end in schedule.room.closures):
            return True
        return time < schedule.ready_unasked(flights[name], now + schedule.margin)

    timed = {name: entry for name, entry in entries.items() if name not in frozen and cannot_stay(name)}
    seeking = timed.keys() | (were_guests & flights.keys() - entries.keys())
    slots = [Slot(slot.time, slot.carrier) if slot.flight in seeking else slot for slot in schedule.slots]
    schedule = replace(schedule.with_slots(slots), not_before={**schedule.not_before, **timed})
    moved = {name: entry for name, entry in frozen.items() if schedule.time_of(name) != entry}
    return schedule, Occasion(
        asked=seeking, must_enter=seeking, entries=moved, is_due=bool(were_guests - frozen.keys())
    )
