"""The queries on networks, their feeds and their standing preferences. A network goes by its code."""

from collections.abc import Collection
from typing import NamedTuple

import sqlalchemy as sa

from .database import insert, upsert
from .rows import Document, every, first, one_page, select
from .tables import fcas, feed, networks, standing


class NetworkRow(NamedTuple):
    """A network. `name` is spelled as it was first given."""

    number: int
    code: str
    name: str
    sequence: int


class FeedRow(NamedTuple):
    """An event of a feed, and what stays of it after a purge."""

    sequence: int
    fca_id: str
    document: str
    stub: str


class StandingRow(NamedTuple):
    """One carrier's standing preferences. `version` is random, and new at each write."""

    carrier: str
    version: str
    author: str
    document: str


_ALL = select(networks, NetworkRow._fields)
_HAS_THE_CODE = networks.c.code == sa.bindparam("network")
_ONE, _LOCKED = _ALL.where(_HAS_THE_CODE), _ALL.where(_HAS_THE_CODE).with_for_update()
_ADVANCE = networks.update().where(_HAS_THE_CODE)


def add(connection: sa.Connection, code: str, name: str) -> NetworkRow:
    """Lock a network, which is made if this is its first use."""
    if row := get(connection, code, lock=True):
        return row
    connection.execute(insert(connection, networks).values(code=code, name=name, sequence=0).on_conflict_do_nothing())
    return every(connection, _LOCKED, NetworkRow, network=code)[0]


def get(connection: sa.Connection, code: str, *, lock: bool = False) -> NetworkRow | None:
    return first(connection, _LOCKED if lock else _ONE, NetworkRow, network=code)


def page(connection: sa.Connection, after: int, limit: int) -> list[NetworkRow]:
    """One page of the networks that have members or have had events."""
    is_in_use = (networks.c.sequence > 0) | sa.exists().where(fcas.c.network == networks.c.code)
    return one_page(connection, _ALL.where(is_in_use), NetworkRow, after, limit)


def sequences(connection: sa.Connection, codes: Collection[str]) -> dict[str, int]:
    """The number of each one's last event."""
    return {row.code: row.sequence for row in every(connection, _ALL.where(networks.c.code.in_(codes)), NetworkRow)}


def last_event(connection: sa.Connection, code: str) -> int:
    return row.sequence if (row := get(connection, code)) else 0


def add_events(connection: sa.Connection, code: str, rows: list[FeedRow]) -> None:
    """Add to the feed of a network that this transaction has locked."""
    connection.execute(feed.insert(), [{"network": code, **row._asdict()} for row in rows])
    connection.execute(_ADVANCE, {"network": code, "sequence": rows[-1].sequence})


def event_page(connection: sa.Connection, code: str, after: int, limit: int) -> list[Document]:
    query = select(feed, ("sequence", "document")).filter_by(network=code)
    return one_page(connection, query, Document, after, limit)


def stub_events(connection: sa.Connection, fca_id: str) -> None:
    connection.execute(feed.update().filter_by(fca_id=fca_id).values(document=feed.c.stub))


def all_standing(connection: sa.Connection, code: str) -> dict[str, StandingRow]:
    query = select(standing, StandingRow._fields).filter_by(network=code)
    return {row.carrier: row for row in every(connection, query, StandingRow)}


def put_standing(connection: sa.Connection, code: str, row: StandingRow) -> None:
    connection.execute(upsert(connection.dialect.name, standing), {"network": code, **row._asdict()})


def delete_standing(connection: sa.Connection, code: str, carrier: str) -> None:
    connection.execute(standing.delete().filter_by(network=code, carrier=carrier))
