"""The history of preferences, receipts, refusals, and the export and purge."""

from typing import Annotated

from fastapi import APIRouter, Query, Response
from fastapi.responses import StreamingResponse

from fairslot.gateway.dependencies import COSTLY, MANAGER, Plain
from fairslot.schemas import Page, Purge, Refusal, Submission
from fairslot.schemas.audit import AnyReceipt, PurgeRecord
from fairslot.schemas.base import Carriers, Code
from fairslot.service.draws import archives, receipts
from fairslot.service.examples import DRAFT, TO_PURGE, TO_SEAL
from fairslot.service.kinds.fca import FCA
from fairslot.service.kinds.kind import Drafts, Draws, Inputs, Result, Subject, Whole, Wishes
from fairslot.service.live import refusals
from fairslot.service.records import submissions

from . import examples
from .parameters import Conditional, Paged, new_router, page_of
from .wording import OF_FCAS, Wording

router = new_router("Oversight")


def add_records(
    router: APIRouter, kind: Draws[Subject, Wishes, Inputs, Result], words: Wording, *, refused: str
) -> None:
    """Who wrote preferences, their receipts, and refusals. `refused` is the example that has any."""
    one, prefix = f"{kind.path}/{{id}}", words.route_prefix

    @router.get(
        f"{one}/preference-history", name=f"{prefix}list_submissions", summary="See who wrote preferences, and when"
    )
    def list_submissions(
        context: Plain,
        fca_id: Annotated[str, words.id(DRAFT)],
        paging: Paged,
        carrier: Annotated[
            Carriers | None, Query(description="Whose, with commas between. If absent, all that the key may see.")
        ] = None,
    ) -> Page[Submission]:
        """Every write or withdrawal of preferences, oldest first, with the key that made it."""
        return paging.page(submissions.page(context.of(kind), fca_id, carrier, paging.after, paging.limit))

    @router.get(
        one + "/receipts/{carrier:path}",
        name=f"{prefix}read_receipt",
        summary="Download a carrier's receipt",
        description=f"Once the {words.noun} is sealed or issued, it shows that these preferences are among the inputs "
        "of the draw.",
        dependencies=[COSTLY],
        response_model=kind.documents.receipt,
    )
    def read_receipt(
        context: Plain, fca_id: Annotated[str, words.id(TO_SEAL)], carrier: Annotated[Code, words.carrier]
    ) -> AnyReceipt:
        return receipts.read(context.of(kind), fca_id, carrier)

    @router.get(
        f"{one}/refusals",
        name=f"{prefix}list_refusals",
        summary="See which operations carriers were refused",
        dependencies=[MANAGER],
    )
    def list_refusals(context: Plain, fca_id: Annotated[str, words.id(refused)], paging: Paged) -> Page[Refusal]:
        """Oldest first. Many from one key can mean that it is probing for a rival's limits."""
        return paging.page(refusals.page(context.of(kind), fca_id, paging.after, paging.limit))


def add_archives(router: APIRouter, kind: Drafts[Subject, Wishes, Whole], words: Wording, *, purges_path: str) -> None:
    """Export, purge, and list what was purged."""
    one, its_id = f"{kind.path}/{{id}}", words.id(TO_PURGE)

    @router.get(
        f"{one}/export",
        name=f"export_{kind.name}",
        summary=f"Export {words.a_noun} whole",
        dependencies=[MANAGER, COSTLY],
        response_model=kind.documents.archive,
    )
    def export(context: Plain, fca_id: Annotated[str, its_id]) -> Response:
        """With its preferences, allocations, events and audit files. `fairslot verify` replays it."""
        return StreamingResponse(archives.export(context.of(kind), fca_id), media_type="application/json")

    @router.post(
        f"{one}/purge",
        name=f"purge_{kind.name}",
        summary=f"Purge an ended {words.noun}",
        status_code=204,
        dependencies=[MANAGER, COSTLY],
    )
    def purge(
        context: Conditional, fca_id: Annotated[str, its_id], body: Annotated[Purge, examples.body(export_digest="…")]
    ) -> None:
        """Deletes it for good. Paste in the `digest` of its export."""
        archives.purge(context.of(kind), fca_id, body.export_digest)

    @router.get(
        purges_path,
        name=f"{words.route_prefix}list_purges",
        summary=f"See which {words.noun}s were purged",
        response_model=page_of(kind.documents.purged),
    )
    def list_purges(context: Plain, paging: Paged) -> Page[PurgeRecord]:
        """The public note that each purge left, oldest first."""
        return paging.page(archives.purges(context.of(kind), paging.after, paging.limit))


add_records(router, FCA, OF_FCAS, refused=DRAFT)
add_archives(router, FCA, OF_FCAS, purges_path="/purges")
