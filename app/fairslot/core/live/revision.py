"""A revision: a change to an issued FCA's capacity, end or flights.

The flights are brought up to date here. Then `requeue` fits them to the capacity if the FCA has recovery slots,
and `redraft` if it has none.
"""

from collections.abc import Collection, Iterator
from dataclasses import replace
from datetime import datetime, timedelta

from ..drawing.lottery import Lottery
from ..model import Clock, Fca, code
from . import account
from .changes import Revision, resolved, revised_fca
from .delays import catch_up
from .line.revising import requeue
from .redraft import redraft
from .schedule import LiveFca, Slot, whole_shares


def revise(before: LiveFca, revision: Revision, now: datetime, lottery: Lottery) -> LiveFca:
    """The schedule after a revision. Frozen flights stay, unless a ground stop holds them before they depart."""
    revision = resolved(before.fca, revision, now, before.ends)
    schedule = _with_flights_of(before, revised_fca(before.fca, revision, now), now)
    clock = Clock(now, timedelta(0) if revision.ground_stop else schedule.margin)
    arrivals = list(_arrivals(before, schedule, clock))
    if _only_corrects(before, schedule, revision):
        after = schedule
    else:
        after = (requeue if schedule.recovery else redraft)(before, schedule, arrivals, clock, lottery)

    unmoved = {name: time for name, time in before.drawn_times.items() if before.time_of(name) == after.time_of(name)}
    return replace(after, drawn_times=unmoved, setbacks={}, cut_short=account.cut_short(before, after, now))


def let_enter(schedule: LiveFca, flight_ids: Collection[str], now: datetime, lottery: Lottery) -> LiveFca:
    """The schedule in which these flights, which left before they could be told of it, enter at their own times."""
    flights = [schedule.flights[name] for name in sorted(flight_ids) if name in schedule.flights]
    held = [f for f in flights if schedule.time_of(f.id) != schedule.reported(f) and not schedule.has_a_set_time(f.id)]
    if not (names := {flight.id for flight in held} - schedule.cancelled):
        return schedule
    without = schedule.with_slots(Slot(slot.time) if slot.flight in names else slot for slot in schedule.slots)
    arrivals = [Slot(schedule.reported(f)).given_to(f, "exempt") for f in held if f.id in names]
    fit = requeue if schedule.recovery else redraft
    return fit(schedule, without, arrivals, Clock(now, schedule.margin), lottery)


def _only_corrects(before: LiveFca, after: LiveFca, revision: Revision) -> bool:
    """Whether a revision just corrects flights, and leaves none in need of a slot. Then no other flight need move."""
    changes_the_room = revision.capacity or revision.end or revision.rate or revision.recovery_per_hour
    if (
        changes_the_room
        or revision.new_flights
        or revision.ground_stop
        or revision.lift_stop
        or not revision.changed_flights
    ):
        return False
    was_waiting = {flight.id for flight in before.waiting()}
    return not any(flight.exempt or flight.id not in was_waiting for flight in after.waiting())


def _with_flights_of(before: LiveFca, fca: Fca, now: datetime) -> LiveFca:
    """The old slots, with the revised FCA's flights and shares.

    Flights beyond its end are let go. So are slots beyond its end, unless it has recovery slots.
    """
    schedule = replace(before, fca=fca, queued=_queued(before, fca))
    flights = schedule.flights
    corrected = [flight for flight in flights.values() if before.flights.get(flight.id, flight) != flight]
    # A corrected entry time replaces what was reported against the old one.
    retimed = {flight.id for flight in corrected if flight.entry_time != before.flights[flight.id].entry_time}

    def carried(slot: Slot) -> Slot:
        if slot.flight is None:
            return slot
        flight = flights.get(slot.flight)
        return slot._replace(carrier=code(flight.carrier)) if flight else Slot(slot.time)

    def stays(slot: Slot) -> bool:
        return slot.time < fca.end or bool(schedule.recovery)

    let_go = {slot.flight for slot in before.slots if not stays(slot) and slot.flight in flights and slot.flight}
    schedule = replace(
        schedule.afresh(retimed),
        slots=[carried(slot) for slot in before.slots if stays(slot)],
        shares=whole_shares([f for f in fca.captured.values() if f.id not in before.pop_ups], schedule.room.grid),
        released=_released(before, schedule, let_go),
        guests={flight_id: guest for flight_id, guest in before.guests.items() if flight_id in flights},
        added=before.added.union(flights.keys() - before.flights.keys()),
        earliest={flight_id: time for flight_id, time in before.earliest.items() if flight_id not in retimed},
    )
    if not corrected:
        return schedule
    seated = [
        flight for flight in corrected if flight.id in schedule.slot_of and not schedule.has_a_set_time(flight.id)
    ]
    schedule = catch_up(schedule, seated, now)
    return _with_exemptions_unseated(before, schedule, now)


def _queued(before: LiveFca, fca: Fca) -> frozenset[str]:
    """The flights after the end that the queue holds. A new one joins if it enters before the queue has ended."""
    if not fca.recovery_per_hour or fca.end < before.fca.end:
        return frozenset()
    new = {flight.id for flight in fca.flights[len(before.fca.flights) :] if flight.entry_time <= before.ends}
    return frozenset(name for name in before.queued | new if fca.listed[name].entry_time >= fca.end)


def _released(before: LiveFca, after: LiveFca, let_go: set[str]) -> frozenset[str]:
    """The flights that an end has set free: those `let_go` from their slots, and those that it no longer captures."""
    from_slots = frozenset() if after.fca.end > before.fca.end else before.released | let_go
    was_beyond = before.released - before.flights.keys()
    is_beyond = {flight.id for flight in after.fca.flights if flight.entry_time >= after.fca.end} - after.queued
    return (from_slots - was_beyond) | ((is_beyond - before.cancelled) & (before.flights.keys() | was_beyond))


def _with_exemptions_unseated(before: LiveFca, schedule: LiveFca, now: datetime) -> LiveFca:
    """Act on new exemptions. A flight that is made exempt leaves its slot, to arrive as soon as it can from now."""
    slots, not_before = list(schedule.slots), dict(schedule.not_before)
    for flight in schedule.flights.values():
        if not flight.exempt or before.flights.get(flight.id, flight).exempt or schedule.has_a_set_time(flight.id):
            continue
        soonest, number = schedule.ready(flight, now), schedule.slot_of.get(flight.id)
        if number is None or soonest < slots[number].time:
            not_before[flight.id] = soonest
            if number is not None:
                slots[number] = Slot(slots[number].time)
    return replace(schedule, slots=slots, not_before=not_before)


def _arrivals(before: LiveFca, schedule: LiveFca, clock: Clock) -> Iterator[Slot]:
    """A slot at its own time for each flight with none that is exempt, or left before the FCA could hold it."""
    for flight in sorted(schedule.waiting(), key=lambda flight: (flight.entry_time, code(flight.id))):
        time = max(schedule.reported(flight), schedule.not_before.get(flight.id, schedule.reported(flight)))
        if flight.id in before.released:
            time = max(time, before.fca.end)
        was_unchecked = flight.id not in before.flights or flight.id in before.released
        is_controlled = time < schedule.fca.end or schedule.recovery
        if is_controlled and (flight.exempt or (was_unchecked and clock.freezes(flight, time))):
            yield Slot(time).given_to(flight, "exempt")
