"""The method, as pure functions on frozen values: no I/O, clock or global state.

    problem = prepare(fca, preferences)
    allocation = allocate(problem, seed="7", options=Options(allocator="pbpra"))

Only the names below are public. A `Problem` comes from `prepare`; its attributes are internal.
"""

from .allocation import Allocation
from .allocators import ALLOCATORS
from .assessment.checker import check
from .drawing.problem import Problem
from .engine import allocate, prepare
from .errors import InvalidInputError
from .model import (
    Capacity,
    Choice,
    Clock,
    CostPoint,
    Fca,
    Flight,
    FlightCost,
    LaterLeg,
    Options,
    Period,
    Preferences,
    Stop,
)
from .shares.report import FairShares, fair_shares
from .slots.times import slot_times

__all__ = [
    "ALLOCATORS",
    "Allocation",
    "Capacity",
    "Choice",
    "Clock",
    "CostPoint",
    "FairShares",
    "Fca",
    "Flight",
    "FlightCost",
    "InvalidInputError",
    "LaterLeg",
    "Options",
    "Period",
    "Preferences",
    "Problem",
    "Stop",
    "allocate",
    "check",
    "fair_shares",
    "prepare",
    "slot_times",
]
