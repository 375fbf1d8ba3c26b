"""A revision of an FCA with recovery slots. The line keeps its order, and is settled on the new slots with no fees.

Each flight's new time then becomes its place. With fees, a few flights would go hours back to spare all the others.
"""

from collections.abc import Iterable
from dataclasses import replace
from datetime import datetime, timedelta

from ...drawing.lottery import Lottery
from ...drawing.validation import queue_too_long
from ...errors import refuse
from ...model import Clock, Flight, code
from ...slots.load import QUARTER
from ...slots.recovery import LONGEST_QUEUE
from ..schedule import NEVER, LiveFca, Slot
from .places import anchored
from .settling import Occasion, compress, settle

_LONGEST_AFTER_A_CUT = timedelta(days=30)


def requeue(before: LiveFca, schedule: LiveFca, arrivals: Iterable[Slot], clock: Clock, lottery: Lottery) -> LiveFca:
    """Fit `schedule`, which has the revised FCA and still the old slots, to its capacity."""
    now, since = clock.now, _first_change(before, schedule, clock.now)
    entries = {slot.flight: slot.time for slot in arrivals if slot.flight}
    new = [f for f in schedule.waiting() if f.id not in entries and _is_new_to_the_line(before, schedule, f)]
    pop_ups = {f.id for f in new if f.id not in before.fca.listed and f.entry_time < before.fca.end}
    at_the_back = lottery.sorted(sorted(f for f in new if f.id not in pop_ups), key=lambda f: f.entry_time.timestamp())

    if since != NEVER:  # Carriers first get what their cancellations have won them.
        compressed = compress(before, now) if before.recovery else before
        schedule = anchored(schedule, {slot.flight: slot.time for slot in compressed.slots if slot.flight})
    holds_the_frozen = clock.margin < schedule.margin
    occasion = Occasion(
        displaced=pop_ups,
        entries=entries,
        joining=[flight.id for flight in at_the_back],
        is_due=since != NEVER or bool(at_the_back) or holds_the_frozen,
        new_slots_from=since,
        holds_the_frozen=holds_the_frozen,
    )
    after = settle(schedule, now, occasion)
    if since != NEVER:
        after = anchored(_with_later_flights(after, now))

    has_a_new_rate = schedule.fca.recovery_per_hour != before.fca.recovery_per_hour
    if after.ends > max(schedule.fca.end + (LONGEST_QUEUE if has_a_new_rate else _LONGEST_AFTER_A_CUT), before.ends):
        refuse([queue_too_long(schedule.fca.recovery_per_hour or 0)])
    return after


def _first_change(before: LiveFca, after: LiveFca, now: datetime) -> datetime:
    """The time of the first slot to come that the revision adds or takes away, or `NEVER`."""
    old, new = ([time for time in schedule.room.grid if time >= now] for schedule in (before, after))
    differing = [min(pair) for pair in zip([*old, NEVER], [*new, NEVER], strict=False) if pair[0] != pair[1]]
    if (before.fca.end, before.fca.recovery_per_hour) != (after.fca.end, after.fca.recovery_per_hour):
        differing.append(min(before.fca.end, after.fca.end))
    opened = set(before.room.closures) ^ set(after.room.closures)
    return min([*differing, *(start for start, end in opened if end > now)], default=NEVER)


def _is_new_to_the_line(before: LiveFca, after: LiveFca, flight: Flight) -> bool:
    """Whether a flight with no slot has yet to be given an answer. Any other was told to go around."""
    was_asked = flight.id in before.flights and flight.id not in before.released and bool(before.recovery)
    return not was_asked or after.goes_around_after(flight.id) == NEVER


def _with_later_flights(schedule: LiveFca, now: datetime) -> LiveFca:
    """Let the listed flights after the end join the queue, as far as it now reaches them."""
    fca, recovery = schedule.fca, schedule.recovery
    assert recovery
    later = [f for f in fca.flights if f.entry_time >= fca.end and f.id not in schedule.flights and fca.hold_after_end]
    waits = (s.time for s in schedule.slots if s.flight and s.time > schedule.earliest_for(s.flight) + QUARTER)
    next_slot, reached = recovery.count_before(max(waits, default=fca.start) + timedelta.resolution), list[Flight]()
    for flight in sorted(later, key=lambda flight: (flight.entry_time, code(flight.id))):
        if not next_slot or flight.entry_time > min(recovery.time(next_slot - 1), fca.end + LONGEST_QUEUE):
            break
        if flight.id not in schedule.gone and flight.id not in schedule.departed:
            next_slot += 1
            reached.append(flight)

    clock, names = Clock(now, schedule.margin), [flight.id for flight in reached]
    entries = {f.id: schedule.reported(f) for f in reached if f.exempt or clock.freezes(f, schedule.reported(f))}
    occasion = Occasion(entries=entries, joining=[n for n in names if n not in entries], is_due=True)
    return settle(replace(schedule, queued=schedule.queued.union(names)), now, occasion) if names else schedule
