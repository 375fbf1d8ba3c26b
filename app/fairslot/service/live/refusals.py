"""The record of carriers' refused operations.

A refusal can tell a carrier something of a rival's limits, and leaves no event. So managers can see who keeps trying.
"""

from collections.abc import Iterator
from contextlib import contextmanager

from fairslot.core.errors import ConflictError
from fairslot.schemas import Refusal
from fairslot.store import events

from ..kinds.kind import Kind
from ..records.records import Record
from ..request.context import Context, Listing, listing
from ..views import summaries


@contextmanager
def noted(context: Context[Kind], fca_id: str, asked: str) -> Iterator[None]:
    """Record any conflict that a carrier's operation meets inside this block."""
    try:
        yield
    except ConflictError as error:
        if not (context.caller.is_manager or context.dry_run):
            now, asked = context.service.clock(), summaries.sentence(asked)
            refusal = Refusal(author=context.caller.id, created_at=now, asked=asked, detail=str(error))
            with context.database.write() as connection:
                record = Record(context, connection, fca_id, lock=True, brief=True)
                events.add_refusal(connection, record.id, refusal.model_dump_json())
        raise


def page(context: Context[Kind], fca_id: str, after: int, limit: int) -> Listing[Refusal]:
    """One page of the refusals, for a manager."""
    context.caller.require_manager()
    with context.database.read() as connection:
        rows = events.refusal_page(connection, Record(context, connection, fca_id, brief=True).id, after, limit + 1)
    return listing(rows, limit, lambda row: Refusal.model_validate_json(row.document))
