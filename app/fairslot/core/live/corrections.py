"""A flight that was reported late, and turns out to be less so, is put back.

1. One that is exempt or in the air takes its slot back along with it.
2. If the correction comes at once, the flights that moved up for the report go back to where they were.
3. Then the flight comes back as a reinstated one would, unless that is no better than what it has.
"""

from collections.abc import Sequence
from dataclasses import replace
from datetime import datetime, timedelta

from ..model import Flight, code
from .credit import take_an_empty_slot
from .queueing import trimmed, with_room_for
from .rejoining import LONGEST_WAIT, Rejoining
from .schedule import Schedule, holdings
from .seating import WORTH_A_MOVE, Seating

AT_ONCE = timedelta(minutes=10)
_CHOSEN = ("substitution", "placement", "exchange")
"""A slot that a person chose, or that was traded for, is not the doing of a report."""


def put_back(before: Schedule, reported: Schedule, flights: Sequence[Flight], now: datetime) -> Schedule:
    """Move up those of these flights whose new reports, in `reported`, are sooner than their last."""

    def is_corrected(flight: Flight) -> bool:
        due = max(flight.entry_time, reported.reported(flight))
        return due < before.reported(flight) and flight.id not in before.rerouted and flight.id not in before.released

    corrected = sorted(filter(is_corrected, flights), key=lambda flight: (reported.ready(flight, now), code(flight.id)))
    if not corrected:
        return reported
    seating, held_back = Seating(reported, now), []
    for flight in corrected:
        number = reported.seats.get(flight.id)
        if number is None:
            held_back += [] if reported.recovery or flight.id in reported.keeping else [flight]
        elif reported.times[number] == before.reported(flight) and _cannot_be_held(reported, flight, now):
            first_had = reported.drawn_times.get(flight.id, reported.times[number])
            seating.move_along(number, min(max(reported.reported(flight), first_had), reported.times[number]))
        elif not flight.exempt and reported.slots[number].phase not in _CHOSEN:
            is_undone = _undo_the_bridge(seating, flight, number)
            is_worth_it = before.reported(flight) - reported.reported(flight) >= WORTH_A_MOVE
            held_back += [flight] if is_worth_it and not is_undone else []
    names = {flight.id for flight in corrected}
    bridges = {name: bridge for name, bridge in reported.bridges.items() if name not in names}
    return _bring_back(replace(seating.done(), bridges=bridges), held_back, now)


def _cannot_be_held(schedule: Schedule, flight: Flight, now: datetime) -> bool:
    return flight.exempt or schedule.times[schedule.seats[flight.id]] - flight.time_to_entry <= now


def _undo_the_bridge(seating: Seating, flight: Flight, number: int) -> bool:
    """Change slots with each flight that moved up for this one, last first. Returns whether that is enough."""
    schedule = seating.schedule
    if flight.id not in schedule.bridges or seating.slots[number].flight != flight.id:
        return False
    for name, had, got in reversed(schedule.bridges[flight.id].moves):
        if got < schedule.ready(flight, seating.now):
            break
        other = schedule.seats.get(name)
        if other is None or seating.slots[other].flight != name or not seating.is_movable(other):
            return False
        if (schedule.times[other], schedule.times[number]) != (got, had):
            return False
        seating.seat(schedule.flights[name], number, "slide")
        seating.seat(flight, number := other, "slot_credit")
    _, _, before_the_report = schedule.bridges[flight.id].moves[0]
    return schedule.times[number] <= max(schedule.ready(flight, seating.now) + LONGEST_WAIT, before_the_report)


def _bring_back(schedule: Schedule, flights: Sequence[Flight], now: datetime) -> Schedule:
    """Seat flights as a reinstatement would. The slot that each has is open to it meanwhile, so none ends later."""
    if not flights:
        return schedule
    seating = Seating(with_room_for(schedule, flights, now), now)
    queue, left = Rejoining(seating), {}
    for flight in flights:
        if (number := schedule.seats.get(flight.id)) is None:
            take_an_empty_slot(seating, flight)
        elif seating.slots[number].flight == flight.id:
            left[number] = slot = seating.slots[number]
            seating.hand_to(number, slot.carrier)
            if schedule.recovery:
                queue.back(flight, must_enter=True, left=number)
            else:
                seating.seat(flight, _first_that_suits(seating, flight, number), "slot_credit")
    queue.finish()
    gained = holdings(seating.slots) - holdings(schedule.slots)
    for number, slot in left.items():
        if seating.slots[number].flight == slot.flight:
            seating.put(number, slot)
        elif slot.carrier and seating.slots[number].is_open and gained[slot.carrier] > 0:
            gained[slot.carrier] -= 1
            seating.hand_to(number, None)
    return trimmed(seating.done(), open_slots_too=True)


def _first_that_suits(seating: Seating, flight: Flight, own: int) -> int:
    empty = seating.empty_slots_for(flight, seating.schedule.times[own])
    return next((slot for slot in empty if seating.slots[slot].is_open or seating.would_take(flight.id, slot)), own)
