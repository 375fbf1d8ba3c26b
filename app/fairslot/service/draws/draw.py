"""The official draw of an FCA or a program, and the seal that can go before it.

The seed was committed to at creation. A seal also mixes in a round of the drand beacon that does not exist yet, so
that nobody can know the seed while the inputs can still change.
"""

import time
from contextlib import suppress
from datetime import datetime, timedelta
from typing import Any, NamedTuple

import sqlalchemy as sa

from fairslot import core
from fairslot.core.drawing.beacon import sealed_seed
from fairslot.core.drawing.lottery import commitment
from fairslot.core.errors import ConflictError, Fault, refuse
from fairslot.core.model import stamp
from fairslot.schemas import Seal
from fairslot.schemas.audit import DrawInputs
from fairslot.schemas.oversight import Beacon

from ..kinds.kind import Drawn, Kind
from ..live import events
from ..request import timing
from ..request.context import Context
from ..request.records import Record, StoredSeal
from ..stateless import compute
from ..subjects import submissions
from ..verification import digests
from ..views import allocation_views
from . import allocations, relay

_QUICK_SECONDS = 1
_MOST_TRIES = 3


class _InputsChangedError(Exception):
    """The inputs changed while the draw ran, so it is dropped unseen."""


class _Found(NamedTuple):
    """An FCA or a program as a draw finds it."""

    given: allocations.Inputs
    seal: StoredSeal | None
    secret: str
    versions: tuple[int, dict[str, str]]


class _Result(NamedTuple):
    inputs: DrawInputs
    drawn: Drawn


def seal(context: Context, fca_id: str, request: Any) -> Seal:
    """Freeze the inputs, the options and the clock, and name a round of the beacon that does not exist yet."""
    context.caller.require_manager()
    refuse(context.kind.check_official(request))

    def work(connection: sa.Connection) -> Seal:
        record = Record(connection, fca_id, context.kind, lock=not context.dry_run)
        record.require_unissued("there is no draw left to seal")
        record.require_unsealed("it cannot be sealed again")
        context.require_current(record.row.version)

        sealed = _seal_of(context, allocations.current_inputs(record), request)
        if not context.dry_run:
            record.stage(seal=sealed.model_dump_json())
            events.announce(context, record, sealed.public)
        return sealed.public

    if not context.dry_run:
        return context.once(Seal, work)
    with context.database.read() as connection:
        return work(connection)


def _seal_of(context: Context, given: allocations.Inputs, request: Any) -> StoredSeal:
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
    return StoredSeal(public=public, salt=inputs.salt, freeze_margin_minutes=settings.freeze_margin_minutes)


def sealed_inputs(kind: Kind, given: allocations.Inputs, sealed: StoredSeal) -> DrawInputs:
    """The inputs as they were sealed. Raises if the stored ones no longer match the seal's digest."""
    public = sealed.public
    clock = core.Clock(public.as_of, timedelta(minutes=sealed.freeze_margin_minutes)) if public.as_of else None
    inputs = allocations.digested(
        kind,
        given._replace(clock=clock),
        public.options,
        salt=sealed.salt,
        chain=public.beacon_chain,
        round_=public.beacon_round,
    )
    if digests.overall(inputs) != public.inputs_digest:
        raise ConflictError("The stored inputs no longer match the seal. The database has been altered.")
    return inputs


def issue(context: Context, fca_id: str, request: Any) -> Any:
    """Draw once, with the committed seed.

    The allocator runs outside the FCA's lock, so a slow one holds up nobody. If the inputs changed meanwhile, that
    draw is dropped before anyone sees it: a quick one is made again under the lock, and a slow one outside it.
    """
    context.caller.require_manager()
    refuse(context.kind.check_official(request))
    for _ in range(_MOST_TRIES):
        with context.database.read() as connection:
            if not context.dry_run and (earlier := context.replayed(connection, context.kind.documents.allocation)):
                return earlier
            found = _find(context, Record(connection, fca_id, context.kind), request)

        started = time.monotonic()
        drawn = _draw(context, found, request)
        if context.dry_run:
            return drawn.drawn.reply
        with suppress(_InputsChangedError):
            return _commit(context, fca_id, request, found, drawn, is_quick=time.monotonic() - started < _QUICK_SECONDS)
    raise ConflictError(
        "The inputs kept changing while the draw ran, so nothing was issued. Try again, or seal them first."
    )


def _find(context: Context, record: Record, request: Any) -> _Found:
    record.require_unissued("it cannot be drawn again")
    context.require_current(record.row.version)

    given = allocations.current_inputs(record)
    if record.seal is None:
        clock = timing.clock_for(given.subject, request.as_of or "now", context.service.clock(), context.settings)
        given = given._replace(clock=clock)
    return _Found(given, record.seal, record.row.draw_seed, (record.row.version, record.versions))


def _draw(context: Context, found: _Found, request: Any) -> _Result:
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
                f"The beacon's round does not appear until {stamp(found.seal.public.beacon_time)}. Issue then."
            )
        signature = relay.signature_for(found.seal.public, request.beacon_signature, context.settings)
        inputs.beacon, seed = Beacon(secret=found.secret, signature=signature), sealed_seed(found.secret, signature)

    inputs.draw_commitment = None if context.dry_run else commitment(found.secret)
    reply, start = allocations.draw(context, inputs, compute.new_seed() if context.dry_run else seed)
    reply.beacon, subject = inputs.beacon, found.given.subject
    allocation_views.warn(reply, context.kind.of_exemptions(subject))
    allocation_views.warn(reply, timing.of_as_of(_as_of(found) if found.seal else request.as_of, now, subject.end))
    return _Result(inputs, Drawn(reply, start))


def _as_of(found: _Found) -> datetime | None:
    if found.seal:
        return found.seal.public.as_of
    return found.given.clock.now if found.given.clock else None


def _require_as_sealed(request: Any, sealed: Seal) -> None:
    frozen = dict(sealed.options, as_of=sealed.as_of)
    named = request.model_fields_set & frozen.keys()
    faults = [
        Fault((name,), f"The seal froze {name}. Leave it out.")
        for name in sorted(named)
        if getattr(request, name) not in (None, frozen[name])
    ]
    if faults:
        raise ConflictError(faults[0].detail, faults)


def _commit(context: Context, fca_id: str, request: Any, found: _Found, drawn: _Result, *, is_quick: bool) -> Any:
    """Store a draw if its inputs still stand. If they do not, a quick draw is made again under the lock."""

    def work(connection: sa.Connection) -> Any:
        record = Record(connection, fca_id, context.kind, lock=True)
        if (record.row.version, record.versions) == found.versions:
            return _start(context, record, found, drawn)

        fresh = _find(context, record, request)
        if not is_quick or fresh.seal:
            raise _InputsChangedError
        return _start(context, record, fresh, _draw(context, fresh, request))

    return context.once(context.kind.documents.allocation, work)


def _start(context: Context, record: Record, found: _Found, drawn: _Result) -> Any:
    """Store the allocation, and begin the live schedule."""
    inputs, (reply, start) = drawn
    reply.submissions = [last for _, last in sorted(submissions.latest(context, record).items()) if last] or None
    result = allocations.save(context, record, inputs, reply)

    minutes = found.seal.freeze_margin_minutes if found.seal else context.settings.freeze_margin_minutes
    schedule = start(timedelta(minutes=minutes))

    record.stage(issued_allocation=result.id)
    asked = context.kind.documents.issue(**dict(inputs.options))
    events.commit(
        context, record, events.Step("issue", asked, _as_of(found), None, schedule, result.seed, result.inputs_digest)
    )
    return result
