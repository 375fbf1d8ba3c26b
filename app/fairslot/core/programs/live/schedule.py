"""A live program: each flight's route and ground delay, and who holds which slot.

Only the slots that carriers hold are kept. The free ones follow from the capacity, so they cannot disagree with it.
"""

from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from functools import cached_property
from itertools import compress
from typing import NamedTuple

from ...live.schedule import whole_shares
from ...model import Fca, Flight, code
from ...slots.load import Room
from ...slots.recovery import LONGEST_QUEUE
from ...slots.times import slot_names
from ..allocation import Assignment, HeldSlot
from ..indexed import IndexedProgram, first_entry
from ..model import Crossing, Program, Route, RoutedFlight, RoutePreferences, filed_through


class Seat(NamedTuple):
    """A flight's route, by name, and its ground delay. `phase` is the step that gave them."""

    route: str
    delay: timedelta
    phase: str


class Slot(NamedTuple):
    """A time at which one flight may enter an FCA, and who holds it.

    It is free if it has no carrier, and open if it has a carrier but no flight.
    """

    time: datetime
    carrier: str | None = None
    flight: str | None = None
    held: bool = False
    letter: int = 0
    """Its place among the slots of the same time, from 0."""


class Decision(NamedTuple):
    """A manager's word that a flight may, or may not, enter an FCA while it is constrained."""

    flight: str
    fca: str
    is_allowed: bool
    reason: str

    @property
    def about(self) -> tuple[str, str]:
        """The flight and the FCA. A later decision about the same two overrules this one."""
        return self.flight, self.fca


class Former(NamedTuple):
    """What a flight had before a report moved it, and the delay that it got."""

    flight: str
    seat: Seat
    slots: Sequence[tuple[str, datetime]]
    delay_after: timedelta


class Setback(NamedTuple):
    """What a report of a delay has just done to the late flight and to others, which a prompt correction undoes."""

    made_at: datetime
    moved: Sequence[Former]


@dataclass(frozen=True)
class LiveProgram:
    """The state of an issued program. Flights and FCAs go by their names as the program spells them."""

    program: Program
    preferences: Mapping[str, RoutePreferences]
    margin: timedelta
    """A flight freezes this long before its controlled departure."""
    seats: Mapping[str, Seat]
    """Of every flight that is not cancelled."""
    owned: Mapping[str, Sequence[Slot]]
    """By FCA: the slots that carriers hold, in time order."""
    shares: Mapping[str, Mapping[str, float]]
    """By FCA and carrier."""
    earliest: Mapping[str, datetime] = field(default_factory=dict)
    """Reported earliest departures."""
    decisions: Sequence[Decision] = ()
    first_filed: Mapping[str, Sequence[Crossing]] = field(default_factory=dict)
    """The crossings that shares count, for each flight whose options have been replaced since the draw."""
    setbacks: Mapping[str, Setback] = field(default_factory=dict)
    """For each flight that has just been reported late."""
    places: Mapping[str, tuple[timedelta, timedelta]] = field(default_factory=dict)
    """For each flight that its reports have made later: its delay before the first, and after the last."""
    released: Mapping[str, Sequence[str]] = field(default_factory=dict)
    """By FCA: the flights that its early end has set free."""
    changed_at: datetime | None = None
    """When it last changed. Slots keep the numbers that they had then."""

    @cached_property
    def numbered(self) -> dict[str, list[Slot]]:
        """By FCA: all its slots in the order of their numbers, up to the last recovery slot that a carrier holds."""
        found = {fca.name: self.slots(fca, self.changed_at) for fca in self.fcas}
        for fca in self.fcas:
            slots = found[fca.name]
            while slots and slots[-1].carrier is None and slots[-1].time >= fca.end:
                slots.pop()
        return found

    @cached_property
    def names(self) -> dict[tuple[str, int], str]:
        """Each slot's name, by its FCA and number."""
        return {
            (fca, number): name
            for fca, slots in self.numbered.items()
            for number, name in enumerate(slot_names(fca, [slot.time for slot in slots]), 1)
        }

    @cached_property
    def held(self) -> dict[str, list[HeldSlot]]:
        """Each flight's slots, in time order."""
        return held_slots(self.numbered)

    @cached_property
    def fcas(self) -> list[Fca]:
        return sorted(self.program.fcas, key=lambda fca: code(fca.name))

    @cached_property
    def flights(self) -> dict[str, RoutedFlight]:
        """By earliest entry."""
        return {f.id: f for f in sorted(self.program.flights, key=lambda f: (first_entry(f), code(f.id)))}

    @property
    def ends(self) -> datetime:
        """The program is live until its last FCA ends, or until its last recovery slot."""
        last_slots = (slots[-1].time for slots in self.owned.values() if slots)
        return max([*(fca.end for fca in self.fcas), *last_slots])

    def route(self, flight_id: str) -> Route:
        """The route that a flight is on."""
        return next(route for route in self.flights[flight_id].routes if route.name == self.seats[flight_id].route)

    def is_frozen(self, flight_id: str, now: datetime | None) -> bool:
        """Whether Fairslot will not move the flight. This follows from the time, and is never stored."""
        flight, seat = self.flights[flight_id], self.seats[flight_id]
        return flight.exempt or (now is not None and flight.is_frozen(seat.delay, now, self.margin))

    def slots(self, fca: Fca, now: datetime | None) -> list[Slot]:
        """All an FCA's slots in time order: those that carriers hold, and what the capacity leaves beside them."""
        owned = self.owned[fca.name]
        taken = [slot.time for slot in owned]
        times = sorted([*taken, *free_beside(room_of(fca), taken, now or fca.start)])
        slots = list(map(Slot, times))
        for slot in owned:
            same_time = range(bisect_left(times, slot.time), bisect_right(times, slot.time))
            its_letter_first = (*same_time[slot.letter : slot.letter + 1], *same_time)
            slots[next(number for number in its_letter_first if slots[number].carrier is None)] = slot
        return slots


def room_of(fca: Fca) -> Room:
    """An FCA's capacity with all its recovery slots. A `Room` runs an hour past the slot that it is given."""
    return Room(fca, fca.end + LONGEST_QUEUE - timedelta(hours=1))


def free_beside(room: Room, taken: Iterable[datetime], now: datetime) -> list[datetime]:
    """The slots of a capacity that are left when each of these times has used one up.

    A time uses up the slot at that time, or else the one before it, or else the next that is free. So an
    overload is paid back later, but one that is past takes nothing from the future.
    """
    grid, is_free = room.slots, bytearray(b"\1" * len(room.slots))
    between = []
    for time in taken:
        number = is_free.find(1, bisect_left(grid, time), bisect_right(grid, time))
        if number < 0:
            between.append(time)
        else:
            is_free[number] = 0

    for time in sorted(between):
        after = bisect_right(grid, time)
        number = is_free.rfind(1, max(after - 1, 0), after) if room.rate_at(time) else -1
        if number < 0:
            number = is_free.find(1, after, bisect_right(grid, now) if time < now else len(grid))
        if number >= 0:
            is_free[number] = 0
    return list(compress(grid, is_free))


def held_slots(slots: Mapping[str, Sequence[Slot]]) -> dict[str, list[HeldSlot]]:
    """Each flight's slots in time order, from all the slots of each FCA."""
    found: dict[str, list[HeldSlot]] = {}
    for fca, own in slots.items():
        for number, slot in enumerate(own, 1):
            if slot.flight:
                found.setdefault(slot.flight, []).append(HeldSlot(fca, number, slot.time))
    return {flight: sorted(own, key=lambda slot: slot.time) for flight, own in found.items()}


def shares_of(fca: Fca, filed: Sequence[Flight]) -> dict[str, float]:
    """Each carrier's share of an FCA's whole window, from the flights that filed a route through it."""
    return whole_shares(filed, Room(fca).grid)


def start_schedule(network: IndexedProgram, assignments: Sequence[Assignment], margin: timedelta) -> LiveProgram:
    """The schedule as issued."""
    indexed, program = network, network.program
    drawn_times = {fca.name: area.problem.slot_times for fca, area in zip(indexed.fcas, indexed.areas, strict=True)}
    owned: dict[str, list[Slot]] = {fca.name: [] for fca in program.fcas}
    for given in assignments:
        for fca, number, time in given.slots:
            is_drawn = number <= len(drawn_times[fca])
            letter = max(number - 1 - bisect_left(drawn_times[fca], time), 0) if is_drawn else number
            owned[fca].append(Slot(time, code(given.flight.carrier), given.flight.id, letter=letter))

    filed = filed_through(program.fcas, program.flights, {})
    return LiveProgram(
        program,
        dict(zip(indexed.carriers, indexed.preferences, strict=True)),
        margin,
        seats={given.flight.id: Seat(given.route.name, given.delay, given.phase) for given in assignments},
        owned={fca: sorted(slots, key=lambda slot: (slot.time, slot.letter)) for fca, slots in owned.items()},
        shares={fca.name: shares_of(fca, filed[fca.name]) for fca in program.fcas},
        changed_at=indexed.as_of,
    )
