"""The result of a program's draw.

Every flight has an `Assignment`: a route, a ground delay and its slots. A `Holding` sets what a carrier got in one FCA
beside its share.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta
from math import fsum
from typing import NamedTuple

from .model import Route, RoutedFlight
from .overload import Overload
from .plan import Phase


class HeldSlot(NamedTuple):
    """A flight's slot in one FCA. `slot` counts from 1."""

    fca: str
    slot: int
    time: datetime


class Assignment(NamedTuple):
    """What one flight got. `cost` is in dollars. `turn` and `ranking_entry` count from 1."""

    flight: RoutedFlight
    route: Route
    delay: timedelta
    slots: list[HeldSlot]
    cost: float
    phase: Phase | str
    turn: int | None
    ranking_entry: int | None


class Holding(NamedTuple):
    """One carrier in one FCA. `flights` filed a route through it."""

    carrier: str
    fca: str
    flights: int
    fair_share: float
    quota: int | None
    slots: int


@dataclass(frozen=True)
class Allocation:
    """The result of one draw. `lower_bound` is a cost that `min-cost` proved no allocation can get below."""

    allocator: str
    seed: str
    assignments: list[Assignment]
    holdings: list[Holding]
    lower_bound: float | None
    overload: Sequence[Overload] = ()
    ran_out: bool = False
    """Whether a solver stopped at its time limit, so that the draw may not replay."""

    @property
    def cost(self) -> float:
        return fsum(assignment.cost for assignment in self.assignments)
