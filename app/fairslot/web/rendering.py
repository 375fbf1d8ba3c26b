"""Templates, and the headers that keep users' text from becoming anything else."""

from datetime import UTC, datetime

from fastapi import Request
from fastapi.responses import HTMLResponse
from jinja2 import Environment, PackageLoader, StrictUndefined

HEADERS = {
    "Content-Security-Policy": "default-src 'none'; style-src 'self'; img-src 'self'; form-action 'self'; "
    "base-uri 'none'; frame-ancestors 'none'",
    "Referrer-Policy": "same-origin",
}


def _utc(time: datetime | None, pattern: str = "%H:%M") -> str:
    return time.astimezone(UTC).strftime(pattern) if time else ""


def _number(value: float | None, digits: int = 0) -> str:
    return "" if value is None else f"{value:z,.{digits}f}"


templates = Environment(
    loader=PackageLoader(__package__),
    extensions=["jinja2.ext.do"],
    autoescape=True,
    undefined=StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)
templates.filters |= {"utc": _utc, "number": _number}


def fill(request: Request, template: str, **values: object) -> str:
    caller, token = getattr(request.state, "caller", None), getattr(request.state, "form_token", "")
    return templates.get_template(template).render(caller=caller, token=token, path=request.url.path, **values)


def render(request: Request, template: str, status: int = 200, **values: object) -> HTMLResponse:
    return HTMLResponse(fill(request, template, **values), status, HEADERS)
