"""The example that docs/fairness.md works by hand."""

from dataclasses import replace
from datetime import timedelta

import pytest

from fairslot import core
from fairslot.core import exchange, live
from tests.support import area, at


def test_from_the_shares_through_the_draft_to_an_exchange():
    fca = replace(area(3, hours=1, A1=0, B1=0, A2=20, A3=40, B2=40), recovery_per_hour=3)
    problem = core.prepare(fca)
    assert [row.fair_share for row in core.fair_shares(problem).carriers] == pytest.approx([11 / 6, 7 / 6])

    drafted = live.start_schedule(fca, {}, problem, core.allocate(problem, 0, core.Options("fair-draft")), timedelta(0))
    assert [slot.flight for slot in drafted.slots] == ["B1", "A1", "A2", "A3", "B2"]

    def wishes(**dollars_a_minute):
        costs = [
            core.FlightCost(name, curve=[core.CostPoint(100, 100 * rate)]) for name, rate in dollars_a_minute.items()
        ]
        return core.Preferences(costs=costs, trade=True)

    before = replace(drafted, preferences={"A": wishes(A1=100, A2=10, A3=10), "B": wishes(B1=10, B2=100)})
    after = exchange.exchange(before, exchange.terms_for(before, at(-200)), lambda: True).schedule
    assert [slot.flight for slot in after.slots] == ["A1", "B1", "B2", "A3", "A2"]
    assert after.trade_gains == pytest.approx({"A": 2400 - 800, "B": 4000 - 200})
