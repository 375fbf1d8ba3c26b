"""A working copy of a live program, on which one operation finds passages and moves flights.

An operation makes a `Seating` from the frozen schedule, and calls `result` for the new one. In between it asks what a
flight has (`present`) and could have (`best`), and moves it (`move`).
"""

from bisect import bisect_left, bisect_right
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from functools import cached_property
from math import inf
from typing import TYPE_CHECKING

from ...model import code
from ...preferences.costs import Costs
from ...slots.recovery import LONGEST_QUEUE
from ..costs import uncapped_costs
from ..indexed import first_entry
from ..passages import Passage, Way, Window, earliest, slot_moves, spans_of, way_of
from .ranks import Rank, Ranks
from .schedule import Former, LiveProgram, Seat, Slot, room_of

if TYPE_CHECKING:
    from ...slots.load import Counts

MayTake = Callable[[Slot], bool]
ONE_SLOT = 1000
"""A surplus is counted in thousandths of a slot, so that rounding errors decide no tie."""


class Seating:
    """A live program while one operation changes it. Flights, FCAs and slots are numbers, and times are seconds."""

    def __init__(self, schedule: LiveProgram, now: datetime | None) -> None:
        self.schedule, self.now = schedule, now
        self.flights = list(schedule.flights.values())
        self.number = {flight.id: number for number, flight in enumerate(self.flights)}
        self.carriers = [code(flight.carrier) for flight in self.flights]
        self.fca_number = {code(fca.name): number for number, fca in enumerate(schedule.fcas)}
        self.seats = dict(schedule.seats)
        self.ranks = Ranks(self.flights, schedule.preferences)

        self.slots = [schedule.slots(fca, now) for fca in schedule.fcas]
        self._found = [slots.copy() for slots in self.slots]
        self.rooms = list(map(room_of, schedule.fcas))
        self.windows = list(map(self._window, range(len(self.slots))))
        self.held_by: dict[int, list[tuple[int, int]]] = {}
        """The FCA and the number of each flight's slots."""
        for fca, slots in enumerate(self.slots):
            for number, slot in enumerate(slots):
                if slot.flight:
                    self.held_by.setdefault(self.number[slot.flight], []).append((fca, number))
        self._is_empty = [bytearray(slot.flight is None for slot in slots) for slots in self.slots]
        self._at_own_times: list[list[Slot]] = [[] for _ in self.slots]
        self._loads: dict[int, Counts] = {}
        self._ways: dict[int, list[Way]] = {}
        self._decided = {
            (self.number[d.flight], self.fca_number[code(d.fca)]): d.is_allowed for d in schedule.decisions
        }

    def _window(self, number: int) -> Window:
        fca = self.schedule.fcas[number]
        until = fca.end + LONGEST_QUEUE if fca.recovery_per_hour else fca.end
        times = [slot.time.timestamp() for slot in self.slots[number]]
        spans = spans_of(self.schedule.program, self.rooms[number]) if self.schedule.fcas[1:] else []
        return Window(fca.start.timestamp(), fca.end.timestamp(), until.timestamp(), times, spans)

    def result(self) -> LiveProgram:
        owned = {fca.name: self._owned(number) for number, fca in enumerate(self.schedule.fcas)}
        return replace(self.schedule, seats=self.seats, owned=owned, changed_at=self.now)

    def _owned(self, fca: int) -> list[Slot]:
        times = self.windows[fca].times
        lettered = [
            slot._replace(letter=number - bisect_left(times, times[number]))
            for number, slot in enumerate(self.slots[fca])
            if slot.carrier
        ]
        return sorted([*lettered, *self._at_own_times[fca]], key=lambda slot: slot.time)

    # What a flight has, and what it is worth

    @cached_property
    def costs(self) -> Costs:
        return uncapped_costs(self.flights, self.schedule.preferences)

    def dollars(self, passage: Passage) -> float:
        return self.costs.dollars(passage.way.flight, passage.lost)

    def rank(self, passage: Passage) -> Rank:
        return self.ranks.of(passage)

    def present(self, flight: int) -> Passage:
        """The route, delay and slots that a flight has now."""
        seat, routes = self.seats[self.flights[flight].id], self.flights[flight].routes
        route = next(index for index, route in enumerate(routes) if route.name == seat.route)
        return Passage(self.all_ways(flight)[route], seat.delay.total_seconds(), self.held_by.get(flight, []))

    def is_movable(self, flight: int) -> bool:
        """Whether it is neither cancelled, exempt nor frozen."""
        given, seat = self.flights[flight], self.seats.get(self.flights[flight].id)
        if seat is None or given.exempt:
            return False
        return self.now is None or not given.is_frozen(seat.delay, self.now, self.schedule.margin)

    def is_allowed(self, flight: int, fca: int) -> bool | None:
        """What a manager has decided, if anything."""
        return self._decided.get((flight, fca))

    def is_allowed_anywhere(self, flight: int) -> bool:
        return any(self.is_allowed(flight, fca) for fca in range(len(self.slots)))

    def surplus(self, fca: int, slots: Iterable[Slot]) -> Counter[str]:
        """How far each carrier's flights in the FCA's window exceed its share, in thousandths of a slot.

        Open slots do not count, as they are the first to go in a cut.
        """
        area = self.schedule.fcas[fca]
        shares = self.schedule.shares[area.name]
        surplus = Counter({carrier: -round(ONE_SLOT * share) for carrier, share in shares.items()})
        for slot in slots:
            if slot.carrier and slot.flight and slot.time < area.end:
                surplus[slot.carrier] += ONE_SLOT
        return surplus

    # What it could have

    def all_ways(self, flight: int) -> list[Way]:
        """Every route, from the flight's reported departure on. The route that it is on needs no notice."""
        if flight not in self._ways:
            given, seat = self.flights[flight], self.schedule.seats.get(self.flights[flight].id)
            late = self.delay_until(flight, self.schedule.earliest.get(given.id))
            self._ways[flight] = [
                no_sooner(way_of(flight, given, index, self.fca_number, None if is_on_it else self.now), late)
                for index, is_on_it in enumerate(seat is not None and r.name == seat.route for r in given.routes)
            ]
        return self._ways[flight]

    def delay_until(self, flight: int, time: datetime | None) -> float:
        """The ground delay with which a flight leaves at this time, in whole minutes."""
        leaves = self.flights[flight].leaves
        return max(-((leaves - time) // timedelta(minutes=1)) * 60, 0) if leaves and time else 0

    def ways(self, flight: int, *, is_asked: bool = False) -> list[Way]:
        """The routes that Fairslot may put a flight on. Unless its carrier asked, it gets the margin as notice.

        A flight that a manager has allowed into an FCA stays on routes through it.
        """
        notice = timedelta(0) if is_asked else self.schedule.margin
        soonest = self.delay_until(flight, self.now and self.now + notice)
        ways = self.all_ways(flight)[: 1 if self.flights[flight].exempt else None]
        if self._decided:
            ways = [way for way in ways if any(self.is_allowed(flight, fca) for fca, _ in way.entries)] or ways
        return [no_sooner(way, soonest) for way in ways]

    @contextmanager
    def holding(self, flight: int, slots: Iterable[tuple[int, int]]) -> Iterator[None]:
        """Search as if the flight held these slots in place of its own."""
        held, self.held_by[flight] = self.held_by.get(flight, []), list(slots)
        yield
        self.held_by[flight] = held

    def own_or_free(self, flight: int) -> MayTake:
        """A test of the empty slots that a flight can take with no rival's help."""
        return lambda slot: slot.carrier in (None, self.carriers[flight])

    def passage(self, way: Way, may_take: MayTake, *, among_taken: bool = False) -> Passage | None:
        """The earliest passage on this route, in the flight's own slots and those that it `may_take`.

        Only empty slots are offered, unless `among_taken`.
        """
        own = dict(self.held_by.get(way.flight, ()))

        def first_open(fca: int, first: int) -> int:
            if self._decided and self.is_allowed(way.flight, fca) is False:
                first = max(first, bisect_left(self.windows[fca].times, self.windows[fca].end))
            offered = range(first, len(self.slots[fca])) if among_taken else self._empty_from(fca, first)
            found = next((number for number in offered if may_take(self.slots[fca][number])), -1)
            return own[fca] if own.get(fca, -1) >= first and not 0 <= found < own[fca] else found

        return earliest(way, self.windows, 60 * self.schedule.program.tolerance_minutes, first_open)

    def _empty_from(self, fca: int, number: int) -> Iterator[int]:
        while (number := self._is_empty[fca].find(1, number)) >= 0:
            yield number
            number += 1

    def last_empty_time(self, fca: int, until: float) -> float:
        """The time of an FCA's last empty slot up to a time."""
        times = self.windows[fca].times
        number = self._is_empty[fca].rfind(1, 0, bisect_right(times, until))
        return times[number] if number >= 0 else -inf

    @cached_property
    def due(self) -> list[float]:
        """The time before which each flight can use no slot."""
        reported = (self.delay_until(n, self.schedule.earliest.get(f.id)) for n, f in enumerate(self.flights))
        tolerance = 60 * self.schedule.program.tolerance_minutes if self.schedule.fcas[1:] else 0
        return [first_entry(f) + max(late - tolerance, 0) for f, late in zip(self.flights, reported, strict=True)]

    def best(self, ways: Iterable[Way], may_take: MayTake) -> Passage | None:
        """The passage that the flight's carrier ranks highest."""
        return min(filter(None, (self.passage(way, may_take) for way in ways)), key=self.rank, default=None)

    def answer(self, ways: Sequence[Way], may_take: MayTake) -> Passage:
        """The best passage. With no valid route left, the flight waits on its first one, past its validity."""
        found = self.best(ways, may_take) or self.passage(ways[0]._replace(most_delay=inf), may_take)
        assert found
        return found

    # Moves

    def release(self, flight: int, *, keep: bool = True, held: bool = False) -> list[tuple[int, int]]:
        """Take a flight out of its slots, and return them. With `keep`, they stay its carrier's, as open slots."""
        vacated = self.held_by.pop(flight, [])
        for fca, number in vacated:
            self.hand_to(fca, number, self.carriers[flight] if keep else None, held=held)
        return vacated

    def withdraw_overload(self, slots: Iterable[tuple[int, int]]) -> None:
        """Do away with those of these empty slots that stood beyond capacity for a flight that could not be moved."""
        for fca, number in slots:
            room, time = self.rooms[fca], self.slots[fca][number].time
            if fca not in self._loads:
                self._loads[fca] = room.load([slot.time for slot in self.slots[fca] if slot.flight])
            load = self._loads[fca].copy()
            load[room.minute_of(time)] += 1
            if room.is_crowded(time, load):
                self.hand_to(fca, number, None)
                self._is_empty[fca][number] = False

    def hand_to(self, fca: int, number: int, carrier: str | None, *, held: bool = False) -> None:
        """Make a slot an open one of this carrier, or free."""
        self.put(fca, number, Slot(self._time_of(fca, number), carrier, held=held))

    def _time_of(self, fca: int, number: int) -> datetime:
        """The time of a slot as this operation found it."""
        return self._found[fca][number].time

    def put(self, fca: int, number: int, slot: Slot) -> None:
        old, self.slots[fca][number] = self.slots[fca][number], slot
        self._is_empty[fca][number] = slot.flight is None
        if fca in self._loads:
            self._loads[fca][self.rooms[fca].minute_of(old.time)] -= bool(old.flight)
            self._loads[fca][self.rooms[fca].minute_of(slot.time)] += bool(slot.flight)

    def move(self, passage: Passage, phase: str, vacated: Iterable[tuple[int, int]] = ()) -> None:
        """Give a flight a passage. `vacated` are slots that it has left already.

        Where it moves within an FCA, whoever owned the slot that it takes gets the one that it leaves. So moving up
        changes no carrier's number of slots there. Where it leaves an FCA altogether, its slot becomes free.
        """
        flight, given = passage.way.flight, self.flights[passage.way.flight]
        owners = {fca: self.slots[fca][number].carrier for fca, number in passage.slots}
        for fca, number in (*vacated, *self.release(flight)):
            if self._is_empty[fca][number] and self.slots[fca][number].carrier == self.carriers[flight]:
                self.hand_to(fca, number, owners.get(fca))

        for fca, number in passage.slots:
            moved = slot_moves(passage, fca, number, self.windows, 60 * self.schedule.program.tolerance_minutes)
            time = datetime.fromtimestamp(moved, UTC) if moved else self._time_of(fca, number)
            self.put(fca, number, Slot(time, self.carriers[flight], given.id))
        self.held_by[flight] = list(passage.slots)
        self.seats[given.id] = Seat(given.routes[passage.way.route].name, timedelta(seconds=passage.delay), phase)

    def let_fly(self, way: Way, delay: float, phase: str) -> None:
        """Give a flight that cannot be held slots at its own times, whatever the capacity."""
        self.move(Passage(way, delay, ()), phase)
        for fca, entry in way.entries:
            if self.windows[fca].controls(entry, delay):
                time = datetime.fromtimestamp(entry + delay, UTC)
                self._at_own_times[fca].append(Slot(time, self.carriers[way.flight], self.flights[way.flight].id))

    def lacks_slots(self, flight: int) -> list[tuple[int, float]]:
        """The FCAs that control a flight and in which it has no slot, each with the time that it enters."""
        way, delay, slots = self.present(flight)
        held = {fca for fca, _ in slots}
        return [
            (fca, at + delay) for fca, at in way.entries if fca not in held and self.windows[fca].controls(at, delay)
        ]


def no_sooner(way: Way, delay: float) -> Way:
    """The route, for departures with at least this ground delay."""
    return way if way.least_delay >= delay else way._replace(least_delay=delay)


def former(seating: Seating, flight: int) -> Former:
    """What a flight has now, for the record of a report that is about to move it."""
    name = seating.flights[flight].id
    held = [(seating.schedule.fcas[fca].name, seating.slots[fca][n].time) for fca, n in seating.held_by.get(flight, ())]
    return Former(name, seating.seats[name], held, seating.seats[name].delay)
