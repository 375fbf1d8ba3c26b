"""What a dispatch system needs of every FCA and program: codes, legs, filters, and changes to part of its wishes."""

import pickle
import re
from typing import get_args

import pytest

from fairslot.client import Client
from fairslot.core.errors import Fault, FaultCode, InvalidInputError
from fairslot.schemas import Cancellations, FlightCost, PreferencesChange
from fairslot.schemas.base import StatusCode
from fairslot.service.examples import small_program
from tests.service.test_both_kinds import STEADY, Day, stamp
from tests.support import PAST_DAY, ROOT, at, body, differences, ok, pointers, problem, together

KINDS = pytest.mark.parametrize("kind", ["fcas", "programs"])


def codes(response):
    document = problem(response, response.status_code)
    return [document["code"], *(fault["code"] for fault in document.get("errors", ()))]


@KINDS
def test_refusals_have_codes(api, kind):
    day = Day(api, kind, STEADY)
    day.do("cancellations", flights=["A4"])
    day.now = at(-30)

    def post(route, **request):
        return codes(api.post(f"{day.path}/{route}", json=request))

    assert post("cancellations", flights=["A4"]) == ["flight_cancelled"] * 2
    assert post("cancellations", flights=["A6", "A6", "Z"]) == ["named_twice", "named_twice", "unknown_flight"]
    assert post("cancellations", flight=["A6"])[1:] == ["missing_field", "unknown_field"]
    assert post("reinstatements", flights=["A6"]) == ["flight_not_cancelled"] * 2
    assert (
        post("substitutions", moves=[{"flight": "A2", **({"slot": 5} if kind == "fcas" else {})}])[0] == "flight_frozen"
    )
    assert codes(day.report("A8", 60 * 24 * 40))[0] == "implausible_time"
    assert codes(api.put(f"{day.path}/preferences/A", json={"ranking": ["B1"]})) == ["rivals_flight"] * 2
    assert codes(api.post(f"{day.path}/compression", headers={"If-Match": '"1"'})) == ["stale_version"]
    assert (post("issue"), post("purge", export_digest="")) == (["issued"], ["not_ended"])
    assert codes(api.get(f"{day.path}x")) == ["not_found"]
    day.now = at(3000)
    assert post("compression") == ["ended"]


def test_the_manual_lists_every_code():
    table = re.findall(r"^\| \d{3}[^|]*\| (.*?) \|", (ROOT / "docs" / "api.md").read_text(), re.MULTILINE)
    assert set(re.findall(r"`(\w+)`", " ".join(table))) == {*get_args(FaultCode), *get_args(StatusCode)}


def test_a_fault_is_still_a_pair_and_keeps_its_code_between_processes():
    error = pickle.loads(pickle.dumps(InvalidInputError([Fault(("a",), "Wrong.", "over_limit")])))
    assert [(place, detail) for place, detail in error.faults] == [(("a",), "Wrong.")]
    assert error.faults[0].code == "over_limit"


def with_airports():
    flight = {"carrier": "UA", "entry_time": stamp(30), "departure_time": "2031-01-31T18:15Z"}
    flights = [
        flight | {"id": "ua1668", "origin": "EWR", "destination": "SFO"},
        flight | {"id": "UA1668-2", "origin": "KSFO", "destination": "EWR"},
        flight | {"id": "OO5", "carrier": "OO", "origin": "SFO", "leg": "own-name"},
        flight | {"id": "X9", "carrier": "X,Y"},
    ]
    return {"start": stamp(0), "end": stamp(120), "capacity": {"per_hour": 10}, "flights": flights}


def labels(rows):
    return {row["flight"]: (row.get("origin"), row.get("destination"), row.get("leg")) for row in rows}


def test_rows_and_changes_name_the_leg_even_after_a_correction(api):
    expected = {
        "ua1668": ("EWR", "SFO", "UA1668.EWR.20310131T1815"),
        "UA1668-2": ("KSFO", "EWR", "UA1668.SFO.20310131T1815"),
        "OO5": ("SFO", None, "OWN-NAME"),
        "X9": (None, None, None),
    }
    path = api.new_fca(with_airports())
    assert labels(ok(api.post("/v1/allocate", json={"fca": with_airports()}))["assignments"]) == expected
    assert labels(ok(api.post(f"{path}/issue"))["assignments"]) == expected

    corrected = {"changed_flights": [{"id": "ua1668", "departure_time": "2031-01-31T18:40Z"}]}
    assert labels(ok(api.post(f"{path}/revisions", json=corrected))["assignments"]) == expected
    issue, revision = ok(api.get(f"{path}/events"))["items"]
    assert labels(issue["changes"]) == expected
    assert labels(revision["changes"]) == {"ua1668": expected["ua1668"]}
    assert differences(ok(api.get(f"{path}/export"))) == ""

    audit = ok(api.get(f"{path}/allocations/latest/audit"))
    audit["allocation"]["assignments"][0]["leg"] = "ANOTHER"
    assert "/leg" in differences(audit)


@pytest.mark.parametrize(("named", "expected"), [("ua, oo", {"UA", "OO"}), ("UA,ZZ", {"UA"}), ("x,y", {"X,Y"})])
def test_several_carriers_can_be_named(api, named, expected):
    path, query = api.new_fca(with_airports()), {"carrier": named}
    for carrier in ("UA", "OO", "X,Y"):
        ok(api.put(f"{path}/preferences/{carrier}", json={}))
    found = [
        ok(api.post(f"{path}/issue", params=query))["assignments"],
        ok(api.post(f"{path}/compression", params=query))["carriers"],
        ok(api.get(f"{path}/schedule", params=query))["assignments"],
        ok(api.get(f"{path}/flights", params=query))["flights"],
        ok(api.get(f"{path}/fair-shares", params=query))["flights"],
        ok(api.get(f"{path}/preference-history", params=query))["items"],
        ok(api.get(f"{path}/events", params=query))["items"][0]["changes"],
    ]
    assert [{row["carrier"] for row in rows} for rows in found] == [expected] * 7
    assert codes(api.get(f"{path}/schedule?carrier=ZZ,YY"))[0] == "unknown_carrier"


def test_a_key_cannot_read_a_rivals_history_by_naming_it_beside_its_own(manager):
    path = manager.new_fca()
    with manager.as_role("carrier", "A") as carrier:
        assert codes(carrier.get(f"{path}/preference-history?carrier=A,B")) == ["forbidden"]


@KINDS
def test_lists_can_be_filtered_by_status(stored, kind):
    day = Day(stored, kind, STEADY, per_hour=3)  # Its queue lasts well past its end at minute 300.
    draft = stored.new_fca() if kind == "fcas" else stored.new_program(small_program(2009))

    def listed(minute):
        day.now, statuses = at(minute), ("draft", "live", "ended")
        pages = (ok(stored.get(f"/v1/{kind}?status={status}"))["items"] for status in statuses)
        return [[f"/v1/{kind}/{item['id']}" for item in page] for page in pages]

    assert listed(-300) == listed(330) == [[draft], [day.path], []]
    assert listed(600) == [[draft], [], [day.path]]


@KINDS
def test_a_patch_changes_only_what_it_names(api, kind):
    day = Day(api, kind, STEADY)
    url = f"{day.path}/preferences/A"
    costs = [{"flight": "A0", "weight": 2, "margin_minutes": 30}, {"flight": "A2", "weight": 5}]
    first = api.put(url, json={"ranking": ["A6"], "unlisted": "decline", "costs": costs})

    def patch(**fields):
        wishes = ok(api.patch(url, json=fields))
        assert wishes | {"warnings": []} == ok(api.get(url)) | {"warnings": []}
        figures = {cost.pop("flight"): {k: v for k, v in cost.items() if v is not None} for cost in wishes["costs"]}
        return [choice["flight"] for choice in wishes["ranking"]], wishes["unlisted"], figures

    changed = [{"flight": "A0", "weight": None, "cost_per_minute": 9}, {"flight": "A4", "weight": 3}]
    left = {"A0": {"margin_minutes": 30, "cost_per_minute": 9}, "A4": {"weight": 3}}
    assert patch(costs=changed) == (["A6"], "decline", left | {"A2": {"weight": 5}})
    assert patch(costs={"A2": None}, unlisted=None) == (["A6"], "last", left)
    assert patch(ranking=["A8"], costs=None) == (["A8"], "last", {})

    assert pointers(api.patch(url, json={"costs": [costs[0], {"flight": "B1", "weight": 1}]})) == ["/costs/1/flight"]
    problem(api.patch(url, json={}, headers={"If-Match": first.headers["etag"]}), 412)
    assert patch() == (["A8"], "last", {})


def test_desks_that_patch_at_once_lose_nothing(stored):
    path, flights = stored.new_fca(), ["F1A", "F2A", "F3A", "F4A"]
    calls = (
        lambda f=f: ok(stored.patch(f"{path}/preferences/A", json={"costs": [{"flight": f, "weight": 2}]}))
        for f in flights
    )
    together(*calls)
    assert sorted(cost["flight"] for cost in ok(stored.get(f"{path}/preferences/A"))["costs"]) == flights


def test_a_patch_of_costs_leaves_a_ranking_on_the_slots_that_it_meant(api):
    path = api.new_fca()
    ok(api.put(f"{path}/preferences/C", json={"ranking": [{"flight": "F1C", "first_slot": 6}]}))
    ok(api.post(f"{path}/issue", json={"allocator": "rbs"}))
    ok(api.post(f"{path}/revisions", json=PAST_DAY | {"capacity": {"per_hour": 6}}))
    ok(api.patch(f"{path}/preferences/C", json={"trade": True}))
    assert "those of the official draw" in ok(api.get(f"{path}/preferences/C"))["warnings"][0]


def test_the_client_has_all_of_it(api):
    with Client(api.url) as client:
        fca = client.create_fca(body()).id
        client.change_preferences(fca, "A", {"trade": True, "costs": [{"flight": "F1A", "weight": 2}]})
        wishes = client.change_preferences(fca, "A", PreferencesChange(costs=[FlightCost(flight="F1A", weight=None)]))
        assert (wishes.trade, wishes.costs) == (True, [])
        assert ([each.id for each in client.fcas(status="draft")], list(client.fcas(status="ended"))) == ([fca], [])

        client.issue(fca, {"allocator": "rbs"})
        event = client.send(fca, Cancellations(flights=["F1B"], **PAST_DAY))
        assert list(client.events(fca, after=1, carrier="B,C")) == [event]
