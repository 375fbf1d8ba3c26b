"""The flights that a settling cannot move, and the slots that they use up.

A guest, an exempt flight and one in the air enter when they will, which is seldom at the time of a slot. Each uses up
one all the same, so an overload is paid back. That is worked out anew each time, so it goes when the overload does.
"""

from bisect import bisect_left, bisect_right
from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace
from datetime import datetime, timedelta

from ..schedule import GUEST_SLACK, LiveFca

_NEAR = timedelta(minutes=5)
_EMPTY, _HELD, _USED = range(3)


def moving_guests(schedule: LiveFca) -> dict[str, datetime | None]:
    """When each guest that needs another slot will enter. None for one that now needs no slot."""
    own_flights = (slot for slot in reversed(schedule.slots) if slot.flight and slot.flight not in schedule.guests)
    queue_ends = next((slot.time for slot in own_flights), schedule.fca.start)
    moving: dict[str, datetime | None] = {}
    for name, guest in schedule.guests.items():
        if entry := schedule.guest_entry(name):
            needs_a_slot = schedule.fca.start <= entry and (entry < schedule.fca.end or entry <= queue_ends)
            has_strayed = guest.seated_for is None or abs(entry - guest.seated_for) > GUEST_SLACK
            if name in schedule.departed and guest.seated_for and entry < guest.seated_for:
                has_strayed = False  # Or a false report that it has left would win its carrier an earlier slot.
            if has_strayed if name in schedule.slot_of else needs_a_slot:
                moving[name] = entry if needs_a_slot else None
    return moving


def with_guests_noted(schedule: LiveFca, seated: Collection[str]) -> LiveFca:
    """The schedule that knows for which entries these guests have their slots."""
    guests = {name: schedule.guests[name]._replace(seated_for=schedule.guest_entry(name)) for name in seated}
    return replace(schedule, guests={**schedule.guests, **guests}) if guests else schedule


def unstoppable(schedule: LiveFca, names: Collection[str], now: datetime) -> Iterator[tuple[str, datetime]]:
    """Those of these flights that will enter at a new time whatever their slots: they are exempt, or have left."""
    for name in names:
        flight, has = schedule.flights[name], schedule.time_of(name)
        if left := schedule.departed.get(name):
            entry = left.time + flight.time_to_entry
            yield from [(name, entry)] if has is None else []
        elif flight.exempt or (
            has and schedule.reported(flight) - flight.time_to_entry <= now >= has - flight.time_to_entry
        ):
            first_had = schedule.places.get(name, has) if has else now + flight.time_to_entry
            entry = max(schedule.due(name), first_had or now)
            yield from [(name, entry)] if entry != has else []


class Uses:
    """Which of the slots to come are used up, and which are held by flights that can be moved."""

    def __init__(self, times: Sequence[datetime]) -> None:
        self.times, self._state = list(times), bytearray(len(times))
        self._moved: dict[int, datetime] = {}

    def hold(self, time: datetime) -> bool:
        """Note a movable flight's slot. Returns whether there is one at its time."""
        return self._mark(self._empty(time, time), _HELD) >= 0

    def use(self, time: datetime) -> bool:
        return self._mark(self._empty(time, time), _USED) >= 0

    def hold_off_the_grid(self, time: datetime, *, however_far: bool) -> bool:
        """Move an empty slot to the time of a movable flight that has none, so that it can stay."""
        number = self._mark(self._empty(time - _NEAR, self.times[-1] if however_far else time + _NEAR), _HELD)
        if number >= 0:
            self._moved[number] = time
        return number >= 0

    def pay_back(self, time: datetime) -> None:
        """A flight that has long had its time takes an empty slot, as one was kept for it then."""
        self._mark(self._empty(time - _NEAR, self.times[-1]), _USED)

    def make_way(self, time: datetime) -> datetime:
        """A flight takes an empty slot that is near, or else the first from its time. Returns that slot's time."""
        first, stop = bisect_left(self.times, time - _NEAR), bisect_right(self.times, time + _NEAR)
        near = (number for number in range(first, stop) if self._state[number] == _EMPTY)
        later = (n for n in range(bisect_left(self.times, time), len(self.times)) if self._state[n] != _USED)
        number = min(near, key=lambda number: abs(self.times[number] - time), default=None)
        return self.times[self._mark(next(later) if number is None else number, _USED)]

    def left(self) -> list[datetime]:
        """The times of the slots that are not used up."""
        return sorted(self._moved.get(n, time) for n, time in enumerate(self.times) if self._state[n] != _USED)

    def _empty(self, first: datetime, last: datetime) -> int:
        return self._state.find(_EMPTY, bisect_left(self.times, first), bisect_right(self.times, last))

    def _mark(self, number: int, state: int) -> int:
        if number >= 0:
            self._state[number] = state
        return number
