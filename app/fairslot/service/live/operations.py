"""The one path of every operation on a live schedule, whether of an FCA or of a program.

1. Lock the FCA's row, and load its schedule.
2. Apply a pure rule of the core, as of now.
3. Store the new schedule with its event, in the same transaction.
4. Hide from the reply what the caller may not see.

A dry run takes no lock, and leaves out the third step.
"""

from collections.abc import Callable, Sequence
from datetime import datetime
from typing import Generic, NamedTuple

import sqlalchemy as sa

from fairslot.core.drawing.lottery import commitment
from fairslot.core.errors import ConflictError, refuse
from fairslot.core.model import stamp
from fairslot.schemas import Event, Fca, Program
from fairslot.schemas.base import with_fields
from fairslot.schemas.live import Timed
from fairslot.store import allocations

from ..kinds.kind import Days, Kind, Live, Subject, Subjects, View, Wishes
from ..request import timing
from ..request.context import Context
from ..request.records import Record
from ..views import allocation_views, live_views, notices
from . import events, refusals
from .events import Entry
from .operation import Body, Operation


class Step(NamedTuple, Generic[Live]):
    """One change to a schedule, ready to be stored."""

    after: Live
    entry: Entry
    warnings: Sequence[str] = ()
    revised: Fca | Program | None = None
    """After a revision, the FCA or the program."""


def load(context: Context[Days[Subject, Wishes, Live, View]], fca_id: str) -> tuple[Subject, View]:
    """The FCA or program as revised, and its schedule, both as the caller may see them.

    That is as of now, or once it has ended, as of its last change.
    """
    with context.database.read() as connection:
        record, now = Record(context, connection, fca_id), context.service.clock()
        schedule = record.schedule(with_rankings=False)
        view = _view(record, schedule, now if now < schedule.ends else record.state.as_of)
    return context.caller.redact(record.subject), context.caller.redact(view)


def has_aged(context: Context[Days[Subject, Wishes, Live, View]], fca_id: str) -> bool:
    """Whether the clock has changed the schedule's reply since the last change, which no version records."""
    with context.database.read() as connection:
        record = Record(context, connection, fca_id)
        schedule, then, now = record.schedule(with_rankings=False), record.state.as_of, context.service.clock()

    shown = context.kind.as_the_clock_shows
    return then is not None and now < schedule.ends and shown(schedule, then) != shown(schedule, now)


def apply(
    operation: Operation[Body, Live], context: Context[Days[Subject, Wishes, Live, View]], fca_id: str, body: Body
) -> View:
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
    return Step(after, entry, list(operation.warnings(after, body)))


def operate(
    context: Context[Days[Subject, Wishes, Live, View]],
    fca_id: str,
    request: Timed,
    make_step: Callable[[Record[Subjects[Subject, Wishes]], Live, datetime], Step[Live]],
    *,
    reads_rankings: bool = True,
) -> View:
    """Run one step: lock, load, apply, and store with an event."""
    context.caller.require_carriers([])
    if request.as_of:
        context.caller.require_manager("as_of")

    def work(connection: sa.Connection) -> View:
        record = Record(context, connection, fca_id, lock=not context.dry_run)
        before = record.schedule(with_rankings=reads_rankings)
        context.require_current(record.row.version)
        now = time_of(context, request, before.ends)
        if context.dry_run and not context.caller.is_manager:
            before = context.kind.without_rivals(before, context.caller.acts_for)

        step = make_step(record, before, now)
        refuse(context.kind.check_size(before, step.after, context.settings))
        if not context.dry_run:
            commit(context, record, before, step)

        result = _view(record, step.after, now)
        if context.dry_run:
            result = with_fields(
                result, revised=step.revised, changes=context.kind.snapshot(before, step.after, now).changes
            )
        allocation_views.warn(
            result, [*timing.of_as_of(request.as_of, context.service.clock(), before.ends), *step.warnings]
        )
        return context.caller.redact(result)

    if not context.dry_run:
        return context.once(context.kind.schedule, work)
    with context.database.read() as connection:
        return work(connection)


def commit(
    context: Context, record: Record[Days[Subject, Wishes, Live, View]], before: Live, step: Step[Live]
) -> Event:
    """Store a step with its event."""
    return events.commit(context, record, step.entry, record.kind.snapshot(before, step.after, step.entry.as_of))


def time_of(context: Context[Kind], request: Timed, ends: datetime) -> datetime:
    """When an operation acts. Raises if the schedule has ended by then."""
    timing.require_before_end(request.as_of, ends)
    if (now := request.as_of or context.service.clock()) >= ends:
        raise ConflictError(f"This {context.kind.noun} ended at {stamp(ends)}. A manager can pass as_of to replay it.")
    return now


def _view(record: Record[Days[Subject, Wishes, Live, View]], schedule: Live, now: datetime | None) -> View:
    """The reply for a live schedule, before anything is hidden from the caller."""
    official = allocations.summary(record.connection, record.row.issued_allocation)
    counters = live_views.Counters(record.row.sequence, record.row.version, commitment(record.row.revision_seed))
    result = record.kind.view(schedule, now, official, counters)
    result.interventions = record.interventions
    result.warnings += notices.of_interventions(result.interventions)
    return result
