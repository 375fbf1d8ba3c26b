"""One stored FCA inside a transaction, with its documents parsed on demand."""

from datetime import datetime
from functools import cached_property
from typing import Unpack

import sqlalchemy as sa
from pydantic import BaseModel, TypeAdapter
from pydantic_core import from_json

from fairslot.core import live
from fairslot.core.errors import ConflictError
from fairslot.core.machinery.lottery import commitment
from fairslot.core.model import code
from fairslot.schemas import Event, Fca, FcaSummary, Flight, Interventions, Preferences, Seal, StoredFca
from fairslot.schemas.audit import ScheduleState
from fairslot.schemas.preferences import all_to_core
from fairslot.store import fcas, preferences

from .context import is_id
from .errors import not_found

_FLIGHTS = TypeAdapter(list[Flight])


class StoredSeal(BaseModel):
    """With what is needed to arrive at the same digest again."""

    public: Seal
    salt: str
    freeze_margin_minutes: float


def columns_of(fca: Fca) -> fcas.Changes:
    return {
        "header": fca.model_dump_json(exclude={"flights"}),
        "flights": _FLIGHTS.dump_json(fca.flights, exclude_defaults=True).decode(),
        "flight_count": len(fca.flights),
    }


def upkeep_due(fca: Fca | FcaSummary, now: datetime) -> int | None:
    """When the FCA's next upkeep is due if the last was now, in POSIX seconds."""
    return int(now.timestamp()) + fca.upkeep_seconds if fca.upkeep_seconds else None


def summary_of(row: fcas.Row) -> FcaSummary:
    fields = {**row._asdict(), **from_json(row.header), "draw_commitment": commitment(row.draw_seed)}
    return FcaSummary.model_validate(fields | {"seal": row.seal and from_json(row.seal)["public"]})


class Record:
    def __init__(self, connection: sa.Connection, fca_id: str, *, lock: bool = False, brief: bool = False) -> None:
        """With `lock`, no other writer touches the FCA until the transaction ends. `brief` skips its flights."""
        row = fcas.get(connection, fca_id, lock=lock, brief=brief) if is_id(fca_id) else None
        if row is None:
            raise not_found("There is no FCA with this id.")
        self.connection, self.id, self.row = connection, fca_id, row
        self._staged: fcas.Changes = {}

    @cached_property
    def fca(self) -> Fca:
        fca = Fca.model_validate_json(self.row.header)
        fca.flights = _FLIGHTS.validate_json(self.row.flights)
        return fca

    @cached_property
    def preferences(self) -> dict[str, Preferences]:
        rows = preferences.of_all(self.connection, self.id, "document")
        return {row.carrier: Preferences.model_validate_json(row.document) for row in rows}

    def preferences_of(self, carrier: str) -> Preferences | None:
        row = preferences.get(self.connection, self.id, code(carrier))
        return Preferences.model_validate_json(row.document) if row else None

    @cached_property
    def state(self) -> ScheduleState:
        if not self.row.schedule:
            raise ConflictError("This FCA has not been issued, so it has no live schedule yet.")
        state = ScheduleState.model_validate_json(self.row.schedule)
        if "as_of" not in state.model_fields_set:  # Release 1.0 kept it in the last event alone.
            (last,) = fcas.event_page(self.connection, self.id, self.row.sequence - 1, 1)
            state.as_of = Event.model_validate_json(last.document).as_of
        return state

    def schedule(self, *, with_rankings: bool) -> live.Schedule:
        """Rankings can be long, and only an operation that chooses among flights reads them."""
        state = self.state
        if with_rankings:
            return state.to_core(self.fca.to_core(), all_to_core(self.preferences))
        rows = preferences.of_all(self.connection, self.id, "costs")
        costs = {row.carrier: Preferences(costs=from_json(row.costs)) for row in rows}
        return state.to_core(self.fca.to_core(), all_to_core(costs))

    @property
    def versions(self) -> dict[str, str]:
        """Of each carrier's preferences."""
        return {row.carrier: row.version for row in preferences.of_all(self.connection, self.id, "version")}

    @cached_property
    def seal(self) -> StoredSeal | None:
        return StoredSeal.model_validate_json(self.row.seal) if self.row.seal else None

    @cached_property
    def interventions(self) -> Interventions:
        return Interventions.model_validate_json(self.row.interventions or "{}")

    def stored(self) -> StoredFca:
        return StoredFca(**dict(summary_of(self.row)), flights=self.fca.flights)

    def require_unissued(self, instead: str) -> None:
        if self.row.issued_allocation:
            raise ConflictError(f"This FCA has been issued, so {instead}.")

    def require_unsealed(self, instead: str) -> None:
        """Between the seal and the issue, nothing that the draw reads can change."""
        if self.row.seal and not self.row.issued_allocation:
            raise ConflictError(f"This FCA is sealed, so {instead}.")

    def stage(self, fca: Fca | None = None, **columns: Unpack[fcas.Changes]) -> None:
        """Add to what the next `update` writes."""
        self._staged |= columns
        if fca is not None:
            self.fca = fca
            self._staged |= columns_of(fca)

    def update(self, **columns: Unpack[fcas.Changes]) -> None:
        """Write, and raise the version."""
        self.row = fcas.update(self.connection, self.id, self._staged | columns)
