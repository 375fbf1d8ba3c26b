"""A working copy of a schedule's slots, in which flights leave slots, move up and trade places.

A `LiveFca` is frozen. An operation makes a `Seating` from it, changes that step by step, and calls `done` for the new
schedule.
"""

from bisect import bisect_left, bisect_right, insort
from collections import defaultdict
from collections.abc import Iterator, Sequence
from datetime import datetime
from functools import cached_property
from heapq import merge
from math import inf
from typing import TYPE_CHECKING

from ..drawing.bridge import moves
from ..model import Flight, code
from .claims import Claims
from .schedule import NEVER, LiveFca, LivePhase, Slot, holdings

if TYPE_CHECKING:
    import numpy as np

    from ..slots.load import Counts


class Seating:
    """The slots of a schedule while one operation changes them.

    Every change goes through `put`, which keeps the empty slots indexed. So an operation on many flights need not
    search all the slots for each.
    """

    def __init__(self, schedule: LiveFca, now: datetime) -> None:
        self.schedule, self.now = schedule, now
        self._slots = list(schedule.slots)
        self.slots: Sequence[Slot] = self._slots
        self.moved_up: list[tuple[str, datetime, datetime]] = []
        """Each flight that a bridge has moved so far, with its time before and after."""
        self._is_empty = bytearray(slot.is_empty for slot in self.slots)
        self._empty_of = defaultdict[str | None, list[int]](list)
        for number in self.empty_from(0):
            self._empty_of[self.slots[number].carrier].append(number)
        self._own_times: dict[int, datetime] = {}
        self._load: Counts | None = None
        self._ready: np.typing.NDArray[np.float64] | None = None

    def done(self) -> LiveFca:
        slots = self._slots.copy()
        for number, time in self._own_times.items():
            slots[number] = slots[number]._replace(time=time)
        return self.schedule.with_slots(slots)

    def put(self, number: int, slot: Slot) -> None:
        old, self._slots[number] = self._slots[number], slot
        if old.is_empty:
            del self._empty_of[old.carrier][bisect_left(self._empty_of[old.carrier], number)]
        if slot.is_empty:
            insort(self._empty_of[slot.carrier], number)
        self._is_empty[number] = slot.is_empty
        if self._ready is not None:
            self._ready[number] = self._ready_of(slot)

    def hand_to(self, number: int, carrier: str | None, *, held: bool = False) -> None:
        """Make a slot an open one of this carrier, or free."""
        self.put(number, Slot(self.slots[number].time, carrier, held=held))

    def move_along(self, number: int, time: datetime) -> None:
        """Give a slot another time, with its flight. It keeps its number until the operation is done."""
        self._count(self._own_times.get(number, self.slots[number].time), -1)
        self._count(time, 1)
        self._own_times[number] = time

    def is_movable(self, number: int) -> bool:
        """Whether the slot holds a flight that Fairslot may move unasked."""
        return number not in self._own_times and self.schedule.is_movable(self.slots[number], self.now)

    @cached_property
    def claims(self) -> Claims:
        """The rankings of the flights that Fairslot may seat or move."""
        schedule = self.schedule
        held_at = {s.flight: s.time for s in schedule.slots if s.flight and schedule.is_movable(s, self.now)}
        waiting = [f for f in schedule.waiting() if not f.exempt]
        delayed = {flight.id for flight in waiting if schedule.status(flight) == "delayed"}
        flights = [*map(schedule.flights.__getitem__, held_at), *waiting]
        return Claims(schedule, flights, schedule.times, self.now, held_at, holdings(schedule.slots), delayed)

    @cached_property
    def number_of(self) -> dict[str | None, int]:
        """Each of those flights' number in `claims`."""
        return {flight.id: number for number, flight in enumerate(self.claims.flights)}

    def would_take(self, flight_id: str | None, slot: int) -> bool:
        """Whether Fairslot may put this flight in the slot unasked."""
        number = self.number_of.get(flight_id)
        return number is not None and self.claims.entry_for(number, slot) is not None

    def can_move_up(self, later: int, slot: int) -> bool:
        moving = self.slots[later]
        is_later = moving.time > self.slots[slot].time and later not in self._own_times
        return is_later and self.would_take(moving.flight, slot)

    def could_make(self, slot: int, first: int, stop: int) -> list[int]:
        """Which slots from `first` up to `stop` hold flights that could be at this one, with no notice."""
        import numpy as np

        if self._ready is None:
            self._ready = np.array(list(map(self._ready_of, self.slots)))
        found: list[int] = (
            np.flatnonzero(self._ready[first:stop] <= self.slots[slot].time.timestamp()) + first
        ).tolist()
        return found

    def _ready_of(self, slot: Slot) -> float:
        flight = self.schedule.flights.get(slot.flight or "")
        return self.schedule.ready_unasked(flight, self.now).timestamp() if flight else inf

    def next_to_move_up(self, slot: int, stop: int, carrier: str | None = None) -> int | None:
        """The first later slot, before `stop`, whose flight can move up to this one, of one `carrier` or of any."""
        later = (n for n in self.could_make(slot, slot + 1, stop) if carrier in (None, self.slots[n].carrier))
        return next((number for number in later if self.can_move_up(number, slot)), None)

    def bridge_from(self, slot: int, latest: datetime) -> Iterator[int]:
        """The slots that would open in turn, up to a time."""
        stop = bisect_right(self.schedule.times, latest)
        while (step := self.next_to_move_up(slot, stop)) is not None:
            yield (slot := step)

    def cross(self, slot: int, opened: Sequence[int]) -> None:
        """Move a bridge's flights up. Whoever owned the first slot owns the last."""
        owner = self.slots[slot].carrier
        for source, target in moves(slot, opened):
            moving = self.slots[source]
            self.put(target, Slot(self.slots[target].time, moving.carrier, moving.flight, "compression"))
            self.hand_to(source, owner)
            self.moved_up.append((moving.flight or "", moving.time, self.slots[target].time))

    def seat(self, flight: Flight, slot: int, phase: LivePhase) -> None:
        self.put(slot, self.slots[slot].given_to(flight, phase))

    def vacate(self, slot: int, *, held: bool = False) -> None:
        """Take the flight out of a slot.

        Its carrier keeps the slot, unless it was only lent, or stood beyond capacity for a flight that could not move.
        """
        left = self.slots[slot]
        was_fixed = left.flight in self.schedule.guests or self.schedule.is_frozen(left, self.now)
        if left.time >= self.now and was_fixed and self.is_crowded(slot, left.time):
            self.put(slot, Slot(left.time, withdrawn=True))
            self._count(left.time, -1)
        elif self.schedule.is_lent(left):
            self.hand_to(slot, None)
        else:
            self.hand_to(slot, left.carrier, held=held)

    def is_crowded(self, slot: int, time: datetime) -> bool:
        """Whether the slot would be beyond capacity at this time."""
        room = self.schedule.room
        if self._load is None:
            times = [self._own_times.get(n, each.time) for n, each in enumerate(self.slots) if not each.withdrawn]
            self._load = room.load(times)
        load = self._load.copy()
        load[room.minute_of(self.slots[slot].time)] -= 1
        load[room.minute_of(time)] += 1
        return room.is_crowded(time, load)

    def _count(self, time: datetime, change: int) -> None:
        if self._load is not None:
            self._load[self.schedule.room.minute_of(time)] += change

    def empty_from(self, number: int) -> Iterator[int]:
        """The free and open slots from this one on."""
        while (number := self._is_empty.find(1, number)) >= 0:
            yield number
            number += 1

    def open_slots_of(self, flight: Flight) -> Sequence[int]:
        """The open slots of a flight's carrier, earliest first."""
        return self._empty_of[code(flight.carrier)]

    def empty_slots_for(self, flight: Flight, latest: datetime = NEVER) -> Iterator[int]:
        """The free slots and its carrier's open ones that a flight can make, earliest first."""
        times = self.schedule.times
        first, stop = bisect_left(times, self.schedule.ready(flight, self.now)), bisect_right(times, latest)
        free, own = self._empty_of[None], self.open_slots_of(flight)
        return merge(*(each[bisect_left(each, first) : bisect_left(each, stop)] for each in (free, own)))
