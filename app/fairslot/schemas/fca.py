"""FCAs, their flights and their slots."""

from collections.abc import Iterable, Sequence
from datetime import datetime
from operator import attrgetter
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, Field, model_validator

from fairslot import core
from fairslot.core.drawing.validation import check_recovery_rate

from .base import (
    Amount,
    Body,
    Code,
    Count,
    Flag,
    Leg,
    NetworkName,
    Reason,
    Reply,
    Time,
    omitted_if_empty,
    omitted_if_none,
)
from .oversight import Seal
from .shapes import Shape, Waypoints

_BY_THE_CORES_NAMES = attrgetter(*core.Flight._fields)


def _recovery_rate(per_hour: float) -> float:
    for fault in check_recovery_rate(per_hour):
        raise ValueError(fault.detail)
    return per_hour


RecoveryRate = Annotated[float, Field(strict=True, allow_inf_nan=False), AfterValidator(_recovery_rate)]
UpkeepSeconds = Annotated[Count, Field(ge=5, le=86_400)]
Defaulted = Annotated[list[Code], Field(max_length=10)]
Origins = Annotated[list[Code], Field(max_length=2000)]


class Flight(Body):
    """A flight that is scheduled to enter the FCA."""

    id: Code
    """The flight's name, such as its call sign. It is unique in the FCA, whatever the case."""
    carrier: Code
    """Whoever owns the slot: for a regional flight, its major."""
    entry_time: Time
    """The scheduled entry into the FCA. The flight can use any slot from then on."""
    origin: Code | None = None
    """The airport that it leaves from, by IATA or ICAO code."""
    destination: Code | None = None
    """The airport that it flies to, by IATA or ICAO code."""
    departure_time: Time | None = None
    """When it is scheduled to leave. The flight freezes by this time. If absent it is estimated from `origin`, where
    the FCA has a shape or is an airport. Failing that, the flight goes by its entry time."""
    seats: Count | None = None
    """The aircraft's seats, which set the cost of a minute of delay; 150 if absent."""
    max_delay_minutes: Amount | None = None
    """The delay at which the carrier would sooner reroute. If absent it is 60, except that with recovery
    slots the flight is then never rerouted."""
    exempt: Flag = False
    """Takes the first slot that it can use, before any rationing."""
    exempt_by: Literal["distance", "origin"] | None = omitted_if_none()
    """Set by the service where one of the FCA's rules made it exempt. Such an exemption goes when the rule does."""
    waypoints: Waypoints | None = omitted_if_none()
    """From a schedule: longitudes and latitudes between its airports, which the map shows."""
    leg: Leg | None = omitted_if_none()
    """Its name in every FCA, in place of the one that follows from its id, origin and departure."""
    from_update: Flag | None = omitted_if_none()
    """Set by the service on a flight that its carrier's update has added to the list."""
    departure_estimated: Flag | None = omitted_if_none()
    """Set by the service where the list gave no `departure_time`, and it estimated one from `origin`."""

    def to_core(self) -> core.Flight:
        return core.Flight._make(_BY_THE_CORES_NAMES(self))

    def revised_to(self, flight: core.Flight) -> "Flight":
        """The flight after a revision, with all that the core knows nothing of."""
        marks = {
            "exempt_by": self.exempt_by if flight.exempt else None,
            "departure_estimated": self.departure_estimated if flight.departure_time == self.departure_time else None,
        }
        return self.model_copy(update=flight._asdict() | marks)


class Period(Body):
    """A rate that holds until the next period starts."""

    start: Time
    """When the rate takes effect."""
    per_hour: Amount
    """Slots an hour; 0 closes the FCA."""


class Capacity(Body):
    """Exactly one of `per_hour`, `periods` and `slots`."""

    per_hour: Amount | None = None
    """Slots an hour over the whole window. It may be fractional."""
    periods: list[Period] | None = None
    """Rates in time order, the first of them in force at the FCA's start."""
    slots: list[Time] | None = None
    """The time of every slot."""

    def to_core(self) -> core.Capacity:
        periods = None if self.periods is None else [core.Period(**vars(period)) for period in self.periods]
        return core.Capacity(per_hour=self.per_hour, periods=periods, slots=self.slots)


class Stop(Body):
    """A ground stop, which lies over the rates."""

    start: Time
    """No flight may enter from this time on."""
    end: Time
    """The rates hold again from this time on."""
    reason: Reason | None = omitted_if_none()
    """Why it was ordered. Every key can read it."""

    def to_core(self) -> core.Stop:
        return core.Stop(**vars(self))


Stops = Annotated[list[Stop], Field(max_length=1440)]


def outline_of(fca: core.Fca) -> dict[str, object]:
    """The fields that a revision can change in an FCA, alone or in a program."""
    return {
        "end": fca.end,
        "capacity": Capacity.model_validate(fca.capacity, from_attributes=True),
        "recovery_per_hour": fca.recovery_per_hour,
        "stops": [Stop(**stop._asdict()) for stop in fca.stops],
    }


def as_sent(stored: dict[str, Any], model: type[Body], added: Iterable[str]) -> dict[str, Any]:
    """A stored FCA or program as a request for the same. A setting that it lacks is off."""
    extra = set(added) - model.model_fields.keys()
    off = dict.fromkeys(model.model_fields.keys() & {"recovery_per_hour", "hold_after_end", "upkeep_seconds"})
    return off | {name: part for name, part in stored.items() if name not in extra}


class Fca(Body):
    """A Flow Constrained Area."""

    name: Code = "FCA"
    """The FCA's name, which is also the first part of each slot's name."""
    start: Time
    """The FCA captures flights that enter at or after this time."""
    end: Time
    """The FCA captures flights that enter before this time."""
    capacity: Capacity
    """How many flights may enter, and when."""
    flights: list[Flight] = []
    """The flight list. It may be empty, and uploaded later."""
    shape: Shape | None = omitted_if_none()
    """Where the FCA lies on the map. With a shape, an uploaded schedule needs no entry times."""
    recovery_per_hour: RecoveryRate | None = omitted_if_none()
    """The rate of slots after `end`, for as long as flights need them. With it every flight gets a time, or goes
    around if a longest delay was stated for it. If absent, an airport gets its busiest scheduled hour's rate. Null
    gives none."""
    hold_after_end: Flag | None = omitted_if_none()
    """With recovery slots: listed flights after `end` join the queue if it reaches them. True if absent."""
    stops: Stops = omitted_if_empty([])
    """Its ground stops, in time order. The capacity has the rates under them."""
    upkeep_seconds: UpkeepSeconds | None = omitted_if_none()
    """Once the FCA is issued, the service compresses it and holds the exchange this often. If absent 60, but none
    in a rehearsal. Null turns it off."""
    exempt_beyond_nm: Amount | None = omitted_if_none()
    """Exempts flights whose origin is over this many nautical miles from the middle of the shape, or with no
    shape, from their destination."""
    exempt_origins: Origins | None = omitted_if_none()
    """Exempts flights from these airports, by IATA or ICAO code."""
    reason: Reason | None = omitted_if_none()
    """Why it is needed, such as the weather. Every key can read it, and the advisory gives it."""
    network: NetworkName | None = omitted_if_none()
    """A name that FCAs share, in any case. A flight has one departure time in all of them. It needs recovery slots."""
    precedence: Count | None = omitted_if_none()
    """Its place in its network's order, lowest first. By default an airport has 1, and an airspace 2."""
    stand_alone: Flag | None = omitted_if_none()
    """It may be issued although a live FCA or program holds the same legs."""
    defaulted: Defaulted = omitted_if_empty([])
    """The fields that the service has chosen, and chooses again when the draft changes. Ignored in a request."""

    @model_validator(mode="before")
    @classmethod
    def _accept_a_stored_fca(cls, value: Any) -> Any:
        if isinstance(value, dict) and "draw_commitment" in value:
            return as_sent(value, cls, StoredFca.model_fields)
        return value

    def to_core(self) -> core.Fca:
        return core.Fca(
            name=self.name,
            start=self.start,
            end=self.end,
            capacity=self.capacity.to_core(),
            flights=[flight.to_core() for flight in self.flights],
            recovery_per_hour=self.recovery_per_hour,
            stops=tuple(stop.to_core() for stop in self.stops),
            hold_after_end=bool(self.hold_after_end),
        )

    @classmethod
    def from_core(cls, fca: core.Fca) -> "Fca":
        return cls.model_validate(fca, from_attributes=True)

    def revised_to(self, fca: core.Fca, added: Sequence[Flight] = ()) -> "Fca":
        """The FCA after a revision. What the core knows nothing of, such as the map, is carried over."""
        known = {flight.id: flight for flight in (*self.flights, *added)}
        flights = [known[flight.id].revised_to(flight) for flight in fca.flights]
        return self.model_copy(update=outline_of(fca) | {"flights": flights})


MAY_BE_CLEARED = {
    "shape",
    "recovery_per_hour",
    "upkeep_seconds",
    "exempt_beyond_nm",
    "exempt_origins",
    "reason",
    "network",
    "precedence",
}
"""The fields of a change for which null is a value."""


class FcaChange(Body):
    """The fields to change. The others stay. After the issue, only `upkeep_seconds` can change."""

    name: Code | None = None
    """The FCA's new name, which also starts each slot's name."""
    start: Time | None = None
    """The new start of the window."""
    end: Time | None = None
    """The new end of the window."""
    capacity: Capacity | None = None
    """Replaces the whole capacity."""
    shape: Shape | None = None
    """Where the FCA lies on the map. Applies to the next upload. The flights stay as they are until then.
    Null removes it."""
    recovery_per_hour: RecoveryRate | None = None
    """The rate of slots after the end. Null takes them away."""
    upkeep_seconds: UpkeepSeconds | None = None
    """How often the service compresses and holds the exchange. Null turns that off."""
    exempt_beyond_nm: Amount | None = None
    """Exempts flights from further away than this. Null ends the rule."""
    exempt_origins: Origins | None = None
    """Exempts flights from these airports. Null ends the rule."""
    reason: Reason | None = None
    """Why it is needed. Null removes the reason."""
    network: NetworkName | None = None
    """The network to join. Null leaves it."""
    precedence: Count | None = None
    """Its place in its network's order. Null restores the default."""
    hold_after_end: Flag | None = None
    """Whether listed flights after the end join the queue."""
    stand_alone: Flag | None = None
    """Whether it may be issued although a live one holds the same legs."""

    def given(self) -> dict[str, object]:
        """The new value of each field that changes."""
        named = self.model_fields_set & MAY_BE_CLEARED
        return {field: value for field, value in self if value is not None or field in named}


Status = Literal["draft", "live", "ended"]
"""A draft has not been issued, whatever the time. After the issue, it is live until its last slot or its end."""


class Stored(Reply):
    """What the service keeps about an FCA or a program, whichever it is."""

    id: str
    """Names it in routes."""
    name: str
    """The name that it was given."""
    start: datetime
    """The start of the window."""
    end: datetime
    """The end of the window."""
    upkeep_seconds: int | None = omitted_if_none()
    """How often the service compresses it and holds any exchange, if it does."""
    reason: str | None = omitted_if_none()
    """Why it is needed, if the manager said."""
    stand_alone: bool | None = omitted_if_none()
    """True if it may hold legs that another live one holds, as a rehearsal may."""
    defaulted: list[str] = omitted_if_empty([])
    """The fields that the service has chosen, as the request left them out."""
    last_recovery_slot: datetime | None = omitted_if_none()
    """Once it is issued, and if flights need recovery slots: it is live until then."""
    flight_count: int
    """How many flights the list has, captured or not."""
    draw_commitment: str
    """The SHA-256, in hex, of the text of the seed that the official draw uses."""
    seal: Seal | None = omitted_if_none()
    """The frozen options and the beacon's round, once it has been sealed."""
    issued_allocation: str | None
    """The id of the official allocation, once there is one."""
    created_at: datetime
    """When it was created."""
    version: int
    """Rises with every change to it, its flights or its schedule. Also sent as the `ETag`."""

    @property
    def live_until(self) -> datetime:
        return self.last_recovery_slot or self.end


class FcaSummary(Stored):
    """A stored FCA, without its flights."""

    capacity: Capacity
    """How many flights may enter and when, with any revisions applied."""
    shape: Shape | None = omitted_if_none()
    """Its shape, if it has one."""
    recovery_per_hour: float | None = omitted_if_none()
    """The rate of its slots after the end, if it has any."""
    hold_after_end: bool | None = omitted_if_none()
    """True if listed flights after the end join the queue when it reaches them."""
    stops: Stops = omitted_if_empty([])
    """Its ground stops, in time order. The capacity has the rates under them."""
    exempt_beyond_nm: float | None = omitted_if_none()
    """Flights from further away than this, in nautical miles, are exempt."""
    exempt_origins: list[str] | None = omitted_if_none()
    """Flights from these airports are exempt."""
    network: str | None = omitted_if_none()
    """Its network, if it is in one."""
    precedence: int | None = omitted_if_none()
    """Its place in that network's order, if the manager gave one."""


class StoredFca(FcaSummary):
    """A stored FCA."""

    flights: list[Flight]
    """Every flight of the list, those outside the window included."""
    warnings: list[str] = []
    """What a manager should know about the change that was just made, such as what it did to stored preferences."""

    def as_fca(self) -> Fca:
        return Fca(**{field: getattr(self, field) for field in Fca.model_fields})


class FlightList(Body):
    """An FCA's flights."""

    flights: list[Flight]
    """Every flight of the FCA. They replace any that it had."""


class FlightUpload(Reply):
    """A flight list as it was read."""

    flights: list[Flight]
    """The flights, those outside the window included."""
    columns: dict[str, str]
    """For each field, the column that it was read from."""
    rows_read: int
    """Rows of data in the file."""
    rows_filtered: int
    """Rows that `where` left out."""
    rows_outside_window: int
    """Flights that are kept in the list but not captured."""
    rows_outside_shape: int = 0
    """Rows of a schedule that do not meet the shape or pass its filters."""
    rows_with_unknown_airport: int = 0
    """How many rows of a schedule were left out because an airport is not known."""
    unknown_airports: list[str] = []
    """The codes of those airports, up to 1,000."""
    warnings: list[str]
    """Everything that was assumed, skipped or changed."""
    zones: dict[str, str] = {}
    """For each field that is a time, the zone that it was read in."""
    left_out: dict[str, int] = {}
    """How many rows gave no flight, by the reason."""
    understood: list[str] = []
    """The columns, the zones, the rows left out and the first few flights, in sentences. Read them before a draw."""


class DemandRequest(Body):
    """A schedule, and the shape whose flights are wanted."""

    shape: Shape
    """The shape, with its filters."""
    start: Time | None = None
    """The start of the window, which also places times that have no date."""
    end: Time | None = None
    """The end of the window."""
    flights: list[dict[str, Any]]
    """Rows with `id`, `carrier`, `origin`, `destination`, `departure_time`, and perhaps `arrival_time` and `waypoints`.
    """


class Slot(Reply):
    """A time at which one flight may enter the FCA."""

    slot: int
    """Its number, from 1, in time order."""
    slot_name: str
    """The FCA's name, a dot, `DDHHMM` in UTC, and a letter that counts slots within the minute."""
    slot_time: datetime
    """When the flight in it may enter the FCA, in UTC."""


class FcaSlot(Slot):
    """A slot in one of a program's FCAs."""

    fca: str
    """The name of one of the program's FCAs."""
