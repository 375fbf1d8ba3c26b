"""The pages that are the same for an FCA and a program: its pulse, its log, its proofs and its export."""

from collections.abc import Callable

from fastapi import Request, Response
from fastapi.responses import PlainTextResponse, StreamingResponse

from fairslot.gateway.dependencies import COSTLY, Plain
from fairslot.schemas.base import with_fields
from fairslot.service.consoles import report
from fairslot.service.draws import archives
from fairslot.service.kinds.fca import FCA
from fairslot.service.kinds.kind import Drafts, Subject, Whole, Wishes
from fairslot.service.kinds.program import PROGRAM
from fairslot.service.live import operations
from fairslot.service.records import events
from fairslot.service.request.context import Context

from .rendering import render
from .sessions import new_router

router = new_router()
EVENTS_A_PAGE = 50


def _add_pages(kind: Drafts[Subject, Wishes, Whole], schedule_of: Callable[[Context, str], object]) -> None:
    @router.get(kind.path + "/{fca_id}/pulse")
    def pulse(context: Plain, fca_id: str) -> Response:
        return PlainTextResponse(report.pulse(context.of(kind), fca_id))

    @router.get(kind.path + "/{fca_id}/heading")
    def show_heading(request: Request, context: Plain, fca_id: str) -> Response:
        """All that an action's page keeps up to date. Its preview stands until it is asked for again."""
        return render(request, "console.html", status=report.status(context.of(kind), fca_id))

    @router.get(kind.path + "/{fca_id}/log")
    def show_log(request: Request, context: Plain, fca_id: str, before: int = 0) -> Response:
        status = report.status(context.of(kind), fca_id)
        last = min(before - 1, status.sequence) if before > 0 else status.sequence
        found = events.up_to(context.of(kind), fca_id, max(last - EVENTS_A_PAGE, 0), last)
        shown = [with_fields(event, changes=[]) for event in found][::-1]
        return render(request, "log.html", status=status, events=shown, authors=report.authors(context))

    @router.get(kind.path + "/{fca_id}/proofs", dependencies=[COSTLY])
    def show_proofs(request: Request, context: Plain, fca_id: str) -> Response:
        status = report.status(context.of(kind), fca_id)
        schedule = schedule_of(context, fca_id) if status.fca.issued_allocation else None
        return render(request, "proofs.html", status=status, result=schedule)

    @router.get(kind.path + "/{fca_id}/export", dependencies=[COSTLY])
    def export(context: Plain, fca_id: str) -> Response:
        return StreamingResponse(archives.export(context.of(kind), fca_id), media_type="application/json")


_add_pages(FCA, lambda context, fca_id: operations.view(context.of(FCA), fca_id))
_add_pages(PROGRAM, lambda context, fca_id: operations.view(context.of(PROGRAM), fca_id))
