"""The exchange on a live schedule.

It is worked out outside the FCA's lock, and checked again under it. If the schedule changed meanwhile, one quick
round on the new schedule takes its place, starting from the weights that were found. So no writer can starve it.
"""

import secrets
from dataclasses import replace
from datetime import datetime
from functools import partial
from typing import NamedTuple

from fairslot import schemas
from fairslot.core import exchange, live
from fairslot.core.errors import require_kept
from fairslot.core.live import account
from fairslot.schemas import ExchangeAudit, Schedule
from fairslot.schemas.audit import FORMAT, ScheduleState

from ..kinds.fca import AnFca, FcaKind
from ..records.entry import Entry
from ..records.records import Record
from ..request.context import Context
from ..request.limits import Deadline
from ..views import notices
from .operations import Done, Recorded, Step, as_recorded, operate, time_of

_MOST_SECONDS_UNDER_THE_LOCK = 2
_PART_UNDER_THE_LOCK = 0.2


class Proposal(NamedTuple):
    """An exchange that has been worked out, and the version of the FCA that it is for."""

    version: int
    result: exchange.Exchanged


def hold(context: Context[FcaKind], fca_id: str, request: schemas.Exchange) -> Schedule | Done:
    """Hold an exchange among the carriers that consent, and store it."""
    context.caller.require_manager()
    with context.database.read() as connection:
        if not context.dry_run and (earlier := context.replayed(connection, Recorded)):
            return as_recorded(context, fca_id, earlier.root)
        record = Record(context, connection, fca_id)
        before = record.schedule(with_rankings=True)
        context.require_current(record.row.version)

    proposal = propose(context, record.row.version, before, time_of(context, request, before.ends))
    return operate(context, fca_id, request, partial(checked_step, context, proposal))


def propose(context: Context, version: int, before: live.LiveFca, now: datetime) -> Proposal:
    """Work out an exchange. This can take seconds, so no lock is held."""
    deadline = Deadline(context.settings.max_exchange_seconds - _seconds_under_the_lock(context))
    terms = exchange.terms_for(before, now)
    return Proposal(version, exchange.exchange(exchange.with_its_baseline_swapped(before, terms), terms, deadline))


def checked_step(
    context: Context, proposal: Proposal, record: Record[AnFca], before: live.LiveFca, now: datetime
) -> Step[live.LiveFca]:
    """The step to store, for the FCA as it stands now. Time alone can spoil a proposal, by freezing a flight."""
    deadline, terms = Deadline(_seconds_under_the_lock(context)), exchange.terms_for(before, now)
    result = proposal.result
    ready = replace(before, baseline=result.schedule.baseline, baseline_since=result.schedule.baseline_since)
    if record.row.version != proposal.version or exchange.breaches(ready, result.schedule, terms):
        ready = exchange.with_its_baseline_swapped(before, terms)
        result = exchange.exchange(ready, terms, deadline, result.weights)
        require_kept(exchange.breaches(ready, result.schedule, terms))

    needs_the_baseline = any(wishes.trade_floor == "day" for wishes in before.preferences.values())
    audit = ExchangeAudit(
        format=FORMAT,
        fca=record.subject,
        preferences=record.preferences,
        as_of=now,
        fee=terms.fee,
        before=ScheduleState.from_core(ready if needs_the_baseline else account.without_baseline(before)),
        after=ScheduleState.from_core(account.without_baseline(result.schedule)),
        salt=secrets.token_hex(16),
    )
    warnings = list(notices.of_exchange(result.notes))
    return Step(result.schedule, Entry("exchange", "held an exchange", now, audit=audit), warnings)


def _seconds_under_the_lock(context: Context) -> float:
    return min(_MOST_SECONDS_UNDER_THE_LOCK, _PART_UNDER_THE_LOCK * context.settings.max_exchange_seconds)
