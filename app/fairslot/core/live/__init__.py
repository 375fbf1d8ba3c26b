"""The live schedule that follows the official draw. Each operation maps a schedule to a new one."""

from .compression import compress
from .reports import cancel, delay, hold
from .revision import Revision, revise
from .schedule import Schedule, Seat, exempt_departed, start_schedule
from .substitution import substitute

__all__ = [
    "Revision",
    "Schedule",
    "Seat",
    "cancel",
    "compress",
    "delay",
    "exempt_departed",
    "hold",
    "revise",
    "start_schedule",
    "substitute",
]
