"""A network's table: one row and one departure time for each leg.

It is stored, and changes only with an event of the feed that carries the new rows. So a reader who follows the feed
has the same table, whatever the time.
"""

from collections.abc import Callable, Iterable, Sequence
from datetime import datetime, timedelta

import sqlalchemy as sa
from pydantic import TypeAdapter

from fairslot.core.model import code
from fairslot.geography.legs import call_sign_of
from fairslot.schemas import NetworkFlight, Visit
from fairslot.schemas.networks import GivenTime
from fairslot.store import legs

from .members import Member
from .reports import Reports

_KEPT = timedelta(days=3)
"""After its scheduled departure, a leg can be a day late, a day in the air and a day in a queue."""
_MOST_TIMES = 100
_HISTORY = TypeAdapter(list[GivenTime])

Why = Callable[[NetworkFlight | None, NetworkFlight], GivenTime]
"""The entry of a history, from a leg's old row and its new one."""


def _voices(members: Sequence[Member], leg: str) -> list[Member]:
    """The members whose word on a leg counts. One that has ended hears no more news, so any live one speaks for it."""
    holders = [member for member in members if member.holds(leg)]
    return [member for member in holders if member.is_live] or holders


def time_of(members: Sequence[Member], leg: str) -> tuple[datetime | None, str | None]:
    """When a leg is to leave or was told to, and the id of the FCA that says so."""
    for member in _voices(members, leg):
        name = member.listing.ids[leg]
        if member.schedule.departure_of(name):
            guest = member.schedule.guests.get(name)
            return member.schedule.told_to_leave(name), guest.controlled_by if guest else member.id
    return None, None


def rows_of(members: Sequence[Member], names: Iterable[str], reports: Reports) -> dict[str, NetworkFlight]:
    """The rows of those of these legs that any member holds."""
    held = {leg: voices[0] for leg in names if (voices := _voices(members, leg))}
    reports.read(held)
    return {leg: _row(members, first, leg, reports) for leg, first in held.items()}


def _row(members: Sequence[Member], first: Member, leg: str, reports: Reports) -> NetworkFlight:
    schedule, flight = first.schedule, first.flight(leg)
    assert flight and flight.departure_time
    departure, controller = time_of(members, leg)
    report, ready = reports.of(leg, [code(flight.carrier)]), schedule.earliest.get(flight.id)
    left, aircraft_entry = schedule.departed.get(flight.id), schedule.aircraft_ready.get(flight.id)
    aircraft = aircraft_entry and aircraft_entry - flight.time_to_entry
    return NetworkFlight(
        leg=leg,
        call_sign=call_sign_of(flight.id),
        carrier=code(flight.carrier),
        origin=flight.origin,
        destination=(report and report.destination) or flight.destination,
        departure_time=flight.departure_time,
        status="assigned" if controller else schedule.status(flight),
        controlled_departure_time=departure,
        controlled_by=controller,
        earliest_departure_time=ready and ready - flight.time_to_entry,
        actual_departure_time=left.time if left else None,
        aircraft_ready_time=aircraft,
        aircraft_is_late=bool(aircraft and departure and departure < aircraft and not left) or None,
        fcas=[_visit(member, leg) for member in members if member.holds(leg)],
    )


def _visit(member: Member, leg: str) -> Visit:
    schedule, name = member.schedule, member.listing.ids[leg]
    number = schedule.slot_of.get(name)
    return Visit(
        fca=member.id,
        flight=name,
        status=schedule.status(schedule.fca.listed[name]),
        slot_name=None if number is None else schedule.name_of(number),
        slot_time=schedule.time_of(name),
    )


def store(
    connection: sa.Connection,
    network: str,
    rows: Iterable[NetworkFlight],
    removed: Iterable[str],
    why: Why | None = None,
) -> None:
    """Put these rows in place of the old. With `why`, each new time joins its leg's history."""
    fresh = {row.leg: row for row in rows}
    old = {row.leg: row for row in legs.get(connection, network, fresh)}
    legs.put(connection, network, [_stored(row, old.get(leg), why) for leg, row in fresh.items()])
    legs.delete(connection, network, removed)


def _stored(row: NetworkFlight, old: legs.LegRow | None, why: Why | None) -> legs.LegRow:
    history, moved_up_at = (old.history, old.moved_up_at) if old else ("[]", None)
    was = NetworkFlight.model_validate_json(old.document) if old else None
    had, has = was.controlled_departure_time if was else None, row.controlled_departure_time
    if why and had != has:
        times = [*_HISTORY.validate_json(history), given := why(was, row)]
        history = _HISTORY.dump_json([times[0], *times[1:][1 - _MOST_TIMES :]]).decode()
        moved_up_at = int(given.time.timestamp()) if had and has and has < had else moved_up_at
    departure = int(row.departure_time.timestamp())
    return legs.LegRow(row.leg, row.carrier, departure, row.model_dump_json(), history, moved_up_at)


def history_of(row: legs.LegRow) -> list[GivenTime]:
    return _HISTORY.validate_json(row.history)


def long_gone(connection: sa.Connection, network: str, now: datetime) -> Sequence[str]:
    """The legs that no FCA can still hold."""
    return legs.due_before(connection, network, int((now - _KEPT).timestamp()))


def without(
    connection: sa.Connection, network: str, fca_id: str, names: Iterable[str]
) -> tuple[list[NetworkFlight], list[str]]:
    """These legs' rows after an FCA's purge, and those of the legs that no other holds."""
    rows = [NetworkFlight.model_validate_json(row.document) for row in legs.get(connection, network, names)]
    for row in rows:
        row.fcas = [visit for visit in row.fcas if visit.fca != fca_id]
    return [row for row in rows if row.fcas], [row.leg for row in rows if not row.fcas]
