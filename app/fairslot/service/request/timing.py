"""The time at which a draw or an operation acts, and what to say about it.

That is now, unless a manager passes `as_of` to replay a past day. The time decides which flights are frozen.
"""

from collections.abc import Iterator, Sequence
from datetime import datetime, timedelta
from typing import Literal, Protocol

from fairslot import core
from fairslot.core.errors import ConflictError, counted
from fairslot.core.live.schedule import NEVER
from fairslot.core.model import stamp
from fairslot.core.slots.load import Overload
from fairslot.settings import Settings

_FAR = timedelta(minutes=30)


class Ending(Protocol):
    """An FCA or a program."""

    @property
    def end(self) -> datetime: ...


def clock_for(
    fca: Ending, as_of: datetime | Literal["now"] | None, now: datetime, settings: Settings
) -> core.Clock | None:
    """The clock of a draw. It is None if no flight is to count as departed: without `as_of`, or after the end."""
    if as_of is None or (as_of == "now" and now >= fca.end):
        return None
    time = as_of if isinstance(as_of, datetime) else now
    require_before_end(time, fca.end)
    return core.Clock(time, timedelta(minutes=settings.freeze_margin_minutes))


def require_before_end(as_of: datetime | None, end: datetime) -> None:
    """Refuse an `as_of` by which it is all over."""
    if as_of and as_of >= end:
        raise ConflictError(f"By {stamp(as_of)} it has ended. Give an as_of before {stamp(end)}.", code="ended")


def count_frozen(fca: core.Fca, clock: core.Clock | None) -> int:
    """How many flights a draw at this time could no longer move. Those after the end count if a queue may hold them."""
    last = NEVER if fca.hold_after_end and fca.recovery_per_hour else fca.end
    return sum(fca.start <= f.entry_time < last and clock.freezes(f, f.entry_time) for f in fca.flights) if clock else 0


def of_as_of(as_of: datetime | None, now: datetime, end: datetime) -> Iterator[str]:
    """Warn of an `as_of` that is far from the clock on a day that is still running."""
    if as_of and now < end and abs(as_of - now) > _FAR:
        yield (
            f"as_of is {stamp(as_of)}, but it is now {stamp(now.replace(microsecond=0))} and it has not ended. "
            "Leave as_of out unless this is a rehearsal."
        )


def of_ignoring_the_clock(frozen: int) -> Iterator[str]:
    """Warn that a trial with no `as_of` moves flights that an issue could not."""
    if frozen:
        yield (
            f"This ignores the clock: an issue now could not move {counted(frozen, 'flight')}, departed or about to. "
            'Pass "as_of": "now" to see what it would give.'
        )


def of_overload(overload: Sequence[Overload]) -> Iterator[str]:
    """Warn of the quarter hours that are over capacity."""
    if overload:
        worst = max(overload, key=lambda quarter: quarter.flights - quarter.capacity)
        yield (
            f"Capacity is exceeded in {counted(len(overload), 'quarter hour')}. The worst, from "
            f"{worst.start:%H:%M} UTC, "
            f"has {counted(worst.flights, 'flight')} against {counted(worst.capacity, 'slot')}."
        )
