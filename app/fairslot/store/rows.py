"""Rows as typed values. A row's class names the columns that a query reads."""

from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple, Protocol, TypeVar

import sqlalchemy as sa

Row = TypeVar("Row")
Query = sa.Select[*tuple[object, ...]]


PAGE_BYTES = 2_900_000
"""What a page's rows may hold, so that its reply stays within 3 MB."""
_ROWS_AT_ONCE = 10


class Numbered(Protocol):
    """A row of a list. Its number only rises, and is the list's cursor."""

    @property
    def number(self) -> int: ...

    def __iter__(self) -> Iterator[object]: ...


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


def size_of(row: Iterable[object]) -> int:
    """The bytes of a row's texts."""
    return sum(len(value.encode()) for value in row if isinstance(value, str))


def one_page(
    connection: sa.Connection,
    query: Query,
    row: Callable[..., Row],
    after: int,
    limit: int | None,
    *,
    newest_first: bool = False,
) -> list[Row]:
    """Up to `limit` rows, or with None all. It stops at the row that takes a page past `PAGE_BYTES`, or the second."""
    query = paged(query, after, limit, newest_first=newest_first)
    if limit is None:
        return every(connection, query, row)
    rows, size = [], 0
    with connection.execute(query.execution_options(yield_per=_ROWS_AT_ONCE)) as result:
        for found in result:
            rows.append(row(*found))
            if (size := size + size_of(found)) > PAGE_BYTES and rows[1:]:
                break
    return rows
