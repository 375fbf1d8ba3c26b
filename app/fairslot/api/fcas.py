"""The routes of stored FCAs: creating and changing one, and reading its flights, slots and fair shares."""

from typing import Annotated

from fastapi import Body, Query, Response
from pydantic import Field

from fairslot.gateway.dependencies import COSTLY, MANAGER, Plain
from fairslot.gateway.downloads import OnlyCarrier, reply
from fairslot.schemas import (
    FairShares,
    Fca,
    FcaChange,
    FcaSummary,
    FileOptions,
    FlightList,
    FlightUpload,
    Page,
    Slot,
    StoredFca,
)
from fairslot.service.stateless import compute
from fairslot.service.subjects import fcas

from . import examples
from .parameters import (
    CSV,
    AsTable,
    BySlot,
    Conditional,
    Creating,
    FcaId,
    FcaIdToDelete,
    Paged,
    example,
    new_router,
    set_etag,
)
from .uploads import Upload, file_options, upload_body

router = new_router("FCAs")

_DROP_STALE = "Drop the stored preference entries that this change invalidates, instead of answering 409."


class UploadQuery(FileOptions):
    dry_run: bool = Field(False, description="Read and check the file, but store nothing.")
    drop_stale_preferences: bool = Field(False, description=_DROP_STALE)


@router.post("/fcas", summary="Create an FCA", status_code=201, dependencies=[MANAGER, COSTLY])
def create_fca(
    context: Creating, body: Annotated[Fca, Body(openapi_examples=example(examples.FCA))], response: Response
) -> StoredFca:
    """The seed of its official draw is fixed now, and `draw_commitment` commits to it."""
    fca: StoredFca = fcas.create(context, body)
    response.headers["Location"] = f"{context.kind.path}/{fca.id}"
    set_etag(response, fca.version)
    return fca


@router.get("/fcas", summary="List the FCAs")
def list_fcas(context: Plain, paging: Paged) -> Page[FcaSummary]:
    """Oldest first, each without its flights."""
    return paging.page(fcas.page(context, paging.after, paging.limit))


@router.get("/fcas/{id}", summary="Read an FCA")
def read_fca(context: Plain, fca_id: FcaId, response: Response) -> StoredFca:
    """With its flights, and with any revisions applied."""
    fca: StoredFca = fcas.read(context, fca_id)
    set_etag(response, fca.version)
    return fca


@router.patch("/fcas/{id}", summary="Change the window, capacity or upkeep", dependencies=[MANAGER, COSTLY])
def change_fca(
    context: Conditional,
    fca_id: FcaId,
    body: Annotated[FcaChange, examples.body(capacity={"per_hour": 30})],
    response: Response,
    drop_stale_preferences: Annotated[bool, Query(description=_DROP_STALE)] = False,
) -> StoredFca:
    """After the issue, only `upkeep_seconds` can change. Slot ranges in stored rankings keep their times and are
    renumbered."""
    fca: StoredFca = fcas.change(context, fca_id, body, drop_stale=drop_stale_preferences)
    set_etag(response, fca.version)
    return fca


@router.delete("/fcas/{id}", summary="Delete an FCA", status_code=204, dependencies=[MANAGER])
def delete_fca(context: Conditional, fca_id: FcaIdToDelete) -> None:
    """With its preferences and trials. An issued FCA cannot be deleted."""
    fcas.delete(context, fca_id)


@router.get("/fcas/{id}/flights", summary="Read the flight list", response_model=FlightList, responses=CSV)
def read_flights(context: Plain, fca_id: FcaId, format: AsTable = "json", carrier: OnlyCarrier = None) -> Response:
    """In a form that `PUT` takes back."""
    fca = fcas.read(context, fca_id)
    response = reply(compute.export_flights(fca.flights, format, carrier), format, "flights")
    set_etag(response, fca.version)
    return response


@router.put(
    "/fcas/{id}/flights",
    summary="Replace the flight list",
    dependencies=[MANAGER, COSTLY],
    openapi_extra=upload_body("FlightList", examples.FLIGHTS, examples.FLIGHT_TABLE),
)
def upload_flights(
    context: Conditional, fca_id: FcaId, data: Upload, query: Annotated[UploadQuery, Query()], response: Response
) -> FlightUpload:
    """From JSON, CSV, a spreadsheet, SSIM or ADL-style text, as the raw body or a multipart upload. The form is
    found from the bytes; the parameters settle what the file cannot say itself. If the FCA has a shape, a schedule
    with no entry times will do."""
    upload, version = fcas.upload_flights(
        context, fca_id, data, file_options(query), dry_run=query.dry_run, drop_stale=query.drop_stale_preferences
    )
    set_etag(response, version)
    return upload


@router.get("/fcas/{id}/slots", summary="List the slots")
def list_slots(context: Plain, fca_id: FcaId, paging: Paged) -> Page[Slot]:
    """In time order. Once the FCA is issued, these are the slots of the live schedule, recovery slots included."""
    return paging.page(fcas.slots(context, fca_id, paging.after, paging.limit))


@router.get(
    "/fcas/{id}/fair-shares",
    summary="Read the fair shares",
    dependencies=[COSTLY],
    response_model=FairShares,
    responses=CSV,
)
def read_fair_shares(
    context: Plain, fca_id: FcaId, by_slot: BySlot = False, format: AsTable = "json", carrier: OnlyCarrier = None
) -> Response:
    """For the FCA's present flights and capacity. For a flight's real chance of a slot, ask for a forecast."""
    shares = fcas.fair_shares(context, fca_id, by_slot=by_slot)
    return reply(compute.export_shares(shares, format, carrier), format, "fair-shares")
