"""A carrier's news that flights will be late, or less late than it said.

A late flight leaves its slot only if it can no longer make it, and then looks for another.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from datetime import datetime, timedelta

from ..errors import ConflictError, Fault
from ..model import Flight, code, stamp
from ..slots.recovery import LONGEST_QUEUE
from .claims import SOON
from .corrections import AT_ONCE, put_back
from .credit import keep_place
from .line.places import with_ways_back
from .line.settling import Occasion, settle
from .request import Request
from .schedule import NEVER, LiveFca, Setback
from .seating import Seating

MOST_LATE = timedelta(days=30)
_MOST_EARLY = timedelta(hours=3)


def delay(
    schedule: LiveFca,
    reports: Sequence[tuple[str, datetime]],
    now: datetime,
    *,
    hold_slot: bool = False,
    keep_places: bool = False,
) -> LiveFca:
    """Record earliest entry times, which may also be before the scheduled ones."""
    request, earliest, flights = Request(schedule, now), dict(schedule.earliest), []
    for index, (flight_id, time) in enumerate(reports):
        if flight := request.flight(("flights", index, "flight"), flight_id):
            earliest[flight.id] = time
            flights.append(flight)
            for fault in check_report(schedule, flight, time):
                request.fault(("flights", index, "earliest_entry_time"), fault.detail, fault.code)
    request.settle()
    named = {flight.id for flight in flights}
    schedule = replace(schedule, keeping=schedule.keeping | named if keep_places else schedule.keeping - named)
    if schedule.recovery:
        reported, occasion = with_reports(schedule, {name: earliest[name] for name in named}, now)
        missing = [n for n in named if (reported.time_of(n) or NEVER) < earliest[n]] if hold_slot else []
        return settle(_with_slots_held(reported, missing, now), now, occasion)

    setbacks = {name: each for name, each in schedule.setbacks.items() if abs(now - each.made_at) <= AT_ONCE}
    reported = replace(schedule.afresh(named), earliest=earliest, setbacks=setbacks)
    corrected = put_back(schedule, reported, flights, now)
    return catch_up(corrected, flights, now, hold_slot=hold_slot, keep_places=keep_places)


def with_reports(schedule: LiveFca, times: Mapping[str, datetime], now: datetime) -> tuple[LiveFca, Occasion]:
    """With recovery slots: the schedule that knows these earliest entries, and the occasion to settle it."""
    own = {name: time for name, time in times.items() if name in schedule.flights and not schedule.has_a_set_time(name)}
    missing = [name for name, time in own.items() if time > (schedule.time_of(name) or NEVER)]
    sooner = {name for name, time in own.items() if time < schedule.reported(schedule.flights[name])}
    back = {name for name in sooner & schedule.behind.keys() if not _has_left_as_told(schedule, name, now)}
    # One that was told to go around is not called back once it is about to leave.
    asked = {
        n for n in own if n in schedule.slot_of or own[n] - schedule.flights[n].time_to_entry > now + schedule.margin
    }

    reported = replace(with_ways_back(schedule, missing).afresh(times), earliest={**schedule.earliest, **times})
    asked = {name for name in asked if name in missing or name in back or name not in schedule.slot_of}
    return reported, Occasion(asked, back & asked, is_due=not sooner.isdisjoint(schedule.followed))


def _has_left_as_told(schedule: LiveFca, flight_id: str, now: datetime) -> bool:
    flight, time = schedule.flights[flight_id], schedule.time_of(flight_id)
    return time is not None and time - flight.time_to_entry <= now and time != schedule.reported(flight)


def _with_slots_held(schedule: LiveFca, flight_ids: Sequence[str], now: datetime) -> LiveFca:
    """Take late flights out of their slots, and hold those. One that cannot be stopped takes its slot along."""
    seating = Seating(schedule, now)
    for flight in map(schedule.flights.__getitem__, flight_ids):
        if not schedule.has_a_set_time(flight.id) and not _enters_regardless(flight, schedule.reported(flight), now):
            seating.vacate(schedule.slot_of[flight.id], held=True)
    return seating.done() if flight_ids else schedule


def require_on_the_ground(schedule: LiveFca, flight_ids: Sequence[str]) -> LiveFca:
    """The same schedule, unless one of these flights is known to have left. A report of a delay would be lost."""
    departures = {code(name): left.time for name, left in schedule.departed.items()}
    for index, name in enumerate(flight_ids):
        if left := departures.get(code(name)):
            detail = f"{name} left at {stamp(left)}. If it is back at the gate, first take that back by an update."
            raise ConflictError(detail, [Fault(("flights", index, "flight"), detail, "flight_departed")])
    return schedule


def check_report(schedule: LiveFca, flight: Flight, time: datetime) -> Iterator[Fault]:
    """Refuse a reported entry whose date must be mistyped."""
    scheduled = f"{flight.id}'s scheduled entry, {stamp(flight.entry_time)}"
    if time < flight.entry_time - _MOST_EARLY:
        yield Fault((), f"This is over three hours before {scheduled}. Check the date.", "implausible_time")
    elif schedule.recovery and time > schedule.fca.end + LONGEST_QUEUE:
        yield Fault(
            (), f"This is over a day after the FCA's end. Check the date, or cancel {flight.id}.", "implausible_time"
        )
    elif time > flight.entry_time + MOST_LATE:
        yield Fault((), f"This is over {MOST_LATE.days} days after {scheduled}. Check the date.", "implausible_time")


def catch_up(
    schedule: LiveFca, flights: Sequence[Flight], now: datetime, *, hold_slot: bool = False, keep_places: bool = True
) -> LiveFca:
    """Deal with those of these flights that can no longer make their slots.

    One that is exempt or in the air will enter when it says, so its slot moves with it. Any other
    leaves its slot open for its carrier, and waits unless it keeps its place. With recovery slots the line is settled.
    """
    if schedule.recovery:
        return settle(
            schedule, now, Occasion({f.id for f in flights if schedule.reported(f) > (schedule.time_of(f.id) or NEVER)})
        )
    leaving = Seating(schedule, now)
    missed, carried = _leave_missed_slots(leaving, flights, hold_slot=hold_slot)
    seating = Seating(schedule.with_slots(leaving.slots), now)
    for number, time in carried.items():
        seating.move_along(number, time)
    setbacks = dict(schedule.setbacks)
    for flight in _waiting_among(seating.schedule, flights, now) if keep_places else ():
        seating.moved_up.clear()
        _find_a_later_slot(schedule, seating, flight, missed.get(flight.id))
        if flight.id in missed:
            _, left, moves = setbacks.get(flight.id, Setback(now, schedule.times[missed[flight.id]], ()))
            setbacks[flight.id] = Setback(now, left, [*moves, *seating.moved_up])
    return replace(schedule.with_slots(seating.done().slots), setbacks=setbacks)


def _leave_missed_slots(
    seating: Seating, flights: Sequence[Flight], *, hold_slot: bool
) -> tuple[dict[str, int], dict[int, datetime]]:
    """Take flights out of the slots that they can no longer make.

    Returns the slot that each has left, and the new times of the slots that move along with their flights.
    """
    schedule, missed, carried = seating.schedule, {}, {}
    for flight in flights:
        number, time = schedule.slot_of.get(flight.id), schedule.reported(flight)
        if number is None or schedule.times[number] >= time:
            continue
        if _enters_regardless(flight, time, seating.now) and time < schedule.fca.end:
            carried[number] = time
        else:
            seating.vacate(number, held=hold_slot)
            missed[flight.id] = number
    return missed, carried


def _waiting_among(schedule: LiveFca, flights: Sequence[Flight], now: datetime) -> list[Flight]:
    """Those of these flights that want a slot and have none, soonest ready first."""
    waiting = [flight for flight in flights if flight.id not in schedule.slot_of and flight.id not in schedule.gone]
    return sorted(waiting, key=lambda flight: (schedule.ready(flight, now), code(flight.id)))


def _find_a_later_slot(before: LiveFca, seating: Seating, flight: Flight, missed: int | None) -> None:
    """Seat a late flight again. One that was about to leave first tries for a slot within `SOON`."""
    if missed is not None and before.is_frozen(before.slots[missed], seating.now):
        soon = before.ready(flight, seating.now) + SOON
        if keep_place(seating, flight, missed, soon) or _take_the_slot_along(seating, flight, missed):
            return
    keep_place(seating, flight, missed)


def _enters_regardless(flight: Flight, time: datetime, now: datetime) -> bool:
    return flight.exempt or time - flight.time_to_entry <= now


def _take_the_slot_along(seating: Seating, flight: Flight, number: int) -> bool:
    """Move a slot along with its late flight, if there is room at the new time.

    So near departure, the flights behind are frozen and can make no bridge.
    """
    schedule, ready = seating.schedule, seating.schedule.ready(flight, seating.now)
    is_still_there = seating.slots[number].is_open and seating.slots[number].is_empty
    if not is_still_there or ready >= schedule.fca.end or seating.is_crowded(number, ready):
        return False
    seating.seat(flight, number, "slot_credit")
    seating.move_along(number, ready)
    return True
