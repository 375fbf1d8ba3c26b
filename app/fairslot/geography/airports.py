"""Airports by IATA or ICAO code, from `airportsdata`.

One release of that table is pinned, so that a schedule gives the same flights on every machine.
"""

from collections.abc import Iterator, Sequence
from datetime import tzinfo
from functools import cache
from typing import NamedTuple
from zoneinfo import ZoneInfo

from fairslot.core.errors import Fault
from fairslot.core.model import code
from fairslot.schemas import Fca, Flight, Shape

_RENAMED = {"DJT": "PBI", "KPBI": "PBI", "ALY": "HBE", "OSM": "OSB", "WTX": "WYK"}
"""Codes that are older or newer than the table, and the ones that it has."""


class Airport(NamedTuple):
    code: str
    position: tuple[float, float]
    zone_name: str

    @property
    def zone(self) -> tzinfo:
        return ZoneInfo(self.zone_name)


def find(name: str | None) -> Airport | None:
    """The airport with this IATA or ICAO code, if it is known."""
    return _all().get(code(name)) if name else None


def are_same(first: str, second: str) -> bool:
    """Whether two codes name one airport, as EWR and KEWR do."""
    return code(first) == code(second) or (find(first) or first) == (find(second) or second)


def airport_of(fca: Fca) -> str | None:
    """The airport whose arrivals an FCA rations: its shape's, or the one where all its flights land, in either code."""
    if fca.shape:
        return fca.shape.airport
    names = {code(flight.destination or "") for flight in fca.flights}
    if len(names) == 2 and are_same(*names):
        names.remove(max(names, key=len))
    return names.pop() or None if len(names) == 1 else None


@cache
def _all() -> dict[str, Airport]:
    import airportsdata

    found = {}
    for icao, row in airportsdata.load("ICAO").items():
        found[icao] = airport = Airport(row["iata"] or icao, (row["lon"], row["lat"]), row["tz"])
        if row["iata"]:
            found[row["iata"]] = airport
    return found | {other: found[known] for other, known in _RENAMED.items()}


def check_arrivals(shape: Shape | None, flights: Sequence[Flight]) -> Iterator[Fault]:
    """Find flights that are known to land elsewhere than at a shape's airport."""
    if not (shape and (airport := find(shape.airport))):
        return
    if elsewhere := [flight for flight in flights if find(flight.destination) not in (None, airport)]:
        first = elsewhere[0]
        yield Fault(
            ("flights",),
            f"This FCA is the airport {shape.airport}, and {len(elsewhere):,} of these {len(flights):,} flights land "
            f"elsewhere, such as {first.id} at {first.destination}. Check the file, or keep its arrivals with where=.",
        )
