"""What the pages show of an FCA, gathered under the same access rules as the API.

Nothing is stored here. Each function calls the ordinary use cases, and puts their replies into the form that one page
needs.
"""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from hashlib import sha256
from typing import Generic, Literal, NamedTuple

from pydantic import BaseModel
from typing_extensions import TypeVar

from fairslot import core
from fairslot.core.allocators import default_allocator
from fairslot.core.model import code
from fairslot.core.programs.engine import default_for_program
from fairslot.schemas import (
    Allocation,
    Assignment,
    Explanation,
    Fca,
    FcaSummary,
    OpenSlot,
    Schedule,
    Stop,
    StoredFca,
    StoredProgram,
    StudyRequest,
    Submission,
)
from fairslot.schemas.fca import Stored
from fairslot.store import fcas, networks

from ..draws import allocations
from ..kinds.fca import FcaKind
from ..kinds.kind import Drafts, Kind, Subject, Whole, Wishes
from ..live import operations
from ..records import review, submissions
from ..records.records import Record, summary_of
from ..request import keys
from ..request.access import LOCAL
from ..request.context import Context
from ..request.limits import seconds_a_run
from ..stateless import study_plan
from ..views import review_views, sentences
from ..views.delay_warnings import queue_end

Whole_co = TypeVar("Whole_co", bound=StoredFca | StoredProgram, covariant=True, default=StoredFca | StoredProgram)
Stage = Literal["draft", "sealed", "live", "ended"]
COMPARED = ("flex-draft", "fair-draft", "pbpra", "rbs-cdm", "rbs-cheapest", "rbs")
_COMPARISON_SECONDS = 2
_COMPARISON_RUNS = 100
_MOST_KEYS_NAMED = 1000
_CHARACTERS_A_PICK = 500


@dataclass(frozen=True)
class Status(Generic[Whole_co]):
    """What every page of an FCA or a program starts from."""

    fca: Whole_co
    """The stored FCA or program."""
    base: str
    """Where the addresses of its pages start."""
    now: datetime
    sequence: int
    sent: dict[str, Submission | None]
    """The last change to the preferences of each of the caller's carriers."""
    pulse: str
    margin: timedelta
    """How long before its departure a flight freezes."""
    network: str | None
    """The name of its network, as that spells it."""
    stops_elsewhere: dict[str, Stop]
    """Those of the network's other members."""

    @property
    def stage(self) -> Stage:
        if not self.fca.issued_allocation:
            return "sealed" if self.fca.seal else "draft"
        return "live" if self.now < self.fca.live_until else "ended"

    @property
    def is_program(self) -> bool:
        return not isinstance(self.fca, StoredFca)

    @property
    def recommended(self) -> str:
        stored: StoredFca | StoredProgram = self.fca
        if isinstance(stored, StoredProgram):
            return default_for_program(stored.as_program().to_core())
        return default_allocator(has_recovery=bool(stored.recovery_per_hour))

    @property
    def captured(self) -> int:
        """How many flights enter within the window. A program rations all its flights."""
        stored: StoredFca | StoredProgram = self.fca
        if isinstance(stored, StoredProgram):
            return len(stored.flights)
        return sum(stored.start <= flight.entry_time < stored.end for flight in stored.flights)

    @property
    def stops(self) -> dict[str, Stop]:
        return stops_of(self.fca, self.now)

    @property
    def carriers(self) -> list[str]:
        return sorted({code(flight.carrier) for flight in self.fca.flights})


def stops_of(stored: Stored, now: datetime) -> dict[str, Stop]:
    """The ground stop that is in force in each live FCA that has one, or else the next."""
    areas = getattr(stored, "fcas", [stored]) if stored.issued_allocation and now < stored.live_until else ()
    return {area.name: stop for area in areas for stop in reversed(area.stops) if now < stop.end}


class _Margin(BaseModel):
    freeze_margin_minutes: float


def status(context: Context[Drafts[Subject, Wishes, Whole]], fca_id: str) -> Status[Whole]:
    """Read what every page of an FCA starts from."""
    with context.database.read() as connection:
        record = Record(context, connection, fca_id)
        sent, now = submissions.latest(context, record), context.service.clock()
        network = networks.get(connection, record.row.network) if record.row.network else None
        members = fcas.members(connection, network.code, int(now.timestamp()), brief=True) if network else ()
    others = (summary_of(row, FcaSummary) for row in members if row.id != fca_id)
    state, by_default = record.row.schedule, context.settings.freeze_margin_minutes
    return Status(
        context.caller.redact(record.stored()),
        context.kind.path,
        now,
        record.row.sequence,
        sent,
        _pulse(context, record, sent),
        timedelta(minutes=_Margin.model_validate_json(state).freeze_margin_minutes if state else by_default),
        network.name if network else None,
        {name: stop for other in others for name, stop in stops_of(other, now).items()},
    )


def is_issued(context: Context[Kind], fca_id: str) -> bool:
    with context.database.read() as connection:
        return bool(Record(context, connection, fca_id, brief=True).row.issued_allocation)


class Figures(NamedTuple):
    """How a live FCA stands. Its waits are those of its review."""

    rate: float | None
    mean_wait: float
    longest_wait: float
    queue_ends: datetime | None


def figures(context: Context[FcaKind], fca_id: str) -> Figures:
    """An issued FCA's figures. Only the rate follows the clock."""
    with context.database.read() as connection:
        record = Record(context, connection, fca_id)
        schedule = record.schedule(with_rankings=False)
    fca, now = schedule.fca, context.service.clock()

    def make() -> tuple[Figures, int]:
        totals = review_views.totals(review.of(context, record, schedule)().flights)
        queue = queue_end(fca.end, operations.view(context, fca_id).assignments) if schedule.recovery else None
        mean, longest = totals["mean_imposed_delay_minutes"], totals["longest_imposed_delay_minutes"]
        return Figures(None, mean or 0, longest or 0, queue), len(record.state_json)

    kept, _ = context.service.cache.get((fca_id, "figures"), (record.state_json, record.row.header), make)
    return kept._replace(rate=schedule.room.rate_at(max(now, fca.start)))


class Reach(NamedTuple):
    """What binds the caller's flights, by their ids."""

    soonest: dict[str, datetime]
    """The first slot time that each could be swapped into, if it can be swapped."""
    aircraft_ready: Mapping[str, datetime]
    """The first that its aircraft allows."""


def reach(context: Context[FcaKind], fca_id: str) -> Reach:
    with context.database.read() as connection:
        schedule = Record(context, connection, fca_id).schedule(with_rankings=False)
    listed, acts_for, now = schedule.fca.listed, context.caller.acts_for, context.service.clock()
    frozen = {slot.flight for slot in schedule.slots if schedule.is_frozen(slot, now)}
    barred = frozen.union(schedule.guests, schedule.pop_ups, schedule.cancelled, schedule.released)
    own = (f for f in schedule.flights.values() if acts_for(f.carrier) and f.id not in barred)
    aircraft = {name: time for name, time in schedule.aircraft_ready.items() if acts_for(listed[name].carrier)}
    return Reach({flight.id: schedule.ready(flight, now) for flight in own}, aircraft)


def pulse(context: Context[Kind], fca_id: str) -> str:
    """A token that the pages poll. It changes whenever they might, which is also once a minute as flights freeze."""
    with context.database.read() as connection:
        record = Record(context, connection, fca_id, brief=True)
        return _pulse(context, record, submissions.latest(context, record))


def _pulse(context: Context, record: Record[Kind], sent: dict[str, Submission | None]) -> str:
    minute = context.service.clock().replace(second=0, microsecond=0)
    return sha256(f"{record.row.version} {minute} {sorted(sent.items())}".encode()).hexdigest()[:16]


@dataclass(frozen=True)
class Report:
    """An allocation or a schedule, beside the shares and what `rbs` would give."""

    fca: Fca
    """What `result` was made from. For a trial, that may be older than the stored FCA."""
    result: Allocation | None
    is_outdated: bool
    shares: dict[str, float]
    rbs_slots: Counter[str]

    @property
    def given_shares(self) -> dict[str, float]:
        options = self.result.options if self.result else None
        return {code(carrier): share for carrier, share in (options.shares or {}).items()} if options else {}

    @property
    def counted_slots(self) -> Counter[str]:
        """What counts against each carrier's share. No share counts recovery slots."""
        result = self.result
        if result and (isinstance(result, Schedule) or self.fca.recovery_per_hour):
            held: list[Assignment | OpenSlot] = [*result.assignments, *getattr(result, "open_slots", ())]
            return Counter(slot.carrier for slot in held if slot.slot_time < self.fca.end)
        counts_exempt = result is not None and result.allocator == "flex-draft"
        rows = result.carriers if result else []
        return Counter({row.carrier: row.slots - (0 if counts_exempt else row.exempt_slots) for row in rows})


def build(context: Context[FcaKind], stored: StoredFca, allocation_id: str | None) -> Report:
    """The named allocation; or else the live schedule; or else, for a manager, the latest trial."""
    fca = current = stored.as_fca()
    result: Allocation | None = None
    if allocation_id is None and stored.issued_allocation:
        result = operations.view(context, stored.id)
    elif allocation_id or allocations.page(context, stored.id, 0, 1).items:
        fca, result = allocations.load(context, stored.id, allocation_id or allocations.LATEST)

    seed = result.seed if result else "0"
    if isinstance(result, Schedule):  # Its console is read again and again, and the comparison seldom changes.
        with context.database.read() as connection:
            saved = Record(context, connection, stored.id).saved
            rbs = saved.from_subject("rbs", lambda header, flights: _by_rbs(context.kind.read(header, flights), seed))
    else:
        rbs = _by_rbs(fca, seed)

    left_out = _not_shared_out(result) if result else set()
    in_the_window = (seat.flight for seat in rbs.assignments if seat.slot_time < fca.end)
    return Report(
        fca,
        result,
        is_outdated=not isinstance(result, Schedule) and fca != current,
        shares={row.carrier: row.fair_share for row in (result or rbs).carriers},
        rbs_slots=Counter(code(flight.carrier) for flight in in_the_window if flight.id not in left_out),
    )


def _not_shared_out(result: Allocation) -> set[str]:
    """The flights that count against no share: a draw's exempt ones, unless `flex-draft` made it."""
    if isinstance(result, Schedule) or result.allocator == "flex-draft":
        return set()
    return {seat.flight for seat in result.assignments if seat.phase == "exempt"}


def _by_rbs(fca: Fca, seed: str) -> core.Allocation:
    return core.allocate(core.prepare(fca.to_core()), seed, core.Options("rbs"))


def fair_share(stored: StoredFca, carrier: str) -> float:
    """One carrier's fair share."""
    shares = core.fair_shares(core.prepare(stored.as_fca().to_core()))
    return sum(row.fair_share for row in shares.carriers if row.carrier == carrier)


def authors(context: Context) -> dict[str, str]:
    """What to call each key in the log. Its label is for managers and for itself; others see whom it acts for."""
    names = {"local": "a local user", "upkeep": "upkeep"}
    for key in keys.page(replace(context, caller=LOCAL), 0, _MOST_KEYS_NAMED).items:
        may_see_label = context.caller.is_manager or key.id == context.caller.id
        label = "the first manager" if key.name == keys.FROM_THE_SETTING else key.name
        names[key.id] = (may_see_label and label) or ", ".join(key.carriers) or f"a {key.role}"
    return names


class AsDrawn(NamedTuple):
    """What a carrier's desk keeps of the official draw."""

    flights: set[str]
    """The ids of the carrier's flights that it rationed."""
    explanation: Explanation | None


def as_drawn(context: Context[FcaKind], stored: StoredFca, carrier: str) -> AsDrawn:
    """The official draw never changes, so this is worked out once for each key that may read it."""
    context.caller.require_carriers([carrier])

    def make() -> tuple[AsDrawn, int]:
        drawn, explanation = allocations.of_carrier(context, stored.id, allocations.LATEST, carrier)
        flights = {row.flight for row in drawn.assignments} | {row.flight for row in drawn.unassigned}
        return AsDrawn(flights, explanation), _CHARACTERS_A_PICK * (len(flights) + 1)

    key = stored.id, "as drawn", carrier, context.caller.id
    return context.service.cache.get(key, stored.issued_allocation, make)[0]


def reasons(explained: Explanation | None, carrier: str, schedule: Schedule) -> dict[str, str]:
    """A sentence for each of a carrier's flights: the draw's own, for as long as it still holds."""
    picks = {(p.flight, p.slot_time, p.phase): p.sentence for p in explained.picks} if explained else {}
    misses = {miss.flight: miss.sentence for miss in explained.unassigned} if explained else {}

    found = {}
    for seat in schedule.assignments:
        if seat.carrier == carrier:
            found[seat.flight] = picks.get((seat.flight, seat.slot_time, seat.phase)) or sentences.of_seat(seat)

    totals = {row.carrier: row for row in schedule.carriers}
    for left in schedule.unassigned:
        if left.carrier == carrier:
            in_the_draw = misses.get(left.flight, "") if left.reason == "waiting" else ""
            reworded = in_the_draw.replace("No slot:", "Waiting. In the draw,")
            found[left.flight] = reworded or sentences.of_miss(left, totals[carrier])
    return found


def plan_comparison(context: Context[FcaKind], fca_id: str) -> study_plan.Plan:
    """Plan the study behind "Compare allocators".

    A few allocators, with as many runs as fit into a few seconds. One that is too slow for this FCA is left out.
    """
    context.caller.require_manager()
    with context.database.read() as connection:
        record = Record(context, connection, fca_id)
        given = allocations.current_inputs(record)

    problem = core.prepare(given.subject.to_core())
    names = [name for name in COMPARED if seconds_a_run(problem, name) < _COMPARISON_SECONDS / 2]
    as_of: datetime | Literal["now"] | None = "now"
    if record.row.issued_allocation:
        as_of = given.clock and given.clock.now

    request = StudyRequest(
        fca=Fca(**dict(given.subject)),  # With every field named, it is compared as it is stored.
        preferences=given.preferences,
        allocators=names or ["flex-draft"],
        baseline="rbs",
        runs=1,
        as_of=as_of,
    )
    plan = study_plan.plan(request, context.settings, context.service.clock())
    runs = int(_COMPARISON_SECONDS / sum(map(plan.seconds_a_run, plan.cells)))
    return replace(plan, runs=min(max(runs, 2), _COMPARISON_RUNS))
