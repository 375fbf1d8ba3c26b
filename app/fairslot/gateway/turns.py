"""Requests that write or compute wait for their turn here, where they hold no thread and no connection.

Together they are kept below the threads and the pool, so reads always find both, and one FCA or key cannot take all.
"""

import asyncio
from collections import Counter
from collections.abc import AsyncIterator
from contextlib import AbstractAsyncContextManager, AsyncExitStack, asynccontextmanager
from http import HTTPStatus

from fairslot.service.request.errors import RefusedError

_WRITERS, _WRITERS_AN_FCA = 12, 3
_COMPUTING, _COMPUTING_A_KEY = 12, 4
_MOST_WAITING = 200
_LONGEST_WAIT_SECONDS = 60


class Turns:
    """The queues of one worker process. A request passes through a narrow lane of its own, and then a shared one."""

    def __init__(self) -> None:
        self._lanes: dict[str, asyncio.Semaphore] = {}
        self._present: Counter[str] = Counter()

    def to_write(self, fca_id: str) -> AbstractAsyncContextManager[None]:
        return self._through({f"writes to {fca_id}": _WRITERS_AN_FCA, "writes": _WRITERS})

    def to_compute(self, key_id: str) -> AbstractAsyncContextManager[None]:
        return self._through({f"computations of {key_id}": _COMPUTING_A_KEY, "computations": _COMPUTING})

    @asynccontextmanager
    async def _through(self, widths: dict[str, int]) -> AsyncIterator[None]:
        async with AsyncExitStack() as lanes:
            try:
                async with asyncio.timeout(_LONGEST_WAIT_SECONDS):
                    for name, width in widths.items():
                        await lanes.enter_async_context(self._lane(name, width))
            except TimeoutError:
                raise _busy() from None
            yield

    @asynccontextmanager
    async def _lane(self, name: str, width: int) -> AsyncIterator[None]:
        if self._present[name] >= width + _MOST_WAITING:
            raise _busy()

        self._present[name] += 1
        try:
            async with self._lanes.setdefault(name, asyncio.Semaphore(width)):
                yield
        finally:
            self._present[name] -= 1
            if not self._present[name]:
                del self._present[name], self._lanes[name]


def _busy() -> RefusedError:
    detail = "Too many requests like this one are waiting. Nothing was changed: try again shortly."
    return RefusedError(HTTPStatus.SERVICE_UNAVAILABLE, detail, retry_after_seconds=2)
