"""Where and when a flight first meets an FCA's shape (thesis §2.2.2). Winds, airways and altitudes are not modelled.

A path is a row of great-circle legs. Each leg is clipped to a circle around the shape, and projected onto a map on
which great circles are straight. Shapely then finds where it crosses an edge.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta
from functools import cached_property
from itertools import islice
from typing import Any, Literal, NamedTuple

import numpy as np
import shapely

from ..errors import Fault, refuse
from .sphere import EARTH_RADIUS_NM, Array, Cap, Legs, Position, angles, vectors

WIDEST_RADIUS_NM = 3600
TAXI_OUT, TAXI_IN = timedelta(minutes=15), timedelta(minutes=5)
KNOTS = 450
_MARGIN = 1e-4
_MOST_CROSSINGS = 1_000_000
_PAIRS_AT_ONCE = 500_000


class Meeting(NamedTuple):
    """How far along its path a flight first meets a shape, in nautical miles."""

    miles: float
    path_miles: float

    def time(self, departure: datetime | None, arrival: datetime | None) -> datetime:
        """When the flight gets there, to the minute. It flies at `KNOTS` unless its two times say otherwise."""
        airborne = timedelta(hours=self.path_miles / KNOTS)
        if departure and arrival and arrival - departure > TAXI_OUT + TAXI_IN:
            airborne = arrival - departure - TAXI_OUT - TAXI_IN

        if departure:
            take_off = departure + TAXI_OUT
        else:
            assert arrival
            take_off = arrival - TAXI_IN - airborne

        exact = take_off + airborne * (self.miles / self.path_miles if self.path_miles else 1)
        return (exact + timedelta(seconds=30)).replace(second=0, microsecond=0)


@dataclass(frozen=True)
class Region:
    """An FCA's shape on the Earth.

    Edges are great circles. A polygon's first ring is its outline. A circle or an airport has one point.
    """

    kind: Literal["line", "polygon", "circle", "airport"]
    rings: Sequence[Sequence[Position]]
    radius_nm: float = 0
    towards: Literal["left", "right", "both"] = "both"
    parts: Sequence[int] = ()
    """For several polygons: how many of the rings each has."""

    @cached_property
    def cap(self) -> Cap:
        centre, radius = Cap.around(vectors([position for ring in self.rings for position in ring]))
        return Cap(centre, self.radius_nm / EARTH_RADIUS_NM if self.kind == "circle" else radius + _MARGIN)

    @cached_property
    def _flat_rings(self) -> list[Array]:
        return [self.cap.flatten(vectors(ring)) for ring in self.rings]

    def faults(self) -> Iterator[Fault]:
        """What makes the shape unusable, such as an edge that crosses another."""
        if self.cap.radius * EARTH_RADIUS_NM > WIDEST_RADIUS_NM + 1:
            yield Fault((), f"The shape reaches over {WIDEST_RADIUS_NM:,} nautical miles from its middle. Split it.")
        elif self.kind in ("line", "polygon") and self.cap.radius <= _MARGIN + 1e-9:
            yield Fault((), "All the points of the shape are the same.")
        elif self.kind == "line" and not shapely.LineString(self._flat_rings[0]).is_simple:
            yield Fault((), "The line crosses itself. Check the order of its points.")
        elif self.kind == "polygon" and (invalid := [part for part in self._polygons if not part.is_valid]):
            cause = shapely.is_valid_reason(invalid[0]).partition("[")[0].lower()
            yield Fault((), f"The polygon is not valid ({cause}). No edge may cross another: check the points' order.")

    @cached_property
    def _polygons(self) -> list[shapely.Polygon]:
        rings = iter(self._flat_rings)
        return [
            shapely.Polygon(next(rings), list(islice(rings, count - 1))) for count in self.parts or [len(self.rings)]
        ]

    def meetings(self, paths: Sequence[Sequence[Position]]) -> list[Meeting | None]:
        """Where each path first meets the shape, or None if it never does."""
        legs = Legs.of(paths)
        lengths = np.bincount(legs.path, legs.length, len(paths))
        flown_before = legs.length.cumsum() - legs.length - (lengths.cumsum() - lengths)[legs.path]

        first = np.full(len(paths), np.inf)
        if self.kind == "airport":
            lands_here = [path[-1] == self.rings[0][0] for path in paths]
            first[lands_here] = lengths[lands_here]
        else:
            through, enters, leaves = self.cap.clip(legs)
            along = enters if self.kind == "circle" else self._along(legs.only(through), enters, leaves)
            np.minimum.at(first, legs.path[through], flown_before[through] + along)

        pairs = zip((first * EARTH_RADIUS_NM).tolist(), (lengths * EARTH_RADIUS_NM).tolist(), strict=True)
        return [Meeting(miles, whole) if miles < np.inf else None for miles, whole in pairs]

    def _along(self, legs: Legs, enters: Array, leaves: Array) -> Array:
        """How far along each leg it first crosses an edge, or is inside a polygon; infinite if never."""
        near, far = legs.at(enters), legs.at(leaves)
        tracks = self.cap.flatten(np.stack([near, far], axis=1))
        track, part = self._crossings(tracks)

        # The part of a flat track is not the same part of its arc, so the point is found on the sphere again.
        near, far = (end / (end @ self.cap.centre)[:, None] for end in (near, far))
        points = near[track] + part[:, None] * (far - near)[track]
        along = np.full(len(tracks), np.inf)
        np.minimum.at(along, track, angles(legs.start[track], points))

        for polygon in self._polygons if self.kind == "polygon" else ():
            inside = shapely.intersects_xy(polygon, tracks[:, 0, 0], tracks[:, 0, 1])
            along[inside] = enters[inside]
        return along

    def _crossings(self, tracks: Array) -> tuple[np.typing.NDArray[np.int64], Array]:
        """For each time that a flat track crosses an edge in a direction that counts: the track, and the part of it."""
        edges = np.concatenate([np.stack([ring[:-1], ring[1:]], axis=1) for ring in self._flat_rings])
        tree = shapely.STRtree(np.asarray(shapely.linestrings(edges)))
        track, edge = _intersections(tree, np.asarray(shapely.linestrings(tracks)), _PAIRS_AT_ONCE // len(edges) + 1)

        direction = edges[edge, 1] - edges[edge, 0]
        leftwards = _cross(direction, tracks[track, 1] - tracks[track, 0])
        counts = {"left": leftwards > 0, "right": leftwards < 0, "both": leftwards != 0}[self.towards]
        return track[counts], _cross(direction, edges[edge, 0] - tracks[track, 0])[counts] / leftwards[counts]


def _intersections(edges: shapely.STRtree, tracks: Any, batch: int) -> np.typing.NDArray[np.int64]:
    """A row of tracks, and a row of the edges that they cross. A jagged shape is refused before it fills the memory."""
    found, count = [np.zeros((2, 0), dtype=np.int64)], 0
    for first in range(0, len(tracks), batch):
        found.append(edges.query(tracks[first : first + batch], predicate="intersects") + np.array([[first], [0]]))
        if (count := count + found[-1].shape[1]) > _MOST_CROSSINGS:
            refuse([Fault(("shape",), f"The flights cross its edges over {_MOST_CROSSINGS:,} times. Simplify it.")])
    return np.concatenate(found, axis=1)


def _cross(first: Array, second: Array) -> Array:
    return first[:, 0] * second[:, 1] - first[:, 1] * second[:, 0]


def miles_of(path: Sequence[Position]) -> float:
    """The length of a path, in nautical miles."""
    points = vectors(path)
    return float(angles(points[:-1], points[1:]).sum()) * EARTH_RADIUS_NM
