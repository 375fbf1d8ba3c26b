"""The replies to requests that carried an `Idempotency-Key`.

A key is claimed in the same transaction as the work, and the reply is stored there too. So a retry finds either the
whole of both or neither.
"""

from typing import NamedTuple

import sqlalchemy as sa

from .database import upsert
from .rows import first, select
from .tables import replies

KEPT_SECONDS = 24 * 3600
PURGED_AT_ONCE = 50

_HAS_EXPIRED = replies.c.expires_at <= sa.bindparam("now")
_RECORD = replies.update().filter_by(caller=sa.bindparam("by"), idempotency_key=sa.bindparam("key"))


class ReplyRow(NamedTuple):
    """The hash of a request, and its reply as JSON."""

    fingerprint: str
    document: str


def find(connection: sa.Connection, caller: str, key: str, now: int) -> ReplyRow | None:
    query = select(replies, ReplyRow._fields).filter_by(caller=caller, idempotency_key=key)
    return first(connection, query.where(replies.c.expires_at > now), ReplyRow)


def claim(connection: sa.Connection, caller: str, key: str, fingerprint: str, now: int) -> ReplyRow | None:
    """Reserve the key, or return its earlier use. A request that is still running is waited for."""
    row = {"caller": caller, "idempotency_key": key, "fingerprint": fingerprint, "expires_at": now + KEPT_SECONDS}
    claiming = upsert(connection.dialect.name, replies, _HAS_EXPIRED).returning(replies.c.caller)
    is_new = connection.execute(claiming, {**row, "document": None, "now": now}).first()
    return None if is_new else find(connection, caller, key, now)


def purge_some(connection: sa.Connection, now: int) -> None:
    """Delete some expired replies that no other transaction has locked."""
    expired = sa.select(*replies.primary_key).where(replies.c.expires_at <= now).limit(PURGED_AT_ONCE)
    connection.execute(
        replies.delete().where(sa.tuple_(*replies.primary_key).in_(expired.with_for_update(skip_locked=True)))
    )


def record(connection: sa.Connection, caller: str, key: str, document: str) -> None:
    connection.execute(_RECORD, {"by": caller, "key": key, "document": document})
