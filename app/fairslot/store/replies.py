"""The replies to requests that carried an `Idempotency-Key`."""

import sqlalchemy as sa

from .database import insert
from .fcas import Row
from .tables import replies

KEPT_SECONDS = 24 * 3600


def find(connection: sa.Connection, caller: str, key: str, now: int) -> Row | None:
    query = sa.select(replies).filter_by(caller=caller, idempotency_key=key).where(replies.c.expires_at > now)
    return connection.execute(query).first()


def claim(connection: sa.Connection, caller: str, key: str, fingerprint: str, now: int) -> Row | None:
    """Reserve the key, or return its earlier use. A request that is still running is waited for."""
    connection.execute(replies.delete().where(replies.c.expires_at <= now))
    values = {"caller": caller, "idempotency_key": key, "fingerprint": fingerprint, "expires_at": now + KEPT_SECONDS}
    statement = insert(connection, replies).values(values).on_conflict_do_nothing().returning(replies.c.caller)
    return None if connection.execute(statement).first() else find(connection, caller, key, now)


def record(connection: sa.Connection, caller: str, key: str, document: str) -> None:
    connection.execute(replies.update().filter_by(caller=caller, idempotency_key=key).values(document=document))
