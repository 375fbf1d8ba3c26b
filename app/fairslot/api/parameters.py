"""The parameters and dependencies that routers share. Those that are async take no thread."""

from dataclasses import dataclass, replace
from hashlib import sha256
from typing import Annotated, Any, NamedTuple, TypeVar
from urllib.parse import urlencode

from fastapi import APIRouter, Depends, Header, Path, Query, Request, Response, Security
from fastapi.security import HTTPBearer
from pydantic import BaseModel
from starlette.concurrency import run_in_threadpool
from starlette.datastructures import UploadFile

from ..core.errors import Fault, InvalidInputError
from ..schemas import Allocation, Fca, Page
from ..schemas.base import PRINTABLE, Code
from ..schemas.files import ExportFormat, TableFormat
from ..service import compute, examples, keys
from ..service.access import LOCAL
from ..service.context import Context, Idempotency, Listing
from .guard import GuardedRoute, fca_id_of, service_of

Item = TypeVar("Item")

LARGEST_CURSOR = 2**31 - 1
_bearer = HTTPBearer(auto_error=False, description="Not needed while the service has no keys.")


def new_router(tag: str) -> APIRouter:
    # GuardedRoute checks the key; this dependency gives Swagger UI its Authorize button.
    return APIRouter(prefix="/v1", tags=[tag], route_class=GuardedRoute, dependencies=[Security(_bearer)])


def example(value: object) -> dict[str, Any]:
    return {"example": {"value": value}}


async def context(request: Request) -> Context:
    return Context(service_of(request), request.state.caller)


Plain = Annotated[Context, Depends(context)]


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
    return Idempotency(idempotency_key, sha256(target + await request.body()).hexdigest())


Conditional = Annotated[Context, Depends(_conditional)]
_Idempotency = Annotated[Idempotency | None, Depends(_idempotency)]


async def _creating(context: Plain, idempotency: _Idempotency) -> Context:
    return replace(context, idempotency=idempotency)


async def _operating(context: Conditional, idempotency: _Idempotency) -> Context:
    return replace(context, idempotency=idempotency)


Creating = Annotated[Context, Depends(_creating)]
Operating = Annotated[Context, Depends(_operating)]


async def _manager(context: Plain) -> None:
    context.caller.require_manager()


async def _carrier(context: Plain) -> None:
    context.caller.require_carriers([])


async def _costly(request: Request, context: Plain) -> None:
    if context.caller is not LOCAL:
        body_bytes = getattr(request.state, "body_bytes", 0)
        await run_in_threadpool(keys.charge, context, body_bytes=body_bytes, fca_id=fca_id_of(request))


# The use cases hold the access rules. These two only put a 403 ahead of the faults in a body.
MANAGER, CARRIER = Depends(_manager), Depends(_carrier)
COSTLY = Depends(_costly)


def _fca_id(value: str) -> Any:
    return Path(alias="id", description="The FCA's id.", openapi_examples=example(value))


FcaId = Annotated[str, _fca_id(examples.DRAFT)]
IssuedFcaId = Annotated[str, _fca_id(examples.ISSUED)]
FcaIdToIssue = Annotated[str, _fca_id(examples.TO_ISSUE)]
FcaIdToSeal = Annotated[str, _fca_id(examples.TO_SEAL)]
FcaIdToPurge = Annotated[str, _fca_id(examples.TO_PURGE)]
FcaIdToDelete = Annotated[str, _fca_id(examples.TO_DELETE)]
Carrier = Annotated[Code, Path(description="A carrier's code, in any case.", openapi_examples=example("A"))]
BySlot = Annotated[bool, Query(description="Add each flight's and carrier's share of each slot.")]


@dataclass
class Paging:
    request: Request
    after: Annotated[int, Query(ge=0, le=LARGEST_CURSOR, description="The cursor; `next` carries it.")] = 0
    limit: Annotated[int, Query(ge=1, le=1000, description="The most items on a page.")] = 500

    def page(self, listing: Listing[Item]) -> Page[Item]:
        query = urlencode({**self.request.query_params, "after": listing.after, "limit": self.limit})
        return Page(items=listing.items, next=f"{self.request.url.path}?{query}" if listing.after else None)


def reply(result: BaseModel | bytes, form: ExportFormat, name: str) -> Response:
    """JSON, or a file to save. `name` goes into a header, so it is never a user's text."""
    if isinstance(result, BaseModel):
        return Response(result.model_dump_json(), media_type="application/json")
    media_type, suffix = ("text/csv", "csv") if form == "csv" else ("text/plain", "txt")
    return Response(result, 200, {"Content-Disposition": f'attachment; filename="{name}.{suffix}"'}, media_type)


@dataclass
class Export:
    format: ExportFormat
    carrier: str | None

    def respond(self, fca: Fca, allocation: Allocation) -> Response:
        result = compute.export(allocation, fca, self.format, self.carrier)
        return reply(result, self.format, type(allocation).__name__.lower())


OnlyCarrier = Annotated[Code | None, Query(description="Only this carrier's rows. Totals stay whole.")]
AsTable = Annotated[TableFormat, Query(description="JSON, or CSV for a spreadsheet.")]


async def _export(
    format: Annotated[ExportFormat, Query(description="JSON, CSV for a spreadsheet, or an FAA-style list.")] = "json",
    carrier: OnlyCarrier = None,
) -> Export:
    return Export(format, carrier)


Paged = Annotated[Paging, Depends()]
Exported = Annotated[Export, Depends(_export)]
_TEXT = {"schema": {"type": "string"}}
CSV: dict[int | str, dict[str, Any]] = {200: {"content": {"text/csv": _TEXT}}}
FILES: dict[int | str, dict[str, Any]] = {200: {"content": {"text/csv": _TEXT, "text/plain": _TEXT}}}


def set_etag(response: Response, version: int | str) -> None:
    response.headers["ETag"] = f'"{version}"'


def _is_multipart(request: Request) -> bool:
    return request.headers.get("content-type", "").lower().startswith("multipart/form-data")


async def _upload(request: Request) -> bytes:
    if not _is_multipart(request):
        return await request.body()
    async with request.form(max_files=2, max_fields=20) as form:
        parts = [part for _, part in form.multi_items()]
        if len(parts) != 1 or not isinstance(parts[0], UploadFile):
            detail = "A multipart upload takes one file and nothing else. Give any options in the query."
            raise InvalidInputError([Fault((), detail)])
        return await parts[0].read()


Upload = Annotated[bytes, Depends(_upload)]


class Parts(NamedTuple):
    data: bytes
    companion: bytes | None


def upload_with(name: str) -> Any:
    """A raw body, or a multipart upload of a `file` and perhaps a JSON document of this name."""

    async def parts_of(request: Request) -> Parts:
        if not _is_multipart(request):
            return Parts(await request.body(), None)

        async with request.form(max_files=2, max_fields=2) as form:
            parts = {
                key: await part.read() if isinstance(part, UploadFile) else part.encode() for key, part in form.items()
            }
        if parts.keys() - {name} != {"file"}:
            detail = f"A multipart upload takes the parts file and {name}. Give any options in the query."
            raise InvalidInputError([Fault((), detail)])
        return Parts(parts["file"], parts.get(name))

    return Depends(parts_of)


def multipart_body(name: str) -> dict[str, Any]:
    """The OpenAPI content of such an upload."""
    parts = {"file": {"type": "string", "format": "binary"}, name: {"type": "string"}}
    return {"multipart/form-data": {"schema": {"type": "object", "required": list(parts), "properties": parts}}}


def upload_body(model: str, document: object, table: str) -> dict[str, Any]:
    """The OpenAPI request body of a route that takes its own JSON or a file."""
    file = {"type": "object", "required": ["file"], "properties": {"file": {"type": "string", "format": "binary"}}}
    content = {
        "application/json": {"schema": {"$ref": f"#/components/schemas/{model}"}, "examples": example(document)},
        "text/csv": _TEXT | {"examples": example(table)},
        "multipart/form-data": {"schema": file},
    }
    return {"requestBody": {"required": True, "content": content}}
