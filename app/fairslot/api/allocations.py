"""The routes of trials and of the official allocation, with their explanations and audit files."""

from typing import Annotated

from fastapi import Path, Response

from fairslot.gateway.dependencies import COSTLY, MANAGER, Plain
from fairslot.gateway.downloads import Exported
from fairslot.schemas import Allocation, AllocationAudit, AllocationSummary, DrawRecord, Explanation, Options, Page
from fairslot.service.draws import allocations
from fairslot.service.request.context import Context

from . import examples
from .parameters import FILES, Carrier, FcaId, Operating, Paged, example, new_router

router = new_router("Allocations")

_PATH = "/fcas/{id}/allocations"
AllocationId = Annotated[
    str,
    Path(
        description="The allocation's id, or `latest` for the official one or else the newest trial.",
        openapi_examples=example(allocations.LATEST),
    ),
]


def locate(context: Context, response: Response, fca_id: str, allocation: Allocation) -> Allocation:
    response.headers["Location"] = f"{context.kind.path}/{fca_id}/allocations/{allocation.id}"
    return allocation


@router.post(_PATH, summary="Run a trial allocation", status_code=201, dependencies=[MANAGER, COSTLY])
def run_trial(
    context: Operating,
    fca_id: FcaId,
    body: Annotated[Options, examples.body(allocator="flex-draft", seed=7)],
    response: Response,
) -> Allocation:
    """Stored with its inputs, and visible to managers alone. With `as_of`, flights that have departed keep their times.
    After issue it uses the official draw's inputs."""
    return locate(context, response, fca_id, allocations.run_trial(context, fca_id, body))


@router.get(_PATH, summary="List the allocations")
def list_allocations(context: Plain, fca_id: FcaId, paging: Paged) -> Page[AllocationSummary]:
    """Oldest first. Only managers see trials."""
    return paging.page(allocations.page(context, fca_id, paging.after, paging.limit))


@router.get(_PATH + "/{allocation}", summary="Read an allocation", response_model=Allocation, responses=FILES)
def read_allocation(context: Plain, fca_id: FcaId, allocation: AllocationId, export: Exported) -> Response:
    """What follows from a carrier's preferences is shown to that carrier and managers alone."""
    return export.respond(*allocations.load(context, fca_id, allocation))


@router.get(
    _PATH + "/{allocation}/explanations/{carrier:path}", summary="Explain a carrier's result", dependencies=[COSTLY]
)
def explain_allocation(context: Plain, fca_id: FcaId, allocation: AllocationId, carrier: Carrier) -> Explanation:
    """Its share, its quota, and a sentence for each of its flights."""
    return allocations.explain(context, fca_id, allocation, carrier)


@router.get(_PATH + "/{allocation}/audit", summary="Download the audit file")
def read_audit(context: Plain, fca_id: FcaId, allocation: AllocationId) -> AllocationAudit:
    """All that `fairslot verify` needs to replay the allocation. For managers alone."""
    audit: AllocationAudit = allocations.audit(context, fca_id, allocation)
    return audit


@router.get(_PATH + "/{allocation}/draw", summary="Download the public record of the draw", dependencies=[COSTLY])
def read_draw(context: Plain, fca_id: FcaId, allocation: AllocationId) -> DrawRecord:
    """Quotas and turns with the public data that they follow from, for `fairslot verify`."""
    return allocations.draw_record(context, fca_id, allocation)
