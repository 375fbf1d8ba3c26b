"""A dispatcher's ranking: put flights in order, give their costs or upload a table, and see the forecast first.

Every button sends the whole form, so searching, sorting and paging lose nothing that was typed.
"""

from dataclasses import replace
from http import HTTPStatus

from fastapi import Request, Response

from fairslot.core.errors import InvalidInputError
from fairslot.core.model import code
from fairslot.formats.containers.documents import own_document
from fairslot.formats.meanings.rankings import read_ranking
from fairslot.gateway.dependencies import COSTLY, OfFca
from fairslot.schemas import ForecastRequest, Preferences, RankingOptions, StoredFca
from fairslot.service import report
from fairslot.service.kinds.fca import FcaKind
from fairslot.service.request.context import Context
from fairslot.service.request.errors import RefusedError, not_found
from fairslot.service.subjects import forecasts, preferences, submissions

from . import merging, ranking_form, tables
from .forms import WHOLE, Form, Posted, is_stale, packed, unpacked
from .rendering import address, go_to, render
from .sessions import new_router

router = new_router("/fcas/{fca_id}/ranking")
_MOST_HISTORY = 10_000
_CONFLICTS_SHOWN = 20
_NONE_YET = "none"


def require_carrier(context: Context, status: report.Status, carrier: str) -> None:
    context.caller.require_carriers([carrier])
    if carrier not in status.carriers:
        raise not_found(f"{carrier} has no flight in this FCA.")


@router.get("", dependencies=[COSTLY])
def show_ranking(request: Request, context: OfFca, fca_id: str, view: tables.Viewed, carrier: str) -> Response:
    status = report.status(context, fca_id)
    require_carrier(context, status, code(carrier))
    return show_stored(request, context, status, code(carrier), view)


def show_stored(
    request: Request, context: Context[FcaKind], status: report.Status[StoredFca], carrier: str, view: tables.View
) -> Response:
    wishes, version = _stored(context, status, carrier)
    form = Form({"version": version, "opened": packed(wishes.model_dump_json(exclude_defaults=True).encode())})
    return _page(request, context, status, carrier, form, wishes, view)


def _stored(context: Context[FcaKind], status: report.Status[StoredFca], carrier: str) -> tuple[Preferences, str]:
    last = status.sent.get(carrier)
    if carrier not in status.sent or (last and last.action == "withdrawn"):
        return Preferences(), _NONE_YET
    return preferences.read(context, status.fca.id, carrier)


@router.post("", dependencies=[COSTLY])
def edit_ranking(request: Request, context: OfFca, fca_id: str, carrier: str, form: Posted) -> Response:
    status, carrier = report.status(context, fca_id), code(carrier)
    require_carrier(context, status, carrier)

    wishes = Preferences()
    with form.catching(("file", "unlisted"), {"columns": "file", "sheet": "file", "encoding": "file"}):
        wishes = ranking_form.edited(form)
        if form.file:
            wishes = _uploaded(context, form, wishes)

    if not form.faults:
        try:
            preferences.check(context, fca_id, carrier, wishes)
            if form["step"] == "save":
                with form.catching(()):
                    _save(context, status, carrier, form, wishes)
        except InvalidInputError as error:
            _place_faults(form, wishes, error)

    if form["step"] == "save" and not form.faults:
        return go_to(address(fca_id, "ranking", carrier=carrier, sort="rank"))
    view = tables.View(
        form["q"], form["sort"] or form["sorted"], int(form["page"][:6]) if form["page"].isdecimal() else 1
    )
    return _page(request, context, status, carrier, form, wishes, view)


def _uploaded(context: Context[FcaKind], form: Form, typed: Preferences) -> Preferences:
    if (document := own_document(form.file, context.settings)) is not None:
        return Preferences.model_validate(document)
    wishes, _ = read_ranking(form.file, RankingOptions(), context.settings)
    return wishes.model_copy(
        update={
            "unlisted": typed.unlisted,
            "policy": typed.policy,
            "trade": typed.trade,
            "trade_limit_minutes": typed.trade_limit_minutes,
            "trade_floor": typed.trade_floor,
        }
    )


def _save(
    context: Context[FcaKind], status: report.Status[StoredFca], carrier: str, form: Form, wishes: Preferences
) -> None:
    """Save what was changed on the page. A colleague's change to the same thing is shown once before it is replaced."""
    stored, version = _stored(context, status, carrier)
    opened = Preferences.model_validate_json(unpacked(form["opened"], context.settings.max_body_bytes) or "{}")
    merged, conflicts = merging.merge(opened, wishes, stored)
    if version != _NONE_YET and stored.to_core() == merged.to_core():
        return  # The second click of two.

    if version == form["version"] or not conflicts:
        guarded = replace(context, if_match=None if version == _NONE_YET else version)
        try:
            preferences.submit(guarded, status.fca.id, carrier, merged.model_dump_json().encode(), RankingOptions())
        except RefusedError as error:
            if not is_stale(error):
                raise
            form.add_fault(WHOLE, "A colleague was saving at the same moment. Save again.", HTTPStatus.CONFLICT)
        return

    detail = " ".join([*conflicts[:_CONFLICTS_SHOWN], "Yours is still here: save again to replace theirs."])
    form.add_fault(WHOLE, detail, HTTPStatus.CONFLICT)
    form.typed["version"] = version


def _place_faults(form: Form, wishes: Preferences, error: InvalidInputError) -> None:
    """A fault in a row that is on show stands beside its cell."""
    numbers = {code(flight): number for number, flight in ranking_form.shown_flights(form)}
    for place, detail in error.faults:
        name = "file" if form.file else WHOLE
        if not form.file and place[:1] == ("costs",) and "curve" in place:
            flight = wishes.costs[int(place[1])].flight
            name = f"curve_{numbers[code(flight)]}" if code(flight) in numbers else WHOLE
        form.add_fault(name, detail)


def _page(
    request: Request,
    context: Context[FcaKind],
    status: report.Status[StoredFca],
    carrier: str,
    form: Form,
    wishes: Preferences,
    view: tables.View,
) -> Response:
    rows, places = tables.flight_rows(status.fca.as_fca(), None, carrier, {}), ranking_form.ranks(wishes)
    forecast = None
    if rows and not status.fca.issued_allocation and not form.faults:
        asked = ForecastRequest(carrier=carrier, preferences=wishes, allocator=status.recommended)
        forecast = forecasts.of_stored(context, status.fca.id, asked)

    outlooks = {outlook.flight: outlook for outlook in forecast.flights} if forecast else {}
    for row in rows:
        row.rank = places.get(code(row.flight))
        if outlook := outlooks.get(row.flight):
            row.chance, row.delay = outlook.chance, outlook.median_delay_minutes

    table = tables.arrange(rows, view)
    if form.faults:  # The same rows, as they were typed.
        by_id = {row.flight: row for row in rows}
        slots = [(number, by_id[flight]) for number, flight in ranking_form.shown_flights(form) if flight in by_id]
    else:
        form.typed |= ranking_form.cells(wishes, table.rows)
        slots = list(enumerate(table.rows))

    return render(
        request,
        "ranking.html",
        form.status,
        status=status,
        carrier=carrier,
        form=form,
        table=table,
        lines=slots,
        forecast=forecast,
        was_posted=request.method == "POST",
        fair_share=report.fair_share(status.fca, carrier) if forecast else None,
        history=submissions.page(context, status.fca.id, carrier, 0, _MOST_HISTORY).items[::-1],
        warnings=list(dict.fromkeys([*wishes.warnings, *(forecast.warnings if forecast else ())])),
        limited={
            code(choice.flight) for choice in wishes.ranking if choice.model_dump(exclude_none=True).keys() - {"flight"}
        },
        is_unsaved=wishes.to_core() != _stored(context, status, carrier)[0].to_core() or bool(form.faults),
    )
