"""Runs an action: its form, then a preview of who gains, loses and moves, and then the thing itself.

The preview is the use case as a dry run. On confirming, the action is done only if the form is unchanged and its effect
is still the one that was shown.
"""

import re
from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from datetime import timedelta
from hashlib import sha256
from http import HTTPStatus
from math import inf

from fastapi import Request, Response

from fairslot.core.model import code
from fairslot.gateway.dependencies import COSTLY, Plain
from fairslot.schemas import Change, ProgramSchedule, Schedule
from fairslot.service.kinds.fca import FCA
from fairslot.service.kinds.program import PROGRAM
from fairslot.service.request.context import Context
from fairslot.service.request.errors import RefusedError, not_found
from fairslot.service.subjects import fcas
from fairslot.service.views import summaries

from . import charts
from .actions import ACTIONS, PROGRAM_ACTIONS
from .actions.action import TIME, Action, Field, Outcome
from .actions.scenes import FcaScene, ProgramScene, Scene
from .forms import WHOLE, Form, Posted, as_input, is_stale
from .rendering import address, go_to, render
from .sessions import new_router

router = new_router()
_REMOVING = ("delete", "purge")
_STALE = "Nothing was done, as the schedule changed after your preview. This is what would happen now."
_EDITED = "Nothing was done, as you changed the form after its preview. This is what would happen now."
_CLOCK = re.compile(r"(\d\d?):?(\d\d)Z?", re.ASCII)


def _add_pages(base: str, actions: Mapping[str, Action[Scene]], find: Callable[[Context, str, Form], Scene]) -> None:
    def start(context: Context, fca_id: str, name: str, form: Form) -> tuple[Action[Scene], Scene]:
        if (action := actions.get(name)) is None:
            raise not_found("There is no such action.")
        if action.for_managers:
            context.caller.require_manager()
        else:
            context.caller.require_carriers([form["owner"]])
        return action, find(context, fca_id, form)

    @router.get(base + "/{fca_id}/actions/{name}", dependencies=[COSTLY])
    def show_action(request: Request, context: Plain, fca_id: str, name: str) -> Response:
        return _show(request, *start(context, fca_id, name, Form(dict(request.query_params))))

    @router.post(base + "/{fca_id}/actions/{name}", dependencies=[COSTLY])
    def act(request: Request, context: Plain, fca_id: str, name: str, form: Posted) -> Response:
        if name in _REMOVING and context.caller.is_manager and not fcas.exists(context, fca_id):
            return go_to("/")  # The second click of two.
        return _act(request, *start(context, fca_id, name, form))


_add_pages(FCA.path, ACTIONS, FcaScene.find)
_add_pages(PROGRAM.path, PROGRAM_ACTIONS, ProgramScene.find)


def _show(request: Request, action: Action[Scene], scene: Scene) -> Response:
    with scene.form.catching(()):
        fields = action.fields(scene)
        scene.form.typed = {field.name: field.value for field in fields} | scene.form.typed
        if not fields:
            return _preview(request, action, scene)
    return _page(request, action, scene)


def _act(request: Request, action: Action[Scene], scene: Scene) -> Response:
    form = scene.form
    _complete(action, scene)
    if form["step"] == "confirm" and form["shown"] not in ("", _digest_of_fields(action, scene)):
        form.add_fault(WHOLE, _EDITED, HTTPStatus.CONFLICT)
        return _preview(request, action, scene)
    if form["step"] == "confirm":
        with _catching(action, scene):
            if _confirm(action, scene):
                return go_to(_way_back(action, scene))
            form.add_fault(WHOLE, _STALE, HTTPStatus.CONFLICT)
            return _preview(request, action, scene)
    return _page(request, action, scene) if form.faults else _preview(request, action, scene)


def _fields(action: Action[Scene], scene: Scene) -> Sequence[Field]:
    with Form().catching(()):  # The action itself will say what is wrong.
        return action.fields(scene)
    return ()


def _complete(action: Action[Scene], scene: Scene) -> None:
    """Give a bare time of day its date, and add the flights that were ticked in a preview to those allowed in."""
    typed, fca = scene.form.typed, scene.status.fca
    middle = fca.start + (fca.end - fca.start) / 2
    for field in _fields(action, scene):
        if field.kind == TIME and (clock := _CLOCK.fullmatch(scene.form[field.name])):
            time = middle.replace(hour=0, minute=0, second=0) + timedelta(hours=int(clock[1]), minutes=int(clock[2]))
            if int(clock[1]) <= 24 and int(clock[2]) < 60:
                typed[field.name] = as_input(time - timedelta(round((time - middle) / timedelta(1))))
    ticked: list[str] = [typed.pop(name) for name in list(typed) if name.startswith("keep_in_")]
    if ticked:
        typed["allow"] = ", ".join(filter(None, [scene.form["allow"], *ticked]))


def _digest_of_fields(action: Action[Scene], scene: Scene) -> str:
    return sha256(repr([scene.form[field.name] for field in _fields(action, scene)]).encode()).hexdigest()[:16]


@contextmanager
def _catching(action: Action[Scene], scene: Scene) -> Iterator[None]:
    with scene.form.catching([field.name for field in _fields(action, scene)], action.aliases):
        yield


def _confirm(action: Action[Scene], scene: Scene) -> bool:
    """Do the action.

    Whether it was done. On a busy day the schedule changes all the time, so a preview that still holds will do.
    """
    guarded = scene.form.guarding(replace(scene.context, minimal=True), scene.id, action.name)
    for _ in range(2):
        try:
            action.run(replace(scene, context=guarded))
            return True
        except RefusedError as error:
            if not is_stale(error):
                raise

        if action.is_lottery or _effect(_dry_run(action, scene)) not in {scene.form["effect"]} - {""}:
            break
        guarded = replace(guarded, if_match=str(scene.status.fca.version))
    return False


def _dry_run(action: Action[Scene], scene: Scene) -> Outcome:
    return action.run(replace(scene, context=replace(scene.context, dry_run=True)))


def _moves(result: Outcome) -> list[Change]:
    changes = result.changes or [] if isinstance(result, Schedule | ProgramSchedule) else []
    return [change for change in changes if change.is_a_move]


def _minutes_lost(change: Change) -> float:
    """A key that puts losses first. A lost slot or a new route comes before any delay, and a gained slot last."""
    if change.after_route and change.before_route == change.after_route:
        return (change.after_delay_minutes or 0) - (change.before_delay_minutes or 0)
    if change.before_time and change.after_time and not change.after_route:
        return (change.after_time - change.before_time) / timedelta(minutes=1)
    return inf if change.before_time and change.status != "released" else -inf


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


def _effect(result: Outcome) -> str:
    moves = [
        (change.flight, change.before_time, change.after_time, change.status, change.after_route)
        for change in _moves(result)
    ]
    return sha256(repr(moves).encode()).hexdigest()[:16] if isinstance(result, Schedule | ProgramSchedule) else ""


def _preview(request: Request, action: Action[Scene], scene: Scene) -> Response:
    with _catching(action, scene):
        result = _dry_run(action, scene)
        moves = _moves(result)
        own, is_live = code(scene.form["owner"]), isinstance(result, Schedule | ProgramSchedule)
        return _page(
            request,
            action,
            scene,
            previewed=True,
            result=result,
            effect=_effect(result),
            moves=sorted(moves, key=lambda change: (change.carrier != own, -_minutes_lost(change))),
            extra_costs=_extra_costs(scene.schedule, result) if isinstance(result, Schedule | ProgramSchedule) else {},
            before=scene.schedule if is_live else None,
            charts=_charts(scene, result) if action.for_managers else {},
            shown=_digest_of_fields(action, scene),
            is_live=is_live,
            by_carrier=summaries.by_carrier(moves),
        )
    return _page(request, action, scene)


def _way_back(action: Action[Scene], scene: Scene, *, is_done: bool = True) -> str:
    if action.name in _REMOVING and is_done:
        return "/"
    base = scene.status.base
    if action.for_managers:
        return address(scene.id, base=base)
    return address(scene.id, "flights", base=base, carrier=scene.form["owner"])


def _page(
    request: Request, action: Action[Scene], scene: Scene, *, previewed: bool = False, **preview: object
) -> Response:
    about = action.about
    with Form().catching(()):
        about = action.remark(scene) or about
    return render(
        request,
        "action.html",
        scene.form.status,
        status=scene.status,
        action=action,
        form=scene.form,
        fields=_fields(action, scene),
        about=about,
        back=_way_back(action, scene, is_done=False),
        previewed=previewed,
        **preview,
    )
