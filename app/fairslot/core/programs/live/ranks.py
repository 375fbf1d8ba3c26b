"""How a carrier ranks the passages of one flight during the day.

A passage is a route with a ground delay. Every live operation that has a choice of them goes by this one order.
"""

from collections.abc import Mapping, Sequence
from math import inf
from typing import NamedTuple

from ...model import code
from ..model import RouteChoice, RoutedFlight, RoutePreferences
from ..passages import Passage

_UNLISTED, _REFUSED = 10**9, 10**9 + 1


class Rank(NamedTuple):
    """A passage's place in its flight's order. The lower the better.

    Cost rises with the time lost, so no dollars are needed to order one flight's passages.
    """

    entry: int
    lost: float
    delay: float


class Ranks:
    """Each carrier's order of its flights' passages.

    Routes that the ranking names come first, in its order. The others follow by the time that they lose.

    Under `decline`, a slot that no entry covers is the last resort.
    """

    def __init__(self, flights: Sequence[RoutedFlight], preferences: Mapping[str, RoutePreferences]) -> None:
        self._flights = flights
        self._declining = {code(carrier) for carrier, wishes in preferences.items() if wishes.unlisted == "decline"}
        self._entries: dict[str, list[tuple[int, RouteChoice]]] = {}
        for wishes in preferences.values():
            for entry, choice in enumerate(wishes.ranking):
                self._entries.setdefault(code(choice.flight), []).append((entry, choice))

    def priority(self, flight: int) -> int:
        """The first entry that lists a flight. The lower, the more it matters to its carrier."""
        return min((entry for entry, _ in self._entries.get(code(self._flights[flight].id), ())), default=_UNLISTED)

    def are_given(self, flight: int) -> bool:
        """Whether anything but the time lost orders this flight's passages."""
        given = self._flights[flight]
        return code(given.id) in self._entries or code(given.carrier) in self._declining

    def of(self, passage: Passage) -> Rank:
        entry = self._entry(passage) if self._entries or self._declining else _UNLISTED
        return Rank(entry, passage.lost, passage.delay)

    def _entry(self, passage: Passage) -> int:
        flight = self._flights[passage.way.flight]
        route, is_covered = code(flight.routes[passage.way.route].name), False
        for entry, choice in self._entries.get(code(flight.id), ()):
            if passage.delay <= _longest_delay(flight, choice):
                if choice.route and code(choice.route) == route:
                    return entry
                is_covered |= choice.route is None
        is_refused = passage.slots and not is_covered and code(flight.carrier) in self._declining
        return _REFUSED if is_refused else _UNLISTED


def _longest_delay(flight: RoutedFlight, choice: RouteChoice) -> float:
    """The longest delay that an entry covers, in seconds.

    With none of its own, an entry waits for no longer than the flight's way around is worth.
    """
    if choice.max_delay_minutes is not None:
        return 60 * choice.max_delay_minutes
    return 60 * min((route.relative_cost_minutes for route in flight.routes if not route.crossings), default=inf)
