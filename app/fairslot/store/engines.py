"""From a URL to an engine that is set up as the store needs.

SQLite runs in WAL mode and syncs every commit. PostgreSQL keeps nothing for a session, so that PgBouncer can pool it.
"""

import os
import sqlite3
import time
from contextlib import suppress

import sqlalchemy as sa
from sqlalchemy import exc

from .errors import UnavailableError

LOCK_SECONDS = 60
_OLDEST_SQLITE = (3, 35)
"""The first with RETURNING."""


def engine_for(url: str) -> sa.Engine:
    """The engine for a URL. Raises `UnavailableError` if it names neither SQLite nor PostgreSQL."""
    if url.partition("://")[0].partition("+")[0] in ("postgresql", "postgres"):
        return _postgresql_engine(url)

    parsed = _parsed(url)
    if parsed is None:
        raise UnavailableError("FAIRSLOT_DATABASE_URL is not a URL such as sqlite:///fairslot.db.")
    if parsed.get_backend_name() != "sqlite" or parsed.database in (None, "", ":memory:"):
        raise UnavailableError("FAIRSLOT_DATABASE_URL must name an SQLite file or a PostgreSQL database.")
    if sqlite3.sqlite_version_info < _OLDEST_SQLITE:
        raise UnavailableError(f"Fairslot needs SQLite 3.35 or later, and this Python has {sqlite3.sqlite_version}.")
    return _sqlite_engine(parsed)


def _parsed(url: str) -> sa.URL | None:
    try:
        return sa.make_url(url)
    except (exc.ArgumentError, ValueError):
        return None


def _sqlite_engine(url: sa.URL) -> sa.Engine:
    with suppress(OSError):  # It holds secret seeds and preferences. SQLite reports any real trouble.
        os.close(os.open(url.database or "", os.O_CREAT | os.O_EXCL | os.O_WRONLY, 0o600))
    # With no isolation level the driver opens no transactions of its own, so a writer can lock first.
    options = {"timeout": LOCK_SECONDS, "isolation_level": None}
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


def _postgresql_engine(url: str) -> sa.Engine:
    """An engine that sets nothing for a whole session and prepares no statement, as PgBouncer needs."""
    parsed = _parsed(url) or _with_several_hosts(url)
    defaults = {"connect_timeout": "5", "tcp_user_timeout": "15000"}
    hosts = parsed.query.get("host", parsed.host or "")
    if not isinstance(hosts, str) or "," in hosts:  # Otherwise libpq takes the first that answers, a standby too.
        defaults["target_session_attrs"] = "read-write"
    return sa.create_engine(
        parsed.set(drivername="postgresql+psycopg", query={**defaults, **parsed.query, "client_encoding": "utf8"}),
        connect_args={"prepare_threshold": None},
        pool_size=10,
        max_overflow=10,
        pool_pre_ping=True,
        hide_parameters=True,
    )


def _with_several_hosts(url: str) -> sa.URL:
    """Parse a URL with `host:port,host:port`, which libpq reads and SQLAlchemy does not."""
    from psycopg import ProgrammingError
    from psycopg.conninfo import conninfo_to_dict

    try:
        parts = conninfo_to_dict(f"postgresql://{url.partition('://')[2]}")
    except ProgrammingError:  # Its text could quote the password.
        raise UnavailableError("FAIRSLOT_DATABASE_URL is not a URL such as postgresql://user@host/database.") from None
    return sa.URL.create("postgresql", query={name: str(value) for name, value in parts.items()})
