"""The entry points: prepare a network once, then allocate on it as often as needed."""

from collections import Counter
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from datetime import datetime, timedelta
from math import fsum
from types import MappingProxyType
from typing import NamedTuple

from ..errors import Fault, refuse, under
from ..machinery.lottery import Lottery
from ..shares.ffs_pra import UNIT
from .ctop import ctop, ctop_substitution
from .draft import flex_draft
from .model import Program, Route, RoutedFlight, RoutePreferences
from .network import Network
from .optimal import min_cost
from .plan import Phase, Plan
from .validation import check_preferences, check_program

ALLOCATORS: Mapping[str, Callable[[Plan, Lottery, float], None]] = MappingProxyType(
    {"ctop": ctop, "ctop-substitution": ctop_substitution, "flex-draft": flex_draft, "min-cost": min_cost}
)
SOLVED = ("ctop-substitution", "min-cost")


class HeldSlot(NamedTuple):
    """`slot` counts from 1."""

    fca: str
    slot: int
    time: datetime


class Assignment(NamedTuple):
    """`cost` is in dollars. `turn` and `ranking_entry` count from 1."""

    flight: RoutedFlight
    route: Route
    delay: timedelta
    slots: list[HeldSlot]
    cost: float
    phase: Phase
    turn: int | None
    ranking_entry: int | None


class Holding(NamedTuple):
    """One carrier in one FCA. `flights` filed a route through it."""

    carrier: str
    fca: str
    flights: int
    fair_share: float
    quota: int | None
    slots: int


@dataclass(frozen=True)
class Allocation:
    """`lower_bound` is a cost that `min-cost` proved no allocation can get below."""

    allocator: str
    seed: str
    assignments: list[Assignment]
    holdings: list[Holding]
    lower_bound: float | None

    @property
    def cost(self) -> float:
        return fsum(assignment.cost for assignment in self.assignments)


def prepare(
    program: Program, preferences: Mapping[str, RoutePreferences] | None = None, as_of: datetime | None = None
) -> Network:
    """Raises `InvalidInputError` with every fault. Notice counts from `as_of`, and flights that left before it are
    exempt.
    """
    if not program.fcas:
        refuse([Fault(("program", "fcas"), "A program needs at least one FCA.")])
    faults = under(("program",), check_program(program))
    refuse(faults + under(("preferences",), check_preferences(program, preferences or {})))
    return Network(program, preferences or {}, as_of)


def allocate(network: Network, seed: str | int, allocator: str = "flex-draft", seconds: float = 30) -> Allocation:
    """The same inputs and seed give the same allocation, unless a solver runs out of its `seconds`."""
    if allocator not in ALLOCATORS:
        refuse([Fault(("allocator",), f"A program's allocators are {', '.join(ALLOCATORS)}.")])

    plan = Plan(network)
    ALLOCATORS[allocator](plan, Lottery(str(seed)), seconds)
    assignments = [_assignment(plan, flight) for flight in range(len(network.flights))]
    return Allocation(allocator, str(seed), assignments, holdings(network, plan), plan.lower_bound)


def _assignment(plan: Plan, number: int) -> Assignment:
    network, passage = plan.network, plan.passages[number]
    flight, entry = network.flights[number], plan.entry_of.get(number)
    slots = [
        HeldSlot(network.fcas[fca].name, slot + 1, network.areas[fca].problem.slot_times[slot])
        for fca, slot in passage.slots
    ]
    return Assignment(
        flight,
        flight.routes[passage.way.route],
        timedelta(seconds=passage.delay),
        sorted(slots, key=lambda slot: slot.time),
        network.dollars(passage),
        plan.phases[number],
        plan.turn_of.get(number),
        None if entry is None else entry + 1,
    )


def holdings(network: Network, plan: Plan | None = None) -> list[Holding]:
    """For each carrier and FCA, in that order. Exempt flights count against their carriers' shares."""
    passages = plan.passages if plan else ()
    held = Counter((network.carrier_of[passage.way.flight], fca) for passage in passages for fca, _ in passage.slots)
    filed = [Counter(area.problem.carrier_of) for area in network.areas]

    found = []
    for carrier, name in enumerate(network.carriers):
        for fca, area in enumerate(network.areas):
            own = area.problem.carrier_number.get(name, -1)
            share = area.problem.shares.get(own, 0) / UNIT
            quota = plan.quotas[fca].get(carrier, 0) if plan and plan.quotas else None
            found.append(Holding(name, network.fcas[fca].name, filed[fca][own], share, quota, held[carrier, fca]))
    return found


class Totals(NamedTuple):
    """Of one run. `slots` is by carrier."""

    cost: float
    delay_minutes: float
    rerouted: int
    slots: Counter[str]


def totals(allocation: Allocation) -> Totals:
    slots: Counter[str] = Counter()
    for holding in allocation.holdings:
        slots[holding.carrier] += holding.slots

    given = allocation.assignments
    delay = sum((assignment.delay for assignment in given), timedelta(0)) / timedelta(minutes=1)
    return Totals(allocation.cost, delay, sum(a.route is not a.flight.routes[0] for a in given), slots)


def run_for_totals(network: Network, seed: str, allocator: str, seconds: float) -> Totals:
    return totals(allocate(network, seed, allocator, seconds))
