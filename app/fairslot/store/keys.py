"""Keys, by the digests of their secrets. A revoked key's row stays, so the service never reopens."""

from collections.abc import Collection
from typing import NamedTuple

import sqlalchemy as sa

from fairslot.schemas.keys import Role

from .database import insert
from .rows import first, one_page, select
from .tables import keys


class KeyRow(NamedTuple):
    """A key, without its digest. `carriers` is a JSON list. The database gives a new key its number."""

    number: int
    id: str
    role: Role
    carriers: str
    name: str | None
    created_at: str
    revoked_at: str | None


# Every request runs these, and building a statement takes longer than running it.
_ANY = sa.select(keys.c.number).limit(1)
_BY_DIGEST = select(keys, KeyRow._fields).filter_by(digest=sa.bindparam("digest"), revoked_at=None)
_SO_FAR = sa.case((keys.c.minute == sa.bindparam("this_minute"), keys.c.costly_requests), else_=0)
_COUNT = (
    keys.update()
    .filter_by(id=sa.bindparam("key"))
    .values(minute=sa.bindparam("this_minute"), costly_requests=_SO_FAR + sa.bindparam("weight"))
    .returning(keys.c.costly_requests)
)


def add(connection: sa.Connection, digest: str, row: KeyRow) -> None:
    """Store a key, unless its secret is already known."""
    values = {name: value for name, value in row._asdict().items() if name != "number"}
    statement = insert(connection, keys).values(digest=digest, minute=0, costly_requests=0, **values)
    connection.execute(statement.on_conflict_do_nothing())


def any_ever(connection: sa.Connection) -> bool:
    return connection.execute(_ANY).first() is not None


def find(connection: sa.Connection, digest: str) -> KeyRow | None:
    return first(connection, _BY_DIGEST, KeyRow, digest=digest)


def unrevoked(connection: sa.Connection, key_ids: Collection[str]) -> set[str]:
    return set(connection.scalars(sa.select(keys.c.id).filter_by(revoked_at=None).where(keys.c.id.in_(key_ids))))


def is_known(connection: sa.Connection, digest: str) -> bool:
    """Whether a key has this digest, revoked or not."""
    return connection.execute(_ANY.filter_by(digest=digest)).first() is not None


def others_named(connection: sa.Connection, name: str, digest: str) -> list[str]:
    """The ids of the working managers' keys that have this name and another digest."""
    named = sa.select(keys.c.id).filter_by(name=name, role="manager", revoked_at=None)
    return list(connection.scalars(named.where(keys.c.digest != digest)))


def page(connection: sa.Connection, after: int, limit: int) -> list[KeyRow]:
    return one_page(connection, select(keys, KeyRow._fields), KeyRow, after, limit)


def revoke(connection: sa.Connection, key_id: str, now: str) -> bool:
    statement = keys.update().filter_by(id=key_id).values(revoked_at=sa.func.coalesce(keys.c.revoked_at, now))
    return connection.execute(statement).rowcount > 0


def count_costly_requests(connection: sa.Connection, key_id: str, minute: int, weight: int) -> int:
    """Add to the key's count for this minute, and return the count of all replicas together."""
    return int(connection.execute(_COUNT, {"key": key_id, "this_minute": minute, "weight": weight}).scalar_one())


def costly_requests(connection: sa.Connection, key_id: str, minute: int) -> int:
    return connection.scalar(sa.select(keys.c.costly_requests).filter_by(id=key_id, minute=minute)) or 0
