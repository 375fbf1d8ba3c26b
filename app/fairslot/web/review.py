"""The review of an FCA's day or a network's as a page: the whole for a manager, and its own flights for a carrier."""

from collections.abc import Callable

from fastapi import Request, Response

from fairslot.gateway.dependencies import COSTLY, OfFca
from fairslot.gateway.downloads import OnlyCarrier, reply
from fairslot.schemas.review import Review, ReviewTable
from fairslot.service.consoles import report
from fairslot.service.kinds.fca import FcaKind
from fairslot.service.networks import review as network_review
from fairslot.service.records import review
from fairslot.service.request.context import Context
from fairslot.service.views.carriers import named

from . import networks
from .rendering import render
from .sessions import new_router

router = new_router()
_WORST_OFF_SHOWN = 20


def _add_pages(
    base: str,
    read: Callable[[Context[FcaKind], str, str | None], Review],
    heading: Callable[[Context[FcaKind], str], dict[str, object]],
) -> None:
    @router.get(base + "/{fca_id}/review", dependencies=[COSTLY])
    def show_review(request: Request, context: OfFca, fca_id: str, carrier: str = "") -> Response:
        """With no `carrier`, a carrier's key sees its own flights, and any other key those that waited longest."""
        whole = read(context, fca_id, None)
        chosen = named(carrier, [row.carrier for row in whole.carriers]) or context.caller.carriers
        flights = sorted(whole.flights, key=lambda row: -(row.imposed_delay_minutes or 0))
        carriers = [row for row in whole.carriers if row.carrier in chosen]
        flights = [row for row in flights if row.carrier in chosen] if carriers else flights[:_WORST_OFF_SHOWN]
        return render(
            request, "review.html", **heading(context, fca_id), review=whole, chosen=carriers, flights=flights
        )

    @router.get(base + "/{fca_id}/review.csv", dependencies=[COSTLY])
    def download_review(
        context: OfFca, fca_id: str, carrier: OnlyCarrier = None, table: ReviewTable = "flights"
    ) -> Response:
        return reply(review.export(read(context, fca_id, carrier), "csv", table), "csv", "review")


_add_pages("/fcas", review.read, lambda context, fca_id: {"status": report.status(context, fca_id)})
_add_pages("/networks", network_review.read, lambda context, name: {"heading": networks.heading(context, name)})
