"""Allocations and their explanations as replies.

The core's result gains slot names, controlled departure times and a summary. Nothing is hidden yet: `Caller.redact`
does that.
"""

from collections.abc import Iterable, Iterator, Sequence
from datetime import datetime
from math import fsum
from typing import NotRequired, TypedDict

from pydantic import TypeAdapter

from fairslot import core
from fairslot.core.model import code
from fairslot.core.preferences.explanation import rank_choices
from fairslot.core.slots.load import Overload, Room
from fairslot.core.slots.times import slot_names
from fairslot.schemas import Allocation, Assignment, Explanation, Miss, Pick, ProgramAllocation, Unassigned
from fairslot.schemas import Overload as OverloadRow
from fairslot.schemas.allocation import CarrierResult, Summary, UnusedSlot
from fairslot.schemas.options import DrawOptions

from ..request import timing
from . import notices, sentences, trade_views
from .share_views import excluded


class Seat(TypedDict):
    """An `Assignment` in the making. There is one for each flight, and a list of them is converted in one call."""

    flight: str
    carrier: str
    slot: int
    slot_name: str
    slot_time: datetime
    entry_time: datetime
    delay_minutes: float
    controlled_departure_time: datetime | None
    phase: str | None
    turn: NotRequired[int | None]
    reserved_from: NotRequired[datetime]
    reserved_until: NotRequired[datetime]
    frozen: NotRequired[bool]
    place_time: NotRequired[datetime | None]
    earliest_entry_time: NotRequired[datetime | None]


_ASSIGNMENTS = TypeAdapter(list[Assignment])


def seat_of(flight: core.Flight, number: int, name: str, time: datetime, phase: str | None) -> Seat:
    """The row of a flight in a slot."""
    delay = time - flight.entry_time
    return {
        "flight": flight.id,
        "carrier": code(flight.carrier),
        "slot": number,
        "slot_name": name,
        "slot_time": time,
        "entry_time": flight.entry_time,
        "delay_minutes": delay.total_seconds() / 60,
        "controlled_departure_time": flight.departure_time and flight.departure_time + delay,
        "phase": phase,
    }


def assignments(seats: Sequence[Seat]) -> list[Assignment]:
    return _ASSIGNMENTS.validate_python(seats)


def unassigned(flight: core.Flight, reason: str, earliest: datetime | None = None) -> Unassigned:
    return Unassigned(
        flight=flight.id,
        carrier=code(flight.carrier),
        entry_time=flight.entry_time,
        reason=reason,
        earliest_entry_time=earliest,
    )


def overload(quarters: Sequence[Overload]) -> list[OverloadRow]:
    return [OverloadRow(start=start, flights=flights, capacity=capacity) for start, flights, capacity in quarters]


def summary(seats: Sequence[Seat], left_out: int, cost: float, defaults: int) -> Summary:
    """Totals over all carriers. `seats` are in time order."""
    delays = [seat["delay_minutes"] for seat in seats]
    return Summary(
        assigned=len(seats),
        unassigned=left_out,
        delay_minutes=round(fsum(delays), 3),
        mean_delay_minutes=round(fsum(delays) / len(delays), 3) if delays else 0,
        longest_delay_minutes=round(max(delays, default=0), 3),
        queue_ends=seats[-1]["slot_time"] if seats else None,
        cost=round(cost, 2),
        flights_with_defaults=defaults,
    )


def allocation(fca: core.Fca, problem: core.Problem, result: core.Allocation) -> Allocation:
    """A draw's result as a reply."""
    allocator, seats = core.ALLOCATORS[result.options.allocator], _seats(fca, problem, result)
    is_priced = "premium_price" in allocator.reads
    reply = Allocation(
        allocator=allocator.name,
        allocator_version=allocator.version,
        seed=result.seed,
        options=DrawOptions(**vars(result.options)),
        assignments=assignments(seats),
        unassigned=[unassigned(flight, reason) for flight, reason in result.unassigned],
        unused_slots=[UnusedSlot(slot=slot, reason=reason) for slot, reason in result.unused_slots],
        excluded=excluded(fca, {flight.id for flight in problem.flights}),
        recovery_per_hour=fca.recovery_per_hour,
        carriers=list(_carriers(result, is_priced=is_priced)),
        summary=summary(seats, len(result.unassigned), result.cost, problem.costs.flights_with_defaults),
    )

    if result.options.shares is not None:
        for row, fair in zip(reply.carriers, core.fair_shares(problem).carriers, strict=True):
            row.given_share, row.fair_share = row.fair_share, fair.fair_share
    if is_priced:
        reply.premium_price = result.options.premium_price
        reply.standard_price = 1 if result.standard_price is None else round(result.standard_price, 9)
    if problem.grid is not problem.slot_times:
        quarters = Room(fca, reply.summary.queue_ends).overload([seat.slot_time for seat in result.assignments])
        reply.overload, reply.warnings = overload(quarters), list(timing.of_overload(quarters)) or None

    for row in reply.carriers:
        if row.carrier in result.trade_savings:
            row.trade_saving = result.trade_savings[row.carrier] if row.carrier in result.traded else 0
    trade_views.add_trades(reply, result.trades, result.trade_gains)
    warn(reply, [*notices.of_options(reply.options), *notices.of_exchange(result.exchange_notes)])
    return reply


def _carriers(result: core.Allocation, *, is_priced: bool) -> Iterator[CarrierResult]:
    for row in result.carriers:
        yield CarrierResult(
            carrier=row.carrier,
            flights=row.flights,
            fair_share=row.fair_share,
            quota=row.quota,
            slots=row.slots,
            exempt_slots=row.exempt_slots,
            slot_value=round(row.slot_value, 9) if is_priced else None,
            delay_minutes=round(row.delay_minutes, 3),
            cost=round(row.cost, 2),
        )


def _seats(fca: core.Fca, problem: core.Problem, result: core.Allocation) -> list[Seat]:
    times, seats = [*problem.slot_times, *result.recovery_times], []
    names = slot_names(fca.name, times)
    for flight, number, time, _, phase, turn in result.assignments:
        seat = seat_of(flight, number, names[number - 1], time, phase)
        seat["turn"] = turn
        if reserved := result.reserved.get(flight.id):
            seat["reserved_from"], seat["reserved_until"] = times[reserved[0] - 1], times[reserved[1] - 1]
        seats.append(seat)
    return seats


def warn(result: Allocation | ProgramAllocation, warnings: Iterable[str]) -> None:
    """Put warnings ahead of those that a reply already has."""
    if found := list(warnings):
        result.warnings = [*found, *(result.warnings or ())]


def explanations(problem: core.Problem, result: Allocation) -> list[Explanation]:
    """For each carrier in `result`, where each of its slots stood in its ranking, with a sentence a flight."""
    problem = core.ALLOCATORS[result.allocator].reading(problem)
    parts = {row.carrier: Explanation(**dict(row), picks=[], unassigned=[]) for row in result.carriers}
    seats: dict[str, list[Assignment]] = {carrier: [] for carrier in parts}
    for seat in sorted(result.assignments, key=lambda seat: (seat.turn is None, seat.turn)):
        seats[seat.carrier].append(seat)

    for carrier, own in seats.items():
        ranks = rank_choices(problem, carrier, [(seat.flight, seat.slot) for seat in own])
        parts[carrier].picks = [
            Pick(**vars(seat), rank=rank, ranking_entry=entry, sentence=sentences.of_seat(seat, entry))
            for seat, (rank, entry) in zip(own, ranks, strict=True)
        ]
    for left in result.unassigned:
        part = parts[left.carrier]
        part.unassigned.append(Miss(**vars(left), sentence=sentences.of_miss(left, part)))
    return list(parts.values())
