"""The exchange over HTTP: at the draw, on the live schedule and in upkeep."""

import json
from datetime import datetime, timedelta

import pytest

from benchmarks import days
from fairslot.core import exchange
from tests.support import differences, eventually, fairslot, ok, pointers, problem

REQUEST = days.airport_request(days.SAN_FRANCISCO).model_dump(mode="json", exclude_defaults=True)
MORNING = datetime.fromisoformat("2015-01-02T08:00Z")


@pytest.fixture
def path(manager):
    """San Francisco with its curves. Every carrier but B6 trades."""
    manager.service.clock = lambda: MORNING
    path = manager.new_fca(REQUEST["fca"])
    for carrier, wishes in REQUEST["preferences"].items():
        ok(manager.put(f"{path}/preferences/{carrier}", json=wishes | {"trade": carrier != "B6"}))
    return path


def by_carrier(result, field):
    return {row["carrier"]: row.get(field) for row in result["carriers"]}


def test_the_official_draw_trades_by_consent_and_is_checked_not_replayed(manager, path):
    for route in ("seal", "issue"):
        assert pointers(manager.post(f"{path}/{route}", json={"exchange": "all"})) == ["/exchange"]
    issued = ok(manager.post(f"{path}/issue", json={}))
    plain = ok(manager.post(f"{path}/allocations", json={"seed": issued["seed"], "exchange": None}))
    for carrier, saving in by_carrier(issued, "trade_saving").items():
        assert 0 <= saving <= by_carrier(plain, "cost")[carrier] - by_carrier(issued, "cost")[carrier] + 0.02
    assert by_carrier(ok(manager.get(f"{path}/schedule")), "trade_saving") == by_carrier(issued, "trade_saving")

    audit = ok(manager.get(f"{path}/allocations/latest/audit"))
    assert differences(audit) == ""
    first, second = (s for s in audit["allocation"]["assignments"] if s["flight"] in ("UA460", "UA492"))
    first["slot"], second["slot"] = second["slot"], first["slot"]
    assert "No exchange could have given" in differences(audit)


def test_a_carrier_is_told_its_own_moves_and_gain_and_rivals_only_the_times(manager, path):
    ok(manager.post(f"{path}/issue", json={"exchange": None}))
    whole = ok(manager.post(f"{path}/exchanges"))
    seen = ok(manager.as_role("carrier", "UA").get(f"{path}/schedule"))
    assert [s["slot_time"] for s in seen["assignments"]] == [s["slot_time"] for s in whole["assignments"]]
    assert {row["carrier"] for row in seen["carriers"] if {"trade_saving", "trade_sentence"} & row.keys()} == {"UA"}
    assert {s["carrier"] for s in seen["assignments"] if "trade_sentence" in s or s.get("phase") == "exchange"} == {
        "UA"
    }
    assert by_carrier(seen, "trade_sentence")["UA"].endswith(
        f"saved you ${by_carrier(seen, 'trade_saving')['UA']:,.0f}."
    )

    event = ok(manager.as_role("observer").get(f"{path}/events"))["items"][-1]
    assert (event["type"], "trade" in json.dumps(event)) == ("exchange", False)
    sentences = {seat["flight"]: seat.get("trade_sentence") for seat in whole["assignments"]}
    for change in event["changes"]:
        minutes = (
            datetime.fromisoformat(change["after_time"]) - datetime.fromisoformat(change["before_time"])
        ) / timedelta(minutes=1)
        assert f"goes {abs(minutes):.0f} minute" in sentences[change["flight"]]
        assert minutes < 0 or change["carrier"] != "B6"


def test_an_exchange_is_verified_and_a_forged_one_is_not(manager, path, tmp_path):
    ok(manager.post(f"{path}/issue", json={"exchange": None}))
    assert ok(manager.post(f"{path}/exchanges?dry_run=true"))["changes"]
    sequence = ok(manager.post(f"{path}/exchanges"))["sequence"]
    (file := tmp_path / "audit.json").write_bytes(manager.get(f"{path}/events/{sequence}/audit").content)
    assert (sequence, "keeps every promise" in fairslot("verify", file).stdout) == (2, True)
    assert differences(ok(manager.get(f"{path}/export"))) == ""

    audit = json.loads(file.read_bytes())
    audit["preferences"]["UA"]["trade"] = False
    assert "may not be given" in differences(audit)


def test_it_is_stored_though_others_write_while_it_is_worked_out(manager, path, monkeypatch):
    seats = ok(manager.post(f"{path}/issue", json={"exchange": None}))["assignments"]

    def with_a_write_meanwhile(schedule, terms, has_time, weights=None, real=exchange.exchange):
        if weights is None:  # This would wait for ever if the lock were held.
            ok(manager.post(f"{path}/cancellations", json={"flights": [seats[60]["flight"]]}))
        return real(schedule, terms, has_time, weights)

    monkeypatch.setattr(exchange, "exchange", with_a_write_meanwhile)
    after = ok(manager.post(f"{path}/exchanges"))
    assert (after["sequence"], after["unassigned"][0]["reason"]) == (3, "cancelled")
    assert differences(ok(manager.get(f"{path}/export"))) == ""


def test_a_result_that_fails_its_check_is_not_stored(manager, path, monkeypatch):
    ok(manager.post(f"{path}/issue", json={"exchange": None}))
    monkeypatch.setattr(exchange, "exchange", lambda schedule, *_: exchange.Exchanged(schedule, [], {}))
    assert "$" not in problem(manager.post(f"{path}/exchanges"), 409)["detail"]
    assert ok(manager.get(f"{path}/schedule"))["sequence"] == 1


def test_out_of_time_it_says_so_and_the_solver_prints_nothing(serve, capfd):
    result = ok(serve(max_exchange_seconds=1e-6).post("/v1/allocate", json=REQUEST | {"exchange": "all"}))
    assert "ran out of time" in result["warnings"][0]
    assert "warnings" not in ok(serve().post("/v1/allocate", json=REQUEST | {"exchange": "all"}))
    assert capfd.readouterr() == ("", "")


def test_upkeep_trades_once_and_then_leaves_the_schedule_alone(manager, path):
    ok(manager.post(f"{path}/issue", json={"exchange": None}))
    ok(manager.patch(path, json={"upkeep_seconds": 60}))
    for turn in (1, 2, 3):
        manager.service.clock = lambda turn=turn: MORNING + timedelta(minutes=turn)
        eventually(lambda turn=turn: f"fairslot_upkeep_runs_total {turn}.0" in manager.get("/metrics").text)
    made = [(event["type"], event["author"]) for event in ok(manager.get(f"{path}/events"))["items"][1:]]
    assert made == [("exchange", "upkeep")]


def test_a_table_of_weights_and_margins_joins_in_and_the_forecast_shows_the_gain(manager, path):
    table = "flight,importance,margin\nUA460,3,35\nUA492,0.5,\n"
    wishes = ok(manager.put(f"{path}/preferences/UA?trade=true&trade_limit_minutes=30", content=table))
    assert (wishes["trade"], wishes["trade_limit_minutes"], wishes["ranking"]) == (True, 30, [])
    assert [(cost["weight"], cost.get("margin_minutes")) for cost in wishes["costs"]] == [(3, 35), (0.5, None)]

    asked = {"carrier": "UA", "runs": 1}
    assert ok(manager.post(f"{path}/forecast", json=asked))["mean_trade_saving"] >= 0
    assert "mean_trade_saving" not in ok(manager.post(f"{path}/forecast", json=asked | {"preferences": {}}))


def test_a_study_measures_the_exchange_against_a_baseline_without_it(api):
    study = REQUEST | {"allocators": ["rbs"], "baseline": "rbs", "exchange": "all", "runs": 1}
    (result,) = ok(api.post("/v1/studies", json=study))["results"]
    assert result["cost_saving_percent"] > 17
