"""Templates, and the headers that keep users' text from becoming anything else.

Every value is escaped, and a Content Security Policy allows no script or style but the service's own.
"""

import re
import secrets
from datetime import UTC, datetime
from functools import partial
from http import HTTPStatus
from urllib.parse import quote, urlencode

from fastapi import Request
from fastapi.responses import HTMLResponse, RedirectResponse
from jinja2 import Environment, PackageLoader, StrictUndefined

from fairslot.core.allocators import ALLOCATORS
from fairslot.core.errors import counted
from fairslot.service.consoles.report import Status
from fairslot.service.views.delay_warnings import queue_end

from . import wording
from .charts import TimeAxis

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


def _duration(seconds: int) -> str:
    return counted(seconds, "second") if seconds % 60 else counted(seconds // 60, "minute")


def address(fca_id: str, page: str = "", /, *, base: str = "/fcas", **query: object) -> str:
    """The address of one of an FCA's pages, or with its `base` a program's. Empty parameters are left out."""
    given = urlencode({name: value for name, value in query.items() if value})
    return f"{base}/{quote(fca_id, safe='')}{'/' if page else ''}{page}{'?' if given else ''}{given}"


def own_page(url: str) -> str:
    """A path that came with a request, if it leads to a page of this service. Otherwise it is empty."""
    return url if re.fullmatch(r"/(fcas|programs|networks|keys)\b[!-\[\]-~]*", url) else ""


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
templates.filters |= {
    "zip": zip,
    "utc": _utc,
    "number": _number,
    "counted": counted,
    "duration": _duration,
    "plain": wording.plain,
    "for_a_dispatcher": wording.for_a_dispatcher,
    "wins": wording.of_wins,
}
templates.globals |= {
    "address": address,
    "nonce": secrets.token_hex,
    "allocators": ALLOCATORS,
    "axis_between": TimeAxis,
    "queue_end": queue_end,
}


def fill(request: Request, template: str, **values: object) -> str:
    """A page's text. Its addresses are those of the FCA or the program whose `status` is among the values."""
    caller, token = getattr(request.state, "caller", None), getattr(request.state, "form_token", "")
    status = values.get("status")
    own_address = partial(address, base=status.base) if isinstance(status, Status) else address
    return templates.get_template(template).render(
        address=own_address,
        caller=caller,
        token=token,
        layout="networked.html" if "heading" in values else "console.html",
        was_saved="saved" in request.query_params,
        path=request.url.path,
        here=f"{request.url.path}?{request.url.query}",
        **values,
    )


def render(request: Request, template: str, code: int = 200, /, **values: object) -> HTMLResponse:
    """A page. The browser may keep the reply to a form, or Back would show an error in its place."""
    kept = {"Cache-Control": "private, no-cache"} if request.method == "POST" else {}
    return HTMLResponse(fill(request, template, **values), code, HEADERS | kept)
