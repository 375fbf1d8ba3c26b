"""A network's pages: its members on one time axis with their flights, and its log."""

from datetime import datetime, timedelta
from hashlib import sha256
from typing import NamedTuple, cast

from fastapi import Request, Response
from fastapi.responses import PlainTextResponse

from fairslot.gateway.dependencies import COSTLY, OfFca
from fairslot.gateway.downloads import OnlyCarrier, reply
from fairslot.schemas import Network, Schedule, StoredFca
from fairslot.schemas.base import with_fields
from fairslot.service.consoles import report
from fairslot.service.kinds.fca import FcaKind
from fairslot.service.networks import reading
from fairslot.service.request.context import Context

from . import boards, charts, outcomes, tables
from .records import EVENTS_A_PAGE
from .rendering import render
from .sessions import new_router

router = new_router("/networks/{name}")
_STILL_SHOWN = timedelta(hours=6)
"""How long after its window an ended member stays on the pages. Flights that it timed can still be on the ground."""


class Heading(NamedTuple):
    """What the pages of a network start from."""

    network: Network
    issued: list[report.Status[StoredFca]]
    """The members that are live or have just ended, in order of precedence."""
    now: datetime
    pulse: str

    @property
    def carriers(self) -> list[str]:
        return sorted({carrier for status in self.issued for carrier in status.carriers})


def _shown(network: Network, now: datetime) -> list[str]:
    return [m.id for m in network.members if m.status == "live" or (m.status == "ended" and now < m.end + _STILL_SHOWN)]


def _pulse(network: Network, pulses: list[str]) -> str:
    return sha256(f"{network} {pulses}".encode()).hexdigest()[:16]


def heading(context: Context[FcaKind], name: str) -> Heading:
    network, now = reading.read(context, name), context.service.clock()
    issued = [report.status(context, fca_id) for fca_id in _shown(network, now)]
    return Heading(network, issued, now, _pulse(network, [status.pulse for status in issued]))


@router.get("/pulse")
def pulse(context: OfFca, name: str) -> Response:
    network = reading.read(context, name)
    return PlainTextResponse(
        _pulse(network, [report.pulse(context, m) for m in _shown(network, context.service.clock())])
    )


@router.get("", dependencies=[COSTLY])
def show_network(request: Request, context: OfFca, name: str, view: tables.Viewed) -> Response:
    found, posts, loads = heading(context, name), [], {}
    for status in found.issued:
        posts.append(post := boards.of_an_fca(context, status))
        loads[post.id] = charts.load_on(status.fca.as_fca(), cast(Schedule, post.schedule), found.now)
    board = boards.Board(posts, found.now, network=found.network.name)
    return render(
        request,
        "network.html",
        heading=found,
        loads=charts.on_one_axis(loads),
        figures={post.id: report.figures(context, post.id) for post in posts},
        done=outcomes.done(request, context),
        board=board,
        table=boards.table_of(context, board, view),
    )


@router.get("/log")
def show_log(request: Request, context: OfFca, name: str, before: int = 0) -> Response:
    found = heading(context, name)
    last = min(before - 1, found.network.sequence) if before > 0 else found.network.sequence
    after, events = max(last - EVENTS_A_PAGE, 0), []
    while after < last:  # A page of long events ends early.
        page, after = reading.events(context, name, None, after, last - after)
        events += [with_fields(event, changes=[], flights=[]) for event in page.items]
    return render(request, "log.html", heading=found, events=events[::-1], authors=report.authors(context))


@router.get("/download", dependencies=[COSTLY])
def download(context: OfFca, name: str, carrier: OnlyCarrier = None) -> Response:
    return reply(reading.flights_as_csv(context, name, carrier), "csv", "flights")
