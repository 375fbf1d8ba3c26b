"""The pages that are the same for an FCA and a program: its pulse, its log and its export."""

from fastapi import Request, Response
from fastapi.responses import PlainTextResponse, StreamingResponse

from fairslot.gateway.dependencies import COSTLY, Plain
from fairslot.schemas import Event
from fairslot.schemas.base import with_fields
from fairslot.service import report
from fairslot.service.kinds.fca import FCA
from fairslot.service.kinds.kind import Drafts, Kind, Subject, Whole, Wishes
from fairslot.service.kinds.program import PROGRAM
from fairslot.service.live import events
from fairslot.service.request.context import Context
from fairslot.service.subjects import archives

from .rendering import render
from .sessions import new_router

router = new_router()
_EVENTS_A_PAGE = 50


def events_up_to(context: Context[Kind], fca_id: str, last: int, most: int) -> list[Event]:
    """The last events up to a sequence number, newest first. A log shows none of their long lists."""
    return [with_fields(event, changes=[]) for event in events.up_to(context, fca_id, max(last - most, 0), last)][::-1]


def _add_pages(kind: Drafts[Subject, Wishes, Whole]) -> None:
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
        shown = events_up_to(context.of(kind), fca_id, last, _EVENTS_A_PAGE)
        return render(request, "log.html", status=status, events=shown, authors=report.authors(context))

    @router.get(kind.path + "/{fca_id}/export", dependencies=[COSTLY])
    def export(context: Plain, fca_id: str) -> Response:
        return StreamingResponse(archives.export(context.of(kind), fca_id), media_type="application/json")


_add_pages(FCA)
_add_pages(PROGRAM)
