"""The live schedule and its changes as replies."""

from collections.abc import Iterator
from math import fsum

from ..core import Flight, live
from ..core.costs import Costs
from ..core.model import code
from . import views
from .views import Fields


def _status(schedule: live.Schedule, flight: Flight) -> str:
    if flight.id in schedule.seats:
        return "assigned"
    return (
        "cancelled" if flight.id in schedule.cancelled else "delayed" if flight.id in schedule.earliest else "waiting"
    )


def _by_entry(schedule: live.Schedule) -> list[Flight]:
    return sorted(schedule.flights.values(), key=lambda flight: (flight.entry_time, code(flight.id)))


def rows(schedule: live.Schedule) -> Fields:
    """The fields of a schedule reply that follow from the schedule itself."""
    slots, flights = views.slots(schedule.fca.name, schedule.times), _by_entry(schedule)
    costs = Costs(flights, (flight.entry_time.timestamp() for flight in flights), schedule.preferences)
    assignments, unassigned, carriers = [], [], dict[str, Fields]()
    for number, flight in enumerate(flights):
        if (carrier := code(flight.carrier)) not in carriers:
            totals = dict.fromkeys(("flights", "slots", "exempt_slots", "delay_minutes", "cost"), 0)
            carriers[carrier] = {"carrier": carrier, "fair_share": schedule.shares.get(carrier, 0), **totals}
        total, seat = carriers[carrier], schedule.seats.get(flight.id)
        total["flights"] += 1
        total["cost"] += costs.dollars(number, schedule.times[seat.slot].timestamp() if seat else None)
        if seat is None:
            unassigned.append(views.about(flight, reason=_status(schedule, flight)))
            continue
        assignments.append(
            views.assignment(flight, slots[seat.slot], phase=seat.phase, frozen=schedule.is_fixed(flight))
        )
        total["slots"] += 1
        total["exempt_slots"] += flight.exempt
        total["delay_minutes"] += assignments[-1]["delay_minutes"]
    free, cost = schedule.free_slots(), fsum(total["cost"] for total in carriers.values())
    return {
        "assignments": sorted(assignments, key=lambda row: row["slot"]),
        "unassigned": unassigned,
        "unused_slots": [{"slot": slot + 1, "reason": "unused"} for slot in free if slot not in schedule.owners],
        "open_slots": [
            slots[slot] | {"carrier": owner, "held": slot in schedule.held}
            for slot, owner in sorted(schedule.owners.items())
        ],
        "excluded": views.excluded(schedule.fca),
        "carriers": [
            total | {"cost": round(total["cost"], 2), "delay_minutes": round(total["delay_minutes"], 3)}
            for _, total in sorted(carriers.items())
        ],
        "summary": views.summary(assignments, len(unassigned), cost, costs.flights_with_defaults),
    }


def changes(before: live.Schedule | None, after: live.Schedule) -> Iterator[Fields]:
    """Every flight that is new, or whose slot, time or state differs."""

    def state(schedule: live.Schedule | None, flight: Flight) -> tuple[object, ...]:
        if schedule is None or code(flight.id) not in schedule.flights:
            return None, None, None, None
        seat = schedule.seats.get(flight.id)
        slot, time = (seat.slot + 1, schedule.times[seat.slot]) if seat else (None, None)
        return slot, time, _status(schedule, flight), schedule.earliest.get(flight.id)

    for flight in _by_entry(after):
        if (old := state(before, flight)) != (new := state(after, flight)):
            fields = dict(zip(("after", "after_time", "status", "earliest_entry_time"), new, strict=True))
            yield views.about(flight, before=old[0], before_time=old[1], **fields)
