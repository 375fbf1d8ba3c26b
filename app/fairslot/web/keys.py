"""A manager's page for making and revoking keys. Whoever makes the first key is signed in with it."""

from fastapi import Request, Response

from fairslot.core.errors import Fault, refuse
from fairslot.gateway.dependencies import LARGEST_CURSOR, MANAGER, Plain
from fairslot.schemas import KeyRequest, NewKey
from fairslot.service.request import keys
from fairslot.service.request.access import LOCAL, Caller
from fairslot.service.request.context import Context

from .forms import Form, Posted, parse
from .rendering import go_to, render
from .sessions import form_token, new_router, signed_in

router = new_router("/keys")


@router.get("")
def show_keys(request: Request, context: Plain) -> Response:
    return _page(request, context, Form({"role": "manager" if context.caller is LOCAL else "carrier"}), None)


@router.post("", dependencies=[MANAGER])
def create_key(request: Request, context: Plain, form: Posted) -> Response:
    with form.catching(KeyRequest.model_fields):
        asked = parse(
            KeyRequest, {**form.given("role", "name"), "carriers": form["carriers"].replace(",", " ").split()}
        )
        if context.caller is LOCAL and asked.role != "manager":
            refuse([Fault(("role",), "The first key closes this open service, so make it a manager's.")])
        made = keys.create(form.guarding(context), asked)

        if context.caller is not LOCAL or made.key is None:
            return _page(request, context, Form({"role": "carrier"}), made)
        request.state.caller, request.state.form_token = Caller(made.id, made.role), form_token(made.key)
        return signed_in(request, _page(request, context, Form({"role": "carrier"}), made), made.key)
    return _page(request, context, form, None)


@router.post("/{key_id}/revocation")
def revoke_key(context: Plain, key_id: str) -> Response:
    keys.revoke(context, key_id)
    return go_to("/keys")


def _page(request: Request, context: Context, form: Form, made: NewKey | None) -> Response:
    known = keys.page(context, 0, LARGEST_CURSOR - 1).items
    return render(request, "keys.html", form.status, form=form, made=made, keys=known[::-1])
