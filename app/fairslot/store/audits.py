"""The audit files of revisions and exchanges.

Each holds the flight list and every carrier's preferences, which seldom change from one to the next. So those parts
are stored once, under their digests, and a stored file names them in their place.
"""

from hashlib import sha256
from typing import Any

import sqlalchemy as sa
from pydantic_core import from_json, to_json

from .database import insert
from .tables import documents, events

_SUBJECTS = ("fca", "program")


def packed(connection: sa.Connection, fca_id: str, audit: str) -> str:
    """Store an audit file's shared parts, and return the rest."""
    whole, parts = from_json(audit), {}
    for holder, name in _shared(whole):
        part = to_json(holder[name])
        holder[name] = sha256(part).hexdigest()
        parts[holder[name]] = part.decode()
    known = set(connection.scalars(_by_digest(fca_id, list(parts), documents.c.digest)))
    if new := [{"fca_id": fca_id, "digest": key, "document": parts[key]} for key in parts.keys() - known]:
        connection.execute(insert(connection, documents), new)
    return to_json(whole).decode()


def get(connection: sa.Connection, fca_id: str, sequence: int) -> bytes | None:
    """The whole audit file of an event, if it has one. Releases up to 1.2 stored theirs whole."""
    if not (stored := connection.scalar(sa.select(events.c.audit).filter_by(fca_id=fca_id, sequence=sequence))):
        return None
    whole = from_json(stored)
    named = [(holder, name) for holder, name in _shared(whole) if isinstance(holder[name], str)]
    query = _by_digest(fca_id, [holder[name] for holder, name in named], documents.c.digest, documents.c.document)
    parts = {row.digest: row.document for row in connection.execute(query)}
    for holder, name in named:
        holder[name] = from_json(parts[holder[name]])
    return to_json(whole)


def _shared(audit: dict[str, Any]) -> list[tuple[dict[str, Any], str]]:
    """Each shared part, as the object that holds it and its name there."""
    subject = [(audit, name) for name in _SUBJECTS if name in audit]
    return [*subject, *((audit["preferences"], carrier) for carrier in audit["preferences"])]


def _by_digest(fca_id: str, digests: list[str], *columns: sa.ColumnElement[str]) -> sa.Select[*tuple[str, ...]]:
    return sa.select(*columns).where(documents.c.fca_id == fca_id, documents.c.digest.in_(digests))
