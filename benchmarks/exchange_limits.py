"""Whether an exchange keeps its time limit, over seeded variants of the two airport days."""

import random
from collections.abc import Iterator
from dataclasses import replace
from functools import cache

from fairslot import core
from fairslot.core import exchange, live
from fairslot.service.request.limits import Deadline

from . import days, storm
from .measure import Row, timed

VARIANTS = 200
_SECONDS, _SECONDS_UNDER_THE_LOCK = 18, 2
_airport = cache(days.airport)


def variant(day: str, number: int) -> tuple[core.Fca, dict[str, core.Preferences]]:
    """The day with a first rate of 18 to 50, and other consents, trade limits and costs."""
    (fca, wishes), draw = _airport(day), random.Random(number)
    first, *later = fca.capacity.periods or ()
    capacity = core.Capacity(periods=[first._replace(per_hour=draw.randint(18, 50)), *later])
    consent, priced = draw.choice([0.3, 0.6, 1]), draw.choice([0, 0.5, 1])
    return replace(fca, capacity=capacity), {
        carrier: core.Preferences(
            costs=[cost._replace(weight=draw.choice([1, 1, 3, 10])) for cost in own.costs if draw.random() < priced],
            trade=draw.random() < consent,
            trade_limit_minutes=draw.choice([15, 60, 60, 120, 1440]),
        )
        for carrier, own in wishes.items()
    }


def _seconds(number: int) -> tuple[float, float]:
    """Of an exchange, and of the quick round after a cancellation. Each includes its check."""
    fca, wishes = variant((days.SAN_FRANCISCO, days.CHICAGO)[number % 2], number)
    problem, now = core.prepare(fca, wishes), fca.start - 8 * storm.HOUR
    issued = live.start_schedule(fca, wishes, problem, core.allocate(problem, number), core.Clock(now).margin)
    weights: dict[str, float] = {}

    def hold(before: live.LiveFca, seconds: float) -> None:
        deadline, terms = Deadline(seconds), exchange.terms_for(before, now)
        result = exchange.exchange(before, terms, deadline, weights)
        assert not exchange.breaches(before, result.schedule, terms)
        weights.update(result.weights)

    cancelled = live.cancel(issued, [fca.flights[number].id], now)
    return timed(lambda: hold(issued, _SECONDS)), timed(lambda: hold(cancelled, _SECONDS_UNDER_THE_LOCK))


def rows() -> Iterator[Row]:
    whole, quick = map(max, zip(*map(_seconds, range(VARIANTS)), strict=True))
    for work, seconds, limit in (("exchange", whole, _SECONDS), ("quick round", quick, _SECONDS_UNDER_THE_LOCK)):
        yield Row(f"The slowest {work} of {VARIANTS} varied days", seconds, "Its limit", limit, (limit + 1) / limit)
