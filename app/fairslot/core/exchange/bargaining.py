"""Shares out the gain from trading by Nash's bargaining solution, weighted by each carrier's size.

Let g be a carrier's gain over its floor plus its saving so far, on its own scale, divided by its n flights. The aim is
the largest sum of n × log(0.02 + g), with no carrier above its floor by more than it may give back. That is an integer
program, and this is a heuristic for it:

1. Each round solves an assignment problem with a weight for each carrier. The weights then move towards the slopes
   of the logarithm, by a step that halves whenever it overshoots (as in Rprop).
2. Any two rounds' schedules differ by cycles of flights that can be swapped independently. Starting from the last,
   the cycles that raise the sum are taken, with a growing penalty for a carrier that is above its floor.
3. If a carrier is still above it, its weight is doubled and both steps are tried again, a few times.
4. Failing that, each of its flights is held to its cost at the floor, and the assignment is solved again. The floor
   itself meets that, so this always ends with every promise kept. It can undo most trades, so it comes last.
5. Each trading carrier makes the cheapest use of the slots that it ends with, so the next exchange finds little to do.
"""

from collections.abc import Callable, Sequence
from itertools import accumulate
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components

from .assignment import cheapest_cells
from .market import Flags, Floats, Market, Numbers

_ROUNDS_OF_EACH_TRY = (20, 10, 10, 10, 10, 10)
_NO_GAIN = 0.02
"""Keeps the logarithm finite for a carrier that can gain nothing."""
_FIRST_WEIGHT, _LEAST_WEIGHT, _MOST_WEIGHT = 8.0, 0.4, 2000.0
"""A carrier that does not trade has the least: its flights move up where that costs the others little."""
_PENALTIES = (30, 300, 1e4)
_UNBEARABLE = 1e12
_ROUNDING = 1e-9
_TENTH_OF_A_CENT = 0.001
_TO_BREAK_A_TIE = 1e-11
"""What a move costs among equal swaps, as a part of the carrier's dearest choice."""


class Bargain(NamedTuple):
    """The schedule that bargaining arrived at. `weights` can start a later exchange on much the same schedule."""

    pairs: Numbers
    weights: Floats
    ran_out_of_time: bool


def bargain(market: Market, fee: float, has_time: Callable[[], bool], weights: Floats | None = None) -> Bargain:
    """Find trades that share out the gain, and leave no carrier above its floor.

    `fee` counts in the search alone, beside any that the market's floors have.

    With `weights` there is only one round. Once `has_time` says no, the best so far is the answer.
    """
    table, found = _Table(market, fee), list[Numbers]()
    for rounds in accumulate(_ROUNDS_OF_EACH_TRY if weights is None else [1]):
        search = _Weights(market.trades, weights)
        while len(found) < rounds and has_time():
            found.append(table.cheapest(search.weights))
            search.follow(table.standing(found[-1]) / table.sizes)

        blend = found[-1] if found else table.floor
        for penalty in _PENALTIES:
            blend = table.improved(blend, found, penalty, has_time)
        if (is_kept := table.keeps_floors(blend)).all():
            break
        weights = np.where(is_kept, search.weights, 2 * search.weights)
    else:
        found += [blend, table.held_to_floors(search.weights, has_time)]

    fair = [pairs for pairs in (table.floor, *found, blend) if table.keeps_floors(pairs).all()]
    best = max(fair, key=lambda pairs: float(table.merit(table.gains(pairs), 0)))
    if table.keeps_floors(better := table.improved(best, found, _UNBEARABLE, has_time)).all():
        best = better
    if not has_time():
        return Bargain(best, search.weights, ran_out_of_time=True)
    return Bargain(table.with_best_swaps(best), search.weights, ran_out_of_time=False)


def floor_of(market: Market) -> Numbers:
    """The schedule in which each trading carrier makes the cheapest use of its own slots."""
    return _Table(market, 0).floor


class _Weights:
    """Each carrier's weight in the assignment problem, as the rounds adjust it.

    At the best schedule, a carrier's weight is the slope of its logarithm: 1 / (0.02 + g).
    """

    def __init__(self, trades: Flags, weights: Floats | None) -> None:
        self.weights = np.where(trades, _FIRST_WEIGHT if weights is None else weights, _LEAST_WEIGHT)
        self._trades, self._steps, self._last = trades, np.full(len(trades), 0.7), np.zeros(len(trades))

    def follow(self, gains: Floats) -> None:
        """Raise the weights of the carriers that gained less than their weights imply, and lower the others."""
        direction = np.sign(np.maximum(1 / self.weights - _NO_GAIN, 0) - gains) * self._trades
        turn, self._last = direction * self._last, direction
        self._steps = (self._steps * np.select([turn < 0, turn > 0], [0.5, 1.2], 1)).clip(0.02, 1)
        self.weights = (self.weights * np.exp(direction * self._steps)).clip(_LEAST_WEIGHT, _MOST_WEIGHT)


class _Gains(NamedTuple):
    """Each carrier's gain over its floor, on its own scale. The promise is about the first, and the aim the second."""

    before_fees: Floats
    after_fees: Floats


class _Table:
    """The market's costs on each carrier's own scale, and the steps of the search."""

    def __init__(self, market: Market, fee: float) -> None:
        self._market, self._carrier = market, market.carrier_of[market.flight]
        self._width = len(market.slots) + len(market.flights) + 1
        self.sizes = np.bincount(market.carrier_of)

        is_move = np.ones(len(market.flight))
        is_move[market.start] = 0
        self._dollars = market.dollars + market.fees[self._carrier] * is_move
        self._cost = self._dollars / market.scale[self._carrier]
        self._cost_with_fee = self._cost + fee * is_move
        self.floor = self._best_swaps(market.start, market.is_own)
        at_the_floor = np.bincount(market.carrier_of, self._dollars[self.floor])
        self._leeway = np.minimum(_ROUNDING, (_TENTH_OF_A_CENT + _ROUNDING * at_the_floor) / market.scale)
        """How far above its floor rounding may put each carrier."""
        self._may_give_back = market.may_give_back / market.scale
        # The saving counts from the floor, so that no carrier can look behind by using its own slots badly.
        as_it_stands = np.bincount(market.carrier_of, market.dollars[market.start])
        self._saved = (market.saved + as_it_stands - at_the_floor) / market.scale if market.has_an_account else 0.0

    def _best_swaps(self, pairs: Numbers, is_own: Flags) -> Numbers:
        """The schedule after each trading carrier has made the cheapest use of its own pairs.

        Each carrier has a table of its own, so that one's large figures cannot drown another's small ones.
        """
        market, best = self._market, pairs.copy()
        own_pairs = np.flatnonzero(is_own)
        for carrier in np.flatnonzero(market.trades):
            own = own_pairs[self._carrier[own_pairs] == carrier]
            flights, dollars = market.flight[own], self._dollars[own]
            to_move = _TO_BREAK_A_TIE * max(dollars.max(), 1) * (own != pairs[flights])
            chosen = cheapest_cells(flights, market.place[own], dollars + to_move)
            best[flights[chosen]] = own[chosen]
        return best

    def cheapest(self, weights: Floats, allowed: Flags | None = None) -> Numbers:
        """The schedule with the lowest weighted cost, fees included."""
        market, costs = self._market, self._cost_with_fee * weights[self._carrier]
        kept = np.arange(len(costs)) if allowed is None else np.flatnonzero(allowed)
        return kept[cheapest_cells(market.flight[kept], market.place[kept], costs[kept])]

    def held_to_floors(self, weights: Floats, has_time: Callable[[], bool]) -> Numbers:
        """A schedule that is sure to keep every floor.

        Each pass holds at least one more carrier to its floor, flight by flight.
        """
        is_no_dearer = self._cost <= self._cost[self.floor][self._market.flight]
        is_free = np.ones(len(weights), dtype=bool)
        for _ in range(len(weights) + 1):
            if not has_time():
                break
            pairs = self.cheapest(weights, is_no_dearer | is_free[self._carrier])
            if (is_kept := self.keeps_floors(pairs)).all():
                return pairs
            is_free &= is_kept
        return self.floor

    def with_best_swaps(self, pairs: Numbers) -> Numbers:
        """The schedule after each trading carrier has made the cheapest use of the slots that it has in it."""
        market = self._market
        owner = np.concatenate([np.full(len(market.slots), -1), market.carrier_of])
        owner[market.place[pairs]] = market.carrier_of
        return self._best_swaps(pairs, owner[market.place] == self._carrier)

    def gains(self, pairs: Numbers) -> _Gains:
        def by_carrier(cost: Floats) -> Floats:
            return np.bincount(self._market.carrier_of, cost[self.floor] - cost[pairs]).astype(np.float64)

        return _Gains(by_carrier(self._cost), by_carrier(self._cost_with_fee))

    def keeps_floors(self, pairs: Numbers) -> Flags:
        return self.gains(pairs).before_fees + self._may_give_back >= -self._leeway

    def standing(self, pairs: Numbers) -> Floats:
        """Each carrier's gain for the day. It is below zero only where this exchange itself takes too much."""
        gain = self.gains(pairs).after_fees
        room = gain + self._may_give_back
        return np.where(room < 0, room, np.maximum(gain + self._saved, np.minimum(room, _ROUNDING)))

    def merit(self, gains: _Gains, penalty: float) -> Floats:
        """The sum that is aimed at, less a penalty for any cost above a floor. `gains` may have many rows."""
        net, day = gains.after_fees, gains.after_fees + self._saved
        nash = self.sizes * np.log(_NO_GAIN + day.clip(min=0) / self.sizes) + day.clip(max=0) / _NO_GAIN
        above_floor = (-gains.before_fees - self._may_give_back - self._leeway / 2).clip(min=0)
        return np.asarray((np.where(self._market.trades, nash, _LEAST_WEIGHT * net) - penalty * above_floor).sum(-1))

    def improved(
        self, pairs: Numbers, others: Sequence[Numbers], penalty: float, has_time: Callable[[], bool]
    ) -> Numbers:
        """A schedule with the parts of other schedules that raise its merit."""
        for other in reversed(others):
            if has_time() and (pairs != other).any():
                pairs = self._with_cycles_of(pairs, other, penalty)
        return pairs

    def _with_cycles_of(self, pairs: Numbers, other: Numbers, penalty: float) -> Numbers:
        """Take, or give back, the cycle that raises the merit most, for as long as one does."""
        market, differing = self._market, np.flatnonzero(pairs != other)
        ours, theirs = pairs[differing], other[differing]
        links = csr_array((np.ones(len(ours)), (market.place[ours], market.place[theirs])), (self._width,) * 2)
        _, cycle_of = np.unique(connected_components(links, directed=False)[1][market.place[ours]], return_inverse=True)

        changes = np.zeros((2, cycle_of.max() + 1, len(self.sizes)))
        for change, cost in zip(changes, (self._cost, self._cost_with_fee), strict=True):
            np.add.at(change, (cycle_of, market.carrier_of[differing]), cost[ours] - cost[theirs])

        gains, is_taken = np.array(self.gains(pairs)), np.zeros(changes.shape[1], dtype=bool)
        merit = float(self.merit(_Gains(*gains), penalty))
        for _ in range(2 * len(is_taken)):
            merits = self.merit(_Gains(*(gains[:, None] + changes)), penalty)
            if merits[cycle := merits.argmax()] <= merit + _ROUNDING:
                break
            merit, gains = merits[cycle], gains + changes[:, cycle]
            changes[:, cycle] *= -1
            is_taken[cycle] ^= True

        blend = pairs.copy()
        blend[differing[is_taken[cycle_of]]] = theirs[is_taken[cycle_of]]
        return blend
