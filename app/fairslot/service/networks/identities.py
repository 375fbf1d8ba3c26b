"""A leg has one identity and one owner.

Two spellings are one leg if they have one carrier, the same digits and origin, and departures within three hours.
A name is its owner's alone: a leg that another carrier has brought in under it goes by `NAME~CARRIER`.
"""

from collections.abc import Iterable, Sequence
from datetime import datetime, timedelta
from typing import NamedTuple

from fairslot.core.model import code
from fairslot.geography import airports
from fairslot.geography.legs import Parts, airline_and_number, leg_of, parts_of
from fairslot.schemas import Fca, Flight

APART = "~"
_RETIMED = timedelta(hours=3)
_LONGEST_STEM = 130


class Known(NamedTuple):
    """A leg that has a name. Its carrier is empty if nobody has said whose it is."""

    leg: str
    carrier: str
    airline: str
    departure: datetime


class KnownLegs:
    """Legs by their digits and origin."""

    def __init__(self) -> None:
        self._alike: dict[tuple[str, object], list[Known]] = {}

    def add(self, leg: str, carrier: str, parts: Parts | None = None) -> None:
        """With no `parts`, they follow from its name."""
        if parts := parts or parts_of(leg.partition(APART)[0]):
            known = Known(leg, carrier, airline_and_number(parts.call_sign)[0], parts.departure)
            self._alike.setdefault(_key(parts), []).append(known)

    def near(self, parts: Parts) -> list[Known]:
        """Those with the same digits and origin that leave within three hours, whoever flies them."""
        return [
            known for known in self._alike.get(_key(parts), ()) if abs(known.departure - parts.departure) <= _RETIMED
        ]


def _key(parts: Parts) -> tuple[str, object]:
    return airline_and_number(parts.call_sign)[1], airports.find(parts.origin) or code(parts.origin)


def same_legs(near: Iterable[Known], parts: Parts, carrier: str) -> list[str]:
    """The names of those of these legs that a spelling means.

    Where a carrier is not known, the airline's code must be the same, or else of the other kind at the very same time.
    """
    airline = airline_and_number(parts.call_sign)[0]

    def is_meant(known: Known) -> bool:
        if carrier and known.carrier:
            return carrier == known.carrier
        return known.airline == airline or (len(known.airline) != len(airline) and known.departure == parts.departure)

    return sorted({known.leg for known in near if is_meant(known)})


def kept_apart(leg: str, carrier: str) -> str:
    """The name of a carrier's leg, where a rival's has the one that it gave."""
    return f"{leg[:_LONGEST_STEM]}{APART}{carrier[:64]}".rstrip()


def with_way_made(revised: Fca, new_flights: Sequence[Flight]) -> Fca:
    """The FCA in which no flight from an update has the name of a rival's that a manager has just added."""
    owners = {leg_of(flight): code(flight.carrier) for flight in new_flights}
    for flight in revised.flights if owners else ():
        if (
            flight.from_update
            and (leg := leg_of(flight))
            and owners.get(leg, code(flight.carrier)) != code(flight.carrier)
        ):
            flight.leg = kept_apart(leg, code(flight.carrier))
    return revised
