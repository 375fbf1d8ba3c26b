"""What it costs to seat a flight at a time, and the seating that costs least. Times are minutes from now.

Prices are in minutes squared: a flight that is 30 minutes from its place costs 900.
"""

from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

import numpy as np
from scipy.optimize import linear_sum_assignment

Floats = np.typing.NDArray[np.float64]
Numbers = np.typing.NDArray[np.intp]
Flags = np.typing.NDArray[np.bool_]

FILLING = 6000
"""For each minute later. It outweighs a fee, so that no usable slot stays empty."""
WORTH_TELLING = 15
"""A new time costs as much as being this many minutes from one's place, so that few crews are told."""
PER_MINUTE_OF_LEAD, LONGEST_LEAD = 0.5, 120
"""What is added to that for each minute until the flight freezes. Told hours early, a time would change again."""
LATER = 4
"""A later time costs this many times as much as an earlier one."""
OVERDUE = 30
"""For each minute squared that a flight is overdue. So nobody is sent to the back to spare the others a new time."""
OWED = 300
"""The pull of the time that a flight had, when it comes back. So withdrawn news neither costs nor wins."""
GOING_AROUND = 50_000
"""For being moved past a longest delay. It is the worst of new times, and still buys no place in line."""
DOUBTED = 100_000
"""For a slot that a flight whose estimate is creeping may miss again. It takes one only if no other flight can."""
_BARRED = 1e11

WINDOW = 200
"""The flights that are solved at once. The solver takes cubic time, so this bounds it."""


class Claim(NamedTuple):
    """What one flight asks of a settling."""

    soonest: float
    latest: float
    place: float
    pull: float
    """What each minute squared from its place costs."""
    overdue_from: float
    told: float
    """Its present time, or NaN if it has none."""
    pays_a_fee: float
    gained: float
    """How far its place has moved up since it was told."""
    frozen_until: float
    doubted_until: float
    goes_around_after: float
    fallback: float
    """From this time on it takes any slot."""


def seat(claims: Sequence[Claim], times: Sequence[float], refusals: Mapping[int, Callable[[Floats], Flags]]) -> Numbers:
    """The slot of each flight, or -1 if it goes around. The claims are in line, and there are slots for all.

    A window of flights is solved, its earlier half is kept, and the rest go on into the next window.
    """
    table, slot_times = np.array(claims, dtype=float), np.array(times)
    seats, is_free = np.full(len(claims), -1), np.ones(len(times), dtype=bool)
    waiting = np.arange(len(claims))
    while len(waiting):
        rows, free = waiting[:WINDOW], np.flatnonzero(is_free)
        own_refusals = {number: refusals[row] for number, row in enumerate(rows.tolist()) if row in refusals}
        columns = free[_seat_a_window(Claim(*table[rows].T), slot_times[free], own_refusals)]

        if len(going := _going_around(Claim(*table[rows].T), slot_times[columns])):
            waiting = np.delete(waiting, going)
            continue
        kept = np.argsort(columns)[: len(rows) if len(rows) == len(waiting) else WINDOW // 2]
        seats[rows[kept]], is_free[columns[kept]] = columns[kept], False
        waiting = np.delete(waiting, kept)
    return seats


def _seat_a_window(claims: Claim, times: Floats, refusals: Mapping[int, Callable[[Floats], Flags]]) -> Numbers:
    """The cheapest seating. Each field of `claims` is an array."""
    soonest, told = np.asarray(claims.soonest), np.asarray(claims.told)
    wishes = (soonest, told, claims.place, claims.doubted_until, claims.fallback)
    served = [_first_come_first_served(np.fmax(soonest, wish), times) for wish in wishes]
    columns = np.unique(np.concatenate(served))

    prices = _prices(Claim(*np.array(claims)[:, :, None]), times[columns])
    for row, refuses in refusals.items():
        prices[row] += _BARRED * (refuses(times[columns]) & (times[columns] != told[row]))
    return np.asarray(columns[linear_sum_assignment(prices)[1]])


def _first_come_first_served(ready: Floats, times: Floats) -> Numbers:
    """The slots that flights would take if each, in order of being ready, took the first that is free."""
    first, rank = np.sort(times.searchsorted(ready)), np.arange(len(ready))
    return np.minimum(rank + np.maximum.accumulate(first - rank), len(times) - 1)


def _prices(flight: Claim, times: Floats) -> Floats:
    """A row for each flight, and a column for each time."""
    moves = times != flight.told
    is_later = times > flight.told
    follows_its_place = np.where(is_later, flight.gained < 0, flight.gained > 0)
    lead = (np.fmin(times, flight.told) - flight.frozen_until).clip(0, LONGEST_LEAD)
    fee = (WORTH_TELLING + PER_MINUTE_OF_LEAD * lead * ~follows_its_place) ** 2 * np.where(is_later, LATER, 1)
    fee += GOING_AROUND * (times > flight.goes_around_after)

    filling = FILLING + 2 * max(np.max(flight.place - flight.soonest), 0)
    prices = filling * (times - times[0]) + flight.pull * (times - flight.place) ** 2
    prices += moves * (flight.pays_a_fee * fee + DOUBTED * (times < flight.doubted_until))
    prices += OVERDUE * (times - flight.overdue_from).clip(min=0) ** 2 + _BARRED * (times > flight.latest)
    return np.where(times < flight.soonest, np.inf, prices)


def _going_around(claims: Claim, given: Floats) -> list[int]:
    """The flights that are past their longest delays, even when the queue has closed up for those before them."""
    going, order = list[int](), np.argsort(given, kind="stable")
    limits, soonest = np.asarray(claims.goes_around_after), np.asarray(claims.soonest)
    for position in np.flatnonzero(given[order] > limits[order]).tolist():
        row = int(order[position])
        if max(given[order[position - len(going)]], soonest[row]) > limits[row]:
            going.append(row)
    return going
