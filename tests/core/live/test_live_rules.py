"""The live operations, one rule at a time."""

from collections import Counter
from dataclasses import replace
from datetime import timedelta
from random import Random
from statistics import fmean

import pytest

from fairslot import samples
from fairslot.core import (
    Capacity,
    Choice,
    Clock,
    Flight,
    InvalidInputError,
    Options,
    Period,
    Preferences,
    allocate,
    prepare,
)
from fairslot.core.drawing.lottery import Lottery
from fairslot.core.errors import ConflictError
from fairslot.core.live import (
    Correction,
    Rate,
    Revision,
    cancel,
    compress,
    delay,
    hold,
    place,
    reinstate,
    revise,
    slot_credit,
    start_schedule,
    substitute,
)
from tests.support import NEW_YORK, area, at

EARLY = at(-600)
MINUTE, HOUR, MARGIN = timedelta(minutes=1), timedelta(hours=1), timedelta(minutes=45)


def issue(fca, preferences=None, allocator="rbs", now=None):
    problem = prepare(fca, preferences, now and Clock(now))
    return start_schedule(fca, preferences or {}, problem, allocate(problem, "1", Options(allocator)), MARGIN)


def lineup(schedule):
    """Each slot's flight, or its owner in lower case, or a dot."""
    return " ".join(slot.flight or (slot.carrier or ".").lower() for slot in schedule.slots)


def times(schedule):
    return {slot.flight: slot.time for slot in schedule.slots if slot.flight}


def holdings(schedule):
    return Counter(slot.carrier for slot in schedule.slots if slot.carrier)


def en_route(fca, minutes):
    return replace(fca, flights=[f._replace(departure_time=f.entry_time - minutes * MINUTE) for f in fca.flights])


def test_a_departed_flight_keeps_its_time_and_uses_up_the_first_free_slot():
    schedule = issue(en_route(area(6, hours=1, A1=1, A2=2, A3=3, B1=5), 60), now=at(-102))
    assert times(schedule) == {"A1": at(1), "A2": at(2), "A3": at(3), "B1": at(40)}
    assert schedule.overload() == [(at(0), 3, 2)]


def test_a_flight_that_has_entered_uses_up_no_slot_to_come():
    schedule = issue(area(1, hours=3, A1=1, A2=2, A3=3, B1=50), now=at(4))
    assert times(schedule)["B1"] == at(60)


def test_a_flight_freezes_by_its_controlled_departure_but_its_news_is_accepted():
    schedule = issue(area([0, 100], A1=0, B1=1))
    assert lineup(substitute(schedule, [("B1", None)], at(54))) == "A1 b"
    with pytest.raises(ConflictError, match="B1 is frozen: it has departed or departs within 45 minutes"):
        substitute(schedule, [("B1", None)], at(55))
    assert lineup(cancel(schedule, ["B1"], at(99))) == lineup(delay(schedule, [("B1", at(110))], at(99))) == "A1 b"


def test_a_slip_in_the_time_freezes_nothing_for_good():
    slipped = compress(issue(area([10, 20], A1=0, B1=1)), at(100))
    assert lineup(compress(cancel(slipped, ["A1"], EARLY), EARLY)) == "B1 a"


def test_a_late_flight_in_the_air_takes_its_slot_along():
    schedule = issue(en_route(area(6, hours=1, A1=0, B1=10), 60))
    assert times(delay(schedule, [("A1", at(12))], at(-30))) == {"B1": at(10), "A1": at(12)}


@pytest.mark.parametrize(("ready", "expected"), [(11, "B1 A1 C1 D1"), (21, "B1 C1 A1 D1"), (31, "a B1 C1 D1")])
def test_a_late_flight_keeps_its_place_if_there_is_a_bridge(ready, expected):
    schedule = issue(area([10, 20, 30, 40], A1=0, B1=1, C1=15, D1=35))
    assert lineup(delay(schedule, [("A1", at(ready))], EARLY, keep_places=True)) == expected


def test_with_no_bridge_a_late_flight_trades_with_its_own_carriers():
    schedule = issue(area([10, 70, 80], A1=0, B1=1, A2=2))
    assert lineup(delay(schedule, [("A1", at(75))], at(0), keep_places=True)) == "A2 B1 A1"


def test_a_slip_near_departure_moves_the_slot_itself_if_there_is_room():
    schedule = issue(en_route(area(12, hours=1, **{f"{'AB'[n % 2]}{n}": 5 * n for n in range(12)}), 30))
    assert times(delay(schedule, [("A0", at(4))], at(-35), keep_places=True)) == times(schedule) | {"A0": at(4)}


def test_slot_credit_gives_the_first_slot_of_the_range_or_changes_nothing():
    schedule = issue(area([10, 20, 30, 40], A1=0, B1=1, C1=15, D1=35, A2=36))
    assert lineup(slot_credit(schedule, "A1", None, at(25), at(50), EARLY)) == "B1 C1 A1 D1"
    with pytest.raises(ConflictError, match="nothing was changed"):
        slot_credit(schedule, "A2", 1, at(25), at(50), EARLY)


def test_a_reinstated_flight_takes_back_an_open_slot_or_else_waits():
    cancelled = cancel(issue(area([10, 20], A1=0, B1=1, C1=2)), ["A1"], EARLY)
    assert lineup(reinstate(cancelled, ["A1"], EARLY)) == "A1 B1"
    assert [flight.id for flight in reinstate(compress(cancelled, EARLY), ["A1"], EARLY).waiting()] == ["A1"]


def test_a_flight_that_is_ready_early_moves_up_and_wins_no_share():
    schedule = issue(area([10, 30], B1=25, A1=26))
    early = revise(compress(delay(schedule, [("A1", at(5))], EARLY), EARLY), Revision(), EARLY, Lottery("1"))
    assert (lineup(early), early.shares) == ("A1 B1", {"A": 0.5, "B": 0.5})


def test_a_placement_gives_the_old_slot_to_whoever_it_displaces():
    schedule = issue(area([10, 20, 30], A1=0, B1=1, C1=15, D1=16))
    assert [lineup(place(schedule, *move, EARLY)) for move in (("B1", 1), ("B1", 3), ("D1", 2))] == [
        "B1 A1 C1",
        "A1 C1 B1",
        "A1 D1 C1",
    ]


def test_a_hold_lapses_when_its_slot_is_about_to_be_wasted():
    schedule = cancel(issue(area([10, 20], A1=0, B1=1)), ["A1"], EARLY, hold_slot=True)
    assert [lineup(compress(schedule, at(minute))) for minute in (-51, -50)] == ["a B1", "B1 a"]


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
    assert set(revise(issue(fca, wishes), Revision(Capacity(1)), EARLY, Lottery("1")).slot_of) == {"A2", "B1"}


@pytest.fixture(scope="module")
def new_york():
    return issue(samples.load(NEW_YORK).to_core(), allocator="flex-draft")


def cost(schedule):
    """Thesis §4.5, written out."""
    seated, flights = times(schedule), schedule.fca.flights
    delays = [min((seated.get(f.id, at(0)) - f.entry_time) / MINUTE, f.max_delay_minutes) for f in flights]
    return sum((32 + f.seats / 10) * max(minutes - 15, 0) for f, minutes in zip(flights, delays, strict=True))


def test_most_five_minute_slips_get_a_slot_within_a_quarter_of_an_hour(new_york):
    now, kept = new_york.fca.start - 6 * HOUR, []
    for flight, time in list(times(new_york).items())[::3]:
        after = times(delay(new_york, [(flight, time + 5 * MINUTE)], now, keep_places=True))
        kept.append(after.get(flight, at(0)) <= time + 20 * MINUTE)
        assert all(after[other] <= old for other, old in times(new_york).items() if other != flight)
    assert fmean(kept) >= 0.8


@pytest.mark.parametrize("seed", "123")
def test_a_cut_is_as_cheap_as_a_fresh_draw_and_disturbs_little(new_york, seed):
    cut = revise(new_york, Revision(Capacity(27)), new_york.fca.start - 6 * HOUR, Lottery(seed))
    old, new = times(new_york), times(cut)
    assert cost(cut) <= 1.03 * cost(issue(cut.fca, allocator="flex-draft"))
    assert len(old.keys() - new.keys()) <= 245 - 6 * 27 + 3
    assert sum(abs(new[flight] - old[flight]) > 15 * MINUTE for flight in old.keys() & new.keys()) <= 5


@pytest.mark.parametrize("seed", range(3))
def test_twenty_small_revisions_leave_every_carrier_near_its_share(new_york, seed):
    schedule, start, random = new_york, new_york.fca.start, Random(seed)
    for number in range(20):
        since = start + random.randrange(22) * 15 * MINUTE
        revision = Revision(rate=Rate(random.randint(33, 45), since, since + HOUR))
        schedule = revise(schedule, revision, start - 6 * HOUR, Lottery(str(number)))
    assert max(abs(holdings(schedule)[carrier] - share) for carrier, share in schedule.shares.items()) <= 1.5


def test_a_deep_cut_keeps_the_new_spacing(new_york):
    cut = revise(new_york, Revision(Capacity(3)), new_york.fca.start - 5 * HOUR, Lottery("1"))
    assert {time.minute for time in times(cut).values()} == {0, 20, 40}


def test_an_extension_seats_nobody_past_a_longest_delay(new_york):
    longer = revise(new_york, Revision(end=new_york.fca.end + 2 * HOUR), new_york.fca.start - 5 * HOUR, Lottery("1"))
    seated = [(longer.flights[name], time) for name, time in times(longer).items() - times(new_york).items()]
    assert seated
    assert all(time - flight.entry_time <= flight.max_delay_minutes * MINUTE for flight, time in seated)


def test_an_exempt_pop_up_takes_a_slot_at_its_time_from_one_movable_flight(new_york):
    medevac = Flight("MED1", "MED", new_york.fca.start + 187 * MINUTE, exempt=True)
    after = revise(new_york, Revision(new_flights=[medevac]), new_york.fca.start, Lottery("1"))
    assert times(after).items() - times(new_york).items() == {("MED1", medevac.entry_time)}
    assert (len(times(after)), after.overload()) == (245, [])


def test_a_ground_stop_empties_a_closure_of_all_but_departed_flights(new_york):
    now = new_york.fca.start + HOUR
    closed = revise(new_york, Revision(rate=Rate(0)), now, Lottery("1"))
    stopped = revise(closed, Revision(ground_stop=True), now, Lottery("2"))
    assert [max(times(s).values()) - now for s in (closed, stopped)] == [
        pytest.approx(80 * MINUTE, abs=2 * MINUTE),
        pytest.approx(35 * MINUTE, abs=2 * MINUTE),
    ]


def test_an_early_end_releases_the_flights_after_it_and_a_later_one_takes_them_back():
    schedule = issue(area(2, A1=0, A2=0, B1=1, B2=70))
    ended = revise(schedule, Revision(end=at(50)), EARLY, Lottery("1"))
    assert [ended.status(flight) for flight in schedule.fca.flights] == ["assigned", "assigned", "released", "released"]
    assert times(revise(ended, Revision(end=at(120)), EARLY, Lottery("1"))) == times(schedule)


def test_a_corrected_flight_keeps_its_place_and_its_slot_follows_its_carrier():
    correction = Correction("a1", {"carrier": "C", "entry_time": at(15)})
    after = revise(issue(area([10, 20], A1=0, B1=1)), Revision(changed_flights=[correction]), EARLY, Lottery("1"))
    assert (lineup(after), holdings(after)) == ("B1 A1", {"B": 1, "C": 1})


def test_added_slots_are_rationed_fairly_among_waiting_flights():
    schedule = issue(area(1, A1=0, A2=0, **{f"B{n}": 0.5 for n in range(6)}, **{f"C{n}": 0.5 for n in range(3)}))
    risen = revise(schedule, Revision(Capacity(4)), EARLY, Lottery("1"))
    assert holdings(risen) == {"A": 2, "B": 4, "C": 2}


@pytest.mark.parametrize("rate", [27, 55])
def test_reporting_trouble_costs_a_carrier_no_share_of_a_revision(new_york, rate):
    now, seated = new_york.fca.start - 3 * HOUR, [name for name in new_york.slot_of if name.startswith("UAL")]
    honest = cancel(new_york, seated[:40:8], now)
    silent, honest = (revise(s, Revision(Capacity(rate)), now, Lottery("1")) for s in (new_york, honest))
    assert honest.shares == silent.shares
    assert abs(holdings(honest)["UAL"] - silent.shares["UAL"]) < 1.5


def periods(start, *rates):
    return Capacity(periods=[Period(start + timedelta(minutes=minute), rate) for minute, rate in rates])


def test_a_short_cut_leaves_the_rest_of_the_day_alone(new_york):
    start = new_york.fca.start
    cut = revise(new_york, Revision(periods(start, (0, 20), (30, 41))), start - timedelta(hours=4), Lottery("1"))
    later = {flight: time for flight, time in times(new_york).items() if time >= start + timedelta(minutes=30)}
    assert times(cut).items() >= later.items()
    assert len(times(cut)) - len(later) <= 11  # Ten in the half hour, and one where the hour has a slot to spare.


def test_a_rate_that_is_lower_only_in_the_past_changes_nothing(new_york):
    start = new_york.fca.start
    cut = revise(new_york, Revision(periods(start, (0, 41), (120, 27))), start, Lottery("1"))
    restated = revise(cut, Revision(Capacity(27)), start + timedelta(hours=2), Lottery("2"))
    assert times(restated) == times(cut)


def test_compression_seats_an_exempt_flight_before_others_that_wait():
    fca = area([10], A1=0, B1=0, C1=1)
    schedule = issue(replace(fca, flights=[flight._replace(exempt=flight.id != "B1") for flight in fca.flights]))
    assert lineup(compress(cancel(schedule, ["A1"], EARLY), EARLY)) == "C1"


def test_a_slot_beyond_capacity_goes_when_its_frozen_flight_is_cancelled():
    schedule = issue(en_route(area(4, hours=1, A1=1, A2=2, A3=3, A4=4, B1=5), 60), now=at(-101))
    assert lineup(cancel(schedule, ["A4"], at(-101))) == ". A1 A2 A3 ."


def test_a_carrier_has_not_refused_a_flight_that_it_could_not_list():
    schedule = issue(area(2, hours=1, A1=0), {"A": Preferences([Choice("A1")], "decline")})
    assert lineup(revise(schedule, Revision(new_flights=[Flight("A2", "A", at(5))]), EARLY, Lottery("1"))) == "A1 A2"


def test_a_closure_is_emptied_of_all_but_frozen_flights():
    schedule = issue(area(3, A1=0, B1=20, C1=40, A2=60))
    closed = Capacity(periods=[Period(at(0), 0), Period(at(60), 3)])
    after = revise(schedule, Revision(closed), at(-40), Lottery("1"))
    assert times(after) == {"A1": at(0), "A2": at(60), "B1": at(100)}  # A1's entry is paid back at 80.


def test_a_longer_window_captures_flights_and_a_new_flight_takes_a_free_slot():
    fca = area(2, hours=1, A1=0, B1=70)
    revision = Revision(end=at(120), new_flights=[Flight("C1", "C", at(20))])
    assert lineup(revise(issue(fca), revision, EARLY, Lottery("1"))) == "A1 C1 . B1"


def test_a_ranking_keeps_its_times_when_slots_are_renumbered():
    wishes = {"B": Preferences([Choice("B1", 2, 2)], "decline")}
    schedule = issue(area(1, A1=0, A2=0, B1=1), wishes)
    risen = revise(schedule, Revision(Capacity(2)), EARLY, Lottery("1"))
    assert "B1" not in risen.slot_of
    assert times(compress(cancel(risen, ["A1", "A2"], EARLY), EARLY)) == {"B1": at(60)}


@pytest.mark.parametrize(("keep_place", "expected"), [(True, {"A1": at(90)}), (False, {})])
def test_a_very_late_flight_that_asked_to_keep_its_place_takes_a_slot_that_opens_later(keep_place, expected):
    fca = area([0, 90], B1=90)
    schedule = issue(replace(fca, flights=[*fca.flights, Flight("A1", "A", at(0), max_delay_minutes=30)]))
    schedule = delay(schedule, [("A1", at(70))], EARLY, keep_places=keep_place)
    assert times(schedule) == {"B1": at(90)}
    assert times(compress(cancel(schedule, ["B1"], EARLY), EARLY)) == expected
