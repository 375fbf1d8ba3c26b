"""What HTTP expects of every route: HEAD, conditional reads, `Allow`, repeated headers and redirects.

It is middleware, so no route has to know about them. A HEAD runs as a GET whose body is dropped, and a GET whose `ETag`
the caller already has becomes a 304.
"""

from http import HTTPStatus
from urllib.parse import urlsplit, urlunsplit

from fastapi.routing import iter_route_contexts
from starlette.datastructures import MutableHeaders
from starlette.routing import compile_path
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from fairslot.service.request.context import names_version


class Conventions:
    """The middleware."""

    def __init__(self, app: ASGIApp) -> None:
        self._app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return await self._app(scope, receive, send)

        inner = _as_routes_expect(scope)
        unwanted = MutableHeaders(scope=inner).get("if-none-match") if inner["method"] == "GET" else None
        has_body = scope["method"] != "HEAD"

        async def conventional(message: Message) -> None:
            nonlocal has_body
            if message["type"] == "http.response.start":
                _adjust(message, inner, unwanted)
                has_body &= message["status"] != HTTPStatus.NOT_MODIFIED
            await send(message if has_body or "body" not in message else {**message, "body": b""})

        try:
            await self._app(inner, receive, conventional)
        finally:
            scope["route"] = inner.get("route")  # For the metrics.


def _as_routes_expect(scope: Scope) -> Scope:
    """The request with HEAD as GET and repeated headers joined. It is a copy: the server goes by its own method."""
    inner = {**scope, "method": "GET" if scope["method"] == "HEAD" else scope["method"]}
    headers = MutableHeaders(scope=inner)
    for name in ("if-match", "if-none-match", "prefer"):
        if lines := headers.getlist(name):
            headers[name] = ", ".join(lines)
    if scope["method"] == "HEAD":
        del headers["accept"]  # An event stream would never end.
    return inner


def _adjust(start: Message, scope: Scope, unwanted: str | None) -> None:
    headers = MutableHeaders(scope=start)
    if start["status"] == HTTPStatus.METHOD_NOT_ALLOWED:
        headers["Allow"] = ", ".join(_methods_of(scope))

    elif start["status"] == HTTPStatus.TEMPORARY_REDIRECT:  # Behind a proxy, the scheme that is seen here is wrong.
        target = urlsplit(headers["location"])
        headers["Location"] = urlunsplit(("", "", "/" + target.path.lstrip("/"), target.query, ""))

    elif start["status"] == HTTPStatus.OK and unwanted and _is_unchanged(unwanted, headers, scope):
        start["status"] = HTTPStatus.NOT_MODIFIED
        del headers["content-length"], headers["content-type"]


def _is_unchanged(tags: str, headers: MutableHeaders, scope: Scope) -> bool:
    """Whether the caller already has this reply.

    A route sets `has_aged` when its reply has changed with the clock, under the same version.
    """
    if "etag" not in headers or scope.get("state", {}).get("has_aged"):
        return False
    return names_version(tags, headers["etag"].strip('"'))


def _methods_of(scope: Scope) -> list[str]:
    routes = (route for route in iter_route_contexts(scope["app"].routes) if route.path and route.methods)
    methods = {
        method
        for route in routes
        if compile_path(route.path or "")[0].match(scope["path"])
        for method in route.methods or ()
    }
    return sorted(methods | {"HEAD"} if "GET" in methods else methods or {"GET", "HEAD"})
