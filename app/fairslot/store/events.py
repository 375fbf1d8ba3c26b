"""The queries on what a live schedule leaves behind: its events, and the refusals that left none."""

import sqlalchemy as sa

from .audits import packed
from .rows import Document, every, one_page, paged, select
from .tables import events, refusals

_EVENTS = select(events, ("sequence", "document"))


def add(connection: sa.Connection, fca_id: str, type_: str, event: Document, audit: str | None) -> None:
    values = {"fca_id": fca_id, "sequence": event.number, "type": type_, "document": event.document}
    connection.execute(events.insert(), {**values, "audit": audit and packed(connection, fca_id, audit)})


def page(connection: sa.Connection, fca_id: str, after: int, limit: int) -> list[Document]:
    return one_page(connection, _EVENTS.filter_by(fca_id=fca_id), Document, after, limit)


def revisions(connection: sa.Connection, fca_id: str) -> list[Document]:
    return every(connection, paged(_EVENTS.filter_by(fca_id=fca_id, type="revision"), 0, None), Document)


def add_refusal(connection: sa.Connection, fca_id: str, document: str) -> None:
    connection.execute(refusals.insert().values(fca_id=fca_id, document=document))


def refusal_page(connection: sa.Connection, fca_id: str, after: int, limit: int | None) -> list[Document]:
    query = select(refusals, Document._fields).filter_by(fca_id=fca_id)
    return one_page(connection, query, Document, after, limit)


def count_refusals(connection: sa.Connection, fca_id: str) -> int:
    return connection.scalar(sa.select(sa.func.count()).select_from(refusals).filter_by(fca_id=fca_id)) or 0
