"""Stored programs, their live schedules, and the operations on them."""

from dataclasses import replace
from typing import Annotated, Any

from pydantic import Field, model_validator
from pydantic.json_schema import SkipJsonSchema

from fairslot.core.programs import live

from .base import Amount, Body, Code, Flag, Reason, Time, omitted_if_empty, omitted_if_none
from .fca import Stored, UpkeepSeconds
from .live import Change, Issuing, OpenSlot, OutlineChange, Sealing, Timed
from .options import ProgramOptions
from .oversight import Interventions
from .programs import MOST_FCAS, MOST_ROUTES, Alone, Program, ProgramAllocation, ProgramFca, ProgramFlight, Route
from .shares import Labelled


class ProgramHeader(Stored):
    """A stored program, without its flights. Its window runs from the first start of an FCA to the last end."""

    tolerance_minutes: float
    """A route through several FCAs may hold a slot up to this long before it enters."""
    fcas: list[ProgramFca]
    """Its FCAs, with their present capacities."""

    @model_validator(mode="before")
    @classmethod
    def _span_the_fcas(cls, value: Any) -> Any:
        if isinstance(value, dict) and "start" not in value and value.get("fcas"):
            fcas = list(map(ProgramFca.model_validate, value["fcas"]))
            return value | {"fcas": fcas, "start": min(f.start for f in fcas), "end": max(f.end for f in fcas)}
        return value


class StoredProgram(ProgramHeader):
    """A stored program."""

    flights: list[ProgramFlight]
    """The flights. Of another carrier's routes, a key sees the name and path of the filed one alone."""
    warnings: list[str] = []
    """What the change that was just made did to stored preferences."""

    def as_program(self) -> Program:
        return Program(**{field: getattr(self, field) for field in Program.model_fields})


class ProgramFlights(Body):
    """A program's flights."""

    flights: list[ProgramFlight]
    """The whole list, with the routes."""


class ProgramChange(Alone):
    """The fields to change. The others stay. After the issue, only `upkeep_seconds` can change."""

    name: Code | None = None
    """The program's new name."""
    tolerance_minutes: Annotated[Amount, Field(le=60)] | None = None
    """How long before its entry a route through several FCAs may hold a slot."""
    fcas: Annotated[list[ProgramFca], Field(min_length=1, max_length=MOST_FCAS)] | None = None
    """Replaces all the FCAs. Routes keep the crossings that they have."""
    upkeep_seconds: UpkeepSeconds | None = None
    """How often the service compresses. Null turns that off."""
    reason: Reason | None = None
    """Why it is needed. Null removes the reason."""
    stand_alone: Flag | None = None
    """Whether it may be issued although a live one holds the same legs."""

    def given(self) -> dict[str, object]:
        """The new value of each field that changes."""
        named = self.model_fields_set & {"upkeep_seconds", "reason"}
        return {field: value for field, value in self if value is not None or field in named}


class ProgramIssue(Issuing, ProgramOptions):
    """The options of a program's official draw. Its seed was fixed when the program was created."""


class ProgramSealRequest(Sealing, ProgramOptions):
    """The options of a program's official draw, to be frozen with its inputs."""


class DepartureDelay(Body):
    """A flight that will leave late."""

    flight: Code
    """The flight's id, as in the flight list."""
    earliest_departure_time: Time
    """The soonest that it can now leave the gate."""


class ProgramDelays(Timed):
    """Flights that will leave late."""

    flights: list[DepartureDelay] = Field(min_length=1)
    """A report for each flight that is late."""


class FlightRoutes(Body):
    """A flight's new options."""

    flight: Code
    """The flight's id, as in the flight list."""
    routes: list[Route] = Field(min_length=1, max_length=MOST_ROUTES)
    """All its routes, the filed one first. They replace those that it had."""


class RouteOptions(Timed):
    """New route options, before the draw or after."""

    flights: list[FlightRoutes] = Field(min_length=1)
    """One entry for each flight whose options change."""


class RouteMove(Body):
    """A flight's new route and ground delay."""

    flight: Code
    """The flight's id, as in the flight list."""
    route: Code | None = None
    """One of its routes. If absent, the one that it is on."""
    delay_minutes: Amount | None = None
    """Its ground delay, in minutes from its scheduled departure. If absent, the least that its carrier's slots and the
    free ones allow."""


class ProgramSubstitutions(Timed):
    """Moves that are made all together or not at all."""

    moves: list[RouteMove] = Field(min_length=1)
    """Name every flight whose route or delay changes."""


class FcaRevision(OutlineChange):
    """A change to one FCA of an issued program."""

    name: Code
    """The name of one of the program's FCAs."""


class FlightInFca(Body):
    """A flight and an FCA that a manager decides about."""

    flight: Code
    """The flight's id, as in the flight list."""
    fca: Code
    """The name of one of the program's FCAs."""
    reason: Reason
    """Why the manager decided so. Every key can read it."""


class Decision(FlightInFca):
    """A manager's word on a flight in an FCA. It lasts until the opposite is said."""

    allowed: bool
    """Whether the flight was allowed in, or kept out."""


class ProgramRevision(Timed):
    """A change to an issued program."""

    fcas: list[FcaRevision] = Field(default=[], max_length=MOST_FCAS)
    """The FCAs whose rate, end or recovery rate changes."""
    new_flights: list[ProgramFlight] = []
    """Flights that have appeared. Each takes the best that the empty slots allow."""
    allow: list[FlightInFca] = []
    """Flights that get a slot in an FCA before any other that can still move, and keep it through cuts."""
    disallow: list[FlightInFca] = []
    """Flights that take no slot in an FCA's window. Each takes its best other option."""
    reason: Reason | None = omitted_if_none()
    """Why it is revised. Every key can read it in the event."""

    def to_core(self) -> live.Revision:
        decisions = [
            live.Decision(each.flight, each.fca, is_allowed, each.reason)
            for is_allowed, listed in ((True, self.allow), (False, self.disallow))
            for each in listed
        ]
        return live.Revision(
            fcas=[live.FcaRevision(fca.name, replace(fca.to_core(), reason=self.reason)) for fca in self.fcas],
            new_flights=[flight.to_core() for flight in self.new_flights],
            decisions=decisions,
        )


class CancelledFlight(Labelled):
    """A flight that will not fly."""


class ProgramSchedule(ProgramAllocation):
    """The live routes and times. `id`, `allocator` and `seed` are those of the official draw."""

    cancelled: list[CancelledFlight]
    """The flights that are cancelled. They have no assignment."""
    open_slots: list[OpenSlot]
    """Slots that carriers own but have no flight in."""
    released: dict[str, list[str]] = omitted_if_empty({})
    """By FCA: the flights that its early end has set free, and that have no slot there."""
    decisions: list[Decision]
    """The flights that a manager has allowed or disallowed."""
    sequence: int
    """The last event that it includes."""
    version: int
    """The program's version. Also sent as the `ETag`."""
    revision_commitment: str
    """The SHA-256, in hex, of the seed that the next revision will use."""
    interventions: Interventions = Interventions()
    """Decisions and cuts so far."""
    changes: list[Change] | None = omitted_if_none()
    """In a dry run: what the event would list."""
    revised: SkipJsonSchema[Program | None] = Field(default=None, exclude=True)
    """In the dry run of a revision: the program as it would be. The pages draw it, and it is never sent."""
