"""New York's storm of 10 July 2013, replayed with its real delays and cancellations.

The data do not say when each became known, so that is modelled, as are the cut and the recovery.
"""

import csv
from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from pathlib import Path
from statistics import fmean

from fairslot import core, samples
from fairslot.core import live
from fairslot.core.live.schedule import holdings
from fairslot.core.machinery.lottery import Lottery
from fairslot.core.preferences.costs import Costs

from .pages import publish, table

DAYS = 10
MINUTE, HOUR = timedelta(minutes=1), timedelta(hours=1)
TICK, CANCELLATION_NOTICE, DELAY_NOTICE = 15 * MINUTE, 120 * MINUTE, 60 * MINUTE
FCA = samples.load("nyc-2013-07-10").to_core()
ISSUE = FCA.start - HOUR
REVISIONS = {
    FCA.start + 30 * MINUTE: live.Rate(27, FCA.start + 2 * HOUR),
    FCA.start + 3 * HOUR: live.Rate(41, FCA.start + 4 * HOUR),
}


def _minutes_late() -> dict[str, float | None]:
    with Path(__file__).with_name("nyc-2013-07-10-outcomes.csv").open() as file:
        return {row["id"]: float(row["minutes_late"]) if row["minutes_late"] else None for row in csv.DictReader(file)}


@dataclass
class Day:
    allocator: str
    keep_places: bool
    seed: str
    moves: list[timedelta] = field(default_factory=list)
    """Each change that Fairslot made to the time of a flight that had not asked for it."""

    def play(self) -> live.Schedule:
        clock = core.Clock(ISSUE)
        problem = core.prepare(FCA, None, clock)
        drawn = core.allocate(problem, self.seed, core.Options(self.allocator))
        schedule, unreported = live.start_schedule(FCA, {}, problem, drawn, clock.margin), _minutes_late()
        for now in (ISSUE + tick * TICK for tick in range((FCA.end - ISSUE) // TICK)):
            before, known = schedule, [f for f in FCA.flights if f.id in unreported and _is_known(f, unreported, now)]
            schedule = self._report(schedule, {flight: unreported.pop(flight.id) for flight in known}, now)
            if rate := REVISIONS.get(now):
                schedule = live.revise(schedule, live.Revision(rate=rate), now, Lottery(f"{self.seed}/{now}"))
            schedule = live.compress(schedule, now)
            for name in before.seats.keys() & schedule.seats.keys() - {flight.id for flight in known}:
                if move := schedule.times[schedule.seats[name]] - before.times[before.seats[name]]:
                    self.moves.append(move)
        return schedule

    def _report(self, schedule: live.Schedule, news: dict[core.Flight, float | None], now: datetime) -> live.Schedule:
        cancelled = [flight.id for flight, late in news.items() if late is None]
        delayed = [(flight.id, flight.entry_time + late * MINUTE) for flight, late in news.items() if late and late > 0]
        return live.delay(live.cancel(schedule, cancelled, now), delayed, now, keep_places=self.keep_places)

    def figures(self) -> Iterator[float]:
        schedule = self.play()
        flown = [flight for flight in FCA.flights if flight.id not in schedule.cancelled]
        costs = Costs(flown, (flight.entry_time.timestamp() for flight in flown), {})
        times = {name: schedule.times[slot].timestamp() for name, slot in schedule.seats.items()}
        held = holdings(schedule.slots)
        yield len(schedule.seats)
        yield sum(quarter.flights - quarter.capacity for quarter in schedule.overload())
        yield sum(not slot.flight and not slot.withdrawn for slot in schedule.slots)
        yield sum(move < timedelta(0) for move in self.moves)
        yield sum(move > timedelta(0) for move in self.moves)
        yield sum(move > 15 * MINUTE for move in self.moves)
        yield max(abs(held[carrier] - share) for carrier, share in schedule.shares.items())
        yield sum(costs.dollars(number, times.get(flight.id)) for number, flight in enumerate(flown)) / 1000


def _is_known(flight: core.Flight, outcomes: dict[str, float | None], now: datetime) -> bool:
    notice = CANCELLATION_NOTICE if outcomes[flight.id] is None else DELAY_NOTICE
    return flight.entry_time - flight.time_to_entry - notice <= now


def report() -> None:
    policies = {
        "`flex-draft`, with `keep_place`": ("flex-draft", True),
        "`rbs`, with `keep_place`": ("rbs", True),
        "`flex-draft`, compression alone": ("flex-draft", False),
        "`rbs`, compression alone": ("rbs", False),
    }
    measures = (
        "Flights that get a slot",
        "Flights beyond their quarter hour's capacity",
        "Slots left empty",
        "Moves to an earlier time",
        "Moves to a later time",
        "Of those, by over 15 minutes",
        "Furthest that a carrier ends from its share, in slots",
        "Cost of the flights not cancelled, in $1,000",
    )
    columns = [
        [f"{fmean(values):,.1f}" for values in zip(*(Day(*policy, str(n)).figures() for n in range(DAYS)), strict=True)]
        for policy in policies.values()
    ]
    publish("results.md", "storm", table(["", *policies], zip(measures, *columns, strict=True)))
