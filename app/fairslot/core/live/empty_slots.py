"""Why each slot of a live schedule that has no flight is empty.

The reasons follow from the flight list and the public events alone, so they betray no carrier's preferences.
"""

from bisect import bisect_right
from collections.abc import Iterator
from datetime import datetime
from itertools import accumulate
from math import inf
from typing import Literal

from ..model import Flight
from .schedule import LiveFca

WhyEmpty = Literal["past", "held", "not_needed", "too_soon", "too_late", "awaits_compression"]


def why_empty(schedule: LiveFca, now: datetime) -> dict[int, WhyEmpty]:
    """The reason for each empty slot, by its position."""
    empty = {number: slot for number, slot in enumerate(schedule.slots) if not slot.flight and not slot.withdrawn}
    if not empty:
        return {}

    spans = sorted(_spans(schedule, now))
    starts = [start for start, _ in spans]
    reach = [-inf, *accumulate((stop for _, stop in spans), max)]
    waiting = [schedule.reported(flight).timestamp() for flight in schedule.waiting()]
    delayed = sorted(_delays(schedule))
    delayed_from, delayed_until = [start for start, _ in delayed], [-inf, *accumulate((t for _, t in delayed), max)]
    first_waiting = min(waiting, default=inf)
    first_with_notice = min((_ready(schedule, flight, now) for flight in schedule.waiting()), default=inf)

    def reason(time: float) -> WhyEmpty:
        if reach[bisect_right(starts, time)] >= time:
            return "awaits_compression"
        if first_with_notice <= time:
            return "too_late"
        is_wanted = first_waiting <= time or delayed_until[bisect_right(delayed_from, time)] > time
        return "too_soon" if is_wanted else "not_needed"

    return {
        number: "past" if slot.time < now else "held" if schedule.is_held(slot, now) else reason(slot.time.timestamp())
        for number, slot in empty.items()
    }


def _ready(schedule: LiveFca, flight: Flight, now: datetime) -> float:
    return schedule.ready_unasked(flight, now + schedule.margin).timestamp()


def _spans(schedule: LiveFca, now: datetime) -> Iterator[tuple[float, float]]:
    """For each flight that could take another slot, the first and last time at which it would."""
    for slot in schedule.slots:
        if slot.flight and schedule.is_movable(slot, now):
            yield _ready(schedule, schedule.flights[slot.flight], now), slot.time.timestamp() - 1

    for flight in schedule.waiting():
        if not schedule.has_gone_around(flight, now):
            counts_from = schedule.reported(flight) if schedule.recovery else flight.entry_time
            minutes = inf if flight.max_delay_minutes is None else flight.max_delay_minutes
            yield _ready(schedule, flight, now), counts_from.timestamp() + 60 * minutes


def _delays(schedule: LiveFca) -> Iterator[tuple[float, float]]:
    """For each flight with a slot, from when until when it waits for it. A wait that a person chose does not count."""
    for slot in schedule.slots:
        if slot.flight and not schedule.is_placed(slot):
            reported = schedule.reported(schedule.flights[slot.flight])
            yield max(reported, schedule.not_before.get(slot.flight, reported)).timestamp(), slot.time.timestamp()
