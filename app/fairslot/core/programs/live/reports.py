"""Cancellations and reinstatements in a live program. A flight leaves its slots open for its carrier."""

from collections.abc import Sequence
from datetime import datetime

from ...errors import Fault
from ..passages import LEAST_GAIN, Way
from .naming import cancelled_among, forbid, named
from .pushing_in import Claim, push_in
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

    One that would then wait over an hour pushes in, but not ahead of schedule order. An exempt one waits for no other.
    """
    flights = named(schedule.program, ids, "flights")
    forbid(
        [
            Fault(("flights", i), f"{f.id} is not cancelled.", "flight_not_cancelled")
            for i, f in enumerate(flights)
            if f.id in schedule.seats
        ]
    )
    seating, claims = Seating(schedule, now), []
    for flight in (seating.number[flight.id] for flight in flights):
        ways = seating.ways(flight, is_asked=True)
        best = seating.answer(ways, seating.own_or_free(flight))
        if seating.flights[flight].exempt and best.delay > ways[0].least_delay + LEAST_GAIN:
            seating.let_fly(ways[0], ways[0].least_delay, "exempt")
        else:
            claims.append(Claim(flight, _wait_in_schedule_order(seating, best.way)))
            seating.move(best, "reinstatement")
    push_in(seating, claims, "reinstatement")
    return seating.result()


def _wait_in_schedule_order(seating: Seating, way: Way) -> float:
    """The delay at which a flight's carrier is no further ahead in its FCAs than schedule order would put it."""
    carrier, waits = seating.carriers[way.flight], [0.0]
    for fca, entry in way.entries:
        held = [(slot.time.timestamp(), seating.number[slot.flight]) for slot in seating.slots[fca] if slot.flight]
        due = [(dict(seating.present(flight).way.entries).get(fca, time), flight) for time, flight in held]
        in_order = [flight for _, flight in sorted(due)]
        own_place, ahead = sum(time <= entry for time, _ in due), 0
        for place, ((time, holder), rightful) in enumerate(zip(held, in_order, strict=True)):
            waits.append(time - entry)
            if place >= own_place and ahead <= 0:
                break
            ahead += (seating.carriers[holder] == carrier) - (seating.carriers[rightful] == carrier)
    return max(waits)
