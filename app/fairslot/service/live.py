"""The official draw, and the live schedule after it. Each change is one transaction with its event."""

import secrets
from collections.abc import Callable, Iterable
from datetime import datetime, timedelta

import sqlalchemy as sa
from pydantic_core import from_json

from .. import schemas
from ..core import live
from ..core.errors import ConflictError, refuse
from ..core.live.revision import revised_fca
from ..core.lottery import Lottery, commitment
from ..core.model import code, stamp
from ..schemas import Allocation, Event, Fca, RevisionAudit, Schedule
from ..schemas.audit import ScheduleState
from ..schemas.live import EventType, Timed
from ..schemas.preferences import all_to_core
from ..store import fcas
from . import allocations, compute, live_views, seals, views
from .context import Context, Listing, listing
from .errors import not_found
from .limits import check_size
from .records import Record


def issue(context: Context, fca_id: str, options: schemas.Issue) -> Allocation:
    """Draw once, with the committed seed. The lock on the FCA settles every race."""
    context.caller.require_manager()

    def work(connection: sa.Connection) -> Allocation:
        record = Record(connection, fca_id, lock=True)
        record.require_unissued("it cannot be drawn again")
        context.require_current(record.row.version)
        stored, preferences = allocations.current_inputs(record)
        fca, seed, clock = stored.to_core(), record.row.draw_seed, context.service.clock()
        _require_before_end(options.as_of, fca.end)
        now = options.as_of or (clock if clock < fca.end else None)
        margin = timedelta(minutes=context.settings.freeze_margin_minutes)
        if now:
            fca = live.exempt_departed(fca, now + margin)
        problem = compute.prepare(fca, preferences, context.settings)
        drawn = compute.draw(problem, options, seed, context.settings)
        inputs = allocations.inputs_for(Fca.from_core(fca), preferences, options, seed, commitment(seed))
        result = allocations.save(context, record, inputs, views.allocation(fca, problem, drawn))
        record.stage(inputs.fca, issued_allocation=result.id)
        schedule = live.start_schedule(fca, all_to_core(preferences), problem.slot_times, drawn, margin, now)
        _commit(context, record, None, schedule, type="issue", as_of=now, seed=seed, inputs_digest=result.inputs_digest)
        return result

    return context.once(Allocation, work)


def load(context: Context, fca_id: str) -> tuple[Fca, Schedule]:
    """The FCA as revised, and the schedule as the caller may see it."""
    with context.database.read() as connection:
        record = Record(connection, fca_id)
        return record.fca, _view(context, record, live_views.rows(_schedule_of(record)))


def cancel(context: Context, fca_id: str, request: schemas.Cancellations) -> Schedule:
    def step(schedule: live.Schedule, now: datetime) -> live.Schedule:
        _require_own(context, schedule, request.flights)
        return live.cancel(schedule, request.flights, now, hold_slot=request.hold_slot)

    return _operate(context, fca_id, "cancellation", request, step)


def delay(context: Context, fca_id: str, request: schemas.Delays) -> Schedule:
    def step(schedule: live.Schedule, now: datetime) -> live.Schedule:
        _require_own(context, schedule, (report.flight for report in request.flights))
        reports = [(report.flight, report.earliest_entry_time) for report in request.flights]
        return live.delay(schedule, reports, now, hold_slot=request.hold_slot)

    return _operate(context, fca_id, "delay", request, step)


def substitute(context: Context, fca_id: str, request: schemas.Substitutions) -> Schedule:
    def step(schedule: live.Schedule, now: datetime) -> live.Schedule:
        _require_own(context, schedule, (move.flight for move in request.moves))
        return live.substitute(schedule, [(move.flight, move.slot) for move in request.moves], now)

    return _operate(context, fca_id, "substitution", request, step)


def hold(context: Context, fca_id: str, request: schemas.Holds) -> Schedule:
    def step(schedule: live.Schedule, now: datetime) -> live.Schedule:
        context.caller.require_carriers(schedule.owners[n - 1] for n in request.slots if n - 1 in schedule.owners)
        return live.hold(schedule, request.slots, now, held=request.held)

    return _operate(context, fca_id, "hold", request, step)


def compress(context: Context, fca_id: str, request: schemas.Compression) -> Schedule:
    context.caller.require_manager()
    return _operate(context, fca_id, "compression", request, live.compress)


def revise(context: Context, fca_id: str, request: schemas.Revision) -> Schedule:
    """Use the committed seed, reveal it in the event, and commit to the next."""
    context.caller.require_manager()

    def work(connection: sa.Connection) -> Schedule:
        record, before, now = _begin(context, connection, fca_id, request)
        revision, seed = request.to_core(), record.row.revision_seed
        refuse(check_size(revised_fca(before.fca, revision), context.settings, ("new_flights",)))
        after = live.revise(before, revision, now, Lottery(seed))
        audit = RevisionAudit(
            seed=seed,
            draw_commitment=commitment(seed),
            fca=record.fca,
            preferences=record.preferences,
            salt=secrets.token_hex(16),
            as_of=now,
            revision=request,
            before=ScheduleState.from_core(before),
            after=ScheduleState.from_core(after),
        )
        audit.digests = seals.digests_of(audit)
        audit.inputs_digest = digest = seals.overall(audit.digests)
        record.stage(Fca.from_core(after.fca), revision_seed=compute.new_seed())
        return _commit(
            context, record, before, after, audit, type="revision", as_of=now, seed=seed, inputs_digest=digest
        )

    return context.once(Schedule, work)


def events(context: Context, fca_id: str, after: int, limit: int) -> Listing[Event]:
    """Sequence numbers are given out under the FCA's lock, so a reader never sees one before its elders."""
    with context.database.read() as connection:
        Record(connection, fca_id, brief=True)
        rows = fcas.event_page(connection, fca_id, after, limit + 1)
    return listing(rows, limit, lambda row: Event.model_validate_json(row.document))


def revision_audit(context: Context, fca_id: str, sequence: int) -> RevisionAudit:
    context.caller.require_manager("An audit file, which holds every carrier's preferences,")
    with context.database.read() as connection:
        Record(connection, fca_id, brief=True)
        if document := fcas.event_audit(connection, fca_id, sequence):
            return RevisionAudit.model_validate_json(document)
    raise not_found(f"Event {sequence} of this FCA is not a revision.")


def _require_own(context: Context, schedule: live.Schedule, flights: Iterable[str]) -> None:
    known = (schedule.flights.get(code(flight)) for flight in flights)
    context.caller.require_carriers(flight.carrier for flight in known if flight)


def _operate(
    context: Context,
    fca_id: str,
    kind: EventType,
    request: Timed,
    step: Callable[[live.Schedule, datetime], live.Schedule],
) -> Schedule:
    context.caller.require_carriers([])
    if request.as_of:
        context.caller.require_manager("as_of")

    def work(connection: sa.Connection) -> Schedule:
        record, before, now = _begin(context, connection, fca_id, request)
        return _commit(context, record, before, step(before, now), type=kind, as_of=now)

    return context.once(Schedule, work)


def _schedule_of(record: Record) -> live.Schedule:
    if not record.row.schedule:
        raise ConflictError("This FCA has not been issued, so it has no live schedule yet.")
    state = ScheduleState.model_validate_json(record.row.schedule)
    return state.to_core(record.fca.to_core(), all_to_core(record.preferences))


def _begin(
    context: Context, connection: sa.Connection, fca_id: str, request: Timed
) -> tuple[Record, live.Schedule, datetime]:
    record = Record(connection, fca_id, lock=True)
    schedule, now = _schedule_of(record), request.as_of or context.service.clock()
    context.require_current(record.row.version)
    _require_before_end(request.as_of, schedule.fca.end)
    if now >= schedule.fca.end:
        raise ConflictError(f"This FCA ended at {stamp(schedule.fca.end)}. A manager can pass as_of to replay it.")
    return record, schedule, now


def _require_before_end(as_of: datetime | None, end: datetime) -> None:
    """Such a time is a slip, and would freeze every flight for good."""
    if as_of and as_of >= end:
        raise ConflictError(f"By {stamp(as_of)} this FCA has ended. Give an as_of before {stamp(end)}.")


def _commit(
    context: Context,
    record: Record,
    before: live.Schedule | None,
    after: live.Schedule,
    audit: RevisionAudit | None = None,
    **facts: object,
) -> Schedule:
    """Store the new schedule with its event. `facts` are the event's own fields."""
    record.update(schedule=ScheduleState.from_core(after).model_dump_json(), sequence=record.row.sequence + 1)
    rows = live_views.rows(after)
    event = Event.model_validate(
        facts
        | {"sequence": record.row.sequence, "author": context.caller.id, "created_at": context.service.clock()}
        | {"changes": list(live_views.changes(before, after)), "open_slots": rows["open_slots"]}
        | {"revision_commitment": commitment(record.row.revision_seed)}
    )
    document = audit.model_dump_json() if audit else None
    fcas.add_event(record.connection, record.id, event.sequence, event.model_dump_json(), document)
    return _view(context, record, rows)


def _view(context: Context, record: Record, rows: views.Fields) -> Schedule:
    official = fcas.get_allocation(record.connection, record.id, record.row.issued_allocation, "summary")
    assert official is not None
    counters = {"sequence": record.row.sequence, "version": record.row.version}
    fields = (
        from_json(official.summary) | rows | counters | {"revision_commitment": commitment(record.row.revision_seed)}
    )
    return context.caller.redact(Schedule.model_validate(fields))
