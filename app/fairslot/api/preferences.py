"""The routes with which a carrier sends, reads and withdraws its preferences, and asks for a forecast."""

from typing import Annotated

from fastapi import APIRouter, Query, Response

from fairslot.gateway.dependencies import CARRIER, COSTLY, OfFca, Plain
from fairslot.gateway.guard import ONLY_COMPUTES
from fairslot.schemas import FlightCost, Forecast, ForecastRequest, PreferencesChange, RankingOptions
from fairslot.schemas.base import Code
from fairslot.schemas.preferences import AnyPreferencesChange
from fairslot.service.examples import DRAFT
from fairslot.service.kinds.fca import FCA
from fairslot.service.kinds.kind import Drafts, Subject, Whole, Wishes
from fairslot.service.subjects import forecasts, preferences

from . import examples
from .parameters import Conditional, new_router, read_as, set_etag
from .uploads import Upload, upload_body
from .wording import OF_FCAS, FcaId, Wording

router = new_router("Preferences")


def add_routes(
    router: APIRouter,
    kind: Drafts[Subject, Wishes, Whole],
    words: Wording,
    *,
    change: AnyPreferencesChange,
    document: object,
    table: str,
    about_tables: str = "",
) -> None:
    """Read, send, change and withdraw. `change`, `document` and `table` are examples."""
    path, prefix = f"{kind.path}/{{id}}/preferences/{{carrier:path}}", words.route_prefix
    its_id = words.id(DRAFT)

    @router.get(
        path, name=f"{prefix}read_preferences", summary="Read a carrier's preferences", response_model=kind.wishes
    )
    def read(
        context: Plain, fca_id: Annotated[str, its_id], carrier: Annotated[Code, words.carrier], response: Response
    ) -> Wishes:
        """For that carrier and managers alone. 404 if it has sent none."""
        wishes, version = preferences.read(context.of(kind), fca_id, carrier)
        set_etag(response, version)
        return wishes

    @router.put(
        path,
        name=f"{prefix}submit_preferences",
        summary="Submit a carrier's preferences",
        description=f"Replaces any earlier ones. After the draw they count in later operations alone.{about_tables}",
        dependencies=[CARRIER, COSTLY],
        response_model=kind.wishes,
        openapi_extra=upload_body(kind.wishes.__name__, document, table),
    )
    def submit(
        context: Conditional,
        fca_id: Annotated[str, its_id],
        carrier: Annotated[Code, words.carrier],
        data: Upload,
        options: Annotated[RankingOptions, Query()],
        response: Response,
    ) -> Wishes:
        wishes, version = preferences.submit(context.of(kind), fca_id, carrier, data, options)
        set_etag(response, version)
        return wishes

    @router.patch(
        path,
        name=f"{prefix}change_preferences",
        summary="Change part of a carrier's preferences",
        dependencies=[CARRIER, COSTLY],
        response_model=kind.wishes,
    )
    def change_fields(
        context: Conditional,
        fca_id: Annotated[str, its_id],
        carrier: Annotated[Code, words.carrier],
        body: Annotated[AnyPreferencesChange, read_as(type(change)), examples.like(change)],
        response: Response,
    ) -> Wishes:
        """Changes the fields that it names, and `costs` flight by flight. Null removes one."""
        wishes, version = preferences.change(context.of(kind), fca_id, carrier, body)
        set_etag(response, version)
        return wishes

    @router.delete(
        path, name=f"{prefix}delete_preferences", summary="Withdraw a carrier's preferences", status_code=204
    )
    def delete(context: Conditional, fca_id: Annotated[str, its_id], carrier: Annotated[Code, words.carrier]) -> None:
        """The carrier then ranks by the cost that each slot saves."""
        preferences.delete(context.of(kind), fca_id, carrier)


add_routes(
    router,
    FCA,
    OF_FCAS,
    change=PreferencesChange(trade=True, costs=[FlightCost(flight="F1A", weight=3)]),
    document=examples.PREFERENCES,
    table=examples.RANKING_TABLE,
    about_tables=" The body is JSON, or a table with the columns `rank`, `flight`, `slots` or `max_delay_minutes`, "
    "and costs: `weight`, `margin_minutes`, `curve` or `cost_per_minute`. "
    "`warnings` points out what looks like a slip.",
)


@router.post(
    "/fcas/{id}/forecast", summary="Forecast a carrier's result", dependencies=[CARRIER, COSTLY, ONLY_COMPUTES]
)
def forecast(
    context: OfFca,
    fca_id: FcaId,
    body: Annotated[
        ForecastRequest, examples.body(carrier="A", preferences={"ranking": ["F5A"]}, allocator="flex-draft")
    ],
) -> Forecast:
    """Each flight's chance of a slot and its likely delay, from stored or proposed preferences. Nothing is stored.
    Rivals are simulated with no preferences, so the real draw can differ."""
    return forecasts.of_stored(context, fca_id, body)
