"""A live operation as a value. Each kind has a table of them, from which its routes are made."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from datetime import datetime
from typing import Generic, Literal, TypeVar

from fairslot.core import Flight
from fairslot.core.model import code
from fairslot.core.programs import RoutedFlight
from fairslot.schemas.live import EventType, Timed

from ..kinds.kind import Live

Body = TypeVar("Body", bound=Timed)


@dataclass(frozen=True, kw_only=True)
class Operation(Generic[Body, Live]):
    """One thing that can be done to a live schedule."""

    name: str
    """Of its route in the specification, and of the client's method."""
    path: str
    """The last step of its route."""
    title: str
    about: str
    """For the specification."""
    body: type[Body]
    example: Mapping[str, object]

    role: Literal["carrier", "manager"] = "carrier"
    owners: Callable[[Live, Body], Iterable[str]] = lambda _schedule, _body: ()
    """The carriers that the caller must act for."""

    rule: Callable[[Live, Body, datetime], Live]
    reads_rankings: bool
    """Rankings can be long, and only a rule that chooses among flights needs them."""
    in_the_baseline: Callable[[Live, Live, Body, datetime], Live] | None = None
    """Its rule for an FCA's baseline, given that and the real schedule afterwards. By default it is `rule`."""
    warnings: Callable[[Live, Body], Iterable[str]] = lambda _schedule, _body: ()
    """What the caller should know about the schedule afterwards."""

    event: EventType
    asked: Callable[[Body], str]
    """What was asked for, in words that any key may read."""
    reason: Callable[[Body], str] | None = None
    """For a manager's choice of a slot, which goes on the record of interventions."""


def carriers_of(flights: Iterable[Flight | RoutedFlight], ids: Iterable[str]) -> list[str]:
    """The carriers of the flights with these ids."""
    named = set(map(code, ids))
    return [flight.carrier for flight in flights if code(flight.id) in named]
