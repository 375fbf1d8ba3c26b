"""The record of a live schedule: each change is stored with its event, in one transaction."""

from datetime import datetime
from typing import NamedTuple

from ..core import live
from ..core.lottery import commitment
from ..schemas import AllocationSummary, Event, Placement, RevisionAudit, Schedule
from ..schemas.audit import ScheduleState
from ..schemas.live import EventType, Timed
from ..store import fcas
from . import live_views, summaries
from .context import Context, Listing, listing
from .errors import not_found
from .records import Record


class Step(NamedTuple):
    """One change to a schedule. An issue and a revision have a lottery's `seed` and `inputs_digest`."""

    type: EventType
    request: Timed
    as_of: datetime | None
    before: live.Schedule | None
    after: live.Schedule
    seed: str | None = None
    inputs_digest: str | None = None
    audit: RevisionAudit | None = None


def commit(context: Context, record: Record, step: Step) -> Schedule:
    """Store the new schedule with its event, and return it whole."""
    state = ScheduleState.from_core(step.after, step.as_of)
    record.update(schedule=state.model_dump_json(), sequence=record.row.sequence + 1)
    schedule, changes = view(record, step.after, step.as_of), list(live_views.changes(step.before, step.after))
    event = Event(
        sequence=record.row.sequence,
        type=step.type,
        author=context.caller.id,
        created_at=context.service.clock(),
        as_of=step.as_of,
        summary=summaries.of_event(step.request, changes),
        reason=step.request.reason if isinstance(step.request, Placement) else None,
        changes=changes,
        open_slots=schedule.open_slots,
        seed=step.seed,
        inputs_digest=step.inputs_digest,
        revision_commitment=schedule.revision_commitment,
    )
    audit = step.audit.model_dump_json() if step.audit else None
    fcas.add_event(record.connection, record.id, event.sequence, event.model_dump_json(), audit)
    return schedule


def view(record: Record, schedule: live.Schedule, now: datetime | None) -> Schedule:
    official = fcas.get_allocation(record.connection, record.id, record.row.issued_allocation, "summary")
    assert official is not None
    counters = live_views.Counters(record.row.sequence, record.row.version, commitment(record.row.revision_seed))
    return live_views.reply(schedule, now, AllocationSummary.model_validate_json(official.summary), counters)


def page(context: Context, fca_id: str, after: int, limit: int) -> Listing[Event]:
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
