"""The live schedule, the operations on it, and its events."""

from dataclasses import replace
from datetime import datetime
from typing import Annotated, Literal, Self

from pydantic import ConfigDict, Field
from pydantic.json_schema import SkipJsonSchema

from fairslot.core import live
from fairslot.core.live.empty_slots import WhyEmpty

from .allocation import Allocation, Overload
from .base import (
    Amount,
    Body,
    Code,
    Count,
    Flag,
    Ordinal,
    Reason,
    Reply,
    SlotRef,
    Time,
    TimeOrNow,
    omitted_if_empty,
    omitted_if_none,
    with_fields,
)
from .changes import Change as Change
from .changes import Effect
from .fca import Capacity, Fca, Flight, RecoveryRate, Slot
from .options import DrawOptions
from .oversight import Interventions, Seal, Signature


class Timed(Body):
    as_of: Time | None = None
    """For managers: act as if it were this time, to replay a past day."""


class Issuing(Timed):
    beacon_signature: Signature | None = None
    """For a sealed draw: its round's signature, in hex. If absent, the service asks its relay."""


class Issue(Issuing, DrawOptions):
    """The options of the official draw. Its seed was fixed when the FCA was created."""


class Sealing(Timed):
    wait_seconds: Annotated[Ordinal, Field(le=86_400)] = 60
    """How long carriers have to note the seal before the beacon's round appears."""


class SealRequest(Sealing, DrawOptions):
    """The options of the official draw, to be frozen with its inputs."""


class Cancellations(Timed):
    """Flights that will not enter the FCA."""

    flights: list[Code] = Field(min_length=1)
    """The flights' ids, in any case."""
    hold_slot: Flag = False
    """Keep the slots that open out of compression."""


class Reroutes(Timed):
    """Flights that will avoid the FCA."""

    flights: list[Code] = Field(min_length=1)
    """The ids of the flights that reroute. They may have slots or not."""
    hold_slot: Flag = False
    """Keep any slots that open out of compression."""


class Delay(Body):
    """A flight that will be late."""

    flight: Code
    """The flight's id, as in the flight list."""
    earliest_entry_time: Time
    """The soonest that it can now enter the FCA. It may be before the scheduled entry, which wins no share."""


class Delays(Timed):
    """Flights that will be late."""

    flights: list[Delay] = Field(min_length=1)
    """A report for each flight that is late."""
    hold_slot: Flag = False
    """Keep any slots that open out of compression."""
    keep_place: Flag = True
    """With no recovery slots: a flight that cannot make its slot takes the first that it can, by slot credit, and waits
    only if there is none. If absent it does, unless the slot is to be held."""

    @property
    def keeps_place(self) -> bool:
        return self.keep_place if "keep_place" in self.model_fields_set else not self.hold_slot


class Reinstatements(Timed):
    """Cancelled or rerouted flights that will enter after all."""

    flights: list[Code] = Field(min_length=1)
    """The flights' ids, in any case."""


class SlotCredit(Timed):
    """A slot to give up for a later one."""

    slot: SlotRef | None = None
    """One that the flight's carrier owns, by number or name. If absent, the flight's own."""
    flight: Code
    """The flight that takes the later slot."""
    earliest_time: Time
    """The earliest slot time that will do."""
    latest_time: Time
    """The latest slot time that will do."""


class Placement(Timed):
    """A manager's choice of a slot for one flight."""

    flight: Code
    """The flight's id, as in the flight list."""
    slot: SlotRef
    """The slot, by number or name. It counts against the carrier's share."""
    reason: Reason
    """Why the manager placed the flight. Every key can read it in the event."""


class Move(Body):
    """A flight's new slot."""

    flight: Code
    """The flight's id, as in the flight list."""
    slot: SlotRef | None
    """A slot that its carrier owns, by number or name, or null to make it wait. With recovery slots, null gives it
    the first empty slot."""


class Substitutions(Timed):
    """Moves that are made all together or not at all."""

    moves: list[Move] = Field(min_length=1)
    """Name every flight whose slot changes."""


class Holds(Timed):
    """Open slots to hold back from compression, or to release."""

    slots: list[SlotRef] = Field(min_length=1)
    """The open slots, by number or name."""
    held: Flag
    """`true` holds them and `false` releases them."""


class Compression(Timed):
    """A request to fill open slots from behind."""


class Exchange(Timed):
    """A request for an exchange among the carriers that consent."""


class Rate(Body):
    """A new rate for one stretch."""

    start: Time | None = None
    """When the new rate takes effect. If absent, the time of the revision."""
    end: Time | None = None
    """When the earlier rate returns. If absent, the new one lasts until the FCA's end, or after that its queue's."""
    per_hour: Amount
    """Slots an hour; 0 closes the FCA."""

    def to_core(self) -> live.Rate:
        return live.Rate(**vars(self))


class FlightChange(Body):
    """Corrections to a flight of the list. A field that is absent or null stays as it is."""

    model_config = ConfigDict(from_attributes=True)  # So that a whole `Flight` will do.

    id: Code
    """The id of the flight to correct."""
    carrier: Code | None = None
    """Whoever owns its slot."""
    entry_time: Time | None = None
    """Its scheduled entry. This changes shares, so report a delay as a delay."""
    origin: Code | None = None
    """The airport that it leaves from, by IATA or ICAO code."""
    destination: Code | None = None
    """The airport that it flies to, by IATA or ICAO code."""
    departure_time: Time | None = None
    """When it is scheduled to leave."""
    seats: Count | None = None
    """Its number of seats, which sets the cost of a minute of delay."""
    max_delay_minutes: Amount | None = None
    """The delay, in minutes, at which it would sooner reroute."""
    exempt: Flag | None = None
    """Whether it takes a slot at its own time, ahead of any rationing."""

    def to_core(self) -> live.Correction:
        return live.Correction(self.id, self.model_dump(exclude={"id"}, exclude_none=True))


class OutlineChange(Body):
    """A change to the room in an issued FCA, alone or in a program."""

    capacity: Capacity | None = None
    """The new capacity of the whole window. To leave the past as it was, use `rate`."""
    end: TimeOrNow | None = None
    """A new end of the window, or `now`. An earlier one releases the flights after it."""
    rate: Rate | None = None
    """Changes one stretch, and leaves the rest of the capacity as it is."""
    ground_stop: Flag = False
    """Holds flights that are within the margin but have not departed. With a `rate` of 0, it orders a ground stop."""
    lift_stop: Flag | None = omitted_if_none()
    """`true` ends the ground stop now, and the rates under it hold again. `false` keeps it over a new rate."""
    recovery_per_hour: RecoveryRate | None = None
    """A new rate for the slots after the end. In an FCA that had none, it gives every waiting flight an answer."""

    def to_core(self) -> live.Revision:
        if self.end == "now":
            raise ValueError("The end is still to be resolved to a time")
        return live.Revision(
            capacity=self.capacity.to_core() if self.capacity else None,
            end=self.end,
            rate=self.rate.to_core() if self.rate else None,
            ground_stop=self.ground_stop,
            lift_stop=self.lift_stop,
            recovery_per_hour=self.recovery_per_hour,
        )

    def at(self, now: datetime, end: datetime) -> Self:
        """With `now` as a time. It does not extend an FCA whose `end` has passed."""
        return with_fields(self, end=min(now.replace(second=0, microsecond=0), end)) if self.end == "now" else self

    def as_resolved(self, resolved: live.Revision) -> Self:
        """With the times that really hold."""
        capacity = resolved.capacity and Capacity.model_validate(resolved.capacity, from_attributes=True)
        rate = resolved.rate and Rate(**resolved.rate._asdict())
        return with_fields(self, end=resolved.end, capacity=capacity, rate=rate)


class Revision(OutlineChange, Timed):
    """A change to an issued FCA."""

    new_flights: list[Flight] = []
    """Flights that have appeared. One that is exempt or has departed takes a slot at its own time."""
    changed_flights: list[FlightChange] = []
    """Corrections to flights of the list."""
    reason: Reason | None = omitted_if_none()
    """Why it is revised. Every key can read it, in the event and the advisory."""

    def to_core(self) -> live.Revision:
        return replace(
            super().to_core(),
            new_flights=[flight.to_core() for flight in self.new_flights],
            changed_flights=[change.to_core() for change in self.changed_flights],
            reason=self.reason,
        )


class OpenSlot(Slot):
    """A slot that a carrier owns but has no flight in."""

    carrier: str
    """The carrier that owns the slot, and may put a flight in it."""
    held: bool
    """Whether compression leaves it alone. A hold lapses when the slot is about to be wasted."""
    why_empty: WhyEmpty | str | None = omitted_if_none()
    """Why no flight is in it: `past`, `held`, `not_needed`, `too_soon`, `too_late` or `awaits_compression`."""
    fca: str | None = omitted_if_none()
    """In a program: the FCA that it is in."""


class Schedule(Allocation):
    """The live assignments. `id`, `allocator` and `seed` are those of the official draw."""

    open_slots: list[OpenSlot]
    """The slots that carriers own but have no flight in, in slot order."""
    sequence: int
    """The last event that it includes."""
    version: int
    """The FCA's version. Also sent as the `ETag`."""
    revision_commitment: str
    """The SHA-256, in hex, of the seed that the next revision will use."""
    overload: list[Overload] = []
    """Where flights that cannot be moved exceed capacity."""
    warnings: list[str] = []
    """What a manager or the caller should know."""
    interventions: Interventions = Interventions()
    """Placements, cuts, redraws and corrections so far."""
    changes: list[Change] | None = omitted_if_none()
    """In a dry run: what the event would list."""
    revised: SkipJsonSchema[Fca | None] = Field(default=None, exclude=True)
    """In the dry run of a revision: the FCA as it would be. The pages draw it, and it is never sent."""


EventType = Literal[
    "seal",
    "issue",
    "cancellation",
    "delay",
    "substitution",
    "hold",
    "compression",
    "revision",
    "reinstatement",
    "slot_credit",
    "placement",
    "reroute",
    "exchange",
    "route_options",
    "update",
    "follow",
    "purge",
]


class Event(Reply):
    """One change to the live schedule."""

    sequence: int
    """From 1, with no gaps."""
    type: EventType | str
    """The operation. Later releases may add more."""
    author: str
    """The id of the key that made it, `local` on an open service, or `upkeep` for the service itself."""
    created_at: datetime
    """When it was made."""
    as_of: datetime | None
    """The time that it acted at; null for the issue of an FCA that had ended."""
    summary: str | None = omitted_if_none()
    """What was done, in a sentence."""
    reason: str | None = omitted_if_none()
    """The manager's reason for a placement, an issue or a revision."""
    rate: Rate | None = omitted_if_none()
    """The stretch that an FCA's revision gave a new rate, with the times that really hold."""
    seal: Seal | None = omitted_if_none()
    """What a seal froze."""
    changes: list[Change]
    """Every flight whose slot or state changed."""
    open_slots: list[OpenSlot]
    """All the owned open slots afterwards."""
    seed: str | None = omitted_if_none()
    """The seed that an issue or a revision used."""
    inputs_digest: str | None = omitted_if_none()
    """Binds an issue, a revision or an exchange to its inputs."""
    revision_commitment: str
    """The commitment to the seed of the next revision."""
    warnings: list[str] = omitted_if_empty([])
    """Only in the minimal reply to an operation: what its caller should know."""
    effects: list[Effect] = omitted_if_empty([])
    """Only in the minimal reply to an operation: what follows from it in the other members of its network."""
