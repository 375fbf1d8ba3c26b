"""Lists the rules that a program's allocation breaks. It shares no step with an allocator."""

from collections import Counter
from collections.abc import Iterator
from datetime import datetime, timedelta

from ..errors import Breach
from ..model import code
from ..slots.times import slot_times
from .engine import Allocation, Assignment
from .model import Program


def check(program: Program, allocation: Allocation, as_of: datetime | None = None) -> list[Breach]:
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

    times = {code(fca.name): slot_times(fca) for fca in program.fcas}
    for assignment in given:
        flight = flights.get(code(assignment.flight.id))
        if flight and assignment.route not in flight.routes[: 1 if flight.exempt else None]:
            found.append(Breach("route", f"{flight.id} may not take the route {assignment.route.name}."))
        found += [*_timing(program, times, assignment), *_validity(assignment, as_of)]
    return found + list(_quotas(allocation))


def _timing(program: Program, times: dict[str, list[datetime]], assignment: Assignment) -> Iterator[Breach]:
    name, crossings, delay = assignment.flight.id, assignment.route.crossings, assignment.delay
    tolerance = timedelta(minutes=program.tolerance_minutes if crossings[1:] else 0)
    windows = {code(fca.name): (fca.start, fca.end) for fca in program.fcas}
    held = {code(slot.fca): slot for slot in assignment.slots}

    if delay < timedelta(0):
        yield Breach("not_early", f"{name} leaves early.")
    for fca, entry in crossings:
        start, end = windows[code(fca)]
        if not start <= entry + delay < end:
            continue
        if (slot := held.pop(code(fca), None)) is None:
            yield Breach("slot_needed", f"{name} enters {fca} with no slot.")
        elif times[code(fca)][slot.slot - 1 : slot.slot] != [slot.time]:
            yield Breach("slot_time", f"Slot {slot.slot} of {fca} is not at {slot.time}.")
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
    is_last_resort = route == flight.routes[0] and not assignment.slots
    if route.latest_departure_time and leaves > route.latest_departure_time and not is_last_resort:
        yield Breach("validity", f"{flight.id} takes {route.name} too late.")


def _quotas(allocation: Allocation) -> Iterator[Breach]:
    picks = (assignment for assignment in allocation.assignments if assignment.phase == "draft")
    drafted = Counter((code(pick.flight.carrier), slot.fca) for pick in picks for slot in pick.slots)
    for row in allocation.holdings:
        if drafted[row.carrier, row.fca] > (row.quota or 0):
            yield Breach("quota", f"{row.carrier} passed its quota of {row.quota} in {row.fca}.")
