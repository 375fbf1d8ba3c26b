"""The bodies that ask for fair shares, and that report them by carrier, flight and slot."""

from typing import Literal

from .base import Body, Reply, omitted_if_none
from .fca import Fca


class FairSharesRequest(Body):
    """An FCA whose fair shares are wanted."""

    fca: Fca
    """The FCA with its flights."""


class AboutFlight(Reply):
    flight: str
    """The flight's id, as in the flight list."""
    carrier: str
    """Its carrier, in capitals."""


class Labelled(AboutFlight):
    """A flight with what a dispatch system knows it by."""

    origin: str | None = omitted_if_none()
    """The airport that it leaves from, if the flight list says."""
    destination: str | None = omitted_if_none()
    """The airport that it flies to, if the flight list says."""
    leg: str | None = omitted_if_none()
    """Its name in every FCA, as in `UA1668.SFO.20150102T1815`. It needs an origin and a departure time."""
    departure_estimated: bool | None = omitted_if_none()
    """True if the flight list gave no departure time, so that its departures here rest on an estimate."""


class CarrierShare(Reply):
    """A carrier's fair share."""

    carrier: str
    """Its code, in capitals."""
    flights: int
    """How many of its flights the FCA captures."""
    fair_share: float
    """The slots that it is owed on average. Exempt flights add nothing."""


class FlightShare(AboutFlight):
    """A flight's fair share."""

    fair_share: float
    """Its chance of a slot if every way to fill the usable slots is equally likely; 0 if exempt. This is
    what it adds to its carrier's share, and no forecast: the carrier chooses which flights use its slots."""
    exempt: bool
    """Whether it takes a slot before rationing."""


class Excluded(Reply):
    """A flight that the FCA does not capture."""

    flight: str
    """The flight's id, as in the flight list."""
    reason: Literal["before_start", "after_end"]
    """On which side of the window it enters."""


class SlotShares(Reply):
    """How one slot is shared. Shares of 0 are left out."""

    slot: int
    """The slot's number, from 1, in time order."""
    flights: dict[str, float]
    """Each flight's share of it (the thesis's Table 3.2)."""
    carriers: dict[str, float]
    """Each carrier's share of it (the thesis's Table 3.3)."""


class FairShares(Reply):
    """Fair shares by FFS-PRA. They sum to `usable_slots`."""

    usable_slots: int
    """Slots that are left after exempt flights and that some flight waits for."""
    excess_slots: list[int]
    """Slots that no flight waits for."""
    carriers: list[CarrierShare]
    """Each carrier's share, in order of its code."""
    flights: list[FlightShare]
    """Each captured flight's share, by entry time."""
    excluded: list[Excluded]
    """Flights outside the window."""
    by_slot: list[SlotShares] | None = omitted_if_none()
    """How each slot is shared. Present with `?by_slot=true`."""
