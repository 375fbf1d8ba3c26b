"""One run of a program's allocator: the passage that each flight has so far, and the slots that are left.

It is to a program what `Board` is to one FCA. A pick can reserve a range of slots, as in `flex-draft`, so each FCA has
its `Ranges`.
"""

from collections.abc import Callable
from typing import Literal

from ..drawing.lottery import Lottery
from ..drawing.ranges import Ranges
from .indexed import IndexedProgram, first_entry
from .passages import Passage

Phase = Literal["exempt", "schedule", "substitution", "draft", "leftover", "optimal", "no_slot", "recovery"]


class Plan:
    """The state of one draw. Exempt flights have taken their slots. Every other flight starts on its fallback."""

    def __init__(self, indexed: IndexedProgram, timer: Callable[[], float] = float) -> None:
        self.indexed, self.timer = indexed, timer
        self.ran_out = False
        """Whether a solver stopped at its time limit."""
        self.passages = list(indexed.fallbacks)
        self.phases: list[Phase] = ["no_slot"] * len(indexed.flights)
        self.ranges = [Ranges(len(area.times), range(len(area.times))) for area in indexed.areas]

        self.quotas: list[dict[int, int]] | None = None
        """For each FCA, by carrier."""
        self.turn_of: dict[int, int] = {}
        self.entry_of: dict[int, int] = {}
        """The entry of its carrier's ranking, from 0, under which a flight was picked."""
        self.lower_bound: float | None = None

        exempt = [number for number, flight in enumerate(indexed.flights) if flight.exempt]
        frozen_first = sorted(exempt, key=lambda number: indexed.flights[number].id not in indexed.frozen)
        for number in frozen_first:
            if passage := indexed.earliest(indexed.ways[number][0], self.first_open):
                self.fix(passage, "exempt")

    def first_open(self, fca: int, slot: int) -> int:
        return self.ranges[fca].first_available(slot, len(self.indexed.areas[fca].times))

    def fix(self, passage: Passage, phase: Phase) -> None:
        """Take exactly the slots of a passage that was just found."""
        for fca, slot in passage.slots:
            self.ranges[fca].reserve(passage.way.flight, slot, slot)
        self.give(passage, phase)

    def give(self, passage: Passage, phase: Phase) -> None:
        """Record a flight's passage, and reserve nothing."""
        self.passages[passage.way.flight], self.phases[passage.way.flight] = passage, phase

    def in_schedule_order(self, lottery: Lottery) -> list[int]:
        """The flights that are not exempt, by earliest entry over all routes, with ties by lottery."""
        flights = self.indexed.flights
        movable = [number for number, flight in enumerate(flights) if not flight.exempt]
        return lottery.sorted(movable, key=lambda number: first_entry(flights[number]))
