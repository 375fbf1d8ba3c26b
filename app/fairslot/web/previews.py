"""What a preview shows: who moves, here and in the network's other members, and what the user might not expect."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from math import inf

from fairslot.core.errors import listed
from fairslot.core.model import code
from fairslot.schemas import ProgramSchedule, Schedule
from fairslot.service.consoles.plans import Move, Plan
from fairslot.service.views import summaries

from . import charts
from .actions.action import Action, Outcome
from .actions.scenes import FcaScene, ProgramScene, Scene
from .forms import Form

_FAR_WORSE_MINUTES = 30


def of(action: Action[Scene], scene: Scene, result: Outcome, plan: Plan) -> dict[str, object]:
    """The values that the page needs for a dry run's result."""
    named: set[str] = set(map(code, scene.form["flight"].splitlines()))
    own = {code(scene.form["owner"]), *(code(f.carrier) for f in scene.status.fca.flights if code(f.id) in named)}
    told = (move for move in plan.values() if move.is_shown)
    moves: list[Move] = sorted(
        told, key=lambda move: (code(move.flight) not in named, move.carrier not in own, -move.minutes)
    )
    shown: dict[str, object] = {"result": result, "moves": moves, "is_exact": action.on(scene).is_exact}
    cautions: list[str] = list(action.cautions(scene, result))
    if not isinstance(result, Schedule | ProgramSchedule):
        return shown | {"before": None, "cautions": cautions, "charts": {}}

    after: Schedule | ProgramSchedule = result
    extra_costs = _extra_costs(scene.schedule, result)
    return shown | {
        "before": scene.schedule,
        "cautions": [
            *cautions,
            *_of_placements(scene, moves),
            *_of_reroutes(scene, after, plan),
            *_of_flights_kept_in(action, scene, after),
        ],
        "extra_costs": extra_costs,
        "own_extra_cost": 0 if scene.status.network else sum(extra_costs[carrier] for carrier in own),
        "charts": _charts(scene, result) if action.for_managers else {},
        "by_carrier": summaries.by_carrier([change for change in result.changes or () if change.is_a_move]),
    }


def _of_placements(scene: Scene, moves: Sequence[Move]) -> Iterator[str]:
    placed = {seat.flight for seat in scene.schedule.assignments if seat.phase == "placement"}
    if moved := [move.flight for move in moves if move.flight in placed]:
        yield f"This overrules a manager's placement of {listed(moved)}."


def _of_reroutes(scene: Scene, result: Schedule | ProgramSchedule, plan: Plan) -> Iterator[str]:
    for change in (change for change in result.changes or () if change.status == "rerouted"):
        if departs := plan[change.flight].after.departs if change.flight in plan else change.controlled_departure_time:
            yield f"{change.flight} avoids {scene.status.fca.name}, but another FCA holds it until {departs:%H:%M}."


def _of_flights_kept_in(action: Action[Scene], scene: Scene, result: Schedule | ProgramSchedule) -> Iterator[str]:
    """Keeping a flight in a closed or crowded FCA can hold it, or another, for hours."""
    if not (scene.form["allow"] and isinstance(result, ProgramSchedule)):
        return
    otherwise = scene.schedule
    if action.name == "rate":
        without = replace(scene, form=Form(scene.form.typed | {"allow": ""}))
        otherwise = action.on(without).dry_run(scene.context, scene.previewed_at)  # type: ignore[assignment]  # Of this kind.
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
