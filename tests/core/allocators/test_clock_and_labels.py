"""What must not change a verdict or a draw."""

from datetime import datetime

import pytest

from fairslot import core, samples
from tests.support import NEW_YORK

FCA = samples.load(NEW_YORK).to_core()


def test_the_checker_takes_the_clock_of_a_late_draw():
    clock = core.Clock(datetime.fromisoformat("2013-07-10T21:00Z"))
    allocation = core.allocate(core.prepare(FCA, {}, clock), 7)
    assert core.check(FCA, {}, allocation, clock) == []
    assert core.check(FCA, {}, allocation) != []


@pytest.mark.parametrize("allocator", ["fair-draft", "flex-draft"])
def test_which_allocator_is_recommended_changes_no_draw(allocator, monkeypatch):
    ranking = [core.Choice(flight.id) for flight in reversed(FCA.flights) if flight.carrier == "UAL"]

    def draw():
        problem = core.prepare(FCA, {"UAL": core.Preferences(ranking)})
        return core.allocate(problem, 7, core.Options(allocator)).assignments

    before = draw()
    monkeypatch.setattr("fairslot.core.allocators.RECOMMENDED", "fair-draft")
    assert draw() == before
