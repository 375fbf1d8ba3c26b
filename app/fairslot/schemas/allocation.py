"""Allocations: how to ask for one, and what comes back."""

from datetime import datetime
from typing import Literal

from pydantic.json_schema import SkipJsonSchema

from fairslot.core.allocation import UnassignedReason, UnusedReason
from fairslot.core.live.empty_slots import WhyEmpty
from fairslot.core.live.schedule import LivePhase

from .base import Code, Reply, TimeOrNow, omitted_if_empty, omitted_if_none
from .changes import Effect
from .fca import Fca, Slot
from .options import DrawOptions, Seed
from .oversight import Beacon
from .preferences import Preferences, Submission
from .shares import CarrierShare, Excluded, Labelled


class Options(DrawOptions):
    """How to allocate, with a seed of the caller's choice."""

    seed: Seed | None = None
    """The seed of the lottery. The same inputs and seed give the same allocation. Drawn if absent."""
    as_of: TimeOrNow | None = None
    """A time, or `now`: exempt the flights that an issue at that time would."""


class AllocateRequest(Options):
    """Everything that an allocation is made from."""

    fca: Fca
    """The FCA with its flights."""
    preferences: dict[Code, Preferences] = {}
    """Each carrier's preferences, by its code. A carrier with none ranks by the cost that each slot saves."""


class AllocatorInfo(Reply):
    """What an allocator reads and promises."""

    name: str
    """What to pass as `allocator`."""
    version: int
    """Changes if the same inputs and seed could give another allocation."""
    summary: str
    """The method in a sentence."""
    reads: list[str]
    """The preferences and options that affect it."""
    guarantees: list[str]
    """What holds for every input."""
    does_not_guarantee: list[str]
    """What one might expect, but should not."""


class Networked(Labelled):
    """A flight with what a network adds to its row."""

    controlled_by: str | None = omitted_if_none()
    """On a guest: the id of the FCA that sets its departure."""
    why_controlled: str | None = omitted_if_none()
    """On a guest: why that FCA does, in a sentence."""
    pop_up: bool | None = omitted_if_none()
    """True if its carrier's update brought it into this FCA."""
    actual_departure_time: datetime | None = omitted_if_none()
    """When it left, if its carrier has said."""


class Assignment(Slot, Networked):
    """A flight in a slot."""

    entry_time: datetime
    """When the flight was scheduled to enter the FCA."""
    delay_minutes: float
    """The minutes from its scheduled entry to its slot, or for a guest, to when it will really enter."""
    controlled_departure_time: datetime | None
    """The scheduled departure plus the delay."""
    phase: LivePhase | str | None = omitted_if_none()
    """The step that gave the slot. Steps of the draw are private to the carrier. Later releases may add more."""
    earliest_entry_time: datetime | None = omitted_if_none()
    """In the live schedule: the soonest that it can enter, as its carrier last reported."""
    turn: int | None = omitted_if_none()
    """The turn of the draft on which it was picked. Private to the carrier."""
    reserved_from: datetime | None = omitted_if_none()
    """The first slot of the range that it reserved under `flex-draft`. Private to the carrier."""
    reserved_until: datetime | None = omitted_if_none()
    """The last slot of that range."""
    place_time: datetime | None = omitted_if_none()
    """In a live schedule with recovery slots: its place in line. Private to the carrier."""
    frozen: bool | None = omitted_if_none()
    """In the live schedule: whether it is exempt, has departed or is within the margin, so that Fairslot will
    not move it."""
    trade_sentence: str | None = omitted_if_none()
    """What the exchange did to it, in words, if that gave it this slot. Private to the carrier."""


class Unassigned(Networked):
    """A flight with no slot."""

    entry_time: datetime
    """When the flight was scheduled to enter the FCA."""
    reason: UnassignedReason | Literal["waiting", "delayed", "cancelled", "released"] | str
    """Why it has no slot. Other carriers see `waiting` for any reason that depends on preferences. A flight is
    `released` when the FCA ends before its slot: it may enter from the end on. A `rerouted` one avoids it."""
    controlled_departure_time: datetime | None = omitted_if_none()
    """On a guest that needs no slot here: when it is to leave."""
    earliest_entry_time: datetime | None = omitted_if_none()
    """In the live schedule: the soonest that it can enter, as its carrier last reported."""
    trade_sentence: str | None = omitted_if_none()
    """What the exchange did to it, in words, if that sent it around. Private to the carrier."""


class Overload(Reply):
    """A quarter hour with more flights than capacity."""

    start: datetime
    """When the quarter hour starts. Quarter hours count from the FCA's."""
    flights: int
    """The flights that enter in it."""
    capacity: int
    """The slots that the FCA's capacity gives it."""


class UnusedSlot(Reply):
    """A slot with no flight."""

    slot: int
    """The slot's number, from 1, in time order."""
    slot_time: datetime | None = omitted_if_none()
    """In the live schedule: its time."""
    reason: UnusedReason | Literal["unused"] | str
    """Why no flight holds it. Only managers see a reason that depends on preferences; others see `unused`."""
    why_empty: WhyEmpty | str | None = omitted_if_none()
    """In the live schedule: `past`, `held`, `not_needed`, `too_soon` (no flight that waits has the notice to make
    it), `too_late` (it is past their longest delays) or `awaits_compression`. It follows from public facts alone."""


class CarrierResult(CarrierShare):
    """What a carrier got."""

    quota: int | None = omitted_if_none()
    """The whole number of slots that its share was rounded to, where the allocator draws quotas."""
    given_share: float | None = omitted_if_none()
    """The share that the lottery used in place of `fair_share`, if the request gave `shares`."""
    slots: int
    """The slots that its flights hold, exempt and recovery ones included."""
    exempt_slots: int
    """Those of its slots that exempt flights hold."""
    pop_ups: int | None = omitted_if_none()
    """How many flights its updates have brought in, if any. They add nothing to its share."""
    slot_value: float | None = omitted_if_none()
    """Its rationed slots at the prices paid, under the dual-price allocators. Private to the carrier."""
    delay_minutes: float
    """The total delay of its flights that hold slots, in minutes."""
    cost: float | None = omitted_if_none()
    """The cost of all its captured flights, in dollars. Private to the carrier."""
    trade_gain: SkipJsonSchema[float | None] = omitted_if_none()
    """Only in a draw that was stored with no `format`, whose export's digest covers it."""
    trade_saving: float | None = omitted_if_none()
    """What trading has saved it: its cost had the day gone on with its own best swaps alone, less its real cost. It is
    below zero for a loss. Private to the carrier."""
    trade_sentence: str | None = omitted_if_none()
    """Its largest trades and that saving, in words. Private to the carrier."""


class Summary(Reply):
    """Totals over all carriers."""

    assigned: int
    """How many flights have a slot."""
    unassigned: int
    """How many captured flights have no slot."""
    delay_minutes: float
    """The total delay of the flights with a slot, in minutes."""
    mean_delay_minutes: float | None = omitted_if_none()
    """The mean delay of the flights with a slot, in minutes from their scheduled entries."""
    longest_delay_minutes: float | None = omitted_if_none()
    """The longest delay of any flight with a slot, in minutes."""
    queue_ends: datetime | None = omitted_if_none()
    """The time of the last slot that a flight holds."""
    cost: float | None = omitted_if_none()
    """The cost of all captured flights, in dollars. For managers alone."""
    flights_with_defaults: int | None = omitted_if_none()
    """Flights costed with the default seats or longest delay. For managers alone."""


class Pick(Assignment):
    """A slot that a carrier got, and where it stood in the carrier's ranking."""

    rank: int | None
    """The pair's place among all the carrier's (flight, slot) pairs; 1 is its first choice."""
    ranking_entry: int | None
    """The entry of the carrier's list, from 1, that holds the pair; null if it was not listed."""
    sentence: str = ""
    """Why it has this slot, in words. Times are UTC."""


class Miss(Unassigned):
    """A carrier's flight that got no slot."""

    sentence: str = ""
    """Why it has no slot, in words."""


class Explanation(CarrierResult):
    """Why a carrier got what it got."""

    picks: list[Pick]
    """Its flights with a slot, in order of turn, or of slot where there are no turns."""
    unassigned: list[Miss]
    """Its flights with no slot."""


class AllocationSummary(Reply):
    """An allocation without its rows."""

    id: str | None = omitted_if_none()
    """Names a stored allocation in routes."""
    official: bool = False
    """Whether it is the issued allocation, not a trial."""
    created_at: datetime | None = omitted_if_none()
    """When it was stored."""
    allocator: str
    """The allocator that made it."""
    allocator_version: int
    """The allocator's version, which changes if a seed could ever give another result."""
    seed: str
    """The seed of the lottery. With the same inputs, it gives this allocation again."""
    inputs_digest: str | None = omitted_if_none()
    """Binds a stored allocation to its inputs without revealing them. `fairslot verify` checks it."""
    options: DrawOptions | None = omitted_if_none()
    """The options that it was made with."""
    summary: Summary
    """Delay, cost and counts of flights, over all carriers."""


class Allocation(AllocationSummary):
    """Flights in slots, with a reason for everything left out."""

    recovery_per_hour: float | None = omitted_if_none()
    """In a draw: the rate of the slots after the end, if it had any."""
    premium_price: float | None = omitted_if_none()
    """The price of an early pick, under the dual-price allocators."""
    standard_price: float | None = omitted_if_none()
    """The price of every other rationed slot. For managers alone, since it follows from policies."""
    assignments: list[Assignment]
    """The flights that have a slot, in slot order."""
    unassigned: list[Unassigned]
    """The captured flights that have no slot, by entry time."""
    unused_slots: list[UnusedSlot]
    """The slots that nobody holds, in slot order."""
    excluded: list[Excluded]
    """Flights outside the window."""
    carriers: list[CarrierResult]
    """Each carrier's share, slots and delay, in order of its code."""
    explanations: list[Explanation] | None = omitted_if_none()
    """Why each carrier got what it got. Present with `?explain=true`."""
    overload: list[Overload] | None = omitted_if_none()
    """Present if flights had departed at the draw: where those that could not be moved exceed capacity."""
    beacon: Beacon | None = omitted_if_none()
    """What the seed was made from, if the draw was sealed."""
    submissions: list[Submission] | None = omitted_if_none()
    """In the official allocation: the last change to each carrier's preferences before it. Private to the carrier."""
    warnings: list[str] | None = omitted_if_none()
    """What a manager should know about it."""
    effects: list[Effect] = omitted_if_empty([])
    """In the reply to an issue or an operation: what follows from it in the other members of its network."""
