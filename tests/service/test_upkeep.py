"""The service compresses by itself. The clock is set by hand, so nothing here waits for its period."""

import logging
from datetime import timedelta
from functools import partial

from fairslot import samples, schemas
from fairslot.client import Client
from fairslot.core import live
from fairslot.service.draws import draw
from fairslot.service.kinds.fca import FCA
from fairslot.service.live import fca_operations, operations, upkeep
from fairslot.service.records import events
from fairslot.service.request.access import LOCAL
from fairslot.service.request.context import Context, Service
from fairslot.service.subjects import fcas
from fairslot.settings import Settings
from tests.support import START, body, eventually, ok, pointers, problem, together

EARLY = samples.load("thesis-table-4-1").start - timedelta(hours=4)
PERIOD = timedelta(seconds=300)


def set_clock(time, *apis):
    for api in apis:
        api.service.clock = lambda: time


def with_an_open_slot(api, **fields):
    path = api.new_fca(body() | {"upkeep_seconds": 300} | fields)
    ok(api.post(f"{path}/issue", json={"allocator": "rbs"}))
    ok(api.post(f"{path}/cancellations", json={"flights": ["F1B"]}))
    return path


def by_upkeep(api, path):
    return [event["type"] for event in ok(api.get(f"{path}/events"))["items"] if event["author"] == "upkeep"]


def metric(api, name):
    (line,) = (
        line for line in api.get("/metrics").text.splitlines() if line.startswith(f"fairslot_upkeep_{name}_total")
    )
    return float(line.split()[1])


def test_two_replicas_make_one_event_and_none_when_nothing_can_move(serve, database_url):
    first, second = replicas = serve(database_url=database_url), serve(database_url=database_url)
    set_clock(EARLY, *replicas)
    path = with_an_open_slot(first)
    for turn in (1, 2):
        set_clock(EARLY + turn * PERIOD, *replicas)
        eventually(lambda turn=turn: metric(first, "runs") + metric(second, "runs") == turn)
        assert by_upkeep(second, path) == ["compression"]


def test_replicas_that_race_do_one_turn(stored):
    def replica():
        return Service(stored.service.settings, lambda: EARLY + PERIOD)

    set_clock(EARLY, stored)
    path, services = with_an_open_slot(stored), [replica() for _ in range(4)]
    done = together(*(partial(upkeep.run, service, path.rpartition("/")[2]) for service in services))
    for service in services:
        service.database.close()
    assert (sorted(done), by_upkeep(stored, path)) == ([False, False, False, True], ["compression"])


def test_it_goes_on_after_a_restart(serve, sqlite_url):
    stopped = Service(Settings(database_url=sqlite_url), lambda: EARLY)
    stopped.database.migrate()
    context, day = Context(stopped, LOCAL, FCA), samples.load("thesis-table-4-1")
    for flight in day.flights:
        flight.entry_time += START - day.start
    day = schemas.Fca(start=START, end=START + timedelta(hours=1), capacity={"per_hour": 6}, flights=day.flights)
    fca_id = fcas.create(context, day.model_copy(update={"upkeep_seconds": 5})).id
    first = draw.issue(context, fca_id, schemas.Issue(allocator="rbs")).assignments[0].flight
    operations.apply(fca_operations.CANCEL, context, fca_id, schemas.Cancellations(flights=[first]))
    assert len(events.page(context, fca_id, 0, 10).items) == 2
    stopped.database.close()

    api = serve()
    eventually(lambda: by_upkeep(api, f"/v1/fcas/{fca_id}") == ["compression"])


def test_a_manager_turns_it_on_and_off_after_the_issue(api):
    set_clock(EARLY, api)
    turned_on, turned_off = with_an_open_slot(api, upkeep_seconds=None), with_an_open_slot(api)
    assert ok(api.patch(turned_on, json={"upkeep_seconds": 300}))["upkeep_seconds"] == 300
    with Client(api.url) as client:
        assert client.change_fca(turned_off.rpartition("/")[2], {"upkeep_seconds": None}).upkeep_seconds is None
    assert pointers(api.patch(turned_on, json={"upkeep_seconds": 4})) == ["/upkeep_seconds"]
    problem(api.patch(turned_on, json={"upkeep_seconds": 60, "name": "NEW"}), 409)

    set_clock(EARLY + PERIOD, api)
    eventually(lambda: by_upkeep(api, turned_on))
    assert (upkeep.due(api.service), by_upkeep(api, turned_off)) == ([], [])


def test_it_stops_with_the_fca(api):
    set_clock(EARLY, api)
    path = with_an_open_slot(api)
    set_clock(EARLY + timedelta(days=1), api)
    eventually(lambda: not upkeep.due(api.service))
    set_clock(EARLY + timedelta(days=2), api)
    assert (upkeep.due(api.service), by_upkeep(api, path)) == ([], [])


def test_a_failure_is_logged_and_counted_and_holds_up_no_other(api, monkeypatch, caplog):
    def fail_on_one(schedule, now, compress=live.compress):
        if schedule.fca.name == "BROKEN":
            raise RuntimeError
        return compress(schedule, now)

    monkeypatch.setattr(live, "compress", fail_on_one)
    set_clock(EARLY, api)
    broken, sound = with_an_open_slot(api, name="BROKEN"), with_an_open_slot(api)
    set_clock(EARLY + PERIOD, api)
    eventually(lambda: metric(api, "failures") == 1 and by_upkeep(api, sound))
    (logged,) = (record for record in caplog.records if record.levelno == logging.ERROR)
    assert (logged.fields["fca_id"], by_upkeep(api, broken)) == (broken.rpartition("/")[2], [])
