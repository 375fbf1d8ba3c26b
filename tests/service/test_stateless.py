import json
from fractions import Fraction

import pytest

from fairslot.core import ALLOCATORS
from tests.support import NEW_YORK, body, ok, pointers, problem, seats


def allocate(api, **request):
    return api.post("/v1/allocate", json={"fca": body(), **request})


def test_new_york_has_the_published_shares(api):
    shares = ok(api.post("/v1/fair-shares", json={"fca": body(NEW_YORK)}))
    by_carrier = {row["carrier"]: row["fair_share"] for row in shares["carriers"]}
    published = {"UAL": 43.700983, "DAL": 40.498960, "TRS": 1.861235, "ASA": 0.419057}
    assert {carrier: round(by_carrier[carrier], 6) for carrier in published} == published
    assert (shares["usable_slots"], len(shares["excess_slots"]), len(shares["flights"])) == (245, 1, 408)


def test_shares_by_slot_add_up_to_the_shares_of_table_3_1(api):
    shares = ok(api.post("/v1/fair-shares?by_slot=true", json={"fca": body("thesis-table-3-1")}))
    for carrier, twelfths in {"A": 21, "B": 19, "C": 8}.items():
        total = sum(slot["carriers"].get(carrier, 0) for slot in shares["by_slot"])
        assert total == pytest.approx(float(Fraction(twelfths, 12)))


def test_an_allocation_has_the_fields_of_the_contract(api):
    flight = {"id": "ZZA101", "carrier": " zza ", "entry_time": "2026-06-19T14:10:00-04:00"}
    flight |= {"departure_time": "2026-06-19T17:15:00", "seats": 150, "max_delay_minutes": 60}
    late = {"id": "ZZB9", "carrier": "ZZB", "entry_time": "2026-06-19T21:00:00Z"}
    fca = {"name": "FCAA05", "start": "2026-06-19T18:00:00Z", "end": "2026-06-19T21:00:00Z"}
    result = ok(
        allocate(
            api, fca=fca | {"capacity": {"per_hour": 41}, "flights": [flight, late]}, seed=7, allocator="fair-draft"
        )
    )
    assert (result["allocator"], result["seed"]) == ("fair-draft", "7")
    assert result["assignments"] == [
        {
            **{"flight": "ZZA101", "carrier": "ZZA", "slot": 8, "slot_name": "FCAA05.191810A", "phase": "draft"},
            **{"slot_time": "2026-06-19T18:10:00Z", "entry_time": "2026-06-19T18:10:00Z", "delay_minutes": 0},
            **{"controlled_departure_time": "2026-06-19T17:15:00Z", "turn": 1},
        }
    ]
    assert result["excluded"] == [{"flight": "ZZB9", "reason": "after_end"}]
    assert {row["reason"] for row in result["unused_slots"]} == {"excess"}


def test_a_drawn_seed_is_returned_and_replays(api):
    first = ok(allocate(api, fca=body(NEW_YORK)))
    assert ok(allocate(api, fca=body(NEW_YORK), seed=first["seed"])) == first
    assert seats(ok(allocate(api, fca=body(NEW_YORK)))) != seats(first)


@pytest.mark.parametrize("content_type", [None, "application/x-www-form-urlencoded", "text/plain"])
def test_json_needs_no_content_type(api, content_type):
    headers = {"Content-Type": content_type} if content_type else {}
    assert ok(api.post("/v1/fair-shares", content=json.dumps({"fca": body()}), headers=headers))["usable_slots"] == 6


@pytest.mark.parametrize(
    ("change", "assigned"),
    [
        ({"flights": []}, 0),
        ({"capacity": {"per_hour": 0}}, 0),
        ({"capacity": {"slots": []}}, 0),
        ({"flights": [flight | {"carrier": "A"} for flight in body()["flights"]]}, 6),
        ({"capacity": {"per_hour": 600}}, 12),
    ],
    ids=["no flights", "no rate", "no slots", "one carrier", "more slots than flights"],
)
def test_every_allocator_takes_the_edge_cases(api, change, assigned):
    fca = body() | change
    for allocator in ALLOCATORS:
        summary = ok(allocate(api, fca=fca, allocator=allocator))["summary"]
        assert (summary["assigned"], summary["unassigned"]) == (assigned, len(fca["flights"]) - assigned)


def test_one_reply_lists_every_fault_with_its_place(api):
    fca = body() | {"end": "2009-06-01T10:00:00Z", "capacity": {"per_hour": -1}, "colour": "red"}
    fca["flights"][1]["id"] = "f1a"
    fca["flights"][2]["max_delay_minutes"] = float("nan")
    request = {"fca": fca, "allocator": "best", "preferences": {"A": {"ranking": [{"flight": "F2B"}]}}}
    response = api.post("/v1/allocate", content=json.dumps(request))
    assert pointers(response) == [
        "/allocator",
        "/fca/capacity/per_hour",
        "/fca/colour",
        "/fca/end",
        "/fca/flights/1/id",
        "/fca/flights/2/max_delay_minutes",
        "/preferences/A/ranking/0/flight",
    ]
    assert all(name in response.text for name in ALLOCATORS)


@pytest.mark.parametrize(
    ("request_", "pointer"),
    [
        ({"preferences": {"A": {"ranking": [{"flight": "NOPE"}]}}}, "/preferences/A/ranking/0/flight"),
        ({"preferences": {"A": {"ranking": [{"flight": "F3A", "last_slot": 1}]}}}, "/preferences/A/ranking/0"),
        ({"preferences": {"A": {"costs": [{"flight": "F1B"}]}}}, "/preferences/A/costs/0/flight"),
        ({"preferences": {"Z": {}}}, "/preferences/Z"),
        ({"premium_price": 1}, "/premium_price"),
        ({"allocator": "pbpra", "shares": {"A": 1, "B": 1}}, "/shares"),
        ({"allocator": "rbs", "shares": {"A": 3, "B": 3}}, "/shares"),
        ({"fca": body() | {"capacity": {}}}, "/fca/capacity"),
        ({"fca": body() | {"capacity": {"per_hour": 1, "slots": []}}}, "/fca/capacity"),
        ({"fca": body() | {"start": "noon"}}, "/fca/start"),
        ({"seed": True}, "/seed"),
    ],
)
def test_a_fault_names_its_place(api, request_, pointer):
    assert pointers(allocate(api, **request_)) == [pointer]


def test_a_misspelt_query_parameter_is_a_fault(api):
    (fault,) = problem(api.post("/v1/fair-shares?byslot=true", json={"fca": body()}), 422)["errors"]
    assert fault["parameter"] == "byslot"
    assert "by_slot" in fault["detail"]


@pytest.mark.parametrize("content", [b"{", b"[]", b"null", b"\xff\xfe\x00", b'{"fca": "\\ud800"}', b""])
def test_a_body_that_is_no_request_is_refused(api, content):
    assert problem(api.post("/v1/allocate", content=content), 422)["errors"]


def test_unknown_routes_and_methods_are_problems_too(api):
    assert problem(api.get("/v1/nothing"), 404)["title"] == "Not Found"
    assert problem(api.delete("/v1/allocate"), 405)["title"] == "Method Not Allowed"


def test_dual_prices_and_slot_values_are_reported(api):
    request = {"allocator": "dp-pra", "preferences": {"A": {"policy": "less_delay"}}, "seed": 1, "fill_unused": False}
    result = ok(allocate(api, **request))
    # A's share of 19/7 buys one pick at 2, which leaves a value of 4 for the other five slots.
    assert (result["premium_price"], result["standard_price"]) == (2, 0.8)
    for row in result["carriers"]:
        premium = sum(a["phase"] == "premium" for a in result["assignments"] if a["carrier"] == row["carrier"])
        assert row["slot_value"] == pytest.approx(2 * premium + 0.8 * (row["slots"] - premium))


def test_an_explanation_gives_the_turn_and_rank_of_each_pick(api):
    ranking = [{"flight": "F3A", "first_slot": 6, "last_slot": 6}, {"flight": "F1A"}]
    request = {"fca": body(), "preferences": {"A": {"ranking": ranking}}, "seed": 7}
    (mine,) = ok(api.post("/v1/allocate?explain=true&carrier=a", json=request))["explanations"]
    assert (mine["fair_share"], len(mine["picks"])) == (pytest.approx(19 / 7), mine["quota"])
    first = mine["picks"][0]
    assert (first["flight"], first["slot"], first["rank"], first["ranking_entry"]) == ("F3A", 6, 1, 1)
    assert first["turn"] <= 3


def test_the_list_of_allocators_says_what_each_promises(api):
    listed = {row["name"]: row for row in ok(api.get("/v1/allocators"))["items"]}
    assert len(listed) == 13
    assert all(row["guarantees"] and row["does_not_guarantee"] for row in listed.values())
    assert [name for name, row in listed.items() if "game" in row["summary"]] == ["fair-optimal", "min-cost"]
