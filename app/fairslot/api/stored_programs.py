"""Stored programs. Their lifecycle has an FCA's routes, and their live operations are their own."""

from dataclasses import replace
from functools import partial
from typing import Annotated, Any

from fastapi import Body, Path, Query, Request, Response

from fairslot import schemas as s
from fairslot.gateway.dependencies import CARRIER, COSTLY, MANAGER, Plain
from fairslot.gateway.downloads import Export, Exported, reply
from fairslot.schemas import Page, ProgramSchedule, StoredProgram
from fairslot.schemas.base import Code
from fairslot.service import examples as loaded
from fairslot.service.draws import allocations as stored_allocations
from fairslot.service.live import operations
from fairslot.service.live import program_operations as live_programs
from fairslot.service.stateless import programs
from fairslot.service.subjects import fcas as stored

from . import allocations, events, examples, fcas, live, oversight, preferences
from .examples import body
from .live import Live
from .parameters import FILES, Conditional, Paged, example, new_router, set_etag
from .twins import add_twin
from .uploads import Upload, file_options, upload_body

router = new_router("Stored programs")
twin = partial(add_twin, router)


def _id(value: str) -> Any:
    return Path(alias="id", description="The program's id.", openapi_examples=example(value))


DraftId = Annotated[str, _id(loaded.PROGRAM_DRAFT)]
IssuedId = Annotated[str, _id(loaded.PROGRAM_ISSUED)]
OnlyFca = Annotated[Code | None, Query(description="Only the flights with a slot in this FCA.")]
_DRAFT = {
    "fca_id": DraftId,
    "carrier": Annotated[Code, Path(description="A carrier's code, in any case.", openapi_examples=example("ZZA"))],
}
_TO_SEAL = _DRAFT | {"fca_id": Annotated[str, _id(loaded.PROGRAM_TO_SEAL)]}
_TO_PURGE = {"fca_id": Annotated[str, _id(loaded.PROGRAM_TO_PURGE)]}


def _respond(export: Export, program: s.Program, result: s.ProgramAllocation, fca: str | None) -> Response:
    return reply(programs.export(result, program, export.format, export.carrier, fca), export.format, "program")


# Before the draw

twin(fcas.create_fca, StoredProgram, {"body": Annotated[s.Program, Body(openapi_examples=example(examples.PROGRAM))]})
twin(fcas.list_fcas, Page[s.ProgramHeader], {})
twin(fcas.read_fca, StoredProgram, _DRAFT)
twin(
    fcas.change_fca,
    StoredProgram,
    _DRAFT | {"body": Annotated[s.ProgramChange, body(tolerance_minutes=10)]},
    summary="Change the FCAs or upkeep",
    description="After the issue, only `upkeep_seconds` can change.",
)
twin(fcas.delete_fca, None, {"fca_id": Annotated[str, _id(loaded.PROGRAM_TO_DELETE)]})


@router.get("/programs/{id}/flights", summary="Read the flights and their routes")
def read_program_flights(context: Plain, program_id: DraftId, response: Response) -> s.ProgramFlights:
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
    program = live_programs.upload_flights(
        replace(context, dry_run=query.dry_run),
        program_id,
        data,
        file_options(query),
        drop_stale=query.drop_stale_preferences,
    )
    set_etag(response, program.version)
    return program


@router.get("/programs/{id}/slots", summary="List the slots of every FCA")
def list_program_slots(context: Plain, program_id: DraftId, paging: Paged) -> Page[s.FcaSlot]:
    """By FCA and time. Once the program is issued, these are the slots of the live schedule."""
    return paging.page(live_programs.slots(context, program_id, paging.after, paging.limit))


@router.get("/programs/{id}/fair-shares", summary="Read the fair shares", dependencies=[COSTLY])
def read_program_shares(context: Plain, program_id: DraftId) -> s.ProgramShares:
    """Each carrier's share of each FCA, from the routes that were filed for the draw."""
    return live_programs.fair_shares(context, program_id)


_AROUND = [{"flight": "ZZA1", "routes": loaded.small_routes(2026, "18:00", 20)}]


@router.post("/programs/{id}/route-options", summary="Replace flights' route options", dependencies=[CARRIER, COSTLY])
def replace_route_options(
    operation: Live, program_id: DraftId, body: Annotated[s.RouteOptions, body(flights=_AROUND)]
) -> ProgramSchedule | StoredProgram:
    """Before the draw, the reply is the program. After it, the reply is the schedule: each flight gets the best of its
    new routes that its carrier's slots and the free ones allow, and no other flight moves."""
    return operation.apply(live_programs.replace_options, program_id, body)


twin(preferences.read_preferences, s.ProgramPreferences, _DRAFT)
twin(
    preferences.submit_preferences,
    s.ProgramPreferences,
    _DRAFT,
    description="Replaces any earlier ones. After the draw they count in later operations alone.",
    openapi_extra=upload_body("ProgramPreferences", {"ranking": ["ZZA2"]}, "rank,flight,weight\n1,ZZA2,3\n"),
)
twin(preferences.delete_preferences, None, _DRAFT)
twin(oversight.list_submissions, Page[s.Submission], {"fca_id": DraftId})

# The draw

twin(allocations.run_trial, s.ProgramAllocation, _DRAFT | {"body": Annotated[s.ProgramTrial, body(seed=7)]})
twin(allocations.list_allocations, Page[s.ProgramAllocationSummary], _DRAFT)


@router.get(
    "/programs/{id}/allocations/{allocation}",
    summary="Read an allocation",
    response_model=s.ProgramAllocation,
    responses=FILES,
)
def read_program_allocation(
    context: Plain, program_id: DraftId, allocation: allocations.AllocationId, export: Exported, fca: OnlyFca = None
) -> Response:
    """Costs and reasons are shown to the flight's carrier and managers alone."""
    program, result = stored_allocations.load(context, program_id, allocation)
    return _respond(export, program, result, fca)


twin(allocations.read_audit, s.ProgramAudit, _DRAFT)
twin(oversight.seal, s.Seal, _TO_SEAL | {"body": Annotated[s.ProgramSealRequest, body(wait_seconds=60)]})
twin(oversight.read_receipt, s.ProgramReceipt, _TO_SEAL)
twin(
    live.issue,
    s.ProgramAllocation,
    {
        "fca_id": Annotated[str, _id(loaded.PROGRAM_TO_ISSUE)],
        "body": Annotated[s.ProgramIssue, body(allocator="flex-draft")],
    },
    responses={200: {"model": s.ProgramAllocation, "description": "A dry run."}},
)

# The day


@router.get(
    "/programs/{id}/schedule", summary="Read the live schedule", response_model=ProgramSchedule, responses=FILES
)
def read_program_schedule(
    request: Request, context: Plain, program_id: IssuedId, export: Exported, fca: OnlyFca = None
) -> Response:
    """A route and a departure time for every flight that is not cancelled. 409 before issue."""
    program, schedule = operations.load(context, program_id)
    request.state.has_aged = "if-none-match" in request.headers and operations.has_aged(context, program_id)
    set_etag(response := _respond(export, program, schedule, fca), schedule.version)
    return response


@router.post("/programs/{id}/cancellations", summary="Cancel flights", dependencies=[CARRIER, COSTLY])
def program_cancel(
    operation: Live, program_id: IssuedId, body: Annotated[s.Cancellations, body(flights=["ZZA2"])]
) -> ProgramSchedule:
    """The carrier keeps the slots that open."""
    return operation.apply(live_programs.cancel, program_id, body)


@router.post("/programs/{id}/reinstatements", summary="Undo cancellations", dependencies=[CARRIER, COSTLY])
def program_reinstate(
    operation: Live, program_id: IssuedId, body: Annotated[s.Reinstatements, body(flights=["ZZA2"])]
) -> ProgramSchedule:
    """Each flight gets the best that its carrier's open slots and the free ones allow."""
    return operation.apply(live_programs.reinstate, program_id, body)


_LATE = [{"flight": "ZZA2", "earliest_departure_time": "2099-06-19T18:40:00Z"}]


@router.post("/programs/{id}/delays", summary="Report delays", dependencies=[CARRIER, COSTLY])
def program_delay(
    operation: Live, program_id: IssuedId, body: Annotated[s.ProgramDelays, body(flights=_LATE)]
) -> ProgramSchedule:
    """A flight that can no longer make its slots gets its best later passage. The flights behind it move up, so that
    it keeps its place. Nobody else gets later."""
    return operation.apply(live_programs.delay, program_id, body)


_MOVES = [{"flight": "ZZA2", "route": "around"}]


@router.post("/programs/{id}/substitutions", summary="Rearrange a carrier's flights", dependencies=[CARRIER, COSTLY])
def program_substitute(
    operation: Live, program_id: IssuedId, body: Annotated[s.ProgramSubstitutions, body(moves=_MOVES)]
) -> ProgramSchedule:
    """Within its own slots and the free ones. All or nothing; a refusal names each bad move and any full FCA."""
    return operation.apply(live_programs.substitute, program_id, body)


@router.post("/programs/{id}/compression", summary="Fill empty slots", dependencies=[MANAGER, COSTLY])
def program_compress(operation: Live, program_id: IssuedId, body: Annotated[s.Compression, body()]) -> ProgramSchedule:
    """Flights take empty slots that they prefer, on any of their routes. Nobody gets worse."""
    return operation.apply(live_programs.compress, program_id, body)


_FASTER = [{"name": "LAND", "rate": {"per_hour": 6}}]


@router.post("/programs/{id}/revisions", summary="Cut, raise, add, allow or disallow", dependencies=[MANAGER, COSTLY])
def program_revise(
    operation: Live, program_id: IssuedId, body: Annotated[s.ProgramRevision, body(fcas=_FASTER)]
) -> ProgramSchedule:
    """A cut moves about one flight a lost slot, to its best other option. A rise makes nobody worse. Try `dry_run`
    first: its `changes` are the suggestion, and `allow` and `disallow` name other flights."""
    return operation.apply(live_programs.revise, program_id, body)


twin(events.list_events, Page[s.Event], {"fca_id": IssuedId})
twin(
    events.read_revision_audit,
    s.ProgramRevisionAudit,
    {"fca_id": IssuedId},
    summary="Download a revision's audit file",
    description="All that `fairslot verify` needs to replay the revision. For managers alone.",
)

# After it

twin(oversight.list_refusals, Page[s.Refusal], {"fca_id": IssuedId})
twin(oversight.export_fca, s.ProgramArchive, _TO_PURGE)
twin(oversight.purge_fca, None, _TO_PURGE)
twin(oversight.list_purges, Page[s.PurgedProgram], {}, path="/program-purges")
