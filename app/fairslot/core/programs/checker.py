"""Lists the rules that a program's allocation breaks. It shares no step with an allocator.

It checks that each flight has one of its own routes, leaves while that route is valid, and holds a slot in each FCA
that controls it. No slot may be used twice, and no quota passed.
"""

from bisect import bisect_right
from collections import Counter
from collections.abc import Iterator
from datetime import datetime, timedelta

from ..errors import Breach
from ..model import Fca, code
from ..slots.load import Room
from ..slots.recovery import LONGEST_QUEUE, Recovery
from ..slots.times import slot_times
from .allocation import Allocation, Assignment
from .model import Program


def check(
    program: Program, allocation: Allocation, as_of: datetime | None = None, margin: timedelta = timedelta(0)
) -> list[Breach]:
    """Every breach of a program's rules. `as_of` and `margin` are those of the draw."""
    flights, given = {code(flight.id): flight for flight in program.flights}, allocation.assignments
    named = Counter(code(assignment.flight.id) for assignment in given)
    found = [
        Breach("flight_once", f"{key} appears {named[key]} times.")
        for key in {**flights, **named}
        if named[key] != (key in flights)
    ]

    used = Counter((code(slot.fca), slot.slot) for assignment in given for slot in assignment.slots)
    found += [
        Breach("slot_once", f"Slot {slot} of {fca} is used {count} times.")
        for (fca, slot), count in used.items()
        if count > 1
    ]

    gone = {key for key, flight in flights.items() if as_of and flight.is_frozen(timedelta(0), as_of, margin)}
    for fca in program.fcas:
        found += [*_slots(fca, allocation, gone), *_surge(fca, allocation)]
    for assignment in given:
        flight = flights.get(code(assignment.flight.id))
        if flight and assignment.route not in flight.routes[: 1 if flight.exempt else None]:
            found.append(Breach("route", f"{flight.id} may not take the route {assignment.route.name}."))
        if flight and code(flight.id) in gone and (assignment.delay or assignment.route != flight.routes[0]):
            found.append(Breach("frozen", f"{flight.id} has left, so it keeps its route and time."))
        found += [*_timing(program, assignment), *_validity(assignment, as_of)]
    return found + list(_quotas(allocation))


def _slots(fca: Fca, allocation: Allocation, gone: set[str]) -> Iterator[Breach]:
    """Check that every slot is one of the FCA's. A flight that has left holds one at its own time instead.

    The slot of a flight that crosses several FCAs may have moved to any open time before the next.
    """
    recovery = Recovery.of(fca)
    times = [*slot_times(fca), *(recovery.before(fca.end + LONGEST_QUEUE) if recovery else ())]
    unused = Counter(times)
    for given in (given for given in allocation.assignments if code(given.flight.id) not in gone):
        for slot in (slot for slot in given.slots if code(slot.fca) == code(fca.name)):
            may_have_moved = len(given.route.crossings) > 1 and Room(fca, slot.time).rate_at(slot.time)
            time = times[max(bisect_right(times, slot.time) - 1, 0)] if may_have_moved else slot.time
            unused[time] -= 1
            is_renumbered = bool(gone) and unused[time] >= 0
            if times[slot.slot - 1 : slot.slot] != [time] and not is_renumbered:
                yield Breach("slot_time", f"Slot {slot.slot} of {fca.name} is not at {slot.time}.")


def _surge(fca: Fca, allocation: Allocation) -> Iterator[Breach]:
    """Check that a crowd of flights that wait for the FCA's end is reported."""
    at_the_end = sum(
        code(name) == code(fca.name) and entry < fca.end == entry + given.delay
        for given in allocation.assignments
        for name, entry in given.route.crossings
    )
    is_reported = any(row.fca == fca.name and row.start == fca.end for row in allocation.overload)
    if at_the_end < 2 or fca.recovery_per_hour or is_reported:
        return
    times = slot_times(fca)
    if all(last - first >= timedelta(minutes=15) for first, last in zip(times, times[at_the_end - 1 :], strict=False)):
        yield Breach("surge", f"{at_the_end} flights enter {fca.name} as it ends, and that is not reported.")


def _timing(program: Program, assignment: Assignment) -> Iterator[Breach]:
    name, crossings, delay = assignment.flight.id, assignment.route.crossings, assignment.delay
    tolerance = timedelta(minutes=program.tolerance_minutes if len(crossings) > 1 else 0)
    areas = {code(fca.name): fca for fca in program.fcas}
    held = {code(slot.fca): slot for slot in assignment.slots}

    if delay < timedelta(0):
        yield Breach("not_early", f"{name} leaves early.")
    for fca, entry in crossings:
        area = areas[code(fca)]
        until = area.end + LONGEST_QUEUE if area.recovery_per_hour else area.end
        if not (entry < area.end and area.start <= entry + delay < until):
            continue
        if (slot := held.pop(code(fca), None)) is None:
            yield Breach("slot_needed", f"{name} enters {fca} with no slot.")
        elif not max(entry, entry + delay - tolerance) <= slot.time <= entry + delay:
            yield Breach("in_time", f"{name} does not enter {fca} at its slot.")
    yield from (Breach("no_waste", f"{name} holds a slot in {fca}, but needs none.") for fca in held)


def _validity(assignment: Assignment, as_of: datetime | None) -> Iterator[Breach]:
    flight, route = assignment.flight, assignment.route
    if flight.departure_time is None or assignment.phase == "exempt":
        return

    leaves = flight.departure_time + assignment.delay
    notice = as_of + timedelta(minutes=route.notice_minutes) if as_of and route.notice_minutes else None
    if any(limit and leaves < limit for limit in (route.earliest_departure_time, notice)):
        yield Breach("validity", f"{flight.id} takes {route.name} too soon.")

    # The one exception: a flight for which nothing valid was left waits on its filed route until it needs no slot.
    is_last_resort = route == flight.routes[0] and (not assignment.slots or assignment.phase == "recovery")
    if route.latest_departure_time and leaves > route.latest_departure_time and not is_last_resort:
        yield Breach("validity", f"{flight.id} takes {route.name} too late.")


def _quotas(allocation: Allocation) -> Iterator[Breach]:
    picks = (assignment for assignment in allocation.assignments if assignment.phase == "draft")
    drafted = Counter((code(pick.flight.carrier), slot.fca) for pick in picks for slot in pick.slots)
    for row in allocation.holdings:
        if drafted[row.carrier, row.fca] > (row.quota or 0):
            yield Breach("quota", f"{row.carrier} passed its quota of {row.quota} in {row.fca}.")
