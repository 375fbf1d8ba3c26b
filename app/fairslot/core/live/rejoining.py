"""How late and reinstated flights rejoin the queue of an FCA with recovery slots, and are never sent to its back.

1. Each keeps its place by slot credit, or takes an empty slot, if that gets it in within an hour of when it could be.
2. Otherwise it pushes in at the last slot of that hour.
3. The flights that were pushed out slide back to the next gaps, in one sweep however many they are.
4. A flight whose slot would be past a longest delay that was stated for it goes around.
"""

from bisect import bisect_left, bisect_right
from collections import deque
from collections.abc import Collection, Iterable
from datetime import datetime, timedelta
from functools import cached_property
from heapq import heappop, heappush
from itertools import chain, takewhile
from typing import NamedTuple

from ..model import Flight, code
from .credit import keep_place, open_slot_before, trade
from .places import Places
from .schedule import NEVER, LivePhase, Slot
from .seating import WORTH_A_MOVE, Seating

LONGEST_WAIT = timedelta(minutes=60)


class PushedOut(NamedTuple):
    """A flight that has had to leave a slot to another."""

    slot: int
    flight: Flight
    given_up: int | None
    """The other's open slot. Whoever loses a slot by the slide gets it, so every carrier keeps its number."""


class Rejoining:
    """The flights that rejoin the queue in one operation. Add them soonest first, and then call `finish`."""

    def __init__(self, seating: Seating) -> None:
        self._seating, self._schedule = seating, seating.schedule
        self._seated: set[str] = set()
        self._pushed_out: list[PushedOut] = []
        self._places_to_reach: dict[str, datetime] = {}

    @cached_property
    def _places(self) -> Places:
        return Places(self._seating)

    def late(self, flight: Flight, left: int) -> None:
        """Seat a flight that had to leave a slot."""
        deadline, latest = self._deadline(flight), self._schedule.goes_around_after[flight.id]
        self._seated.add(flight.id)
        if keep_place(self._seating, flight, left, min(deadline, latest)):
            return
        slot = self._where_to_push_in(flight, deadline)
        if self._schedule.times[slot] <= latest:
            is_unspent = self._seating.slots[left].is_open and not self._seating.slots[left].withdrawn
            self.push_in(flight, slot, left if is_unspent else None)

    def late_pop_up(self, flight: Flight, left: int) -> None:
        """Seat a pop-up that had to leave a slot. It keeps its place too, but its carrier gains nothing by that."""
        seating, deadline = self._seating, self._deadline(flight)
        ready = self._schedule.ready_unasked(flight, seating.now)
        self._seated.add(flight.id)
        if seating.slots[left].is_free:
            seating.hand_to(left, code(flight.carrier))
            is_seated = trade(seating, flight, left, deadline, lambda number: self._schedule.times[number] >= ready)
            if seating.slots[left].is_open or seating.slots[left].is_free:
                seating.give_back(left)
            if is_seated:
                return
        self.push_in(flight, self._where_to_push_in(flight, deadline), None)

    def at(self, flight: Flight, time: datetime, left: int | None, phase: LivePhase) -> None:
        """Seat a flight in the first slot from a time that is a gap, or whose flight can slide."""
        self._seated.add(flight.id)
        self.push_in(flight, self.first_from(time), self.unspent(flight, left), phase)

    def first_from(self, time: datetime) -> int:
        later = range(bisect_left(self._schedule.times, time), len(self._schedule.times))
        return next(number for number in later if _gives_way(self._seating, number, self._seated))

    def unspent(self, flight: Flight, left: int | None) -> int | None:
        """The slot that it left, if its carrier still has that open."""
        slot = None if left is None else self._seating.slots[left]
        return left if slot and slot.is_open and not slot.withdrawn and slot.carrier == code(flight.carrier) else None

    def back(self, flight: Flight, *, must_enter: bool = False, left: int | None = None) -> None:
        """Seat a flight that comes back. It does not push ahead of its place in schedule order.

        With `must_enter`, its longest delay does not send it around. `left` is a later slot that it has just left.
        """
        place = earned = self._deadline(flight)
        if not flight.exempt:
            place, earned = (max(time, place) for time in self._places.of(flight, self._pushed_out_before))
        latest = NEVER if must_enter else self._schedule.goes_around_after[flight.id]
        self._seated.add(flight.id)
        if keep_place(self._seating, flight, None, min(place, latest)):
            return
        slot = self._where_to_push_in(flight, earned)
        if (self._schedule.times[slot] if earned == place else place) <= latest:
            self.push_in(flight, slot, left)
            self._places_to_reach[flight.id] = place

    def _deadline(self, flight: Flight) -> datetime:
        """An exempt flight waits for no other."""
        ready = self._schedule.ready_unasked(flight, self._seating.now)
        return ready if flight.exempt else max(ready, flight.entry_time) + LONGEST_WAIT

    def _pushed_out_before(self, slot: int) -> int:
        """About how many flights will still be sliding at this slot."""
        if not self._pushed_out:
            return 0
        return max(len(self._pushed_out) - self._seating.count_empty(self._pushed_out[0].slot, slot), 0)

    def _where_to_push_in(self, flight: Flight, deadline: datetime) -> int:
        """The first gap up to the deadline, or else the last movable flight's slot, or else the first of either."""
        seating, times = self._seating, self._schedule.times
        first = bisect_left(times, self._schedule.ready_unasked(flight, seating.now))
        stop = bisect_right(times, deadline)
        empty = takewhile(lambda number: number < stop, seating.empty_from(first))
        candidates = chain(empty, reversed(range(first, stop)), range(stop, len(times)))
        return next(number for number in candidates if _gives_way(seating, number, self._seated))

    def push_in(self, flight: Flight, slot: int, given_up: int | None, phase: LivePhase = "slot_credit") -> None:
        """Seat a flight in a gap or a movable flight's slot. Its carrier pays with an open slot, if it has one."""
        seating, held = self._seating, self._seating.slots[slot]
        if given_up is None:
            given_up = open_slot_before(seating, flight, self._schedule.ready_unasked(flight, seating.now))
        seating.seat(flight, slot, phase)
        if held.flight is None:
            _hand_over(seating, given_up, held.carrier)
            return
        self._pushed_out.append(PushedOut(slot, self._schedule.flights[held.flight], given_up))
        if given_up is not None and given_up < slot:  # Until the slide hands it on, nobody else can spend it.
            seating.put(given_up, Slot(self._schedule.times[given_up], code(flight.carrier), withdrawn=True))

    def finish(self) -> None:
        """Slide the flights that were pushed out. More flights can be added afterwards."""
        slide_back(self._seating, self._pushed_out, self._seated)
        for carrier in {code(self._schedule.flights[flight].carrier) for flight in self._places_to_reach}:
            self._pass_own_flights(carrier)
        self._seated, self._pushed_out, self._places_to_reach = set(), [], {}

    def _pass_own_flights(self, carrier: str) -> None:
        """Move a carrier's returning flights up to their places. Its own flights on the way slide back for them."""
        seating, schedule = self._seating, self._schedule
        passing: list[tuple[float, str]] = []  # The latest place first.
        vacant = deque[int]()
        for number in reversed([n for n, slot in enumerate(seating.slots) if slot.carrier == carrier and slot.flight]):
            slot = seating.slots[number]
            while passing and -passing[0][0] > slot.time.timestamp():
                seating.seat(schedule.flights[heappop(passing)[1]], vacant.popleft(), "slot_credit")
            flight = schedule.flights[slot.flight or ""]
            can_slide = passing and schedule.times[vacant[0]] <= schedule.goes_around_after[flight.id]
            if self._places_to_reach.get(flight.id, NEVER) <= slot.time:
                heappush(passing, (-self._places_to_reach[flight.id].timestamp(), flight.id))
                vacant.append(number)
            elif can_slide and _gives_way(seating, number, self._seated):
                seating.seat(flight, vacant.popleft(), "slide")
                vacant.append(number)
        while passing:
            seating.seat(schedule.flights[heappop(passing)[1]], vacant.popleft(), "slot_credit")


def slide_back(seating: Seating, pushed_out: Iterable[PushedOut], staying: Collection[str] = ()) -> None:
    """Seat flights that were pushed out, and let the movable flights behind them slide back in their order.

    Each slide ends at a gap, or at a flight that it would take past its longest delay, which goes around.
    """
    schedule, ahead = seating.schedule, deque(sorted(pushed_out, key=lambda each: each.slot))
    sliding, owed = deque[tuple[Flight, datetime]](), deque[int | None]()
    number = 0
    while ahead or sliding:
        number = number + 1 if sliding else max(number, ahead[0].slot) + 1
        while ahead and ahead[0].slot < number:
            slot, flight, given_up = ahead.popleft()
            sliding.append((flight, schedule.times[slot]))
            owed.append(given_up)
        if not _gives_way(seating, number, staying):
            continue
        held = seating.slots[number]
        while sliding and sliding[0][1] <= schedule.goes_around_after[sliding[0][0].id] < held.time:
            _hand_over(seating, owed.popleft(), code(sliding.popleft()[0].carrier))
        if not sliding or (held.flight and _spares(seating, sliding[0], number, staying)):
            continue
        seating.seat(sliding.popleft()[0], number, "slide")
        if held.flight:
            sliding.append((schedule.flights[held.flight], held.time))
        else:
            _hand_over(seating, owed.popleft(), held.carrier)


def _spares(seating: Seating, sliding: tuple[Flight, datetime], number: int, staying: Collection[str]) -> bool:
    """Whether a flight that must move anyway passes this slot's flight, whose crew then need not be told of a change.

    It goes `worth_a_move` or a little more, to the slot of the flight there that has waited least.
    """
    schedule, (flight, had) = seating.schedule, sliding
    furthest = min(had + seating.worth_a_move + WORTH_A_MOVE, schedule.goes_around_after[flight.id])
    later = range(number + 1, bisect_right(schedule.times, furthest))
    others = (n for n in later if _gives_way(seating, n, staying))
    if schedule.times[number] - had < seating.worth_a_move:
        return any(True for _ in others)
    return any(_wait_in(seating, n) < _wait_in(seating, number) for n in others)


def _wait_in(seating: Seating, number: int) -> timedelta:
    """How long a slot's flight waits for it. A gap counts as less than any wait."""
    slot, schedule = seating.slots[number], seating.schedule
    return slot.time - schedule.reported(schedule.flights[slot.flight]) if slot.flight else timedelta.min


def _gives_way(seating: Seating, number: int, staying: Collection[str]) -> bool:
    """Whether the slot is a gap, or its flight can slide."""
    slot = seating.slots[number]
    if slot.is_empty:
        return not seating.schedule.is_held(slot, seating.now)
    return slot.flight not in staying and seating.is_movable(number)


def _hand_over(seating: Seating, given_up: int | None, loser: str | None) -> None:
    if given_up is not None and seating.slots[given_up].is_open:
        seating.hand_to(given_up, loser)
