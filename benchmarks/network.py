"""A network: what updates and the feed cost, and a real day through FCAs one behind the other."""

import json
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from datetime import datetime, timedelta
from functools import partial
from itertools import count, cycle
from statistics import fmean
from typing import Any, NamedTuple

import httpx

from fairslot import core, samples
from fairslot.core import live, network
from fairslot.geography.legs import leg_of
from fairslot.schemas import Fca

from . import days, harness
from .measure import Row, medians, memory_row, peak_megabytes
from .pages import publish, table
from .storm import CANCELLATION_NOTICE, DAYS, DELAY_NOTICE, MINUTE, TICK

_MEMBERS = 5

# Speed


def _members(legs: int, name: str) -> list[Fca]:
    """Five FCAs over one synthetic day. One leg in six is in two of them, and one in 25 in three."""
    day = harness.synthetic_day(legs, 12, hours=6)
    members = []
    for number in range(_MEMBERS):
        behind = timedelta(minutes=15 * number)
        flights = [
            flight.model_copy(
                update={"id": f"X{n}", "entry_time": flight.entry_time + behind, "max_delay_minutes": None}
            )
            for n, flight in enumerate(day.flights)
            if (number - n) % _MEMBERS <= (2 if n % 25 == 1 else n % 6 == 0)
        ]
        window = {"start": day.start + behind, "end": day.end + behind}
        rates = {"capacity": {"per_hour": round(0.8 * len(flights) / 6)}, "recovery_per_hour": len(flights) // 4}
        rates["stand_alone"] = True  # The benchmark's networks have the same legs.
        members.append(
            Fca.model_validate({"name": f"M{number}", "network": name, "flights": flights, **window, **rates})
        )
    return members


class _Airline:
    """Sends its whole table to a network of its own."""

    def __init__(self, client: httpx.Client, legs: int, name: str) -> None:
        self._client, self.path, self._round = client, f"/v1/networks/{name}", count()
        self.ids = [self.post("/v1/fcas", fca.model_dump_json()).json()["id"] for fca in _members(legs, name)]
        for fca_id in self.ids:
            self.post(f"/v1/fcas/{fca_id}/issue", "{}")

        self.items: list[dict[str, Any]] = []
        address: str | None = f"{self.path}/flights?limit=1000"
        while address:
            page = client.get(address).json()
            self.items, address = self.items + page["items"], page["next"]
        fields = "call_sign", "origin", "departure_time"
        self._rows: list[dict[str, Any]] = [
            {name: item[name] for name in fields} | {"cancelled": False} for item in self.items
        ]
        self.send_again()

    def post(self, path: str, body: str) -> httpx.Response:
        return self._client.post(path, content=body).raise_for_status()

    def send_again(self) -> None:
        self.post(f"{self.path}/flights", json.dumps({"flights": self._rows}))

    def send_news(self) -> None:
        """One row in 20 has changed: a fifth of those cancel, and the others are up to an hour late."""
        for number, row in enumerate(self._rows[next(self._round) % 20 :: 20]):
            late = datetime.fromisoformat(row["departure_time"]) + (5 + number * 7 % 55) * MINUTE
            row |= {"earliest_departure_time": late.isoformat()} if number % 5 else {"cancelled": True}
        self.send_again()

    def cancelling(self, members: int) -> Callable[[], object]:
        """Cancels or reinstates a leg that so many members hold."""
        legs = [item["leg"] for item in self.items if len(item["fcas"]) == members][:10]
        rows = cycle({"leg": leg, "cancelled": is_so} for leg in legs for is_so in (True, False))
        return lambda: self.post(f"{self.path}/flights", json.dumps({"flights": [next(rows)]}))

    @property
    def sequence(self) -> int:
        return int(self._client.get(self.path).json()["sequence"])

    def reading_after(self, events: int) -> Callable[[], object]:
        """Reads the feed's last 20 events, once it has so many."""
        write = self.cancelling(3)
        while self.sequence < events:
            for _ in range(10):
                write()
        return partial(self._client.get, f"{self.path}/events?after={self.sequence - 20}")


def rows() -> Iterator[Row]:
    with harness.replica() as server, httpx.Client(base_url=server.url, timeout=120) as client:
        draft = client.post("/v1/fcas", content=samples.load(days.NEW_YORK).model_dump_json()).headers["location"]
        small, large = _Airline(client, 1000, "SMALL"), _Airline(client, 10_000, "LARGE")
        before = small.sequence
        trial, again = medians(15, partial(client.post, f"{draft}/allocations"), small.send_again)
        assert small.sequence == before, "A batch with no change stored an event."
        yield Row("1,000 rows over five FCAs, none changed", again, "A stored trial", trial, 2)

        one, three = medians(19, small.cancelling(1), small.cancelling(3))
        yield Row("A row that reaches three members", three, "One member", one, 2)

        trial, news, tenfold = medians(
            7, partial(client.post, f"{draft}/allocations"), small.send_news, large.send_news
        )
        yield Row("1,000 rows, 50 changed", news, "A stored trial", trial, 5)
        yield Row("10,000 rows and legs, 500 changed", tenfold, "1,000", news, 15)
        yield memory_row("The server's peak memory", peak_megabytes(server.process.pid))

        young, old = (_Airline(client, 100, f"FEED{events}").reading_after(events) for events in (100, 10_000))
        after_few, after_many = medians(31, young, old)
        yield Row("Reading the feed after 10,000 events", after_many, "After 100", after_few, 1.2)


# A real day


class Outcome(NamedTuple):
    """A leg flies the latest time that any FCA gives it. A wait is imposed where it goes beyond its own lateness."""

    legs_with_two_times: int
    over_in_a_quarter: float
    over_in_an_hour: float
    mean_wait: float
    longest_wait: float
    moves: float
    small_moves: float


def play(fcas: Sequence[Fca], news: days.News, seed: str, *, is_linked: bool) -> Outcome:
    """Issue before any flight leaves. Then each quarter hour take the news, and compress. `news` goes by leg."""
    ids = [{leg: flight.id for flight in fca.flights if (leg := leg_of(flight))} for fca in fcas]
    due = {leg_of(flight): flight.departure_time for fca in fcas for flight in fca.flights if flight.departure_time}
    now = min(due.values()) - CANCELLATION_NOTICE
    now -= (now - fcas[0].start) % TICK

    def settled(
        before: Sequence[live.LiveFca | None], after: Sequence[live.LiveFca], told: days.News
    ) -> list[live.LiveFca]:
        members = [
            network.Member(
                str(n), n, False, ids[n], was, schedule, _news_for(schedule, ids[n], told), now < schedule.ends
            )
            for n, (was, schedule) in enumerate(zip(before, after, strict=True))
        ]
        groups = [members] if is_linked else [[member] for member in members]
        return [schedule for group in groups for schedule in network.settle(group, now)]

    schedules: list[live.LiveFca] = []
    for fca in fcas:
        schedules = settled([*schedules, None], [*schedules, _drawn(fca.to_core(), seed, now)], {})

    unreported, moves = {leg: late for leg, late in news.items() if leg in due}, list[timedelta]()
    while now < max(schedule.ends for schedule in schedules):
        had = _times(schedules, ids)
        known = [
            leg for leg, late in unreported.items() if due[leg] - (DELAY_NOTICE if late else CANCELLATION_NOTICE) <= now
        ]
        schedules = settled(schedules, schedules, {leg: unreported.pop(leg) for leg in known})
        for n in (n for n, schedule in enumerate(schedules) if now < schedule.ends):
            schedules = settled(schedules, [*schedules[:n], live.compress(schedules[n], now), *schedules[n + 1 :]], {})
        has = _times(schedules, ids)
        moves += [
            abs(max(has[leg]) - max(had[leg])) for leg in has.keys() & had.keys() if max(has[leg]) != max(had[leg])
        ]
        now += TICK
    return _outcome(schedules, ids, moves)


def _drawn(fca: core.Fca, seed: str, now: datetime) -> live.LiveFca:
    problem = core.prepare(fca)
    return live.start_schedule(
        fca, {}, problem, core.allocate(problem, seed, core.Options("rbs")), core.Clock(now).margin
    )


def _news_for(schedule: live.LiveFca, ids: dict[str, str], told: days.News) -> network.News:
    own = {schedule.fca.listed[ids[leg]]: late for leg, late in told.items() if leg in ids}
    ready = {flight.id: flight.entry_time + late * MINUTE for flight, late in own.items() if late}
    return network.News(cancelled={flight.id: True for flight, late in own.items() if late is None}, ready=ready)


def _times(schedules: Sequence[live.LiveFca], ids: Sequence[dict[str, str]]) -> dict[str, set[datetime]]:
    times: dict[str, set[datetime]] = {}
    for schedule, own in zip(schedules, ids, strict=True):
        for leg, name in own.items():
            if time := schedule.departure_of(name):
                times.setdefault(leg, set()).add(time)
    return times


def _outcome(schedules: Sequence[live.LiveFca], ids: Sequence[dict[str, str]], moves: Sequence[timedelta]) -> Outcome:
    times, waits, quarters, hours = _times(schedules, ids), dict[str, float](), list[float](), list[float]()
    for schedule, own in zip(schedules, ids, strict=True):
        fca, entered = schedule.fca, Counter[int]()
        for leg in (leg for leg in own.keys() & times.keys() if own[leg] in schedule.flights):
            flight = schedule.flights[own[leg]]
            entry = max(times[leg]) + flight.time_to_entry
            entered[(entry - fca.start) // TICK] += 1
            waits[leg] = max(0, (entry - schedule.reported(flight)) / MINUTE)
        in_the_window = (fca.end - fca.start) // TICK
        rates = [fca.capacity.per_hour if n < in_the_window else fca.recovery_per_hour for n in range(max(entered) + 1)]
        over = [entered[n] - (rate or 0) / 4 for n, rate in enumerate(rates)]
        quarters, hours = quarters + over, hours + [sum(over[n : n + 4]) for n in range(len(over))]

    return Outcome(
        legs_with_two_times=sum(len(each) > 1 for each in times.values()),
        over_in_a_quarter=max(quarters),
        over_in_an_hour=max(hours),
        mean_wait=fmean(waits.values()),
        longest_wait=max(waits.values()),
        moves=len(moves) / len(waits),
        small_moves=fmean(move < 5 * MINUTE for move in moves),
    )


def _figures(outcomes: Sequence[Outcome]) -> Iterator[tuple[str, str]]:
    yield "Legs that end with two times", f"{fmean(day.legs_with_two_times for day in outcomes):.0f}"
    yield "Most flights over a rate in a quarter hour", f"{max(day.over_in_a_quarter for day in outcomes):.1f}"
    yield "The same in an hour", f"{max(day.over_in_an_hour for day in outcomes):.1f}"
    yield "Mean imposed wait, minutes", f"{fmean(day.mean_wait for day in outcomes):.1f}"
    yield "Longest imposed wait on any of the days, minutes", f"{max(day.longest_wait for day in outcomes):.0f}"
    yield "Quarter hours in which a leg's time changes, mean", f"{fmean(day.moves for day in outcomes):.1f}"
    yield "Part of those changes that are under 5 minutes", f"{fmean(day.small_moves for day in outcomes):.0%}"


def report() -> None:
    by_id = days.news(days.NEW_YORK)
    outcomes = {leg_of(flight) or "": by_id.get(flight.id, 0) for flight in samples.load(days.NEW_YORK).flights}
    news = {leg: late for leg, late in outcomes.items() if late is None or late > 0}
    columns = {
        name: dict(_figures([play(samples.load_network(), news, str(n), is_linked=is_linked) for n in range(DAYS)]))
        for name, is_linked in (("Each FCA alone", False), ("As a network", True))
    }
    rows = ([measure, *(column[measure] for column in columns.values())] for measure in columns["As a network"])
    publish("results.md", "network", table(["", *columns], rows))
