"""The review of a day as a page: the whole FCA for a manager, and its own flights and saving for a carrier."""

from fastapi import Request, Response

from fairslot.gateway.dependencies import COSTLY, OfFca
from fairslot.gateway.downloads import OnlyCarrier, reply
from fairslot.schemas.review import ReviewTable
from fairslot.service import report
from fairslot.service.live import review
from fairslot.service.views.carriers import named

from .rendering import render
from .sessions import new_router

router = new_router("/fcas/{fca_id}")
_WORST_OFF_SHOWN = 20


@router.get("/review", dependencies=[COSTLY])
def show_review(request: Request, context: OfFca, fca_id: str, carrier: str = "") -> Response:
    """With no `carrier`, a carrier's key sees its own flights, and any other key those that waited longest."""
    whole = review.read(context, fca_id)
    chosen = named(carrier, [row.carrier for row in whole.carriers]) or context.caller.carriers
    flights = sorted(whole.flights, key=lambda row: -(row.imposed_delay_minutes or 0))
    carriers = [row for row in whole.carriers if row.carrier in chosen]
    return render(
        request,
        "review.html",
        status=report.status(context, fca_id),
        review=whole,
        chosen=carriers,
        flights=[row for row in flights if row.carrier in chosen] if carriers else flights[:_WORST_OFF_SHOWN],
    )


@router.get("/review.csv", dependencies=[COSTLY])
def download_review(
    context: OfFca, fca_id: str, carrier: OnlyCarrier = None, table: ReviewTable = "flights"
) -> Response:
    return reply(review.export(review.read(context, fca_id, carrier), "csv", table), "csv", "review")
