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
from ..schemas import Allocation, Explanation, FairShares, Schedule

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
    parts: dict[str, Fields] = {row.carrier: dict(row, picks=[], unassigned=[]) for row in result.carriers}
    for seat in sorted(result.assignments, key=lambda seat: (seat.turn is None, seat.turn)):
        parts[seat.carrier]["picks"].append(dict(seat))
    for left in result.unassigned:
        parts[left.carrier]["unassigned"].append(left)
    for carrier, part in parts.items():
        ranks = rank_choices(problem, carrier, [(pick["flight"], pick["slot"]) for pick in part["picks"]])
        for pick, (rank, entry) in zip(part["picks"], ranks, strict=True):
            pick |= {"rank": rank, "ranking_entry": entry}
    return [Explanation.model_validate(part) for part in parts.values()]


def keep_carrier(result: Allocation, carrier: str) -> bool:
    """Drop other carriers' rows in place; the summary stays whole. False if it has no such carrier."""
    for field in ("assignments", "unassigned", "carriers", *(["open_slots"] if isinstance(result, Schedule) else [])):
        setattr(result, field, [row for row in getattr(result, field) if row.carrier == code(carrier)])
    if result.explanations:
        result.explanations = [part for part in result.explanations if part.carrier == code(carrier)]
    return bool(result.carriers)
