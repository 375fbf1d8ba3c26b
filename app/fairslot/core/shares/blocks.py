"""Splits the slots into blocks that can be shared out apart from each other (thesis §3.4 and §4.3.1).

One walk over the slots makes both of the thesis's decompositions. A block ends when no flight is left waiting. A slot
that no flight waits for is excess, and one that only a single carrier waits for is uncontested.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field


@dataclass
class Block:
    """A run of slots and the flights that compete for them. Only the last block can be rationed."""

    slots: list[int] = field(default_factory=list)
    flights: list[int] = field(default_factory=list)
    waiting: list[int] = field(default_factory=list)
    """For each slot, the number of flights that wait for it: the thesis's n_j - (j - 1)."""
    uncontested: int = 0
    """How many of the first slots only one carrier can use."""

    @property
    def rationed(self) -> bool:
        return len(self.flights) > len(self.slots)


def decompose(
    slots: Iterable[int], flights: Sequence[int], first_slot: Sequence[int], carrier_of: Sequence[int]
) -> tuple[list[Block], list[int]]:
    """Split into blocks and excess slots. `flights` come in order of their first usable slot."""
    blocks: list[Block] = []
    excess: list[int] = []
    block, contested, arrived = Block(), False, 0

    for slot in slots:
        while arrived < len(flights) and first_slot[flight := flights[arrived]] <= slot:
            block.flights.append(flight)
            contested = contested or carrier_of[flight] != carrier_of[block.flights[0]]
            arrived += 1

        if not block.flights:
            excess.append(slot)
            continue

        block.waiting.append(len(block.flights) - len(block.slots))
        block.slots.append(slot)
        block.uncontested += not contested

        if not block.rationed:
            blocks.append(block)
            block, contested = Block(), False

    if block.slots:
        blocks.append(block)
    return blocks, excess
