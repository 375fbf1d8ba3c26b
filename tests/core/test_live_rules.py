"""The live operations, one rule at a time."""

from collections import Counter
from dataclasses import replace
from datetime import timedelta
from itertools import permutations

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from fairslot import samples
from fairslot.core import Capacity, Choice, Flight, InvalidInputError, Options, Period, Preferences, allocate, prepare
from fairslot.core.errors import ConflictError
from fairslot.core.live import (
    Revision,
    cancel,
    compress,
    delay,
    exempt_departed,
    hold,
    revise,
    start_schedule,
    substitute,
)
from fairslot.core.lottery import Lottery
from tests.core.cases import fcas
from tests.support import NEW_YORK, area, at

EARLY = at(-600)
MARGIN = timedelta(minutes=45)


def issue(fca, preferences=None, allocator="rbs", now=None):
    fca = exempt_departed(fca, now + MARGIN) if now else fca
    problem = prepare(fca, preferences)
    allocation = allocate(problem, "1", Options(allocator))
    return start_schedule(fca, preferences or {}, problem.slot_times, allocation, MARGIN, now)


def lineup(schedule):
    """Each slot's flight, or its owner in lower case, or a dot."""
    holders = {seat.slot: flight for flight, seat in schedule.seats.items()}
    return " ".join(holders.get(slot) or schedule.owners.get(slot, ".").lower() for slot in range(len(schedule.times)))


def times(schedule):
    return {flight: schedule.times[seat.slot] for flight, seat in schedule.seats.items()}


def holdings(schedule):
    return Counter(schedule.flights[flight].carrier for flight in schedule.seats) + Counter(schedule.owners.values())


def test_a_flight_within_the_margin_is_exempt_by_its_departure_or_else_its_entry():
    fca = area([50, 60, 100], A1=45, B1=46, C1=90)
    flights = [*fca.flights[:2], fca.flights[2]._replace(departure_time=at(30))]
    schedule = issue(replace(fca, flights=flights), now=at(0))
    assert schedule.frozen == {"A1", "C1"}
    with pytest.raises(ConflictError, match="C1 is frozen: it has departed or departs within 45 minutes"):
        cancel(schedule, ["C1"], EARLY)


def test_a_flight_freezes_by_its_controlled_departure():
    schedule = issue(area([0, 100], A1=0, B1=1))
    assert lineup(cancel(schedule, ["B1"], at(54))) == "A1 b"
    with pytest.raises(ConflictError):
        cancel(schedule, ["B1"], at(55))


def test_a_delay_opens_the_slot_only_if_the_flight_cannot_make_it():
    schedule = issue(area([10, 20], A1=0, B1=1))
    assert lineup(delay(schedule, [("A1", at(10))], EARLY)) == "A1 B1"
    assert lineup(delay(schedule, [("A1", at(11))], EARLY)) == "a B1"


def test_a_substitution_swaps_and_brings_in_waiting_flights():
    schedule = issue(area([10, 20, 30], A1=0, B1=1, A2=2, A3=3))
    assert lineup(substitute(schedule, [("A1", 3), ("A2", 1)], EARLY)) == "A2 B1 A1"
    assert lineup(substitute(schedule, [("A3", 1), ("A1", None), ("A2", None)], EARLY)) == "A3 B1 a"


def test_a_refused_substitution_names_each_bad_move():
    schedule = issue(area([10, 20, 30], A1=0, B1=1, A2=2, A3=3, A4=15, A5=5))
    with pytest.raises(InvalidInputError) as raised:
        substitute(schedule, [("A1", 2), ("A3", 3), ("A4", 1), ("A5", 9), ("X", 1), ("a1", 1)], EARLY)
    said = [
        "does not own slot 2",
        "A2 would also hold",
        "cannot make slot 1",
        "no slot 9",
        "not a flight",
        "named twice",
    ]
    for index, (fault, words) in enumerate(zip(raised.value.faults, said, strict=True)):
        assert (fault.place[1], words in fault.detail) == (index, True)


def test_compression_prefers_the_owners_flights_and_gives_the_last_slot_to_a_waiting_flight():
    schedule = cancel(issue(area([10, 20, 30, 40], A1=0, B1=1, A2=2, C1=3, B2=4)), ["A1"], EARLY)
    assert lineup(compress(schedule, EARLY)) == "A2 B1 C1 B2"


def test_the_owner_is_offered_each_slot_vacated_in_turn():
    schedule = cancel(issue(area([10, 20, 30, 40], A1=0, B1=1, C1=2, A2=15)), ["A1"], EARLY)
    assert lineup(compress(schedule, EARLY)) == "B1 A2 C1 a"


def test_a_flight_that_reported_a_delay_takes_the_first_slot_that_comes_back_to_its_carrier():
    schedule = delay(issue(area([10, 20, 30, 40], A1=0, B1=1, C1=2, A2=15)), [("A1", at(18))], EARLY)
    assert lineup(compress(schedule, EARLY)) == "B1 A1 C1 A2"


def test_compression_leaves_a_held_slot_until_it_is_released():
    schedule = cancel(issue(area([10, 20], A1=0, B1=1)), ["A1"], EARLY, hold_slot=True)
    assert lineup(compress(schedule, EARLY)) == "a B1"
    assert lineup(compress(hold(schedule, [1], EARLY, held=False), EARLY)) == "B1 a"


def test_compression_passes_over_a_refusal_and_a_flight_with_too_little_notice():
    fca = area([10, 20, 30], A1=0, B1=1, C1=2)
    schedule = cancel(issue(fca, {"B": Preferences([Choice("B1", 2, 3)], "decline")}), ["A1"], EARLY)
    assert lineup(compress(schedule, EARLY)) == "C1 B1 a"
    assert lineup(compress(schedule, at(-34))) == "a B1 C1"


def test_rankings_decide_which_flights_yield():
    fca = area(2, A1=0, A2=0, B1=0, B2=0)
    wishes = {"A": Preferences([Choice("A2"), Choice("A1")]), "B": Preferences([Choice("B1"), Choice("B2")])}
    assert set(revise(issue(fca, wishes), Revision(Capacity(1)), EARLY, Lottery("1")).seats) == {"A2", "B1"}


@pytest.fixture(scope="module")
def new_york():
    return issue(samples.load(NEW_YORK).to_core(), allocator="fair-draft")


@pytest.mark.parametrize("rate", [35, 27, 14])
def test_a_cut_is_shared_in_proportion_to_fair_shares(new_york, rate):
    now, losses = new_york.fca.start - timedelta(hours=3), Counter()
    for seed in range(10):
        cut = revise(new_york, Revision(Capacity(rate)), now, Lottery(str(seed)))
        lost = holdings(new_york) - holdings(cut)
        assert lost.total() >= 245 - 6 * rate
        for carrier, share in new_york.shares.items():
            assert abs(lost[carrier] - lost.total() * share / 245) < 2
            losses[carrier] += (lost[carrier] - lost.total() * share / 245) / 10
    assert max(map(abs, losses.values())) < 0.8


def test_added_slots_are_rationed_fairly_among_waiting_flights():
    schedule = issue(area(1, A1=0, A2=0, **{f"B{n}": 0.5 for n in range(6)}, **{f"C{n}": 0.5 for n in range(3)}))
    risen = revise(schedule, Revision(Capacity(4)), EARLY, Lottery("1"))
    assert holdings(risen) == {"A": 2, "B": 4, "C": 2}


@pytest.mark.parametrize("rate", [27, 55])
def test_reporting_trouble_costs_a_carrier_no_share_of_a_revision(new_york, rate):
    now = new_york.fca.start - timedelta(hours=3)
    waiting = [flight for flight in new_york.fca.flights if flight.carrier == "UAL" and flight.id not in new_york.seats]
    honest = cancel(new_york, [flight.id for flight in waiting[:10]], now)
    honest = delay(honest, [(flight.id, flight.entry_time + timedelta(hours=3)) for flight in waiting[10:]], now)
    silent, honest = (revise(s, Revision(Capacity(rate)), now, Lottery("1")) for s in (new_york, honest))
    assert (holdings(honest), honest.shares) == (holdings(silent), silent.shares)


@settings(max_examples=200)
@given(fcas(most_slots=6), st.data())
def test_a_fall_loses_and_moves_as_few_flights_as_brute_force_can(fca, data):
    before = issue(fca, allocator="pra")
    slots = sorted(data.draw(st.lists(st.sampled_from([*fca.capacity.slots, at(20), at(60)]), max_size=5)))
    after = revise(before, Revision(Capacity(slots=slots)), EARLY, Lottery("1"))
    entry, old = {flight.id: flight.entry_time for flight in fca.flights}, times(before)
    kept = [flight for flight in old if flight in after.seats]
    most = 0
    for slot in slots:
        most += sum(entry[flight] <= slot for flight in old) > most
    assert len(kept) == most
    ways = [dict(zip(kept, way, strict=True)) for way in permutations(slots, len(kept))]
    fewest = min(sum(way[f] != old[f] for f in kept) for way in ways if all(way[f] >= entry[f] for f in kept))
    assert sum(times(after)[flight] != old[flight] for flight in kept) == fewest


def periods(start, *rates):
    return Capacity(periods=[Period(start + timedelta(minutes=minute), rate) for minute, rate in rates])


def test_a_short_cut_leaves_the_rest_of_the_day_alone(new_york):
    start = new_york.fca.start
    cut = revise(new_york, Revision(periods(start, (0, 20), (30, 41))), start - timedelta(hours=4), Lottery("1"))
    later = {flight: time for flight, time in times(new_york).items() if time >= start + timedelta(minutes=30)}
    assert times(cut).items() >= later.items()
    assert len(times(cut)) - len(later) <= 11  # Ten in the half hour, and one where the hour has a slot to spare.


def test_a_slight_cut_moves_at_most_one_flight_for_each_slot_lost(new_york):
    cut = revise(new_york, Revision(Capacity(40)), new_york.fca.start - timedelta(hours=4), Lottery("1"))
    assert len(cut.times) == 240
    assert len(times(cut).items() - times(new_york).items()) <= 6


def test_a_rate_that_is_lower_only_in_the_past_changes_nothing(new_york):
    start = new_york.fca.start
    cut = revise(new_york, Revision(periods(start, (0, 41), (120, 27))), start, Lottery("1"))
    restated = revise(cut, Revision(Capacity(27)), start + timedelta(hours=2), Lottery("2"))
    assert (restated.times, restated.seats) == (cut.times, cut.seats)


def test_an_airborne_flight_with_no_slot_is_first_in_line_for_an_added_one():
    fca = area(1, hours=1, A1=0, A2=0, B1=20)
    flights = [flight._replace(departure_time=at(-120 if flight.carrier == "A" else 0)) for flight in fca.flights]
    schedule = issue(replace(fca, flights=flights), now=at(-90))
    assert lineup(revise(schedule, Revision(Capacity(2)), at(-89), Lottery("1"))) == "A1 A2"


def test_compression_seats_an_exempt_flight_before_others_that_wait():
    late = Revision(new_flights=[Flight("C1", "C", at(0), exempt=True)])
    schedule = revise(issue(area([10], A1=0, B1=1)), late, EARLY, Lottery("1"))
    assert lineup(compress(cancel(schedule, ["A1"], EARLY), EARLY)) == "C1"


@pytest.mark.parametrize(("rate", "expected"), [(0, ". ."), (1, ". A2"), (2, "B1 A2")])
def test_a_slot_beyond_capacity_goes_when_its_exempt_flight_is_cancelled(rate, expected):
    fca = area(2, hours=1, A1=0, A2=0, B1=0)
    schedule = issue(replace(fca, flights=[flight._replace(exempt=flight.carrier == "A") for flight in fca.flights]))
    schedule = revise(schedule, Revision(Capacity(rate)), EARLY, Lottery("1"))
    assert lineup(compress(cancel(schedule, ["A1"] if rate else ["A1", "A2"], EARLY), EARLY)) == expected


def test_a_carrier_has_not_refused_a_flight_that_it_could_not_list():
    schedule = issue(area(2, hours=1, A1=0), {"A": Preferences([Choice("A1")], "decline")})
    assert lineup(revise(schedule, Revision(new_flights=[Flight("A2", "A", at(5))]), EARLY, Lottery("1"))) == "A1 A2"


def test_a_closure_is_emptied_of_all_but_frozen_flights():
    schedule = issue(area(3, A1=0, B1=20, C1=40, A2=60))
    closed = Capacity(periods=[Period(at(0), 0), Period(at(60), 3)])
    after = revise(schedule, Revision(closed), at(-40), Lottery("1"))
    assert times(after) == {"A1": at(0), "A2": at(60), "B1": at(80), "C1": at(100)}


def test_a_longer_window_captures_flights_and_a_new_flight_takes_a_free_slot():
    fca = area(2, hours=1, A1=0, B1=70)
    revision = Revision(end=at(120), new_flights=[Flight("C1", "C", at(20))])
    assert lineup(revise(issue(fca), revision, EARLY, Lottery("1"))) == "A1 C1 . B1"


def test_a_ranking_keeps_its_times_when_slots_are_renumbered():
    wishes = {"B": Preferences([Choice("B1", 2, 2)], "decline")}
    schedule = issue(area(1, A1=0, A2=0, B1=1), wishes)
    risen = revise(schedule, Revision(Capacity(2)), EARLY, Lottery("1"))
    assert "B1" not in risen.seats
    assert times(compress(cancel(risen, ["A1", "A2"], EARLY), EARLY)) == {"B1": at(60)}
