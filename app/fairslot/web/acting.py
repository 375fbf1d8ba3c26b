"""Runs an action: its form, then a preview of who gains, loses and moves, and then the thing itself."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from hashlib import sha256
from http import HTTPStatus

from fastapi import Request, Response

from fairslot.core.model import code
from fairslot.schemas import Allocation, Change, Schedule
from fairslot.service import fcas, report
from fairslot.service.common.context import Context
from fairslot.service.common.errors import RefusedError, not_found
from fairslot.service.views import summaries
from fairslot.serving.dependencies import COSTLY, Plain

from .actions import ACTIONS
from .actions.action import Action, Field, Scene
from .forms import WHOLE, Form, Posted, is_stale
from .rendering import address, go_to, render
from .sessions import new_router

router = new_router("/fcas/{fca_id}/actions/{name}")
_REMOVING = ("delete", "purge")
_STALE = "Nothing was done, as the FCA changed after your preview. This is what would happen now."


@router.get("", dependencies=[COSTLY])
def show_action(request: Request, context: Plain, fca_id: str, name: str) -> Response:
    action, scene = _start(context, fca_id, name, Form(dict(request.query_params)))
    with scene.form.catching(()):
        fields = action.fields(scene)
        scene.form.typed = {field.name: field.value for field in fields} | scene.form.typed
        if not fields:
            return _preview(request, action, scene)
    return _page(request, action, scene)


@router.post("", dependencies=[COSTLY])
def act(request: Request, context: Plain, fca_id: str, name: str, form: Posted) -> Response:
    if name in _REMOVING and context.caller.is_manager and not fcas.exists(context, fca_id):
        return go_to("/")  # The second click of two.

    action, scene = _start(context, fca_id, name, form)
    if form["step"] == "confirm":
        with _catching(action, scene):
            if _confirm(action, scene):
                return go_to(_way_back(action, scene))
            form.add_fault(WHOLE, _STALE, HTTPStatus.CONFLICT)
            return _preview(request, action, scene)
    return _page(request, action, scene) if form.faults else _preview(request, action, scene)


def _start(context: Context, fca_id: str, name: str, form: Form) -> tuple[Action, Scene]:
    if (action := ACTIONS.get(name)) is None:
        raise not_found("There is no such action.")
    if action.for_managers:
        context.caller.require_manager()
    else:
        context.caller.require_carriers([form["owner"]])
    return action, Scene(context, report.status(context, fca_id), form)


@contextmanager
def _catching(action: Action, scene: Scene) -> Iterator[None]:
    names: list[str] = []
    with Form().catching(()):  # The action itself will say what is wrong.
        names = [field.name for field in action.fields(scene)]
    with scene.form.catching(names, action.aliases):
        yield


def _confirm(action: Action, scene: Scene) -> bool:
    """Whether it was done. On a busy day the schedule changes all the time, so a preview that still holds will do."""
    guarded = scene.form.guarding(scene.context, scene.id, action.name)
    for _ in range(2):
        try:
            action.run(guarded, scene)
            return True
        except RefusedError as error:
            if not is_stale(error):
                raise

        if action.is_lottery or _effect(_dry_run(action, scene)) not in {scene.form["effect"]} - {""}:
            break
        guarded = replace(guarded, if_match=str(scene.status.fca.version))
    return False


def _dry_run(action: Action, scene: Scene) -> Allocation | None:
    return action.run(replace(scene.context, dry_run=True), scene)


def _moves(result: Allocation | None) -> list[Change]:
    changes = result.changes or [] if isinstance(result, Schedule) else []
    return [change for change in changes if change.after_time is None or change.after_time != change.before_time]


def _effect(result: Allocation | None) -> str:
    moves = [(change.flight, change.before_time, change.after_time, change.status) for change in _moves(result)]
    return sha256(repr(moves).encode()).hexdigest()[:16] if isinstance(result, Schedule) else ""


def _preview(request: Request, action: Action, scene: Scene) -> Response:
    with _catching(action, scene):
        result = _dry_run(action, scene)
        moves = _moves(result)
        own = code(scene.form["owner"])
        return _page(
            request,
            action,
            scene,
            previewed=True,
            result=result,
            effect=_effect(result),
            moves=sorted(moves, key=lambda change: change.carrier != own),
            is_live=isinstance(result, Schedule),
            by_carrier=summaries.by_carrier(moves),
        )
    return _page(request, action, scene)


def _way_back(action: Action, scene: Scene, *, is_done: bool = True) -> str:
    if action.name in _REMOVING and is_done:
        return "/"
    return address(scene.id) if action.for_managers else address(scene.id, "flights", carrier=scene.form["owner"])


def _page(request: Request, action: Action, scene: Scene, *, previewed: bool = False, **preview: object) -> Response:
    fields: Sequence[Field] = ()
    with Form().catching(()):
        fields = action.fields(scene)
    return render(
        request,
        "action.html",
        scene.form.status,
        status=scene.status,
        action=action,
        form=scene.form,
        fields=fields,
        back=_way_back(action, scene, is_done=False),
        previewed=previewed,
        **preview,
    )
