"""The exchange's promises, against brute force on small days."""

from dataclasses import replace
from itertools import permutations
from math import inf

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from benchmarks import days
from fairslot import samples
from fairslot.core import Capacity, Choice, CostPoint, FlightCost, Options, Preferences, allocate, check, prepare
from fairslot.core.drawing.board import Trade
from fairslot.core.exchange import Terms, breaches, exchange, terms_for
from fairslot.core.live import cancel, compress, delay, place
from tests.core.live.test_live_rules import EARLY, MINUTE, issue, lineup, times
from tests.support import NEW_YORK, area, at


def steps(*points):
    """A curve that rises by each amount just after each delay, and by a dollar a minute."""
    corners, total = [], 0
    for minutes, dollars in sorted(points):
        corners += [CostPoint(minutes, total + minutes), CostPoint(minutes, (total := total + dollars) + minutes)]
    return [*corners, CostPoint(600, total + 600)]


def price(cost, minutes):
    """What such a curve costs, worked out apart from the code under test."""
    corners = cost.curve[:-1]
    rises = (
        (before.delay_minutes, after.cost - before.cost)
        for before, after in zip(corners[::2], corners[1::2], strict=True)
    )
    return (minutes + sum(dollars for limit, dollars in rises if minutes > limit)) * (cost.weight or 1)


@st.composite
def small_days(draw):
    """Up to seven flights that queue for a slot every ten minutes, with a step somewhere in each one's cost."""
    names = [f"{draw(st.sampled_from('ABC'))}{number}" for number in range(draw(st.integers(2, 7)))]
    fca = replace(area(6, hours=1, **{name: draw(st.integers(0, 12)) for name in names}), recovery_per_hour=6)
    preferences = {}
    for carrier in sorted({name[0] for name in names}):
        own = [name for name in names if name[0] == carrier]
        curves = st.tuples(st.integers(0, 60), st.integers(0, 900)).map(steps)
        preferences[carrier] = Preferences(
            ranking=[Choice(name) for name in own if draw(st.integers(0, 6)) == 6],
            costs=[FlightCost(name, curve=draw(curves)) for name in own],
            trade=draw(st.integers(0, 4)) < 4,
            trade_limit_minutes=draw(st.sampled_from([60, 20, 10, 600])),
        )
    schedule = issue(fca, preferences)
    if draw(st.integers(0, 3)) == 3:
        schedule = place(schedule, names[0], schedule.slot_of[names[0]] + 1, EARLY)
    if draw(st.integers(0, 3)) == 3:
        schedule = cancel(schedule, [names[-1]], EARLY)
    return schedule, draw(st.sampled_from([EARLY, at(-35)]))


def cost_of(schedule, carrier, seats=None):
    seats, costs = seats or times(schedule), {cost.flight: cost for cost in schedule.preferences[carrier].costs}
    return sum(price(costs[n], (t - schedule.flights[n].entry_time) / MINUTE) for n, t in seats.items() if n in costs)


def may_take(schedule, name, time, now, drawn):
    held, wishes = times(schedule)[name], schedule.preferences[name[0]]
    is_fixed = held <= now + 45 * MINUTE or schedule.slots[schedule.slot_of[name]].phase == "placement"
    if time == held or is_fixed:
        return time == held
    may_get_later = wishes.trade and name not in [choice.flight for choice in wishes.ranking]
    latest = max(held, min(held, drawn[name]) + wishes.trade_limit_minutes * MINUTE) if may_get_later else held
    return max(schedule.flights[name].entry_time, now + 45 * MINUTE) <= time <= latest


def floor_of(schedule, carrier, now, drawn):
    own = [name for name in times(schedule) if name[0] == carrier]
    slots = [slot.time for slot in schedule.slots if slot.carrier == carrier]
    ways = (dict(zip(own, way, strict=True)) for way in permutations(slots, len(own)))
    allowed = (way for way in ways if all(may_take(schedule, n, time, now, drawn) for n, time in way.items()))
    return min(cost_of(schedule, carrier, way) + fees(schedule, carrier, way, now) if way else 0 for way in allowed)


def fees(schedule, carrier, seats, now):
    """Each move pays 0.15 of the mean cost of an hour's delay, over the carrier's flights that could move."""
    had, costs = times(schedule), schedule.preferences[carrier].costs
    movable = [
        c for c in costs if c.flight in had and schedule.is_movable(schedule.slots[schedule.slot_of[c.flight]], now)
    ]
    moves = sum(seats[cost.flight] != had[cost.flight] for cost in movable)
    return moves and 0.15 * moves * sum(price(cost, 60) for cost in movable) / len(movable)


@given(small_days())
@settings(max_examples=200)
def test_no_carrier_ends_above_its_floor_and_no_flight_gets_later_against_the_rules(day):
    before, now = day
    after, drawn = exchange(before, Terms(now)).schedule, times(before)
    assert breaches(before, after, Terms(now)) == []
    assert times(after).keys() == drawn.keys()
    assert all(may_take(before, name, time, now, drawn) for name, time in times(after).items())
    for carrier, wishes in before.preferences.items():
        floor = floor_of(before, carrier, now, drawn) if wishes.trade else cost_of(before, carrier)
        assert cost_of(after, carrier) + fees(before, carrier, times(after), now) <= floor + 1e-6
        assert after.trade_gains.get(carrier, 0) == pytest.approx(
            cost_of(before, carrier) - cost_of(after, carrier), abs=0.01
        )


@given(small_days(), st.randoms())
def test_the_limit_holds_across_many_exchanges(day, random):
    schedule, now = day
    drawn = times(schedule)
    for _ in range(5):
        shuffled = {
            carrier: replace(
                wishes, costs=[cost._replace(weight=random.choice([0.01, 1, 100])) for cost in wishes.costs]
            )
            for carrier, wishes in schedule.preferences.items()
        }
        schedule = exchange(replace(schedule, preferences=shuffled), Terms(now)).schedule
        for name, time in times(schedule).items():
            assert time <= drawn[name] + schedule.preferences[name[0]].trade_limit_minutes * MINUTE


def times_eight(wishes):
    costs = [
        cost._replace(curve=[CostPoint(minutes, 8 * dollars) for minutes, dollars in cost.curve])
        for cost in wishes.costs
    ]
    return replace(wishes, costs=costs)


@given(small_days())
def test_multiplying_one_carriers_costs_by_eight_changes_nothing(day):
    before, now = day
    carrier = min(before.preferences)
    inflated = replace(before, preferences={**before.preferences, carrier: times_eight(before.preferences[carrier])})
    assert exchange(inflated, Terms(now)).schedule.slots == exchange(before, Terms(now)).schedule.slots


def a_trade(**changes):
    """A1 and B2 have time to spare, and B1 and A2 each miss something by a slot. Neither carrier can help itself."""
    fca = replace(area(6, hours=2, A1=0, B1=0, B2=40, A2=40), recovery_per_hour=6)
    costs = {"A": {"A1": 60, "A2": 5}, "B": {"B1": 5, "B2": 60}}
    preferences = {
        carrier: Preferences(
            costs=[FlightCost(name, curve=steps((margin, 900))) for name, margin in own.items()], trade=True
        )
        for carrier, own in costs.items()
    }
    preferences["A"] = replace(preferences["A"], **changes)
    schedule = issue(fca, preferences)
    return seated(schedule, A1=0, B1=1, B2=4, A2=5, as_drawn=True)


def seated(schedule, as_drawn=False, **numbers):
    slots = [slot._replace(carrier=None, flight=None, phase=None) for slot in schedule.slots]
    for name, number in numbers.items():
        slots[number] = slots[number].given_to(schedule.flights[name], "schedule")
    return replace(schedule, slots=slots) if as_drawn else schedule.with_slots(slots)


def test_two_carriers_trade_where_neither_can_help_itself():
    after = exchange(a_trade(), Terms(EARLY)).schedule
    assert lineup(after).startswith("B1 A1 . . A2 B2")
    assert after.trade_gains == {"A": 900, "B": 900}
    assert after.trades["A1"] == Trade(at(0), at(10), is_free=False)
    assert exchange(after, Terms(EARLY)).schedule.slots == after.slots


def test_a_carrier_gives_nothing_away_for_nothing():
    before = cancel(a_trade(), ["A2"], EARLY)
    assert times(exchange(before, Terms(EARLY)).schedule) == times(before)


def test_when_time_runs_out_the_floor_is_the_answer():
    result = exchange(a_trade(), Terms(EARLY), lambda: False)
    assert (result.schedule.slots, "ran out of time" in result.notes[0]) == (a_trade().slots, True)


@pytest.mark.parametrize(
    ("before", "now", "rule"),
    [
        (a_trade(trade=False), EARLY, "consent"),
        (a_trade(ranking=[Choice("A1")]), EARLY, "consent"),
        (a_trade(trade_limit_minutes=9), EARLY, "limit"),
        (replace(a_trade(trade_limit_minutes=15), drawn_times={"A1": at(-10)}), EARLY, "limit"),
        (a_trade(unlisted="decline"), EARLY, "refusals"),
        (place(a_trade(), "A1", 1, EARLY), EARLY, "fixed"),
        (a_trade(), at(-45), "fixed"),
        (replace(a_trade(), earliest={"A2": at(41)}), EARLY, "can_make"),
    ],
)
def test_the_checker_rejects_a_trade_that_breaks_a_rule(before, now, rule):
    forged = seated(before, B1=0, A1=1, A2=4, B2=5)
    assert rule in [breach.rule for breach in breaches(before, forged, Terms(now))]
    assert breaches(before, exchange(before, Terms(now)).schedule, Terms(now)) == []


def test_the_checker_rejects_a_cost_above_the_floor_and_a_false_gain():
    def rules(before, after):
        return {breach.rule for breach in breaches(before, after, Terms(EARLY))}

    before = a_trade()
    assert rules(before, seated(before, B1=0, A1=1, B2=4, A2=5)) == {"floor", "gain"}
    assert rules(before, seated(before, B1=0, A1=1, A2=4, B2=5)) == {"gain"}
    could_swap = seated(before, B1=0, A1=4, B2=6, A2=5, as_drawn=True)
    assert "floor" in rules(could_swap, could_swap)


def test_a_late_flight_that_keeps_its_place_is_not_sent_around_for_a_saving_on_paper():
    fca = area(6, hours=3, A1=0, A2=100, B1=100)
    fca = replace(fca, flights=[flight._replace(max_delay_minutes=30) for flight in fca.flights])
    before = delay(issue(fca), [("A1", at(95))], EARLY, keep_places=True)
    assert "A1" in exchange(compress(before, EARLY), Terms(EARLY, traders="all")).schedule.slot_of


def test_with_no_stated_longest_delay_no_flight_is_pushed_into_waits_that_cost_nothing():
    fca = replace(samples.load(days.SAN_FRANCISCO).to_core(), recovery_per_hour=None)
    before = {seat.flight.id: seat.delay_minutes for seat in allocate(prepare(fca), 1, Options("rbs")).assignments}
    after = allocate(prepare(fca), 1, Options("rbs", exchange="all"))
    assert all(seat.delay_minutes <= max(before.get(seat.flight.id, 0), 60) for seat in after.assignments)


@pytest.mark.parametrize("recovery", [None, 6])
def test_a_weight_and_a_margin_need_no_dollars(recovery):
    def cost(**private):
        fca = replace(area([40], A1=0), recovery_per_hour=recovery)
        return allocate(prepare(fca, {"A": Preferences(costs=[FlightCost("A1", **private)])}), 1).cost

    forty, sixty = (150 * m**2 / 75 if recovery else 47 * (m - 15) for m in (40, 60))
    assert [cost(), cost(weight=3), cost(margin_minutes=40)] == pytest.approx([forty, 3 * forty, forty])
    assert cost(weight=3, margin_minutes=39) == pytest.approx(3 * (forty + 2 * sixty))


@pytest.mark.parametrize(("name", "least"), [(days.SAN_FRANCISCO, 0.17), (days.CHICAGO, 0.15)])
def test_an_airport_saves_against_each_carriers_best_swaps_and_then_stays_calm(name, least):
    fca, preferences = days.airport(name)
    problem, options = prepare(fca, preferences), Options("rbs", exchange="all")
    swapped, traded = allocate(problem, 1, options, has_time=lambda: False), allocate(problem, 1, options)
    assert (traded.cost <= (1 - least) * swapped.cost, check(fca, preferences, traded)) == (True, [])

    schedule = exchange(issue(fca, preferences), terms := Terms(fca.start - 999 * MINUTE, traders="all")).schedule
    again = exchange(schedule, terms).schedule
    assert sum(again.time_of(flight) != schedule.time_of(flight) for flight in schedule.flights) < len(fca.flights) / 20


def test_in_new_york_no_carrier_pays_more_than_under_todays_practice():
    problem = prepare(samples.load(NEW_YORK).to_core())
    today, traded = (allocate(problem, 1, Options("rbs-cdm", exchange=who)) for who in (None, "all"))
    assert traded.cost <= 0.9 * today.cost
    assert all(ours.cost <= theirs.cost + 0.01 for ours, theirs in zip(traded.carriers, today.carriers, strict=True))


def test_past_its_size_it_works_on_the_nearest_hours(monkeypatch):
    monkeypatch.setattr("fairslot.core.exchange.terms.MOST_FLIGHTS", 100)
    before = issue(*days.airport(days.SAN_FRANCISCO))
    terms = terms_for(before, before.fca.start - 999 * MINUTE, "all")
    result = exchange(before, terms)
    moved = [time for name, time in times(before).items() if result.schedule.time_of(name) != time]
    assert max(moved, default=inf) < terms.until == sorted(times(before).values())[100]
    assert ("as far as" in result.notes[0], breaches(before, result.schedule, terms)) == (True, [])


def test_one_small_carriers_shortfall_does_not_undo_every_trade():
    """These draws differ only in how ties fall, so each has about as much to gain as the others."""
    fca = samples.load("sfo-2015-01-02").to_core()
    fca = replace(fca, end=fca.start + 240 * MINUTE, capacity=Capacity(per_hour=19))
    problem = prepare(fca, {flight.carrier: Preferences(trade=True) for flight in fca.flights})
    draws = (allocate(problem, seed, Options("rbs", exchange="consenting")) for seed in range(12))
    savings = [sum(draw.trade_savings.values()) for draw in draws]
    assert min(savings) > max(savings) / 2 > 0
