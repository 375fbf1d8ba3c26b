"""A manager's revision of an issued FCA or program.

Its lottery uses the seed that was committed to. Its audit file reveals that seed, so the next one is committed to.
"""

import secrets
from collections.abc import Iterator, Mapping
from datetime import datetime
from functools import partial
from typing import Literal

from fairslot import schemas
from fairslot.core import live
from fairslot.core.drawing.lottery import Lottery, commitment
from fairslot.core.errors import Fault, refuse
from fairslot.core.live import account
from fairslot.core.live.changes import revised_fca
from fairslot.core.model import code
from fairslot.core.programs import live as live_programs
from fairslot.core.programs.live.revision import revised_program
from fairslot.formats.meanings import exemptions
from fairslot.formats.meanings.legs import leg_of
from fairslot.schemas import Fca, Program, ProgramRevision, ProgramSchedule, Revision, Schedule
from fairslot.schemas.audit import RevisionInputs, ScheduleState
from fairslot.schemas.base import built
from fairslot.schemas.program_audit import ProgramState
from fairslot.settings import Settings

from ..kinds.fca import AnFca, FcaKind
from ..kinds.kind import Kind, Subject, Subjects, Wishes
from ..kinds.program import AProgram, ProgramKind, checked_flights
from ..networks import membership
from ..request.context import Context
from ..request.limits import check_size
from ..request.records import Record
from ..stateless import compute, programs
from ..subjects import carrying_over
from ..views import notices, report_warnings, revision_warnings, summaries
from .entry import Entry
from .operations import Done, Step, operate


def revise(context: Context[FcaKind], fca_id: str, request: Revision) -> Schedule | Done:
    context.caller.require_manager()

    def step(record: Record[AnFca], before: live.LiveFca, now: datetime) -> Step[live.LiveFca]:
        fca, seed = record.subject, _seed(context, record)
        asked = request.model_copy(update={"new_flights": exemptions.marked(fca, request.new_flights)})
        revision = asked.to_core()
        refuse(check_size(revised_fca(before.fca, revision, now), context.settings, ("new_flights",)))
        after = live.revise(account.without_baseline(before), revision, now, Lottery(seed))

        revised = _with_legs_kept(fca, fca.revised_to(after.fca, asked.new_flights))
        refuse(membership.check_new_flights(revised, len(asked.new_flights)))
        warnings = [
            *membership.of_corrections(fca, revised),
            *revision_warnings.of_rate(revised.name, asked.rate, revised.end),
            *revision_warnings.of_destinations(fca, asked),
            *report_warnings.of_corrected_times(fca, revised),
        ]
        asked.rate = asked.rate and revision_warnings.as_it_holds(asked.rate, revised.start, revised.end)

        marks = partial(notices.in_revision, asked)
        entry = Entry("revision", summaries.of_revision(asked), now, asked.reason, asked.rate, intervenes=marks)
        entry = entry._replace(is_a_ground_stop=asked.ground_stop)
        if not context.dry_run:
            states = {
                "before": ScheduleState.from_core(account.without_baseline(before)),
                "after": ScheduleState.from_core(after),
            }
            rule = _rule_of(before, revision)
            parts = {"revision": asked, "rule": min(rule, 3), "later_rule": rule if rule > 3 else None, **states}
            entry = _audited(record, entry, schemas.RevisionAudit, parts)
        record.stage_subject(revised)
        if any(change.carrier for change in asked.changed_flights):
            warnings += carrying_over.drop_rivals_flights(context, record, revised)
        after = account.follow(before, after, lambda baseline: live.revise(baseline, revision, now, Lottery(seed)))
        return Step(after, entry, warnings, revised)

    return operate(context, fca_id, request, step)


def _with_legs_kept(before: Fca, revised: Fca) -> Fca:
    """A leg keeps its name when its flight is corrected, so the flight now states it."""
    for old, new in zip(before.flights, revised.flights, strict=False):
        if (old.origin, old.departure_time) != (new.origin, new.departure_time):
            new.leg = leg_of(old)
    return revised


def _rule_of(before: live.LiveFca, revision: live.Revision) -> Literal[2, 3, 4]:
    """The lowest version of the revision rule that gives the same, so that earlier releases can verify it."""
    if before.guests or before.pop_ups or before.departed or before.openings:
        return 4
    if revision.changed_flights or revision.end or not before.released <= before.flights.keys():
        return 4
    has_recovery = before.recovery or revision.recovery_per_hour
    has_decisions = before.rerouted or before.not_before or any(map(before.is_placed, before.slots))
    return 3 if has_recovery or has_decisions else 2


def revise_program(context: Context[ProgramKind], program_id: str, request: ProgramRevision) -> ProgramSchedule | Done:
    context.caller.require_manager()

    def step(
        record: Record[AProgram], before: live_programs.LiveProgram, now: datetime
    ) -> Step[live_programs.LiveProgram]:
        new_flights = checked_flights(record.subject, request.new_flights, "new_flights", context.settings)
        asked = request.model_copy(update={"new_flights": new_flights}, deep=True)
        revised = _revised(record.subject, asked, before, now)
        refuse(_within_limits(revised, asked, context.settings))
        after = live_programs.revise(before, asked.to_core(), now, Lottery(_seed(context, record)))

        areas, warnings = {code(fca.name): fca for fca in revised.fcas}, list[str]()
        for change in asked.fcas:
            area = areas[code(change.name)]
            warnings += revision_warnings.of_rate(area.name, change.rate, area.end)
            change.rate = change.rate and revision_warnings.as_it_holds(change.rate, area.start, area.end)

        decided = (f"{each.flight}: {each.reason}" for each in (*asked.allow, *asked.disallow))
        reason = " ".join(filter(None, (asked.reason, *decided))) or None
        marks = partial(notices.in_program_revision, asked)
        entry = Entry("revision", summaries.of_program_revision(asked), now, reason, intervenes=marks)
        if not context.dry_run:
            parts = {
                "revision": asked,
                "before": ProgramState.from_core(before),
                "after": ProgramState.from_core(after),
            }
            entry = _audited(record, entry, schemas.ProgramRevisionAudit, parts)
        record.stage_subject(revised)
        return Step(after, entry, warnings, revised)

    return operate(context, program_id, request, step)


def _revised(program: Program, asked: ProgramRevision, before: live_programs.LiveProgram, now: datetime) -> Program:
    """The program as it is stored after a revision. What the core knows nothing of, such as shapes, is carried over."""
    areas = revised_program(before.program, asked.to_core(), now).fcas
    fcas = [
        old.model_copy(
            update={
                "end": new.end,
                "capacity": schemas.Capacity.model_validate(new.capacity, from_attributes=True),
                "recovery_per_hour": new.recovery_per_hour,
            }
        )
        for old, new in zip(program.fcas, areas, strict=True)
    ]
    return program.model_copy(update={"fcas": fcas, "flights": [*program.flights, *asked.new_flights]})


def _within_limits(revised: Program, asked: ProgramRevision, settings: Settings) -> Iterator[Fault]:
    """Check the revised program against the limits. The faults' places are in the revision."""
    index_of = {code(fca.name): index for index, fca in enumerate(asked.fcas)}
    for place, detail in programs.check_limits(revised, settings):
        index = index_of.get(code(revised.fcas[int(place[1])].name)) if place[1:] else None
        if place == ("flights",):
            yield Fault(("new_flights",), detail, "over_limit")
        else:
            yield Fault(("fcas",) if index is None else ("fcas", index), detail, "over_limit")


def _seed(context: Context, record: Record[Kind]) -> str:
    """The seed that was committed to, or in a dry run a throwaway one."""
    return compute.new_seed() if context.dry_run else record.row.revision_seed


def _audited(
    record: Record[Subjects[Subject, Wishes]],
    entry: Entry,
    model: type[RevisionInputs],
    parts: Mapping[str, object],
) -> Entry:
    """The entry with its audit file. The next seed is staged."""
    seed = record.row.revision_seed
    audit = built(
        model,
        seed=seed,
        draw_commitment=commitment(seed),
        preferences=record.preferences,
        salt=secrets.token_hex(16),
        as_of=entry.as_of,
        **{record.kind.name: record.subject, **parts},
    )
    record.stage(revision_seed=compute.new_seed())
    return entry._replace(seed=seed, audit=audit)
