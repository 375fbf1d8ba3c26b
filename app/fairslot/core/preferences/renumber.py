"""Carries rankings from one list of slots to another: a range keeps its times, not its numbers.

For example, a carrier lists slots 6 to 9, from 19:07 to 19:11. After a cut those times may hold slots 5 and 6, and the
entry then names those.
"""

from bisect import bisect_left, bisect_right
from collections.abc import Sequence
from dataclasses import replace
from datetime import datetime

from ..model import Choice, Preferences


def renumber(wishes: Preferences, old: Sequence[datetime], new: Sequence[datetime]) -> Preferences:
    """The same entries for the `new` slots. A range with no new slot within its times comes back empty."""
    if not wishes.ranking or old == new:
        return wishes

    def carry(choice: Choice) -> Choice:
        return choice._replace(
            first_slot=choice.first_slot and bisect_left(new, old[choice.first_slot - 1]) + 1,
            last_slot=choice.last_slot and bisect_right(new, old[choice.last_slot - 1]),
        )

    return replace(wishes, ranking=[carry(choice) for choice in wishes.ranking])
