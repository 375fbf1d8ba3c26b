"""An FCA's page, and the trials and comparisons that a manager runs from it."""

from collections.abc import AsyncGenerator
from dataclasses import replace
from functools import partial

from fastapi import Request, Response
from starlette.concurrency import run_in_threadpool

from fairslot.core.allocators import default_allocator
from fairslot.core.model import code
from fairslot.gateway import problems, streams
from fairslot.gateway.dependencies import COSTLY, OfFca
from fairslot.gateway.downloads import Exported, reply
from fairslot.gateway.guard import ONLY_COMPUTES
from fairslot.schemas import Options, Schedule, Study
from fairslot.service.consoles import report
from fairslot.service.draws import allocations, receipts
from fairslot.service.kinds.fca import FcaKind
from fairslot.service.live import operations
from fairslot.service.records import events
from fairslot.service.request.context import Context
from fairslot.service.stateless import studies
from fairslot.service.subjects import fcas

from . import boards, charts, maps, outcomes, tables
from .actions import ACTIONS, buttons
from .actions.lifecycle import allocator_choices
from .boards import Board, Post
from .forms import Form, Posted, parse
from .rendering import HEADERS, address, fill, go_to, render, templates
from .sessions import new_router

router = new_router()


@router.get("/fcas/{fca_id}", dependencies=[COSTLY])
def show_fca(
    request: Request, context: OfFca, fca_id: str, view: tables.Viewed, allocation: str = "", carrier: str = ""
) -> Response:
    return _page(request, context, fca_id, Form(), view, allocation, code(carrier))


def _page(
    request: Request,
    context: Context[FcaKind],
    fca_id: str,
    form: Form,
    view: tables.View,
    allocation: str,
    carrier: str,
) -> Response:
    status = report.status(context, fca_id)
    shown = report.build(context, status.fca, allocation or None)
    fca, result = shown.fca, shown.result
    live = result if isinstance(result, Schedule) else None

    seats = [row for row in result.assignments if carrier in ("", row.carrier)] if result else []
    waiting = [row for row in result.unassigned if carrier in ("", row.carrier)] if result else []
    rows = [replace(row, fca=fca_id) for row in tables.flight_rows(fca, result, carrier, {}, status.now)]
    board = Board([Post(status if live else replace(status, network=None), live, rows)], status.now)
    return render(
        request,
        "fca.html",
        form.status,
        status=status,
        report=shown,
        figures=live and report.figures(context, fca_id),
        done=outcomes.done(request, context),
        form=form,
        allocator_choices=allocator_choices(status.recommended),
        actions=buttons(ACTIONS, status.stage),
        load=live and charts.load_on(fca, live, status.now),
        demand=None if live else charts.demand_on(fca, result),
        map=maps.of_fca(fca),
        timeline=charts.timeline(charts.axis_of(fca, result), seats, waiting),
        board=board,
        table=boards.table_of(context, board, view),
        kept={"allocation": allocation, "carrier": carrier},
    )


@router.get("/fcas/{fca_id}/download", dependencies=[COSTLY])
def download(context: OfFca, fca_id: str, export: Exported, allocation: str | None = None) -> Response:
    if allocation is None:
        return export.respond(*operations.load(context, fca_id), events.revisions(context, fca_id))
    return export.respond(*allocations.load(context, fca_id, allocation))


@router.get("/fcas/{fca_id}/receipt", dependencies=[COSTLY])
def download_receipt(context: OfFca, fca_id: str, carrier: str) -> Response:
    return reply(receipts.read(context, fca_id, carrier), "json", "receipt")


@router.post("/fcas/{fca_id}/trials", dependencies=[COSTLY])
def run_trial(request: Request, context: OfFca, fca_id: str, form: Posted) -> Response:
    with form.catching(("allocator", "seed")):
        is_issued = fcas.read(context, fca_id).issued_allocation
        options = parse(Options, {**form.given("allocator", "seed"), "as_of": None if is_issued else "now"})
        trial = allocations.run_trial(form.guarding(context, fca_id), fca_id, options)
        return go_to(address(fca_id, allocation=is_issued and trial.id))
    return _page(request, context, fca_id, form, tables.View(), "", "")


@router.post("/fcas/{fca_id}/comparison", dependencies=[COSTLY, ONLY_COMPUTES])
async def compare(request: Request, context: OfFca, fca_id: str) -> Response:
    """Compare allocators over many draws.

    The page is streamed: each step adds a progress bar, and the style sheet shows only the last.
    """
    plan = await run_in_threadpool(report.plan_comparison, context, fca_id)
    fca = await run_in_threadpool(fcas.read, context, fca_id)
    steps = studies.run(plan, context.settings, context.service.study_places)
    first = next(steps)

    head, _, tail = fill(request, "comparison.html", fca=fca, runs=plan.runs).partition("<!-- steps -->")
    has_recovery = bool(fca.recovery_per_hour)
    advice = {"recommended": default_allocator(has_recovery=has_recovery), "has_recovery": has_recovery}
    part = partial(templates.get_template("comparison_step.html").render, **advice)

    async def chunks() -> AsyncGenerator[str]:
        yield head + part(progress=first)
        try:
            async for step in streams.follow(request, steps):
                yield part(study=step) if isinstance(step, Study) else part(progress=step)
        except problems.REFUSALS as error:
            yield part(problem=problems.to_problem(request, error)[0])
        yield tail

    response = streams.Stream(chunks(), "text/html", steps.close)
    response.headers.update(HEADERS)
    return response
