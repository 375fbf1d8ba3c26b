"""Migration, and a database that is down, full, restored or written by an earlier version."""

import gzip
import json
import sqlite3
import subprocess
from contextlib import closing
from datetime import UTC, datetime
from functools import partial

import pytest
import sqlalchemy as sa
from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext

from benchmarks.postgres import program, running
from fairslot.service.request.keys import install_manager_key
from fairslot.store import tables
from fairslot.store.database import Database
from fairslot.store.errors import UnavailableError
from tests.service.test_sealed_draw import QUICKNET_ROUNDS
from tests.support import DATA, MANAGER_KEY, NEW_YORK, PAST_DAY, body, differences, fairslot, ok, problem, together


def test_the_migrations_build_todays_tables(stored):
    with stored.service.database.read() as connection:
        assert compare_metadata(MigrationContext.configure(connection), tables.metadata) == []


def test_processes_that_start_together_migrate_safely(database_url):
    runs = together(*[partial(fairslot, "keys", "create", "--role", "observer", database_url=database_url)] * 3)
    assert [run.returncode for run in runs] == [0, 0, 0], [run.stderr for run in runs]
    assert fairslot("keys", "list", database_url=database_url).stdout.count("observer") == 3


def test_a_database_from_a_later_version_is_refused(stored):
    with stored.service.database.write() as connection:
        connection.execute(sa.text("UPDATE alembic_version SET version_num = 'later'"))
    with pytest.raises(UnavailableError, match="newer Fairslot"):
        stored.service.database.migrate()


def assert_unavailable(api):
    for response in (api.post("/v1/fcas", json=body(NEW_YORK)), api.get("/readyz")):
        problem(response, 503)
        assert int(response.headers["retry-after"]) > 0
    ok(api.get("/healthz"))


def test_the_service_outlives_postgresql_going_down(serve, postgres):
    with running() as server:  # One of its own: the others share `postgres`.
        api = serve(database_url=server.new_database())
        path = api.new_fca()
        server.stop()
        assert_unavailable(api)
        server.start()
        assert (ok(api.get("/readyz")), ok(api.get(path))["flight_count"]) == ({"status": "ok"}, 12)


def test_a_full_sqlite_file_gives_503_and_recovers(api):
    path, engine, pages = api.new_fca(), api.service.database.engine, [1]
    # SQLite then fails a write that needs a new page exactly as it does on a full disk.
    sa.event.listen(engine, "checkout", lambda raw, *_: raw.execute(f"PRAGMA max_page_count = {pages[0]}").fetchall())
    assert_unavailable(api)
    assert ["/v1/fcas/" + fca["id"] for fca in ok(api.get("/v1/fcas"))["items"]] == [path]
    pages[0] = 10**9
    ok(api.get("/readyz"))
    ok(api.post("/v1/fcas", json=body(NEW_YORK)), 201)


def test_a_postgresql_that_takes_no_writes_gives_503_and_recovers(serve, postgres):
    api = serve(database_url=(url := postgres.new_database()))
    with closing(Database(postgres.url())) as admin:
        for read_only in ("on", "off"):
            with admin.write() as connection:
                name = sa.make_url(url).database
                connection.exec_driver_sql(f"ALTER DATABASE {name} SET default_transaction_read_only = {read_only}")
            api.service.database.close()
            if read_only == "on":
                assert_unavailable(api)
    assert ok(api.get("/readyz")) == {"status": "ok"}


def test_a_backup_taken_while_serving_restores_whole(serve, database_url, request, tmp_path):
    """With the commands of the deployment page."""
    api = serve(database_url=database_url, manager_key=MANAGER_KEY)
    issued, draft = api.issued_fca(), api.new_fca()
    ok(api.post(f"{issued}/cancellations", json={"flights": ["F1A"], **PAST_DAY}))
    if database_url.startswith("sqlite"):
        with closing(sqlite3.connect(tmp_path / "fairslot.db")) as live:
            live.execute(f"VACUUM INTO '{tmp_path}/backup.db'")
        restored_url = f"sqlite:///{tmp_path}/backup.db"
    else:
        server = request.getfixturevalue("postgres")
        restored_url, dump = server.new_database(), tmp_path / "backup.dump"
        subprocess.run([program("pg_dump"), "--format=custom", f"--file={dump}", database_url], check=True)
        subprocess.run([program("pg_restore"), f"--dbname={restored_url}", dump], check=True)
    restored = serve(database_url=restored_url)
    restored.headers.update(api.headers)
    for url in ("/v1/fcas", "/v1/keys", f"{issued}/schedule", f"{issued}/events", f"{issued}/allocations/latest/audit"):
        assert ok(restored.get(url)) == ok(api.get(url))
    assert ok(restored.post(f"{draft}/issue"))["assignments"] == ok(api.post(f"{draft}/issue"))["assignments"]
    restored.new_fca()


def holds(now, then):
    """Whether a reply still has all the facts that it had. A later version may add fields, and reword sentences."""
    if not isinstance(then, dict):
        return len(now) == len(then) and all(map(holds, now, then)) if isinstance(then, list) else now == then
    anew = {"warnings", "trade_sentence", "trade_gain"}
    anew |= {"digest"} if "format" in now and "events" in then else set()  # An export is written in today's format.
    anew |= {"trade_saving"} if then.get("trade_gain") == 0 else set()  # One that never traded is shown none.
    return all(key in now and holds(now[key], value) for key, value in then.items() if key not in anew)


@pytest.mark.parametrize("folder", sorted(DATA.glob("stored-*")), ids=lambda folder: folder.name)
def test_a_database_of_each_released_version_opens_whole(serve, tmp_path, folder):
    (tmp_path / "fairslot.db").write_bytes(gzip.decompress((folder / "fairslot.db.gz").read_bytes()))
    api, replies = serve(), json.loads(gzip.decompress((folder / "replies.json.gz").read_bytes()))
    problem(api.get("/v1/fcas"), 401)
    api.headers["Authorization"] = f"Bearer {MANAGER_KEY}"
    assert [url for url, reply in replies.items() if not holds(ok(api.get(url)), reply)] == []
    for url in (url for url in replies if url.endswith(("/audit", "/draw", "/export", "/receipts/A"))):
        assert differences(replies[url]) == "", url
    for kind in ("fcas", "programs"):
        every, now = ok(api.get(f"/v1/{kind}"))["items"], datetime.now(UTC).isoformat()
        live = [row for row in every if row["issued_allocation"] and row.get("last_recovery_slot", row["end"]) > now]
        assert ok(api.get(f"/v1/{kind}?status=live"))["items"] == live
        assert ok(api.get(f"/v1/{kind}?status=draft"))["items"] == [
            row for row in every if not row["issued_allocation"]
        ]
    draft, issued, *_ = (f"/v1/fcas/{fca['id']}" for fca in replies["/v1/fcas"]["items"])
    ok(api.post(f"{draft}/issue"), 201)
    ok(api.post(f"{issued}/revisions", json={"capacity": {"per_hour": 18}, **PAST_DAY}))
    assert differences(ok(api.get(f"{issued}/export"))) == ""


def test_a_stored_seal_can_still_be_issued(serve, tmp_path):
    (tmp_path / "fairslot.db").write_bytes(gzip.decompress((DATA / "stored-1.1/fairslot.db.gz").read_bytes()))
    api = serve(manager_key=MANAGER_KEY)
    (sealed,) = (fca for fca in ok(api.get("/v1/fcas"))["items"] if "seal" in fca and not fca["issued_allocation"])
    official = ok(api.post(f"/v1/fcas/{sealed['id']}/issue", json={"beacon_signature": QUICKNET_ROUNDS[1000]}), 201)
    assert official["inputs_digest"] == sealed["seal"]["inputs_digest"]


def test_the_revisions_of_the_first_release_still_verify():
    audits = json.loads(gzip.decompress((DATA / "revisions-1.0.json.gz").read_bytes()))
    assert sum(audit["before"]["assignments"] != audit["after"]["assignments"] for audit in audits) > 40
    assert [differences(audit) for audit in audits] == [""] * len(audits)


def test_the_exports_of_release_1_2_still_verify():
    exports = json.loads(gzip.decompress((DATA / "exports-1.2.json.gz").read_bytes()))
    assert {export["kind"] for export in exports} == {"archive", "program-archive"}
    assert [differences(export) for export in exports] == [""] * len(exports)


def test_what_only_reads_goes_on_working_on_a_full_disk(serve):
    api = serve(manager_key=MANAGER_KEY)
    path, service = api.issued_fca(), api.service
    sa.event.listen(service.database.engine, "checkout", lambda raw, *_: raw.execute("PRAGMA query_only = ON"))
    problem(api.post(f"{path}/cancellations", json={"flights": ["F1A"], **PAST_DAY}), 503)

    assert ok(api.post(f"{path}/cancellations?dry_run=true", json={"flights": ["F1A"], **PAST_DAY}))["changes"]
    assert differences(ok(api.get(f"{path}/export"))) == ""
    assert api.get(path.removeprefix("/v1")).status_code == 200
    service.database.migrate()  # The two steps of a start that could write.
    install_manager_key(service)
