"""The routes with which a carrier sends, reads and withdraws its preferences, and asks for a forecast."""

from typing import Annotated, Any

from fastapi import Query, Response

from fairslot.gateway.dependencies import CARRIER, COSTLY, Plain
from fairslot.schemas import Forecast, ForecastRequest, Preferences, RankingOptions
from fairslot.service.subjects import forecasts, preferences

from . import examples
from .parameters import Carrier, Conditional, FcaId, new_router, set_etag
from .uploads import Upload, upload_body

router = new_router("Preferences")

_PATH = "/fcas/{id}/preferences/{carrier:path}"


@router.get(_PATH, summary="Read a carrier's preferences", response_model=Preferences)
def read_preferences(context: Plain, fca_id: FcaId, carrier: Carrier, response: Response) -> Any:
    """For that carrier and managers alone. 404 if it has sent none."""
    wishes, version = preferences.read(context, fca_id, carrier)
    set_etag(response, version)
    return wishes


@router.put(
    _PATH,
    summary="Submit a carrier's preferences",
    dependencies=[CARRIER, COSTLY],
    response_model=Preferences,
    openapi_extra=upload_body("Preferences", examples.PREFERENCES, examples.RANKING_TABLE),
)
def submit_preferences(
    context: Conditional,
    fca_id: FcaId,
    carrier: Carrier,
    data: Upload,
    options: Annotated[RankingOptions, Query()],
    response: Response,
) -> Any:
    """Replaces any earlier ones. After the draw they count in later operations alone. The body is JSON, or a
    table with the columns `rank`, `flight`, `slots` or `max_delay_minutes`, and costs: `weight`,
    `margin_minutes`, `curve` or `cost_per_minute`. `warnings` points out what looks like a slip."""
    wishes, version = preferences.submit(context, fca_id, carrier, data, options)
    set_etag(response, version)
    return wishes


@router.delete(_PATH, summary="Withdraw a carrier's preferences", status_code=204)
def delete_preferences(context: Conditional, fca_id: FcaId, carrier: Carrier) -> None:
    """The carrier then ranks by the cost that each slot saves."""
    preferences.delete(context, fca_id, carrier)


@router.post("/fcas/{id}/forecast", summary="Forecast a carrier's result", dependencies=[CARRIER, COSTLY])
def forecast(
    context: Plain,
    fca_id: FcaId,
    body: Annotated[
        ForecastRequest, examples.body(carrier="A", preferences={"ranking": ["F5A"]}, allocator="flex-draft")
    ],
) -> Forecast:
    """Each flight's chance of a slot and its likely delay, from stored or proposed preferences. Nothing is stored.
    Rivals are simulated with no preferences, so the real draw can differ."""
    return forecasts.of_stored(context, fca_id, body)
