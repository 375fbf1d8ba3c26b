"""Keeps the flights that an FCA controls out of closed time in the FCAs where they are guests.

A closure's end is the earliest time of each flight that would enter during it or after it, for as long as it stands.
This is the one thing that flows up the order of precedence. It follows from capacity alone, so it needs no second pass.
"""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from datetime import datetime

from ..live.queueing import trimmed, with_room_for
from ..live.rejoining import Rejoining
from ..live.schedule import LiveFca, Opening
from ..live.seating import Seating

Span = tuple[datetime, datetime]


def avoid(
    schedule: LiveFca, closed: Mapping[str, Sequence[Span]], can_be_held: Callable[[str, datetime], bool], now: datetime
) -> LiveFca:
    """Hold the flights that would enter closed time. `closed` has the departures that each flight must avoid."""
    spans = {name: _merged(own) for name, own in closed.items()}
    # Each round holds a flight past one more closure for good. Those that slide back for it may meet one in turn.
    for _ in range(sum(map(len, spans.values())) + 1):
        openings, caught = _openings(schedule, spans, can_be_held)
        if openings != schedule.openings:
            schedule = replace(schedule, openings=openings)
        if not caught:
            break
        schedule = _held(schedule, caught, now)
    return schedule


def _merged(spans: Iterable[Span]) -> list[Span]:
    merged: list[Span] = []
    for start, end in sorted(spans):
        if merged and start <= merged[-1][1]:
            start, earlier_end = merged.pop()
            end = max(end, earlier_end)
        merged.append((start, end))
    return merged


def _openings(
    schedule: LiveFca, closed: Mapping[str, Sequence[Span]], can_be_held: Callable[[str, datetime], bool]
) -> tuple[dict[str, Opening], list[str]]:
    """The opening that each flight is in or must wait for, and the flights that must wait."""
    openings, caught = {}, []
    for name, spans in closed.items():
        if schedule.has_a_set_time(name) or (departure := schedule.departure_of(name)) is None:
            continue
        opens = max((end for start, end in spans if start <= departure), default=None)
        closes = min((start for start, _ in spans if start > departure), default=None)
        if opens and departure < opens:
            if not can_be_held(name, departure):
                continue
            caught.append(name)
        to_entry = schedule.flights[name].time_to_entry
        openings[name] = Opening(opens and opens + to_entry, closes and closes + to_entry)
    return openings, caught


def _held(schedule: LiveFca, flight_ids: Sequence[str], now: datetime) -> LiveFca:
    """Seat these flights again, as if they had reported that they are late until their openings."""
    flights = sorted(map(schedule.flights.__getitem__, flight_ids), key=lambda flight: schedule.slot_of[flight.id])
    seating = Seating(with_room_for(schedule, flights, now), now)
    for flight in flights:
        seating.vacate(schedule.slot_of[flight.id])

    queue = Rejoining(seating)
    for flight in sorted(flights, key=lambda flight: schedule.ready(flight, now)):
        queue.late(flight, schedule.slot_of[flight.id])
    queue.finish()
    return trimmed(seating.done())
