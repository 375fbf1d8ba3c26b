"""Draws in an FCA with recovery slots."""

from dataclasses import replace
from datetime import timedelta
from itertools import count

import pytest
from hypothesis import given
from hypothesis import strategies as st

from benchmarks import days
from fairslot import samples
from fairslot.core import (
    ALLOCATORS,
    Choice,
    Clock,
    CostPoint,
    FlightCost,
    InvalidInputError,
    Options,
    Preferences,
    allocate,
    check,
    prepare,
    slot_times,
)
from tests.core.cases import cases
from tests.support import NEW_YORK, area, at

MINUTE = timedelta(minutes=1)


def recovering(fca, per_hour=6):
    return replace(fca, recovery_per_hour=per_hour)


def first_scheduled_first_served(fca):
    """Each flight's delay, from a queue that goes slot by slot. A flight leaves it once past its longest delay."""
    behind = (fca.end + int(60 * number // fca.recovery_per_hour) * MINUTE for number in count())
    slots, line, delays = iter(slot_times(fca)), sorted(fca.flights, key=lambda flight: flight.entry_time), []
    while line:
        time = next(slots, None) or next(behind)
        line = [f for f in line if f.max_delay_minutes is None or time <= f.entry_time + f.max_delay_minutes * MINUTE]
        if line and line[0].entry_time <= time:
            delays.append((time - line.pop(0).entry_time) / MINUTE)
    return delays


@given(st.lists(st.integers(0, 119), max_size=40), st.sampled_from([0, 3, 7.5, 70]), st.sampled_from([2, 7, 90]))
def test_with_no_preferences_the_delays_are_those_of_a_plain_queue(entries, rate, recovery):
    fca = recovering(area(rate, **{f"{'ABC'[n % 3]}{n}": minute for n, minute in enumerate(entries)}), recovery)
    assert [seat.delay_minutes for seat in allocate(prepare(fca), 1).assignments] == first_scheduled_first_served(fca)


@pytest.mark.parametrize(("name", "longest"), [(days.SAN_FRANCISCO, 118), (days.CHICAGO, 90)])
def test_so_are_those_of_a_real_airport(name, longest):
    fca, _ = days.airport(name)
    delays = [seat.delay_minutes for seat in allocate(prepare(fca), 1).assignments]
    assert (delays, max(delays)) == (first_scheduled_first_served(fca), longest)


def test_a_flight_that_goes_around_leaves_its_slot_to_the_next():
    fca = recovering(area(2, hours=1, A1=0, B1=1, A2=2, B2=3, A3=4))
    limits = {"B1": 28, "B2": 57}
    fca = replace(fca, flights=[flight._replace(max_delay_minutes=limits.get(flight.id)) for flight in fca.flights])
    result = allocate(prepare(fca), 1)
    seats = [(seat.flight.id, seat.slot, seat.slot_time) for seat in result.assignments]
    assert seats == [("A1", 1, at(0)), ("A2", 2, at(30)), ("B2", 3, at(60)), ("A3", 4, at(70))]
    assert [(left.flight.id, left.reason) for left in result.unassigned] == [("B1", "rerouted")]


def test_a_ranking_that_asks_for_a_late_slot_gets_it():
    fca, costs = recovering(area([50], hours=1, A1=0)), [FlightCost("A1", max_delay_minutes=10)]
    for choice, seated in ((Choice("A1"), 0), (Choice("A1", max_delay_minutes=55), 1)):
        result = allocate(prepare(fca, {"A": Preferences([choice], costs=costs)}), 1, Options("fair-draft"))
        assert len(result.assignments) == seated


@pytest.mark.parametrize("allocator", ALLOCATORS)
@given(cases(), st.booleans(), st.booleans())
def test_every_allocator_answers_every_flight(allocator, case, states_limits, fill_unused):
    fca, preferences = recovering(case[0]), case[1]
    if not states_limits:
        fca = replace(fca, flights=[flight._replace(max_delay_minutes=None) for flight in fca.flights])
        preferences = {carrier: replace(wishes, costs=()) for carrier, wishes in preferences.items()}
    result = allocate(prepare(fca, preferences), 1, Options(allocator, fill_unused=fill_unused))
    assert check(fca, preferences, result) == []
    assert states_limits or not result.unassigned


def test_the_checker_sees_a_flight_with_no_answer_and_one_that_waits_too_long():
    fca = area(1, hours=1, A1=0, B1=1)
    left_out = allocate(prepare(fca), 1, Options("rbs"))
    assert [breach.rule for breach in check(recovering(fca), {}, left_out)] == ["answer"]

    limited = {"B": Preferences(costs=[FlightCost("B1", max_delay_minutes=30)])}
    assert [b.rule for b in check(recovering(fca), limited, allocate(prepare(recovering(fca)), 1))] == ["longest_delay"]


@pytest.mark.parametrize("recovery", [None, 68])
def test_the_checker_takes_the_clock(recovery):
    fca = recovering(samples.load(NEW_YORK).to_core(), recovery)
    clock = Clock(fca.start + 120 * MINUTE)
    for name in ("rbs", "fair-draft", "flex-draft"):
        assert check(fca, {}, allocate(prepare(fca, None, clock), 1, Options(name)), clock) == []
    assert check(fca, {}, allocate(prepare(fca), 1, Options("rbs")), clock) != []


@pytest.mark.parametrize(
    ("private", "dollars"),
    [
        ({}, 150 * 300**2 / 75),
        ({"cost_per_minute": 10}, 10 * (300 - 15)),
        ({"curve": [CostPoint(10, 0), CostPoint(20, 100), CostPoint(20, 600)]}, 600 + 10 * 280),
        ({"curve": [CostPoint(20, 100)], "max_delay_minutes": 40}, 200),
    ],
)
def test_no_wait_is_free(private, dollars):
    fca = recovering(area(0, hours=5, A1=0))
    assert allocate(prepare(fca, {"A": Preferences(costs=[FlightCost("A1", **private)])}), 1).cost == dollars


@pytest.mark.parametrize(("rate", "cause"), [(0, "above 0"), (0.01, "24 hours"), (0.125, "24 hours"), (1e9, "at most")])
def test_a_recovery_rate_that_would_not_end_the_queue_is_refused(rate, cause):
    with pytest.raises(InvalidInputError, match=cause) as refusal:
        prepare(recovering(area(0, A1=0, A2=1, A3=2), rate))
    assert refusal.value.faults[0].place == ("fca", "recovery_per_hour")
    prepare(recovering(area(0, A1=0, A2=1), 0.125))
