"""The operations on a single FCA's live schedule.

Each use case binds its request to a rule of the core, and says who may use it: it calls `require_manager`, or it names
the flights that must be the caller's own. `operations` then locks the FCA, applies the rule and stores the event.
"""

from collections.abc import Iterable
from datetime import datetime
from typing import Literal

from fairslot import schemas
from fairslot.core import live
from fairslot.core.drawing.lottery import Lottery
from fairslot.core.errors import refuse
from fairslot.core.live.changes import revised_fca
from fairslot.core.live.request import Request
from fairslot.formats.meanings import exemptions
from fairslot.schemas import RevisionAudit, Schedule
from fairslot.schemas.live import EventType, Timed

from ..request.context import Context
from ..request.limits import check_size
from ..request.records import Record
from ..subjects import preferences
from ..views import revision_warnings
from .events import Step
from .operations import Rule, apply, operate, revision_seed, revision_step


def cancel(context: Context, fca_id: str, request: schemas.Cancellations) -> Schedule:
    def rule(schedule: live.LiveFca, now: datetime) -> live.LiveFca:
        return live.cancel(schedule, request.flights, now, hold_slot=request.hold_slot)

    return _apply(context, fca_id, "cancellation", request, rule, request.flights)


def reroute(context: Context, fca_id: str, request: schemas.Reroutes) -> Schedule:
    def rule(schedule: live.LiveFca, now: datetime) -> live.LiveFca:
        return live.reroute(schedule, request.flights, now, hold_slot=request.hold_slot)

    return _apply(context, fca_id, "reroute", request, rule, request.flights)


def reinstate(context: Context, fca_id: str, request: schemas.Reinstatements) -> Schedule:
    def rule(schedule: live.LiveFca, now: datetime) -> live.LiveFca:
        return live.reinstate(schedule, request.flights, now)

    return _apply(context, fca_id, "reinstatement", request, rule, request.flights)


def delay(context: Context, fca_id: str, request: schemas.Delays) -> Schedule:
    reports = [(report.flight, report.earliest_entry_time) for report in request.flights]

    def rule(schedule: live.LiveFca, now: datetime) -> live.LiveFca:
        return live.delay(schedule, reports, now, hold_slot=request.hold_slot, keep_places=request.keep_place)

    return _apply(context, fca_id, "delay", request, rule, [flight for flight, _ in reports])


def substitute(context: Context, fca_id: str, request: schemas.Substitutions) -> Schedule:
    moves = [(move.flight, move.slot) for move in request.moves]

    def rule(schedule: live.LiveFca, now: datetime) -> live.LiveFca:
        return live.substitute(schedule, moves, now)

    return _apply(context, fca_id, "substitution", request, rule, [flight for flight, _ in moves])


def slot_credit(context: Context, fca_id: str, request: schemas.SlotCredit) -> Schedule:
    def rule(schedule: live.LiveFca, now: datetime) -> live.LiveFca:
        return live.slot_credit(schedule, request.flight, request.slot, request.earliest_time, request.latest_time, now)

    return _apply(context, fca_id, "slot_credit", request, rule, [request.flight])


def hold(context: Context, fca_id: str, request: schemas.Holds) -> Schedule:
    def rule(schedule: live.LiveFca, now: datetime) -> live.LiveFca:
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
    context.caller.require_manager()

    def step(record: Record, before: live.LiveFca, now: datetime) -> Step:
        asked = request.model_copy(update={"new_flights": exemptions.marked(record.fca, request.new_flights)})
        revision = asked.to_core()
        refuse(check_size(revised_fca(before.fca, revision, now), context.settings, ("new_flights",)))
        after = live.revise(before, revision, now, Lottery(revision_seed(context, record)))
        revised = record.fca.revised_to(after.fca, asked.new_flights)
        warnings = [
            *revision_warnings.of_rate(revised.name, asked.rate, revised.end),
            *revision_warnings.of_destinations(record.fca, asked),
        ]
        asked.rate = asked.rate and revision_warnings.as_it_holds(asked.rate, revised.start, revised.end)
        made = Step("revision", asked, now, before, after, warnings=warnings, revised=revised)
        if not context.dry_run:
            made = revision_step(record, made, RevisionAudit, rule=_rule_of(before, revision))
        if any(change.carrier for change in asked.changed_flights):
            warnings += preferences.drop_rivals_flights(context, record, revised)
        return made

    schedule: Schedule = operate(context, fca_id, request, step)
    return schedule


def _rule_of(before: live.LiveFca, revision: live.Revision) -> Literal[2, 3, 4]:
    """The lowest version of the revision rule that gives the same, so that earlier releases can verify it."""
    if revision.changed_flights or revision.end or not before.released <= before.flights.keys():
        return 4
    has_recovery = before.recovery or revision.recovery_per_hour
    has_decisions = before.rerouted or before.not_before or any(map(before.is_placed, before.slots))
    return 3 if has_recovery or has_decisions else 2


def _apply(
    context: Context, fca_id: str, type_: EventType, request: Timed, rule: Rule, own_flights: Iterable[str] = ()
) -> Schedule:
    """`operations.apply`, with the type of an FCA's reply."""
    schedule: Schedule = apply(context, fca_id, type_, request, rule, own_flights)
    return schedule
