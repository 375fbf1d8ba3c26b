"""What a dispatcher must do in the next half hour.

It lists flights that are about to freeze, flights that are past their margins or have no slot, and open slots that are
about to be lost.
"""

from collections.abc import Iterator, Mapping, Sequence
from datetime import datetime, timedelta
from typing import NamedTuple

from fairslot.core.model import code
from fairslot.schemas import FlightCost, OpenSlot

from .tables import Row

_SOON = timedelta(minutes=30)
_USUAL_TIME_TO_ENTRY = timedelta(hours=1)


class Task(NamedTuple):
    """One thing to do. `due` orders the list."""

    due: datetime
    flight: str
    text: str
    row: Row | None = None


def tasks(
    rows: Sequence[Row],
    open_slots: Sequence[OpenSlot],
    costs: Mapping[str, FlightCost],
    now: datetime,
    margin: timedelta,
) -> list[Task]:
    """What needs doing, soonest first. `costs` is by the flight's code."""
    found = [task for row in rows for task in _of_flight(row, costs.get(code(row.flight)), now, margin)]
    for slot in open_slots:
        if now < slot.slot_time <= now + _SOON + margin + _USUAL_TIME_TO_ENTRY:
            text = f"Your open slot at {slot.slot_time:%H:%M} is about to be lost. Move a flight into it."
            found.append(Task(now, "", text))
    return sorted(found, key=lambda task: task.due)


def _of_flight(row: Row, cost: FlightCost | None, now: datetime, margin: timedelta) -> Iterator[Task]:
    departs = row.controlled or row.slot_time or row.departure or row.entry
    if row.status == "waiting" and departs <= now + margin + _SOON:
        yield Task(departs - margin, row.flight, f"has no slot, and is scheduled to leave at {departs:%H:%M}.", row)
    elif row.status in ("on time", "delayed") or (row.status == "rerouted" and row.controlled):
        is_late = cost is not None and cost.margin_minutes is not None and (row.delay or 0) > cost.margin_minutes
        past = f" It is {row.delay:.0f} minutes late, past its margin." if is_late else ""
        if is_late and departs > now + margin + _SOON:
            yield Task(departs - margin, row.flight, f"is past its margin, at {row.delay:.0f} minutes late.", row)
        elif departs <= now + margin + _SOON:
            yield Task(
                departs - margin,
                row.flight,
                f"freezes at {departs - margin:%H:%M}, to leave at {departs:%H:%M}.{past}",
                row,
            )
