"""What every action is made of: its form's fields, the scene that it finds, and the use case that it runs."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from functools import cached_property
from typing import Any, NamedTuple

from fairslot.core.errors import Fault, InvalidInputError
from fairslot.core.model import code
from fairslot.schemas import Assignment, Flight
from fairslot.service import report
from fairslot.service.live import operations
from fairslot.service.request.context import Context

from ..forms import Form

TIME = "datetime-local"
"""The kind of a field that takes a date and a time."""


class Field(NamedTuple):
    """One field of an action's form."""

    name: str
    label: str
    kind: str = "text"
    hint: str = ""
    value: str = ""
    choices: Sequence[tuple[str, str]] = ()


@dataclass
class Scene:
    """An FCA as an action finds it, and what has been typed so far."""

    context: Context
    status: report.Status
    form: Form

    @property
    def id(self) -> str:
        return str(self.status.fca.id)

    @cached_property
    def schedule(self) -> Any:
        return operations.load(self.context, self.id)[1]

    @cached_property
    def seats(self) -> dict[str, Assignment]:
        return {seat.flight: seat for seat in self.schedule.assignments}

    @property
    def chosen(self) -> list[str]:
        """The ids in the field `flight`, which has one on each line."""
        return [line for line in self.form["flight"].splitlines() if line] or [self.flight().id]

    def flight(self, name: str = "flight") -> Any:
        """The flight that a field names."""
        for flight in self.status.fca.flights:
            if code(flight.id) == code(self.form[name]):
                return flight
        raise InvalidInputError([Fault((name,), "Name one of its flights.")])

    def entry_if_leaving(self, name: str) -> datetime:
        """The entry time for the departure that a field gives.

        Dispatchers think in departures, and slots are entries.
        """
        flight: Flight = self.flight()
        return self.form.time(name) + flight.to_core().time_to_entry


@dataclass(frozen=True)
class Action:
    """One thing that a console can do."""

    name: str
    title: str
    about: str
    run: Callable[[Context, Scene], Any]
    """Calls the use case. For the preview, the context is a dry run."""
    fields: Callable[[Scene], Sequence[Field]] = lambda _: ()
    aliases: Mapping[str, str] = field(default_factory=dict)
    """The form's field for each field of the request that has another name."""
    for_managers: bool = True
    stages: Sequence[report.Stage] = ("live",)
    is_lottery: bool = False
    remark: Callable[[Scene], str] = lambda _: ""
    """Takes the place of `about` where the case needs other words."""
