"""The live schedule that follows the official draw. Each operation maps a schedule and a time to a new schedule.

After each of them:

- A flight that has departed, or is within the margin, keeps its times unless its own carrier says otherwise.
- The flights that may move keep the rate's spacing, to one flight in any 15 or 60 minutes.
- No flight is newly seated past a longest delay that was stated for it, unless its carrier asks.
- Shares come from the flights as first scheduled, so honest news costs a carrier none.
"""

from .compression import compress
from .credit import slot_credit
from .moves import place, substitute
from .reports import cancel, delay, hold, reinstate
from .revised import Correction, Rate, Revision
from .revision import revise
from .schedule import Schedule, Slot, SlotRef, start_schedule

__all__ = [
    "Correction",
    "Rate",
    "Revision",
    "Schedule",
    "Slot",
    "SlotRef",
    "cancel",
    "compress",
    "delay",
    "hold",
    "place",
    "reinstate",
    "revise",
    "slot_credit",
    "start_schedule",
    "substitute",
]
