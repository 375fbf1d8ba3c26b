"""The routes of the official draw, the live schedule and the operations on it.

Every operation takes `dry_run`, `as_of` and `carrier`, and replies with the new schedule. `Operation` handles those
once.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import Annotated, TypeVar

from fastapi import Depends, Query, Response
from fastapi import Request as HttpRequest

from fairslot import schemas
from fairslot.core.errors import Fault, InvalidInputError
from fairslot.gateway.dependencies import CARRIER, COSTLY, MANAGER, Plain
from fairslot.gateway.downloads import Exported, OnlyCarrier
from fairslot.schemas import Allocation, Schedule
from fairslot.schemas.base import Time
from fairslot.schemas.faults import Parameter
from fairslot.schemas.live import Timed
from fairslot.service.draws import draw
from fairslot.service.live import events, exchanges, operations
from fairslot.service.live import fca_operations as live
from fairslot.service.request.context import Context
from fairslot.service.views import allocation_views

from .allocations import locate
from .examples import body as example
from .parameters import FILES, FcaIdToIssue, IssuedFcaId, Operating, new_router, set_etag

router = new_router("Live schedule")

Request = TypeVar("Request", bound=Timed)
Result = TypeVar("Result", bound=Allocation | schemas.ProgramAllocation | schemas.StoredProgram)


class Operation:
    """What the routes that change a schedule have in common."""

    def __init__(
        self,
        context: Operating,
        response: Response,
        as_of: Annotated[Time | None, Query(description="The same as `as_of` in the body.")] = None,
        dry_run: Annotated[
            bool, Query(description="Show what would result, and store nothing. A lottery uses a throwaway seed.")
        ] = False,
        carrier: OnlyCarrier = None,
    ) -> None:
        self.context, self.response = replace(context, dry_run=dry_run), response
        self._as_of, self._carrier = as_of, carrier

    def apply(self, use_case: Callable[[Context, str, Request], Result], fca_id: str, body: Request) -> Result:
        if self._as_of and body.as_of not in (None, self._as_of):
            raise InvalidInputError([Fault(Parameter("as_of"), "The query and the body give different times.")])
        result = use_case(self.context, fca_id, body.model_copy(update={"as_of": body.as_of or self._as_of}))
        if isinstance(result, Schedule | schemas.ProgramSchedule | schemas.StoredProgram):
            set_etag(self.response, result.version)
        if isinstance(result, schemas.StoredProgram):
            return result
        if self._carrier is not None and not allocation_views.keep_carrier(result, self._carrier):
            allocation_views.warn(result, [f"{self._carrier} has no flight that this rations, so no rows are shown."])
        return result


Live = Annotated[Operation, Depends()]
_DRY_RUN: dict[int | str, dict[str, object]] = {200: {"model": Allocation, "description": "A dry run."}}


@router.post(
    "/fcas/{id}/issue",
    summary="Make the official draw",
    status_code=201,
    dependencies=[MANAGER, COSTLY],
    responses=_DRY_RUN,
)
def issue(
    operation: Live, fca_id: FcaIdToIssue, body: Annotated[schemas.Issue, example(allocator="flex-draft")]
) -> Allocation:
    """Draws once with the committed seed, and reveals it. A second issue is a 409, so try `dry_run` first.
    Flights that have departed or depart within the margin keep their times."""
    result: Allocation = operation.apply(draw.issue, fca_id, body)
    if operation.context.dry_run:
        operation.response.status_code = 200
        return result
    return locate(operation.context, operation.response, fca_id, result)


@router.get("/fcas/{id}/schedule", summary="Read the live schedule", response_model=Schedule, responses=FILES)
def read_schedule(request: HttpRequest, context: Plain, fca_id: IssuedFcaId, export: Exported) -> Response:
    """The issued allocation with every event applied. 409 before issue."""
    fca, schedule = operations.load(context, fca_id)
    request.state.has_aged = "if-none-match" in request.headers and operations.has_aged(context, fca_id)
    revisions = events.revisions(context, fca_id) if export.format == "advisory" else ()
    set_etag(response := export.respond(fca, schedule, revisions), schedule.version)
    return response


@router.post("/fcas/{id}/cancellations", summary="Cancel flights", dependencies=[CARRIER, COSTLY])
def cancel(
    operation: Live, fca_id: IssuedFcaId, body: Annotated[schemas.Cancellations, example(flights=["F3B"])]
) -> Schedule:
    """The carrier keeps the slots that open."""
    return operation.apply(live.cancel, fca_id, body)


@router.post("/fcas/{id}/reroutes", summary="Send flights around", dependencies=[CARRIER, COSTLY])
def reroute(
    operation: Live, fca_id: IssuedFcaId, body: Annotated[schemas.Reroutes, example(flights=["F4B"])]
) -> Schedule:
    """The flights avoid the FCA, whether they have slots or not. The carrier keeps any slots that open. Nothing but a
    reinstatement or a move by name brings such a flight back.
    """
    return operation.apply(live.reroute, fca_id, body)


@router.post("/fcas/{id}/reinstatements", summary="Undo cancellations and reroutes", dependencies=[CARRIER, COSTLY])
def reinstate(
    operation: Live, fca_id: IssuedFcaId, body: Annotated[schemas.Reinstatements, example(flights=["F3B"])]
) -> Schedule:
    """Each flight takes the first of its carrier's open slots that it can make, or else a free one. Failing that
    it waits, or with recovery slots it rejoins the queue."""
    return operation.apply(live.reinstate, fca_id, body)


_LATE = [{"flight": "F2B", "earliest_entry_time": "2099-06-01T16:07:00Z"}]


@router.post("/fcas/{id}/delays", summary="Report delays", dependencies=[CARRIER, COSTLY])
def delay(
    operation: Live, fca_id: IssuedFcaId, body: Annotated[schemas.Delays, example(flights=_LATE, keep_place=True)]
) -> Schedule:
    """With `keep_place`, a flight that can no longer make its slot takes the first that it can. Without, it waits
    and its carrier keeps the slot. One that is in the air or exempt takes its slot along to its new time. With
    recovery slots no flight waits: a late one keeps its place, or pushes in within the hour."""
    return operation.apply(live.delay, fca_id, body)


@router.post("/fcas/{id}/substitutions", summary="Rearrange a carrier's flights", dependencies=[CARRIER, COSTLY])
def substitute(
    operation: Live,
    fca_id: IssuedFcaId,
    body: Annotated[schemas.Substitutions, example(moves=[{"flight": "F1A", "slot": 3}])],
) -> Schedule:
    """Among the slots that it owns, waiting flights included. All or nothing; a refusal names each bad move."""
    return operation.apply(live.substitute, fca_id, body)


@router.post("/fcas/{id}/holds", summary="Hold or release open slots", dependencies=[CARRIER, COSTLY])
def hold(
    operation: Live, fca_id: IssuedFcaId, body: Annotated[schemas.Holds, example(slots=[1], held=False)]
) -> Schedule:
    """Compression leaves a held slot alone, until it is about to be wasted."""
    return operation.apply(live.hold, fca_id, body)


_LATER = example(flight="F1A", earliest_time="2099-06-01T16:05:00Z", latest_time="2099-06-01T16:15:00Z")


@router.post("/fcas/{id}/slot-credits", summary="Give up a slot for a later one", dependencies=[CARRIER, COSTLY])
def slot_credit(operation: Live, fca_id: IssuedFcaId, body: Annotated[schemas.SlotCredit, _LATER]) -> Schedule:
    """Other flights move up until a slot in the range opens. Nobody else gets later. 409 if there is no such bridge."""
    return operation.apply(live.slot_credit, fca_id, body)


@router.post("/fcas/{id}/compression", summary="Fill open slots from behind", dependencies=[MANAGER, COSTLY])
def compress(operation: Live, fca_id: IssuedFcaId, body: Annotated[schemas.Compression, example()]) -> Schedule:
    """The owner's flights go first. No flight gets later, and no refused slot is given."""
    return operation.apply(live.compress, fca_id, body)


@router.post("/fcas/{id}/exchanges", summary="Hold an exchange", dependencies=[MANAGER, COSTLY])
def hold_exchange(operation: Live, fca_id: IssuedFcaId, body: Annotated[schemas.Exchange, example()]) -> Schedule:
    """Trades slots among all the carriers that consent, with no money. None ends above the cheapest use of its own
    slots, and other carriers' flights only get earlier. The result is checked before it is stored."""
    return operation.apply(exchanges.hold, fca_id, body)


@router.post("/fcas/{id}/placements", summary="Put a flight in a slot", dependencies=[MANAGER, COSTLY])
def place(
    operation: Live,
    fca_id: IssuedFcaId,
    body: Annotated[schemas.Placement, example(flight="F1C", slot=6, reason="Carries an organ for transplant")],
) -> Schedule:
    """Whoever had the slot gets the flight's old one, if it had one. Every key sees the reason. The flight stays
    there through compression and revisions, while the capacity allows."""
    return operation.apply(live.place, fca_id, body)


_FASTER = example(rate={"start": "2099-06-01T16:10:00Z", "per_hour": 30})


@router.post("/fcas/{id}/revisions", summary="Revise capacity, window or flights", dependencies=[MANAGER, COSTLY])
def revise(operation: Live, fca_id: IssuedFcaId, body: Annotated[schemas.Revision, _FASTER]) -> Schedule:
    """Frozen flights stay. With recovery slots, the others keep their order and slide onto the new capacity.
    Without, a rise moves nobody, and where capacity falls the slots are drafted again. Slots are numbered anew."""
    return operation.apply(live.revise, fca_id, body)
