"""The examples that the manual's reference pages give in words. Each expected value is the one on the page."""

from dataclasses import replace

import pytest

from fairslot import core
from fairslot.core import live, programs
from fairslot.core.shapes.crossing import Meeting
from tests.core.live.test_live_rules import EARLY, MINUTE, en_route, issue, lineup, times
from tests.support import area, at


def test_slots_at_forty_an_hour():
    assert core.slot_times(area(40))[:4] == [at(0), at(1), at(3), at(4)]


@pytest.mark.parametrize(("slots", "dollars"), [([25], 470), ([], 2115)])
def test_the_default_cost(slots, dollars):
    assert core.allocate(core.prepare(area(slots, A1=0)), 1).cost == pytest.approx(dollars)


def test_slot_credit_moves_two_rivals_up():
    before = issue(area([10, 20, 30], A1=0, B1=1, C1=2))
    after = live.delay(before, [("A1", at(25))], EARLY, keep_places=True)
    assert (lineup(before), lineup(after)) == ("A1 B1 C1", "B1 C1 A1")


def test_a_late_flights_longest_delay_counts_again():
    def reported_late(slot):
        fca = area([0, slot], A1=0)
        fca = replace(fca, flights=[flight._replace(max_delay_minutes=30) for flight in fca.flights])
        return times(live.delay(issue(fca), [("A1", at(50))], EARLY, keep_places=True))

    assert (reported_late(80), reported_late(81)) == ({"A1": at(80)}, {})


def test_a_hold_lapses_before_the_slot_would_be_wasted():
    held = live.cancel(issue(en_route(area([0], A1=0), 30)), ["A1"], EARLY, hold_slot=True)
    assert [held.is_held(held.slots[0], at(minute)) for minute in (-91, -90)] == [True, False]


def test_one_delay_suits_two_crossings_within_the_tolerance():
    fcas = [replace(area([10]), name="LAND"), replace(area([35]), name="NORTH")]
    route = programs.Route("filed", 0, [programs.Crossing("LAND", at(0)), programs.Crossing("NORTH", at(28))])
    program = programs.Program(fcas, [programs.RoutedFlight("A1", "A", [route])])
    (given,) = programs.allocate(programs.prepare(program), 1).assignments
    assert (given.delay, [slot.time for slot in given.slots]) == (10 * MINUTE, [at(10), at(35)])


def test_a_flight_crosses_a_line_a_quarter_of_the_way_along():
    assert Meeting(miles=200, path_miles=800).time(at(0), at(140)) == at(45)
