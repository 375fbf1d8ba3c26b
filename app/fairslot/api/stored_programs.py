"""Stored programs. Their lifecycle has an FCA's routes, and their live operations are their own."""

from dataclasses import replace
from typing import Annotated

from fastapi import Query, Request, Response

from fairslot import schemas as s
from fairslot.gateway.dependencies import CARRIER, COSTLY, MANAGER, OfProgram
from fairslot.gateway.downloads import Export, Exported, reply
from fairslot.schemas import Page, ProgramSchedule, StoredProgram
from fairslot.schemas.base import Code
from fairslot.service import examples as loaded
from fairslot.service.draws import allocations as stored_allocations
from fairslot.service.kinds.program import PROGRAM
from fairslot.service.live import operations, program_operations, revisions
from fairslot.service.stateless import programs
from fairslot.service.subjects import fcas as stored
from fairslot.service.subjects import programs as stored_programs
from fairslot.service.subjects import route_options

from . import allocations, draws, events, examples, fcas, live, oversight, preferences
from .asking import Asked
from .examples import body
from .parameters import FILES, Conditional, Paged, new_router, set_etag
from .uploads import Upload, file_options, upload_body
from .wording import OF_PROGRAMS

router = new_router("Stored programs")

DraftId = Annotated[str, OF_PROGRAMS.id(loaded.DRAFT)]
IssuedId = Annotated[str, OF_PROGRAMS.id(loaded.ISSUED)]
OnlyFca = Annotated[Code | None, Query(description="Only the flights with a slot in this FCA.")]


def _respond(export: Export, program: s.Program, result: s.ProgramAllocation, fca: str | None) -> Response:
    return reply(programs.export(result, program, export.format, export.carrier, fca), export.format, "program")


# Before the draw

fcas.add_routes(
    router,
    PROGRAM,
    OF_PROGRAMS,
    new=examples.PROGRAM,
    change=s.ProgramChange(tolerance_minutes=10),
    changing=("Change the FCAs or upkeep", "After the issue, only `upkeep_seconds` can change."),
)


@router.get("/programs/{id}/flights", summary="Read the flights and their routes")
def read_program_flights(context: OfProgram, program_id: DraftId, response: Response) -> s.ProgramFlights:
    """A carrier sees all its own routes, and of other flights the filed route alone."""
    program = stored.read(context, program_id)
    set_etag(response, program.version)
    return s.ProgramFlights(flights=program.flights)


@router.put(
    "/programs/{id}/flights",
    summary="Replace the flights and their routes",
    dependencies=[MANAGER, COSTLY],
    openapi_extra=upload_body("ProgramFlights", {"flights": examples.PROGRAM["flights"]}, examples.WHOLE_ROUTE_TABLE),
)
def upload_program_flights(
    context: Conditional,
    program_id: DraftId,
    data: Upload,
    query: Annotated[fcas.UploadQuery, Query()],
    response: Response,
) -> StoredProgram:
    """From JSON, or a table with a row for each route or crossing. It replaces any options that carriers have sent."""
    program = stored_programs.upload_flights(
        replace(context, dry_run=query.dry_run).of(PROGRAM),
        program_id,
        data,
        file_options(query),
        drop_stale=query.drop_stale_preferences,
    )
    set_etag(response, program.version)
    return program


@router.get("/programs/{id}/slots", summary="List the slots of every FCA")
def list_program_slots(context: OfProgram, program_id: DraftId, paging: Paged) -> Page[s.FcaSlot]:
    """By FCA and time. Once the program is issued, these are the slots of the live schedule."""
    return paging.page(stored_programs.slots(context, program_id, paging.after, paging.limit))


@router.get("/programs/{id}/fair-shares", summary="Read the fair shares", dependencies=[COSTLY])
def read_program_shares(context: OfProgram, program_id: DraftId) -> s.ProgramShares:
    """Each carrier's share of each FCA, from the routes that were filed for the draw."""
    return stored_programs.fair_shares(context, program_id)


_AROUND = [{"flight": "ZZA1", "routes": loaded.small_routes(2026, "18:00", 20)}]


@router.post(
    "/programs/{id}/route-options",
    summary="Replace flights' route options",
    dependencies=[CARRIER, COSTLY],
    response_model=ProgramSchedule | StoredProgram,
)
def replace_route_options(
    asked: Asked, program_id: DraftId, body: Annotated[s.RouteOptions, body(flights=_AROUND)]
) -> Response:
    """Before the draw, the reply is the program. After it, the reply is the schedule: each flight gets the best of its
    new routes that its carrier's slots and the free ones allow, and no other flight moves."""
    return asked.reply(route_options.replace_options(asked.context.of(PROGRAM), program_id, asked.timed(body)))


preferences.add_routes(
    router,
    PROGRAM,
    OF_PROGRAMS,
    change=s.ProgramPreferencesChange(costs=[s.FlightCost(flight="ZZA1", weight=3)]),
    document={"ranking": ["ZZA2"]},
    table="rank,flight,weight\n1,ZZA2,3\n",
)

# The draw

allocations.add_routes(router, PROGRAM, OF_PROGRAMS, s.ProgramTrial, {"seed": 7})


@router.get(
    "/programs/{id}/allocations/{allocation}",
    summary="Read an allocation",
    response_model=s.ProgramAllocation,
    responses=FILES,
)
def read_program_allocation(
    context: OfProgram, program_id: DraftId, allocation: allocations.AllocationId, export: Exported, fca: OnlyFca = None
) -> Response:
    """Costs and reasons are shown to the flight's carrier and managers alone."""
    program, result = stored_allocations.load(context, program_id, allocation)
    return _respond(export, program, result, fca)


draws.add_routes(
    router, PROGRAM, OF_PROGRAMS, s.ProgramSealRequest(wait_seconds=60), s.ProgramIssue(allocator="flex-draft")
)

# The day


@router.get(
    "/programs/{id}/schedule", summary="Read the live schedule", response_model=ProgramSchedule, responses=FILES
)
def read_program_schedule(
    request: Request, context: OfProgram, program_id: IssuedId, export: Exported, fca: OnlyFca = None
) -> Response:
    """A route and a departure time for every flight that is not cancelled. 409 before issue."""
    program, schedule = operations.load(context, program_id)
    request.state.has_aged = "if-none-match" in request.headers and operations.has_aged(context, program_id)
    set_etag(response := _respond(export, program, schedule, fca), schedule.version)
    return response


for each in program_operations.OPERATIONS:
    live.add_route(router, PROGRAM, OF_PROGRAMS, each)

_FASTER = [{"name": "LAND", "rate": {"per_hour": 6}}]


@router.post(
    "/programs/{id}/revisions",
    summary="Cut, raise, add, allow or disallow",
    dependencies=[MANAGER, COSTLY],
    response_model=ProgramSchedule,
)
def program_revise(
    asked: Asked, program_id: IssuedId, body: Annotated[s.ProgramRevision, body(fcas=_FASTER)]
) -> Response:
    """A cut moves about one flight a lost slot, to its best other option. A rise makes nobody worse. Try `dry_run`
    first: its `changes` are the suggestion, and `allow` and `disallow` name other flights."""
    return asked.reply(revisions.revise_program(asked.context.of(PROGRAM), program_id, asked.timed(body)))


events.add_routes(
    router,
    PROGRAM,
    OF_PROGRAMS,
    audit=s.ProgramRevisionAudit,
    auditing=(
        "Download a revision's audit file",
        "All that `fairslot verify` needs to replay the revision. For managers alone.",
    ),
)

# After it

oversight.add_records(router, PROGRAM, OF_PROGRAMS, refused=loaded.ISSUED)
oversight.add_archives(router, PROGRAM, OF_PROGRAMS, purges_path="/program-purges")
