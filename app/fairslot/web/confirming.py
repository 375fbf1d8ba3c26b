"""The one rule for Confirm: do what the preview showed, or do nothing and say what differs.

1. The action is tried again as of the preview's time. If the clock has caught up with a flight that it moves, it is
   tried as of now instead.
2. A flight may be a few minutes later than in the preview. It may be much sooner only if others' news has made room,
   and not because it has frozen or the FCA was revised. If that holds, it is done, on just the version that was tried.
3. What really happened is compared with the preview, and the next page reports it.

A lottery cannot be previewed exactly. It goes ahead unless a flight of its preview has frozen, or the FCA was revised.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from datetime import datetime, timedelta
from hashlib import sha256
from math import ceil
from typing import NamedTuple

from fastapi import Request

from fairslot.core.model import code
from fairslot.schemas import Event, ProgramSchedule, Schedule
from fairslot.service.kinds.kind import Kind
from fairslot.service.live import events
from fairslot.service.request.context import Context
from fairslot.service.request.errors import RefusedError

from . import plans
from .actions.action import Action, Outcome
from .actions.scenes import Scene
from .forms import is_stale
from .plans import Difference, Plan

_TRIES = 3
"""Others can write between the trial and the write."""
_REPORTED = {"earliest_entry_time", "earliest_departure_time"}
_EVENTS_FOLLOWED = 30
_FRESH = timedelta(seconds=30)
"""For so long, the report of an action stays in view."""


class Refusal(NamedTuple):
    """Why nothing was done. `reasons` has one for each flight that the clock explains."""

    differences: Sequence[Difference] = ()
    reasons: Mapping[str, str] = {}


def dry_run(action: Action[Scene], scene: Scene, time: datetime) -> Outcome:
    return action.run(replace(scene, context=replace(scene.context, dry_run=True, acts_at=time)))


def is_exact(action: Action[Scene], scene: Scene) -> bool:
    """Whether the real seed can change nothing. With recovery slots, a revision keeps the queue's order."""
    is_queued = scene.status.stage == "live" and getattr(scene.status.fca, "recovery_per_hour", None)
    return not action.is_lottery or bool(is_queued)


def outline_of(scene: Scene) -> str:
    """Changes when a manager revises the window or the rates."""
    outline = scene.status.fca.model_dump_json(include={"end", "capacity", "recovery_per_hour", "stops", "fcas"})
    return sha256(outline.encode()).hexdigest()[:16]


def report_of(scene: Scene) -> str:
    """Changes when a delay is reported for the flight that the form names."""
    if scene.status.stage != "live" or not scene.form["flight"]:
        return ""
    rows = [*scene.schedule.assignments, *getattr(scene.schedule, "unassigned", ())]
    named = (row for row in rows if code(row.flight) == code(scene.form["flight"]))
    return str([row.model_dump(mode="json", include=_REPORTED) for row in named])


def confirm(action: Action[Scene], scene: Scene) -> Refusal | dict[str, object]:
    """Do the action if the preview still holds. Returns the query with which the next page reports it."""
    guarded = scene.form.guarding(replace(scene.context, minimal=True), scene.id, action.name)
    for _ in range(_TRIES):
        if scene.status.stage == "live" and not guarded.was_done:
            if isinstance(time := _time_to_act(action, scene), Refusal):
                return time
            guarded = replace(guarded, if_match=str(scene.status.fca.version), acts_at=time)
        try:
            return _report(scene, action.run(replace(scene, context=guarded)))
        except RefusedError as error:
            if not is_stale(error):
                raise
        if scene.status.stage != "live":
            break
        scene = scene.find(scene.context, scene.id, scene.form)
    return Refusal()


def _time_to_act(action: Action[Scene], scene: Scene) -> datetime | Refusal:
    shown, then, now = plans.from_field(scene.form["plan"]), scene.previewed_at, scene.status.now
    margin, present = scene.status.margin, plans.times_in(scene.schedule)
    reasons = plans.overtaken(shown, scene.shown_at, now, timedelta(0) if action.name == "stop" else margin)
    is_revised = scene.form["outline"] not in ("", outline_of(scene))
    if action.name == "delay" and scene.form["reported"] not in ("", report_of(scene)):
        key = scene.flight().id
        had = shown[key].before if key in shown else present[key]
        why = "A colleague has reported another time for it since."
        return Refusal([Difference(key, key, had, present[key])], {key: why})
    if not is_exact(action, scene):
        if reasons or is_revised:
            return Refusal(plans.differences({key: shown[key] for key in reasons}, {}, present), reasons)
        return now

    time, plan = then, _plan(dry_run(action, scene, then))
    if plans.overtaken(plan, then, now, margin):
        time, plan = now, _plan(dry_run(action, scene, now))
    found = plans.differences(shown, plan, present)
    large = (each for each in found if each.size > plans.LET_BY)
    is_spoilt = any(is_revised or each.key in reasons or not each.is_a_gain for each in large)
    by_a_revision = dict.fromkeys((each.key for each in found), "A manager has revised the FCA.") if is_revised else {}
    return Refusal(found, by_a_revision | reasons) if is_spoilt else time


def _plan(result: Outcome) -> Plan:
    return plans.plan_of(result) if isinstance(result, Schedule | ProgramSchedule | Event) else {}


def _report(scene: Scene, result: Outcome) -> dict[str, object]:
    if not isinstance(result, Event):
        return {}
    found = plans.differences(plans.from_field(scene.form["plan"]), _plan(result), plans.times_in(scene.schedule))
    differ_in_time_alone = found and found[0].size < timedelta.max
    most = ceil(found[0].size / timedelta(minutes=1)) if differ_in_time_alone else 0
    return {"done": f"{scene.id}.{result.sequence}.{len(found)}.{most}"}


class Done(NamedTuple):
    """What a page says of the action that led to it."""

    event: Event
    moves: Sequence[plans.Move]
    """Those that still stand."""
    overtaken: int
    is_fresh: bool
    differing: int
    most_minutes: int
    """The largest difference from the preview if only times differ, and otherwise 0."""


def done(request: Request, context: Context[Kind]) -> Done | None:
    """The action that this page's query reports."""
    fca_id, *numbers = request.query_params.get("done", "").split(".")
    if len(numbers) != 3 or not all(number.isascii() and number.isdecimal() and len(number) < 9 for number in numbers):
        return None
    sequence, differing, most = map(int, numbers)
    found, more = events.page(context, fca_id, max(sequence - 1, 0), _EVENTS_FOLLOWED)
    if more or not found:  # It is old news.
        return None
    event, *later = found
    moved_again = {key for each in later for key in plans.plan_of(each)}
    moves = {key: move for key, move in plans.plan_of(event).items() if move.before != move.after}
    standing = [move for key, move in moves.items() if key not in moved_again]
    is_fresh = context.service.clock() - event.created_at < _FRESH
    return Done(event, standing, len(moves) - len(standing), is_fresh, differing, most)
