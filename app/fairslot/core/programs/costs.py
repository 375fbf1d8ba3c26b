"""What a flight in a program pays for its ground delay and its route.

A route's relative cost counts as so many more minutes of delay. So one cost function, that of a single FCA with its cap
lifted, prices both.
"""

from collections.abc import Mapping, Sequence
from datetime import datetime

from ..model import CostPoint, Flight, FlightCost, Preferences
from ..preferences.costs import Costs
from .model import RoutedFlight, RoutePreferences

_FOR_EVER_MINUTES = 1_000_000


def uncapped_costs(flights: Sequence[RoutedFlight], preferences: Mapping[str, RoutePreferences]) -> Costs:
    """Costs by the seconds that a flight loses. They have no cap, as a way around is a route with its own cost."""
    listed = [
        Flight(f.id, f.carrier, datetime.max, seats=f.seats, max_delay_minutes=_FOR_EVER_MINUTES) for f in flights
    ]
    private = {carrier: Preferences(costs=list(map(_uncapped, w.costs))) for carrier, w in preferences.items()}
    return Costs(listed, [0] * len(listed), private)


def _uncapped(cost: FlightCost) -> FlightCost:
    """A carrier's figures with no longest delay. Past its last point, a curve rises at its mean slope."""
    if not cost.curve or cost.curve[-1].delay_minutes >= _FOR_EVER_MINUTES:
        return cost._replace(max_delay_minutes=None)
    minutes, dollars = cost.curve[-1]
    beyond = CostPoint(_FOR_EVER_MINUTES, dollars + dollars / max(minutes, 1) * (_FOR_EVER_MINUTES - minutes))
    return cost._replace(curve=[*cost.curve, beyond])
