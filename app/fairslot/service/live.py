"""The live schedule, and the operations on it."""

import secrets
from collections.abc import Callable, Iterable
from dataclasses import replace
from datetime import datetime
from typing import Literal

import sqlalchemy as sa

from fairslot import schemas
from fairslot.core import live
from fairslot.core.errors import ConflictError, refuse
from fairslot.core.live.empty_slots import why_empty
from fairslot.core.live.request import Request
from fairslot.core.live.revised import revised_fca
from fairslot.core.machinery.lottery import Lottery, commitment
from fairslot.core.model import code, stamp
from fairslot.formats.meanings import exemptions
from fairslot.schemas import Fca, RevisionAudit, Schedule
from fairslot.schemas.audit import ScheduleState
from fairslot.schemas.live import EventType, Timed

from . import compute, events
from .common import timing
from .common.context import Context
from .common.limits import check_size
from .common.records import Record
from .events import Step
from .views import allocation_views, live_views

Rule = Callable[[live.Schedule, datetime], live.Schedule]


def load(context: Context, fca_id: str) -> tuple[Fca, Schedule]:
    """The FCA as revised, and the schedule as the caller may see it: as of now, or once it has ended, its last
    change."""
    with context.database.read() as connection:
        record, now = Record(connection, fca_id), context.service.clock()
        state = record.schedule(with_rankings=False)
        schedule = events.view(record, state, now if now < state.ends else record.state.as_of)
    return record.fca, context.caller.redact(schedule)


def has_aged(context: Context, fca_id: str) -> bool:
    """Whether the clock has changed the schedule's reply since the last change, which no version records."""
    with context.database.read() as connection:
        record = Record(connection, fca_id)
        schedule, then, now = record.schedule(with_rankings=False), record.state.as_of, context.service.clock()

    def states(time: datetime) -> object:
        slots = [(schedule.is_frozen(slot, time), schedule.is_held(slot, time)) for slot in schedule.slots]
        return slots, why_empty(schedule, time)

    return then is not None and now < schedule.ends and states(then) != states(now)


def cancel(context: Context, fca_id: str, request: schemas.Cancellations) -> Schedule:
    def rule(schedule: live.Schedule, now: datetime) -> live.Schedule:
        _require_own(context, schedule, request.flights)
        return live.cancel(schedule, request.flights, now, hold_slot=request.hold_slot)

    return _apply(context, fca_id, "cancellation", request, rule)


def reroute(context: Context, fca_id: str, request: schemas.Reroutes) -> Schedule:
    def rule(schedule: live.Schedule, now: datetime) -> live.Schedule:
        _require_own(context, schedule, request.flights)
        return live.reroute(schedule, request.flights, now, hold_slot=request.hold_slot)

    return _apply(context, fca_id, "reroute", request, rule)


def reinstate(context: Context, fca_id: str, request: schemas.Reinstatements) -> Schedule:
    def rule(schedule: live.Schedule, now: datetime) -> live.Schedule:
        _require_own(context, schedule, request.flights)
        return live.reinstate(schedule, request.flights, now)

    return _apply(context, fca_id, "reinstatement", request, rule)


def delay(context: Context, fca_id: str, request: schemas.Delays) -> Schedule:
    def rule(schedule: live.Schedule, now: datetime) -> live.Schedule:
        _require_own(context, schedule, (report.flight for report in request.flights))
        reports = [(report.flight, report.earliest_entry_time) for report in request.flights]
        return live.delay(schedule, reports, now, hold_slot=request.hold_slot, keep_places=request.keep_place)

    return _apply(context, fca_id, "delay", request, rule)


def substitute(context: Context, fca_id: str, request: schemas.Substitutions) -> Schedule:
    def rule(schedule: live.Schedule, now: datetime) -> live.Schedule:
        _require_own(context, schedule, (move.flight for move in request.moves))
        return live.substitute(schedule, [(move.flight, move.slot) for move in request.moves], now)

    return _apply(context, fca_id, "substitution", request, rule)


def slot_credit(context: Context, fca_id: str, request: schemas.SlotCredit) -> Schedule:
    def rule(schedule: live.Schedule, now: datetime) -> live.Schedule:
        _require_own(context, schedule, [request.flight])
        return live.slot_credit(schedule, request.flight, request.slot, request.earliest_time, request.latest_time, now)

    return _apply(context, fca_id, "slot_credit", request, rule)


def hold(context: Context, fca_id: str, request: schemas.Holds) -> Schedule:
    def rule(schedule: live.Schedule, now: datetime) -> live.Schedule:
        numbers = map(Request(schedule, now).slot, [()] * len(request.slots), request.slots)
        slots = (schedule.slots[number] for number in numbers if number is not None)
        context.caller.require_carriers(slot.carrier for slot in slots if slot.carrier and not slot.flight)
        return live.hold(schedule, request.slots, now, held=request.held)

    return _apply(context, fca_id, "hold", request, rule)


def compress(context: Context, fca_id: str, request: schemas.Compression) -> Schedule:
    context.caller.require_manager()
    return _apply(context, fca_id, "compression", request, live.compress)


def place(context: Context, fca_id: str, request: schemas.Placement) -> Schedule:
    context.caller.require_manager()
    return _apply(
        context, fca_id, "placement", request, lambda s, now: live.place(s, request.flight, request.slot, now)
    )


def revise(context: Context, fca_id: str, request: schemas.Revision) -> Schedule:
    """Use the committed seed, reveal it in the event, and commit to the next."""
    context.caller.require_manager()

    def step(record: Record, before: live.Schedule, now: datetime) -> Step:
        asked = request.model_copy(update={"new_flights": exemptions.marked(record.fca, request.new_flights)})
        revision, seed = asked.to_core(), compute.new_seed() if context.dry_run else record.row.revision_seed
        refuse(check_size(revised_fca(before.fca, revision, now), context.settings, ("new_flights",)))
        after = live.revise(before, revision, now, Lottery(seed))
        if context.dry_run:
            return Step("revision", request, now, before, after)

        audit = RevisionAudit(
            rule=_rule_of(before, revision),
            seed=seed,
            draw_commitment=commitment(seed),
            fca=record.fca,
            preferences=record.preferences,
            salt=secrets.token_hex(16),
            as_of=now,
            revision=asked,
            before=ScheduleState.from_core(before),
            after=ScheduleState.from_core(after),
        )
        record.stage(record.fca.revised_to(after.fca, asked.new_flights), revision_seed=compute.new_seed())
        return Step("revision", asked, now, before, after, seed, audit=audit)

    return operate(context, fca_id, request, step)


def _rule_of(before: live.Schedule, revision: live.Revision) -> Literal[2, 3]:
    """2 wherever that gives the same, so that release 1.1 can still read and verify the audit file."""
    has_recovery = before.recovery or revision.recovery_per_hour
    has_decisions = before.rerouted or before.not_before or any(map(before.is_placed, before.slots))
    exempts = any(correction.fields.get("exempt") for correction in revision.changed_flights)
    return 3 if has_recovery or has_decisions or exempts else 2


def _require_own(context: Context, schedule: live.Schedule, flights: Iterable[str]) -> None:
    named = set(map(code, flights))
    context.caller.require_carriers(flight.carrier for flight in schedule.fca.flights if code(flight.id) in named)


def _apply(context: Context, fca_id: str, kind: EventType, request: Timed, rule: Rule) -> Schedule:
    return operate(context, fca_id, request, lambda _, before, now: Step(kind, request, now, before, rule(before, now)))


def operate(
    context: Context, fca_id: str, request: Timed, make_step: Callable[[Record, live.Schedule, datetime], Step]
) -> Schedule:
    """The one path of every live operation: lock, load, apply, and store with an event."""
    context.caller.require_carriers([])
    if request.as_of:
        context.caller.require_manager("as_of")

    def work(connection: sa.Connection) -> Schedule:
        record = Record(connection, fca_id, lock=not context.dry_run)
        before = record.schedule(with_rankings=_chooses_among_flights(request, record.fca))
        context.require_current(record.row.version)
        now = time_of(context, request, before)

        if context.dry_run and not context.caller.is_manager:
            before = _without_rivals_preferences(context, before)
        step = make_step(record, before, now)
        if context.dry_run:
            result = events.view(record, step.after, now)
            result.changes = list(live_views.changes(before, step.after))
        else:
            result = events.commit(context, record, step)
        allocation_views.warn(
            result,
            [
                *timing.of_as_of(request.as_of, context.service.clock(), before.ends),
                *step.warnings,
                *_still_waiting(request, result),
            ],
        )
        return context.caller.redact(result)

    if not context.dry_run:
        return context.once(Schedule, work)
    with context.database.read() as connection:
        return work(connection)


def time_of(context: Context, request: Timed, schedule: live.Schedule) -> datetime:
    """When an operation acts. Raises if the FCA has ended by then."""
    timing.require_before_end(request.as_of, schedule.ends)
    if (now := request.as_of or context.service.clock()) >= schedule.ends:
        raise ConflictError(f"This FCA ended at {stamp(schedule.ends)}. A manager can pass as_of to replay it.")
    return now


def _without_rivals_preferences(context: Context, schedule: live.Schedule) -> live.Schedule:
    """Dry runs leave no trace, so a carrier could use them to find a rival's limits by trial and error."""
    own = {carrier: wishes for carrier, wishes in schedule.preferences.items() if context.caller.acts_for(carrier)}
    return replace(schedule, preferences=own)


def _chooses_among_flights(request: Timed, fca: Fca) -> bool:
    if isinstance(request, schemas.Delays):
        return request.keep_place or bool(fca.recovery_per_hour)
    return not isinstance(request, schemas.Cancellations | schemas.Reroutes | schemas.Holds | schemas.Substitutions)


def _still_waiting(request: Timed, result: Schedule) -> list[str]:
    """Flights that were asked to be seated, and could not be."""
    named, must_be_seated = set(), not isinstance(request, schemas.Delays) or request.keep_place
    if isinstance(request, schemas.Reinstatements):
        named = set(map(code, request.flights))
    elif isinstance(request, schemas.Delays):
        named = {code(report.flight) for report in request.flights}
    left_out = (
        [row for row in result.unassigned if code(row.flight) in named and (must_be_seated or row.reason == "rerouted")]
        if named
        else []
    )
    around = "goes around. Reinstate it if it should take a slot, however late."
    waits = (
        "has no slot that it can make, and waits. Compression may find one, or a substitution can give it another's."
    )
    return [f"{row.flight} {around if row.reason == 'rerouted' else waits}" for row in left_out[:10]]
