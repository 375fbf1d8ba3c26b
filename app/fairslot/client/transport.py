"""Requests with timeouts and retries, and server-sent events.

A retry waits by exponential backoff with jitter, on top of any `Retry-After`. A stream that breaks is opened again from
its last event.
"""

import random
import time
from collections.abc import Iterator, Mapping
from contextlib import closing, suppress
from datetime import UTC, datetime
from email.utils import parsedate_to_datetime
from itertools import count
from typing import Any

import httpx

from .errors import BusyError, UnreachableError, from_response

_LONGEST_BACKOFF_SECONDS = 10
_LONGEST_RETRY_AFTER_SECONDS = 120
_DROPPED = (httpx.NetworkError, httpx.TimeoutException, httpx.RemoteProtocolError, httpx.ProxyError)


class Transport:
    """The connection to one service.

    Every route is safe to repeat: those that create take an idempotency key, which retries reuse.
    """

    def __init__(self, url: str, key: str | None, timeout: float, retries: int, backoff: float) -> None:
        if not url.lower().startswith(("http://", "https://")):
            raise ValueError("The URL must start with http:// or https://.")
        # Checked here because httpx would quote the key in its own error.
        if not ((key := (key or "").strip()).isascii() and key.isprintable()):
            raise ValueError("The key has characters that no key has.")
        headers = {"Authorization": f"Bearer {key}"} if key else {}
        self.http = httpx.Client(base_url=url, headers=headers, timeout=httpx.Timeout(timeout, connect=min(timeout, 5)))
        self._retries, self._backoff = retries, backoff

    def send(self, method: str, path: str, **parts: Any) -> httpx.Response:
        request = self._build(method, path, **parts)
        for failures in count():
            try:
                response = self.http.send(request)
            except _DROPPED as error:
                self._pause(failures, UnreachableError(f"{method} {request.url} failed: {error!r}"))
                continue
            # After a lost reply, a DELETE that finds nothing has already done its work.
            if response.is_success or (failures and method == "DELETE" and response.status_code == 404):
                break
            self._refused(failures, response)
        return response

    def events(self, method: str, path: str, **parts: Any) -> Iterator[tuple[str, str]]:
        """The name and data of each event, without end: a stream that breaks is opened again from its last id."""
        request, failures = self._build(method, path, **parts), 0
        request.headers["Accept"] = "text/event-stream"

        while True:
            cause = "it ended"
            try:
                with closing(self.http.send(request, stream=True)) as response:
                    if not response.is_success:
                        self._refused(failures, response)
                        failures += 1
                        continue

                    for fields in _parse(response.iter_bytes()):
                        if "id" in fields:
                            request.headers["Last-Event-ID"] = fields["id"]
                        if method == "GET":  # A study starts over, so its progress is no reason to try for ever.
                            failures = 0
                        if "data" in fields:
                            yield fields.get("event", "message"), fields["data"]
            except _DROPPED as error:
                cause = repr(error)

            self._pause(failures, UnreachableError(f"The stream from {request.url} broke: {cause}"))
            failures += 1

    def _build(
        self,
        method: str,
        path: str,
        content: str | bytes | None = None,
        params: Mapping[str, Any] | None = None,
        headers: Mapping[str, str | None] | None = None,
        files: Mapping[str, bytes] | None = None,
    ) -> httpx.Request:
        query = {name: value for name, value in (params or {}).items() if value is not None}
        given = {name: value for name, value in (headers or {}).items() if value is not None}
        return self.http.build_request(method, path, content=content, files=files, params=query or None, headers=given)

    def _refused(self, failures: int, response: httpx.Response) -> None:
        error, wait = from_response(response), _retry_after(response)
        if not isinstance(error, BusyError) or wait > _LONGEST_RETRY_AFTER_SECONDS:
            raise error
        self._pause(failures, error, wait)

    def _pause(self, failures: int, error: Exception, at_least: float = 0) -> None:
        if failures >= self._retries:
            raise error
        backoff = min(self._backoff * 2**failures, _LONGEST_BACKOFF_SECONDS)
        time.sleep(at_least + backoff * random.uniform(0.5, 1))


def _retry_after(response: httpx.Response) -> float:
    header = response.headers.get("retry-after", "")
    with suppress(ValueError, TypeError):
        return (
            int(header)
            if header.isdecimal()
            else max((parsedate_to_datetime(header) - datetime.now(UTC)).total_seconds(), 0)
        )
    return 0


def _parse(chunks: Iterator[bytes]) -> Iterator[dict[str, str]]:
    """The fields of each whole event. One that is cut short is never seen."""
    pending = b""
    for chunk in chunks:
        *blocks, pending = (pending + chunk).split(b"\n\n")
        for block in blocks:
            lines = (line.partition(":") for line in block.decode().split("\n"))
            yield {name: value.removeprefix(" ") for name, _, value in lines}
