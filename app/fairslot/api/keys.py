"""The routes with which a manager makes, lists and revokes bearer keys."""

from typing import Annotated

from fastapi import Path

from fairslot.gateway.dependencies import MANAGER, Plain
from fairslot.schemas import Key, KeyRequest, NewKey, Page
from fairslot.service.request import keys

from . import examples
from .parameters import Creating, Paged, new_router

router = new_router("Keys")


@router.post("/keys", summary="Create a key", status_code=201, dependencies=[MANAGER])
def create_key(context: Creating, body: Annotated[KeyRequest, examples.body(role="manager", name="Mine")]) -> NewKey:
    """The secret is shown once. **The first key closes an open service for good**, so make it a manager's
    and paste it into Authorize."""
    return keys.create(context, body)


@router.get("/keys", summary="List the keys")
def list_keys(context: Plain, paging: Paged) -> Page[Key]:
    """Revoked ones included, without their secrets."""
    return paging.page(keys.page(context, paging.after, paging.limit))


@router.delete("/keys/{id}", summary="Revoke a key", status_code=204)
def revoke_key(context: Plain, key_id: Annotated[str, Path(alias="id", description="The key's id.")]) -> None:
    """It stops working at once, on every replica. Revoking the last key does not open the service."""
    keys.revoke(context, key_id)
