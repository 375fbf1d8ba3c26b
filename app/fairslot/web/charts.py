"""Where the marks of each chart go. Across is in per cent and down in pixels, so text keeps its size on any screen.

There are three: demand against capacity before the draw, the live load by status, and a timeline of flights and their
slots. The templates draw them as SVG.
"""

from collections import Counter
from collections.abc import Mapping, Sequence
from datetime import datetime, timedelta
from heapq import heappop, heappush
from itertools import starmap
from math import ceil
from typing import NamedTuple

from fairslot.core import slot_times
from fairslot.core.errors import counted
from fairslot.core.model import code
from fairslot.core.programs.live.schedule import free_beside
from fairslot.core.slots.load import QUARTER, Room
from fairslot.schemas import Allocation, Assignment, Fca, Program, ProgramAllocation, ProgramFca, Schedule, Unassigned

_TICK_MINUTES = (1, 2, 5, 10, 15, 30, 60, 120, 180, 360, 720, 1440)
_LABELLED_ROWS = 45
_FLIGHTS_A_SCREEN = 600


class Tick(NamedTuple):
    at: float
    value: datetime | int


class TimeAxis(NamedTuple):
    start: datetime
    end: datetime
    screens: int = 1
    """How many times as wide as the page the chart is."""

    def at(self, time: datetime) -> float:
        return round(100 * (time - self.start) / (self.end - self.start), 3)

    @property
    def ticks(self) -> list[Tick]:
        span, most = self.end - self.start, 12 * self.screens
        steps = [timedelta(minutes=minutes) for minutes in _TICK_MINUTES]
        step = next((step for step in steps if span / step <= most), span / most)
        midnight = self.start.replace(hour=0, minute=0, second=0, microsecond=0)
        first = midnight + ceil((self.start - midnight) / step) * step
        return [Tick(self.at(time), time) for i in range(most + 1) if (time := first + i * step) <= self.end]


class Quarter(NamedTuple):
    """One quarter hour of a chart: where it stands, and its flights, slots and flights seated."""

    start: datetime
    left: float
    right: float
    flights: int
    slots: int
    seated: int


class Demand(NamedTuple):
    """The chart of demand against capacity. `levels` are its grid lines, up to `top`."""

    axis: TimeAxis
    quarters: list[Quarter]
    top: int
    levels: range

    @property
    def has_seats(self) -> bool:
        return any(quarter.seated for quarter in self.quarters)


def demand(
    axis: TimeAxis, entries: Sequence[datetime], slots: Sequence[datetime], seats: Sequence[datetime] = ()
) -> Demand:
    """In each quarter hour from the start: flights scheduled, slots, and flights seated."""
    flights, room, seated = (
        Counter((time - axis.start) // QUARTER for time in times if axis.start <= time < axis.end)
        for times in (entries, slots, seats)
    )
    starts = [axis.start + i * QUARTER for i in range(ceil((axis.end - axis.start) / QUARTER))]
    quarters = [
        Quarter(start, axis.at(start), axis.at(min(start + QUARTER, axis.end)), flights[i], room[i], seated[i])
        for i, start in enumerate(starts)
    ]
    most = max([1, *flights.values(), *room.values(), *seated.values()])
    step = next(base * 10**power for power in range(9) for base in (1, 2, 5) if most <= 6 * base * 10**power)
    top = ceil(most / step) * step
    return Demand(axis, quarters, top, range(0, top + 1, step))


def axis_of(fca: Fca, result: Allocation | None) -> TimeAxis:
    """The window, and any quarter hours of recovery slots."""
    return _axis(fca.start, fca.end, [seat.slot_time for seat in (result.assignments if result else ())])


def _axis(start: datetime, end: datetime, times: Sequence[datetime]) -> TimeAxis:
    last = max([start, *times])
    return TimeAxis(start, last - (last - start) % QUARTER + QUARTER if last >= end else end)


def demand_on(fca: Fca, result: Allocation | None = None) -> Demand:
    cancelled = {row.flight for row in result.unassigned if row.reason == "cancelled"} if result else set()
    entries = [flight.entry_time for flight in fca.flights if flight.id not in cancelled]
    seats = [seat.slot_time for seat in result.assignments] if result else []
    axis, area = axis_of(fca, result), fca.to_core()
    return demand(axis, entries, Room(area, axis.end).slots, seats)


STATUSES = ("departed", "frozen", "on time", "delayed", "guest", "waiting")
"""From the bottom of a bar up."""


class Bar(NamedTuple):
    quarter: Quarter
    flights: dict[str, int]
    """By status."""
    empty: int
    used_up: int
    """The slots that flights beyond the rate have used up, which no other can be given."""


class Load(NamedTuple):
    """A live schedule by quarter hour, as the FAA's Flight Schedule Monitor shows one."""

    axis: TimeAxis
    bars: list[Bar]
    top: int
    levels: range
    overloaded: Sequence[datetime]
    """The quarter hours that the schedule itself reports."""

    @property
    def verdict(self) -> str:
        """What the bars say against the line."""
        if self.overloaded:
            return f"Over capacity at {self.overloaded[0]:%H:%M}{' and later' if self.overloaded[1:] else ''}"
        if waiting := sum(bar.flights["waiting"] for bar in self.bars):
            return f"{counted(waiting, 'flight')} with no slot"
        over = max((bar.quarter.seated - bar.quarter.slots for bar in self.bars), default=0)
        return f"Up to {over} over in a quarter hour" if over > 0 else "Within capacity"

    @property
    def used_up(self) -> int:
        """The slots that the overload has used up. Others that are missing have only shifted to a nearby quarter."""
        over = (bar.quarter for bar in self.bars if bar.quarter.start in self.overloaded)
        return min(sum(bar.used_up for bar in self.bars), sum(quarter.seated - quarter.slots for quarter in over))


def on_one_axis(loads: Mapping[str, Load]) -> dict[str, Load]:
    """Charts to stand one above another, with the same time at the same place."""
    if not loads:
        return {}
    axis = TimeAxis(min(each.axis.start for each in loads.values()), max(each.axis.end for each in loads.values()))

    def moved(quarter: Quarter) -> Quarter:
        return quarter._replace(left=axis.at(quarter.start), right=axis.at(min(quarter.start + QUARTER, axis.end)))

    return {
        name: chart._replace(axis=axis, bars=[bar._replace(quarter=moved(bar.quarter)) for bar in chart.bars])
        for name, chart in loads.items()
    }


def load(
    axis: TimeAxis,
    slots: Sequence[datetime],
    flights: Sequence[tuple[datetime, str]],
    empty: Sequence[datetime],
    overloaded: Sequence[datetime],
) -> Load:
    """The chart of a live schedule.

    `flights` has the time and the status of each. One that waits stands at its scheduled entry.
    """
    seated = [time for time, status in flights if status != "waiting"]
    totals = demand(axis, [time for time, _ in flights], slots, seated)
    counts = Counter(((time - axis.start) // QUARTER, status) for time, status in flights)
    can_be_given = Counter((time - axis.start) // QUARTER for time in empty)

    def bar(number: int, quarter: Quarter) -> Bar:
        spare = max(quarter.slots - quarter.seated, 0)
        is_owed = overloaded and overloaded[0] < quarter.start
        used_up = max(spare - can_be_given[number], 0) if is_owed else 0
        return Bar(quarter, {status: counts[number, status] for status in STATUSES}, spare - used_up, used_up)

    return Load(axis, list(starmap(bar, enumerate(totals.quarters))), totals.top, totals.levels, overloaded)


def status_of(departs: datetime, delay_minutes: float, *, is_frozen: bool, now: datetime) -> str:
    """The status of a flight that has a time."""
    return "departed" if departs <= now else "frozen" if is_frozen else "delayed" if delay_minutes >= 1 else "on time"


def load_on(fca: Fca, result: Schedule, now: datetime) -> Load:
    def standing(seat: Assignment) -> tuple[datetime, str]:
        if seat.controlled_by:
            return seat.entry_time + timedelta(minutes=seat.delay_minutes), "guest"
        departs = seat.controlled_departure_time or seat.slot_time
        return seat.slot_time, status_of(departs, seat.delay_minutes, is_frozen=bool(seat.frozen), now=now)

    flights = list(map(standing, result.assignments))
    flights += [
        (r.entry_time, "waiting") for r in result.unassigned if r.reason not in ("cancelled", "rerouted", "released")
    ]
    axis = axis_of(fca, result)
    slots, last = Room(fca.to_core(), axis.end).slots, max([fca.end, *(seat.slot_time for seat in result.assignments)])
    empty = [slot.slot_time for slot in result.unused_slots if slot.slot_time]
    empty += [*(slot.slot_time for slot in result.open_slots), *(time for time in slots if time > last)]
    return load(axis, slots, flights, empty, [quarter.start for quarter in result.overload or ()])


def loads_on(fcas: Sequence[ProgramFca], result: ProgramAllocation, now: datetime) -> dict[str, Load]:
    """A chart for each FCA of a program."""
    flights: dict[str, list[tuple[datetime, str]]] = {fca.name: [] for fca in fcas}
    for row in result.assignments:
        for slot in row.slots:
            departs = row.controlled_departure_time or slot.slot_time
            flights[slot.fca].append(
                (slot.slot_time, status_of(departs, row.delay_minutes, is_frozen=bool(row.frozen), now=now))
            )
    axes = {fca.name: _axis(fca.start, fca.end, [time for time, _ in flights[fca.name]]) for fca in fcas}
    rooms = {fca.name: Room(fca.to_core(), axes[fca.name].end) for fca in fcas}
    empty = {name: free_beside(rooms[name], (time for time, _ in own), now) for name, own in flights.items()}
    over = {name: [quarter.start for quarter in result.overload if quarter.fca == name] for name in flights}
    return {name: load(axes[name], rooms[name].slots, flights[name], empty[name], over[name]) for name in flights}


def on_one_scale(before: Load, after: Load) -> tuple[Load, Load]:
    highest = max(before, after, key=lambda chart: chart.top)
    top, levels = highest.top, highest.levels
    return before._replace(top=top, levels=levels), after._replace(top=top, levels=levels)


class Mark(NamedTuple):
    """One flight on a timeline: a line from its scheduled entry to its slot."""

    row: Assignment | Unassigned
    y: float
    entry: float
    slot: float | None


class Timeline(NamedTuple):
    axis: TimeAxis
    marks: list[Mark]
    height: int
    labelled: bool
    radius: float


def timeline(axis: TimeAxis, seats: Sequence[Assignment], waiting: Sequence[Unassigned]) -> Timeline:
    """The chart of flights and their slots.

    A few flights get a labelled row each. Many share lanes, with those that have no slot in a band below.
    """
    rows: list[Assignment | Unassigned] = sorted([*seats, *waiting], key=lambda row: row.entry_time)
    axis = axis._replace(screens=max(1, ceil(len(rows) / _FLIGHTS_A_SCREEN)))

    def mark(row: Assignment | Unassigned, y: float) -> Mark:
        slot = axis.at(row.slot_time) if isinstance(row, Assignment) else None
        return Mark(row, round(y, 1), axis.at(row.entry_time), slot)

    if len(rows) <= _LABELLED_ROWS:
        return Timeline(axis, [mark(row, 18 * i + 12) for i, row in enumerate(rows)], 18 * len(rows) + 8, True, 4)
    seats = sorted(seats, key=lambda seat: seat.entry_time)
    upper = _lanes([(axis.at(seat.entry_time), axis.at(seat.slot_time)) for seat in seats], 0.7 / axis.screens)
    lower = _lanes([(axis.at(row.entry_time),) * 2 for row in waiting], 0.7 / axis.screens)
    gap = max(upper, default=0) + 3
    lanes = gap + max(lower, default=0) + 2
    pitch = min(9.0, 520 / lanes)
    marks = [mark(row, (lane + 1) * pitch) for row, lane in zip(seats, upper, strict=True)]
    marks += [mark(row, (gap + lane + 1) * pitch) for row, lane in zip(waiting, lower, strict=True)]
    return Timeline(axis, marks, ceil(lanes * pitch), False, round(max(1.2, min(2.8, pitch / 2.6)), 1))


def _lanes(spans: Sequence[tuple[float, ...]], clearance: float) -> list[int]:
    """For spans in order of their starts, the lowest lane that is clear."""
    busy: list[tuple[float, int]] = []
    clear: list[int] = []
    lanes = []
    for start, end in spans:
        while busy and busy[0][0] <= start:
            heappush(clear, heappop(busy)[1])
        lanes.append(heappop(clear) if clear else len(busy))
        heappush(busy, (end + clearance, lanes[-1]))
    return lanes


def filed_demands(program: Program, result: ProgramAllocation | None = None) -> dict[str, Demand]:
    """For each FCA of a program, the flights that filed a route through it."""
    filed = [crossing for flight in program.flights for crossing in flight.routes[0].crossings or ()]
    held = [slot for row in result.assignments for slot in row.slots] if result else []
    return {
        fca.name: demand(
            TimeAxis(fca.start, fca.end),
            [crossing.entry_time for crossing in filed if code(crossing.fca) == code(fca.name)],
            slot_times(fca.to_core()),
            [slot.slot_time for slot in held if slot.fca == fca.name],
        )
        for fca in program.fcas
    }
