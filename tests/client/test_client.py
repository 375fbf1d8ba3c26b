import socket
import socketserver
import threading
from contextlib import suppress
from datetime import datetime
from itertools import islice
from select import select

import httpx
import httpx_retries
import pytest
from pydantic import ValidationError

from fairslot import client, samples
from fairslot import schemas as s
from fairslot.api import examples
from fairslot.client import Client
from tests.support import MANAGER_KEY, PAST_DAY, body, ok, uncalled_routes

SMALL = samples.load("thesis-table-4-1")


def test_the_client_covers_every_route_but_those_of_stored_programs(manager):
    manager.service.clock = lambda: datetime.fromisoformat(PAST_DAY["as_of"])
    with Client(manager.url, MANAGER_KEY) as api:
        assert len(api.allocators()) == 13
        assert api.compute_fair_shares(SMALL).carriers[0].fair_share == pytest.approx(19 / 7)
        assert api.allocate(s.AllocateRequest(fca=SMALL, seed="7"), explain=True).explanations
        assert len(api.demand(b"acid,adep,ades,etd\nZZA1,EWR,ORD,10:00Z", s.Shape(airport="ORD")).flights) == 1
        program = api.read_routes(s.Program(fcas=examples.PROGRAM["fcas"]), examples.ROUTE_TABLE.encode())
        assert api.program_fair_shares(program).carriers[0].fcas[0].fair_share == 1
        assert api.allocate_program(s.ProgramRequest(program=program)).assignments[0].route == "filed"
        assert api.program_file(s.ProgramRequest(program=program), format="slot-list").startswith(b"SLOT LIST FOR LAND")
        progress = []
        assert api.study(s.StudyRequest(fca=SMALL, runs=2), progress.append).results[0].runs == 2
        assert progress[-1].done == 6

        api.delete_fca(api.create_fca(SMALL).id)
        id_ = api.create_fca(SMALL.model_copy(update={"flights": []})).id
        assert (
            api.put_flights(id_, b"acid,eta\nZZA1,1600", s.FileOptions(time_format="hhmm"), dry_run=True).rows_read == 1
        )
        api.put_flights(id_, SMALL.flights, if_match=api.fca(id_).version)
        assert api.change_fca(id_, s.FcaChange(name="NEW")).name == next(api.fcas()).name == "NEW"
        assert len(list(api.slots(id_))) == api.fair_shares(id_).usable_slots == 6
        api.put_preferences(id_, "A", b"flight\nF2A", s.RankingOptions(policy="less_delay"))
        api.change_preferences(id_, "A", s.PreferencesChange())
        wishes, version = api.preferences(id_, "A")
        assert (wishes.policy, wishes.ranking) == ("less_delay", [s.Choice(flight="F2A")])
        assert api.forecast(id_, s.ForecastRequest(carrier="A", runs=3)).flights[1].chance == 1
        assert len(api.flights(id_, carrier="C")) == 3
        api.delete_preferences(id_, "A", if_match=version)

        trial = api.run_trial(id_, s.Options(seed="7"))
        assert api.allocation(id_) == api.audit(id_, trial.id).allocation == trial
        assert api.draw_record(id_).quotas["A"] == api.explanation(id_, "A").quota
        assert api.allocation_file(id_, format="slot-list").startswith(b"SLOT LIST FOR NEW")
        api.issue(id_, s.Issue(allocator="rbs"))
        assert [row.official for row in api.allocations(id_)] == [False, True]

        assert api.cancel(id_, s.Cancellations(flights=["F2A"]), dry_run=True, carrier="B").changes == []
        api.cancel(id_, s.Cancellations(flights=["F2A"]))
        api.substitute(id_, s.Substitutions(moves=[s.Move(flight="F1A", slot=3), s.Move(flight="F3A", slot=None)]))
        api.hold(id_, s.Holds(slots=[1], held=True))
        api.delay(id_, s.Delays(flights=[s.Delay(flight="F1B", earliest_entry_time="2009-06-01T16:05:00Z")]))
        api.compress(id_)
        assert api.revise(id_, s.Revision(capacity=s.Capacity(per_hour=60))) == api.schedule(id_)
        assert b"F2A,A" in api.schedule_file(id_, carrier="A")
        assert {row.carrier for row in api.review(id_, carrier="A").flights} == {"A"}
        assert b"fair_share" in api.review_file(id_, table="carriers")
        assert [event.type for event in api.events(id_, after=5)] == ["compression", "revision"]
        assert api.revision_audit(id_, 7).revision.capacity.per_hour == 60

        api.reinstate(id_, s.Reinstatements(flights=["F2A"]))
        assert "rerouted" in [row.reason for row in api.reroute(id_, s.Reroutes(flights=["F3C"])).unassigned]
        assert api.exchange_audit(id_, api.exchange(id_).sequence).kind == "exchange"
        api.place(id_, s.Placement(flight="F2A", slot=10, reason="A test"))
        api.slot_credit(id_, s.SlotCredit(flight="F2A", earliest_time=SMALL.start, latest_time=SMALL.end))

        assert [row.action for row in api.preference_history(id_, "A")] == ["sent", "sent", "withdrawn"]
        assert list(api.refusals(id_)) == []
        sealed = api.create_fca(SMALL).id
        api.put_preferences(sealed, "A", s.Preferences())
        assert api.seal(sealed).inputs_digest == api.receipt(sealed, "A").inclusion.inputs_digest
        manager.service.clock = lambda: SMALL.end
        api.purge_fca(id_, api.export_fca(id_).digest)
        assert [left.fca.id for left in api.purges()] == [id_]

        manager.service.clock, networks = lambda: SMALL.start, api.networks
        flight = s.Flight(id="F1", carrier="A", origin="EWR", departure_time=SMALL.start, entry_time=SMALL.start)
        api.issue(
            api.create_fca(SMALL.model_copy(update={"network": "N 1", "recovery_per_hour": 9, "flights": [flight]})).id
        )
        (row,) = networks.flights("N 1").items
        rows = [s.Update(leg=row.leg, cancelled=True, weight=None), {"seats": "many"}]
        assert [result.result for result in networks.update("N 1", rows).results] == ["applied", "refused"]
        assert [event.type for event in networks.events("N 1")] == ["issue", "update"]
        assert b"cancelled" in networks.flights_file("N 1")
        assert [given.cause for given in networks.leg("N 1", row.leg).history] == ["draw", "cancellation"]
        assert [leg.status for leg in networks.review("N 1").flights] == ["cancelled"]
        assert [each.name for each in networks.all()] == [networks.read("n 1").name]
        networks.put_preferences("N 1", "A", {"trade": True})
        terms, version = networks.preferences("N 1", "A")
        assert (terms.trade, api.put_preferences(row.fcas[0].fca, "A", s.Preferences(trade=False)).trade) == (
            True,
            False,
        )
        networks.delete_preferences("N 1", "A", if_match=version)

        api.revoke_key(api.create_key(s.KeyRequest(role="observer")).id)
        assert [key.revoked_at is None for key in list(api.keys())] == [True, False]
    assert uncalled_routes(manager, of_stored_programs=False) == []


def test_a_dict_is_validated_as_the_model_that_it_stands_for(api):
    with Client(api.url) as typed:
        assert typed.create_fca(body()).flight_count == 12
        with pytest.raises(ValidationError, match="capacity"):
            typed.create_fca(body() | {"capacity": "plenty"})


def test_an_idempotency_key_that_no_header_can_carry_is_refused_clearly(api):
    with Client(api.url) as typed, pytest.raises(ValueError, match="printable ASCII"):
        typed.create_fca(SMALL, idempotency_key="é-1")


def test_paging_is_followed(api):
    fca = SMALL.model_copy(update={"capacity": s.Capacity(per_hour=3600)})
    with Client(api.url) as typed:
        assert [slot.slot for slot in typed.slots(typed.create_fca(fca).id)] == list(range(1, 1201))


def test_errors_have_types_and_carry_the_problem(manager):
    id_ = manager.new_fca().rpartition("/")[2]
    with Client(manager.url, MANAGER_KEY) as api, Client(manager.url) as stranger:
        for kind, call in (
            (client.AccessError, lambda: stranger.fca(id_)),
            (client.NotFoundError, lambda: api.fca("..")),
            (client.ConflictError, lambda: api.schedule(id_)),
            (client.StaleError, lambda: api.delete_fca(id_, if_match=99)),
            (
                client.InvalidRequestError,
                lambda: api.put_preferences(id_, "A", s.Preferences(ranking=[{"flight": "F1B"}])),
            ),
        ):
            with pytest.raises(kind) as raised:
                call()
    assert raised.value.problem.errors[0].pointer == "/ranking/0/flight"


class Relay(socketserver.ThreadingTCPServer):
    """Stands between the client and the service, and drops connections as `cut` says."""

    daemon_threads, block_on_close = True, False

    def __init__(self, url):
        super().__init__(("127.0.0.1", 0), None)
        self.target, self.url = ("127.0.0.1", httpx.URL(url).port), f"http://127.0.0.1:{self.server_address[1]}"
        self.cuts = []
        """For each coming connection, the text of its reply at which it is dropped."""

    def finish_request(self, near, _):
        cut = self.cuts.pop(0) if self.cuts else None
        with socket.create_connection(self.target) as far, suppress(OSError):
            while data := (source := select([near, far], [], [])[0][0]).recv(1 << 20):
                if source is far and cut and cut in data:
                    return near.sendall(data[: data.index(cut)])
                (far if source is near else near).sendall(data)


@pytest.fixture
def relay(api):
    with Relay(api.url) as server:
        threading.Thread(target=server.serve_forever, args=(0.02,)).start()
        yield server
        server.shutdown()


@pytest.fixture
def pauses(monkeypatch):
    monkeypatch.setattr(httpx_retries.retry, "time", type("Clock", (), {"sleep": (slept := []).append}))
    return slept


def test_a_write_whose_reply_is_lost_is_made_once(api, relay, pauses):
    relay.cuts = [b"HTTP", b'"flights"']
    with Client(relay.url) as typed:
        created = typed.create_fca(SMALL)
    assert [fca["id"] for fca in ok(api.get("/v1/fcas"))["items"]] == [created.id]
    assert len(pauses) == 2


def test_retries_back_off_and_then_give_up(relay, pauses):
    relay.cuts = [b"HTTP"] * 4
    with Client(relay.url, retries=3, backoff=1) as typed, pytest.raises(client.UnreachableError):
        typed.allocators()
    assert [most / 2 <= pause <= most for pause, most in zip(pauses, (1, 2, 4), strict=True)] == [True] * 3


def test_a_silent_server_times_out():
    with socket.create_server(("127.0.0.1", 0)) as silent:
        url = f"http://127.0.0.1:{silent.getsockname()[1]}"
        with Client(url, timeout=0.1, retries=0) as typed, pytest.raises(client.UnreachableError, match="Timeout"):
            typed.allocators()


def test_retry_after_is_honoured(serve, pauses):
    api = serve(manager_key=MANAGER_KEY, max_costly_requests_per_minute=1)
    api.service.clock = lambda: datetime.fromisoformat("2031-01-01T00:01:00Z" if pauses else "2031-01-01T00:00:20Z")
    ok(api.post("/v1/fair-shares", json={"fca": body()}))
    with Client(api.url, MANAGER_KEY) as typed:
        assert typed.compute_fair_shares(SMALL).usable_slots == 6
    assert [int(pause) for pause in pauses] == [40]


def test_a_stream_resumes_after_a_drop_in_the_middle_of_an_event(api, relay, pauses):
    path = api.issued_fca()
    for _ in range(3):
        ok(api.post(f"{path}/compression", json=PAST_DAY))
    relay.cuts = [b'"sequence":2', b"id: 4"]
    with Client(relay.url) as typed:
        events = typed.stream_events(path.rpartition("/")[2])
        assert [event.sequence for event in islice(events, 4)] == [1, 2, 3, 4]
        ok(api.post(f"{path}/compression", json=PAST_DAY))
        assert (next(events).sequence, len(pauses)) == (5, 2)
        events.close()


def test_a_key_is_trimmed_and_a_bad_one_is_not_quoted(manager):
    with Client(manager.url, f"{MANAGER_KEY}\n") as api:
        assert list(api.fcas()) == []
    with pytest.raises(ValueError, match=r"^The key has characters that no key has\.$"):
        Client(manager.url, "two\nlines")
    with pytest.raises(ValueError, match="http://"):
        Client("127.0.0.1:8000")


def test_phases_reasons_and_event_types_of_a_later_release_are_accepted(api):
    path = api.issued_fca()
    schedule, event = ok(api.get(f"{path}/schedule")), ok(api.get(f"{path}/events"))["items"][0]
    schedule["assignments"][0]["phase"] = schedule["unassigned"][0]["reason"] = event["type"] = "novel"
    assert s.Schedule.model_validate(schedule).unassigned[0].reason == s.Event.model_validate(event).type == "novel"
