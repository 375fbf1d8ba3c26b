"""Where the draws and exchanges of earlier releases differ, as changes that make today's give what they gave."""

from collections.abc import Mapping
from dataclasses import replace
from itertools import pairwise

from fairslot import core
from fairslot.core import CostPoint, FlightCost, Preferences, programs
from fairslot.core.live.schedule import LiveFca
from fairslot.core.preferences.delay_cost import STEP_MINUTES
from fairslot.schemas import Allocation


def program(given: programs.Program) -> programs.Program:
    """In 1.2, a flight waited for the slots of its FCAs to line up."""
    return replace(given, slots_stand=False)


def preferences(given: Mapping[str, Preferences], has_recovery: bool) -> dict[str, Preferences]:
    """In 1.2, with recovery slots, a curve was level after a last step whose corners lay a hair apart."""

    def level_after(cost: FlightCost) -> FlightCost:
        minutes = [0, *(point.delay_minutes for point in cost.curve or ())]
        lengths = [b - a for a, b in pairwise(minutes) if a < b]
        if not (has_recovery and cost.curve and lengths and lengths[-1] <= STEP_MINUTES):
            return cost
        return cost._replace(curve=[*cost.curve, CostPoint(minutes[-1] + 1, cost.curve[-1].cost)])

    return {carrier: replace(own, costs=list(map(level_after, own.costs))) for carrier, own in given.items()}


def with_todays_limits(before: LiveFca, after: LiveFca) -> LiveFca:
    """In 1.2, a trade limit counted from the first slot that a flight had left, and not from the soonest."""
    left = {name: before.times[n] for name, n in before.slot_of.items() if before.times[n] != after.time_of(name)}
    is_as_then = after.drawn_times == {**left, **before.drawn_times}
    return replace(after, drawn_times=before.with_slots(after.slots).drawn_times) if is_as_then else after


def with_all_savings(drawn: core.Allocation) -> core.Allocation:
    """A carrier that did not trade was shown what the others' trades had saved it."""
    return replace(drawn, traded=frozenset(drawn.trade_savings))


def as_published(replayed: Allocation, recorded: Allocation, gains: Mapping[str, float]) -> None:
    """Make a replayed draw say what the release of the recorded one published."""
    replayed.recovery_per_hour = None
    for row in replayed.carriers:
        row.trade_gain = gains.get(row.carrier)
    for row in replayed.carriers if all(row.trade_saving is None for row in recorded.carriers) else ():
        row.trade_saving = None
    if recorded.options is None:  # Release 1.0 showed given shares as the fair ones.
        replayed.options = None
        for row in (row for row in replayed.carriers if row.given_share is not None):
            row.fair_share, row.given_share = row.given_share or 0, None
    if recorded.summary.longest_delay_minutes is None:
        summary = replayed.summary
        summary.mean_delay_minutes = summary.longest_delay_minutes = summary.queue_ends = None
