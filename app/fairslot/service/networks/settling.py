"""A change to one member with all that follows from it in the others, as one transaction.

1. The other members hear of any cancellation or delay, and the member hears what was reported of its new flights.
2. The core settles them all, in their order of precedence.
3. Each that has changed gets one event, and the feed gets them all.
"""

from collections.abc import Iterator, Mapping, Sequence
from datetime import datetime
from typing import NamedTuple

from fairslot.core import network as rules
from fairslot.core.errors import refuse
from fairslot.core.live import LiveFca
from fairslot.core.model import code
from fairslot.schemas import Effect, Event, NetworkFlight
from fairslot.schemas.base import with_fields
from fairslot.store import networks

from ..kinds.fca import FCA, FcaKind
from ..live import events
from ..live.entry import Entry
from ..request.context import Context
from ..request.records import Record
from . import causes, feed, inheriting, members, table
from .informing import beyond_the_limit, inform
from .members import Member
from .reports import Author, Report, Reports


class Settled(NamedTuple):
    """A member's own event, which has the effects elsewhere, and its schedule afterwards."""

    event: Event
    schedule: LiveFca


def commit(
    context: Context, record: Record[FcaKind], before: LiveFca | None, after: LiveFca, entry: Entry, now: datetime
) -> Settled:
    """Store an operation on a member, or with no `before` its issue. A dry run stores nothing."""
    network, stored = str(record.row.network), members.stored_listing(record)
    listing = members.listing_of(record.subject) if record.is_revised else stored
    own = Member(record, listing, before, after, entry=entry)
    everyone = members.around(context, own, now)
    reports = Reports(record.connection, network, context.service.clock())

    members.keep_names_to_their_owners(everyone, now)
    if before is None or record.is_revised:
        new = [leg for name, leg in listing.legs.items() if before is None or name not in stored.legs]
        others = [member.listing.known for member in everyone if member is not own]
        members.adopt_names(own, new, [*others, reports.known()] if new else [])

    if before is None:
        record.stage(issue_order=networks.last_event(record.connection, network))
        _catch_up(context, own, everyone, reports, reports.read_all())
    elif record.is_revised:
        _catch_up(
            context,
            own,
            everyone,
            reports,
            [own.listing.legs[name] for name in listing.legs.keys() - stored.legs.keys()],
        )
    elif before.cancelled != after.cancelled or before.earliest != after.earliest:
        _pass_on(context, own, everyone, reports)

    found = settle(context, everyone, reports, now)
    if (before is None or record.is_revised) and not context.dry_run:
        inheriting.refresh(context, record.connection, record.id)
    event = found.pop(own)
    return Settled(with_fields(event, effects=effects_of(found)), own.schedule)


def _catch_up(
    context: Context, member: Member, everyone: Sequence[Member], reports: Reports, legs: Sequence[str]
) -> None:
    """Give a member what was reported of these legs before it listed them. Only a leg's owner is heard."""
    reports.read(legs)
    flights = {leg: member.flight(leg) or members.listed_flight(everyone, leg)[0] for leg in legs}
    heard = {leg: reports.of(leg, [code(flight.carrier)] if flight else ()) for leg, flight in flights.items()}
    found = {leg: report for leg, report in heard.items() if report}
    for leg in beyond_the_limit(member, found, context.settings.max_pop_ups_per_carrier):
        del found[leg]
    inform(member, found, {}, context.settings.max_flights - len(member.schedule.fca.flights))


def _pass_on(context: Context, source: Member, everyone: Sequence[Member], reports: Reports) -> None:
    """Take a cancellation, a reinstatement or a delay in one member as a report of the leg."""
    said, earlier, fresh = dict(_said_in(source)), dict[str, Report](), dict[str, Report]()
    reports.read(said)
    author, now = Author(context.caller.id, context.caller.role), source.entry and source.entry.as_of
    for leg, fields in said.items():
        flight = source.schedule.fca.listed[source.listing.ids[leg]]
        owners = (code(flight.carrier),)
        earlier[leg] = reports.of(leg, owners) or Report(owners=owners, author=author)
        latest = max(filter(None, (earlier[leg].reported_at, now)))
        known = {"owners": owners, "departure_time": flight.departure_time, "reported_at": latest}
        fresh[leg] = with_fields(earlier[leg], **fields, **known)

    reports.put(fresh, dry_run=context.dry_run)
    for member in everyone:
        if member.is_live:
            listed = {leg: report for leg, report in fresh.items() if _may_speak(context, member, leg, report)}
            inform(member, listed, earlier, room=0)


def _said_in(member: Member) -> Iterator[tuple[str, dict[str, object]]]:
    before, after = member.before, member.schedule
    assert before
    retimed = {name for name, _ in after.earliest.items() - before.earliest.items()}
    for name in sorted(((before.cancelled ^ after.cancelled) | retimed) & member.listing.legs.keys()):
        fields: dict[str, object] = {"cancelled": name in after.cancelled}
        if name in retimed:
            fields["echo"] = None
            fields["earliest_departure_time"] = after.earliest[name] - after.fca.listed[name].time_to_entry
        if name in after.cancelled:
            fields["actual_departure_time"] = None
        yield member.listing.legs[name], fields


def _may_speak(context: Context, member: Member, leg: str, report: Report) -> bool:
    """A carrier that has brought in a pop-up under a rival's leg must not reach the rival's flight that way."""
    flight = member.flight(leg)
    return flight is not None and (report.is_for([code(flight.carrier)]) or context.caller.acts_for(flight.carrier))


def settle(context: Context, everyone: Sequence[Member], reports: Reports, now: datetime) -> dict[Member, Event]:
    """Apply each member's news and all that follows, and store an event for each that has changed."""
    reached = _reached(everyone)
    for member, schedule in zip(reached, rules.settle(list(map(_for_the_core, reached)), now), strict=True):
        refuse(FCA.check_size(member.schedule, schedule, context.settings))
        member.schedule = schedule

    asked = [member for member in reached if member.entry]
    following = [member for member in reached if not member.entry and member.schedule != member.before]
    cause = Entry("follow", f"followed {' and '.join(member.listing.header.name for member in asked[:3])}", now)
    found = {member: _record(context, member, member.entry or cause) for member in (*asked, *following)}
    if found and not context.dry_run:
        _publish(everyone, found, reports, now)
    return found


def _reached(everyone: Sequence[Member]) -> list[Member]:
    """The members that have something to do, and those that shared legs link to them."""
    reached = [member for member in everyone if member.entry or member.news.named]
    for member in reached:  # It grows as it is read.
        legs = member.listing.ids.keys()
        reached += [other for other in everyone if other not in reached and not legs.isdisjoint(other.listing.ids)]
    return [member for member in everyone if member in reached]


def _for_the_core(member: Member) -> rules.Member:
    return rules.Member(
        id=member.id,
        precedence=member.record.row.rank or 0,
        is_airport=bool(member.listing.airport),
        legs=member.listing.ids,
        before=member.before,
        schedule=member.schedule,
        news=member.news,
        is_live=member.is_live,
        is_stopped=bool(member.entry and member.entry.is_a_ground_stop),
        is_lifted=bool(member.entry and member.entry.lifts_a_stop),
    )


def _record(context: Context, member: Member, entry: Entry) -> Event:
    if (renamed := member.renamed) or member.news.flights:
        revised = member.record.subject.revised_to(member.schedule.fca, member.added)
        for flight in (flight for flight in revised.flights if flight.id in renamed):
            flight.leg = member.listing.legs[flight.id]
        member.record.stage_subject(revised)
    return events.record_step(context, member.record, member.before, member.schedule, entry)


def _publish(everyone: Sequence[Member], found: Mapping[Member, Event], reports: Reports, now: datetime) -> None:
    touched = {member: _touched(member, event) for member, event in found.items()}
    rows = table.rows_of(everyone, {leg for legs in touched.values() for leg in legs}, reports)

    record = next(iter(found)).record
    connection, network, posts = record.connection, str(record.row.network), []
    for member, event in found.items():
        removed = [leg for leg in touched[member] if leg not in rows]
        if member.before is None:
            removed += [leg for leg in table.long_gone(connection, network, now) if leg not in rows]
        flights = [rows[leg] for leg in touched[member] if leg in rows]
        posts.append(feed.Post(member.id, _with_one_time(event, rows), flights, removed))
    feed.publish(connection, network, posts, lambda was, row: causes.given_time(everyone, was, row, now))


def _touched(member: Member, event: Event) -> list[str]:
    """The legs that an event changes, and any cancelled ones that an early end leaves behind with no change."""
    ids = dict.fromkeys(change.flight for change in event.changes)
    if member.before and member.before.fca is not member.schedule.fca:
        ids |= dict.fromkeys(sorted(member.before.flights.keys() - member.schedule.flights.keys()))
    renamed = member.renamed if member.before else {}
    return [
        *(member.listing.legs[name] for name in {**ids, **renamed} if name in member.listing.legs),
        *renamed.values(),
    ]


def _with_one_time(event: Event, rows: Mapping[str, NetworkFlight]) -> Event:
    """The event for the feed. A leg that has left this FCA may still have a time from another, and it gives that."""
    changes = [
        with_fields(change, controlled_departure_time=row.controlled_departure_time, controlled_by=row.controlled_by)
        if (row := rows.get(change.leg or "")) and row.controlled_departure_time != change.controlled_departure_time
        else change
        for change in event.changes
    ]
    return with_fields(event, changes=changes)


def effects_of(found: Mapping[Member, Event]) -> list[Effect]:
    return [
        Effect(fca=member.id, name=member.listing.header.name, changes=event.changes)
        for member, event in found.items()
        if event.changes
    ]
