"""The cost model in plain NumPy, apart from Fairslot's own: for the baselines of both time and cost."""

import numpy as np
from numpy.typing import NDArray

from fairslot import core
from fairslot.schemas import Fca

Array = NDArray[np.float64]
_IMPOSSIBLE = 1e9


def columns(fca: Fca) -> tuple[Array, Array]:
    """Each flight's entry minute, dollars a minute and longest delay; and each slot's minute."""
    flights = [(f.entry_time.timestamp() / 60, 32 + 0.1 * (f.seats or 0), f.max_delay_minutes) for f in fca.flights]
    return np.array(flights), np.array([time.timestamp() / 60 for time in core.slot_times(fca.to_core())])


def build(flights: Array, slots: Array) -> tuple[Array, Array]:
    """What each slot changes in each flight's cost, and what the flight costs with none."""
    entry, rate, longest = flights.T[:, :, None]
    delay, no_slot = slots - entry, rate * (longest - 15)
    cost = rate * (np.minimum(delay, longest) - 15).clip(0)
    return np.where(delay >= 0, cost - no_slot, _IMPOSSIBLE), no_slot[:, 0]


def cost_matrix(fca: Fca) -> tuple[Array, Array]:
    return build(*columns(fca))
