"""PostgreSQL as people deploy it."""

import os
import shutil
import socket
import subprocess
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from urllib.parse import quote

import psycopg
import pytest
from psycopg.conninfo import conninfo_to_dict

from fairslot.store.database import Database
from fairslot.store.errors import UnavailableError
from tests.support import MANAGER_KEY, PAST_DAY, body, eventually, missing, ok, together

PGBOUNCER = shutil.which("pgbouncer", path=f"{os.environ['PATH']}:/usr/sbin")


def accepts(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


@contextmanager
def pgbouncer(url, mode):
    """The URL of a PgBouncer with its default settings and few connections, in front of the database."""
    if not PGBOUNCER:
        missing("PgBouncer")
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]

    target, size = conninfo_to_dict(url), 3 if mode == "transaction" else 40
    with TemporaryDirectory() as folder:
        Path(folder).chmod(0o755)
        Path(folder, "users").write_text('"postgres" ""\n')
        Path(folder, "ini").write_text(
            f"[databases]\nfairslot = host={target['host']} dbname={target['dbname']}\n"
            f"[pgbouncer]\nlisten_addr = 127.0.0.1\nlisten_port = {port}\nunix_socket_dir =\n"
            f"auth_type = trust\nauth_file = {folder}/users\npool_mode = {mode}\ndefault_pool_size = {size}\n"
        )
        # It refuses to run as root, and must reach the database's socket.
        user = Path(target["host"], ".s.PGSQL.5432").owner() if os.getuid() == 0 else None
        with subprocess.Popen([PGBOUNCER, "-q", f"{folder}/ini"], user=user) as process:
            try:
                eventually(lambda: accepts(port), 20)
                yield f"postgresql://postgres@127.0.0.1:{port}/fairslot"
            finally:
                process.terminate()


def work_a_day(api):
    """Keyed reads and writes, many at once."""
    path = api.new_fca(body() | {"flights": [*body()["flights"], body()["flights"][-1] | {"id": "Łódź"}]})
    calls = [partial(api.get, f"{path}/fair-shares"), partial(api.put, f"{path}/preferences/A", json={})] * 10
    for _ in range(5):
        assert {reply.status_code for reply in together(*calls)} == {200}

    ok(api.post(f"{path}/issue", json=PAST_DAY), 201)
    ok(api.post(f"{path}/compression", json=PAST_DAY, headers={"Idempotency-Key": "once"}))
    assert ok(api.get(path))["flights"][-1]["id"] == "Łódź"
    ok(api.get("/readyz"))


def shown(url, *names):
    database = Database(url)
    with database.write() as connection:
        values = [connection.exec_driver_sql(f"SHOW {name}").scalar_one() for name in names]
    database.close()
    return values


@pytest.mark.parametrize("mode", ["session", "transaction"])
def test_it_works_behind_pgbouncer(serve, postgres, mode):
    with pgbouncer(postgres.new_database(), mode) as url:
        work_a_day(serve(database_url=url, manager_key=MANAGER_KEY))
        assert shown(url, "lock_timeout") == ["1min"]


def test_options_are_honoured_and_the_safety_timeouts_are_kept(postgres, monkeypatch):
    url, names = postgres.new_database(), ("work_mem", "lock_timeout", "idle_in_transaction_session_timeout")
    assert shown(f"{url}&options={quote('-c work_mem=7MB')}", *names) == ["7MB", "1min", "5min"]
    monkeypatch.setenv("PGOPTIONS", "-c work_mem=9MB -c lock_timeout=5s")
    assert shown(url, *names) == ["9MB", "5s", "5min"]


@pytest.mark.parametrize("level", ["repeatable read", "serializable"])
def test_the_default_isolation_does_not_matter(serve, postgres, level):
    url = postgres.new_database()
    with psycopg.connect(url, autocommit=True) as connection:
        connection.execute(f"ALTER DATABASE {connection.info.dbname} SET default_transaction_isolation = '{level}'")
    work_a_day(serve(database_url=url, manager_key=MANAGER_KEY))


def test_an_sql_ascii_database_works(serve, postgres):
    work_a_day(serve(database_url=postgres.new_database("SQL_ASCII"), manager_key=MANAGER_KEY))


def test_a_latin1_database_is_refused_at_the_start(serve, postgres):
    with pytest.raises(UnavailableError, match=r"LATIN1.*ENCODING 'UTF8'"):
        serve(database_url=postgres.new_database("LATIN1"))


def test_a_url_with_several_hosts_finds_the_one_that_is_up(serve, postgres, tmp_path):
    target = conninfo_to_dict(postgres.new_database())
    hosts = ",".join(f"{quote(str(folder), safe='')}:5432" for folder in (tmp_path, target["host"]))
    work_a_day(serve(database_url=f"postgresql://postgres@{hosts}/{target['dbname']}", manager_key=MANAGER_KEY))
