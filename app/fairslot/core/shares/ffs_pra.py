"""Fair shares by FFS-PRA (thesis §3.4), in fixed point so that lotteries choose with integers.

Imagine giving each slot in turn to a waiting flight, drawn at random. That is Proportional Random Assignment (PRA). A
flight's fair share is its chance of a slot that way, and is worked out here exactly, with no simulation.
"""

from collections.abc import Iterator, Mapping, Sequence
from fractions import Fraction

from .blocks import Block

UNIT = 10**36
"""One slot. Rounding in the recurrence reaches the last dozen digits at most."""
ROUNDING_ERROR = 10**12


def to_units(share: float) -> int:
    """A number of slots in fixed point."""
    return int(Fraction(str(share)) * UNIT)


def flight_shares(block: Block, first_slot: Sequence[int]) -> Iterator[tuple[int, int]]:
    """Each flight of the block with its share.

    With q flights waiting at a slot, a flight that first can use it has the share
    `1/q + (1 - 1/q) * next`, where `next` is the same for the following slot: equation 3.4, summed.
    """
    share_from: dict[int, int] = {}
    share = 0
    for slot, waiting in zip(reversed(block.slots), reversed(block.waiting), strict=True):
        share = share_from[slot] = (UNIT + (waiting - 1) * share) // waiting
    return ((flight, share_from[first_slot[flight]]) for flight in block.flights)


def shares_by_slot(block: Block, first_slot: int) -> Iterator[tuple[int, float]]:
    """The chance of each slot for a flight of the block that can first use `first_slot` (Table 3.2)."""
    still_waiting = 1.0
    for slot, waiting in zip(block.slots, block.waiting, strict=True):
        if slot >= first_slot:
            yield slot, still_waiting / waiting
            still_waiting *= 1 - 1 / waiting


def make_whole(shares: Mapping[int, int], tolerance: int) -> dict[int, int]:
    """Round the shares that lie within `tolerance` of a whole number: 2.9999999 is 3."""
    rounded = {carrier: (share + UNIT // 2) // UNIT * UNIT for carrier, share in shares.items()}
    return {
        carrier: rounded[carrier] if abs(rounded[carrier] - share) <= tolerance else share
        for carrier, share in shares.items()
    }
