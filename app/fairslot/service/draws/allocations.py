"""Trials and the official allocation: how they are drawn, stored and read back.

Each keeps the inputs that it was made from, and never changes. So it can be explained and replayed however the FCA
changes afterwards.
"""

import secrets
from datetime import timedelta
from typing import Generic, NamedTuple

import sqlalchemy as sa
from pydantic_core import from_json, to_json

from fairslot import core, schemas
from fairslot.core.errors import ConflictError
from fairslot.core.model import code
from fairslot.core.shares.quotas import public_draw
from fairslot.schemas import (
    Allocation,
    DrawRecord,
    Explanation,
    Interventions,
)
from fairslot.schemas.audit import FORMAT, AllocationInputs, DrawInputs
from fairslot.schemas.base import built, parsed, with_fields
from fairslot.schemas.preferences import all_to_core
from fairslot.store import allocations

from ..kinds.fca import FcaKind
from ..kinds.kind import Drawn, Draws, Inputs, Kind, Options, Result, Subject, Wishes
from ..networks import membership
from ..records.records import Record
from ..request import timing
from ..request.context import Context, Listing, is_id, listing
from ..request.errors import not_found
from ..stateless import compute
from ..verification import digests
from ..views import allocation_views, carriers
from ..views.labels import label, labels_of

LATEST = "latest"
"""Stands for the id of the official allocation, or else of the newest trial."""


_TRIAL = "A trial allocation, which would show rivals' preferences before the draw,"


class Given(NamedTuple, Generic[Subject, Wishes]):
    """What a draw is made from, apart from its options and seed."""

    subject: Subject
    preferences: dict[str, Wishes]
    receipt_salts: dict[str, str]
    clock: core.Clock | None = None


def current_inputs(record: Record[Draws[Subject, Wishes, Inputs, Result]]) -> Given[Subject, Wishes]:
    """What a draw would be made from: after issue, what the official one was."""
    if record.row.issued_allocation:
        inputs = official_inputs(record)
        return Given(*record.kind.drawn_from(inputs), inputs.receipt_salts, inputs.clock)

    listed = {code(flight.carrier) for flight in record.subject.flights}
    stored = {c: with_fields(wishes, warnings=[]) for c, wishes in record.preferences.items() if c in listed}
    return Given(record.subject, stored, {c: version for c, version in record.versions.items() if c in listed})


def official_inputs(record: Record[Draws[Subject, Wishes, Inputs, Result]]) -> Inputs:
    """The inputs that were stored with the official draw."""
    return parsed(record.kind.inputs, _find(record, LATEST).inputs)


def digested(
    kind: Draws[Subject, Wishes, Inputs, Result],
    given: Given[Subject, Wishes],
    request: Options,
    *,
    salt: str = "",
    chain: str | None = None,
    round_: int | None = None,
    format_: str | None = FORMAT,
) -> Inputs:
    """All that is needed to replay a draw, but for its seed. A clock that changes nothing is left out."""
    clock = given.clock if kind.heeds(given.subject, given.clock) else None
    inputs = built(
        kind.inputs,
        format=format_,
        seed="unknown",
        draw_commitment=None,
        preferences=given.preferences,
        receipt_salts=given.receipt_salts,
        as_of=clock.now if clock else None,
        freeze_margin_minutes=clock.margin / timedelta(minutes=1) if clock else None,
        options=kind.options(given.subject, given.preferences, request),
        beacon_chain=chain,
        beacon_round=round_,
        salt=salt or secrets.token_hex(16),
        **{kind.name: given.subject},
    )
    inputs.digests = digests.digests_of(inputs)
    return inputs


def draw(context: Context[Draws[Subject, Wishes, Inputs, Result]], inputs: Inputs, seed: str) -> Drawn[Result]:
    """Run the allocator on these inputs, with this seed."""
    inputs.seed = seed
    drawn = context.kind.draw(inputs, context.settings, context.service.study_places)
    label(drawn.reply, labels_of(context.kind.drawn_from(inputs)[0]))
    return drawn


def save(context: Context, record: Record[Kind], inputs: DrawInputs, result: Result) -> Result:
    """Store an allocation with its inputs. An allocation whose seed was committed to is the official one."""
    result.id, result.created_at = secrets.token_hex(8), context.service.clock()
    result.official, result.inputs_digest = inputs.draw_commitment is not None, digests.overall(inputs)
    row = allocations.AllocationRow(
        id=result.id,
        fca_id=record.id,
        created_at=result.created_at.isoformat(),
        official=result.official,
        summary=result.model_dump_json(include=set(record.kind.documents.allocation_summary.model_fields)),
        result=result.model_dump_json(),
        inputs=inputs.model_dump_json(),
    )
    allocations.add(record.connection, row)
    return result


def run_trial(
    context: Context[Draws[Subject, Wishes, Inputs, Result]],
    fca_id: str,
    options: schemas.Options | schemas.ProgramTrial,
) -> Result:
    """Draw an allocation that binds nobody, and store it.

    The allocator runs between two transactions, so a slow one holds up no writer.
    """
    context.caller.require_manager()
    with context.database.read() as connection:
        if earlier := context.replayed(connection, context.kind.allocation):
            return earlier
        record = Record(context, connection, fca_id)
        context.require_current(record.row.version)
        given = current_inputs(record)

    kind, now = context.kind, context.service.clock()
    clock = timing.clock_for(given.subject, options.as_of or "now", now, context.settings)
    inputs = digested(kind, given._replace(clock=clock) if options.as_of else given, options)
    reply = draw(context, inputs, options.seed or compute.new_seed()).reply
    allocation_views.warn(reply, membership.of_trial(record.row))
    if not options.as_of and not record.row.issued_allocation:
        allocation_views.warn(reply, timing.of_ignoring_the_clock(kind.count_frozen(given.subject, clock)))

    def work(connection: sa.Connection) -> Result:
        return save(context, Record(context, connection, fca_id, lock=True, brief=True), inputs, reply)

    return context.once(kind.allocation, work)


def page(
    context: Context[Kind], fca_id: str, after: int, limit: int
) -> Listing[schemas.AllocationSummary | schemas.ProgramAllocationSummary]:
    """One page of an FCA's allocations. Only managers see trials."""
    with context.database.read() as connection:
        Record(context, connection, fca_id, brief=True)
        rows = allocations.page(connection, fca_id, after, limit + 1, trials=context.caller.is_manager)
    model = context.kind.documents.allocation_summary
    return listing(rows, limit, lambda row: context.caller.redact(model.model_validate_json(row.summary)))


def _find(record: Record[Kind], allocation_id: str) -> allocations.AllocationRow:
    wanted = record.row.issued_allocation if allocation_id == LATEST else allocation_id
    if is_id(allocation_id) and (row := allocations.get(record.connection, record.id, wanted)):
        return row
    raise not_found(f"This {record.kind.noun} has no such allocation.")


def stored(context: Context[Kind], fca_id: str, allocation_id: str) -> tuple[str, str, Interventions | None]:
    """The inputs and the whole result, as JSON."""
    with context.database.read() as connection:
        record = Record(context, connection, fca_id, brief=True)
        # Whether there is a trial is a manager's business too.
        if allocation_id == LATEST and not record.row.issued_allocation:
            context.caller.require_manager(_TRIAL)
        row = _find(record, allocation_id)

    if not row.official:
        context.caller.require_manager(_TRIAL)
    interventions = record.interventions if row.official and record.interventions != Interventions() else None
    return row.inputs, row.result, interventions


def load(
    context: Context[Draws[Subject, Wishes, Inputs, Result]], fca_id: str, allocation_id: str
) -> tuple[Subject, Result]:
    """The FCA or program that an allocation was made from, and the allocation, as the caller may see them."""
    inputs, result, _ = stored(context, fca_id, allocation_id)
    subject, allocation = context.kind.read_allocation(inputs, result)
    return context.caller.redact(subject), context.caller.redact(allocation)


def explain(context: Context[FcaKind], fca_id: str, allocation_id: str, carrier: str) -> Explanation:
    """Why a carrier got what it got, with a sentence for each of its flights."""
    if (explanation := of_carrier(context, fca_id, allocation_id, carrier)[1]) is None:
        raise not_found(f"{carrier} has no flight in this allocation.")
    return explanation


def of_carrier(
    context: Context[FcaKind], fca_id: str, allocation_id: str, carrier: str
) -> tuple[Allocation, Explanation | None]:
    """A carrier's rows of an allocation, and why it got them if it has any."""
    context.caller.require_carriers([carrier])
    document, drawn, _ = stored(context, fca_id, allocation_id)
    result = context.caller.redact(Allocation.model_validate_json(drawn))
    has_flights = code(carrier) in {row.carrier for row in result.carriers}
    carriers.keep(result, carrier if has_flights else "")
    if not has_flights:
        return result, None

    inputs = AllocationInputs.model_validate_json(document)
    own = {name: wishes for name, wishes in inputs.preferences.items() if code(name) == code(carrier)}
    problem = core.prepare(inputs.fca.to_core(), all_to_core(own), inputs.clock)
    return result, allocation_views.explanations(problem, result)[0]


def audit(context: Context[Kind], fca_id: str, allocation_id: str) -> DrawInputs:
    """An allocation with all its inputs, for `fairslot verify`."""
    context.caller.require_manager("An audit file, which holds every carrier's preferences,")
    return audit_file(context.kind, *stored(context, fca_id, allocation_id))


def audit_file(kind: Kind, inputs: str, result: str, interventions: Interventions | None = None) -> DrawInputs:
    """Put an audit file together from a stored allocation's JSON."""
    fields = {**from_json(inputs), "interventions": interventions, "allocation": from_json(result)}
    return kind.documents.audit.model_validate_json(to_json(fields))


def draw_record(context: Context[FcaKind], fca_id: str, allocation_id: str) -> DrawRecord:
    """The public part of a draw: its quotas and turns, and the data that they follow from."""
    document, drawn, interventions = stored(context, fca_id, allocation_id)
    inputs, result = AllocationInputs.model_validate_json(document), Allocation.model_validate_json(drawn)
    quotas = {row.carrier: row.quota for row in result.carriers if row.quota is not None}
    if len(quotas) < len(result.carriers):
        raise ConflictError(f"{result.allocator} draws no quotas, so it has no public record to check.")
    problem = core.ALLOCATORS[result.allocator].reading(core.prepare(inputs.fca.to_core(), None, inputs.clock))
    return DrawRecord(
        format=inputs.format,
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
