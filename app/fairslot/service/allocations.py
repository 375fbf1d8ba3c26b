"""Stored allocations. Each keeps the inputs that it was made from, and never changes."""

import secrets
from datetime import timedelta
from typing import Literal, NamedTuple

import sqlalchemy as sa
from pydantic import BaseModel

from fairslot import core
from fairslot.core.errors import ConflictError
from fairslot.core.model import code
from fairslot.core.shares.quotas import public_draw
from fairslot.schemas import (
    Allocation,
    AllocationAudit,
    AllocationSummary,
    DrawRecord,
    Explanation,
    Fca,
    Interventions,
    Options,
    Preferences,
)
from fairslot.schemas.audit import AllocationInputs
from fairslot.schemas.options import DrawOptions
from fairslot.schemas.preferences import all_to_core
from fairslot.settings import Settings
from fairslot.store import fcas

from . import compute
from .common import timing
from .common.context import Context, Listing, is_id, listing
from .common.errors import not_found
from .common.records import Record
from .verification import digests
from .views import allocation_views, delay_warnings, notices

LATEST = "latest"
"""Stands for the id of the official allocation, or else of the newest trial."""


_TRIAL = "A trial allocation, which would show rivals' preferences before the draw,"


class Inputs(NamedTuple):
    """What a draw is made from, apart from its options and seed."""

    fca: Fca
    preferences: dict[str, Preferences]
    receipt_salts: dict[str, str]
    clock: core.Clock | None = None


def current_inputs(record: Record) -> Inputs:
    """What a draw would be made from: after issue, what the official one was."""
    if record.row.issued_allocation:
        inputs = official_inputs(record)
        return Inputs(inputs.fca, inputs.preferences, inputs.receipt_salts, inputs.clock)

    carriers = {code(flight.carrier) for flight in record.fca.flights}
    stored = {
        c: wishes.model_copy(update={"warnings": []}) for c, wishes in record.preferences.items() if c in carriers
    }
    return Inputs(record.fca, stored, {c: version for c, version in record.versions.items() if c in carriers})


def official_inputs(record: Record) -> AllocationInputs:
    return AllocationInputs.model_validate_json(_find(record, LATEST, "inputs").inputs)


def digested(
    given: Inputs, options: DrawOptions, *, salt: str = "", chain: str | None = None, round_: int | None = None
) -> AllocationInputs:
    """All that is needed to replay a draw, but for its seed. A clock that freezes no flight is left out."""
    clock = given.clock if timing.count_frozen(given.fca.to_core(), given.clock) else None
    options = options.for_fca(given.fca)
    inputs = AllocationInputs(
        seed="unknown",
        draw_commitment=None,
        fca=given.fca,
        preferences=given.preferences,
        receipt_salts=given.receipt_salts,
        as_of=clock.now if clock else None,
        freeze_margin_minutes=clock.margin / timedelta(minutes=1) if clock else None,
        options=DrawOptions(**{field: getattr(options, field) for field in DrawOptions.model_fields}),
        beacon_chain=chain,
        beacon_round=round_,
        salt=salt or secrets.token_hex(16),
    )
    inputs.digests = digests.digests_of(inputs)
    return inputs


class Drawn(NamedTuple):
    inputs: AllocationInputs
    problem: core.Problem
    allocation: core.Allocation
    reply: Allocation


def draw(inputs: AllocationInputs, seed: str, settings: Settings) -> Drawn:
    fca, inputs.seed = inputs.fca.to_core(), seed
    problem = compute.prepare(fca, inputs.preferences, settings, inputs.clock)
    allocation = compute.draw(problem, inputs.options, seed, settings)
    reply = allocation_views.allocation(fca, problem, allocation)
    allocation_views.warn(reply, delay_warnings.of_draw(fca, problem, reply))
    return Drawn(inputs, problem, allocation, reply)


def save(context: Context, record: Record, inputs: AllocationInputs, result: Allocation) -> Allocation:
    """An allocation whose seed was committed to is the official one."""
    result.id, result.created_at = secrets.token_hex(8), context.service.clock()
    result.official, result.inputs_digest = inputs.draw_commitment is not None, digests.overall(inputs)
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
    drawn = draw(digested(given, options), options.seed or compute.new_seed(), context.settings)
    if not options.as_of and not record.row.issued_allocation:
        allocation_views.warn(drawn.reply, timing.of_ignoring_the_clock(fca, now, context.settings))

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


class _Outline(BaseModel):
    """The part of an allocation's inputs that is public, and quick to read however long the rankings are."""

    fca: Fca
    options: DrawOptions


def _stored(context: Context, fca_id: str, allocation_id: str) -> tuple[str, Allocation, Interventions | None]:
    """The inputs as JSON, and the whole result."""
    with context.database.read() as connection:
        record = Record(connection, fca_id, brief=True)
        # Whether there is a trial is a manager's business too.
        if allocation_id == LATEST and not record.row.issued_allocation:
            context.caller.require_manager(_TRIAL)
        row = _find(record, allocation_id, "result", "inputs")

    if not row.official:
        context.caller.require_manager(_TRIAL)
    interventions = record.interventions if row.official and record.interventions != Interventions() else None
    return row.inputs, Allocation.model_validate_json(row.result), interventions


def load(context: Context, fca_id: str, allocation_id: str) -> tuple[Fca, Allocation]:
    """The allocation as the caller may see it, and the FCA that it was made from."""
    inputs, result, _ = _stored(context, fca_id, allocation_id)
    outline = _Outline.model_validate_json(inputs)
    if result.options is None:  # Release 1.0 kept them in the inputs alone.
        result.options = outline.options
        allocation_views.warn(result, notices.of_options(result.options))
    return outline.fca, context.caller.redact(result)


def explain(context: Context, fca_id: str, allocation_id: str, carrier: str) -> Explanation:
    context.caller.require_carriers([carrier])
    document, result, _ = _stored(context, fca_id, allocation_id)
    if not allocation_views.keep_carrier(context.caller.redact(result), carrier):
        raise not_found(f"{carrier} has no flight in this allocation.")

    inputs = AllocationInputs.model_validate_json(document)
    own = {name: wishes for name, wishes in inputs.preferences.items() if code(name) == code(carrier)}
    return allocation_views.explanations(core.prepare(inputs.fca.to_core(), all_to_core(own), inputs.clock), result)[0]


def audit(context: Context, fca_id: str, allocation_id: str) -> AllocationAudit:
    context.caller.require_manager("An audit file, which holds every carrier's preferences,")
    document, result, interventions = _stored(context, fca_id, allocation_id)
    inputs = AllocationInputs.model_validate_json(document)
    inputs.interventions = interventions
    return AllocationAudit(**dict(inputs), allocation=result)


def draw_record(context: Context, fca_id: str, allocation_id: str) -> DrawRecord:
    document, result, interventions = _stored(context, fca_id, allocation_id)
    inputs = AllocationInputs.model_validate_json(document)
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
        beacon_chain=inputs.beacon_chain,
        beacon_round=inputs.beacon_round,
        beacon=inputs.beacon,
        interventions=interventions,
        allocator=result.allocator,
        quotas=quotas,
        turns=None if result.allocator == "fair-optimal" else public_draw(problem, inputs.seed)[1],
    )
