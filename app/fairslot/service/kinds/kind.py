"""The seam between the lifecycle and the rules.

An FCA and a program are stored, tried, sealed, issued, changed, audited, exported and purged by the same code. That
code handles their documents without looking inside, and asks the `Kind` for all that differs. The FCA or program itself
is called the subject.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from datetime import datetime, timedelta
from threading import BoundedSemaphore
from typing import Any, NamedTuple

from pydantic import BaseModel, TypeAdapter

from fairslot.core import Clock
from fairslot.core.errors import Fault, Place
from fairslot.schemas import Change, Interventions, RankingOptions
from fairslot.schemas.audit import AnyReceipt, DrawInputs, Export, PurgeRecord
from fairslot.schemas.fca import Stored
from fairslot.schemas.live import Timed
from fairslot.settings import Settings

from ..views.live_views import Counters

Rows = dict[str, list[int]]
"""For `ranking` and `costs` that came as a table, the row of each entry."""


class Documents(NamedTuple):
    """The models of what is stored and sent."""

    subject: type[BaseModel]
    flights: TypeAdapter[Any]
    summary: type[Stored]
    stored: type[Stored]
    preferences: type[BaseModel]
    receipt: type[AnyReceipt]
    inputs: type[DrawInputs]
    issue: type[Timed]
    allocation: type[BaseModel]
    allocation_summary: type[BaseModel]
    audit: type[DrawInputs]
    state: type[BaseModel]
    schedule: type[BaseModel]
    event_audit: TypeAdapter[Any]
    archive: type[Export]
    purged: type[PurgeRecord]


class Drawn(NamedTuple):
    """A draw's reply, and how to begin the live schedule from it with a freeze margin."""

    reply: Any
    start: Callable[[timedelta], Any]


class Carried(NamedTuple):
    """One carrier's preferences after a change to the subject."""

    carrier: str
    ranking: Sequence[Mapping[str, Any]] | None
    """Its entries, if their slots were renumbered."""
    stale: dict[Place, str]
    """Why each entry that no longer holds does not."""


class Kind(ABC):
    """All that the lifecycle needs to know about one kind of subject."""

    name: str
    """In storage, and the field that holds the subject in an audit file."""
    noun: str
    """In messages."""
    path: str
    """Of its routes."""
    documents: Documents

    @abstractmethod
    def checked(self, subject: Any, settings: Settings) -> Any:
        """The subject as it is stored. Raises `InvalidInputError` with every fault."""

    def doubts(self, subject: Any) -> Iterable[str]:
        """What a manager should know about a subject that was accepted."""
        return ()

    # Preferences

    @abstractmethod
    def read_table(self, data: bytes, options: RankingOptions, settings: Settings) -> tuple[Any, Rows]:
        """Preferences from an uploaded table."""

    def slot_times(self, subject: Any, state: Any | None) -> list[datetime]:
        """The slots that a ranking can name by number. `state` is that of the live schedule, once there is one."""
        return []

    @abstractmethod
    def check_preferences(self, subject: Any, times: list[datetime], carrier: str, wishes: Any) -> Iterable[Fault]: ...

    def advice(self, subject: Any, carrier: str, wishes: Any) -> Iterable[str]:
        """What looks like a slip in preferences that were accepted."""
        return ()

    @abstractmethod
    def carried(self, old: Any, new: Any, preferences: Mapping[str, Any]) -> Iterator[Carried]: ...

    def note_ranking(self, state: Any, subject: Any, carrier: str, wishes: Any) -> None:  # noqa: B027
        """Note in the state of the live schedule that a carrier has ranked again."""

    def of_stored_ranking(self, state: Any, carrier: str, wishes: Any) -> Iterable[str]:
        """What a carrier should know when it reads its ranking back during the day."""
        return ()

    # The draw

    @abstractmethod
    def options(self, subject: Any, request: Any) -> Any:
        """The options of a draw, without the rest of the request."""

    def check_official(self, options: Any) -> Iterable[Fault]:
        """Options that a trial may have, and the official draw may not."""
        return ()

    @abstractmethod
    def count_frozen(self, subject: Any, clock: Clock | None) -> int:
        """How many flights a draw at this time could no longer move."""

    def heeds(self, subject: Any, clock: Clock | None) -> bool:
        """Whether the time can change a draw."""
        return clock is not None

    @abstractmethod
    def check_sealable(self, inputs: Any, settings: Settings) -> Iterable[Fault]:
        """What would make the draw fail. A seal is never undone, so it must not freeze a draw that would be refused."""

    @abstractmethod
    def draw(self, inputs: Any, settings: Settings, places: BoundedSemaphore | None) -> Drawn: ...

    @abstractmethod
    def of_exemptions(self, subject: Any) -> Iterable[str]:
        """What every carrier should be told about the flights that are not rationed."""

    def read_allocation(self, inputs: str, result: str) -> tuple[Any, Any]:
        """The subject and the reply of a stored allocation, from their JSON."""
        subject = getattr(self.documents.inputs.model_validate_json(inputs), self.name)
        return subject, self.documents.allocation.model_validate_json(result)

    # The live schedule

    @abstractmethod
    def state_of(self, schedule: Any, as_of: datetime | None) -> BaseModel:
        """A live schedule as it is stored. Its `to_core` gives it back."""

    @abstractmethod
    def view(self, schedule: Any, now: datetime | None, official: Any, counters: Counters) -> Any: ...

    @abstractmethod
    def changes(self, before: Any | None, after: Any, now: datetime | None) -> list[Change]: ...

    @abstractmethod
    def intervened(
        self, so_far: Interventions, sequence: int, request: Timed, changes: Sequence[Change]
    ) -> Interventions:
        """The record of managers' interventions, with this event if it is one."""

    @abstractmethod
    def as_the_clock_shows(self, schedule: Any, now: datetime) -> object:
        """All in the schedule's reply that follows from the time alone."""

    @abstractmethod
    def reads_rankings(self, request: Timed, subject: Any) -> bool:
        """Whether an operation needs the carriers' rankings.

        Rankings can be long, and only an operation that chooses among flights reads them.
        """

    @abstractmethod
    def without_rivals(self, schedule: Any, acts_for: Callable[[str], bool]) -> Any:
        """The schedule without other carriers' secrets, for a dry run.

        Dry runs leave no trace, so a carrier could use them to find a rival's limits by trial and error.
        """

    def check_size(self, before: Any, after: Any, settings: Settings) -> Iterable[Fault]:
        """Check that an operation has not grown the schedule past a limit."""
        return ()

    def of_result(self, request: Timed, result: Any, subject: Any) -> Iterable[str]:
        """What the caller should know about an operation that succeeded."""
        return ()

    def may_compress(self, state: Any, now: datetime) -> bool:
        """Whether compression could move anything. It is a quick look, to spare most turns of upkeep the work."""
        return True

    @abstractmethod
    def compress(self, schedule: Any, now: datetime) -> Any: ...
