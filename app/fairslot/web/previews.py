"""What a preview shows: who moves, here and in the network's other members, and what the user might not expect."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import timedelta
from math import inf

from fairslot.core.errors import listed
from fairslot.core.model import code
from fairslot.schemas import Change, ProgramSchedule, Schedule
from fairslot.service.views import summaries

from . import charts, confirming, plans
from .actions.action import Action, Outcome
from .actions.scenes import FcaScene, ProgramScene, Scene
from .forms import Form

_FAR_WORSE_MINUTES = 30


def of(action: Action[Scene], scene: Scene, result: Outcome) -> dict[str, object]:
    """The values that the page needs for a dry run's result."""
    shown: dict[str, object] = {"result": result, "is_exact": confirming.is_exact(action, scene)}
    shown["effects"] = {e.name: changes for e in getattr(result, "effects", ()) if (changes := _moves(e.changes))}
    if not isinstance(result, Schedule | ProgramSchedule):
        return shown | {"is_live": False, "plan": "", "before": None, "moves": [], "charts": {}}
    return shown | _of_a_schedule(action, scene, result)


def _of_a_schedule(action: Action[Scene], scene: Scene, result: Schedule | ProgramSchedule) -> dict[str, object]:
    moves: list[Change] = _moves(result.changes or ())
    named: set[str] = set(map(code, scene.form["flight"].splitlines()))
    own = {code(scene.form["owner"]), *(code(f.carrier) for f in scene.status.fca.flights if code(f.id) in named)}
    extra_costs = _extra_costs(scene.schedule, result)
    return {
        "is_live": True,
        "plan": plans.as_field(plans.plan_of(result)),
        "before": scene.schedule,
        "moves": sorted(moves, key=lambda change: change.carrier not in own),
        "cautions": [
            *action.cautions(scene, result),
            *_of_placements(scene, moves),
            *_of_flights_kept_in(action, scene, result),
        ],
        "extra_costs": extra_costs,
        "own_extra_cost": sum(extra_costs[carrier] for carrier in own),
        "charts": _charts(scene, result) if action.for_managers else {},
        "by_carrier": summaries.by_carrier(moves),
    }


def _moves(changes: Sequence[Change]) -> list[Change]:
    return sorted((change for change in changes if change.is_a_move), key=_minutes_lost, reverse=True)


def _minutes_lost(change: Change) -> float:
    """A lost slot or a new route comes before any delay, and a gained slot last."""
    if change.after_route and change.before_route == change.after_route:
        return (change.after_delay_minutes or 0) - (change.before_delay_minutes or 0)
    if change.before_time and change.after_time and not change.after_route:
        return (change.after_time - change.before_time) / timedelta(minutes=1)
    return inf if change.before_time and change.status != "released" else -inf


def _of_placements(scene: Scene, moves: Sequence[Change]) -> Iterator[str]:
    placed = {seat.flight for seat in scene.schedule.assignments if seat.phase == "placement"}
    if moved := [change.flight for change in moves if change.flight in placed]:
        yield f"This overrules a manager's placement of {listed(moved)}."


def _of_flights_kept_in(action: Action[Scene], scene: Scene, result: Schedule | ProgramSchedule) -> Iterator[str]:
    """Keeping a flight in a closed or crowded FCA can hold it, or another, for hours."""
    if not (scene.form["allow"] and isinstance(result, ProgramSchedule)):
        return
    otherwise = scene.schedule
    if action.name == "rate":
        without = replace(scene, form=Form(scene.form.typed | {"allow": ""}))
        otherwise = confirming.dry_run(action, without, scene.previewed_at)  # type: ignore[assignment]  # Of this kind.
    held = {seat.flight: seat.delay_minutes for seat in otherwise.assignments}
    worse = [
        seat for seat in result.assignments if seat.delay_minutes >= held.get(seat.flight, inf) + _FAR_WORSE_MINUTES
    ]
    for seat in sorted(worse, key=lambda seat: held[seat.flight] - seat.delay_minutes)[:5]:
        minutes = f"{seat.delay_minutes:.0f} minutes, against {held[seat.flight]:.0f} without it"
        yield f"Your choice holds {seat.flight} for {minutes}."


def _extra_costs(before: Schedule | ProgramSchedule, after: Schedule | ProgramSchedule) -> Counter[str]:
    """What an action costs each carrier, in whole dollars. A carrier's key is shown no cost but its own."""
    extra = Counter({row.carrier: round(row.cost or 0) for row in after.carriers})
    extra.subtract({row.carrier: round(row.cost or 0) for row in before.carriers})
    return extra


def _charts(scene: FcaScene | ProgramScene, result: Outcome) -> dict[str, tuple[charts.Load, charts.Load]]:
    """Demand against capacity, before and after, for each FCA that would change."""
    now = scene.status.now
    if isinstance(scene, ProgramScene) and isinstance(result, ProgramSchedule):
        was = charts.loads_on(scene.status.fca.fcas, scene.schedule, now)
        will_be = charts.loads_on((result.revised or scene.status.fca).fcas, result, now)
        return {name: charts.on_one_scale(was[name], will_be[name]) for name in was if was[name] != will_be[name]}
    if isinstance(scene, FcaScene) and isinstance(result, Schedule):
        fca = scene.status.fca.as_fca()
        pair = charts.load_on(fca, scene.schedule, now), charts.load_on(result.revised or fca, result, now)
        return {fca.name: charts.on_one_scale(*pair)}
    return {}
