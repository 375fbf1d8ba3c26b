"""The FCAs and programs that `fairslot serve --example` loads: real days, and small ones for Swagger UI's examples.

Each has a fixed id, which the manual and the specification use. Three real days are also moved to today, so that their
live operations can be tried with the clock running.
"""

from contextlib import suppress
from datetime import UTC, datetime, timedelta
from itertools import count
from math import ceil
from typing import NamedTuple

from fairslot import samples
from fairslot.core.errors import ConflictError
from fairslot.schemas import (
    Cancellations,
    Fca,
    Issue,
    Options,
    Preferences,
    Program,
    ProgramIssue,
    ProgramRevision,
    ProgramTrial,
    RankingOptions,
    Revision,
)
from fairslot.schemas.faults import validated

from .draws import allocations, draw
from .kinds.fca import FCA, FcaKind
from .kinds.kind import Drafts, Subject, Whole, Wishes
from .kinds.program import PROGRAM, ProgramKind
from .live import fca_operations, operations, revisions
from .request.context import Context
from .subjects import fcas, preferences

SMALL = "thesis-table-4-1"
DRAFT, ISSUED = "example", "example-live"
TO_ISSUE, TO_DELETE = "example-to-issue", "example-to-delete"
TO_SEAL, TO_PURGE = "example-to-seal", "example-to-purge"
"""These steps are final, so each has an FCA that no other example needs."""
OF_A_PROGRAM = "program-"
"""Before one of those ids, it gives that of the program for the same step."""

EXAMPLE_NETWORK, EXAMPLE_LEG = "EXAMPLE", "ZZA1.EWR.20990601T1600"

_STILL = {"upkeep_seconds": None}
"""The small examples stay as the specification shows them."""
_LIVE_START = datetime(2099, 6, 1, 15, 55, tzinfo=UTC)
"""Far ahead, so that no example needs `as_of`, which would backdate any real FCA that it was tried on."""


class Upcoming(NamedTuple):
    """The ids of the two days that have been moved to today."""

    airport: str
    airspace: str


def is_for_the_api(fca_id: str) -> bool:
    """Whether this is one of the small examples that Swagger UI's requests name."""
    return fca_id.removeprefix(OF_A_PROGRAM).startswith(DRAFT)


def load(plain: Context) -> Upcoming:
    """Create the examples. An example that is already there is left as its users have made it."""
    context = plain.of(FCA)

    def create(fca_id: str, fca: Fca) -> bool:
        if is_new := not fcas.exists(context, fca_id):
            fcas.create(context, fca, fca_id=fca_id)
        return is_new

    def small(fca_id: str) -> Fca:
        return samples.load(SMALL).model_copy(update={"name": fca_id.upper(), **_STILL})

    for fca_id in (TO_PURGE, TO_SEAL, TO_DELETE, TO_ISSUE):
        if create(fca_id, small(fca_id)) and fca_id == TO_SEAL:
            _send_preferences(context, TO_SEAL)
    if create(DRAFT, small(DRAFT)):
        _send_preferences(context, DRAFT)
        allocations.run_trial(context, DRAFT, Options(seed="7"))
    if create(ISSUED, _starting_at(small(ISSUED), _LIVE_START)):
        with suppress(ConflictError):  # Another replica got there first.
            _run_a_day(context)
    of_programs = plain.of(PROGRAM)
    _load_programs(of_programs)
    _keep_one_upcoming(of_programs, "gates", samples.load_program("nyc-gates"), timedelta(hours=5))
    create("nyc-west", samples.load("nyc-west"))
    if create("nyc", samples.load("nyc-2013-07-10")):
        allocations.run_trial(context, "nyc", Options(seed="7"))
    _load_networks(context)
    new_york = samples.load("nyc-2013-07-10").model_copy(update={"name": "FCANOW", "stand_alone": True})
    san_francisco = samples.load("sfo-2015-01-02")
    return Upcoming(
        airport=_keep_one_upcoming(context, "sfo", san_francisco, _lead_of(san_francisco)),
        airspace=_keep_one_upcoming(context, "today", new_york, _lead_of(new_york)),
    )


def small_routes(year: int, entry: str, around_minutes: int) -> list[dict[str, object]]:
    """A filed route through the FCA called LAND, and a way around it, as JSON."""
    crossing = {"fca": "LAND", "entry_time": f"{year}-06-19T{entry}Z"}
    around = {"name": "around", "relative_cost_minutes": around_minutes, "crossings": []}
    return [{"name": "filed", "crossings": [crossing]}, around]


def small_program(year: int) -> dict[str, object]:
    """Three flights that can go around one FCA with two slots, as JSON."""
    hour = {"start": f"{year}-06-19T18:00Z", "end": f"{year}-06-19T19:00Z"}
    flights = (("ZZA1", "18:00", 25), ("ZZA2", "18:10", 40), ("ZZB7", "18:00", 35))
    return {
        "fcas": [{"name": "LAND", **hour, "capacity": {"per_hour": 2}}],
        "flights": [
            {"id": name, "carrier": name[:3], "routes": small_routes(year, entry, around)}
            for name, entry, around in flights
        ],
    }


def _load_programs(context: Context[ProgramKind]) -> None:
    def create(program_id: str, year: int) -> bool:
        if is_new := not fcas.exists(context, program_id):
            fcas.create(
                context,
                validated(Program, {"name": program_id.upper(), **_STILL, **small_program(year)}),
                fca_id=program_id,
            )
            preferences.submit(context, program_id, "ZZA", b'{"ranking": ["ZZA2"]}', RankingOptions())
        return is_new

    draft, issued = OF_A_PROGRAM + DRAFT, OF_A_PROGRAM + ISSUED
    for step in (TO_PURGE, TO_SEAL, TO_DELETE, TO_ISSUE):
        create(OF_A_PROGRAM + step, 2009)
    if create(draft, 2026):
        allocations.run_trial(context, draft, ProgramTrial(seed="7"))
    if create(issued, _LIVE_START.year):
        with suppress(ConflictError):  # Another replica got there first.
            draw.issue(context, issued, ProgramIssue())
            revisions.revise_program(context, issued, ProgramRevision())


def _load_networks(context: Context[FcaKind]) -> None:
    """Issue a small network for Swagger UI, and a real day's whose first flights leave in a few hours."""
    flight = {
        "id": "ZZA1",
        "carrier": "ZZA",
        "origin": "EWR",
        "destination": "ORD",
        "departure_time": "2099-06-01T16:00Z",
    }
    members = []
    for name, hour in (("ORD", 18), ("LINE", 17)):
        window = {"start": f"2099-06-01T{hour}:00Z", "end": f"2099-06-01T{hour}:30Z"}
        rates = {"capacity": {"per_hour": 6}, "recovery_per_hour": 12}
        flights = [flight | {"entry_time": f"2099-06-01T{hour}:05Z"}]
        small = validated(
            Fca, {"name": name, "network": EXAMPLE_NETWORK, **window, **rates, **_STILL, "flights": flights}
        )
        if not fcas.exists(context, fca_id := f"example-{name.lower()}"):
            members.append(fcas.create(context, small, fca_id=fca_id).id)

    day = samples.load_network()
    lead = max(map(_lead_of, day)) + timedelta(minutes=30)  # Its legs then differ from those of the other examples.
    for fca in day:
        members.append(_keep_one_upcoming(context, f"nas-{fca.name.removeprefix('FCA').lower()}", fca, lead))
    for fca_id in members:
        with suppress(ConflictError):  # It is issued already.
            draw.issue(context, fca_id, Issue())


def _send_preferences(context: Context[FcaKind], fca_id: str) -> None:
    wishes = Preferences.model_validate({"ranking": [{"flight": "F2A", "max_delay_minutes": 15}]})
    preferences.submit(context, fca_id, "A", wishes.model_dump_json().encode(), RankingOptions())


def _keep_one_upcoming(
    context: Context[Drafts[Subject, Wishes, Whole]], name: str, day: Subject, lead: timedelta
) -> str:
    """The id of a copy of a real day that starts about `lead` from now. Once it has started, a load adds another."""
    now = context.service.clock()
    for number in count(1):
        fca_id = name if number == 1 else f"{name}-{number}"
        if not fcas.exists(context, fca_id):
            start = now.replace(minute=0, second=0, microsecond=0) + lead
            fcas.create(context, _starting_at(day, start), fca_id=fca_id)
        if fcas.read(context, fca_id).start > now:
            break
    return fca_id


def _lead_of(day: Fca) -> timedelta:
    """How far ahead a day must start, for its first flight to leave in about three hours."""
    first_departure = min(flight.departure_time or flight.entry_time for flight in day.flights)
    return timedelta(hours=3 + ceil((day.start - first_departure) / timedelta(hours=1)))


def _starting_at(day: Subject, start: datetime) -> Subject:
    """An FCA or a program with all its times moved."""
    shift = start - (day.start if isinstance(day, Fca) else min(fca.start for fca in day.fcas))

    def moved(value: object) -> object:
        if isinstance(value, dict):
            return {name: moved(part) for name, part in value.items()}
        if isinstance(value, list):
            return [moved(part) for part in value]
        return value + shift if isinstance(value, datetime) else value

    return validated(type(day), moved(day.model_dump(exclude_unset=True)))


def _run_a_day(context: Context[FcaKind]) -> None:
    """Leave F1A in slot 1, an open slot 3 that A holds, and a revision as event 2."""
    draw.issue(context, ISSUED, Issue(allocator="rbs"))
    revisions.revise(context, ISSUED, Revision(end=_LIVE_START + timedelta(minutes=25)))
    operations.apply(fca_operations.CANCEL, context, ISSUED, Cancellations(flights=["F2A"], hold_slot=True))
