"""Replays an audit file offline, and says what differs."""

from collections.abc import Iterator, Mapping
from typing import Annotated, Any

from pydantic import Field, TypeAdapter, ValidationError

from .. import core, legacy
from ..core import live
from ..core.errors import ConflictError, Fault, InvalidInputError
from ..core.lottery import Lottery, commitment
from ..core.quotas import public_draw
from ..schemas import AllocationAudit, DrawRecord, RevisionAudit
from ..schemas.audit import ScheduleState
from ..schemas.faults import from_pydantic
from ..schemas.preferences import all_to_core
from ..settings import Settings
from . import compute, seals, views

Audit = AllocationAudit | RevisionAudit | DrawRecord

_NOT_REPLAYED = {"id", "official", "created_at", "inputs_digest", "warnings"}


def parse(data: bytes) -> Audit:
    try:
        return TypeAdapter[Audit](Annotated[Audit, Field(discriminator="kind")]).validate_json(data)
    except ValidationError as error:
        if error.errors()[0]["type"].startswith("union_tag"):
            detail = "This is not an audit file or the record of a draw. Download one from …/audit or …/draw."
            raise InvalidInputError([Fault((), detail)]) from None
        raise InvalidInputError(from_pydantic(item, skip=1) for item in error.errors()) from None


def published_digest(audit: Audit) -> str | None:
    if isinstance(audit, AllocationAudit):
        return audit.allocation.inputs_digest
    return audit.inputs_digest if isinstance(audit, RevisionAudit) else None


def differences(audit: Audit, settings: Settings, draw_commitment: str | None, digest: str | None) -> list[str]:
    """`draw_commitment` and `digest` are the values that the checker saw published, if it kept them."""
    found = []
    for source, expected in (("in the file", audit.draw_commitment), ("given", draw_commitment)):
        if expected is not None and expected.lower() != commitment(audit.seed):
            found.append(f"The seed does not match the commitment {source}.")
    if isinstance(audit, AllocationAudit) and audit.allocation.official != (audit.draw_commitment is not None):
        found.append("An official allocation has a commitment and a trial has none; this file mixes them.")
    if isinstance(audit, RevisionAudit) and audit.draw_commitment is None:
        found.append("Every revision has a commitment, and this file has none.")
    if digest is not None and isinstance(audit, DrawRecord):
        found.append("The record of a draw has no preferences, so no digest can be checked. Leave out --digest.")
    elif digest is not None and digest.lower() != published_digest(audit):
        found.append("The digest of the inputs is not the one given.")
    if not isinstance(audit, DrawRecord):
        actual = seals.digests_of(audit)
        altered = sorted({name for name, _ in actual.items() ^ audit.digests.items()})
        found += [f"The input {name} does not match its digest." for name in altered]
        if seals.overall(audit.digests) != published_digest(audit):
            found.append("The digests of the inputs do not match inputs_digest.")
    try:
        recorded, replayed = _replay(audit, settings)
    except (ValueError, LookupError, ConflictError) as error:  # An altered file can be inconsistent in any way.
        return [*found, f"The inputs cannot be replayed: {error}"]
    return [*found, *_compare("", recorded, replayed)]


def _replay(audit: Audit, settings: Settings) -> tuple[dict[str, Any], dict[str, Any]]:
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
    result = views.allocation(fca, problem, core.allocate(problem, audit.seed, audit.options.to_core()))
    recorded, replayed = (part.model_dump(mode="json", exclude=_NOT_REPLAYED) for part in (audit.allocation, result))
    return recorded, replayed


def _revise(audit: RevisionAudit) -> ScheduleState:
    before = audit.before.to_core(audit.fca.to_core(), all_to_core(audit.preferences))
    return ScheduleState.from_core(live.revise(before, audit.revision.to_core(), audit.as_of, Lottery(audit.seed)))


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
    """Rows are matched by what they are about, so that one missing row does not shift the rest."""
    if not isinstance(value, list):
        return value if isinstance(value, dict) else None
    keys = [row.get("flight") or row.get("carrier") or row.get("slot") for row in value if isinstance(row, dict)]
    return dict(zip(keys, value, strict=True)) if len(set(keys)) == len(value) else dict(enumerate(value))


def _brief(value: object) -> str:
    return "nothing" if value is None else text if len(text := str(value)) < 100 else f"{text[:100]}…"
