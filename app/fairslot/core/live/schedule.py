"""Who holds which slot now, and who may still move."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime, timedelta
from functools import cached_property
from operator import attrgetter
from statistics import median_low
from typing import Literal, NamedTuple

from ..allocation import Allocation
from ..machinery.board import Phase
from ..machinery.problem import Problem, shares_with_none_exempt
from ..model import Clock, Fca, Flight, Preferences, code
from ..shares.ffs_pra import UNIT
from ..slots.load import Overload, Room

LivePhase = Phase | Literal["substitution", "revision", "placement", "reinstatement"]
Status = Literal["assigned", "waiting", "delayed", "cancelled", "released"]
SlotRef = int | str
"""A slot's number, from 1, or its name."""

_HOLD_NOTICE = timedelta(minutes=15)


class Slot(NamedTuple):
    """Free if it has no carrier, and open if it has a carrier but no flight. Its flight enters at `time`."""

    time: datetime
    carrier: str | None = None
    flight: str | None = None
    phase: str | None = None
    held: bool = False
    withdrawn: bool = False
    """It stood beyond capacity for a flight that has left it. It keeps its number until the next revision."""

    @property
    def is_open(self) -> bool:
        return self.carrier is not None and self.flight is None

    @property
    def is_free(self) -> bool:
        return self.carrier is None and not self.withdrawn

    def given_to(self, flight: Flight, phase: LivePhase) -> "Slot":
        return Slot(self.time, code(flight.carrier), flight.id, phase)


@dataclass(frozen=True)
class Schedule:
    """Flights go by their ids as the FCA spells them. Slots are in time order, and count from 0."""

    fca: Fca
    preferences: Mapping[str, Preferences]
    ranked_times: Sequence[datetime]
    """The slots at the draw, to which the numbers in the rankings refer."""
    margin: timedelta
    """A flight freezes this long before its controlled departure."""
    slots: Sequence[Slot]
    shares: Mapping[str, float]
    cancelled: frozenset[str] = frozenset()
    earliest: Mapping[str, datetime] = field(default_factory=dict)
    """Reported earliest entry times."""
    keeping: frozenset[str] = frozenset()
    """Flights whose last report asked to keep their place. The request stands for as long as they wait."""
    released: frozenset[str] = frozenset()
    """Flights whose slots lay beyond an early end. They may enter from the end on."""
    added: frozenset[str] = frozenset()
    """Flights that a revision brought in. No ranking could list them, so none refuses them."""
    reranked_times: Mapping[str, Sequence[datetime]] = field(default_factory=dict)
    """In place of `ranked_times`, for carriers that have sent a ranking since the draw."""

    @cached_property
    def flights(self) -> dict[str, Flight]:
        """The captured flights."""
        return {flight.id: flight for flight in self.fca.flights if self.fca.captures(flight)}

    @cached_property
    def seats(self) -> dict[str, int]:
        """The slot of each flight that has one."""
        return {slot.flight: number for number, slot in enumerate(self.slots) if slot.flight}

    @cached_property
    def times(self) -> list[datetime]:
        return [slot.time for slot in self.slots]

    @cached_property
    def room(self) -> Room:
        return Room(self.fca)

    def with_slots(self, slots: Iterable[Slot]) -> "Schedule":
        return replace(self, slots=sorted(slots, key=attrgetter("time")))

    def status(self, flight: Flight) -> Status:
        if flight.id in self.seats:
            return "assigned"
        if flight.id in self.cancelled:
            return "cancelled"
        if flight.id in self.released or flight.id not in self.flights:
            return "released"
        return "delayed" if self.earliest.get(flight.id, flight.entry_time) > flight.entry_time else "waiting"

    def waiting(self) -> list[Flight]:
        """The flights that need a slot and have none."""
        settled = self.cancelled.union(self.released, self.seats)
        return [flight for flight in self.flights.values() if flight.id not in settled]

    def is_frozen(self, slot: Slot, now: datetime) -> bool:
        """Whether it holds a flight that Fairslot will not move. This follows from the time, and is never stored."""
        if slot.flight is None:
            return False
        flight = self.flights[slot.flight]
        return flight.exempt or Clock(now, self.margin).freezes(flight, slot.time)

    def ready(self, flight: Flight, departure: datetime) -> datetime:
        """The earliest slot time that a flight can make if it leaves no sooner than `departure`."""
        return max(self.earliest.get(flight.id, flight.entry_time), departure + flight.time_to_entry)

    def is_held(self, slot: Slot, now: datetime) -> bool:
        """A hold lapses a quarter of an hour before a usual flight could no longer be given the slot."""
        return slot.held and slot.time > now + _HOLD_NOTICE + self.margin + self._usual_time_to_entry

    @cached_property
    def _usual_time_to_entry(self) -> timedelta:
        return median_low([flight.time_to_entry for flight in self.flights.values()] or [timedelta(0)])

    def overload(self) -> list[Overload]:
        return self.room.overload([slot.time for slot in self.slots if slot.flight])


def holdings(slots: Iterable[Slot]) -> Counter[str]:
    """What counts against each carrier's share: its flights' slots, exempt or not, and its open ones."""
    return Counter(slot.carrier for slot in slots if slot.carrier)


def whole_shares(flights: Sequence[Flight], grid: Sequence[datetime]) -> dict[str, float]:
    """Over the whole window, from the flights as first scheduled."""
    return {carrier: share / UNIT for carrier, share in shares_with_none_exempt(flights, grid).items()}


def start_schedule(
    fca: Fca, preferences: Mapping[str, Preferences], problem: Problem, allocation: Allocation, margin: timedelta
) -> Schedule:
    """The schedule as issued."""
    slots = [Slot(time) for time in problem.slot_times]
    for seat in allocation.assignments:
        slots[seat.slot - 1] = slots[seat.slot - 1].given_to(seat.flight, seat.phase)
    return Schedule(fca, preferences, problem.grid, margin, slots, whole_shares(problem.flights, problem.grid))
