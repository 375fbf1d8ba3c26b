"""A flight's actual departure, which freezes it at its real time. Its slot follows, as an exempt flight's does.

A report that proves false gains nothing: the slot goes back to where it was.
"""

from collections.abc import Collection, Mapping
from dataclasses import replace
from datetime import datetime

from .line.settling import Occasion
from .schedule import Departure, LiveFca
from .seating import Seating


def with_departures(before: LiveFca, schedule: LiveFca, times: Mapping[str, datetime | None]) -> LiveFca:
    """Note when flights left, or with None that they did not after all. `follow_departures` then moves their slots.

    `before` has the times that they had been given.
    """
    schedule = with_slots_as_told(schedule, [flight_id for flight_id, time in times.items() if time is None])
    departed = {flight_id: left for flight_id, left in schedule.departed.items() if flight_id not in times}
    for flight_id, time in times.items():
        if time:
            earlier = schedule.departed.get(flight_id)
            departed[flight_id] = Departure(time, earlier.told if earlier else before.departure_of(flight_id))
    return replace(schedule, departed=departed)


def with_slots_as_told(schedule: LiveFca, flight_ids: Collection[str]) -> LiveFca:
    """The schedule in which those of these flights that left have their slots back at the times they were given."""
    left = schedule.departed.keys() & schedule.slot_of.keys() & set(flight_ids)
    if not (told := {name: schedule.time_as_told(name) for name in left}):
        return schedule
    return schedule.with_slots(slot._replace(time=told.get(slot.flight or "", slot.time)) for slot in schedule.slots)


def with_no_slot_to_go_back_to(schedule: LiveFca, flight_ids: Collection[str], now: datetime) -> list[str]:
    """Those of these departed flights that had no time, or one for which the FCA no longer has room."""
    seating = Seating(as_told := with_slots_as_told(schedule, flight_ids), now)
    slots = {name: as_told.slot_of[name] for name in flight_ids}
    return [
        name
        for name, number in slots.items()
        if schedule.departed[name].told is None or seating.is_crowded(number, as_told.times[number])
    ]


def follow_departures(schedule: LiveFca) -> tuple[LiveFca, Occasion]:
    """Move the slot of each flight that has left to when it will enter. A guest's follows by its own rule."""
    own = (schedule.departed.keys() & schedule.flights.keys()) - schedule.guests.keys()
    entries = {name: schedule.departed[name].time + schedule.flights[name].time_to_entry for name in own}
    off = {name: entry for name, entry in entries.items() if schedule.time_of(name) != entry}
    if not off.keys().isdisjoint(schedule.slot_of):
        schedule = schedule.with_slots(
            slot._replace(time=off.get(slot.flight or "", slot.time)) for slot in schedule.slots
        )
    # One that has no slot needs one only if it has just come in. Any other was told to go around.
    comes_in = {name for name in off if schedule.departed[name].told or name in schedule.pop_ups}
    return schedule, Occasion(entries={name: off[name] for name in comes_in - schedule.gone - schedule.slot_of.keys()})
