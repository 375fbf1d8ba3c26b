"""An FCA's page, and what a manager can do from it."""

from collections.abc import AsyncIterator
from http import HTTPStatus
from typing import Annotated

from fastapi import APIRouter, Form, Query, Request, Response
from fastapi.responses import RedirectResponse
from pydantic import ValidationError
from starlette.concurrency import run_in_threadpool

from ..api import problems, streams
from ..api.parameters import COSTLY, Exported, Plain
from ..core import ALLOCATORS
from ..core.errors import InvalidInputError
from ..core.model import code
from ..schemas import Options, Schedule, Study
from ..schemas.faults import from_validation
from ..service import allocations, fcas, live, report, studies
from . import charts
from .rendering import HEADERS, fill, render, templates
from .sessions import PageRoute

router = APIRouter(prefix="/fcas/{fca_id}", route_class=PageRoute, include_in_schema=False, dependencies=[COSTLY])

_ROWS_A_PAGE = 500


@router.get("")
def show_fca(
    request: Request,
    context: Plain,
    fca_id: str,
    allocation: str | None = None,
    carrier: str = "",
    page: Annotated[int, Query(ge=1)] = 1,
) -> Response:
    shown = report.build(context, fca_id, allocation or None)
    fca, result, carrier = shown.fca, shown.result, code(carrier)
    axis = charts.TimeAxis(fca.start, fca.end)
    seats = [row for row in result.assignments if carrier in ("", row.carrier)] if result else []
    waiting = [row for row in result.unassigned if carrier in ("", row.carrier)] if result else []
    cancelled = {row.flight for row in result.unassigned if row.reason == "cancelled"} if result else set()
    entries = [f.entry_time for f in fca.flights if fca.start <= f.entry_time < fca.end and f.id not in cancelled]
    return render(
        request,
        "fca.html",
        report=shown,
        live=isinstance(result, Schedule),
        demand=charts.demand(axis, entries, shown.slot_times),
        timeline=charts.timeline(axis, seats, waiting),
        rows=[*seats, *waiting],
        page=page,
        page_size=_ROWS_A_PAGE,
        carrier=carrier,
        allocators=ALLOCATORS.values(),
    )


@router.get("/download")
def download(context: Plain, fca_id: str, export: Exported, allocation: str | None = None) -> Response:
    if allocation is None:
        return export.respond(*live.load(context, fca_id))
    inputs, result = allocations.load(context, fca_id, allocation)
    return export.respond(inputs.fca, result)


@router.post("/trials")
def run_trial(
    context: Plain, fca_id: str, allocator: Annotated[str, Form()], seed: Annotated[str, Form()] = ""
) -> Response:
    try:
        options = Options(allocator=allocator, seed=seed.strip() or None)
    except ValidationError as error:
        raise InvalidInputError(from_validation(error)) from None
    trial = allocations.run_trial(context, fca_id, options)
    query = f"?allocation={trial.id}" if fcas.read(context, fca_id).issued_allocation else ""
    return RedirectResponse(f"/fcas/{fca_id}{query}", HTTPStatus.SEE_OTHER)


@router.post("/comparison")
async def compare(request: Request, context: Plain, fca_id: str) -> Response:
    """The page is streamed: each step adds a progress bar, and the style sheet shows only the last."""
    plan = await run_in_threadpool(report.plan_comparison, context, fca_id)
    fca = await run_in_threadpool(fcas.read, context, fca_id)
    steps = studies.run(plan, context.settings, context.service.study_places)
    first = next(steps)
    head, _, tail = fill(request, "comparison.html", fca=fca, runs=plan.runs).partition("<!-- steps -->")
    part = templates.get_template("comparison_step.html").render

    async def chunks() -> AsyncIterator[str]:
        yield head + part(progress=first)
        try:
            async for step in streams.follow(request, steps):
                yield part(study=step, allocators=ALLOCATORS) if isinstance(step, Study) else part(progress=step)
        except problems.REFUSALS as error:
            yield part(problem=problems.to_problem(request, error)[0])
        yield tail

    response = streams.Stream(chunks(), "text/html", steps.close)
    response.headers.update(HEADERS)
    return response
