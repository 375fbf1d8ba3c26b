"""Connections, transactions and migration."""

import os
import secrets
import sqlite3
import time
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, suppress
from pathlib import Path

import sqlalchemy as sa
from sqlalchemy import exc
from sqlalchemy.dialects import postgresql, sqlite

from . import tables
from .errors import UnavailableError

_LOCK_SECONDS = 60
_MIGRATION_LOCK = 0xFA125107
_PROBE_BYTES = 1 << 20


def insert(connection: sa.Connection, table: sa.Table) -> postgresql.Insert | sqlite.Insert:
    """An INSERT that can say what to do on a conflict."""
    return sqlite.insert(table) if connection.dialect.name == "sqlite" else postgresql.insert(table)


class Database:
    """A write is on disk when its `with` block ends. Writers to one FCA take turns by locking its row."""

    def __init__(self, url: str) -> None:
        try:
            parsed = sa.make_url(url)
        except (exc.ArgumentError, ValueError):
            raise UnavailableError("FAIRSLOT_DATABASE_URL is not a URL such as sqlite:///fairslot.db.") from None
        self.is_sqlite = parsed.get_backend_name() == "sqlite"
        if self.is_sqlite and parsed.database not in (None, "", ":memory:"):
            self.engine = _sqlite_engine(parsed)
        elif parsed.get_backend_name() in ("postgresql", "postgres"):
            self.engine = _postgresql_engine(parsed)
        else:
            raise UnavailableError("FAIRSLOT_DATABASE_URL must name an SQLite file or a PostgreSQL database.")
        self._write_failed = False

    def read(self) -> AbstractContextManager[sa.Connection]:
        """One consistent snapshot."""
        return self._transaction("BEGIN" if self.is_sqlite else "SET TRANSACTION ISOLATION LEVEL REPEATABLE READ")

    @contextmanager
    def write(self) -> Iterator[sa.Connection]:
        try:
            with self._transaction("BEGIN IMMEDIATE" if self.is_sqlite else None) as connection:
                yield connection
        except UnavailableError:
            self._write_failed = True
            raise

    @contextmanager
    def _transaction(self, opening: str | None) -> Iterator[sa.Connection]:
        try:
            with self.engine.begin() as connection:
                if opening:
                    connection.exec_driver_sql(opening)
                yield connection
        except exc.IntegrityError:
            raise  # A bug here, not an outage there.
        except (exc.DBAPIError, exc.TimeoutError) as error:
            # Only the first line: PostgreSQL's later ones can quote the data.
            cause = str(getattr(error, "orig", error)).partition("\n")[0]
            raise UnavailableError(f"The database cannot be used: {cause}") from error

    def check_writable(self) -> None:
        """A small write can still fit into a full database, so after a failure a large one has to succeed."""
        filler = secrets.token_hex(_PROBE_BYTES // 2 if self._write_failed else 8)
        with self.write() as connection:
            connection.execute(tables.probes.insert().values(filler=filler))
        with self.write() as connection:
            connection.execute(tables.probes.delete())
        self._write_failed = False

    def migrate(self) -> None:
        """Bring the tables up to date in one transaction. Replicas that start together take turns."""
        from alembic import command, config, util

        with self.write() as connection:
            if not self.is_sqlite:
                connection.execute(sa.select(sa.func.pg_advisory_xact_lock(_MIGRATION_LOCK)))
            setup = config.Config(attributes={"connection": connection})
            setup.set_main_option("script_location", str(Path(__file__).parent / "migrations").replace("%", "%%"))
            try:
                command.upgrade(setup, "head")
            except util.CommandError as error:
                raise UnavailableError(f"The database was written by a newer Fairslot: {error}") from error

    def close(self) -> None:
        self.engine.dispose()


def _sqlite_engine(url: sa.URL) -> sa.Engine:
    with suppress(OSError):  # It holds secret seeds and preferences. SQLite reports any real trouble.
        os.close(os.open(url.database or "", os.O_CREAT | os.O_EXCL | os.O_WRONLY, 0o600))
    # With no isolation level the driver opens no transactions of its own, so a writer can lock first.
    options = {"timeout": _LOCK_SECONDS, "isolation_level": None}
    engine = sa.create_engine(url, connect_args=options, pool_size=8, max_overflow=-1, hide_parameters=True)

    @sa.event.listens_for(engine, "connect")
    def configure(connection: sqlite3.Connection, _: object) -> None:
        connection.execute("PRAGMA foreign_keys = ON")
        connection.execute("PRAGMA synchronous = FULL")
        for attempts_left in reversed(range(100)):
            try:
                connection.execute("PRAGMA journal_mode = WAL")
                return
            except sqlite3.OperationalError as error:  # This statement ignores the busy timeout.
                if not attempts_left or error.sqlite_errorcode != sqlite3.SQLITE_BUSY:
                    raise
                time.sleep(0.05)

    return engine


def _postgresql_engine(url: sa.URL) -> sa.Engine:
    # A replica that vanishes in mid-transaction must not keep an FCA locked for ever.
    options = f"-c lock_timeout={_LOCK_SECONDS}s -c idle_in_transaction_session_timeout={5 * _LOCK_SECONDS}s"
    defaults = {"connect_timeout": "5", "tcp_user_timeout": "15000", "options": options}
    url = url.set(drivername="postgresql+psycopg", query={**defaults, **url.query})
    return sa.create_engine(url, pool_size=10, max_overflow=10, pool_pre_ping=True, hide_parameters=True)
