"""The one rule for Confirm: do what the preview showed, or do nothing and say what differs.

1. The action is tried again as of the preview's time. If the clock has caught up with a flight that it moves, it is
   tried as of now instead. A manager has three minutes in which the clock changes nothing.
2. A flight may be a few minutes later than in the preview. It may be much sooner only if others' news has made room,
   and not because it has frozen or the FCA was revised. If that holds, it is done, on just the version that was tried.
3. What really happened is compared with the preview.

A lottery cannot be previewed exactly. It goes ahead unless a flight of its preview has frozen, or the FCA was revised.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from hashlib import sha256
from http import HTTPStatus
from typing import NamedTuple

from pydantic import AwareDatetime, BaseModel

from fairslot.core.model import code
from fairslot.schemas import ProgramSchedule, Schedule

from ..kinds.fca import FCA
from ..kinds.program import PROGRAM
from ..live import operations
from ..networks import reading
from ..request.context import Context
from ..request.errors import RefusedError
from . import plans, report
from .plans import Difference, Plan, Time

LET_BY = timedelta(minutes=5)
"""Confirm goes ahead though a flight is this much later than in the preview."""
TIME_TO_READ = timedelta(minutes=3)
_LONGEST_READ = timedelta(minutes=15)
_TRIES = 3
"""Others can write between the trial and the write."""


class Preview(BaseModel):
    """What a user was shown. It travels in the form."""

    at: AwareDatetime
    version: int
    outline: str
    """It changes when a manager revises the window or the rates."""
    report: str
    """It changes when a delay is reported for the flight that the action reports."""
    plan: Plan


class Refusal(NamedTuple):
    """Why nothing was done. `reasons` has one for each flight whose difference has a known cause."""

    differences: Sequence[Difference] = ()
    reasons: Mapping[str, str] = {}


class Confirmed(NamedTuple):
    """The use case's reply, and the flights that ended otherwise than in the preview."""

    result: object
    differences: Sequence[Difference]


@dataclass(frozen=True)
class Act:
    """Something that a user has asked of an FCA or a program."""

    run: Callable[[Context], object]
    is_exact: bool = True
    """Whether the real seed can change nothing."""
    holds_the_frozen: bool = False
    reports: str = ""
    """The flight whose delay it reports, if any."""

    def dry_run(self, context: Context, time: datetime) -> object:
        return self.run(replace(context, dry_run=True, acts_at=time, minimal=False, idempotency=None, if_match=None))


def preview(context: Context, status: report.Status, act: Act) -> tuple[object, Preview]:
    """The result of a dry run, and what Confirm will need of it."""
    result = act.dry_run(context, at := status.now.replace(microsecond=0))
    basis = {"version": status.fca.version, "outline": _outline(status), "report": _report(context, status, act)}
    return result, Preview.model_validate({"at": at, "plan": plans.plan_of(result), **basis})


def confirm(context: Context, status: report.Status, act: Act, shown: Preview) -> Refusal | Confirmed:
    """Act if the preview still holds. With an idempotency key, a second click acts no more."""
    context = replace(context, minimal=True, if_match=str(shown.version))
    for _ in range(_TRIES):
        present = _present(context, status, shown.plan) if status.stage == "live" else {}
        if status.stage == "live" and not context.was_done:
            if isinstance(time := _judge(context, status, act, shown, present), Refusal):
                return time
            context = replace(context, if_match=str(status.fca.version), acts_at=time)
        try:
            result = act.run(context)
            return Confirmed(result, plans.differences(shown.plan, plans.plan_of(result), present))
        except RefusedError as error:
            if error.status is not HTTPStatus.PRECONDITION_FAILED:
                raise
        if status.stage != "live":
            break
        status = _afresh(context, status)
    return Refusal()


def _judge(
    context: Context, status: report.Status, act: Act, shown: Preview, present: Mapping[str, Time]
) -> datetime | Refusal:
    """The time at which to act, if the preview holds."""
    now, is_revised = status.now, shown.outline != _outline(status)
    then = shown.at if timedelta(0) <= now - shown.at <= _LONGEST_READ else now
    if shown.report != _report(context, status, act):
        had = shown.plan[act.reports].before if act.reports in shown.plan else present[act.reports]
        why = {act.reports: "A colleague has reported another time for it since."}
        return Refusal([Difference(act.reports, act.reports, had, present[act.reports])], why)

    def overtaken(plan: Plan, since: datetime) -> dict[str, str]:
        is_in_time = context.caller.is_manager and timedelta(0) <= now - since <= TIME_TO_READ
        margin = timedelta(0) if act.holds_the_frozen else status.margin
        return {} if is_in_time else plans.overtaken(plan, since, now, margin)

    reasons = overtaken(shown.plan, shown.at)
    if not act.is_exact:
        frozen = plans.differences({key: shown.plan[key] for key in reasons}, {}, present)
        return Refusal(frozen, reasons) if reasons or is_revised else then if now - then <= TIME_TO_READ else now

    time, plan = then, plans.plan_of(act.dry_run(context, then))
    if overtaken(plan, then):
        time, plan = now, plans.plan_of(act.dry_run(context, now))
    found = plans.differences(shown.plan, plan, present)
    is_spoilt = any(is_revised or each.key in reasons or not each.is_a_gain for each in found if each.size > LET_BY)
    cause = "A manager has revised the FCA." if is_revised else "Other flights have changed."
    cause = "The clock has moved on." if shown.version == status.fca.version else cause
    return Refusal(found, dict.fromkeys((each.key for each in found), cause) | reasons) if is_spoilt else time


def _afresh(context: Context, status: report.Status) -> report.Status:
    if status.is_program:
        return report.status(context.of(PROGRAM), status.fca.id)
    return report.status(context.of(FCA), status.fca.id)


def _schedule(context: Context, status: report.Status) -> Schedule | ProgramSchedule:
    if status.is_program:
        return operations.view(context.of(PROGRAM), status.fca.id)
    return operations.view(context.of(FCA), status.fca.id)


def _present(context: Context, status: report.Status, plan: Plan) -> dict[str, Time]:
    """The time that each flight has now, with those of the plan's legs that only other members hold."""
    times = plans.times_in(_schedule(context, status))
    for row in reading.histories(context, status.network, plan.keys() - times.keys()) if status.network else ():
        times[row.leg] = Time(row.controlled_departure_time, "" if row.controlled_departure_time else row.status)
    return times


def _outline(status: report.Status) -> str:
    outline = status.fca.model_dump_json(include={"end", "capacity", "recovery_per_hour", "stops", "fcas"})
    return sha256(outline.encode()).hexdigest()[:16]


def _report(context: Context, status: report.Status, act: Act) -> str:
    if not act.reports:
        return ""
    schedule, reported = _schedule(context, status), {"earliest_entry_time", "earliest_departure_time"}
    rows = [*schedule.assignments, *getattr(schedule, "unassigned", ())]
    named = (row for row in rows if code(row.flight) == code(act.reports))
    return str([row.model_dump(mode="json", include=reported, exclude_none=True) for row in named])
