"""The official draw."""

from datetime import timedelta

import sqlalchemy as sa

from ..core import live
from ..core.lottery import commitment
from ..schemas import Allocation, Issue
from ..schemas.preferences import all_to_core
from . import allocations, compute, events, timing, views
from .context import Context
from .records import Record


def issue(context: Context, fca_id: str, request: Issue) -> Allocation:
    """Draw once, with the committed seed. The lock on the FCA settles every race."""
    context.caller.require_manager()
    if context.dry_run:
        with context.database.read() as connection:
            given = _inputs(context, Record(connection, fca_id), request)
        return _draw(context, given, request, compute.new_seed(), None).reply

    def work(connection: sa.Connection) -> Allocation:
        record = Record(connection, fca_id, lock=True)
        given, seed = _inputs(context, record, request), record.row.draw_seed
        drawn = _draw(context, given, request, seed, commitment(seed))
        result = allocations.save(context, record, drawn.inputs, drawn.reply)

        margin = timedelta(minutes=context.settings.freeze_margin_minutes)
        schedule = live.start_schedule(
            given.fca.to_core(), all_to_core(given.preferences), drawn.problem, drawn.allocation, margin
        )
        record.stage(issued_allocation=result.id)
        as_of = given.clock.now if given.clock else None
        events.commit(context, record, events.Step("issue", request, as_of, None, schedule, seed, result.inputs_digest))
        return result

    return context.once(Allocation, work)


def _inputs(context: Context, record: Record, request: Issue) -> allocations.Inputs:
    record.require_unissued("it cannot be drawn again")
    context.require_current(record.row.version)
    given = allocations.current_inputs(record)
    clock = timing.clock_for(given.fca.to_core(), request.as_of or "now", context.service.clock(), context.settings)
    return given._replace(clock=clock)


def _draw(
    context: Context, given: allocations.Inputs, request: Issue, seed: str, committed: str | None
) -> allocations.Drawn:
    drawn = allocations.draw(given, request, seed, committed, context.settings)
    views.warn(drawn.reply, timing.of_as_of(request.as_of, context.service.clock(), given.fca.end))
    return drawn
