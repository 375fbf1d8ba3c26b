"""The official draw, and the seal that can go before it."""

import time
from contextlib import suppress
from datetime import datetime, timedelta
from typing import NamedTuple

import sqlalchemy as sa

from fairslot import core
from fairslot.core import live
from fairslot.core.errors import ConflictError, Fault, refuse
from fairslot.core.machinery.beacon import sealed_seed
from fairslot.core.machinery.lottery import commitment
from fairslot.core.machinery.validation import check_options
from fairslot.core.model import stamp
from fairslot.schemas import Allocation, Issue, Seal, SealRequest
from fairslot.schemas.audit import AllocationInputs
from fairslot.schemas.options import DrawOptions
from fairslot.schemas.oversight import Beacon
from fairslot.schemas.preferences import all_to_core

from . import allocations, compute, events, submissions
from .common import relay, timing
from .common.context import Context
from .common.limits import check_solvable
from .common.records import Record, StoredSeal
from .verification import digests
from .views import allocation_views, notices

_QUICK_SECONDS = 1
_MOST_TRIES = 3


class _InputsChangedError(Exception):
    """The draw is dropped unseen."""


class _Found(NamedTuple):
    """An FCA as a draw finds it."""

    given: allocations.Inputs
    seal: StoredSeal | None
    secret: str
    versions: tuple[int, dict[str, str]]


def seal(context: Context, fca_id: str, request: SealRequest) -> Seal:
    """Freeze the inputs, the options and the clock, and name a round of the beacon that does not exist yet."""
    context.caller.require_manager()
    _require_real_consent(request)

    def work(connection: sa.Connection) -> Seal:
        record = Record(connection, fca_id, lock=not context.dry_run)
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


def _require_real_consent(options: DrawOptions) -> None:
    if options.exchange == "all":
        refuse([Fault(("exchange",), 'An official draw trades only for carriers that consent. Use "consenting".')])


def _seal_of(context: Context, given: allocations.Inputs, request: SealRequest) -> StoredSeal:
    """The clock is sealed too: otherwise a manager who had seen the round could choose which flights are frozen."""
    settings, chain, fca = context.settings, context.settings.beacon, given.fca.to_core()
    now, request = context.service.clock(), request.for_fca(given.fca)
    round_ = chain.first_round_from(now + timedelta(seconds=request.wait_seconds))
    clock = timing.clock_for(fca, request.as_of or "now", chain.time_of(round_), settings)

    # A seal is never undone, so it must not freeze a draw that would be refused.
    problem = compute.prepare(fca, given.preferences, settings, clock)
    refuse(
        [
            *check_solvable(problem, [(("allocator",), request.allocator)], settings),
            *check_options(problem, request.to_core()),
        ]
    )

    inputs = allocations.digested(given._replace(clock=clock), request, chain=chain.hash, round_=round_)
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


def sealed_inputs(given: allocations.Inputs, sealed: StoredSeal) -> AllocationInputs:
    public = sealed.public
    clock = core.Clock(public.as_of, timedelta(minutes=sealed.freeze_margin_minutes)) if public.as_of else None
    inputs = allocations.digested(
        given._replace(clock=clock),
        public.options,
        salt=sealed.salt,
        chain=public.beacon_chain,
        round_=public.beacon_round,
    )
    if digests.overall(inputs) != public.inputs_digest:
        raise ConflictError("The stored inputs no longer match the seal. The database has been altered.")
    return inputs


def issue(context: Context, fca_id: str, request: Issue) -> Allocation:
    """Draw once, with the committed seed.

    The allocator runs outside the FCA's lock, so a slow one holds up nobody. If the inputs changed meanwhile, that
    draw is dropped before anyone sees it: a quick one is made again under the lock, and a slow one outside it.
    """
    context.caller.require_manager()
    _require_real_consent(request)
    for _ in range(_MOST_TRIES):
        with context.database.read() as connection:
            if not context.dry_run and (earlier := context.replayed(connection, Allocation)):
                return earlier
            found = _find(context, Record(connection, fca_id), request)

        started = time.monotonic()
        drawn = _draw(context, found, request)
        if context.dry_run:
            return drawn.reply
        with suppress(_InputsChangedError):
            return _commit(context, fca_id, request, found, drawn, is_quick=time.monotonic() - started < _QUICK_SECONDS)
    raise ConflictError(
        "The inputs kept changing while the draw ran, so nothing was issued. Try again, or seal them first."
    )


def _find(context: Context, record: Record, request: Issue) -> _Found:
    record.require_unissued("it cannot be drawn again")
    context.require_current(record.row.version)

    given = allocations.current_inputs(record)
    if record.seal is None:
        clock = timing.clock_for(given.fca.to_core(), request.as_of or "now", context.service.clock(), context.settings)
        given = given._replace(clock=clock)
    return _Found(given, record.seal, record.row.draw_seed, (record.row.version, record.versions))


def _draw(context: Context, found: _Found, request: Issue) -> allocations.Drawn:
    now, seed = context.service.clock(), found.secret
    if found.seal:
        _require_as_sealed(request, found.seal.public)
        inputs = sealed_inputs(found.given, found.seal)
    elif request.beacon_signature:
        raise ConflictError("This FCA has not been sealed, so it has no round to sign. Leave out beacon_signature.")
    else:
        inputs = allocations.digested(found.given, request)

    if found.seal and not context.dry_run:
        if now < found.seal.public.beacon_time:
            raise ConflictError(
                f"The beacon's round does not appear until {stamp(found.seal.public.beacon_time)}. Issue then."
            )
        signature = relay.signature_for(found.seal.public, request.beacon_signature, context.settings)
        inputs.beacon, seed = Beacon(secret=found.secret, signature=signature), sealed_seed(found.secret, signature)

    inputs.draw_commitment = None if context.dry_run else commitment(found.secret)
    drawn = allocations.draw(inputs, compute.new_seed() if context.dry_run else seed, context.settings)
    drawn.reply.beacon = inputs.beacon
    allocation_views.warn(drawn.reply, notices.of_exemptions(inputs.fca.to_core()))
    allocation_views.warn(
        drawn.reply, timing.of_as_of(_as_of(found) if found.seal else request.as_of, now, found.given.fca.end)
    )
    return drawn


def _as_of(found: _Found) -> datetime | None:
    if found.seal:
        return found.seal.public.as_of
    return found.given.clock.now if found.given.clock else None


def _require_as_sealed(request: Issue, sealed: Seal) -> None:
    frozen = dict(sealed.options, as_of=sealed.as_of)
    named = request.model_fields_set & frozen.keys()
    faults = [
        Fault((name,), f"The seal froze {name}. Leave it out.")
        for name in sorted(named)
        if getattr(request, name) not in (None, frozen[name])
    ]
    if faults:
        raise ConflictError(faults[0].detail, faults)


def _commit(
    context: Context, fca_id: str, request: Issue, found: _Found, drawn: allocations.Drawn, *, is_quick: bool
) -> Allocation:
    def work(connection: sa.Connection) -> Allocation:
        record = Record(connection, fca_id, lock=True)
        if (record.row.version, record.versions) == found.versions:
            return _start(context, record, found, drawn)

        fresh = _find(context, record, request)
        if not is_quick or fresh.seal:
            raise _InputsChangedError
        return _start(context, record, fresh, _draw(context, fresh, request))

    return context.once(Allocation, work)


def _start(context: Context, record: Record, found: _Found, drawn: allocations.Drawn) -> Allocation:
    """Store the allocation, and begin the live schedule."""
    drawn.reply.submissions = [last for _, last in sorted(submissions.latest(context, record).items()) if last] or None
    result = allocations.save(context, record, drawn.inputs, drawn.reply)

    minutes = found.seal.freeze_margin_minutes if found.seal else context.settings.freeze_margin_minutes
    fca, preferences = found.given.fca.to_core(), all_to_core(found.given.preferences)
    schedule = live.start_schedule(fca, preferences, drawn.problem, drawn.allocation, timedelta(minutes=minutes))

    record.stage(issued_allocation=result.id)
    asked = Issue(**dict(drawn.inputs.options))
    events.commit(
        context, record, events.Step("issue", asked, _as_of(found), None, schedule, result.seed, result.inputs_digest)
    )
    return result
