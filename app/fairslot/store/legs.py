"""The queries on a network's legs: its table of them, and what their carriers last reported."""

from collections.abc import Collection, Iterable, Iterator, Sequence
from functools import cache
from typing import NamedTuple

import sqlalchemy as sa
from sqlalchemy.dialects import postgresql, sqlite

from .database import upsert
from .rows import Document, every, one_page, select
from .tables import legs, reports

_NAMED_AT_ONCE = 5000
"""Both databases limit the parameters of a statement."""


class LegRow(NamedTuple):
    """A row of a network's table."""

    leg: str
    carrier: str
    departure: int
    document: str
    history: str
    moved_up_at: int | None


class ReportRow(NamedTuple):
    """A leg's last state. `owner` tells whose word it is, so that no carrier can speak for a rival's leg."""

    leg: str
    owner: str
    expires_at: int
    document: str
    aircraft: str | None


def _named(table: sa.Table) -> sa.ColumnElement[bool]:
    return (table.c.network == sa.bindparam("code")) & table.c.leg.in_(sa.bindparam("names", expanding=True))


_LEGS = select(legs, LegRow._fields).where(_named(legs))
_MOVED_UP = select(legs, LegRow._fields).where(
    legs.c.network == sa.bindparam("code"), legs.c.moved_up_at <= sa.bindparam("time")
)
_LAST_NUMBER = sa.select(sa.func.max(legs.c.number)).where(legs.c.network == sa.bindparam("code"))
_REPORTS = select(reports, ReportRow._fields).where(_named(reports))
_FLOWN_BY = sa.select(reports.c.leg).where(
    reports.c.network == sa.bindparam("code"), reports.c.aircraft.in_(sa.bindparam("names", expanding=True))
)
_DELETE_REPORT = reports.delete().filter_by(
    network=sa.bindparam("code"), leg=sa.bindparam("name"), owner=sa.bindparam("whose")
)


def _batches(names: Iterable[str]) -> Iterator[list[str]]:
    whole = list(names)
    return (whole[start : start + _NAMED_AT_ONCE] for start in range(0, len(whole), _NAMED_AT_ONCE))


@cache
def _put_leg(dialect: str) -> sa.Insert:
    """A leg that is there keeps its number, so a reader who is between pages neither skips nor repeats it."""
    statement = sqlite.insert(legs) if dialect == "sqlite" else postgresql.insert(legs)
    fresh = {name: statement.excluded[name] for name in LegRow._fields[1:]}
    return statement.on_conflict_do_update(index_elements=list(legs.primary_key), set_=fresh)


def put(connection: sa.Connection, network: str, rows: Sequence[LegRow]) -> None:
    if rows:
        last = connection.scalar(_LAST_NUMBER, {"code": network}) or 0
        values = [{"network": network, "number": n, **row._asdict()} for n, row in enumerate(rows, last + 1)]
        connection.execute(_put_leg(connection.dialect.name), values)


def get(connection: sa.Connection, network: str, names: Iterable[str]) -> list[LegRow]:
    return [row for batch in _batches(names) for row in every(connection, _LEGS, LegRow, code=network, names=batch)]


def delete(connection: sa.Connection, network: str, names: Iterable[str]) -> None:
    for batch in _batches(names):
        connection.execute(legs.delete().where(_named(legs)), {"code": network, "names": batch})


def due_before(connection: sa.Connection, network: str, time: int) -> Sequence[str]:
    return connection.scalars(sa.select(legs.c.leg).filter_by(network=network).where(legs.c.departure < time)).all()


def moved_up_by(connection: sa.Connection, network: str, time: int) -> list[LegRow]:
    """The legs that were last given an earlier time by then, and have not been looked at since."""
    return every(connection, _MOVED_UP, LegRow, code=network, time=time)


def note_looked_at(connection: sa.Connection, network: str, names: Iterable[str]) -> None:
    for batch in _batches(names):
        connection.execute(
            legs.update().where(_named(legs)).values(moved_up_at=None), {"code": network, "names": batch}
        )


def has_carrier(connection: sa.Connection, network: str, carrier: str) -> bool:
    return bool(connection.scalar(sa.select(legs.c.leg).filter_by(network=network, carrier=carrier).limit(1)))


def page(
    connection: sa.Connection, network: str, carriers: Collection[str] | None, after: int, limit: int | None
) -> list[Document]:
    query = select(legs, Document._fields).filter_by(network=network)
    if carriers is not None:
        query = query.where(legs.c.carrier.in_(carriers))
    return one_page(connection, query, Document, after, limit)


def get_reports(connection: sa.Connection, network: str, names: Iterable[str]) -> list[ReportRow]:
    found = (every(connection, _REPORTS, ReportRow, code=network, names=batch) for batch in _batches(names))
    return [row for rows in found for row in rows]


def flown_by(connection: sa.Connection, network: str, aircraft: Iterable[str]) -> list[str]:
    """The legs whose reports name any of these aircraft."""
    return [
        leg for batch in _batches(aircraft) for leg in connection.scalars(_FLOWN_BY, {"code": network, "names": batch})
    ]


def all_reports(connection: sa.Connection, network: str) -> list[ReportRow]:
    return every(connection, select(reports, ReportRow._fields).filter_by(network=network), ReportRow)


def reported(connection: sa.Connection, network: str, now: int) -> list[tuple[str, str]]:
    """The leg and the owner of each report."""
    query = sa.select(reports.c.leg, reports.c.owner).filter_by(network=network).where(reports.c.expires_at > now)
    return [(leg, owner) for leg, owner in connection.execute(query)]


def count_reports(connection: sa.Connection, owner: str, now: int) -> int:
    """In all networks together."""
    query = sa.select(sa.func.count()).select_from(reports).filter_by(owner=owner).where(reports.c.expires_at > now)
    return connection.scalar(query) or 0


def put_reports(connection: sa.Connection, network: str, rows: Sequence[ReportRow]) -> None:
    if rows:
        values = [{"network": network, **row._asdict()} for row in rows]
        connection.execute(upsert(connection.dialect.name, reports), values)


def delete_reports(connection: sa.Connection, network: str, keys: Sequence[tuple[str, str]]) -> None:
    """Each key is a leg and an owner."""
    if keys:
        connection.execute(_DELETE_REPORT, [{"code": network, "name": leg, "whose": owner} for leg, owner in keys])


def delete_expired_reports(connection: sa.Connection, now: int) -> None:
    """In all networks. Those that another transaction is writing are left for next time."""
    key = reports.c.network, reports.c.leg, reports.c.owner
    expired = sa.select(*key).where(reports.c.expires_at <= now).with_for_update(skip_locked=True)
    connection.execute(reports.delete().where(sa.tuple_(*key).in_(expired)))
