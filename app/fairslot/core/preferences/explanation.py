"""Where each slot that a carrier got stood in its own ranking.

A ranking orders every (flight, slot) pair, and there can be millions. So a pair's rank is found by counting the pairs
ahead of it, and the whole order is never built.
"""

from collections.abc import Sequence
from itertools import accumulate
from typing import TYPE_CHECKING, NamedTuple

from ..drawing.problem import Problem
from ..model import code

if TYPE_CHECKING:
    import numpy as np

    Slots = np.typing.NDArray[np.int64]

_MOST_LISTED = 200_000
"""Pairs in memory at once."""


class Rank(NamedTuple):
    """Where one pair stood.

    `rank` is the pair's place among all the carrier's pairs; `entry` is its list entry. Both from 1.
    """

    rank: int | None
    entry: int | None


def rank_choices(problem: Problem, carrier: str, seats: Sequence[tuple[str, int]]) -> list[Rank]:
    """The rank of each (flight id, slot number). A pair that is exempt or refused has none."""
    owner = problem.carrier_number[code(carrier)]
    listed, unlisted = len(problem.preferences[owner].ranking), problem.unlisted_entry(owner)
    pairs = [(problem.flight_number[code(flight)], slot - 1) for flight, slot in seats]
    entries = [problem.entry_for(flight, slot) for flight, slot in pairs]

    runs = _runs_by_entry(problem, owner)
    sizes = (sum(len(slots) for _, slots in runs.get(entry, ())) for entry in range(unlisted + 1))
    in_earlier_entries = list(accumulate(sizes, initial=0))

    by_entry: dict[int, list[tuple[int, int]]] = {}
    for pair, entry in zip(pairs, entries, strict=True):
        if entry is not None:
            by_entry.setdefault(entry, []).append(pair)
    ahead = {
        pair: count
        for entry, own in by_entry.items()
        for pair, count in zip(own, _pairs_ahead(problem, runs[entry], own), strict=True)
    }

    return [
        Rank(None, None)
        if entry is None
        else Rank(in_earlier_entries[entry] + ahead[pair] + 1, entry % listed + 1 if entry < unlisted else None)
        for pair, entry in zip(pairs, entries, strict=True)
    ]


def _runs_by_entry(problem: Problem, owner: int) -> dict[int, list[tuple[int, "Slots"]]]:
    """Each entry's flights, with the slots that no earlier entry holds for them."""
    import numpy as np

    free = np.delete(np.arange(len(problem.times)), list(problem.exempt.values()))
    runs: dict[int, list[tuple[int, Slots]]] = {}
    for flight in problem.flights_of[owner]:
        offers = problem.offers_for[flight]
        is_unclaimed = np.ones(len(problem.times), dtype=bool) if len(offers) > 1 else None
        for offer in offers:
            slots = free[free.searchsorted(offer.first_slot) : free.searchsorted(offer.last_slot, "right")]
            if is_unclaimed is not None:
                slots = slots[is_unclaimed[slots]]
                is_unclaimed[slots] = False
            runs.setdefault(offer.entry, []).append((flight, slots))
    return runs


def _pairs_ahead(problem: Problem, runs: Sequence[tuple[int, "Slots"]], pairs: Sequence[tuple[int, int]]) -> list[int]:
    """For each of these pairs, how many of the same entry rank ahead of it.

    Within an entry, pairs go by saving, then slot, then flight. Few of a flight's slots save anything, so those are
    listed and the long tail of the others is only counted.
    """
    import numpy as np

    times, size = np.array(problem.times), len(problem.flights)
    flights, slots = np.array(pairs, dtype=np.int64).T
    losses = np.array([-problem.costs.saving(flight, problem.times[slot]) for flight, slot in pairs])
    # NumPy orders complex numbers by their real parts, and then by their imaginary ones.
    asked, saves_nothing = losses + 1j * (slots * size + flights), np.flatnonzero(losses == 0)

    ahead, listed, count = np.zeros(len(pairs), dtype=np.int64), [], 0
    for number, (flight, own) in enumerate(runs, 1):
        useful = own.searchsorted(times.searchsorted(problem.costs.longest[flight], "right"))
        listed.append(-problem.costs.savings(flight, times[own[:useful]]) + 1j * (own[:useful] * size + flight))
        if saves_nothing.size:
            ahead[saves_nothing] += own[useful:].searchsorted(slots[saves_nothing] + (flight < flights[saves_nothing]))

        count += int(useful)
        if count > _MOST_LISTED or number == len(runs):
            ahead += np.sort(np.concatenate(listed)).searchsorted(asked)
            listed, count = [], 0
    return [int(count) for count in ahead]
