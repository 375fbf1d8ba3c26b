"""One run of an allocator: which flight has which slot so far, and by which step it got there.

An allocator starts from a board on which only the exempt flights are seated, and fills it in. Flights and slots go by
their numbers in the `Problem`.
"""

from collections.abc import Iterable
from datetime import datetime
from typing import Literal, NamedTuple

from ..shares.ffs_pra import UNIT
from .problem import Problem

Phase = Literal[
    "exempt", "schedule", "random", "uncontested", "premium", "fractional", "integer", "draft", "optimal",
    "leftover", "compression", "slot_credit", "recovery", "exchange",
]  # fmt: skip


class Trade(NamedTuple):
    """What an exchange did to one flight: the times of its slots before and after, or None for no slot."""

    before: datetime | None
    after: datetime | None
    is_free: bool
    """Whether the flight costs no more than it did."""


class Board:
    """Who holds which slot so far. It lives for one run and never touches its problem."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.slot_of: list[int | None] = [None] * len(problem.flights)
        self.recovery_times: list[datetime] = []
        """The recovery slots that flights needed. They are numbered on from the problem's slots."""
        self.phase_of: dict[int, Phase] = {}
        self.is_open = bytearray(len(problem.times))
        """1 for each slot that the running phase may give out."""
        self.shares = problem.shares
        """The shares that the run aims at: FFS-PRA's, unless the caller gave others."""
        self.prices: dict[int, int] = {}
        """What each slot counts against a share, in `UNIT`s, where that is not one."""
        self.standard_price: float | None = None
        self.quotas: list[int] | None = None
        self.turn_of: dict[int, int] = {}
        """For each flight that was drafted, the turn (from 1) on which it was."""
        self.turns: list[int] | None = None
        """The carrier of each turn."""
        self.reserved: dict[int, tuple[int, int]] = {}
        """For each flight that `flex-draft` picked, the first and last slot of its range."""
        self.trades: dict[str, Trade] = {}
        self.gains: dict[str, float] = {}
        self.savings: dict[str, float] = {}
        """What the exchange saved each carrier, in its own dollars."""
        self.traded = frozenset[str]()
        self.exchange_notes: list[str] = []
        for flight, slot in problem.exempt.items():
            self.assign(flight, slot, "exempt")

    def open_only(self, slots: Iterable[int]) -> None:
        self.is_open[:] = bytes(len(self.is_open))
        for slot in slots:
            self.is_open[slot] = 1

    def assign(self, flight: int, slot: int, phase: Phase) -> None:
        self.slot_of[flight] = slot
        self.phase_of[flight] = phase
        self.is_open[slot] = 0

    def time_of(self, flight: int) -> float | None:
        """The time of the flight's slot, in POSIX seconds."""
        slot, window = self.slot_of[flight], self.problem.times
        if slot is None:
            return None
        return window[slot] if slot < len(window) else self.recovery_times[slot - len(window)].timestamp()

    def empty_slots(self) -> list[int]:
        taken = set(self.slot_of)
        return [slot for slot in range(len(self.is_open)) if slot not in taken]

    def slot_values(self) -> list[int]:
        """The worth of the slots that count against each carrier's share (thesis §5.4), in `UNIT`s."""
        values = [slots * UNIT for slots in self.problem.charged]
        for flight in self.problem.queue:
            if (slot := self.slot_of[flight]) is not None and slot < len(self.is_open):
                values[self.problem.carrier_of[flight]] += self.prices.get(slot, UNIT)
        return values
