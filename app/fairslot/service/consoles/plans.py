"""What an action does to flights' times, and how one such plan differs from another.

A preview's plan travels in its form. Confirm compares it with what would now happen, and then with what did.
"""

from collections.abc import Iterator, Mapping, Sequence
from datetime import datetime, timedelta
from math import inf
from typing import NamedTuple

from fairslot.schemas import Change, ProgramSchedule, Schedule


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
    """What becomes of one leg, in all the FCAs that hold it."""

    flight: str
    carrier: str
    before: Time
    after: Time
    reported: datetime | None = None
    """The soonest time that its carrier had given."""

    @property
    def is_shown(self) -> bool:
        """Whether it reads any differently afterwards, to the minute."""
        return str(self.before) != str(self.after)

    @property
    def minutes(self) -> float:
        """How much later it gets. Losing a time or a route is infinitely so, and gaining a time the opposite."""
        had, has = self.before.departs, self.after.departs
        if had and has and self.before.way == self.after.way:
            return (has - had) / timedelta(minutes=1)
        return inf if had else -inf if has else 0


Plan = dict[str, Move]
"""By the flight's id. One that only another member of the network lists goes by its leg."""


def _time(departure: datetime | None, slot: datetime | None, route: str | None, held: float | None, why: str) -> Time:
    if route:
        return Time(departure, f"(route {route})" if departure else f"route {route}, held {held or 0:.0f} min")
    return Time(departure or slot, "" if departure or slot else why)


def move_of(change: Change) -> Move:
    before = change.before_departure_time, change.before_time, change.before_route, change.before_delay_minutes
    after = change.controlled_departure_time, change.after_time, change.after_route, change.after_delay_minutes
    reported = change.earliest_entry_time or change.earliest_departure_time
    return Move(change.flight, change.carrier, _time(*before, "no time"), _time(*after, change.status), reported)


def plan_of(result: object) -> Plan:
    """The moves in a schedule's dry run, an event or an update's effects. Each leg counts once."""
    own: Sequence[Change] = getattr(result, "changes", None) or ()
    plan, keys = {change.flight: move_of(change) for change in own}, {change.leg: change.flight for change in own}
    for effect in getattr(result, "effects", ()):
        for change in effect.changes:
            key = keys.get(change.leg, change.leg) if change.leg else f"{effect.fca} {change.flight}"
            move, known = move_of(change), plan.get(key) or move_of(change)
            before = known.before if known.before.departs else move.before
            plan[key] = known._replace(before=before, after=move.after if move.after.departs else known.after)
    left = {change.flight for change in own if change.status != "assigned" and not change.controlled_by}
    return {key: move for key, move in plan.items() if move.before != move.after or key in left}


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
    for key, (_, _, before, after, _) in plan.items():
        if before.departs and then < before.departs <= now:
            found[key] = "It has departed since."
        elif before.departs and then + margin < before.departs <= now + margin:
            found[key] = "It has frozen since."
        elif after.departs and (then < after.departs <= now or then + margin < after.departs <= now + margin):
            found[key] = "That time is now too near."
    return found
