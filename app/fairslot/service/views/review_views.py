"""The review of a day, from its schedule as it stands and the changes that led there."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from math import fsum
from statistics import fmean
from typing import Any

from fairslot.core import Flight
from fairslot.core.live import LiveFca, account
from fairslot.core.live.schedule import NEVER
from fairslot.core.model import code
from fairslot.schemas import Change, Event
from fairslot.schemas.review import Review, ReviewedCarrier, ReviewedFlight, ReviewedHour

from . import trade_views

_MINUTE, _HOUR = timedelta(minutes=1), timedelta(hours=1)
_ON_TIME = timedelta(minutes=5)
_LONG_AGO = datetime.min.replace(tzinfo=UTC)


class History:
    """What the events say that the schedule does not: each flight's moves and its reports."""

    def __init__(self, events: Iterable[Event], earlier: "History | None" = None) -> None:
        self.moves: Counter[str] = Counter(earlier.moves if earlier else ())
        self._last: dict[str, datetime] = dict(earlier._last if earlier else {})
        self._reports: dict[str, list[tuple[datetime, datetime]]] = dict(earlier._reports if earlier else {})
        """Each new earliest entry, with the time until which the flight had by then been held on the ground."""
        for event in events:
            for change in event.changes:
                self._note_its_report(change, event.as_of or event.created_at)
                self._note_its_time(change)

    def _note_its_report(self, change: Change, now: datetime) -> None:
        reports, ready = self._reports.get(change.flight, []), change.earliest_entry_time
        if ready and not (reports and reports[-1][0] == ready):
            had = change.before_departure_time or change.before_time
            self._reports[change.flight] = [*reports, (ready, min(had, now) if had else _LONG_AGO)]

    def _note_its_time(self, change: Change) -> None:
        if change.actual_departure_time:
            return
        if time := change.controlled_departure_time or change.after_time:
            self.moves[change.flight] += self._last.get(change.flight, time) != time
            self._last[change.flight] = time

    def wait_served(self, flight: Flight) -> timedelta:
        """How much of its reported lateness it had already spent on hold when it reported that."""
        served, was_ready = timedelta(0), flight.entry_time
        for reported, held_until in self._reports.get(flight.id, ()):
            ready = max(reported, flight.entry_time)
            served += max(min(held_until + flight.time_to_entry, ready) - was_ready, timedelta(0))
            served, was_ready = min(served, ready - flight.entry_time), ready
        return served


def review(schedule: LiveFca, history: History, now: datetime) -> Review:
    """Each flight costs its own delay alone. Its aircraft's later legs have rows of their own, here or elsewhere."""
    flights = sorted(account.flights_of(schedule).values(), key=lambda flight: (flight.entry_time, code(flight.id)))
    reported = (flight for flight in flights if flight.id in schedule.earliest)
    as_judged = replace(schedule, earliest={f.id: schedule.reported(f) - history.wait_served(f) for f in reported})
    own_costs = {
        carrier: replace(wishes, costs=[cost._replace(later_legs=None) for cost in wishes.costs])
        for carrier, wishes in schedule.preferences.items()
    }
    bill, entries, savings = (
        account.Bill(replace(as_judged, preferences=own_costs)),
        account.entries(schedule),
        account.Bill(schedule).savings(),
    )
    rows = [_flight(as_judged, history, flight, entries.get(flight.id), bill) for flight in flights]

    own: dict[str, list[ReviewedFlight]] = {}
    for row in rows:
        own.setdefault(row.carrier, []).append(row)
    return Review(
        as_of=now,
        has_ended=now >= schedule.ends,
        flights=rows,
        carriers=[_carrier(schedule, carrier, own[carrier], savings[carrier]) for carrier in sorted(own)],
        hours=list(_hours(schedule, now)),
        warnings=list(trade_views.of_a_late_baseline(schedule)),
    )


def _flight(
    schedule: LiveFca, history: History, flight: Flight, entry: datetime | None, bill: account.Bill
) -> ReviewedFlight:
    status, ready = schedule.status(flight), max(schedule.reported(flight), flight.entry_time)
    left, guest = schedule.departed.get(flight.id), schedule.guests.get(flight.id)
    departure = flight.departure_time and schedule.told_to_leave(flight.id)
    own_delay = ready - flight.entry_time
    if left:
        entry = departure + flight.time_to_entry if departure else ready
        own_delay += max(left.time + flight.time_to_entry - max(entry, ready), timedelta(0))
    is_cancelled = status == "cancelled"
    return ReviewedFlight(
        flight=flight.id,
        carrier=code(flight.carrier),
        status=status,
        own_delay_minutes=round(own_delay / _MINUTE, 3),
        imposed_delay_minutes=round(max((entry - ready) / _MINUTE, 0), 3) if entry and not is_cancelled else None,
        controlled_departure_time=departure,
        actual_departure_time=left.time if left else None,
        complied=abs(left.time - departure) <= _ON_TIME if left and departure else None,
        moves=history.moves[flight.id],
        controlled_by=guest.controlled_by if guest and not is_cancelled else None,
        cost=None if is_cancelled else round(bill.dollars(flight.id, entry), 2),
    )


def _carrier(schedule: LiveFca, carrier: str, rows: Sequence[ReviewedFlight], saving: float) -> ReviewedCarrier:
    slots = [time for row in rows if (time := schedule.time_of(row.flight))]
    return ReviewedCarrier(
        carrier=carrier,
        fair_share=schedule.shares.get(carrier, 0),
        slots=len(slots),
        window_slots=sum(time < schedule.fca.end for time in slots),
        trade_saving=saving,
        **totals(rows),
    )


def totals(rows: Sequence[ReviewedFlight]) -> dict[str, Any]:
    """The figures of a carrier's row that follow from those of its flights."""
    waits = [row.imposed_delay_minutes for row in rows if row.imposed_delay_minutes is not None]
    kept = [row.complied for row in rows if row.complied is not None]
    return {
        "flights": len(rows),
        "cancelled": sum(row.status == "cancelled" for row in rows),
        "mean_imposed_delay_minutes": round(fmean(waits), 3) if waits else None,
        "longest_imposed_delay_minutes": max(waits, default=None),
        "compliance": round(fmean(kept), 3) if kept else None,
        "cost": round(fsum(row.cost or 0 for row in rows), 2),
    }


def _empty_slots(schedule: LiveFca) -> Iterator[datetime]:
    """A recovery slot is there only for the queue, so it goes empty only if a flight was waiting for a later one."""
    waiting_since = NEVER
    for slot in reversed(schedule.slots):
        if slot.flight and slot.flight not in schedule.guests:
            waiting_since = min(waiting_since, schedule.reported(schedule.flights[slot.flight]))
        elif slot.is_empty and (slot.time < schedule.fca.end or waiting_since <= slot.time):
            yield slot.time


def _hours(schedule: LiveFca, now: datetime) -> Iterator[ReviewedHour]:
    start = schedule.fca.start

    def by_hour(times: Iterable[datetime]) -> Counter[int]:
        return Counter(max((time - start) // _HOUR, 0) for time in times)

    entries = [schedule.entry_of(slot) for slot in schedule.slots if slot.flight]
    rates = by_hour(schedule.room.slots)
    entered, expected = by_hour(t for t in entries if t <= now), by_hour(t for t in entries if t > now)
    empty = by_hour(time for time in _empty_slots(schedule) if time <= now)
    last = max(by_hour([*entries, schedule.fca.end - timedelta.resolution]))
    for hour in range(last + 1):
        yield ReviewedHour(
            start=start + hour * _HOUR,
            rate=rates[hour],
            entered=entered[hour],
            expected=expected[hour],
            empty_slots=empty[hour],
        )
