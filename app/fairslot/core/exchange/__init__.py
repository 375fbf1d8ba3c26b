"""The exchange: trades among all consenting carriers at once, with no money, that leave no carrier worse off.

One carrier's flight may have twenty minutes to spare just where another's is about to miss a connection.

1. `market` lists the slots that each flight may take, and what each would cost it.
2. `bargaining` finds each trading carrier's floor, the cheapest use of its own slots, and shares out the gain over it.
3. `settlement` writes the result into the schedule.
4. `checker` confirms every promise. It uses none of the other three.

A schedule that keeps the day's account goes through `with_its_baseline_swapped` first.

A solver's choice among equals may differ between versions, so an exchange is checked and never replayed.
"""

from .checker import breaches
from .settlement import Exchanged, best_swaps, exchange, with_its_baseline_swapped
from .terms import DRAW_FEE, LIVE_FEE, MOST_FLIGHTS, Terms, terms_for

__all__ = [
    "DRAW_FEE",
    "LIVE_FEE",
    "MOST_FLIGHTS",
    "Exchanged",
    "Terms",
    "best_swaps",
    "breaches",
    "exchange",
    "terms_for",
    "with_its_baseline_swapped",
]
