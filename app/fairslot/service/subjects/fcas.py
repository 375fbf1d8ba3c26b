"""Stored FCAs and programs, from their creation to the draw. The last three use cases are an FCA's alone.

Until it is sealed or issued, a manager can change or delete one. A change also keeps the carriers' stored rankings true
to the new flights and slots.
"""

import secrets
from collections.abc import Mapping
from dataclasses import replace

import sqlalchemy as sa

from fairslot import core
from fairslot.core.errors import ConflictError, refuse
from fairslot.core.slots.times import slot_names
from fairslot.formats.cells.day_and_zone import Window
from fairslot.formats.meanings.flights import read_flights
from fairslot.geography.airports import check_arrivals
from fairslot.schemas import FairShares, Fca, FcaSummary, FileOptions, FlightUpload, Slot
from fairslot.schemas.audit import ScheduleState
from fairslot.schemas.base import with_fields
from fairslot.schemas.fca import Status, Stored
from fairslot.settings import Settings
from fairslot.store import fcas

from ..kinds.fca import FcaKind
from ..kinds.kind import Drafts, Kind, Subject, Whole, Wishes
from ..networks import inheriting, membership
from ..records.carrying_over import carry_over
from ..records.records import Record, columns_of, summary_of, upkeep_due
from ..request.context import Context, Listing, is_id, listing
from ..stateless import compute, defaults


def create(context: Context[Drafts[Subject, Wishes, Whole]], subject: Subject, *, fca_id: str | None = None) -> Whole:
    """Store an FCA or a program, and fix the seed of its draw.

    If `fca_id` is taken, what has it is returned as it is.
    """
    context.caller.require_manager()
    kind, new_id = context.kind, fca_id or secrets.token_hex(8)
    checked = _checked(kind, defaults.noted(subject), context.settings)
    if isinstance(checked, Fca):
        refuse(check_arrivals(checked.shape, checked.flights))

    def work(connection: sa.Connection) -> Whole:
        columns = columns_of(checked) | membership.enrol(connection, checked)
        columns["revision_seed"] = compute.new_seed()
        fcas.add(connection, new_id, kind.name, context.service.clock().isoformat(), compute.new_seed(), columns)
        if columns["network"]:
            inheriting.refresh(context, connection, new_id)
        return Record(context, connection, new_id).stored([*kind.doubts(checked), *membership.doubts(checked)])

    return context.once(kind.whole, work)


def _checked(kind: Drafts[Subject, Wishes, Whole], subject: Subject, settings: Settings) -> Subject:
    checked = kind.checked(subject, settings)
    refuse(membership.check(checked))
    return checked


def exists(context: Context, fca_id: str) -> bool:
    """Whether an FCA or a program has this id."""
    with context.database.read() as connection:
        return is_id(fca_id) and fcas.get(connection, fca_id, brief=True) is not None


def read(context: Context[Drafts[Subject, Wishes, Whole]], fca_id: str) -> Whole:
    """The stored FCA or program, as the caller may see it."""
    with context.database.read() as connection:
        return context.caller.redact(Record(context, connection, fca_id).stored())


def page(
    context: Context[Kind], after: int, limit: int, *, status: Status | None = None, newest_first: bool = False
) -> Listing[Stored]:
    """One page of the stored FCAs or programs, without their flights."""
    now = int(context.service.clock().timestamp())
    with context.database.read() as connection:
        rows = fcas.page(connection, context.kind.name, status, now, after, limit + 1, newest_first=newest_first)
    return listing(rows, limit, lambda row: summary_of(row, context.kind.documents.summary))


def change(
    context: Context[Drafts[Subject, Wishes, Whole]], fca_id: str, fields: Mapping[str, object], *, drop_stale: bool
) -> Whole:
    """Give some fields of a draft new values, each valid by itself. After the issue, only upkeep can change."""
    context.caller.require_manager()
    with context.database.write() as connection:
        record = Record(context, connection, fca_id, lock=True)
        context.require_current(record.row.version)
        changed = defaults.changed(record.subject, fields)

        if record.row.issued_allocation and fields.keys() == {"upkeep_seconds"}:
            record.stage_subject(changed)
            record.update(upkeep_due=upkeep_due(changed, context.service.clock()))
            return record.stored()
        return amend(context, record, changed, drop_stale=drop_stale)


def amend(
    context: Context, record: Record[Drafts[Subject, Wishes, Whole]], changed: Subject, *, drop_stale: bool
) -> Whole:
    """Store a change that comes before the draw, and keep the stored preferences true to it."""
    _require_open(record)
    changed = _checked(record.kind, changed, context.settings)
    warnings = [*record.kind.doubts(changed), *membership.doubts(changed)]
    warnings += carry_over(context, record, changed, drop_stale=drop_stale)
    if context.dry_run:
        record.connection.rollback()
        return with_fields(record.stored(warnings), flights=changed.flights)

    was_a_member = record.row.network
    record.stage_subject(changed)
    record.update(**membership.enrol(record.connection, changed))
    if was_a_member or record.row.network:
        inheriting.refresh(context, record.connection, record.id)
    return record.stored(warnings)


def _require_open(record: Record[Kind]) -> None:
    record.require_unissued("its flights and capacity change only by a revision")
    record.require_unsealed("its flights and capacity cannot change until it is issued")


def delete(context: Context[Kind], fca_id: str) -> None:
    """Delete a draft, with its preferences and trials."""
    context.caller.require_manager()
    with context.database.write() as connection:
        record = Record(context, connection, fca_id, lock=True, brief=True)
        context.require_current(record.row.version)
        record.require_unissued("it stays as the record of its draw. Once it has ended, export it and purge it")
        record.require_unsealed("it cannot be deleted: a seal is never undone")
        fcas.delete(connection, fca_id)


def upload_flights(
    context: Context[FcaKind], fca_id: str, data: bytes, options: FileOptions, *, dry_run: bool, drop_stale: bool
) -> tuple[FlightUpload, int]:
    """Replace the flight list from a file of any kind. Returns it with the FCA's version."""
    context.caller.require_manager()
    with context.database.read() as connection:
        seen = summary_of(Record(context, connection, fca_id, brief=True).row, FcaSummary)

    # A large file takes a while, so it is read before the FCA is locked.
    window = Window(seen.start, seen.end)
    upload = read_flights(data, options, window, seen.start.date(), context.settings, seen.shape)

    with context.database.write() as connection:
        record = Record(context, connection, fca_id, lock=True)
        context.require_current(record.row.version)
        _require_open(record)
        if (record.subject.start, record.subject.end, record.subject.shape) != (*window, seen.shape):
            raise ConflictError(
                "The FCA's window or shape changed while this file was being read. Send it again.",
                code="changed_meanwhile",
            )

        changed = record.subject.model_copy(update={"flights": upload.flights})
        stored = amend(replace(context, dry_run=dry_run), record, changed, drop_stale=drop_stale)
    upload.flights = stored.flights
    upload.warnings += stored.warnings
    return upload, stored.version


def slots(context: Context[FcaKind], fca_id: str, after: int, limit: int) -> Listing[Slot]:
    """One page of an FCA's slots. Once the FCA is issued, these are the slots of the live schedule."""
    with context.database.read() as connection:
        record = Record(context, connection, fca_id)
    fca, state = Fca.model_validate_json(record.row.header), record.row.schedule
    if state:
        live = ScheduleState.model_validate_json(state)
        times, withdrawn = live.slot_times, set(live.withdrawn)
    else:
        times, withdrawn = core.slot_times(fca.to_core()), set()
    names, numbers = slot_names(fca.name, times), range(after + 1, len(times) + 1)
    shown = [number for number in numbers if number not in withdrawn]
    items = [Slot(slot=n, slot_name=names[n - 1], slot_time=times[n - 1]) for n in shown[:limit]]
    return Listing(items, items[-1].slot if shown[limit:] else None)


def fair_shares(context: Context[FcaKind], fca_id: str, *, by_slot: bool) -> FairShares:
    """The fair shares of the FCA as it stands. Pop-ups win none."""
    with context.database.read() as connection:
        record = Record(context, connection, fca_id)
        pop_ups = record.schedule(with_rankings=False).pop_ups if record.row.network and record.row.schedule else ()
    sharing = [flight for flight in record.subject.flights if flight.id not in pop_ups]
    return compute.fair_shares(with_fields(record.subject, flights=sharing), context.settings, by_slot=by_slot)
