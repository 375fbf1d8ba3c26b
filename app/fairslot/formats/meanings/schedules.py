"""From a schedule's rows to those that meet a shape.

Each row's path is the great circle between its airports, or runs through its waypoints. Many rows share a path, so each
distinct one is tested once.
"""

from collections.abc import Sequence
from dataclasses import replace
from functools import cache
from typing import NamedTuple

from fairslot.core.errors import Fault, InvalidInputError, counted, listed
from fairslot.core.model import code
from fairslot.core.shapes.crossing import Meeting, Region
from fairslot.geography import airports
from fairslot.geography.paths import Filters, Path, check_detour, path_of, read_waypoints, region_of
from fairslot.schemas import Shape

from ..cells import values
from ..cells.values import is_blank
from ..containers.tables import Table
from ..rows import Row


class Crossing(NamedTuple):
    """The rows that meet the shape, and an account of the others."""

    indexes: list[int]
    meetings: list[Meeting]
    waypoints: list[Path | None]
    rows_with_unknown_airport: int
    unknown_airports: list[str]


def through_shape(table: Table, rows: list[Row], carriers: Sequence[str], shape: Shape) -> Crossing:
    """The rows whose paths meet the shape, and where they meet it."""
    region = region_of(shape)
    origins, destinations = (table.column(rows, field, values.airport) for field in ("origin", "destination"))
    waypoints = table.column(rows, "waypoints", lambda text: tuple(read_waypoints(text)))

    filters, find_path, airport = Filters(shape), cache(path_of), airports.find(shape.airport)
    paths: dict[int, Path] = {}
    unknown: list[set[str]] = []
    for index, route in enumerate(zip(origins, destinations, waypoints, strict=True)):
        if not filters.admit(*route[:2], carriers[index]):
            continue
        if path := find_path(*route):
            paths[index] = path
        elif airport and airports.find(route[1]) == airport and _has_an_arrival(table, rows[index]):
            paths[index] = ()  # Where it comes from makes no difference to when it lands.
        else:
            unknown.append({code(name or "(blank)") for name in route[:2] if not airports.find(name)})

    distinct = list(dict.fromkeys(filter(None, paths.values())))
    detours = {path: detail for path in distinct for detail in check_detour(path)}
    for index in (index for index, path in paths.items() if path in detours) if detours else ():
        table.add_fault(rows[index], "waypoints", detours[paths[index]])

    meetings = {path: meeting for path, meeting in zip(distinct, region.meetings(distinct), strict=True) if meeting}
    if not meetings:
        _check_not_swapped(region, shape, distinct)
    meetings[()] = Meeting(0, 0)
    kept = [index for index, path in paths.items() if path in meetings]

    names = sorted(set().union(*unknown))
    if unknown:
        table.sheet.warnings.append(
            f"Left out {counted(len(unknown), 'row')} with an airport that is not known: {listed(names)}."
        )
    return Crossing(kept, [meetings[paths[i]] for i in kept], [waypoints[i] for i in kept], len(unknown), names[:1000])


def _has_an_arrival(table: Table, row: Row) -> bool:
    return "arrival_time" in table.columns and not is_blank(row.get(table.columns["arrival_time"]))


def _check_not_swapped(region: Region, shape: Shape, paths: Sequence[Path]) -> None:
    """Refuse a shape that no flight meets, if some would with its longitudes and latitudes swapped."""
    is_by_airport = shape.airport or (shape.circle and isinstance(shape.circle.centre, str))
    if is_by_airport or any(abs(longitude) > 90 for ring in region.rings for longitude, _ in ring):
        return

    swapped = replace(
        region, rings=[[(second, first) for first, second in ring] for ring in region.rings], towards="both"
    )
    if (
        not any(swapped.faults())
        and any(swapped.meetings(paths))
        and not any(replace(region, towards="both").meetings(paths))
    ):
        detail = "No flight meets this shape, but some would with its numbers swapped. Longitude comes first."
        raise InvalidInputError([Fault(("shape",), detail)])
