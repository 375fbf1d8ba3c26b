"""What an action does to flights' times, and how one such plan differs from another.

A preview's plan travels in its form. Confirm compares it with what would now happen, and then with what did.
"""

from collections.abc import Iterator, Mapping
from datetime import datetime, timedelta
from typing import NamedTuple

from pydantic import TypeAdapter, ValidationError

from fairslot.schemas import Change, Event, ProgramSchedule, Schedule

from .forms import packed, unpacked

LET_BY = timedelta(minutes=5)
"""Confirm goes ahead though a flight is this much later than in the preview."""
_MOST_BYTES = 20_000_000


class Time(NamedTuple):
    """When a flight is to leave, and by which route. With no time, `way` says what becomes of it."""

    departs: datetime | None
    way: str

    def __str__(self) -> str:
        return f"{self.departs:%H:%M} {self.way}".strip() if self.departs else self.way

    def apart(self, other: "Time") -> timedelta:
        if self.way == other.way and self.departs and other.departs:
            return abs(self.departs - other.departs)
        return timedelta(0) if self == other else timedelta.max


class Move(NamedTuple):
    flight: str
    before: Time
    after: Time
    reported: datetime | None = None
    """The soonest time that its carrier had given."""


Plan = dict[str, Move]
"""By the flight's id. In another member of the network, that comes after the member's."""
_PLAN = TypeAdapter(Plan)


def _time(departure: datetime | None, slot: datetime | None, route: str | None, held: float | None, why: str) -> Time:
    if route:
        return Time(departure, f"(route {route})" if departure else f"route {route}, held {held or 0:.0f} min")
    return Time(departure or slot, "" if departure or slot else why)


def move_of(change: Change) -> Move:
    before = change.before_departure_time, change.before_time, change.before_route, change.before_delay_minutes
    after = change.controlled_departure_time, change.after_time, change.after_route, change.after_delay_minutes
    reported = change.earliest_entry_time or change.earliest_departure_time
    return Move(change.flight, _time(*before, "no time"), _time(*after, change.status), reported)


def plan_of(result: Schedule | ProgramSchedule | Event) -> Plan:
    lists = {"": result.changes or []} | {f"{e.fca} ": e.changes for e in getattr(result, "effects", ())}
    return {fca + c.flight: move_of(c) for fca, changes in lists.items() for c in changes if c.is_a_move}


def times_in(schedule: Schedule | ProgramSchedule) -> dict[str, Time]:
    if isinstance(schedule, ProgramSchedule):
        times = {
            s.flight: _time(s.controlled_departure_time, None, s.route, s.delay_minutes, "")
            for s in schedule.assignments
        }
        return times | {row.flight: Time(None, "cancelled") for row in schedule.cancelled}
    times = {s.flight: Time(s.controlled_departure_time or s.slot_time, "") for s in schedule.assignments}
    return times | {
        r.flight: _time(r.controlled_departure_time, None, None, None, r.reason) for r in schedule.unassigned
    }


def as_field(plan: Plan) -> str:
    return packed(_PLAN.dump_json(plan))


def from_field(text: str) -> Plan:
    try:
        plan = _PLAN.validate_json(unpacked(text, _MOST_BYTES))
    except ValidationError:
        return {}
    times = (time.departs for move in plan.values() for time in (move.before, move.after))
    return plan if all(time is None or time.tzinfo for time in times) else {}


class Difference(NamedTuple):
    """A flight that ends otherwise than the preview said."""

    key: str
    flight: str
    shown: Time
    real: Time

    @property
    def size(self) -> timedelta:
        return self.shown.apart(self.real)

    @property
    def is_a_gain(self) -> bool:
        """Whether it only leaves sooner than was shown."""
        real, shown = self.real.departs, self.shown.departs
        return bool(real and shown and real < shown) and self.real.way == self.shown.way


def differences(shown: Plan, real: Plan, present: Mapping[str, Time]) -> list[Difference]:
    """The largest comes first. A flight that `real` does not move stays at its `present` time.

    One that its carrier has reported late or taken out meanwhile is no difference.
    """

    def compared() -> Iterator[Difference]:
        for key, move in real.items():
            if key not in shown:
                yield Difference(key, move.flight, move.before, move.after)
            elif shown[key].reported == move.reported:
                yield Difference(key, move.flight, shown[key].after, move.after)
        for key, move in shown.items():
            if key not in real and (stays := present.get(key, move.before)).way not in ("cancelled", "rerouted"):
                yield Difference(key, move.flight, move.after, stays)

    return sorted((each for each in compared() if each.size), key=lambda each: each.size, reverse=True)


def overtaken(plan: Plan, then: datetime, now: datetime, margin: timedelta) -> dict[str, str]:
    """The flights of a plan that the clock has caught up with since it was made, and how."""
    found = {}
    for key, (_, before, after, _) in plan.items():
        if before.departs and then < before.departs <= now:
            found[key] = "It has departed since."
        elif before.departs and then + margin < before.departs <= now + margin:
            found[key] = "It has frozen since."
        elif after.departs and (then < after.departs <= now or then + margin < after.departs <= now + margin):
            found[key] = "That time is now too near."
    return found
