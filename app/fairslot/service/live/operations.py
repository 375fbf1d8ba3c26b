"""The one path of every operation on a live schedule, whether of an FCA or of a program.

1. Lock the FCA's row, and load its schedule.
2. Apply a pure rule of the core, as of now.
3. Store the new schedule with its event, in the same transaction.
4. Hide from the reply what the caller may not see.

A dry run takes no lock, and leaves out the third step.
"""

import secrets
from collections.abc import Callable, Iterable
from datetime import datetime
from typing import Any

import sqlalchemy as sa

from fairslot.core.drawing.lottery import commitment
from fairslot.core.errors import ConflictError, refuse
from fairslot.core.model import code, stamp
from fairslot.schemas.audit import RevisionInputs
from fairslot.schemas.live import EventType, Timed

from ..request import timing
from ..request.context import Context
from ..request.records import Record
from ..stateless import compute
from ..views import allocation_views
from . import events, refusals
from .events import Step

Rule = Callable[[Any, datetime], Any]
"""From a schedule and the time, to the schedule afterwards."""


def load(context: Context, fca_id: str) -> tuple[Any, Any]:
    """The FCA or program as revised, and its schedule, both as the caller may see them.

    That is as of now, or once it has ended, as of its last change.
    """
    with context.database.read() as connection:
        record, now = Record(connection, fca_id, context.kind), context.service.clock()
        state = record.schedule(with_rankings=False)
        schedule = events.view(record, state, now if now < state.ends else record.state.as_of)
    return context.caller.redact(record.subject), context.caller.redact(schedule)


def has_aged(context: Context, fca_id: str) -> bool:
    """Whether the clock has changed the schedule's reply since the last change, which no version records."""
    with context.database.read() as connection:
        record = Record(connection, fca_id, context.kind)
        schedule, then, now = record.schedule(with_rankings=False), record.state.as_of, context.service.clock()

    shown = context.kind.as_the_clock_shows
    return then is not None and now < schedule.ends and shown(schedule, then) != shown(schedule, now)


def apply(
    context: Context, fca_id: str, type_: EventType, request: Timed, rule: Rule, own_flights: Iterable[str] = ()
) -> Any:
    """Apply a rule, if the caller acts for the carriers of `own_flights`."""

    def step(record: Record, before: Any, now: datetime) -> Step:
        require_own(context, record, own_flights)
        return Step(type_, request, now, before, rule(before, now))

    return operate(context, fca_id, request, step)


def require_own(context: Context, record: Record, flights: Iterable[str]) -> None:
    """Refuse the caller unless it acts for the carriers of all these flights."""
    named = set(map(code, flights))
    context.caller.require_carriers(flight.carrier for flight in record.subject.flights if code(flight.id) in named)


def revision_seed(context: Context, record: Record) -> str:
    """The seed that was committed to, or in a dry run a throwaway one."""
    return compute.new_seed() if context.dry_run else str(record.row.revision_seed)


def revision_step(record: Record, step: Step, model: type[RevisionInputs], **fields: Any) -> Step:
    """The step with its audit file. It reveals the seed, so the next is committed to."""
    seed, kind = record.row.revision_seed, record.kind
    fields |= {kind.name: record.subject, "revision": step.request, "as_of": step.as_of}
    fields |= {"before": kind.state_of(step.before, None), "after": kind.state_of(step.after, None)}
    audit = model(
        seed=seed,
        draw_commitment=commitment(seed),
        preferences=record.preferences,
        salt=secrets.token_hex(16),
        **fields,
    )
    record.stage(step.revised, revision_seed=compute.new_seed())
    return step._replace(seed=seed, audit=audit)


def operate(context: Context, fca_id: str, request: Timed, make_step: Callable[[Record, Any, datetime], Step]) -> Any:
    """Run one operation: lock, load, apply, and store with an event."""
    context.caller.require_carriers([])
    if request.as_of:
        context.caller.require_manager("as_of")

    def work(connection: sa.Connection) -> Any:
        record = Record(connection, fca_id, context.kind, lock=not context.dry_run)
        before = record.schedule(with_rankings=context.kind.reads_rankings(request, record.subject))
        context.require_current(record.row.version)
        now = time_of(context, request, before)

        if context.dry_run and not context.caller.is_manager:
            before = context.kind.without_rivals(before, context.caller.acts_for)
        step = make_step(record, before, now)
        refuse(context.kind.check_size(before, step.after, context.settings))
        if context.dry_run:
            result = events.view(record, step.after, now)
            result.revised = step.revised
            result.changes = context.kind.changes(before, step.after, now)
        else:
            result = events.commit(context, record, step)
        allocation_views.warn(
            result,
            [
                *timing.of_as_of(request.as_of, context.service.clock(), before.ends),
                *step.warnings,
                *context.kind.of_result(request, result, record.subject),
            ],
        )
        return context.caller.redact(result)

    if not context.dry_run:
        with refusals.noted(context, fca_id, request):
            return context.once(context.kind.documents.schedule, work)
    with context.database.read() as connection:
        return work(connection)


def time_of(context: Context, request: Timed, schedule: Any) -> datetime:
    """When an operation acts. Raises if it has ended by then."""
    timing.require_before_end(request.as_of, schedule.ends)
    if (now := request.as_of or context.service.clock()) >= schedule.ends:
        raise ConflictError(
            f"This {context.kind.noun} ended at {stamp(schedule.ends)}. A manager can pass as_of to replay it."
        )
    return now
