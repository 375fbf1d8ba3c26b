"""The request for a carrier's forecast, and its reply: each flight's chance of a slot, and its likely delay."""

from typing import Annotated

from pydantic import Field

from fairslot import core
from fairslot.core.model import Traders

from .base import Body, Code, Ordinal, Reply, omitted_if_none
from .options import AllocatorName
from .preferences import Preferences


class ForecastRequest(Body):
    """Whose outlook is wanted, and under what."""

    carrier: Code
    """The code of the carrier whose flights are forecast."""
    preferences: Preferences | None = None
    """Preferences to try, which are not stored. If absent, the carrier's stored ones."""
    allocator: AllocatorName = core.Options.allocator
    """The allocator that the draw is expected to use. If absent, an FCA with recovery slots gets `rbs`."""
    exchange: Traders | None = None
    """Simulate the exchange too. With `consenting`, the default if the preferences say `trade`, no rival trades.
    With `all`, every carrier does."""
    runs: Annotated[Ordinal, Field(le=10_000)] | None = None
    """How many draws to simulate. If absent 200, or fewer on a large FCA."""


class FlightForecast(Reply):
    """One flight's outlook."""

    flight: str
    """The flight's id, as in the flight list."""
    chance: float
    """The part of the runs in which it got a slot, from 0 to 1."""
    median_delay_minutes: float | None
    """Its median delay in minutes, over the runs in which it got a slot; null if it never did."""
    worst_delay_minutes: float | None
    """Its longest delay in any of those runs, in minutes."""


class Forecast(Reply):
    """Simulated draws, with throwaway seeds and rivals that have sent no preferences."""

    carrier: str
    """Its code, in capitals."""
    allocator: str
    """The allocator that was simulated."""
    runs: int
    """How many draws were simulated."""
    flights: list[FlightForecast]
    """The outlook of each of the carrier's flights, by entry time."""
    mean_slots: float
    """The slots that the carrier got on average, exempt ones included."""
    mean_cost: float
    """The mean cost of all its captured flights, in dollars."""
    mean_trade_saving: float | None = omitted_if_none()
    """Dollars that trading saved it beyond its own best swaps, in a simulated exchange. `mean_cost` is after both."""
    warnings: list[str]
    """What looks like a slip in the preferences."""
