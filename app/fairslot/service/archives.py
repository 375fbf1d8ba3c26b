"""An FCA or a program exported whole, and then purged, so that storage need not grow for ever.

A purge must quote the digest of the export as it stands. So nothing is deleted that the manager has not saved.
"""

from typing import Any

from fairslot.core.errors import ConflictError, Fault
from fairslot.core.model import stamp
from fairslot.schemas import (
    Event,
    ExchangeAudit,
    Submission,
)
from fairslot.store import fcas, preferences

from .allocations import audit_file
from .request.context import Context, Listing, listing
from .request.records import Record, summary_of
from .verification import digests


def export(context: Context, fca_id: str) -> Any:
    """Everything that is stored about an FCA or a program. It holds no seed that is still to be used."""
    context.caller.require_manager("An export, which holds every carrier's preferences,")
    with context.database.read() as connection:
        return _archive(Record(connection, fca_id, context.kind))


def _archive(record: Record) -> Any:
    connection, kind = record.connection, record.kind
    events = fcas.all_events(connection, record.id)
    audits = [kind.documents.event_audit.validate_json(row.audit) for row in events if row.audit]
    submissions = preferences.submission_page(connection, record.id, None, 0, None)
    parts = {
        kind.name: record.stored(),
        "preferences": record.preferences,
        "submissions": [Submission.model_validate_json(row.document) for row in submissions],
        "allocations": [
            audit_file(kind, row.inputs, row.result) for row in fcas.all_allocations(connection, record.id)
        ],
        "schedule": record.state if record.row.schedule else None,
        "events": [Event.model_validate_json(row.document) for row in events],
        "revisions": [audit for audit in audits if not isinstance(audit, ExchangeAudit)],
    }
    if exchanges := [audit for audit in audits if isinstance(audit, ExchangeAudit)]:
        parts["exchanges"] = exchanges
    archive = kind.documents.archive(**parts)
    archive.digest = digests.of_archive(archive)
    return archive


def purge(context: Context, fca_id: str, export_digest: str) -> None:
    """Delete an FCA or a program that has ended, and leave a public note of it."""
    context.caller.require_manager()
    with context.database.read() as connection:
        seen = Record(connection, fca_id, context.kind)
        _require_ended(context, seen)
        state, digest = _state_of(seen), _archive(seen).digest
    if context.dry_run:
        return

    with context.database.write() as connection:
        record = Record(connection, fca_id, context.kind, lock=True, brief=True)
        context.require_current(record.row.version)
        if export_digest != digest or _state_of(record) != state:
            detail = "This is not the digest of its export as it stands. Export it again, and keep the file."
            raise ConflictError(detail, [Fault(("export_digest",), detail)])

        left = context.kind.documents.purged(
            **{context.kind.name: summary_of(record.row, context.kind)},
            export_digest=digest,
            author=context.caller.id,
            purged_at=context.service.clock(),
        )
        fcas.add_purge(connection, left.model_dump_json(), context.kind.name)
        fcas.delete(connection, fca_id)


def purges(context: Context, after: int, limit: int, *, newest_first: bool = False) -> Listing[Any]:
    """One page of the notes that purges have left."""
    with context.database.read() as connection:
        rows = fcas.purge_page(connection, after, limit + 1, newest_first=newest_first, kind=context.kind.name)
    return listing(rows, limit, lambda row: context.kind.documents.purged.model_validate_json(row.document))


def _require_ended(context: Context, record: Record) -> None:
    record.require_unsealed("it must be issued before it can be purged")
    if context.service.clock() < (end := summary_of(record.row, record.kind).live_until):
        raise ConflictError(f"This {record.kind.noun} runs until {stamp(end)}. It can be purged after that.")


def _state_of(record: Record) -> object:
    """Changes with anything that an export holds, and is quick to read under a lock."""
    trials = fcas.allocation_page(record.connection, record.id, 0, None, trials=True)
    return record.row.version, record.versions, len(trials)
