"""From a schedule to the flights that meet a shape, with nothing stored."""

import json
from typing import Annotated, NamedTuple

from fastapi import Depends, Query, Request, Response
from pydantic import Field, ValidationError
from starlette.datastructures import UploadFile

from ..core.errors import Fault, InvalidInputError
from ..formats.documents import parse_body
from ..schemas import DemandRequest, FileOptions, FlightUpload
from ..schemas.base import Time
from ..schemas.faults import Parameter, from_validation
from ..schemas.files import TableFormat
from ..service import compute, files
from . import examples
from .parameters import COSTLY, CSV, Plain, example, new_router, reply

router = new_router("Stateless")


class DemandQuery(FileOptions):
    shape: str | None = Field(None, description="The shape as JSON, if the body is a bare file.")
    start: Time | None = Field(None, description="The start of the window, which places times that have no date.")
    end: Time | None = Field(None, description="The end of the window.")
    format: TableFormat = Field("json", description="JSON, or CSV for a spreadsheet.")


class _Sent(NamedTuple):
    data: bytes
    shape: bytes | None


async def _sent(request: Request) -> _Sent:
    if not request.headers.get("content-type", "").lower().startswith("multipart/form-data"):
        return _Sent(await request.body(), None)

    async with request.form(max_files=2, max_fields=2) as form:
        parts = {
            name: await part.read() if isinstance(part, UploadFile) else part.encode() for name, part in form.items()
        }
    if parts.keys() - {"shape"} != {"file"}:
        raise InvalidInputError(
            [Fault((), "A multipart upload takes the parts file and shape. Give any options in the query.")]
        )
    return _Sent(parts["file"], parts.get("shape"))


_PARTS = {"file": {"type": "string", "format": "binary"}, "shape": {"type": "string"}}
_BODY = {
    "application/json": {
        "schema": {"$ref": "#/components/schemas/DemandRequest"},
        "examples": example(examples.DEMAND),
    },
    "multipart/form-data": {"schema": {"type": "object", "required": ["file", "shape"], "properties": _PARTS}},
}


@router.post(
    "/demand",
    summary="Find the flights that meet a shape",
    dependencies=[COSTLY],
    response_model=FlightUpload,
    responses=CSV,
    openapi_extra={"requestBody": {"required": True, "content": _BODY}},
)
def find_demand(
    context: Plain, sent: Annotated[_Sent, Depends(_sent)], query: Annotated[DemandQuery, Query()]
) -> Response:
    """A schedule in, and a flight list with entry times out. Send JSON, or a file of any kind with its `shape`."""
    settings, data, start, end = context.settings, sent.data, query.start, query.end
    if shape_text := sent.shape or (query.shape or "").encode():
        shape = files.read_shape(shape_text, settings)
    elif not data.lstrip(b"\xef\xbb\xbf \r\n\t").startswith(b"{"):
        raise InvalidInputError(
            [Fault(Parameter("shape"), "Send the shape too: as a multipart part, or in the query.")]
        )
    else:
        try:
            body = DemandRequest.model_validate(parse_body(data, settings.for_schedules()))
        except ValidationError as error:
            raise InvalidInputError(from_validation(error)) from None
        data, shape, start, end = json.dumps(body.flights).encode(), body.shape, body.start or start, body.end or end

    options = FileOptions(**query.model_dump(include=set(FileOptions.model_fields)))
    upload = files.demand(data, shape, start, end, options, context.service.clock().date(), settings)
    return reply(
        upload if query.format == "json" else compute.export_flights(upload.flights, "csv", None),
        query.format,
        "flights",
    )
