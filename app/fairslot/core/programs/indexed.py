"""A program, indexed once so that any number of draws can run on it. Times and delays are in seconds.

It is to a program what `Problem` is to one FCA. Each FCA gets a `Problem` of the flights that filed through it, for its
shares. Each flight gets a fallback: the best that it can do with no slot at all.
"""

from collections.abc import Mapping, Sequence
from datetime import datetime, timedelta
from math import inf
from typing import NamedTuple

from ..drawing.problem import Problem
from ..model import Fca, Flight, code
from ..slots.load import Room
from .costs import uncapped_costs
from .model import Program, RoutedFlight, RoutePreferences, filed_through
from .passages import FirstOpen, Passage, Way, Window, earliest, spans_of, way_of


class Area(NamedTuple):
    """One FCA. Its `problem` holds the flights that filed a route through it."""

    start: float
    end: float
    times: Sequence[float]
    problem: Problem


class IndexedProgram:
    """A program as numbers.

    Whatever the input's order, flights are numbered by earliest entry and then id, and FCAs by name.
    """

    def __init__(
        self,
        program: Program,
        preferences: Mapping[str, RoutePreferences],
        as_of: datetime | None,
        margin: timedelta = timedelta(0),
    ) -> None:
        self.program, self.as_of, self.margin = program, as_of, margin
        self.frozen = frozen_flights(program, as_of, margin)
        """The ids of the flights that have left, or are about to. They count as exempt, and keep their times."""
        self.tolerance = 60 * program.tolerance_minutes
        self.fcas = sorted(program.fcas, key=lambda fca: code(fca.name))
        self._fca_number = {code(fca.name): number for number, fca in enumerate(self.fcas)}

        flights = (f._replace(exempt=True) if f.id in self.frozen else f for f in program.flights)
        self.flights = sorted(flights, key=lambda flight: (first_entry(flight), code(flight.id)))
        self.flight_number = {code(flight.id): number for number, flight in enumerate(self.flights)}
        self.ways = [self._ways_of(number) for number in range(len(self.flights))]

        self.carriers = sorted({code(flight.carrier) for flight in self.flights})
        numbers = {carrier: number for number, carrier in enumerate(self.carriers)}
        self.carrier_of = [numbers[code(flight.carrier)] for flight in self.flights]
        given = {code(carrier): wishes for carrier, wishes in preferences.items()}
        self.preferences = [given.get(carrier, RoutePreferences()) for carrier in self.carriers]

        filed = filed_through(self.fcas, self.flights, {})
        self.areas = [self._area(fca, filed[fca.name]) for fca in self.fcas]
        self.windows = [
            Window(area.start, area.end, area.end, area.times, spans_of(program, Room(fca)))
            for fca, area in zip(self.fcas, self.areas, strict=True)
        ]
        self.costs = uncapped_costs(self.flights, given)
        self.fallbacks = [self._fallback(ways) for ways in self.ways]
        """Each flight's cheapest passage that needs no slot."""
        self._fallback_merits = list(map(self.merit, self.fallbacks))

    def _ways_of(self, number: int) -> list[Way]:
        """The routes that a flight may take. An exempt flight keeps its filed route."""
        flight = self.flights[number]
        if flight.exempt:
            return [way_of(number, flight, 0, self._fca_number, None)._replace(least_delay=0, most_delay=inf)]
        return [way_of(number, flight, route, self._fca_number, self.as_of) for route in range(len(flight.routes))]

    def _area(self, fca: Fca, filed: Sequence[Flight]) -> Area:
        """One FCA with its slots and shares. A flight that has left gets a slot at its own time."""
        room = Room(fca)
        frozen = {flight.id: flight.entry_time for flight in filed if flight.id in self.frozen}
        times = sorted([*frozen.values(), *room.left_by(frozen.values(), self.as_of)]) if self.as_of else room.grid
        problem = Problem(filed, times, {}, frozen=frozen, grid=room.grid).for_flex_draft
        return Area(fca.start.timestamp(), fca.end.timestamp(), problem.times, problem)

    def _fallback(self, ways: Sequence[Way]) -> Passage:
        """The cheapest passage that needs no slot: a way around, or a wait until the FCAs end."""
        found = [passage for way in ways if (passage := self.earliest(way, lambda *_: -1))]
        if not found:  # Waiting until the FCAs end is always possible, even past a route's validity.
            found = [p for way in ways[:1] if (p := self.earliest(way._replace(most_delay=inf), lambda *_: -1))]
        return min(found, key=self.merit)

    def dollars(self, passage: Passage) -> float:
        return self.costs.dollars(passage.way.flight, passage.lost)

    def merit(self, passage: Passage) -> tuple[float, float, float]:
        """A key that orders one flight's passages, best first: cost, then minutes lost, then ground delay."""
        return self.dollars(passage), passage.lost, passage.delay

    def beats_fallback(self, passage: Passage) -> bool:
        return self.merit(passage) < self._fallback_merits[passage.way.flight]

    def earliest(self, way: Way, first_open: FirstOpen) -> Passage | None:
        return earliest(way, self.windows, self.tolerance, first_open)


def frozen_flights(program: Program, as_of: datetime | None, margin: timedelta) -> frozenset[str]:
    """The ids of the flights that a draw at this time can no longer move."""
    if as_of is None:
        return frozenset()
    return frozenset(flight.id for flight in program.flights if flight.is_frozen(timedelta(0), as_of, margin))


def first_entry(flight: RoutedFlight) -> float:
    """When a flight could first enter an FCA, on any route. This is its place in schedule order."""
    return min((time.timestamp() for route in flight.routes for _, time in route.crossings), default=inf)
