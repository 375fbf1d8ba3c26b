"""Revisions and reports whose results were legal, and not what a manager or a dispatcher would accept."""

import csv
import io
import re
from datetime import datetime, timedelta

import pytest

from benchmarks import days
from tests.support import at, body, differences, ok, problem

EARLY = {"as_of": "2015-01-02T06:00:00Z"}


@pytest.fixture
def airport(api):
    path = api.new_fca(body(days.SAN_FRANCISCO) | {"reason": "Low ceilings"})
    ok(api.post(f"{path}/issue", json=EARLY))
    return path


def revise(api, path, **revision):
    """The reply and the event."""
    reply = ok(api.post(f"{path}/revisions", json=revision | EARLY))
    assert differences(ok(api.get(f"{path}/events/{reply['sequence']}/audit"))) == ""
    return reply, ok(api.get(f"{path}/events", params={"after": reply["sequence"] - 1}))["items"][0]


def first_flight(api, path):
    return ok(api.get(path))["flights"][100]


def test_new_seats_move_no_flight(api):
    path = api.new_fca(days.airport_request(days.CHICAGO).fca.model_dump(mode="json"))
    drawn = ok(api.post(f"{path}/issue", json=EARLY | {"allocator": "flex-draft"}))
    ok(api.post(f"{path}/cancellations", json=EARLY | {"flights": [drawn["assignments"][50]["flight"]]}))
    _, event = revise(api, path, changed_flights=[{"id": first_flight(api, path)["id"], "seats": 9}])
    assert [change for change in event["changes"] if change["before_time"] != change["after_time"]] == []


def test_a_corrected_departure_is_a_change(api, airport):
    flight = first_flight(api, airport)
    sooner = datetime.fromisoformat(flight["departure_time"]) - timedelta(minutes=20)
    _, event = revise(api, airport, changed_flights=[{"id": flight["id"], "departure_time": sooner.isoformat()}])
    (change,) = event["changes"]
    before, after = (datetime.fromisoformat(change[f"{when}_departure_time"]) for when in ("before", "controlled"))
    assert before - after == timedelta(minutes=20)
    assert event["summary"].endswith("1 flight moved earlier.")


@pytest.mark.parametrize(("destination", "is_warned"), [("OAK", True), ("KSFO", False)])
def test_a_flight_that_lands_elsewhere_is_pointed_out(api, airport, destination, is_warned):
    reply, _ = revise(
        api, airport, changed_flights=[{"id": first_flight(api, airport)["id"], "destination": destination}]
    )
    assert any("no longer land at SFO" in text and "Reroute" in text for text in reply["warnings"]) == is_warned


def test_preferences_can_be_put_back_after_any_revision(api, airport):
    flights = [flight["id"] for flight in ok(api.get(airport))["flights"] if flight["carrier"] == "UA"]
    given, last, url = flights[0], flights[-1], f"{airport}/preferences/UA"
    ok(api.put(url, json={"ranking": [given, last], "costs": [{"flight": given, "weight": 2}]}))

    reply, _ = revise(api, airport, changed_flights=[{"id": given, "carrier": "OO"}], end="2015-01-02T18:00Z")
    assert sum(text.startswith("UA: Dropped") for text in reply["warnings"]) == 2
    stored = ok(api.get(url))
    assert ([entry["flight"] for entry in stored["ranking"]], stored["costs"]) == ([last], [])
    ok(api.put(url, json=stored))


@pytest.mark.parametrize("recovery", [45, None])
def test_released_flights_are_listed_and_counted_alike(api, recovery):
    fca = body(days.SAN_FRANCISCO) | {"recovery_per_hour": recovery}
    path, end = api.new_fca(fca), "2015-01-02T23:00:00Z"
    drawn = ok(api.post(f"{path}/issue", json=EARLY | {"allocator": "rbs"}))
    expected = {row["flight"] for row in drawn["assignments"] if row["entry_time" if recovery else "slot_time"] >= end}
    expected |= {row["flight"] for row in drawn["unassigned"] if row["entry_time"] >= end}
    reply, event = revise(api, path, end=end)

    text = {form: api.get(f"{path}/schedule?format={form}").text for form in ("csv", "slot-list", "advisory")}
    rows = csv.DictReader(io.StringIO(text["csv"].lstrip("\ufeff")))
    assert {row["flight"] for row in rows if row["reason"] == "released"} == expected
    assert set(re.findall(r"^(\S+) +- .* REL ", text["slot-list"], re.M)) == expected
    assert {row["flight"] for row in reply["unassigned"] if row["reason"] == "released"} == expected
    assert f"{len(expected)} RELEASED" in text["advisory"]
    assert f"{len(expected)} flights released" in event["summary"]

    reply, _ = revise(api, path, end=fca["end"])
    assert not any(row["reason"] == "released" for row in reply["unassigned"])


def test_the_advisory_names_a_ground_stop(api, airport):
    stop = {"start": "2015-01-02T18:10Z", "end": "2015-01-02T19:20Z", "per_hour": 0}
    _, event = revise(api, airport, rate=stop, ground_stop=True, reason="A runway is blocked")
    revise(api, airport, rate={"start": "2015-01-02T22:00Z", "per_hour": 40}, reason="Fog lingers")
    advisory = api.get(f"{airport}/schedule?format=advisory").text
    assert re.search("GROUND STOP: +2015-01-02 18:10Z TO 2015-01-02 19:20Z, A runway is blocked\n", advisory)
    assert re.search("REASON: +Low ceilings\nREVISED: +2015-01-02 06:00Z, Fog lingers\n", advisory)
    assert event["reason"] == "A runway is blocked"
    assert "(A runway is blocked)" in event["summary"]


def test_a_report_cannot_grow_an_fca_past_the_limit_on_slots(api):
    flights = [{"id": "A1", "carrier": "A", "entry_time": at(0).isoformat()}]
    window = {"start": at(0).isoformat(), "end": at(60).isoformat(), "capacity": {"per_hour": 6}}
    path = api.new_fca(window | {"recovery_per_hour": 2000, "flights": flights})
    ok(api.post(f"{path}/issue"))
    tomorrow = {"flights": [{"flight": "A1", "earliest_entry_time": at(24 * 60).isoformat()}]}
    assert "FAIRSLOT_MAX_SLOTS" in problem(api.post(f"{path}/delays", json=tomorrow), 422)["detail"]


def test_refusals_are_exported_before_they_are_purged(manager):
    path, carrier = manager.issued_fca(), manager.as_role("carrier", "A")
    stale = ok(manager.get(f"{path}/export"))["digest"]
    problem(carrier.post(f"{path}/cancellations", json={"flights": ["F1A"]}), 409)

    problem(manager.post(f"{path}/purge", json={"export_digest": stale}), 409)
    export = ok(manager.get(f"{path}/export"))
    assert export["refusals"] == ok(manager.get(f"{path}/refusals"))["items"] != []
    assert differences(export) == ""
    assert "does not match its digest" in differences(export | {"refusals": []})
    ok(manager.post(f"{path}/purge", json={"export_digest": export["digest"]}), 204)


def test_exchanges_store_the_flights_and_preferences_once(api, airport):
    ok(api.put(f"{airport}/preferences/UA", json={"trade": True}))
    audits = [
        f"{airport}/events/{ok(api.post(f'{airport}/exchanges', json=EARLY))['sequence']}/audit" for _ in range(3)
    ]
    with api.service.database.read() as connection:
        assert connection.exec_driver_sql("SELECT count(*) FROM documents").scalar() == 2
    assert [differences(ok(api.get(url))) for url in audits] == [""] * 3
