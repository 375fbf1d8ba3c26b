"""The routes of networks, which are all that an airline's own system needs."""

from dataclasses import replace
from typing import Annotated

from fastapi import Path, Query, Request, Response

from fairslot import schemas
from fairslot.core.model import code
from fairslot.gateway import streams
from fairslot.gateway.dependencies import CARRIER, COSTLY, Plain
from fairslot.gateway.downloads import OnlyCarrier, reply
from fairslot.schemas import NetworkEvents, NetworkFlights, Page, StandingPreferences
from fairslot.schemas.base import Code, Leg, NetworkName
from fairslot.schemas.networks import LegHistory
from fairslot.schemas.review import NetworkReview, ReviewTable
from fairslot.service.examples import EXAMPLE_LEG, EXAMPLE_NETWORK
from fairslot.service.networks import reading, review, standing, updates
from fairslot.service.records.events import Log
from fairslot.service.records.review import export

from . import examples
from .asking import AsOf, timed
from .events import LastEventId, stream
from .parameters import CSV, AsTable, Conditional, Creating, Paged, example, new_router, set_etag

router = new_router("Networks")

Name = Annotated[NetworkName, Path(description="The network's name.", openapi_examples=example(EXAMPLE_NETWORK))]
Carrier = Annotated[Code, Path(description="The carrier's code.", openapi_examples=example("ZZA"))]


@router.get("/networks", summary="List the networks")
def list_networks(context: Plain, paging: Paged) -> Page[schemas.NetworkSummary]:
    """Oldest first. A network needs no creating: an FCA joins one by naming it."""
    return paging.page(reading.page(context, paging.after, paging.limit))


@router.get("/networks/{name}", summary="Read a network")
def read_network(context: Plain, name: Name) -> schemas.Network:
    """Its members in order of precedence. The first that holds a leg sets its departure time."""
    return reading.read(context, name)


@router.get("/networks/{name}/flights", summary="Read the table of legs", response_model=NetworkFlights, responses=CSV)
def list_network_flights(
    context: Plain, name: Name, paging: Paged, carrier: OnlyCarrier = None, format: AsTable = "json"
) -> Response:
    """Each leg that an issued member holds, with its one departure time. CSV has the whole table, not a page."""
    if format == "csv":
        return reply(reading.flights_as_csv(context, name, carrier), format, "flights")
    found, sequence = reading.flights(context, name, carrier, paging.after, paging.limit)
    return reply(NetworkFlights(**dict(paging.page(found)), sequence=sequence), format, "flights")


@router.get("/networks/{name}/flights/{leg:path}", summary="Read a leg and its history")
def read_leg(
    context: Plain,
    name: Name,
    leg: Annotated[Leg, Path(description="The leg's name.", openapi_examples=example(EXAMPLE_LEG))],
) -> LegHistory:
    """Its row of the table, and each time that it was given: by which FCA, and why."""
    return reading.leg(context, name, leg)


@router.get(
    "/networks/{name}/review",
    summary="Review the network's day",
    dependencies=[COSTLY],
    response_model=NetworkReview,
    responses=CSV,
)
def read_network_review(
    context: Plain,
    name: Name,
    carrier: OnlyCarrier = None,
    format: AsTable = "json",
    table: Annotated[ReviewTable, Query(description="Which of its lists the CSV has.")] = "flights",
) -> Response:
    """As an FCA's review, with each leg once, and the minutes that its aircraft's later legs lose."""
    return reply(export(review.read(context, name, carrier), format, table), format, "review")


@router.post(
    "/networks/{name}/flights",
    summary="Send updates",
    dependencies=[CARRIER, COSTLY],
    response_model=schemas.UpdateResults,
)
def update_flights(
    context: Creating,
    name: Name,
    body: Annotated[schemas.Updates, examples.body(flights=[{"leg": EXAMPLE_LEG, "seats": 180}])],
    as_of: AsOf = None,
    dry_run: Annotated[bool, Query(description="Show what would result, and store nothing.")] = False,
) -> Response:
    """Each row says what is now true of a leg, and counts in every member that holds it. Send rows as often as you
    like, in any order. Each has its own result, and a bad one refuses nothing else."""
    return reply(updates.apply(replace(context, dry_run=dry_run), name, timed(body, as_of)), "json", "results")


@router.get(
    "/networks/{name}/events", summary="Follow the feed", response_model=NetworkEvents, responses=streams.STREAMS
)
def list_network_events(
    request: Request,
    context: Plain,
    name: Name,
    paging: Paged,
    last_event_id: LastEventId = None,
    carrier: OnlyCarrier = None,
) -> Response:
    """All members' events whose `sequence` is above `after`, by page or with `Accept: text/event-stream` as
    server-sent events. Their `flights` and `removed` keep a copy of the table up to date. With `carrier`, events that
    concern only others are left out."""
    after = paging.after if last_event_id is None else last_event_id
    first, last = reading.events(context, name, carrier, after, paging.limit)
    if not streams.wants_stream(request):
        return reply(NetworkEvents(**dict(paging.page(first)), sequence=last), "json", "events")

    log = Log(code(name), is_a_network=True)
    return stream(
        request,
        context,
        log,
        carrier,
        first.items,
        last,
        lambda *page: reading.events(context, name, carrier, *page)[0],
    )


_STANDING = "/networks/{name}/preferences/{carrier:path}"


@router.put(_STANDING, summary="Submit a carrier's standing preferences", dependencies=[CARRIER, COSTLY])
def submit_standing_preferences(
    context: Conditional,
    name: Name,
    carrier: Carrier,
    body: Annotated[StandingPreferences, examples.body(trade=True)],
    response: Response,
) -> StandingPreferences:
    """They count in every member, now and later. A sealed one takes them once it is issued."""
    terms, version = standing.put(context, name, carrier, body)
    set_etag(response, version)
    return terms


@router.get(_STANDING, summary="Read a carrier's standing preferences")
def read_standing_preferences(context: Plain, name: Name, carrier: Carrier, response: Response) -> StandingPreferences:
    """For that carrier and managers alone. 404 if it has sent none."""
    terms, version = standing.read(context, name, carrier)
    set_etag(response, version)
    return terms


@router.delete(_STANDING, summary="Withdraw a carrier's standing preferences", status_code=204)
def delete_standing_preferences(context: Conditional, name: Name, carrier: Carrier) -> None:
    """Each member goes back to what the carrier sent to it. A consent to trade is withdrawn in them all."""
    standing.delete(context, name, carrier)
