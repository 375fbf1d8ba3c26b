"""What a carrier wants."""

from collections.abc import Mapping
from typing import Literal

from pydantic import Field

from .. import core
from .base import Amount, Body, Code, Ordinal

Unlisted = Literal["last", "decline"]
Policy = Literal["more_slots", "less_delay"]


class Choice(Body):
    """A flight with a range of slots, a longest delay, or neither for any slot. Earlier slots rank first."""

    flight: Code
    """One of the carrier's flights."""
    first_slot: Ordinal | None = None
    """The first slot of the range."""
    last_slot: Ordinal | None = None
    """The last slot of the range."""
    max_delay_minutes: Amount | None = None
    """Every slot with at most this delay."""


class FlightCost(Body):
    """Private figures that override the flight list."""

    flight: Code
    """One of the carrier's flights."""
    cost_per_minute: Amount | None = None
    """Dollars for each minute of delay after the first 15."""
    max_delay_minutes: Amount | None = None
    """The delay at which the carrier would sooner reroute."""


class Preferences(Body):
    """One carrier's preferences. Only that carrier and managers can read them."""

    ranking: list[Choice] = []
    """Best first."""
    unlisted: Unlisted = "last"
    """Pairs that the ranking lacks come `last`, by the cost that they save, or are refused with `decline`."""
    policy: Policy = "more_slots"
    """With `less_delay`, the dual-price allocators sell the carrier early picks at the premium price."""
    costs: list[FlightCost] = []
    """Private costs of delay."""
    warnings: list[str] = Field(default=[], exclude_if=lambda warnings: not warnings)
    """What changes to the FCA did to these preferences since they were sent. Ignored in a request."""

    def to_core(self) -> core.Preferences:
        return core.Preferences(
            [core.Choice(**choice.__dict__) for choice in self.ranking],
            self.unlisted,
            self.policy,
            [core.FlightCost(**cost.__dict__) for cost in self.costs],
        )


def all_to_core(preferences: Mapping[str, Preferences]) -> dict[str, core.Preferences]:
    return {carrier: wishes.to_core() for carrier, wishes in preferences.items()}
