"""A manager's rules that exempt flights by distance or by origin.

The rules are applied once, and each flight is marked. So a draw replays whatever the table of airports says later.
"""

from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Literal

from fairslot.core.errors import counted
from fairslot.core.model import code
from fairslot.schemas import Fca, Flight

from . import airports

if TYPE_CHECKING:
    from fairslot.core.shapes.sphere import Array


def marked(fca: Fca, flights: Sequence[Flight]) -> list[Flight]:
    """The flights, exempt where the FCA's rules say so. An exemption that an earlier rule gave is taken back."""
    if fca.exempt_beyond_nm is None and not fca.exempt_origins and not any(f.exempt_by for f in flights):
        return list(flights)
    rules = _Rules(fca)

    def mark(flight: Flight) -> Flight:
        if flight.exempt and not flight.exempt_by:
            return flight
        rule = rules.that_exempts(flight)
        if rule == flight.exempt_by and flight.exempt == bool(rule):
            return flight
        return flight.model_copy(update={"exempt": bool(rule), "exempt_by": rule})

    return [mark(flight) for flight in flights]


def doubts(fca: Fca) -> Iterator[str]:
    """Where a rule cannot do what the manager may think."""
    rules = _Rules(fca)
    measured = [flight for flight in fca.flights if not flight.exempt] if fca.exempt_beyond_nm is not None else []
    if unknown := [flight.id for flight in measured if rules.distance(flight) is None]:
        yield (
            f"The distance of {counted(len(unknown), 'flight')}, such as {unknown[0]}, cannot be told, as an "
            "airport is missing or unknown. Distance exempts none of them."
        )
    origins = {_airport(flight.origin) for flight in fca.flights} if fca.exempt_origins else set()
    if unused := [name for name in fca.exempt_origins or () if origins and _airport(name) not in origins]:
        yield f"No flight comes from these exempt origins: {', '.join(unused[:10])}."


class _Rules:
    def __init__(self, fca: Fca) -> None:
        self._beyond_nm, self._origins = fca.exempt_beyond_nm, set(map(_airport, fca.exempt_origins or ()))
        self._shape, self._distances = fca.shape, dict[tuple[str | None, str | None], float | None]()

    def that_exempts(self, flight: Flight) -> Literal["distance", "origin"] | None:
        if self._origins and _airport(flight.origin) in self._origins:
            return "origin"
        if self._beyond_nm is not None and (self.distance(flight) or 0) > self._beyond_nm:
            return "distance"
        return None

    def distance(self, flight: Flight) -> float | None:
        """In nautical miles from its origin to the middle of the shape, or with no shape, to its destination."""
        ends = flight.origin, None if self._shape else flight.destination
        if ends not in self._distances:
            self._distances[ends] = self._between(*ends)
        return self._distances[ends]

    def _between(self, origin: str | None, destination: str | None) -> float | None:
        from fairslot.core.shapes.sphere import EARTH_RADIUS_NM, angles, vectors  # It loads NumPy.

        start, end = airports.find(origin), airports.find(destination)
        if start is None or not (end or self._shape):
            return None
        target = vectors([end.position]) if end else self._middle
        return float(angles(vectors([start.position]), target)[0]) * EARTH_RADIUS_NM

    @cached_property
    def _middle(self) -> "Array":
        from .paths import region_of

        assert self._shape
        return region_of(self._shape).cap.centre


def _airport(name: str | None) -> str:
    """One code for an airport, whichever of its codes is given."""
    return airport.code if (airport := airports.find(name)) else code(name or "")
