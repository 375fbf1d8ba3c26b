"""The routes of the live schedule and the operations on it."""

from typing import Annotated

from fastapi import APIRouter, Query, Request, Response

from fairslot import schemas
from fairslot.gateway.dependencies import CARRIER, COSTLY, MANAGER, OfFca
from fairslot.gateway.downloads import Exported, OnlyCarrier, reply
from fairslot.schemas import Schedule
from fairslot.schemas.review import ReviewTable
from fairslot.service.examples import ISSUED
from fairslot.service.kinds.fca import FCA
from fairslot.service.kinds.kind import Days, Live, Subject, View, Wishes
from fairslot.service.live import exchanges, fca_operations, operations, revisions
from fairslot.service.live.operation import Body, Operation
from fairslot.service.records import events, review

from . import examples
from .asking import Asked
from .parameters import CSV, FILES, AsTable, new_router, read_as, set_etag
from .wording import OF_FCAS, IssuedFcaId, Wording

router = new_router("Live schedule")


def add_route(
    router: APIRouter, kind: Days[Subject, Wishes, Live, View], words: Wording, operation: Operation[Body, Live]
) -> None:
    """Serve one operation of a kind's table."""

    @router.post(
        f"{kind.path}/{{id}}/{operation.path}",
        name=words.route_prefix + operation.name,
        summary=operation.title,
        description=operation.about,
        dependencies=[MANAGER if operation.role == "manager" else CARRIER, COSTLY],
        response_model=kind.schedule,
    )
    def apply(
        asked: Asked,
        fca_id: Annotated[str, words.id(ISSUED)],
        body: Annotated[Body, read_as(operation.body), examples.body(**operation.example)],
    ) -> Response:
        return asked.reply(operations.apply(operation, asked.context.of(kind), fca_id, asked.timed(body)))


@router.get("/fcas/{id}/schedule", summary="Read the live schedule", response_model=Schedule, responses=FILES)
def read_schedule(request: Request, context: OfFca, fca_id: IssuedFcaId, export: Exported) -> Response:
    """The issued allocation with every event applied. 409 before issue."""
    fca, schedule = operations.load(context, fca_id)
    request.state.has_aged = "if-none-match" in request.headers and operations.has_aged(context, fca_id)
    revised = events.revisions(context, fca_id) if export.format == "advisory" else ()
    set_etag(response := export.respond(fca, schedule, revised), schedule.version)
    return response


@router.get(
    "/fcas/{id}/review", summary="Review the day", dependencies=[COSTLY], response_model=schemas.Review, responses=CSV
)
def read_review(
    context: OfFca,
    fca_id: IssuedFcaId,
    carrier: OnlyCarrier = None,
    format: AsTable = "json",
    table: Annotated[ReviewTable, Query(description="Which of its lists the CSV has.")] = "flights",
) -> Response:
    """The day so far, or the whole of it: each flight's delay, each carrier's share and saving, and each hour's rate
    against what entered. 409 before issue."""
    return reply(review.export(review.read(context, fca_id, carrier), format, table), format, "review")


for each in fca_operations.OPERATIONS:
    add_route(router, FCA, OF_FCAS, each)


@router.post(
    "/fcas/{id}/exchanges", summary="Hold an exchange", dependencies=[MANAGER, COSTLY], response_model=Schedule
)
def hold_exchange(asked: Asked, fca_id: IssuedFcaId, body: Annotated[schemas.Exchange, examples.body()]) -> Response:
    """Trades slots among all the carriers that consent, with no money. None ends above the cheapest use of its own
    slots, and other carriers' flights only get earlier. The result is checked before it is stored."""
    return asked.reply(exchanges.hold(asked.context.of(FCA), fca_id, asked.timed(body)))


_FASTER = examples.body(rate={"start": "2099-06-01T16:10:00Z", "per_hour": 30})


@router.post(
    "/fcas/{id}/revisions",
    summary="Revise capacity, window or flights",
    dependencies=[MANAGER, COSTLY],
    response_model=Schedule,
)
def revise(asked: Asked, fca_id: IssuedFcaId, body: Annotated[schemas.Revision, _FASTER]) -> Response:
    """Frozen flights stay. With recovery slots, the others keep their order and slide onto the new capacity.
    Without, a rise moves nobody, and where capacity falls the slots are drafted again. Slots are numbered anew."""
    return asked.reply(revisions.revise(asked.context.of(FCA), fca_id, asked.timed(body)))
