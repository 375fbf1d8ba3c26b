"""A flight's actual departure, which freezes it at its real time. Its slot follows, as an exempt flight's does.

A report that proves false gains nothing: the slot goes back to where it was.
"""

from collections.abc import Collection, Mapping
from dataclasses import replace
from datetime import datetime

from .claims import SOON
from .queueing import trimmed, with_room_until
from .rejoining import Rejoining
from .schedule import GUEST_SLACK, Departure, LiveFca, LivePhase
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
    told = {
        name: left.told + schedule.flights[name].time_to_entry
        for name in flight_ids
        if name in schedule.slot_of and (left := schedule.departed.get(name)) and left.told
    }
    # A guest's slot went along with it only if it left early.
    entries = {
        name: entry
        for name, entry in told.items()
        if name not in schedule.guests or schedule.times[schedule.slot_of[name]] < entry - GUEST_SLACK
    }
    if not entries:
        return schedule
    guests = {name: g._replace(seated_for=entries.get(name, g.seated_for)) for name, g in schedule.guests.items()}
    slots = (slot._replace(time=entries.get(slot.flight or "", slot.time)) for slot in schedule.slots)
    return replace(schedule.with_slots(slots), guests=guests)


def with_no_slot_to_go_back_to(schedule: LiveFca, flight_ids: Collection[str], now: datetime) -> list[str]:
    """Those of these departed flights that had no time, or one for which the FCA no longer has room."""
    seating = Seating(as_told := with_slots_as_told(schedule, flight_ids), now)
    slots = {name: as_told.slot_of[name] for name in flight_ids}
    return [
        name
        for name, number in slots.items()
        if schedule.departed[name].told is None or seating.is_crowded(number, as_told.times[number])
    ]


def real_entries(schedule: LiveFca) -> dict[str, datetime]:
    """When each flight that has left will enter, but for guests."""
    return {
        name: left.time + flight.time_to_entry
        for name, left in schedule.departed.items()
        if (flight := schedule.flights.get(name)) and name not in schedule.guests
    }


def follow_departures(schedule: LiveFca, now: datetime) -> LiveFca:
    """Move the slot of each flight that has left to when it will enter. A guest's follows by its own rule."""
    off = {name: entry for name, entry in real_entries(schedule).items() if schedule.time_of(name) != entry}
    # One that has no slot needs one only if it has just come in. Any other was told to go around.
    comes_in = {name for name in off if schedule.departed[name].told or name in schedule.pop_ups} - schedule.rerouted
    wanted = {name: entry for name, entry in off.items() if name in schedule.slot_of or name in comes_in}
    return seat_exactly(schedule, wanted, now, "pop_up", stay=schedule.slot_of)


def seat_exactly(
    schedule: LiveFca, entries: Mapping[str, datetime], now: datetime, phase: LivePhase, stay: Collection[str] = ()
) -> LiveFca:
    """Give each of these flights a slot at just this time.

    Its own slot moves along if that is near, or if it is among `stay`. Otherwise it first uses up one at its new time.
    """
    if not entries:
        return schedule
    seating = Seating(with_room_until(schedule, max(entries.values()), len(entries)), now)
    queue, left = Rejoining(seating), {name: schedule.slot_of.get(name) for name in entries}
    far = [
        name
        for name, number in left.items()
        if number is None or (name not in stay and abs(schedule.times[number] - entries[name]) > SOON)
    ]
    for name in far:
        if (number := left[name]) is not None:
            seating.vacate(number)
    for name in sorted(far, key=entries.__getitem__):
        queue.at(schedule.flights[name], entries[name] - GUEST_SLACK, left[name], phase)
    queue.finish()

    for number, slot in enumerate(seating.slots):
        if slot.flight and slot.flight in entries:
            seating.move_along(number, entries[slot.flight])
    return trimmed(seating.done())
