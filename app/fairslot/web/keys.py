"""A manager's page for making and revoking keys. Whoever makes the first key is signed in with it."""

from fastapi import Request, Response

from fairslot.core.errors import Fault, refuse
from fairslot.gateway.dependencies import LARGEST_CURSOR, MANAGER, Plain
from fairslot.schemas import KeyRequest
from fairslot.service.request import keys
from fairslot.service.request.access import LOCAL
from fairslot.service.request.context import Context

from .forms import Form, Posted, parse
from .rendering import go_to, render
from .sessions import is_secure, new_router, signed_in

router = new_router("/keys")
_NEW_KEY = "new_key"


@router.get("")
def show_keys(request: Request, context: Plain, made: str = "") -> Response:
    """A new key's secret comes in a cookie, which is dropped at once. So a reload neither makes nor shows it again."""
    form = Form({"role": "manager" if context.caller is LOCAL else "carrier"})
    response = _page(request, context, form, made, request.cookies.get(_NEW_KEY, "") if made else "")
    response.delete_cookie(_NEW_KEY, path="/keys")
    return response


@router.post("", dependencies=[MANAGER])
def create_key(request: Request, context: Plain, form: Posted) -> Response:
    with form.catching(KeyRequest.model_fields):
        asked = parse(
            KeyRequest, {**form.given("role", "name"), "carriers": form["carriers"].replace(",", " ").split()}
        )
        if context.caller is LOCAL and asked.role != "manager":
            refuse([Fault(("role",), "The first key closes this open service, so make it a manager's.")])
        made = keys.create(form.guarding(context), asked)

        response = go_to(f"/keys?made={made.id}")
        if made.key:
            response.set_cookie(
                _NEW_KEY, made.key, 60, path="/keys", httponly=True, samesite="strict", secure=is_secure(request)
            )
        return signed_in(request, response, made.key) if made.key and context.caller is LOCAL else response
    return _page(request, context, form)


@router.post("/{key_id}/revocation")
def revoke_key(context: Plain, key_id: str) -> Response:
    keys.revoke(context, key_id)
    return go_to("/keys")


def _page(request: Request, context: Context, form: Form, made: str = "", secret: str = "") -> Response:
    known = keys.page(context, 0, LARGEST_CURSOR - 1).items
    return render(request, "keys.html", form.status, form=form, made=made, secret=secret, keys=known[::-1])
