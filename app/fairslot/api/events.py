"""The events of a live schedule, by page or as a stream.

A stream is server-sent events. It follows the database, so it works on any replica and can resume after a break.
"""

from collections.abc import AsyncGenerator, Callable, Sequence
from contextlib import aclosing
from typing import Annotated

from fastapi import APIRouter, Header, Path, Request, Response
from pydantic import BaseModel

from fairslot.gateway import streams
from fairslot.gateway.dependencies import LARGEST_CURSOR, Plain
from fairslot.gateway.downloads import OnlyCarrier
from fairslot.gateway.watcher import Watcher
from fairslot.schemas import Event, Page
from fairslot.service.examples import ISSUED
from fairslot.service.kinds.fca import FCA, EventAudit
from fairslot.service.kinds.kind import Kind
from fairslot.service.records import events
from fairslot.service.request.context import Context, Listing
from fairslot.service.views.carriers import AnyEvent, event_for

from .parameters import Paged, example, new_router
from .wording import OF_FCAS, Wording

router = new_router("Live schedule")

LastEventId = Annotated[
    int | None, Header(ge=0, le=LARGEST_CURSOR, description="Resumes a stream after this sequence number.")
]


def add_routes(router: APIRouter, kind: Kind, words: Wording, *, audit: object, auditing: tuple[str, str]) -> None:
    """Follow the events, and download an audit file. `audit` is its model, and `auditing` a title and a text."""
    path, prefix, its_id = f"{kind.path}/{{id}}/events", words.route_prefix, words.id(ISSUED)

    @router.get(
        path,
        name=f"{prefix}list_events",
        summary="Follow the events",
        response_model=Page[Event],
        responses=streams.STREAMS,
    )
    def list_events(
        request: Request,
        context: Plain,
        fca_id: Annotated[str, its_id],
        paging: Paged,
        last_event_id: LastEventId = None,
        carrier: OnlyCarrier = None,
    ) -> Page[Event] | Response:
        """The events whose `sequence` is above `after`. With `Accept: text/event-stream` they come as
        server-sent events, and new ones follow. Applied in order, they give the live schedule."""
        after = paging.after if last_event_id is None else last_event_id

        def read(after: int, limit: int) -> Listing[Event]:
            found = events.page(context.of(kind), fca_id, after, limit)
            return Listing([event_for(event, carrier) for event in found.items], found.after)

        first = read(after, paging.limit)
        if streams.wants_stream(request):
            return stream(request, context, events.Log(fca_id), carrier, first.items, after + len(first.items), read)
        return paging.page(first)

    @router.get(
        path + "/{sequence}/audit",
        name=f"{prefix}read_revision_audit",
        summary=auditing[0],
        description=auditing[1],
        response_model=audit,
    )
    def read_audit(
        context: Plain,
        fca_id: Annotated[str, its_id],
        sequence: Annotated[
            int, Path(ge=1, le=LARGEST_CURSOR, description="The number of its event.", openapi_examples=example(2))
        ],
    ) -> BaseModel:
        return events.audit(context.of(kind), fca_id, sequence)


def stream(
    request: Request,
    context: Context,
    log: events.Log,
    carrier: str | None,
    first: Sequence[Event],
    after: int,
    read: Callable[[int, int], Listing[AnyEvent]],
) -> Response:
    """The `first` events, and then those after a number as they come. `read` gives so many after a number."""

    def text_of(after: int, count: int) -> tuple[bytes, int]:
        found = read(after, count)
        return _as_text(found.items), found.after or after + count

    async def texts() -> AsyncGenerator[bytes]:
        yield _as_text(first)
        watcher: Watcher = request.app.state.watcher
        caller = context.caller
        form = carrier, (caller.is_manager, caller.carriers) if log.is_a_network else None
        async with aclosing(watcher.follow(context.service, log, caller.id, after, text_of, form)) as news:
            async for text in news:
                yield text

    return streams.Stream(texts(), streams.EVENT_STREAM)


def _as_text(found: Sequence[Event]) -> bytes:
    return b"".join(streams.event(event, id_=event.sequence) for event in found) or b": waiting\n\n"


add_routes(
    router,
    FCA,
    OF_FCAS,
    audit=EventAudit,
    auditing=(
        "Download a revision's or an exchange's audit file",
        "All that `fairslot verify` needs to replay the revision, or to check the exchange. For managers alone.",
    ),
)
