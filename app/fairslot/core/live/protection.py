"""A protected flight goes first among its carrier's own. Only that carrier's slots change hands, so no rival pays."""

from collections.abc import Iterable, Mapping
from datetime import datetime

from ..model import code
from .line.places import with_places_following
from .refusals import accepts
from .schedule import NEVER, LiveFca


def protect(schedule: LiveFca, changed: Mapping[str, bool], now: datetime) -> LiveFca:
    """Move each flight that is now protected ahead of its carrier's others, and each that no longer is back again."""
    if not changed:
        return schedule
    protected = {name for name in schedule.protected.union(changed) if changed.get(name, True)}
    for name in sorted(changed.keys() & schedule.slot_of.keys(), key=schedule.slot_of.__getitem__):
        if name not in (own := _own_line(schedule, name, now)):
            continue
        ahead, behind = own[: own.index(name)], own[own.index(name) + 1 :]
        due = schedule.flights[name].entry_time
        others = ahead[::-1] if changed[name] else [each for each in behind if schedule.flights[each].entry_time < due]
        schedule = _past(schedule, name, (other for other in others if other not in protected), now)
    return schedule


def _own_line(schedule: LiveFca, name: str, now: datetime) -> list[str]:
    """The flights of one's carrier that can swap, in the order of their slots."""
    carrier = code(schedule.flights[name].carrier)
    own = (slot for slot in schedule.slots if slot.carrier == carrier and schedule.is_movable(slot, now))
    return [slot.flight for slot in own if slot.flight and slot.flight not in schedule.pop_ups]


def _past(schedule: LiveFca, name: str, others: Iterable[str], now: datetime) -> LiveFca:
    """Swap a flight with each of these in turn, where both can take the other's slot."""
    seats = dict(schedule.slot_of)
    for other in others:
        if _may_take(schedule, name, seats[other], now) and _may_take(schedule, other, seats[name], now):
            seats[name], seats[other] = seats[other], seats[name]

    slots = list(schedule.slots)
    for moved, number in seats.items() - schedule.slot_of.items():
        slots[number] = slots[number].given_to(schedule.flights[moved], "substitution")
    return schedule if seats == schedule.slot_of else with_places_following(schedule, schedule.with_slots(slots))


def _may_take(schedule: LiveFca, name: str, number: int, now: datetime) -> bool:
    import numpy as np

    flight, time, opening = schedule.flights[name], schedule.times[number], schedule.openings.get(name)
    if not accepts(schedule, flight, np.array([time.timestamp()]))[0]:
        return False
    if number < schedule.slot_of[name]:
        return time >= schedule.ready_unasked(flight, now + schedule.margin)
    return time <= schedule.goes_around_after(name) and time < ((opening and opening.end) or NEVER)
