"""A dispatcher's ranking: put flights in order, give their costs or upload a table, and see the forecast first.

Every button sends the whole form, so searching, sorting and paging lose nothing that was typed.
"""

from http import HTTPStatus

from fastapi import Request, Response

from fairslot.core.errors import InvalidInputError, listed
from fairslot.core.model import code
from fairslot.formats.containers.documents import own_document
from fairslot.formats.meanings.rankings import read_ranking
from fairslot.gateway.dependencies import COSTLY, OfFca
from fairslot.schemas import ForecastRequest, Preferences, RankingOptions, StoredFca
from fairslot.service.consoles import merging, report
from fairslot.service.kinds.fca import FcaKind
from fairslot.service.records import submissions
from fairslot.service.request.context import Context
from fairslot.service.request.errors import not_found
from fairslot.service.subjects import forecasts, preferences

from . import ranking_form, tables
from .forms import WHOLE, Form, Posted, packed, unpacked
from .rendering import address, go_to, render
from .sessions import new_router

router = new_router("/fcas/{fca_id}/ranking")
_MOST_HISTORY = 10_000
_CONFLICTS_SHOWN = 20
_WORDS = {"weight": "importance", "margin_minutes": "margin", "max_delay_minutes": "longest delay"}


def _status(context: Context[FcaKind], fca_id: str, carrier: str) -> report.Status[StoredFca]:
    context.caller.require_carriers([carrier])
    if carrier not in (status := report.status(context, fca_id)).carriers:
        raise not_found(f"{carrier} has no flight in this FCA.")
    return status


@router.get("", dependencies=[COSTLY])
def show_ranking(request: Request, context: OfFca, fca_id: str, view: tables.Viewed, carrier: str) -> Response:
    status, wishes = _status(context, fca_id, code(carrier)), preferences.read_if_any(context, fca_id, carrier)
    return _page(request, context, status, code(carrier), Form({"opened": _packed(wishes)}), wishes, view)


def _packed(wishes: Preferences) -> str:
    return packed(wishes.model_dump_json(exclude_defaults=True).encode())


@router.post("", dependencies=[COSTLY])
def edit_ranking(request: Request, context: OfFca, fca_id: str, carrier: str, form: Posted) -> Response:
    status, carrier = _status(context, fca_id, code(carrier)), code(carrier)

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
                    wishes = _save(context, status, carrier, form, wishes)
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
    return typed.model_copy(update={name: getattr(wishes, name) for name in wishes.model_fields_set})


def _save(
    context: Context[FcaKind], status: report.Status[StoredFca], carrier: str, form: Form, wishes: Preferences
) -> Preferences:
    """Save what was changed on the page, and return it with a colleague's changes. A clash is first shown once."""
    opened = Preferences.model_validate_json(unpacked(form["opened"], context.settings.max_body_bytes) or "{}")
    with preferences.locked(context, status.fca.id) as inside:
        stored = preferences.read_if_any(inside, status.fca.id, carrier)
        merged, clashes = merging.merge_preferences(opened, wishes, stored)
        if not clashes and (carrier not in status.sent or stored.to_core() != merged.to_core()):
            preferences.submit(inside, status.fca.id, carrier, merged.model_dump_json().encode(), RankingOptions())
    if clashes:
        detail = " ".join([*map(_in_words, clashes[:_CONFLICTS_SHOWN]), "Save again to keep what is in the table."])
        form.add_fault(WHOLE, detail, HTTPStatus.CONFLICT)
        form.typed["opened"] = _packed(stored)
    return merged


def _in_words(clash: merging.Clash) -> str:
    (flight, field), ours, theirs = clash
    if isinstance(theirs, list) and field == "ranking":
        order = listed(list(dict.fromkeys(choice.flight for choice in theirs))) or "blank"
        return f"A colleague has saved the order {order}. Any of those that you had not numbered now follow yours."
    what = f"{flight}'s {_WORDS.get(field, field)}" if flight else _WORDS.get(field, field)
    saved, typed = (
        f"{value:g}" if isinstance(value, float) else "another" if value else "a blank" for value in (theirs, ours)
    )
    return f"A colleague has saved {saved} as {what}, and you typed {typed}."


def _place_faults(form: Form, wishes: Preferences, error: InvalidInputError) -> None:
    """A fault in a row that is on show stands beside its cell."""
    shown = {code(flight): flight for flight in ranking_form.shown_flights(form)}
    for place, detail in error.faults:
        name = "file" if form.file else WHOLE
        if not form.file and place[:1] == ("costs",) and "curve" in place:
            flight = wishes.costs[int(place[1])].flight
            name = ranking_form.name_of("curve", shown[code(flight)]) if code(flight) in shown else WHOLE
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
    lines = table.rows
    if form.status == HTTPStatus.UNPROCESSABLE_ENTITY:  # The same rows, as they were typed.
        by_id = {row.flight: row for row in rows}
        lines = [by_id[flight] for flight in ranking_form.shown_flights(form) if flight in by_id]
    else:
        form.typed |= ranking_form.cells(wishes, table.rows)

    return render(
        request,
        "ranking.html",
        form.status,
        status=status,
        carrier=carrier,
        form=form,
        table=table,
        lines=lines,
        name_of=ranking_form.name_of,
        forecast=forecast,
        was_posted=request.method == "POST",
        fair_share=report.fair_share(status.fca, carrier) if forecast else None,
        history=submissions.page(context, status.fca.id, carrier, 0, _MOST_HISTORY).items[::-1],
        warnings=list(dict.fromkeys([*wishes.warnings, *(forecast.warnings if forecast else ())])),
        limited={
            code(choice.flight) for choice in wishes.ranking if choice.model_dump(exclude_none=True).keys() - {"flight"}
        },
        is_unsaved=wishes.to_core() != preferences.read_if_any(context, status.fca.id, carrier).to_core()
        or bool(form.faults),
    )
