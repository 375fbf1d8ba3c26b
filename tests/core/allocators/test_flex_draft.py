from collections import Counter
from dataclasses import replace
from itertools import product
from math import ceil

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from fairslot import samples
from fairslot.core import Choice, CostPoint, FlightCost, Options, Preferences, allocate, prepare
from fairslot.core.drawing.ranges import Ranges
from tests.core.allocators.test_fair_allocators import meeting_quotas, seeds
from tests.core.cases import cases, cost, delay, exact_shares, fcas, longest, private, ranking_entries
from tests.support import NEW_YORK, area

FLEX, DRAFT_ALONE = Options("flex-draft"), Options("flex-draft", fill_unused=False)


def seatings(spans):
    return (way for way in product(*(range(first, last + 1) for first, last in spans)) if len(set(way)) == len(way))


@settings(max_examples=300)
@given(st.lists(st.tuples(*[st.integers(0, 6)] * 3).map(sorted), max_size=9))
def test_a_slot_is_locked_just_when_every_seating_of_the_ranges_uses_it(requests):
    ranges = Ranges(7, range(7))
    for flight, (first, slot, last) in enumerate(requests):
        is_free = any(slot not in way for way in seatings(ranges.of.values()))
        assert (ranges.first_available(slot, slot + 1) == slot) == is_free
        if is_free:
            ranges.reserve(flight, first, last)
    seated = dict(ranges.seat_early())
    assert tuple(seated[flight] for flight in ranges.of) in seatings(ranges.of.values())


@settings(max_examples=400)
@given(cases(), seeds)
def test_each_pick_is_the_best_that_could_be_reserved_and_each_flight_ends_in_its_range(case, seed):
    (fca, preferences), result = case, allocate(prepare(*case), seed, DRAFT_ALONE)
    ways, picked = meeting_quotas(fca, result), set()
    seats = {seat.turn: seat for seat in result.assignments}

    def options(carrier):
        """Each pair in the carrier's order, with the range that it would reserve."""
        for entry in ranking_entries(*case, carrier, flex=True):
            for flight, slot in entry:
                most = longest(preferences, flight)
                own = [s for f, s in entry if f == flight and cost(*case, f, s) <= cost(*case, f, slot)]
                own = [s for s in own if delay(fca, flight, s) <= most or delay(fca, flight, slot) > most]
                yield flight, slot, (min(own), max(own))

    def can_reserve(flight, slot, span):
        """The slot is not locked, and the range leaves a way to meet every quota."""
        others = [result.reserved[other.id] for other in picked]
        is_free = any(slot not in way and set(way) <= set(ways[0].values()) for way in seatings(others))
        return is_free and slot in ways[0].values() and any(way.get(flight, 0) >= span[0] for way in ways)

    for turn, carrier in enumerate(result.turns, 1):
        best = next((pick for pick in options(carrier) if pick[0] not in picked and can_reserve(*pick)), None)
        if best is None:
            assert turn not in seats
            continue
        flight, slot, (first, last) = best
        assert (seats[turn].flight, result.reserved[flight.id]) == (flight, (first, last))
        assert first <= seats[turn].slot <= last
        assert cost(*case, flight, seats[turn].slot) <= cost(*case, flight, slot)
        picked.add(flight)
        ways = [way for way in ways if way.get(flight, 0) >= first]


@given(cases(most_flights=12, most_slots=8, exempt=True), seeds)
def test_multiplying_one_carriers_costs_by_ten_changes_nothing(case, seed):
    def tenfold(flight):
        own = private(preferences, flight)
        if own.curve:
            return own._replace(curve=[CostPoint(minutes, 10 * dollars) for minutes, dollars in own.curve])
        rate = 320 + (flight.seats or 150) if own.cost_per_minute is None else 10 * own.cost_per_minute
        return own._replace(cost_per_minute=rate)

    fca, preferences = case
    for carrier, wishes in preferences.items():
        inflated = replace(wishes, costs=[tenfold(flight) for flight in fca.flights if flight.carrier == carrier])
        claimed = allocate(prepare(fca, preferences | {carrier: inflated}), seed, FLEX)
        assert claimed.assignments == allocate(prepare(*case), seed, FLEX).assignments


@settings(max_examples=300)
@given(fcas(), st.data(), seeds)
def test_exempt_flights_win_a_carrier_no_extra_share_unless_they_alone_exceed_it(fca, data, seed):
    shares = exact_shares(fca)
    fca = replace(fca, flights=[flight._replace(exempt=data.draw(st.booleans())) for flight in fca.flights])
    result, times = allocate(prepare(fca), seed, FLEX), fca.capacity.slots
    rationed = [
        slot for slot in range(1, len(times) + 1) if slot not in {s.slot for s in result.assignments if s.flight.exempt}
    ]
    able = Counter(
        f.carrier for f in fca.flights if not f.exempt and any(times[s - 1] >= f.entry_time for s in rationed)
    )
    # A share that its carrier has no flights left for has to go to the others.
    is_passed_on = any(shares[row.carrier] - row.exempt_slots > able[row.carrier] for row in result.carriers)
    for row in result.carriers:
        assert row.fair_share == pytest.approx(shares[row.carrier])
        assert is_passed_on or row.quota + row.exempt_slots <= max(ceil(shares[row.carrier]), row.exempt_slots)
    assert len(result.assignments) == round(sum(shares[row.carrier] for row in result.carriers))


def test_exempt_flights_use_up_their_carriers_share():
    fca = area([10, 11, 12, 13], **{f"{carrier}{n}": 0 for carrier in "AB" for n in range(4)})
    fca = replace(fca, flights=[flight._replace(exempt=flight.id in ("A0", "A1")) for flight in fca.flights])
    for seed in range(10):
        assert [row.slots for row in allocate(prepare(fca), seed, FLEX).carriers] == [2, 2]


def test_a_pick_leaves_room_that_costs_it_nothing():
    """Under fair-draft, whenever A picks first, B's only cheap slot is gone."""
    wishes = {"B": Preferences(costs=[FlightCost("B1", curve=[CostPoint(5, 0), CostPoint(5, 900)])])}
    problem = prepare(area([0, 10], A1=0, B1=0), wishes)
    assert {allocate(problem, seed, FLEX).cost for seed in range(10)} == {0}
    assert {allocate(problem, seed, Options("fair-draft")).cost for seed in range(10)} == {0, 900}


def test_a_plain_list_by_size_makes_no_flight_wait_over_half_an_hour():
    fca = samples.load(NEW_YORK).to_core()
    by_size = sorted((flight for flight in fca.flights if flight.carrier == "UAL"), key=lambda flight: -flight.seats)
    problem = prepare(fca, {"UAL": Preferences([Choice(flight.id) for flight in by_size])})
    seats = (seat for seed in range(20) for seat in allocate(problem, seed, FLEX).assignments)
    assert max(seat.delay_minutes for seat in seats if seat.flight.carrier == "UAL") <= 30


def test_the_top_of_a_plain_list_is_served_even_if_its_first_slot_is_late():
    problem = prepare(area([40], A1=0, A2=35), {"A": Preferences([Choice("A1"), Choice("A2")])})
    assert allocate(problem, "1", FLEX).assignments[0].flight.id == "A1"
