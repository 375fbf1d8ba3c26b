"""A leg: what a flight is called in every FCA that holds it, whatever its id is in each.

As in the FAA's messages, that is a call sign, an origin and a scheduled departure.
"""

import re
from contextlib import suppress
from datetime import UTC, datetime
from typing import NamedTuple

from fairslot.core.model import code
from fairslot.schemas import Flight, ProgramFlight

from . import airports

_ICAO_LENGTH = 4
_REPEAT = re.compile(r"(?<=.)-([2-9]|[1-9]\d)$", re.ASCII)
_CALL_SIGN = re.compile(r"([A-Z]{3}|[A-Z][A-Z\d]|\d[A-Z])[ -]?0*(\d{1,5}[A-Z]{0,2})", re.ASCII)
_NAME = re.compile(r"(.{1,64})\.(\w{3,4})\.(2\d{7}T\d{4})", re.ASCII)


class Parts(NamedTuple):
    """What a leg's name is made of."""

    call_sign: str
    origin: str
    departure: datetime


def call_sign_of(flight_id: str) -> str:
    """The id without the `-2` that an upload gives to a repeat."""
    return _REPEAT.sub("", code(flight_id)).rstrip()


def named(call_sign: str, origin: str, departure: datetime) -> str:
    """A leg's name, as in `UA1668.SFO.20150102T1815`. An airport goes by its IATA code if it has one."""
    airport = airports.find(origin) if len(origin) == _ICAO_LENGTH else None
    return f"{call_sign_of(call_sign)}.{airport.code if airport else code(origin)}.{departure:%Y%m%dT%H%M}"


def airline_and_number(call_sign: str) -> tuple[str, str]:
    """A call sign's two parts, as in `UAL` and `1207`. One that has no such form is all number."""
    match = _CALL_SIGN.fullmatch(call_sign_of(call_sign))
    return (match[1], match[2]) if match else ("", call_sign_of(call_sign))


def parts_of(leg: str) -> Parts | None:
    """The parts of a name that has the usual form."""
    if match := _NAME.fullmatch(leg):
        with suppress(ValueError):
            return Parts(match[1], match[2], datetime.fromisoformat(match[3]).replace(tzinfo=UTC))
    return None


def leg_of(flight: Flight | ProgramFlight) -> str | None:
    """The leg that a flight states, or else the one that follows from it, if any does."""
    if flight.leg:
        return code(flight.leg)
    if isinstance(flight, Flight) and flight.departure_estimated:
        return None
    return named(flight.id, flight.origin, flight.departure_time) if flight.origin and flight.departure_time else None
