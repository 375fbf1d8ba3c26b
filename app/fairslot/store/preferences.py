"""Carriers' preferences, and the record of who wrote them."""

from collections.abc import Collection
from typing import NamedTuple

import sqlalchemy as sa

from .database import upsert
from .rows import Document, every, first, one_page, paged, select
from .tables import preferences, submissions


class PreferencesRow(NamedTuple):
    """One carrier's preferences. `version` is random, and new at each write."""

    version: str
    document: str
    costs: str
    entries: int
    own_terms: str
    inherited: str


class Version(NamedTuple):
    """Whose preferences there are, and how long the ranking is."""

    carrier: str
    version: str
    entries: int


_OF_AN_FCA = preferences.c.fca_id == sa.bindparam("fca")
_VERSIONS = select(preferences, Version._fields).where(_OF_AN_FCA).order_by(preferences.c.carrier)
_ONE = select(preferences, PreferencesRow._fields).where(_OF_AN_FCA, preferences.c.carrier == sa.bindparam("code"))


def versions(connection: sa.Connection, fca_id: str) -> list[Version]:
    return every(connection, _VERSIONS, Version, fca=fca_id)


def documents(connection: sa.Connection, fca_id: str) -> dict[str, str]:
    """The JSON of each carrier's preferences."""
    query = select(preferences, ("carrier", "document")).filter_by(fca_id=fca_id).order_by(preferences.c.carrier)
    return {str(carrier): str(document) for carrier, document in connection.execute(query)}


def text_of(connection: sa.Connection, fca_id: str, carrier: str, *, with_rankings: bool) -> str:
    """The JSON of preferences that are known to exist: all of them, or only their costs."""
    column = preferences.c.document if with_rankings else preferences.c.costs
    text = str(connection.scalar(_ONE.with_only_columns(column), {"fca": fca_id, "code": carrier}))
    return text if with_rankings else f'{{"costs":{text}}}'


def get(connection: sa.Connection, fca_id: str, carrier: str) -> PreferencesRow | None:
    return first(connection, _ONE, PreferencesRow, fca=fca_id, code=carrier)


def put(connection: sa.Connection, fca_id: str, carrier: str, row: PreferencesRow) -> None:
    connection.execute(
        upsert(connection.dialect.name, preferences), {"fca_id": fca_id, "carrier": carrier, **row._asdict()}
    )


def set_own_terms(connection: sa.Connection, fca_id: str, carrier: str, own_terms: str) -> None:
    """No draw reads these, so the version stays."""
    connection.execute(preferences.update().filter_by(fca_id=fca_id, carrier=carrier).values(own_terms=own_terms))


def delete(connection: sa.Connection, fca_id: str, carrier: str) -> None:
    connection.execute(preferences.delete().filter_by(fca_id=fca_id, carrier=carrier))


def add_submission(connection: sa.Connection, fca_id: str, carrier: str, document: str) -> None:
    connection.execute(submissions.insert(), {"fca_id": fca_id, "carrier": carrier, "document": document})


def submission_page(
    connection: sa.Connection, fca_id: str, carriers: Collection[str] | None, after: int, limit: int | None
) -> list[Document]:
    query = select(submissions, Document._fields).filter_by(fca_id=fca_id)
    if carriers is not None:
        query = query.where(submissions.c.carrier.in_(carriers))
    return one_page(connection, query, Document, after, limit)


_NEWEST = (
    sa.select(sa.func.max(submissions.c.number)).filter_by(fca_id=sa.bindparam("fca")).group_by(submissions.c.carrier)
)
_LAST = select(submissions, Document._fields).where(submissions.c.number.in_(_NEWEST))
_LAST_OF_ONE = paged(select(submissions, Document._fields), 0, 1, newest_first=True).filter_by(
    fca_id=sa.bindparam("fca"), carrier=sa.bindparam("code")
)


def last_submissions(connection: sa.Connection, fca_id: str) -> list[Document]:
    """The last change of each carrier that has made any."""
    return every(connection, _LAST, Document, fca=fca_id)


def last_submission(connection: sa.Connection, fca_id: str, carrier: str) -> Document | None:
    return first(connection, _LAST_OF_ONE, Document, fca=fca_id, code=carrier)
