"""The rules that a program and its carriers' preferences must meet.

Each function yields every fault that it finds, with its place in the input. Windows, capacities and costs are checked
by the rules of a single FCA.
"""

from collections.abc import Iterable, Iterator, Mapping
from math import isfinite

from ..drawing.validation import (
    PreferenceRules,
    check_carriers,
    check_owner,
    check_recovery_rate,
    check_time_zones,
    check_unique_ids,
    check_window,
)
from ..errors import Fault, Place, under
from ..model import Fca, Flight, Preferences, code, stamp
from .model import Program, Route, RoutedFlight, RoutePreferences

MOST_OFFERS = 400_000
"""The entries of all rankings, each counted once for every route that it covers."""


def check_zones(program: Program) -> Iterator[Fault]:
    """Find times with no zone.

    Times with no zone cannot be compared with the others, so this comes before any other check.
    """
    for index, fca in enumerate(program.fcas):
        yield from under(("fcas", index), check_time_zones(fca))
    for index, flight in enumerate(program.flights):
        times = [flight.departure_time]
        for route in flight.routes:
            times += [route.earliest_departure_time, route.latest_departure_time, *(t for _, t in route.crossings)]
        if naive := [time for time in times if time and not time.tzinfo]:
            yield Fault(("flights", index), f"The time {naive[0]} has no time zone.")


def check_program(program: Program) -> Iterator[Fault]:
    """Check a program's FCAs and flights."""
    yield from _repeats(("fcas",), "name", (fca.name for fca in program.fcas), "Two FCAs are called {}.")
    for index, fca in enumerate(program.fcas):
        yield from under(("fcas", index), check_window(fca.start, fca.end, fca.capacity))
        yield from under(("fcas", index), check_recovery_rate(fca.recovery_per_hour))

    yield from under(("flights",), check_unique_ids(flight.id for flight in program.flights))
    names = {code(fca.name) for fca in program.fcas}
    for index, flight in enumerate(program.flights):
        yield from under(("flights", index), check_flight(flight, names))


def _repeats(place: Place, field: str, names: Iterable[str], sentence: str) -> Iterator[Fault]:
    seen = set()
    for index, name in enumerate(names):
        if code(name) in seen:
            yield Fault((*place, index, field), sentence.format(name))
        seen.add(code(name))


def check_flight(flight: RoutedFlight, fcas: set[str]) -> Iterator[Fault]:
    """Check one flight and its routes. `fcas` has the codes of the program's FCAs."""
    if not 0 <= (flight.seats or 0) < 1e9:
        yield Fault(("seats",), f"{flight.id} has seats out of range.")
    if not flight.routes:
        yield Fault(("routes",), f"{flight.id} has no route. Give at least the filed one.")
    yield from _repeats(
        ("routes",), "name", (route.name for route in flight.routes), "Two of its routes are called {}."
    )

    for index, route in enumerate(flight.routes):
        if not all(isfinite(n) and n >= 0 for n in (route.relative_cost_minutes, route.notice_minutes or 0)):
            yield Fault(("routes", index), "A relative cost and a notice must be 0 or more, and finite.")
        yield from under(("routes", index), _check_crossings(flight, route, fcas))
        yield from under(("routes", index), _check_validity(flight, route))


def _check_crossings(flight: RoutedFlight, route: Route, fcas: set[str]) -> Iterator[Fault]:
    crossed = (crossing.fca for crossing in route.crossings)
    yield from _repeats(("crossings",), "fca", crossed, "This route crosses {} twice. Give its first entry alone.")

    for index, crossing in enumerate(route.crossings):
        if code(crossing.fca) not in fcas:
            yield Fault(("crossings", index, "fca"), f"The program has no FCA {crossing.fca}.", "unknown_fca")
        if flight.departure_time and crossing.entry_time < flight.departure_time:
            yield Fault(("crossings", index, "entry_time"), f"{flight.id} cannot enter before it departs.")


def _check_validity(flight: RoutedFlight, route: Route) -> Iterator[Fault]:
    limits = {
        field: getattr(route, field) for field in ("earliest_departure_time", "latest_departure_time", "notice_minutes")
    }
    if flight.departure_time is None:
        given = (field for field, value in limits.items() if value is not None)
        yield from (Fault((field,), f"{field} needs the flight's departure_time.") for field in given)
        return

    soonest = max(flight.departure_time, route.earliest_departure_time or flight.departure_time)
    if route.latest_departure_time and route.latest_departure_time < soonest:
        yield Fault(
            ("latest_departure_time",),
            f"No departure meets this: {flight.id} cannot take the route before {stamp(soonest)}.",
        )


def count_offers(flights: Mapping[str, RoutedFlight], wishes: RoutePreferences) -> int:
    """How many routes a ranking covers. An entry that names no route covers all its flight's."""
    known = (choice for choice in wishes.ranking if code(choice.flight) in flights)
    return sum(1 if choice.route else len(flights[code(choice.flight)].routes) for choice in known)


def check_preferences(program: Program, preferences: Mapping[str, RoutePreferences]) -> Iterator[Fault]:
    """Check that each carrier ranks and prices only its own flights, and names only routes that they have."""
    yield from check_carriers(preferences, {flight.carrier for flight in program.flights})
    flights = {code(flight.id): flight for flight in program.flights}
    if (offers := sum(count_offers(flights, wishes) for wishes in preferences.values())) > MOST_OFFERS:
        yield Fault(
            (),
            f"The rankings cover {offers:,} routes, over the limit of {MOST_OFFERS:,}. Name the routes.",
            "over_limit",
        )

    # Costs are those of a single FCA, and are checked by its rules.
    area = program.fcas[0]
    listed = Fca(
        area.start,
        area.end,
        area.capacity,
        [Flight(f.id, f.carrier, area.start) for f in program.flights],
        stops=area.stops,
    )
    rules = PreferenceRules(listed, None)

    for carrier, wishes in preferences.items():
        yield from under((carrier,), rules.check(carrier, Preferences(costs=wishes.costs)))
        for index in (index for index, cost in enumerate(wishes.costs) if cost.protect):
            yield Fault((carrier, "costs", index, "protect"), "A program cannot protect a flight. Give it a weight.")
        for index, choice in enumerate(wishes.ranking):
            place, flight = (carrier, "ranking", index), flights.get(code(choice.flight))
            yield from check_owner((*place, "flight"), choice.flight, carrier, flight.carrier if flight else None)
            if flight and choice.route and code(choice.route) not in {code(route.name) for route in flight.routes}:
                known = ", ".join(route.name for route in flight.routes)
                yield Fault(
                    (*place, "route"), f"{flight.id} has no route {choice.route}. It has {known}.", "unknown_route"
                )
