"""A map around one or more shapes, as SVG paths. Great circles are straight on it.

The projection is gnomonic, about the middle of the shapes. Coastlines, routes and airports are clipped to the view.
"""

import gzip
import json
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from functools import cache
from importlib.resources import files
from math import radians, tan
from typing import NamedTuple

import numpy as np

from fairslot.core.shapes.crossing import Region
from fairslot.core.shapes.sphere import Array, Cap, Legs, Position, vectors
from fairslot.geography import airports
from fairslot.geography.paths import path_of, region_of
from fairslot.schemas import Fca, Program, ProgramAllocation

WIDTH, HEIGHT = 900, 480
_MOST_ROUTES = 1500
_MOST_LABELS = 60
_LABEL_ROOM = np.array([40, 16])


class Place(NamedTuple):
    x: float
    y: float
    label: str


class Map(NamedTuple):
    coasts: str
    routes: str
    shapes: list[tuple[str, bool, Place]]
    """The outline of each, whether it is an area, and its name."""
    airports: list[Place]


def of_fca(fca: Fca) -> Map | None:
    """The map of an FCA and its flights, if it has a shape."""
    if fca.shape is None:
        return None
    captured = [flight for flight in fca.flights if fca.start <= flight.entry_time < fca.end]
    return draw({"": region_of(fca.shape)}, [(f.origin, f.destination, f.waypoints) for f in captured])


def of_program(program: Program, result: ProgramAllocation) -> Map | None:
    """The map of a program, with the routes that were given. A way around that has no waypoints cannot be drawn."""
    regions = {fca.name: region_of(fca.shape) for fca in program.fcas if fca.shape}
    given = {row.flight: row.route for row in result.assignments}
    routes = [
        (flight.origin, flight.destination, route.waypoints)
        for flight in program.flights
        for route in flight.routes
        if route.name == given.get(flight.id) and (route.waypoints or route is flight.routes[0])
    ]
    return draw(regions, routes) if regions or any(path_of(*route) for route in routes) else None


def draw(
    regions: Mapping[str, Region], routes: Sequence[tuple[str | None, str | None, Sequence[Position] | None]]
) -> Map:
    """Draw shapes and routes. A route is an origin, a destination and any waypoints."""
    outlines = {name: _outline(region) for name, region in regions.items()}
    paths = Counter(path_of(*route) for route in routes)
    visits = Counter(airport for route in routes for name in route[:2] if (airport := airports.find(name)))

    corners = [position for rings in outlines.values() for ring in rings for position in ring]
    view = _View(Cap.around(vectors(corners or [airport.position for airport, _ in visits.most_common(20)])))

    shapes = []
    for name, rings in outlines.items():
        x, y = view.pixels(vectors([rings[0][len(rings[0]) // 2]]))[0]
        shapes.append((view.path(Legs.of(rings)), regions[name].kind != "line", Place(x, y, name)))
    return Map(
        coasts=view.path(_coasts()),
        routes=view.path(Legs.of([path for path, _ in paths.most_common(_MOST_ROUTES) if path])),
        shapes=shapes,
        airports=view.places((airport.position, airport.code) for airport, _ in visits.most_common()),
    )


def _outline(region: Region) -> Sequence[Sequence[Position]]:
    if region.kind in ("line", "polygon"):
        return region.rings

    centre, radius = region.cap.centre, max(region.cap.radius, radians(0.25))
    first = np.cross(centre, np.eye(3)[np.abs(centre).argmin()])
    first /= np.linalg.norm(first)
    turns = np.linspace(0, 2 * np.pi, 73)[:, None]
    x, y, z = (
        centre * np.cos(radius) + (first * np.cos(turns) + np.cross(centre, first) * np.sin(turns)) * np.sin(radius)
    ).T
    return [list(zip(np.degrees(np.arctan2(y, x)), np.degrees(np.arcsin(z.clip(-1, 1))), strict=True))]


class _View:
    def __init__(self, around: Cap) -> None:
        half_height = max(tan(min(around.radius, radians(65))) * 1.6, tan(radians(5)))
        self._scale = HEIGHT / 2 / half_height
        self._cap = Cap(around.centre, float(np.arctan(half_height * np.hypot(WIDTH, HEIGHT) / HEIGHT)))

    def pixels(self, points: Array) -> Array:
        return (self._cap.flatten(points) * [self._scale, -self._scale] + [WIDTH / 2, HEIGHT / 2]).round(1)

    def path(self, legs: Legs) -> str:
        through, enters, leaves = self._cap.clip(legs)
        starts, ends = (self.pixels(legs.only(through).at(along)).tolist() for along in (enters, leaves))

        steps, pen = [], None
        for start, end in zip(starts, ends, strict=True):
            if start != pen:
                steps.append(f"M{start[0]:g} {start[1]:g}")
            steps.append(f"L{end[0]:g} {end[1]:g}")
            pen = end
        return "".join(steps)

    def places(self, named: Iterable[tuple[Position, str]]) -> list[Place]:
        """Those in view. The earlier ones get the labels, where there is room."""
        found, labelled = [], list[Array]()
        for position, name in named:
            if (point := vectors([position]))[0] @ self._cap.centre < np.cos(self._cap.radius):
                continue
            pixel = self.pixels(point)[0]
            has_room = len(labelled) < _MOST_LABELS and not any(
                (abs(pixel - other) < _LABEL_ROOM).all() for other in labelled
            )
            labelled += [pixel] if has_room else []
            found.append(Place(pixel[0], pixel[1], name if has_room else ""))
        return found


@cache
def _coasts() -> Legs:
    """From Natural Earth, in the public domain. Each line is a start and then steps, in hundredths of a degree."""
    lines = json.loads(gzip.decompress(files(__package__).joinpath("coastlines.json.gz").read_bytes()))
    return Legs.of([(np.reshape(line, (-1, 2)).cumsum(0) / 100).tolist() for line in lines])
