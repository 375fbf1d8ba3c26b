"""The live day with recovery slots, and the decisions that last in any FCA."""

from dataclasses import replace

import pytest

from benchmarks import days, storm
from fairslot.core import Capacity, Flight, InvalidInputError
from fairslot.core.drawing.lottery import Lottery
from fairslot.core.live import (
    Correction,
    Rate,
    Revision,
    cancel,
    compress,
    delay,
    place,
    reinstate,
    reroute,
    revise,
    slot_credit,
    substitute,
)
from fairslot.core.live.empty_slots import why_empty
from tests.core.live.test_live_rules import EARLY, HOUR, MINUTE, en_route, issue, lineup, times
from tests.support import area, at


def queue(slots=3, hours=1, recovery=3, limits=None, **entries):
    fca = replace(area(slots, hours, **entries), recovery_per_hour=recovery)
    return issue(replace(fca, flights=[f._replace(max_delay_minutes=(limits or {}).get(f.id)) for f in fca.flights]))


def revised(schedule, now=EARLY, **fields):
    return revise(schedule, Revision(**fields), now, Lottery("1"))


def on_time(**limits):
    """A flight every 20 minutes, each in its own slot, so that none can move up."""
    return queue(hours=3, limits=limits, **{f"{'ABC'[n % 3]}{n}": 20 * n for n in range(9)})


def test_a_late_flight_passes_placed_flights_and_held_slots():
    before = place(cancel(on_time(), ["C5"], EARLY, hold_slot=True), "B4", 5, EARLY)
    after = delay(before, [("A0", at(15))], EARLY)
    assert (lineup(after).split()[4:6], times(after)["A0"] <= at(60)) == (["B4", "c"], True)


def test_a_flight_that_a_cut_takes_past_its_longest_delay_goes_around_and_the_rest_close_up():
    after = revised(queue(6, limits={"B1": 15}, A1=0, B1=1, C1=2), capacity=Capacity(3))
    assert (lineup(after), after.status(after.flights["B1"])) == ("A1 C1 .", "rerouted")


def test_a_revision_keeps_swaps_and_the_order_and_a_canceller_its_gain():
    before = substitute(queue(6, A0=0, A1=1, B1=2, A2=3, B2=4, C1=5), [("A2", 2), ("A1", 4)], EARLY)
    cut = revised(before, capacity=Capacity(3))
    assert (lineup(cut), cut.times) == ("A0 A2 B1 A1 B2 C1", [at(20 * n) for n in range(6)])
    assert times(revised(cut, capacity=Capacity(6))) == times(before)
    assert lineup(revised(cancel(before, ["B1"], EARLY), capacity=Capacity(3))) == "A0 A2 B2 A1 C1"


def test_a_flight_later_than_the_whole_queue_gets_a_recovery_slot():
    after = delay(on_time(), [("A0", at(235))], EARLY)
    assert (times(after)["A0"], after.ends) == (at(240), at(240))
    assert compress(cancel(after, ["A0"], EARLY), EARLY).ends == at(180)
    with pytest.raises(InvalidInputError, match="over a day"):
        delay(on_time(), [("A0", at(3000))], EARLY)


def test_a_late_flight_pays_only_for_the_wait_beyond_its_own_lateness():
    after = delay(on_time(), [("A0", at(235))], EARLY)
    assert after.costs_of([after.flights["A0"]]).dollars(0, at(240).timestamp()) == 150 * 5**2 / 75


def test_cancelling_and_reinstating_jumps_no_queue():
    before = queue(**{f"{'AB'[n % 2]}{n}": 0 if n < 2 else 14 + n * 3 for n in range(12)})
    assert times(before)["A10"] == at(200)
    after = reinstate(compress(cancel(before, ["A10"], EARLY), EARLY), ["A10"], EARLY)
    assert times(after)["A10"] == at(200)


def test_a_flight_whose_slot_is_given_away_takes_the_first_empty_one():
    after = substitute(queue(A1=0, B1=1, A2=2), [("A1", None)], EARLY)
    assert lineup(after) == "A1 B1 A2"
    assert lineup(substitute(queue(A0=0, A1=1, B1=2, A2=3), [("A2", 2), ("A1", None)], EARLY)) == "A0 A2 B1 A1"


def test_a_flight_told_to_go_around_comes_back_only_with_notice_and_not_against_its_carrier():
    before = cancel(queue(limits={"C1": 30}, A1=0, B1=1, C1=2), ["B1"], EARLY)
    assert lineup(compress(before, EARLY)) == "A1 C1 ."
    assert "C1" not in compress(before, at(-30)).slot_of
    assert "C1" not in revised(reroute(before, ["C1"], EARLY)).slot_of


def test_a_pop_up_waits_as_its_quarter_hour_does_and_a_later_end_adds_flights_behind():
    before = queue(6, A1=0, B1=1, A2=2, B2=3, A3=4, B3=20, C1=61)
    after = revised(before, new_flights=[Flight("D1", "D", at(5))], end=at(70))
    assert (times(after)["D1"], lineup(after)[-2:]) == (at(20), "C1")  # The mean wait is 18 minutes.


def test_recovery_slots_can_be_added_to_answer_the_waiting_flights():
    assert lineup(revised(issue(area(1, hours=1, A1=0, B1=1, A2=2)), recovery_per_hour=2)) == "A1 B1 A2"
    with pytest.raises(InvalidInputError, match="24 hours"):
        revised(issue(area(1, hours=1, A1=0, B1=1, A2=2)), recovery_per_hour=0.01)


@pytest.mark.parametrize("name", [days.SAN_FRANCISCO, days.CHICAGO])
def test_a_cut_at_an_airport_gives_the_delays_of_a_fresh_draw(name):
    def delays(schedule):
        return sorted(time - schedule.flights[flight].entry_time for flight, time in times(schedule).items())

    fca, _ = days.airport(name)
    cut = revised(issue(fca), fca.start - 12 * HOUR, rate=Rate(15, fca.start + 2 * HOUR, fca.start + 7 * HOUR))
    assert all(abs(a - b) <= 2 * MINUTE for a, b in zip(delays(cut), delays(issue(cut.fca)), strict=True))


def test_a_real_day_at_an_airport_leaves_no_flight_without_a_time():
    day = storm.Day(days.airport(days.SAN_FRANCISCO)[0], days.news(days.SAN_FRANCISCO)).play("1")
    assert (day.without_an_answer, day.go_around) == (0, 0)
    assert (day.longest_wait <= 135, day.mean_wait <= 48, day.moves <= 3) == (True, True, True)


@pytest.mark.parametrize("recovery", [None, 6])
class TestDecisionsLast:
    @pytest.fixture
    def before(self, recovery):
        return issue(replace(area(6, hours=1, A1=0, B1=1, C1=2, A2=3), recovery_per_hour=recovery))

    def test_a_placement(self, before):
        placed = place(before, "B1", 6, EARLY)
        for after in (compress(placed, EARLY), revised(placed, capacity=Capacity(4)), revised(placed)):
            assert times(after)["B1"] == at(50)
        assert times(revised(placed, rate=Rate(0, at(45)))).get("B1") != at(50)

    def test_an_exemption(self, before):
        after = revised(before, changed_flights=[Correction("A2", {"exempt": True})])
        assert (times(after)["A2"], len(after.slot_of)) == (at(3), 4)
        late = revised(before, at(12), changed_flights=[Correction("A2", {"exempt": True})])
        assert times(late)["A2"] == at(12)

    def test_the_earliest_time_of_a_slot_credit(self, before):
        later = cancel(slot_credit(before, "B1", None, at(25), at(35), EARLY), ["C1"], EARLY)
        assert times(compress(later, EARLY))["B1"] == times(revised(later))["B1"] == at(30)
        assert times(compress(delay(later, [("B1", at(1))], EARLY), EARLY))["B1"] == at(20)

    def test_a_reroute(self, before):
        around = revised(compress(reroute(before, ["B1"], EARLY), EARLY))
        assert around.status(around.flights["B1"]) == "rerouted"
        assert "B1" in reinstate(around, ["B1"], EARLY).slot_of


def test_a_placement_that_overrules_another_gives_its_flight_the_old_slot():
    placed = place(issue(area([0, 20, 40], A1=0, B1=1, C1=2)), "C1", 2, EARLY)
    assert (lineup(placed), lineup(place(placed, "B1", 2, EARLY))) == ("A1 C1 B1", "A1 B1 C1")


def test_a_slot_that_a_placed_flight_left_is_not_said_to_be_too_soon():
    placed = place(issue(area([0, 20], A1=0, B1=20)), "A1", 2, EARLY)
    assert why_empty(placed, EARLY) == {0: "not_needed"}


def test_every_empty_slot_has_a_reason():
    fca = en_route(area([0, 5, 20, 40, 60, 100], A1=10, B1=11, C1=12), 0)
    fca = replace(fca, flights=[flight._replace(max_delay_minutes=60) for flight in fca.flights])
    schedule = substitute(issue(fca), [("A1", None), ("B1", None), ("C1", None)], EARLY)
    schedule = replace(schedule, margin=25 * MINUTE)
    reasons = list(why_empty(schedule, at(1)).values())
    assert reasons == ["past", "not_needed", "too_soon", "awaits_compression", "awaits_compression", "too_late"]


@pytest.mark.parametrize("trick", ["report early", "swap first", "swap between"])
def test_no_trick_with_a_reinstatement_wins_minutes_from_rivals(trick):
    def rivals_wait(schedule):
        return sum(
            (s.time - schedule.flights[s.flight].entry_time) / MINUTE
            for s in schedule.slots
            if s.flight and s.carrier != "UA"
        )

    before = schedule = issue(days.airport(days.SAN_FRANCISCO)[0])
    now, (early, late) = before.fca.start - 12 * HOUR, (before.slot_of[name] + 1 for name in ("UA460", "UA492"))
    if trick == "report early":
        schedule = delay(schedule, [("UA460", schedule.flights["UA460"].entry_time - 2 * HOUR)], now)
    if trick == "swap first":
        schedule = substitute(schedule, [("UA460", late), ("UA492", early)], now)
    schedule = cancel(schedule, ["UA460"], now)
    if trick == "swap between":
        schedule = substitute(schedule, [("UA492", early)], now)
    after = reinstate(compress(schedule, now), ["UA460"], now)
    assert rivals_wait(after) <= rivals_wait(before) + 10
    assert times(after)["UA460"] <= times(before)["UA460" if trick == "report early" else "UA492"] + 30 * MINUTE


def test_a_reinstated_flight_keeps_its_exemption_and_does_not_undo_its_placement():
    before = queue(6, **{f"{'AB'[n % 2]}{n}": n for n in range(20)})
    placed = reinstate(compress(cancel(place(before, "A2", 18, EARLY), ["A2"], EARLY), EARLY), ["A2"], EARLY)
    assert times(placed)["A2"] >= at(170)
    exempt = revised(before, changed_flights=[Correction("B19", {"exempt": True})])
    assert times(reinstate(compress(cancel(exempt, ["B19"], EARLY), EARLY), ["B19"], EARLY))["B19"] <= at(30)
