"""The promises of a program's revision, checked on its result alone. They outlive the rules that gave that result."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from datetime import datetime, timedelta

from ...errors import Breach
from ...model import stamp
from .revision import Revision
from .schedule import LiveProgram, room_of

_SPARE = 2
"""Flights keep their times through a cut, so an hour can hold so many more than its rate."""


def breaches(before: LiveProgram, after: LiveProgram, revision: Revision, now: datetime) -> Iterator[Breach]:
    """Every promise that the change from `before` to `after` breaks. `after` has the revised program."""
    if any(change.ground_stop for _, change in revision.fcas):
        before = replace(before, margin=timedelta(0))
    moved = {name for name, seat in after.seats.items() if seat[:2] != before.seats.get(name, ())[:2]}
    for name in before.seats:
        if (name in moved or name not in after.seats) and before.is_frozen(name, now):
            yield Breach("frozen", f"{name} was frozen, and has been moved.")

    for name in sorted(moved):
        leaves, delay = after.flights[name].leaves, after.seats[name].delay
        if delay < timedelta(0) or (leaves and leaves + delay < after.earliest.get(name, leaves)):
            yield Breach("not_early", f"{name} is to leave before it can.")

    for old, fca in zip(before.fcas, after.fcas, strict=True):
        movable = [slot for slot in after.owned[fca.name] if slot.flight and not after.is_frozen(slot.flight, now)]
        holders = Counter((slot.time, slot.letter) for slot in movable)
        for slot, is_crowded in zip(
            movable, room_of(fca).crowded([slot.time for slot in movable], _SPARE), strict=True
        ):
            if holders[slot.time, slot.letter] > 1:
                yield Breach("slot_once", f"{slot.flight} shares its slot in {fca.name}.")
            if is_crowded and (fca != old or slot.flight in moved):
                yield Breach("rate", f"{slot.flight} enters {fca.name} at {stamp(slot.time)}, beyond the rate.")
