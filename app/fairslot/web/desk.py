"""A dispatcher's page after the draw: one carrier's flights, and what has changed for them."""

from hashlib import sha256

from fastapi import Request, Response

from fairslot.core.model import code
from fairslot.service import live, report
from fairslot.serving.dependencies import COSTLY, Plain

from . import ranking, tables
from .forms import Posted
from .rendering import address, go_to, render
from .sessions import new_router

router = new_router("/fcas/{fca_id}")
_REMEMBERED_SECONDS = 7 * 24 * 3600


@router.get("/flights", dependencies=[COSTLY])
def show_flights(request: Request, context: Plain, fca_id: str, view: tables.Viewed, carrier: str) -> Response:
    """Before the draw there is nothing to do but rank."""
    status, carrier = report.status(context, fca_id), code(carrier)
    ranking.require_carrier(context, status, carrier)
    if not status.fca.issued_allocation:
        return ranking.show_stored(request, context, status, carrier, view)

    fca, schedule = live.load(context, fca_id)
    rows = tables.flight_rows(fca, schedule, carrier, report.reasons(context, fca_id, carrier, schedule))
    seen = request.cookies.get(_cookie(carrier), "")
    return render(
        request,
        "desk.html",
        status=status,
        carrier=carrier,
        warnings=[*report.warnings_of_the_draw(context, fca_id), *schedule.warnings],
        totals=next((row for row in schedule.carriers if row.carrier == carrier), None),
        open_slots=[slot for slot in schedule.open_slots if slot.carrier == carrier],
        news=report.changes_since(context, fca_id, carrier, int(seen) if seen.isdecimal() and len(seen) < 9 else 0),
        departures={row.flight: row.controlled for row in rows},
        table=tables.arrange(rows, view),
    )


@router.post("/seen")
def mark_seen(context: Plain, fca_id: str, form: Posted) -> Response:
    """What a dispatcher has seen is kept in its browser, as several can share a key."""
    context.caller.require_carriers([carrier := code(form["carrier"])])
    report.pulse(context, fca_id)  # Refuses an unknown FCA, before its id goes into a header.

    response = go_to(address(fca_id, "flights", carrier=carrier))
    response.set_cookie(
        _cookie(carrier), form["sequence"][:8], _REMEMBERED_SECONDS, path=address(fca_id), httponly=True
    )
    return response


def _cookie(carrier: str) -> str:
    return f"seen_{sha256(carrier.encode()).hexdigest()[:12]}"
