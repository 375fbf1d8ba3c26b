"""Replies that go on for a while: server-sent events, and the steps of a study."""

import re
from collections.abc import AsyncGenerator, AsyncIterator, Callable

import anyio
from fastapi import Request
from fastapi.sse import format_sse_event
from pydantic import BaseModel
from starlette.concurrency import run_in_threadpool
from starlette.requests import ClientDisconnect
from starlette.responses import StreamingResponse
from starlette.types import Receive, Scope, Send

from fairslot.schemas import Progress, Study
from fairslot.service.stateless.studies import Steps

from .downloads import Responses

EVENT_STREAM = "text/event-stream"
STREAMS: Responses = {200: {"content": {EVENT_STREAM: {"schema": {"type": "string"}}}}}


def wants_stream(request: Request) -> bool:
    """Whether `Accept` names the stream, and ranks JSON no higher."""
    quality = {}
    for part in ",".join(request.headers.getlist("accept")).lower().split(","):
        stated = re.search(r";\s*q=([01](\.\d{0,3})?)\s*(;|$)", part)
        quality[part.partition(";")[0].strip()] = float(stated[1]) if stated else 1
    return 0 < quality.get(EVENT_STREAM, 0) >= quality.get("application/json", 0)


def event(data: BaseModel, name: str | None = None, id_: int | None = None) -> bytes:
    return format_sse_event(data_str=data.model_dump_json(), event=name, id=None if id_ is None else str(id_))


class Stream(StreamingResponse):
    """A streamed reply that calls `on_close` however it ends, which a generator's own `finally` would not ensure."""

    def __init__(
        self, chunks: AsyncGenerator[bytes | str], media_type: str, on_close: Callable[[], None] | None = None
    ):
        super().__init__(chunks, media_type=media_type, headers={"X-Accel-Buffering": "no"})
        self._chunks, self._on_close = chunks, on_close

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        try:
            await super().__call__(scope, receive, send)
        finally:
            await self._chunks.aclose()
            if self._on_close:
                await close_in_thread(self._on_close)


async def close_in_thread(close: Callable[[], None]) -> None:
    with anyio.CancelScope(shield=True):
        await run_in_threadpool(close)


async def follow(request: Request, steps: Steps) -> AsyncIterator[Progress | Study]:
    """A study's steps, for as long as its caller stays."""
    while (step := await run_in_threadpool(next, steps, None)) is not None:
        if await request.is_disconnected():
            raise ClientDisconnect
        yield step
