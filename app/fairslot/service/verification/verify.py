"""Replays an audit file offline, and says what differs.

1. Check the seed against its commitment, and against the beacon if the draw was sealed.
2. Check the inputs against their digests.
3. Run the draw or the revision again, and compare the results. An exchange is checked against its promises instead.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Annotated, Any, NamedTuple

from pydantic import BaseModel, Field, TypeAdapter, ValidationError

from fairslot import core, legacy
from fairslot.core import exchange, live
from fairslot.core.drawing.beacon import sealed_seed
from fairslot.core.drawing.lottery import Lottery, commitment
from fairslot.core.engine import follow_exchange
from fairslot.core.errors import ConflictError, Fault, InvalidInputError
from fairslot.core.programs import live as live_programs
from fairslot.core.shares.quotas import public_draw
from fairslot.schemas import (
    AllocationAudit,
    Archive,
    DrawRecord,
    Interventions,
    Preferences,
    ProgramArchive,
    ProgramAudit,
    ProgramPreferences,
    ProgramReceipt,
    ProgramRevisionAudit,
    Receipt,
    RevisionAudit,
)
from fairslot.schemas.audit import ExchangeAudit, ScheduleState
from fairslot.schemas.faults import from_pydantic
from fairslot.schemas.fca import Stored
from fairslot.schemas.preferences import all_to_core
from fairslot.schemas.program_audit import ProgramState
from fairslot.settings import Settings

from .. import compute
from ..kinds.program import PROGRAM
from ..views import allocation_views, notices
from . import digests

AnyAllocation = AllocationAudit | ProgramAudit
AnyRevision = RevisionAudit | ProgramRevisionAudit
Audit = AnyAllocation | AnyRevision | DrawRecord
AnyReceipt = Receipt | ProgramReceipt
AnyArchive = Archive | ProgramArchive
File = Audit | ExchangeAudit | AnyReceipt | AnyArchive
_NOT_REPLAYED = {"id", "official", "created_at", "inputs_digest", "warnings", "beacon", "submissions"}


class Published(NamedTuple):
    """What the checker saw published or sent, if it kept it."""

    commitment: str | None = None
    digest: str | None = None
    round: int | None = None
    sent: Preferences | ProgramPreferences | None = None


def parse(data: bytes) -> File:
    """Read any file that can be verified. Its `kind` says which it is."""
    try:
        return TypeAdapter[File](Annotated[File, Field(discriminator="kind")]).validate_json(data)
    except ValidationError as error:
        if error.errors()[0]["type"].startswith("union_tag"):
            detail = (
                "This is not an audit file, the record of a draw, a receipt or an export. Download one from …/audit "
                "or …/draw."
            )
            raise InvalidInputError([Fault((), detail)]) from None
        raise InvalidInputError(from_pydantic(item, skip=1) for item in error.errors()) from None


def published_digest(file: File) -> str | None:
    """The digest of its inputs that the service published, as the file records it."""
    if isinstance(file, AnyAllocation):
        return file.allocation.inputs_digest
    if isinstance(file, AnyReceipt):
        return file.inclusion.inputs_digest if file.inclusion else None
    return file.inputs_digest if isinstance(file, AnyRevision | ExchangeAudit) else None


def differences(file: File, settings: Settings, published: Published | None = None) -> list[str]:
    """Everything in a file that fails its check. None means that it is verified."""
    published = published or Published()
    if isinstance(file, AnyReceipt):
        return list(_of_receipt(file, published))
    if published.sent:
        return ["Only a receipt can be compared with the preferences that were sent."]
    if isinstance(file, AnyArchive):
        return list(_of_archive(file, settings, published))

    found = [*_of_seed(file, settings, published), *_of_digests(file, published.digest)]
    try:
        if isinstance(file, ExchangeAudit):
            return [*found, *_of_exchange(file)]
        recorded, replayed = _replay(file, settings)
    except (ValueError, LookupError, ConflictError) as error:  # An altered file can be inconsistent in any way.
        return [*found, f"The inputs cannot be replayed: {error}"]
    return [*found, *_compare("", recorded, replayed)]


def _of_exchange(audit: ExchangeAudit) -> Iterator[str]:
    fca, preferences = audit.fca.to_core(), all_to_core(audit.preferences)
    before, after = (state.to_core(fca, preferences) for state in (audit.before, audit.after))
    return (breach.detail for breach in exchange.breaches(before, after, exchange.terms_for(before, audit.as_of)))


def remarks(file: File) -> Iterator[str]:
    """Notes on a file that replays: what a manager did by hand, and what the check does not prove."""
    if isinstance(file, AnyReceipt | ExchangeAudit):
        return
    if isinstance(file, AnyArchive):
        yield from (remark for audit in file.allocations if audit.allocation.official for remark in remarks(audit))
        placements = [event.sequence for event in file.events if event.reason]
        last = next((audit.interventions for audit in reversed(file.revisions) if audit.interventions), Interventions())
        yield from notices.of_interventions(last.model_copy(update={"placements": placements}))
        return

    if isinstance(file, ProgramAudit | ProgramRevisionAudit):
        yield from PROGRAM.of_exemptions(file.program)
    else:
        yield from notices.of_exemptions(file.fca.to_core())
    if isinstance(file, DrawRecord) and file.turns is None:
        yield "This record has no turns, so its quotas alone were checked. The record of a draft has both."
    if isinstance(file, AllocationAudit):
        yield from notices.of_options(file.options)
    if isinstance(file, AnyAllocation):
        yield from notices.of_managers_as_authors(file.allocation.submissions or ())
    if not isinstance(file, AnyRevision) and file.draw_commitment and not file.beacon:
        yield "This draw was not sealed, so whoever could read the database could know its seed early."
    yield from notices.of_interventions(file.interventions)


def _of_receipt(receipt: AnyReceipt, published: Published) -> Iterator[str]:
    proof = receipt.inclusion
    if digests.receipt_digest(receipt.salt, receipt.carrier, receipt.preferences) != receipt.digest:
        yield "The preferences do not match the receipt's digest."
    if published.sent and published.sent.to_core() != receipt.preferences.to_core():
        yield "These are not the preferences that were sent."
    if published.commitment or published.round:
        yield "A receipt has no seed. Check the commitment and the round against the record of the draw."

    if proof and (
        receipt.digest not in proof.receipts
        or digests.joined(proof.receipts, proof.other_inputs) != proof.inputs_digest
    ):
        yield "The receipt is not among the inputs of the draw."
    if published.digest and published.digest.lower() != published_digest(receipt):
        yield (
            "The digest of the inputs is not the one given."
            if proof
            else "This receipt is from before the draw. Download it again."
        )


def _of_archive(archive: AnyArchive, settings: Settings, published: Published) -> Iterator[str]:
    if digests.of_archive(archive) != archive.digest:
        yield "The export does not match its digest."
    yield from _missing_from(archive)
    if published != Published() and not _stored(archive).issued_allocation:
        yield "This export has no official draw to compare with what was published."

    for audit in archive.allocations:
        found = differences(audit, settings, published if audit.allocation.official else None)
        yield from (f"Allocation {audit.allocation.id}: {difference}" for difference in found)
    revisions: Sequence[AnyRevision] = archive.revisions
    for number, revision in enumerate(revisions, 1):
        yield from (f"Revision {number}: {difference}" for difference in differences(revision, settings))
    for number, traded in enumerate(_exchanges(archive), 1):
        yield from (f"Exchange {number}: {difference}" for difference in differences(traded, settings))


def _missing_from(archive: AnyArchive) -> Iterator[str]:
    """Check that an export is whole.

    Anyone can compute an export's digest again, so its parts must also agree with each other.
    """
    official = [audit.allocation.id for audit in archive.allocations if audit.allocation.official]
    if official != list(filter(None, [_stored(archive).issued_allocation])):
        yield "The official allocation is missing."
    if [event.sequence for event in archive.events] != list(range(1, len(archive.events) + 1)):
        yield "Events are missing."

    for kind, audits in (("revision", archive.revisions), ("exchange", _exchanges(archive))):
        announced = [event.inputs_digest for event in archive.events if event.type == kind]
        if announced != [audit.inputs_digest for audit in audits]:
            yield f"The {kind}s are not those of the events."

    if not _events_give_the_schedule(archive):
        yield "The events do not give the schedule."


def _events_give_the_schedule(archive: AnyArchive) -> bool:
    last = {change.flight: change for event in archive.events for change in event.changes}.values()
    if isinstance(archive, ProgramArchive):
        seats = archive.schedule.seats.items() if archive.schedule else ()
        routes = {flight: (route, seconds / 60) for flight, (route, seconds, _) in seats}
        return routes == {c.flight: (c.after_route, c.after_delay_minutes) for c in last if c.after_route}
    held = {flight: slot for flight, (slot, _) in archive.schedule.assignments.items()} if archive.schedule else {}
    return held == {change.flight: change.after for change in last if change.after}


def _stored(archive: AnyArchive) -> Stored:
    return archive.program if isinstance(archive, ProgramArchive) else archive.fca


def _exchanges(archive: AnyArchive) -> list[ExchangeAudit]:
    return archive.exchanges if isinstance(archive, Archive) else []


def _of_seed(audit: Audit | ExchangeAudit, settings: Settings, published: Published) -> Iterator[str]:
    if isinstance(audit, ExchangeAudit):
        if published.commitment or published.round:
            yield "An exchange has no seed, so no commitment or round can be checked."
        return

    beacon = None if isinstance(audit, AnyRevision) else audit.beacon
    for source, expected in (("in the file", audit.draw_commitment), ("given", published.commitment)):
        if expected is not None and expected.lower() != commitment(beacon.secret if beacon else audit.seed):
            yield f"The seed does not match the commitment {source}."
    if isinstance(audit, AnyAllocation) and audit.allocation.official != (audit.draw_commitment is not None):
        yield "An official allocation has a commitment and a trial has none; this file mixes them."
    if isinstance(audit, AnyRevision) and audit.draw_commitment is None:
        yield "Every revision has a commitment, and this file has none."

    chain, round_ = (None, None) if isinstance(audit, AnyRevision) else (audit.beacon_chain, audit.beacon_round)
    if published.round is not None and published.round != round_:
        yield "The draw was not sealed on the round given."
    if not (beacon or chain or round_):
        return
    if not (beacon and round_):
        yield "A sealed draw has a round and its signature; this file lacks one."
    elif chain != settings.beacon.hash:
        yield f"The draw was sealed on the chain {chain}, which is not the one in FAIRSLOT_BEACON_CHAIN_HASH."
    elif not settings.beacon.signed(round_, beacon.signature):
        yield f"The beacon's signature is not that of round {round_}."
    elif audit.seed != sealed_seed(beacon.secret, beacon.signature):
        yield "The seed does not follow from the secret and the beacon's round."


def _of_digests(audit: Audit | ExchangeAudit, digest: str | None) -> Iterator[str]:
    if isinstance(audit, DrawRecord):
        if digest is not None:
            yield "The record of a draw has no preferences, so no digest can be checked. Leave out --digest."
        return

    if digest is not None and digest.lower() != published_digest(audit):
        yield "The digest of the inputs is not the one given."
    altered = sorted({name for name, _ in digests.digests_of(audit).items() ^ audit.digests.items()})
    yield from (f"The input {name} does not match its digest." for name in altered)
    if digests.overall(audit) != published_digest(audit):
        yield "The digests of the inputs do not match inputs_digest."


def _replay(audit: Audit, settings: Settings) -> tuple[dict[str, Any], dict[str, Any]]:
    """What the file records, and what its inputs give."""
    if isinstance(audit, ProgramAudit):
        return _replayed_parts(audit.allocation), _replayed_parts(PROGRAM.draw(audit, settings, None).reply)
    if isinstance(audit, ProgramRevisionAudit):
        return audit.after.model_dump(mode="json"), _revise_program(audit).model_dump(mode="json")

    fca = audit.fca.to_core()
    if isinstance(audit, DrawRecord):
        problem = core.ALLOCATORS[audit.allocator].reading(compute.prepare(fca, {}, settings, audit.clock))
        quotas, turns = public_draw(problem, audit.seed)
        replayed = {"quotas": quotas, "turns": None if audit.turns is None else turns}
        return audit.model_dump(include=set(replayed)), replayed

    if isinstance(audit, RevisionAudit):
        after = legacy.replay(audit) if audit.rule == 1 else _revise(audit)
        return audit.after.model_dump(mode="json"), after.model_dump(mode="json")

    problem = compute.prepare(fca, audit.preferences, settings, audit.clock)
    result = allocation_views.allocation(fca, problem, _allocate(problem, audit))
    if audit.allocation.options is None:
        legacy.as_first_published(result)
    if audit.allocation.summary.longest_delay_minutes is None:
        legacy.without_delay_figures(result)
    return _replayed_parts(audit.allocation), _replayed_parts(result)


def _replayed_parts(allocation: BaseModel) -> dict[str, Any]:
    return allocation.model_dump(mode="json", exclude=_NOT_REPLAYED)


def _allocate(problem: core.Problem, audit: AllocationAudit) -> core.Allocation:
    """Replay the allocator. An exchange after it is taken from the file, and checked."""
    options = audit.options.to_core()
    if not options.exchange:
        return core.allocate(problem, audit.seed, options)
    slots = {seat.flight: seat.slot for seat in audit.allocation.assignments}
    allocation, breaches = follow_exchange(problem, audit.seed, options, slots)
    if breaches:
        raise ConflictError(" ".join(breach.detail for breach in breaches[:10]))
    return allocation


def _revise(audit: RevisionAudit) -> ScheduleState:
    before = audit.before.to_core(audit.fca.to_core(), all_to_core(audit.preferences))
    before = replace(before, rule=audit.rule)
    return ScheduleState.from_core(live.revise(before, audit.revision.to_core(), audit.as_of, Lottery(audit.seed)))


def _revise_program(audit: ProgramRevisionAudit) -> ProgramState:
    before = audit.before.to_core(audit.program.to_core(), all_to_core(audit.preferences))
    after = live_programs.revise(before, audit.revision.to_core(), audit.as_of, Lottery(audit.seed))
    return ProgramState.from_core(after)


def _compare(path: str, recorded: object, replayed: object) -> Iterator[str]:
    if recorded == replayed:
        return
    ours, theirs = _entries(recorded), _entries(replayed)
    if ours is None or theirs is None or ours == theirs:
        yield f"{path}: the file has {_brief(recorded)}, but the replay gives {_brief(replayed)}."
        return
    for key in {**ours, **theirs}:
        yield from _compare(f"{path}/{key}", ours.get(key), theirs.get(key))


def _entries(value: object) -> Mapping[object, object] | None:
    """A list or an object as a mapping, for comparison.

    Rows are matched by what they are about, so that one missing row does not shift the rest.
    """
    if not isinstance(value, list):
        return value if isinstance(value, dict) else None
    keys = [row.get("flight") or row.get("carrier") or row.get("slot") for row in value if isinstance(row, dict)]
    return dict(zip(keys, value, strict=True)) if len(set(keys)) == len(value) else dict(enumerate(value))


def _brief(value: object) -> str:
    return "nothing" if value is None else text if len(text := str(value)) < 100 else f"{text[:100]}…"
