"""The limits on the size of a problem, checked before any work grows with it.

Where work cannot be told from a size, it is estimated beforehand or given a `Deadline`. So no request runs without end.
"""

import time
from collections.abc import Iterable, Iterator
from datetime import timedelta

from fairslot import core
from fairslot.core.drawing.validation import check_fca, check_queue, check_window
from fairslot.core.errors import Fault, Place
from fairslot.core.exchange import MOST_FLIGHTS
from fairslot.core.model import code
from fairslot.core.slots.times import count_slots, slot_times
from fairslot.settings import Settings


def check_size(fca: core.Fca, settings: Settings, flights_at: Place = ("flights",)) -> Iterator[Fault]:
    """Check an FCA's window, slots, flights and carriers against the settings."""
    if (hours := (fca.end - fca.start) / timedelta(hours=1)) > settings.max_window_hours:
        yield Fault(
            ("end",),
            f"The window is {hours:,g} hours, over {settings.limit('max_window_hours', 'hours')}.",
            "over_limit",
        )
    elif not any(check_window(fca.start, fca.end, fca.capacity)) and (slots := count_slots(fca)) > settings.max_slots:
        yield Fault(
            ("capacity",), f"This gives {slots:,} slots, over {settings.limit('max_slots', 'slots')}.", "over_limit"
        )
    if (flights := len(fca.flights)) > settings.max_flights:
        yield Fault(
            flights_at, f"There are {flights:,} flights, over {settings.limit('max_flights', 'flights')}.", "over_limit"
        )
    elif (carriers := len(set(map(code, {flight.carrier for flight in fca.flights})))) > settings.max_carriers:
        yield Fault(
            flights_at,
            f"There are {carriers:,} carriers, over {settings.limit('max_carriers', 'carriers')}.",
            "over_limit",
        )


def check_whole(fca: core.Fca, settings: Settings) -> list[Fault]:
    """Every fault of an FCA. Its queue is worked out only if it has no other."""
    faults = [*check_fca(fca), *check_size(fca, settings)]
    return faults or (list(check_queue(fca, slot_times(fca))) if fca.recovery_per_hour else [])


def check_solvable(problem: core.Problem, named: Iterable[tuple[Place, str]], settings: Settings) -> Iterator[Fault]:
    """Check that the problem is small enough for any of these allocators that uses a solver.

    The solvers need a matrix of flights by flights.
    """
    for place, name in named:
        if core.ALLOCATORS[name].uses_solver and len(problem.flights) > settings.max_solver_flights:
            limit = settings.limit("max_solver_flights", "flights")
            yield Fault(
                place, f"{len(problem.flights):,} flights are over {limit} for {name}. Use flex-draft.", "over_limit"
            )


class Deadline:
    """A time limit for work that goes in steps. Called between steps, it says whether there is time for another.

    Some of the limit is kept back for the steps that must follow whatever it says, such as a check of the result.
    """

    _STEPS_KEPT_BACK = 3

    def __init__(self, seconds: float) -> None:
        self._last, self._longest_step = time.monotonic(), 0.0
        self._end, self._has_time = self._last + seconds, True

    def __call__(self) -> bool:
        now = time.monotonic()
        self._last, self._longest_step = now, max(self._longest_step, now - self._last)
        self._has_time &= now + self._STEPS_KEPT_BACK * self._longest_step < self._end
        return self._has_time


def seconds_a_run(problem: core.Problem, allocator: str, exchange: str | None = None) -> float:
    """How long one run should take. It goes by sizes alone, so a refusal never depends on the machine's load."""
    flights, entries = len(problem.flights), sum(len(wishes.ranking) for wishes in problem.preferences)
    seconds = 1e-4 + 5e-6 * (flights + len(problem.times) + entries)
    if exchange:
        seconds += 0.03 + 2e-4 * flights + 1e-6 * min(flights, MOST_FLIGHTS) ** 2
    if problem.recovery:
        seconds += 1e-5 * flights
    if core.ALLOCATORS[allocator].uses_solver:
        seconds += 6e-8 * flights**2
    if allocator == "fair-optimal":
        seconds += 1.3e-10 * flights**3
    if allocator == "rbs-cdm":
        seconds += 8e-8 * flights**2 + 2e-11 * flights**3
    return seconds


def check_notice(wishes: object, settings: Settings) -> Iterator[Fault]:
    """Refuse a carrier's notice that the freeze margin would overrule."""
    minutes, margin = getattr(wishes, "notice_minutes", None), settings.freeze_margin_minutes
    if minutes is not None and minutes < margin:
        yield Fault(("notice_minutes",), f"Give at least the freeze margin, which is {margin:g} minutes.")
