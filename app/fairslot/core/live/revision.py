"""A revision is a draft again, for the slots and flights that are not pinned."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from datetime import datetime, timedelta
from heapq import heapify, heappop, heapreplace
from typing import NamedTuple

from ..allocators.flex_draft import draft_ranges, reserve_range
from ..machinery.board import Board
from ..machinery.lottery import Lottery
from ..machinery.ranges import Ranges
from ..model import Clock, Fca, code
from ..preferences.rankings import BestPairs
from ..shares.ffs_pra import UNIT
from ..slots.load import QUARTER
from .claims import Claims
from .reports import catch_up
from .revised import Revision, revised_fca
from .schedule import Schedule, Slot, holdings, whole_shares


class _Sorted(NamedTuple):
    """The slots that carriers hold. The first two kinds are pinned."""

    frozen: list[Slot]
    kept: list[Slot]
    loose: list[Slot]


def revise(before: Schedule, revision: Revision, now: datetime, lottery: Lottery) -> Schedule:
    """1. Pin the frozen flights, and all that is held where capacity does not fall.
    2. Let each pinned flight use up one of the new slots.
    3. Give new flights that are exempt or have departed a slot at their own time.
    4. Run `flex-draft` on the slots that are left, for the unpinned and the waiting flights.
    """
    schedule = _with_flights_of(before, revised_fca(before.fca, revision, now), now)
    clock = Clock(now, timedelta(0) if revision.ground_stop else schedule.margin)

    held = _sort_out(schedule, _where_capacity_falls(before, schedule, now), clock)
    free = _slots_left(schedule, held, now)
    for slot in _arrivals(before, schedule, clock):
        _make_way(schedule, slot, held, free, now)
    drafted = _draft(schedule, held, free, now, lottery)

    old_order = {slot: number for number, slot in enumerate(schedule.slots)}  # So that slots keep their names.
    slots = sorted([*held.frozen, *held.kept, *drafted], key=lambda slot: old_order.get(slot, len(old_order)))
    return schedule.with_slots(slots)


def _with_flights_of(before: Schedule, fca: Fca, now: datetime) -> Schedule:
    """The old slots, with the revised FCA's flights and shares. Flights and slots beyond its end are let go."""
    schedule = replace(before, fca=fca)
    flights = schedule.flights
    corrected = [flight for flight in flights.values() if before.flights.get(flight.id, flight) != flight]
    # A corrected entry time replaces what was reported against the old one.
    retimed = {flight.id for flight in corrected if flight.entry_time != before.flights[flight.id].entry_time}

    def carried(slot: Slot) -> Slot:
        if slot.flight is None:
            return slot
        flight = flights.get(slot.flight)
        return slot._replace(carrier=code(flight.carrier)) if flight else Slot(slot.time)

    released = {slot.flight for slot in before.slots if slot.time >= fca.end and slot.flight}
    schedule = replace(
        schedule,
        slots=[carried(slot) for slot in before.slots if slot.time < fca.end],
        shares=whole_shares(list(flights.values()), schedule.room.grid),
        released=frozenset() if fca.end > before.fca.end else before.released.union(released & flights.keys()),
        added=before.added.union(flights.keys() - before.flights.keys()),
        earliest={flight_id: time for flight_id, time in before.earliest.items() if flight_id not in retimed},
    )
    return catch_up(schedule, [f for f in corrected if f.id in schedule.seats], now) if corrected else schedule


def _where_capacity_falls(before: Schedule, after: Schedule, now: datetime) -> Callable[[datetime], bool]:
    """A list of slots has no rate to compare, so it falls everywhere if any slot to come is gone."""
    if before.fca.capacity.slots is None and after.fca.capacity.slots is None:
        return lambda time: (after.room.rate_at(time) or 0) < (before.room.rate_at(time) or 0)
    gone = Counter(time for time in before.room.grid if now <= time < after.fca.end) - Counter(after.room.grid)
    return lambda _: bool(gone)


def _sort_out(schedule: Schedule, falls: Callable[[datetime], bool], clock: Clock) -> _Sorted:
    held = _Sorted([], [], [])
    for slot in schedule.slots:
        flight = schedule.flights.get(slot.flight or "")
        if slot.carrier is None:
            continue
        if slot.time < clock.now or (flight and (flight.exempt or clock.freezes(flight, slot.time))):
            held.frozen.append(slot)
        else:
            (held.loose if falls(slot.time) else held.kept).append(slot)

    # Movable flights can be too close together after a slip in the time, or once a ground stop thaws them.
    crowded = schedule.room.crowded([slot.time for slot in held.kept])
    held.loose.extend(slot for slot, is_crowded in zip(held.kept, crowded, strict=True) if is_crowded)
    held.kept[:] = [slot for slot, is_crowded in zip(held.kept, crowded, strict=True) if not is_crowded]
    return held


def _slots_left(schedule: Schedule, held: _Sorted, now: datetime) -> list[datetime]:
    """Kept flights are not on the new slots' times, so a slot that is left can still be one too many among them."""
    kept = [slot.time for slot in held.kept]
    free = schedule.room.left_by((slot.time for slot in held.frozen), now, kept)
    while kept and True in (crowded := schedule.room.crowded([*free, *kept])[: len(free)]):
        del free[crowded.index(True)]
    return free


def _arrivals(before: Schedule, schedule: Schedule, clock: Clock) -> Iterator[Slot]:
    """A slot at its own time for each flight with none that is exempt, or left before the FCA could hold it."""
    for flight in sorted(schedule.waiting(), key=lambda flight: (flight.entry_time, code(flight.id))):
        time = schedule.earliest.get(flight.id, flight.entry_time)
        if flight.id in before.released:
            time = max(time, before.fca.end)
        was_unchecked = flight.id not in before.flights or flight.id in before.released
        if time < schedule.fca.end and (flight.exempt or (was_unchecked and clock.freezes(flight, time))):
            yield Slot(time).given_to(flight, "exempt")


def _make_way(schedule: Schedule, arrival: Slot, held: _Sorted, free: list[datetime], now: datetime) -> None:
    """The arrival uses up a slot of its quarter hour, or else the next. It takes a free one if it can, then an
    open one, and last that of a movable flight whose carrier is furthest above its share.
    """
    held.frozen.append(arrival)
    quarter = schedule.room.quarter_of(arrival.time)
    later = [slot for slot in [*map(Slot, free), *held.kept] if slot.time >= max(quarter, now)]
    if arrival.time < now or not later:
        return
    stop, owned = (
        max(quarter + QUARTER, min(slot.time for slot in later) + timedelta.resolution),
        holdings([*held.frozen, *held.kept]),
    )

    def reluctance(slot: Slot) -> tuple[bool, bool, float, timedelta]:
        surplus = owned[slot.carrier] - schedule.shares.get(slot.carrier, 0) if slot.carrier else 0
        return slot.flight is not None, slot.carrier is not None, -surplus, abs(slot.time - arrival.time)

    used = min((slot for slot in later if slot.time < stop), key=reluctance)
    if used.carrier is None:
        free.remove(used.time)
    else:
        held.kept.remove(used)
        held.loose.append(used)


def _draft(schedule: Schedule, held: _Sorted, times: Sequence[datetime], now: datetime, lottery: Lottery) -> list[Slot]:
    """Each carrier is owed its share less what it holds pinned or open, so rounding never builds up."""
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


def _draft_leftovers(board: Board, ranges: Ranges, ties: Iterable[int]) -> None:
    """What the quotas could not use goes on being picked, each time by the carrier furthest below its share."""
    if len(ranges.of) == len(ranges.slots):
        return
    pairs, values = BestPairs(board, first_open=ranges.first_available), board.slot_values()
    line = [(values[carrier] - board.shares[carrier], tie, carrier) for carrier, tie in enumerate(ties)]
    heapify(line)
    while line:
        surplus, tie, carrier = line[0]
        if found := pairs.best_offer(carrier):
            reserve_range(board, ranges, *found)
            heapreplace(line, (surplus + UNIT, tie, carrier))
        else:
            heappop(line)
