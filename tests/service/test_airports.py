"""An airport's day over HTTP: recovery slots, exemptions, warnings and the advisory."""

from datetime import datetime

import pytest

from fairslot import schemas
from fairslot.client import Client
from tests.support import NEW_YORK, body, differences, fairslot, ok, pointers, problem

SFO = "sfo-2015-01-02"
BEFORE = {"as_of": "2015-01-02T06:00:00Z"}


def without(document, field):
    return {name: value for name, value in document.items() if name != field}


def test_an_airport_gets_rbs_unless_another_allocator_is_named(api):
    result = ok(api.post("/v1/allocate", json={"fca": body(SFO)}))
    assert (result["allocator"], result["summary"]["longest_delay_minutes"], "warnings" in result) == (
        "rbs",
        118,
        False,
    )
    with Client(api.url) as client:
        named = schemas.AllocateRequest(fca=body(SFO), allocator="fair-draft")
        assert client.allocate(named).allocator == "fair-draft"
    path = api.new_fca(body(SFO))
    assert ok(api.post(f"{path}/forecast", json={"carrier": "UA", "runs": 1}))["allocator"] == "rbs"
    assert ok(api.post(f"{path}/seal?dry_run=true", json=BEFORE))["options"]["allocator"] == "rbs"
    assert ok(api.post(f"{path}/issue"))["allocator"] == "rbs"


@pytest.mark.parametrize("fca", [body(SFO), without(body(SFO), "recovery_per_hour")])
def test_a_draft_on_flights_that_cannot_go_around_warns_the_manager_alone(manager, fca):
    path = manager.new_fca(fca)
    result = ok(manager.post(f"{path}/issue", json={"allocator": "flex-draft"}))
    (warning,) = (text for text in result["warnings"] if "rbs" in text)
    assert f"{result['summary']['longest_delay_minutes']:.0f} minutes under flex-draft, and would be 118" in warning
    assert warning not in ok(manager.as_role("carrier", "UA").get(f"{path}/allocations/latest")).get("warnings", [])


def test_a_queue_far_past_the_end_is_announced_and_stays_live_until_its_last_slot(api):
    path = api.new_fca(body(SFO) | {"capacity": {"per_hour": 20}})
    issued = ok(api.post(f"{path}/issue", json=BEFORE))
    last = issued["assignments"][-1]
    assert any("minutes past the end" in warning for warning in issued["warnings"])
    assert issued["summary"]["queue_ends"] == last["slot_time"] == ok(api.get(path))["last_recovery_slot"]
    assert ok(api.get(f"{path}/slots"))["items"][220]["slot_time"] == "2015-01-03T03:00:00Z"

    api.service.clock = lambda: datetime.fromisoformat("2015-01-03T03:30Z")
    ok(api.post(f"{path}/revisions", json={"recovery_per_hour": 60}))
    ok(api.post(f"{path}/cancellations", json={"flights": [last["flight"]]}))
    export = ok(api.get(f"{path}/export"))
    assert differences(export) == ""
    problem(api.post(f"{path}/purge", json={"export_digest": export["digest"]}), 409)


@pytest.mark.parametrize("rate", [0, -1, 1e-9, 0.5, "45"])
def test_a_bad_recovery_rate_is_a_fault(api, rate):
    fca = body(SFO) | {"capacity": {"per_hour": 20}}
    assert pointers(api.post("/v1/fcas", json=fca | {"recovery_per_hour": rate})) == ["/recovery_per_hour"]
    assert pointers(api.post("/v1/allocate", json={"fca": fca | {"recovery_per_hour": rate}})) == [
        "/fca/recovery_per_hour"
    ]
    ok(api.post(f"{(path := api.new_fca(fca))}/issue"))
    assert pointers(api.post(f"{path}/revisions", json={"recovery_per_hour": rate, **BEFORE})) == ["/recovery_per_hour"]


def test_far_flights_and_named_origins_are_exempt_for_as_long_as_the_rule_stands(api):
    def exempt_origins():
        return {flight["origin"] for flight in ok(api.get(path))["flights"] if flight["exempt"]}

    # New York is 2,240 nautical miles away, Boston 2,340 and Philadelphia 2,190.
    path = api.new_fca(body(SFO) | {"exempt_beyond_nm": 2300, "exempt_origins": ["klax"]})
    assert exempt_origins() == {"BOS", "LAX"}
    assert (
        "XXXX" in ok(api.patch(path, json={"exempt_beyond_nm": None, "exempt_origins": ["SEA", "XXXX"]}))["warnings"][0]
    )
    assert exempt_origins() == {"SEA"}

    ok(api.post(f"{path}/issue"))
    pop_up = {"id": "NEW1", "carrier": "AS", "origin": "SEA", "entry_time": "2015-01-02T19:01:00Z"}
    after = ok(api.post(f"{path}/revisions", json={"new_flights": [pop_up], **BEFORE}))
    assert [seat["delay_minutes"] for seat in after["assignments"] if seat["flight"] == "NEW1"] == [0]
    assert ok(api.get(path))["exempt_origins"] == ["SEA", "XXXX"]
    assert differences(ok(api.get(f"{path}/export"))) == ""


def test_a_distance_that_cannot_be_told_is_said(api):
    result = ok(api.post("/v1/allocate", json={"fca": body() | {"exempt_beyond_nm": 100}}))
    assert "12 flights" in result["warnings"][0]


def test_the_advisory_announces_the_rates_and_the_delays(api):
    ok(api.post(f"{(path := api.new_fca(body(SFO)))}/issue"))
    lines = api.get(f"{path}/schedule?format=advisory").text.splitlines()
    said = {label: text.strip() for label, _, text in (line.partition(":") for line in lines)}
    assert said["ADVISORY"].startswith("SFO GROUND DELAY PROGRAM")
    assert said["RATES BY HOUR"] == "18/18/18/18/18/45/45/45/45/45/45"
    assert (said["FLIGHTS"], said["LONGEST DELAY"]) == ("304 (304 WITH A SLOT)", "118 MINUTES")
    assert " GDP " in api.get(f"{path}/schedule?format=slot-list").text
    assert lines[3] in fairslot("allocate", f"sample:{SFO}").stdout


def test_empty_slots_beside_waiting_flights_are_explained_and_the_flights_can_be_answered(api):
    path, early = api.new_fca(body(NEW_YORK)), {"as_of": "2013-07-10T12:00:00Z"}
    ok(api.post(f"{path}/issue", json={"allocator": "flex-draft"}))
    extended = ok(api.post(f"{path}/revisions", json={"end": "2013-07-11T04:00:00Z", **early}))
    assert extended["unused_slots"][-1]["why_empty"] == "too_late"
    assert any("past the longest delay" in warning for warning in extended["warnings"])

    name = extended["unassigned"][0]["flight"]
    with Client(api.url) as client:
        sent = client.reroute(path.rpartition("/")[2], {"flights": [name], **early})
    assert (sent.unassigned[0].reason, ok(api.get(f"{path}/events"))["items"][-1]["type"]) == ("rerouted", "reroute")
    answered = ok(api.post(f"{path}/revisions", json={"recovery_per_hour": 68, **early}))
    assert {row["reason"] for row in answered["unassigned"]} == {"rerouted"}
    assert differences(ok(api.get(f"{path}/export"))) == ""
