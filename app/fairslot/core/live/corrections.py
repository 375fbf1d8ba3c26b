"""With no recovery slots, a flight that was reported late and turns out to be less so is put back.

1. One that is exempt or in the air takes its slot back along with it.
2. A correction that comes at once undoes the report. The new one is then dealt with as if it were the first.
3. Where that cannot be done, the flight comes back as a reinstated one would, unless that is no better.
"""

from bisect import bisect_left, bisect_right
from collections.abc import Sequence
from dataclasses import replace
from datetime import datetime, timedelta

from ..model import Flight, code
from .credit import take_an_empty_slot
from .schedule import LiveFca, holdings
from .seating import Seating

AT_ONCE = timedelta(minutes=10)
_WORTH_A_MOVE = timedelta(minutes=5)
_CHOSEN = ("substitution", "placement", "exchange")
"""A slot that a person chose, or that was traded for, is not the doing of a report."""


def put_back(before: LiveFca, reported: LiveFca, flights: Sequence[Flight], now: datetime) -> LiveFca:
    """Move up those of these flights whose new reports, in `reported`, are sooner than their last."""

    def is_corrected(flight: Flight) -> bool:
        due = max(flight.entry_time, reported.reported(flight))
        return due < before.reported(flight) and flight.id not in before.rerouted and flight.id not in before.released

    corrected = sorted(filter(is_corrected, flights), key=lambda flight: (reported.ready(flight, now), code(flight.id)))
    if not corrected:
        return reported
    seating, held_back = Seating(reported, now), []
    for flight in corrected:
        number = reported.slot_of.get(flight.id)
        if number is None:
            held_back += [] if flight.id in reported.keeping else [flight]
        elif reported.times[number] == before.reported(flight) and _cannot_be_held(reported, flight, now):
            first_had = reported.drawn_times.get(flight.id, reported.times[number])
            seating.move_along(number, min(max(reported.reported(flight), first_had), reported.times[number]))
        elif not flight.exempt and reported.slots[number].phase not in _CHOSEN:
            is_undone = _undo(seating, flight, number)
            is_worth_it = before.reported(flight) - reported.reported(flight) >= _WORTH_A_MOVE
            held_back += [flight] if is_worth_it and not is_undone else []
    names = {flight.id for flight in corrected}
    setbacks = {name: each for name, each in reported.setbacks.items() if name not in names}
    return _bring_back(replace(seating.done(), setbacks=setbacks), held_back, now)


def _cannot_be_held(schedule: LiveFca, flight: Flight, now: datetime) -> bool:
    return flight.exempt or schedule.times[schedule.slot_of[flight.id]] - flight.time_to_entry <= now


def _undo(seating: Seating, flight: Flight, number: int) -> bool:
    """Put a flight back in the slot that its report took it from. Returns whether that could be done.

    It changes slots with each flight that moved up for it, last first. If none did, its old slot must still be empty.
    """
    schedule, slots, times = seating.schedule, seating.slots, seating.schedule.times
    if flight.id not in schedule.setbacks or slots[number].flight != flight.id:
        return False
    _, left, moves = schedule.setbacks[flight.id]

    def go_back_to(time: datetime) -> int | None:
        """The flight's slot at an earlier time, if it is there or one is empty then. The owner gets its present one."""
        if times[number] == time:
            return number
        empty = next(seating.empty_from(bisect_left(times, time)), number)
        if times[empty] != time or empty > number:
            return None
        seating.hand_to(number, slots[empty].carrier)
        seating.seat(flight, empty, "slot_credit")
        return empty

    for name, had, got in reversed(moves):
        other = schedule.slot_of.get(name)
        if other is None or (slots[other].flight, times[other]) != (name, got) or not seating.is_movable(other):
            return False
        if (at := go_back_to(had)) is None:
            return False
        seating.seat(schedule.flights[name], at, "slide")
        seating.seat(flight, number := other, "slot_credit")
    if go_back_to(left) is not None:
        return True
    # The slot of a frozen flight is taken along with it, or done away with if it stood beyond capacity.
    then = slots[bisect_left(times, left) : bisect_right(times, left)]
    is_gone = all(slot.withdrawn or slot.phase == "exempt" for slot in then)
    if is_gone and schedule.is_frozen(slots[number]._replace(time=left), seating.now):
        seating.move_along(number, left)
        return True
    return False


def _bring_back(schedule: LiveFca, flights: Sequence[Flight], now: datetime) -> LiveFca:
    """Seat flights as a reinstatement would. The slot that each has is open to it meanwhile, so none ends later."""
    if not flights:
        return schedule
    seating, left = Seating(schedule, now), {}
    for flight in flights:
        if (number := schedule.slot_of.get(flight.id)) is None:
            take_an_empty_slot(seating, flight)
        elif seating.slots[number].flight == flight.id and schedule.times[number] > schedule.ready(flight, now):
            left[number] = slot = seating.slots[number]
            seating.hand_to(number, slot.carrier)
            seating.seat(flight, _first_that_suits(seating, flight, number), "slot_credit")
    gained = holdings(seating.slots) - holdings(schedule.slots)
    for number, slot in left.items():
        if seating.slots[number].flight == slot.flight:
            seating.put(number, slot)
        elif slot.carrier and seating.slots[number].is_open and gained[slot.carrier] > 0:
            gained[slot.carrier] -= 1
            seating.hand_to(number, None)
    return seating.done()


def _first_that_suits(seating: Seating, flight: Flight, own: int) -> int:
    empty = seating.empty_slots_for(flight, seating.schedule.times[own])
    return next((slot for slot in empty if seating.slots[slot].is_open or seating.would_take(flight.id, slot)), own)
