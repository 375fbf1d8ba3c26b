"""How a live schedule with recovery slots grows and shrinks, so that it has an answer for every flight.

Recovery slots are added as flights need them, and dropped when nobody does.
"""

from collections.abc import Sequence
from datetime import datetime

from ..errors import ConflictError
from ..model import Flight, stamp
from ..slots.recovery import LONGEST_QUEUE
from .schedule import LiveFca, Slot
from .seating import Seating


def require_within_reach(schedule: LiveFca, flights: Sequence[Flight], now: datetime) -> None:
    """Refuse a flight that could not enter within a day of the end, so that no queue grows without limit."""
    for flight in flights:
        if (ready := schedule.ready(flight, now)) > max(schedule.fca.end + LONGEST_QUEUE, schedule.ends):
            raise ConflictError(
                f"{flight.id} could not enter until {stamp(ready)}, over a day after this FCA's end.",
                code="implausible_time",
            )


def trimmed(schedule: LiveFca, *, open_slots_too: bool = False) -> LiveFca:
    """The schedule without the recovery slots at the back that nobody needs."""
    slots = list(schedule.slots)
    while slots and slots[-1].time >= schedule.fca.end and not slots[-1].flight and not slots[-1].held:
        if slots[-1].is_open and not open_slots_too:
            break
        slots.pop()
    return schedule if len(slots) == len(schedule.slots) else schedule.with_slots(slots)


def seat_in_empty_slots(schedule: LiveFca, flights: Sequence[Flight], now: datetime) -> LiveFca:
    """With recovery slots, find a slot for flights that have just lost theirs.

    Flights whose own carrier gave their slots away push nobody: each takes the first empty slot, or goes around.
    """
    if not (schedule.recovery and flights):
        return schedule
    require_within_reach(schedule, flights, now)
    recovery, last = schedule.recovery, max(schedule.ready_unasked(flight, now) for flight in flights)
    first = recovery.first_after(schedule.times)
    more = range(first, max(first, recovery.count_before(last)) + len(flights))
    seating = Seating(schedule.with_slots([*schedule.slots, *(Slot(recovery.time(n)) for n in more)]), now)
    for flight in flights:
        slot = next(seating.empty_slots_for(flight))
        if seating.slots[slot].time <= seating.schedule.goes_around_after(flight.id):
            seating.seat(flight, slot, "substitution")
    return trimmed(seating.done())
