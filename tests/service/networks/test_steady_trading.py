"""Trading with an airline's system connected: echoes, notice, a person's swap, and what counts as a saving."""

import pytest

from fairslot.service.live import upkeep
from tests.service.networks.airline import ORD, UA1, UA3, UA5, N, seat, time
from tests.service.networks.linked import MINUTE
from tests.support import differences, ok, pointers


def compress(day):
    ok(day.api.post(f"{day.ord}/compression"))


def exchange(day):
    return ok(day.api.post(f"{day.ord}/exchanges"))


def savings(day):
    return {row["carrier"]: row["trade_saving"] for row in ok(day.api.get(f"{day.ord}/review"))["carriers"]}


def test_an_echo_is_no_delay_and_its_leg_still_moves_up(day):
    (result,) = day.send({"leg": UA5, "earliest_departure_time": time(40)})
    assert "does not count as a delay" in result["warning"]
    day.send({"leg": UA3, "cancelled": True})
    compress(day)
    assert day.times()["UA5"] == 20

    day.now += 10 * MINUTE  # Its system repeats the old time once more, and then catches up.
    day.send({"leg": UA5, "earliest_departure_time": time(40)})
    day.send({"leg": UA5, "earliest_departure_time": time(20)})
    day.now += 30 * MINUTE
    day.send()
    reviewed = {row["flight"]: row for row in ok(day.api.get(f"{day.ord}/review"))["flights"]}
    assert (day.times()["UA5"], reviewed["UA5"]["own_delay_minutes"]) == (20, 0)


def test_an_echo_that_still_stands_after_an_earlier_time_counts_though_nothing_more_is_sent(day):
    day.send({"leg": UA5, "earliest_departure_time": time(40)}, {"leg": UA3, "cancelled": True})
    compress(day)
    for minutes, is_late in ((14, False), (2, True)):
        day.now += minutes * MINUTE
        assert upkeep.run(day.api.service, day.ord.rpartition("/")[2])
        assert (day.times()["UA5"] >= 40) == is_late


def test_another_estimate_and_a_delay_in_one_fca_are_no_echoes(day):
    assert "warning" not in day.send({"leg": UA3, "earliest_departure_time": time(18)})[0]
    ok(day.ua.post(f"{day.ord}/delays", json={"flights": [{"flight": "UA5", "earliest_entry_time": time(160)}]}))
    assert [day.table()[leg]["earliest_departure_time"] for leg in (UA3, UA5)] == [time(18), time(40)]


@pytest.mark.parametrize(("notice", "moves_up"), [(None, True), (195, True), (205, False)])
def test_no_compression_gives_a_time_with_less_than_the_carriers_notice(day, notice, moves_up):
    ok(day.ua.put(f"{N}/preferences/UA", json={"notice_minutes": notice}))
    day.send({"leg": UA3, "cancelled": True})
    compress(day)
    assert (day.times()["UA5"] == 20) == moves_up  # That is 200 minutes off.


@pytest.mark.parametrize("notice", [10, 241])
def test_a_notice_is_from_the_freeze_margin_to_four_hours(day, notice):
    for path in (N, day.ord):
        assert pointers(day.ua.put(f"{path}/preferences/UA", json={"notice_minutes": notice})) == ["/notice_minutes"]


def test_the_exchange_and_its_checker_hold_the_notice(day):
    day.send({"leg": UA5, "weight": 50})
    ok(day.ua.put(f"{N}/preferences/UA", json={"trade": True, "notice_minutes": 240}))
    exchange(day)
    assert day.times()["UA5"] == 40

    ok(day.ua.put(f"{N}/preferences/UA", json={"trade": True}))
    audit = ok(day.api.get(f"{day.ord}/events/{exchange(day)['sequence']}/audit"))
    assert (audit["fee"], differences(audit)) == (0.15, "")
    audit["preferences"]["UA"]["notice_minutes"] = 240
    assert "may not be given" in differences(audit)


@pytest.mark.parametrize(("weight", "is_made"), [(1.05, False), (50, True)])
def test_a_carriers_own_swap_must_be_worth_its_fee_and_is_no_saving_from_trading(day, weight, is_made):
    ok(day.ua.put(f"{N}/preferences/UA", json={"trade": True}))
    day.send({"leg": UA5, "weight": weight})
    exchange(day)
    assert (day.times()["UA5"] < 40, savings(day)) == (is_made, {"DL": 0, "UA": 0})


def test_a_persons_swap_lasts_until_the_flight_is_reported_again(day):
    ok(day.ua.put(f"{N}/preferences/UA", json={"trade": True}))
    day.send({"leg": UA3, "weight": 50})
    slots = {name: seat(day.schedule(day.ord), name)["slot"] for name in ("UA3", "UA5")}
    moves = [{"flight": "UA3", "slot": slots["UA5"]}, {"flight": "UA5", "slot": slots["UA3"]}]
    ok(day.ua.post(f"{day.ord}/substitutions", json={"moves": moves}))
    compress(day)
    exchange(day)
    assert (day.times()["UA5"], day.times()["UA3"]) == (20, 40)

    day.send({"leg": UA5, "earliest_departure_time": time(8)})
    exchange(day)
    assert (day.times()["UA5"], day.times()["UA3"]) == (40, 20)


def test_no_later_settling_undoes_a_trade_and_a_bystander_is_shown_no_saving(empty):
    flights = [flight | {"carrier": "AA"} if flight["id"] == "DL6" else flight for flight in ORD["flights"]]
    (empty.ord,) = empty.issue(ORD | {"flights": flights})
    for carrier, costs in {"UA": {"UA5": 30, "UA3": 90}, "DL": {"DL2": 12, "DL4": 20}}.items():
        curves = {name: [[slack, 0], [slack, 9000], [120, 9000]] for name, slack in costs.items()}
        entries = [
            {"flight": name, "curve": [{"delay_minutes": minutes, "cost": cost} for minutes, cost in curve]}
            for name, curve in curves.items()
        ]
        ok(empty.api.put(f"{empty.ord}/preferences/{carrier}", json={"trade": True, "costs": entries}))
    exchange(empty)
    traded = empty.times()
    assert (traded["DL4"], savings(empty)["DL"]) == (20, 9000)

    empty.send({"leg": UA1, "cancelled": True})
    empty.send({"leg": UA1, "cancelled": False})
    compress(empty)
    assert (empty.times(), savings(empty)["AA"]) == (traded, 0)
