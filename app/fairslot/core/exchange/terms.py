"""The terms of one exchange: when it is held, how far ahead it looks, and who trades.

The search and the checker are both given the same terms, so they agree on what was in play.
"""

from bisect import bisect_left
from datetime import datetime
from typing import NamedTuple

from ..live.schedule import NEVER, LiveFca
from ..model import Traders

DRAW_FEE, LIVE_FEE = 0.002, 0.15
"""What a move costs, as a part of its carrier's mean cost of an hour's delay. A time that is out is worth more."""
GIVEN_BACK = 0.5
"""The part of its saving so far that a carrier with the floor for the day may lose in one exchange."""
MOST_FLIGHTS, MOST_SLOTS = 1500, 3000
"""Past these, an exchange works on the nearest hours."""


class Terms(NamedTuple):
    """The terms of one exchange. Only slots and waiting flights before `until` take part."""

    now: datetime
    until: datetime = NEVER
    traders: Traders = "consenting"
    fee: float = LIVE_FEE
    floor_has_fees: bool = True
    """Whether a carrier's own swaps pay the fee too. At the draw they do not, as no crew has a time yet."""
    prices_the_last_step: bool = True
    """Whether having no slot costs a step at a curve's last point too. Only the check of an older file says no."""


def terms_for(schedule: LiveFca, now: datetime, traders: Traders = "consenting", fee: float = LIVE_FEE) -> Terms:
    """Terms that look as far ahead as the limits of size allow."""
    seated = [slot.time for slot in schedule.slots if schedule.is_movable(slot, now)]
    flights = sorted([*seated, *map(schedule.reported, schedule.waiting())])
    slots = schedule.times[bisect_left(schedule.times, now) :]
    until = min([*flights[MOST_FLIGHTS:], *slots[MOST_SLOTS:]], default=NEVER)
    return Terms(now, until, traders, fee)
