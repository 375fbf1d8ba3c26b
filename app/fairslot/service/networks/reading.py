"""What any key can read of a network: its members, its table and its feed."""

from collections import Counter
from collections.abc import Iterable

import sqlalchemy as sa

from fairslot import schemas
from fairslot.core.model import code
from fairslot.formats.writers.csv_tables import network_to_csv
from fairslot.schemas import NetworkEvent, NetworkFlight
from fairslot.schemas.base import built, with_fields
from fairslot.schemas.networks import LegHistory
from fairslot.store import fcas, legs, networks
from fairslot.store.rows import Document

from ..kinds.fca import FCA
from ..records.events import require_known
from ..records.records import Record, summary_of
from ..request.access import Caller
from ..request.context import Context, Listing, listing
from ..request.errors import not_found
from ..views import carriers
from . import causes, table
from .feed import StoredEvent
from .reports import Reports

_FOR_EVERYONE = {"seal", "issue", "revision", "purge"}


def find(connection: sa.Connection, name: str) -> networks.NetworkRow:
    if row := networks.get(connection, code(name)):
        return row
    raise not_found("There is no network with this name.")


def page(context: Context, after: int, limit: int) -> Listing[schemas.NetworkSummary]:
    with context.database.read() as connection:
        rows = networks.page(connection, after, limit + 1)
    return listing(rows, limit, lambda row: schemas.NetworkSummary(name=row.name, sequence=row.sequence))


def read(context: Context, name: str) -> schemas.Network:
    with context.database.read() as connection:
        network = find(connection, name)
        members = [_member(context, connection, row) for row in fcas.members(connection, network.code, brief=True)]
    return schemas.Network(name=network.name, sequence=network.sequence, members=members)


def _member(context: Context, connection: sa.Connection, row: fcas.FcaRow) -> schemas.Member:
    fca = summary_of(row, schemas.FcaSummary)
    status = "draft" if not row.issued_allocation else "live" if context.service.clock() < fca.live_until else "ended"
    member = schemas.Member(
        id=fca.id, name=fca.name, status=status, precedence=row.rank or 0, start=fca.start, end=fca.end
    )
    if status == "live":
        schedule = Record(context.of(FCA), connection, row.id).schedule(with_rankings=False)
        member.pop_ups = Counter(sorted(code(schedule.fca.listed[flight].carrier) for flight in schedule.pop_ups))
    return member


def flights(
    context: Context, name: str, carrier: str | None, after: int, limit: int | None
) -> tuple[Listing[NetworkFlight], int]:
    """One page of the table, or with no `limit` all of it, and the last event that it includes."""
    with context.database.read() as connection:
        network, own = find(connection, name), None
        if carrier is not None:
            own = carriers.named(
                carrier, [carrier] if legs.has_carrier(connection, network.code, code(carrier)) else []
            )
        rows = legs.page(connection, network.code, own, after, limit and limit + 1)

    def read(row: Document) -> NetworkFlight:
        return _as_seen_by(context.caller, NetworkFlight.model_validate_json(row.document))

    return listing(rows, limit, read) if limit else Listing(list(map(read, rows)), None), network.sequence


def _as_seen_by(caller: Caller, row: NetworkFlight) -> NetworkFlight:
    is_shown = row.aircraft_ready_time is None or caller.acts_for(row.carrier)
    return row if is_shown else with_fields(row, aircraft_ready_time=None, aircraft_is_late=None)


def histories(context: Context, name: str, names: Iterable[str]) -> list[LegHistory]:
    """Those of these legs that the table has, each with its history."""
    with context.database.read() as connection:
        network, reports = find(connection, name), Reports(connection, code(name), context.service.clock())
        stored = legs.get(connection, network.code, names)
        reports.read(row.leg for row in stored)

    def read(stored: legs.LegRow) -> LegHistory:
        row = _as_seen_by(context.caller, NetworkFlight.model_validate_json(stored.document))
        if not context.caller.acts_for(row.carrier):
            return LegHistory(**dict(row), history=list(map(causes.for_rivals, table.history_of(stored))))
        report = reports.of(row.leg, [row.carrier])
        private = report.model_dump(include={"aircraft", "protect"}) if report else {}
        return LegHistory(**dict(row), **private, history=table.history_of(stored))

    return list(map(read, stored))


def leg(context: Context, name: str, leg_name: str) -> LegHistory:
    """A leg's row, with each time that it was given."""
    if found := histories(context, name, [code(leg_name)]):
        return found[0]
    raise not_found("No member of this network holds that leg. Take its name from the table.")


def flights_as_csv(context: Context, name: str, carrier: str | None) -> bytes:
    found, _ = flights(context, name, carrier, 0, None)
    return network_to_csv(sorted(found.items, key=lambda row: (row.departure_time, row.leg)))


def events(
    context: Context, name: str, carrier: str | None, after: int, limit: int
) -> tuple[Listing[NetworkEvent], int]:
    """Those of the next `limit` events that concern the carriers, and how far that has read."""
    with context.database.read() as connection:
        network = find(connection, name)
        require_known(after, network.sequence, "network's flights")
        rows = networks.event_page(connection, network.code, after, limit + 1)

    found = listing(rows, limit, lambda row: carriers.event_for(_event(context.caller, row), carrier))
    shown = [
        e for e in found.items if carrier is None or e.changes or e.flights or e.removed or e.type in _FOR_EVERYONE
    ]
    return Listing(shown, found.after), after + len(found.items)


def _event(caller: Caller, row: Document) -> NetworkEvent:
    fields = dict(StoredEvent.model_validate_json(row.document))
    own = [flight for flight in fields.pop("private") if caller.acts_for(flight.carrier)]
    return built(NetworkEvent, **fields | {"flights": [*(_as_seen_by(caller, f) for f in fields["flights"]), *own]})
