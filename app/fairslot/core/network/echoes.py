"""Dispatch systems write the controlled time into their own estimate, and send it back. That is not a delay."""

from collections.abc import Sequence
from datetime import datetime, timedelta
from itertools import pairwise

CATCHING_UP = timedelta(minutes=15)
"""How long a dispatch system may take to hear of a new time."""
_SAME = timedelta(minutes=1)


def is_an_echo(estimate: datetime, told: Sequence[tuple[datetime, datetime | None]], now: datetime) -> bool:
    """Whether an estimate repeats a leg's time, or one that was lately replaced. `told` says when it got each."""
    lately = [time for (_, time), (replaced_at, _) in pairwise(told) if now - replaced_at < CATCHING_UP]
    return any(time and abs(estimate - time) <= _SAME for time in [*lately, *(time for _, time in told[-1:])])


def is_meant(echo: datetime, controlled: datetime | None) -> bool:
    """Whether an echo counts after all: the system has had time to hear of an earlier time, and has not repeated it."""
    return controlled is not None and echo > controlled + _SAME
