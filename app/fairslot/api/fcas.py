"""The routes of stored FCAs: creating and changing one, and reading its flights, slots and fair shares."""

from collections.abc import Mapping
from typing import Annotated

from fastapi import APIRouter, Query, Response
from pydantic import Field

from fairslot.gateway.dependencies import COSTLY, MANAGER, OfFca, Plain
from fairslot.gateway.downloads import OnlyCarrier, reply
from fairslot.schemas import (
    Capacity,
    FairShares,
    FcaChange,
    FileOptions,
    FlightList,
    FlightUpload,
    Page,
    ProgramChange,
    Slot,
)
from fairslot.schemas.fca import Status, Stored
from fairslot.service.examples import DRAFT, TO_DELETE
from fairslot.service.kinds.fca import FCA
from fairslot.service.kinds.kind import Drafts, Subject, Whole, Wishes
from fairslot.service.stateless import compute
from fairslot.service.subjects import fcas

from . import examples
from .parameters import (
    CSV,
    AsTable,
    BySlot,
    Conditional,
    Creating,
    Paged,
    new_router,
    page_of,
    read_as,
    set_etag,
)
from .uploads import Upload, file_options, upload_body
from .wording import OF_FCAS, FcaId, Wording

router = new_router("FCAs")

_DROP_STALE = "Drop the stored preference entries that this change invalidates, instead of answering 409."


class UploadQuery(FileOptions):
    dry_run: bool = Field(False, description="Read and check the file, but store nothing.")
    drop_stale_preferences: bool = Field(False, description=_DROP_STALE)


def add_routes(
    router: APIRouter,
    kind: Drafts[Subject, Wishes, Whole],
    words: Wording,
    *,
    new: Mapping[str, object],
    change: FcaChange | ProgramChange,
    changing: tuple[str, str],
) -> None:
    """Create, list, read, change and delete. `new` and `change` are examples, and `changing` a title and a text."""
    one = f"{kind.path}/{{id}}"

    @router.post(
        kind.path,
        name=f"create_{kind.name}",
        summary=f"Create {words.a_noun}",
        status_code=201,
        dependencies=[MANAGER, COSTLY],
        response_model=kind.whole,
    )
    def create(
        context: Creating, body: Annotated[Subject, read_as(kind.subject), examples.body(**new)], response: Response
    ) -> Whole:
        """The seed of its official draw is fixed now, and `draw_commitment` commits to it."""
        stored = fcas.create(context.of(kind), body)
        response.headers["Location"] = f"/v1{kind.path}/{stored.id}"
        set_etag(response, stored.version)
        return stored

    @router.get(
        kind.path,
        name=f"list_{kind.name}s",
        summary=f"List the {words.noun}s",
        response_model=page_of(kind.documents.summary),
    )
    def list_all(
        context: Plain,
        paging: Paged,
        status: Annotated[
            Status | None, Query(description="Only those not yet issued, those in force, or those that have ended.")
        ] = None,
    ) -> Page[Stored]:
        """Oldest first, each without its flights."""
        return paging.page(fcas.page(context.of(kind), paging.after, paging.limit, status=status))

    @router.get(one, name=f"read_{kind.name}", summary=f"Read {words.a_noun}", response_model=kind.whole)
    def read(context: Plain, fca_id: Annotated[str, words.id(DRAFT)], response: Response) -> Whole:
        """With its flights, and with any revisions applied."""
        stored = fcas.read(context.of(kind), fca_id)
        set_etag(response, stored.version)
        return stored

    @router.patch(
        one,
        name=f"change_{kind.name}",
        summary=changing[0],
        description=changing[1],
        dependencies=[MANAGER, COSTLY],
        response_model=kind.whole,
    )
    def change_fields(
        context: Conditional,
        fca_id: Annotated[str, words.id(DRAFT)],
        body: Annotated[FcaChange | ProgramChange, read_as(type(change)), examples.like(change)],
        response: Response,
        drop_stale_preferences: Annotated[bool, Query(description=_DROP_STALE)] = False,
    ) -> Whole:
        stored = fcas.change(context.of(kind), fca_id, body.given(), drop_stale=drop_stale_preferences)
        set_etag(response, stored.version)
        return stored

    @router.delete(
        one,
        name=f"delete_{kind.name}",
        summary=f"Delete {words.a_noun}",
        description=f"With its preferences and trials. An issued {words.noun} cannot be deleted.",
        status_code=204,
        dependencies=[MANAGER],
    )
    def delete(context: Conditional, fca_id: Annotated[str, words.id(TO_DELETE)]) -> None:
        fcas.delete(context.of(kind), fca_id)


add_routes(
    router,
    FCA,
    OF_FCAS,
    new=examples.FCA,
    change=FcaChange(capacity=Capacity(per_hour=30)),
    changing=(
        "Change the window, capacity or upkeep",
        "After the issue, only `upkeep_seconds` can change. Slot ranges in stored rankings keep their times and are "
        "renumbered.",
    ),
)


@router.get("/fcas/{id}/flights", summary="Read the flight list", response_model=FlightList, responses=CSV)
def read_flights(context: OfFca, fca_id: FcaId, format: AsTable = "json", carrier: OnlyCarrier = None) -> Response:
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
        context.of(FCA),
        fca_id,
        data,
        file_options(query),
        dry_run=query.dry_run,
        drop_stale=query.drop_stale_preferences,
    )
    set_etag(response, version)
    return upload


@router.get("/fcas/{id}/slots", summary="List the slots")
def list_slots(context: OfFca, fca_id: FcaId, paging: Paged) -> Page[Slot]:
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
    context: OfFca, fca_id: FcaId, by_slot: BySlot = False, format: AsTable = "json", carrier: OnlyCarrier = None
) -> Response:
    """For the FCA's present flights and capacity. For a flight's real chance of a slot, ask for a forecast."""
    shares = fcas.fair_shares(context, fca_id, by_slot=by_slot)
    return reply(compute.export_shares(shares, format, carrier), format, "fair-shares")
