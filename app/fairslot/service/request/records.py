"""One stored FCA or program inside a transaction, with its documents parsed on demand.

The row holds JSON documents, and a large one is slow to parse. So each is parsed only when a use case first asks for
it.
"""

from collections.abc import Iterable
from datetime import datetime
from functools import cached_property
from typing import Any, Unpack

import sqlalchemy as sa
from pydantic import BaseModel
from pydantic_core import from_json

from fairslot.core.drawing.lottery import commitment
from fairslot.core.errors import ConflictError
from fairslot.core.model import code
from fairslot.schemas import Event, Fca, Interventions, Seal
from fairslot.schemas.preferences import all_to_core
from fairslot.store import fcas, preferences

from ..kinds.fca import FCA
from ..kinds.kind import Kind
from .context import is_id
from .errors import not_found


class StoredSeal(BaseModel):
    """A seal, with what is needed to arrive at the same digest again."""

    public: Seal
    salt: str
    freeze_margin_minutes: float


def columns_of(subject: Any, kind: Kind = FCA) -> fcas.Changes:
    """An FCA or a program as it is stored. The flights are apart, so that a list need not read them."""
    return {
        "header": subject.model_dump_json(exclude={"flights"}),
        "flights": kind.documents.flights.dump_json(subject.flights, exclude_defaults=True).decode(),
        "flight_count": len(subject.flights),
    }


def upkeep_due(subject: Any, now: datetime) -> int | None:
    """When the next upkeep is due if the last was now, in POSIX seconds."""
    return int(now.timestamp()) + subject.upkeep_seconds if subject.upkeep_seconds else None


def summary_of(row: fcas.Row, kind: Kind = FCA) -> Any:
    """An FCA or a program without its flights, from its row."""
    fields = {**row._asdict(), **from_json(row.header), "draw_commitment": commitment(row.draw_seed)}
    return kind.documents.summary.model_validate(fields | {"seal": row.seal and from_json(row.seal)["public"]})


class Record:
    """One stored FCA or program, for the length of a transaction."""

    def __init__(
        self, connection: sa.Connection, fca_id: str, kind: Kind = FCA, *, lock: bool = False, brief: bool = False
    ) -> None:
        """With `lock`, no other writer touches it until the transaction ends. `brief` skips its flights."""
        row = fcas.get(connection, fca_id, lock=lock, brief=brief) if is_id(fca_id) else None
        if row is None or row.kind != kind.name:
            raise not_found(f"There is no {kind.noun} with this id.")
        self.connection, self.id, self.kind, self.row = connection, fca_id, kind, row
        self._staged: fcas.Changes = {}

    @cached_property
    def subject(self) -> Any:
        """The FCA or the program, with its flights."""
        subject: Any = self.kind.documents.subject.model_validate_json(self.row.header)
        subject.flights = self.kind.documents.flights.validate_json(self.row.flights)
        return subject

    @property
    def fca(self) -> Fca:
        """The subject, where it is known to be an FCA."""
        fca: Fca = self.subject
        return fca

    @cached_property
    def preferences(self) -> dict[str, Any]:
        rows = preferences.of_all(self.connection, self.id, "document")
        return {row.carrier: self.kind.documents.preferences.model_validate_json(row.document) for row in rows}

    def preferences_of(self, carrier: str) -> Any | None:
        row = preferences.get(self.connection, self.id, code(carrier))
        return self.kind.documents.preferences.model_validate_json(row.document) if row else None

    @cached_property
    def state(self) -> Any:
        """The live schedule, as it is stored."""
        if not self.row.schedule:
            raise ConflictError(f"This {self.kind.noun} has not been issued, so it has no live schedule yet.")
        state: Any = self.kind.documents.state.model_validate_json(self.row.schedule)
        if "as_of" not in state.model_fields_set:  # Release 1.0 kept it in the last event alone.
            (last,) = fcas.event_page(self.connection, self.id, self.row.sequence - 1, 1)
            state.as_of = Event.model_validate_json(last.document).as_of
        return state

    def schedule(self, *, with_rankings: bool) -> Any:
        """The live schedule, as the core has it. Rankings can be long, so they are read only if asked for."""
        state = self.state
        wishes = self.preferences if with_rankings else self._costs_alone()
        return state.to_core(self.subject.to_core(), all_to_core(wishes))

    def _costs_alone(self) -> dict[str, Any]:
        rows = preferences.of_all(self.connection, self.id, "costs")
        return {row.carrier: self.kind.documents.preferences(costs=from_json(row.costs)) for row in rows}

    @property
    def versions(self) -> dict[str, str]:
        """The version of each carrier's preferences."""
        return {row.carrier: row.version for row in preferences.of_all(self.connection, self.id, "version")}

    @cached_property
    def seal(self) -> StoredSeal | None:
        return StoredSeal.model_validate_json(self.row.seal) if self.row.seal else None

    @cached_property
    def interventions(self) -> Interventions:
        return Interventions.model_validate_json(self.row.interventions or "{}")

    def stored(self, warnings: Iterable[str] = ()) -> Any:
        fields = dict(summary_of(self.row, self.kind), flights=self.subject.flights, warnings=list(warnings))
        return self.kind.documents.stored.model_validate(fields)

    def require_unissued(self, instead: str) -> None:
        if self.row.issued_allocation:
            raise ConflictError(f"This {self.kind.noun} has been issued, so {instead}.")

    def require_unsealed(self, instead: str) -> None:
        """Refuse a change to a sealed draft. Between the seal and the issue, nothing that the draw reads can change."""
        if self.row.seal and not self.row.issued_allocation:
            raise ConflictError(f"This {self.kind.noun} is sealed, so {instead}.")

    def stage(self, subject: Any | None = None, **columns: Unpack[fcas.Changes]) -> None:
        """Add to what the next `update` writes."""
        self._staged |= columns
        if subject is not None:
            self.subject = subject
            self._staged |= columns_of(subject, self.kind)

    def update(self, **columns: Unpack[fcas.Changes]) -> None:
        """Write, and raise the version."""
        self.row = fcas.update(self.connection, self.id, self._staged | columns)
