"""The routes that store nothing: fair shares, an allocation or a study, of an FCA that comes with the request."""

from collections.abc import AsyncGenerator
from typing import Annotated

from fastapi import Query, Request, Response
from starlette.concurrency import run_in_threadpool

from fairslot.gateway import problems, streams
from fairslot.gateway.dependencies import COSTLY, Plain
from fairslot.gateway.downloads import Exported, OnlyCarrier, reply
from fairslot.gateway.guard import ONLY_COMPUTES
from fairslot.schemas import (
    AllocateRequest,
    Allocation,
    AllocatorInfo,
    FairShares,
    FairSharesRequest,
    Page,
    Study,
    StudyRequest,
)
from fairslot.service.request import keys
from fairslot.service.stateless import compute, studies, study_plan

from . import examples
from .parameters import CSV, FILES, AsTable, BySlot, new_router

router = new_router("Stateless")


@router.post(
    "/fair-shares",
    summary="Compute fair shares",
    dependencies=[COSTLY, ONLY_COMPUTES],
    response_model=FairShares,
    responses=CSV,
)
def compute_fair_shares(
    context: Plain,
    body: Annotated[FairSharesRequest, examples.body(fca=examples.FCA)],
    by_slot: BySlot = False,
    format: AsTable = "json",
    carrier: OnlyCarrier = None,
) -> Response:
    """Each carrier's and each flight's fair share of an FCA's slots."""
    shares = compute.fair_shares(body.fca, context.settings, by_slot=by_slot)
    return reply(compute.export_shares(shares, format, carrier), format, "fair-shares")


@router.post(
    "/allocate",
    summary="Allocate slots",
    dependencies=[COSTLY, ONLY_COMPUTES],
    response_model=Allocation,
    responses=FILES,
)
def allocate(
    context: Plain,
    body: Annotated[
        AllocateRequest,
        examples.body(fca=examples.FCA, preferences={"A": examples.PREFERENCES}, allocator="flex-draft", seed=7),
    ],
    export: Exported,
    explain: Annotated[bool, Query(description="Add each carrier's explanation.")] = False,
) -> Response:
    """Run an allocator on an FCA and preferences that come with the request."""
    return export.respond(body.fca, compute.allocate(body, context.settings, context.service.clock(), explain=explain))


@router.post(
    "/studies",
    summary="Run a study",
    dependencies=[COSTLY, ONLY_COMPUTES],
    response_model=Study,
    responses=streams.STREAMS,
)
async def run_study(
    request: Request,
    context: Plain,
    body: Annotated[
        StudyRequest,
        examples.body(fca=examples.FCA, allocators=["pbpra", "flex-draft"], baseline="rbs-cdm", runs=200, seed=7),
    ],
) -> Study | Response:
    """Repeat allocators and compare them. With `Accept: text/event-stream` the reply is `progress` events,
    then one `result` or `error`. The study stops if its caller leaves. 503 if the workers are full."""
    plan = await run_in_threadpool(study_plan.plan, body, context.settings, context.service.clock())
    await run_in_threadpool(keys.charge, context, seconds=plan.seconds())
    steps = studies.run(plan, context.settings, context.service.study_places)
    first = next(steps)  # A refusal has to come before the status line.

    async def events() -> AsyncGenerator[bytes]:
        yield streams.event(first, "progress")
        try:
            async for step in streams.follow(request, steps):
                yield streams.event(step, "result" if isinstance(step, Study) else "progress")
        except problems.REFUSALS as error:
            yield streams.event(problems.to_problem(request, error)[0], "error")

    if streams.wants_stream(request):
        return streams.Stream(events(), streams.EVENT_STREAM, steps.close)
    try:
        return await anext(step async for step in streams.follow(request, steps) if isinstance(step, Study))
    finally:
        await streams.close_in_thread(steps.close)


@router.get("/allocators", summary="List the allocators")
async def list_allocators() -> Page[AllocatorInfo]:
    """What each reads, guarantees and does not guarantee."""
    return Page(items=compute.allocators())
