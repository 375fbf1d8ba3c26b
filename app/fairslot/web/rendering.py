"""Templates, and the headers that keep users' text from becoming anything else.

Every value is escaped, and a Content Security Policy allows no script or style but the service's own.
"""

import secrets
from datetime import UTC, datetime
from functools import partial
from http import HTTPStatus
from urllib.parse import urlencode

from fastapi import Request
from fastapi.responses import HTMLResponse, RedirectResponse
from jinja2 import Environment, PackageLoader, StrictUndefined

from fairslot.core.allocators import ALLOCATORS, RECOMMENDED
from fairslot.core.errors import counted
from fairslot.service.report import Status

HEADERS = {
    "Content-Security-Policy": "default-src 'none'; script-src 'self'; connect-src 'self'; style-src 'self'; "
    "img-src 'self'; form-action 'self'; "
    "base-uri 'none'; frame-ancestors 'none'",
    "Referrer-Policy": "same-origin",
}


def _utc(time: datetime | None, pattern: str = "%H:%M") -> str:
    return time.astimezone(UTC).strftime(pattern) if time else ""


def _number(value: float | None, digits: int = 0) -> str:
    return "" if value is None else f"{value:z,.{digits}f}"


def address(fca_id: str, page: str = "", /, *, base: str = "/fcas", **query: object) -> str:
    """The address of one of an FCA's pages, or with its `base` a program's. Empty parameters are left out."""
    given = urlencode({name: value for name, value in query.items() if value})
    return f"{base}/{fca_id}{'/' if page else ''}{page}{'?' if given else ''}{given}"


def go_to(url: str) -> RedirectResponse:
    return RedirectResponse(url, HTTPStatus.SEE_OTHER)


templates = Environment(
    loader=PackageLoader(__package__),
    extensions=["jinja2.ext.do"],
    autoescape=True,
    undefined=StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)
templates.filters |= {"utc": _utc, "number": _number, "counted": counted}
templates.globals |= {
    "address": address,
    "nonce": secrets.token_hex,
    "allocators": ALLOCATORS,
    "recommended": RECOMMENDED,
}


def fill(request: Request, template: str, **values: object) -> str:
    """A page's text. Its addresses are those of the FCA or the program whose `status` is among the values."""
    caller, token = getattr(request.state, "caller", None), getattr(request.state, "form_token", "")
    status = values.get("status")
    own_address = partial(address, base=status.base) if isinstance(status, Status) else address
    return templates.get_template(template).render(
        address=own_address, caller=caller, token=token, path=request.url.path, **values
    )


def render(request: Request, template: str, code: int = 200, /, **values: object) -> HTMLResponse:
    return HTMLResponse(fill(request, template, **values), code, HEADERS)
