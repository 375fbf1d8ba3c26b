"""Bare ids, curves, advice, the forecast and explanations, through their routes."""

import pytest

from tests.support import NEW_YORK, body, fairslot, ok, pointers, problem

STEP = [{"delay_minutes": 20, "cost": 0}, {"delay_minutes": 20, "cost": 9000}, {"delay_minutes": 90, "cost": 16000}]


def one_flight(slot):
    flights = [{"id": "A1", "carrier": "A", "entry_time": "2031-01-01T10:00Z"}]
    window = {"start": "2031-01-01T10:00Z", "end": "2031-01-01T14:00Z"}
    return window | {"capacity": {"slots": [f"2031-01-01T{slot}Z"] if slot else []}, "flights": flights}


@pytest.mark.parametrize(
    ("slot", "cost"), [("10:20", 0), ("10:21", 9100), ("11:30", 16000), ("13:00", 16000), (None, 16000)]
)
def test_a_curve_steps_just_after_its_repeated_minute(api, slot, cost):
    request = {"fca": one_flight(slot), "preferences": {"A": {"costs": [{"flight": "A1", "curve": STEP}]}}}
    assert ok(api.post("/v1/allocate", json=request))["summary"]["cost"] == cost


def test_a_bad_curve_or_bare_id_is_refused_with_its_place(api):
    costs = [{"flight": "F1A", "curve": STEP[::-1]}, {"flight": "F2A", "curve": STEP, "cost_per_minute": 1}]
    refusal = api.put(f"{api.new_fca()}/preferences/A", json={"ranking": ["F1A", "F1B"], "costs": costs})
    assert pointers(refusal) == [
        "/costs/0/curve/1/delay_minutes",
        "/costs/0/curve/2/cost",
        "/costs/1/curve",
        "/ranking/1/flight",
    ]


@pytest.mark.parametrize(
    ("table", "ranked"),
    [
        ("rank,flight,curve\n1,F3A,\n,F2A,20=0 20=9000 90=16000", ["F3A"]),
        ('Flight,Cost curve\nF2A,"20: $0, 20: $9000, 90: $16000"', []),
        ("rank;flight;delay_minutes;cost\n1;F2A;20;0\n1;F2A;20;9000\n;F2A;90;16000", ["F2A"]),
    ],
)
def test_a_table_gives_a_curve_in_a_cell_or_a_row_for_each_point(api, table, ranked):
    wishes = ok(api.put(f"{api.new_fca()}/preferences/A", content=table))
    assert [(cost["flight"], cost["curve"]) for cost in wishes["costs"]] == [("F2A", STEP)]
    assert [choice["flight"] for choice in wishes["ranking"]] == ranked


@pytest.mark.parametrize("cell", ["20=9 30=5", "soon", "20=9,000"])
def test_a_bad_curve_in_a_table_names_its_cell(api, cell):
    refusal = problem(api.put(f"{api.new_fca()}/preferences/A", content=f"flight;curve\nF1A;\nF2A;{cell}"), 422)
    assert [(fault["row"], fault["column"]) for fault in refusal["errors"]] == [(3, "curve")]


@pytest.mark.parametrize(
    ("wishes", "words"),
    [
        ({"ranking": ["F1A"], "unlisted": "decline"}, "list 1 flight on a fair share of 2.7"),
        ({"ranking": ["F1A", "f1a"]}, "more than once"),
        ({"ranking": ["F1A", "F2A", "F3A", "F4A", "F5A"]}, "5 flights are listed with no limit"),
        ({"costs": [{"flight": "F1A", "max_delay_minutes": 10}]}, "no slot saves anything"),
        ({"ranking": ["F1A", "F2A", "F3A"], "unlisted": "decline"}, None),
    ],
)
def test_preferences_that_look_like_a_slip_are_kept_with_a_warning(api, wishes, words):
    warnings = ok(api.put(f"{api.new_fca()}/preferences/A", json=wishes)).get("warnings", [])
    assert [words in warning for warning in warnings] == ([True] if words else [])


def chance(api, path, flight, **request):
    reply = ok(api.post(f"{path}/forecast", json={"carrier": "ual", "allocator": "flex-draft", "runs": 20} | request))
    return next(row for row in reply["flights"] if row["flight"] == flight)


def test_a_forecast_follows_proposed_or_stored_preferences_and_stores_none(manager):
    path, carrier = manager.new_fca(body(NEW_YORK)), manager.as_role("carrier", "UAL")
    first = {"ranking": [{"flight": "UAL1744", "max_delay_minutes": 10}]}
    assert chance(carrier, path, "UAL1744", preferences=first)["chance"] == 1
    assert list(chance(carrier, path, "UAL1744").values()) == ["UAL1744", 0, None, None]
    ok(carrier.put(f"{path}/preferences/UAL", json=first))
    assert chance(carrier, path, "UAL1744")["worst_delay_minutes"] <= 10


def test_a_forecast_ignores_rivals_preferences_and_matches_the_share(api):
    path = api.new_fca()
    for rival in "BC":
        ok(api.put(f"{path}/preferences/{rival}", json={"unlisted": "decline"}))
    reply = ok(api.post(f"{path}/forecast", json={"carrier": "A", "runs": 2000}))
    assert reply["mean_slots"] == pytest.approx(19 / 7, abs=0.07)  # Seven standard errors.
    assert sum(row["chance"] for row in reply["flights"]) == pytest.approx(reply["mean_slots"], abs=0.001)


def test_a_forecast_refuses_with_places(serve):
    api = serve(max_forecast_seconds=0.1)
    url = f"{api.new_fca()}/forecast"
    assert pointers(api.post(url, json={"carrier": "X"})) == ["/carrier"]
    assert pointers(api.post(url, json={"carrier": "A", "runs": 9999})) == ["/runs"]
    assert pointers(api.post(url, json={"carrier": "A", "preferences": {"ranking": ["F1B"]}})) == [
        "/preferences/ranking/0/flight"
    ]
    problem(api.post(f"{api.issued_fca()}/forecast", json={"carrier": "A"}), 409)


def test_the_command_forecasts_from_a_table(tmp_path):
    (tmp_path / "mine.csv").write_text("flight\nF5A\n")
    run = fairslot("forecast", "sample:thesis-table-4-1", "--carrier", "a", "--preferences", f"A={tmp_path}/mine.csv")
    assert ["F5A", "100%"] in [line.split()[:2] for line in run.stdout.splitlines()], run.stderr


def test_every_flight_has_a_sentence(api):
    flights = [{"id": f"A{n}", "carrier": "A", "entry_time": "2031-01-01T10:00Z"} for n in (1, 2, 3)]
    fca = one_flight(None) | {"flights": flights, "capacity": {"slots": ["2031-01-01T10:02Z", "2031-01-01T10:09Z"]}}
    wishes = {"ranking": [{"flight": "A3", "last_slot": 1}, "A2"]}
    reply = ok(
        api.post(
            "/v1/allocate?explain=true", json={"fca": fca, "preferences": {"A": wishes}, "allocator": "flex-draft"}
        )
    )
    (part,) = reply["explanations"]
    assert [row["sentence"] for row in part["picks"] + part["unassigned"]] == [
        "Your 1st choice. Reserved 10:02 on turn 1; seated at 10:02.",
        "Your 2nd choice. Reserved 10:02 to 10:09 on turn 2; seated at 10:09.",
        "No slot: your 2 slots went to choices that ranked higher.",
    ]


def test_a_rival_sees_no_reserved_range(manager):
    path = manager.new_fca()
    ok(manager.post(f"{path}/issue", json={"allocator": "flex-draft"}))
    seen = ok(manager.as_role("carrier", "B").get(f"{path}/allocations/latest"))["assignments"]
    assert {row["carrier"] for row in seen if {"reserved_from", "reserved_until"} & row.keys()} == {"B"}


def test_a_study_measures_against_the_baseline_that_it_is_given(api):
    request = {"fca": body(NEW_YORK), "allocators": ["flex-draft", "rbs-cdm"], "baseline": "rbs-cdm", "runs": 2}
    flex, cdm = ok(api.post("/v1/studies", json=request))["results"]
    assert flex["cost_saving_percent"] == pytest.approx(100 - 100 * flex["mean_cost"] / cdm["mean_cost"], abs=0.001)


def test_flights_and_shares_come_for_one_carrier_and_as_csv(api):
    path = api.new_fca(body(NEW_YORK))
    own = ok(api.get(f"{path}/flights?carrier=trs"))["flights"]
    shares = api.get(f"{path}/fair-shares?carrier=TRS&format=csv").text.splitlines()[1:]
    assert [(line.split(",")[0], line.split(",")[-1]) for line in shares] == [(flight["id"], "1.861") for flight in own]
    assert (
        ok(api.put(f"{path}/flights", content=api.get(f"{path}/flights?carrier=TRS&format=csv").content))["flights"]
        == own
    )
    problem(api.get(f"{path}/flights?carrier=DAL"), 422)


def test_a_forecast_that_was_underestimated_stops_at_its_time_limit(api, monkeypatch):
    answers = iter([True] * 3)
    monkeypatch.setattr("fairslot.service.subjects.forecasts.Deadline", lambda _: lambda: next(answers, False))
    forecast = ok(api.post(f"{api.new_fca()}/forecast", json={"carrier": "A", "runs": 100}))
    assert forecast["runs"] < 6
    assert "Time ran out" in forecast["warnings"][-1]
