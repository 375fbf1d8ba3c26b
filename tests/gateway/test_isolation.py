"""One slow thing holds up nothing else. Each test holds a lock until the other work has ended, so none is timed."""

import threading
from concurrent.futures import ThreadPoolExecutor
from datetime import timedelta

import pytest

from fairslot.service.draws import allocations, draw
from fairslot.service.request import saved
from fairslot.store import fcas
from fairslot.store.database import Database
from tests.support import MANAGER_KEY, PAST_DAY, START, eventually, ok

_PATIENCE = 20
"""Seconds: far more than any of this takes, and less than the database waits for a lock."""


class Gate:
    """Keeps the first call of a function waiting until it is opened."""

    def __init__(self, monkeypatch, owner, name):
        self.reached, self.opened, work = threading.Event(), threading.Event(), getattr(owner, name)

        def gated(*arguments):
            if not self.reached.is_set():
                self.reached.set()
                self.opened.wait(3 * _PATIENCE)
            return work(*arguments)

        monkeypatch.setattr(owner, name, gated)


@pytest.fixture
def api(serve, database_url):
    api = serve(database_url=database_url, manager_key=MANAGER_KEY)
    api.timeout = _PATIENCE
    return api


def test_writers_that_wait_for_one_fca_leave_room_for_other_work(api, database_url):
    locked, other, holder = api.new_fca(), api.issued_fca(), Database(database_url)
    with ThreadPoolExecutor(50) as pool:
        with holder.write() as connection:
            fcas.get(connection, locked.rpartition("/")[2], lock=True)
            waiting = [pool.submit(api.put, f"{locked}/preferences/A", json={}) for _ in range(50)]
            eventually(lambda: max(api.app.state.turns._present.values(), default=0) == 50, _PATIENCE)

            for url in ("/v1/allocators", "/readyz", locked, f"{other}/fair-shares", other.removeprefix("/v1")):
                assert api.get(url).status_code == 200
            if not holder.is_sqlite:  # SQLite has one writer at a time.
                ok(api.post(f"{other}/compression", json=PAST_DAY))
        assert {write.result().status_code for write in waiting} == {200}
    holder.close()


def test_a_slow_draw_holds_no_lock_and_takes_in_what_arrives_meanwhile(api, monkeypatch):
    path, other = api.new_fca(), api.new_fca()
    monkeypatch.setattr(draw, "_QUICK_SECONDS", 0)
    gate = Gate(monkeypatch, allocations, "draw")
    with ThreadPoolExecutor(1) as pool:
        issue = pool.submit(api.post, f"{path}/issue")
        assert gate.reached.wait(_PATIENCE)
        ok(api.put(f"{other}/preferences/A", json={}))
        ok(api.put(f"{path}/preferences/B", json={"unlisted": "decline"}))
        gate.opened.set()

    assert "B" not in {row["carrier"] for row in ok(issue.result(), 201)["assignments"]}
    assert len(ok(api.get(f"{path}/allocations"))["items"]) == 1


def test_a_slow_keyed_write_does_not_hold_the_expired_replies(serve, postgres, monkeypatch):
    api = serve(database_url=postgres.new_database())
    api.timeout, api.service.clock = _PATIENCE, lambda: START
    slow, quick = api.new_fca(), api.new_fca()
    ok(api.post(f"{quick}/allocations", headers={"Idempotency-Key": "old"}))

    api.service.clock = lambda: START + timedelta(days=30)
    gate = Gate(monkeypatch, allocations, "save")
    with ThreadPoolExecutor(1) as pool:
        held = pool.submit(api.post, f"{slow}/allocations", headers={"Idempotency-Key": "slow"})
        assert gate.reached.wait(_PATIENCE)
        ok(api.post(f"{quick}/allocations", headers={"Idempotency-Key": "quick"}))
        gate.opened.set()
    ok(held.result(), 201)


def test_reading_a_schedule_and_cancelling_need_no_long_rankings(api, monkeypatch):
    monkeypatch.setattr(saved, "_FEW_ENTRIES", 0)
    path = api.new_fca()
    ok(api.put(f"{path}/preferences/A", json={"ranking": [{"flight": "F2A"}]}))
    ok(api.post(f"{path}/issue", json={"allocator": "rbs"}))
    with api.service.database.write() as connection:
        connection.exec_driver_sql("UPDATE preferences SET document = 'unreadable'")

    ok(api.get(f"{path}/schedule"))
    ok(api.post(f"{path}/cancellations", json={"flights": ["F2A"], **PAST_DAY}))
