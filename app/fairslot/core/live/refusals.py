"""The slots that a carrier has refused for a flight, by a ranking that declines all that it does not list."""

from collections.abc import Sequence
from datetime import datetime
from math import inf
from typing import TYPE_CHECKING

from ..model import Choice, Flight, code
from .schedule import LiveFca

if TYPE_CHECKING:
    import numpy as np


def declines(schedule: LiveFca, flight: Flight) -> bool:
    """Whether any slot may be refused for it. No ranking could list a flight that came after the draw."""
    return code(flight.carrier) in schedule.declining and flight.id not in schedule.added


def accepts(schedule: LiveFca, flight: Flight, times: "np.typing.NDArray[np.float64]") -> "np.typing.NDArray[np.bool_]":
    """Which of these times, in POSIX seconds, its carrier has not refused."""
    carrier, is_choosy = code(flight.carrier), declines(schedule, flight)
    accepted = times < (-inf if is_choosy else inf)
    for choice in schedule.declining[carrier].get(code(flight.id), ()) if is_choosy else ():
        first, last = _span(choice, flight, schedule.reranked_times.get(carrier, schedule.ranked_times))
        accepted |= (first <= times) & (times <= last)
    return accepted


def _span(choice: Choice, flight: Flight, numbered: Sequence[datetime]) -> tuple[float, float]:
    """The first and last time of a ranking entry, whose slot numbers refer to `numbered`."""
    if choice.max_delay_minutes is not None:
        return -inf, flight.entry_time.timestamp() + 60 * choice.max_delay_minutes
    first, last = choice.first_slot or 1, len(numbered) if choice.last_slot is None else choice.last_slot
    if first > last and not choice.is_plain:
        return inf, -inf
    return (
        -inf if choice.first_slot is None else numbered[first - 1].timestamp(),
        inf if choice.last_slot is None else numbered[last - 1].timestamp(),
    )
