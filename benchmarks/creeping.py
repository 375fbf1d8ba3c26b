"""Real days under an airline's feed, through the service: estimates creep, are withdrawn, and may echo.

The delays and cancellations are real. When each became known is modelled, in `feed_of`.
"""

import json
import random
import shutil
from collections import Counter, defaultdict
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from pathlib import Path
from statistics import fmean
from tempfile import TemporaryDirectory
from typing import NamedTuple
from unittest.mock import patch

from fairslot import schemas as s
from fairslot.core.preferences.delay_cost import DelayCost
from fairslot.geography.legs import leg_of, named
from fairslot.service.draws import draw
from fairslot.service.kinds.fca import FCA
from fairslot.service.live import exchanges, fca_operations, operations
from fairslot.service.networks import reading, standing, updates
from fairslot.service.request.access import LOCAL
from fairslot.service.request.context import Context, Service
from fairslot.service.stateless import compute
from fairslot.service.subjects import fcas, preferences
from fairslot.settings import Settings

MINUTE = timedelta(minutes=1)
TICK, QUARTER, NETWORK = 10 * MINUTE, 15 * MINUTE, "DAY"

Row = dict[str, object]


class Day(NamedTuple):
    """FCAs in their order of precedence, and how many minutes late each leg left, or None if it was cancelled."""

    fcas: Sequence[s.Fca]
    news: Mapping[str, float | None]

    @property
    def legs(self) -> dict[str, s.Flight]:
        return {leg: flight for fca in self.fcas for flight in fca.flights if (leg := leg_of(flight))}


def read_day(file: Path) -> Day:
    """A day from JSON with `fcas` and `news`. Each item of that has a leg's three parts, and `minutes_late`."""
    document = json.loads(file.read_bytes())
    news = {
        named(row["call_sign"], row["origin"], datetime.fromisoformat(row["departure_time"])): row["minutes_late"]
        for row in document["news"]
    }
    return Day([s.Fca.model_validate(fca) for fca in document["fcas"]], news)


def departure_of(flight: s.Flight) -> datetime:
    return flight.departure_time or flight.entry_time


def feed_of(due: datetime, minutes_late: float | None, dice: random.Random) -> Iterator[tuple[datetime, Row]]:
    """What a leg's carrier says of it, and when."""

    def minutes(least: int, most: int) -> timedelta:
        return dice.randint(least, most) * MINUTE

    if minutes_late is None:
        yield due - minutes(60, 180), {"cancelled": True}
    elif minutes_late > 0:
        said_at, estimate, real = due - minutes(30, 90), due, due + minutes_late * MINUTE
        while estimate < real:
            estimate = min(estimate + minutes(15, 60), real)
            yield said_at, {"earliest_departure_time": estimate}
            said_at = max(said_at, estimate - minutes(5, 45))
    elif dice.random() < 1 / 20:
        yield due - 240 * MINUTE, {"earliest_departure_time": due + 60 * MINUTE}
        yield due - 240 * MINUTE + minutes(20, 60), {"earliest_departure_time": None}


class Network:
    """A service with one issued network, and a clock that the caller sets."""

    def __init__(self, folder: Path, now: datetime) -> None:
        self.folder, self.now, self.ends = folder, now, dict[str, datetime]()
        self.service = Service(Settings(database_url=f"sqlite:///{folder}/day.db"), lambda: self.now)
        self.service.database.migrate()
        self.context = Context(self.service, LOCAL, FCA, minimal=True)

    def issue(self, day: Day, traders: Iterable[str], costs: Mapping[str, s.FlightCost]) -> None:
        for carrier in traders:
            standing.put(self.context, NETWORK, carrier, s.StandingPreferences(trade=True))
        for rank, fca in enumerate(day.fcas):
            member = fca.model_copy(update={"network": NETWORK, "precedence": rank})
            fcas.create(self.context, member, fca_id=fca.name)
            for carrier, own in _costs_by_carrier(fca, costs).items():
                preferences.change(self.context, fca.name, carrier, s.PreferencesChange.model_validate({"costs": own}))
            draw.issue(self.context, fca.name, s.Issue(allocator="rbs", exchange=None))
            self.ends[fca.name] = fca.end

    def send(self, rows: Mapping[str, Row]) -> None:
        if rows:
            batch = s.Updates(flights=[s.Update(leg=leg, **row) for leg, row in rows.items()])  # type: ignore[arg-type]
            faults = [result.fault for result in updates.apply(self.context, NETWORK, batch).results if result.fault]
            assert not faults, faults[:3]

    def live(self) -> list[str]:
        return [fca.id for fca in fcas.page(self.context, 0, 100, status="live").items]

    def keep_up(self, *, trades: bool = False) -> None:
        for fca_id in self.live():
            operations.apply(fca_operations.COMPRESS, self.context, fca_id, s.Compression())
        for fca_id in self.live() if trades else ():
            exchanges.hold(self.context, fca_id, s.Exchange())

    def times(self) -> dict[str, datetime]:
        rows = reading.flights(self.context, NETWORK, None, 0, None)[0].items
        return {row.leg: row.controlled_departure_time for row in rows if row.controlled_departure_time}


def _costs_by_carrier(fca: s.Fca, costs: Mapping[str, s.FlightCost]) -> dict[str, list[Row]]:
    own = defaultdict(list)
    for flight in fca.flights:
        if cost := costs.get(leg_of(flight) or ""):
            own[flight.carrier].append(cost.model_dump(exclude_none=True) | {"flight": flight.id})
    return own


@contextmanager
def issued(
    day: Day, seed: int, traders: Iterable[str] = (), costs: Mapping[str, s.FlightCost] | None = None
) -> Iterator[Network]:
    """The day's network, issued before any news."""
    start = min(map(departure_of, day.legs.values())) - 250 * MINUTE
    seeds = (f"{seed}/{number}" for number in range(10**9))
    with TemporaryDirectory() as folder, patch.object(compute, "new_seed", seeds.__next__):
        network = Network(Path(folder), start)
        try:
            network.issue(day, traders, costs or {})
            yield network
        finally:
            network.service.database.close()


class NewTime(NamedTuple):
    told_at: datetime
    before: datetime
    after: datetime


@dataclass
class Played:
    """What became of a day's legs. A wait is imposed where it goes beyond the leg's own lateness."""

    day: Day
    times: dict[str, datetime] = field(default_factory=dict)
    new_times: defaultdict[str, list[NewTime]] = field(default_factory=lambda: defaultdict(list))
    """Each change of a leg's time, unless its own lateness had ruled the old one out."""
    told_savings: Counter[str] = field(default_factory=Counter)

    @property
    def waits(self) -> dict[str, float]:
        legs, news = self.day.legs, self.day.news
        late = {leg: (time - departure_of(legs[leg])) / MINUTE for leg, time in self.times.items()}
        return {leg: max(minutes - max(news.get(leg) or 0, 0), 0) for leg, minutes in late.items()}

    def costs(self, given: Mapping[str, s.FlightCost] | None = None) -> Counter[str]:
        """What the imposed waits cost each carrier, in dollars."""
        legs, found = self.day.legs, Counter[str]()
        for leg, wait in self.waits.items():
            late, cost = max(self.day.news.get(leg) or 0, 0), (given or {}).get(leg) or s.FlightCost(flight="-")
            found[legs[leg].carrier] += round(
                DelayCost.uncapped(legs[leg].to_core(), cost.to_core(), late).at(late + wait)
            )
        return found

    def new_times_a_leg(self, which: Callable[[timedelta], bool] = lambda _: True) -> float:
        return sum(which(t.after - t.before) for own in self.new_times.values() for t in own) / len(self.times)

    def over_the_rate(self, quarters: int) -> float:
        """The most flights beyond an FCA's rates in so many quarter hours running."""
        worst = 0.0
        for fca in self.day.fcas:
            legs = ((flight, self.times.get(leg_of(flight) or "")) for flight in fca.flights)
            entered = Counter((f.entry_time + (t - departure_of(f)) - fca.start) // QUARTER for f, t in legs if t)
            rates = [fca.capacity.per_hour or 0] * ((fca.end - fca.start) // QUARTER)
            rates += [fca.recovery_per_hour or 0] * (max(entered) + 1 - len(rates))
            over = [entered[number] - rate / 4 for number, rate in enumerate(rates)]
            worst = max(worst, *(sum(over[first : first + quarters]) for first in range(len(over))))
        return worst


def play(
    day: Day,
    seed: int,
    traders: Collection[str] = (),
    echoing: Collection[str] = (),
    costs: Mapping[str, s.FlightCost] | None = None,
    first_rows: Mapping[str, Row] | None = None,
) -> Played:
    """Every ten minutes the changed rows are sent, each member is compressed, and any traders hold exchanges."""
    legs, dice, played = day.legs, random.Random(seed), Played(day)
    feeds = {leg: list(feed_of(departure_of(legs[leg]), day.news.get(leg, 0), dice)) for leg in sorted(legs)}
    off_time = {leg: dice.randint(-3, 5) * MINUTE for leg in sorted(legs)}
    ready, gone, echoed = {leg: departure_of(flight) for leg, flight in legs.items()}, set[str](), dict[str, datetime]()

    def rows_at(now: datetime) -> Iterator[tuple[str, Row]]:
        for leg in sorted(legs.keys() - gone):
            row, told = Row(), played.times.get(leg)
            while feeds[leg] and feeds[leg][0][0] <= now:
                row |= feeds[leg].pop(0)[1]
            if "earliest_departure_time" in row:
                ready[leg] = row["earliest_departure_time"] or departure_of(legs[leg])  # type: ignore[assignment]
            if legs[leg].carrier in echoing and told and echoed.get(leg) != (estimate := max(told, ready[leg])):
                row["earliest_departure_time"] = echoed[leg] = estimate
            if row.get("cancelled"):
                gone.add(leg)
            elif told and not feeds[leg] and ready[leg] <= told and told + off_time[leg] <= now:
                row = {"actual_departure_time": told + off_time[leg]}
                gone.add(leg)
            if row:
                yield leg, row

    with issued(day, seed, traders, costs) as network:
        network.send(first_rows or {})
        played.times = network.times()
        while network.live():
            network.send(dict(rows_at(network.now)))
            network.keep_up(trades=bool(traders))
            had, played.times = played.times, network.times()
            for leg in had.keys() & played.times.keys():
                if had[leg] != played.times[leg] and ready[leg] <= had[leg]:
                    played.new_times[leg].append(NewTime(network.now, had[leg], played.times[leg]))
            network.now += TICK
        for fca in day.fcas if traders else ():
            rows = operations.view(network.context, fca.name).carriers
            played.told_savings.update({row.carrier: round(row.trade_saving or 0) for row in rows})
    return played


class Probes(NamedTuple):
    """What single pieces of news do to a day that has had no other. Each is in minutes, or counts legs."""

    others_moved: list[int]
    further_waits: list[float]
    lost_by_withdrawing: list[float]
    own_gain: float
    whole_gain: float


def probe(day: Day, seed: int, count: int) -> Probes:
    """Four hours ahead, some legs are reported an hour late, and 20 minutes later on time. Apart, each cancels."""
    legs, moved, further, lost, own_gain, whole_gain = day.legs, [], [], [], 0.0, 0.0
    with issued(day, seed) as network:
        drawn = network.times()
        for leg in random.Random(seed).sample(sorted(drawn), count):
            due = departure_of(legs[leg])
            with _copy_of(network, due - 240 * MINUTE) as copy:
                before = _after(copy, {})
                late = _after(copy, {leg: {"earliest_departure_time": due + 60 * MINUTE}})
                copy.now += 20 * MINUTE
                lost.append((_after(copy, {leg: {"earliest_departure_time": None}})[leg] - before[leg]) / MINUTE)
            if before[leg] < due + 60 * MINUTE:
                moved.append(sum(late[other] != before[other] for other in before if other != leg))
                further.append((late[leg] - due) / MINUTE - 60)
            with _copy_of(network, due - 120 * MINUTE) as copy:
                before = _after(copy, {})
                gains = {
                    other: (before[other] - t) / MINUTE for other, t in _after(copy, {leg: {"cancelled": True}}).items()
                }
            own_gain += sum(gain for other, gain in gains.items() if legs[other].carrier == legs[leg].carrier)
            whole_gain += sum(gains.values())
    return Probes(moved, further, lost, own_gain, whole_gain)


def _after(network: Network, rows: Mapping[str, Row]) -> dict[str, datetime]:
    network.send(rows)
    network.keep_up()
    return network.times()


@contextmanager
def _copy_of(network: Network, now: datetime) -> Iterator[Network]:
    with TemporaryDirectory() as folder:
        network.service.database.close()
        shutil.copy(network.folder / "day.db", folder)
        copy = Network(Path(folder), now)
        try:
            yield copy
        finally:
            copy.service.database.close()


def figures(plays: Sequence[Played], probes: Sequence[Probes]) -> Iterator[tuple[str, str]]:
    def mean(values: Iterable[float], digits: int = 1) -> str:
        return f"{fmean(values):.{digits}f}"

    yield "New times for a leg", mean((day.new_times_a_leg() for day in plays), 2)
    yield "Of those, later ones", mean((day.new_times_a_leg(lambda change: change > timedelta(0)) for day in plays), 2)
    yield "The most for any leg", str(max(len(own) for day in plays for own in day.new_times.values()))
    yield "Mean imposed wait, minutes", mean(fmean(day.waits.values()) for day in plays)
    yield "Longest imposed wait on any day", f"{max(max(day.waits.values()) for day in plays):.0f}"
    yield "Most flights over a rate in a quarter hour", f"{max(day.over_the_rate(1) for day in plays):.1f}"
    yield "The same in an hour", f"{max(day.over_the_rate(4) for day in plays):.1f}"
    if probes:
        further = [minutes for each in probes for minutes in each.further_waits]
        lost = [minutes for each in probes for minutes in each.lost_by_withdrawing]
        yield "Others moved by an hour's delay", mean(count for each in probes for count in each.others_moved)
        yield "That leg's further wait, mean and most", f"{mean(further)}, {max(further):.0f}"
        yield "Minutes lost if that is withdrawn, mean and most", f"{mean(lost)}, {max(lost):.0f}"
        own, whole = sum(each.own_gain for each in probes), sum(each.whole_gain for each in probes)
        yield "A canceller's part of the gain", f"{own / whole:.0%}"
