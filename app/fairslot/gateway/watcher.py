"""One watcher in each process looks for new events on behalf of all its streams.

It asks the database, so it sees what any replica wrote. A stream with no news sleeps, and costs nothing.
"""

import asyncio
from collections.abc import AsyncGenerator, Callable, Hashable
from contextlib import suppress
from dataclasses import dataclass, field
from threading import Event

from starlette.concurrency import run_in_threadpool

from fairslot.service.records import events
from fairslot.service.request.context import Service

from . import problems

_POLL_SECONDS = 0.2
_HEARTBEAT_SECONDS = 10
_EVENTS_AT_ONCE = 100

Sent = tuple[bytes, int]
"""The text of some events, and the number of the last that was read for it."""


@dataclass(eq=False)
class _Stream:
    log: events.Log
    key_id: str
    last: int | None
    """The last event that it may be sent, or None once it must end."""
    woken: asyncio.Event = field(default_factory=asyncio.Event)


class Watcher:
    """The streams of one process. It polls only while there are any."""

    def __init__(self, stopping: Event) -> None:
        self._stopping, self._streams = stopping, set[_Stream]()
        self._polling: asyncio.Task[None] | None = None
        self._pages: dict[Hashable, asyncio.Task[Sent]] = {}

    async def follow(
        self,
        service: Service,
        log: events.Log,
        key_id: str,
        after: int,
        read: Callable[[int, int], Sent],
        form: Hashable,
    ) -> AsyncGenerator[bytes]:
        """A log's events after a number, as they come. On any trouble it ends, and the caller resumes.

        `read` gives the text of up to so many events after a number. Streams of the same log and `form` share it.
        """
        self._streams.add(stream := _Stream(log, key_id, after))
        if self._polling is None or self._polling.done():
            self._polling = asyncio.create_task(self._poll(service))
        try:
            with suppress(*problems.REFUSALS):
                while stream.last is not None:
                    if count := min(stream.last - after, _EVENTS_AT_ONCE):
                        text, after = await self._shared((log, form, after, count), read, after, count)
                        yield text
                    elif not await _is_woken(stream):
                        yield b": waiting\n\n"
        finally:
            self._streams.remove(stream)

    async def _shared(self, page: Hashable, read: Callable[[int, int], Sent], after: int, count: int) -> Sent:
        if page not in self._pages:
            self._pages[page] = asyncio.create_task(run_in_threadpool(read, after, count))
        return await asyncio.shield(self._pages[page])

    async def _poll(self, service: Service) -> None:
        """Wake each stream that has news, or whose key or log is gone."""
        while streams := list(self._streams):
            news = events.News({}, set())
            if not self._stopping.is_set():
                with suppress(*problems.REFUSALS):
                    logs, key_ids = {stream.log for stream in streams}, {stream.key_id for stream in streams}
                    news = await run_in_threadpool(events.news, service, logs, key_ids)

            self._pages.clear()
            for stream in streams:
                last = news.last.get(stream.log) if stream.key_id in news.key_ids else None
                if last != stream.last:
                    has_gone_back = last is None or stream.last is None or last < stream.last
                    stream.last = None if has_gone_back else last
                    stream.woken.set()
            await asyncio.sleep(_POLL_SECONDS)
        self._pages.clear()


async def _is_woken(stream: _Stream) -> bool:
    """Wait for news, but no longer than a proxy would keep a silent stream open."""
    stream.woken.clear()
    with suppress(TimeoutError):
        async with asyncio.timeout(_HEARTBEAT_SECONDS):
            return await stream.woken.wait()
    return False
