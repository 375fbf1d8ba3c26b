"""Runs an action: its form, then a preview of who gains, loses and moves, and then the thing itself.

The preview is the use case as a dry run, and the service has the rule for Confirm.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from datetime import timedelta
from http import HTTPStatus
from typing import cast

from fastapi import Request, Response
from pydantic import BaseModel, ValidationError

from fairslot.core.errors import InvalidInputError
from fairslot.gateway.dependencies import COSTLY, Plain
from fairslot.service.consoles import confirming
from fairslot.service.kinds.fca import FCA
from fairslot.service.kinds.program import PROGRAM
from fairslot.service.request.context import Context
from fairslot.service.request.errors import not_found
from fairslot.service.subjects import fcas

from . import outcomes, previews
from .actions import ACTIONS, PROGRAM_ACTIONS
from .actions.action import TIME, Action, Field, Outcome
from .actions.scenes import FcaScene, ProgramScene, Scene
from .forms import WHOLE, Form, Posted, packed, unpacked
from .rendering import address, go_to, own_page, render
from .sessions import new_router

router = new_router()
_AHEAD = timedelta(hours=6)
"""A bare time of day is more often to come than past, or after a flight's schedule than before."""
_MOST_BYTES = 20_000_000
_REMOVING = ("delete", "purge")
_STALE = "Nothing was done, as things have changed since your preview. Below is what would happen now."
_EDITED = "Nothing was done, as you changed the form after its preview. Below is what would happen now."


class _Shown(BaseModel):
    """A preview with the fields that it was made from, as its form carries them."""

    preview: confirming.Preview
    typed: dict[str, str]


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
    if form["step"] != "confirm":
        return _page(request, action, scene) if form.faults else _preview(request, action, scene)

    shown = None
    with suppress(ValidationError):
        shown = _Shown.model_validate_json(unpacked(form["shown"], _MOST_BYTES))
    if shown is None or any(form[name] != value for name, value in shown.typed.items()):
        form.add_fault(WHOLE, _EDITED, HTTPStatus.CONFLICT)
        return _preview(request, action, scene)
    with _catching(action, scene):
        guarded = form.guarding(scene.context, scene.id, action.name)
        outcome = confirming.confirm(guarded, scene.status, action.on(scene), shown.preview)
        if isinstance(outcome, confirming.Confirmed):
            return outcomes.go_back(request, own_page(form["then"]) or _way_back(action, scene), scene.id, *outcome)
        form.add_fault(WHOLE, _STALE, HTTPStatus.CONFLICT)
        return _preview(request, action, scene.find(scene.context, scene.id, form), outcome)
    return _page(request, action, scene)


def _fields(action: Action[Scene], scene: Scene) -> Sequence[Field]:
    with Form().catching(()):  # The action itself will say what is wrong.
        return action.fields(scene)
    return ()


def _complete(action: Action[Scene], scene: Scene) -> None:
    """Give a bare time of day its date, and add the flights that were ticked in a preview to those allowed in."""
    typed, fca = scene.form.typed, scene.status.fca
    near = min(max(scene.status.now + _AHEAD, fca.start), fca.end)
    with suppress(InvalidInputError):  # It names no flight.
        near = scene.scheduled() + _AHEAD
    for field in _fields(action, scene):
        if field.kind == TIME:
            scene.form.complete_time(field.name, near)
    ticked: list[str] = [typed.pop(name) for name in list(typed) if name.startswith("keep_in_")]
    if ticked:
        typed["allow"] = ", ".join(filter(None, [scene.form["allow"], *ticked]))


@contextmanager
def _catching(action: Action[Scene], scene: Scene) -> Iterator[None]:
    with scene.form.catching([field.name for field in _fields(action, scene)], action.aliases):
        yield


def _preview(
    request: Request, action: Action[Scene], scene: Scene, refusal: confirming.Refusal | None = None
) -> Response:
    with _catching(action, scene):
        result, preview = confirming.preview(scene.context, scene.status, action.on(scene))
        shown = _Shown(preview=preview, typed={field.name: scene.form[field.name] for field in _fields(action, scene)})
        values = previews.of(action, scene, cast(Outcome, result), preview.plan)
        token = packed(shown.model_dump_json().encode())
        return _page(request, action, scene, previewed=True, refusal=refusal, at=preview.at, shown=token, **values)
    return _page(request, action, scene)


def _way_back(action: Action[Scene], scene: Scene, *, is_done: bool = True) -> str:
    if action.name in _REMOVING and is_done:
        return "/"
    if back := own_page(scene.form["back"]):
        return back
    if action.for_managers:
        return address(scene.id, base=scene.status.base)
    return address(scene.id, "flights", base=scene.status.base, carrier=scene.form["owner"])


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
        title=action.title_in(scene),
        done=outcomes.done(request, scene.context),
        **preview,
    )
