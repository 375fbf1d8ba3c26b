"""Rows as typed values. A row's class names the columns that a query reads."""

from collections.abc import Callable
from typing import NamedTuple, Protocol, TypeVar

import sqlalchemy as sa

Row = TypeVar("Row")
Query = sa.Select[*tuple[object, ...]]


class Numbered(Protocol):
    """A row of a list. Its number only rises, and is the list's cursor."""

    @property
    def number(self) -> int: ...


class Document(NamedTuple):
    """A JSON document in a list."""

    number: int
    document: str


def select(table: sa.Table, columns: tuple[str, ...]) -> Query:
    return sa.select(*(table.c[name] for name in columns))


def first(connection: sa.Connection, query: sa.Executable, row: Callable[..., Row], **parameters: object) -> Row | None:
    found = connection.execute(query, parameters).first()
    return None if found is None else row(*found)


def every(connection: sa.Connection, query: sa.Executable, row: Callable[..., Row], **parameters: object) -> list[Row]:
    return [row(*found) for found in connection.execute(query, parameters)]


def paged(query: Query, after: int, limit: int | None, *, newest_first: bool = False) -> Query:
    """One page of a query, in the order of its first column."""
    number = query.selected_columns[0]
    if after:
        query = query.where(number < after if newest_first else number > after)
    return query.order_by(number.desc() if newest_first else number).limit(limit)
