"""The result of an allocator, with a reason for every flight and slot that it left out.

`describe` reads a finished `Board`, turns its numbers back into flights and times, and adds up each carrier's slots,
delay and cost.
"""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import datetime
from math import fsum
from typing import Literal, NamedTuple

from .allocators import ALLOCATORS
from .drawing.board import Board, Phase, Trade
from .model import Flight, Options
from .shares.ffs_pra import UNIT

UnassignedReason = Literal["no_usable_slot", "declined", "share_used", "slots_taken", "rerouted"]
UnusedReason = Literal["excess", "declined", "no_share_left", "no_flight_left"]


class Assignment(NamedTuple):
    """A flight in a slot. `slot` and `turn` count from 1."""

    flight: Flight
    slot: int
    slot_time: datetime
    delay_minutes: float
    phase: Phase
    turn: int | None


class Unassigned(NamedTuple):
    """A flight with no slot, and why."""

    flight: Flight
    reason: UnassignedReason


class UnusedSlot(NamedTuple):
    """A slot with no flight, and why."""

    slot: int
    reason: UnusedReason


class Totals(NamedTuple):
    """What each carrier got in one run, as a list by carrier for each measure.

    Exempt flights and recovery slots add nothing to `slots`.
    """

    slots: list[int]
    slot_value: list[float]
    delay_minutes: list[float]
    cost: list[float]


class CarrierResult(NamedTuple):
    """What one carrier got.

    `slots` includes `exempt_slots`, which only `flex-draft` counts against a share. `cost` is in dollars.
    """

    carrier: str
    flights: int
    fair_share: float
    quota: int | None
    slots: int
    exempt_slots: int
    slot_value: float
    delay_minutes: float
    cost: float


@dataclass(frozen=True)
class Allocation:
    """The result of one draw. Assignments are in slot order. `turns` names the carrier of each turn of a draft."""

    options: Options
    seed: str
    assignments: tuple[Assignment, ...]
    unassigned: tuple[Unassigned, ...]
    unused_slots: tuple[UnusedSlot, ...]
    carriers: tuple[CarrierResult, ...]
    standard_price: float | None
    turns: tuple[str, ...] | None
    reserved: Mapping[str, tuple[int, int]] = field(default_factory=dict, hash=False)
    """Under `flex-draft`, the first and last slot that each picked flight reserved, by its id."""
    recovery_times: tuple[datetime, ...] = ()
    """The recovery slots, which are numbered on from the window's."""
    trades: Mapping[str, Trade] = field(default_factory=dict, hash=False)
    """What the exchange did to each flight that it moved, by its id."""
    trade_gains: Mapping[str, float] = field(default_factory=dict, hash=False)
    """What the exchange took off each carrier's cost, in its own dollars. That includes its own best swaps."""
    exchange_notes: tuple[str, ...] = ()
    """Where the exchange stopped short, for its size or for lack of time."""
    trade_savings: Mapping[str, float] = field(default_factory=dict, hash=False)
    """What the exchange saved each carrier beyond its own best swaps."""
    traded: frozenset[str] = frozenset()
    """The carriers that consented, and got a slot from another."""

    @property
    def cost(self) -> float:
        """The cost of all captured flights, in dollars."""
        return fsum(carrier.cost for carrier in self.carriers)


def totals(board: Board) -> Totals:
    """Add up each carrier's slots, delay and cost. Studies need no more of a run than this."""
    problem, count = board.problem, len(board.problem.carriers)
    result = Totals([0] * count, [value / UNIT for value in board.slot_values()], [0.0] * count, [0.0] * count)
    (slots, _, delay_minutes, cost), dollars = result, problem.costs.dollars
    for flight, (carrier, slot) in enumerate(zip(problem.carrier_of, board.slot_of, strict=True)):
        time = board.time_of(flight)
        if slot is not None and time is not None:
            slots[carrier] += flight not in problem.exempt and slot < len(problem.times)
            delay_minutes[carrier] += (time - problem.entries[flight]) / 60
        cost[carrier] += dollars(flight, time)
    return result


def describe(board: Board, options: Options, seed: str) -> Allocation:
    """The allocation that a finished board holds."""
    problem, sums = board.problem, totals(board)
    seats = sorted((slot, flight) for flight, slot in enumerate(board.slot_of) if slot is not None)
    waiting = [flight for flight, slot in enumerate(board.slot_of) if slot is None]
    flights, held = Counter(problem.carrier_of), Counter(problem.carrier_of[flight] for _, flight in seats)
    exempt = Counter(problem.carrier_of[flight] for _, flight in seats if problem.flights[flight].exempt)
    slot_times = [*problem.slot_times, *board.recovery_times]
    times = [*problem.times, *(time.timestamp() for time in board.recovery_times)]
    return Allocation(
        options,
        seed,
        assignments=tuple(
            Assignment(
                problem.flights[flight],
                slot + 1,
                slot_times[slot],
                (times[slot] - problem.entries[flight]) / 60,
                board.phase_of[flight],
                board.turn_of.get(flight),
            )
            for slot, flight in seats
        ),
        unassigned=_explain_flights(board, options, waiting, sums),
        unused_slots=_explain_slots(board, waiting),
        carriers=tuple(
            CarrierResult(
                name,
                flights[carrier],
                board.shares[carrier] / UNIT,
                None if board.quotas is None else board.quotas[carrier],
                held[carrier],
                exempt[carrier],
                sums.slot_value[carrier],
                sums.delay_minutes[carrier],
                sums.cost[carrier],
            )
            for carrier, name in enumerate(problem.carriers)
        ),
        standard_price=board.standard_price,
        turns=None if board.turns is None else tuple(problem.carriers[carrier] for carrier in board.turns),
        reserved={problem.flights[f].id: (first + 1, last + 1) for f, (first, last) in board.reserved.items()},
        recovery_times=tuple(board.recovery_times),
        trades=board.trades,
        trade_gains=board.gains,
        trade_savings=board.savings,
        traded=board.traded,
        exchange_notes=tuple(board.exchange_notes),
    )


def _explain_flights(board: Board, options: Options, waiting: list[int], sums: Totals) -> tuple[Unassigned, ...]:
    """The reason why each waiting flight got no slot."""
    problem, reads = board.problem, ALLOCATORS[options.allocator].reads
    if problem.recovery:
        return tuple(Unassigned(problem.flights[flight], "rerouted") for flight in waiting)
    last_empty = max(board.empty_slots(), default=-1)
    price = 1 if board.standard_price is None else board.standard_price

    def has_used_share(carrier: int) -> bool:
        if board.quotas is not None:
            return sums.slots[carrier] >= board.quotas[carrier]
        unspent = board.shares[carrier] / UNIT - sums.slot_value[carrier]
        return "shares" in reads and unspent < max(price - 1e-9, 1e-9)

    carriers = range(len(problem.carriers))
    spent, declining = [*map(has_used_share, carriers)], ["refusals" in reads and problem.declines(c) for c in carriers]

    def reason(flight: int) -> UnassignedReason:
        carrier, first_slot = problem.carrier_of[flight], problem.first_slot[flight]
        if first_slot == len(problem.times) or problem.flights[flight].exempt:
            return "no_usable_slot"
        if declining[carrier] and not problem.offers_for[flight]:
            return "declined"
        if spent[carrier]:
            return "share_used"
        return "declined" if declining[carrier] and first_slot <= last_empty else "slots_taken"

    return tuple(Unassigned(problem.flights[flight], reason(flight)) for flight in waiting)


def _explain_slots(board: Board, waiting: list[int]) -> tuple[UnusedSlot, ...]:
    """The reason why each empty slot got no flight."""
    problem, excess = board.problem, set(board.problem.excess)
    empty = board.empty_slots()
    rationed = [flight for flight in waiting if not (problem.flights[flight].exempt or problem.recovery)]
    wanted = bytearray(len(problem.times))
    if not excess.issuperset(empty):
        for flight in rationed:
            for offer in problem.offers_for[flight]:
                wanted[offer.first_slot : offer.last_slot + 1] = b"\1" * (offer.last_slot + 1 - offer.first_slot)

    def reason(slot: int) -> UnusedReason:
        if slot in excess:
            return "excess"
        if wanted[slot]:
            return "no_share_left"
        return "declined" if rationed and problem.first_slot[rationed[0]] <= slot else "no_flight_left"

    return tuple(UnusedSlot(slot + 1, reason(slot)) for slot in empty)
