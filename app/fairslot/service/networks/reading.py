"""What any key can read of a network: its members, its table and its feed."""

from collections import Counter

import sqlalchemy as sa

from fairslot import schemas
from fairslot.core.model import code
from fairslot.formats.writers.csv_tables import network_to_csv
from fairslot.schemas import NetworkEvent, NetworkFlight
from fairslot.store import fcas, legs, networks
from fairslot.store.rows import Document

from ..kinds.fca import FCA
from ..live.events import require_known
from ..request.context import Context, Listing, listing
from ..request.errors import not_found
from ..request.records import Record, summary_of
from ..views import carriers

_FOR_EVERYONE = {"seal", "issue", "revision", "purge"}


def _find(connection: sa.Connection, name: str) -> networks.NetworkRow:
    if row := networks.get(connection, code(name)):
        return row
    raise not_found("There is no network with this name.")


def page(context: Context, after: int, limit: int) -> Listing[schemas.NetworkSummary]:
    with context.database.read() as connection:
        rows = networks.page(connection, after, limit + 1)
    return listing(rows, limit, lambda row: schemas.NetworkSummary(name=row.name, sequence=row.sequence))


def read(context: Context, name: str) -> schemas.Network:
    with context.database.read() as connection:
        network = _find(connection, name)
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
        network, own = _find(connection, name), None
        if carrier is not None:
            own = carriers.named(
                carrier, [carrier] if legs.has_carrier(connection, network.code, code(carrier)) else []
            )
        rows = legs.page(connection, network.code, own, after, limit and limit + 1)

    def read(row: Document) -> NetworkFlight:
        return NetworkFlight.model_validate_json(row.document)

    return listing(rows, limit, read) if limit else Listing(list(map(read, rows)), None), network.sequence


def flights_as_csv(context: Context, name: str, carrier: str | None) -> bytes:
    found, _ = flights(context, name, carrier, 0, None)
    return network_to_csv(sorted(found.items, key=lambda row: (row.departure_time, row.leg)))


def events(
    context: Context, name: str, carrier: str | None, after: int, limit: int
) -> tuple[Listing[NetworkEvent], int]:
    """Those of the next `limit` events that concern the carriers, and how far that has read."""
    with context.database.read() as connection:
        network = _find(connection, name)
        require_known(after, network.sequence, "network's flights")
        rows = networks.event_page(connection, network.code, after, limit + 1)

    found = listing(
        rows, limit, lambda row: carriers.event_for(NetworkEvent.model_validate_json(row.document), carrier)
    )
    shown = [
        e for e in found.items if carrier is None or e.changes or e.flights or e.removed or e.type in _FOR_EVERYONE
    ]
    return Listing(shown, found.after), after + len(found.items)
