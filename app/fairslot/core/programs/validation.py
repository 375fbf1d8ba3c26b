"""The rules that a program must meet. Each function yields every fault that it finds."""

from collections.abc import Iterable, Iterator, Mapping

from ..errors import Fault, Place, under
from ..machinery.validation import PreferenceRules, check_carriers, check_owner, check_unique_ids, check_window
from ..model import Fca, Flight, Preferences, code, stamp
from .model import Program, Route, RoutedFlight, RoutePreferences


def check_program(program: Program) -> Iterator[Fault]:
    yield from _repeats(("fcas",), "name", (fca.name for fca in program.fcas), "Two FCAs are called {}.")
    for index, fca in enumerate(program.fcas):
        yield from under(("fcas", index), check_window(fca.start, fca.end, fca.capacity))

    yield from under(("flights",), check_unique_ids(flight.id for flight in program.flights))
    names = {code(fca.name) for fca in program.fcas}
    for index, flight in enumerate(program.flights):
        yield from under(("flights", index), _check_flight(flight, names))


def _repeats(place: Place, field: str, names: Iterable[str], sentence: str) -> Iterator[Fault]:
    seen = set()
    for index, name in enumerate(names):
        if code(name) in seen:
            yield Fault((*place, index, field), sentence.format(name))
        seen.add(code(name))


def _check_flight(flight: RoutedFlight, fcas: set[str]) -> Iterator[Fault]:
    if not flight.routes:
        yield Fault(("routes",), f"{flight.id} has no route. Give at least the filed one.")
    yield from _repeats(
        ("routes",), "name", (route.name for route in flight.routes), "Two of its routes are called {}."
    )

    for index, route in enumerate(flight.routes):
        yield from under(("routes", index), _check_crossings(flight, route, fcas))
        yield from under(("routes", index), _check_validity(flight, route))


def _check_crossings(flight: RoutedFlight, route: Route, fcas: set[str]) -> Iterator[Fault]:
    crossed = (crossing.fca for crossing in route.crossings)
    yield from _repeats(("crossings",), "fca", crossed, "This route crosses {} twice. Give its first entry alone.")

    for index, crossing in enumerate(route.crossings):
        if code(crossing.fca) not in fcas:
            yield Fault(("crossings", index, "fca"), f"The program has no FCA {crossing.fca}.")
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


def check_preferences(program: Program, preferences: Mapping[str, RoutePreferences]) -> Iterator[Fault]:
    yield from check_carriers(preferences, {flight.carrier for flight in program.flights})
    flights = {code(flight.id): flight for flight in program.flights}

    # Costs are those of a single FCA, and are checked by its rules.
    area = program.fcas[0]
    listed = Fca(area.start, area.end, area.capacity, [Flight(f.id, f.carrier, area.start) for f in program.flights])
    rules = PreferenceRules(listed, None)

    for carrier, wishes in preferences.items():
        yield from under((carrier,), rules.check(carrier, Preferences(costs=wishes.costs)))
        for index, choice in enumerate(wishes.ranking):
            place, flight = (carrier, "ranking", index), flights.get(code(choice.flight))
            yield from check_owner((*place, "flight"), choice.flight, carrier, flight.carrier if flight else None)
            if flight and choice.route and code(choice.route) not in {code(route.name) for route in flight.routes}:
                known = ", ".join(route.name for route in flight.routes)
                yield Fault((*place, "route"), f"{flight.id} has no route {choice.route}. It has {known}.")
