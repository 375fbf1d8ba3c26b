"""A network's issued FCAs inside one transaction, and the legs that each of them lists."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from typing import NamedTuple

import sqlalchemy as sa

from fairslot import core, schemas
from fairslot.core.live import LiveFca
from fairslot.core.network import News
from fairslot.formats.meanings.geography import airport_of
from fairslot.formats.meanings.legs import leg_of, named
from fairslot.store import fcas

from ..kinds.fca import FCA, FcaKind
from ..live.entry import Entry
from ..request.context import Context
from ..request.records import Record

REMEMBERED = timedelta(days=1)
"""How long after its end a member still counts. A flight that it timed can be on its way to another for that long."""


class Listing(NamedTuple):
    """The legs of one FCA's flight list. A flight with no departure time has no part in a network."""

    header: schemas.Fca
    """The FCA without its flights."""
    airport: str | None
    ids: Mapping[str, str]
    """By leg."""
    legs: Mapping[str, str]
    """By id."""
    aliases: Mapping[str, str]
    """The legs that flights state, by the names that would follow from those flights."""


def listing_of(fca: schemas.Fca) -> Listing:
    legs = {flight.id: leg for flight in fca.flights if flight.departure_time and (leg := leg_of(flight))}
    aliases = {
        named(flight.id, flight.origin, flight.departure_time): legs[flight.id]
        for flight in fca.flights
        if flight.leg and flight.origin and flight.departure_time
    }
    ids = {leg: flight_id for flight_id, leg in legs.items()}
    return Listing(fca.model_copy(update={"flights": []}), airport_of(fca), ids, legs, aliases)


def stored_listing(record: Record[FcaKind]) -> Listing:
    """That of the FCA as the transaction read it."""
    return record.saved.from_subject("listing", lambda header, flights: listing_of(FCA.read(header, flights)))


@dataclass(eq=False)
class Member:
    """An issued FCA, and what this transaction is doing to it."""

    record: Record[FcaKind]
    listing: Listing
    before: LiveFca | None
    """As it was stored, or None if it is being issued."""
    schedule: LiveFca
    is_live: bool = True
    entry: Entry | None = None
    """What its event says, if it was asked to do something itself."""
    news: News = field(default_factory=News)
    added: Sequence[schemas.Flight] = ()
    """The flights that its news adds to its list."""

    @property
    def id(self) -> str:
        return self.record.id

    def flight(self, leg: str) -> core.Flight | None:
        """The leg as its list has it, inside the window or not."""
        return self.schedule.fca.listed.get(self.listing.ids.get(leg, ""))

    def holds(self, leg: str) -> bool:
        name = self.listing.ids.get(leg)
        return name in self.schedule.flights or name in self.schedule.released


def records(
    context: Context, connection: sa.Connection, network: str, live_after: datetime
) -> Iterator[Record[FcaKind]]:
    """The drafts, and the members that are live after a time, in order of precedence."""
    for row in fcas.members(connection, network, int(live_after.timestamp())):
        yield Record(context.of(FCA), connection, row)


def load(context: Context, record: Record[FcaKind], now: datetime) -> Member:
    schedule = record.schedule(with_rankings=True)
    if context.dry_run and not context.caller.is_manager:
        schedule = FCA.without_rivals(schedule, context.caller.acts_for)
    return Member(record, stored_listing(record), schedule, schedule, is_live=now < schedule.ends)


def around(context: Context, one: Member, now: datetime) -> list[Member]:
    """A member with the other issued ones of its network, in order. One that is being issued comes after its equals."""
    found = records(context, one.record.connection, str(one.record.row.network), now - REMEMBERED)
    others = [load(context, record, now) for record in found if record.row.issued_allocation and record.id != one.id]
    return sorted([*others, one], key=lambda m: (m.record.row.rank, m.before is None, m.record.row.issue_order or 0))
