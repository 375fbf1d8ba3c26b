"""What happens before a route runs: who is calling, and a bounded read of the body.

The key is checked before the body is read, so a stranger cannot make the service read 16 MiB. Then the request waits
for its turn, if it writes or computes.
"""

import re
from collections import Counter
from collections.abc import Awaitable, Callable, Coroutine, Iterator
from contextlib import AbstractAsyncContextManager, nullcontext
from http import HTTPStatus
from ipaddress import ip_address
from typing import Annotated, Any

from fastapi import Depends, Request, Response
from fastapi.dependencies.models import Dependant
from fastapi.routing import APIRoute
from pydantic import BaseModel
from starlette.concurrency import run_in_threadpool
from starlette.datastructures import MutableHeaders

from fairslot.core.errors import Fault, refuse
from fairslot.core.model import code
from fairslot.formats.containers.documents import parse_body
from fairslot.schemas.faults import Parameter, refuse_if_large
from fairslot.service.request import keys
from fairslot.service.request.access import LOCAL, Caller
from fairslot.service.request.context import Context, Service
from fairslot.service.request.errors import RefusedError, forbidden
from fairslot.settings import Settings

from .turns import Turns

_PROXY_HEADER = re.compile(r"forwarded|via|x-forwarded.*|x-real-ip|.*-(client|connecting)-ip")
_SMALL_BYTES = 100_000


def service_of(request: Request) -> Service:
    service: Service = request.app.state.service
    return service


def is_loopback(host: str) -> bool:
    try:
        address = ip_address(host)
    except ValueError:
        return host.lower() == "localhost"
    return (getattr(address, "ipv4_mapped", None) or address).is_loopback


def is_cross_site(request: Request) -> bool:
    """Whether another web site sent the request.

    Browsers say where a request comes from; other callers send neither header.
    """
    site, origin = request.headers.get("sec-fetch-site"), request.headers.get("origin")
    if site is not None:
        return site not in ("same-origin", "none")
    return origin is not None and origin.partition("://")[2].lower() != request.headers.get("host", "").lower()


async def identify(request: Request, secret: str | None) -> Caller:
    """Who is calling. With no key ever configured, only a direct caller on this machine gets in."""
    caller = await run_in_threadpool(keys.identify, service_of(request), secret)
    if caller is LOCAL:
        host = re.sub(r":\d*$", "", request.headers.get("host", "")).strip("[]")
        for refused, who in (
            (any(map(_PROXY_HEADER.fullmatch, request.headers)), "requests through a proxy"),
            (not request.client or not is_loopback(request.client.host), "other machines"),
            (not is_loopback(host), "a Host other than localhost"),
            (is_cross_site(request), "requests from other web sites"),
        ):
            if refused:
                raise forbidden(f"The service has no keys, so it refuses {who}. Set FAIRSLOT_MANAGER_KEY to allow it.")
    request.state.caller = caller
    return caller


def bearer_of(request: Request) -> str | None:
    scheme, _, secret = request.headers.get("authorization", "").partition(" ")
    return secret.strip() or None if scheme.lower() == "bearer" else None


def fca_id_of(request: Request) -> str:
    """The id of the FCA or program that a request is about, or ""."""
    return str(request.path_params.get("fca_id", request.path_params.get("id", "")))


async def _only_computes() -> None:
    """It marks a route, and does nothing."""


ONLY_COMPUTES = Depends(_only_computes)
"""Among a route's dependencies: it stores nothing, so it waits among the computations and not the writes."""


def turn_of(request: Request, route: APIRoute) -> AbstractAsyncContextManager[None]:
    """The queue that a request waits in. A read waits in none."""
    turns: Turns = request.app.state.turns
    if request.method == "GET" or not hasattr(request.state, "caller"):
        return nullcontext()
    if ONLY_COMPUTES in route.dependencies or request.query_params.get("dry_run", "").lower() == "true":
        return turns.to_compute(request.state.caller.id)
    return turns.to_write(code(fca_id_of(request) or request.path_params.get("name", "")))


async def _body_within_limit(request: Request, settings: Settings) -> bytes:
    def require_within(size: int) -> None:
        if size > settings.max_body_bytes:
            detail = f"The body is over {settings.limit('max_body_bytes', 'bytes')}."
            raise RefusedError(HTTPStatus.REQUEST_ENTITY_TOO_LARGE, detail)

    if (declared := request.headers.get("content-length", "")).isdecimal():
        require_within(int(declared))

    body = bytearray()
    async for chunk in request.stream():
        body += chunk
        require_within(len(body))
    return bytes(body)


class BufferedRequest(Request):
    """A request whose body has been read within the limit."""

    _document: object

    @classmethod
    async def read(cls, request: Request, *, as_json: bool) -> "BufferedRequest":
        settings = service_of(request).settings
        body = await _body_within_limit(request, settings)
        request.state.body_bytes = len(body)
        if as_json:  # Whatever it claims: `curl -d` calls everything a form.
            MutableHeaders(scope=request.scope)["content-type"] = "application/json"

        buffered = cls(request.scope, request.receive)
        buffered._body = body or (b"{}" if as_json else b"")
        if as_json:
            buffered._document = parse_body(buffered._body, settings)
        return buffered

    async def json(self) -> Any:
        return self._document


class GuardedRoute(APIRoute):
    """Identifies the caller before it reads the body, and refuses query parameters that it would ignore."""

    def get_route_handler(self) -> Callable[[Request], Coroutine[Any, Any, Response]]:
        handler: Callable[[Request], Awaitable[Response]] = super().get_route_handler()
        known = sorted(set(_query_names(self.dependant)))

        async def guarded(request: Request) -> Response:
            await identify(request, bearer_of(request))
            refuse(_check_query(request, known))
            buffered = await BufferedRequest.read(request, as_json=self.body_field is not None)
            async with turn_of(request, self):
                if self.body_field and request.state.body_bytes > _SMALL_BYTES:
                    await run_in_threadpool(refuse_if_large, _model_of(self), await buffered.json())
                response = await handler(buffered)
            if request.method == "GET" and "etag" in response.headers:
                current = Context(
                    service_of(request), request.state.caller, None, if_match=request.headers.get("if-match")
                )
                current.require_current(response.headers["etag"].strip('"'))
            return response

        return guarded


def _model_of(route: APIRoute) -> object:
    """The type of a route's body, with the model that `read_as` gives one that serves several."""
    assert route.body_field
    field = route.body_field.field_info
    return Annotated[field.annotation, *field.metadata] if field.metadata else field.annotation


def _check_query(request: Request, known: list[str]) -> Iterator[Fault]:
    for name, count in Counter(name for name, _ in request.query_params.multi_items()).items():
        if name not in known:
            yield Fault(
                Parameter(name),
                f"There is no such parameter. This route takes {', '.join(known) or 'none'}.",
                "unknown_field",
            )
        elif count > 1:
            advice = ", with commas between its parts" if name in ("columns", "where", "rows", "carrier") else ""
            yield Fault(Parameter(name), f"{name} is given {count} times. Give it once{advice}.")


def _query_names(dependant: Dependant) -> Iterator[str]:
    for parameter in dependant.query_params:
        model = parameter.field_info.annotation
        is_model = isinstance(model, type) and issubclass(model, BaseModel)
        yield from getattr(model, "model_fields", ()) if is_model else [parameter.alias]
    for child in dependant.dependencies:
        yield from _query_names(child)
