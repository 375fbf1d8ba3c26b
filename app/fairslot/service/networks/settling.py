"""A change to one member with all that follows from it in the others, as one transaction.

1. The other members hear of any cancellation or delay, and the member hears what was reported of its new flights.
2. The core settles them all, in their order of precedence.
3. New times pass down their aircraft's rotations, and the core settles again while a leg is too early.
4. Each that has changed gets one event, and the feed gets them all.
"""

from collections.abc import Callable, Collection, Iterator, Mapping, Sequence, Set
from dataclasses import replace
from datetime import datetime
from typing import NamedTuple

from fairslot.core import network as rules
from fairslot.core.errors import refuse
from fairslot.core.live import LiveFca, compress
from fairslot.core.model import code
from fairslot.core.network import rotations
from fairslot.schemas import Effect, Event, NetworkFlight
from fairslot.schemas.base import with_fields
from fairslot.store import networks

from ..kinds.fca import FCA, FcaKind
from ..records import events
from ..records.entry import Entry
from ..records.records import Record
from ..request.context import Context
from . import aircraft, causes, feed, inheriting, members, table
from .informing import beyond_the_limit, inform
from .members import Member
from .reports import Author, Report, Reports, Tail


class Settled(NamedTuple):
    """A member's own event, which has the effects elsewhere, and its schedule afterwards."""

    event: Event
    schedule: LiveFca


def commit(
    context: Context, record: Record[FcaKind], before: LiveFca | None, after: LiveFca, entry: Entry, now: datetime
) -> Settled:
    """Store an operation on a member, or with no `before` its issue. A dry run stores nothing."""
    network, stored = str(record.row.network), members.stored_listing(record)
    if after is before:  # Nothing follows, so the other members are not even read.
        event = events.record_step(context, record, before, after, entry)
        if not context.dry_run:
            feed.publish(record.connection, network, [feed.Post(record.id, event)])
        return Settled(event, after)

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


def settle(
    context: Context,
    everyone: Sequence[Member],
    reports: Reports,
    now: datetime,
    reported: Mapping[str, Set[Tail]] | None = None,
) -> dict[Member, Event]:
    """Apply each member's news and all that follows, and store an event for each that has changed.

    `reported` has the legs that their carriers have sent rows for, with the aircraft that each has and had.
    """
    asking = [member for member in everyone if member.entry or member.news.named or member.news.protected]
    _settle_once(context, _reached(everyone, asking), now, _for_the_core)
    _fly_the_rotations(context, everyone, reports, now, reported or {})

    asked = [member for member in everyone if member.entry]
    changed = [member for member in everyone if not member.entry and member.schedule != member.before]
    following = [member for member in changed if _has_changed_in_public(member)]
    names = " and ".join(member.listing.header.name for member in asked[:3])
    cause = Entry("follow", f"followed {names}", now) if asked else Entry("update", "took a carrier's news", now)
    found = {m: _record(context, m, m.entry or cause) for m in [*asked, *following] or changed[:1]}
    if found and not context.dry_run:
        for member in (member for member in changed if member not in found):
            member.record.update(schedule=FCA.snapshot(member.before, member.schedule, now).state)
            member.record.keep(member.schedule)
        _publish(everyone, found, reports, now)
    return found


def _settle_once(
    context: Context, reached: Sequence[Member], now: datetime, for_the_core: Callable[[Member], rules.Member]
) -> None:
    for member, schedule in zip(reached, rules.settle(list(map(for_the_core, reached)), now), strict=True):
        refuse(FCA.check_size(member.schedule, schedule, context.settings))
        member.schedule = schedule


def _fly_the_rotations(
    context: Context, everyone: Sequence[Member], reports: Reports, now: datetime, reported: Mapping[str, Set[Tail]]
) -> None:
    """Pass new times down their aircraft's later legs, and settle again while any of those is too early."""
    live, news = [member for member in everyone if member.is_live], {member: member.news for member in everyone}
    had, own_tails = {member: member.before for member in live}, set[Tail]().union(*reported.values())
    own_legs = {*reported, *aircraft.ready_times(everyone, reports, own_tails)}
    is_a_lift = any(member.entry and member.entry.lifts_a_stop for member in everyone)
    for rounds_left in reversed(range(rotations.MOST_ROUNDS + 1)):
        moved = {leg for member in live for leg in _retimed(member, had[member])}
        tails = own_tails | aircraft.tails_of(everyone, reports, moved)
        if context.dry_run:  # Passing times down a rival's rotations would show which legs they link.
            tails = {tail for tail in tails if context.caller.acts_for(tail.carrier)}
        ready = dict.fromkeys(reported) | aircraft.ready_times(everyone, reports, tails)
        for member in live:
            aircraft.pass_on(member, ready, ready.keys() if is_a_lift else own_legs)

        had = {member: member.schedule for member in live}
        asking = [m for m in live if m.news.sooner_aircraft or rotations.too_early(m.schedule, now)]
        if not (asking and rounds_left):
            break
        _settle_once(context, _reached(live, asking), now, _for_another_round)
    for member in everyone:
        member.news = news[member]


def _retimed(member: Member, had: LiveFca | None) -> Iterator[str]:
    """The legs whose times or own news differ from an earlier schedule's. A guest's are its controller's to tell."""
    has, legs = member.schedule, member.listing.legs
    if had is None:
        yield from member.listing.ids
    elif had is not has:
        names = {slot.flight for slot in set(had.slots).symmetric_difference(has.slots) if slot.flight}
        names.update(had.cancelled ^ has.cancelled, dict(has.earliest.items() - had.earliest.items()))
        yield from (legs[name] for name in names if name in legs)


def _has_changed_in_public(member: Member) -> bool:
    def public(schedule: LiveFca) -> LiveFca:
        return replace(schedule, aircraft_ready={}, baseline=None)

    return member.before is None or public(member.before) != public(member.schedule)


def _reached(everyone: Sequence[Member], asking: Sequence[Member]) -> list[Member]:
    """The members that have something to do, and those that shared legs link to them."""
    reached = list(asking)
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


def _for_another_round(member: Member) -> rules.Member:
    return replace(_for_the_core(member), before=member.schedule, is_stopped=False, is_lifted=False)


def _record(context: Context, member: Member, entry: Entry) -> Event:
    if (renamed := member.renamed) or member.news.flights:
        revised = member.record.subject.revised_to(member.schedule.fca, member.added)
        for flight in (flight for flight in revised.flights if flight.id in renamed):
            flight.leg = member.listing.legs[flight.id]
        member.record.stage_subject(revised)
    return events.record_step(context, member.record, member.before, member.schedule, entry)


def _publish(everyone: Sequence[Member], found: Mapping[Member, Event], reports: Reports, now: datetime) -> None:
    touched = {member: _touched(member, event) for member, event in found.items()}
    public = {leg for legs in touched.values() for leg in legs}
    private = {leg for member in everyone for leg in _with_new_aircraft_times(member)} - public
    rows = table.rows_of(everyone, public | private, reports)

    record = next(iter(found)).record
    connection, network, posts = record.connection, str(record.row.network), []
    for member, event in found.items():
        removed = [leg for leg in touched[member] if leg not in rows]
        if member.before is None:
            removed += [leg for leg in table.long_gone(connection, network, now) if leg not in rows]
        flights = [rows[leg] for leg in touched[member] if leg in rows]
        posts.append(feed.Post(member.id, _with_one_time(event, rows), flights, removed))
    posts[0] = posts[0]._replace(private=[rows[leg] for leg in sorted(private & rows.keys())])
    feed.publish(connection, network, posts, lambda was, row: causes.given_time(everyone, was, row, now))


def _with_new_aircraft_times(member: Member) -> list[str]:
    had, has = member.before.aircraft_ready if member.before else {}, member.schedule.aircraft_ready
    return [] if had is has else [member.listing.legs[name] for name, _ in had.items() ^ has.items()]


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


def compression_after(
    context: Context, found: Collection[Member], everyone: Sequence[Member], reports: Reports, now: datetime
) -> list[Effect]:
    """In a dry run: what upkeep would do next in the members that have changed. It leaves them changed further."""
    for member in everyone:
        member.before, member.news, member.entry = member.schedule, rules.News(), None
        if member in found and member.is_live:
            member.schedule, member.entry = compress(member.schedule, now), Entry("compression", "compressed", now)
    return [with_fields(each, by_compression=True) for each in effects_of(settle(context, everyone, reports, now))]


def effects_of(found: Mapping[Member, Event]) -> list[Effect]:
    return [
        Effect(fca=member.id, name=member.listing.header.name, changes=event.changes)
        for member, event in found.items()
        if event.changes
    ]
