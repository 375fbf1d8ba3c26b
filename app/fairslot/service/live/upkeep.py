"""Upkeep: the service compresses a live schedule and holds the exchange by itself, as often as its FCA asks.

When it is next due is stored with the FCA. A replica moves that time on under the FCA's lock before it starts, so
the work is done once among all replicas, and goes on after a restart.
"""

from collections.abc import Sequence

from fairslot.schemas import Compression, Exchange
from fairslot.store import fcas

from ..kinds.fca import FCA
from ..kinds.kind import Kind
from ..kinds.program import PROGRAM
from ..request.access import UPKEEP
from ..request.context import Context, Service
from ..request.records import Record, summary_of, upkeep_due
from . import events, exchanges


def due(service: Service) -> Sequence[str]:
    """The ids of the FCAs and programs whose upkeep is due."""
    with service.database.read() as connection:
        return fcas.due_for_upkeep(connection, int(service.clock().timestamp()))


def run(service: Service, fca_id: str) -> bool:
    """Do the upkeep of an FCA or a program, unless another replica got there first. Returns whether this one did."""
    if (kind := _claim(service, fca_id)) is None:
        return False
    context = Context(service, UPKEEP, kind=kind)
    _compress(context, fca_id)
    if kind is FCA:
        _exchange(context, fca_id)
    return True


def _claim(service: Service, fca_id: str) -> Kind | None:
    """Take this turn of upkeep, and return the kind of subject. None if it is not due, or has ended.

    This is a transaction of its own, so that work which fails is not tried again before its next turn.
    """
    with service.database.write() as connection:
        row, now = fcas.get(connection, fca_id, lock=True, brief=True), service.clock()
        if row is None or row.upkeep_due is None or row.upkeep_due > now.timestamp():
            return None
        kind = PROGRAM if row.kind == PROGRAM.name else FCA
        stored = summary_of(row, kind)
        is_live = now < stored.live_until
        fcas.note_upkeep(connection, fca_id, {"upkeep_due": upkeep_due(stored, now) if is_live else None})
        return kind if is_live else None


def _compress(context: Context, fca_id: str) -> None:
    """Compress the schedule. Most turns find nothing to move. They take no lock, and leave no event."""
    with context.database.read() as connection:
        if _compression(context, Record(connection, fca_id, context.kind)) is None:
            return
    with context.database.write() as connection:
        record = Record(connection, fca_id, context.kind, lock=True)
        if record.subject.upkeep_seconds and (step := _compression(context, record)):
            events.commit(context, record, step)


def _compression(context: Context, record: Record) -> events.Step | None:
    """The step that compression would make, or None if it would move no flight."""
    now = context.service.clock()
    if not record.kind.may_compress(record.state, now):
        return None
    before = record.schedule(with_rankings=True)
    after = record.kind.compress(before, now)
    return (
        None
        if not any(c.is_a_move for c in record.kind.changes(before, after, now))
        else events.Step("compression", Compression(), now, before, after)
    )


def _exchange(context: Context, fca_id: str) -> None:
    """Hold an exchange, if a carrier trades and something has changed. It leaves no event if nothing moves."""
    with context.database.read() as connection:
        seen = Record(connection, fca_id)
        if seen.row.exchanged_version == seen.row.version or not any(w.trade for w in seen.preferences.values()):
            return
        before = seen.schedule(with_rankings=True)
    proposal = exchanges.propose(context, seen.row.version, before, context.service.clock())

    with context.database.write() as connection:
        record, version = Record(connection, fca_id, lock=True), proposal.version
        if record.fca.upkeep_seconds and proposal.result.schedule.slot_of != before.slot_of:
            before, now = record.schedule(with_rankings=True), context.service.clock()
            step = exchanges.checked_step(context, Exchange(), proposal, record, before, now)
            if step.after.slot_of != before.slot_of:
                events.commit(context, record, step)
                version += 1  # If others wrote meanwhile this is stale, and the next turn looks again.
        fcas.note_upkeep(connection, fca_id, {"exchanged_version": version})
