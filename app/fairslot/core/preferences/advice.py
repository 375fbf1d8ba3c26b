"""Preferences that are valid, but look like a slip.

A carrier cannot send its list again once the draw is made. So each pattern that usually costs it slots, or has no
effect, gets a warning as soon as the preferences arrive.
"""

from collections.abc import Iterable, Iterator
from math import floor

from ..drawing.problem import Problem
from ..errors import counted, listed
from ..model import Preferences, code
from ..shares.ffs_pra import UNIT
from .delay_cost import FREE_MINUTES, DelayCost


def advise(problem: Problem, carrier: str, wishes: Preferences) -> Iterator[str]:
    """Sentences for the carrier. They follow from the flight list and its own preferences alone."""
    if (owner := problem.carrier_number.get(code(carrier))) is None:
        return
    share = problem.shares[owner] / UNIT
    ranked = {code(choice.flight) for choice in wishes.ranking}
    plain = {code(choice.flight) for choice in wishes.ranking if choice.is_plain}

    if wishes.unlisted == "decline" and len(ranked) < max(floor(share), 1):
        yield (
            f"You decline all that is not listed, but list {counted(len(ranked), 'flight')} on a fair share of "
            f"{share:.1f} slots. The rest of your share would go to other carriers."
        )
    if len(plain) > max(share / 2, 4):
        yield (
            f"{len(plain)} flights are listed with no limit. They get your slots ahead of flights that would save "
            "more, and under any allocator but flex-draft they take a slot however late it is. Compare the forecast "
            "with that for a short list, or give them max_delay_minutes."
        )
    if exempt := [flight.id for flight in problem.flights if flight.exempt and code(flight.id) in ranked]:
        yield f"Exempt flights take their slots before any pick, so listing them does nothing: {_some(exempt)}."
    if repeats := list(_repeats(wishes)):
        yield f"The same entry is listed more than once, and only the first counts: {_some(repeats)}."
    if problem.recovery and wishes.unlisted == "decline":
        yield (
            "A flight that declines the window's slots takes a recovery slot, however late. "
            "To send it around instead, give it max_delay_minutes among the costs."
        )
    if not problem.recovery and (worthless := list(_worthless(wishes))):
        yield f"By your costs no slot saves anything for these, so unless listed they come last: {_some(worthless)}."
    if wishes.trade and ranked:
        yield f"Trading never makes a ranked flight later, so these can only gain by it: {_some(sorted(ranked))}."
    if not problem.recovery and (idle := list(_margins_past_the_longest_delay(problem, wishes))):
        yield f"A margin does nothing at or past the flight's longest delay, 60 minutes unless stated: {_some(idle)}."


def _margins_past_the_longest_delay(problem: Problem, wishes: Preferences) -> Iterator[str]:
    for cost in wishes.costs:
        number = problem.flight_number.get(code(cost.flight))
        if number is not None and cost.margin_minutes is not None:
            plain = DelayCost.capped(problem.flights[number], cost._replace(margin_minutes=None))
            if cost.margin_minutes >= plain.corners[-1].delay_minutes:
                yield cost.flight


def _repeats(wishes: Preferences) -> Iterator[str]:
    seen = set()
    for choice in wishes.ranking:
        if (key := (code(choice.flight), *choice[1:])) in seen:
            yield choice.flight
        seen.add(key)


def _worthless(wishes: Preferences) -> Iterator[str]:
    for flight, dollars_a_minute, longest, curve, weight, *_ in wishes.costs:
        if weight == 0:
            yield flight
        elif curve:
            on_time = 0 if curve[0].delay_minutes else curve[0].cost
            if curve[-1].cost == on_time:
                yield flight
        elif dollars_a_minute == 0 or (longest is not None and longest <= FREE_MINUTES):
            yield flight


def _some(flights: Iterable[str]) -> str:
    return listed(list(dict.fromkeys(flights)))
