"""The inputs of an allocation, as frozen values. Every time must carry a time zone.

These are what a manager and the carriers send, in the core's own types: an FCA with its capacity and flights, each
carrier's preferences, and the options of a draw.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from functools import cached_property
from typing import Literal, NamedTuple


def code(text: str) -> str:
    """The form in which carrier codes and flight ids are compared."""
    return text.strip().upper()


def stamp(time: datetime) -> str:
    """A time as messages show it."""
    return time.astimezone(UTC).isoformat().replace("+00:00", "Z")


class Flight(NamedTuple):
    """A flight that is scheduled to enter the FCA. `carrier` owns its slot."""

    id: str
    carrier: str
    entry_time: datetime
    origin: str | None = None
    destination: str | None = None
    departure_time: datetime | None = None
    seats: int | None = None
    max_delay_minutes: float | None = None
    exempt: bool = False

    @property
    def time_to_entry(self) -> timedelta:
        """From departure to the FCA. A flight with no departure time goes by its entry time."""
        return self.entry_time - (self.departure_time or self.entry_time)


class Clock(NamedTuple):
    """The time of a draw or an operation. A flight that departs within `margin` of it can no longer be moved."""

    now: datetime
    margin: timedelta = timedelta(minutes=45)

    def freezes(self, flight: Flight, entry: datetime) -> bool:
        """Whether a flight that is to enter at this time has departed, or is about to."""
        return entry - flight.time_to_entry <= self.now + self.margin


class Period(NamedTuple):
    """A rate that holds from `start` until the next period starts."""

    start: datetime
    per_hour: float


@dataclass(frozen=True)
class Capacity:
    """How many flights may enter: exactly one of a steady rate, periods with their own rates, and slot times."""

    per_hour: float | None = None
    periods: Sequence[Period] | None = None
    slots: Sequence[datetime] | None = None


class Stop(NamedTuple):
    """A ground stop: no flight may enter from `start` until `end`, whatever the rates."""

    start: datetime
    end: datetime
    reason: str | None = None


@dataclass(frozen=True)
class Fca:
    """A Flow Constrained Area. It captures the flights with `start <= entry_time < end`.

    With `recovery_per_hour`, slots follow the end at that rate, so that every flight gets an answer.
    """

    start: datetime
    end: datetime
    capacity: Capacity
    flights: Sequence[Flight] = ()
    name: str = "FCA"
    recovery_per_hour: float | None = None
    stops: Sequence[Stop] = ()
    """They lie over the capacity, inside the window and in time order."""
    hold_after_end: bool = True
    """With recovery slots: whether listed flights after the end join the queue if it reaches them."""

    def captures(self, flight: Flight) -> bool:
        return self.start <= flight.entry_time < self.end

    @cached_property
    def listed(self) -> dict[str, Flight]:
        """All its flights, by id."""
        return {flight.id: flight for flight in self.flights}

    @cached_property
    def captured(self) -> dict[str, Flight]:
        """The flights that it captures, by id."""
        return {flight.id: flight for flight in self.flights if self.captures(flight)}


class Choice(NamedTuple):
    """One entry of a ranking: a flight with a range of slots (from 1), a longest delay, or any slot."""

    flight: str
    first_slot: int | None = None
    last_slot: int | None = None
    max_delay_minutes: float | None = None

    @property
    def is_plain(self) -> bool:
        """Whether it names a flight and nothing else."""
        return self.first_slot is None and self.last_slot is None and self.max_delay_minutes is None


class CostPoint(NamedTuple):
    """A corner of a cost curve. `cost` is in dollars."""

    delay_minutes: float
    cost: float


class LaterLeg(NamedTuple):
    """A leg that waits for a flight's aircraft, once that flight is later than the slack between them."""

    slack_minutes: float
    seats: int | None = None


class FlightCost(NamedTuple):
    """A carrier's private figures for one flight: dollars a minute and a longest delay, or else a whole curve.

    `margin_minutes` adds a step just after that delay, of twice the cost of 60 minutes. `weight` multiplies it all.
    """

    flight: str
    cost_per_minute: float | None = None
    max_delay_minutes: float | None = None
    curve: Sequence[CostPoint] | None = None
    weight: float | None = None
    margin_minutes: float | None = None
    protect: bool | None = None
    later_legs: Sequence[LaterLeg] | None = None


TradeFloor = Literal["exchange", "day"]


@dataclass(frozen=True)
class Preferences:
    """What one carrier wants. With none, it ranks its pairs by the cost that they save.

    With `trade`, the exchange may make its flights later, each by at most `trade_limit_minutes`. With a
    `trade_floor` of `day`, one exchange may take back half of what trading has saved it so far.
    """

    ranking: Sequence[Choice] = ()
    unlisted: Literal["last", "decline"] = "last"
    policy: Literal["more_slots", "less_delay"] = "more_slots"
    costs: Sequence[FlightCost] = ()
    trade: bool = False
    trade_limit_minutes: float = 60
    trade_floor: TradeFloor = "exchange"
    notice_minutes: float | None = None
    """No compression or exchange gives its flights a new time with less notice. By default, the freeze margin."""


Traders = Literal["consenting", "all"]
"""Who trades in an exchange: the carriers that consent, or all as if they did."""


@dataclass(frozen=True)
class Options:
    """How to allocate. `premium_price` is the thesis's P_H. With `exchange`, the exchange follows the allocator."""

    allocator: str = "flex-draft"
    premium_price: float = 2
    fill_unused: bool = True
    shares: Mapping[str, float] | None = None
    exchange: Traders | None = None
