"""A program's results as replies.

Each flight's row has a sentence that says how it got its route, for its own dispatcher.
"""

from collections.abc import Iterator, Mapping, Sequence
from datetime import timedelta
from itertools import groupby
from math import fsum

from fairslot.core import programs
from fairslot.core.errors import counted
from fairslot.core.model import code
from fairslot.core.programs.allocation import Assignment, Holding
from fairslot.core.programs.overload import Overload
from fairslot.core.slots import load
from fairslot.core.slots.times import slot_names
from fairslot.schemas import FcaSlot
from fairslot.schemas.programs import (
    FcaHolding,
    FcaOverload,
    ProgramAllocation,
    ProgramCarrier,
    ProgramSummary,
    RouteAssignment,
)

from ..request import timing
from .sentences import ordinal

_MINUTE = timedelta(minutes=1)
_LONG_WAIT, _LONG_WAIT_UNDER_CTOP = timedelta(hours=1), timedelta(hours=4)
_GIVEN = {
    "exempt": "Exempt, so it took its slots first",
    "schedule": "Its best route when its place in the schedule came",
    "substitution": "A use of your own slots",
    "draft": "Picked within your quotas{turn}",
    "leftover": "Picked from spare capacity, after the quotas were lifted",
    "optimal": "Part of the cheapest allocation that was found",
    "recovery": "The best that was left when its place in the queue came",
    "reinstatement": "Reinstated, with the best that your slots and the free ones allowed",
    "slide": "Slid back to let a late flight in",
    "delay": "The best that it could make after your report",
    "slot_credit": "Moved up into a slot that a late flight could not make",
    "options": "The best of its new options that your slots and the free ones allowed",
    "compression": "Moved to a slot that stood empty",
    "revision": "The best that was left for it when the program was revised",
    "placement": "A manager allowed it in",
    "no_slot": "It got no slot that was better than this",
}


def allocation(
    indexed: programs.IndexedProgram, result: programs.Allocation, warnings: Sequence[str], private: str = ""
) -> ProgramAllocation:
    """A program's draw as a reply. `private` starts each warning that follows from the carriers' options."""
    names = _slot_names(indexed, result)
    costs = dict.fromkeys(indexed.carriers, 0.0)
    for assignment in result.assignments:
        costs[code(assignment.flight.carrier)] += assignment.cost

    summary = summary_of(result.assignments)
    if result.lower_bound is not None:
        bound = min(max(result.lower_bound, 0), result.cost)
        summary.lower_bound, summary.gap = round(bound, 2), round(1 - bound / result.cost, 6) if result.cost else 0

    return ProgramAllocation(
        allocator=result.allocator,
        seed=result.seed,
        summary=summary,
        assignments=[row_of(given, names, is_frozen=given.flight.id in indexed.frozen) for given in result.assignments],
        carriers=carriers(result.holdings, costs),
        overload=[FcaOverload(**quarter._asdict()) for quarter in result.overload],
        warnings=[
            *warnings,
            *(private + text for text in (*_warnings(result), *_of_long_waits(indexed, result))),
            *of_overload(indexed.program, result.overload),
        ],
    )


def summary_of(assignments: Sequence[Assignment]) -> ProgramSummary:
    minutes = [given.delay / _MINUTE for given in assignments]
    return ProgramSummary(
        cost=round(fsum(given.cost for given in assignments), 2),
        delay_minutes=round(fsum(minutes), 3),
        mean_delay_minutes=round(fsum(minutes) / len(minutes), 3) if minutes else None,
        longest_delay_minutes=max(minutes, default=None),
        rerouted=sum(given.route.name != given.flight.routes[0].name for given in assignments),
    )


def _slot_names(indexed: programs.IndexedProgram, result: programs.Allocation) -> dict[tuple[str, int], str]:
    """The slots' names, by FCA and number. Recovery slots are named in the order that they are held."""
    names = {}
    for fca, area in zip(indexed.fcas, indexed.areas, strict=True):
        times = area.problem.slot_times
        drawn = dict(zip(enumerate(times, 1), slot_names(fca.name, times), strict=True))
        held = sorted(
            (slot.slot, slot.time) for given in result.assignments for slot in given.slots if slot.fca == fca.name
        )
        for slot, name in zip(held, slot_names(fca.name, [time for _, time in held]), strict=True):
            names[fca.name, slot[0]] = drawn.get(slot, name)
    return names


def carriers(holdings: Sequence[Holding], costs: Mapping[str, float] | None) -> list[ProgramCarrier]:
    """Each carrier's part of each FCA. With no `costs`, the shares alone."""

    def part(row: Holding) -> FcaHolding:
        slots = row.slots if costs else None
        return FcaHolding(fca=row.fca, flights=row.flights, fair_share=row.fair_share, quota=row.quota, slots=slots)

    return [
        ProgramCarrier(carrier=carrier, cost=round(costs[carrier], 2) if costs else None, fcas=list(map(part, rows)))
        for carrier, rows in groupby(holdings, key=lambda row: row.carrier)
    ]


def row_of(given: Assignment, names: Mapping[tuple[str, int], str], *, is_frozen: bool = False) -> RouteAssignment:
    flight = given.flight
    return RouteAssignment(
        flight=flight.id,
        carrier=code(flight.carrier),
        route=given.route.name,
        rerouted=given.route.name != flight.routes[0].name,
        delay_minutes=given.delay / _MINUTE,
        controlled_departure_time=flight.departure_time and flight.departure_time + given.delay,
        slots=[
            FcaSlot(fca=fca, slot=slot, slot_name=names[fca, slot], slot_time=time) for fca, slot, time in given.slots
        ],
        cost=round(given.cost, 2),
        phase=given.phase,
        turn=given.turn,
        sentence=_sentence(given, "It has left or is about to" if is_frozen else _GIVEN[given.phase]),
    )


def _sentence(given: Assignment, how: str) -> str:
    choice = f"Your {ordinal(given.ranking_entry)} choice. " if given.ranking_entry else ""
    how = how.format(turn=f" on turn {given.turn}" if given.turn else "")
    if not (given.slots or given.delay or given.cost):
        how = "It needs no slot"

    when = f"{counted(round(given.delay / _MINUTE), 'minute')} late" if given.delay else "on time"
    return f"{choice}{how}: it takes the route {given.route.name}, {when}, {_where(given)}."


def _where(given: Assignment) -> str:
    if not given.route.crossings:
        return "clear of the FCAs"
    if not given.slots:
        return "outside every FCA's window"
    through = " and ".join(f"{slot.fca} at {slot.time:%H:%M}" for slot in given.slots)
    return f"with {'slots' if len(given.slots) > 1 else 'a slot'} in {through}"


def of_overload(program: programs.Program, overload: Sequence[Overload]) -> Iterator[str]:
    for fca in program.fcas:
        own = [quarter for quarter in overload if quarter.fca == fca.name]
        surges = [quarter for quarter in own if quarter.start == fca.end and not fca.recovery_per_hour]
        crowded = [
            load.Overload(quarter.start, quarter.flights, quarter.capacity) for quarter in own if quarter not in surges
        ]
        yield from (f"{fca.name}: {text}" for text in timing.of_overload(crowded))
        yield from (
            f"{fca.name}: {surge.flights} flights wait for its end, and enter together from {fca.end:%H:%M} UTC. "
            "Give it a recovery rate (recovery_per_hour) to spread them out."
            for surge in surges
        )


def _of_long_waits(indexed: programs.IndexedProgram, result: programs.Allocation) -> Iterator[str]:
    """Warn of long waits for flights that have no way around. Under `ctop` they are as short as they can be."""
    long_wait = _LONG_WAIT_UNDER_CTOP if result.allocator == "ctop" else _LONG_WAIT
    held = [given for given in result.assignments if given.delay > long_wait]
    if not (stuck := sum(all(route.crossings for route in given.flight.routes) for given in held)):
        return
    found = f"{counted(stuck, 'flight')} with no way around would wait over {long_wait // _MINUTE} minutes."
    ours = max(given.delay for given in held) / _MINUTE
    longest = f"The longest delay is {ours:.0f} minutes"
    by_ctop = result if result.allocator == "ctop" else programs.allocate(indexed, result.seed, "ctop")
    if (theirs := max(given.delay for given in by_ctop.assignments) / _MINUTE) > ours - 1:
        yield f"{found} {longest}."
    else:
        compared = f"{longest} under {result.allocator}, and would be {theirs:.0f} under ctop"
        yield f"{found} {compared}, which suits such flights."


def _warnings(result: programs.Allocation) -> Iterator[str]:
    if result.ran_out:
        yield f"{result.allocator} ran out of time, so this is the best that it had found. Raise time_limit_seconds."

    def is_past_validity(given: Assignment) -> bool:
        leaves, latest = given.flight.departure_time, given.route.latest_departure_time
        return bool(leaves and latest and leaves + given.delay > latest)

    if late := [given.flight.id for given in result.assignments if is_past_validity(given)]:
        yield (
            f"No valid route was left for {counted(len(late), 'flight')}, such as {late[0]}. "
            "Each waits on its filed route, past its latest departure time."
        )
    if held := [given.flight.id for given in result.assignments if given.flight.exempt and given.delay > 15 * _MINUTE]:
        flights = f"{counted(len(held), 'exempt flight')}, such as {held[0]}"
        yield f"The first slots left for {flights}, are over 15 minutes late."
