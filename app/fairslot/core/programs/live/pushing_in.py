"""A late flight is not sent to the back of a program's queue.

1. One that would wait over an hour beyond its lateness takes the last slots of that hour whose flights can move.
2. Each flight that is pushed out takes its best empty option, or pushes out one a few minutes behind it.
3. No flight is pushed twice, so the slide ends.
"""

from collections.abc import Iterable, Iterator, Sequence
from datetime import timedelta
from heapq import heappop, heappush
from typing import NamedTuple

from ..passages import LEAST_GAIN, Passage, Way
from .schedule import Former, Slot
from .seating import Seating, former, no_sooner

_LONGEST_WAIT = timedelta(hours=1).total_seconds()


class Claim(NamedTuple):
    """A late flight's right to a place in the queue."""

    flight: int
    had: float
    """Its delay before it was reported late. It has no right to less."""
    vacated: Iterable[tuple[int, int]] = ()
    """The slots that it has just left, with which its carrier pays."""


def push_in(seating: Seating, claims: Sequence[Claim], phase: str = "delay") -> list[Former]:
    """Bring forward those of these flights that are stranded. Returns the moves of the flights that made room."""
    slide = _Slide(seating, {claim.flight for claim in claims})
    for claim in claims:
        slide.bring_forward(claim, phase)
    return slide.finish()


class _Slide:
    """The flights that one operation pushes in and out."""

    def __init__(self, seating: Seating, late: set[int]) -> None:
        self._seating, self._settled = seating, late
        self._pushed_out: list[tuple[float, Passage]] = []
        """What each had, soonest first."""
        self._moves: list[Former] = []

    def bring_forward(self, claim: Claim, phase: str) -> None:
        seating, flight = self._seating, claim.flight
        if not seating.is_movable(flight):
            return
        present = seating.present(flight)
        way = next((way for way in seating.ways(flight, is_asked=True) if way.route == present.way.route), None)
        if way is None or present.delay <= (deadline := max(way.least_delay + _LONGEST_WAIT, claim.had)):
            return

        passages = self._from_the_last(no_sooner(way, claim.had), deadline)
        soon_enough = next((passage for passage in passages if passage.delay <= deadline), None)
        found = soon_enough or self._pushing(no_sooner(way, deadline))
        if found and seating.rank(found) < seating.rank(present):
            self._take(found, phase, claim.vacated)

    def _from_the_last(self, way: Way, deadline: float) -> Iterator[Passage]:
        """Passages from ever smaller delays. The later a flight pushes in, the fewer others slide."""
        for delay in range(int(deadline), int(way.least_delay) - LEAST_GAIN, -LEAST_GAIN):
            if passage := self._pushing(no_sooner(way, delay)):
                yield passage

    def _pushing(self, way: Way) -> Passage | None:
        """The earliest passage in slots that the flight may take, or whose flights can slide."""
        seating, is_for_it = self._seating, self._seating.own_or_free(way.flight)

        def gives_way(slot: Slot) -> bool:
            if slot.flight is None:
                return is_for_it(slot)
            holder = seating.number[slot.flight]
            return (
                holder not in self._settled and seating.is_movable(holder) and not seating.is_allowed_anywhere(holder)
            )

        return seating.passage(way, gives_way, among_taken=True)

    def _take(self, passage: Passage, phase: str, vacated: Iterable[tuple[int, int]] = ()) -> None:
        seating = self._seating
        self._settled.add(passage.way.flight)
        for fca, number in passage.slots:
            if (name := seating.slots[fca][number].flight) and (holder := seating.number[name]) not in self._settled:
                self._moves.append(former(seating, holder))
                heappush(self._pushed_out, (seating.windows[fca].times[number], seating.present(holder)))
                seating.release(holder, keep=False)
        seating.move(passage, phase, vacated)

    def finish(self) -> list[Former]:
        seating = self._seating
        while self._pushed_out:
            _, had = heappop(self._pushed_out)
            flight = had.way.flight
            best = seating.answer(seating.ways(flight), seating.own_or_free(flight))
            behind = self._pushing(no_sooner(had.way, had.delay + LEAST_GAIN))
            self._take(behind if behind and seating.rank(behind) < seating.rank(best) else best, "slide")
        return [move._replace(delay_after=seating.seats[move.flight].delay) for move in self._moves]
