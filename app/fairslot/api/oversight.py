"""The seal, the history of preferences, receipts, and an FCA's export and purge."""

from dataclasses import replace
from typing import Annotated

from fastapi import Query, Response
from fastapi.responses import StreamingResponse

from fairslot.gateway.dependencies import COSTLY, MANAGER, Plain
from fairslot.schemas import Archive, Page, Purge, Purged, Receipt, Refusal, Seal, SealRequest, Submission
from fairslot.schemas.base import Code
from fairslot.service.draws import draw, receipts
from fairslot.service.live import refusals
from fairslot.service.subjects import archives, submissions

from . import examples
from .parameters import Carrier, Conditional, FcaId, FcaIdToPurge, FcaIdToSeal, Operating, Paged, new_router

router = new_router("Oversight")


@router.post("/fcas/{id}/seal", summary="Seal the draw", dependencies=[MANAGER, COSTLY])
def seal(
    context: Operating,
    fca_id: FcaIdToSeal,
    body: Annotated[SealRequest, examples.body(allocator="flex-draft", wait_seconds=60)],
    dry_run: Annotated[bool, Query(description="Check the options, and store nothing.")] = False,
) -> Seal:
    """Freezes the inputs and options, and names a round of the drand beacon that does not exist yet. Issue once it
    does.
    **A seal cannot be undone**, and the issue needs that round's signature or `FAIRSLOT_BEACON_URL`."""
    return draw.seal(replace(context, dry_run=dry_run), fca_id, body)


@router.get("/fcas/{id}/preference-history", summary="See who wrote preferences, and when")
def list_submissions(
    context: Plain,
    fca_id: FcaId,
    paging: Paged,
    carrier: Annotated[Code | None, Query(description="Whose. If absent, all that the key may see.")] = None,
) -> Page[Submission]:
    """Every write or withdrawal of preferences, oldest first, with the key that made it."""
    return paging.page(submissions.page(context, fca_id, carrier, paging.after, paging.limit))


@router.get("/fcas/{id}/receipts/{carrier:path}", summary="Download a carrier's receipt", dependencies=[COSTLY])
def read_receipt(context: Plain, fca_id: FcaIdToSeal, carrier: Carrier) -> Receipt:
    """Once the FCA is sealed or issued, it shows that these preferences are among the inputs of the draw."""
    receipt: Receipt = receipts.read(context, fca_id, carrier)
    return receipt


@router.get("/fcas/{id}/refusals", summary="See which operations carriers were refused", dependencies=[MANAGER])
def list_refusals(context: Plain, fca_id: FcaId, paging: Paged) -> Page[Refusal]:
    """Oldest first. Many from one key can mean that it is probing for a rival's limits."""
    return paging.page(refusals.page(context, fca_id, paging.after, paging.limit))


@router.get("/fcas/{id}/export", summary="Export an FCA whole", dependencies=[MANAGER, COSTLY], response_model=Archive)
def export_fca(context: Plain, fca_id: FcaIdToPurge) -> Response:
    """With its preferences, allocations, events and audit files. `fairslot verify` replays it."""
    return StreamingResponse(archives.export(context, fca_id), media_type="application/json")


@router.post("/fcas/{id}/purge", summary="Purge an ended FCA", status_code=204, dependencies=[MANAGER, COSTLY])
def purge_fca(
    context: Conditional, fca_id: FcaIdToPurge, body: Annotated[Purge, examples.body(export_digest="…")]
) -> None:
    """Deletes it for good. Paste in the `digest` of its export."""
    archives.purge(context, fca_id, body.export_digest)


@router.get("/purges", summary="See which FCAs were purged")
def list_purges(context: Plain, paging: Paged) -> Page[Purged]:
    """The public note that each purge left, oldest first."""
    return paging.page(archives.purges(context, paging.after, paging.limit))
