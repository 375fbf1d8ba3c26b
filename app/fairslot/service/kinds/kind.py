"""The seam between the lifecycle and the rules.

An FCA and a program are stored, tried, sealed, issued, changed, audited, exported and purged by the same code. That
code asks their kind for all that differs. The FCA or program itself is called the subject.

A kind has three sides: `Drafts`, `Draws` and `Days`. A use case names the side that it needs, so the type checker
follows the documents through it.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from datetime import datetime, timedelta
from threading import BoundedSemaphore
from typing import Generic, NamedTuple, TypeVar

from pydantic import BaseModel
from pydantic_core import from_json

from fairslot import schemas
from fairslot.core import Clock, live
from fairslot.core.errors import Fault, Place
from fairslot.core.model import code
from fairslot.core.programs.live import LiveProgram
from fairslot.schemas.audit import AllocationInputs, AnyReceipt, DrawInputs, Export, PurgeRecord, ScheduleState
from fairslot.schemas.base import parsed
from fairslot.schemas.fca import Stored
from fairslot.schemas.options import DrawOptions, ProgramOptions
from fairslot.schemas.program_audit import ProgramInputs, ProgramState
from fairslot.settings import Settings

from ..request.saved import Saved
from ..views.live_views import Counters

Subject = TypeVar("Subject", bound=schemas.Fca | schemas.Program)
Whole = TypeVar("Whole", bound=schemas.StoredFca | schemas.StoredProgram)
"""A subject as it is stored, with its id and version."""
Wishes = TypeVar("Wishes", bound=schemas.Preferences | schemas.ProgramPreferences)
Inputs = TypeVar("Inputs", bound=AllocationInputs | ProgramInputs)
Result = TypeVar("Result", bound=schemas.Allocation | schemas.ProgramAllocation)
Live = TypeVar("Live", bound=live.LiveFca | LiveProgram)
View = TypeVar("View", bound=schemas.Schedule | schemas.ProgramSchedule)

Options = DrawOptions | ProgramOptions
Rows = dict[str, list[int]]
"""For `ranking` and `costs` that came as a table, the row of each entry."""


class Documents(NamedTuple):
    """The models of what the lifecycle stores and sends without looking inside."""

    summary: type[Stored]
    receipt: type[AnyReceipt]
    allocation_summary: type[schemas.AllocationSummary | schemas.ProgramAllocationSummary]
    audit: type[DrawInputs]
    state: type[ScheduleState | ProgramState]
    event_audit: Callable[[bytes], BaseModel]
    archive: type[Export]
    purged: type[PurgeRecord]


class Kind:
    """What a kind of subject is called, and its documents."""

    name: str
    """In storage, and the field that holds the subject in an audit file."""
    noun: str
    """In messages."""
    path: str
    """Of its routes and pages."""
    documents: Documents


class Subjects(Kind, ABC, Generic[Subject, Wishes]):
    """What every side needs: the subject, and a carrier's preferences."""

    subject: type[Subject]
    wishes: type[Wishes]

    @abstractmethod
    def read(self, header: str, flights: str) -> Subject:
        """A stored subject, from the JSON of its two parts."""


class Carried(NamedTuple):
    """One carrier's preferences after a change to the subject."""

    carrier: str
    ranking: Sequence[Mapping[str, object]] | None
    """Its entries, if their slots were renumbered."""
    stale: dict[Place, str]
    """Why each entry that no longer holds does not."""


class Drafts(Subjects[Subject, Wishes], Generic[Subject, Wishes, Whole]):
    """How a subject and its preferences are checked."""

    whole: type[Whole]

    @abstractmethod
    def checked(self, subject: Subject, settings: Settings) -> Subject:
        """The subject as it is stored. Raises `InvalidInputError` with every fault."""

    def doubts(self, subject: Subject) -> Iterable[str]:
        """What a manager should know about a subject that was accepted."""
        return ()

    @abstractmethod
    def read_table(self, data: bytes, options: schemas.RankingOptions, settings: Settings) -> tuple[Wishes, Rows]:
        """Preferences from an uploaded table."""

    def owners(self, saved: Saved) -> Mapping[str, str]:
        """The code of each flight's carrier, by the code of its id."""
        return saved.from_subject(
            "owners", lambda _, flights: {code(f["id"]): code(f["carrier"]) for f in from_json(flights)}
        )

    def slot_times(self, saved: Saved) -> Sequence[datetime]:
        """The slots that a ranking can name by number."""
        return ()

    @abstractmethod
    def check_preferences(self, saved: Saved, carrier: str, wishes: Wishes) -> Iterable[Fault]: ...

    def advice(self, saved: Saved, carrier: str, wishes: Wishes) -> Iterable[str]:
        """What looks like a slip in preferences that were accepted."""
        return ()

    @abstractmethod
    def carried(self, old: Subject, new: Subject, preferences: Mapping[str, Wishes]) -> Iterator[Carried]: ...

    def reranked(self, saved: Saved, carrier: str, wishes: Wishes) -> str | None:
        """The JSON of the live schedule after a carrier has ranked again, if that changes it."""
        return None

    def of_stored_ranking(self, state: str, carrier: str) -> Iterable[str]:
        """What a carrier should know when it reads back a ranking that names slots."""
        return ()


class Snapshot(NamedTuple):
    """A live schedule after a change, as storage and the event need it."""

    state: str
    ends: datetime
    changes: list[schemas.Change]
    open_slots: list[schemas.OpenSlot]


class Drawn(NamedTuple, Generic[Result]):
    """A draw's reply, and how to begin the live schedule from it, with a freeze margin and a time."""

    reply: Result
    start: Callable[[timedelta, datetime | None], Snapshot]


class Draws(Subjects[Subject, Wishes], Generic[Subject, Wishes, Inputs, Result]):
    """How a subject is drawn."""

    inputs: type[Inputs]
    allocation: type[Result]

    @abstractmethod
    def options(self, subject: Subject, preferences: Mapping[str, Wishes], request: Options) -> Options:
        """The options of a draw with their defaults, and without the rest of the request."""

    @abstractmethod
    def drawn_from(self, inputs: Inputs) -> tuple[Subject, dict[str, Wishes]]:
        """The subject and the preferences among a draw's inputs."""

    @abstractmethod
    def count_frozen(self, subject: Subject, clock: Clock | None) -> int:
        """How many flights a draw at this time could no longer move."""

    def count_rationed(self, subject: Subject) -> int:
        """How many flights a draw would give a time."""
        return len(subject.flights)

    def heeds(self, subject: Subject, clock: Clock | None) -> bool:
        """Whether the time can change a draw."""
        return clock is not None

    @abstractmethod
    def check_sealable(self, inputs: Inputs, settings: Settings) -> Iterable[Fault]:
        """What would make the draw fail. A seal is never undone, so it must not freeze a draw that would be refused."""

    @abstractmethod
    def draw(self, inputs: Inputs, settings: Settings, places: BoundedSemaphore | None) -> Drawn[Result]: ...

    @abstractmethod
    def of_exemptions(self, subject: Subject) -> Iterable[str]:
        """What every carrier should be told about the flights that are not rationed."""

    def read_allocation(self, inputs: str, result: str) -> tuple[Subject, Result]:
        """The subject and the reply of a stored allocation, from their JSON."""
        subject, _ = self.drawn_from(parsed(self.inputs, inputs))
        return subject, parsed(self.allocation, result)


class Days(Subjects[Subject, Wishes], Generic[Subject, Wishes, Live, View]):
    """How a live schedule is stored and shown. Its operations are in `service/live/`."""

    schedule: type[View]

    @abstractmethod
    def restore(self, saved: Saved, *, with_rankings: bool) -> Live: ...

    @abstractmethod
    def snapshot(self, before: Live | None, after: Live, as_of: datetime | None) -> Snapshot: ...

    @abstractmethod
    def view(self, schedule: Live, now: datetime | None, official: str, counters: Counters) -> View:
        """The whole schedule as a reply. `official` is the JSON of the official allocation's summary."""

    @abstractmethod
    def as_the_clock_shows(self, schedule: Live, now: datetime) -> object:
        """All in the schedule's reply that follows from the time alone."""

    @abstractmethod
    def without_rivals(self, schedule: Live, acts_for: Callable[[str], bool]) -> Live:
        """The schedule without other carriers' secrets, for a dry run.

        Dry runs leave no trace, so a carrier could use them to find a rival's limits by trial and error.
        """

    def check_size(self, before: Live, after: Live, settings: Settings) -> Iterable[Fault]:
        """Check that an operation has not grown the schedule past a limit."""
        return ()
