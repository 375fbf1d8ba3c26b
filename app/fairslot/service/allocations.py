"""Stored allocations. Each keeps the inputs that it was made from, and never changes."""

import secrets
from datetime import timedelta
from typing import Literal, NamedTuple

import sqlalchemy as sa

from .. import core
from ..core.errors import ConflictError
from ..core.model import code
from ..core.quotas import public_draw
from ..schemas import Allocation, AllocationAudit, AllocationSummary, DrawRecord, Explanation, Fca, Options, Preferences
from ..schemas.allocation import DrawOptions
from ..schemas.audit import AllocationInputs
from ..schemas.preferences import all_to_core
from ..settings import Settings
from ..store import fcas
from . import compute, seals, timing, views
from .context import Context, Listing, is_id, listing
from .errors import not_found
from .records import Record

LATEST = "latest"
"""Stands for the id of the official allocation, or else of the newest trial."""


class Inputs(NamedTuple):
    """What a draw is made from, apart from its options and seed."""

    fca: Fca
    preferences: dict[str, Preferences]
    clock: core.Clock | None = None


def current_inputs(record: Record) -> Inputs:
    """What a draw would be made from: after issue, what the official one was."""
    if record.row.issued_allocation:
        inputs = AllocationInputs.model_validate_json(_find(record, LATEST, "inputs").inputs)
        return Inputs(inputs.fca, inputs.preferences, inputs.clock)
    carriers = {code(flight.carrier) for flight in record.fca.flights}
    stored = record.preferences.items()
    return Inputs(record.fca, {c: wishes.model_copy(update={"warnings": []}) for c, wishes in stored if c in carriers})


class Drawn(NamedTuple):
    inputs: AllocationInputs
    problem: core.Problem
    allocation: core.Allocation
    reply: Allocation


def draw(given: Inputs, options: DrawOptions, seed: str, commitment: str | None, settings: Settings) -> Drawn:
    """Run an allocator, and keep all that is needed to replay it. A clock that freezes no flight is left out."""
    fca = given.fca.to_core()
    clock = given.clock if timing.count_frozen(fca, given.clock) else None
    inputs = AllocationInputs(
        seed=seed,
        draw_commitment=commitment,
        fca=given.fca,
        preferences=given.preferences,
        as_of=clock.now if clock else None,
        freeze_margin_minutes=clock.margin / timedelta(minutes=1) if clock else None,
        options=DrawOptions(**{field: getattr(options, field) for field in DrawOptions.model_fields}),
        salt=secrets.token_hex(16),
    )
    inputs.digests = seals.digests_of(inputs)
    problem = compute.prepare(fca, given.preferences, settings, clock)
    allocation = compute.draw(problem, options, seed, settings)
    return Drawn(inputs, problem, allocation, views.allocation(fca, problem, allocation))


def save(context: Context, record: Record, inputs: AllocationInputs, result: Allocation) -> Allocation:
    """An allocation whose seed was committed to is the official one."""
    result.id, result.created_at = secrets.token_hex(8), context.service.clock()
    result.official, result.inputs_digest = inputs.draw_commitment is not None, seals.overall(inputs.digests)
    fcas.add_allocation(
        record.connection,
        id=result.id,
        fca_id=record.id,
        created_at=result.created_at.isoformat(),
        official=result.official,
        summary=result.model_dump_json(include=set(AllocationSummary.model_fields)),
        result=result.model_dump_json(),
        inputs=inputs.model_dump_json(),
    )
    return result


def run_trial(context: Context, fca_id: str, options: Options) -> Allocation:
    """The allocator runs between two transactions, so a slow one holds up no writer."""
    context.caller.require_manager()
    with context.database.read() as connection:
        if earlier := context.replayed(connection, Allocation):
            return earlier
        record = Record(connection, fca_id)
        context.require_current(record.row.version)
        given = current_inputs(record)

    fca, now = given.fca.to_core(), context.service.clock()
    if options.as_of:
        given = given._replace(clock=timing.clock_for(fca, options.as_of, now, context.settings))
    drawn = draw(given, options, options.seed or compute.new_seed(), None, context.settings)
    if not options.as_of and not record.row.issued_allocation:
        views.warn(drawn.reply, timing.of_ignoring_the_clock(fca, now, context.settings))

    def work(connection: sa.Connection) -> Allocation:
        return save(context, Record(connection, fca_id, lock=True, brief=True), drawn.inputs, drawn.reply)

    return context.once(Allocation, work)


def page(context: Context, fca_id: str, after: int, limit: int) -> Listing[AllocationSummary]:
    """Only managers see trials."""
    with context.database.read() as connection:
        Record(connection, fca_id, brief=True)
        rows = fcas.allocation_page(connection, fca_id, after, limit + 1, trials=context.caller.is_manager)
    return listing(rows, limit, lambda row: context.caller.redact(AllocationSummary.model_validate_json(row.summary)))


def _find(record: Record, allocation_id: str, *parts: Literal["result", "inputs"]) -> fcas.Row:
    wanted = record.row.issued_allocation if allocation_id == LATEST else allocation_id
    if is_id(allocation_id) and (row := fcas.get_allocation(record.connection, record.id, wanted, *parts)):
        return row
    raise not_found("This FCA has no such allocation.")


def load(context: Context, fca_id: str, allocation_id: str) -> tuple[AllocationInputs, Allocation]:
    """The allocation as the caller may see it, and its inputs, which are not redacted."""
    with context.database.read() as connection:
        row = _find(Record(connection, fca_id, brief=True), allocation_id, "result", "inputs")
    if not row.official:
        context.caller.require_manager("A trial allocation, which would show rivals' preferences before the draw,")
    result = context.caller.redact(Allocation.model_validate_json(row.result))
    return AllocationInputs.model_validate_json(row.inputs), result


def explain(context: Context, fca_id: str, allocation_id: str, carrier: str) -> Explanation:
    context.caller.require_carriers([carrier])
    inputs, result = load(context, fca_id, allocation_id)
    if not views.keep_carrier(result, carrier):
        raise not_found(f"{carrier} has no flight in this allocation.")
    return views.explanations(
        core.prepare(inputs.fca.to_core(), all_to_core(inputs.preferences), inputs.clock), result
    )[0]


def audit(context: Context, fca_id: str, allocation_id: str) -> AllocationAudit:
    context.caller.require_manager("An audit file, which holds every carrier's preferences,")
    inputs, result = load(context, fca_id, allocation_id)
    return AllocationAudit(**dict(inputs), allocation=result)


def draw_record(context: Context, fca_id: str, allocation_id: str) -> DrawRecord:
    inputs, result = load(context, fca_id, allocation_id)
    quotas = {row.carrier: row.quota for row in result.carriers if row.quota is not None}
    if len(quotas) < len(result.carriers):
        raise ConflictError(f"{result.allocator} draws no quotas, so it has no public record to check.")
    problem = core.ALLOCATORS[result.allocator].reading(core.prepare(inputs.fca.to_core(), None, inputs.clock))
    return DrawRecord(
        seed=inputs.seed,
        draw_commitment=inputs.draw_commitment,
        fca=inputs.fca,
        as_of=inputs.as_of,
        freeze_margin_minutes=inputs.freeze_margin_minutes,
        allocator=result.allocator,
        quotas=quotas,
        turns=None if result.allocator == "fair-optimal" else public_draw(problem, inputs.seed)[1],
    )
