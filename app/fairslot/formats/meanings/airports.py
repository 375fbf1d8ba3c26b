"""Airports by IATA or ICAO code, from `airportsdata`."""

from datetime import tzinfo
from functools import cache
from typing import NamedTuple
from zoneinfo import ZoneInfo

from fairslot.core.model import code


class Airport(NamedTuple):
    code: str
    position: tuple[float, float]
    zone_name: str

    @property
    def zone(self) -> tzinfo:
        return ZoneInfo(self.zone_name)


def find(name: str | None) -> Airport | None:
    return _all().get(code(name)) if name else None


@cache
def _all() -> dict[str, Airport]:
    import airportsdata

    found = {}
    for icao, row in airportsdata.load("ICAO").items():
        found[icao] = airport = Airport(row["iata"] or icao, (row["lon"], row["lat"]), row["tz"])
        if row["iata"]:
            found[row["iata"]] = airport
    return found
