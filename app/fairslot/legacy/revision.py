"""A revision: capacity rises or falls, the window grows, or new flights appear."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import datetime

from fairslot.core.drawing.lottery import Lottery
from fairslot.core.drawing.problem import Problem
from fairslot.core.drawing.validation import check_flights, check_window
from fairslot.core.engine import run
from fairslot.core.errors import Fault, refuse, under
from fairslot.core.model import Capacity, Fca, Flight, Options, code, stamp
from fairslot.core.shares.ffs_pra import UNIT
from fairslot.core.slots.times import slot_times

from .refit import refit
from .schedule import FirstSchedule, Seat, has_departed
from .waiting import ExemptLine, WaitingLine


@dataclass(frozen=True)
class Revision:
    """`capacity` describes the whole window, its past included."""

    capacity: Capacity | None = None
    end: datetime | None = None
    new_flights: Sequence[Flight] = ()


def revised_fca(fca: Fca, revision: Revision) -> Fca:
    """Raises `InvalidInputError` with every fault of the revision."""
    end, capacity = revision.end or fca.end, revision.capacity or fca.capacity
    faults = under(("new_flights",), check_flights(revision.new_flights))
    known = {code(flight.id) for flight in fca.flights}
    for index, flight in enumerate(revision.new_flights):
        if code(flight.id) in known:
            faults.append(Fault(("new_flights", index, "id"), f"The FCA already has a flight {flight.id}."))
    if end < fca.end:
        faults.append(Fault(("end",), f"A revision can only extend the window, which ends at {stamp(fca.end)}."))
    else:
        faults += check_window(fca.start, end, capacity)
    refuse(faults)
    return replace(fca, end=end, capacity=capacity, flights=[*fca.flights, *revision.new_flights])


def revise(schedule: FirstSchedule, revision: Revision, now: datetime, lottery: Lottery) -> FirstSchedule:
    """Fit what carriers hold into the new capacity, then ration the slots that nobody owns."""
    before = schedule.at(now)
    fca = revised_fca(before.fca, revision)
    added = [flight for flight in fca.flights if fca.captures(flight) and code(flight.id) not in before.flights]
    departed = {flight.id for flight in added if has_departed(flight, now + before.margin)}
    fca = replace(fca, flights=[f._replace(exempt=True) if f.id in departed else f for f in fca.flights])
    times = slot_times(fca)
    after = refit(before, fca, times, now, lottery)
    fair = Problem(list(after.flights.values()), times, {})
    shares = {name: fair.shares[i] / UNIT for i, name in enumerate(fair.carriers)}
    after = replace(after, shares=shares, added=after.added.union(flight.id for flight in added))
    after = _ration_free_slots(_seat_exempt(after, now), now, lottery)
    after = _offer_to_waiting(after, now)
    return replace(after, frozen=after.frozen | departed)


def _unowned(schedule: FirstSchedule) -> list[int]:
    return [slot for slot in schedule.free_slots() if slot not in schedule.owners]


def _seat_exempt(schedule: FirstSchedule, now: datetime) -> FirstSchedule:
    """Exempt flights that have no slot yet take the first unowned ones that they can use."""
    line = ExemptLine(schedule, now)
    seated = {flight.id: Seat(slot, "exempt") for slot in _unowned(schedule) if (flight := line.take(slot))}
    return replace(schedule, seats={**schedule.seats, **seated})


def _claims(schedule: FirstSchedule) -> list[Flight]:
    """The flights with no slot, as first scheduled, so that reporting trouble costs a carrier no share.

    An open slot that a carrier still owns answers the claim of one flight that it cancelled or delayed.
    """
    answered, claims = Counter(schedule.owners.values()), []
    flights = [f for f in schedule.flights.values() if f.id not in schedule.seats and not schedule.is_fixed(f)]
    for flight in sorted(flights, key=lambda f: (f.id in schedule.cancelled, f.entry_time, f.id), reverse=True):
        if (flight.id in schedule.cancelled or flight.id in schedule.earliest) and answered[code(flight.carrier)]:
            answered[code(flight.carrier)] -= 1
        else:
            claims.append(flight)
    return claims


def _ration_free_slots(schedule: FirstSchedule, now: datetime, lottery: Lottery) -> FirstSchedule:
    """A `fair-draft` of the unowned slots. A carrier owns what it wins for a flight that cannot take it."""
    slots = _unowned(schedule)
    problem = replace(schedule, earliest={}).problem(_claims(schedule), now, slots)
    seats, owners = dict(schedule.seats), dict(schedule.owners)
    for flight, won in zip(problem.flights, run(problem, Options(), lottery).slot_of, strict=True):
        if won is None:
            continue
        slot = slots[won]
        if flight.id in schedule.cancelled or schedule.times[slot] < schedule.ready(flight, now):
            owners[slot] = code(flight.carrier)
        else:
            seats[flight.id] = Seat(slot, "revision")
    return replace(schedule, seats=seats, owners=owners)


def _offer_to_waiting(schedule: FirstSchedule, now: datetime) -> FirstSchedule:
    """Each open slot that is not held goes to a waiting flight: its owner's, if it has an owner."""
    waiting = WaitingLine(schedule, [f for f in schedule.movable() if f.id not in schedule.seats], now)
    seats, owners = dict(schedule.seats), dict(schedule.owners)
    for slot in schedule.free_slots():
        if slot in schedule.held:
            continue
        flight = waiting.of_carrier(owners[slot], slot) if slot in owners else waiting.of_neediest(slot)
        if flight is not None:
            owners.pop(slot, None)
            waiting.board.slot_of[flight] = slot
            seats[waiting.problem.flights[flight].id] = Seat(slot, "revision")
    return replace(schedule, seats=seats, owners=owners)
