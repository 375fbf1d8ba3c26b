import gzip
from collections import Counter
from itertools import permutations

import pytest
from hypothesis import given, settings

from fairslot.core import FlightCost, Options, Preferences, allocate, check, prepare
from fairslot.schemas import AllocateRequest
from fairslot.schemas.preferences import all_to_core
from tests.core.allocators.test_fair_allocators import seeds
from tests.core.cases import cases, cost
from tests.support import DATA, area


@pytest.mark.parametrize("allocator", ["rbs-cheapest", "rbs-cdm"])
@given(cases(declines=False), seeds)
def test_each_carrier_makes_the_cheapest_use_of_the_slots_that_it_ends_with(allocator, case, seed):
    fca, result = case[0], allocate(prepare(*case), seed, Options(allocator))
    for row in result.carriers:
        own = [flight for flight in fca.flights if flight.carrier == row.carrier]
        slots = [seat.slot for seat in result.assignments if seat.flight in own]
        ways = [dict(zip(way, slots, strict=True)) for way in permutations(own, len(slots))]
        ways = [way for way in ways if all(f.entry_time <= fca.capacity.slots[s - 1] for f, s in way.items())]
        assert row.cost == pytest.approx(min(sum(cost(*case, f, way.get(f)) for f in own) for way in ways))


@settings(max_examples=200)
@given(cases(declines=False, most_flights=12, most_slots=8), seeds)
def test_slot_credit_changes_no_carriers_count_and_costs_none_of_them_more(case, seed):
    rbs, swapped, traded = (allocate(prepare(*case), seed, Options(a)) for a in ("rbs", "rbs-cheapest", "rbs-cdm"))
    assert [seat.flight.carrier for seat in swapped.assignments] == [seat.flight.carrier for seat in rbs.assignments]
    assert Counter(s.flight.carrier for s in traded.assignments) == Counter(s.flight.carrier for s in rbs.assignments)
    assert all(ours.cost <= theirs.cost + 1e-6 for ours, theirs in zip(traded.carriers, swapped.carriers, strict=True))


def test_an_early_slot_is_traded_for_the_later_one_that_saves_its_owner_the_most():
    problem = prepare(
        area([5, 10, 20, 30], A1=0, B1=1, C1=2, D1=3, A2=18), {"A": Preferences(costs=[FlightCost("A2", 500)])}
    )
    result = allocate(problem, "1", Options("rbs-cdm"))
    assert [seat.flight.id for seat in result.assignments] == ["B1", "C1", "A2", "D1"]


def test_slot_credit_ends_though_rounding_makes_equal_slots_differ():
    request = AllocateRequest.model_validate_json(gzip.decompress((DATA / "rbs-cdm-never-ends.json.gz").read_bytes()))
    fca, preferences = request.fca.to_core(), all_to_core(request.preferences)
    traded, swapped = (allocate(prepare(fca, preferences), 4, Options(name)) for name in ("rbs-cdm", "rbs-cheapest"))
    assert check(fca, preferences, traded) == []
    assert all(ours.cost <= theirs.cost + 0.01 for ours, theirs in zip(traded.carriers, swapped.carriers, strict=True))
