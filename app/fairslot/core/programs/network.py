"""A program, indexed once so that any number of draws can run on it. Times and delays are in seconds."""

from bisect import bisect_left
from collections.abc import Callable, Mapping, Sequence
from datetime import datetime
from math import inf
from typing import NamedTuple

from ..machinery.problem import Problem
from ..model import CostPoint, Flight, FlightCost, Preferences, code
from ..preferences.costs import Costs
from ..slots.times import slot_times
from .model import Program, Route, RoutedFlight, RoutePreferences

FirstOpen = Callable[[int, int], int]
"""For an FCA and a slot: the first slot from that one on that can be had, or -1."""
_FOR_EVER_MINUTES = 1_000_000


class Area(NamedTuple):
    """One FCA. Its `problem` holds the flights that filed a route through it."""

    start: float
    end: float
    times: Sequence[float]
    problem: Problem


class Way(NamedTuple):
    """One route of one flight."""

    flight: int
    route: int
    extra: float
    entries: Sequence[tuple[int, float]]
    """Each FCA that it crosses, and when with no delay."""
    least_delay: float
    most_delay: float


class Passage(NamedTuple):
    """What a flight gets: a route, a ground delay, and a slot in each FCA that it then crosses."""

    way: Way
    delay: float
    slots: Sequence[tuple[int, int]]


class Network:
    """Whatever the input's order, flights are numbered by earliest entry and then id, and FCAs by name."""

    def __init__(self, program: Program, preferences: Mapping[str, RoutePreferences], as_of: datetime | None) -> None:
        self.program, self._as_of = program, as_of
        self.tolerance = 60 * program.tolerance_minutes
        self.fcas = sorted(program.fcas, key=lambda fca: code(fca.name))
        self._fca_number = {code(fca.name): number for number, fca in enumerate(self.fcas)}

        self.flights = sorted(
            map(self._exempt_if_departed, program.flights), key=lambda f: (first_entry(f), code(f.id))
        )
        self.flight_number = {code(flight.id): number for number, flight in enumerate(self.flights)}
        self.ways = [self._ways_of(number) for number in range(len(self.flights))]

        self.carriers = sorted({code(flight.carrier) for flight in self.flights})
        numbers = {carrier: number for number, carrier in enumerate(self.carriers)}
        self.carrier_of = [numbers[code(flight.carrier)] for flight in self.flights]
        given = {code(carrier): wishes for carrier, wishes in preferences.items()}
        self.preferences = [given.get(carrier, RoutePreferences()) for carrier in self.carriers]

        self.areas = self._areas()
        self.costs = self._uncapped_costs(given)
        self.fallbacks = [self._fallback(ways) for ways in self.ways]
        """Each flight's cheapest passage that needs no slot."""
        self._fallback_merits = list(map(self.merit, self.fallbacks))

    def _exempt_if_departed(self, flight: RoutedFlight) -> RoutedFlight:
        has_left = self._as_of and flight.departure_time and flight.departure_time < self._as_of
        return flight._replace(exempt=True) if has_left else flight

    def _ways_of(self, number: int) -> list[Way]:
        """An exempt flight keeps its filed route."""
        flight, ways = self.flights[number], []
        for index, route in enumerate(flight.routes[:1] if flight.exempt else flight.routes):
            entries = [(self._fca_number[code(fca)], time.timestamp()) for fca, time in route.crossings]
            limits = (0, inf) if flight.exempt else self._validity(flight, route)
            ways.append(Way(number, index, 60 * route.relative_cost_minutes, sorted(entries), *limits))
        return ways

    def _validity(self, flight: RoutedFlight, route: Route) -> tuple[float, float]:
        if flight.departure_time is None:
            return 0, inf

        leaves = flight.departure_time.timestamp()
        soonest = [leaves, (route.earliest_departure_time or flight.departure_time).timestamp()]
        if self._as_of and route.notice_minutes:
            soonest.append(self._as_of.timestamp() + 60 * route.notice_minutes)
        latest = route.latest_departure_time.timestamp() if route.latest_departure_time else inf
        return max(soonest) - leaves, latest - leaves

    def _areas(self) -> list[Area]:
        filed: list[list[Flight]] = [[] for _ in self.fcas]
        for flight in self.flights:
            for name, time in flight.routes[0].crossings:
                filed[self._fca_number[code(name)]].append(
                    Flight(flight.id, flight.carrier, time, exempt=flight.exempt)
                )

        areas = []
        for fca, flights in zip(self.fcas, filed, strict=True):
            problem = Problem(list(filter(fca.captures, flights)), slot_times(fca), {}).for_flex_draft
            areas.append(Area(fca.start.timestamp(), fca.end.timestamp(), problem.times, problem))
        return areas

    def _uncapped_costs(self, preferences: Mapping[str, RoutePreferences]) -> Costs:
        """The way around takes the place of the longest delay. Each flight's clock starts at 0."""
        never = datetime.max
        flights = [
            Flight(f.id, f.carrier, never, seats=f.seats, max_delay_minutes=_FOR_EVER_MINUTES) for f in self.flights
        ]
        private = {c: Preferences(costs=list(map(_uncapped, wishes.costs))) for c, wishes in preferences.items()}
        return Costs(flights, [0] * len(flights), private)

    def _fallback(self, ways: Sequence[Way]) -> Passage:
        found = [passage for way in ways if (passage := self.earliest(way, lambda *_: -1))]
        if not found:  # Waiting until the FCAs end is always possible, even past a route's validity.
            found = [p for way in ways[:1] if (p := self.earliest(way._replace(most_delay=inf), lambda *_: -1))]
        return min(found, key=self.merit)

    def dollars(self, passage: Passage) -> float:
        return self.costs.dollars(passage.way.flight, passage.delay + passage.way.extra)

    def merit(self, passage: Passage) -> tuple[float, float, float]:
        """The lower the better: cost, then minutes lost, then ground delay."""
        return self.dollars(passage), passage.delay + passage.way.extra, passage.delay

    def beats_fallback(self, passage: Passage) -> bool:
        return self.merit(passage) < self._fallback_merits[passage.way.flight]

    def earliest(self, way: Way, first_open: FirstOpen) -> Passage | None:
        """The least delay at which every FCA whose window holds the flight has a slot for it."""
        tolerance = self.tolerance if len(way.entries) > 1 else 0
        delay = way.least_delay

        while delay <= way.most_delay:
            slots, needed = [], delay
            for fca, entry in way.entries:
                start, end, times, _ = self.areas[fca]
                if start <= entry + delay < end:
                    slot = first_open(fca, bisect_left(times, max(entry, entry + delay - tolerance)))
                    needed = max(needed, (end if slot < 0 else times[slot]) - entry)
                    slots.append((fca, slot))
            if needed == delay:
                return Passage(way, delay, slots)
            delay = needed
        return None


def first_entry(flight: RoutedFlight) -> float:
    return min((time.timestamp() for route in flight.routes for _, time in route.crossings), default=inf)


def _uncapped(cost: FlightCost) -> FlightCost:
    """Past its last point, a curve rises at its mean slope."""
    if not cost.curve or cost.curve[-1].delay_minutes >= _FOR_EVER_MINUTES:
        return cost._replace(max_delay_minutes=None)
    minutes, dollars = cost.curve[-1]
    beyond = CostPoint(_FOR_EVER_MINUTES, dollars + dollars / max(minutes, 1) * (_FOR_EVER_MINUTES - minutes))
    return cost._replace(curve=[*cost.curve, beyond])
