"""Gives routes that come as waypoints their crossings of a program's shaped FCAs.

Each route is flown along its waypoints at the speed of the filed one. Where it first meets an FCA's shape is its entry
there.
"""

from collections.abc import Iterator
from datetime import datetime, timedelta
from typing import NamedTuple

from fairslot.core.errors import Fault, Place, refuse, under
from fairslot.core.shapes.crossing import TAXI_IN, TAXI_OUT, miles_of
from fairslot.schemas import Crossing, Program, ProgramFca, ProgramFlight, Route
from fairslot.schemas.programs import MOST_CROSSINGS

from .paths import Filters, Path, check_detour, check_shape, path_of, region_of


class _Pending(NamedTuple):
    place: Place
    flight: ProgramFlight
    route: Route
    path: Path


def with_crossings(program: Program) -> Program:
    """The program with crossings for every route.

    Raises `InvalidInputError` with every fault. A route that has its crossings keeps them.
    """
    faults = [
        f
        for i, fca in enumerate(program.fcas)
        if fca.shape
        for f in under(("fcas", i, "shape"), check_shape(fca.shape))
    ]
    faults += (
        Fault(("flights", index, "arrival_time"), f"{flight.id} cannot arrive before it departs.")
        for index, flight in enumerate(program.flights)
        if flight.departure_time and flight.arrival_time and flight.arrival_time < flight.departure_time
    )
    shapeless = [fca.name for fca in program.fcas if fca.shape is None]

    def is_pending(route: Route) -> bool:
        return route.crossings is None and (route.waypoints is not None or not shapeless)

    if not any(is_pending(route) for flight in program.flights for route in flight.routes):
        refuse(faults)
        return program

    program = program.model_copy(deep=True)
    pending = [
        _Pending(
            ("flights", i, "routes", j), flight, route, path_of(flight.origin, flight.destination, route.waypoints)
        )
        for i, flight in enumerate(program.flights)
        for j, route in enumerate(flight.routes)
        if is_pending(route)
    ]
    refuse([*faults, *(fault for each in pending for fault in _check(each, shapeless))])

    found: list[list[Crossing]] = [[] for _ in pending]
    for fca in program.fcas:
        for each, crossings, crossing in zip(pending, found, _crossings(fca, pending), strict=True):
            crossings += [crossing] if crossing else []
            if len(crossings) > MOST_CROSSINGS:
                refuse(
                    [
                        Fault(
                            each.place,
                            f"This route crosses over {MOST_CROSSINGS} FCAs, which is the limit.",
                            "over_limit",
                        )
                    ]
                )
    for each, crossings in zip(pending, found, strict=True):
        each.route.crossings = sorted(crossings, key=lambda crossing: crossing.entry_time)
    return program


def _check(pending: _Pending, shapeless: list[str]) -> Iterator[Fault]:
    place, flight, _, path = pending
    if shapeless:
        yield Fault((*place, "waypoints"), f"Waypoints need a shape for every FCA, and {shapeless[0]} has none.")
    elif not path:
        yield Fault(
            place, f"This route has no crossings, so it needs {flight.id}'s origin and destination as known airports."
        )
    elif flight.departure_time is None:
        yield Fault(place, f"This route has no crossings, so it needs {flight.id}'s departure_time.")
    yield from (Fault((*place, "waypoints"), detail) for detail in check_detour(path))


def _crossings(fca: ProgramFca, pending: list[_Pending]) -> Iterator[Crossing | None]:
    assert fca.shape
    filters, meetings = Filters(fca.shape), region_of(fca.shape).meetings([each.path for each in pending])
    for (place, flight, _, _), meeting in zip(pending, meetings, strict=True):
        if meeting and filters.admit(flight.origin, flight.destination, flight.carrier):
            try:
                time = meeting.time(flight.departure_time, _arrival(flight, meeting.path_miles))
                yield Crossing(fca=fca.name, entry_time=time)
            except (ValueError, OverflowError):
                refuse([Fault(place, f"By this route {flight.id} would enter {fca.name} after the year 2999.")])
        else:
            yield None


def _arrival(flight: ProgramFlight, miles: float) -> datetime | None:
    """When a flight would arrive by a route of this length, at the speed of the filed one."""
    filed = path_of(flight.origin, flight.destination, flight.routes[0].waypoints)
    if not (flight.departure_time and flight.arrival_time and filed and (filed_miles := miles_of(filed))):
        return None
    airborne = flight.arrival_time - flight.departure_time - TAXI_OUT - TAXI_IN
    return flight.arrival_time + airborne * (miles / filed_miles - 1) if airborne > timedelta(0) else None
