"""The events of a live schedule, by page or as a stream.

A stream is server-sent events. It polls the database, so it works on any replica and can resume after a break.
"""

from collections.abc import AsyncIterator
from contextlib import suppress
from itertools import count
from typing import Annotated

import anyio
from fastapi import Header, Path, Request, Response
from starlette.concurrency import run_in_threadpool

from fairslot.gateway import problems, streams
from fairslot.gateway.dependencies import LARGEST_CURSOR, Plain
from fairslot.gateway.guard import bearer_of, identify
from fairslot.schemas import Event, Page
from fairslot.service.kinds.fca import EventAudit
from fairslot.service.live import events
from fairslot.service.request.context import Context

from .parameters import IssuedFcaId, Paged, example, new_router

router = new_router("Live schedule")

_POLL_SECONDS = 0.25
_POLLS_A_HEARTBEAT = 40


@router.get("/fcas/{id}/events", summary="Follow the events", response_model=Page[Event], responses=streams.STREAMS)
def list_events(
    request: Request,
    context: Plain,
    fca_id: IssuedFcaId,
    paging: Paged,
    last_event_id: Annotated[
        int | None, Header(ge=0, le=LARGEST_CURSOR, description="Resumes a stream after this sequence number.")
    ] = None,
) -> Page[Event] | Response:
    """The events whose `sequence` is above `after`. With `Accept: text/event-stream` they come as
    server-sent events, and new ones follow. Applied in order, they give the live schedule."""
    after = paging.after if last_event_id is None else last_event_id
    page = paging.page(events.page(context, fca_id, after, paging.limit))
    if streams.wants_stream(request):
        return streams.Stream(_stream(request, context, fca_id, after), streams.EVENT_STREAM)
    return page


async def _stream(request: Request, context: Context, fca_id: str, after: int) -> AsyncIterator[bytes]:
    """Polls the database, so it sees what any replica wrote. On any trouble it ends, and the caller resumes."""
    with suppress(*problems.REFUSALS):
        for poll in count():
            if request.app.state.stopping.is_set() or await request.is_disconnected():
                return
            found, more = await run_in_threadpool(events.page, context, fca_id, after, 100)
            if found or poll % _POLLS_A_HEARTBEAT == 0:
                await identify(request, bearer_of(request))  # A revoked key hears no more.
                yield b"".join(streams.event(event, id_=event.sequence) for event in found) or b": waiting\n\n"
                after = found[-1].sequence if found else after
            if not more:
                await anyio.sleep(_POLL_SECONDS)


@router.get("/fcas/{id}/events/{sequence}/audit", summary="Download a revision's or an exchange's audit file")
def read_revision_audit(
    context: Plain,
    fca_id: IssuedFcaId,
    sequence: Annotated[
        int, Path(ge=1, le=LARGEST_CURSOR, description="The number of its event.", openapi_examples=example(2))
    ],
) -> EventAudit:
    """All that `fairslot verify` needs to replay the revision, or to check the exchange. For managers alone."""
    audit: EventAudit = events.audit(context, fca_id, sequence)
    return audit
