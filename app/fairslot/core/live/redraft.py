"""A revision of an FCA with no recovery slots: a draft again, for the slots and flights that are not pinned.

Frozen flights are pinned. So are placed flights, and those where the capacity does not fall, unless they are too
crowded for it or a new exempt flight needs the slot. So a plain rise moves nobody, and a cut is shared out by the
carriers' fair shares of the new capacity.
"""

from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from datetime import datetime, timedelta
from typing import NamedTuple

from ..allocators.flex_draft import draft_ranges, reserve_range
from ..drawing.board import Board
from ..drawing.line import Line
from ..drawing.lottery import Lottery
from ..drawing.ranges import Ranges
from ..model import Clock
from ..preferences.rankings import BestPairs
from ..shares.ffs_pra import UNIT
from ..slots.load import QUARTER
from .claims import Claims
from .pinning import sort_out, with_revised_slots
from .schedule import LiveFca, Slot, holdings


class _Sorted(NamedTuple):
    """The slots that carriers hold. The first two kinds are pinned."""

    frozen: list[Slot]
    kept: list[Slot]
    loose: list[Slot]


def redraft(before: LiveFca, schedule: LiveFca, arrivals: Iterable[Slot], clock: Clock, lottery: Lottery) -> LiveFca:
    """Fit `schedule`, which has the revised FCA and still the old slots, to its capacity.

    1. Pin the frozen and the placed flights, and all that is held where capacity does not fall.
    2. Let each pinned flight use up one of the new slots.
    3. Make way for the `arrivals`, which enter at their own times.
    4. Run `flex-draft` on the slots that are left, for the unpinned and the waiting flights.
    """
    now = clock.now
    held = _pin(schedule, _where_capacity_falls(before, schedule, now), clock)
    free = _slots_left(schedule, held, now)
    for slot in arrivals:
        _make_way(schedule, slot, held, free, now)
    drafted = _draft(schedule, held, free, now, lottery)

    return with_revised_slots(schedule, [*held.frozen, *held.kept, *drafted])


def _where_capacity_falls(before: LiveFca, after: LiveFca, now: datetime) -> Callable[[datetime], bool]:
    """A test of whether the revision lowers the capacity at a time.

    A list of slots has no rate to compare, so it falls everywhere if any slot to come is gone.
    """
    if before.fca.capacity.slots is None and after.fca.capacity.slots is None:
        return lambda time: (after.room.rate_at(time) or 0) < (before.room.rate_at(time) or 0)
    gone = Counter(time for time in before.room.grid if now <= time < after.fca.end) - Counter(after.room.grid)
    return lambda _: bool(gone)


def _pin(schedule: LiveFca, falls: Callable[[datetime], bool], clock: Clock) -> _Sorted:
    """Decide which slots stay as they are, and which are drafted again."""
    held = sort_out(schedule, clock)
    in_a_cut = [slot for slot in held.others if falls(slot.time)]
    elsewhere = [slot for slot in held.others if not falls(slot.time)]
    # Movable flights can be too close together after a slip in the time, or once a ground stop thaws them.
    kept, crowded = schedule.within_capacity(elsewhere, beside=held.placed)
    return _Sorted(held.frozen, [*kept, *held.placed], [*in_a_cut, *crowded, *held.displaced])


def _slots_left(schedule: LiveFca, held: _Sorted, now: datetime) -> list[datetime]:
    """The times of the new slots that no pinned flight uses up.

    Kept flights are not on the new slots' times, so a slot that is left can still be one too many among them.
    """
    kept = [slot.time for slot in held.kept]
    free = schedule.room.left_by((slot.time for slot in held.frozen), now, kept)
    while kept and True in (crowded := schedule.room.crowded([*free, *kept])[: len(free)]):
        del free[crowded.index(True)]
    return free


def _make_way(schedule: LiveFca, arrival: Slot, held: _Sorted, free: list[datetime], now: datetime) -> None:
    """Make room for a flight that must enter at its own time.

    The arrival uses up a slot of its quarter hour, or else the next. It takes a free one if it can, then an open one,
    and last that of a movable flight whose carrier is furthest above its share.
    """
    held.frozen.append(arrival)
    quarter = schedule.room.quarter_of(arrival.time)
    movable = [slot for slot in held.kept if not schedule.is_placed(slot)]
    later = [slot for slot in [*map(Slot, free), *movable] if slot.time >= max(quarter, now)]
    if arrival.time < now or not later:
        return
    stop = max(quarter + QUARTER, min(slot.time for slot in later) + timedelta.resolution)
    owned = holdings([*held.frozen, *held.kept])

    def reluctance(slot: Slot) -> tuple[bool, bool, float, timedelta]:
        surplus = owned[slot.carrier] - schedule.shares.get(slot.carrier, 0) if slot.carrier else 0
        return slot.flight is not None, slot.carrier is not None, -surplus, abs(slot.time - arrival.time)

    used = min((slot for slot in later if slot.time < stop), key=reluctance)
    if used.carrier is None:
        free.remove(used.time)
    else:
        held.kept.remove(used)
        held.loose.append(used)


def _draft(schedule: LiveFca, held: _Sorted, times: Sequence[datetime], now: datetime, lottery: Lottery) -> list[Slot]:
    """Run `flex-draft` on the slots at these `times`, for the flights that are not pinned.

    Each carrier is owed its share less what it holds pinned or open, so rounding never builds up.
    """
    pinned = [*held.frozen, *held.kept]
    seated = {slot.flight for slot in pinned}
    old = {slot.flight: slot for slot in held.loose if slot.flight}
    old_times = {flight_id: slot.time for flight_id, slot in old.items()}
    flights = [
        *map(schedule.flights.__getitem__, old),
        *(f for f in schedule.waiting() if f.id not in seated and not f.exempt),
    ]
    claims = Claims(schedule, flights, times, now, old_times, holdings(pinned), first_in_line=old)

    board, slots = Board(claims), [Slot(time) for time in times]
    ranges = draft_ranges(board, lottery, range(len(times)))
    _draft_leftovers(board, ranges, lottery.shuffled(range(len(claims.carriers))))

    wanted = {number: old_times.get(f.id, schedule.fca.start).timestamp() for number, f in enumerate(claims.flights)}
    wanted = {n: max(wanted[n], claims.times[first]) for n, (first, _) in ranges.of.items()}
    for number, slot in ranges.seat_near(wanted, claims.times):
        flight = claims.flights[number]
        stays = old_times.get(flight.id) == times[slot]
        slots[slot] = old[flight.id] if stays else slots[slot].given_to(flight, "revision")
    return slots


def _draft_leftovers(board: Board, ranges: Ranges, ties: Sequence[int]) -> None:
    """Hand out what the quotas could not use, each pick to the carrier furthest below its share."""
    if len(ranges.of) == len(ranges.slots):
        return
    pairs, held = BestPairs(board, first_open=ranges.first_available), board.slot_values()
    line = Line(lambda carrier: (held[carrier] - board.shares[carrier], ties[carrier]), range(len(ties)))
    while turn := line.next_turn(pairs.best_offer):
        carrier, (offer, slot) = turn
        reserve_range(board, ranges, offer, slot)
        held[carrier] += UNIT
        line.join(carrier)
