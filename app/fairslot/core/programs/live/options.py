"""A carrier replaces its flights' route options, before the draw or after.

In CTOP's words, it sends a new Trajectory Options Set. The flight may then move within its carrier's slots and the free
ones. Shares stay those of the routes that were filed for the draw.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import datetime

from ...errors import Fault, refuse, under
from ...live.delays import MOST_LATE
from ...model import code
from ..model import Program, Route, RoutedFlight
from ..validation import check_flight
from .naming import forbid, named
from .schedule import LiveProgram
from .seating import Seating


def with_options(program: Program, options: Sequence[tuple[str, Sequence[Route]]]) -> Program:
    """The program with these flights' routes replaced. Raises `InvalidInputError` with every fault."""
    flights = named(program, [name for name, _ in options], "flights", ("flight",))
    changed = {flight.id: flight._replace(routes=routes) for flight, (_, routes) in zip(flights, options, strict=True)}
    fcas = {code(fca.name) for fca in program.fcas}
    refuse(f for i, new in enumerate(changed.values()) for f in under(("flights", i), check_flight(new, fcas)))
    return replace(program, flights=[changed.get(flight.id, flight) for flight in program.flights])


def replace_options(
    schedule: LiveProgram, options: Sequence[tuple[str, Sequence[Route]]], now: datetime
) -> LiveProgram:
    """Each flight gets the best of its new routes that its carrier's slots and the free ones allow.

    A flight whose present route is still among them moves only for a better one. No other flight moves.
    """
    program = with_options(schedule.program, options)
    changed = named(program, [name for name, _ in options], "flights")
    flying = [flight for flight in changed if flight.id in schedule.seats]
    kept = {flight.id: route for flight in flying if (route := _same_route(schedule, flight))}
    forbid(
        [
            Fault(
                ("flights", index, "routes"),
                f"{flight.id} is frozen on {schedule.seats[flight.id].route}. Keep it.",
                "flight_frozen",
            )
            for index, flight in enumerate(changed)
            if flight.id in schedule.seats and flight.id not in kept and schedule.is_frozen(flight.id, now)
        ]
    )

    seats = {
        name: seat._replace(route=kept[name].name) if name in kept else seat for name, seat in schedule.seats.items()
    }
    dropped = {flight.id: seats.pop(flight.id) for flight in flying if flight.id not in kept}
    filed = {flight.id: schedule.flights[flight.id].routes[0].crossings for flight in changed}
    seating = Seating(
        replace(schedule, program=program, seats=seats, first_filed={**filed, **schedule.first_filed}), now
    )
    for flight in (seating.number[flight.id] for flight in flying):
        if seating.flights[flight].id in dropped:
            seating.move(seating.answer(seating.ways(flight, is_asked=True), seating.own_or_free(flight)), "options")
        elif seating.is_movable(flight):
            _move_if_better(seating, flight)
    refuse(_mistyped(seating, changed))
    return seating.result()


def _mistyped(seating: Seating, flights: Sequence[RoutedFlight]) -> Iterator[Fault]:
    for index, flight in enumerate(flights):
        if flight.id in seating.seats and seating.seats[flight.id].delay > MOST_LATE:
            detail = f"These options would hold {flight.id} for over {MOST_LATE.days} days. Check their dates."
            yield Fault(("flights", index, "routes"), detail, "implausible_time")


def _same_route(schedule: LiveProgram, flight: RoutedFlight) -> Route | None:
    """The flight's new option that has the name and the crossings of the route that it is on."""

    def path(route: Route) -> object:
        return code(route.name), {(code(fca), time) for fca, time in route.crossings}

    return next((route for route in flight.routes if path(route) == path(schedule.route(flight.id))), None)


def _move_if_better(seating: Seating, flight: int) -> None:
    present = seating.present(flight)
    best = seating.best(seating.ways(flight, is_asked=True), seating.own_or_free(flight))
    is_still_valid = present.way.least_delay <= present.delay <= present.way.most_delay
    if best and (seating.rank(best) < seating.rank(present) or not is_still_valid):
        seating.move(best, "options")
