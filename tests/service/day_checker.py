"""The promises of the live day, checked from JSON replies alone. It imports nothing from Fairslot."""

from collections import Counter
from datetime import datetime, timedelta
from itertools import pairwise
from math import ceil

MINUTE, MARGIN = timedelta(minutes=1), timedelta(minutes=45)
when = datetime.fromisoformat


class Day:
    """One reply of `GET …` and one of the schedule."""

    def __init__(self, fca, schedule):
        self.fca, self.schedule = fca, schedule
        self.start, self.end = when(fca["start"]), when(fca["end"])
        self.flights = {flight["id"]: flight for flight in fca["flights"]}
        self.seats = {row["flight"]: row for row in schedule["assignments"]}
        self.times = {name: when(row["slot_time"]) for name, row in self.seats.items()}
        self.reasons = {row["flight"]: row["reason"] for row in schedule["unassigned"]}
        self.recovery = fca.get("recovery_per_hour")
        self.ends = max(
            [self.end, *(when(row["slot_time"]) for row in schedule["assignments"] + schedule["open_slots"])]
        )
        self.minutes = (self.ends + 60 * MINUTE * bool(self.recovery) - self.start) // MINUTE
        self.placed = {name for name, row in self.seats.items() if row["phase"] == "placement"}
        rows = schedule["assignments"] + schedule["unassigned"]
        self.ready = {row["flight"]: when(row.get("earliest_entry_time", row["entry_time"])) for row in rows}
        self.shares = {row["carrier"]: row["fair_share"] for row in schedule["carriers"]}
        self.owned = Counter(row["carrier"] for row in schedule["assignments"] + schedule["open_slots"])

    def en_route(self, name):
        flight = self.flights[name]
        return when(flight["entry_time"]) - when(flight["departure_time"] or flight["entry_time"])

    def frozen(self, now, margin=MARGIN):
        departures = {name: time - self.en_route(name) for name, time in self.times.items()}
        return {name for name, time in departures.items() if time <= now + margin or self.flights[name]["exempt"]}

    def room(self):
        """The capacity of each minute, those of the recovery slots included."""
        window = self._room_in_window()
        return window + [(self.recovery or 0) / 60] * (self.minutes - len(window))

    def _room_in_window(self):
        capacity, minutes = self.fca["capacity"], range((self.end - self.start) // MINUTE)
        if capacity["slots"] is not None:
            listed = Counter((when(time) - self.start) // MINUTE for time in capacity["slots"])
            return [listed[minute] for minute in minutes]
        periods = capacity["periods"] or [{"start": self.fca["start"], "per_hour": capacity["per_hour"]}]
        return [
            [p["per_hour"] / 60 for p in periods if when(p["start"]) <= self.start + m * MINUTE][-1] for m in minutes
        ]

    def load(self, names):
        counts = Counter((self.times[name] - self.start) // MINUTE for name in names)
        return [counts[minute] for minute in range(self.minutes)]


def check_alone(day, now):
    schedule = day.schedule
    rows = sorted(schedule["assignments"] + schedule["open_slots"], key=lambda row: row["slot"])
    assert all(a["slot"] < b["slot"] and when(a["slot_time"]) <= when(b["slot_time"]) for a, b in pairwise(rows))
    captured = [name for name, flight in day.flights.items() if day.start <= when(flight["entry_time"]) < day.end]
    if later := (day.seats.keys() | day.reasons.keys()).difference(captured):
        captured += [name for name in later if day.reasons.get(name) != "released"]  # They have joined the queue.
        assert all(when(day.flights[name]["entry_time"]) >= day.start for name in later)
    let_go = [name for name, reason in day.reasons.items() if reason == "released" and name not in captured]
    assert sorted([*(row["flight"] for row in schedule["assignments"]), *day.reasons]) == sorted(captured + let_go)

    for name, row in day.seats.items():
        assert day.ready[name] <= day.times[name]
        assert day.times[name] < day.end or day.recovery
        assert row["frozen"] == (name in day.frozen(now))
        if row["controlled_departure_time"]:
            assert when(row["controlled_departure_time"]) == day.times[name] - day.en_route(name)

    if day.recovery:
        assert set(day.reasons.values()) <= {"cancelled", "rerouted", "released"}
    for row in schedule["unused_slots"] + schedule["open_slots"]:
        assert row["why_empty"]

    room, movable = day.room(), day.load(day.times.keys() - day.frozen(now))
    for span in (15, 60):
        for first in range(len(room) - span + 1):
            assert sum(movable[first : first + span]) <= ceil(sum(room[first : first + span]) - 1e-6) + 1
    if day.fca["capacity"]["slots"] is None:
        assert not any(flights and not capacity for flights, capacity in zip(movable, room, strict=True))

    load, reported = day.load(day.times), {when(row["start"]): row for row in schedule["overload"]}
    for first in range(0, len(room), 15):
        flights, row = sum(load[first : first + 15]), reported.get(day.start + first * MINUTE)
        starts_recovery = (
            bool(day.recovery) and first < (day.end - day.start) // MINUTE < first + 15
        )  # Its slot is at once.
        assert row or flights <= ceil(sum(room[first : first + 15]) - 1e-6) + starts_recovery
        assert not row or row["flights"] == flights > row["capacity"]
    assert bool(reported) == any("Capacity is exceeded" in warning for warning in schedule["warnings"])


def check_step(before, after, now, *, asked=(), margin=MARGIN, keeping=()):
    """`asked` are the flights that the operation named, or that its carrier offered for a trade.
    `keeping` have a standing request to keep their place."""
    for name in before.frozen(now, margin) - set(asked):
        assert after.times.get(name) == before.times[name] or is_let_go(after, name, before.times[name])
    for name, reason in after.reasons.items():
        is_sent_around = reason == "rerouted" and name in before.times and name not in asked
        assert not is_sent_around or after.flights[name]["max_delay_minutes"] is not None
    for name, time in after.times.items():
        flight, old = after.flights[name], before.times.get(name)
        if name in asked or time == old:
            continue
        if after.seats[name]["phase"] == "exempt":  # It is given no delay that it cannot take.
            assert (
                flight["exempt"]
                or time in (when(flight["entry_time"]), before.end)
                or "earliest_entry_time" in after.seats[name]
            )
            continue
        assert time - after.en_route(name) >= now + (
            margin if old and time > old else min(MARGIN, margin) if old else MARGIN
        )
        if flight["max_delay_minutes"] is not None and not (old and time < old) and name not in keeping:
            counts_from = (
                max(after.ready[name], when(flight["entry_time"])) if after.recovery else when(flight["entry_time"])
            )
            limit = counts_from + flight["max_delay_minutes"] * MINUTE
            assert time <= limit or (after.recovery and old and old > limit)


def is_let_go(day, name, time):
    return when(day.flights[name]["entry_time"]) >= day.end if day.recovery else time >= day.end


def check_nobody_later(before, after, but=()):
    for name, time in before.times.items():
        assert name in but or after.times[name] <= time


def check_no_long_wait_beside_empty_slots(day, now, but=()):
    """After compression, no flight that can move waits an hour past an empty slot that it could use."""
    usable = [row for row in day.schedule["unused_slots"] + day.schedule["open_slots"] if row["why_empty"] != "held"]
    empty = [day.slot_times[row["slot"]] for row in usable]
    for name in day.times.keys() - day.frozen(now) - day.placed - set(but):
        soonest = max(day.ready[name], now + MARGIN + day.en_route(name))
        assert not [time for time in empty if soonest <= time <= day.times[name] - 60 * MINUTE], name


def check_put_back(before, after, name, now):
    """A flight whose report was corrected at once is within an hour of its true lateness.

    It may be later if it was before the report too, or if nothing in that hour moves.
    """
    ready = max(after.ready[name], when(after.flights[name]["entry_time"]), now + after.en_route(name))
    movable = after.times.keys() - after.frozen(now) - after.placed - {name}
    can_make_way = any(ready <= after.times[other] <= ready + 60 * MINUTE for other in movable)
    assert not can_make_way or after.times[name] <= max(ready + 60 * MINUTE, before.times[name])
