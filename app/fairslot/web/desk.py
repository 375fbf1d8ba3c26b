"""A dispatcher's desk, for one FCA or a whole network: what needs doing now, what has changed, and the flights."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import asdict
from hashlib import sha256
from http import HTTPStatus
from urllib.parse import quote, urlencode

from fastapi import Request, Response

from fairslot.core.model import code
from fairslot.gateway.dependencies import COSTLY, OfFca
from fairslot.schemas import Event
from fairslot.service import report
from fairslot.service.kinds.fca import FcaKind
from fairslot.service.request.context import Context
from fairslot.service.request.errors import RefusedError, not_found
from fairslot.service.views.carriers import named

from . import attention, confirming, desk_form, desk_posts, networks, plans, ranking, tables
from .desk_posts import Desk
from .forms import WHOLE, Form, Posted, is_stale
from .rendering import address, go_to, own_page, render
from .sessions import new_router
from .tables import Row

router = new_router()
_ON_SEVERAL = ("cancel", "reroute", "reinstate")
_REMEMBERED_SECONDS = 7 * 24 * 3600
_MOST_CARRIERS = 30

Opening = Callable[[], tuple[Desk, dict[str, object]]]
"""Reads a desk, and what its page's heading needs."""


def _carriers(context: Context, text: str, known: Sequence[str]) -> list[str]:
    """Those that the query names, or else all that the key covers."""
    carriers = sorted(named(text, known) or context.caller.carriers)[:_MOST_CARRIERS]
    context.caller.require_carriers(carriers)
    if not carriers:
        raise not_found("Choose a carrier's desk from the overview.")
    return carriers


def _of_an_fca(context: Context[FcaKind], fca_id: str, carrier: str) -> tuple[Desk, dict[str, object]]:
    status = report.status(context, fca_id)
    carriers = _carriers(context, carrier, status.carriers)
    if not (present := [name for name in carriers if name in status.carriers]):
        raise not_found(f"{', '.join(carriers)} has no flight in this FCA.")
    post = desk_posts.post_of(context, status, present)
    return Desk(present, [post], list(post.rows)), {"status": status, "layout": "console.html"}


def _of_a_network(context: Context[FcaKind], name: str, carrier: str) -> tuple[Desk, dict[str, object]]:
    heading = networks.heading(context, name)
    carriers = _carriers(context, carrier, heading.carriers)
    posts = [desk_posts.post_of(context, status, carriers) for status in heading.issued]
    return desk_posts.of_a_network(heading.network.name, carriers, posts), {
        "heading": heading,
        "layout": "networked.html",
    }


@router.get("/fcas/{fca_id}/flights", dependencies=[COSTLY])
def show_flights(request: Request, context: OfFca, fca_id: str, view: tables.Viewed, carrier: str = "") -> Response:
    """Before the draw there is nothing to do but rank, so it shows that page."""
    if not report.is_issued(context, fca_id):
        status = report.status(context, fca_id)
        ranking.require_carrier(context, status, code(carrier))
        return ranking.show_stored(request, context, status, code(carrier), view)
    return _page(request, context, *_of_an_fca(context, fca_id, carrier), view, Form())


@router.get("/networks/{name}/flights", dependencies=[COSTLY])
def show_legs(request: Request, context: OfFca, name: str, view: tables.Viewed, carrier: str = "") -> Response:
    return _page(request, context, *_of_a_network(context, name, carrier), view, Form())


@router.post("/fcas/{fca_id}/flights", dependencies=[COSTLY])
def work_the_desk(
    request: Request, context: OfFca, fca_id: str, view: tables.Viewed, form: Posted, carrier: str = ""
) -> Response:
    return _work(request, context, lambda: _of_an_fca(context, fca_id, carrier), view, form)


@router.post("/networks/{name}/flights", dependencies=[COSTLY])
def work_the_networks_desk(
    request: Request, context: OfFca, name: str, view: tables.Viewed, form: Posted, carrier: str = ""
) -> Response:
    return _work(request, context, lambda: _of_a_network(context, name, carrier), view, form)


def _page(
    request: Request, context: Context[FcaKind], desk: Desk, heading: dict[str, object], view: tables.View, form: Form
) -> Response:
    live = [post for post in desk.posts if post.status.stage == "live"]
    return render(
        request,
        "desk.html",
        form.status,
        **heading,
        desk=desk,
        carrier=",".join(desk.carriers),
        form=form,
        stored=desk_form.stored_values(desk),
        edits=desk_form.edits(form),
        trading=desk_form.trading(desk),
        done=confirming.done(request, context),
        live={post.id for post in live},
        tasks=attention.in_order(_tasks(desk, live), context.service.clock()),
        news=list(_news(context, desk, request.cookies.get(_cookie(desk), ""))),
        table=tables.arrange(desk.rows, view),
        address_of=_address_of(request, desk, view),
    )


def _address_of(request: Request, desk: Desk, view: tables.View) -> str:
    """The desk as it is searched and sorted, to come back to."""
    query = {"carrier": ",".join(desk.carriers), **asdict(view)}
    return f"{quote(request.url.path)}?{urlencode({name: value for name, value in query.items() if value})}"


def _tasks(desk: Desk, live: Sequence[desk_posts.Post]) -> Iterator[attention.Task]:
    for post in live:
        rows, now, margin = [row for row in desk.rows if row.fca == post.id], post.status.now, post.status.margin
        yield from attention.of_flights(rows, desk.costs, now, margin)
        yield from attention.of_open_slots(rows, post.schedule.open_slots, now, margin)


def _news(context: Context[FcaKind], desk: Desk, cookie: str) -> Iterator[tuple[Row, plans.Move, Event]]:
    """Each flight whose time has changed since the events in the cookie."""
    seen = dict(part.rpartition(".")[::2] for part in cookie.split("~"))
    earlier: dict[str, tuple[plans.Time, Event]] = {}
    for post in desk.posts:
        keys, last = {row.flight: row.key for row in post.rows}, seen.get(post.id, "")
        after = min(int(last), post.status.sequence) if last.isascii() and last.isdecimal() and len(last) < 9 else 0
        for change, event in report.changes_since(context, post.id, desk.carriers, after):
            key = keys.get(change.flight, "")
            if key not in earlier or earlier[key][0].departs is None:  # It may have had its time from another member.
                earlier[key] = plans.move_of(change).before, event

    for row in (row for row in desk.rows if row.key in earlier):  # Flights that have left come last.
        (before, event), departs = earlier[row.key], row.controlled or row.slot_time
        if before != (now := plans.Time(departs, "" if departs else row.status)):
            yield row, plans.Move(row.flight, before, now), event


def _work(request: Request, context: Context[FcaKind], opening: Opening, view: tables.View, form: Form) -> Response:
    """Save what was typed, and then start any action on the ticked flights, or mark the news as seen."""
    desk, _ = opening()
    back = _address_of(request, desk, view)
    if form["step"] == "seen":
        response = go_to(back)  # What was seen is kept in the browser, as several dispatchers can share a key.
        response.set_cookie(
            _cookie(desk), form["seen"][:2000], _REMEMBERED_SECONDS, path=quote(request.url.path), httponly=True
        )
        return response

    try:
        with form.catching(()):
            desk_form.save(context, desk, form)
    except RefusedError as error:
        if not is_stale(error):
            raise
        form.add_fault(WHOLE, "A colleague was saving at the same moment. Save again.", HTTPStatus.CONFLICT)

    ticked = [row for row in desk.rows if form[f"chosen:{row.key}"]]
    if form["step"] in _ON_SEVERAL and not (ticked or form.faults):
        form.add_fault(WHOLE, "Tick the flights first.")
    if form.faults:
        return _page(request, context, *opening(), view, form)
    if form["step"] in _ON_SEVERAL:
        return go_to(_actions(form["step"], ticked, back, was_saved=bool(desk_form.edits(form))))
    return go_to(f"{then}&saved=1" if (then := own_page(form["then"])) else f"{back}#flights")


def _actions(name: str, rows: Sequence[Row], back: str, *, was_saved: bool) -> str:
    """The address of an action on these flights. It is one FCA's, and leads on to that of the next."""
    then = ""
    for fca_id in dict.fromkeys(row.fca for row in reversed(rows)):
        own = [row for row in rows if row.fca == fca_id]
        flights = "\n".join(row.flight for row in own)
        then = address(
            fca_id, f"actions/{name}", owner=own[0].carrier, flight=flights, back=f"{back}#flights", then=then
        )
    return then + "&saved=1" * was_saved


def _cookie(desk: Desk) -> str:
    return f"seen_{sha256(repr(desk.carriers).encode()).hexdigest()[:12]}"
