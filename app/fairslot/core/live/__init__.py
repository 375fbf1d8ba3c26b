"""The live schedule that follows the official draw. Each operation maps a schedule and a time to a new schedule.

After each of them:

- A flight that has departed, or is within the margin, keeps its times. Only its own carrier's news, or a ground
  stop before it leaves, can change them.
- The flights that may move keep the rate's spacing, to one flight in any 15 or 60 minutes.
- No flight is newly seated past a longest delay that was stated for it, unless its carrier asks.
- Shares come from the flights as first scheduled, so honest news costs a carrier none.
- A manager's placement, a carrier's reroute and the earliest time of a slot credit last.
- With recovery slots, every flight is cancelled, goes around, or has a slot that it can make.

With recovery slots, `line` decides who moves. Without, `credit`, `compression`, `corrections` and `redraft` do.
"""

from .changes import Correction, Rate, Revision
from .compression import compress
from .delays import delay
from .moves import place, slot_credit, substitute
from .reports import cancel, hold, reinstate, reroute
from .revision import revise
from .schedule import LiveFca, Slot, SlotRef, start_schedule

__all__ = [
    "Correction",
    "LiveFca",
    "Rate",
    "Revision",
    "Slot",
    "SlotRef",
    "cancel",
    "compress",
    "delay",
    "hold",
    "place",
    "reinstate",
    "reroute",
    "revise",
    "slot_credit",
    "start_schedule",
    "substitute",
]
