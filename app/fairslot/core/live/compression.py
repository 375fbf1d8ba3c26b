"""Compression: open slots are filled from behind, and no flight gets later (thesis §2.3.1.1)."""

from bisect import insort
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from datetime import datetime

from .schedule import Schedule, Seat
from .waiting import ExemptLine, WaitingLine


def compress(schedule: Schedule, now: datetime) -> Schedule:
    """Offer each open slot that is not held, earliest first, to:

    1. its owner's flights: one that lost its slot by reporting a delay, then the next one with a later
       slot, then the best-ranked waiting one;
    2. the next flight of any carrier with a later slot;
    3. an exempt flight that has no slot;
    4. a waiting flight of the carrier that is furthest below its share.

    A flight must be able to make the slot and not have refused it. The slot that it leaves passes to
    the same owner, and is offered in its turn.
    """
    schedule = schedule.at(now)
    waiting = WaitingLine(schedule, schedule.movable(), now)
    behind, exempt = _FlightsBehind(schedule, waiting), ExemptLine(schedule, now)
    seats, owners = dict(schedule.seats), dict(schedule.owners)
    offered = set(schedule.free_slots()) - schedule.held

    def takers(owner: str | None, slot: int) -> Iterator[int | None]:
        if owner:
            yield behind.next_for(slot, owner)
            yield waiting.of_carrier(owner, slot)
        yield behind.next_for(slot, None)

    for slot in range(len(schedule.times)):
        if slot not in offered:
            continue
        flight = next((taker for taker in takers(owners.get(slot), slot) if taker is not None), None)
        if flight is None and (unseated := exempt.take(slot)):
            owners.pop(slot, None)
            seats[unseated.id] = Seat(slot, "exempt")
            continue
        if flight is None and (flight := waiting.of_neediest(slot)) is None:
            continue
        owner = owners.pop(slot, None)
        if (vacated := waiting.board.slot_of[flight]) is not None:
            offered.add(vacated)
            if owner:
                owners[vacated] = owner
        waiting.board.slot_of[flight] = slot
        seats[waiting.problem.flights[flight].id] = Seat(slot, "compression")
    return replace(schedule, seats=seats, owners=owners)


class _FlightsBehind:
    """The flights that could move up, in the order of their slots: for each carrier, and for all."""

    _DISPLACED = -1
    """Sorts a flight that waits because it reported a delay ahead of its carrier's others."""

    def __init__(self, schedule: Schedule, waiting: WaitingLine) -> None:
        self._problem, self._slot_of, self._delayed = waiting.problem, waiting.board.slot_of, schedule.earliest
        self._lines: defaultdict[str | None, list[tuple[int, int]]] = defaultdict(list)
        self._joined = 0

    def next_for(self, slot: int, carrier: str | None) -> int | None:
        """Slots must be asked about in time order."""
        self._admit(slot)
        times, line, index = self._problem.times, self._lines[carrier], 0
        while index < len(line):
            flight = line[index][1]
            if (held := self._slot_of[flight]) is not None and times[held] <= times[slot]:
                del line[index]
            elif self._problem.entry_for(flight, slot) is not None:
                return flight
            else:
                index += 1
        return None

    def _admit(self, slot: int) -> None:
        problem = self._problem
        while self._joined < len(problem.flights) and problem.first_slot[flight := self._joined] <= slot:
            self._joined += 1
            carrier = problem.carriers[problem.carrier_of[flight]]
            if (held := self._slot_of[flight]) is not None:
                insort(self._lines[None], (held, flight))
                insort(self._lines[carrier], (held, flight))
            elif problem.flights[flight].id in self._delayed:
                insort(self._lines[carrier], (self._DISPLACED, flight))
