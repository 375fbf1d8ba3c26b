"""The official draw and the live schedule."""

from collections.abc import Callable
from typing import Annotated, TypeVar

from fastapi import Depends, Query, Response

from .. import schemas
from ..core.errors import Fault, InvalidInputError
from ..schemas import Allocation, Schedule
from ..schemas.base import Time
from ..schemas.faults import Parameter
from ..schemas.live import Timed
from ..service import live
from ..service.context import Context
from .allocations import locate
from .examples import live_body
from .parameters import (
    CARRIER,
    COSTLY,
    FILES,
    MANAGER,
    Exported,
    FcaIdToIssue,
    IssuedFcaId,
    Operating,
    Plain,
    new_router,
    set_etag,
)

router = new_router("Live schedule")

Request = TypeVar("Request", bound=Timed)


class Operation:
    """What the routes that change a schedule have in common."""

    def __init__(
        self,
        context: Operating,
        response: Response,
        as_of: Annotated[Time | None, Query(description="The same as `as_of` in the body.")] = None,
    ) -> None:
        self.context, self.response, self._as_of = context, response, as_of

    def timed(self, body: Request) -> Request:
        if self._as_of and body.as_of not in (None, self._as_of):
            raise InvalidInputError([Fault(Parameter("as_of"), "The query and the body give different times.")])
        return body.model_copy(update={"as_of": body.as_of or self._as_of})

    def apply(self, use_case: Callable[[Context, str, Request], Schedule], fca_id: str, body: Request) -> Schedule:
        schedule = use_case(self.context, fca_id, self.timed(body))
        set_etag(self.response, schedule.version)
        return schedule


Live = Annotated[Operation, Depends()]


@router.post("/fcas/{id}/issue", summary="Make the official draw", status_code=201, dependencies=[MANAGER, COSTLY])
def issue(
    operation: Live, fca_id: FcaIdToIssue, body: Annotated[schemas.Issue, live_body(allocator="flex-draft")]
) -> Allocation:
    """Freezes the inputs, draws once with the committed seed, and reveals it. A second issue is a 409.
    Flights that have departed or depart within the margin are exempt."""
    return locate(operation.response, fca_id, live.issue(operation.context, fca_id, operation.timed(body)))


@router.get("/fcas/{id}/schedule", summary="Read the live schedule", response_model=Schedule, responses=FILES)
def read_schedule(context: Plain, fca_id: IssuedFcaId, export: Exported) -> Response:
    """The issued allocation with every event applied. 409 before issue."""
    fca, schedule = live.load(context, fca_id)
    set_etag(response := export.respond(fca, schedule), schedule.version)
    return response


@router.post("/fcas/{id}/cancellations", summary="Cancel flights", dependencies=[CARRIER, COSTLY])
def cancel(
    operation: Live, fca_id: IssuedFcaId, body: Annotated[schemas.Cancellations, live_body(flights=["F3B"])]
) -> Schedule:
    """The carrier keeps the slots that open."""
    return operation.apply(live.cancel, fca_id, body)


_LATE = [{"flight": "F2B", "earliest_entry_time": "2009-06-01T16:07:00Z"}]


@router.post("/fcas/{id}/delays", summary="Report delays", dependencies=[CARRIER, COSTLY])
def delay(operation: Live, fca_id: IssuedFcaId, body: Annotated[schemas.Delays, live_body(flights=_LATE)]) -> Schedule:
    """A flight that can no longer make its slot waits, and its carrier keeps the slot."""
    return operation.apply(live.delay, fca_id, body)


@router.post("/fcas/{id}/substitutions", summary="Rearrange a carrier's flights", dependencies=[CARRIER, COSTLY])
def substitute(
    operation: Live,
    fca_id: IssuedFcaId,
    body: Annotated[schemas.Substitutions, live_body(moves=[{"flight": "F1A", "slot": 3}])],
) -> Schedule:
    """Among the slots that it owns, waiting flights included. All or nothing; a refusal names each bad move."""
    return operation.apply(live.substitute, fca_id, body)


@router.post("/fcas/{id}/holds", summary="Hold or release open slots", dependencies=[CARRIER, COSTLY])
def hold(
    operation: Live, fca_id: IssuedFcaId, body: Annotated[schemas.Holds, live_body(slots=[1], held=False)]
) -> Schedule:
    """Compression leaves a held slot alone."""
    return operation.apply(live.hold, fca_id, body)


@router.post("/fcas/{id}/compression", summary="Fill open slots from behind", dependencies=[MANAGER, COSTLY])
def compress(operation: Live, fca_id: IssuedFcaId, body: Annotated[schemas.Compression, live_body()]) -> Schedule:
    """The owner's flights go first. No flight gets later, and no refused slot is given."""
    return operation.apply(live.compress, fca_id, body)


@router.post("/fcas/{id}/revisions", summary="Revise capacity, window or flights", dependencies=[MANAGER, COSTLY])
def revise(
    operation: Live, fca_id: IssuedFcaId, body: Annotated[schemas.Revision, live_body(capacity={"per_hour": 30})]
) -> Schedule:
    """Frozen flights stay. A rise moves nobody; a fall is shared in proportion to fair shares. Slots are
    numbered anew."""
    return operation.apply(live.revise, fca_id, body)
