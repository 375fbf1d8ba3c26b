"""Carriers' preferences, and the record of who wrote them."""

from collections.abc import Collection, Sequence

import sqlalchemy as sa

from .database import insert
from .fcas import Row
from .tables import preferences, submissions


def of_all(connection: sa.Connection, fca_id: str, *columns: str) -> Sequence[Row]:
    """A row for each carrier that has preferences, with these columns."""
    query = sa.select(preferences.c.carrier, *(preferences.c[name] for name in columns)).filter_by(fca_id=fca_id)
    return connection.execute(query.order_by(preferences.c.carrier)).all()


def get(connection: sa.Connection, fca_id: str, carrier: str) -> Row | None:
    return connection.execute(sa.select(preferences).filter_by(fca_id=fca_id, carrier=carrier)).first()


def put(connection: sa.Connection, fca_id: str, carrier: str, **values: object) -> None:
    statement = insert(connection, preferences).values(fca_id=fca_id, carrier=carrier, **values)
    connection.execute(statement.on_conflict_do_update(index_elements=["fca_id", "carrier"], set_=values))


def delete(connection: sa.Connection, fca_id: str, carrier: str) -> None:
    connection.execute(preferences.delete().filter_by(fca_id=fca_id, carrier=carrier))


def add_submission(connection: sa.Connection, fca_id: str, carrier: str, document: str) -> None:
    connection.execute(submissions.insert().values(fca_id=fca_id, carrier=carrier, document=document))


def submission_page(
    connection: sa.Connection, fca_id: str, carriers: Collection[str] | None, after: int, limit: int | None
) -> Sequence[Row]:
    query = sa.select(submissions).filter_by(fca_id=fca_id).where(submissions.c.number > after)
    if carriers is not None:
        query = query.where(submissions.c.carrier.in_(carriers))
    return connection.execute(query.order_by(submissions.c.number).limit(limit)).all()


def last_submissions(connection: sa.Connection, fca_id: str) -> Sequence[Row]:
    """The last change of each carrier that has made any."""
    newest = sa.select(sa.func.max(submissions.c.number)).filter_by(fca_id=fca_id).group_by(submissions.c.carrier)
    return connection.execute(sa.select(submissions).where(submissions.c.number.in_(newest))).all()
