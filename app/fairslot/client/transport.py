"""Requests with timeouts and retries, and server-sent events.

A stream that breaks is opened again from its last event.
"""

from collections.abc import Iterator, Mapping
from functools import partial
from typing import Any

import httpx
from httpx_retries import Retry, retry_request
from httpx_sse import connect_sse

from .errors import BusyError, UnreachableError, from_response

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
        self._retry = partial(
            Retry,
            total=retries,
            allowed_methods=("GET", "POST", "PUT", "PATCH", "DELETE"),
            retry_on_exceptions=_DROPPED,
            backoff_factor=backoff / 2,
            backoff_jitter=0.5,
        )

    def send(self, method: str, path: str, **parts: Any) -> httpx.Response:
        try:
            response = retry_request(self.http, method, path, retry=self._retry(), **_given(**parts))
        except _DROPPED as error:
            raise UnreachableError(f"{method} {self.http.base_url.join(path)} failed: {error!r}") from None
        # After a lost reply, a DELETE that finds nothing has already done its work.
        was_done = method == "DELETE" and response.status_code == 404 and response.extensions["retry"].attempts_made
        if not (response.is_success or was_done):
            raise from_response(response)
        return response

    def events(self, method: str, path: str, **parts: Any) -> Iterator[tuple[str, str]]:
        """The name and data of each event, without end: a stream that breaks is opened again from its last id."""
        given, retry = _given(**parts), self._retry()
        while True:
            cause: httpx.Response | Exception = UnreachableError(f"The stream from {path} ended.")
            try:
                with connect_sse(self.http, method, path, **given) as source:
                    if not source.response.is_success:
                        cause = source.response
                    elif method == "GET":  # A study starts over, so its progress is no reason to try for ever.
                        retry = self._retry()
                    for event in source.iter_sse() if source.response.is_success else ():
                        given["headers"] |= {"Last-Event-ID": event.id} if event.id else {}
                        if event.data:
                            yield event.event, event.data
                    error = cause if isinstance(cause, Exception) else from_response(cause)
            except _DROPPED as dropped:
                error = UnreachableError(f"The stream from {path} broke: {dropped!r}")

            if retry.is_exhausted() or not isinstance(error, BusyError | UnreachableError):
                raise error
            retry = retry.increment()
            retry.sleep(cause)


def _given(
    params: Mapping[str, Any] | None = None, headers: Mapping[str, str | None] | None = None, **parts: Any
) -> dict[str, Any]:
    """The parts of a request, without the parameters and headers that are None."""
    query = {name: value for name, value in (params or {}).items() if value is not None}
    named = {name: value for name, value in (headers or {}).items() if value is not None}
    return parts | {"params": query or None, "headers": named}
