"""Replays an audit file offline, and says what differs.

1. Check the seed against its commitment, and against the beacon if the draw was sealed.
2. Check the inputs against their digests.
3. Run the draw again and compare the results, or check a live event against its promises.
4. In an export, follow the chain of events too.
"""

from collections.abc import Iterator
from typing import NamedTuple

from fairslot.core.drawing.beacon import sealed_seed
from fairslot.core.drawing.lottery import commitment
from fairslot.schemas import (
    AllocationAudit,
    Archive,
    DrawRecord,
    Event,
    Interventions,
    Preferences,
    ProgramArchive,
    ProgramAudit,
    ProgramPreferences,
    ProgramRevisionAudit,
    RevisionAudit,
)
from fairslot.schemas.audit import ExchangeAudit
from fairslot.settings import Settings

from ..kinds.program import PROGRAM
from ..views import notices
from . import digests, replay
from .chain import Chain, Link, fingerprint
from .files import AnyAllocation, AnyReceipt, AnyRevision, Audit, ExportFile, File


class Published(NamedTuple):
    """What the checker saw published or sent, if it kept it."""

    commitment: str | None = None
    digest: str | None = None
    round: int | None = None
    sent: Preferences | ProgramPreferences | None = None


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
    if isinstance(file, ExportFile):
        return list(_of_export(file, settings, published))

    return [
        *_of_seed(file, settings, published),
        *_of_digests(file, published.digest),
        *replay.differences(file, settings),
    ]


def count_replayed(file: ExportFile) -> int:
    """How many of an export's revisions are replayed. The others are checked."""
    return sum(map(replay.is_replayed, file.rows("revisions", _models(file)[1])))


def remarks(file: File) -> Iterator[str]:
    """Notes on a file that replays: what a manager did by hand, and what the check does not prove."""
    if isinstance(file, AnyReceipt | ExchangeAudit):
        return
    if isinstance(file, ExportFile):
        yield from _remarks_on_an_export(file)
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
    if digests.receipt_digest(receipt.salt, receipt.carrier, receipt.preferences, receipt.format) != receipt.digest:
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


def _models(file: ExportFile) -> tuple[type[AnyAllocation], type[AnyRevision]]:
    return (AllocationAudit, RevisionAudit) if isinstance(file.head, Archive) else (ProgramAudit, ProgramRevisionAudit)


def _remarks_on_an_export(file: ExportFile) -> Iterator[str]:
    allocation, revision = _models(file)
    for audit in file.rows("allocations", allocation):
        yield from remarks(audit) if audit.allocation.official else ()
    last = Interventions()
    for revised in file.rows("revisions", revision):
        last = revised.interventions or last
    placements = {
        *last.placements,
        *(event.sequence for event in file.rows("events", Event) if event.type == "placement"),
    }
    yield from notices.of_interventions(last.model_copy(update={"placements": sorted(placements)}))


def _of_export(file: ExportFile, settings: Settings, published: Published) -> Iterator[str]:
    """Check each part of an export as it is read.

    Anyone can compute an export's digest again, so its parts must also agree with each other.
    """
    head, digest, (allocation, revision) = file.head, digests.ExportDigest(file.head), _models(file)
    issued, official = (
        (head.fca if isinstance(head, Archive) else head.program).issued_allocation,
        list[AnyAllocation](),
    )
    if published != Published() and not issued:
        yield "This export has no official draw to compare with what was published."
    for audit in digest.through("allocations", file.rows("allocations", allocation)):
        official += [audit] if audit.allocation.official else []
        found = differences(audit, settings, published if audit.allocation.official else None)
        yield from (f"Allocation {audit.allocation.id}: {difference}" for difference in found)
    if [audit.allocation.id for audit in official] != ([issued] if issued else []):
        yield "The official allocation is missing."

    chain = Chain(official[0] if official else None)
    yield from chain.follow(digest.through("events", file.rows("events", Event)))
    fca = head.fca if isinstance(head, Archive) else None
    beyond = {flight.id for flight in fca.flights if flight.entry_time >= fca.end} if fca else set()
    if not chain.ends_in(head.schedule, beyond):
        yield "The events do not give the schedule."

    models: dict[str, type[ExchangeAudit | AnyRevision]] = {"exchange": ExchangeAudit, "revision": revision}
    for kind, model in models.items():
        audited = []
        for number, step in enumerate(digest.through(f"{kind}s", file.rows(f"{kind}s", model)), 1):
            audited.append(Link(step.inputs_digest, fingerprint(step.before), fingerprint(step.after)))
            yield from (f"{kind.title()} {number}: {difference}" for difference in differences(step, settings))
        if [link.inputs_digest for link in audited] != [link.inputs_digest for link in chain.links[kind]]:
            yield f"The {kind}s are not those of the events."
        elif not _is_a_member(head) and audited != chain.links[kind]:
            yield f"The events do not give the schedules of the {kind}s."
        elif [link.before for link in audited] != [link.before for link in chain.links[kind]]:
            yield f"The events do not give the schedules that the {kind}s began with."
    if digest.finish() != head.digest:
        yield "The export does not match its digest."


def _is_a_member(head: Archive | ProgramArchive) -> bool:
    """A member's event also has what followed in its network, which its audit file has not."""
    return isinstance(head, Archive) and bool(head.fca.network)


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
