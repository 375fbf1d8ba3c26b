"""A dispatcher's desk, for an FCA, a program or a whole network: what needs attention, and the flights from now on."""

from collections.abc import Callable, Sequence
from dataclasses import asdict
from hashlib import sha256
from typing import NamedTuple
from urllib.parse import quote, urlencode

from fastapi import Request, Response

from fairslot.gateway.dependencies import COSTLY, Plain
from fairslot.service.consoles import report, stories
from fairslot.service.consoles.plans import Time
from fairslot.service.kinds.fca import FCA
from fairslot.service.kinds.kind import Kind
from fairslot.service.kinds.program import PROGRAM
from fairslot.service.request.context import Context
from fairslot.service.request.errors import not_found
from fairslot.service.views.carriers import named

from . import attention, boards, desk_form, networks, outcomes, ranking, tables
from .boards import Board
from .forms import WHOLE, Form, Posted
from .rendering import address, go_to, own_page, render
from .sessions import new_router
from .tables import Row

router = new_router()
_ON_SEVERAL = ("cancel", "reroute", "reinstate")
_REMEMBERED_SECONDS = 7 * 24 * 3600
_MOST_CARRIERS = 30


class Opened(NamedTuple):
    """A desk, and what its page's heading needs."""

    context: Context[Kind]
    desk: Board
    heading: dict[str, object]


def _carriers(context: Context, text: str, known: Sequence[str], *, must_fly: bool = True) -> list[str]:
    """Those that the query names, or else all that the key covers."""
    carriers = sorted(named(text, known) or context.caller.carriers)[:_MOST_CARRIERS]
    context.caller.require_carriers(carriers)
    if not carriers:
        raise not_found("Choose a carrier's desk from the overview.")
    if not (present := [name for name in carriers if name in known or not must_fly]):
        raise not_found(f"{', '.join(carriers)} has no flight here.")
    return present


def _of_an_fca(context: Context, fca_id: str, carrier: str) -> Opened:
    status = report.status(context.of(FCA), fca_id)
    carriers = _carriers(context, carrier, status.carriers)
    desk = Board([boards.of_an_fca(context.of(FCA), status, carriers)], status.now, carriers)
    return Opened(context.of(FCA), desk, {"status": status})


def _of_a_program(context: Context, program_id: str, carrier: str) -> Opened:
    status = report.status(context.of(PROGRAM), program_id)
    carriers = _carriers(context, carrier, status.carriers)
    desk = Board([boards.of_a_program(context.of(PROGRAM), status, carriers)], status.now, carriers)
    return Opened(context.of(PROGRAM), desk, {"status": status})


def _of_a_network(context: Context, name: str, carrier: str) -> Opened:
    heading = networks.heading(context.of(FCA), name)
    carriers = _carriers(context, carrier, heading.carriers, must_fly=False)
    posts = [boards.of_an_fca(context.of(FCA), status, carriers) for status in heading.issued]
    return Opened(context.of(FCA), Board(posts, heading.now, carriers, heading.network.name), {"heading": heading})


def _add_pages(base: str, opening: Callable[[Context, str, str], Opened]) -> None:
    @router.get(base + "/{fca_id}/flights", dependencies=[COSTLY])
    def show_desk(request: Request, context: Plain, fca_id: str, view: tables.Viewed, carrier: str = "") -> Response:
        if base == FCA.path and not report.is_issued(context.of(FCA), fca_id):  # There is nothing to do but rank.
            return ranking.show_ranking(request, context.of(FCA), fca_id, view, carrier)
        return _page(request, opening(context, fca_id, carrier), view, Form())

    @router.post(base + "/{fca_id}/flights", dependencies=[COSTLY])
    def work_the_desk(
        request: Request, context: Plain, fca_id: str, view: tables.Viewed, form: Posted, carrier: str = ""
    ) -> Response:
        response = _work(request, opening(context, fca_id, carrier), view, form)
        return response or _page(request, opening(context, fca_id, carrier), view, form)


_add_pages(FCA.path, _of_an_fca)
_add_pages(PROGRAM.path, _of_a_program)
_add_pages("/networks", _of_a_network)


def _page(request: Request, opened: Opened, view: tables.View, form: Form) -> Response:
    context, desk, heading = opened
    _note_what_has_changed(request, context, desk)
    return render(
        request,
        "desk.html",
        form.status,
        **heading,
        board=desk,
        carrier=",".join(desk.carriers),
        form=form,
        stored=desk_form.stored_values(desk),
        edits=desk_form.edits(form),
        done=outcomes.done(request, context),
        tasks=list(attention.tasks(desk)),
        open_slots=list(attention.open_slots(desk)),
        table=boards.table_of(context, desk, view),
        back=_address_of(request, desk, view),
    )


def _address_of(request: Request, desk: Board, view: tables.View) -> str:
    """The desk as it is searched and sorted, to come back to."""
    query = {"carrier": ",".join(desk.carriers), **asdict(view)}
    return f"{quote(request.url.path)}?{urlencode({name: value for name, value in query.items() if value})}"


def _note_what_has_changed(request: Request, context: Context[Kind], desk: Board) -> None:
    """Give each row the time that it had at the events in the cookie, or after this browser's last action on it."""
    seen, moves = dict(part.rpartition(".")[::2] for part in request.cookies.get(_cookie(desk), "").split("~")), []
    for post in desk.posts.values():
        keys, last = {row.flight: row.key for row in post.rows}, seen.get(post.id, "")
        after = int(last) if last.isascii() and last.isdecimal() and len(last) < 9 else 0
        found = stories.moves_after(context, post.id, after, post.status.sequence)
        moves += [
            (event, keys[move.flight], move) for move, event in found if move.flight in keys and event.type != "issue"
        ]

    earlier: dict[str, Time] = {}
    for event, key, move in sorted(moves, key=lambda each: each[0].created_at):
        if outcomes.is_own(request, event):
            earlier.pop(key, None)
        elif key not in earlier or (desk.network and earlier[key].departs is None):  # Another member may have timed it.
            earlier[key] = move.before
    for row in (row for row in desk.rows if row.key in earlier and row.status != "departed"):
        was = earlier[row.key]
        row.was = was if was.departs != row.departs or (row.route and f"route {row.route}" not in was.way) else None


def _work(request: Request, opened: Opened, view: tables.View, form: Form) -> Response | None:
    """Mark the news as seen, or save what was typed and then start any action on the ticked flights.

    Returns None if the form has faults.
    """
    context, desk, _ = opened
    back, event = _address_of(request, desk, view), None
    if form["seen"]:
        response = go_to(back)  # What was seen is kept in the browser, as several dispatchers can share a key.
        response.set_cookie(
            _cookie(desk), form["seen"][:2000], _REMEMBERED_SECONDS, path=quote(request.url.path), httponly=True
        )
        return response

    ticked = [row for row in desk.rows if form[f"chosen:{row.key}"]]
    if form["step"] in _ON_SEVERAL and not ticked:
        form.add_fault(WHOLE, "Tick the flights first.")
    with form.catching(("notice_minutes",)):
        event = desk_form.save(context.of(FCA), desk, form)
    if form.faults:
        return None
    if form["step"] in _ON_SEVERAL:
        base = desk.posts[ticked[0].fca].status.base
        return go_to(_actions(base, form["step"], ticked, back) + "&saved=1" * bool(desk_form.edits(form)))
    if then := own_page(form["then"]):
        return go_to(f"{then}&saved=1")
    toggled = next((row for row in desk.rows if row.key in (form["protect"], form["unprotect"])), None)
    return outcomes.go_back(request, f"{back}&saved=1", toggled.fca if toggled else "", event)


def _actions(base: str, name: str, rows: Sequence[Row], back: str) -> str:
    """The address of an action on these flights. It is one FCA's, and leads on to that of the next."""
    then = ""
    for fca_id in dict.fromkeys(row.fca for row in reversed(rows)):
        own = [row for row in rows if row.fca == fca_id]
        flights = "\n".join(row.flight for row in own)
        then = address(fca_id, f"actions/{name}", base=base, owner=own[0].carrier, flight=flights, back=back, then=then)
    return then


def _cookie(desk: Board) -> str:
    return f"seen_{sha256(repr(desk.carriers).encode()).hexdigest()[:12]}"
