"""What a carrier wants: its ranking, its private costs, and its consent to trade."""

from collections.abc import Mapping, Sequence
from datetime import datetime
from typing import Annotated, Literal, Protocol, TypeVar

from pydantic import BeforeValidator, Field, model_validator

from fairslot import core
from fairslot.core.model import TradeFloor, code

from .base import Amount, Body, Code, Count, Flag, Ordinal, Reply, omitted_if_none

Unlisted = Literal["last", "decline"]
Policy = Literal["more_slots", "less_delay"]
NoticeMinutes = Annotated[Amount, Field(le=240)]
TERMS = ("trade", "trade_limit_minutes", "trade_floor", "notice_minutes")
"""The fields that a carrier can set once for a whole network."""


class Choice(Body):
    """A flight with a range of slots, a longest delay, or neither for any slot. Earlier slots rank first."""

    flight: Code
    """One of the carrier's flights."""
    first_slot: Ordinal | None = None
    """The first slot of the range."""
    last_slot: Ordinal | None = None
    """The last slot of the range."""
    max_delay_minutes: Amount | None = None
    """In place of a range: every slot with at most this delay, in minutes."""


def with_flight(entry: object) -> object:
    """A bare id is an entry with no limit."""
    return {"flight": entry} if isinstance(entry, str) else entry


Ranking = list[Annotated[Choice, BeforeValidator(with_flight, json_schema_input_type=Choice | Code)]]


class CostPoint(Body):
    """A corner of a cost curve."""

    delay_minutes: Amount
    """The delay at this corner, in minutes. The same one twice makes a step just after it."""
    cost: Annotated[float, Field(strict=True, ge=0, le=1e9, allow_inf_nan=False)]
    """Dollars in all, at that delay."""


MOST_LATER_LEGS = 12


class LaterLeg(Body):
    """A leg that waits for a flight's aircraft."""

    slack_minutes: Amount
    """How late the flight can be before this leg is."""
    seats: Count | None = omitted_if_none()
    """They set its cost. The default is 150."""


class FlightCost(Body):
    """Private figures that override the flight list."""

    flight: Code
    """One of the carrier's flights."""
    cost_per_minute: Amount | None = None
    """Dollars for each minute of delay after the first 15."""
    max_delay_minutes: Amount | None = None
    """The delay at which the carrier would sooner reroute."""
    curve: Annotated[list[CostPoint], Field(min_length=1, max_length=100)] | None = omitted_if_none()
    """In place of those two: straight between points, never falling, and from 0 at no delay unless a point says
    otherwise. The last point is the longest delay, and the cost of no slot. With recovery slots it goes on at its
    last slope instead, and `max_delay_minutes` may stand beside it."""
    weight: Amount | None = omitted_if_none()
    """Multiplies the flight's cost: 3 makes it three times as important. It needs no dollars."""
    margin_minutes: Amount | None = omitted_if_none()
    """The delay that it can take before something breaks, such as a connection. Any more adds twice its cost of
    60 minutes."""
    protect: Flag | None = omitted_if_none()
    """`true` gives it the earliest of its carrier's slots that it can make, and no exchange makes it later."""
    later_legs: Annotated[list[LaterLeg], Field(max_length=MOST_LATER_LEGS)] | None = omitted_if_none()
    """With recovery slots and no curve, their delay adds to its cost. A network works them out from `aircraft`."""

    def to_core(self) -> core.FlightCost:
        curve = [core.CostPoint(**vars(point)) for point in self.curve] if self.curve else None
        later = [core.LaterLeg(**vars(leg)) for leg in self.later_legs or ()]
        return core.FlightCost(**vars(self))._replace(curve=curve, later_legs=later or None)


class Preferences(Body):
    """One carrier's preferences. Only that carrier and managers can read them."""

    ranking: Ranking = []
    """The flights and slots that the carrier wants, best first. A bare id is an entry with no limit."""
    unlisted: Unlisted = "last"
    """Pairs that the ranking lacks come `last`, by the cost that they save, or are refused with `decline`."""
    policy: Policy = "more_slots"
    """With `less_delay`, the dual-price allocators sell the carrier early picks at the premium price."""
    costs: list[FlightCost] = []
    """Private costs of delay."""
    trade: Flag = False
    """Lets the exchange make the carrier's unranked flights later, where that leaves it no worse off than the
    cheapest use of its own slots."""
    trade_limit_minutes: Amount = 60
    """How much later trading may make a flight than the soonest slot that it has had."""
    trade_floor: TradeFloor = "exchange"
    """With `exchange`, no exchange leaves the carrier worse off. With `day`, one may take back up to half of what
    trading has saved it so far, to help a carrier that is behind."""
    notice_minutes: NoticeMinutes | None = omitted_if_none()
    """No compression or exchange gives its flights a new time with less notice. From the freeze margin, which is the
    default, to 240."""
    warnings: list[str] = Field(default=[], exclude_if=lambda warnings: not warnings)
    """What looks like a slip, and what changes to the FCA did to these preferences. Ignored in a request."""

    @model_validator(mode="before")
    @classmethod
    def _accept_a_bare_ranking(cls, value: object) -> object:
        return {"ranking": value} if isinstance(value, list) else value

    @property
    def names_slots(self) -> bool:
        return any(choice.first_slot or choice.last_slot for choice in self.ranking)

    def to_core(self) -> core.Preferences:
        return core.Preferences(
            ranking=[core.Choice(**vars(choice)) for choice in self.ranking],
            unlisted=self.unlisted,
            policy=self.policy,
            costs=[cost.to_core() for cost in self.costs],
            trade=self.trade,
            trade_limit_minutes=self.trade_limit_minutes,
            trade_floor=self.trade_floor,
            notice_minutes=self.notice_minutes,
        )


def _as_entries(costs: object) -> object:
    """Costs by flight id, as a list. Null stands for an entry whose figures are all null."""
    if not isinstance(costs, dict):
        return None if costs == [] else costs
    nothing = dict.fromkeys(FlightCost.model_fields)
    entries = ((flight, nothing if figures is None else figures) for flight, figures in costs.items())
    return [figures | {"flight": flight} if isinstance(figures, dict) else figures for flight, figures in entries]


_CostsByFlight = dict[str, dict[str, object] | None]
CostChanges = Annotated[
    list[FlightCost] | None,
    BeforeValidator(_as_entries, json_schema_input_type=list[FlightCost] | _CostsByFlight | None),
]


class AnyPreferencesChange(Body):
    unlisted: Unlisted | None = None
    """What becomes of the pairs that the ranking lacks."""
    costs: CostChanges = None
    """Changes the named figures of these flights, and null removes a figure. As an object by flight id, null removes a
    flight's whole entry. An empty list removes them all."""

    def costs_after(self, stored: Sequence[FlightCost]) -> list[FlightCost]:
        """The entries that this names, with their stored figures where it names none."""
        known = {code(cost.flight): cost for cost in stored}
        return [
            known.get(code(cost.flight), cost).model_copy(
                update={name: getattr(cost, name) for name in cost.model_fields_set}
            )
            for cost in self.costs or ()
        ]


def merged_costs(stored: Sequence[FlightCost], changed: Sequence[FlightCost]) -> list[FlightCost]:
    """The stored entries with these in their place. One that has no figure left is dropped."""
    entries = {code(cost.flight): cost for cost in (*stored, *changed)}
    return [cost for cost in entries.values() if len(cost.model_dump(exclude_none=True)) > 1]


class PreferencesChange(AnyPreferencesChange):
    """The fields to change. The others stay, and null restores a field's default."""

    ranking: Ranking | None = None
    """Replaces the whole ranking."""
    policy: Policy | None = None
    """What the dual-price allocators do for the carrier."""
    trade: Flag | None = None
    """Whether the carrier consents to trade."""
    trade_limit_minutes: Amount | None = None
    """How much later trading may make a flight."""
    trade_floor: TradeFloor | None = None
    """Whether its floor holds for each `exchange`, or for the `day`."""
    notice_minutes: NoticeMinutes | None = None
    """The least notice of a new time from a compression or an exchange."""


class Submission(Reply):
    """One change to a carrier's stored preferences."""

    carrier: str
    """The code of the carrier whose preferences were changed."""
    action: Literal["sent", "withdrawn", "carried_over", "inherited"] | str
    """What was done. `carried_over` means that a change to the FCA renumbered or dropped entries. `inherited`
    means that standing preferences or an update's figures were taken from the network."""
    author: str
    """The id of the key that made it, or `local` on an open service."""
    author_role: str
    """The role of the key that made the change."""
    created_at: datetime
    """When it was made."""
    entries: int
    """The length of the ranking afterwards."""
    in_time_for_draw: bool
    """Whether it came before the official draw."""
    digest: str | None
    """The digest of its receipt; null for a withdrawal."""


Core_co = TypeVar("Core_co", covariant=True)


class Convertible(Protocol[Core_co]):
    """A document that the core has a value for."""

    def to_core(self) -> Core_co: ...


def all_to_core(preferences: Mapping[str, Convertible[Core_co]]) -> dict[str, Core_co]:
    """Every carrier's preferences as the core takes them, for an FCA or a program."""
    return {carrier: wishes.to_core() for carrier, wishes in preferences.items()}
