"""Flights that come into a live FCA by their carriers' news: new ones, and those that slip into its window.

Each waits as long as the flights of its quarter hour do, and those behind it slide to the next gap. It wins no share,
and its slot is only lent: when it leaves, those behind it move up again at once.
"""

from collections.abc import Collection
from dataclasses import replace
from datetime import datetime

from .places import mean_delays
from .queueing import trimmed, with_room_until
from .rejoining import Rejoining
from .schedule import LiveFca
from .seating import Seating


def join(schedule: LiveFca, flight_ids: Collection[str]) -> LiveFca:
    """Make pop-ups of these listed flights. They have no slots yet."""
    if not flight_ids:
        return schedule
    return replace(schedule, pop_ups=schedule.pop_ups.union(flight_ids), added=schedule.added.union(flight_ids))


def seat_pop_ups(schedule: LiveFca, flight_ids: Collection[str], now: datetime) -> LiveFca:
    """Seat those of these pop-ups that want a slot, and whose times are this FCA's to set."""
    waiting = (
        [f for f in schedule.waiting() if f.id in flight_ids and f.id not in schedule.departed] if flight_ids else []
    )
    if not waiting:
        return schedule

    at_the_mean_delay = mean_delays(schedule)
    places = {
        flight.id: max(
            schedule.ready_unasked(flight, now), flight.entry_time if flight.exempt else at_the_mean_delay(flight)
        )
        for flight in waiting
    }
    seating = Seating(with_room_until(schedule, max(places.values()), len(waiting)), now)
    queue = Rejoining(seating)
    for flight in sorted(waiting, key=lambda flight: (places[flight.id], flight.id)):
        if places[flight.id] <= schedule.goes_around_after[flight.id]:
            queue.at(flight, places[flight.id], None, "exempt" if flight.exempt else "pop_up")
    queue.finish()
    return trimmed(seating.done())


def leave(schedule: LiveFca, flight_ids: Collection[str], now: datetime) -> LiveFca:
    """Let go of pop-ups that will enter before the window after all."""
    if not flight_ids:
        return schedule
    seating = Seating(schedule, now)
    for number in sorted(schedule.slot_of[name] for name in flight_ids if name in schedule.slot_of):
        seating.vacate(number)
    guests = {name: guest for name, guest in schedule.guests.items() if name not in flight_ids}
    return replace(trimmed(seating.done()), pop_ups=schedule.pop_ups.difference(flight_ids), guests=guests)
