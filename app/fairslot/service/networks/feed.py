"""A network's feed: all its members' events, numbered with no gaps in the order of their commits.

The network's lock is held until each commit, so a reader never sees an event before its elders.
"""

from collections.abc import Sequence
from typing import NamedTuple

import sqlalchemy as sa

from fairslot.core.drawing.lottery import commitment
from fairslot.schemas import Event, NetworkEvent, NetworkFlight
from fairslot.schemas.base import built, omitted_if_empty, with_fields
from fairslot.store import networks

from ..kinds.fca import FCA
from ..kinds.kind import Kind
from ..records.records import Record
from ..request.context import Context
from . import table
from .members import stored_listing

_OF_FLIGHTS = {"changes": [], "open_slots": [], "flights": [], "summary": "This FCA has been purged since."}
"""What a purge puts in its FCA's events."""


class Post(NamedTuple):
    """A member's event, with what it does to the table."""

    fca_id: str
    event: Event
    flights: Sequence[NetworkFlight] = ()
    removed: Sequence[str] = ()
    private: Sequence[NetworkFlight] = ()
    """Rows in which only their aircraft's times are new."""


class StoredEvent(NetworkEvent):
    """An event with rows that only their own carriers get. That they changed with it would betray a rotation."""

    private: list[NetworkFlight] = omitted_if_empty([])


def publish(connection: sa.Connection, network: str, posts: Sequence[Post], why: table.Why | None = None) -> None:
    """Add events to the feed, and bring the table up to date with them."""
    rows = []
    for sequence, (fca_id, event, flights, removed, private) in enumerate(
        posts, networks.last_event(connection, network) + 1
    ):
        own_number = None if event.type == "purge" else event.sequence
        more = {"sequence": sequence, "fca": fca_id, "fca_sequence": own_number, "flights": list(flights)}
        whole = built(StoredEvent, **dict(event, **more, removed=list(removed), private=list(private)))
        stub = with_fields(whole, **_OF_FLIGHTS, private=[])
        rows.append(networks.FeedRow(sequence, fca_id, whole.model_dump_json(), stub.model_dump_json()))

    networks.add_events(connection, network, rows)
    fresh = {row.leg: row for post in posts for row in (*post.flights, *post.private)}
    table.store(connection, network, fresh.values(), {leg for post in posts for leg in post.removed}, why)


def note_seal(record: Record[Kind], event: Event) -> None:
    if record.row.network:
        publish(record.connection, record.row.network, [Post(record.id, event)])


def note_purge(context: Context, record: Record[Kind]) -> None:
    """Take a member's flights out of the feed and the table. Its events keep their numbers.

    The purge's own event has the row of each leg that it listed, so a reader who comes late still ends up right.
    """
    connection, network = record.connection, record.row.network
    if not (network and record.row.sequence):
        return
    listing = stored_listing(Record(context.of(FCA), connection, record.id))
    event = Event(
        sequence=0,
        type="purge",
        author=context.caller.id,
        created_at=context.service.clock(),
        as_of=None,
        summary=f"Purged {listing.header.name}.",
        changes=[],
        open_slots=[],
        revision_commitment=commitment(record.row.revision_seed),
    )
    networks.stub_events(connection, record.id)
    publish(connection, network, [Post(record.id, event, *table.without(connection, network, record.id, listing.ids))])
