"""The record of a live schedule: each change is stored with its event, in one transaction.

Events are numbered with no gaps, and say what happened to each flight. So a dispatch system that applies them in order
has the live schedule.
"""

from collections.abc import Collection, Iterator, Mapping
from math import ceil
from typing import NamedTuple

from pydantic import BaseModel

from fairslot.core.drawing.lottery import commitment
from fairslot.core.errors import ConflictError
from fairslot.schemas import Event, Seal
from fairslot.schemas.audit import RevisionInputs
from fairslot.store import audits, events, fcas, keys, networks
from fairslot.store.rows import Document

from ..kinds.kind import Days, Kind, Live, Snapshot, Subject, Subjects, View, Wishes
from ..request.access import LOCAL
from ..request.context import Context, Listing, Service, listing
from ..request.errors import not_found
from ..verification import digests
from ..views import notices, summaries
from ..views.labels import label_rows
from .entry import Entry
from .records import Record, upkeep_due

_EVENTS_AT_ONCE = 100


def record_step(
    context: Context, record: Record[Days[Subject, Wishes, Live, View]], before: Live | None, after: Live, entry: Entry
) -> Event:
    """Store a change to a schedule with its event. A dry run only makes the event."""
    snapshot = record.kind.snapshot(before, after, entry.as_of)
    if context.dry_run:
        return _event_of(context, record, entry, snapshot, record.row.sequence + 1)
    event = commit(context, record, entry, snapshot)
    record.keep(after)
    return event


def commit(context: Context, record: Record[Subjects[Subject, Wishes]], entry: Entry, snapshot: Snapshot) -> Event:
    """Store a new schedule with its event."""
    sequence, interventions, subject = record.row.sequence + 1, record.interventions, record.summary
    if entry.intervenes:
        interventions = notices.with_event(interventions, sequence, entry.intervenes(interventions, snapshot.changes))
    if isinstance(entry.audit, RevisionInputs):
        entry.audit.interventions = interventions
    if entry.audit:
        entry.audit.digests = digests.digests_of(entry.audit)
        entry.audit.inputs_digest = digests.overall(entry.audit)

    if record.row.upkeep_due is None:
        record.stage(upkeep_due=upkeep_due(subject, context.service.clock()))
    record.update(
        schedule=snapshot.state,
        sequence=sequence,
        live_until=ceil(snapshot.ends.timestamp()),
        interventions=interventions.model_dump_json(),
        last_recovery_slot=snapshot.ends.isoformat() if snapshot.ends > subject.end else None,
    )
    return _add(record, _event_of(context, record, entry, snapshot, sequence), entry.audit)


def _event_of(
    context: Context, record: Record[Subjects[Subject, Wishes]], entry: Entry, snapshot: Snapshot, sequence: int
) -> Event:
    label_rows(snapshot.changes, record.labels)
    return Event(
        sequence=sequence,
        type=entry.type,
        author=context.caller.id,
        created_at=context.service.clock(),
        as_of=entry.as_of,
        summary=f"{summaries.sentence(entry.asked)} {summaries.of_changes(snapshot.changes)}",
        reason=entry.reason,
        rate=entry.rate,
        changes=snapshot.changes,
        open_slots=snapshot.open_slots,
        seed=entry.seed,
        inputs_digest=entry.audit.inputs_digest if entry.audit else entry.inputs_digest,
        revision_commitment=commitment(record.row.revision_seed),
    )


def announce(context: Context, record: Record[Kind], seal: Seal) -> Event:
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
    return _add(record, event, None)


def _add(record: Record[Kind], event: Event, audit: BaseModel | None) -> Event:
    stored = Document(event.sequence, event.model_dump_json())
    events.add(record.connection, record.id, event.type, stored, audit.model_dump_json() if audit else None)
    return event


def page(context: Context[Kind], fca_id: str, after: int, limit: int) -> Listing[Event]:
    """The events after a sequence number.

    Sequence numbers are given out under the FCA's lock, so a reader never sees one before its elders.
    """
    with context.database.read() as connection:
        require_known(after, Record(context, connection, fca_id, brief=True).row.sequence, "schedule")
        rows = events.page(connection, fca_id, after, limit + 1)
    return listing(rows, limit, lambda row: Event.model_validate_json(row.document))


def up_to(context: Context[Kind], fca_id: str, after: int, last: int) -> Iterator[Event]:
    """The events after one sequence number and up to another. Events never change, so each page is read by itself."""
    while after < last and (found := page(context, fca_id, after, min(last - after, _EVENTS_AT_ONCE)).items):
        yield from found
        after += len(found)


def require_known(after: int, last: int, whole: str) -> None:
    """Refuse a number that no event has. `whole` is what a follower reads to start again."""
    if after > last:
        raise ConflictError(
            f"There is no event {after}: the last is {last}. The database may have been restored. "
            f"Read the {whole} again, and follow the events from its sequence.",
            code="unknown_sequence",
        )


class Log(NamedTuple):
    """What a stream follows: an FCA or a program by its id, or a network by its code."""

    name: str
    is_a_network: bool = False


class News(NamedTuple):
    """The last event of each log that still exists, and the keys that still work."""

    last: Mapping[Log, int]
    key_ids: set[str]


def news(service: Service, logs: Collection[Log], key_ids: Collection[str]) -> News:
    """What the streams of these logs, with these keys, wait for. It is read at one moment."""
    with service.database.read() as connection:
        working = keys.unrevoked(connection, key_ids) if keys.any_ever(connection) else {LOCAL.id}
        last: dict[Log, int] = {}
        for is_a_network, sequences in ((False, fcas.sequences), (True, networks.sequences)):
            if names := [log.name for log in logs if log.is_a_network == is_a_network]:
                last |= {Log(name, is_a_network): number for name, number in sequences(connection, names).items()}
        return News(last, working)


def revisions(context: Context, fca_id: str) -> list[Event]:
    """The events of the revisions, for their reasons."""
    with context.database.read() as connection:
        return [Event.model_validate_json(row.document) for row in events.revisions(connection, fca_id)]


def audit(context: Context[Kind], fca_id: str, sequence: int) -> BaseModel:
    """The audit file of a revision or an exchange."""
    context.caller.require_manager("An audit file, which holds every carrier's preferences,")
    with context.database.read() as connection:
        Record(context, connection, fca_id, brief=True)
        if document := audits.get(connection, fca_id, sequence):
            return context.kind.documents.event_audit(document)
    raise not_found(f"Event {sequence} of this {context.kind.noun} is not a revision or an exchange.")
