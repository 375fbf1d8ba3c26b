"""An FCA or a program exported whole, and then purged, so that storage need not grow for ever.

A purge must quote the digest of the export as it stands. So nothing is deleted that the manager has not saved.
"""

from collections import deque
from collections.abc import Iterator

from pydantic import BaseModel

from fairslot.core.errors import ConflictError, Fault
from fairslot.core.model import stamp
from fairslot.schemas import (
    Refusal,
    Submission,
)
from fairslot.schemas.audit import FORMAT, PurgeRecord
from fairslot.store import allocations as stored_allocations
from fairslot.store import events as stored_events
from fairslot.store import fcas, preferences

from ..kinds.kind import Drafts, Kind, Subject, Whole, Wishes
from ..networks import feed
from ..records import events
from ..records.records import Record
from ..request.context import Context, Listing, listing
from ..verification.digests import LONG_LISTS, ExportDigest
from . import allocations


def export(context: Context[Drafts[Subject, Wishes, Whole]], fca_id: str) -> Iterator[bytes]:
    """Everything that is stored about an FCA or a program, as JSON in pieces. It holds no seed still to be used."""
    context.caller.require_manager("An export, which holds every carrier's preferences,")
    with context.database.read() as connection:
        return _Export(context, Record(context, connection, fca_id)).pieces()


class _Export:
    """An export as of one moment.

    Allocations, events and audit files never change. So each is read only when its turn comes, in a short transaction
    of its own, and a slow download holds up nobody.
    """

    def __init__(self, context: Context[Kind], record: Record[Drafts[Subject, Wishes, Whole]]) -> None:
        connection, kind = record.connection, record.kind
        self._context, self._id, self._sequence = context, record.id, record.row.sequence
        self._allocations = [row.id for row in stored_allocations.page(connection, record.id, 0, None, trials=True)]
        self._audited: dict[str, list[int]] = {"exchange": [], "revision": []}
        submissions = preferences.submission_page(connection, record.id, None, 0, None)
        refusals = stored_events.refusal_page(connection, record.id, 0, None)
        parts = {
            "format": FORMAT,
            kind.name: record.stored(),
            "preferences": record.preferences,
            "submissions": [Submission.model_validate_json(row.document) for row in submissions],
            "refusals": [Refusal.model_validate_json(row.document) for row in refusals],
            "schedule": record.state if record.row.schedule else None,
        }
        self._head = kind.documents.archive.model_validate(parts | {"allocations": [], "events": [], "revisions": []})
        self._digest = ExportDigest(self._head)

    def pieces(self) -> Iterator[bytes]:
        yield self._head.model_dump_json(exclude={"digest", *LONG_LISTS}).encode().removesuffix(b"}")
        for name, rows in self._lists():
            yield f',"{name}":['.encode()
            for number, row in enumerate(rows):
                yield b"," * bool(number) + row.model_dump_json().encode()
            yield b"]"
        yield f',"digest":"{self._digest.finish()}"}}'.encode()

    def digest(self) -> str:
        for _, rows in self._lists():
            deque(rows, maxlen=0)
        return self._digest.finish()

    def _lists(self) -> Iterator[tuple[str, Iterator[BaseModel]]]:
        rows = self._drawn(), self._events(), self._audits("exchange"), self._audits("revision")
        for name, own in zip(LONG_LISTS, rows, strict=True):
            if name in type(self._head).model_fields:
                yield name, self._digest.through(name, own)

    def _drawn(self) -> Iterator[BaseModel]:
        for allocation_id in self._allocations:
            inputs, result, _ = allocations.stored(self._context, self._id, allocation_id)
            yield allocations.audit_file(self._context.kind, inputs, result)

    def _events(self) -> Iterator[BaseModel]:
        for event in events.up_to(self._context, self._id, 0, self._sequence):
            self._audited.get(event.type, []).append(event.sequence)
            yield event

    def _audits(self, type_: str) -> Iterator[BaseModel]:
        for sequence in self._audited[type_]:
            yield events.audit(self._context, self._id, sequence)


def purge(context: Context[Drafts[Subject, Wishes, Whole]], fca_id: str, export_digest: str | None) -> None:
    """Delete an FCA or a program that has ended, and leave a public note of it.

    A page has no `export_digest` to quote. It asks the manager whether the export has been saved.
    """
    context.caller.require_manager()
    with context.database.read() as connection:
        seen = Record(context, connection, fca_id)
        _require_ended(context, seen)
        state, whole = _state_of(seen), _Export(context, seen)
    if context.dry_run:
        return
    digest = whole.digest()

    with context.database.write() as connection:
        record = Record(context, connection, fca_id, lock=True, brief=True)
        context.require_current(record.row.version)
        if export_digest not in (None, digest) or _state_of(record) != state:
            detail = "This is not the digest of its export as it stands. Export it again, and keep the file."
            raise ConflictError(detail, [Fault(("export_digest",), detail, "changed_meanwhile")])

        left = context.kind.documents.purged(
            **{context.kind.name: record.summary},
            export_digest=digest,
            author=context.caller.id,
            purged_at=context.service.clock(),
        )
        fcas.add_purge(connection, context.kind.name, left.model_dump_json())
        feed.note_purge(context, record)
        fcas.delete(connection, fca_id)


def purges(context: Context[Kind], after: int, limit: int, *, newest_first: bool = False) -> Listing[PurgeRecord]:
    """One page of the notes that purges have left."""
    with context.database.read() as connection:
        rows = fcas.purge_page(connection, context.kind.name, after, limit + 1, newest_first=newest_first)
    return listing(rows, limit, lambda row: context.kind.documents.purged.model_validate_json(row.document))


def _require_ended(context: Context, record: Record[Kind]) -> None:
    record.require_unsealed("it must be issued before it can be purged")
    if context.service.clock() < (end := record.summary.live_until):
        raise ConflictError(
            f"This {record.kind.noun} runs until {stamp(end)}. It can be purged after that.", code="not_ended"
        )


def _state_of(record: Record[Kind]) -> object:
    """Changes with anything that an export holds, and is quick to read under a lock."""
    trials = stored_allocations.page(record.connection, record.id, 0, None, trials=True)
    return record.row.version, record.versions, len(trials), stored_events.count_refusals(record.connection, record.id)
