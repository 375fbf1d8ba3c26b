"""Bearer keys: who holds one, and how fast it may ask for costly work.

Only the SHA-256 of a key is stored. Costly requests are counted by the minute in the database, so the limit holds over
all replicas.
"""

import json
import secrets
from contextlib import suppress
from hashlib import sha256
from http import HTTPStatus

import sqlalchemy as sa

from fairslot.core.errors import Fault, InvalidInputError
from fairslot.core.model import code
from fairslot.schemas import Key, KeyRequest, NewKey
from fairslot.store import fcas, keys
from fairslot.store.errors import BusyError, UnavailableError

from .access import LOCAL, Caller
from .context import Context, Listing, Service, is_id, listing
from .errors import RefusedError, not_found

FROM_THE_SETTING = "FAIRSLOT_MANAGER_KEY"
"""The name of the key that the setting gives."""
_BYTES_A_UNIT, _FLIGHTS_A_UNIT, _SECONDS_A_UNIT = 100_000, 500, 0.05
"""Each is about as much work as a usual request."""


def _digest(secret: str) -> str:
    # A fast hash is enough for secrets of 256 random bits, and lets a key be found by its index.
    return sha256(secret.encode()).hexdigest()


def identify(service: Service, secret: str | None) -> Caller:
    """The holder of a key, or `LOCAL` if no key was ever configured."""
    with service.database.read() as connection:
        if secret and (row := keys.find(connection, _digest(secret))):
            return Caller(row.id, row.role, frozenset(json.loads(row.carriers)))
        if not keys.any_ever(connection):
            return LOCAL
    detail = "This key is unknown or revoked." if secret else "Send a key, as in Authorization: Bearer <key>."
    raise RefusedError(HTTPStatus.UNAUTHORIZED, detail)


def is_open(service: Service) -> bool:
    """Whether no key was ever configured, so that local callers need none."""
    with service.database.read() as connection:
        return not keys.any_ever(connection)


def _add(service: Service, connection: sa.Connection, request: KeyRequest, secret: str) -> NewKey:
    key = NewKey(
        id=secrets.token_hex(6),
        role=request.role,
        carriers=sorted({code(carrier) for carrier in request.carriers}),
        name=request.name,
        created_at=service.clock(),
        revoked_at=None,
        key=None,
    )
    row = keys.KeyRow(0, key.id, request.role, json.dumps(key.carriers), key.name, key.created_at.isoformat(), None)
    keys.add(connection, _digest(secret), row)
    return key


def install_manager_key(service: Service) -> None:
    """Store `FAIRSLOT_MANAGER_KEY` like any other key, and revoke the one that it replaces. A revoked one stays so."""
    if not (setting := service.settings.manager_key):
        return
    secret = setting.get_secret_value().strip()
    with service.database.read() as connection:
        is_known, is_working = keys.is_known(connection, _digest(secret)), keys.find(connection, _digest(secret))
        replaced = keys.others_named(connection, FROM_THE_SETTING, _digest(secret))
    if is_known and not (is_working and replaced):
        return
    with service.database.write() as connection:
        _add(service, connection, KeyRequest(role="manager", name=FROM_THE_SETTING), secret)
        for key_id in replaced:
            keys.revoke(connection, key_id, service.clock().isoformat())


def create(context: Context, request: KeyRequest) -> NewKey:
    """Make a key. Its secret is in this reply and nowhere else."""
    context.caller.require_manager()
    if (request.role == "carrier") != bool(request.carriers):
        detail = "A carrier key needs at least one carrier code, and other roles take none."
        raise InvalidInputError([Fault(("carriers",), detail)])
    secret, made = f"fs_{secrets.token_urlsafe(32)}", list[NewKey]()

    def work(connection: sa.Connection) -> NewKey:
        made.append(_add(context.service, connection, request, secret))
        return made[0]

    # The secret is added after the reply has been recorded for replay, so that it is never stored.
    return context.once(NewKey, work).model_copy(update={"key": secret if made else None})


def page(context: Context, after: int, limit: int) -> Listing[Key]:
    """One page of the keys, revoked ones included."""
    context.caller.require_manager()
    with context.database.read() as connection:
        rows = keys.page(connection, after, limit + 1)
    return listing(rows, limit, lambda row: Key.model_validate(row._asdict() | {"carriers": json.loads(row.carriers)}))


def revoke(context: Context, key_id: str) -> None:
    """Stop a key from working."""
    context.caller.require_manager()
    with context.database.write() as connection:
        if not is_id(key_id) or not keys.revoke(connection, key_id, context.service.clock().isoformat()):
            raise not_found("There is no key with this id.")


def charge(context: Context, *, body_bytes: int = 0, fca_id: str = "", seconds: float = 0) -> None:
    """Count a costly request against the caller's key. It weighs one, and more by what it sends, reads or computes."""
    if context.caller is LOCAL:
        return

    minute, second = divmod(int(context.service.clock().timestamp()), 60)
    if not (weight := int(seconds / _SECONDS_A_UNIT) if seconds else 1 + body_bytes // _BYTES_A_UNIT):
        return
    # A request that was let in is not refused again for its computing, which the next ones pay for.
    if _count(context, minute, weight, fca_id) >= context.settings.max_costly_requests_per_minute and not seconds:
        limit = context.settings.limit("max_costly_requests_per_minute", "costly requests a minute")
        detail = f"This key is over {limit}. A large request counts as several."
        raise RefusedError(HTTPStatus.TOO_MANY_REQUESTS, detail, retry_after_seconds=60 - second)


def _count(context: Context, minute: int, weight: int, fca_id: str) -> int:
    """Add a request to its key's total for this minute, and return the total before it.

    A read must not need a write, so a busy or full database is told later.
    """
    uncounted, key = context.service.uncounted, context.caller.id
    for old in [entry for entry in list(uncounted) if entry[1] != minute]:
        uncounted.pop(old, 0)

    def whole_weight(connection: sa.Connection) -> int:
        return weight + (fcas.count_flights(connection, fca_id) if is_id(fca_id) else 0) // _FLIGHTS_A_UNIT

    earlier = uncounted.pop((key, minute), 0)
    with suppress(BusyError, UnavailableError), context.database.write(wait=False, is_durable=False) as connection:
        own = whole_weight(connection)
        return keys.count_costly_requests(connection, key, minute, earlier + own) - own

    uncounted[key, minute] += earlier
    with context.database.read() as connection:
        uncounted[key, minute] += whole_weight(connection)
        return keys.costly_requests(connection, key, minute) + earlier
