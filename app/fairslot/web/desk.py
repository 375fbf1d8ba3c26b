"""A dispatcher's desk: what needs doing now, what has changed, and one carrier's flights."""

from dataclasses import asdict, replace
from datetime import timedelta
from hashlib import sha256
from http import HTTPStatus

from fastapi import Request, Response

from fairslot.core.errors import ConflictError
from fairslot.core.model import code
from fairslot.formats.cells import values
from fairslot.gateway.dependencies import COSTLY, OfFca
from fairslot.schemas import Preferences, RankingOptions, StoredFca
from fairslot.service import report
from fairslot.service.kinds.fca import FcaKind
from fairslot.service.live import operations
from fairslot.service.request.context import Context
from fairslot.service.request.errors import RefusedError
from fairslot.service.subjects import preferences

from . import attention, ranking, tables
from .forms import WHOLE, Form, Posted
from .ranking_form import read_cell, shown_flights
from .rendering import address, go_to, render
from .sessions import new_router

_ON_SEVERAL = ("cancel", "reroute", "reinstate")
router = new_router("/fcas/{fca_id}")
_REMEMBERED_SECONDS = 7 * 24 * 3600


@router.get("/flights", dependencies=[COSTLY])
def show_flights(request: Request, context: OfFca, fca_id: str, view: tables.Viewed, carrier: str) -> Response:
    """A carrier's desk. Before the draw there is nothing to do but rank, so it shows that page."""
    status, carrier = report.status(context, fca_id), code(carrier)
    ranking.require_carrier(context, status, carrier)
    if not status.fca.issued_allocation:
        return ranking.show_stored(request, context, status, carrier, view)

    return _desk(request, context, status, carrier, view, Form())


def _desk(
    request: Request,
    context: Context[FcaKind],
    status: report.Status[StoredFca],
    carrier: str,
    view: tables.View,
    form: Form,
) -> Response:
    fca_id = status.fca.id
    fca, schedule = operations.load(context, fca_id)
    drawn = report.as_drawn(context, fca_id, carrier)
    reasons = report.reasons(drawn.explanation, carrier, schedule)
    rows = tables.flight_rows(fca, schedule, carrier, reasons, status.now, drawn.flights)
    rows.sort(key=lambda row: row.status == "departed")  # What can still be changed comes first.
    open_slots = [slot for slot in schedule.open_slots if slot.carrier == carrier]

    wishes, version = _stored(context, status, carrier)
    costs = {code(cost.flight): cost for cost in wishes.costs}
    margin = timedelta(minutes=context.settings.freeze_margin_minutes)
    seen = request.cookies.get(_cookie(carrier), "")
    return render(
        request,
        "desk.html",
        form.status,
        status=status,
        carrier=carrier,
        form=form,
        warnings=drawn.warnings,
        totals=next((row for row in schedule.carriers if row.carrier == carrier), None),
        tasks=attention.tasks(rows, open_slots, costs, status.now, margin) if status.stage == "live" else [],
        waiting=sum(row.status == "waiting" for row in rows),
        open_slots=open_slots,
        news=report.changes_since(context, fca_id, carrier, int(seen) if seen.isdecimal() and len(seen) < 9 else 0),
        departures={row.flight: row.controlled for row in rows},
        costs={row.flight: costs.get(code(row.flight)) for row in rows},
        trades=wishes.trade,
        for_the_day=wishes.trade_floor == "day",
        version=version,
        table=tables.arrange(rows, view),
    )


def _stored(context: Context[FcaKind], status: report.Status[StoredFca], carrier: str) -> tuple[Preferences, str]:
    """The carrier's preferences and their version, or empty ones."""
    try:
        return preferences.read(context, status.fca.id, carrier)
    except RefusedError as error:
        if error.status is not HTTPStatus.NOT_FOUND:
            raise
        return Preferences(), ""


@router.post("/flights", dependencies=[COSTLY])
def work_the_desk(
    request: Request, context: OfFca, fca_id: str, view: tables.Viewed, carrier: str, form: Posted
) -> Response:
    """Save the rows' importance and margins and the switch for trading, or start an action on the chosen flights."""
    status, carrier = report.status(context, fca_id), code(carrier)
    ranking.require_carrier(context, status, carrier)
    if form["step"] in _ON_SEVERAL:
        if chosen := [flight for number, flight in shown_flights(form) if form[f"chosen_{number}"]]:
            return go_to(address(fca_id, f"actions/{form['step']}", owner=carrier, flight="\n".join(chosen)))
        form.add_fault(WHOLE, "Tick the flights first.")
    else:
        with form.catching(()):
            _save(context, status, carrier, form)
    if form.faults:
        return _desk(request, context, status, carrier, view, form)
    return go_to(address(fca_id, "flights", carrier=carrier, **asdict(view)))


def _save(context: Context[FcaKind], status: report.Status[StoredFca], carrier: str, form: Form) -> None:
    wishes, version = _stored(context, status, carrier)
    if form["version"] != version:
        raise ConflictError("Someone else has saved since you opened this page. Check the figures, and save again.")
    if any("renumbered" in warning for warning in wishes.warnings) and wishes.names_slots:
        raise ConflictError("Your ranking names slots that have been renumbered. Send it again before saving here.")

    costs = {code(cost.flight): dict(cost) for cost in wishes.costs}
    for number, flight in shown_flights(form):
        typed = {field: read_cell(form, f"{field}_{number}", values.number) for field in ("weight", "margin_minutes")}
        costs[code(flight)] = costs.get(code(flight), {}) | typed | {"flight": flight}
    stated = [cost for cost in costs.values() if sum(value is not None for value in cost.values()) > 1]
    terms = {"trade": bool(form["trade"]), "trade_floor": "day" if form["trade_floor"] else "exchange"}
    changed = Preferences.model_validate(dict(wishes, costs=stated, warnings=[], **terms))
    if not form.faults:
        guarded = replace(context, if_match=version or None)
        preferences.submit(guarded, status.fca.id, carrier, changed.model_dump_json().encode(), RankingOptions())


@router.post("/seen")
def mark_seen(context: OfFca, fca_id: str, form: Posted) -> Response:
    """Clear the list of changes. What a dispatcher has seen is kept in its browser, as several can share a key."""
    context.caller.require_carriers([carrier := code(form["carrier"])])
    report.pulse(context, fca_id)  # Refuses an unknown FCA, before its id goes into a header.

    response = go_to(address(fca_id, "flights", carrier=carrier))
    response.set_cookie(
        _cookie(carrier), form["sequence"][:8], _REMEMBERED_SECONDS, path=address(fca_id), httponly=True
    )
    return response


def _cookie(carrier: str) -> str:
    return f"seen_{sha256(carrier.encode()).hexdigest()[:12]}"
