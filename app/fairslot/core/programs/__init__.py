"""Several FCAs at once, with route options: the thesis's SEVEN (§2.2.5), which the FAA runs as CTOP.

network = prepare(program, preferences)
allocation = allocate(network, seed="7", allocator="flex-draft")
"""

from .allocation import Allocation
from .checker import check
from .engine import ALLOCATORS, allocate, prepare
from .model import Crossing, Program, Route, RouteChoice, RoutedFlight, RoutePreferences
from .network import Network

__all__ = [
    "ALLOCATORS",
    "Allocation",
    "Crossing",
    "Network",
    "Program",
    "Route",
    "RouteChoice",
    "RoutePreferences",
    "RoutedFlight",
    "allocate",
    "check",
    "prepare",
]
