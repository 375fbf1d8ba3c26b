"""Fair shares as callers read them.

A `Problem` keeps shares in fixed point, by number. Here they become slots, by carrier code and by flight.
"""

from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

from ..drawing.problem import Problem
from ..model import Flight
from .ffs_pra import UNIT, shares_by_slot


class CarrierShare(NamedTuple):
    carrier: str
    flights: int
    fair_share: float


class FlightShare(NamedTuple):
    flight: Flight
    fair_share: float


class FairShares(NamedTuple):
    """The shares of one FCA. Shares are in slots and sum to `usable_slots`. Slots count from 1."""

    usable_slots: int
    excess_slots: list[int]
    carriers: list[CarrierShare]
    flights: list[FlightShare]


def fair_shares(problem: Problem) -> FairShares:
    """Each flight's and carrier's fair share: its expected slots if each went to a waiting flight at random."""
    counts = Counter(problem.carrier_of)
    return FairShares(
        len(problem.usable),
        [slot + 1 for slot in problem.excess],
        [CarrierShare(name, counts[i], problem.shares[i] / UNIT) for i, name in enumerate(problem.carriers)],
        [FlightShare(flight, problem.flight_shares[i] / UNIT) for i, flight in enumerate(problem.flights)],
    )


def slot_shares(problem: Problem) -> Iterator[tuple[int, Flight, float]]:
    """The cells of the thesis's Table 3.2 that are not 0: slot (from 1), flight, and its share of the slot."""
    for block in problem.blocks:
        for flight in block.flights:
            for slot, share in shares_by_slot(block, problem.first_slot[flight]):
                yield slot + 1, problem.flights[flight], share
