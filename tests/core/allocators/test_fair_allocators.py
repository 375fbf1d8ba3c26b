from collections import Counter
from fractions import Fraction
from math import ceil, floor, lcm

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from fairslot.core import Options, allocate, prepare
from fairslot.core.drawing.lottery import Lottery
from fairslot.core.engine import run
from fairslot.core.shares.ffs_pra import UNIT
from fairslot.core.shares.quotas import draw_turns
from tests.core.cases import all_assignments, cases, cost, exact_shares, full_ranking, usable_slots

seeds = st.integers(0, 999).map(str)


class FixedPoint(Lottery):
    """Shuffles by the seed, but takes the given u for systematic sampling."""

    def __init__(self, seed, u):
        super().__init__(seed)
        self.u = u

    def below(self, bound):
        return int(self.u * UNIT) if bound == UNIT else super().below(bound)


@pytest.mark.parametrize("allocator", ["fair-draft", "flex-draft"])
@settings(max_examples=150)
@given(cases(declines=False), seeds)
def test_over_the_whole_draw_mean_quotas_are_the_shares_exactly_and_every_slot_is_filled(allocator, case, seed):
    fca, problem = case[0], prepare(*case)
    shares = {carrier: exact_shares(fca)[carrier] for carrier in problem.carriers}
    # Whatever the order, the outcome can change only where u is a multiple of 1 / steps.
    steps, means = lcm(*(share.denominator for share in shares.values())), Counter()
    for step in range(steps):
        board = run(problem, Options(allocator, fill_unused=False), FixedPoint(seed, Fraction(2 * step + 1, 2 * steps)))
        held = Counter(problem.flights[flight].carrier for flight in board.phase_of)
        assert sorted(slot + 1 for slot in board.slot_of if slot is not None) == usable_slots(fca)
        for carrier, quota in zip(problem.carriers, board.quotas, strict=True):
            assert held[carrier] == quota
            assert floor(shares[carrier]) <= quota <= ceil(shares[carrier])
            means[carrier] += Fraction(quota, steps)
    assert means == Counter(shares)


@given(cases(most_flights=12, most_slots=8), seeds)
def test_quotas_and_turns_do_not_depend_on_preferences(case, seed):
    with_them, without = allocate(prepare(*case), seed), allocate(prepare(case[0]), seed)
    optimal = allocate(prepare(*case), seed, Options("fair-optimal"))
    flex = allocate(prepare(*case), seed, Options("flex-draft"))
    assert with_them.turns == without.turns == flex.turns
    assert len({tuple(row.quota for row in result.carriers) for result in (with_them, without, optimal, flex)}) == 1


def test_everyone_picks_once_before_anyone_picks_twice_and_turns_are_spread_evenly():
    orders = {tuple(draw_turns([1, 2, 5], Lottery(str(seed)))) for seed in range(60)}
    assert {order[3:] for order in orders} == {(2, 2, 1, 2, 2)}
    assert len(orders) == 6


def meeting_quotas(fca, result):
    quotas = Counter({row.carrier: row.quota for row in result.carriers})
    return [way for way in all_assignments(fca) if Counter(flight.carrier for flight in way) == quotas]


@settings(max_examples=200)
@given(cases(), seeds)
def test_each_pick_is_the_best_ranked_pair_that_leaves_the_rest_completable(case, seed):
    result = allocate(prepare(*case), seed, Options("fair-draft", fill_unused=False))
    ways, picked = meeting_quotas(case[0], result), set()
    picks = {seat.turn: (seat.flight, seat.slot) for seat in result.assignments}
    for turn, carrier in enumerate(result.turns, 1):
        possible = {pair for way in ways for pair in way.items()} - picked
        best = next((pair for pair in full_ranking(*case, carrier) if pair in possible), None)
        assert picks.get(turn) == best
        picked.add(best)
        ways = [way for way in ways if best is None or best in way.items()]


@pytest.mark.parametrize("allocator", ["min-cost", "fair-optimal"])
@given(cases(declines=False), seeds)
def test_the_optimisers_match_brute_force(allocator, case, seed):
    fca, result = case[0], allocate(prepare(*case), seed, Options(allocator))
    ways = all_assignments(fca) if allocator == "min-cost" else meeting_quotas(fca, result)
    assert {seat.flight: seat.slot for seat in result.assignments} in ways
    assert result.cost == pytest.approx(min(sum(cost(*case, f, way.get(f)) for f in fca.flights) for way in ways))


@pytest.mark.parametrize("allocator", ["min-cost", "fair-optimal"])
@given(cases(), seeds)
def test_the_optimisers_fill_every_slot_at_least_cost_when_refusals_allow_it(allocator, case, seed):
    fca, result = case[0], allocate(prepare(*case), seed, Options(allocator, fill_unused=False))
    accepted = {pair for row in result.carriers for pair in full_ranking(*case, row.carrier)}
    ways = all_assignments(fca) if allocator == "min-cost" else meeting_quotas(fca, result)
    if ways := [way for way in ways if way.items() <= accepted]:
        assert len(result.assignments) == len(usable_slots(fca))
        assert result.cost == pytest.approx(min(sum(cost(*case, f, way.get(f)) for f in fca.flights) for way in ways))
