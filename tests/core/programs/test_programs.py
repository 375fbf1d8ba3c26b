from collections import Counter
from dataclasses import replace
from datetime import timedelta
from itertools import product

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from fairslot.core import Capacity, CostPoint, Fca, FlightCost, programs, slot_times
from fairslot.core.programs import Crossing, Program, Route, RouteChoice, RoutedFlight, RoutePreferences
from tests.support import at

MINUTE = timedelta(minutes=1)


def fca(name, per_hour, start=0, end=60):
    return Fca(at(start), at(end), Capacity(per_hour), name=name)


def route(name, cost=0, limits=(), **entries):
    return Route(name, cost, [Crossing(area, at(minute)) for area, minute in entries.items()], *limits)


def flight(name, *routes, **fields):
    return RoutedFlight(name, name[0], routes, at(-60), **fields)


def outcome(program, allocator="flex-draft", as_of=None, **preferences):
    result = programs.allocate(programs.prepare(program, preferences, as_of), 1, allocator)
    assert programs.check(program, result, as_of) == []
    return {a.flight.id: (a.route.name, a.delay / MINUTE) for a in result.assignments}


def test_ctop_on_the_small_case_of_estes_and_ball():
    cases = [(-4, 5), (-3, 16), (-2, 35), (13, 30), (14, 35)]
    flights = [
        flight(f"A{n}", route("filed", X=entry), route("around", cost)) for n, (entry, cost) in enumerate(cases, 1)
    ]
    area = Fca(at(-10), at(120), Capacity(slots=[at(minute) for minute in range(0, 120, 15)]), name="X")
    result = outcome(Program([area], flights), "ctop")
    assert [name for name, (taken, _) in result.items() if taken == "around"] == ["A2"]
    assert sum(delay for _, delay in result.values()) == 69


@st.composite
def small_programs(draw, most_flights=9):
    names = "XYZ"[: draw(st.integers(1, 3))]
    fcas = [
        fca(name, draw(st.integers(0, 8)), draw(st.sampled_from([0, 10])), draw(st.sampled_from([45, 60])))
        for name in names
    ]

    def any_route(name):
        entries = draw(st.dictionaries(st.sampled_from(names), st.integers(-5, 50)))
        soonest = draw(st.none() | st.integers(-70, -40))
        latest = draw(st.none() | st.integers(-40, 0))
        limits = [None if minute is None else at(minute) for minute in (soonest, latest)]
        return route(name, draw(st.sampled_from([0, 10, 30, 70])), limits, **entries)

    flights = [
        flight(
            f"{draw(st.sampled_from('ABC'))}{number}",
            *map(any_route, ["filed", "second", "third"][: draw(st.integers(1, 3))]),
            seats=draw(st.integers(50, 300)),
            exempt=most_flights > 4 and draw(st.integers(0, 7)) == 0,
        )
        for number in range(draw(st.integers(1, most_flights)))
    ]
    return Program(fcas, flights, draw(st.sampled_from([0, 5])))


@st.composite
def ranked_programs(draw):
    program, wishes = draw(small_programs()), {}
    for each in draw(st.lists(st.sampled_from(program.flights), max_size=3)):
        name = draw(st.none() | st.sampled_from([way.name for way in each.routes]))
        choice = RouteChoice(each.id, name, draw(st.none() | st.integers(0, 40)))
        earlier = wishes.get(each.carrier, RoutePreferences()).ranking
        wishes[each.carrier] = RoutePreferences([*earlier, choice], draw(st.sampled_from(["last", "decline"])))
    return program, wishes


@pytest.mark.parametrize("allocator", programs.ALLOCATORS)
@settings(max_examples=120)
@given(ranked_programs(), st.integers(0, 99), st.randoms(use_true_random=False))
def test_every_allocator_keeps_the_rules_in_any_order_of_its_input(allocator, case, seed, random):
    program, wishes = case
    result = programs.allocate(programs.prepare(program, wishes), seed, allocator)
    assert programs.check(program, result) == []

    shuffled = replace(program, fcas=program.fcas[::-1], flights=random.sample(program.flights, len(program.flights)))
    assert programs.allocate(programs.prepare(shuffled, wishes), seed, allocator) == result


def slots_needed(program, way, late, may_move=False):
    """For each FCA that controls a route at this delay, the slots that would do."""
    needed, areas = [], {area.name: area for area in program.fcas}
    for name, entry in way.crossings:
        area, times = areas[name], slot_times(areas[name])
        oldest = entry + late - program.tolerance_minutes * MINUTE * (len(way.crossings) > 1)
        if may_move and area.capacity.per_hour:
            oldest = min(oldest, max((time for time in times if time <= entry + late), default=oldest))
        if area.start <= entry + late < area.end:
            needed.append([(name, n) for n, time in enumerate(times) if max(entry, oldest) <= time <= entry + late])
    return needed


def every_choice(program, each):
    """By trying each whole minute of delay: the least cost for each set of slots."""
    costs = {}
    for is_last_resort in (False, True):
        for way, delay in product(each.routes[:1] if is_last_resort else each.routes, range(70)):
            leaves, late = each.departure_time + delay * MINUTE, delay * MINUTE
            if leaves < (way.earliest_departure_time or leaves) or (
                leaves > (way.latest_departure_time or leaves) and not is_last_resort
            ):
                continue
            needed = slots_needed(program, way, late)
            if way.crossings[1:] and not any(all(slots_needed(program, way, late + n * MINUTE)) for n in range(16)):
                needed = slots_needed(program, way, late, may_move=True)
            for slots in product(*needed) if not (is_last_resort and needed) else ():
                cost = (32 + 0.1 * each.seats) * max(delay + way.relative_cost_minutes - 15, 0)
                costs[slots] = min(cost, costs.get(slots, cost))
        if () in costs:
            return [(slots, cost) for slots, cost in costs.items() if not slots or cost < costs[()]]
    raise AssertionError("Waiting is always possible.")


@settings(max_examples=150)
@given(small_programs(most_flights=4))
def test_min_cost_equals_brute_force(program):
    cheapest = min(
        sum(cost for _, cost in chosen)
        for chosen in product(*(every_choice(program, each) for each in program.flights))
        if max(Counter(slot for slots, _ in chosen for slot in slots).values(), default=0) < 2
    )
    result = programs.allocate(programs.prepare(program), 1, "min-cost")
    assert (result.cost, result.lower_bound) == pytest.approx((cheapest, cheapest), abs=0.05)


ONE_SLOT = fca("X", 1)
RIVALS = [flight(name, route("filed", X=0), route("around", cost)) for name, cost in (("A1", 50), ("A2", 20))]


def test_a_carrier_spends_its_slot_where_it_saves_most_or_as_it_ranks():
    program = Program([ONE_SLOT], RIVALS)
    assert outcome(program) == {"A1": ("filed", 0), "A2": ("around", 0)}
    for wishes in (
        RoutePreferences([RouteChoice("A2")]),
        RoutePreferences([RouteChoice("A1", "around")]),
        RoutePreferences(costs=[FlightCost("A2", cost_per_minute=9000)]),
        RoutePreferences(costs=[FlightCost("A2", curve=[CostPoint(1, 1000)])]),  # It goes on rising.
    ):
        assert outcome(program, A=wishes) == {"A1": ("around", 0), "A2": ("filed", 0)}
    assert outcome(program, A=RoutePreferences(unlisted="decline")) == {"A1": ("around", 0), "A2": ("around", 0)}


def test_inflated_costs_win_nothing_from_a_rival():
    flights = [
        flight(f"{carrier}{n}", route("filed", X=5 * n), route("around", 40 + n)) for carrier in "AB" for n in range(6)
    ]
    program, inflated = (
        Program([fca("X", 6)], flights),
        RoutePreferences(costs=[FlightCost(f"A{n}", 4700) for n in range(6)]),
    )
    assert outcome(program, A=inflated) == outcome(program)
    assert outcome(program, "min-cost", A=inflated) != outcome(program, "min-cost")


def test_spare_capacity_next_door_opens_when_the_quotas_are_used():
    flights = [flight(name, route("filed", X=0), route("next", 20, Y=0), route("around", 80)) for name in ("A1", "A2")]
    result = programs.allocate(programs.prepare(Program([ONE_SLOT, fca("Y", 1)], flights)), 1)
    assert sorted((a.route.name, a.phase) for a in result.assignments) == [("filed", "draft"), ("next", "leftover")]


def test_a_flight_does_not_wait_within_its_quota_while_a_better_route_stands_empty():
    waiting = flight("A1", route("filed", X=5), route("next", 12, Y=15))
    assert outcome(Program([fca("X", 2), fca("Y", 4)], [waiting])) == {"A1": ("next", 0)}

    first_choice = RoutePreferences([RouteChoice("A1", "next"), RouteChoice("A1", "filed")])
    on_time = flight("A1", route("filed", X=0), route("next", 30, Y=15))
    assert outcome(Program([fca("X", 2), fca("Y", 4)], [on_time]), A=first_choice) == {"A1": ("next", 0)}


@settings(max_examples=150)
@given(small_programs(most_flights=4), st.integers(0, 99))
def test_after_the_draft_no_flight_has_a_cheaper_passage_in_empty_slots(program, seed):
    assignments = programs.allocate(programs.prepare(program), seed).assignments
    for own in assignments:
        taken = {(held.fca, held.slot - 1) for other in assignments if other is not own for held in other.slots}
        cheapest = min(cost for slots, cost in every_choice(program, own.flight) if taken.isdisjoint(slots))
        assert own.cost == pytest.approx(cheapest)


def test_a_flight_is_not_rerouted_while_its_own_route_has_a_slot_though_neither_costs_anything():
    assert outcome(Program([ONE_SLOT], [flight("A1", route("filed", X=0), route("around", 10))])) == {
        "A1": ("filed", 0)
    }


@pytest.mark.parametrize("allocator", programs.ALLOCATORS)
def test_notice_validity_and_exemption(allocator):
    exempt = flight("B1", route("filed", X=0), route("around"), exempt=True)

    def taken(limits, as_of=None):
        other = flight("A1", route("filed", X=0), route("around", 20, limits))
        result = outcome(Program([ONE_SLOT], [other, exempt]), allocator, as_of)
        assert result["B1"] == ("filed", 0)
        return result["A1"]

    assert taken((None, None, 45), at(-90)) == ("around", 15)
    assert taken((at(-50), None, None)) == ("around", 10)
    assert taken((None, at(-55), 45), at(-90)) == ("filed", 60)


def test_the_checker_finds_each_kind_of_breach():
    program = Program([ONE_SLOT], RIVALS)
    result = programs.allocate(programs.prepare(program), 1)
    seated, around = result.assignments

    def broken(*assignments, **fields):
        return {breach.rule for breach in programs.check(program, replace(result, assignments=assignments, **fields))}

    assert broken(seated) == {"flight_once"}
    assert broken(seated, seated._replace(flight=around.flight, phase="leftover")) == {"slot_once"}
    assert broken(seated._replace(slots=[]), around) == {"slot_needed"}
    assert broken(seated._replace(delay=MINUTE), around) == {"in_time"}
    assert broken(seated, around._replace(route=route("other"))) == {"route"}
    assert broken(seated, around, holdings=[row._replace(quota=0) for row in result.holdings]) == {"quota"}
