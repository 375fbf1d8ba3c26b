"""Programs: several FCAs at once, with route options. These routes store nothing."""

import json
from typing import Annotated

from fastapi import Query, Response
from pydantic import Field

from fairslot.core.errors import Fault, InvalidInputError
from fairslot.gateway.dependencies import COSTLY, Plain
from fairslot.gateway.downloads import Exported, reply
from fairslot.gateway.guard import ONLY_COMPUTES
from fairslot.schemas import (
    FileOptions,
    Program,
    ProgramAllocation,
    ProgramRequest,
    ProgramShares,
    ProgramSharesRequest,
)
from fairslot.schemas.base import Code
from fairslot.schemas.faults import Parameter
from fairslot.service.stateless import programs

from . import examples
from .parameters import FILES, example, new_router
from .uploads import Parts, file_options, multipart_body, upload_with

router = new_router("Programs")


@router.post("/programs/fair-shares", summary="Compute a program's fair shares", dependencies=[COSTLY, ONLY_COMPUTES])
def compute_program_shares(
    context: Plain, body: Annotated[ProgramSharesRequest, examples.body(program=examples.PROGRAM)]
) -> ProgramShares:
    """Each carrier's share of each FCA, from the filed routes."""
    return programs.fair_shares(body.program, context.settings)


@router.post(
    "/programs/allocate",
    summary="Allocate a program",
    dependencies=[COSTLY, ONLY_COMPUTES],
    response_model=ProgramAllocation,
    responses=FILES,
)
def allocate_program(
    context: Plain,
    body: Annotated[
        ProgramRequest, examples.body(program=examples.PROGRAM, preferences={"ZZA": {"ranking": ["ZZA2"]}}, seed=7)
    ],
    export: Exported,
    fca: Annotated[Code | None, Query(description="Only the flights with a slot in this FCA.")] = None,
) -> Response:
    """Every flight gets a route and a departure time. A solver runs in a process of its own: 503 if the workers are
    full.
    """
    result = programs.allocate(body, context.settings, context.service.clock(), context.service.study_places)
    return reply(programs.export(result, body.program, export.format, export.carrier, fca), export.format, "program")


class RoutesQuery(FileOptions):
    program: str | None = Field(
        None,
        description="The program without its flights, as JSON, if the body is a bare file.",
        examples=[json.dumps({"fcas": examples.PROGRAM["fcas"]})],
    )


_TABLE = {"text/csv": {"schema": {"type": "string"}, "examples": example(examples.ROUTE_TABLE)}}


@router.post(
    "/programs/routes",
    summary="Read a table of routes",
    dependencies=[COSTLY, ONLY_COMPUTES],
    openapi_extra={"requestBody": {"required": True, "content": _TABLE | multipart_body("program")}},
)
def read_routes(
    context: Plain, sent: Annotated[Parts, upload_with("program")], query: Annotated[RoutesQuery, Query()]
) -> Program:
    """A table with a row for each route or crossing, and a program with its FCAs. Returns the whole program, to
    allocate.
    """
    if not (outline := sent.companion or (query.program or "").encode()):
        raise InvalidInputError(
            [Fault(Parameter("program"), "Send the program's FCAs too: as a multipart part, or in the query.")]
        )

    program = programs.read_request(outline, context.settings).program
    return programs.with_routes(program, sent.data, file_options(query), context.settings)
