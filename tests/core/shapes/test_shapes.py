from datetime import timedelta
from math import asin, atan2, cos, degrees, radians, sin

import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

from fairslot.core.shapes.crossing import Meeting, Region
from tests.support import START

DEGREE_NM = 60.04


def miles(region, *path):
    (meeting,) = region.meetings([path])
    return meeting and round(meeting.miles / DEGREE_NM, 2)


def box(west, south, east, north):
    return [(west, south), (east, south), (east, north), (west, north), (west, south)]


@pytest.mark.parametrize(("towards", "east", "west"), [("both", 10, 20), ("right", 10, None), ("left", None, 20)])
@pytest.mark.parametrize("meridian", [0, 180, -175])
def test_a_line_is_crossed_to_one_side_or_both_on_any_meridian(towards, east, west, meridian):
    line = Region("line", [[(meridian, -5), (meridian, 5)]], towards=towards)
    start, end = ((meridian + offset + 180) % 360 - 180 for offset in (-10, 20))
    assert (miles(line, (start, 0), (end, 0)), miles(line, (end, 0), (start, 0))) == (east, west)


def test_the_first_crossing_that_counts_is_found_along_the_waypoints():
    line = Region("line", [[(0, -5), (0, 5)]], towards="left")
    assert miles(line, (-10, 0), (10, 0), (-10, 0)) == 30
    assert miles(line, (10, 0), (0, 20), (-10, 0)) is None


def test_a_polygon_may_span_the_180th_meridian_or_hold_a_pole():
    assert miles(Region("polygon", [box(170, -5, -170, 5)]), (150, 0), (-150, 0)) == 20
    assert miles(Region("polygon", [box(170, -5, -170, 5)]), (-20, 0), (20, 0)) is None
    arctic = Region("polygon", [[(0, 80), (90, 80), (180, 80), (-90, 80), (0, 80)]])
    assert miles(arctic, (0.001, 60), (180, 60)) == 20


def test_a_flight_that_starts_inside_enters_at_once_unless_it_is_in_a_hole():
    outline, hole = box(-10, -10, 10, 10), box(-2, -2, 2, 2)
    assert [miles(Region("polygon", rings), (0, 0), (30, 0)) for rings in ([outline], [outline, hole])] == [0, 2]


def test_an_airport_takes_its_arrivals_as_they_land():
    airport = Region("airport", [[(10, 0)]])
    assert [miles(airport, *path) for path in ([(0, 0), (10, 0)], [(10, 0), (0, 0)], [(0, 0), (20, 0)])] == [
        10,
        None,
        None,
    ]


def travel(start, bearing, distance):
    """The navigator's formula, in degrees."""
    (longitude, latitude), bearing, distance = map(radians, start), radians(bearing), radians(distance)
    reached = asin(sin(latitude) * cos(distance) + cos(latitude) * sin(distance) * cos(bearing))
    turn = atan2(sin(bearing) * sin(distance) * cos(latitude), cos(distance) - sin(latitude) * sin(reached))
    return degrees(longitude + turn), degrees(reached)


@given(
    st.tuples(st.integers(-180, 180), st.integers(-89, 89)),
    st.integers(0, 359),
    st.integers(6, 120),
    st.integers(1, 50),
)
def test_shapes_laid_across_a_route_anywhere_on_earth_are_met_where_they_were_put(start, bearing, before, after):
    middle, end = travel(start, bearing, before), travel(start, bearing, before + after)
    assume(abs(middle[1]) < 89)
    assert miles(Region("circle", [[middle]], 5 * DEGREE_NM), start, end) == pytest.approx(before - 5, abs=0.02)

    lines = [Region("line", [[travel(middle, angle, 3), travel(middle, angle + 180, 9)]]) for angle in (0.5, 60.5)]
    assert [miles(line, start, end) for line in lines] == pytest.approx([before] * 2, abs=0.02)


@pytest.mark.parametrize(("departure", "arrival", "entry"), [(0, 120, 40), (0, None, 45), (None, 120, 25), (0, 15, 45)])
def test_a_flight_taxis_and_then_flies_at_an_even_speed(departure, arrival, entry):
    times = (None if minute is None else START + timedelta(minutes=minute) for minute in (departure, arrival))
    assert Meeting(225, 900).time(*times) == START + timedelta(minutes=entry)
