"""The core's results as replies."""

from collections import Counter
from collections.abc import Sequence
from datetime import datetime
from math import fsum
from typing import Any

from .. import core
from ..core.explanation import rank_choices
from ..core.model import code
from ..core.share_report import slot_shares
from ..core.slots import slot_names
from ..schemas import Allocation, Assignment, Explanation, FairShares, Miss, Pick, Schedule
from . import sentences

Fields = dict[str, Any]


def slots(name: str, times: Sequence[datetime]) -> list[Fields]:
    return [
        {"slot": number, "slot_name": slot_name, "slot_time": time}
        for number, (slot_name, time) in enumerate(zip(slot_names(name, times), times, strict=True), 1)
    ]


def about(flight: core.Flight, **fields: object) -> Fields:
    return {"flight": flight.id, "carrier": code(flight.carrier), "entry_time": flight.entry_time, **fields}


def assignment(flight: core.Flight, slot: Fields, **fields: object) -> Fields:
    delay = slot["slot_time"] - flight.entry_time
    return {
        **slot,
        "flight": flight.id,
        "carrier": code(flight.carrier),
        "entry_time": flight.entry_time,
        "delay_minutes": delay.total_seconds() / 60,
        "controlled_departure_time": flight.departure_time and flight.departure_time + delay,
        **fields,
    }


def excluded(fca: core.Fca) -> list[Fields]:
    outside = sorted((flight.entry_time, flight.id) for flight in fca.flights if not fca.captures(flight))
    return [{"flight": id_, "reason": "before_start" if time < fca.start else "after_end"} for time, id_ in outside]


def summary(assignments: Sequence[Fields], unassigned: int, cost: float, defaults: int) -> Fields:
    return {
        "assigned": len(assignments),
        "unassigned": unassigned,
        "delay_minutes": round(fsum(row["delay_minutes"] for row in assignments), 3),
        "cost": round(cost, 2),
        "flights_with_defaults": defaults,
    }


def fair_shares(fca: core.Fca, problem: core.Problem, *, by_slot: bool) -> FairShares:
    shares = core.fair_shares(problem)
    fields = shares._asdict() | {
        "carriers": [row._asdict() for row in shares.carriers],
        "flights": [about(flight, fair_share=share, exempt=flight.exempt) for flight, share in shares.flights],
        "excluded": excluded(fca),
    }
    if by_slot:
        table: dict[int, Fields] = {
            n + 1: {"slot": n + 1, "flights": {}, "carriers": Counter()} for n in problem.usable
        }
        for slot, flight, share in slot_shares(problem):
            table[slot]["flights"][flight.id] = share
            table[slot]["carriers"][code(flight.carrier)] += share
        fields["by_slot"] = list(table.values())
    return FairShares.model_validate(fields)


def allocation(fca: core.Fca, problem: core.Problem, result: core.Allocation) -> Allocation:
    allocator, all_slots = core.ALLOCATORS[result.options.allocator], slots(fca.name, problem.slot_times)
    priced = "premium_price" in allocator.reads
    seats = [assignment(a.flight, all_slots[a.slot - 1], phase=a.phase, turn=a.turn) for a in result.assignments]
    for seat in seats:
        if reserved := result.reserved.get(seat["flight"]):
            seat["reserved_from"], seat["reserved_until"] = (problem.slot_times[slot - 1] for slot in reserved)
    carriers = [
        row._asdict()
        | {"cost": round(row.cost, 2), "delay_minutes": round(row.delay_minutes, 3)}
        | {"slot_value": round(row.slot_value, 9) if priced else None}
        for row in result.carriers
    ]
    prices = {}
    if priced:
        standard = 1 if result.standard_price is None else round(result.standard_price, 9)
        prices = {"premium_price": result.options.premium_price, "standard_price": standard}
    return Allocation.model_validate(
        {
            "allocator": allocator.name,
            "allocator_version": allocator.version,
            "seed": result.seed,
            "assignments": seats,
            "unassigned": [about(flight, reason=reason) for flight, reason in result.unassigned],
            "unused_slots": [unused._asdict() for unused in result.unused_slots],
            "excluded": excluded(fca),
            "carriers": carriers,
            "summary": summary(seats, len(result.unassigned), result.cost, problem.costs.flights_with_defaults),
            **prices,
        }
    )


def explanations(problem: core.Problem, result: Allocation) -> list[Explanation]:
    """One for each carrier in `result`."""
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


def keep_carrier(result: Allocation, carrier: str) -> bool:
    """Drop other carriers' rows in place; the summary stays whole. False if it has no such carrier."""
    for field in ("assignments", "unassigned", "carriers", *(["open_slots"] if isinstance(result, Schedule) else [])):
        setattr(result, field, [row for row in getattr(result, field) if row.carrier == code(carrier)])
    if result.explanations:
        result.explanations = [part for part in result.explanations if part.carrier == code(carrier)]
    return bool(result.carriers)


def keep_carrier_shares(shares: FairShares, carrier: str) -> bool:
    """The same for fair shares."""
    shares.carriers = [row for row in shares.carriers if row.carrier == code(carrier)]
    shares.flights = [row for row in shares.flights if row.carrier == code(carrier)]
    own = {row.flight for row in shares.flights}
    for slot in shares.by_slot or ():
        slot.flights = {flight: share for flight, share in slot.flights.items() if flight in own}
        slot.carriers = {name: share for name, share in slot.carriers.items() if name == code(carrier)}
    return bool(shares.carriers)
