"""Several FCAs at once, with route options: the thesis's SEVEN (§2.2.5), which the FAA runs as CTOP.

indexed = prepare(program, preferences)
allocation = allocate(indexed, seed="7", allocator="flex-draft")
"""

from .allocation import Allocation
from .checker import check
from .engine import ALLOCATORS, allocate, prepare
from .indexed import IndexedProgram
from .model import Crossing, Program, Route, RouteChoice, RoutedFlight, RoutePreferences

__all__ = [
    "ALLOCATORS",
    "Allocation",
    "Crossing",
    "IndexedProgram",
    "Program",
    "Route",
    "RouteChoice",
    "RoutePreferences",
    "RoutedFlight",
    "allocate",
    "check",
    "prepare",
]
