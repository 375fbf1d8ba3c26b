"""Carriers' preferences, and the record of who wrote them."""

from collections.abc import Collection
from typing import Literal, NamedTuple

import sqlalchemy as sa

from .database import insert
from .rows import Document, every, first, paged, select
from .tables import preferences, submissions


class PreferencesRow(NamedTuple):
    """One carrier's preferences. `version` is random, and new at each write."""

    version: str
    document: str
    costs: str
    entries: int


def of_all(connection: sa.Connection, fca_id: str, column: Literal["version", "document", "costs"]) -> dict[str, str]:
    """One column, for each carrier that has preferences."""
    query = select(preferences, ("carrier", column)).filter_by(fca_id=fca_id).order_by(preferences.c.carrier)
    return {str(carrier): str(value) for carrier, value in connection.execute(query)}


def entries_of_others(connection: sa.Connection, fca_id: str, carrier: str) -> int:
    """The length of all the other carriers' rankings together."""
    query = sa.select(sa.func.sum(preferences.c.entries)).filter_by(fca_id=fca_id)
    return connection.scalar(query.where(preferences.c.carrier != carrier)) or 0


def get(connection: sa.Connection, fca_id: str, carrier: str) -> PreferencesRow | None:
    query = select(preferences, PreferencesRow._fields).filter_by(fca_id=fca_id, carrier=carrier)
    return first(connection, query, PreferencesRow)


def put(connection: sa.Connection, fca_id: str, carrier: str, row: PreferencesRow) -> None:
    statement = insert(connection, preferences).values(fca_id=fca_id, carrier=carrier, **row._asdict())
    connection.execute(statement.on_conflict_do_update(index_elements=["fca_id", "carrier"], set_=row._asdict()))


def delete(connection: sa.Connection, fca_id: str, carrier: str) -> None:
    connection.execute(preferences.delete().filter_by(fca_id=fca_id, carrier=carrier))


def add_submission(connection: sa.Connection, fca_id: str, carrier: str, document: str) -> None:
    connection.execute(submissions.insert().values(fca_id=fca_id, carrier=carrier, document=document))


def submission_page(
    connection: sa.Connection, fca_id: str, carriers: Collection[str] | None, after: int, limit: int | None
) -> list[Document]:
    query = select(submissions, Document._fields).filter_by(fca_id=fca_id)
    if carriers is not None:
        query = query.where(submissions.c.carrier.in_(carriers))
    return every(connection, paged(query, after, limit), Document)


def last_submissions(connection: sa.Connection, fca_id: str) -> list[Document]:
    """The last change of each carrier that has made any."""
    newest = sa.select(sa.func.max(submissions.c.number)).filter_by(fca_id=fca_id).group_by(submissions.c.carrier)
    return every(connection, select(submissions, Document._fields).where(submissions.c.number.in_(newest)), Document)
