from collections import Counter
from dataclasses import replace
from datetime import datetime

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from fairslot.core import ALLOCATORS, Choice, InvalidInputError, Options, Preferences, allocate, check, prepare
from fairslot.core.allocation import UnusedSlot
from fairslot.core.preferences.explanation import rank_choices
from tests.core.cases import cases, cost, exact_shares, full_ranking, usable_slots
from tests.support import area, at

every_allocator = pytest.mark.parametrize("allocator", ALLOCATORS)
seeds = st.integers(0, 999).map(str)


@every_allocator
@settings(max_examples=120)
@given(cases(most_flights=14, most_slots=9, exempt=True), seeds, st.booleans(), st.sampled_from([1.2, 2]))
def test_the_checker_finds_no_broken_rule(allocator, case, seed, fill_unused, price):
    assert check(*case, allocate(prepare(*case), seed, Options(allocator, price, fill_unused))) == []


@every_allocator
@settings(max_examples=40)
@given(cases(most_flights=12, most_slots=8, exempt=True), seeds, st.randoms())
def test_the_order_of_the_input_does_not_matter(allocator, case, seed, random):
    fca, preferences = case
    shuffled = replace(fca, flights=random.sample(fca.flights, len(fca.flights)))
    other = prepare(shuffled, dict(reversed(preferences.items())))
    assert allocate(other, seed, Options(allocator)) == allocate(prepare(*case), seed, Options(allocator))


@every_allocator
@settings(max_examples=40)
@given(cases(declines=False), seeds)
def test_every_usable_slot_is_filled_and_costed_as_the_thesis_says(allocator, case, seed):
    fca, _ = case
    result = allocate(prepare(*case), seed, Options(allocator))
    slots = {seat.flight: seat.slot for seat in result.assignments}
    assert result.cost == pytest.approx(sum(cost(*case, flight, slots.get(flight)) for flight in fca.flights))
    # Premium and fractional picks can strand an early slot that only the picked flight could use.
    assert list(slots.values()) == usable_slots(fca) or allocator in ("pbpra", "dp-pra", "mdp-pra")


@pytest.mark.parametrize("allocator", ["rbs-substitution", "m-pbpra"])
@given(cases(), seeds)
def test_a_carrier_fills_a_slot_with_its_best_ranked_waiting_flight(allocator, case, seed):
    seated = set()
    for seat in allocate(prepare(*case), seed, Options(allocator, fill_unused=False)).assignments:
        ranking = full_ranking(*case, seat.flight.carrier)
        assert seat.flight == next(flight for flight, slot in ranking if slot == seat.slot and flight not in seated)
        seated.add(seat.flight)


@given(cases(), seeds)
def test_an_explanation_gives_each_picks_place_in_the_full_ranking(case, seed):
    problem = prepare(*case)
    for seat in allocate(problem, seed, Options("pra")).assignments:
        ranking, pair = full_ranking(*case, seat.flight.carrier), (seat.flight, seat.slot)
        [(rank, _)] = rank_choices(problem, seat.flight.carrier, [(seat.flight.id, seat.slot)])
        assert rank == (ranking.index(pair) + 1 if pair in ranking else None)


def test_rbs_follows_the_schedule_and_settles_ties_by_lottery():
    problem = prepare(area([10, 11], A1=1, B1=2, C1=2, D1=3))
    results = [allocate(problem, str(seed), Options("rbs")).assignments for seed in range(20)]
    assert {(first.flight.id, second.flight.id) for first, second in results} == {("A1", "B1"), ("A1", "C1")}


def test_pra_gives_each_flight_its_fair_share_on_average():
    fca = area([0, 2, 4, 6], A1=0, B1=0, A2=2, B2=3, C1=5, C2=6)
    problem, wins = prepare(fca), Counter()
    for seed in range(3000):
        wins.update(seat.flight.id for seat in allocate(problem, str(seed), Options("pra")).assignments)
    assert all(count / 3000 == pytest.approx(exact_shares(fca)[flight], abs=0.03) for flight, count in wins.items())


@every_allocator
def test_an_exempt_flight_takes_the_first_slot_that_it_can_use(allocator):
    fca = area([0, 10, 20], A1=0, A2=0, B1=0, C1=5, C2=5)
    fca = replace(fca, flights=[flight._replace(exempt=flight.carrier == "C") for flight in fca.flights])
    result = allocate(prepare(fca, {"C": Preferences(unlisted="decline")}), "1", Options(allocator))
    assert [(seat.flight.id, seat.phase) for seat in result.assignments[1:]] == [("C1", "exempt"), ("C2", "exempt")]


def test_every_flight_and_slot_that_is_left_out_has_its_reason():
    fca = area([0, 10, 30], A1=5, A2=5, A3=5, B1=5, C1=40)
    result = allocate(
        prepare(fca, {"A": Preferences([Choice("A1", 2, 2)], "decline")}), "1", Options("rbs-substitution")
    )
    reasons = {left.flight.id: left.reason for left in result.unassigned}
    assert reasons.items() >= {"A2": "declined", "A3": "declined", "C1": "no_usable_slot"}.items()
    assert result.unused_slots[0] == (1, "excess")
    lone = allocate(prepare(area([0], A1=0), {"A": Preferences(unlisted="decline")}), "1")
    assert lone.unused_slots == ((1, "declined"),)
    pair = prepare(area([0], A1=0, A2=0))
    assert [allocate(pair, "1", Options(name)).unassigned[0].reason for name in ("pbpra", "rbs")] == [
        "share_used",
        "slots_taken",
    ]


def test_the_checker_names_each_rule_that_is_broken():
    fca = area([0, 10], A1=0, A2=0, B1=0, B2=0, C1=50)
    good = allocate(prepare(fca), "1")
    first, second = good.assignments
    flights = {flight.id: flight for flight in fca.flights}

    def broken(seats, wishes=None, unused=()):
        left = [good.unassigned[0]._replace(flight=f) for f in fca.flights if f not in [s.flight for s in seats]]
        altered = replace(
            good, assignments=seats, unassigned=left, unused_slots=[UnusedSlot(n, "excess") for n in unused]
        )
        return {breach.rule for breach in check(fca, wishes or {}, altered)}

    assert broken([first, second]) == set()
    assert broken([first, second._replace(slot=1, slot_time=at(0))]) == {"slot_once"}
    assert broken([first, second._replace(flight=first.flight)]) == {"flight_once"}
    assert broken([first, second._replace(flight=flights["C1"])]) == {"not_early"}
    assert broken([first, second._replace(slot_time=at(11))]) == {"slot_time"}
    assert broken([first._replace(flight=flights["A1"]), second._replace(flight=flights["A2"])]) == {"floor", "ceiling"}
    assert broken([first], unused=[2]) == {"no_waste", "floor"}
    assert broken([first, second], {"A": Preferences(unlisted="decline")}) == {"refusals"}


def test_the_library_refuses_bad_input_with_every_fault():
    fca = area([0], A1=0, B1=0)
    with pytest.raises(InvalidInputError) as raised:
        prepare(replace(fca, flights=[*fca.flights, fca.flights[0]]), {"A": Preferences([Choice("B1")])})
    assert [fault.place for fault in raised.value.faults] == [
        ("fca", "flights", 2, "id"),
        ("preferences", "A", "ranking", 0, "flight"),
    ]
    with pytest.raises(InvalidInputError, match="no time zone"):
        prepare(replace(fca, start=datetime(2031, 1, 31)))
    with pytest.raises(InvalidInputError, match="Choose from fair-draft"):
        allocate(prepare(fca), "1", Options("best"))
