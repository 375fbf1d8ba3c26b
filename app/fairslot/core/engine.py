"""The entry points: prepare a problem once, then allocate on it as often as needed."""

from collections.abc import Mapping

from .allocation import Allocation, describe
from .allocators import ALLOCATORS
from .board import Board
from .errors import refuse, under
from .leftover import fill_leftovers
from .lottery import Lottery
from .model import Fca, Options, Preferences
from .problem import Problem
from .slots import slot_times
from .validation import PreferenceRules, check_fca, check_options, check_time_zones


def prepare(fca: Fca, preferences: Mapping[str, Preferences] | None = None) -> Problem:
    """Check and index the inputs. Raises `InvalidInputError` with every fault."""
    refuse(under(("fca",), check_time_zones(fca)))
    faults = list(check_fca(fca))
    times = None if any(fault.place[0] != "flights" for fault in faults) else slot_times(fca)
    faults = under(("fca",), faults)
    if preferences:
        faults += under(("preferences",), PreferenceRules(fca, times).check_all(preferences))
    refuse(faults)
    return Problem([flight for flight in fca.flights if fca.captures(flight)], times or [], preferences or {})


def run(problem: Problem, options: Options, lottery: Lottery) -> Board:
    """One run of an allocator, with options that are known to be valid."""
    allocator = ALLOCATORS[options.allocator]
    board = Board(allocator.reading(problem))
    allocator.run(board, options, lottery)
    if options.fill_unused and "refusals" in allocator.reads:
        fill_leftovers(board, lottery)
    return board


def allocate(problem: Problem, seed: str | int, options: Options | None = None) -> Allocation:
    """Assign flights to slots. The same inputs and seed always give the same allocation."""
    options, seed = options or Options(), str(seed)
    refuse(check_options(problem, options))
    return describe(run(problem, options, Lottery(seed)), options, seed)
