"""The one path of every operation on a live schedule, whether of an FCA or of a program.

1. Lock the FCA's row, and load its schedule.
2. Apply a pure rule of the core, as of now.
3. Store the new schedule with its event, in the same transaction. So is all that follows from it in a network.
4. With the lock released, build the reply, unless the event will do.

A dry run takes no lock, and leaves out the third step.
"""

from collections.abc import Callable, Sequence
from datetime import datetime
from typing import Generic, NamedTuple, cast

import sqlalchemy as sa
from pydantic import RootModel

from fairslot.core.drawing.lottery import commitment
from fairslot.core.errors import ConflictError, refuse
from fairslot.core.live import LiveFca, account
from fairslot.core.model import stamp
from fairslot.schemas import Event, Fca, Program, ProgramSchedule, Schedule, StoredProgram
from fairslot.schemas.base import built, with_fields
from fairslot.schemas.live import Timed
from fairslot.store import allocations

from ..kinds.fca import FcaKind
from ..kinds.kind import Days, Kind, Live, Subject, Subjects, View, Wishes
from ..networks import settling
from ..records import events
from ..records.entry import Entry
from ..records.records import Record
from ..request import timing
from ..request.context import Context
from ..views import live_views, notices
from ..views.labels import label
from . import refusals
from .operation import Body, Operation


class Step(NamedTuple, Generic[Live]):
    """One change to a schedule, ready to be stored."""

    after: Live
    entry: Entry
    warnings: Sequence[str] = ()
    revised: Fca | Program | None = None
    """After a revision, the FCA or the program."""


class Done(Event):
    """An operation's event with its warnings, and the version that it led to."""

    version: int


class Recorded(RootModel[Done | Schedule | ProgramSchedule | StoredProgram]):
    """What a retry finds: the event at first, and then any longer reply. Route options can precede the draw."""


def load(context: Context[Days[Subject, Wishes, Live, View]], fca_id: str) -> tuple[Subject, View]:
    """The FCA or program as revised, and its schedule, both as the caller may see them.

    That is as of now, or once it has ended, as of its last change.
    """
    with context.database.read() as connection:
        show = _as_it_stands(context, record := Record(context, connection, fca_id))
    return context.caller.redact(record.subject), show(())


def view(context: Context[Days[Subject, Wishes, Live, View]], fca_id: str) -> View:
    """The schedule alone, for a page that has read the FCA or the program already."""
    with context.database.read() as connection:
        show = _as_it_stands(context, Record(context, connection, fca_id))
    return show(())


def _as_it_stands(
    context: Context, record: Record[Days[Subject, Wishes, Live, View]]
) -> Callable[[Sequence[str]], View]:
    schedule, now = record.schedule(with_rankings=False), context.service.clock()
    return viewer(context, record, schedule, now if now < schedule.ends else record.state.as_of)


def has_aged(context: Context[Days[Subject, Wishes, Live, View]], fca_id: str) -> bool:
    """Whether the clock has changed the schedule's reply since the last change, which no version records."""
    with context.database.read() as connection:
        record = Record(context, connection, fca_id)
        schedule, then, now = record.schedule(with_rankings=False), record.state.as_of, context.service.clock()

    shown = context.kind.as_the_clock_shows
    return then is not None and now < schedule.ends and shown(schedule, then) != shown(schedule, now)


def apply(
    operation: Operation[Body, Live], context: Context[Days[Subject, Wishes, Live, View]], fca_id: str, body: Body
) -> View | Done:
    """Run an operation of a kind's table, if the caller may."""
    if operation.role == "manager":
        context.caller.require_manager()

    def step(_: Record[Kind], before: Live, now: datetime) -> Step[Live]:
        context.caller.require_carriers(operation.owners(before, body))
        return step_of(operation, before, body, now)

    with refusals.noted(context, fca_id, operation.asked(body)):
        return operate(context, fca_id, body, step, reads_rankings=operation.reads_rankings)


def step_of(operation: Operation[Body, Live], before: Live, body: Body, now: datetime) -> Step[Live]:
    after, entry = operation.rule(before, body, now), Entry(operation.event, operation.asked(body), now)
    if operation.reason:
        entry = entry._replace(reason=operation.reason(body), intervenes=lambda *_: {"placements": True})
    return Step(_with_its_baseline(operation, before, after, body, now), entry, list(operation.warnings(after, body)))


def _with_its_baseline(operation: Operation[Body, Live], before: Live, after: Live, body: Body, now: datetime) -> Live:
    if not (isinstance(before, LiveFca) and isinstance(after, LiveFca)):
        return after
    real = after
    rule = operation.in_the_baseline or (lambda baseline, _, body, now: operation.rule(baseline, body, now))

    def step(baseline: LiveFca) -> LiveFca:
        followed = cast(LiveFca, rule(cast(Live, baseline), cast(Live, real), body, now))
        return account.with_the_same_flights_in(followed, real, now)

    return cast(Live, account.follow(before, real, step))


def operate(
    context: Context[Days[Subject, Wishes, Live, View]],
    fca_id: str,
    request: Timed,
    make_step: Callable[[Record[Subjects[Subject, Wishes]], Live, datetime], Step[Live]],
    *,
    reads_rankings: bool = True,
) -> View | Done:
    """Run one step: lock, load, apply, and store with an event."""
    context.caller.require_carriers([])
    if request.as_of:
        context.caller.require_manager("as_of")
    show: Callable[[Sequence[str]], View] | None = None

    def work(connection: sa.Connection) -> Recorded:
        nonlocal show
        record = Record(context, connection, fca_id, lock=not context.dry_run)
        before = record.schedule(with_rankings=reads_rankings or bool(record.row.network))
        context.require_current(record.row.version)
        now = time_of(context, request, before.ends)
        if context.dry_run and not context.caller.is_manager:
            before = context.kind.without_rivals(before, context.caller.acts_for)

        step = make_step(record, before, now)
        refuse(context.kind.check_size(before, step.after, context.settings))
        event, after = commit(context, record, before, step)

        if not context.minimal:
            preview = {"revised": step.revised, "changes": event.changes} if context.dry_run else {}
            effects = {"effects": event.effects} if event.effects else {}
            show = viewer(context, record, after, now, **preview, **effects)
        warnings = [*timing.of_as_of(request.as_of, context.service.clock(), before.ends), *step.warnings]
        return Recorded(built(Done, **dict(event, warnings=warnings, version=record.row.version)))

    if context.dry_run:
        with context.database.read() as connection:
            first = work(connection).root
    else:
        first = context.once(Recorded, work).root
    if not (show and isinstance(first, Done)):
        return as_recorded(context, fca_id, first)

    reply = show(first.warnings)
    if not context.dry_run:
        context.replace_reply(reply)
    return reply


def as_recorded(
    context: Context[Days[Subject, Wishes, Live, View]],
    fca_id: str,
    first: Done | Schedule | ProgramSchedule | StoredProgram,
) -> View | Done:
    """The reply to an operation that is done. If a retry finds only its event, it gets the schedule as it now is."""
    if not isinstance(first, Done):
        return cast(View, first)
    if context.minimal:
        return first
    with context.database.read() as connection:
        record = Record(context, connection, fca_id)
        show = viewer(context, record, record.schedule(with_rankings=False), record.state.as_of)
    return show(first.warnings)


def commit(
    context: Context, record: Record[Days[Subject, Wishes, Live, View]], before: Live, step: Step[Live]
) -> tuple[Event, Live]:
    """Store a step, and return its event and the schedule. In a network, all that follows from it is stored too."""
    if not record.row.network:
        return events.record_step(context, record, before, step.after, step.entry), step.after

    assert isinstance(before, LiveFca) and isinstance(step.after, LiveFca) and step.entry.as_of
    member = cast("Record[FcaKind]", record)
    event, after = settling.commit(context, member, before, step.after, step.entry, step.entry.as_of)
    return event, cast(Live, after)


def time_of(context: Context[Kind], request: Timed, ends: datetime) -> datetime:
    """When an operation acts. Raises if the schedule has ended by then."""
    timing.require_before_end(request.as_of, ends)
    if (now := request.as_of or context.acts_at or context.service.clock()) >= ends:
        raise ConflictError(
            f"This {context.kind.noun} ended at {stamp(ends)}. A manager can pass as_of to replay it.", code="ended"
        )
    return now


def viewer(
    context: Context,
    record: Record[Days[Subject, Wishes, Live, View]],
    schedule: Live,
    now: datetime | None,
    **fields: object,
) -> Callable[[Sequence[str]], View]:
    """How to build the caller's reply, given any warnings. That needs no transaction."""
    official = allocations.summary(record.connection, record.row.issued_allocation)

    def show(warnings: Sequence[str]) -> View:
        counters = live_views.Counters(record.row.sequence, record.row.version, commitment(record.row.revision_seed))
        view = record.kind.view(schedule, now, official, counters)
        label(view, record.labels)
        view.interventions = record.interventions
        view.warnings = [*warnings, *view.warnings, *notices.of_interventions(view.interventions)]
        return context.caller.redact(with_fields(view, **fields))

    return show
