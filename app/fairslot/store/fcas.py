"""The queries on FCAs and programs, and on the notes that their purges leave.

Each is one statement in the caller's transaction.
"""

from collections.abc import Collection, Sequence
from functools import cache
from typing import NamedTuple, TypedDict

import sqlalchemy as sa

from fairslot.schemas.fca import Status

from . import networks
from .database import insert
from .rows import Document, Query, every, first, one_page, paged, select
from .tables import fcas, purges


class FcaRow(NamedTuple):
    """An FCA or a program. Documents are JSON text. The last two are long, and a brief row leaves them empty."""

    number: int
    id: str
    kind: str
    created_at: str
    version: int
    header: str
    flight_count: int
    draw_seed: str
    revision_seed: str
    seal: str | None
    issued_allocation: str | None
    sequence: int
    interventions: str | None
    last_recovery_slot: str | None
    upkeep_due: int | None
    exchanged_version: int | None
    live_until: int | None
    network: str | None
    rank: int | None
    issue_order: int | None
    flights: str = ""
    schedule: str | None = None


class Changes(TypedDict, total=False):
    """The columns of an FCA that change after it is made."""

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
    live_until: int
    network: str | None
    rank: int | None
    issue_order: int


_WHOLE, _BRIEF = select(fcas, FcaRow._fields), select(fcas, FcaRow._fields[:-2])

# Every write runs these, and building a statement takes longer than running it.
_HAS_THE_ID = fcas.c.id == sa.bindparam("fca")
_FLIGHT_COUNT = sa.select(fcas.c.flight_count).where(_HAS_THE_ID)
_NETWORK = sa.select(fcas.c.network).where(_HAS_THE_ID)
_UPDATE = fcas.update().where(_HAS_THE_ID)


@cache
def _one(*, lock: bool, brief: bool, unless_a_member: bool = False) -> Query:
    query = (_BRIEF if brief else _WHOLE).where(_HAS_THE_ID)
    query = query.where(fcas.c.network.is_(None)) if unless_a_member else query
    return query.with_for_update() if lock else query


def add(connection: sa.Connection, fca_id: str, kind: str, created_at: str, draw_seed: str, values: Changes) -> None:
    """Store an FCA or a program, unless its id is taken."""
    fixed = {"id": fca_id, "kind": kind, "created_at": created_at, "draw_seed": draw_seed, "version": 1, "sequence": 0}
    connection.execute(insert(connection, fcas).values({**fixed, **values}).on_conflict_do_nothing())


def get(connection: sa.Connection, fca_id: str, *, lock: bool = False, brief: bool = False) -> FcaRow | None:
    """The row of an FCA or a program. With `lock`, other writers to it wait until the transaction ends.

    A member's network is locked before it. So all writers to its members take turns, and none can deadlock another.
    """
    row = first(connection, _one(lock=lock, brief=brief, unless_a_member=lock), FcaRow, fca=fca_id)
    if row or not lock:
        return row
    if network := connection.scalar(_NETWORK, {"fca": fca_id}):
        networks.get(connection, network, lock=True)
    return first(connection, _one(lock=True, brief=brief), FcaRow, fca=fca_id)


def members(connection: sa.Connection, network: str, live_after: int = 0, *, brief: bool = False) -> list[FcaRow]:
    """A network's drafts and those of its FCAs that are live after a time, in order of precedence."""
    return every(connection, _members(brief=brief), FcaRow, name=network, after=live_after)


@cache
def _members(*, brief: bool) -> Query:
    is_wanted = fcas.c.live_until.is_(None) | (fcas.c.live_until > sa.bindparam("after"))
    query = (_BRIEF if brief else _WHOLE).where(fcas.c.network == sa.bindparam("name"), is_wanted)
    return query.order_by(fcas.c.rank, fcas.c.issue_order.nulls_last(), fcas.c.number)


def live_between(connection: sa.Connection, first_end: int, last_end: int, limit: int) -> list[FcaRow]:
    """The newest FCAs and programs that are issued, and end between two times."""
    query = _BRIEF.where(fcas.c.live_until > first_end, fcas.c.live_until < last_end)
    return every(connection, paged(query, 0, limit, newest_first=True), FcaRow)


def page(
    connection: sa.Connection, kind: str, status: Status | None, now: int, after: int, limit: int, *, newest_first: bool
) -> list[FcaRow]:
    until = fcas.c.live_until
    has_it = {"draft": until.is_(None), "live": until > now, "ended": until <= now, None: sa.true()}[status]
    query = _BRIEF.filter_by(kind=kind).where(has_it)
    return one_page(connection, query, FcaRow, after, limit, newest_first=newest_first)


def update(connection: sa.Connection, row: FcaRow, values: Changes) -> FcaRow:
    """Change a row that this transaction has locked, and raise its version."""
    connection.execute(_UPDATE, {**values, "fca": row.id, "version": row.version + 1})
    return row._replace(**values, version=row.version + 1)


def count_flights(connection: sa.Connection, fca_id: str) -> int:
    return connection.scalar(_FLIGHT_COUNT, {"fca": fca_id}) or 0


def sequences(connection: sa.Connection, fca_ids: Collection[str]) -> dict[str, int]:
    """The number of each one's last event."""
    query = sa.select(fcas.c.id, fcas.c.sequence).where(fcas.c.id.in_(fca_ids))
    return {fca_id: sequence for fca_id, sequence in connection.execute(query)}  # noqa: C416


def due_for_upkeep(connection: sa.Connection, now: int) -> Sequence[str]:
    """The ids of those whose upkeep is due, longest due first."""
    return connection.scalars(sa.select(fcas.c.id).where(fcas.c.upkeep_due <= now).order_by(fcas.c.upkeep_due)).all()


def note_upkeep(connection: sa.Connection, fca_id: str, values: Changes) -> None:
    """Change the columns of upkeep. No caller can see these columns, so the version stays."""
    connection.execute(_UPDATE, {**values, "fca": fca_id})


def delete(connection: sa.Connection, fca_id: str) -> None:
    connection.execute(fcas.delete().where(fcas.c.id == fca_id))


def add_purge(connection: sa.Connection, kind: str, document: str) -> None:
    connection.execute(purges.insert().values(document=document, kind=kind))


def purge_page(connection: sa.Connection, kind: str, after: int, limit: int, *, newest_first: bool) -> list[Document]:
    query = select(purges, Document._fields).filter_by(kind=kind)
    return one_page(connection, query, Document, after, limit, newest_first=newest_first)
