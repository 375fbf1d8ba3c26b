"""Real days replayed with their real delays and cancellations, and judged as a traffic manager would.

The data do not say when each piece of news became known, so that is modelled.
"""

from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from datetime import datetime, timedelta
from functools import partial
from statistics import fmean
from typing import NamedTuple

from fairslot import core, samples
from fairslot.core import live
from fairslot.core.drawing.lottery import Lottery
from fairslot.core.live import account
from fairslot.core.preferences.queue_costs import QueueCosts

from . import days
from .pages import show, table

DAYS = 5
MINUTE, HOUR = timedelta(minutes=1), timedelta(hours=1)
TICK, CANCELLATION_NOTICE, DELAY_NOTICE = 15 * MINUTE, 120 * MINUTE, 60 * MINUTE

Upkeep = Callable[[live.LiveFca, datetime], live.LiveFca]


class Outcome(NamedTuple):
    """A wait is imposed where it goes beyond the flight's own lateness."""

    mean_wait: float
    longest_wait: float
    go_around: int
    without_an_answer: int
    empty_slots: int
    moves: float
    most_moves: int
    costs: Counter[str]
    untraded: "Outcome | None" = None
    """That of the day's baseline, if it kept one."""


def compress(schedule: live.LiveFca, now: datetime) -> live.LiveFca:
    return _with_its_baseline(schedule, partial(live.compress, now=now))


def _with_its_baseline(schedule: live.LiveFca, step: Callable[[live.LiveFca], live.LiveFca]) -> live.LiveFca:
    return account.follow(schedule, step(schedule), step)


@dataclass
class Day:
    fca: core.Fca
    news: days.News
    allocator: str = "rbs"
    preferences: Mapping[str, core.Preferences] = field(default_factory=dict)
    revisions: Mapping[datetime, live.Revision] = field(default_factory=dict)
    upkeep: Upkeep = compress

    def play(self, seed: str) -> Outcome:
        """Issue before any flight leaves. Then each quarter hour take the news, any revision, and the upkeep."""
        issue = min(flight.departure_time or flight.entry_time for flight in self.fca.flights) - CANCELLATION_NOTICE
        now = issue - (issue - self.fca.start) % TICK
        problem = core.prepare(self.fca, self.preferences)
        drawn = core.allocate(problem, seed, core.Options(self.allocator))
        schedule = live.start_schedule(self.fca, self.preferences, problem, drawn, core.Clock(now).margin)

        unreported, moves, untraded_moves = dict(self.news), Counter[str](), Counter[str]()
        while now < max(schedule.ends, (schedule.baseline or schedule).ends):
            before = schedule
            schedule = self._report(schedule, unreported, now)
            if revision := self.revisions.get(now):
                revise = partial(live.revise, revision=revision, now=now, lottery=Lottery(f"{seed}/{now}"))
                schedule = _with_its_baseline(schedule, revise)
            schedule = self.upkeep(schedule, now)
            moves.update(_moved(before, schedule))
            untraded_moves.update(_moved(before.baseline or before, schedule.baseline or schedule))
            now += TICK
        untraded = self._outcome(schedule.baseline, untraded_moves) if schedule.baseline else None
        return self._outcome(schedule, moves)._replace(untraded=untraded)

    def _report(self, schedule: live.LiveFca, unreported: days.News, now: datetime) -> live.LiveFca:
        due = [f for f in self.fca.flights if f.id in unreported and _becomes_known(f, unreported[f.id]) <= now]
        news = {flight: unreported.pop(flight.id) for flight in due}
        cancelled = [flight.id for flight, late in news.items() if late is None]
        delayed = [(flight.id, flight.entry_time + late * MINUTE) for flight, late in news.items() if late and late > 0]
        return _with_its_baseline(
            schedule, lambda each: live.delay(live.cancel(each, cancelled, now), delayed, now, keep_places=True)
        )

    def _outcome(self, schedule: live.LiveFca, moves: Counter[str]) -> Outcome:
        flown = [flight for flight in self.fca.flights if flight.id not in schedule.cancelled]
        times, states = _times(schedule), Counter(map(schedule.status, flown))
        waits = [(times[f.id] - schedule.reported(f)) / MINUTE for f in flown if f.id in times]

        # One yardstick for every column: no cap, and only what goes beyond a flight's own lateness.
        costs, by_carrier = QueueCosts(flown, self.preferences, schedule.ends, schedule.earliest), Counter[str]()
        for number, flight in enumerate(flown):
            time = times.get(flight.id)
            by_carrier[flight.carrier] += round(costs.dollars(number, time.timestamp() if time else None))

        return Outcome(
            fmean(waits),
            max(waits),
            states["rerouted"],
            states["waiting"] + states["delayed"],
            sum(_is_wasted(schedule, slot, flown) for slot in schedule.slots),
            sum(moves[flight.id] for flight in flown) / len(flown),
            max(moves.values(), default=0),
            by_carrier,
        )


def _times(schedule: live.LiveFca) -> dict[str, datetime]:
    return {slot.flight: slot.time for slot in schedule.slots if slot.flight}


def _moved(before: live.LiveFca, after: live.LiveFca) -> list[str]:
    return [name for name, _ in _times(after).items() - _times(before).items()]


def _becomes_known(flight: core.Flight, minutes_late: float | None) -> datetime:
    return flight.entry_time - flight.time_to_entry - (CANCELLATION_NOTICE if minutes_late is None else DELAY_NOTICE)


def _is_wasted(schedule: live.LiveFca, slot: live.Slot, flown: list[core.Flight]) -> bool:
    """Whether it stayed empty while a flight that was ready for it waited for a later slot, or for any."""

    def was_waiting(flight: core.Flight) -> bool:
        seat = schedule.slot_of.get(flight.id)
        waits = schedule.status(flight) != "rerouted" if seat is None else schedule.times[seat] > slot.time
        return waits and schedule.reported(flight) <= slot.time

    return not slot.flight and not slot.withdrawn and any(map(was_waiting, flown))


def columns() -> dict[str, Day]:
    new_york, news = samples.load(days.NEW_YORK).to_core(), days.news(days.NEW_YORK)
    revisions = {
        new_york.start + 30 * MINUTE: live.Revision(rate=live.Rate(27, new_york.start + 2 * HOUR)),
        new_york.start + 3 * HOUR: live.Revision(rate=live.Rate(41, new_york.start + 4 * HOUR)),
    }
    recovering = replace(new_york, recovery_per_hour=68)
    return {
        "San Francisco, `rbs`": Day(samples.load(days.SAN_FRANCISCO).to_core(), days.news(days.SAN_FRANCISCO)),
        "New York, `rbs`": Day(recovering, news, revisions=revisions),
        "New York, `flex-draft`": Day(recovering, news, "flex-draft", revisions=revisions),
        "The same, with no recovery slots": Day(new_york, news, "flex-draft", revisions=revisions),
    }


def _figures(outcomes: list[Outcome]) -> Iterator[tuple[str, str]]:
    yield "Mean imposed wait, minutes", f"{fmean(day.mean_wait for day in outcomes):.1f}"
    yield "Longest imposed wait on any of the days, minutes", f"{max(day.longest_wait for day in outcomes):.0f}"
    yield "Flights rerouted", f"{fmean(day.go_around for day in outcomes):.0f}"
    yield "Flights with no answer", f"{fmean(day.without_an_answer for day in outcomes):.0f}"
    yield "Empty slots beside waiting flights", f"{fmean(day.empty_slots for day in outcomes):.0f}"
    yield "Quarter hours in which a flight's time changes, mean", f"{fmean(day.moves for day in outcomes):.1f}"
    yield "The same for the flight that moves most", f"{max(day.most_moves for day in outcomes)}"
    yield "Cost beyond flights' own lateness", f"${fmean(day.costs.total() for day in outcomes) / 1000:,.0f}k"


def report() -> None:
    found = {name: dict(_figures([day.play(str(n)) for n in range(DAYS)])) for name, day in columns().items()}
    measures = next(iter(found.values()))
    rows = ([measure, *(column[measure] for column in found.values())] for measure in measures)
    show(table(["", *found], rows))
