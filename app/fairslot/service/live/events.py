"""The record of a live schedule: each change is stored with its event, in one transaction.

Events are numbered with no gaps, and say what happened to each flight. So a dispatch system that applies them in order
has the live schedule.
"""

from collections.abc import Sequence
from datetime import datetime
from typing import Any, NamedTuple

from fairslot.core.drawing.lottery import commitment
from fairslot.core.errors import ConflictError
from fairslot.schemas import Event, ExchangeAudit, Revision, Seal
from fairslot.schemas.audit import RevisionInputs
from fairslot.schemas.live import EventType, Timed
from fairslot.store import audits, fcas

from ..request.context import Context, Listing, listing
from ..request.errors import not_found
from ..request.records import Record, upkeep_due
from ..verification import digests
from ..views import live_views, notices, summaries


class Step(NamedTuple):
    """One change to a schedule, ready to be stored.

    An issue has a `seed` and an `inputs_digest`. A revision has a `seed` and an `audit`. An exchange has an `audit`.
    """

    type: EventType
    request: Timed
    as_of: datetime | None
    before: Any | None
    after: Any
    seed: str | None = None
    inputs_digest: str | None = None
    audit: RevisionInputs | ExchangeAudit | None = None
    warnings: Sequence[str] = ()
    revised: Any = None
    """After a revision, the FCA or the program."""


def commit(context: Context, record: Record, step: Step) -> Any:
    """Store the new schedule with its event, and return it whole."""
    kind, sequence = record.kind, record.row.sequence + 1
    state, changes = kind.state_of(step.after, step.as_of), kind.changes(step.before, step.after, step.as_of)
    record.interventions = kind.intervened(record.interventions, sequence, step.request, changes)
    if isinstance(step.audit, RevisionInputs):
        step.audit.interventions = record.interventions
    if step.audit:
        step.audit.digests = digests.digests_of(step.audit)
        step.audit.inputs_digest = digests.overall(step.audit)

    record.stage(last_recovery_slot=step.after.ends.isoformat() if step.after.ends > record.subject.end else None)
    if record.row.upkeep_due is None:
        record.stage(upkeep_due=upkeep_due(record.subject, context.service.clock()))
    record.update(
        schedule=state.model_dump_json(), sequence=sequence, interventions=record.interventions.model_dump_json()
    )
    schedule = view(record, step.after, step.as_of)
    event = Event(
        sequence=record.row.sequence,
        type=step.type,
        author=context.caller.id,
        created_at=context.service.clock(),
        as_of=step.as_of,
        summary=summaries.of_event(step.request, changes),
        reason=record.subject.reason if step.type == "issue" else summaries.reason_of(step.request),
        rate=step.request.rate if isinstance(step.request, Revision) else None,
        changes=changes,
        open_slots=schedule.open_slots,
        seed=step.seed,
        inputs_digest=step.audit.inputs_digest if step.audit else step.inputs_digest,
        revision_commitment=schedule.revision_commitment,
    )
    audit = step.audit.model_dump_json() if step.audit else None
    fcas.add_event(record.connection, record.id, event.sequence, event.type, event.model_dump_json(), audit)
    return schedule


def announce(context: Context, record: Record, seal: Seal) -> None:
    """Store what has been staged with the event of a seal, which comes before there is any schedule."""
    record.update(sequence=record.row.sequence + 1)
    event = Event(
        sequence=record.row.sequence,
        type="seal",
        author=context.caller.id,
        created_at=seal.sealed_at,
        as_of=seal.as_of,
        summary=summaries.of_seal(seal),
        seal=seal,
        changes=[],
        open_slots=[],
        inputs_digest=seal.inputs_digest,
        revision_commitment=commitment(record.row.revision_seed),
    )
    fcas.add_event(record.connection, record.id, event.sequence, event.type, event.model_dump_json(), None)


def view(record: Record, schedule: Any, now: datetime | None) -> Any:
    """The reply for a live schedule, before anything is hidden from the caller."""
    row = fcas.get_allocation(record.connection, record.id, record.row.issued_allocation, "summary")
    assert row is not None
    official = record.kind.documents.allocation_summary.model_validate_json(row.summary)
    counters = live_views.Counters(record.row.sequence, record.row.version, commitment(record.row.revision_seed))
    result = record.kind.view(schedule, now, official, counters)

    result.interventions = record.interventions
    result.warnings += notices.of_interventions(record.interventions)
    return result


def page(context: Context, fca_id: str, after: int, limit: int) -> Listing[Event]:
    """The events after a sequence number.

    Sequence numbers are given out under the FCA's lock, so a reader never sees one before its elders.
    """
    with context.database.read() as connection:
        last = Record(connection, fca_id, context.kind, brief=True).row.sequence
        if after > last:
            raise ConflictError(
                f"There is no event {after}: the last is {last}. The database may have been restored. "
                "Read the schedule again, and follow the events from its sequence."
            )
        rows = fcas.event_page(connection, fca_id, after, limit + 1)
    return listing(rows, limit, lambda row: Event.model_validate_json(row.document))


def revisions(context: Context, fca_id: str) -> list[Event]:
    """The events of the revisions, for their reasons."""
    with context.database.read() as connection:
        return list(map(Event.model_validate_json, fcas.revision_events(connection, fca_id)))


def audit(context: Context, fca_id: str, sequence: int) -> Any:
    """The audit file of a revision or an exchange."""
    context.caller.require_manager("An audit file, which holds every carrier's preferences,")
    with context.database.read() as connection:
        Record(connection, fca_id, context.kind, brief=True)
        if document := audits.get(connection, fca_id, sequence):
            return context.kind.documents.event_audit.validate_json(document)
    raise not_found(f"Event {sequence} of this {context.kind.noun} is not a revision or an exchange.")
