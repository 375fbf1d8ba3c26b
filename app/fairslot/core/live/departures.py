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


def with_departures(schedule: LiveFca, times: Mapping[str, datetime | None]) -> LiveFca:
    """Note when flights left, or with None that they did not after all. `follow_departures` then moves their slots."""
    schedule = with_slots_as_told(schedule, [flight_id for flight_id, time in times.items() if time is None])
    departed = {flight_id: left for flight_id, left in schedule.departed.items() if flight_id not in times}
    for flight_id, time in times.items():
        if time:
            earlier = schedule.departed.get(flight_id)
            departed[flight_id] = Departure(time, earlier.told if earlier else schedule.departure_of(flight_id))
    return replace(schedule, departed=departed)


def with_slots_as_told(schedule: LiveFca, flight_ids: Collection[str]) -> LiveFca:
    """The schedule in which those of these flights that left have their slots back at the times they were given."""
    told = {name: left.told for name in flight_ids if (left := schedule.departed.get(name)) and left.told}
    times = {
        schedule.slot_of[name]: time + schedule.flights[name].time_to_entry
        for name, time in told.items()
        if name in schedule.slot_of and name not in schedule.guests
    }
    if not times:
        return schedule
    return schedule.with_slots(slot._replace(time=times.get(n, slot.time)) for n, slot in enumerate(schedule.slots))


def follow_departures(schedule: LiveFca, now: datetime) -> LiveFca:
    """Move the slot of each flight that has left to when it will enter. A guest's follows by its own rule."""
    entries = {
        name: left.time + flight.time_to_entry
        for name, left in schedule.departed.items()
        if (flight := schedule.flights.get(name)) and name not in schedule.guests
    }
    off = {name: entry for name, entry in entries.items() if schedule.time_of(name) != entry}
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
