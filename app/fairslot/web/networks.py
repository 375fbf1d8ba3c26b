"""A network's page: which of its members is in trouble."""

from datetime import datetime, timedelta
from hashlib import sha256
from typing import NamedTuple

from fastapi import Request, Response
from fastapi.responses import PlainTextResponse

from fairslot.gateway.dependencies import COSTLY, OfFca
from fairslot.gateway.downloads import OnlyCarrier, reply
from fairslot.schemas import Network, Schedule, StoredFca
from fairslot.service import report
from fairslot.service.kinds.fca import FcaKind
from fairslot.service.live import operations
from fairslot.service.networks import reading
from fairslot.service.request.context import Context

from . import charts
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


class Tile(NamedTuple):
    """One member on the network's page."""

    status: report.Status[StoredFca]
    schedule: Schedule
    load: charts.Load


@router.get("", dependencies=[COSTLY])
def show_network(request: Request, context: OfFca, name: str) -> Response:
    found, tiles = heading(context, name), []
    for status in found.issued:
        schedule = operations.view(context, status.fca.id)
        tiles.append(Tile(status, schedule, charts.load_on(status.fca.as_fca(), schedule, found.now)))
    return render(request, "network.html", heading=found, tiles=tiles)


@router.get("/download", dependencies=[COSTLY])
def download(context: OfFca, name: str, carrier: OnlyCarrier = None) -> Response:
    return reply(reading.flights_as_csv(context, name, carrier), "csv", "flights")
