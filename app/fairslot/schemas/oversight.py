"""What lets carriers and a regulator see that nobody steered a draw: seals, and the record of interventions."""

from datetime import datetime
from typing import Annotated

from pydantic import StringConstraints

from .base import Body, Reply
from .options import DrawOptions, ProgramOptions

Signature = Annotated[str, StringConstraints(strip_whitespace=True, to_lower=True, pattern="^[0-9a-fA-F]{96}$")]


class Seal(Reply):
    """Frozen inputs and options, and a round of the beacon that did not exist yet. Note them before its time."""

    inputs_digest: str
    """Binds the flights, capacity, preferences, options, clock and round. The allocation publishes the same."""
    options: DrawOptions | ProgramOptions
    """The options that the draw will use."""
    as_of: datetime | None
    """The time that the draw will act at; null if the FCA ends before it."""
    beacon_chain: str
    """The hash of the drand chain."""
    beacon_round: int
    """The round whose randomness goes into the seed."""
    beacon_time: datetime
    """When that round appears, and the FCA can be issued."""
    sealed_at: datetime
    """When it was sealed, by the service's clock."""


class Beacon(Body):
    """What the seed of a sealed draw was made from."""

    secret: str
    """The text whose SHA-256 was published as `draw_commitment`."""
    signature: Signature
    """The round's signature, in hex."""


class Interventions(Body):
    """What managers have done to a schedule that can favour a carrier, by the numbers of the events."""

    placements: list[int] = []
    """The events in which a manager put flights in slots by hand."""
    cuts: list[int] = []
    """Revisions that took slots from flights."""
    redraws: list[int] = []
    """Revisions after a cut that gave slots out again."""
    corrections: list[int] = []
    """Revisions that changed flights of the list, or added exempt ones."""


class Refusal(Reply):
    """A carrier's operation that the live schedule did not allow. It changed nothing, and so left no event."""

    author: str
    """The id of the key that asked."""
    created_at: datetime
    """When that happened, by the service's clock."""
    asked: str
    """What it asked for, in words."""
    detail: str
    """What it was told."""
