"""Keys, by the digests of their secrets. A revoked key's row stays, so the service never reopens."""

from collections.abc import Sequence

import sqlalchemy as sa

from .database import insert
from .fcas import Row
from .tables import keys

# Every request runs these, and building a statement takes longer than running it.
_ANY = sa.select(keys.c.number).limit(1)
_BY_DIGEST = sa.select(keys).filter_by(digest=sa.bindparam("digest"), revoked_at=None)


def add(connection: sa.Connection, **values: object) -> None:
    """Store a key, unless its secret is already known."""
    statement = insert(connection, keys).values(minute=0, costly_requests=0, **values)
    connection.execute(statement.on_conflict_do_nothing())


def any_ever(connection: sa.Connection) -> bool:
    return connection.execute(_ANY).first() is not None


def find(connection: sa.Connection, digest: str) -> Row | None:
    return connection.execute(_BY_DIGEST, {"digest": digest}).first()


def is_known(connection: sa.Connection, digest: str) -> bool:
    """Whether a key has this digest, revoked or not."""
    return connection.execute(_ANY.filter_by(digest=digest)).first() is not None


def page(connection: sa.Connection, after: int, limit: int) -> Sequence[Row]:
    return connection.execute(sa.select(keys).where(keys.c.number > after).order_by(keys.c.number).limit(limit)).all()


def revoke(connection: sa.Connection, key_id: str, now: str) -> bool:
    statement = keys.update().filter_by(id=key_id).values(revoked_at=sa.func.coalesce(keys.c.revoked_at, now))
    return connection.execute(statement).rowcount > 0


def count_costly_requests(connection: sa.Connection, key_id: str, minute: int, weight: int) -> int:
    """Add to the key's count for this minute, and return the count of all replicas together."""
    count = sa.case((keys.c.minute == minute, keys.c.costly_requests + weight), else_=weight)
    statement = keys.update().filter_by(id=key_id).values(minute=minute, costly_requests=count)
    return int(connection.execute(statement.returning(keys.c.costly_requests)).scalar_one())


def costly_requests(connection: sa.Connection, key_id: str, minute: int) -> int:
    return connection.scalar(sa.select(keys.c.costly_requests).filter_by(id=key_id, minute=minute)) or 0
