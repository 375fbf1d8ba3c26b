"""Audit files: all that is needed to replay a lottery offline."""

from datetime import timedelta
from typing import Literal

from .. import core
from ..core import live
from ..core.live.schedule import LivePhase
from .allocation import Allocation, AllocatorName, DrawOptions, SeedText
from .base import Amount, Body, Ordinal, Time
from .fca import Fca
from .live import Revision
from .preferences import Preferences


class Drawn(Body):
    seed: SeedText
    """The seed of the lottery."""
    draw_commitment: str | None
    """The SHA-256 of the seed, as published beforehand; null for a trial."""
    fca: Fca
    """The FCA as the lottery found it."""


class DrawRecord(Drawn):
    """The public part of a draw, from which anyone can check quotas and turns."""

    kind: Literal["draw"] = "draw"
    """What kind of audit file this is."""
    allocator: AllocatorName = core.Options.allocator
    """The allocator that drew them."""
    quotas: dict[str, int]
    """Each carrier's quota."""
    turns: list[str] | None
    """The carrier of each turn of a draft."""


class Sealed(Drawn):
    preferences: dict[str, Preferences]
    """Every carrier's preferences."""
    salt: str
    """Keeps the published digest from confirming a guess at a rival's preferences."""
    digests: dict[str, str] = {}
    """The salted SHA-256 of each input."""


class AllocationInputs(Sealed):
    options: DrawOptions
    """The options of the allocation."""


class AllocationAudit(AllocationInputs):
    """An allocation with its inputs. It holds every carrier's secrets."""

    kind: Literal["allocation"] = "allocation"
    """What kind of audit file this is."""
    allocation: Allocation
    """The result."""


class ScheduleState(Body):
    """A live schedule, apart from its FCA and preferences. Slots count from 1."""

    slot_times: list[Time]
    """Today's slots."""
    ranked_slot_times: list[Time]
    """The slots at the official draw, to which rankings refer."""
    freeze_margin_minutes: Amount
    """The margin in force at issue."""
    shares: dict[str, Amount]
    """Each carrier's fair share."""
    assignments: dict[str, tuple[Ordinal, LivePhase]]
    """Each flight's slot, and the step that gave it."""
    frozen: list[str]
    """Flights that never move again."""
    open_slots: dict[int, str]
    """The owner of each open slot."""
    held: list[int]
    """Open slots that are held back from compression."""
    cancelled: list[str]
    """Cancelled flights."""
    earliest_entry_times: dict[str, Time]
    """Reported delays."""
    withdrawn: list[int]
    """Slots beyond capacity whose exempt flights were cancelled."""
    added: list[str]
    """Flights that revisions brought in."""

    def to_core(self, fca: core.Fca, preferences: dict[str, core.Preferences]) -> live.Schedule:
        return live.Schedule(
            fca,
            preferences,
            ranked_times=self.ranked_slot_times,
            margin=timedelta(minutes=self.freeze_margin_minutes),
            times=self.slot_times,
            shares=self.shares,
            seats={flight: live.Seat(slot - 1, phase) for flight, (slot, phase) in self.assignments.items()},
            frozen=frozenset(self.frozen),
            owners={slot - 1: carrier for slot, carrier in self.open_slots.items()},
            held=frozenset(slot - 1 for slot in self.held),
            cancelled=frozenset(self.cancelled),
            earliest=self.earliest_entry_times,
            withdrawn=frozenset(slot - 1 for slot in self.withdrawn),
            added=frozenset(self.added),
        )

    @classmethod
    def from_core(cls, schedule: live.Schedule) -> "ScheduleState":
        return cls(
            slot_times=list(schedule.times),
            ranked_slot_times=list(schedule.ranked_times),
            freeze_margin_minutes=schedule.margin / timedelta(minutes=1),
            shares=dict(schedule.shares),
            assignments={flight: (slot + 1, phase) for flight, (slot, phase) in schedule.seats.items()},
            frozen=sorted(schedule.frozen),
            open_slots={slot + 1: carrier for slot, carrier in schedule.owners.items()},
            held=sorted(slot + 1 for slot in schedule.held),
            cancelled=sorted(schedule.cancelled),
            earliest_entry_times=dict(schedule.earliest),
            withdrawn=sorted(slot + 1 for slot in schedule.withdrawn),
            added=sorted(schedule.added),
        )


class RevisionAudit(Sealed):
    """A revision with its inputs. It holds every carrier's secrets."""

    kind: Literal["revision"] = "revision"
    """What kind of audit file this is."""
    as_of: Time
    """The time that the revision acted at."""
    revision: Revision
    """What was asked."""
    before: ScheduleState
    """The schedule before."""
    after: ScheduleState
    """The result."""
    inputs_digest: str = ""
    """As published in the revision's event."""
