"""Networks: their members, their table of legs, a carrier's updates, and the feed."""

from datetime import datetime
from typing import Annotated, Literal

from pydantic import AfterValidator, Field, SkipValidation

from fairslot.core.live.schedule import Status as FlightStatus
from fairslot.core.model import TradeFloor, code

from .base import Amount, Body, Code, Count, Fault, Flag, Leg, Page, Reply, Time, omitted_if_empty, omitted_if_none
from .changes import Effect
from .fca import Status
from .live import Event, Timed
from .preferences import NoticeMinutes


class Member(Reply):
    """An FCA of a network."""

    id: str
    """Names the FCA in routes."""
    name: str
    """The name that it was given."""
    status: Status | str
    """Whether it is a `draft`, is `live` or has `ended`."""
    precedence: int
    """Its place in the order, lowest first. Among equals, the one that was issued first leads."""
    start: datetime
    """The start of its window."""
    end: datetime
    """The end of its window."""
    pop_ups: dict[str, int] = omitted_if_empty({})
    """While it is live: how many flights each carrier's updates have brought in."""


class NetworkSummary(Reply):
    """A network without its members."""

    name: str
    """Names it in routes, in any case."""
    sequence: int
    """The number of its last event."""


class Network(NetworkSummary):
    """FCAs that give each flight one departure time."""

    members: list[Member]
    """In order of precedence."""


Cause = Literal[
    "draw", "delay", "on_time", "aircraft", "protection", "swap", "carrier", "slot_credit", "cancellation",
    "reinstatement", "reroute", "compression", "made_way", "exchange", "revision", "closure", "placement", "handover",
]  # fmt: skip


class Visit(Reply):
    """A leg in one FCA."""

    fca: str
    """The FCA's id."""
    flight: str
    """The leg's id in that FCA."""
    status: FlightStatus | str
    """Whether it has a slot there, and if not, why."""
    slot_name: str | None
    """The name of its slot, if it has one."""
    slot_time: datetime | None
    """The time of that slot."""


class NetworkFlight(Reply):
    """A leg, with its one departure time."""

    leg: str
    """Its name in every FCA."""
    call_sign: str
    """Its id, without the `-2` of a repeat."""
    carrier: str
    """Whoever owns its slots."""
    origin: str | None
    """The airport that it leaves from."""
    destination: str | None
    """The airport that it flies to, as last reported."""
    departure_time: datetime
    """When it is scheduled to leave."""
    status: FlightStatus | str
    """`assigned` if it has a time to leave. Otherwise it is `cancelled`, `rerouted` around, or `released`."""
    controlled_departure_time: datetime | None
    """When it is to leave, if an FCA holds it to a time. Once it has left, the time that it was told."""
    controlled_by: str | None
    """The id of the FCA that sets that time."""
    earliest_departure_time: datetime | None = omitted_if_none()
    """The soonest that it can leave, as its carrier last reported."""
    actual_departure_time: datetime | None = omitted_if_none()
    """When it left, if its carrier has said."""
    aircraft_ready_time: datetime | None = omitted_if_none()
    """Private: the soonest that its aircraft can leave, after the leg before."""
    aircraft_is_late: bool | None = omitted_if_none()
    """Private: true if it is to leave before that, as a frozen leg can be. Report its delay to get a new time."""
    fcas: list[Visit]
    """Each FCA that holds it, in order of precedence."""


class GivenTime(Reply):
    """One time that a leg was given."""

    time: datetime
    """When it was told."""
    controlled_departure_time: datetime | None
    """When it was then to leave. Null if it had no time, as after a cancellation."""
    fca: str
    """The id of the FCA that gave it."""
    cause: Cause | str
    """Why, as a stable word. Later releases may add more."""
    sentence: str
    """The same in words. Times are UTC."""


class LegHistory(NetworkFlight):
    """A leg, with each time that it was given."""

    aircraft: str | None = omitted_if_none()
    """Private: as its carrier last said."""
    protect: bool | None = omitted_if_none()
    """Private: as its last update said."""
    history: list[GivenTime]
    """Oldest first: its first time, and up to 99 of the latest."""


class NetworkFlights(Page[NetworkFlight]):
    """Part of a network's table."""

    sequence: int
    """The last event that this page includes. Follow the feed from that of the first page."""


class NetworkEvent(Event):
    """A member's event in its network's feed. `sequence` is the network's own."""

    fca: str
    """The member's id."""
    fca_sequence: int | None
    """The event's number in that FCA. A purge has none."""
    flights: list[NetworkFlight]
    """The new row of each leg that it touched. Put each in place of the old."""
    removed: list[str] = omitted_if_empty([])
    """Legs that have left the table."""


class NetworkEvents(Page[NetworkEvent]):
    """Part of a network's feed."""

    sequence: int
    """How far this page has read. Pass it as `after` to go on."""


def _fits(longest: int) -> AfterValidator:
    """Names are compared and stored in upper case, in which some letters become two or three."""

    def check(text: str) -> str:
        if len(code(text)) > longest:
            raise ValueError(f"In upper case, this has over {longest} characters")
        return text

    return AfterValidator(check)


_Code = Annotated[Code, _fits(64)]
_Leg = Annotated[Leg, _fits(200)]


class Update(Body):
    """What is now true of a leg. A field that is left out stays as it was."""

    leg: _Leg | None = None
    """Its name. In place of that, give `call_sign`, `origin` and `departure_time`."""
    call_sign: _Code | None = None
    """As in the FCAs' flight lists."""
    origin: _Code | None = None
    """The airport that it leaves from, by IATA or ICAO code."""
    departure_time: Time | None = None
    """When it is scheduled to leave. This names the leg, even if it has been retimed by up to three hours."""
    reported_at: Time | None = None
    """When this was true. A row that is older than the leg's last is ignored."""
    cancelled: Flag | None = None
    """`true` cancels it, and `false` reinstates it."""
    earliest_departure_time: Time | None = None
    """The soonest that it can leave. Null puts it back on schedule."""
    actual_departure_time: Time | None = None
    """When it left. Null takes that back."""
    destination: _Code | None = None
    """The airport that it now flies to. A new leg needs it to join an FCA."""
    seats: Count | None = None
    """The aircraft's seats. They change its cost, and move nothing."""
    weight: Amount | None = None
    """Private: multiplies its cost in each FCA. Null removes it."""
    margin_minutes: Amount | None = None
    """Private: the delay that it can take before something breaks. Null removes it."""
    aircraft: _Code | None = None
    """Private: any name for its aircraft, such as the tail number. The leg then waits for it. Null removes it."""
    turn_minutes: Annotated[Amount, Field(le=1440)] | None = None
    """Private: the least time on the ground before this leg. Null restores the default of 30."""
    protect: Flag | None = None
    """Private: `true` gives it the earliest of its carrier's slots that it can make, and the others move back."""
    carrier: _Code | None = None
    """For a new leg: whoever owns its slots. A key for one carrier need not say."""
    arrival_time: Time | None = None
    """When it is scheduled to arrive. If absent, it is worked out from the distance."""


class Updates(Timed):
    """Rows of a carrier's flight table, in any order."""

    flights: list[SkipValidation[Update]]
    """A row for each leg. Each is checked by itself, so a bad one refuses nothing else."""


Outcome = Literal["applied", "unchanged", "stale", "kept", "refused"]


class UpdateResult(Reply):
    """What became of one row."""

    leg: str | None
    """The leg that it named, if that could be told."""
    result: Outcome | str
    """`applied`, `unchanged`, `stale` (a later row has come), `kept` (no live member holds the leg) or `refused`."""
    fault: Fault | None = None
    """Why it was refused."""
    controlled_departure_time: datetime | None = None
    """When the leg is now to leave, if an FCA holds it to a time."""
    warning: str | None = omitted_if_none()
    """What the caller should know about how the row was taken."""


class UpdateResults(Reply):
    """What became of a batch of rows."""

    results: list[UpdateResult]
    """In the rows' order."""
    sequence: int
    """The network's last event afterwards."""
    warnings: list[str] = []
    """What the caller should know."""
    effects: list[Effect] = omitted_if_empty([])
    """In a dry run: what the batch would do in each member."""


class StandingPreferences(Body):
    """A carrier's terms of trade in every member. A field that it sends to one FCA wins there."""

    trade: Flag = False
    """Lets each member's exchange make the carrier's unranked flights later, where that leaves it no worse off."""
    trade_limit_minutes: Amount = 60
    """How much later trading may make a flight than the soonest slot that it has had."""
    trade_floor: TradeFloor = "exchange"
    """With `day`, an exchange may take back up to half of what trading has saved the carrier in that member."""
    notice_minutes: NoticeMinutes | None = omitted_if_none()
    """No compression or exchange gives its flights a new time with less notice. From the freeze margin to 240."""
    warnings: list[str] = omitted_if_empty([])
    """What the caller should know. Ignored in a request."""
