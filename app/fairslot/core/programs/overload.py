"""Where a program's flights exceed capacity: inside an FCA's window, or in a surge as it ends.

Flights that have already left keep their times whatever the capacity. And with no recovery slots, every flight that
waits for an FCA's end enters at once. A manager must be told of both.
"""

from bisect import bisect_left
from collections import Counter
from collections.abc import Iterable, Sequence
from datetime import datetime, timedelta
from typing import NamedTuple

from ..model import Fca, code
from ..slots.load import QUARTER, Room
from .model import Route

Entry = tuple[Route, timedelta, Iterable[tuple[str, int, datetime]]]
"""A flight's route, its ground delay, and the FCA, number and time of each slot that it holds."""


class Overload(NamedTuple):
    """A quarter hour with more flights than slots. One that starts at the FCA's end is a surge."""

    fca: str
    start: datetime
    flights: int
    capacity: int


def overload(fcas: Sequence[Fca], entries: Iterable[Entry]) -> list[Overload]:
    """The quarter hours that are over capacity, in each FCA.

    A surge is more flights waiting for an FCA's end than its busiest quarter hour has slots.
    """
    by_name = {code(fca.name): fca for fca in fcas}
    held: dict[str, list[datetime]] = {fca.name: [] for fca in fcas}
    waiting: Counter[str] = Counter()
    for route, delay, slots in entries:
        for name, _, time in slots:
            held[name].append(time)
        for name, entry in route.crossings if delay else ():
            fca = by_name[code(name)]
            waiting[fca.name] += not fca.recovery_per_hour and entry < fca.end <= entry + delay < fca.end + QUARTER

    found = []
    for fca in fcas:
        room = Room(fca, max(held[fca.name], default=None))
        if not Counter(held[fca.name]) <= Counter(room.slots):
            found += [Overload(fca.name, *quarter) for quarter in room.overload(held[fca.name])]
        if waiting[fca.name] > 1 and waiting[fca.name] > (busiest := _busiest_quarter(room.grid)):
            found.append(Overload(fca.name, fca.end, waiting[fca.name], busiest))
    return found


def _busiest_quarter(slots: Sequence[datetime]) -> int:
    return max((bisect_left(slots, time + QUARTER) - number for number, time in enumerate(slots)), default=0)
