"""Shapes and routes as people write them, with their airports looked up.

A shape becomes the core's `Region`, and a route a row of positions.
"""

import json
import re
from collections.abc import Iterator, Sequence

from pydantic import TypeAdapter, ValidationError

from fairslot.core.errors import Fault, Place, refuse, under
from fairslot.core.model import code
from fairslot.core.shapes.crossing import Region, miles_of
from fairslot.core.shapes.sphere import Position, with_straight_edges
from fairslot.schemas import Shape
from fairslot.schemas.faults import from_validation
from fairslot.schemas.shapes import LineString, Polygon, Waypoints

from . import airports

Path = tuple[Position, ...]

_WAYPOINTS = TypeAdapter[list[Position]](Waypoints)
_NUMBER = r"[-+]?\d{1,3}(?:\.\d+)?"
_WAYPOINT = re.compile(
    r"(?P<north>\d\d(?:\d\d){0,2}|\d\d?\.\d+)(?P<ns>[NS])[ /,]*(?P<east>\d{3}(?:\d\d){0,2}|\d{1,3}\.\d+)(?P<ew>[EW])"
    rf"|(?P<longitude>{_NUMBER})(?:\s*,\s*|\s+)(?P<latitude>{_NUMBER})(?![\w.])"
    r"|(?P<name>[^\s,;|()]+)",
    re.ASCII,
)
_LONGEST_DETOUR_NM = 1500


def check_shape(shape: Shape) -> list[Fault]:
    """What is wrong with a shape: an unknown airport, or an outline that cannot be used."""
    named: list[tuple[Place, object]] = [(("airport",), shape.airport)]
    named += [(("circle", "centre"), shape.circle.centre)] if shape.circle else []
    named += [
        ((field, i), name) for field in ("origins", "destinations") for i, name in enumerate(getattr(shape, field))
    ]

    unknown = [
        Fault(place, f"No airport has the IATA or ICAO code {name[:40]!r}.")
        for place, name in named
        if isinstance(name, str) and airports.find(name) is None
    ]
    return unknown or under(("circle",) if shape.circle else ("geometry",), _region(shape).faults())


def region_of(shape: Shape) -> Region:
    """A shape as the core takes it. Raises `InvalidInputError` if it has faults."""
    refuse(under(("shape",), check_shape(shape)))
    return _region(shape)


def _region(shape: Shape) -> Region:
    if isinstance(shape.geometry, LineString):
        return Region("line", [shape.geometry.coordinates], towards=shape.towards)
    if shape.geometry:
        polygons = [shape.geometry.coordinates] if isinstance(shape.geometry, Polygon) else shape.geometry.coordinates
        return _area(polygons)

    place = shape.circle.centre if shape.circle else shape.airport
    if not isinstance(place, tuple):
        airport = airports.find(place)
        assert airport
        place = airport.position
    return Region("circle", [[place]], shape.circle.radius_nm) if shape.circle else Region("airport", [[place]])


def _area(polygons: Sequence[Sequence[Sequence[Position]]]) -> Region:
    """Polygons with GeoJSON's straight edges. An outline that is valid only with great circles keeps those."""
    corners, parts = [ring for rings in polygons for ring in rings], [len(rings) for rings in polygons]
    straight, curved = (Region("polygon", rings, parts=parts) for rings in (with_straight_edges(corners), corners))
    return curved if any(straight.faults()) and not any(curved.faults()) else straight


def path_of(origin: str | None, destination: str | None, waypoints: Sequence[Position] | None) -> tuple[Position, ...]:
    """The positions that a flight passes through.

    Empty if it cannot be told. Two waypoints or more can stand in for an airport that is not known.
    """
    start, end = ([airport.position] if (airport := airports.find(name)) else [] for name in (origin, destination))
    if not (start and end) and len(waypoints or ()) < 2:
        return ()
    return (*start, *(waypoints or ()), *end)


def check_detour(path: Sequence[Position]) -> Iterator[str]:
    """Find a path so long that its longitudes and latitudes are probably swapped."""
    if len(path) > 2 and miles_of(path) > 2 * miles_of((path[0], path[-1])) + _LONGEST_DETOUR_NM:
        yield f"This route is {miles_of(path):,.0f} nautical miles long. Longitude comes first: are they swapped?"


def read_waypoints(text: str) -> list[Position]:
    """The positions in a cell.

    JSON, WKT, `-74.2,40.7`, `4030N07350W` or airports' codes. Raises ValueError with a sentence.
    """
    try:
        if text.startswith("["):
            return _WAYPOINTS.validate_python(json.loads(text))
        matches = _WAYPOINT.finditer(text.upper().removeprefix("LINESTRING"))
        return _WAYPOINTS.validate_python([_waypoint(match) for match in matches if match["name"] != "DCT"])
    except ValidationError as error:
        raise ValueError(from_validation(error)[0].detail.replace("The body", "The list")) from None
    except (json.JSONDecodeError, RecursionError):
        raise ValueError(f"{text[:40]!r} is not a list of positions, such as [[-75.1, 39.9], [-77, 38.8]].") from None


def _waypoint(match: re.Match[str]) -> Position:
    if match["longitude"]:
        return float(match["longitude"]), float(match["latitude"])
    if match["north"]:
        east, north = _degrees(match["east"], 3), _degrees(match["north"], 2)
        return east if match["ew"] == "E" else -east, north if match["ns"] == "N" else -north
    if airport := airports.find(match["name"]):
        return airport.position
    raise ValueError(f"{match['name'][:40]!r} is not a position or an airport. Fixes and airways are not known here.")


def _degrees(text: str, digits: int) -> float:
    if "." in text:
        return float(text)
    minutes, seconds = int(text[digits : digits + 2] or 0), int(text[digits + 2 :] or 0)
    if max(minutes, seconds) > 59:
        raise ValueError(f"{text[:40]!r} is not degrees, minutes and seconds.")
    return int(text[:digits]) + minutes / 60 + seconds / 3600


class Filters:
    """A shape's filters. EWR and KEWR are one airport."""

    def __init__(self, shape: Shape) -> None:
        self._origins, self._destinations = (
            set(map(airports.find, names)) for names in (shape.origins, shape.destinations)
        )
        self._carriers = set(map(code, shape.carriers))

    def admit(self, origin: str | None, destination: str | None, carrier: str) -> bool:
        return (
            (not self._origins or airports.find(origin) in self._origins)
            and (not self._destinations or airports.find(destination) in self._destinations)
            and (not self._carriers or code(carrier) in self._carriers)
        )
