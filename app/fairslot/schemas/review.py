"""The review of an FCA's day: what it cost, whether it was fair, and who kept their times."""

from collections.abc import Sequence
from datetime import datetime
from typing import Literal

from .base import Reply, omitted_if_none
from .shares import Labelled

ReviewTable = Literal["flights", "carriers", "hours"]


class ReviewedFlight(Labelled):
    """What became of one flight."""

    status: str
    """`assigned`, `waiting`, `delayed`, `cancelled`, `released` or `rerouted`."""
    own_delay_minutes: float
    """How late its carrier last said that it was, less any time that it had by then spent on hold. Any
    minutes by which it then left late are its own too."""
    imposed_delay_minutes: float | None
    """How much longer it was told to wait. Null for a flight that has no time."""
    controlled_departure_time: datetime | None
    """When it is to leave, or was last told to before it left."""
    actual_departure_time: datetime | None
    """When it left, if its carrier has said so in an update."""
    complied: bool | None
    """Whether `actual_departure_time` is within 5 minutes of `controlled_departure_time`. Null if that is unknown.
    Both are in the terms of the list's `departure_time`, usually off the gate. The FAA compares take-offs."""
    moves: int
    """How often its time changed after it was first given one."""
    controlled_by: str | None = omitted_if_none()
    """On a guest: the id of the FCA that imposed its delay."""
    cost: float | None = omitted_if_none()
    """What its delay cost, in its carrier's own dollars. A cancelled flight has none. Private to the carrier."""


class ReviewedCarrier(Reply):
    """One carrier's day."""

    carrier: str
    """Its code."""
    flights: int
    """Its flights in the FCA, with cancelled ones."""
    cancelled: int
    """Those that it cancelled."""
    fair_share: float
    """Its share of the window's slots, from the flights as first scheduled."""
    slots: int
    """The slots that its flights hold, with recovery slots."""
    window_slots: int
    """Those of them inside the window, which compare with its share."""
    mean_imposed_delay_minutes: float | None
    """Over its flights that have a time."""
    longest_imposed_delay_minutes: float | None
    """That of its worst-off flight."""
    compliance: float | None
    """The part of its known departures that were within 5 minutes of their times, from 0 to 1. Null with none."""
    cost: float | None = omitted_if_none()
    """The cost of its flights that were not cancelled, in its own dollars. Private to the carrier."""
    trade_saving: float | None = omitted_if_none()
    """What trading has saved it, against the baseline. It is below zero for a loss. Private to the carrier."""


class ReviewedHour(Reply):
    """One hour, counted from the FCA's start."""

    start: datetime
    """When it starts."""
    rate: int
    """The slots that the capacity gives it, as last revised."""
    entered: int
    """The flights whose time to enter has come. That is the slot's, unless a departure was reported."""
    expected: int
    """The flights that are still to enter."""
    empty_slots: int
    """The slots that have gone by with no flight."""


class Review(Reply):
    """The day so far, or the whole of it."""

    as_of: datetime
    """When it was drawn up."""
    has_ended: bool
    """Whether the FCA's last slot has passed."""
    flights: Sequence[ReviewedFlight]
    """By scheduled entry."""
    carriers: Sequence[ReviewedCarrier]
    """By code."""
    hours: Sequence[ReviewedHour]
    """From the FCA's start to its last slot. They count all carriers' flights."""
    warnings: list[str] = []
    """What the reader should know about these figures."""


class ReviewedLeg(ReviewedFlight):
    """What became of one leg, in the FCA that set its time. Its cost leaves out its aircraft's later legs."""

    fca: str
    """That FCA's id."""
    knock_on_minutes: float | None = omitted_if_none()
    """How long its aircraft's next legs wait for it, added up as far as the next that has a controlled time.
    Private to the carrier."""


class ReviewedNetworkCarrier(ReviewedCarrier):
    """One carrier's day. Its share and its slots are added up over the members."""

    knock_on_minutes: float | None = omitted_if_none()
    """The sum of its legs'. Private to the carrier."""


class ReviewedMemberHour(ReviewedHour):
    """One hour of one member."""

    fca: str
    """The member's id."""


class NetworkReview(Review):
    """A network's day, with each leg once."""

    flights: list[ReviewedLeg]
    """By leg."""
    carriers: list[ReviewedNetworkCarrier]
    """By code."""
    hours: list[ReviewedMemberHour]
    """Each member's, in order of precedence."""
