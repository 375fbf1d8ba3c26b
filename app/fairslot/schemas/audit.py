"""Audit files: all that is needed to replay a lottery offline."""

from collections.abc import Mapping
from dataclasses import replace
from datetime import datetime, timedelta
from typing import Annotated, Literal

from pydantic import Field

from fairslot import core
from fairslot.core import live
from fairslot.core.drawing.board import Trade
from fairslot.core.live import account
from fairslot.core.live.schedule import Departure, Guest, Opening, Setback
from fairslot.core.model import code

from .allocation import Allocation
from .base import Amount, Body, Instant, Ordinal, Reply, Time, omitted_if_empty, omitted_if_none
from .fca import Fca, FcaSummary, StoredFca
from .live import Event, Revision
from .options import AllocatorName, DrawOptions, ProgramOptions, SeedText
from .oversight import Beacon, Interventions, Refusal
from .preferences import Preferences, Submission

FORMAT = "1.4"
"""The release whose rules make today's records."""


class Stamped(Body):
    format: Annotated[str, Field(pattern=r"^\d{1,3}\.\d{1,3}$")] | None = omitted_if_none()
    """The release whose rules made it, as in `1.4`. Absent up to 1.3."""


class Drawn(Stamped):
    seed: SeedText
    """The seed of the lottery."""
    draw_commitment: str | None
    """The SHA-256 of the seed, as published beforehand; null for a trial."""
    interventions: Interventions | None = omitted_if_none()
    """A revision's own record, up to itself. In other files, as it stood when they were downloaded."""


class Clocked(Drawn):
    as_of: Time | None = omitted_if_none()
    """The time of the draw, if any flight had departed by then or was within the margin."""
    freeze_margin_minutes: Amount | None = omitted_if_none()
    """How long before its departure a flight counted as frozen, in minutes."""
    beacon_chain: str | None = omitted_if_none()
    """If the draw was sealed: the hash of the drand chain."""
    beacon_round: Annotated[int, Field(ge=1, lt=2**40)] | None = omitted_if_none()
    """The round of that chain whose randomness went into the seed."""
    beacon: Beacon | None = omitted_if_none()
    """What the seed was made from."""

    @property
    def clock(self) -> core.Clock | None:
        return core.Clock(self.as_of, timedelta(minutes=self.freeze_margin_minutes or 0)) if self.as_of else None


class DrawRecord(Clocked):
    """The public part of a draw, from which anyone can check quotas and turns."""

    kind: Literal["draw"] = "draw"
    """What kind of audit file this is."""
    fca: Fca
    """The FCA as the lottery found it."""
    allocator: AllocatorName = core.Options.allocator
    """The allocator that drew them."""
    quotas: dict[str, int]
    """By carrier: its fair share, rounded to whole slots by the lottery."""
    turns: list[str] | None
    """The carrier of each turn of a draft."""


class Digested(Drawn):
    preferences: Mapping[str, Body]
    salt: str
    """Keeps the published digest from confirming a guess at a rival's preferences."""
    digests: dict[str, str] = {}
    """The salted SHA-256 of each input."""


class DrawInputs(Digested, Clocked):
    """What the draws of an FCA and of a program both start from."""

    options: DrawOptions | ProgramOptions
    receipt_salts: dict[str, str] = {}
    """By carrier: what makes the digest of its receipt."""


class AllocationInputs(DrawInputs):
    fca: Fca
    """The FCA as the lottery found it."""
    preferences: dict[str, Preferences]
    """Every carrier's preferences at that moment, by its code."""
    options: DrawOptions
    """The options of the allocation."""


class AllocationAudit(AllocationInputs):
    """An allocation with its inputs. It holds every carrier's secrets."""

    kind: Literal["allocation"] = "allocation"
    """What kind of audit file this is."""
    allocation: Allocation
    """What the draw gave."""


class ScheduleState(Body):
    """A live schedule, apart from its FCA and preferences. Slots count from 1."""

    slot_times: list[Instant]
    """The time of each slot as the schedule now stands."""
    ranked_slot_times: list[Instant]
    """The slots at the official draw, to which rankings refer."""
    freeze_margin_minutes: Amount
    """The margin in force at issue."""
    shares: dict[str, Amount]
    """Each carrier's fair share."""
    assignments: dict[str, tuple[Ordinal, str]]
    """Each flight's slot, and the step that gave it."""
    frozen: list[str]
    """Release 1.0's record of frozen flights. It is now empty, as frozen follows from the time."""
    open_slots: dict[int, str]
    """The owner of each open slot."""
    held: list[int]
    """Open slots that are held back from compression."""
    cancelled: list[str]
    """The ids of the flights that are cancelled."""
    earliest_entry_times: dict[str, Instant]
    """By flight: the soonest that its carrier has said it can make."""
    withdrawn: list[int]
    """Slots whose flights have left them, and that no other may have."""
    added: list[str]
    """Flights that revisions brought in."""
    keeping: list[str] = []
    """Flights whose last report asked to keep their place."""
    released: list[str] = []
    """Flights whose slots lay beyond an early end."""
    reranked_slot_times: dict[str, list[Instant]] = {}
    """For each carrier that has ranked slots since the draw, the slots to which its ranking refers."""
    rerouted: list[str] = []
    """Flights that their carriers sent around."""
    not_before: dict[str, Instant] = {}
    """The earliest times of slot credits."""
    drawn_times: dict[str, Instant] = {}
    """The soonest slot that each flight has left since the draw or a revision moved it."""
    trades: dict[str, tuple[Instant | None, Instant | None, bool]] = {}
    """Each flight's last move by an exchange: from when, to when, and whether that cost it nothing."""
    trade_gains: dict[str, float] = {}
    """What each exchange took off each carrier's cost at the time, added up, in dollars."""
    setbacks: dict[str, tuple[Instant, Instant, list[tuple[str, Instant, Instant]]]] = omitted_if_empty({})
    """For each flight just reported late: when that was, the slot that it left, and the flights that moved up."""
    traded: list[str] | None = omitted_if_none()
    """The carriers that have traded with another. If absent, those whose flights an exchange has moved."""
    moved_up: list[str] = omitted_if_empty([])
    """Flights that their carriers have moved up by hand."""
    cut_short: dict[str, Instant | None] = omitted_if_empty({})
    """For each flight that an early end no longer captures: when it enters, or null if it was rerouted."""
    pop_ups: list[str] = omitted_if_empty([])
    """Flights that their carriers' updates brought in."""
    queued: list[str] = omitted_if_empty([])
    """Flights that are due after the end, and have joined its queue."""
    places: dict[str, Instant] = omitted_if_empty({})
    """Each flight's own place in line, where that is not the time of its slot."""
    followed: dict[str, Instant] = omitted_if_empty({})
    """The place that each flight had been dealt when it got its time, where that is not its own."""
    seconds_behind: dict[str, Annotated[float, Field(ge=-1e8, le=1e8)] | None] = omitted_if_empty({})
    """How far behind its place each flight stood when news took it from its slot."""
    doubted: list[str] = omitted_if_empty([])
    """Flights that have missed a frozen slot."""
    departed: dict[str, tuple[Instant, Instant | None]] = omitted_if_empty({})
    """For each flight that is known to have left: when it did, and when it had been told to."""
    guests: dict[str, tuple[str, str, Instant, Instant | None]] = omitted_if_empty({})
    """For each guest: the FCA that controls it, why, its departure, and the entry for which it has its slot."""
    openings: dict[str, tuple[Instant | None, Instant | None]] = omitted_if_empty({})
    """By flight: the slots between which it meets no closure in another FCA."""
    aircraft_ready: dict[str, Instant] = omitted_if_empty({})
    """By flight: the soonest entry that its aircraft allows."""
    baseline: "ScheduleState | None" = omitted_if_none()
    """The day with no trades between carriers. An exchange's file has it only if a floor is for the day."""
    baseline_since: Instant | None = omitted_if_none()
    """When the baseline began, if there had been exchanges before it."""
    as_of: Instant | None = None
    """The time of the last change."""

    def to_core(self, fca: core.Fca, preferences: dict[str, core.Preferences]) -> live.LiveFca:
        slots, held = [live.Slot(time) for time in self.slot_times], set(self.held)
        carriers = {flight.id: flight.carrier for flight in fca.flights}
        for flight, (number, phase) in self.assignments.items():
            slots[number - 1] = live.Slot(self.slot_times[number - 1], code(carriers[flight]), flight, phase)
        for number, carrier in self.open_slots.items():
            slots[number - 1] = live.Slot(self.slot_times[number - 1], carrier, held=number in held)
        for number in self.withdrawn:
            slots[number - 1] = live.Slot(self.slot_times[number - 1], withdrawn=True)
        schedule = live.LiveFca(
            fca,
            {code(carrier): wishes for carrier, wishes in preferences.items()},
            ranked_times=self.ranked_slot_times,
            margin=timedelta(minutes=self.freeze_margin_minutes),
            slots=slots,
            shares=self.shares,
            cancelled=frozenset(self.cancelled),
            earliest=self.earliest_entry_times,
            keeping=frozenset(self.keeping),
            released=frozenset(self.released),
            added=frozenset(self.added),
            reranked_times=self.reranked_slot_times,
            rerouted=frozenset(self.rerouted),
            not_before=self.not_before,
            drawn_times=self.drawn_times,
            trades={flight: Trade(*trade) for flight, trade in self.trades.items()},
            trade_gains=self.trade_gains,
            setbacks={flight: Setback(*each) for flight, each in self.setbacks.items()},
            traded=frozenset((code(carriers[name]) for name in self.trades) if self.traded is None else self.traded),
            moved_up=frozenset(self.moved_up),
            cut_short=self.cut_short,
            pop_ups=frozenset(self.pop_ups),
            queued=frozenset(self.queued),
            places=self.places,
            followed=self.followed,
            behind={name: None if s is None else timedelta(seconds=s) for name, s in self.seconds_behind.items()},
            doubted=frozenset(self.doubted),
            departed={flight: Departure(*each) for flight, each in self.departed.items()},
            guests={flight: Guest(*each) for flight, each in self.guests.items()},
            openings={flight: Opening(*each) for flight, each in self.openings.items()},
            aircraft_ready=self.aircraft_ready,
            baseline_since=self.baseline_since,
        )
        if self.baseline is None:
            return schedule
        return replace(schedule, baseline=account.beside(schedule, self.baseline.to_core(fca, {})))

    @classmethod
    def from_core(cls, schedule: live.LiveFca, as_of: datetime | None = None) -> "ScheduleState":
        numbered = list(enumerate(schedule.slots, 1))
        return cls.model_construct(  # The core's values are valid, and checking them again would double the work.
            slot_times=schedule.times,
            ranked_slot_times=list(schedule.ranked_times),
            freeze_margin_minutes=schedule.margin / timedelta(minutes=1),
            shares=dict(schedule.shares),
            assignments={slot.flight: (number, slot.phase or "") for number, slot in numbered if slot.flight},
            frozen=[],
            open_slots={number: slot.carrier for number, slot in numbered if slot.carrier and not slot.flight},
            held=[number for number, slot in numbered if slot.held],
            cancelled=sorted(schedule.cancelled),
            earliest_entry_times=dict(schedule.earliest),
            withdrawn=[number for number, slot in numbered if slot.withdrawn],
            added=sorted(schedule.added),
            keeping=sorted(schedule.keeping),
            released=sorted(schedule.released),
            reranked_slot_times={carrier: list(times) for carrier, times in schedule.reranked_times.items()},
            rerouted=sorted(schedule.rerouted),
            not_before=dict(schedule.not_before),
            drawn_times=dict(schedule.drawn_times),
            trades={flight: (trade.before, trade.after, trade.is_free) for flight, trade in schedule.trades.items()},
            trade_gains=dict(schedule.trade_gains),
            setbacks={flight: (at, left, list(moves)) for flight, (at, left, moves) in schedule.setbacks.items()},
            traded=sorted(schedule.traded) if schedule.trades else None,
            moved_up=sorted(schedule.moved_up),
            cut_short=dict(schedule.cut_short),
            pop_ups=sorted(schedule.pop_ups),
            queued=sorted(schedule.queued),
            places=dict(schedule.places),
            followed=dict(schedule.followed),
            seconds_behind={n: None if lag is None else lag.total_seconds() for n, lag in schedule.behind.items()},
            doubted=sorted(schedule.doubted),
            departed=dict(schedule.departed),
            guests=dict(schedule.guests),
            openings=dict(schedule.openings),
            aircraft_ready=dict(schedule.aircraft_ready),
            baseline=cls._of_a_baseline(schedule.baseline) if schedule.baseline else None,
            baseline_since=schedule.baseline_since,
            as_of=as_of,
        )

    @classmethod
    def _of_a_baseline(cls, baseline: live.LiveFca) -> "ScheduleState":
        """It has what rankings refer to from the real schedule."""
        state = cls.from_core(baseline)
        state.ranked_slot_times, state.reranked_slot_times, state.added = [], {}, []
        return state


class RevisionInputs(Digested):
    """What the revisions of an FCA and of a program both record."""

    as_of: Time
    """The time that the revision acted at."""
    inputs_digest: str = ""
    """The digest of the inputs, as published in the revision's event."""


class RevisionAudit(RevisionInputs):
    """A revision with its inputs. It holds every carrier's secrets."""

    kind: Literal["revision"] = "revision"
    """What kind of audit file this is."""
    rule: int = Field(default=1, exclude_if=lambda rule: rule == 1)
    """Only in a file with no `format`: the version of the rules that it followed."""
    later_rule: int | None = omitted_if_none()
    """Only in a file with no `format`: takes the place of `rule` from 4 on."""
    fca: Fca
    """The FCA as the lottery found it."""
    preferences: dict[str, Preferences]
    """Every carrier's preferences at that moment, by its code."""
    revision: Revision
    """The change that the manager asked for, with the times that really hold."""
    before: ScheduleState
    """The live schedule just before the revision."""
    after: ScheduleState
    """The live schedule that the revision gave."""


class ExchangeAudit(Stamped):
    """An exchange with its inputs, which `fairslot verify` checks against every promise. It holds every carrier's
    secrets."""

    kind: Literal["exchange"] = "exchange"
    """What kind of audit file this is."""
    fca: Fca
    """The FCA as the exchange found it."""
    preferences: dict[str, Preferences]
    """Every carrier's preferences at that moment, by its code."""
    as_of: Time
    """The time that the exchange acted at."""
    fee: Amount | None = omitted_if_none()
    """What each move paid, as a part of its carrier's mean cost of an hour's delay. If absent, floors had no fees."""
    before: ScheduleState
    """The live schedule just before the exchange."""
    after: ScheduleState
    """The live schedule that the exchange gave."""
    salt: str
    """Keeps the published digest from confirming a guess at a rival's preferences."""
    digests: dict[str, str] = {}
    """The salted SHA-256 of each input, and of the result."""
    inputs_digest: str = ""
    """The digest of the inputs and the result, as published in the exchange's event."""


class Inclusion(Body):
    """Shows that a receipt is among the inputs of a draw, and nothing of any other."""

    receipts: list[str]
    """The digests of all the receipts that were drawn, in order."""
    other_inputs: str
    """The digest of everything else."""
    inputs_digest: str
    """The digest of those two, as the seal and the allocation publish it."""


class AnyReceipt(Stamped):
    carrier: str
    """Whose preferences they are."""
    preferences: Body
    salt: str
    """Keeps the digest from confirming a rival's guess."""
    digest: str
    """The SHA-256 of the carrier, its preferences and the salt."""
    inclusion: Inclusion | None = None
    """The proof that the preferences are in the draw. Present once that is sealed or made."""


class Receipt(AnyReceipt):
    """A carrier's preferences as the draw has them. `fairslot verify` checks it."""

    kind: Literal["receipt"] = "receipt"
    """What kind of audit file this is."""
    preferences: Preferences
    """What will be drawn, or was."""


class Export(Stamped):
    """What the exports of an FCA and of a program both hold."""

    submissions: list[Submission]
    """The history of the preferences."""
    events: list[Event]
    """Every change to the live schedule, in order."""
    refusals: list[Refusal] = omitted_if_empty([])
    """The operations that carriers were refused."""
    digest: str = ""
    """The SHA-256 of all the other fields. A purge needs it."""


class Archive(Export):
    """All that is stored about an FCA. It holds every carrier's secrets."""

    kind: Literal["archive"] = "archive"
    """What kind of audit file this is."""
    fca: StoredFca
    """The FCA with its flights, as last revised."""
    preferences: dict[str, Preferences]
    """Every carrier's latest preferences, by its code."""
    allocations: list[AllocationAudit]
    """The trials and the official draw."""
    schedule: ScheduleState | None
    """The last state of the live schedule."""
    revisions: list[RevisionAudit]
    """The audit file of each revision."""
    exchanges: list[ExchangeAudit] = []
    """The audit file of each exchange."""


class Purge(Body):
    """A request to delete an ended FCA or program for good."""

    export_digest: str
    """The `digest` of its export, which shows that the export is whole and current."""


class PurgeRecord(Reply):
    export_digest: str
    """The `digest` of the export that the manager took."""
    author: str
    """The id of the key that purged it."""
    purged_at: datetime
    """When that happened, by the service's clock."""


class Purged(PurgeRecord):
    """What stays of a purged FCA, so that no draw vanishes unseen."""

    fca: FcaSummary
    """The FCA as it last stood, with its commitment and any seal."""
