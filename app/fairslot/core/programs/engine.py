"""The entry points: index a program once, then allocate on it as often as needed.

An allocator fills a `Plan`. Flights that would wait for an FCA's end then queue for any recovery slots, and the result
is checked for overload.
"""

from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from datetime import UTC, datetime, timedelta
from types import MappingProxyType
from typing import NamedTuple

from ..drawing.lottery import Lottery
from ..errors import Fault, refuse, under
from ..model import code
from ..shares.ffs_pra import UNIT
from .allocation import Allocation, Assignment, HeldSlot, Holding
from .ctop import ctop, ctop_substitution
from .draft import flex_draft
from .indexed import IndexedProgram
from .live.recovery import with_recovery_slots
from .model import Program, RoutePreferences
from .optimal import min_cost
from .overload import overload
from .passages import slot_moves
from .plan import Plan
from .validation import check_preferences, check_program, check_zones

ALLOCATORS: Mapping[str, Callable[[Plan, Lottery, float], None]] = MappingProxyType(
    {"ctop": ctop, "ctop-substitution": ctop_substitution, "flex-draft": flex_draft, "min-cost": min_cost}
)
SOLVED = ("ctop-substitution", "min-cost")


def default_for_program(program: Program) -> str:
    """The allocator of a request that names none. Where most have one route, a draft makes a few wait for hours."""
    with_options = sum(len(flight.routes) > 1 for flight in program.flights)
    return "flex-draft" if 2 * with_options >= len(program.flights) else "ctop"


def prepare(
    program: Program,
    preferences: Mapping[str, RoutePreferences] | None = None,
    as_of: datetime | None = None,
    margin: timedelta = timedelta(0),
) -> IndexedProgram:
    """Check and index the inputs. Raises `InvalidInputError` with every fault.

    Notice counts from `as_of`. Flights that left before it, or leave within `margin` of it, keep their times.
    """
    if not program.fcas:
        refuse([Fault(("program", "fcas"), "A program needs at least one FCA.")])
    if as_of and not as_of.tzinfo:
        refuse([Fault(("as_of",), f"The time {as_of} has no time zone.")])
    refuse(under(("program",), check_zones(program)))
    faults = under(("program",), check_program(program))
    refuse(faults + under(("preferences",), check_preferences(program, preferences or {})))
    return IndexedProgram(program, preferences or {}, as_of, margin)


def allocate(
    network: IndexedProgram,
    seed: str | int,
    allocator: str = "flex-draft",
    seconds: float = 30,
    timer: Callable[[], float] = float,
) -> Allocation:
    """Give every flight a route and a departure time. The same inputs and seed give the same allocation, unless a
    solver runs out of its `seconds`.

    With a `timer`, such as `time.monotonic`, the limit covers all the work. Without, it covers the solver alone.
    """
    if allocator not in ALLOCATORS:
        refuse([Fault(("allocator",), f"A program's allocators are {', '.join(ALLOCATORS)}.")])

    plan, lottery = Plan(network, timer), Lottery(str(seed))
    ALLOCATORS[allocator](plan, lottery, seconds)
    assignments = [_assignment(plan, flight) for flight in range(len(network.flights))]
    if any(fca.recovery_per_hour for fca in network.fcas):
        assignments = with_recovery_slots(network, assignments, plan.in_schedule_order(lottery))

    entries = ((given.route, given.delay, given.slots) for given in assignments)
    crowded, held = overload(network.fcas, entries), holdings(network, plan, assignments)
    return Allocation(allocator, str(seed), assignments, held, plan.lower_bound, crowded, plan.ran_out)


def _assignment(plan: Plan, number: int) -> Assignment:
    indexed, passage = plan.indexed, plan.passages[number]
    flight, entry = indexed.flights[number], plan.entry_of.get(number)

    def time_of(fca: int, slot: int) -> datetime:
        moved = slot_moves(passage, fca, slot, indexed.windows, indexed.tolerance)
        return datetime.fromtimestamp(moved, UTC) if moved else indexed.areas[fca].problem.slot_times[slot]

    slots = [HeldSlot(indexed.fcas[fca].name, slot + 1, time_of(fca, slot)) for fca, slot in passage.slots]
    return Assignment(
        flight,
        flight.routes[passage.way.route],
        timedelta(seconds=passage.delay),
        sorted(slots, key=lambda slot: slot.time),
        indexed.dollars(passage),
        plan.phases[number],
        plan.turn_of.get(number),
        None if entry is None else entry + 1,
    )


def holdings(
    indexed: IndexedProgram, plan: Plan | None = None, assignments: Sequence[Assignment] = ()
) -> list[Holding]:
    """Each carrier's share, quota and slots in each FCA. Exempt flights count against their carriers' shares."""
    held = Counter((code(given.flight.carrier), slot.fca) for given in assignments for slot in given.slots)
    filed = [Counter(area.problem.carrier_of) for area in indexed.areas]

    found = []
    for carrier, name in enumerate(indexed.carriers):
        for fca, area in enumerate(indexed.areas):
            own = area.problem.carrier_number.get(name, -1)
            share = area.problem.shares.get(own, 0) / UNIT
            quota = plan.quotas[fca].get(carrier, 0) if plan and plan.quotas else None
            fca_name = indexed.fcas[fca].name
            found.append(Holding(name, fca_name, filed[fca][own], share, quota, held[name, fca_name]))
    return found


class Totals(NamedTuple):
    """What a study needs of one run. `slots` is by carrier."""

    cost: float
    delay_minutes: float
    rerouted: int
    slots: Counter[str]


def totals(allocation: Allocation) -> Totals:
    """Add up an allocation for a study."""
    slots: Counter[str] = Counter()
    for holding in allocation.holdings:
        slots[holding.carrier] += holding.slots

    given = allocation.assignments
    delay = sum((assignment.delay for assignment in given), timedelta(0)) / timedelta(minutes=1)
    return Totals(allocation.cost, delay, sum(a.route is not a.flight.routes[0] for a in given), slots)


def run_for_totals(
    indexed: IndexedProgram, seed: str, allocator: str, seconds: float, timer: Callable[[], float] = float
) -> Totals:
    """One run of a study, in a form that can be sent to a worker process."""
    return totals(allocate(indexed, seed, allocator, seconds, timer))
