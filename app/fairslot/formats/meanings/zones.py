"""Which zone the times of a column are in.

A header that says UTC is believed, and so is one of air traffic control. Those of the US on-time reports are local to
each airport. Any other is asked about.
"""

import re
from collections.abc import Sequence
from datetime import UTC, datetime, tzinfo
from functools import cache
from zoneinfo import ZoneInfo

from fairslot.geography import airports

from ..containers.tables import Table, plain
from ..rows import Row, fail, shown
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
    return any(_OF_A_TIMETABLE.fullmatch(plain(title)) for title in table.titles)


def is_local_by_convention(table: Table, field: str) -> bool:
    return field in table.columns and is_timetable(table) and plain(table.name(field)) not in _OF_OPERATIONS


def says_local(header: str) -> bool:
    return bool(_SAYS_OWN_ZONE.search(header.casefold()) or _NAMES_A_ZONE.search(header.casefold()))


def says_utc(header: str) -> bool:
    return bool(_SAYS_UTC.search(header.casefold())) and not says_local(header)


def is_of_control(header: str) -> bool:
    """Whether a header is one of air traffic control's, which works in UTC."""
    return plain(header) in _OF_OPERATIONS or "entry" in meanings(header) or "filed" in header.casefold()


def is_in_doubt(table: Table, field: str) -> bool:
    """Whether nothing in its header shows a column's zone. One with no header goes by its field's name."""
    header = table.name(field) if table.header else field
    is_own = plain(header).startswith("crs") or _SAYS_OWN_ZONE.search(header.casefold())
    return not (is_own or says_utc(header) or is_of_control(header))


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
    return [given] * len(rows) if given else own


def _airports_zones(table: Table, rows: Sequence[Row], field: str) -> list[tzinfo | None]:
    zone_of = cache(lambda name: airport.zone if (airport := airports.find(name)) else None)
    return list(map(zone_of, table.cells(rows, "origin" if field == "departure_time" else "destination")))


def question(table: Table, rows: Sequence[Row], field: str) -> str:
    """What to ask when a column's zone cannot be told."""
    names = table.cells(rows, "origin" if field == "departure_time" else "destination")
    unknown = next((name for name in names if not airports.find(name)), None)
    doubt = f"The zone of {shown(table.name(field))} is not known"
    doubt += f", nor is the airport {shown(unknown)}." if unknown else "."
    offers = [] if unknown is not None else ["If each time is local to its airport, pass timezone=airport."]
    offers += [] if says_local(table.name(field)) else ["If the times are in UTC, pass timezone=UTC."]
    return " ".join([doubt, *offers, "For one zone, such as America/New_York, pass timezone=NAME."])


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
