from dataclasses import replace
from datetime import timedelta

import pytest

from fairslot.core import Capacity, Period, slot_times
from fairslot.core.slots.times import count_slots, slot_names
from tests.support import START, area, at


def minutes(fca):
    assert count_slots(fca) == len(slot_times(fca))
    return [(time - START) / timedelta(minutes=1) for time in slot_times(fca)]


def with_periods(*periods):
    return replace(area(0), capacity=Capacity(periods=[Period(at(start), rate) for start, rate in periods]))


@pytest.mark.parametrize("rate", [1, 14, 41, 60, 77, 250])
def test_slot_k_is_at_the_floor_of_60k_over_the_rate(rate):
    assert minutes(area(rate, hours=6)) == [60 * k // rate for k in range(6 * rate)]


def test_a_fractional_rate_is_read_as_a_decimal():
    assert minutes(area(0.1, hours=20)) == [0, 600]
    assert minutes(area(2.5)) == [0, 24, 48, 72, 96]


def test_fractions_carry_across_periods():
    # 1.5 slots build up by minute 30, so slot 2 needs half of the next period's 10 minutes.
    assert minutes(with_periods((0, 3), (30, 6), (60, 0))) == [0, 20, 35, 45, 55]


def test_no_slot_lies_in_a_closure():
    assert minutes(with_periods((0, 0), (10, 4), (40, 0), (100, 4))) == [10, 25, 100, 115]
    assert minutes(with_periods((0, 0), (10.5, 1))) == [10.5, 70]
    assert minutes(area(0)) == []


def test_listed_slots_are_numbered_in_time_order():
    assert minutes(area([30, 5, 5])) == [5, 5, 30]


def test_slot_names_count_within_the_minute():
    names = slot_names("FCAA05", [at(59)] + [at(60)] * 28)
    assert names[:3] == ["FCAA05.312359A", "FCAA05.010000A", "FCAA05.010000B"]
    assert names[-3:] == ["FCAA05.010000Z", "FCAA05.010000AA", "FCAA05.010000AB"]
