"""What must not change a verdict or a draw."""

from datetime import datetime

from fairslot import core, samples
from tests.support import NEW_YORK

FCA = samples.load(NEW_YORK).to_core()


def test_the_checker_takes_the_clock_of_a_late_draw():
    clock = core.Clock(datetime.fromisoformat("2013-07-10T21:00Z"))
    allocation = core.allocate(core.prepare(FCA, {}, clock), 7)
    assert core.check(FCA, {}, allocation, clock) == []
    assert core.check(FCA, {}, allocation) != []
