"""A network's issued FCAs inside one transaction, and the legs that each of them lists."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from operator import itemgetter
from typing import NamedTuple

import sqlalchemy as sa

from fairslot import core, schemas
from fairslot.core.live import LiveFca
from fairslot.core.model import code
from fairslot.core.network import News
from fairslot.geography.airports import airport_of
from fairslot.geography.legs import Parts, leg_of, named, parts_of
from fairslot.store import fcas

from ..kinds.fca import FCA, FcaKind
from ..records.entry import Entry
from ..records.records import Record
from ..request.context import Context
from .identities import KnownLegs, kept_apart, same_legs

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
    known: KnownLegs
    brought: frozenset[str]
    """The ids of the flights that carriers' updates have added. The others are on a manager's word."""

    def with_legs(self, legs: Mapping[str, str]) -> "Listing":
        """With these names for some flights, by id."""
        every = {**self.legs, **legs}
        return self._replace(legs=every, ids={leg: flight_id for flight_id, leg in every.items()})


def listing_of(fca: schemas.Fca) -> Listing:
    legs = {flight.id: leg for flight in fca.flights if flight.departure_time and (leg := leg_of(flight))}
    aliases = {
        named(flight.id, flight.origin, flight.departure_time): legs[flight.id]
        for flight in fca.flights
        if flight.leg and flight.origin and flight.departure_time
    }
    ids = {leg: flight_id for flight_id, leg in legs.items()}
    known, brought = KnownLegs(), frozenset(flight.id for flight in fca.flights if flight.from_update)
    for flight in fca.flights:
        if flight.origin and flight.departure_time:
            known.add(legs[flight.id], code(flight.carrier), Parts(flight.id, flight.origin, flight.departure_time))
    return Listing(fca.model_copy(update={"flights": []}), airport_of(fca), ids, legs, aliases, known, brought)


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

    @property
    def renamed(self) -> dict[str, str]:
        """The name that was stored for each leg that has another now, by the flight's id."""
        stored = stored_listing(self.record).legs
        return {} if stored is self.listing.legs else dict(stored.items() - self.listing.legs.items())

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


def listed_flight(everyone: Sequence[Member], leg: str) -> tuple[core.Flight | None, bool]:
    """A leg as a member lists it, and whether that is on a manager's word, which counts before a carrier's."""
    found = [(flight, flight.id not in m.listing.brought) for m in everyone if (flight := m.flight(leg))]
    return max(found, key=itemgetter(1), default=(None, False))


def keep_names_to_their_owners(everyone: Sequence[Member], now: datetime) -> None:
    """Rename each leg that a carrier has brought in under the name of a rival's."""
    for leg in sorted({m.listing.legs[name] for m in everyone for name in m.listing.brought & m.listing.legs.keys()}):
        if owner := listed_flight(everyone, leg)[0]:
            give_name_to(everyone, leg, code(owner.carrier), now)


def give_name_to(everyone: Sequence[Member], leg: str, carrier: str, now: datetime) -> None:
    """Rename what other carriers have brought in under a name."""
    for member in everyone:
        if (flight := member.flight(leg)) and flight.id in member.listing.brought and code(flight.carrier) != carrier:
            member.listing = member.listing.with_legs({flight.id: kept_apart(leg, code(flight.carrier))})
            if member.is_live and not member.entry:
                member.entry = Entry("update", f"renamed the leg of {flight.id}, as {leg} is another carrier's", now)


def adopt_names(member: Member, legs: Iterable[str], known: Sequence[KnownLegs]) -> None:
    """Give a member's new legs the names that the network has for them already, in another spelling."""
    adopted: dict[str, str] = {}
    for leg in legs:
        if (flight := member.flight(leg)) and flight.origin and flight.departure_time and parts_of(leg):
            parts = Parts(flight.id, flight.origin, flight.departure_time)
            names = next(filter(None, (same_legs(each.near(parts), parts, code(flight.carrier)) for each in known)), [])
            if len(names) == 1 and names[0] not in member.listing.ids:
                adopted.setdefault(names[0], flight.id)
    member.listing = member.listing.with_legs({flight_id: leg for leg, flight_id in adopted.items()})
