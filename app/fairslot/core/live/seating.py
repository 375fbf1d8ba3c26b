"""A working copy of a schedule's slots, in which flights move up and trade places.

A `Schedule` is frozen. An operation makes a `Seating` from it, changes that step by step, and calls `done` for the new
schedule.
"""

from bisect import bisect_right
from collections.abc import Iterable, Iterator, Sequence
from datetime import datetime, timedelta
from functools import cached_property

from ..drawing.bridge import moves
from ..model import Flight, code
from .claims import Claims
from .schedule import LivePhase, Schedule, Slot, holdings

WORTH_A_MOVE = timedelta(minutes=5)


class Seating:
    """The slots of a schedule while one operation changes them."""

    def __init__(self, schedule: Schedule, now: datetime) -> None:
        self.schedule, self.now = schedule, now
        self.slots = list(schedule.slots)

    def done(self) -> Schedule:
        return self.schedule.with_slots(self.slots)

    @cached_property
    def claims(self) -> Claims:
        """The rankings of the flights that Fairslot may seat or move."""
        schedule = self.schedule
        held_at = {s.flight: s.time for s in schedule.slots if s.flight and schedule.is_movable(s, self.now)}
        waiting = [f for f in schedule.waiting() if not f.exempt and not schedule.has_gone_around(f, self.now)]
        delayed = {flight.id for flight in waiting if schedule.status(flight) == "delayed"}
        flights = [*map(schedule.flights.__getitem__, held_at), *waiting]
        return Claims(schedule, flights, schedule.times, self.now, held_at, holdings(schedule.slots), delayed)

    @cached_property
    def number_of(self) -> dict[str | None, int]:
        """Each of those flights' number in `claims`."""
        return {flight.id: number for number, flight in enumerate(self.claims.flights)}

    @cached_property
    def reach(self) -> int:
        """The most slots by which any flight could move up. It bounds the search for a flight to fill a slot."""
        first_slot, number_of = self.claims.first_slot, self.number_of
        return max(
            (n - first_slot[number_of[s.flight]] for n, s in enumerate(self.slots) if s.flight in number_of), default=0
        )

    def would_take(self, flight_id: str | None, slot: int) -> bool:
        """Whether Fairslot may put this flight in the slot unasked."""
        number = self.number_of.get(flight_id)
        return number is not None and self.claims.entry_for(number, slot) is not None

    def can_move_up(self, later: int, slot: int) -> bool:
        return self.would_take(self.slots[later].flight, slot) and self.slots[later].time > self.slots[slot].time

    def next_to_move_up(self, slot: int, later: Iterable[int]) -> int | None:
        """The first of these later slots whose flight can move up to the slot.

        In a queue, one open slot could give every flight behind it a new time for a minute's gain. So with recovery
        slots the first that gains `WORTH_A_MOVE` is taken, and one that gains less only if there is none.
        """
        times, first = self.schedule.times, None
        for number in later:
            if self.can_move_up(number, slot):
                if not self.schedule.recovery or times[number] - times[slot] >= WORTH_A_MOVE:
                    return number
                first = number if first is None else first
        return first

    def bridge_from(self, slot: int, latest: datetime) -> Iterator[int]:
        """The slots that would open in turn, up to a time."""
        stop = bisect_right(self.schedule.times, latest)
        while (step := self.next_to_move_up(slot, range(slot + 1, stop))) is not None:
            yield (slot := step)

    def cross(self, slot: int, opened: Sequence[int]) -> None:
        """Move a bridge's flights up. Whoever owned the first slot owns the last."""
        owner = self.slots[slot].carrier
        for source, target in moves(slot, opened):
            moving = self.slots[source]
            self.slots[target] = Slot(self.slots[target].time, moving.carrier, moving.flight, "compression")
            self.slots[source] = Slot(moving.time, owner)

    def seat(self, flight: Flight, slot: int, phase: LivePhase) -> None:
        self.slots[slot] = self.slots[slot].given_to(flight, phase)

    def relabel(self, flight: Flight, phase: LivePhase) -> None:
        """Name the step that gave the flight its slot, if it has one."""
        for number, slot in enumerate(self.slots):
            if slot.flight == flight.id:
                self.seat(flight, number, phase)

    def vacate(self, slot: int, *, held: bool = False) -> None:
        """Take the flight out of a slot.

        Its carrier keeps the slot, unless it stood beyond capacity for a frozen flight.
        """
        left = self.slots[slot]
        if left.time >= self.now and self.schedule.is_frozen(left, self.now) and self.is_crowded(slot, left.time):
            self.slots[slot] = Slot(left.time, withdrawn=True)
        else:
            self.slots[slot] = Slot(left.time, left.carrier, held=held)

    def is_crowded(self, slot: int, time: datetime) -> bool:
        """Whether the slot would be beyond capacity at this time."""
        others = [other.time for number, other in enumerate(self.slots) if number != slot and not other.withdrawn]
        return self.schedule.room.crowded([*others, time])[-1]

    def empty_slots_for(self, flight: Flight) -> Iterator[int]:
        """The free slots and its carrier's open ones that a flight can make, earliest first."""
        ready, carrier = self.schedule.ready(flight, self.now), code(flight.carrier)
        for number, slot in enumerate(self.slots):
            if slot.time >= ready and (slot.is_free or (slot.is_open and slot.carrier == carrier)):
                yield number
