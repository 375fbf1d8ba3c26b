"""The line's promises, over seeded random days with the clock running. Each is checked from the times alone."""

from collections import Counter
from contextlib import suppress
from dataclasses import replace
from itertools import takewhile
from random import Random
from statistics import fmean

import pytest

from benchmarks import days
from fairslot.core import Capacity, Choice, Fca, Flight, Preferences, network
from fairslot.core.drawing.lottery import Lottery
from fairslot.core.errors import ConflictError, InvalidInputError
from fairslot.core.live import (
    Rate,
    Revision,
    cancel,
    compress,
    delay,
    place,
    reinstate,
    revise,
    slot_credit,
    substitute,
)
from fairslot.core.live.line import prices
from tests.core.live.test_live_rules import EARLY, HOUR, MARGIN, MINUTE, issue, lineup, times
from tests.support import area, at

SEEDS = range(25)
RATE, RECOVERY = 20, 40


def random_day(seed, *, is_choosy=True):
    dice, flights = Random(seed), []
    for number in range(90):
        entry, carrier = at(dice.randrange(175)), dice.choice("AAABBC")
        longest = dice.choice([None, None, None, 70]) if is_choosy else None
        departure = entry - dice.choice([30, 30, 60, 150]) * MINUTE
        flights.append(Flight(f"{carrier}{number}", carrier, entry, None, None, departure, max_delay_minutes=longest))
    fca = Fca(at(0), at(180), Capacity(RATE), flights, recovery_per_hour=RECOVERY)
    limited = [Choice(flight.id, max_delay_minutes=50) for flight in flights if flight.carrier == "C"]
    return issue(fca, {"C": Preferences(limited, "decline")} if is_choosy else {}), dice


def any_step(schedule, dice, now):
    """A random operation. Returns the schedule afterwards, and the flights that it named."""
    name = dice.choice(sorted(schedule.flights))
    flight, time, kind = schedule.flights[name], schedule.time_of(name), dice.randrange(10)
    with suppress(ConflictError, InvalidInputError):
        if name in schedule.cancelled:
            return reinstate(schedule, [name], now), {name}
        if kind == 0:
            return cancel(schedule, [name], now, hold_slot=dice.random() < 0.3), {name}
        if kind <= 4 and flight.departure_time + (late := dice.choice([0, 0, 20, 60, 130]) * MINUTE) > now:
            return delay(schedule, [(name, flight.entry_time + late)], now), {name}
        if kind == 5 and time:
            return slot_credit(schedule, name, None, time + 10 * MINUTE, time + 40 * MINUTE, now), {name}
        if kind == 6 and time:
            other = dice.choice([each for each in schedule.slot_of if each[0] == name[0] and each != name])
            moves = [(name, schedule.slot_of[other] + 1), (other, schedule.slot_of[name] + 1)]
            return substitute(schedule, moves, now), {name, other}
        if kind == 7 and time and dice.random() < 0.3:
            return place(schedule, name, schedule.slot_of[name] + 3, now), {name}
    return compress(schedule, now), set()


def steps(seed, **kind):
    (schedule, dice), now = random_day(seed, **kind), at(-260)
    for _ in range(45):
        now += dice.choice([0, 5, 15]) * MINUTE
        after, named = any_step(schedule, dice, now)
        yield schedule, after, named, now
        schedule = after


@pytest.fixture(params=[200, 16], ids=["in one window", "in many"])
def window(request, monkeypatch):
    monkeypatch.setattr(prices, "WINDOW", request.param)


@pytest.mark.parametrize("seed", SEEDS)
def test_every_step_keeps_the_promises(seed, window):
    grid = Counter(at(3 * n) for n in range(60)) + Counter(at(180 + 3 * n // 2) for n in range(400))
    for before, after, named, now in steps(seed):
        had, has = times(before), times(after)
        assert len(has) == sum(slot.flight is not None for slot in after.slots)
        assert not Counter(has.values()) - grid  # No slot twice, and the rate.
        for name, flight in after.flights.items():
            old, new, ready = had.get(name), has.get(name), after.earliest.get(name, flight.entry_time)
            assert new is None or new >= ready
            assert new or name in after.cancelled or flight.max_delay_minutes
            if name in named or old == new:
                continue
            assert not old or old - flight.time_to_entry > now + MARGIN or named & {name}
            assert not old or not before.is_placed(before.slots[before.slot_of[name]]) or named
            if new:
                notice = 15 * MINUTE if name[0] in {each[0] for each in named} else MARGIN
                assert new - flight.time_to_entry >= now + notice
                is_too_late = flight.max_delay_minutes and new > ready + flight.max_delay_minutes * MINUTE
                assert not is_too_late or (old and old > ready + flight.max_delay_minutes * MINUTE)
                assert name[0] != "C" or new >= at(180) or new <= flight.entry_time + 50 * MINUTE


@pytest.mark.parametrize("seed", SEEDS[:10])
def test_compression_makes_nobody_later_leaves_no_usable_slot_and_then_rests(seed, window):
    for _, schedule, _, now in steps(seed, is_choosy=False):
        once = compress(schedule, now)
        assert all(times(once)[name] <= time for name, time in times(schedule).items())
        assert times(compress(once, now)) == times(once)
        gaps = [slot.time for slot in once.slots if slot.is_empty and not once.is_held(slot, now)]
        for slot in (slot for slot in once.slots if once.is_movable(slot, now)):
            soonest = once.ready_unasked(once.flights[slot.flight], now + MARGIN)
            assert not any(soonest <= gap < slot.time for gap in gaps)


def minutes_won(before, after, carrier):
    return sum((time - times(after)[name]) / MINUTE for name, time in times(before).items() if name[0] == carrier)


@pytest.mark.parametrize("trick", ["cancel", "report"])
def test_news_that_is_withdrawn_wins_nothing_and_costs_little(trick):
    def tried(before, now, seed):
        movable = [s.flight for s in before.slots if before.is_movable(s, now) and s.flight not in before.not_before]
        flight = before.flights[Random(seed).choice(movable)]
        if trick == "cancel":
            after = reinstate(compress(cancel(before, [flight.id], now), now), [flight.id], now)
        else:
            late = compress(delay(before, [(flight.id, times(before)[flight.id] + HOUR)], now), now)
            after = delay(late, [(flight.id, before.reported(flight))], now)
        lost = (times(after)[flight.id] - times(before)[flight.id]) / MINUTE
        return minutes_won(before, compress(after, now), flight.carrier), lost

    as_drawn = [tried(random_day(seed, is_choosy=False)[0], EARLY, seed) for seed in SEEDS]
    assert max(max(pair) for pair in as_drawn) <= 2 * 60 / RATE

    on_busy_days = []
    for seed in SEEDS:
        *_, (_, day, _, now) = takewhile(lambda step: step[3] <= at(-150), steps(seed, is_choosy=False))
        on_busy_days.append(tried(compress(day, now), now, seed))
    won, lost = map(fmean, zip(*on_busy_days, strict=True))
    assert (won <= 0, lost <= 60 / RATE) == (True, True)


def as_a_member(schedule, news, now):
    return network.settle([network.Member("M", 1, True, {}, schedule, schedule, news)], now)[0]


@pytest.mark.parametrize("seed", SEEDS[:10])
def test_a_pop_up_wins_its_carrier_nothing(seed):
    before, dice = random_day(seed, is_choosy=False)
    entry = at(dice.randrange(150))
    invented = Flight("A99", "A", entry, departure_time=entry - HOUR)
    joined = as_a_member(before, network.News([invented]), EARLY)
    after = compress(as_a_member(joined, network.News(cancelled={"A99": True}), EARLY), EARLY)
    assert "A99" in joined.slot_of
    assert minutes_won(before, after, "A") <= 6


@pytest.mark.parametrize("seed", SEEDS[:10])
def test_the_order_of_a_batch_plays_no_part(seed):
    schedule, dice = random_day(seed)
    named = dice.sample(sorted(schedule.slot_of), 14)
    late = [(name, schedule.flights[name].entry_time + dice.randrange(120) * MINUTE) for name in named[:10]]

    def after(turn):
        news = network.News(cancelled=dict.fromkeys(named[10:][::turn], True), ready=dict(late[::turn]))
        return lineup(as_a_member(schedule, news, at(-100))), lineup(delay(schedule, late[::turn], at(-100)))

    assert after(1) == after(-1)


def test_the_manuals_example():
    drawn = issue(replace(area(3, hours=1, A1=0, B1=0.1, A2=0.2, C1=0.3, B2=0.4), recovery_per_hour=3))
    drawn = replace(drawn, fca=replace(drawn.fca, flights=[f._replace(entry_time=at(0)) for f in drawn.fca.flights]))
    late = delay(drawn, [("A1", at(30))], EARLY)
    assert [lineup(drawn), lineup(late)] == ["A1 B1 A2 C1 B2", "A2 B1 A1 C1 B2"]
    assert lineup(delay(late, [("A1", at(0))], EARLY)) == lineup(drawn)
    assert lineup(compress(cancel(drawn, ["A1"], EARLY), EARLY)) == "A2 B1 B2 C1"


@pytest.fixture(scope="module")
def airport():
    """San Francisco, issued when many of its flights are in the air."""
    fca = days.airport(days.SAN_FRANCISCO)[0]
    return issue(fca, now=(now := fca.start - HOUR)), now


def test_a_flight_that_is_reinstated_at_once_has_its_slot_again_and_nobody_else_moves(airport):
    schedule, now = airport
    for name in [name for name in schedule.slot_of if schedule.departure_of(name) >= now][::5]:
        assert times(reinstate(cancel(schedule, [name], now), [name], now)) == times(schedule)


def test_a_flight_that_slips_past_its_slot_stays_near_its_place(airport):
    schedule, now = airport
    for slot in [slot for slot in schedule.slots if schedule.is_movable(slot, now) and slot.carrier == "UA"][::4]:
        after = delay(schedule, [(slot.flight, slot.time + 11 * MINUTE)], now)
        assert times(after)[slot.flight] - slot.time <= 45 * MINUTE


def test_a_revision_with_no_change_moves_nobody_and_a_stop_that_is_lifted_leaves_no_trace(airport):
    schedule, now = airport
    closed = revise(schedule, Revision(rate=Rate(0, now + 2 * HOUR, now + 3 * HOUR)), now, Lottery("1"))
    assert times(revise(closed, Revision(), now, Lottery("2"))) == times(closed)

    stop = Revision(rate=Rate(0, now + 2 * HOUR, now + 5 * HOUR), ground_stop=True)
    lifted = revise(revise(schedule, stop, now, Lottery("1")), Revision(lift_stop=True), now, Lottery("1"))
    movable = [slot for slot in schedule.slots if schedule.is_movable(slot, now)]
    assert sum(abs(times(lifted)[slot.flight] - slot.time) > 15 * MINUTE for slot in movable) <= len(movable) / 10


def test_the_slots_that_an_overload_used_up_are_free_when_it_goes():
    crowd = [Flight(f"A{n}", "A", at(n), departure_time=at(-200)) for n in range(6)]
    queue = [Flight(f"B{n}", "B", at(n), departure_time=at(-10)) for n in range(4)]
    schedule = issue(Fca(at(0), at(120), Capacity(6), [*crowd, *queue], recovery_per_hour=6), now=at(-200))
    assert times(schedule)["B0"] == at(60)
    after = compress(cancel(schedule, [flight.id for flight in crowd], at(-190)), at(-190))
    assert sorted(times(after).values()) == [at(0), at(10), at(20), at(30)]
