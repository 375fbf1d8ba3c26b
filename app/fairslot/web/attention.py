"""What a dispatcher must do in the next half hour.

It lists flights that are about to leave or freeze, flights that are past their margins or have no slot, and
open slots that a flight can still be moved into.
"""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from datetime import datetime, timedelta
from typing import NamedTuple

from fairslot.core.live.schedule import NEVER
from fairslot.schemas import FlightCost, OpenSlot

from .tables import Row

_SOON = timedelta(minutes=30)


class Task(NamedTuple):
    """One thing to do about a flight, and by when."""

    due: datetime
    row: Row
    text: str


def of_flights(rows: Sequence[Row], costs: Mapping[str, FlightCost], now: datetime, margin: timedelta) -> list[Task]:
    """`costs` is by the row's key."""
    return [task for row in rows for task in _of_flight(row, costs.get(row.key), now, margin)]


def in_order(tasks: Iterable[Task], now: datetime) -> list[Task]:
    """Soonest first. A flight whose time has passed comes last."""
    return sorted(tasks, key=lambda task: (task.due < now, task.due))


def _of_flight(row: Row, cost: FlightCost | None, now: datetime, margin: timedelta) -> Iterator[Task]:
    departs = row.controlled or row.slot_time
    if row.status == "waiting" and row.can_depart <= now + margin + _SOON:
        words = "was ready to leave" if row.can_depart < now else "is ready to leave"
        yield Task(row.can_depart, row, f"has no slot, and {words} at {row.can_depart:%H:%M}.")
    if departs is None or row.status in ("departed", "cancelled"):
        return

    is_late = cost is not None and cost.margin_minutes is not None and (row.delay or 0) > cost.margin_minutes
    late = f"is past its margin, at {row.delay or 0:.0f} minutes late."
    if row.status == "frozen":
        if is_late:
            yield Task(departs, row, f"is frozen, to leave at {departs:%H:%M}. It {late}")
        elif departs <= now + _SOON:
            yield Task(departs, row, f"is to leave at {departs:%H:%M}.")
    elif departs <= now + margin + _SOON:
        freezes = f"freezes at {departs - margin:%H:%M}, to leave at {departs:%H:%M}."
        yield Task(max(departs - margin, now), row, f"{freezes} It {late}" if is_late else freezes)
    elif is_late:
        yield Task(departs - margin, row, late)


def of_open_slots(rows: Sequence[Row], slots: Sequence[OpenSlot], now: datetime, margin: timedelta) -> Iterator[Task]:
    """For each slot that is about to be lost, the flight with the longest delay that could still move up into it."""
    movable = [
        row for row in rows if row.status in ("waiting", "delayed") and not (row.controlled_by or row.is_a_pop_up)
    ]
    for slot in slots:
        later = (row for row in movable if row.carrier == slot.carrier and slot.slot_time < (row.slot_time or NEVER))
        takers = [row for row in later if slot.slot_time - row.en_route >= max(row.can_depart, now)]
        if takers and max(slot.slot_time - row.en_route for row in takers) <= now + margin + _SOON:
            row = max(takers, key=lambda row: row.delay or 0)
            departs = slot.slot_time - row.en_route
            text = f"could leave at {departs:%H:%M}, in your open slot that is about to be lost. Choose Swap."
            yield Task(max(departs - margin, now), row, text)
