"""Recovery slots, which follow an FCA's end for as long as flights need them, and the queue that fills them.

They give every flight an answer where none can go around, as at an airport. Their times follow from the rate, so only
those that are needed are ever made.
"""

from bisect import bisect_left
from collections.abc import Iterable, Sequence
from datetime import datetime, timedelta
from fractions import Fraction
from math import ceil

from ..model import Fca, Flight, code

LONGEST_QUEUE = timedelta(hours=24)
"""How long after an FCA's end its queue may last."""
HIGHEST_RATE = 2000

_MINUTE = timedelta(minutes=1)


class Recovery:
    """An endless row of slots, numbered from 0. The first is at `start`, and each is rounded down to a minute."""

    def __init__(self, start: datetime, per_hour: float) -> None:
        self.start, self.per_hour = start, Fraction(str(per_hour))

    @classmethod
    def of(cls, fca: Fca) -> "Recovery | None":
        return cls(fca.end, fca.recovery_per_hour) if fca.recovery_per_hour else None

    def time(self, number: int) -> datetime:
        return self.start + _MINUTE * (60 * number * self.per_hour.denominator // self.per_hour.numerator)

    def count_before(self, time: datetime) -> int:
        return max(ceil(ceil((time - self.start) / _MINUTE) * self.per_hour / 60), 0)

    def before(self, time: datetime) -> list[datetime]:
        return [self.time(number) for number in range(self.count_before(time))]

    def first_after(self, times: Sequence[datetime]) -> int:
        """The number of the first recovery slot that comes after these slots, which are in time order."""
        if not times or times[-1] < self.start:
            return 0
        in_last_minute = len(times) - bisect_left(times, times[-1])
        next_minute = self.count_before(times[-1] + timedelta.resolution)
        return min(self.count_before(times[-1]) + in_last_minute, next_minute)


class Queue:
    """Slots that are given out once each, with as many recovery slots behind them as it takes.

    Flights that ask in turn, each for the first free slot that it can make, are served first come, first served.
    """

    def __init__(self, times: Iterable[datetime], recovery: Recovery, next_recovery: int = 0) -> None:
        self.times = list(times)
        self.is_free = bytearray(b"\1" * len(self.times))
        self._recovery, self._next_recovery = recovery, next_recovery

    def first_free(self, ready: datetime) -> int:
        while not self.times or self.times[-1] < ready:
            self._add_recovery_slot()
        slot = self.is_free.find(1, bisect_left(self.times, ready))
        return slot if slot >= 0 else self._add_recovery_slot()

    def take(self, slot: int) -> None:
        self.is_free[slot] = 0

    def _add_recovery_slot(self) -> int:
        self.times.append(self._recovery.time(self._next_recovery))
        self.is_free.append(1)
        self._next_recovery += 1
        return len(self.times) - 1


def outlasts_the_limit(fca: Fca, window: Sequence[datetime]) -> bool:
    """Whether the captured flights, served in schedule order, leave no recovery slot within `LONGEST_QUEUE`."""
    recovery = Recovery.of(fca)
    if recovery is None:
        return False
    room = recovery.count_before(fca.end + LONGEST_QUEUE)
    flights = [flight for flight in fca.flights if fca.captures(flight)]
    if len(flights) < room:
        return False

    queue = _served_in_order(flights, window, recovery, room)
    return len(queue.times) - len(window) >= room and not queue.is_free[len(window) + room - 1]


def reached_by_the_queue(fca: Fca, window: Sequence[datetime]) -> list[Flight]:
    """The flights after the end that would find the queue ahead of them, if all were served in schedule order."""
    later = [flight for flight in fca.flights if flight.entry_time >= fca.end]
    if not (fca.hold_after_end and later and (recovery := Recovery.of(fca))):
        return []
    room = recovery.count_before(fca.end + LONGEST_QUEUE)
    queue, reached = _served_in_order(fca.captured.values(), window, recovery, room), []
    for flight in sorted(later, key=lambda flight: (flight.entry_time, code(flight.id))):
        last = queue.is_free.rfind(0)
        if last < 0 or queue.times[last] < flight.entry_time or last + 1 - len(window) >= room:
            break
        queue.take(queue.first_free(flight.entry_time))
        reached.append(flight)
    return reached


def _served_in_order(flights: Iterable[Flight], window: Sequence[datetime], recovery: Recovery, room: int) -> Queue:
    """The queue once these flights have been served in schedule order, or have used `room` recovery slots."""
    queue = Queue(window, recovery)
    for flight in sorted(flights, key=lambda flight: flight.entry_time):
        slot = queue.first_free(flight.entry_time)
        wait = (queue.times[slot] - flight.entry_time) / _MINUTE
        if flight.max_delay_minutes is None or wait <= flight.max_delay_minutes:
            queue.take(slot)
            if slot + 1 - len(window) == room:
                break
    return queue
