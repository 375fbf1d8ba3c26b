"""The route that turns a schedule and a shape into a flight list with entry times. It stores nothing."""

import json
from typing import Annotated

from fastapi import Query, Response
from pydantic import Field

from fairslot.core.errors import Fault, InvalidInputError
from fairslot.formats.containers.documents import parse_body
from fairslot.gateway.dependencies import COSTLY, Plain
from fairslot.gateway.downloads import reply
from fairslot.gateway.guard import ONLY_COMPUTES
from fairslot.schemas import DemandRequest, FileOptions, FlightUpload
from fairslot.schemas.base import Time
from fairslot.schemas.faults import Parameter, validated
from fairslot.schemas.files import TableFormat
from fairslot.service.stateless import compute, files

from . import examples
from .parameters import CSV, example, new_router
from .uploads import Parts, file_options, multipart_body, upload_with

router = new_router("Stateless")


class DemandQuery(FileOptions):
    shape: str | None = Field(None, description="The shape as JSON, if the body is a bare file.")
    feature: str | None = Field(None, description="Which Feature of that shape, if it is a collection of several.")
    start: Time | None = Field(None, description="The start of the window, which places times that have no date.")
    end: Time | None = Field(None, description="The end of the window.")
    format: TableFormat = Field("json", description="JSON, or CSV for a spreadsheet.")


_BODY = {
    "application/json": {
        "schema": {"$ref": "#/components/schemas/DemandRequest"},
        "examples": example(examples.DEMAND),
    },
    **multipart_body("shape"),
}


@router.post(
    "/demand",
    summary="Find the flights that meet a shape",
    dependencies=[COSTLY, ONLY_COMPUTES],
    response_model=FlightUpload,
    responses=CSV,
    openapi_extra={"requestBody": {"required": True, "content": _BODY}},
)
def find_demand(
    context: Plain, sent: Annotated[Parts, upload_with("shape")], query: Annotated[DemandQuery, Query()]
) -> Response:
    """A schedule in, and a flight list with entry times out. Send JSON, or a file of any kind with its `shape`."""
    settings, data, start, end = context.settings, sent.data, query.start, query.end
    if shape_text := sent.companion or (query.shape or "").encode():
        shape = files.read_shape(shape_text, settings, query.feature)
    elif not data.lstrip(b"\xef\xbb\xbf \r\n\t").startswith(b"{"):
        raise InvalidInputError(
            [Fault(Parameter("shape"), "Send the shape too: as a multipart part, or in the query.")]
        )
    else:
        body = validated(DemandRequest, parse_body(data, settings.for_schedules()))
        data, shape, start, end = json.dumps(body.flights).encode(), body.shape, body.start or start, body.end or end

    upload = files.demand(data, shape, start, end, file_options(query), context.service.clock().date(), settings)
    return reply(
        upload if query.format == "json" else compute.export_flights(upload.flights, "csv", None),
        query.format,
        "flights",
    )
