"""The live schedule and its changes as replies.

`reply` gives the whole schedule. `changes` compares two schedules flight by flight, for an event or a dry run.
"""

from collections.abc import Iterator, Mapping, Sequence
from datetime import datetime
from itertools import zip_longest
from math import fsum
from typing import NamedTuple

from fairslot.core import Flight, live
from fairslot.core.errors import counted
from fairslot.core.live.account import Bill
from fairslot.core.live.empty_slots import WhyEmpty, why_empty
from fairslot.core.live.line.places import deal
from fairslot.core.model import code
from fairslot.core.slots.load import Overload
from fairslot.schemas import AllocationSummary, Assignment, Change, OpenSlot, Schedule, Unassigned
from fairslot.schemas.allocation import CarrierResult, UnusedSlot

from ..request import timing
from . import allocation_views, delay_warnings, share_views


class Counters(NamedTuple):
    """How far a schedule has come, and the commitment to its next revision's seed."""

    sequence: int
    version: int
    revision_commitment: str


def _by_entry(flights: Sequence[Flight]) -> list[Flight]:
    return sorted(flights, key=lambda flight: (flight.entry_time, code(flight.id)))


def reply(schedule: live.LiveFca, now: datetime | None, official: AllocationSummary, counters: Counters) -> Schedule:
    """A live schedule as a reply.

    With no `now`, as for an FCA that was issued after its end, only exempt flights are frozen.
    """
    names, flights = schedule.names, _by_entry(list(schedule.flights.values()))
    seats, overload = list(_seats(schedule, names, now)), schedule.overload()
    let_go = [f for f in schedule.fca.flights if f.id in schedule.released and f.id not in schedule.flights]
    waiting = [flight for flight in (*flights, *_by_entry(let_go)) if flight.id not in schedule.slot_of]
    bill, why = Bill(schedule), why_empty(schedule, now) if now else {}
    assignments = allocation_views.assignments(seats)
    unassigned = [allocation_views.unassigned(f, schedule.status(f), schedule.earliest.get(f.id)) for f in waiting]
    _mark_for_the_network(schedule, [*assignments, *unassigned])
    carriers = _carriers(schedule, bill)
    total_cost, shown = fsum(row.cost or 0 for row in carriers), schedule.released.union(schedule.flights)
    return Schedule(
        id=official.id,
        official=official.official,
        created_at=official.created_at,
        allocator=official.allocator,
        allocator_version=official.allocator_version,
        seed=official.seed,
        options=official.options,
        inputs_digest=official.inputs_digest,
        summary=allocation_views.summary(seats, len(waiting), total_cost, bill.flights_with_defaults),
        assignments=assignments,
        unassigned=unassigned,
        unused_slots=[
            UnusedSlot(slot=n + 1, slot_time=slot.time, reason="unused", why_empty=why.get(n))
            for n, slot in enumerate(schedule.slots)
            if slot.is_free
        ],
        excluded=share_views.excluded(schedule.fca, shown),
        carriers=carriers,
        open_slots=open_slots(schedule, now, why),
        sequence=counters.sequence,
        version=counters.version,
        revision_commitment=counters.revision_commitment,
        overload=allocation_views.overload(overload),
        warnings=[
            *timing.of_overload(overload),
            *_remedies(schedule, overload, now),
            *delay_warnings.of_long_queue(schedule.fca, assignments),
            *delay_warnings.of_empty_slots(why.values(), 0 if schedule.recovery else len(schedule.waiting())),
        ],
    )


def open_slots(
    schedule: live.LiveFca, now: datetime | None, why: Mapping[int, WhyEmpty] | None = None
) -> list[OpenSlot]:
    """The slots that carriers own but have no flight in. `why` is worked out unless it is given."""
    numbered = [(n, slot, slot.carrier) for n, slot in enumerate(schedule.slots) if slot.carrier and not slot.flight]
    if why is None:
        why = why_empty(schedule, now) if now and numbered else {}
    return [
        OpenSlot(
            slot=number + 1,
            slot_name=schedule.name_of(number),
            slot_time=slot.time,
            carrier=carrier,
            held=schedule.is_held(slot, now) if now else slot.held,
            why_empty=why.get(number),
        )
        for number, slot, carrier in numbered
    ]


def _seats(schedule: live.LiveFca, names: Sequence[str], now: datetime | None) -> Iterator[allocation_views.Seat]:
    places = deal(schedule) if schedule.recovery else {}
    for number, slot in enumerate(schedule.slots):
        if slot.flight:
            flight = schedule.flights[slot.flight]
            seat = allocation_views.seat_of(flight, number + 1, names[number], schedule.entry_of(slot), slot.phase)
            seat["slot_time"] = slot.time
            seat["place_time"] = places.get(flight.id)
            seat["frozen"] = schedule.is_frozen(slot, now) if now else flight.exempt
            seat["earliest_entry_time"] = schedule.earliest.get(flight.id)
            yield seat


def _mark_for_the_network(schedule: live.LiveFca, rows: Sequence[Assignment | Unassigned]) -> None:
    """Set guests, pop-ups and flights that have left apart."""
    marked = schedule.pop_ups.union(schedule.guests, schedule.departed)
    for row in (row for row in rows if row.flight in marked) if marked else ():
        row.pop_up = row.flight in schedule.pop_ups or None
        if (guest := schedule.guests.get(row.flight)) and row.flight not in schedule.cancelled:
            row.controlled_by, row.why_controlled = guest.controlled_by, guest.why
            row.controlled_departure_time = guest.departure
        if left := schedule.departed.get(row.flight):
            row.actual_departure_time, row.controlled_departure_time = left


def _carriers(schedule: live.LiveFca, bill: Bill) -> list[CarrierResult]:
    own: dict[str, list[Flight]] = {}
    for flight in schedule.flights.values():
        own.setdefault(code(flight.carrier), []).append(flight)
    costs, savings = bill.by_flight(), bill.savings()

    def totals(carrier: str, flights: Sequence[Flight]) -> CarrierResult:
        seats = [(f, schedule.slots[schedule.slot_of[f.id]]) for f in flights if f.id in schedule.slot_of]
        delays = ((schedule.entry_of(slot) - flight.entry_time).total_seconds() for flight, slot in seats)
        return CarrierResult(
            carrier=carrier,
            flights=len(flights),
            fair_share=schedule.shares.get(carrier, 0),
            slots=len(seats),
            exempt_slots=sum(flight.exempt or slot.phase == "exempt" for flight, slot in seats),
            pop_ups=sum(flight.id in schedule.pop_ups for flight in flights) or None,
            delay_minutes=round(fsum(delays) / 60, 3),
            cost=round(fsum(costs[flight.id] for flight in flights), 2),
            trade_saving=savings[carrier],
        )

    return [totals(carrier, own[carrier]) for carrier in sorted(own)]


def _remedies(schedule: live.LiveFca, overload: Sequence[Overload], now: datetime | None) -> Iterator[str]:
    """What a manager can still do about flights that are beyond capacity, or that have no slot though exempt."""
    if exempt := [flight.id for flight in schedule.waiting() if flight.exempt]:
        yield (
            f"No slot was left for {counted(len(exempt), 'exempt flight')}, such as {exempt[0]}. Any revision "
            "seats them."
        )
    if not (overload and now):
        return
    on_ground = [
        slot
        for slot in schedule.slots
        if (flight := schedule.flights.get(slot.flight or ""))
        and not flight.exempt
        and flight.id not in schedule.departed
        and slot.time - flight.time_to_entry > now
    ]
    crowded = schedule.room.crowded([slot.time for slot in on_ground])
    if stoppable := [slot for slot, is_crowded in zip(on_ground, crowded, strict=True) if is_crowded]:
        revision = (
            "a revision with ground_stop" if any(schedule.is_frozen(s, now) for s in stoppable) else "any revision"
        )
        yield (
            f"{counted(len(stoppable), 'flight')} in closed or overloaded time can still be held on the "
            f"ground, by {revision}."
        )


class _State(NamedTuple):
    slot: int | None = None
    name: str | None = None
    time: datetime | None = None
    departure: datetime | None = None
    status: str | None = None
    earliest: datetime | None = None
    controlled_by: str | None = None
    left: datetime | None = None


def _state(schedule: live.LiveFca, flight: Flight) -> _State:
    number, guest = schedule.slot_of.get(flight.id), schedule.guests.get(flight.id)
    left = schedule.departed.get(flight.id)
    departure = flight.departure_time and schedule.told_to_leave(flight.id)
    state = _State(
        departure=departure,
        status=schedule.status(flight),
        earliest=schedule.earliest.get(flight.id),
        controlled_by=guest.controlled_by if guest and departure else None,
        left=left.time if left else None,
    )
    return (
        state
        if number is None
        else state._replace(slot=number + 1, name=schedule.name_of(number), time=schedule.times[number])
    )


def _shown(schedule: live.LiveFca) -> dict[str, Flight]:
    """The flights that it holds, and those that an early end has let go."""
    let_go = schedule.released.difference(schedule.flights)
    return (
        schedule.flights | {name: schedule.fca.listed[name] for name in sorted(let_go)} if let_go else schedule.flights
    )


def _differing(before: Mapping[str, object], after: Mapping[str, object]) -> set[str]:
    return set() if before is after else {flight_id for flight_id, _ in before.items() ^ after.items()}


def _touched(before: live.LiveFca | None, after: live.LiveFca) -> list[Flight]:
    """The flights that may have changed. Most operations touch a few, and the rest need no closer look."""
    if before is None or before.fca is not after.fca or before.pop_ups != after.pop_ups:
        return list(((_shown(before) if before else {}) | _shown(after)).values())

    pairs = list(zip_longest(before.slots, after.slots))
    retimed = next((n for n, (old, new) in enumerate(pairs) if not (old and new and old.time == new.time)), len(pairs))
    ids = {slot.flight for n, pair in enumerate(pairs) if n >= retimed or pair[0] != pair[1] for slot in pair if slot}
    ids |= (
        (before.cancelled ^ after.cancelled) | (before.rerouted ^ after.rerouted) | (before.released ^ after.released)
    )
    ids |= _differing(before.earliest, after.earliest)
    ids |= _differing(before.guests, after.guests) | _differing(before.departed, after.departed)
    return [flight for flight_id, flight in _shown(after).items() if flight_id in ids]


def changes(before: live.LiveFca | None, after: live.LiveFca) -> Iterator[Change]:
    """Every flight that is new, corrected or let go, or whose slot, time or state differs."""
    known = _shown(before) if before else {}
    for flight in _by_entry(_touched(before, after)):
        old = _state(before, known[flight.id]) if before and flight.id in known else _State()
        if old != (new := _state(after, flight)) or known[flight.id] != flight:
            yield Change(
                flight=flight.id,
                carrier=code(flight.carrier),
                before=old.slot,
                after=new.slot,
                before_time=old.time,
                after_time=new.time,
                status=new.status or "",
                slot_name=new.name,
                before_departure_time=old.departure,
                controlled_departure_time=new.departure,
                earliest_entry_time=new.earliest,
                controlled_by=new.controlled_by,
                actual_departure_time=new.left,
            )
