"""The entry points: prepare a problem once, then allocate on it as often as needed.

A draw has up to four steps: the chosen allocator, the leftover pass, recovery slots for the flights that are left, and
the exchange.
"""

from collections.abc import Callable, Mapping, Sequence
from datetime import datetime

from .allocation import Allocation, describe
from .allocators import ALLOCATORS, default_options
from .allocators.leftover import fill_leftovers
from .allocators.recovery import answer_every_flight
from .drawing.board import Board
from .drawing.lottery import Lottery
from .drawing.problem import Problem
from .drawing.validation import PreferenceRules, check_fca, check_options, check_queue, check_time_zones
from .errors import Breach, Fault, refuse, require_kept, under
from .exchange import at_the_draw, breaches
from .model import Clock, Fca, Options, Preferences
from .preferences.renumber import renumber
from .slots.load import Room
from .slots.recovery import reached_by_the_queue
from .slots.times import slot_times


def prepare(fca: Fca, preferences: Mapping[str, Preferences] | None = None, clock: Clock | None = None) -> Problem:
    """Check and index the inputs. Raises `InvalidInputError` with every fault.

    With a `clock`, the flights that it freezes are exempt and keep their own times.
    """
    refuse(under(("fca",), check_time_zones(fca)))
    faults = list(check_fca(fca))
    times = None if any(fault.place[0] != "flights" for fault in faults) else slot_times(fca)
    faults = under(("fca",), faults or check_queue(fca, times or []))
    if preferences:
        faults += under(("preferences",), PreferenceRules(fca, times).check_all(preferences))
    if clock and not clock.now.tzinfo:
        faults.append(Fault(("clock",), f"The time {clock.now} has no time zone."))
    refuse(faults)
    return index(fca, times or [], preferences or {}, clock)


def index(fca: Fca, grid: Sequence[datetime], preferences: Mapping[str, Preferences], clock: Clock | None) -> Problem:
    """Index inputs that are known to be valid. `grid` is the FCA's slots.

    A frozen flight gets a slot at its own entry time, in place of the one that it uses up.
    """
    flights = [*fca.captured.values(), *reached_by_the_queue(fca, grid)]
    frozen = {f.id: f.entry_time for f in flights if clock.freezes(f, f.entry_time)} if clock else {}
    if not (clock and frozen):
        return Problem(flights, grid, preferences, fca=fca)

    in_the_window = [time for time in frozen.values() if time < fca.end]
    times = sorted([*in_the_window, *Room(fca).left_by(in_the_window, clock.now)])
    flights = [flight._replace(exempt=True) if flight.id in frozen else flight for flight in flights]
    renumbered = {carrier: renumber(wishes, grid, times) for carrier, wishes in preferences.items()}
    return Problem(flights, times, renumbered, frozen=frozen, grid=grid, fca=fca)


def run(problem: Problem, options: Options, lottery: Lottery, has_time: Callable[[], bool] = lambda: True) -> Board:
    """One run of an allocator and any exchange, with options that are known to be valid."""
    board = _draw(problem, options, lottery)
    if options.exchange:
        at_the_draw.trade(board, options.exchange, has_time)
    return board


def _draw(problem: Problem, options: Options, lottery: Lottery) -> Board:
    allocator = ALLOCATORS[options.allocator]
    board = Board(allocator.reading(problem))
    allocator.run(board, options, lottery)
    reads_rankings = "refusals" in allocator.reads
    if options.fill_unused and reads_rankings:
        fill_leftovers(board, lottery)
    if problem.recovery:
        answer_every_flight(board, lottery, reads_rankings=reads_rankings, fill_unused=options.fill_unused)
    return board


def allocate(
    problem: Problem, seed: str | int, options: Options | None = None, has_time: Callable[[], bool] = lambda: True
) -> Allocation:
    """Assign flights to slots. The same inputs and seed always give the same allocation, up to any exchange.

    An exchange asks `has_time` between its steps, and is checked before it is returned.
    """
    has_traders = any(wishes.trade for wishes in problem.preferences)
    options, seed = options or default_options(has_recovery=bool(problem.recovery), has_traders=has_traders), str(seed)
    refuse(check_options(problem, options))
    board = _draw(problem, options, Lottery(seed))
    if options.exchange:
        require_kept(breaches(*at_the_draw.trade(board, options.exchange, has_time)))
    return describe(board, options, seed)


def follow_exchange(
    problem: Problem, seed: str, options: Options, slots: Mapping[str, int], *, prices_the_last_step: bool = True
) -> tuple[Allocation, list[Breach]]:
    """Replay the allocator, and then check the exchange that is said to have given flights these `slots` (from 1)."""
    assert options.exchange
    refuse(check_options(problem, options))
    board = _draw(problem, options, Lottery(seed))
    from_0 = {flight: slot - 1 for flight, slot in slots.items()}
    found = at_the_draw.follow(board, options.exchange, from_0, prices_the_last_step=prices_the_last_step)
    return describe(board, options, seed), found
