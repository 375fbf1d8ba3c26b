"""A revision of an FCA with recovery slots: the queue keeps its order, and slides onto the new capacity.

So carriers' swaps and trades outlast it, and nobody is drawn again.
"""

from collections.abc import Iterable, Sequence
from datetime import datetime

from ..drawing.lottery import Lottery
from ..drawing.validation import queue_too_long
from ..errors import refuse
from ..model import Clock, Flight
from ..slots.load import Room
from ..slots.recovery import LONGEST_QUEUE, Queue
from .claims import SOON
from .delays import MOST_LATE
from .pinning import sort_out, with_revised_slots
from .places import mean_delays
from .queueing import require_within_reach, trimmed
from .schedule import NEVER, LiveFca, Slot


def requeue(before: LiveFca, schedule: LiveFca, arrivals: Iterable[Slot], clock: Clock, lottery: Lottery) -> LiveFca:
    """Fit `schedule`, which has the revised FCA and still the old slots, to its capacity.

    1. Pin the frozen flights, the `arrivals`, and the placed flights that the capacity allows. Each uses up a slot.
    2. Line up any guests, and then the other flights and the open slots in their old order, and those with none.
    3. Each in turn takes the first free slot that it can make, or goes around if that is past its longest delay.
    """
    assert schedule.recovery
    held = sort_out(schedule, clock)
    frozen, placed, loose = [*held.frozen, *arrivals], held.placed, [*held.others, *held.displaced]
    pinned = [*frozen, *placed]

    room = Room(schedule.fca, max([schedule.ends, *(slot.time for slot in frozen)]))
    free = room.left_by((slot.time for slot in frozen), clock.now, (slot.time for slot in placed))
    queue = Queue(free, schedule.recovery, len(room.slots) - len(room.grid))

    seated = {slot.flight for slot in pinned}
    joining = [flight for flight in schedule.waiting() if flight.id not in seated]
    guests = [slot for slot in loose if slot.flight in schedule.guests]
    line = _line_up(
        before, schedule, [s for s in loose if s.flight not in schedule.guests], joining, clock.now, lottery
    )
    given = _serve(schedule, [*guests, *line], queue, clock.now)

    slots = [*pinned, *(given.get(number, Slot(time)) for number, time in enumerate(queue.times))]
    after = trimmed(with_revised_slots(schedule, slots))
    has_a_new_rate = schedule.fca.recovery_per_hour != before.fca.recovery_per_hour
    if after.ends > max(schedule.fca.end + (LONGEST_QUEUE if has_a_new_rate else MOST_LATE), before.ends):
        refuse([queue_too_long(float(schedule.recovery.per_hour))])
    return after


def bring_back(schedule: LiveFca, now: datetime) -> LiveFca:
    """Line the queue up as it stood before a ground stop, which has been lifted somewhere in its network."""
    assert schedule.recovery
    held = sort_out(schedule, Clock(now, schedule.margin))
    room = Room(schedule.fca, schedule.ends)
    free = room.left_by((slot.time for slot in held.frozen), now, (slot.time for slot in held.placed))
    queue = Queue(free, schedule.recovery, len(room.slots) - len(room.grid))

    def place(slot: Slot) -> datetime:
        had = slot.time if slot.phase == "exchange" else schedule.places.get(slot.flight or "", slot.time)
        is_off = slot.flight in schedule.guests and abs(had - schedule.entry_of(slot)) > SOON
        return schedule.entry_of(slot) if is_off else had

    line = sorted((slot for slot in (*held.others, *held.displaced) if slot.flight or slot.held), key=place)
    given = _serve(schedule, line, queue, now)
    slots = [*held.frozen, *held.placed, *(given.get(number, Slot(time)) for number, time in enumerate(queue.times))]
    return trimmed(with_revised_slots(schedule, slots))


def _line_up(
    before: LiveFca,
    schedule: LiveFca,
    loose: Sequence[Slot],
    joining: Sequence[Flight],
    now: datetime,
    lottery: Lottery,
) -> list[Slot | Flight]:
    """The old order, with each pop-up at the mean delay of its quarter hour, and then the rest in schedule order.

    The rest are the flights that a later end captures, and those that had no slot.
    """
    listed = {flight.id for flight in before.fca.flights}
    pop_ups = [flight for flight in joining if flight.id not in listed and flight.entry_time < before.fca.end]
    places: list[tuple[datetime, Slot | Flight]] = [(slot.time, slot) for slot in loose]
    at_the_mean_delay = mean_delays(schedule)
    places += [(at_the_mean_delay(flight), flight) for flight in sorted(pop_ups, key=schedule.reported)]

    def is_gone(flight: Flight) -> bool:
        was_told_to = flight.id in before.flights and schedule.goes_around_after[flight.id] != NEVER
        return was_told_to and schedule.has_gone_around(flight, now)

    has_place = {flight.id for flight in pop_ups}
    rest = [flight for flight in joining if flight.id not in has_place and not is_gone(flight)]
    in_schedule_order = lottery.sorted(sorted(rest), key=lambda flight: flight.entry_time.timestamp())
    return [*(each for _, each in sorted(places, key=lambda place: place[0])), *in_schedule_order]


def _serve(schedule: LiveFca, line: Sequence[Slot | Flight], queue: Queue, now: datetime) -> dict[int, Slot]:
    """Give each in the line the first free slot that it can make. Returns what those slots then hold."""
    flights = [each if isinstance(each, Flight) else schedule.flights.get(each.flight or "") for each in line]
    require_within_reach(schedule, [flight for flight in flights if flight], now)

    given = {}
    for each, flight, ready in zip(line, flights, _soonest_times(schedule, line, now), strict=True):
        old, slot = each if isinstance(each, Slot) else None, queue.first_free(ready)
        time, limit = queue.times[slot], schedule.goes_around_after[flight.id] if flight else NEVER
        if time > limit and not (old and old.time > limit):
            continue
        queue.take(slot)
        if old and (old.time == time or old.is_open):
            given[slot] = old._replace(time=time)
        elif flight:
            given[slot] = Slot(time).given_to(flight, "revision")
    return given


def _soonest_times(schedule: LiveFca, line: Sequence[Slot | Flight], now: datetime) -> list[datetime]:
    """How early each in the line can go.

    A new time needs the margin's notice, though a flight that a ground stop holds can still leave as planned.
    An open slot moves up only to stay ahead of the flight behind it.
    """
    found, behind = [], NEVER
    for each in reversed(line):
        flight = each if isinstance(each, Flight) else schedule.flights.get(each.flight or "")
        if flight:
            behind = schedule.ready_unasked(flight, now + schedule.margin)
        found.append(min(behind, each.time) if isinstance(each, Slot) else behind)
    return found[::-1]
