"""Stored FCAs, their flights, slots and fair shares."""

import secrets

import sqlalchemy as sa

from fairslot import core
from fairslot.core.errors import ConflictError, refuse
from fairslot.core.slots.times import slot_names
from fairslot.formats.cells.day_and_zone import Window
from fairslot.formats.meanings.exemptions import doubts
from fairslot.formats.meanings.flights import read_flights
from fairslot.schemas import FairShares, Fca, FcaChange, FcaSummary, FileOptions, Flight, FlightUpload, Slot, StoredFca
from fairslot.schemas.audit import ScheduleState
from fairslot.settings import Settings
from fairslot.store import fcas

from . import compute
from .common.context import Context, Listing, is_id, listing
from .common.limits import check_whole
from .common.records import Record, columns_of, summary_of, upkeep_due
from .files import shape_faults
from .preferences import carry_over

_FROZEN = "its flights and capacity change only by a revision"


def checked(fca: Fca, settings: Settings) -> Fca:
    """The FCA as it is stored, with its exemptions marked. Raises `InvalidInputError` with every fault."""
    refuse([*check_whole(fca.to_core(), settings), *shape_faults(fca.shape)])
    return compute.with_exemptions(fca)


def create(context: Context, fca: Fca, *, fca_id: str | None = None) -> StoredFca:
    """If `fca_id` is taken, that FCA is returned as it is."""
    context.caller.require_manager()
    fca = checked(fca, context.settings)
    new_id = fca_id or secrets.token_hex(8)

    def work(connection: sa.Connection) -> StoredFca:
        seeds = {"draw_seed": compute.new_seed(), "revision_seed": compute.new_seed()}
        now = context.service.clock().isoformat()
        fcas.add(connection, id=new_id, created_at=now, version=1, sequence=0, **seeds, **columns_of(fca))
        return Record(connection, new_id).stored().model_copy(update={"warnings": list(doubts(fca))})

    return context.once(StoredFca, work)


def exists(context: Context, fca_id: str) -> bool:
    with context.database.read() as connection:
        return is_id(fca_id) and fcas.get(connection, fca_id, brief=True) is not None


def read(context: Context, fca_id: str) -> StoredFca:
    with context.database.read() as connection:
        return Record(connection, fca_id).stored()


def page(context: Context, after: int, limit: int, *, newest_first: bool = False) -> Listing[FcaSummary]:
    with context.database.read() as connection:
        return listing(fcas.page(connection, after, limit + 1, newest_first=newest_first), limit, summary_of)


def change(
    context: Context, fca_id: str, changes: FcaChange, *, drop_stale: bool, flights: list[Flight] | None = None
) -> StoredFca:
    context.caller.require_manager()
    with context.database.write() as connection:
        record = Record(connection, fca_id, lock=True)
        context.require_current(record.row.version)
        fca = record.fca.model_copy(update=changes.given())
        if record.row.issued_allocation and changes.given().keys() == {"upkeep_seconds"} and flights is None:
            record.stage(fca, upkeep_due=upkeep_due(fca, context.service.clock()))
            record.update()
            return record.stored()

        record.require_unissued(_FROZEN)
        record.require_unsealed("its flights and capacity cannot change until it is issued")
        fca.flights = fca.flights if flights is None else flights
        fca = checked(fca, context.settings)
        warnings = [*doubts(fca), *carry_over(context, record, fca, drop_stale=drop_stale)]
        record.stage(fca)
        record.update()
        return record.stored().model_copy(update={"warnings": warnings})


def delete(context: Context, fca_id: str) -> None:
    context.caller.require_manager()
    with context.database.write() as connection:
        record = Record(connection, fca_id, lock=True, brief=True)
        context.require_current(record.row.version)
        record.require_unissued("it stays as the record of its draw. Once it has ended, export it and purge it")
        record.require_unsealed("it cannot be deleted: a seal is never undone")
        fcas.delete(connection, fca_id)


def upload_flights(
    context: Context, fca_id: str, data: bytes, options: FileOptions, *, dry_run: bool, drop_stale: bool
) -> tuple[FlightUpload, int]:
    """Replace the flight list from a file of any kind. Returns it with the FCA's version."""
    context.caller.require_manager()
    with context.database.read() as connection:
        seen = summary_of(Record(connection, fca_id, brief=True).row)

    # A large file takes a while, so it is read before the FCA is locked.
    window = Window(seen.start, seen.end)
    upload = read_flights(data, options, window, seen.start.date(), context.settings, seen.shape)

    with context.database.write() as connection:
        record = Record(connection, fca_id, lock=True)
        context.require_current(version := record.row.version)
        record.require_unissued(_FROZEN)
        record.require_unsealed("its flights and capacity cannot change until it is issued")
        if (record.fca.start, record.fca.end, record.fca.shape) != (*window, seen.shape):
            raise ConflictError("The FCA's window or shape changed while this file was being read. Send it again.")

        fca = checked(record.fca.model_copy(update={"flights": upload.flights}), context.settings)
        upload.flights = fca.flights
        upload.warnings += [*doubts(fca), *carry_over(context, record, fca, drop_stale=drop_stale)]

        if dry_run:
            connection.rollback()
            return upload, version
        record.stage(fca)
        record.update()
        return upload, record.row.version


def slots(context: Context, fca_id: str, after: int, limit: int) -> Listing[Slot]:
    """Once the FCA is issued, these are the slots of the live schedule."""
    with context.database.read() as connection:
        record = Record(connection, fca_id)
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


def fair_shares(context: Context, fca_id: str, *, by_slot: bool) -> FairShares:
    with context.database.read() as connection:
        record = Record(connection, fca_id)
    return compute.fair_shares(record.fca, context.settings, by_slot=by_slot)
