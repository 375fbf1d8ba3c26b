"""The live schedule, the operations on it, and its events."""

from datetime import datetime
from typing import Literal

from pydantic import Field

from ..core import live
from .allocation import Allocation, DrawOptions
from .base import Body, Code, Flag, Ordinal, Reply, Time, omitted_if_none
from .fca import Capacity, Flight, Slot


class Timed(Body):
    as_of: Time | None = None
    """For managers: act as if it were this time, to replay a past day."""


class Issue(Timed, DrawOptions):
    """The options of the official draw. Its seed was fixed when the FCA was created."""


class Cancellations(Timed):
    """Flights that will not enter the FCA."""

    flights: list[Code] = Field(min_length=1)
    """Their ids."""
    hold_slot: Flag = False
    """Keep the slots that open out of compression."""


class Delay(Body):
    """A flight that will be late."""

    flight: Code
    """Its id."""
    earliest_entry_time: Time
    """The soonest that it can now enter the FCA."""


class Delays(Timed):
    """Flights that will be late."""

    flights: list[Delay] = Field(min_length=1)
    """One report for each."""
    hold_slot: Flag = False
    """Keep any slots that open out of compression."""


class Move(Body):
    """A flight's new slot."""

    flight: Code
    """Its id."""
    slot: Ordinal | None
    """A slot that its carrier owns, or null to make it wait."""


class Substitutions(Timed):
    """Moves that are made all together or not at all."""

    moves: list[Move] = Field(min_length=1)
    """Name every flight whose slot changes."""


class Holds(Timed):
    """Open slots to hold back from compression, or to release."""

    slots: list[Ordinal] = Field(min_length=1)
    """Their numbers."""
    held: Flag
    """`true` holds them and `false` releases them."""


class Compression(Timed):
    """A request to fill open slots from behind."""


class Revision(Timed):
    """A change to an issued FCA."""

    capacity: Capacity | None = None
    """The new capacity of the whole window. Use `periods` to keep the past as it was."""
    end: Time | None = None
    """A later end of the window."""
    new_flights: list[Flight] = []
    """Flights that have appeared."""

    def to_core(self) -> live.Revision:
        flights = [flight.to_core() for flight in self.new_flights]
        return live.Revision(self.capacity.to_core() if self.capacity else None, self.end, flights)


class OpenSlot(Slot):
    """A slot that a carrier owns but has no flight in."""

    carrier: str
    """Its owner."""
    held: bool
    """Whether compression leaves it alone."""


class Schedule(Allocation):
    """The live assignments. `id`, `allocator` and `seed` are those of the official draw."""

    open_slots: list[OpenSlot]
    """In slot order."""
    sequence: int
    """The last event that it includes."""
    version: int
    """The FCA's version. Also sent as the `ETag`."""
    revision_commitment: str
    """The SHA-256, in hex, of the seed that the next revision will use."""


class Change(Reply):
    """What an event did to one flight. A revision renumbers slots, so a number can change alone."""

    flight: str
    """Its id."""
    carrier: str
    """Its carrier."""
    before: int | None
    """Its slot before, if it had one."""
    after: int | None
    """Its slot after, if it has one."""
    before_time: datetime | None
    """The time of the slot before."""
    after_time: datetime | None
    """The time of the slot after."""
    status: Literal["assigned", "waiting", "delayed", "cancelled"] | str
    """Its state after."""
    earliest_entry_time: datetime | None = omitted_if_none()
    """What its carrier last reported."""


EventType = Literal["issue", "cancellation", "delay", "substitution", "hold", "compression", "revision"]


class Event(Reply):
    """One change to the live schedule."""

    sequence: int
    """From 1, with no gaps."""
    type: EventType | str
    """The operation. Later releases may add more."""
    author: str
    """The id of the key that made it, or `local` on an open service."""
    created_at: datetime
    """When it was made."""
    as_of: datetime | None
    """The time that it acted at; null for the issue of an FCA that had ended."""
    changes: list[Change]
    """Every flight whose slot or state changed."""
    open_slots: list[OpenSlot]
    """All the owned open slots afterwards."""
    seed: str | None = omitted_if_none()
    """The seed that an issue or a revision used."""
    inputs_digest: str | None = omitted_if_none()
    """Binds an issue or a revision to its inputs."""
    revision_commitment: str
    """The commitment to the seed of the next revision."""
