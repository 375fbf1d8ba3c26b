"""Who holds which slot now, and who may still move."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime, timedelta
from functools import cached_property
from typing import NamedTuple

from fairslot.core.drawing.problem import Problem
from fairslot.core.model import Choice, Fca, Flight, Preferences, code
from fairslot.core.preferences.renumber import renumber


class Seat(NamedTuple):
    """A flight's slot (from 0), and the step that gave it."""

    slot: int
    phase: str


@dataclass(frozen=True)
class FirstSchedule:
    """Flights are keyed by their ids as the FCA spells them; slots count from 0, in time order."""

    fca: Fca
    preferences: Mapping[str, Preferences]
    ranked_times: Sequence[datetime]
    """The slots at the draw, to which the numbers in the rankings refer."""
    margin: timedelta
    """A flight freezes this long before its controlled departure."""
    times: Sequence[datetime]
    shares: Mapping[str, float]
    seats: Mapping[str, Seat]
    frozen: frozenset[str]
    owners: Mapping[int, str] = field(default_factory=dict)
    """The carrier of each slot that is open and owned."""
    held: frozenset[int] = frozenset()
    cancelled: frozenset[str] = frozenset()
    earliest: Mapping[str, datetime] = field(default_factory=dict)
    """Reported earliest entry times."""
    withdrawn: frozenset[int] = frozenset()
    """Slots that stood beyond capacity for an exempt flight that has since been cancelled."""
    added: frozenset[str] = frozenset()
    """Flights that a revision brought in. No ranking could list them, so none refuses them."""

    @cached_property
    def flights(self) -> dict[str, Flight]:
        """The captured flights, by `code` of their ids."""
        return {code(flight.id): flight for flight in self.fca.flights if self.fca.captures(flight)}

    def at(self, now: datetime) -> "FirstSchedule":
        """Freeze the flights that have come within the margin. Nothing ever thaws."""
        horizon = now + self.margin
        due = {
            flight.id
            for flight in self.fca.flights
            if (seat := self.seats.get(flight.id)) and self.times[seat.slot] - time_to_entry(flight) <= horizon
        }
        return replace(self, frozen=self.frozen | due)

    def is_fixed(self, flight: Flight) -> bool:
        return flight.exempt or flight.id in self.frozen

    def movable(self) -> list[Flight]:
        """The flights, with a slot or waiting, that an operation may place."""
        return [f for f in self.flights.values() if not self.is_fixed(f) and f.id not in self.cancelled]

    def free_slots(self) -> list[int]:
        """The slots that no flight holds, owned or not."""
        taken = {seat.slot for seat in self.seats.values()} | self.withdrawn
        return [slot for slot in range(len(self.times)) if slot not in taken]

    def standing_times(self) -> list[datetime]:
        return [time for slot, time in enumerate(self.times) if slot not in self.withdrawn]

    def ready(self, flight: Flight, departure: datetime) -> datetime:
        """The earliest slot time that a flight can make if it leaves no sooner than `departure`."""
        return max(self.earliest.get(flight.id, flight.entry_time), departure + time_to_entry(flight))

    def problem(self, flights: Sequence[Flight], now: datetime, slots: Iterable[int] | None = None) -> Problem:
        """These flights and their carriers' rankings, over some or all of today's slots."""
        times = self.times if slots is None else [self.times[slot] for slot in slots]
        preferences = {code(c): renumber(wishes, self.ranked_times, times) for c, wishes in self.preferences.items()}
        added = defaultdict(list)
        for flight in sorted((f for f in flights if f.id in self.added), key=lambda f: (f.entry_time, f.id)):
            added[code(flight.carrier)].append(Choice(flight.id))
        for carrier, choices in added.items():
            if (wishes := preferences.get(carrier)) and wishes.unlisted == "decline":
                preferences[carrier] = replace(wishes, ranking=[*wishes.ranking, *choices])
        departure = now + self.margin
        return Problem(flights, times, preferences, {f.id: self.ready(f, departure) for f in flights})


def time_to_entry(flight: Flight) -> timedelta:
    """From departure to the FCA. A flight with no departure time goes by its entry time."""
    return flight.entry_time - (flight.departure_time or flight.entry_time)


def has_departed(flight: Flight, horizon: datetime) -> bool:
    return (flight.departure_time or flight.entry_time) <= horizon
