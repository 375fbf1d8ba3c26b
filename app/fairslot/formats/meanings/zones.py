"""Which zone the times of a column are in.

A header that says UTC is believed. One that names any other zone is asked about. A timetable's times are local to each
airport. Any others are in UTC, unless the caller names a zone.
"""

import re
from collections.abc import Sequence
from datetime import UTC, datetime, tzinfo
from functools import cache
from zoneinfo import ZoneInfo

from ..containers.tables import Table, plain
from ..rows import Row, fail, shown
from . import airports
from .headers import meanings

AIRPORT = "airport"
_SAYS_OWN_ZONE = re.compile(r"local|[\W_](l|lt|lcl|loc)([\W_]|$)")
_NAMES_A_ZONE = re.compile(
    r"(utc|gmt) ?[+-]|(africa|america|asia|atlantic|australia|europe)/|eastern|central|mountain|pacific"
    r"|[\W_]([ecmp][sd]?t|(a|ak|h|ac|ae|aw|nz)[sd]t|[cewm]es?t|[bgijk]st|hkt|sgt|msk)([\W_]|$)"
)
_SAYS_UTC = re.compile(r"[\W_](utc|gmt|z|zulu)([\W_]|$)")
_OF_A_TIMETABLE = re.compile(r"crs(dep|arr)time|sched(uled)?(dep|arr)(arture|ival)?(time)?")
_OF_OPERATIONS = {"entrytime", "ientry", "entry", "eta", "etd", "igtd", "eobt"}
_STANDARD_ALL_YEAR = {"EST": "America/New_York", "MST": "America/Denver"}


def is_timetable(table: Table) -> bool:
    """Whether the headers are a timetable's.

    Timetables and on-time reports give hhmm, each time local to its own airport, and the date of departure.
    """
    names = set(map(plain, table.titles))
    is_an_airlines_own = "carrier_for_all" in table.added.values() and {"departuretime", "arrivaltime"} <= names
    return is_an_airlines_own or any(map(_OF_A_TIMETABLE.fullmatch, names))


def is_local_by_convention(table: Table, field: str) -> bool:
    return field in table.columns and is_timetable(table) and plain(table.name(field)) not in _OF_OPERATIONS


def says_local(header: str) -> bool:
    return bool(_SAYS_OWN_ZONE.search(header.casefold()) or _NAMES_A_ZONE.search(header.casefold()))


def says_utc(header: str) -> bool:
    return bool(_SAYS_UTC.search(header.casefold())) and not says_local(header)


def is_of_control(header: str) -> bool:
    """Whether a header is one of air traffic control's, which works in UTC."""
    return plain(header) in _OF_OPERATIONS or "entry" in meanings(header) or "filed" in header.casefold()


def warn_if_assumed(table: Table, field: str, zone: str, *, are_bare: bool) -> None:
    """Warn of a zone that nothing shows. Times with dates get the benefit of the doubt under a header of control."""
    header = table.name(field)
    if zone == "UTC" and (are_bare or not is_of_control(header)) and not says_utc(header):
        table.sheet.warnings.append(
            f"{'' if table.header else 'Column '}{header} names no zone, and was read as UTC. Such times are often "
            "local: if so, pass their zone, as in timezone=America/New_York."
        )
    elif zone not in ("UTC", "as written") and is_local_by_convention(table, field) and not says_local(header):
        table.sheet.warnings.append(
            "As in a timetable, each time was read as local to its airport. If they are not, pass timezone=UTC."
        )


def named_zone(name: str | None) -> tzinfo | None:
    if name is None or name.strip().lower() == AIRPORT:
        return None
    try:
        return UTC if name.strip().upper() in ("UTC", "Z") else ZoneInfo(name.strip())
    except (LookupError, ValueError, OSError):
        fail(
            f"There is no time zone {shown(name)}. Use a name such as America/New_York, or airport.",
            parameter="timezone",
        )


def zones_of(table: Table, rows: Sequence[Row], field: str, asked: str | None) -> list[tzinfo | None]:
    """The zone of each row's time, or None where it cannot be told. A header that says UTC is believed."""
    header, given = table.name(field).casefold(), named_zone(asked)
    names_a_zone, is_conventional = _NAMES_A_ZONE.search(header), is_local_by_convention(table, field)
    is_own = is_conventional or _SAYS_OWN_ZONE.search(header)

    if says_utc(header):
        return [UTC] * len(rows)
    if names_a_zone:  # An abbreviation such as CST can mean several, so the caller must say which.
        return [given] * len(rows)
    is_by_airport = is_own or (asked and not given)
    if given is UTC or not is_by_airport:
        return [given or UTC] * len(rows)

    own = _airports_zones(table, rows, field)
    if field == "departure_time":
        # The zone that was named is the destination's, and a timetable's origins lie elsewhere.
        return [zone or (None if is_conventional else given) for zone in own]
    if given:
        _warn_of_other_zones(table, field, own, given)
        return [given] * len(rows)
    return own


def _airports_zones(table: Table, rows: Sequence[Row], field: str) -> list[tzinfo | None]:
    zone_of = cache(lambda name: airport.zone if (airport := airports.find(name)) else None)
    return list(map(zone_of, table.cells(rows, "origin" if field == "departure_time" else "destination")))


def _warn_of_other_zones(table: Table, field: str, own: Sequence[tzinfo | None], given: tzinfo) -> None:
    winter = datetime(2026, 1, 15)
    if other := next(
        (zone for zone in dict.fromkeys(own) if zone and zone.utcoffset(winter) != given.utcoffset(winter)), None
    ):
        table.sheet.warnings.append(
            f"{table.name(field)} was read in {given}, but some destinations are in {other}. "
            "If each time is local to its airport, pass timezone=airport."
        )


def question(table: Table, rows: Sequence[Row], field: str) -> str:
    """What to ask when a column's zone cannot be told."""
    problem = f"{shown(table.name(field))} holds local times"
    if not _NAMES_A_ZONE.search(table.name(field).casefold()):
        names = table.cells(rows, "origin" if field == "departure_time" else "destination")
        unknown = next((name for name in names if name and not airports.find(name)), None)
        problem += f", and the airport {shown(unknown)} is not known" if unknown else ""
    return f"{problem}. Pass their zone, as in timezone=America/New_York."


def check_abbreviation(asked: str | None, moments: Sequence[datetime | None]) -> None:
    """Refuse EST or MST for summer dates.

    EST is a zone too, but one with no summer time, which few who write it mean.
    """
    if (meant := _STANDARD_ALL_YEAR.get((asked or "").strip())) and any(
        m.astimezone(ZoneInfo(meant)).dst() for m in set(moments) if m
    ):
        fail(
            f"{asked} has no summer time, but these dates do. Pass a full name, such as timezone={meant}.",
            parameter="timezone",
        )
