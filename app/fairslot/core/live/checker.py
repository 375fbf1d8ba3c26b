"""The promises of a revision, checked on its result alone. They outlive the rules that gave that result.

1. No flight that is given a new time gets one before it is ready.
2. No frozen flight moves, unless the revision corrects it or sets it free.
3. The flights that could be moved keep the rate.
"""

from collections.abc import Iterator
from datetime import datetime, timedelta

from ..errors import Breach
from ..model import Clock, code, stamp
from .changes import Revision
from .schedule import GUEST_SLACK, LiveFca


def breaches(before: LiveFca, after: LiveFca, revision: Revision, now: datetime) -> Iterator[Breach]:
    """Every promise that the change from `before` to `after` breaks. `after` has the revised FCA."""
    clock = Clock(now, timedelta(0) if revision.ground_stop else before.margin)
    corrected = {code(flight_id) for flight_id, _ in revision.changed_flights}

    def is_frozen(schedule: LiveFca, name: str) -> bool:
        flight, entry = schedule.fca.listed[name], schedule.entry_of(schedule.slots[schedule.slot_of[name]])
        is_exempt = flight.exempt and name not in schedule.guests
        return is_exempt or name in schedule.departed or clock.freezes(flight, entry)

    for name, number in before.slot_of.items():
        was = before.times[number]
        is_set_free = name not in after.flights or was >= after.fca.end
        may_move = code(name) in corrected or (is_set_free and name not in after.slot_of)
        if after.time_of(name) != was and is_frozen(before, name) and not may_move:
            yield Breach("frozen", f"{name} was frozen at {stamp(was)}, and has been moved.")

    moved = {name for name in after.slot_of if after.time_of(name) != before.time_of(name)}
    for name in sorted(moved):
        guest_entry = after.guest_entry(name)
        ready = guest_entry - GUEST_SLACK if guest_entry else after.reported(after.fca.listed[name])
        if after.times[after.slot_of[name]] < ready:
            yield Breach("not_early", f"{name} has a slot before it can enter, at {stamp(ready)}.")

    movable = [name for name in after.slot_of if not is_frozen(after, name) and name not in after.guests]
    times = [after.times[after.slot_of[name]] for name in movable]
    is_cut = after.room.grid != before.room.grid or after.fca.recovery_per_hour != before.fca.recovery_per_hour
    for name, time, is_crowded in zip(movable, times, after.room.crowded(times), strict=True):
        if is_crowded and (is_cut or name in moved):
            yield Breach("rate", f"{name} enters at {stamp(time)}, beyond the rate.")
