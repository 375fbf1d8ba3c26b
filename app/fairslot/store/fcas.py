"""The queries on FCAs and programs, and on what hangs from them: allocations, events, refusals and purges.

Each is one statement in the caller's transaction. A list is paged by a number that only rises.
"""

from collections.abc import Sequence
from typing import Any, Literal, TypedDict

import sqlalchemy as sa

from .audits import packed
from .database import insert
from .tables import allocations, events, fcas, purges, refusals

Row = sa.Row[*tuple[Any, ...]]

_BRIEF = [column for column in fcas.c if column.name not in ("flights", "schedule")]


class Changes(TypedDict, total=False):
    """The columns of an FCA that change after it is made. Documents are JSON text."""

    header: str
    flights: str
    flight_count: int
    seal: str
    issued_allocation: str | None
    schedule: str
    sequence: int
    revision_seed: str
    interventions: str
    last_recovery_slot: str | None
    upkeep_due: int | None
    exchanged_version: int


def add(connection: sa.Connection, **values: object) -> None:
    connection.execute(insert(connection, fcas).values(values).on_conflict_do_nothing())


def get(connection: sa.Connection, fca_id: str, *, lock: bool = False, brief: bool = False) -> Row | None:
    """The row of an FCA or a program. With `lock`, other writers to this FCA wait until the transaction ends."""
    query = (sa.select(*_BRIEF) if brief else sa.select(fcas)).where(fcas.c.id == fca_id)
    return connection.execute(query.with_for_update() if lock else query).first()


def page(
    connection: sa.Connection, after: int, limit: int, *, newest_first: bool = False, kind: str = "fca"
) -> Sequence[Row]:
    return _page(connection, sa.select(*_BRIEF).filter_by(kind=kind), fcas.c.number, after, limit, newest_first)


def _page(
    connection: sa.Connection,
    query: sa.Select[*tuple[Any, ...]],
    number: sa.ColumnElement[Any],
    after: int,
    limit: int | None,
    newest_first: bool,
) -> Sequence[Row]:
    if after:
        query = query.where(number < after if newest_first else number > after)
    return connection.execute(query.order_by(number.desc() if newest_first else number).limit(limit)).all()


def update(connection: sa.Connection, fca_id: str, values: Changes) -> Row:
    """Change the row and raise its version. Returns it without its flights and schedule."""
    statement = fcas.update().where(fcas.c.id == fca_id).values({**values, "version": fcas.c.version + 1})
    return connection.execute(statement.returning(*_BRIEF)).one()


def due_for_upkeep(connection: sa.Connection, now: int) -> Sequence[str]:
    """The ids of those whose upkeep is due, longest due first."""
    return connection.scalars(sa.select(fcas.c.id).where(fcas.c.upkeep_due <= now).order_by(fcas.c.upkeep_due)).all()


def note_upkeep(connection: sa.Connection, fca_id: str, values: Changes) -> None:
    """Change the columns of upkeep. No caller can see these columns, so the version stays."""
    connection.execute(fcas.update().where(fcas.c.id == fca_id).values(dict(values)))


def delete(connection: sa.Connection, fca_id: str) -> None:
    connection.execute(fcas.delete().where(fcas.c.id == fca_id))


def add_purge(connection: sa.Connection, document: str, kind: str = "fca") -> None:
    connection.execute(purges.insert().values(document=document, kind=kind))


def purge_page(
    connection: sa.Connection, after: int, limit: int, *, newest_first: bool = False, kind: str = "fca"
) -> Sequence[Row]:
    return _page(connection, sa.select(purges).filter_by(kind=kind), purges.c.number, after, limit, newest_first)


def add_refusal(connection: sa.Connection, fca_id: str, document: str) -> None:
    connection.execute(refusals.insert().values(fca_id=fca_id, document=document))


def refusal_page(connection: sa.Connection, fca_id: str, after: int, limit: int | None) -> Sequence[Row]:
    return _page(connection, sa.select(refusals).filter_by(fca_id=fca_id), refusals.c.number, after, limit, False)


def add_allocation(connection: sa.Connection, **values: object) -> None:
    connection.execute(allocations.insert().values(values))


def get_allocation(
    connection: sa.Connection, fca_id: str, allocation_id: str | None, *parts: Literal["summary", "result", "inputs"]
) -> Row | None:
    """One allocation, with the documents that are asked for. With no id, the latest."""
    query = sa.select(allocations.c.official, *(allocations.c[part] for part in parts)).filter_by(fca_id=fca_id)
    query = query.filter_by(id=allocation_id) if allocation_id else query.order_by(allocations.c.number.desc())
    return connection.execute(query.limit(1)).first()


def allocation_page(
    connection: sa.Connection, fca_id: str, after: int, limit: int | None, *, trials: bool
) -> Sequence[Row]:
    query = sa.select(allocations.c.number, allocations.c.id, allocations.c.summary).filter_by(fca_id=fca_id)
    query = query.where(allocations.c.number > after, sa.true() if trials else allocations.c.official)
    return connection.execute(query.order_by(allocations.c.number).limit(limit)).all()


def add_event(
    connection: sa.Connection, fca_id: str, sequence: int, type_: str, document: str, audit: str | None
) -> None:
    values = {"sequence": sequence, "type": type_, "document": document}
    connection.execute(
        events.insert().values(fca_id=fca_id, audit=audit and packed(connection, fca_id, audit), **values)
    )


def revision_events(connection: sa.Connection, fca_id: str) -> Sequence[str]:
    query = sa.select(events.c.document).filter_by(fca_id=fca_id, type="revision").order_by(events.c.sequence)
    return connection.scalars(query).all()


def event_page(connection: sa.Connection, fca_id: str, after: int, limit: int) -> Sequence[Row]:
    query = sa.select(events.c.sequence.label("number"), events.c.document)
    query = query.where(events.c.fca_id == fca_id, events.c.sequence > after)
    return connection.execute(query.order_by(events.c.sequence).limit(limit)).all()


def count_refusals(connection: sa.Connection, fca_id: str) -> int:
    return connection.scalar(sa.select(sa.func.count()).select_from(refusals).filter_by(fca_id=fca_id)) or 0
