"""The queries on trials and official allocations. Their rows never change."""

from typing import NamedTuple

import sqlalchemy as sa

from .rows import first, one_page, select
from .tables import allocations


class AllocationRow(NamedTuple):
    """An allocation with all that it was made from. Documents are JSON text."""

    id: str
    fca_id: str
    created_at: str
    official: bool
    summary: str
    result: str
    inputs: str


class Listed(NamedTuple):
    """An allocation without its long documents."""

    number: int
    id: str
    summary: str


_SUMMARY = sa.select(allocations.c.summary).filter_by(id=sa.bindparam("allocation"))


def add(connection: sa.Connection, row: AllocationRow) -> None:
    connection.execute(allocations.insert(), row._asdict())


def get(connection: sa.Connection, fca_id: str, allocation_id: str | None) -> AllocationRow | None:
    """One allocation. With no id, the latest."""
    query = select(allocations, AllocationRow._fields).filter_by(fca_id=fca_id)
    query = query.filter_by(id=allocation_id) if allocation_id else query.order_by(allocations.c.number.desc())
    return first(connection, query.limit(1), AllocationRow)


def summary(connection: sa.Connection, allocation_id: str | None) -> str:
    """The summary of an allocation that is known to exist."""
    return str(connection.execute(_SUMMARY, {"allocation": allocation_id}).scalar_one())


def page(connection: sa.Connection, fca_id: str, after: int, limit: int | None, *, trials: bool) -> list[Listed]:
    query = select(allocations, Listed._fields).filter_by(fca_id=fca_id)
    return one_page(connection, query if trials else query.filter_by(official=True), Listed, after, limit)
