"""The parameters and dependencies that routers share. Those that are async take no thread."""

import json
from dataclasses import dataclass, replace
from hashlib import sha256
from typing import Annotated, TypeVar
from urllib.parse import urlencode

from fastapi import APIRouter, Depends, Header, Query, Request, Response, Security
from fastapi.openapi.models import Example
from fastapi.security import HTTPBearer
from pydantic import BaseModel, GetPydanticSchema

from fairslot.gateway.dependencies import LARGEST_CURSOR, Plain
from fairslot.gateway.downloads import Responses
from fairslot.gateway.guard import GuardedRoute
from fairslot.schemas import Page
from fairslot.schemas.base import PRINTABLE
from fairslot.schemas.files import TableFormat
from fairslot.service.request.context import Context, Idempotency, Listing

Item = TypeVar("Item")

_bearer = HTTPBearer(auto_error=False, description="Not needed while the service has no keys.")


def new_router(tag: str) -> APIRouter:
    """A router under `/v1` whose routes identify their caller first."""
    # GuardedRoute checks the key; this dependency gives Swagger UI its Authorize button.
    return APIRouter(prefix="/v1", tags=[tag], route_class=GuardedRoute, dependencies=[Security(_bearer)])


def example(value: object) -> dict[str, Example]:
    """One example value, in the form that OpenAPI takes."""
    return {"example": {"value": value}}


async def _conditional(
    context: Plain,
    if_match: Annotated[str | None, Header(description="An `ETag` read earlier. 412 if it is stale.")] = None,
    if_none_match: Annotated[str | None, Header(description="`*` to write only if nothing is there yet.")] = None,
) -> Context:
    return replace(context, if_match=if_match, if_none_match=if_none_match)


async def _idempotency(
    request: Request,
    idempotency_key: Annotated[
        str | None,
        Header(
            min_length=1,
            max_length=255,
            pattern=PRINTABLE,
            description="Any text. The same request with the same key, within 24 hours, gets the first reply again.",
        ),
    ] = None,
) -> Idempotency | None:
    if idempotency_key is None:
        return None
    target = request.scope["raw_path"] + b"?" + request.scope["query_string"] + b"\n"
    meaning = json.dumps(await request.json(), sort_keys=True).encode()
    return Idempotency(idempotency_key, sha256(target + meaning).hexdigest())


Conditional = Annotated[Context, Depends(_conditional)]
_Idempotency = Annotated[Idempotency | None, Depends(_idempotency)]


async def _creating(context: Plain, idempotency: _Idempotency) -> Context:
    return replace(context, idempotency=idempotency)


async def _operating(context: Conditional, idempotency: _Idempotency) -> Context:
    return replace(context, idempotency=idempotency)


Creating = Annotated[Context, Depends(_creating)]
Operating = Annotated[Context, Depends(_operating)]


def read_as(model: type[BaseModel]) -> GetPydanticSchema:
    """Give a body its model, in a route that serves several."""
    return GetPydanticSchema(lambda _, handler: handler.generate_schema(model))


def page_of(model: type[BaseModel]) -> object:
    """The model of a page of these."""
    return Page.__class_getitem__(model)


BySlot = Annotated[bool, Query(description="Add each flight's and carrier's share of each slot.")]


@dataclass
class Paging:
    """The cursor and the size of a page, from the query."""

    request: Request
    after: Annotated[int, Query(ge=0, le=LARGEST_CURSOR, description="The cursor; `next` carries it.")] = 0
    limit: Annotated[int, Query(ge=1, le=1000, description="The most items on a page.")] = 500

    def page(self, listing: Listing[Item]) -> Page[Item]:
        query = urlencode({**self.request.query_params, "after": listing.after, "limit": self.limit})
        return Page(items=listing.items, next=f"{self.request.url.path}?{query}" if listing.after else None)


AsTable = Annotated[TableFormat, Query(description="JSON, or CSV for a spreadsheet.")]


Paged = Annotated[Paging, Depends()]
TEXT = {"schema": {"type": "string"}}
CSV: Responses = {200: {"content": {"text/csv": TEXT}}}
FILES: Responses = {200: {"content": {"text/csv": TEXT, "text/plain": TEXT}}}


def set_etag(response: Response, version: int | str) -> None:
    response.headers["ETag"] = f'"{version}"'
