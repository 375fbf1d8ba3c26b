"""Estimates when a flight leaves, where its list does not say. Otherwise one in the air would be held."""

from collections.abc import Sequence
from datetime import timedelta
from functools import cache, lru_cache

from fairslot.schemas import Fca, Flight
from fairslot.schemas.base import with_fields

from .airports import airport_of

_MINUTE = timedelta(minutes=1)


@lru_cache(maxsize=20_000)
def block_time(origin: str, destination: str | None) -> timedelta | None:
    """An estimate of the time from gate to gate, by the great circle."""
    from fairslot.core.shapes.crossing import KNOTS, TAXI_IN, TAXI_OUT, miles_of  # It loads NumPy and Shapely.

    from .paths import path_of

    if not (path := path_of(origin, destination, None)):
        return None
    return round((TAXI_OUT + timedelta(hours=miles_of(path) / KNOTS) + TAXI_IN) / _MINUTE) * _MINUTE


def with_departures(fca: Fca, flights: Sequence[Flight]) -> list[Flight]:
    """The flights, with an estimate for each that has an origin and no departure time.

    It flies the great circle to where it meets the FCA. So that needs a shape, or must be an airport.
    """
    lacking = [flight.origin and (flight.departure_estimated or not flight.departure_time) for flight in flights]
    if not any(lacking) or not ((airport := airport_of(fca)) or fca.shape):
        return list(flights)

    from fairslot.core.shapes.crossing import KNOTS, TAXI_OUT

    from .paths import path_of, region_of

    region = region_of(fca.shape) if fca.shape and not airport else None

    @cache
    def time_to_entry(origin: str, destination: str | None) -> timedelta | None:
        if region is None:
            return block_time(origin, airport)
        if not (path := path_of(origin, destination, None)):
            return None
        (meeting,) = region.meetings([path])
        return TAXI_OUT + timedelta(hours=meeting.miles / KNOTS) if meeting else None

    def estimated(flight: Flight) -> Flight:
        if (flying := time_to_entry(flight.origin, flight.destination)) is None:
            return flight
        departure = flight.entry_time - round(flying / _MINUTE) * _MINUTE
        return with_fields(flight, departure_time=departure, departure_estimated=True)

    return [estimated(flight) if lacks else flight for flight, lacks in zip(flights, lacking, strict=True)]
