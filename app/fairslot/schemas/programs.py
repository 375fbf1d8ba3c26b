"""Programs: several FCAs, and flights with route options."""

from datetime import datetime
from typing import Annotated, Any

from pydantic import BeforeValidator, Field, model_validator

from fairslot import core
from fairslot.core import programs
from fairslot.core.programs.plan import Phase

from .allocation import Overload
from .base import (
    Amount,
    Body,
    Code,
    Count,
    Flag,
    Leg,
    Reason,
    Reply,
    Time,
    TimeOrNow,
    omitted_if_empty,
    omitted_if_none,
)
from .fca import Capacity, Defaulted, FcaSlot, RecoveryRate, Stops, Stored, UpkeepSeconds, as_sent
from .options import ProgramOptions, Seed
from .oversight import Beacon
from .preferences import AnyPreferencesChange, FlightCost, Submission, Unlisted, with_flight
from .shapes import Shape, Waypoints
from .shares import Labelled

MOST_FCAS, MOST_ROUTES, MOST_CROSSINGS = 50, 20, 10


class ProgramFca(Body):
    """One FCA of a program."""

    name: Code
    """The FCA's name, by which crossings refer to it."""
    start: Time
    """A flight that enters from this time on needs a slot."""
    end: Time
    """A flight that enters from this time on needs none."""
    capacity: Capacity
    """How many flights may enter, and when."""
    shape: Shape | None = omitted_if_none()
    """Where the FCA lies on the map. It is needed if routes come as waypoints."""
    recovery_per_hour: RecoveryRate | None = omitted_if_none()
    """The rate of slots after `end`. If absent, that of its busiest filed hour. With null, flights that wait for the
    end all enter in the same minute."""
    defaulted: Defaulted = omitted_if_empty([])
    """The fields that the service has chosen, and chooses again when the draft changes. Ignored in a request."""
    stops: Stops = omitted_if_empty([])
    """Its ground stops, in time order. The capacity has the rates under them."""

    def to_core(self) -> core.Fca:
        return core.Fca(
            name=self.name,
            start=self.start,
            end=self.end,
            capacity=self.capacity.to_core(),
            recovery_per_hour=self.recovery_per_hour,
            stops=tuple(stop.to_core() for stop in self.stops),
        )


class Crossing(Body):
    """A route's entry into an FCA."""

    fca: Code
    """The name of one of the program's FCAs."""
    entry_time: Time
    """When the flight would enter the FCA by this route, with no ground delay."""


class Route(Body):
    """One way that a flight could go."""

    name: Code
    """The route's name, which is unique among the flight's routes."""
    relative_cost_minutes: Amount = 0
    """How many minutes of ground delay are as bad as taking it."""
    crossings: Annotated[list[Crossing], Field(max_length=MOST_CROSSINGS)] | None = omitted_if_none()
    """The FCAs that the route enters, and when. It is empty for a way around. If absent and the FCAs have shapes, they
    follow from the waypoints."""
    waypoints: Waypoints | None = omitted_if_none()
    """Longitudes and latitudes between the airports. With none, the great circle."""
    earliest_departure_time: Time | None = omitted_if_none()
    """The route is valid for departures from this time (CTOP's TVST)."""
    latest_departure_time: Time | None = omitted_if_none()
    """The route is valid for departures up to this time (CTOP's TVET)."""
    notice_minutes: Amount | None = omitted_if_none()
    """The minutes that the route needs from `as_of` to the departure (CTOP's RMNT)."""

    def to_core(self) -> programs.Route:
        return programs.Route(
            name=self.name,
            relative_cost_minutes=self.relative_cost_minutes,
            crossings=[programs.Crossing(**vars(crossing)) for crossing in self.crossings or ()],
            earliest_departure_time=self.earliest_departure_time,
            latest_departure_time=self.latest_departure_time,
            notice_minutes=self.notice_minutes,
        )


class ProgramFlight(Body):
    """A flight with its route options."""

    id: Code
    """The flight's name, such as its call sign. It is unique in the program, whatever the case."""
    carrier: Code
    """Whoever owns its slots."""
    origin: Code | None = omitted_if_none()
    """The airport that it leaves from, by IATA or ICAO code."""
    destination: Code | None = omitted_if_none()
    """The airport that it flies to, by IATA or ICAO code."""
    departure_time: Time | None = omitted_if_none()
    """The scheduled departure. Waypoints, validity times and notice need it."""
    arrival_time: Time | None = omitted_if_none()
    """The scheduled arrival by the filed route, which sets its speed along waypoints."""
    seats: Count | None = omitted_if_none()
    """The aircraft's seats, which set the cost of a minute of delay; 150 if absent."""
    exempt: Flag = False
    """Keeps its filed route, and takes its slots first."""
    leg: Leg | None = omitted_if_none()
    """Its name in replies and events, in place of the one that follows from its id, origin and departure."""
    routes: list[Route] = Field(max_length=MOST_ROUTES)
    """The routes that it could take, the filed one first."""

    def to_core(self) -> programs.RoutedFlight:
        routes = [route.to_core() for route in self.routes]
        return programs.RoutedFlight(
            id=self.id,
            carrier=self.carrier,
            routes=routes,
            departure_time=self.departure_time,
            seats=self.seats,
            exempt=self.exempt,
        )


class Alone(Body):
    """A program, or a change to one. It says why it takes no network."""

    @model_validator(mode="before")
    @classmethod
    def _refuse_a_network(cls, value: Any) -> Any:
        if isinstance(value, dict) and "network" in value:
            raise ValueError("A program cannot join a network yet. Leave out network, or make an FCA of each area")
        return value


class Program(Alone):
    """Several FCAs, rationed together."""

    name: Code = "PROGRAM"
    """The name by which lists and pages show the program."""
    tolerance_minutes: Annotated[Amount, Field(le=60)] = 5
    """A route through several FCAs may hold a slot up to this long before it enters."""
    fcas: list[ProgramFca] = Field(min_length=1, max_length=MOST_FCAS)
    """The areas that are rationed together, each with its window and capacity."""
    flights: list[ProgramFlight] = []
    """Every flight that it rations, each with its route options."""
    upkeep_seconds: UpkeepSeconds | None = omitted_if_none()
    """Once a stored program is issued, the service compresses it this often. If absent 60, but none in a
    rehearsal. Null turns it off."""
    reason: Reason | None = omitted_if_none()
    """Why it is needed, such as the weather. Every key can read it."""
    stand_alone: Flag | None = omitted_if_none()
    """It may be issued although a live FCA or program holds the same legs."""
    defaulted: Defaulted = omitted_if_empty([])
    """The fields that the service has chosen. Ignored in a request."""

    @model_validator(mode="before")
    @classmethod
    def _accept_a_stored_program(cls, value: Any) -> Any:
        if isinstance(value, dict) and "draw_commitment" in value:
            return as_sent(value, cls, [*Stored.model_fields, "warnings"])
        return value

    @property
    def end(self) -> datetime:
        return max(fca.end for fca in self.fcas)

    def to_core(self) -> programs.Program:
        """Routes that come as waypoints must have been given their crossings."""
        flights = [flight.to_core() for flight in self.flights]
        return programs.Program(
            fcas=[fca.to_core() for fca in self.fcas], flights=flights, tolerance_minutes=self.tolerance_minutes
        )


class RouteChoice(Body):
    """A flight, on one route or any."""

    flight: Code
    """One of the carrier's flights."""
    route: Code | None = None
    """One of its routes. If absent, the cheapest that can be had."""
    max_delay_minutes: Amount | None = None
    """The longest ground delay. If absent, as long as the flight's way around is worth."""


RouteRanking = list[Annotated[RouteChoice, BeforeValidator(with_flight, json_schema_input_type=RouteChoice | Code)]]


class ProgramPreferences(Body):
    """One carrier's preferences in a program."""

    ranking: RouteRanking = []
    """The flights and routes that the carrier wants, best first. A bare id will do."""
    unlisted: Unlisted = "last"
    """Routes that the ranking lacks come `last`, by what they save, or take no slot with `decline`."""
    costs: list[FlightCost] = []
    """Private costs. They have no cap: a longest delay is not read, and a curve goes on at its mean slope."""

    warnings: list[str] = Field(default=[], exclude_if=lambda warnings: not warnings)
    """What changes to a stored program did to these preferences. Ignored in a request."""

    @property
    def names_slots(self) -> bool:
        return False

    def to_core(self) -> programs.RoutePreferences:
        ranking = [programs.RouteChoice(**vars(choice)) for choice in self.ranking]
        return programs.RoutePreferences(
            ranking=ranking, unlisted=self.unlisted, costs=[cost.to_core() for cost in self.costs]
        )


class ProgramPreferencesChange(AnyPreferencesChange):
    """The fields to change. The others stay, and null restores a field's default."""

    ranking: RouteRanking | None = None
    """Replaces the whole ranking."""


class ProgramSharesRequest(Body):
    """A program whose fair shares are wanted."""

    program: Program
    """The FCAs, and the flights with their routes."""


class ProgramTrial(ProgramOptions):
    """How to allocate a program, with a seed of the caller's choice."""

    seed: Seed | None = None
    """The seed of the lottery. The same inputs and seed give the same allocation. Drawn if absent."""
    as_of: TimeOrNow | None = None
    """A time, or `now`. Notice counts from it, and flights that left before it keep their routes and times."""


class ProgramRequest(ProgramTrial, ProgramSharesRequest):
    """Everything that a program's allocation is made from."""

    preferences: dict[Code, ProgramPreferences] = {}
    """Each carrier's preferences, by its code. `flex-draft` reads all of them, the two that use a solver read costs,
    and `ctop` reads none."""


class RouteAssignment(Labelled):
    """A flight's route and departure."""

    route: str
    """The name of the route that the flight takes."""
    rerouted: bool
    """Whether that route is another than the filed one."""
    delay_minutes: float
    """Its ground delay, in minutes from its scheduled departure."""
    controlled_departure_time: datetime | None
    """The scheduled departure plus the delay."""
    slots: list[FcaSlot]
    """Its slot in each FCA that controls it, in time order."""
    cost: float | None = omitted_if_none()
    """The cost of its delay and its route, in dollars. Private to the carrier."""
    phase: Phase | str | None = omitted_if_none()
    """The step that gave it. `draft` is within quotas, and `leftover` is without them. Private to the carrier."""
    turn: int | None = omitted_if_none()
    """The turn of the draft on which it was picked. Private to the carrier."""
    sentence: str | None = omitted_if_none()
    """Why it has this route and time, in words. Times are UTC. Private to the carrier."""
    frozen: bool | None = omitted_if_none()
    """In the live schedule: whether it is exempt, has departed or is within the margin, so that it will not move."""
    earliest_departure_time: datetime | None = omitted_if_none()
    """In the live schedule: the soonest that it can leave, as its carrier last reported."""


class FcaOverload(Overload):
    """A quarter hour in which one of a program's FCAs has more flights than slots.

    One that starts at the FCA's end is a surge: its `flights` waited for the end, and its `capacity` is that of the
    FCA's busiest quarter hour.
    """

    fca: str
    """The name of one of the program's FCAs."""


class FcaHolding(Reply):
    """One carrier's part of one FCA."""

    fca: str
    """The name of one of the program's FCAs."""
    flights: int
    """The carrier's flights that filed a route through its window."""
    fair_share: float
    """The slots that it is owed on average. Exempt flights count against it."""
    quota: int | None = omitted_if_none()
    """Under `flex-draft`: that share in whole slots, less those of its exempt flights."""
    slots: int | None = omitted_if_none()
    """In an allocation: the slots that its flights hold."""


class ProgramCarrier(Reply):
    """One carrier in a program."""

    carrier: str
    """Its code, in capitals."""
    cost: float | None = omitted_if_none()
    """In an allocation: dollars, over all its flights. Private to the carrier."""
    fcas: list[FcaHolding]
    """Its share and slots in each FCA, in order of the FCA's name."""


class ProgramShares(Reply):
    """Each FCA's fair shares, from the filed routes."""

    carriers: list[ProgramCarrier]
    """Each carrier's share of each FCA, in order of its code."""


class ProgramSummary(Reply):
    """Totals over all carriers."""

    cost: float | None = omitted_if_none()
    """The cost of all flights' delays and routes, in dollars. In a stored program, for managers alone."""
    delay_minutes: float
    """The total ground delay of all flights, in minutes."""
    mean_delay_minutes: float | None = omitted_if_none()
    """The mean ground delay of all flights, in minutes."""
    longest_delay_minutes: float | None = omitted_if_none()
    """The longest ground delay of any flight."""
    rerouted: int
    """Flights that do not take their filed route."""
    lower_bound: float | None = omitted_if_none()
    """From `min-cost`: no allocation can cost less."""
    gap: float | None = omitted_if_none()
    """From `min-cost`: how far the cost is above that bound, as a part of the cost. 0 means that it is the best."""


class ProgramAllocationSummary(Reply):
    """A program's allocation without its rows."""

    id: str | None = omitted_if_none()
    """Names a stored allocation in routes."""
    official: bool = False
    """Whether it is the issued allocation, not a trial."""
    created_at: datetime | None = omitted_if_none()
    """When it was stored."""
    inputs_digest: str | None = omitted_if_none()
    """Binds a stored allocation to its inputs without revealing them. `fairslot verify` checks it."""
    allocator: str
    """The allocator that made it."""
    seed: str
    """The seed of the lottery. With the same inputs, it gives this allocation again."""
    summary: ProgramSummary
    """Delay, cost and counts of flights, over all carriers."""


class ProgramAllocation(ProgramAllocationSummary):
    """A route and a departure time for every flight."""

    beacon: Beacon | None = omitted_if_none()
    """What the seed was made from, if the draw was sealed."""
    submissions: list[Submission] | None = omitted_if_none()
    """In the official allocation: the last change to each carrier's preferences before it. Private to the carrier."""
    assignments: list[RouteAssignment]
    """Each flight's route, delay and slots, in order of its earliest entry."""
    carriers: list[ProgramCarrier]
    """Each carrier's shares, slots and cost, in order of its code."""
    overload: list[FcaOverload] = []
    """Where flights exceed capacity."""
    warnings: list[str]
    """What a manager should know about it."""


class ProgramStudyResult(Reply):
    """One allocator over many runs."""

    allocator: str
    """The name of the allocator that was run."""
    runs: int
    """How many runs were made. `min-cost` makes one."""
    mean_cost: float
    """The total cost of a run in dollars, on average."""
    standard_error: float
    """The standard error of the mean cost, in dollars."""
    cost_saving_percent: float | None
    """The cost saved against the baseline; null if that costs nothing."""
    mean_delay_minutes: float
    """The total ground delay of a run in minutes, on average."""
    mean_rerouted: float
    """Flights off their filed routes."""
    mean_slots: dict[str, float]
    """Each carrier's mean number of slots, over all FCAs."""


class ProgramStudy(Reply):
    """Allocators compared on a program."""

    seed: str
    """Run i used the seed `<seed>/<i>`."""
    baseline: str
    """The allocator that savings are measured against."""
    results: list[ProgramStudyResult]
    """The figures of each allocator, in the order asked for."""
