"""The official draw of an FCA or a program, and the seal that can go before it.

The seed was committed to at creation. A seal also mixes in a round of the drand beacon that does not exist yet, so
that nobody can know the seed while the inputs can still change.
"""

import time
from collections.abc import Iterator
from contextlib import suppress
from datetime import datetime, timedelta
from typing import Generic, NamedTuple, cast

import sqlalchemy as sa

from fairslot import core, schemas
from fairslot.core.drawing.beacon import sealed_seed
from fairslot.core.drawing.lottery import commitment
from fairslot.core.errors import ConflictError, Fault, refuse
from fairslot.core.model import stamp
from fairslot.schemas import Seal
from fairslot.schemas.audit import DrawInputs
from fairslot.schemas.base import with_fields
from fairslot.schemas.options import DrawOptions
from fairslot.schemas.oversight import Beacon

from ..kinds.fca import FcaKind
from ..kinds.kind import Drawn, Draws, Inputs, Options, Result, Subject, Wishes
from ..networks import feed, issuing, membership
from ..records import events, submissions
from ..records.entry import Entry
from ..records.records import Record, StoredSeal
from ..request import timing
from ..request.context import Context
from ..stateless import compute, defaults
from ..verification import digests
from ..views import allocation_views, summaries
from . import afterwards, allocations, relay
from .allocations import Given

Sealing = schemas.SealRequest | schemas.ProgramSealRequest
Issuing = schemas.Issue | schemas.ProgramIssue

_QUICK_SECONDS = 1
_MOST_TRIES = 3


class _InputsChangedError(Exception):
    """The inputs changed while the draw ran, so it is dropped unseen."""


class _Found(NamedTuple, Generic[Subject, Wishes]):
    """An FCA or a program as a draw finds it."""

    given: Given[Subject, Wishes]
    seal: StoredSeal | None
    secret: str
    versions: tuple[int, dict[str, str]]
    is_a_rehearsal: bool


class _Result(NamedTuple, Generic[Result]):
    inputs: DrawInputs
    drawn: Drawn[Result]


def seal(context: Context[Draws[Subject, Wishes, Inputs, Result]], fca_id: str, request: Sealing) -> Seal:
    """Freeze the inputs, the options and the clock, and name a round of the beacon that does not exist yet."""
    context.caller.require_manager()
    refuse(_check_official(request))

    def work(connection: sa.Connection) -> Seal:
        record = Record(context, connection, fca_id, lock=not context.dry_run)
        record.require_unissued("there is no draw left to seal")
        record.require_unsealed("it cannot be sealed again")
        context.require_current(record.row.version)

        given = allocations.current_inputs(record)
        sealed = _seal_of(context, given, request)
        _doubts(context, connection, given.subject, sealed.public.as_of, is_a_rehearsal=sealed.is_a_rehearsal)
        if not context.dry_run:
            record.stage(seal=sealed.model_dump_json())
            feed.note_seal(record, events.announce(context, record, sealed.public))
        return sealed.public

    if not context.dry_run:
        return context.once(Seal, work)
    with context.database.read() as connection:
        return work(connection)


def _check_official(options: Options) -> Iterator[Fault]:
    if isinstance(options, DrawOptions) and options.exchange == "all":
        yield Fault(("exchange",), 'An official draw trades only for carriers that consent. Use "consenting".')


def _doubts(
    context: Context[Draws[Subject, Wishes, Inputs, Result]],
    connection: sa.Connection,
    subject: Subject,
    as_of: datetime | None,
    *,
    is_a_rehearsal: bool,
    is_sealed: bool = False,
) -> list[str]:
    """Refuse a draw that cannot be meant, as neither it nor a seal is ever undone. Returns lesser doubts."""
    if not (is_sealed or context.kind.count_rationed(subject)):
        detail = f"This {context.kind.noun} has no flight to ration. Check its flight list and its window."
        raise ConflictError(detail, code="no_flights")
    now, refuses = as_of or context.service.clock(), not (is_sealed or is_a_rehearsal)
    return list(membership.of_outsiders(context, connection, subject, now, refuses=refuses))


def _seal_of(
    context: Context[Draws[Subject, Wishes, Inputs, Result]], given: Given[Subject, Wishes], request: Sealing
) -> StoredSeal:
    """The seal for these inputs.

    The clock is sealed too: otherwise a manager who had seen the round could choose which flights are frozen.
    """
    settings, chain, now = context.settings, context.settings.beacon, context.service.clock()
    round_ = chain.first_round_from(now + timedelta(seconds=request.wait_seconds))
    clock = timing.clock_for(given.subject, request.as_of or "now", chain.time_of(round_), settings)

    inputs = allocations.digested(context.kind, given._replace(clock=clock), request, chain=chain.hash, round_=round_)
    refuse(context.kind.check_sealable(inputs, settings))
    public = Seal(
        inputs_digest=digests.overall(inputs),
        options=inputs.options,
        as_of=clock.now if clock else None,
        beacon_chain=chain.hash,
        beacon_round=round_,
        beacon_time=chain.time_of(round_),
        sealed_at=now,
    )
    return StoredSeal(
        public=public,
        salt=inputs.salt,
        freeze_margin_minutes=settings.freeze_margin_minutes,
        format=inputs.format,
        is_a_rehearsal=request.as_of is not None,
    )


def sealed_inputs(
    kind: Draws[Subject, Wishes, Inputs, Result], given: Given[Subject, Wishes], sealed: StoredSeal
) -> Inputs:
    """The inputs as they were sealed. Raises if the stored ones no longer match the seal's digest."""
    public = sealed.public
    clock = core.Clock(public.as_of, timedelta(minutes=sealed.freeze_margin_minutes)) if public.as_of else None
    inputs = allocations.digested(
        kind,
        given._replace(clock=clock),
        with_fields(public.options, **dict(public.options)),  # Named, they are not chosen again.
        salt=sealed.salt,
        chain=public.beacon_chain,
        round_=public.beacon_round,
        format_=sealed.format,
    )
    if digests.overall(inputs) != public.inputs_digest:
        raise ConflictError("The stored inputs no longer match the seal. The database has been altered.")
    return inputs


def issue(context: Context[Draws[Subject, Wishes, Inputs, Result]], fca_id: str, request: Issuing) -> Result:
    """Draw once, with the committed seed.

    The allocator runs outside the FCA's lock, so a slow one holds up nobody. If the inputs changed meanwhile, that
    draw is dropped before anyone sees it: a quick one is made again under the lock, and a slow one outside it.
    """
    context.caller.require_manager()
    refuse(_check_official(request))
    for _ in range(_MOST_TRIES):
        with context.database.read() as connection:
            if not context.dry_run and (earlier := context.replayed(connection, context.kind.allocation)):
                return earlier
            found = _find(context, Record(context, connection, fca_id), request)

        started = time.monotonic()
        drawn = _draw(context, found, request)
        is_quick = time.monotonic() - started < _QUICK_SECONDS
        if context.dry_run:
            with context.database.read() as connection:
                return _start(context, Record(context, connection, fca_id), found, drawn)
        with suppress(_InputsChangedError):
            return _commit(context, fca_id, request, found, drawn, is_quick=is_quick)
    raise ConflictError(
        "The inputs kept changing while the draw ran, so nothing was issued. Try again, or seal them first.",
        code="changed_meanwhile",
    )


def _find(
    context: Context[Draws[Subject, Wishes, Inputs, Result]],
    record: Record[Draws[Subject, Wishes, Inputs, Result]],
    request: Issuing,
) -> _Found[Subject, Wishes]:
    record.require_unissued("it cannot be drawn again")
    context.require_current(record.row.version)

    given = allocations.current_inputs(record)
    if record.seal is None:
        clock = timing.clock_for(given.subject, request.as_of or "now", context.service.clock(), context.settings)
        given = given._replace(clock=clock)
    is_a_rehearsal = record.seal.is_a_rehearsal if record.seal else request.as_of is not None
    return _Found(given, record.seal, record.row.draw_seed, (record.row.version, record.versions), is_a_rehearsal)


def _draw(
    context: Context[Draws[Subject, Wishes, Inputs, Result]], found: _Found[Subject, Wishes], request: Issuing
) -> _Result[Result]:
    now, seed = context.service.clock(), found.secret
    if found.seal:
        _require_as_sealed(request, found.seal.public)
        inputs = sealed_inputs(context.kind, found.given, found.seal)
    elif request.beacon_signature:
        raise ConflictError(
            f"This {context.kind.noun} is not sealed, so it has no round to sign. Leave out beacon_signature."
        )
    else:
        inputs = allocations.digested(context.kind, found.given, request)

    if found.seal and not context.dry_run:
        if now < found.seal.public.beacon_time:
            raise ConflictError(
                f"The beacon's round does not appear until {stamp(found.seal.public.beacon_time)}. Issue then.",
                code="beacon_not_ready",
            )
        signature = relay.signature_for(found.seal.public, request.beacon_signature, context.settings)
        inputs.beacon, seed = Beacon(secret=found.secret, signature=signature), sealed_seed(found.secret, signature)

    inputs.draw_commitment = None if context.dry_run else commitment(found.secret)
    reply, start = allocations.draw(context, inputs, compute.new_seed() if context.dry_run else seed)
    reply.beacon, subject = inputs.beacon, found.given.subject
    allocation_views.warn(reply, context.kind.of_exemptions(subject))
    allocation_views.warn(reply, timing.of_as_of(_as_of(found) if found.seal else request.as_of, now, subject.end))
    return _Result(inputs, Drawn(reply, start))


def _as_of(found: _Found[Subject, Wishes]) -> datetime | None:
    if found.seal:
        return found.seal.public.as_of
    return found.given.clock.now if found.given.clock else None


def _require_as_sealed(request: Issuing, sealed: Seal) -> None:
    frozen = dict(sealed.options, as_of=sealed.as_of)
    named = request.model_fields_set & frozen.keys()
    faults = [
        Fault((name,), f"The seal froze {name}. Leave it out.", "sealed")
        for name in sorted(named)
        if getattr(request, name) not in (None, frozen[name])
    ]
    if faults:
        raise ConflictError(faults[0].detail, faults)


def _commit(
    context: Context[Draws[Subject, Wishes, Inputs, Result]],
    fca_id: str,
    request: Issuing,
    found: _Found[Subject, Wishes],
    drawn: _Result[Result],
    *,
    is_quick: bool,
) -> Result:
    """Store a draw if its inputs still stand. If they do not, a quick draw is made again under the lock."""

    def work(connection: sa.Connection) -> Result:
        record = Record(context, connection, fca_id, lock=True)
        if (record.row.version, record.versions) == found.versions:
            return _start(context, record, found, drawn)

        fresh = _find(context, record, request)
        if not is_quick or fresh.seal:
            raise _InputsChangedError
        return _start(context, record, fresh, _draw(context, fresh, request))

    return context.once(context.kind.allocation, work)


def _start(
    context: Context[Draws[Subject, Wishes, Inputs, Result]],
    record: Record[Draws[Subject, Wishes, Inputs, Result]],
    found: _Found[Subject, Wishes],
    drawn: _Result[Result],
) -> Result:
    """Store the allocation, and begin the live schedule. A dry run stores nothing."""
    inputs, (result, start) = drawn
    subject, how = found.given.subject, {"is_a_rehearsal": found.is_a_rehearsal, "is_sealed": bool(found.seal)}
    allocation_views.warn(result, _doubts(context, record.connection, subject, _as_of(found), **how))
    if found.is_a_rehearsal:
        record.stage_subject(defaults.for_a_rehearsal(subject))
    if not context.dry_run:
        result.submissions = [last for _, last in sorted(submissions.latest(context, record).items()) if last] or None
        record.stage(issued_allocation=allocations.save(context, record, inputs, result).id)
    elif not record.row.network:
        return result

    minutes = found.seal.freeze_margin_minutes if found.seal else context.settings.freeze_margin_minutes
    entry = Entry(
        "issue",
        summaries.of_issue(inputs.options),
        _as_of(found),
        reason=found.given.subject.reason,
        seed=result.seed,
        inputs_digest=result.inputs_digest,
    )
    snapshot = start(timedelta(minutes=minutes), entry.as_of)
    if record.row.network:
        assert isinstance(result, schemas.Allocation)
        issuing.join(context, cast("Record[FcaKind]", record), snapshot, entry, result)
    else:
        events.commit(context, record, entry, snapshot)
    if found.seal and entry.as_of and not (found.is_a_rehearsal or context.dry_run):
        afterwards.catch_up(context, record, entry.as_of, result)
    protects = any(cost.protect for wishes in found.given.preferences.values() for cost in wishes.costs)
    if protects and isinstance(result, schemas.Allocation) and not context.dry_run:
        now = entry.as_of if found.is_a_rehearsal or not entry.as_of else context.service.clock()
        afterwards.protect(context, record, now, result)
    return result
