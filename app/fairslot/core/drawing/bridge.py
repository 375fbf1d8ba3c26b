"""The bridge of slot credit: flights move up, one after another, so that a later slot opens for an earlier one.

For example, a carrier gives up 18:00. A rival's flight moves from 18:10 to 18:00, and another from 18:20 to 18:10. The
carrier now has 18:20, and nobody else is later.
"""

from collections.abc import Callable, Iterator, Sequence


def bridge(slot: int, stop: int, can_move_up: Callable[[int, int], bool]) -> Iterator[int]:
    """The slots before `stop` that open in turn once `slot` is given up. Nothing is moved yet.

    The next flight that can make the open slot moves up, which opens its own, and so on.
    `can_move_up(later, open)` says whether the slot `later` holds such a flight.
    """
    for later in range(slot + 1, stop):
        if can_move_up(later, slot):
            yield later
            slot = later


def moves(slot: int, opened: Sequence[int]) -> Iterator[tuple[int, int]]:
    """The slot that each flight of a bridge leaves, and the one that it takes."""
    return zip(opened, [slot, *opened], strict=False)
