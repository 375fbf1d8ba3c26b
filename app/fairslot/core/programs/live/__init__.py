"""A program through the day. Each operation takes a schedule and the time, and returns a new schedule."""

from .compression import compress
from .delays import delay
from .options import replace_options, with_options
from .reports import cancel, reinstate
from .revision import FcaRevision, Revision, revise
from .schedule import Decision, LiveProgram, Seat, Slot, start_schedule
from .substitution import Move, substitute

__all__ = [
    "Decision",
    "FcaRevision",
    "LiveProgram",
    "Move",
    "Revision",
    "Seat",
    "Slot",
    "cancel",
    "compress",
    "delay",
    "reinstate",
    "replace_options",
    "revise",
    "start_schedule",
    "substitute",
    "with_options",
]
