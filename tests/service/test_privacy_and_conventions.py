"""What a carrier can learn by trying, what a PUT can erase, and two conventions of HTTP."""

import json

import httpx
import pytest

from fairslot import schemas as s
from fairslot.client import Client
from tests.support import ok, problem


def crowded(manager, first_slot):
    """AAA1 can be given 18:20 only if BBB1 will move up to slot 2."""
    flights = [
        {"id": f"{c}1", "carrier": c, "entry_time": f"2099-06-01T18:0{n}Z"} for n, c in enumerate(["CCC", "AAA", "BBB"])
    ]
    path = manager.new_fca(
        {"start": "2099-06-01T18:00Z", "end": "2099-06-01T18:30Z", "capacity": {"per_hour": 6}, "flights": flights}
    )
    ranking = {"ranking": [{"flight": "BBB1", "first_slot": first_slot}], "unlisted": "decline"}
    ok(manager.put(f"{path}/preferences/BBB", json=ranking))
    ok(manager.post(f"{path}/issue", json={"allocator": "rbs"}))
    return path


CREDIT = {"flight": "AAA1", "earliest_time": "2099-06-01T18:20Z", "latest_time": "2099-06-01T18:20Z"}
LATE = {"flights": [{"flight": "AAA1", "earliest_entry_time": "2099-06-01T18:20Z"}], "keep_place": True}


@pytest.mark.parametrize(("route", "body"), [("slot-credits", CREDIT), ("delays", LATE)])
def test_a_dry_run_is_the_same_whatever_a_rival_ranks(manager, route, body):
    prober = manager.as_role("carrier", "AAA")
    first, second = (ok(prober.post(f"{crowded(manager, slot)}/{route}?dry_run=true", json=body)) for slot in (2, 3))
    assert first["changes"] == second["changes"] != []


def test_managers_see_a_carriers_real_refusals(manager):
    path = crowded(manager, 3)
    told = problem(manager.as_role("carrier", "AAA").post(f"{path}/slot-credits", json=CREDIT), 409)["detail"]
    (refusal,) = ok(manager.get(f"{path}/refusals"))["items"]
    assert (refusal["detail"], "AAA1" in refusal["asked"]) == (told, True)


def test_a_put_says_which_private_figures_it_dropped(api):
    url = f"{api.new_fca()}/preferences/A"
    ok(api.put(url, json={"costs": [{"flight": "F1A", "curve": [{"delay_minutes": 9, "cost": 9}]}], "trade": True}))
    warnings = ok(api.put(url, json={"costs": [{"flight": "F1A", "weight": 2}]}))["warnings"]
    assert warnings[:2] == [
        "This dropped the private curve of 1 flight, such as F1A.",
        "This withdrew the carrier's consent to trade.",
    ]


def test_the_client_writes_back_fields_that_it_does_not_know():
    newer, sent = {"costs": [{"flight": "F1A", "crew_limit": 3}], "mood": "calm"}, []

    def service(request):
        sent.append(request.content)
        return httpx.Response(200, json=newer, headers={"ETag": '"1"'})

    with Client() as api:
        api._transport.http = httpx.Client(base_url="http://127.0.0.1", transport=httpx.MockTransport(service))
        wishes, _ = api.preferences("x", "A")
        wishes.ranking.append(s.Choice(flight="F1A"))
        api.put_preferences("x", "A", wishes)
    assert json.loads(sent[-1]) == newer | {"ranking": [{"flight": "F1A"}]}


def test_a_read_with_a_stale_if_match_is_refused(api):
    path = api.new_fca()
    problem(api.get(path, headers={"If-Match": '"7"'}), 412)
    ok(api.get(path, headers={"If-Match": '"1"'}))


def test_a_stream_with_a_quality_of_zero_is_not_sent(api):
    accept = {"Accept": "application/json, text/event-stream;q=0"}
    assert ok(api.get(f"{api.issued_fca()}/events", headers=accept))["items"][0]["type"] == "issue"
