"""Signing in, and the checks before any page runs.

The cookie holds the key itself, so there is no session to store and revoking the key ends it. The
API never accepts the cookie.
"""

import re
from collections.abc import Callable, Coroutine
from hashlib import sha256
from hmac import compare_digest
from http import HTTPStatus
from typing import Annotated, Any
from urllib.parse import quote, unquote

from fastapi import APIRouter, Form, Request, Response
from fastapi.responses import RedirectResponse
from fastapi.routing import APIRoute

from fairslot.gateway import problems
from fairslot.gateway.guard import BufferedRequest, bearer_of, identify, is_cross_site, service_of, turn_of
from fairslot.service.request.errors import forbidden

from .rendering import own_page, render

_COOKIE = "fairslot_key"
_SIGN_IN = "/sign-in"


class PageRoute(APIRoute):
    """Identifies the caller, refuses forms from other sites, and shows refusals as pages."""

    def get_route_handler(self) -> Callable[[Request], Coroutine[Any, Any, Response]]:
        handler = super().get_route_handler()

        async def guarded(request: Request) -> Response:
            address = f"{request.url.path}?{request.url.query}".rstrip("?")
            came_from = re.sub(r"^https?://[^/]*", "", request.headers.get("referer", ""))
            request.state.wanted = own_page(address if request.method == "GET" else came_from) or "/"
            try:
                checked = await _admit(request, signing_in=self.path == _SIGN_IN)
                try:
                    async with turn_of(request, self):
                        return await handler(checked)
                finally:
                    await checked.close()
            except problems.REFUSALS as error:
                problem, headers = problems.to_problem(request, error)
                page = "sign_in.html" if problem.status == HTTPStatus.UNAUTHORIZED else "problem.html"
                response = render(request, page, problem.status, problem=problem, wanted=request.state.wanted)
                response.headers.update(headers)
                return response

        return guarded


def form_token(key: str) -> str:
    return sha256(f"form {key}".encode()).hexdigest()


async def _admit(request: Request, *, signing_in: bool) -> Request:
    cookie = unquote(request.cookies.get(_COOKIE, ""))
    if not signing_in:
        await identify(request, bearer_of(request) or cookie or None)
    request.state.form_token = token = form_token(cookie) if cookie else ""
    if request.method != "POST":
        return request

    if is_cross_site(request):
        raise forbidden("This form was sent from another site.")

    buffered = await BufferedRequest.read(request, as_json=False)
    longest = service_of(request).settings.max_body_bytes  # A field can carry a whole file from one step to the next.
    form = await buffered.form(max_files=2, max_fields=1000, max_part_size=longest)

    # For browsers too old to say where a request comes from: another site cannot know this token.
    if cookie and not signing_in and not compare_digest(str(form.get("token", "")).encode(), token.encode()):
        await buffered.close()
        raise forbidden("This form is out of date or was sent from another site. Reload the page.")
    return buffered


def new_router(prefix: str = "") -> APIRouter:
    return APIRouter(prefix=prefix, route_class=PageRoute, include_in_schema=False)


router = new_router()


@router.get(_SIGN_IN)
async def show_sign_in(request: Request, to: str = "") -> Response:
    return render(request, "sign_in.html", problem=None, wanted=own_page(to) or "/")


@router.post(_SIGN_IN)
async def sign_in(request: Request, key: Annotated[str, Form()] = "", to: Annotated[str, Form()] = "/") -> Response:
    request.state.wanted = own_page(to) or "/"
    await identify(request, key.strip())
    return signed_in(request, RedirectResponse(request.state.wanted, HTTPStatus.SEE_OTHER), key.strip())


def is_secure(request: Request) -> bool:
    return "https" in (request.url.scheme, request.headers.get("origin", "").partition(":")[0])


def signed_in(request: Request, response: Response, key: str) -> Response:
    response.set_cookie(_COOKIE, quote(key, safe=""), httponly=True, samesite="lax", secure=is_secure(request))
    return response


@router.post("/sign-out")
async def sign_out() -> Response:
    response = RedirectResponse("/", HTTPStatus.SEE_OTHER)
    response.delete_cookie(_COOKIE)
    response.headers["Clear-Site-Data"] = '"cache"'
    return response
