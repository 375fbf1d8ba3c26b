"""Great circles, and a map on which they are straight. Points are unit vectors, and angles are radians.

As vectors, a meridian or a pole needs no care.
"""

from collections.abc import Sequence
from itertools import pairwise
from math import ceil
from typing import NamedTuple

import numpy as np

Array = np.typing.NDArray[np.float64]
Position = tuple[float, float]
"""Longitude and latitude in degrees, in GeoJSON's order."""
EARTH_RADIUS_NM = 3440.065
_STEP_DEGREES = 0.2
_MOST_ADDED_POINTS = 5000


def vectors(positions: Sequence[Position] | Array) -> Array:
    """Positions as unit vectors from the Earth's centre."""
    longitude, latitude = np.radians(np.asarray(positions, dtype=np.float64).reshape(-1, 2)).T
    across = np.cos(latitude)
    return np.stack([across * np.cos(longitude), across * np.sin(longitude), np.sin(latitude)], axis=1)


def angles(first: Array, second: Array) -> Array:
    """The angle between each pair of points, which is their distance along a great circle."""
    return np.asarray(np.arctan2(np.linalg.norm(np.cross(first, second), axis=-1), (first * second).sum(-1)))


def with_straight_edges(rings: Sequence[Sequence[Position]]) -> list[list[Position]]:
    """The rings with so many more points that their great circles follow lines straight in longitude and latitude.

    An edge takes the short way round, so a ring may span the 180th meridian. One that meets a pole is left as it is.
    """
    edges = [[(start, end, (end[0] - start[0] + 180) % 360 - 180) for start, end in pairwise(ring)] for ring in rings]
    step = max(_STEP_DEGREES, sum(abs(east) for ring in edges for _, _, east in ring) / _MOST_ADDED_POINTS)

    def points(start: Position, end: Position, east: float) -> list[Position]:
        meets_a_pole = abs(east) == 180 or 90 in (abs(start[1]), abs(end[1]))
        count = 1 if meets_a_pole else max(ceil(abs(east) / step), 1)
        return [(start[0] + east * n / count, start[1] + (end[1] - start[1]) * n / count) for n in range(count)]

    return [[*(point for edge in ring for point in points(*edge)), ring[0][0]] for ring in edges]


class Legs(NamedTuple):
    """The great-circle legs of many paths, in order."""

    path: np.typing.NDArray[np.int64]
    start: Array
    heading: Array
    """The point a quarter of the way around the Earth from the start, along the leg."""
    length: Array

    @classmethod
    def of(cls, paths: Sequence[Sequence[Position]]) -> "Legs":
        points = vectors([position for path in paths for position in path])
        owner = np.repeat(np.arange(len(paths)), [len(path) for path in paths])
        starts = np.flatnonzero(owner[:-1] == owner[1:])
        start, end = points[starts], points[starts + 1]

        heading = end - start * (start * end).sum(1, keepdims=True)
        heading /= np.linalg.norm(heading, axis=1, keepdims=True).clip(min=1e-300)
        return cls(owner[starts], start, heading, angles(start, end))

    def at(self, along: Array) -> Array:
        return np.asarray(self.start * np.cos(along)[:, None] + self.heading * np.sin(along)[:, None])

    def only(self, chosen: np.typing.NDArray[np.int64]) -> "Legs":
        return Legs(self.path[chosen], self.start[chosen], self.heading[chosen], self.length[chosen])


class Cap(NamedTuple):
    """A circle on the Earth, smaller than a hemisphere."""

    centre: Array
    radius: float

    @classmethod
    def around(cls, points: Array) -> "Cap":
        middle = points.min(0) + points.max(0)
        centre = middle / size if (size := np.linalg.norm(middle)) > 1e-9 else points[0]
        return cls(centre, float(angles(points, centre).max()))

    def clip(self, legs: Legs) -> tuple[np.typing.NDArray[np.int64], Array, Array]:
        """The legs that pass through, and how far along each goes in and comes out."""
        at_start, ahead = legs.start @ self.centre, legs.heading @ self.centre
        closeness, nearest = np.hypot(at_start, ahead), np.arctan2(ahead, at_start)
        nearest[nearest < -np.pi / 2] += 2 * np.pi

        reach = np.arccos((np.cos(self.radius) / closeness.clip(min=1e-12)).clip(max=1))
        enters, leaves = (nearest - reach).clip(min=0), np.minimum(nearest + reach, legs.length)
        through = np.flatnonzero((closeness >= np.cos(self.radius)) & (enters <= leaves))
        return through, enters[through], leaves[through]

    def flatten(self, points: Array) -> Array:
        """The gnomonic projection about the centre, with x east and y north. For points of the cap alone."""
        east = np.cross([0, 0, 1], self.centre)
        east = east / size if (size := np.linalg.norm(east)) > 1e-9 else np.array([0.0, 1, 0])
        north = np.cross(self.centre, east)
        return np.asarray(np.stack([points @ east, points @ north], axis=-1) / (points @ self.centre)[..., None])
