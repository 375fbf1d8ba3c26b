"""A stored FCA or program inside one transaction. Each part is parsed only when it is needed."""

from collections.abc import Callable, Iterable
from datetime import datetime
from functools import cached_property
from typing import Generic, TypeVar, Unpack, cast

import sqlalchemy as sa
from pydantic import BaseModel, ValidationError
from pydantic_core import from_json

from fairslot.core.drawing.lottery import commitment
from fairslot.core.errors import ConflictError, Fault, InvalidInputError, refuse
from fairslot.core.model import code
from fairslot.schemas import Event, Fca, Interventions, Program, Seal
from fairslot.schemas.audit import ScheduleState
from fairslot.schemas.base import parsed
from fairslot.schemas.faults import from_validation
from fairslot.schemas.fca import Stored
from fairslot.schemas.program_audit import ProgramState
from fairslot.store import events, fcas, preferences

from ..kinds.kind import Days, Drafts, Kind, Live, Subject, Subjects, View, Whole, Wishes
from ..request.context import Context, is_id
from ..request.errors import not_found
from ..request.saved import Saved
from ..views.labels import Labels, labels_of

Kind_co = TypeVar("Kind_co", bound=Kind, covariant=True)
Summary = TypeVar("Summary", bound=Stored)
Part = TypeVar("Part")


class StoredSeal(BaseModel):
    """A seal, with what is needed to arrive at the same digest again."""

    public: Seal
    salt: str
    freeze_margin_minutes: float
    format: str | None = None
    is_a_rehearsal: bool = False


def columns_of(subject: Fca | Program) -> fcas.Changes:
    """An FCA or a program as it is stored. The flights are apart, so that a list need not read them."""
    flights = (flight.model_dump_json(exclude_defaults=True) for flight in subject.flights)
    return {
        "header": subject.model_dump_json(exclude={"flights"}),
        "flights": f"[{','.join(flights)}]",
        "flight_count": len(subject.flights),
    }


def upkeep_due(subject: Fca | Program | Stored, now: datetime) -> int | None:
    """When the next upkeep is due if the last was now, in POSIX seconds."""
    return int(now.timestamp()) + subject.upkeep_seconds if subject.upkeep_seconds else None


def summary_of(row: fcas.FcaRow, model: type[Summary], **more: object) -> Summary:
    """An FCA or a program from its row, without the flights unless they are given."""
    seal = row.seal and from_json(row.seal)["public"]
    fields = {**row._asdict(), **from_json(row.header), "draw_commitment": commitment(row.draw_seed), "seal": seal}
    return model.model_validate(fields | more)


class Record(Generic[Kind_co]):
    """One stored FCA or program, for the length of a transaction."""

    def __init__(
        self,
        context: Context[Kind_co],
        connection: sa.Connection,
        stored: str | fcas.FcaRow,
        *,
        lock: bool = False,
        brief: bool = False,
    ) -> None:
        """With `lock`, no other writer touches it until the transaction ends. `brief` skips its long parts.

        `stored` is its id, or its row if that has been read.
        """
        row = None if isinstance(stored, str) else stored
        if isinstance(stored, str) and is_id(stored):
            row = fcas.get(connection, stored, lock=lock, brief=brief)
        if row is None or row.kind != context.kind.name:
            raise not_found(f"There is no {context.kind.noun} with this id.")

        self.connection, self.id, self.kind, self.row = connection, row.id, context.kind, row
        self._staged: fcas.Changes = {}
        self._parts: dict[str, object] = {}
        self.saved = Saved(context.service.cache, connection, row)
        """Its parts as they were read."""

    def _part(self, name: str, read: Callable[[], Part]) -> Part:
        """As `cached_property`, which cannot have a type that follows from the kind."""
        if name not in self._parts:
            self._parts[name] = read()
        return cast(Part, self._parts[name])

    @property
    def subject(self: "Record[Subjects[Subject, Wishes]]") -> Subject:
        """The FCA or the program, with its flights."""
        return self._part("subject", lambda: self.kind.read(self.row.header, self.row.flights))

    @property
    def preferences(self: "Record[Subjects[Subject, Wishes]]") -> dict[str, Wishes]:
        def read() -> dict[str, Wishes]:
            documents = preferences.documents(self.connection, self.id)
            return {carrier: parsed(self.kind.wishes, text) for carrier, text in documents.items()}

        return self._part("preferences", read)

    def preferences_of(self: "Record[Subjects[Subject, Wishes]]", carrier: str) -> Wishes | None:
        row = preferences.get(self.connection, self.id, code(carrier))
        return parsed(self.kind.wishes, row.document) if row else None

    @property
    def is_revised(self) -> bool:
        """Whether this transaction has changed the subject, so that what was cached of it no longer holds."""
        return "flights" in self._staged

    @property
    def labels(self: "Record[Subjects[Subject, Wishes]]") -> Labels:
        if self.is_revised:
            return labels_of(self.subject)
        return self.saved.from_subject("labels", lambda header, flights: labels_of(self.kind.read(header, flights)))

    @property
    def versions(self) -> dict[str, str]:
        """The version of each carrier's preferences."""
        return {row.carrier: row.version for row in preferences.versions(self.connection, self.id)}

    @property
    def summary(self) -> Stored:
        """The FCA or the program without its flights, with what has been staged."""
        return summary_of(self.row._replace(**self._staged), self.kind.documents.summary)

    def stored(self: "Record[Drafts[Subject, Wishes, Whole]]", warnings: Iterable[str] = ()) -> Whole:
        return summary_of(self.row, self.kind.whole, flights=self.subject.flights, warnings=list(warnings))

    def schedule(self: "Record[Days[Subject, Wishes, Live, View]]", *, with_rankings: bool) -> Live:
        """The live schedule, as the core has it. Rankings can be long, so they are read only if asked for."""
        self._require_issued()
        return self.kind.restore(self.saved, with_rankings=with_rankings)

    def keep(self: "Record[Days[Subject, Wishes, Live, View]]", schedule: Live) -> None:
        """Have the cache keep the schedule that has just been stored, unless the subject has changed with it."""
        if not self.is_revised:
            self.saved.keep(self.state_json, schedule)

    def _require_issued(self) -> None:
        if not self.row.issued_allocation:
            raise ConflictError(
                f"This {self.kind.noun} has not been issued, so it has no live schedule yet.", code="not_issued"
            )

    @property
    def state_json(self) -> str:
        self._require_issued()
        return self.row.schedule or ""

    @cached_property
    def state(self) -> ScheduleState | ProgramState:
        """The live schedule, as it is stored."""
        state = self.kind.documents.state.model_validate_json(self.state_json)
        if "as_of" not in state.model_fields_set:  # Release 1.0 kept it in the last event alone.
            (last,) = events.page(self.connection, self.id, self.row.sequence - 1, 1)
            state.as_of = Event.model_validate_json(last.document).as_of
        return state

    @cached_property
    def seal(self) -> StoredSeal | None:
        return StoredSeal.model_validate_json(self.row.seal) if self.row.seal else None

    @property
    def interventions(self) -> Interventions:
        return Interventions.model_validate_json(self.row.interventions or "{}")

    def require_unissued(self, instead: str) -> None:
        if self.row.issued_allocation:
            raise ConflictError(f"This {self.kind.noun} has been issued, so {instead}.", code="issued")

    def require_unsealed(self, instead: str) -> None:
        """Refuse a change to a sealed draft. Between the seal and the issue, nothing that the draw reads can change."""
        if self.row.seal and not self.row.issued_allocation:
            raise ConflictError(f"This {self.kind.noun} is sealed, so {instead}.", code="sealed")

    def stage(self, **columns: Unpack[fcas.Changes]) -> None:
        """Add to what the next `update` writes."""
        self._staged |= columns

    def stage_subject(self: "Record[Subjects[Subject, Wishes]]", subject: Subject) -> None:
        """Stage the FCA or the program. One that would not read back as it is written is refused."""
        columns = columns_of(subject)
        try:
            self._parts["subject"] = read_back = self.kind.read(columns["header"], columns["flights"])
        except ValidationError as error:
            raise InvalidInputError([Fault((), f"This cannot be stored: {from_validation(error)[0].detail}")]) from None
        if [flight.id for flight in read_back.flights] != [flight.id for flight in subject.flights]:
            refuse([Fault((), "This cannot be stored, as a flight's id would change.")])
        self._staged |= columns

    def update(self, **columns: Unpack[fcas.Changes]) -> None:
        """Write, and raise the version."""
        self.row = fcas.update(self.connection, self.row, self._staged | columns)
