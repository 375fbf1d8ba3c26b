"""The inputs of a program, as frozen values.

A program is several FCAs, and flights that each have some routes. A route says which FCAs it crosses and when, and how
many minutes of delay its carrier would accept to avoid flying it.
"""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import Literal, NamedTuple

from ..model import Fca, Flight, FlightCost, code


class Crossing(NamedTuple):
    """A route's entry into an FCA. `entry_time` is when the flight would enter the FCA with no delay."""

    fca: str
    entry_time: datetime


class Route(NamedTuple):
    """One way that a flight could go. One that crosses no FCA is a way around.

    The last three fields are CTOP's TVST, TVET and RMNT.
    """

    name: str
    relative_cost_minutes: float = 0
    crossings: Sequence[Crossing] = ()
    earliest_departure_time: datetime | None = None
    latest_departure_time: datetime | None = None
    notice_minutes: float | None = None


class RoutedFlight(NamedTuple):
    """A flight with its route options. Its first route is the filed one."""

    id: str
    carrier: str
    routes: Sequence[Route]
    departure_time: datetime | None = None
    seats: int | None = None
    exempt: bool = False

    @property
    def leaves(self) -> datetime | None:
        """Its scheduled departure. Without one, it goes by its first entry into an FCA."""
        return self.departure_time or min((time for route in self.routes for _, time in route.crossings), default=None)

    def is_frozen(self, delay: timedelta, now: datetime, margin: timedelta) -> bool:
        """Whether with this ground delay it has left, or leaves within the margin."""
        leaves = self.leaves
        return leaves is not None and leaves + delay < now + margin


@dataclass(frozen=True)
class Program:
    """Several FCAs that are rationed together.

    A flight that crosses several FCAs may hold a slot up to `tolerance_minutes` before it enters.
    """

    fcas: Sequence[Fca]
    flights: Sequence[RoutedFlight]
    tolerance_minutes: float = 5
    slots_stand: bool = True
    """Whether a slot can move to any time before the next. False only to replay what release 1.2 did."""


def filed_through(
    fcas: Sequence[Fca], flights: Iterable[RoutedFlight], first_filed: Mapping[str, Sequence[Crossing]]
) -> dict[str, list[Flight]]:
    """For each FCA by name, the flights that it captures on their filed routes. Shares follow from these.

    `first_filed` has the crossings that count for any flight whose routes have been replaced since the draw.
    """
    by_code = {code(fca.name): fca for fca in fcas}
    found: dict[str, list[Flight]] = {fca.name: [] for fca in fcas}
    for flight in flights:
        for name, time in first_filed.get(flight.id, flight.routes[0].crossings):
            fca, filed = by_code[code(name)], Flight(flight.id, flight.carrier, time, exempt=flight.exempt)
            if fca.captures(filed):
                found[fca.name].append(filed)
    return found


class RouteChoice(NamedTuple):
    """One entry of a ranking: a flight, on one route or any, with a longest ground delay or none."""

    flight: str
    route: str | None = None
    max_delay_minutes: float | None = None


@dataclass(frozen=True)
class RoutePreferences:
    """What one carrier wants in a program."""

    ranking: Sequence[RouteChoice] = ()
    unlisted: Literal["last", "decline"] = "last"
    costs: Sequence[FlightCost] = ()
