"""A carrier rearranges its own flights in a live program. The moves are made together, or not at all.

All the named flights leave their slots first, so two can change places. Those with the least choice are seated first.
"""

from collections.abc import Iterator, Sequence
from datetime import datetime
from typing import NamedTuple

from ...errors import Fault, refuse
from ...model import code
from ..model import RoutedFlight
from ..passages import Passage, Way
from .naming import cancelled_among, forbid, named
from .schedule import LiveProgram
from .seating import Seating, no_sooner


class Move(NamedTuple):
    """What a carrier asks for one flight.

    With no `route` the flight stays on its own. With no `delay_minutes` it takes the least that it can.
    """

    flight: str
    route: str | None = None
    delay_minutes: float | None = None


def substitute(schedule: LiveProgram, moves: Sequence[Move], now: datetime) -> LiveProgram:
    """Put flights on the routes and delays that their carrier names, in its own slots and the free ones."""
    flights = named(schedule.program, [move.flight for move in moves], "moves", ("flight",))
    forbid(cancelled_among(schedule, flights, "moves"))
    refuse(_unknown_routes(flights, moves))
    frozen = ((index, flight) for index, flight in enumerate(flights) if schedule.is_frozen(flight.id, now))
    forbid(
        [
            Fault(("moves", index), f"{flight.id} is frozen, so it keeps its route and time.", "flight_frozen")
            for index, flight in frozen
        ]
    )

    seating = Seating(schedule, now)
    numbers = [seating.number[flight.id] for flight in flights]
    routes = [code(move.route or schedule.seats[flight.id].route) for flight, move in zip(flights, moves, strict=True)]
    ways = [
        next(way for way in seating.all_ways(number) if code(flight.routes[way.route].name) == route)
        for number, flight, route in zip(numbers, flights, routes, strict=True)
    ]
    vacated = [seating.release(number) for number in numbers]

    def least_choice_first(index: int) -> tuple[bool, int]:
        return moves[index].delay_minutes is None, len(ways[index].entries)

    faults = []
    for index in sorted(range(len(moves)), key=least_choice_first):
        if isinstance(found := _as_asked(seating, ways[index], moves[index].delay_minutes), str):
            faults.append(Fault(("moves", index), found, "no_slot_available"))
        else:
            seating.move(
                found, "substitution", [slot for slot in vacated[index] if _takes_free(seating, found, slot[0])]
            )
    forbid(sorted(faults))
    return seating.result()


def _takes_free(seating: Seating, passage: Passage, fca: int) -> bool:
    return any(each == fca and seating.slots[fca][number].carrier is None for each, number in passage.slots)


def _unknown_routes(flights: Sequence[RoutedFlight], moves: Sequence[Move]) -> Iterator[Fault]:
    for index, (flight, move) in enumerate(zip(flights, moves, strict=True)):
        if move.route and code(move.route) not in {code(route.name) for route in flight.routes}:
            known = ", ".join(route.name for route in flight.routes)
            yield Fault(
                ("moves", index, "route"), f"{flight.id} has no route {move.route}. It has {known}.", "unknown_route"
            )


def _as_asked(seating: Seating, way: Way, minutes: float | None) -> Passage | str:
    """The passage with exactly this delay, or why there is none."""
    flight = seating.flights[way.flight]
    asked = f"{flight.id} cannot take {flight.routes[way.route].name}"
    way = no_sooner(way, seating.delay_until(way.flight, seating.now))
    delay = way.least_delay if minutes is None else round(60 * minutes)
    if not way.least_delay <= delay <= way.most_delay:
        limit = f"under {way.least_delay / 60:g}" if delay < way.least_delay else f"over {way.most_delay / 60:g}"
        return f"{asked} with a delay {limit} minutes: it is not ready, or the route is not valid or needs notice."

    found = seating.passage(no_sooner(way, delay), seating.own_or_free(way.flight))
    if found and (minutes is None or found.delay == delay):
        return found
    full = (
        fca
        for fca, entry in way.entries
        if seating.passage(_only(way, fca, entry, delay), seating.own_or_free(way.flight)) is None
    )
    names = " and ".join(seating.schedule.fcas[fca].name for fca in full)
    instead = f" The next delay that would do is {found.delay / 60:g} minutes." if found else ""
    return f"{asked} then: its carrier has no slot for it in {names or 'its FCAs'}, and none is free.{instead}"


def _only(way: Way, fca: int, entry: float, delay: float) -> Way:
    """The route at one delay, through one of its FCAs. Listing that twice keeps the tolerance of several crossings."""
    return way._replace(entries=[(fca, entry)] * min(len(way.entries), 2), least_delay=delay, most_delay=delay)
