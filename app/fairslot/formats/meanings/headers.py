"""All that Fairslot knows about the headers of flight lists.

`HEADERS` lists the usual ones, which are recognised unasked. Any other header is judged by its words, as `WORDS` gives
them. That decides what a refusal advises, and which columns tell that a row is not a flight.
"""

import re
from collections.abc import Sequence
from itertools import pairwise

from ..containers.finding import Headers
from ..containers.tables import Table

DEPARTURE = "departure_time"
_ENTRY = ("entrytime", "ientry", "entry")
_SCHEDULED_ARRIVAL = "scheduledarrival scheduledarrivaltime schedarrtime crsarrtime sta"
HEADERS: Headers = {
    "id": ("id acid arcid callsign flightid aircraftid", "flight"),
    "flight_number": ("flightnumber flightnum flightno fltno flnum opcarrierflnum flightnumberreportingairline",),
    "major": ("major",),
    "carrier": (
        *("carrier airline", "uniquecarrier opuniquecarrier reportingairline", "opcarrier", "operator"),
        "carriercode airlinecode",
    ),
    "entry_time": (*_ENTRY, _SCHEDULED_ARRIVAL, "eta", "arrivaltime"),
    "departure_time": (
        *("scheduleddeparture scheduleddeparturetime scheddeptime crsdeptime", "departuretime"),
        *("igtd", "std", "etd", "eobt"),
    ),
    "block_minutes": ("blockminutes crselapsedtime scheduledelapsedtime", "scheduledtime"),
    "date": ("flightdate fldate dof", "date fecha datum"),
    "year": ("year",),
    "month": ("month",),
    "day": ("dayofmonth", "day"),
    "origin": ("origin adep orig", "dep", "originairport departureairport"),
    "destination": ("destination ades dest", "arr", "destinationairport arrivalairport"),
    "seats": ("seats",),
    "max_delay_minutes": ("maxdelayminutes maxdelay",),
    "exempt": ("exempt ctlexmpt",),
    "code_share": (),
    "leg": (),
    "first_day": (),
    "last_day": (),
    "weekdays": (),
}
SCHEDULE_HEADERS: Headers = {
    **HEADERS,
    "entry_time": _ENTRY,
    "arrival_time": (_SCHEDULED_ARRIVAL, "arrivaltime", "eta"),
    "waypoints": ("waypoints",),
}

WORDS = {
    "entry": "entry* enter* eto fca",
    "arrival": "arr* *arrival* landing landed inblock onblock eta sta ata sibt eibt aibt eldt aldt lastseen "
    "scheduledon scheduledin ankunft llegada* chegada*",
    "departure": "dep* *departure* offblock takeoff etd std atd sobt eobt aobt igtd firstseen "
    "scheduledout scheduledoff abflug salida* partida*",
    "scheduled": "sched* filed plan* crs* sta std sibt sobt igtd previst* programad* geplant*",
    "estimated": "est estim* expect* revised predict* eta etd eto eibt eldt eobt",
    "actual": "act actual* real ata atd aibt aobt aldt firstseen lastseen",
    "time": "*time* hora heure zeit",
    "stamp": "timestamp",
    "date": "date* *datetime* fecha datum",
    "call_sign": "callsign* acid arcid ident",
    "flight": "flight* flt* vol voo vuelo flug*",
    "identifier": "id number num no nr name",
    "carrier": "carrier* airline* operator* empresa* compania* prefix*",
    "icao": "icao",
    "iata": "iata",
    "origin": "origin* orig adep from origem origen",
    "destination": "dest* ades to",
    "airport": "*airport* aerodrom* aeroport*",
    "code_share": "codeshare codeshared iscodeshare",
    "main_flight": "mainflight operatingflight masterflight",
    "cancelled": "cancel*",
    "status": "*status* state remark* situacao",
    "equipment": "ac aircraft equip* type* actype",
    "registration": "reg registration tail* icao24",
    "given": "ctot edct ctd",
    "direction": "direction",
    "block": "block blocktime blockmin* elapsed duration flighttime",
    "until": "disc* until to end last thru through expir*",
    "weekday": "weekday* dayofweek ofweek dow days freq* dias jours giorni tage",
    "other": "type* model reg registration tail* icao24 fir uir sector airspace logon exit delay* elapsed "
    "ete duration taxi* update* created book* built terminal city country zone timezone "
    "sequence level fl baggage belt",
}
"""The words that give each meaning. A `*` stands for any letters. `other` rules a column out as a flight's field."""

_PATTERNS = {name: re.compile("|".join(words.replace("*", r"\w*").split())) for name, words in WORDS.items()}
_WORD = re.compile(r"[A-Z]+(?![a-z])\d*|[A-Z]?[a-z]+\d*")
_CERTAINTY = ("scheduled", "estimated", "", "actual")


def meanings(header: str) -> set[str]:
    """What a header's words mean. Two neighbours also count as one word, as in `off block`."""
    words = [word.lower() for word in _WORD.findall(header[:100])]
    joined = set(map("".join, pairwise(words)))
    return {
        name
        for name, pattern in _PATTERNS.items()
        if any(map(pattern.fullmatch, words)) or not joined.isdisjoint(WORDS[name].replace("*", "").split())
    }


def candidates(field: str, headers: Sequence[str]) -> list[int]:
    """The columns whose headers could mean this field, best first."""
    ranks = {column: _rank(field, meanings(header)) for column, header in enumerate(headers[:500])}
    return [column for _, column in sorted((rank, column) for column, rank in ranks.items() if rank is not None)]


def names_column(table: Table) -> int | None:
    """The column that names the flights."""
    return table.columns.get("id", table.columns.get("flight_number"))


def columns_that_mean(table: Table, meaning: str) -> list[int]:
    return [column for column, title in enumerate(table.titles) if meaning in meanings(title)]


def certainty_of(header: str) -> set[str]:
    """Whether a header says scheduled, estimated or actual."""
    return meanings(header).intersection(_CERTAINTY)


def twins(table: Table, field: str, *, other_end: bool = False) -> list[int]:
    """The unused columns that could hold the same time as a field's, or its flight's departure, and are as certain."""
    certainty = certainty_of(table.name(field))
    likely = candidates("departure_time" if other_end else field, table.titles)
    unused = (column for column in likely if column not in table.columns.values())
    return [column for column in unused if certainty_of(table.title(column)) == certainty]


def _rank(field: str, said: set[str]) -> tuple[int, ...] | None:
    """The lower the better, or None if the header cannot mean the field."""
    if not said.isdisjoint({"other", "code_share", "main_flight", "cancelled", "status", "direction"}):
        return None
    if field.endswith("_time"):
        return _rank_as_time(field, said)

    code = ("icao" not in said, "iata" not in said)
    if not said.isdisjoint({"time", "date"}):
        return None
    if field in ("origin", "destination"):
        end = "departure" if field == "origin" else "arrival"
        is_airport = end in said and not said.isdisjoint({"airport", "icao", "iata"})
        return code if field in said or is_airport else None
    if not said.isdisjoint({"origin", "destination", "airport", "arrival", "departure"}):
        return None
    if field == "carrier":
        return code if "carrier" in said else None
    is_name = not said.isdisjoint({"call_sign", "flight", "identifier"}) and "carrier" not in said
    return ("call_sign" not in said, "flight" not in said, *code) if is_name else None


def _rank_as_time(field: str, said: set[str]) -> tuple[int, ...] | None:
    """Scheduled beats estimated, which beats actual. A board's time names no end of the flight."""
    certainty = next((number for number, name in enumerate(_CERTAINTY) if name in said), _CERTAINTY.index(""))
    if not said.isdisjoint({"airport", "icao", "iata"}):
        return None
    if field == "departure_time":
        return (certainty, "date" not in said) if "departure" in said else None
    is_just_a_time = "time" in said and said <= {"time", "date"}
    is_of_a_board = is_just_a_time or (bool(_CERTAINTY[certainty]) and ("time" in said or len(said) == 1))
    if "departure" in said or not (is_of_a_board or said & {"entry", "arrival"}):
        return None
    return (
        "entry" not in said,
        _CERTAINTY[certainty] != "scheduled",
        "arrival" not in said,
        certainty,
        "date" not in said,
    )
