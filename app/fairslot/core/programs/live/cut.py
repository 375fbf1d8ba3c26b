"""Which flights keep their slots when an FCA's capacity changes.

A flight that keeps its slot keeps its time too, so a cut moves few flights. Frozen flights always stay. Each slot of
the new capacity that they leave stands for the time up to the next one. Of the flights in that time one stays: one that
a manager has allowed in, or else one of the carrier least above its new share.
"""

from bisect import bisect_right
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from datetime import UTC, datetime
from functools import cache
from typing import NamedTuple

from ...model import Fca, code
from ...slots.load import Room
from .reseating import elsewhere
from .schedule import LiveProgram, Slot, free_beside, room_of
from .seating import ONE_SLOT, Seating


class Priorities(NamedTuple):
    """What decides between slots that a cut leaves no room for together."""

    surplus: Counter[str]
    """Each carrier's slots beyond its new share, in thousandths."""
    is_fixed: Callable[[Slot], bool]
    """Whether its flight is frozen, and stays whatever the capacity."""
    is_allowed: Callable[[Slot], bool]
    tie: Callable[[Slot], tuple[float, ...]]
    """Between carriers that stand equal, and within one: the lower stays."""


def _survivors(old: Fca, new: Fca, slots: Sequence[Slot], priorities: Priorities, now: datetime) -> list[Slot]:
    """The slots that stay. Only those at times where `_has_fallen` are at risk."""
    before, after = room_of(old), room_of(new)
    fixed, safe, at_risk = list[Slot](), list[Slot](), list[Slot]()
    for slot in slots:
        if slot.time < now or (slot.flight and priorities.is_fixed(slot)):
            fixed.append(slot)
        else:
            (at_risk if _has_fallen(old, before, after, slot.time) else safe).append(slot)

    room = Counter(free_beside(after, [slot.time for slot in (*fixed, *safe)], now))
    rivals: dict[datetime | None, list[Slot]] = {}
    for slot in sorted(at_risk, key=lambda slot: slot.time):
        rivals.setdefault(_slot_for(after, slot.time), []).append(slot)

    def readiness_to_go(slot: Slot) -> tuple[object, ...]:
        """An open slot goes first. Then a flight that was not allowed in, of the carrier furthest above its share."""
        is_open, is_ordinary = not slot.flight, not priorities.is_allowed(slot)
        return is_open, is_ordinary, priorities.surplus[slot.carrier or ""], priorities.tie(slot)

    kept = []
    for time, own in rivals.items():
        while len(own) > (room[time] if time else 0):
            own.remove(loser := max(own, key=readiness_to_go))
            if loser.flight and loser.time < new.end:
                priorities.surplus[loser.carrier or ""] -= ONE_SLOT
        kept += own
    return sorted([*fixed, *safe, *kept], key=lambda slot: (slot.time, slot.letter))


def _has_fallen(old: Fca, before: Room, after: Room, time: datetime) -> bool:
    """Whether there is less room at this time than there was. A list of slots has no rate, and is always looked at."""
    was, is_now = before.rate_at(time), after.rate_at(time)
    was_uncontrolled = time >= old.end and not old.recovery_per_hour
    return was is None or is_now is None or is_now < was or was_uncontrolled


def _slot_for(room: Room, time: datetime) -> datetime | None:
    """The slot of the new capacity that stands for this time. None while the FCA is closed."""
    rate, number = room.rate_at(time), bisect_right(room.slots, time) - 1
    if number < 0 or rate == 0 or (rate is None and room.slots[number] != time):
        return None
    return room.slots[number]


def has_gained(old: Fca, new: Fca) -> bool:
    """Whether the FCA ends sooner, or has a higher rate at any time. A list of slots gains by any new one."""
    before, after = room_of(old), room_of(new)
    if before.rate_at(old.start) is None or after.rate_at(new.start) is None:
        return new.end < old.end or not set(after.slots) <= set(before.slots)
    return new.end < old.end or any((after.rate_at(time) or 0) > (before.rate_at(time) or 0) for time in after.slots)


def with_capacity(schedule: LiveProgram, old: Fca, new: Fca, ties: dict[str, int], now: datetime) -> LiveProgram:
    """The schedule with only those slots of the FCA that its new capacity has room for."""
    seating = Seating(schedule, now)
    fca = seating.fca_number[code(new.name)]
    claims = list(_claims(seating, fca))

    @cache
    def stake(flight: int) -> float:
        """What its carrier pays if it loses this slot."""
        return seating.dollars(elsewhere(seating, flight)) - seating.dollars(seating.present(flight))

    def tie(slot: Slot) -> tuple[float, ...]:
        if slot.flight is None:
            return ()
        flight = seating.number[slot.flight]
        return ties[seating.carriers[flight]], seating.ranks.priority(flight), -stake(flight)

    priorities = Priorities(
        seating.surplus(fca, claims),
        is_fixed=lambda slot: not seating.is_movable(seating.number[slot.flight or ""]),
        is_allowed=lambda slot: bool(slot.flight and seating.is_allowed(seating.number[slot.flight], fca)),
        tie=tie,
    )
    return replace(schedule, owned={**schedule.owned, new.name: _survivors(old, new, claims, priorities, now)})


def _claims(seating: Seating, fca: int) -> Iterator[Slot]:
    """The slots that carriers hold and still need, and one for each flight that a later end has just caught."""
    window, area = seating.windows[fca], seating.schedule.fcas[fca]
    owned = seating.schedule.owned[area.name]
    held = {slot.flight: slot for slot in owned}
    yield from (slot for slot in owned if not slot.flight and slot.time.timestamp() < window.until)

    for flight_id in seating.seats:
        flight = seating.number[flight_id]
        way, delay, _ = seating.present(flight)
        entry = dict(way.entries).get(fca)
        if entry is not None and window.controls(entry, delay):
            its_own_time = Slot(datetime.fromtimestamp(entry + delay, UTC), seating.carriers[flight], flight_id)
            slot = held.get(flight_id, its_own_time)
            if not (seating.is_allowed(flight, fca) is False and slot.time < area.end and seating.is_movable(flight)):
                yield slot
