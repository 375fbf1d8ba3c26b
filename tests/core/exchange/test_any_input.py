"""No input that is accepted can hang an exchange, or make it fail its check."""

from dataclasses import replace

import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from benchmarks import days
from benchmarks.exchange_limits import variant
from fairslot import core
from fairslot.core import CostPoint, FlightCost, Preferences, exchange, live
from fairslot.core.live import account
from tests.support import area, at

EARLY = at(-600)
MINUTES = st.sampled_from(
    [0, 1e-300, 1e-10, 2e-9, 1e-6, 5, 9.999999999999998, 10, 10.000000000000002, 10.000000002, 20, 59.99999, 60, 1e6]
)
DOLLARS = st.sampled_from([0, 1e-300, 0.004, 1, 333.33, 5000, 1e9])
AMOUNTS = st.none() | st.sampled_from([0, 1e-300, 0.1, 3, 1e6])
FLIGHTS = {"A1": 0, "B1": 0, "A2": 0, "B2": 5, "C1": 5, "A3": 10, "B3": 10, "C2": 20}


@st.composite
def costs(draw, flight):
    scaled = {"weight": draw(AMOUNTS), "margin_minutes": draw(st.none() | MINUTES)}
    if not (points := draw(st.lists(st.tuples(MINUTES, DOLLARS), max_size=4))):
        return FlightCost(flight, draw(AMOUNTS), draw(st.none() | MINUTES), **scaled)
    return FlightCost(flight, curve=list(map(CostPoint, *map(sorted, zip(*points, strict=True)))), **scaled)


@st.composite
def preferences(draw):
    return {
        carrier: Preferences(
            costs=[draw(costs(flight)) for flight in FLIGHTS if flight[0] == carrier],
            trade=draw(st.booleans()),
            trade_limit_minutes=draw(MINUTES),
        )
        for carrier in "AB"
    } | {"C": Preferences(trade=True)}


def curve_of_a2(*points, trade=True):
    cost = FlightCost("A2", curve=[CostPoint(*point) for point in points])
    return {"A": Preferences(costs=[cost], trade=trade), "C": Preferences(trade=True)}


def issued(fca, wishes, seed=1):
    problem = core.prepare(fca, wishes)
    return live.start_schedule(fca, wishes, problem, core.allocate(problem, seed, core.Options("rbs")), at(45) - at(0))


@settings(max_examples=200)
@given(preferences(), st.sampled_from([None, 6]), st.sampled_from([0, 5, 10, 30]))
@example(curve_of_a2((5, 100), (10, 200), (10.000000000000002, 5000)), 6, 0)
@example(curve_of_a2((1e-300, 1e9), (60, 1e9), trade=False), 6, 0)
def test_any_preferences_that_are_accepted_can_go_through_an_exchange(wishes, recovery, late):
    fca = replace(area(6, hours=1, **FLIGHTS), recovery_per_hour=recovery)
    schedule = issued(fca, wishes)
    for news in ([], [("A2", at(late)), ("B1", at(late))]):
        before = live.delay(schedule, news, EARLY, keep_places=True)
        schedule = exchange.exchange(before, exchange.Terms(EARLY)).schedule
        assert exchange.breaches(before, schedule, exchange.Terms(EARLY)) == []


@settings(max_examples=150)
@given(preferences(), st.sampled_from([None, 6]), st.sampled_from([0, 5, 10, 30]), st.integers(2, 9))
def test_so_can_they_with_the_floor_for_the_day_whatever_the_baseline(wishes, recovery, late, seed):
    wishes = {carrier: replace(own, trade_floor="day") for carrier, own in wishes.items()}
    fca, terms = replace(area(6, hours=1, **FLIGHTS), recovery_per_hour=recovery), exchange.Terms(EARLY)
    real, baseline = (live.delay(issued(fca, wishes, each), [("A2", at(late))], EARLY) for each in (1, seed))
    before = exchange.with_its_baseline_swapped(account.with_baseline(real, baseline), terms)
    assert exchange.breaches(before, exchange.exchange(before, terms).schedule, terms) == []


def test_corners_a_hair_apart_cost_what_a_step_does():
    fca = replace(area(6, hours=1, A1=0, C1=1, A2=2), recovery_per_hour=6)
    wishes = curve_of_a2((10, 200), (10.000000000000002, 5000))
    (a, _) = core.allocate(core.prepare(fca, wishes), 1).carriers
    assert a.cost == pytest.approx(5000 + 8 * 20)  # A2 waits 18 minutes, and the slope before the step goes on.


def test_a_limit_counts_from_the_soonest_time_that_a_flight_has_had():
    fca = replace(area([0, 6, 9, 16], hours=1, B0=0, A1=0.1, B1=0.2, B2=0.3), recovery_per_hour=1)
    fca = replace(fca, flights=[flight._replace(entry_time=at(0)) for flight in fca.flights])
    wishes = {
        "A": Preferences(trade=True, trade_limit_minutes=10, costs=[FlightCost("A1", cost_per_minute=0)]),
        "B": Preferences(trade=True),
    }
    slots = [live.Slot(at(m), name[0], name) for m, name in ((0, "B0"), (6, "A1"), (9, "B1"), (16, "B2"))]
    schedule = replace(issued(fca, wishes), slots=slots)
    schedule = live.cancel(schedule, ["B0"], EARLY).with_slots([slots[1]._replace(time=at(0)), *slots[2:]])
    for _ in range(3):
        schedule = exchange.exchange(schedule, exchange.Terms(EARLY, fee=0.001, floor_has_fees=False)).schedule
    assert schedule.time_of("A1") == at(9)


@pytest.mark.parametrize("number", [1, 19])
def test_an_exchange_and_a_quick_round_end_under_a_deep_cut(number):
    fca, wishes = variant(days.CHICAGO, number)
    before, terms = issued(fca, wishes), exchange.Terms(fca.start - (at(480) - at(0)))
    first = exchange.exchange(before, terms)
    before = live.cancel(before, [fca.flights[200].id], terms.now)
    assert exchange.breaches(before, exchange.exchange(before, terms, weights=first.weights).schedule, terms) == []
