"""Warnings about waits that a result's totals would hide, and about slots that stay empty.

The thesis's cost stops rising at a flight's longest delay. So a draw can look cheap while one flight waits for hours,
and the manager must be told.
"""

from collections import Counter
from collections.abc import Iterable, Iterator
from datetime import datetime, timedelta

from fairslot import core
from fairslot.core.errors import counted
from fairslot.core.live.empty_slots import WhyEmpty
from fairslot.core.model import code
from fairslot.core.preferences.delay_cost import DEFAULT_MAX_DELAY_MINUTES
from fairslot.schemas import Allocation, Assignment

from ..request.access import FOR_MANAGERS

_WELL_PAST = timedelta(minutes=30)
_QUEUED = timedelta(minutes=15)
_WHY_EMPTY: dict[WhyEmpty, str] = {
    "too_late": "past the longest delay of every flight that could make them",
    "too_soon": "too soon for any waiting flight to be given notice",
    "not_needed": "before any waiting flight could enter",
    "held": "held by their carriers",
    "awaits_compression": "for compression to fill, unless the carriers' own limits rule them out",
}


def of_draw(fca: core.Fca, problem: core.Problem, result: Allocation) -> Iterator[str]:
    """The warnings about one draw's waits."""
    if result.allocator == "rbs" and any(wishes.ranking for wishes in problem.preferences):
        yield f"{FOR_MANAGERS}rbs serves flights in schedule order, so the carriers' rankings played no part in it."
    yield from _of_flights_that_cannot_go_around(problem, result)
    yield from of_long_queue(fca, result.assignments)


def _of_flights_that_cannot_go_around(problem: core.Problem, result: Allocation) -> Iterator[str]:
    """Warn of long waits for flights with no stated longest delay.

    Who stated a longest delay is private, so only managers are told.
    """
    is_stated, number = problem.costs.is_stated, problem.flight_number
    if all(is_stated):
        return
    delays = [seat.delay_minutes for seat in result.assignments if not is_stated[number[code(seat.flight)]]]
    long_waits = sum(delay > DEFAULT_MAX_DELAY_MINUTES for delay in delays)
    if not (delays and result.allocator != "rbs" if problem.recovery else long_waits):
        return

    by_schedule = core.allocate(problem, result.seed, core.Options("rbs")).assignments
    ours, theirs = result.summary.longest_delay_minutes, max((seat.delay_minutes for seat in by_schedule), default=0)
    compared = f"The longest delay is {ours:.0f} minutes"
    compared += "." if result.allocator == "rbs" else f" under {result.allocator}, and would be {theirs:.0f} under rbs."
    if problem.recovery:
        yield f"{FOR_MANAGERS}{counted(len(delays), 'flight')} cannot reroute, and rbs suits such flights. {compared}"
    else:
        yield (
            f"{FOR_MANAGERS}{counted(long_waits, 'flight')} with no stated longest delay would wait over "
            f"{DEFAULT_MAX_DELAY_MINUTES} minutes, and the cost counts only {DEFAULT_MAX_DELAY_MINUTES}. {compared} "
            "If flights cannot reroute, set recovery_per_hour."
        )


def of_long_queue(fca: core.Fca, seats: Iterable[Assignment]) -> Iterator[str]:
    """Warn of a queue that runs well past the end."""
    if not fca.recovery_per_hour:
        return
    last = queue_end(fca.end, seats)
    if last - fca.end > _WELL_PAST:
        later = "Later flights are held too, if listed." if fca.hold_after_end else "Later flights come on top of it."
        minutes = (last - fca.end) // timedelta(minutes=1)
        yield f"The queue runs until {last:%H:%M} UTC, {minutes} minutes past the end. {later}"


def queue_end(end: datetime, seats: Iterable[Assignment]) -> datetime:
    """The last slot that a flight waits for, or else the FCA's end. A flight that is merely late itself is no queue."""
    queued = (seat for seat in seats if seat.slot_time - (seat.earliest_entry_time or seat.entry_time) > _QUEUED)
    return max([end, *(seat.slot_time for seat in queued)])


def of_empty_slots(reasons: Iterable[WhyEmpty], waiting: int) -> Iterator[str]:
    """Why slots to come are empty while flights have no answer."""
    counts = Counter(reason for reason in reasons if reason != "past")
    if waiting and counts:
        causes = "; ".join(f"{count:,} {_WHY_EMPTY[reason]}" for reason, count in counts.most_common())
        yield (
            f"{counted(waiting, 'flight')} without a slot, and {counted(counts.total(), 'empty slot')}: {causes}. "
            "A carrier can reroute a flight, and a revision with recovery_per_hour gives every flight an answer."
        )
