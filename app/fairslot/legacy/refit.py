"""Fits the slots that carriers hold into a new capacity: who yields, who stays and who moves."""

from bisect import bisect_left
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime
from fractions import Fraction
from math import inf

from fairslot.core.drawing.lottery import Lottery
from fairslot.core.drawing.slack import Slack
from fairslot.core.model import Fca, Flight, code
from fairslot.core.shares.ffs_pra import UNIT, to_units
from fairslot.core.shares.quotas import draw_turns, round_fairly

from .grid import Grid
from .schedule import FirstSchedule, Seat


@dataclass(eq=False)
class _Holding:
    """A slot that a carrier holds today, with its flight if it has one, and its reach in the new grid."""

    slot: int
    time: datetime
    carrier: str
    flight: Flight | None
    near: list[int] = field(default_factory=list)
    """The positions that it can stand in for without moving."""
    first: int = 0
    """The first position that it can use; one past the last if it can use none."""


def refit(before: FirstSchedule, fca: Fca, times: Sequence[datetime], now: datetime, lottery: Lottery) -> FirstSchedule:
    """The schedule under `fca`, whose own slots are `times`.

    Frozen flights, and all holdings where capacity does not fall, keep their times and each use up a
    new slot nearby. The others give up as few slots as they can, and of the rest few move.
    """
    grid = Grid(before.fca, before.standing_times(), fca, times, now)
    pinned, loose = list[_Holding](), list[_Holding]()
    for holding in _holdings(before):
        if not grid.falls(holding.time) or (holding.flight and before.is_fixed(holding.flight)):
            pinned.append(holding)
            grid.take_nearest(holding.time)
        elif holding.time >= now:
            loose.append(holding)
    for holding in loose:
        ready = before.ready(holding.flight, now + before.margin) if holding.flight else holding.time
        holding.near = grid.near(holding.time)
        holding.first = min([bisect_left(grid.times, ready), *holding.near])
    fit = _Fit(grid, loose)
    yielded = _share_loss(fit, loose, before, now, lottery)
    placed = [(holding.time, holding) for holding in pinned]
    placed += fit.place([holding for holding in loose if holding not in yielded])
    empty = [time for time, room in zip(grid.times, grid.room, strict=True) for _ in range(room)]
    return _rebuild(before, fca, placed, empty, now)


def _holdings(schedule: FirstSchedule) -> list[_Holding]:
    held = [_Holding(slot, schedule.times[slot], carrier, None) for slot, carrier in schedule.owners.items()]
    for flight in schedule.flights.values():
        if seat := schedule.seats.get(flight.id):
            held.append(_Holding(seat.slot, schedule.times[seat.slot], code(flight.carrier), flight))
    return sorted(held, key=lambda holding: holding.slot)


class _Fit:
    """Holdings fit if, from every position on, there is room for all that can use nothing earlier."""

    def __init__(self, grid: Grid, holdings: Sequence[_Holding]) -> None:
        self._grid = grid
        self.nowhere = len(grid.times)
        # Slack counts from the front, so positions are mirrored.
        supply = [self.nowhere - position for position, room in enumerate(grid.room) for _ in range(room)]
        self._slack = Slack(self.nowhere + 1, supply, [self.nowhere - holding.first for holding in holdings])

    def overload(self) -> tuple[int, int]:
        """How many holdings must go, and the position before which a holding's going would not help."""
        shortfall, mirrored = self._slack.worst()
        return shortfall, self.nowhere - mirrored

    def drop(self, holding: _Holding) -> None:
        self._slack.drop_demand(self.nowhere - holding.first)

    def place(self, holdings: Sequence[_Holding]) -> Iterator[tuple[datetime, _Holding]]:
        """Leave each where it is if the rest still fit; seat the others, in their old order, as early as they can go.

        Staying uses slack over an interval of positions. Taking the intervals that end first, and of
        those the shortest, keeps the most when each holding is near one position. When it is near
        two, those on their last chance go first.
        """
        grid, stayed = self._grid, set()
        chances = sorted((own, h.near[-1], -h.first, h.slot, h) for h in holdings for own in h.near)
        for own, _, _, _, holding in chances:
            interval = self.nowhere - own, self.nowhere - holding.first
            if holding not in stayed and grid.room[own] and self._slack.has_room(*interval):
                self._slack.use(*interval)
                grid.room[own] -= 1
                stayed.add(holding)
                yield holding.time, holding
        has_room = bytearray(room > 0 for room in grid.room)
        for holding in holdings:
            if holding not in stayed:
                position = has_room.index(1, holding.first)
                grid.room[position] -= 1
                has_room[position] = grid.room[position] > 0
                yield holding.time if position in holding.near else grid.times[position], holding


def _share_loss(
    fit: _Fit, holdings: Sequence[_Holding], before: FirstSchedule, now: datetime, lottery: Lottery
) -> set[_Holding]:
    """Carriers take turns to give up their lowest-ranked holding whose going eases the overload.

    What a carrier cannot give is shared again among the others.
    """
    yielded: set[_Holding] = set()
    if fit.overload()[0] <= 0:
        return yielded
    lines = _best_first(holdings, before, now)
    carriers = sorted(lines)
    weights = {number: max(to_units(before.shares.get(name, 0)), 1) for number, name in enumerate(carriers)}

    def give_up(holding: _Holding) -> None:
        fit.drop(holding)
        yielded.add(holding)

    while (overload := fit.overload())[0] > 0:
        useful = [holding for holding in holdings if holding.first >= overload[1] and holding not in yielded]
        counts = Counter(holding.carrier for holding in useful)
        owed = _in_proportion(overload[0], weights, [counts[carrier] for carrier in carriers])
        losses = round_fairly(owed, lottery.shuffled(owed), lottery)
        # A holding that can reach no slot goes whatever its rank, and counts towards its carrier's loss.
        for holding in useful:
            if holding.first == fit.nowhere:
                give_up(holding)
                losses[bisect_left(carriers, holding.carrier)] -= 1
        for carrier in draw_turns([losses[number] for number in weights], lottery):
            shortfall, position = fit.overload()
            line = lines[carriers[carrier]]
            while line and (line[-1].first < position or line[-1] in yielded):
                line.pop()
            if line and shortfall > 0:
                give_up(line.pop())
    return yielded


def _best_first(holdings: Sequence[_Holding], before: FirstSchedule, now: datetime) -> dict[str, list[_Holding]]:
    """Each carrier's holdings by the rank of their (flight, slot) pairs. Open slots come last."""
    problem = before.problem([holding.flight for holding in holdings if holding.flight], now)

    def rank(holding: _Holding) -> tuple[float, float, int]:
        if holding.flight is None:
            return inf, inf, holding.slot
        flight = problem.flight_number[code(holding.flight.id)]
        entry = problem.entry_for(flight, holding.slot)
        saving = problem.costs.saving(flight, problem.times[holding.slot])
        return inf if entry is None else entry, -saving, holding.slot

    lines: dict[str, list[_Holding]] = {}
    for holding in sorted(holdings, key=rank):
        lines.setdefault(holding.carrier, []).append(holding)
    return lines


def _in_proportion(slots: int, weights: Mapping[int, int], caps: Sequence[int]) -> dict[int, int]:
    """Split `slots`, in `UNIT`s, by weight, giving nobody more than its cap."""
    left, weight_left, parts = slots * UNIT, sum(weights.values()), {}
    for carrier in sorted(weights, key=lambda carrier: Fraction(caps[carrier], weights[carrier])):
        parts[carrier] = min(caps[carrier] * UNIT, left * weights[carrier] // weight_left)
        left -= parts[carrier]
        weight_left -= weights[carrier]
    return parts


def _rebuild(
    before: FirstSchedule, fca: Fca, placed: list[tuple[datetime, _Holding]], empty: list[datetime], now: datetime
) -> FirstSchedule:
    """Number the slots anew. A flight that was moved to a slot that it refuses waits; its carrier keeps the slot."""
    slots = sorted([*placed, *((time, None) for time in empty)], key=lambda s: (s[0], s[1].slot if s[1] else inf))
    after = replace(before, fca=fca, times=[time for time, _ in slots], withdrawn=frozenset())
    moved = after.problem([h.flight for time, h in placed if h.flight and time != h.time], now)
    seats, owners, held = {}, {}, set()
    for slot, (time, holding) in enumerate(slots):
        if holding is None:
            continue
        flight = holding.flight
        if flight and time == holding.time:
            seats[flight.id] = Seat(slot, before.seats[flight.id].phase)
        elif flight and moved.entry_for(moved.flight_number[code(flight.id)], slot) is not None:
            seats[flight.id] = Seat(slot, "revision")
        else:
            owners[slot] = holding.carrier
            if holding.slot in before.held:
                held.add(slot)
    return replace(after, seats=seats, owners=owners, held=frozenset(held))
