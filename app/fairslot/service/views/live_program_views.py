"""A live program and its changes as replies."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from datetime import datetime, timedelta
from math import fsum

from fairslot.core.model import code
from fairslot.core.programs import live
from fairslot.core.programs.allocation import Assignment, Holding
from fairslot.core.programs.costs import uncapped_costs
from fairslot.core.programs.live.compression import is_held
from fairslot.core.programs.model import filed_through
from fairslot.core.programs.overload import overload
from fairslot.schemas import Change, FcaSlot, OpenSlot, ProgramAllocationSummary, ProgramSchedule
from fairslot.schemas.live_programs import CancelledFlight
from fairslot.schemas.program_audit import decisions_of
from fairslot.schemas.programs import FcaOverload

from . import program_views
from .live_views import Counters

_MINUTE = timedelta(minutes=1)


def _row(schedule: live.LiveProgram, fca: str, number: int, time: datetime) -> FcaSlot:
    return FcaSlot(fca=fca, slot=number, slot_name=schedule.names[fca, number], slot_time=time)


def reply(
    schedule: live.LiveProgram, now: datetime | None, official: ProgramAllocationSummary, counters: Counters
) -> ProgramSchedule:
    """A live program as a reply."""
    assignments = list(_assignments(schedule))
    rows = [program_views.row_of(given, schedule.names) for given in assignments]
    for row in rows:
        row.frozen, row.earliest_departure_time = schedule.is_frozen(row.flight, now), schedule.earliest.get(row.flight)

    crowded = overload(schedule.fcas, ((given.route, given.delay, given.slots) for given in assignments))
    cancelled = (flight for flight in schedule.flights.values() if flight.id not in schedule.seats)
    return ProgramSchedule(
        **official.model_dump(exclude={"summary"}),
        summary=program_views.summary_of(assignments),
        **counters._asdict(),
        assignments=rows,
        cancelled=[CancelledFlight(flight=flight.id, carrier=code(flight.carrier)) for flight in cancelled],
        carriers=program_views.carriers(list(holdings(schedule)), _costs_by_carrier(schedule, assignments)),
        open_slots=list(open_slots(schedule, now)),
        released=dict(_released(schedule)),
        decisions=decisions_of(schedule),
        overload=[FcaOverload(**quarter._asdict()) for quarter in crowded],
        warnings=list(program_views.of_overload(schedule.program, crowded)),
    )


def _released(schedule: live.LiveProgram) -> Iterator[tuple[str, list[str]]]:
    for fca, flights in schedule.released.items():
        seated = {slot.flight for slot in schedule.owned[fca]}
        if still_free := [name for name in flights if name in schedule.seats and name not in seated]:
            yield fca, still_free


def _assignments(schedule: live.LiveProgram) -> Iterator[Assignment]:
    flights = list(schedule.flights.values())
    costs = uncapped_costs(flights, schedule.preferences)
    for number, flight in enumerate(flights):
        if seat := schedule.seats.get(flight.id):
            route = schedule.route(flight.id)
            cost = costs.dollars(number, seat.delay.total_seconds() + 60 * route.relative_cost_minutes)
            yield Assignment(flight, route, seat.delay, schedule.held.get(flight.id, []), cost, seat.phase, None, None)


def _costs_by_carrier(schedule: live.LiveProgram, assignments: Sequence[Assignment]) -> Mapping[str, float]:
    costs: dict[str, list[float]] = {code(flight.carrier): [] for flight in schedule.flights.values()}
    for given in assignments:
        costs[code(given.flight.carrier)].append(given.cost)
    return {carrier: fsum(own) for carrier, own in costs.items()}


def holdings(schedule: live.LiveProgram) -> Iterator[Holding]:
    """Each carrier's share and slots in each FCA."""
    by_fca = filed_through(schedule.fcas, schedule.program.flights, schedule.first_filed)
    filed = Counter((code(flight.carrier), fca) for fca, flights in by_fca.items() for flight in flights)
    held = Counter((slot.carrier, fca) for fca, slots in schedule.owned.items() for slot in slots if slot.flight)
    for carrier in sorted({code(flight.carrier) for flight in schedule.flights.values()}):
        for name in (fca.name for fca in schedule.fcas):
            share = schedule.shares[name].get(carrier, 0)
            yield Holding(carrier, name, filed[carrier, name], share, None, held[carrier, name])


def open_slots(schedule: live.LiveProgram, now: datetime | None) -> Iterator[OpenSlot]:
    """The slots that carriers own but have no flight in."""
    for fca, own in schedule.numbered.items():
        for number, slot in enumerate(own, 1):
            if slot.carrier and not slot.flight:
                row = _row(schedule, fca, number, slot.time)
                yield OpenSlot(**dict(row), carrier=slot.carrier, held=is_held(schedule, slot, now))


def changes(before: live.LiveProgram | None, after: live.LiveProgram) -> Iterator[Change]:
    """Every flight whose route, delay, reported departure or slots differ."""

    def state(schedule: live.LiveProgram, flight: str) -> object:
        seat, held = schedule.seats.get(flight), schedule.held.get(flight, [])
        return seat and seat[:2], held, [schedule.names[slot[:2]] for slot in held], schedule.earliest.get(flight)

    for flight in after.flights.values():
        if before and state(before, flight.id) == state(after, flight.id):
            continue
        old, new = before.seats.get(flight.id) if before else None, after.seats.get(flight.id)
        had, has = before.held.get(flight.id, []) if before else [], after.held.get(flight.id, [])
        leaves = flight.departure_time
        yield Change(
            flight=flight.id,
            carrier=code(flight.carrier),
            before=had[0].slot if had else None,
            after=has[0].slot if has else None,
            before_time=had[0].time if had else None,
            after_time=has[0].time if has else None,
            status="assigned" if new else "cancelled",
            slot_name=after.names[has[0][:2]] if has else None,
            before_departure_time=leaves + old.delay if leaves and old else None,
            controlled_departure_time=leaves + new.delay if leaves and new else None,
            earliest_departure_time=after.earliest.get(flight.id),
            before_route=old.route if old else None,
            after_route=new.route if new else None,
            before_delay_minutes=old.delay / _MINUTE if old else None,
            after_delay_minutes=new.delay / _MINUTE if new else None,
            slots=[_row(after, *slot) for slot in has],
        )
