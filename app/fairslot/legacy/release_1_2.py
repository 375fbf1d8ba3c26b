"""FROZEN: where release 1.2 differed, as changes to the inputs that make today's rules give what it gave."""

from collections.abc import Mapping
from dataclasses import replace
from itertools import pairwise

from fairslot.core import CostPoint, FlightCost, Preferences, programs
from fairslot.core.preferences.delay_cost import STEP_MINUTES
from fairslot.schemas import Allocation


def program(given: programs.Program) -> programs.Program:
    """A flight waited for the slots of its FCAs to line up."""
    return replace(given, slots_stand=False)


def preferences(given: Mapping[str, Preferences], has_recovery: bool) -> dict[str, Preferences]:
    """With recovery slots, a curve was level after a last step whose corners lay a hair apart."""

    def level_after(cost: FlightCost) -> FlightCost:
        minutes = [0, *(point.delay_minutes for point in cost.curve or ())]
        lengths = [b - a for a, b in pairwise(minutes) if a < b]
        if not (has_recovery and cost.curve and lengths and lengths[-1] <= STEP_MINUTES):
            return cost
        return cost._replace(curve=[*cost.curve, CostPoint(minutes[-1] + 1, cost.curve[-1].cost)])

    return {carrier: replace(own, costs=list(map(level_after, own.costs))) for carrier, own in given.items()}


def without_savings(allocation: Allocation) -> None:
    """A carrier's sentence gave its `trade_gain` as what trading had saved, and it had no `trade_saving`."""
    for row in allocation.carriers:
        moves, _, _ = (row.trade_sentence or "").rpartition("Trading has ")
        has_a_sentence = moves or row.trade_gain
        row.trade_sentence = f"{moves}Trading has saved you ${row.trade_gain:,.0f}." if has_a_sentence else None
        row.trade_saving = None
