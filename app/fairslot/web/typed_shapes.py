"""A shape as a manager types or pastes it: an airport, a circle, a row of points, or JSON."""

import json
import re
from collections.abc import Sequence
from math import cos, radians
from typing import Any

from fairslot.core.errors import Fault, InvalidInputError
from fairslot.schemas import Shape
from fairslot.service.stateless.files import read_shape
from fairslot.settings import Settings

_HEADINGS = {"north": (0, 1), "east": (1, 0), "south": (0, -1), "west": (-1, 0)}
_BOUND = re.compile(rf"\b({'|'.join(_HEADINGS)})bound\b", re.IGNORECASE)


def shape_of(text: str, settings: Settings) -> Shape | None:
    if not text:
        return None
    return read_shape((text if text.startswith("{") else json.dumps(_document(text))).encode(), settings)


def _document(text: str) -> dict[str, Any]:
    from fairslot.geography.paths import read_waypoints  # It loads NumPy and Shapely.

    if short := re.fullmatch(r"(\w{3,4})(?:\s+(\d{1,5}))?", text, re.ASCII):
        return {"circle": {"centre": short[1], "radius_nm": int(short[2])}} if short[2] else {"airport": short[1]}
    try:
        points, bound = read_waypoints(_BOUND.sub("", text).strip()), _BOUND.search(text)
        is_closed = len(points) > 3 and points[0] == points[-1]
        if len(points) < 2 or (is_closed and bound):
            raise ValueError("Give two points or more. A direction is for a line, not a polygon.")
        if is_closed:
            return {"type": "Polygon", "coordinates": [points]}
        return {"type": "LineString", "coordinates": points, "towards": _side(points, bound[1]) if bound else "both"}
    except ValueError as error:
        raise InvalidInputError([Fault(("shape",), str(error))]) from None


def _side(points: Sequence[tuple[float, float]], heading: str) -> str:
    """The side of a line, facing along it, that a flight on this heading crosses to."""
    (start_east, start_north), (end_east, end_north) = points[0], points[-1]
    east = ((end_east - start_east + 180) % 360 - 180) * cos(radians(start_north))
    north, (heading_east, heading_north) = end_north - start_north, _HEADINGS[heading.lower()]
    rightwards = heading_east * north - heading_north * east
    if abs(rightwards) <= 0.25 * (east**2 + north**2) ** 0.5:
        raise ValueError(f"{heading.capitalize()}bound flights fly along this line, not across it.")
    return "right" if rightwards > 0 else "left"
