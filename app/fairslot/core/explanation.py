"""Where each slot that a carrier got stood in its own ranking."""

from collections.abc import Sequence
from typing import NamedTuple

from .model import code
from .problem import Problem


class Rank(NamedTuple):
    """`rank` is the pair's place among all the carrier's pairs; `entry` is its list entry. Both from 1."""

    rank: int | None
    entry: int | None


def rank_choices(problem: Problem, carrier: str, seats: Sequence[tuple[str, int]]) -> list[Rank]:
    """The rank of each (flight id, slot number). A pair that is exempt or refused has none.

    This counts the better pairs one flight at a time, so memory stays linear.
    """
    import numpy as np

    owner = problem.carrier_number[code(carrier)]
    listed, unlisted = len(problem.preferences[owner].ranking), problem.unlisted_entry(owner)
    times = np.array(problem.times)
    pairs = [(problem.flight_number[code(flight)], slot - 1) for flight, slot in seats]
    entries = [problem.entry_for(flight, slot) for flight, slot in pairs]
    flights, slots = np.array(pairs, dtype=np.int64).reshape(-1, 2).T
    losses = np.array([-problem.costs.saving(flight, problem.times[slot]) for flight, slot in pairs])
    pair_entries = np.array([unlisted + 1 if entry is None else entry for entry in entries], dtype=np.int64)

    pairs_in_entry = np.zeros(unlisted + 2, dtype=np.int64)
    ahead_in_entry = np.zeros(len(pairs), dtype=np.int64)
    for flight in problem.flights_of[owner]:
        unclaimed = np.ones(len(times), dtype=bool)
        unclaimed[list(problem.exempt.values())] = False
        for offer in problem.offers_for[flight]:
            own = offer.first_slot + np.flatnonzero(unclaimed[offer.first_slot : offer.last_slot + 1])
            unclaimed[own] = False
            pairs_in_entry[offer.entry] += len(own)
            if (mine := np.flatnonzero(pair_entries == offer.entry)).size:
                # Within an entry pairs go by saving, then slot, then flight; `own` is in that order.
                own_losses = -problem.costs.savings(flight, times[own])
                better = own_losses.searchsorted(losses[mine], "left")
                as_good = own_losses.searchsorted(losses[mine], "right")
                earlier = own.searchsorted(slots[mine] + (flight < flights[mine]))
                ahead_in_entry[mine] += earlier.clip(better, as_good)
    ranks = (pairs_in_entry.cumsum() - pairs_in_entry)[pair_entries] + ahead_in_entry + 1
    return [
        Rank(None, None) if entry is None else Rank(int(rank), entry % listed + 1 if entry < unlisted else None)
        for entry, rank in zip(entries, ranks, strict=True)
    ]
