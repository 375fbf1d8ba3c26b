"""A manager's revision of an issued FCA or program.

A redraft uses the seed that was committed to. Its audit file reveals that seed, so the next one is committed to.
Any other revision only has ties to break. It uses the commitment itself, so its dry run gives the real result.
"""

import secrets
from collections.abc import Iterator, Mapping
from datetime import datetime
from functools import partial

from fairslot import schemas
from fairslot.core import live
from fairslot.core import programs as core_programs
from fairslot.core.drawing.lottery import Lottery, commitment
from fairslot.core.errors import Fault, refuse
from fairslot.core.live import account
from fairslot.core.live.changes import resolved, revised_fca
from fairslot.core.model import code
from fairslot.core.programs import live as live_programs
from fairslot.core.programs.live.revision import resolved as resolved_in_a_program
from fairslot.core.programs.live.revision import revised_program
from fairslot.geography import exemptions
from fairslot.geography.departures import with_departures
from fairslot.geography.legs import leg_of
from fairslot.schemas import Fca, Program, ProgramRevision, ProgramSchedule, Revision, Schedule
from fairslot.schemas.audit import FORMAT, RevisionInputs, ScheduleState
from fairslot.schemas.base import built, with_fields
from fairslot.schemas.fca import outline_of
from fairslot.schemas.program_audit import ProgramState
from fairslot.settings import Settings

from ..kinds.fca import AnFca, FcaKind
from ..kinds.kind import Subject, Subjects, Wishes
from ..kinds.program import AProgram, ProgramKind, checked_flights
from ..networks import membership
from ..networks.identities import with_way_made
from ..records import carrying_over
from ..records.entry import Entry
from ..records.records import Record
from ..request.context import Context
from ..request.limits import check_size
from ..stateless import compute, programs
from ..views import notices, report_warnings, revision_warnings, summaries
from .operations import Done, Step, operate


def revise(context: Context[FcaKind], fca_id: str, request: Revision) -> Schedule | Done:
    context.caller.require_manager()

    def step(record: Record[AnFca], before: live.LiveFca, now: datetime) -> Step[live.LiveFca]:
        fca, secret = record.subject, record.row.revision_seed
        new_flights = exemptions.marked(fca, with_departures(fca, request.new_flights))
        asked = with_fields(request.at(now, fca.end), new_flights=new_flights)
        revision = resolved(before.fca, asked.to_core(), now, before.ends)
        refuse(check_size(revised_fca(before.fca, revision, now), context.settings, ("new_flights",)))
        redrafts = not (before.recovery or revision.recovery_per_hour)
        seed = commitment(secret) if not redrafts else compute.new_seed() if context.dry_run else secret
        after = live.revise(account.without_baseline(before), revision, now, Lottery(seed))

        revised = with_way_made(_with_legs_kept(fca, fca.revised_to(after.fca, asked.new_flights)), asked.new_flights)
        refuse(membership.check_new_flights(revised, len(asked.new_flights)))
        warnings = [
            *membership.of_corrections(fca, revised),
            *revision_warnings.of_rate(revised.name, asked.rate, revised.end),
            *revision_warnings.of_destinations(fca, asked),
            *report_warnings.of_corrected_times(fca, revised),
        ]
        held = asked.as_resolved(revision)
        summary = summaries.of_revision(with_fields(held, capacity=asked.capacity))
        entry = Entry("revision", summary, now, asked.reason, held.rate, intervenes=partial(notices.in_revision, asked))
        entry = entry._replace(is_a_ground_stop=asked.ground_stop, lifts_a_stop=_reopens(before, after, now))
        if not context.dry_run:
            states = {
                "before": ScheduleState.from_core(account.without_baseline(before)),
                "after": ScheduleState.from_core(after),
            }
            entry = _audited(record, entry, schemas.RevisionAudit, {"revision": held, **states})
        record.stage_subject(revised)
        if any(change.carrier for change in asked.changed_flights):
            warnings += carrying_over.drop_rivals_flights(context, record, revised)
        after = account.follow(before, after, lambda baseline: live.revise(baseline, revision, now, Lottery(seed)))
        return Step(after, entry, warnings, revised)

    return operate(context, fca_id, request, step)


def _reopens(before: live.LiveFca, after: live.LiveFca, now: datetime) -> bool:
    """Whether time to come that was closed is so no longer."""
    closed = ((max(start, now), end) for start, end in before.room.closures if end > now)
    return not all(any(first <= start and end <= last for first, last in after.room.closures) for start, end in closed)


def _with_legs_kept(before: Fca, revised: Fca) -> Fca:
    """A leg keeps its name when its flight is corrected, so the flight now states it."""
    for old, new in zip(before.flights, revised.flights, strict=False):
        if (old.origin, old.departure_time) != (new.origin, new.departure_time):
            new.leg = leg_of(old)
    return revised


def revise_program(context: Context[ProgramKind], program_id: str, request: ProgramRevision) -> ProgramSchedule | Done:
    context.caller.require_manager()

    def step(
        record: Record[AProgram], before: live_programs.LiveProgram, now: datetime
    ) -> Step[live_programs.LiveProgram]:
        new_flights = checked_flights(record.subject, request.new_flights, "new_flights", context.settings)
        ends = {code(fca.name): fca.end for fca in before.fcas}
        changes = [change.at(now, ends.get(code(change.name), now)) for change in request.fcas]
        asked = with_fields(request, new_flights=new_flights, fcas=changes)
        revision = resolved_in_a_program(before, asked.to_core(), now)
        revised = _revised(record.subject, asked, revised_program(before.program, revision, now))
        refuse(_within_limits(revised, asked, context.settings))
        after = live_programs.revise(before, revision, now, Lottery(commitment(record.row.revision_seed)))

        areas, warnings = {code(fca.name): fca for fca in revised.fcas}, list[str]()
        for change in changes:
            area = areas[code(change.name)]
            warnings += revision_warnings.of_rate(area.name, change.rate, area.end)
        held = [change.as_resolved(own.change) for change, own in zip(changes, revision.fcas, strict=True)]
        told = [with_fields(own, capacity=change.capacity) for change, own in zip(changes, held, strict=True)]

        decided = (f"{each.flight}: {each.reason}" for each in (*asked.allow, *asked.disallow))
        reason = " ".join(filter(None, (asked.reason, *decided))) or None
        marks = partial(notices.in_program_revision, asked)
        entry = Entry(
            "revision", summaries.of_program_revision(with_fields(asked, fcas=told)), now, reason, intervenes=marks
        )
        if not context.dry_run:
            parts = {
                "revision": with_fields(asked, fcas=held),
                "before": ProgramState.from_core(before),
                "after": ProgramState.from_core(after),
            }
            entry = _audited(record, entry, schemas.ProgramRevisionAudit, parts)
        record.stage_subject(revised)
        return Step(after, entry, warnings, revised)

    return operate(context, program_id, request, step)


def _revised(program: Program, asked: ProgramRevision, revised: core_programs.Program) -> Program:
    """The program as it is stored after a revision. What the core knows nothing of, such as shapes, is carried over."""
    fcas = [with_fields(old, **outline_of(new)) for old, new in zip(program.fcas, revised.fcas, strict=True)]
    return with_fields(program, fcas=fcas, flights=[*program.flights, *asked.new_flights])


def _within_limits(revised: Program, asked: ProgramRevision, settings: Settings) -> Iterator[Fault]:
    """Check the revised program against the limits. The faults' places are in the revision."""
    index_of = {code(fca.name): index for index, fca in enumerate(asked.fcas)}
    for place, detail in programs.check_limits(revised, settings):
        index = index_of.get(code(revised.fcas[int(place[1])].name)) if place[1:] else None
        if place == ("flights",):
            yield Fault(("new_flights",), detail, "over_limit")
        else:
            yield Fault(("fcas",) if index is None else ("fcas", index), detail, "over_limit")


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
        format=FORMAT,
        seed=seed,
        draw_commitment=commitment(seed),
        preferences=record.preferences,
        salt=secrets.token_hex(16),
        as_of=entry.as_of,
        **{record.kind.name: record.subject, **parts},
    )
    record.stage(revision_seed=compute.new_seed())
    return entry._replace(seed=seed, audit=audit)
