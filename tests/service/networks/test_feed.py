"""The feed gives a reader the same table as a fresh read: through purges, restarts and a replica's death."""

import threading
from contextlib import suppress
from datetime import timedelta
from itertools import islice

import httpx
import pytest

from benchmarks import harness
from fairslot import schemas as s
from fairslot.client import BusyError, Client, UnreachableError
from fairslot.store.errors import UnavailableError
from tests.service.networks.linked import MINUTE, follow, three_members
from tests.support import Api, at, differences, ok, problem, together

N = "/v1/networks/NAS"


def issued(client, members):
    ids = [client.create_fca(fca).id for fca in members]
    for fca_id in ids:
        client.issue(fca_id)
    return ids


def table_of(client, carrier=None):
    page = client.networks.flights("NAS", carrier=carrier)
    return {row.leg: row for row in page.items}, page.sequence


def news_of(rows, minutes):
    return [{"leg": row.leg, "earliest_departure_time": row.departure_time + minutes * MINUTE} for row in rows]


def test_a_carriers_feed_has_its_own_changes_and_the_events_for_everyone(api):
    with Client(api.url) as client:
        first, *_ = issued(client, three_members(1))
        own, start = table_of(client, "AA")
        rival = next(iter(table_of(client, "BB")[0]))
        client.networks.update("NAS", [{"leg": rival, "seats": 99}])
        client.revise(first, {"reason": "Nothing changes"})
        client.networks.update("NAS", news_of(islice(own.values(), 3), 70))

        events = list(client.networks.events("NAS", after=start, carrier="AA"))
        assert events[0].type == "revision"
        assert {row.carrier for event in events for row in (*event.changes, *event.flights)} == {"AA"}
        assert follow(own, events) == table_of(client, "AA")[0] != own
        assert list(islice(client.networks.stream_events("NAS", after=start, carrier="AA"), len(events))) == events

    page = ok(api.get(f"{N}/events?after={start}&limit=1&carrier=AA"))
    assert (page["items"], page["sequence"], bool(page["next"])) == ([], start + 1, True)
    assert problem(api.get(f"{N}/events?after=999"), 409)["code"] == "unknown_sequence"


def test_a_member_is_exported_verified_and_purged_and_the_feed_keeps_its_numbers(stored):
    with Client(stored.url) as client:
        near, *others = issued(client, three_members(2))
        early, start = table_of(client)
        client.networks.update("NAS", news_of(islice(early.values(), 12), 40))
        client.exchange(near)
        client.revise(near, {"rate": {"start": at(30), "per_hour": 4}})
        last = table_of(client)[1]

        stored.service.clock = lambda: at(600)
        export = ok(stored.get(f"/v1/fcas/{near}/export"))
        assert (differences(export), bool(export["revisions"][0]["before"]["guests"])) == ("", True)
        client.purge_fca(near, export["digest"])

        events, (table, _) = list(client.networks.events("NAS")), table_of(client)
        assert [event.sequence for event in events] == list(range(1, last + 2))
        assert (events[-1].type, events[-1].fca, events[-1].summary) == ("purge", near, "Purged NEAR.")
        assert not [event for event in events[:-1] if event.fca == near and (event.changes or event.flights)]
        assert follow({}, events) == follow(early, events[start:]) == table
        assert {visit.fca for row in table.values() for visit in row.fcas} == set(others)
        assert [member.id for member in client.networks.read("NAS").members] == others[::-1]


def test_an_issue_clears_legs_that_are_days_old_from_the_table(api):
    with Client(api.url) as client:
        issued(client, three_members(3))
        old, start = table_of(client)
        api.service.clock = lambda: at(0) + timedelta(days=4)
        nameless = [s.Flight(id="X1", carrier="X", entry_time=at(6000))]
        issued(
            client, [three_members(3)[0].model_copy(update={"flights": nameless, "start": at(6000), "end": at(6060)})]
        )
        assert follow(old, client.networks.events("NAS", after=start)) == table_of(client)[0] == {}


@pytest.mark.parametrize("database", ["sqlite", "postgresql"])
def test_a_reader_ends_with_the_same_table_though_a_writing_replica_is_killed(database, sqlite_url, request):
    url = sqlite_url if database == "sqlite" else request.getfixturevalue("postgres").new_database()
    with (
        harness.replica(database_url=url) as doomed,
        harness.replica(database_url=url) as other,
        Client(other.url) as client,
    ):
        ids = issued(client, three_members(4, legs=120))
        copy, start = table_of(client)
        rows, seen, writes = list(copy.values()), [], threading.Semaphore(0)

        def write(server, own):
            with Api(server.url) as api, suppress(httpx.TransportError):
                for number in range(12):
                    ready = (row.departure_time + (number * 17 % 90) * MINUTE for row in own[number::12])
                    news = [
                        {"leg": row.leg, "earliest_departure_time": time.isoformat()}
                        for row, time in zip(own[number::12], ready, strict=True)
                    ]
                    ok(api.post(f"{N}/flights", json={"flights": news}))
                    ok(api.post(f"/v1/fcas/{ids[number % 3]}/compression"))
                    writes.release() if server is doomed else None

        def read_and_kill():
            """The reader's stream is on the replica that dies, so its connection drops too."""
            with Client(doomed.url, retries=0) as reader:
                stream = reader.networks.stream_events("NAS", after=start)
                seen.extend(islice(stream, 5))
                assert all(writes.acquire(timeout=60) for _ in range(3))
                doomed.process.kill()
                with pytest.raises(UnreachableError):
                    seen.extend(stream)

        together(*(lambda n=n: write((doomed, other)[n % 2], rows[n::4]) for n in range(4)), read_and_kill)
        table, last = table_of(client)
        seen += islice(client.networks.stream_events("NAS", after=seen[-1].sequence), last - seen[-1].sequence)
        assert [event.sequence for event in seen] == list(range(start + 1, last + 1))
        assert follow(copy, seen) == table != copy

        for fca_id in ids:
            for seat in client.schedule(fca_id).assignments:
                assert seat.controlled_departure_time == table[seat.leg].controlled_departure_time
            assert differences(client.export_fca(fca_id).model_dump(mode="json")) == ""


def test_a_failure_in_the_last_member_leaves_every_member_as_it_was(stored, monkeypatch):
    with Client(stored.url, retries=0) as client:
        ids = issued(client, three_members(5))
        table, _ = before = table_of(client)
        schedules = [client.schedule(fca_id) for fca_id in ids]
        shared = [row for row in table.values() if len(row.fcas) == 3]

        def fail(*_):
            raise UnavailableError("The disk is gone.")

        monkeypatch.setattr("fairslot.store.networks.add_events", fail)
        with pytest.raises(BusyError):
            client.networks.update("NAS", news_of(shared, 60))
        monkeypatch.undo()
        assert (table_of(client), [client.schedule(fca_id) for fca_id in ids]) == (before, schedules)
        assert {row.result for row in client.networks.update("NAS", news_of(shared, 60)).results} == {"applied"}
