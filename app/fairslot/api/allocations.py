"""The routes of trials and of the official allocation, with their explanations and audit files."""

from collections.abc import Mapping
from typing import Annotated

from fastapi import APIRouter, Path, Response

from fairslot.gateway.dependencies import COSTLY, MANAGER, OfFca, Plain
from fairslot.gateway.downloads import Exported
from fairslot.schemas import (
    Allocation,
    DrawRecord,
    Explanation,
    Options,
    ProgramTrial,
)
from fairslot.schemas.audit import DrawInputs
from fairslot.service.draws import allocations
from fairslot.service.examples import DRAFT
from fairslot.service.kinds.fca import FCA
from fairslot.service.kinds.kind import Draws, Inputs, Kind, Result, Subject, Wishes

from . import examples
from .parameters import FILES, Operating, Paged, example, new_router, page_of, read_as
from .wording import OF_FCAS, Carrier, FcaId, Wording

router = new_router("Allocations")

_PATH = "/fcas/{id}/allocations"
AllocationId = Annotated[
    str,
    Path(
        description="The allocation's id, or `latest` for the official one or else the newest trial.",
        openapi_examples=example(allocations.LATEST),
    ),
]


def locate(kind: Kind, response: Response, fca_id: str, allocation: Result) -> Result:
    response.headers["Location"] = f"/v1{kind.path}/{fca_id}/allocations/{allocation.id}"
    return allocation


def add_routes(
    router: APIRouter,
    kind: Draws[Subject, Wishes, Inputs, Result],
    words: Wording,
    trial: type[Options | ProgramTrial],
    example: Mapping[str, object],
) -> None:
    """Run a trial, list the allocations, and download an audit file."""
    path, prefix, its_id = f"{kind.path}/{{id}}/allocations", words.route_prefix, words.id(DRAFT)

    @router.post(
        path,
        name=f"{prefix}run_trial",
        summary="Run a trial allocation",
        status_code=201,
        dependencies=[MANAGER, COSTLY],
        response_model=kind.allocation,
    )
    def run_trial(
        context: Operating,
        fca_id: Annotated[str, its_id],
        body: Annotated[Options | ProgramTrial, read_as(trial), examples.body(**example)],
        response: Response,
    ) -> Result:
        """Stored with its inputs, and visible to managers alone. With `as_of`, flights that have departed keep their
        times. After issue it uses the official draw's inputs."""
        return locate(kind, response, fca_id, allocations.run_trial(context.of(kind), fca_id, body))

    @router.get(
        path,
        name=f"{prefix}list_allocations",
        summary="List the allocations",
        response_model=page_of(kind.documents.allocation_summary),
    )
    def list_all(context: Plain, fca_id: Annotated[str, its_id], paging: Paged) -> object:
        """Oldest first. Only managers see trials."""
        return paging.page(allocations.page(context.of(kind), fca_id, paging.after, paging.limit))

    @router.get(
        path + "/{allocation}/audit",
        name=f"{prefix}read_audit",
        summary="Download the audit file",
        response_model=kind.documents.audit,
    )
    def read_audit(context: Plain, fca_id: Annotated[str, its_id], allocation: AllocationId) -> DrawInputs:
        """All that `fairslot verify` needs to replay the allocation. For managers alone."""
        return allocations.audit(context.of(kind), fca_id, allocation)


add_routes(router, FCA, OF_FCAS, Options, {"allocator": "flex-draft", "seed": 7})


@router.get(_PATH + "/{allocation}", summary="Read an allocation", response_model=Allocation, responses=FILES)
def read_allocation(context: OfFca, fca_id: FcaId, allocation: AllocationId, export: Exported) -> Response:
    """What follows from a carrier's preferences is shown to that carrier and managers alone."""
    return export.respond(*allocations.load(context, fca_id, allocation))


@router.get(
    _PATH + "/{allocation}/explanations/{carrier:path}", summary="Explain a carrier's result", dependencies=[COSTLY]
)
def explain_allocation(context: OfFca, fca_id: FcaId, allocation: AllocationId, carrier: Carrier) -> Explanation:
    """Its share, its quota, and a sentence for each of its flights."""
    return allocations.explain(context, fca_id, allocation, carrier)


@router.get(_PATH + "/{allocation}/draw", summary="Download the public record of the draw", dependencies=[COSTLY])
def read_draw(context: OfFca, fca_id: FcaId, allocation: AllocationId) -> DrawRecord:
    """Quotas and turns with the public data that they follow from, for `fairslot verify`."""
    return allocations.draw_record(context, fca_id, allocation)
