"""The exchange as the last step of a draw, on the allocator's result read as a schedule.

The exchange knows only live schedules. So the board is turned into one on which nothing is frozen yet, traded with the
draw's lower fee, and written back.
"""

from collections.abc import Callable, Mapping
from dataclasses import replace
from datetime import UTC, datetime, timedelta

from ..drawing.board import Board
from ..errors import Breach
from ..live.account import Bill
from ..live.schedule import LiveFca, Slot, queued_in
from ..model import Traders
from .checker import breaches
from .settlement import best_swaps, exchange, settled
from .terms import DRAW_FEE, Terms, terms_for

_BEFORE_ANY_FLIGHT = datetime(1, 1, 2, tzinfo=UTC)
"""The draw has already made exempt the flights that its clock freezes."""


def trade(board: Board, traders: Traders, has_time: Callable[[], bool]) -> tuple[LiveFca, LiveFca, Terms]:
    """Move the board's flights by an exchange. Returns what the checker needs."""
    before, terms = _as_schedule(board, traders)
    after, board.exchange_notes, _ = exchange(before, terms, has_time)
    _move(board, after, best_swaps(before, terms))
    return before, after, terms


def follow(board: Board, traders: Traders, slots: Mapping[str, int], *, prices_the_last_step: bool) -> list[Breach]:
    """Move the board's flights to the `slots` (from 0) that an exchange is said to have given, if it could have."""
    import numpy as np

    from .market import market_of

    before, terms = _as_schedule(board, traders)
    terms = terms._replace(prices_the_last_step=prices_the_last_step)
    after, market = before, market_of(before, terms)
    if market:
        place_of = {slot: place for place, slot in enumerate(market.slots)}
        wanted = [place_of.get(slots.get(f.id, -1), len(market.slots) + n) for n, f in enumerate(market.flights)]
        pairs = np.flatnonzero(market.place == np.array(wanted)[market.flight])
        if len(pairs) == len(set(wanted)) == len(wanted):
            after = settled(before, market, pairs)
    if after.slot_of != slots:
        return [Breach("exchange", "No exchange could have given these slots from those of the allocator.")]
    _move(board, after, best_swaps(before, terms))
    return breaches(before, after, terms)


def _as_schedule(board: Board, traders: Traders) -> tuple[LiveFca, Terms]:
    problem = board.problem
    assert problem.fca
    slots = [Slot(time) for time in (*problem.slot_times, *board.recovery_times)]
    for flight, slot in enumerate(board.slot_of):
        if slot is not None:
            slots[slot] = slots[slot].given_to(problem.flights[flight], board.phase_of[flight])

    preferences = dict(zip(problem.carriers, problem.preferences, strict=True))
    fca = replace(problem.fca, flights=problem.flights)
    schedule = LiveFca(fca, preferences, problem.slot_times, timedelta(0), slots, {}, queued=queued_in(problem))
    return schedule, terms_for(schedule, _BEFORE_ANY_FLIGHT, traders, DRAW_FEE)._replace(floor_has_fees=False)


def _move(board: Board, after: LiveFca, untraded: LiveFca) -> None:
    whole = replace(after, baseline=untraded, traded=frozenset(board.problem.carriers))
    board.savings, board.traded = dict.fromkeys(board.problem.carriers, 0.0) | Bill(whole).savings(), after.traded
    board.trades = dict(after.trades)
    board.gains = dict.fromkeys(board.problem.carriers, 0.0) | dict(after.trade_gains)
    for number, flight in enumerate(board.problem.flights):
        if (slot := after.slot_of.get(flight.id)) != board.slot_of[number]:
            board.slot_of[number], board.phase_of[number] = slot, "exchange"
            board.reserved.pop(number, None)
    last = max(after.slot_of.values(), default=0)
    del board.recovery_times[max(last + 1 - len(board.problem.times), 0) :]
