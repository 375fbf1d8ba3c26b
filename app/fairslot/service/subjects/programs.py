"""What a stored program has of its own before the day: its table of routes, its slots and its shares."""

from fairslot import schemas
from fairslot.core import slot_times
from fairslot.core.model import code
from fairslot.core.slots.times import slot_names
from fairslot.formats.containers.documents import own_document
from fairslot.schemas import FcaSlot, FileOptions, StoredProgram
from fairslot.schemas.faults import validated

from ..kinds.program import ProgramKind
from ..records.records import Record
from ..request.context import Context, Listing
from ..stateless import programs
from ..views import live_program_views, program_views
from . import fcas


def upload_flights(
    context: Context[ProgramKind], program_id: str, data: bytes, options: FileOptions, *, drop_stale: bool
) -> StoredProgram:
    """Replace the flights, from JSON or from a table of routes."""
    context.caller.require_manager()
    if (document := own_document(data, context.settings)) is None:
        outline = fcas.read(context, program_id).as_program()
        flights = programs.with_routes(outline, data, options, context.settings).flights
    else:
        flights = validated(schemas.ProgramFlights, document).flights
    return fcas.change(context, program_id, {"flights": flights}, drop_stale=drop_stale)


def slots(context: Context[ProgramKind], program_id: str, after: int, limit: int) -> Listing[FcaSlot]:
    """One page of the slots, by FCA and time. Once the program is issued, they are those of the live schedule."""
    with context.database.read() as connection:
        record = Record(context, connection, program_id)
        if record.row.issued_allocation:
            found = record.schedule(with_rankings=False).numbered
            times = {fca: [slot.time for slot in own] for fca, own in found.items()}
        else:
            times = {fca.name: slot_times(fca.to_core()) for fca in record.subject.fcas}

    every = [
        (fca, number, name, time)
        for fca in sorted(times, key=code)
        for number, (name, time) in enumerate(zip(slot_names(fca, times[fca]), times[fca], strict=True), 1)
    ]
    page = every[after : after + limit]
    items = [FcaSlot(fca=fca, slot=number, slot_name=name, slot_time=time) for fca, number, name, time in page]
    return Listing(items, after + limit if every[after + limit :] else None)


def fair_shares(context: Context[ProgramKind], program_id: str) -> schemas.ProgramShares:
    """Each carrier's share of each FCA.

    Once the program is issued, shares follow from the routes as they were filed for the draw.
    """
    with context.database.read() as connection:
        record = Record(context, connection, program_id)
        if record.row.issued_allocation:
            holdings = live_program_views.holdings(record.schedule(with_rankings=False))
            return schemas.ProgramShares(carriers=program_views.carriers(list(holdings), None))
    return programs.fair_shares(record.subject, context.settings)
