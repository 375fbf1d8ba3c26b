"""What makes a write cheap must change nothing that callers see: the cache, minimal replies and the watcher."""

import json
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from datetime import timedelta

import pytest

from fairslot import schemas
from fairslot.service.examples import small_program
from fairslot.service.kinds.fca import FCA
from fairslot.service.records import events
from fairslot.service.request import cache, saved
from fairslot.service.request.access import LOCAL
from fairslot.service.request.context import Context
from fairslot.service.subjects import fcas
from fairslot.service.views import live_views
from fairslot.store import events as stored_events
from fairslot.store.errors import UnavailableError
from tests.service.test_both_kinds import STEADY, Day
from tests.support import PAST_DAY, at, body, eventually, ok, problem, seats

MINIMAL = {"Prefer": "return=minimal"}


def cancel(api, path, flight, **request):
    return api.post(f"{path}/cancellations", json=PAST_DAY | {"flights": [flight]}, **request)


def cancelled(schedule):
    return {row["flight"] for row in schedule["unassigned"] if row["reason"] == "cancelled"}


@pytest.fixture
def replicas(serve, database_url):
    return serve(database_url=database_url), serve(database_url=database_url)


def test_replicas_that_write_in_turn_see_each_others_work(replicas):
    path, gone = replicas[0].issued_fca(), set()
    for turn, flight in enumerate(["F1A", "F1B", "F2A", "F2B"]):
        writer, reader = replicas[turn % 2], replicas[1 - turn % 2]
        gone.add(flight)
        assert cancelled(ok(cancel(writer, path, flight))) == cancelled(ok(reader.get(f"{path}/schedule"))) == gone

        ok(writer.put(f"{path}/preferences/C", json={"costs": [{"flight": "F1C", "cost_per_minute": turn}]}))
        costs = {row["carrier"]: row["cost"] for row in ok(reader.get(f"{path}/schedule"))["carriers"]}
        assert costs["C"] == pytest.approx(cost_of_c(turn))


def cost_of_c(dollars_a_minute):
    """C's flights have no slot, so each costs its longest delay less 15 free minutes."""
    own = [flight for flight in body()["flights"] if flight["carrier"] == "C"]
    rates = [dollars_a_minute if f["id"] == "F1C" else 32 + f.get("seats", 150) / 10 for f in own]
    return sum(rate * (f.get("max_delay_minutes", 60) - 15) for rate, f in zip(rates, own, strict=True))


def test_a_write_that_is_rolled_back_leaves_nothing_in_the_cache(replicas, monkeypatch):
    first, second = replicas
    path, keep = first.issued_fca(), saved.Saved.keep

    def fail_at_the_last_moment(*arguments):
        keep(*arguments)
        raise UnavailableError("The disk is full.")

    with monkeypatch.context() as patch:
        patch.setattr(saved.Saved, "keep", fail_at_the_last_moment)
        problem(cancel(first, path, "F1A"), 503)
    ok(cancel(second, path, "F1B"))  # It takes the version that the failed write had.

    assert cancelled(ok(first.get(f"{path}/schedule"))) == {"F1B"}
    assert cancelled(ok(cancel(first, path, "F2A"))) == {"F1B", "F2A"}


def test_an_fca_that_is_purged_and_made_again_starts_afresh(replicas):
    first, second = replicas
    path = first.issued_fca()
    ok(cancel(first, path, "F1A"))
    ok(second.post(f"{path}/purge", json={"export_digest": ok(second.get(f"{path}/export"))["digest"]}))
    problem(first.get(f"{path}/schedule"), 404)
    problem(cancel(first, path, "F1B"), 404)

    other = body() | {"flights": body()["flights"][:4]}
    fcas.create(Context(second.service, LOCAL, FCA), schemas.Fca(**other), fca_id=path.rpartition("/")[2])
    ok(second.post(f"{path}/issue", json={"allocator": "rbs"}))
    ok(cancel(second, path, "F1B"))  # The same id and version as what the first replica has cached.
    schedule = ok(first.get(f"{path}/schedule"))
    assert cancelled(schedule) == {"F1B"}
    assert {*seats(schedule), "F1B"} == {flight["id"] for flight in other["flights"]}


def test_one_callers_view_never_reaches_another(manager):
    path = manager.new_program(small_program(2099))
    ok(manager.put(f"{path}/preferences/ZZB", json={"costs": [{"flight": "ZZB7", "cost_per_minute": 999}]}))
    ok(manager.post(f"{path}/issue"))
    whole = ok(manager.get(f"{path}/schedule"))

    with manager.as_role("carrier", "ZZA") as rival:
        ok(rival.post(f"{path}/cancellations?dry_run=true", json={"flights": ["ZZA1"]}))
        assert [row.get("cost") is None for row in ok(rival.get(f"{path}/schedule"))["carriers"]] == [False, True]
    assert ok(manager.get(f"{path}/schedule")) == whole


def test_the_cache_keeps_within_its_limit(serve, monkeypatch):
    monkeypatch.setattr(cache, "MOST_CHARACTERS", 20_000)
    api = serve()
    paths = [api.issued_fca() for _ in range(12)]
    for flight in ("F1A", "F1B"):
        for path in paths:
            assert flight in cancelled(ok(cancel(api, path, flight)))
    entries = api.service.cache._entries
    assert 10_000 < sum(entry.characters for entry in entries.values()) <= 20_000
    assert len({fca_id for fca_id, *_ in entries}) < len(paths)


def test_long_rankings_count_after_an_operation_that_skipped_them(api, monkeypatch):
    monkeypatch.setattr(saved, "_FEW_ENTRIES", 0)
    path = api.issued_fca()
    for carrier in "ABC":
        ok(api.put(f"{path}/preferences/{carrier}", json={"ranking": [f"F1{carrier}"], "unlisted": "decline"}))
    before = seats(ok(cancel(api, path, "F2A")))

    moved = seats(ok(api.post(f"{path}/compression", json=PAST_DAY))).items() - before.items()
    assert {flight for flight, _ in moved} <= {"F1C"}  # The others have declined.


@pytest.mark.parametrize("kind", ["fcas", "programs"])
def test_a_minimal_reply_is_the_event(api, kind):
    day = Day(api, kind, STEADY)
    asked = {"json": {"flights": ["A4"]}, "headers": {"Prefer": "respond-async, RETURN=Minimal; x"}}
    preview = ok(api.post(f"{day.path}/cancellations?dry_run=true", **asked))
    reply = api.post(f"{day.path}/cancellations", **asked)

    assert ok(reply) == preview == ok(api.get(f"{day.path}/events"))["items"][-1]
    assert reply.headers["preference-applied"] == "return=minimal"
    assert reply.headers["etag"] == api.get(f"{day.path}/schedule").headers["etag"]

    whole = api.post(f"{day.path}/compression", headers={"Prefer": "return=representation, return=minimal"})
    assert "assignments" in ok(whole)
    assert "preference-applied" not in whole.headers


def test_a_minimal_reply_keeps_the_warnings_and_takes_a_carrier(api):
    day = Day(api, "fcas", STEADY)
    late = {"flights": [{"flight": "A4", "earliest_entry_time": (at(40) + timedelta(hours=13)).isoformat()}]}
    reply = ok(api.post(f"{day.path}/delays?carrier=A", json=late, headers=MINIMAL))
    assert "Check the date" in reply["warnings"][0]
    assert {change["carrier"] for change in reply["changes"]} == {"A"}
    assert "warnings" not in ok(api.get(f"{day.path}/events"))["items"][-1]


@pytest.mark.parametrize("route", ["cancellations", "exchanges", "revisions"])
def test_a_retry_gets_the_first_reply_of_either_length(stored, route):
    path = stored.issued_fca()
    for key, flight, preference in (("whole", "F1A", {}), ("short", "F2A", MINIMAL)):
        request = PAST_DAY | ({"flights": [flight]} if route == "cancellations" else {})
        headers = {"Idempotency-Key": key} | preference
        first = stored.post(f"{path}/{route}", json=request, headers=headers)
        ok(cancel(stored, path, "F1B" if preference else "F2B"))
        again = stored.post(f"{path}/{route}", json=request, headers=headers)
        assert (ok(again), again.headers["etag"]) == (ok(first), first.headers["etag"])
        ok(stored.post(f"{path}/reinstatements", json=PAST_DAY | {"flights": ["F1B" if preference else "F2B"]}))

    now = ok(stored.post(f"{path}/{route}", json=request, headers={"Idempotency-Key": "short"}))
    assert now["sequence"] == 7 == ok(stored.get(f"{path}/schedule"))["sequence"]


def test_a_reply_is_built_after_the_lock_is_released(stored, monkeypatch):
    path, building, may_go_on, build = stored.issued_fca(), threading.Event(), threading.Event(), live_views.reply

    def slowly(*arguments):
        building.set()
        assert may_go_on.wait(30)
        return build(*arguments)

    monkeypatch.setattr(live_views, "reply", slowly)
    with ThreadPoolExecutor(1) as pool:
        first = pool.submit(cancel, stored, path, "F1A")
        assert building.wait(30)
        assert ok(cancel(stored, path, "F1B", headers=MINIMAL, timeout=20))["sequence"] == 3
        may_go_on.set()
        assert cancelled(ok(first.result())) == {"F1A"}


def follow(api, path, streams):
    """The events of a stream, after the issue."""
    response = streams.enter_context(
        api.stream("GET", f"{path}/events?after=1", headers={"Accept": "text/event-stream"})
    )
    return (json.loads(line.removeprefix("data:")) for line in response.iter_lines() if line.startswith("data:"))


def test_many_streams_share_one_look_at_the_database(replicas, monkeypatch):
    reader, writer = replicas
    paths, looks, pages = [reader.issued_fca(), reader.issued_fca()], [], []
    news, page = events.news, stored_events.page
    monkeypatch.setattr(events, "news", lambda *arguments: looks.append(arguments[1]) or news(*arguments))
    with ExitStack() as streams:
        busy, idle = ([follow(reader, path, streams) for _ in range(15)] for path in paths)
        eventually(lambda: looks and len(looks[-1]) == 2 and len(reader.app.state.watcher._streams) == 30)
        monkeypatch.setattr(stored_events, "page", lambda *arguments: pages.append(arguments[1]) or page(*arguments))

        ok(cancel(writer, paths[0], "F1A"))
        assert {next(stream)["summary"] for stream in busy} == {"Cancelled F1A. No flight moved."}
        assert pages == [paths[0].rpartition("/")[2]]

        ok(writer.post(f"{paths[1]}/purge", json={"export_digest": ok(writer.get(f"{paths[1]}/export"))["digest"]}))
        assert [list(stream) for stream in idle] == [[]] * 15
    eventually(lambda: not reader.app.state.watcher._streams)


def test_the_first_key_ends_the_streams_of_an_open_service(api):
    path = api.issued_fca()
    with ExitStack() as streams:
        stream = follow(api, path, streams)
        with api.as_role("manager") as manager:
            ok(cancel(manager, path, "F1A"))
        assert list(stream) == []
