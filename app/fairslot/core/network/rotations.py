"""An aircraft's day: its legs in order, and when it can be ready for each."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from datetime import datetime, timedelta
from itertools import accumulate, pairwise
from typing import NamedTuple

from ..live import LiveFca
from ..live.line.places import with_ways_back
from ..live.line.settling import Occasion
from ..model import LaterLeg
from ..slots.recovery import LONGEST_QUEUE

TURN = timedelta(minutes=30)
MOST_ROUNDS = 5
"""How often one change passes new times down the rotations. What is left waits for upkeep."""
_MINUTE = timedelta(minutes=1)


class Leg(NamedTuple):
    """A leg of an aircraft. Legs sort by schedule."""

    scheduled: datetime
    name: str
    origin: str
    destination: str | None
    block: timedelta
    arrives: datetime | None = None
    """When it is scheduled to, if its carrier has said. Otherwise `block` is an estimate."""
    turn: timedelta = TURN
    """The least time on the ground before it."""
    seats: int | None = None
    estimate: datetime | None = None
    left: datetime | None = None

    @property
    def own_time(self) -> datetime:
        """When it could leave, but for its aircraft and any FCA."""
        return self.estimate or self.scheduled


Rotation = Sequence[Leg]
"""Legs of which each leaves from where the last one landed."""


def overlap(first: Leg, second: Leg) -> bool:
    """Whether the schedule has one aircraft in two places at once."""
    return second.scheduled == first.scheduled or second.scheduled < (first.arrives or first.scheduled)


def rotations_of(legs: Iterable[Leg]) -> Iterator[Rotation]:
    """One aircraft's legs, split wherever there is a gap or an overlap."""
    rotation: list[Leg] = []
    for leg in sorted(legs):
        if rotation and (rotation[-1].destination != leg.origin or overlap(rotation[-1], leg)):
            yield rotation
            rotation = []
        rotation.append(leg)
    yield from [rotation] if rotation else []


def _needed(first: Leg, second: Leg) -> timedelta:
    """The least time from one departure to the next. An aircraft that is on schedule delays nothing."""
    return min(first.block + second.turn, second.scheduled - first.scheduled)


def ready_times(rotation: Rotation, controlled: Mapping[str, datetime]) -> dict[str, datetime]:
    """When the aircraft can leave on each leg after its first. `controlled` has the times that FCAs have set."""
    ready: dict[str, datetime] = {}
    for leg, following in pairwise(rotation):
        soonest = max(leg.own_time, ready.get(leg.name, leg.own_time))
        leaves = leg.left or max(soonest, controlled.get(leg.name, soonest))
        ready[following.name] = leaves + _needed(leg, following)
    return ready


def later_legs(rotation: Rotation) -> dict[str, list[LaterLeg]]:
    """For each leg: those after it, with the delay that the schedule can absorb before each."""
    slacks = [(b.scheduled - a.scheduled - _needed(a, b)) / _MINUTE for a, b in pairwise(rotation)]
    return {
        leg.name: list(map(LaterLeg, accumulate(slacks[number:]), (later.seats for later in rotation[number + 1 :])))
        for number, leg in enumerate(rotation)
    }


def knock_on_minutes(rotation: Rotation, controlled: Mapping[str, datetime]) -> dict[str, float]:
    """For each controlled leg: how long the legs after it wait for the aircraft, up to the next controlled one."""
    ready, minutes = ready_times(rotation, controlled), {leg.name: 0.0 for leg in rotation if leg.name in controlled}
    cause = None
    for leg in rotation:
        if cause:
            minutes[cause] += max((ready[leg.name] - max(leg.own_time, leg.scheduled)) / _MINUTE, 0)
        cause = leg.name if leg.name in controlled else cause
    return minutes


def with_aircraft(schedule: LiveFca, departures: Mapping[str, datetime | None]) -> LiveFca:
    """The schedule that knows when these flights' aircraft are ready, or with None that they wait for none."""
    ready = {name: time for name, time in schedule.aircraft_ready.items() if name not in departures}
    for name, time in departures.items():
        if time and name in schedule.flights:
            ready[name] = min(time + schedule.flights[name].time_to_entry, schedule.fca.end + LONGEST_QUEUE)
    if ready == schedule.aircraft_ready:
        return schedule
    baseline = schedule.baseline and replace(schedule.baseline, aircraft_ready=ready)
    return replace(schedule, aircraft_ready=ready, baseline=baseline)


def too_early(schedule: LiveFca, now: datetime) -> set[str]:
    """The flights that are to leave before their aircraft can, and can still be held."""
    early = (name for name in filter(schedule.misses_its_aircraft, schedule.aircraft_ready))
    timed_here = (name for name in early if not schedule.has_a_set_time(name))
    return {name for name in timed_here if (schedule.departure_of(name) or now) > now + schedule.margin}


def awaiting_aircraft(schedule: LiveFca, sooner: Iterable[str], now: datetime) -> tuple[LiveFca, Occasion]:
    """A late aircraft counts as a delay, and one that its carrier's news has made `sooner` as that delay withdrawn."""
    late, back = too_early(schedule, now), {name for name in sooner if name in schedule.behind}
    back = {name for name in back if (schedule.departure_of(name) or now) > now + schedule.margin}
    return with_ways_back(schedule, late), Occasion(asked=late | back, back=back - late)
