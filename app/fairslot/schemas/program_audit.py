"""A program's audit files, and its live schedule as it is stored."""

from collections.abc import Mapping
from datetime import datetime, timedelta
from typing import Literal

from fairslot.core import programs
from fairslot.core.model import code
from fairslot.core.programs import live
from fairslot.core.programs.live.schedule import Former, Setback

from .audit import AnyReceipt, DrawInputs, Export, PurgeRecord, RevisionInputs
from .base import Amount, Body, Instant, omitted_if_empty
from .live_programs import Decision, ProgramHeader, ProgramRevision, StoredProgram
from .options import ProgramOptions
from .programs import Program, ProgramAllocation, ProgramPreferences

_Former = tuple[str, tuple[str, timedelta, str], list[tuple[str, Instant]], timedelta]


class ProgramState(Body):
    """A program's live schedule, apart from the program and the preferences."""

    freeze_margin_minutes: Amount
    """The margin in force at issue."""
    seats: dict[str, tuple[str, float, str]]
    """For each flight that is not cancelled: its route, its ground delay in seconds, and the step that gave them."""
    slots: dict[str, list[tuple[datetime, str | None, str | None, bool, int]]]
    """By FCA, each slot that a carrier holds: its time, carrier and flight, whether it is held back from compression,
    and its place among the slots of the same time."""
    shares: dict[str, dict[str, Amount]]
    """By FCA and carrier."""
    earliest_departure_times: dict[str, Instant]
    """By flight: the soonest that its carrier has said it can make."""
    decisions: list[Decision]
    """The flights that a manager has allowed or disallowed."""
    first_filed: dict[str, list[tuple[str, Instant]]]
    """The crossings that shares count, for each flight whose options have been replaced since the draw."""
    setbacks: dict[str, tuple[Instant, list[_Former]]] = omitted_if_empty({})
    """For each flight just reported late: when that was, and what each flight that this moved had before."""
    places: dict[str, tuple[timedelta, timedelta]] = omitted_if_empty({})
    """For each flight that its reports have made later: its delay before the first, and after the last."""
    released: dict[str, list[str]] = omitted_if_empty({})
    """By FCA: the flights that its early end has set free."""
    as_of: Instant | None
    """The time of the last change."""

    def to_core(
        self, program: programs.Program, preferences: Mapping[str, programs.RoutePreferences]
    ) -> live.LiveProgram:
        return live.LiveProgram(
            program,
            {code(carrier): wishes for carrier, wishes in preferences.items()},
            timedelta(minutes=self.freeze_margin_minutes),
            seats={f: live.Seat(route, timedelta(seconds=s), phase) for f, (route, s, phase) in self.seats.items()},
            owned={fca: list(map(live.Slot._make, slots)) for fca, slots in self.slots.items()},
            shares=self.shares,
            earliest=self.earliest_departure_times,
            decisions=[live.Decision(d.flight, d.fca, d.allowed, d.reason) for d in self.decisions],
            first_filed={f: list(map(programs.Crossing._make, own)) for f, own in self.first_filed.items()},
            setbacks={
                flight: Setback(at, [Former(name, live.Seat(*seat), held, got) for name, seat, held, got in moved])
                for flight, (at, moved) in self.setbacks.items()
            },
            places=self.places,
            released=self.released,
            changed_at=self.as_of,
        )

    @classmethod
    def from_core(cls, schedule: live.LiveProgram, as_of: datetime | None = None) -> "ProgramState":
        return cls.model_construct(  # The core's values are valid, and checking them again would double the work.
            freeze_margin_minutes=schedule.margin / timedelta(minutes=1),
            seats={f: (route, delay.total_seconds(), phase) for f, (route, delay, phase) in schedule.seats.items()},
            slots={fca: list(slots) for fca, slots in schedule.owned.items()},
            shares={fca: dict(shares) for fca, shares in schedule.shares.items()},
            earliest_departure_times=dict(schedule.earliest),
            decisions=decisions_of(schedule),
            first_filed={flight: list(crossings) for flight, crossings in schedule.first_filed.items()},
            setbacks={
                flight: (at, [(name, seat, list(held), got) for name, seat, held, got in moved])
                for flight, (at, moved) in schedule.setbacks.items()
            },
            places=dict(schedule.places),
            released={fca: list(flights) for fca, flights in schedule.released.items()},
            as_of=as_of,
        )


def decisions_of(schedule: live.LiveProgram) -> list[Decision]:
    return [Decision(flight=d.flight, fca=d.fca, allowed=d.is_allowed, reason=d.reason) for d in schedule.decisions]


class ProgramInputs(DrawInputs):
    program: Program
    """The program as the lottery found it, with every carrier's routes."""
    preferences: dict[str, ProgramPreferences]
    """Every carrier's preferences at that moment, by its code."""
    options: ProgramOptions
    """The options of the allocation."""


class ProgramAudit(ProgramInputs):
    """A program's allocation with its inputs. It holds every carrier's secrets."""

    kind: Literal["program-allocation"] = "program-allocation"
    """What kind of audit file this is."""
    allocation: ProgramAllocation
    """What the draw gave."""


class ProgramRevisionAudit(RevisionInputs):
    """A program's revision with its inputs. It holds every carrier's secrets."""

    kind: Literal["program-revision"] = "program-revision"
    """What kind of audit file this is."""
    program: Program
    """The program as the revision found it."""
    preferences: dict[str, ProgramPreferences]
    """Every carrier's preferences at that moment, by its code."""
    revision: ProgramRevision
    """The change that the manager asked for."""
    before: ProgramState
    """The live schedule just before the revision."""
    after: ProgramState
    """The live schedule that the revision gave."""


class ProgramReceipt(AnyReceipt):
    """A carrier's preferences as a program's draw has them. `fairslot verify` checks it."""

    kind: Literal["program-receipt"] = "program-receipt"
    """What kind of audit file this is."""
    preferences: ProgramPreferences
    """What will be drawn, or was."""


class ProgramArchive(Export):
    """All that is stored about a program. It holds every carrier's secrets."""

    kind: Literal["program-archive"] = "program-archive"
    """What kind of audit file this is."""
    program: StoredProgram
    """The program with its flights and routes, as last revised."""
    preferences: dict[str, ProgramPreferences]
    """Every carrier's latest preferences, by its code."""
    allocations: list[ProgramAudit]
    """The trials and the official draw."""
    schedule: ProgramState | None
    """The last state of the live schedule."""
    revisions: list[ProgramRevisionAudit]
    """The audit file of each revision."""


class PurgedProgram(PurgeRecord):
    """What stays of a purged program, so that no draw vanishes unseen."""

    program: ProgramHeader
    """The program as it last stood, with its commitment and any seal."""
