"""Connections, transactions and migration.

A read sees one snapshot and waits for nobody. A write is one transaction. Any failure of the database becomes
`UnavailableError`, which callers see as a 503.
"""

import secrets
import sqlite3
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, suppress
from copy import copy
from functools import cache
from pathlib import Path

import sqlalchemy as sa
from sqlalchemy import exc
from sqlalchemy.dialects import postgresql, sqlite

from fairslot.core.errors import Fault, refuse

from . import tables
from .engines import LOCK_SECONDS, engine_for
from .errors import BusyError, UnavailableError

_UNTRANSLATABLE_CHARACTER = "22P05"
_MIGRATION_LOCK = 0xFA125107
_PROBE_BYTES = 1 << 20
_MOMENT_MILLISECONDS = 20


def insert(connection: sa.Connection, table: sa.Table) -> postgresql.Insert | sqlite.Insert:
    """An INSERT that can say what to do on a conflict."""
    return sqlite.insert(table) if connection.dialect.name == "sqlite" else postgresql.insert(table)


@cache
def upsert(dialect: str, table: sa.Table, only_if: sa.ColumnElement[bool] | None = None) -> sa.Insert:
    """An INSERT that replaces any row with the same key. It is built once, which takes longer than running it."""
    statement = sqlite.insert(table) if dialect == "sqlite" else postgresql.insert(table)
    fresh = {column.name: statement.excluded[column.name] for column in table.c if not column.primary_key}
    return statement.on_conflict_do_update(index_elements=list(table.primary_key), set_=fresh, where=only_if)


class Database:
    """The service's database.

    A write is on disk when its `with` block ends. Writers to one FCA take turns by locking its row.
    """

    def __init__(self, url: str) -> None:
        self.engine = engine_for(url)
        self.is_sqlite = self.engine.dialect.name == "sqlite"
        self._write_failed = False
        self._joined: sa.Connection | None = None

    def joined(self, connection: sa.Connection) -> "Database":
        """The same database, with every read and write inside this open transaction."""
        twin = copy(self)
        twin._joined = connection
        return twin

    def read(self) -> AbstractContextManager[sa.Connection]:
        """One consistent snapshot. It waits for no writer."""
        return self._transaction("BEGIN" if self.is_sqlite else _postgresql_opening("REPEATABLE READ"))

    @contextmanager
    def write(self, *, wait: bool = True, is_durable: bool = True) -> Iterator[sa.Connection]:
        """A transaction that may write.

        SQLite has one writer at a time. Without `wait`, it raises `BusyError` if there is one.
        On PostgreSQL, a write that need not be durable does not wait for the disk.
        """
        opening = "BEGIN IMMEDIATE" if self.is_sqlite else _postgresql_opening("READ COMMITTED")
        if not (is_durable or self.is_sqlite):
            opening += ", set_config('synchronous_commit', 'off', true)"
        try:
            with self._transaction(opening, wait=wait or not self.is_sqlite) as connection:
                yield connection
        except UnavailableError:
            self._write_failed = True
            raise

    @contextmanager
    def _transaction(self, opening: str, *, wait: bool = True) -> Iterator[sa.Connection]:
        if self._joined:
            yield self._joined
            return
        try:
            with self.engine.begin() as connection:
                if wait:
                    connection.exec_driver_sql(opening)
                else:
                    _open_at_once(connection, opening)
                yield connection
        except exc.IntegrityError:
            raise  # A bug here, not an outage there.
        except (exc.DBAPIError, exc.TimeoutError) as error:
            original = getattr(error, "orig", error)
            if getattr(original, "sqlstate", None) == _UNTRANSLATABLE_CHARACTER:
                refuse(
                    [Fault((), "This holds a character that the database cannot store, as its encoding is not UTF8.")]
                )
            # Only the first line: PostgreSQL's later ones can quote the data.
            raise UnavailableError(f"The database cannot be used: {str(original).splitlines()[0]}") from error

    def check_writable(self) -> None:
        """Raise unless the database takes writes.

        A small write can still fit into a full database, so after a failure a large one has to succeed.
        """
        filler = secrets.token_hex(_PROBE_BYTES // 2 if self._write_failed else 8)
        try:
            with self.write(wait=False) as connection:
                connection.execute(tables.probes.insert().values(filler=filler))
        except BusyError:  # Another writer is at work, which is no failure.
            if self._write_failed:
                raise UnavailableError("The last write failed, and the database is too busy to try another.") from None
            return

        self._write_failed = False
        with suppress(BusyError), self.write(wait=False) as connection:
            connection.execute(tables.probes.delete().where(_unlocked(tables.probes.c.filler)))

    def migrate(self) -> None:
        """Bring the tables up to date in one transaction. Replicas that start together take turns.

        Tables that are up to date need no write, so the service starts on a full disk too.
        """
        from alembic import command, config, migration, script, util

        setup = config.Config()
        setup.set_main_option("script_location", str(Path(__file__).parent / "migrations").replace("%", "%%"))
        with self.read() as connection:
            present = migration.MigrationContext.configure(connection).get_current_revision()
        if present == script.ScriptDirectory.from_config(setup).get_current_head():
            return
        with self.write() as connection:
            if not self.is_sqlite:
                connection.execute(sa.select(sa.func.pg_advisory_xact_lock(_MIGRATION_LOCK)))
                _check_encoding(connection)
            setup.attributes["connection"] = connection
            try:
                command.upgrade(setup, "head")
            except util.CommandError as error:
                raise UnavailableError(f"The database was written by a newer Fairslot: {error}") from error

    def close(self) -> None:
        self.engine.dispose()


def _postgresql_opening(isolation: str) -> str:
    """The statement that opens a transaction, whatever the database's defaults are.

    It sets timeouts, unless the operator has: a replica that vanishes in mid-transaction must not keep an FCA locked
    for ever.
    """
    timeouts = {"lock_timeout": LOCK_SECONDS, "idle_in_transaction_session_timeout": 5 * LOCK_SECONDS}
    settings = (
        f"set_config('{name}', coalesce(nullif(current_setting('{name}'), '0'), '{seconds}s'), true)"
        for name, seconds in timeouts.items()
    )
    return f"SET TRANSACTION ISOLATION LEVEL {isolation}; SELECT {', '.join(settings)}"


def _open_at_once(connection: sa.Connection, opening: str) -> None:
    connection.exec_driver_sql(f"PRAGMA busy_timeout = {_MOMENT_MILLISECONDS}")
    try:
        connection.exec_driver_sql(opening)
    except exc.OperationalError as error:
        if getattr(error.orig, "sqlite_errorcode", 0) & 0xFF == sqlite3.SQLITE_BUSY:
            raise BusyError from None
        raise
    finally:
        connection.exec_driver_sql(f"PRAGMA busy_timeout = {LOCK_SECONDS * 1000}")


def _unlocked(column: sa.Column[str]) -> sa.ColumnElement[bool]:
    return column.in_(sa.select(column).with_for_update(skip_locked=True))


def _check_encoding(connection: sa.Connection) -> None:
    """Refuse a new database whose encoding cannot hold every name. SQL_ASCII stores any bytes."""
    encoding = connection.exec_driver_sql("SHOW server_encoding").scalar_one()
    if encoding not in ("UTF8", "SQL_ASCII") and not sa.inspect(connection).has_table("alembic_version"):
        raise UnavailableError(
            f"The database's encoding is {encoding}, which cannot hold every name. Create it with ENCODING 'UTF8'."
        )
