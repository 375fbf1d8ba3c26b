"""Upkeep: the service compresses a live schedule and holds the exchange by itself, as often as its FCA asks.

When it is next due is stored with the FCA. A replica moves that time on under the FCA's lock before it starts, so
the work is done once among all replicas, and goes on after a restart.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from datetime import datetime

from fairslot.core.live import LiveFca
from fairslot.core.network.rotations import too_early
from fairslot.core.programs.live import LiveProgram
from fairslot.schemas import Compression, Updates
from fairslot.store import fcas

from ..kinds.fca import FCA, FcaKind
from ..kinds.kind import Days, Kind, Live, Subject, View, Wishes
from ..kinds.program import PROGRAM
from ..networks import echoes, updates
from ..records.records import Record, summary_of, upkeep_due
from ..request.access import UPKEEP
from ..request.context import Context, Service
from . import exchanges, fca_operations, operations, program_operations
from .operations import Step


def due(service: Service) -> Sequence[str]:
    """The ids of the FCAs and programs whose upkeep is due."""
    with service.database.read() as connection:
        return fcas.due_for_upkeep(connection, int(service.clock().timestamp()))


def run(service: Service, fca_id: str) -> bool:
    """Do the upkeep of an FCA or a program, unless another replica got there first. Returns whether this one did."""
    if (kind := _claim(service, fca_id)) is None:
        return False
    if kind is FCA:
        _catch_up(Context(service, UPKEEP, FCA), fca_id)
        _compress(Context(service, UPKEEP, FCA), fca_id, _of_an_fca)
        _exchange(Context(service, UPKEEP, FCA), fca_id)
    else:
        _compress(Context(service, UPKEEP, PROGRAM), fca_id, _of_a_program)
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
        stored = summary_of(row, kind.documents.summary)
        is_live = now < stored.live_until
        fcas.note_upkeep(connection, fca_id, {"upkeep_due": upkeep_due(stored, now) if is_live else None})
        return kind if is_live else None


def _catch_up(context: Context[FcaKind], fca_id: str) -> None:
    """In a network, an empty batch counts the echoes that still stand, and holds legs that their aircraft will miss."""
    with context.database.read() as connection:
        record, now = Record(context, connection, fca_id), context.service.clock()
        if not (network := record.row.network):
            return
        is_due = echoes.to_judge(connection, network, now) or too_early(record.schedule(with_rankings=True), now)
    if is_due:
        updates.apply(context, network, Updates(flights=[]))


def _compress(
    context: Context[Days[Subject, Wishes, Live, View]],
    fca_id: str,
    compression: Callable[[Live, datetime], Step[Live] | None],
) -> None:
    """Compress the schedule. Most turns find nothing to move. They take no lock, and leave no event."""
    with context.database.read() as connection:
        seen = Record(context, connection, fca_id).schedule(with_rankings=True)
    if compression(seen, context.service.clock()) is None:
        return

    with context.database.write() as connection:
        record = Record(context, connection, fca_id, lock=True)
        before = record.schedule(with_rankings=True)
        if record.summary.upkeep_seconds and (step := compression(before, context.service.clock())):
            _store(context, record, before, step)


def _store(context: Context, record: Record[Days[Subject, Wishes, Live, View]], before: Live, step: Step[Live]) -> None:
    """Store a step of upkeep. One that moves flights in the baseline alone leaves no event."""
    after = step.after
    if isinstance(before, LiveFca) and isinstance(after, LiveFca) and after.slot_of == before.slot_of:
        quiet = replace(before, baseline=after.baseline, baseline_since=after.baseline_since)
        record.update(schedule=FCA.snapshot(before, quiet, step.entry.as_of).state)
    else:
        operations.commit(context, record, before, step)


def _moves_a_flight(before: LiveFca, after: LiveFca) -> bool:
    """Whether any flight has moved, in the schedule or in a baseline that it had."""
    in_the_baseline = before.baseline and after.baseline and _moves_a_flight(before.baseline, after.baseline)
    return after.slot_of != before.slot_of or bool(in_the_baseline)


def _of_an_fca(before: LiveFca, now: datetime) -> Step[LiveFca] | None:
    slots = (*before.slots, *(before.baseline.slots if before.baseline else ()))
    if not any(slot.time >= now and slot.is_empty for slot in slots):
        return None
    step = operations.step_of(fca_operations.COMPRESS, before, Compression(), now)
    return step if _moves_a_flight(before, step.after) else None


def _of_a_program(before: LiveProgram, now: datetime) -> Step[LiveProgram] | None:
    step = operations.step_of(program_operations.COMPRESS, before, Compression(), now)
    return None if step.after.seats == before.seats else step


def _exchange(context: Context[FcaKind], fca_id: str) -> None:
    """Hold an exchange, if a carrier trades and something has changed. It leaves no event if nothing moves."""
    with context.database.read() as connection:
        seen = Record(context, connection, fca_id)
        if seen.row.exchanged_version == seen.row.version or not any(w.trade for w in seen.preferences.values()):
            return
        before = seen.schedule(with_rankings=True)
    proposal = exchanges.propose(context, seen.row.version, before, context.service.clock())

    with context.database.write() as connection:
        record, version = Record(context, connection, fca_id, lock=True), proposal.version
        if record.subject.upkeep_seconds and _moves_a_flight(before, proposal.result.schedule):
            before, now = record.schedule(with_rankings=True), context.service.clock()
            step = exchanges.checked_step(context, proposal, record, before, now)
            if _moves_a_flight(before, step.after):
                _store(context, record, before, step)
                version += 1  # If others wrote meanwhile this is stale, and the next turn looks again.
        fcas.note_upkeep(connection, fca_id, {"exchanged_version": version})
