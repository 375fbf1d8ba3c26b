"""An FCA or a program as an action finds it, with what has been typed into the action's form."""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import datetime
from functools import cached_property
from typing import Self, TypeVar

from fairslot import schemas
from fairslot.core.errors import Fault, InvalidInputError
from fairslot.core.live import LiveFca
from fairslot.core.model import code
from fairslot.core.programs.live import LiveProgram
from fairslot.geography.airports import airport_of
from fairslot.service.consoles import report
from fairslot.service.kinds.fca import FCA, FcaKind
from fairslot.service.kinds.program import PROGRAM, ProgramKind
from fairslot.service.live import operations
from fairslot.service.live.operation import Body, Operation
from fairslot.service.live.operations import Done
from fairslot.service.request.context import Context

from ..forms import Form

_Flight = TypeVar("_Flight", schemas.Flight, schemas.ProgramFlight)


class _Shared:
    context: Context
    status: report.Status
    form: Form

    @property
    def id(self) -> str:
        return self.status.fca.id

    @property
    def is_airport(self) -> bool:
        return isinstance(self.status.fca, schemas.StoredFca) and bool(airport_of(self.status.fca.as_fca()))

    @property
    def previewed_at(self) -> datetime:
        """The time that the action acts at, and that stands for any that was left blank."""
        return self.context.acts_at or self.status.now

    def stretch(self) -> dict[str, object]:
        """The form's rate with its times."""
        return {"start": self.previewed_at, **self.form.given("per_hour", "start", "end")}


@dataclass(frozen=True)
class FcaScene(_Shared):
    """An FCA's scene. For a preview, its context is a dry run."""

    context: Context[FcaKind]
    status: report.Status[schemas.StoredFca]
    form: Form

    @classmethod
    def find(cls, context: Context, fca_id: str, form: Form) -> Self:
        return cls(context.of(FCA), report.status(context.of(FCA), fca_id), form)

    @cached_property
    def schedule(self) -> schemas.Schedule:
        return operations.view(self.context, self.id)

    @cached_property
    def assignments(self) -> dict[str, schemas.Assignment]:
        return {seat.flight: seat for seat in self.schedule.assignments}

    def flight(self, field: str = "flight") -> schemas.Flight:
        return _named(self.status.fca.flights, self.form, field)

    def scheduled(self) -> datetime:
        return self.flight().departure_time or self.flight().entry_time

    def entry_if_leaving(self, field: str) -> datetime:
        """The entry time for the departure that a field gives. Dispatchers think in departures."""
        return self.form.time(field) + self.flight().to_core().time_to_entry

    def apply(self, operation: Operation[Body, LiveFca], body: Body) -> schemas.Schedule | Done:
        return operations.apply(operation, self.context, self.id, body)


@dataclass(frozen=True)
class ProgramScene(_Shared):
    """A program's scene."""

    context: Context[ProgramKind]
    status: report.Status[schemas.StoredProgram]
    form: Form

    @classmethod
    def find(cls, context: Context, fca_id: str, form: Form) -> Self:
        return cls(context.of(PROGRAM), report.status(context.of(PROGRAM), fca_id), form)

    @cached_property
    def schedule(self) -> schemas.ProgramSchedule:
        return operations.view(self.context, self.id)

    def flight(self, field: str = "flight") -> schemas.ProgramFlight:
        return _named(self.status.fca.flights, self.form, field)

    def scheduled(self) -> datetime:
        return self.flight().to_core().leaves or self.status.fca.start

    def apply(self, operation: Operation[Body, LiveProgram], body: Body) -> schemas.ProgramSchedule | Done:
        return operations.apply(operation, self.context, self.id, body)


Scene = TypeVar("Scene", FcaScene, ProgramScene)
"""Code that serves both kinds is checked once for each."""


def chosen(scene: Scene) -> list[str]:
    """The ids in the field `flight`, which has one on each line."""
    return [line for line in scene.form["flight"].splitlines() if line] or [scene.flight().id]


def _named(flights: Iterable[_Flight], form: Form, field: str) -> _Flight:
    """The flight that a field names."""
    for flight in flights:
        if code(flight.id) == code(form[field]):
            return flight
    raise InvalidInputError([Fault((field,), "Name one of its flights.")])
