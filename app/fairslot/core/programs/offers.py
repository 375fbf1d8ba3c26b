"""The routes that each carrier would take for its flights, in the order of its ranking.

An entry that names no route stands for all the flight's routes through an FCA. Unlisted routes follow the list, unless
the carrier declines them.
"""

from collections.abc import Iterator
from typing import NamedTuple

from ..model import code
from .indexed import IndexedProgram
from .passages import Way


class Offer(NamedTuple):
    """A route that a carrier would take for a flight, under one entry of its ranking."""

    entry: int
    way: Way
    must_beat_fallback: bool


def offers_of(indexed: IndexedProgram) -> list[list[Offer]]:
    """For each carrier, in order of entry: those of its ranking, and then all other routes."""
    offers = [list(_listed(indexed, carrier)) for carrier in range(len(indexed.carriers))]
    for flight, carrier in enumerate(indexed.carrier_of):
        wishes = indexed.preferences[carrier]
        if wishes.unlisted == "last" and not indexed.flights[flight].exempt:
            offers[carrier] += [Offer(len(wishes.ranking), way, True) for way in indexed.ways[flight] if way.entries]
    return offers


def _listed(indexed: IndexedProgram, carrier: int) -> Iterator[Offer]:
    """The offers of a carrier's ranking.

    With no longest delay of its own, an entry waits for no longer than the flight's way around is worth.
    """
    for entry, choice in enumerate(indexed.preferences[carrier].ranking):
        flight = indexed.flight_number[code(choice.flight)]
        fallback, routes = indexed.fallbacks[flight], indexed.flights[flight].routes

        for way in [] if indexed.flights[flight].exempt else indexed.ways[flight]:
            is_named = choice.route is not None and code(choice.route) == code(routes[way.route].name)
            if not is_named and (choice.route or not way.entries):
                continue

            minutes = choice.max_delay_minutes
            longest = max(fallback.lost, way.least_delay) if minutes is None else 60 * minutes
            yield Offer(entry, way._replace(most_delay=min(way.most_delay, longest)), not is_named)
