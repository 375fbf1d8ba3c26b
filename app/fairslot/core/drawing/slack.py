"""How far each stretch of slots is from being impossible to fill.

Flights can wait but cannot be early. So the first k slots can all be filled just if k flights are ready by the k-th of
them, for every k. That is Hall's marriage condition for intervals, and the slack is the margin by which it holds.
"""

from collections.abc import Sequence


class Slack:
    """At each position, the supply up to and including it less the demand. It must stay at 0 or more."""

    def __init__(self, size: int, supply: Sequence[int], demand: Sequence[int]) -> None:
        import numpy as np

        def counts(positions: Sequence[int]) -> "np.typing.NDArray[np.int64]":
            return np.bincount(np.array(positions, dtype=np.int64), minlength=size)

        self._slack = np.cumsum(counts(supply) - counts(demand), dtype=np.int32)
        self._count_nonzero, self._one = np.count_nonzero, np.array(1, np.int32)

    def has_room(self, start: int, stop: int) -> bool:
        """Whether every position from `start` up to `stop` has some slack."""
        return start >= stop or bool(self._count_nonzero(self._slack[start:stop]) == stop - start)

    def use(self, start: int, stop: int) -> None:
        """Take one from the slack of every position from `start` up to `stop`."""
        if start < stop:
            stretch = self._slack[start:stop]
            stretch -= self._one  # Quicker than a Python 1, which NumPy would convert on every pick.

    def first_tight(self, start: int) -> int | None:
        """The first position from `start` on that has no room."""
        position = start + int(self._slack[start:].argmin())
        return None if self._slack[position] else position

    def worst(self) -> tuple[int, int]:
        """The largest shortfall, and the first position that has it."""
        position = int(self._slack.argmin())
        return -int(self._slack[position]), position
