"""Cancellations and reinstatements in a live program. A flight leaves its slots open for its carrier."""

from collections.abc import Sequence
from datetime import datetime

from ...errors import Fault
from ..passages import LEAST_GAIN
from .naming import cancelled_among, forbid, named
from .schedule import LiveProgram
from .seating import Seating


def cancel(schedule: LiveProgram, ids: Sequence[str], now: datetime, *, hold_slot: bool = False) -> LiveProgram:
    """Take flights out. The carrier keeps the slots that open."""
    flights = named(schedule.program, ids, "flights")
    forbid(cancelled_among(schedule, flights, "flights"))
    seating = Seating(schedule, now)
    for flight in flights:
        leave_slots(seating, seating.number[flight.id], held=hold_slot)
        del seating.seats[flight.id]
    return seating.result()


def leave_slots(seating: Seating, flight: int, *, held: bool = False) -> list[tuple[int, int]]:
    """Take a flight out of its slots, and return them. Any that stood beyond capacity for it are done away with."""
    was_frozen, vacated = not seating.is_movable(flight), seating.release(flight, held=held)
    if was_frozen:
        seating.withdraw_overload(vacated)
    return vacated


def reinstate(schedule: LiveProgram, ids: Sequence[str], now: datetime) -> LiveProgram:
    """Undo cancellations. Each flight gets the best that its carrier's open slots and the free ones allow.

    An exempt flight waits for no other.
    """
    flights = named(schedule.program, ids, "flights")
    forbid(
        [
            Fault(("flights", i), f"{f.id} is not cancelled.", "flight_not_cancelled")
            for i, f in enumerate(flights)
            if f.id in schedule.seats
        ]
    )
    seating = Seating(schedule, now)
    for flight in (seating.number[flight.id] for flight in flights):
        ways = seating.ways(flight, is_asked=True)
        best = seating.answer(ways, seating.own_or_free(flight))
        if seating.flights[flight].exempt and best.delay > ways[0].least_delay + LEAST_GAIN:
            seating.let_fly(ways[0], ways[0].least_delay, "exempt")
        else:
            seating.move(best, "reinstatement")
    return seating.result()
