"""Why each slot of a live schedule that has no flight is empty.

The reasons follow from the flight list and the public events alone, so they betray no carrier's preferences.
"""

from bisect import bisect_right
from datetime import datetime, timedelta
from itertools import accumulate
from typing import Literal

from ..model import Flight
from .schedule import NEVER, LiveFca, Slot

WhyEmpty = Literal["past", "held", "not_needed", "too_soon", "too_late", "awaits_compression"]


_AN_INSTANT = timedelta.resolution

Span = tuple[datetime, datetime]
"""From one time, and up to but not including another."""


def why_empty(schedule: LiveFca, now: datetime) -> dict[int, WhyEmpty]:
    """The reason for each empty slot, by its position."""
    empty = {number: slot for number, slot in enumerate(schedule.slots) if not slot.flight and not slot.withdrawn}
    if not any(slot.time >= now for slot in empty.values()):
        return dict.fromkeys(empty, "past")

    delays, moves_up = _of_seated_flights(schedule, now)
    waiting = [(flight, schedule.ready_unasked(flight, now + schedule.margin)) for flight in schedule.waiting()]
    first_waiting = min((schedule.reported(flight) for flight, _ in waiting), default=NEVER)
    first_with_notice = min((ready for _, ready in waiting), default=NEVER)
    waits = ((ready, _last_time(schedule, f)) for f, ready in waiting if not schedule.has_gone_around(f, now))
    taken, wanted = _Spans([*moves_up, *waits]), _Spans(delays)

    def reason(slot: Slot) -> WhyEmpty:
        if slot.time < now:
            return "past"
        if schedule.is_held(slot, now):
            return "held"
        if slot.time in taken:
            return "awaits_compression"
        if first_with_notice <= slot.time:
            return "too_late"
        return "too_soon" if first_waiting <= slot.time or slot.time in wanted else "not_needed"

    return {number: reason(slot) for number, slot in empty.items()}


def _of_seated_flights(schedule: LiveFca, now: datetime) -> tuple[list[Span], list[Span]]:
    """When each flight waits for its slot, and when it could still take another. A placed flight does neither."""
    delays, moves_up, soonest_departure = [], [], now + schedule.margin
    for slot in schedule.slots:
        if slot.flight and not schedule.is_placed(slot) and not schedule.has_a_set_time(slot.flight):
            flight = schedule.flights[slot.flight]
            reported = schedule.reported(flight)
            ready = max(reported, schedule.not_before.get(flight.id, reported))
            if opening := schedule.openings.get(flight.id):
                ready = max(ready, opening.start or ready)
            delays.append((ready, slot.time))
            if not flight.exempt:
                moves_up.append((max(ready, soonest_departure + flight.time_to_entry), slot.time))
    return delays, moves_up


def _last_time(schedule: LiveFca, flight: Flight) -> datetime:
    """Just after the last slot that a waiting flight would take, by its public longest delay."""
    if flight.max_delay_minutes is None:
        return NEVER
    counts_from = schedule.reported(flight) if schedule.recovery else flight.entry_time
    return counts_from + timedelta(minutes=flight.max_delay_minutes) + _AN_INSTANT


class _Spans:
    """Says whether any of some spans holds a time."""

    def __init__(self, spans: list[Span]) -> None:
        spans.sort()
        self._starts = [start for start, _ in spans]
        self._reach = list(accumulate((stop for _, stop in spans), max))

    def __contains__(self, time: datetime) -> bool:
        started = bisect_right(self._starts, time)
        return started > 0 and self._reach[started - 1] > time
