"""A live program: a real day on which one gate closes and reopens, and the time that each operation takes."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterator
from dataclasses import replace
from datetime import datetime, timedelta
from itertools import product
from math import fsum
from statistics import fmean, median

import httpx

from fairslot import samples
from fairslot.core import programs
from fairslot.core.drawing.lottery import Lottery
from fairslot.core.live import Rate
from fairslot.core.live import Revision as Change
from fairslot.core.programs import live
from fairslot.core.programs.costs import uncapped_costs
from fairslot.core.programs.live.revision import revised_program
from fairslot.geography.crossings import with_crossings
from fairslot.schemas import Program

from . import days, harness
from .measure import Row, memory_row, peak_megabytes
from .pages import show, table

_MINUTE, _QUARTER, _HOUR = timedelta(minutes=1), timedelta(minutes=15), timedelta(hours=1)
_MARGIN = 45 * _MINUTE
_SEEDS = range(5)

Answers = dict[str, tuple[str, timedelta]]
"""Each flight's route and ground delay."""
Step = Callable[[datetime, list[str], list[tuple[str, datetime]], live.Revision | None], Answers]
"""Takes the time, the cancellations, the delays and any revision of a quarter hour."""


def _as_live(program: programs.Program, seed: str, allocator: str) -> tuple[Answers, Step]:
    indexed = programs.prepare(program)
    schedule = live.start_schedule(indexed, programs.allocate(indexed, seed, allocator).assignments, _MARGIN)

    def step(
        now: datetime, cancelled: list[str], late: list[tuple[str, datetime]], revision: live.Revision | None
    ) -> Answers:
        nonlocal schedule
        schedule = live.delay(live.cancel(schedule, cancelled, now), late, now)
        if revision:
            schedule = live.revise(schedule, revision, now, Lottery(seed))
        schedule = live.compress(schedule, now)
        return {name: seat[:2] for name, seat in schedule.seats.items()}

    return {name: seat[:2] for name, seat in schedule.seats.items()}, step


def _as_reruns(program: programs.Program, seed: str, allocator: str) -> tuple[Answers, Step]:
    """At each change, the flights that can still move are drawn again. Those that cannot keep their answers."""
    drawn = programs.allocate(programs.prepare(program), seed, allocator)
    answers = {given.flight.id: (given.route.name, given.delay) for given in drawn.assignments}
    ready: dict[str, datetime] = {}

    def step(
        now: datetime, cancelled: list[str], late: list[tuple[str, datetime]], revision: live.Revision | None
    ) -> Answers:
        nonlocal program, answers
        if not (cancelled or late or revision):
            return answers
        ready.update(late)
        program = revised_program(program, revision or live.Revision(), now)
        program = replace(program, flights=[flight for flight in program.flights if flight.id not in cancelled])
        answers = redraw(program, answers, ready, now, seed, allocator)
        return answers

    return answers, step


def redraw(
    program: programs.Program, answers: Answers, ready: dict[str, datetime], now: datetime, seed: str, allocator: str
) -> Answers:
    """A fresh draw in which frozen flights keep their answers, and the others get the margin as notice."""
    flights, kept = [], {}
    for flight in program.flights:
        assert flight.departure_time
        route, delay = answers[flight.id]
        soonest = ready.get(flight.id, flight.departure_time)
        if flight.is_frozen(delay, now, _MARGIN) and soonest <= flight.departure_time + delay:
            crossings = next(each.crossings for each in flight.routes if each.name == route)
            flown = programs.Route(route, 0, [programs.Crossing(fca, time + delay) for fca, time in crossings])
            flights.append(flight._replace(routes=[flown], departure_time=_LONG_AGO))
            kept[flight.id] = route, delay
        else:
            soonest = max(soonest, now + _MARGIN)
            flights.append(flight._replace(routes=[r._replace(earliest_departure_time=soonest) for r in flight.routes]))
    indexed = programs.prepare(replace(program, flights=flights), as_of=_LONG_AGO + _MINUTE)
    drawn = programs.allocate(indexed, seed, allocator).assignments
    return {given.flight.id: (given.route.name, given.delay) for given in drawn} | kept


_LONG_AGO = datetime.fromisoformat("2000-01-01T00:00Z")


def dollars(program: programs.Program, answers: Answers, own_lateness: days.News | None = None) -> float:
    """What the flights pay for their delays and routes, beyond what their own lateness would have cost them."""
    costs, paid = uncapped_costs(program.flights, {}), []
    for number, flight in enumerate(program.flights):
        if flight.id in answers:
            name, delay = answers[flight.id]
            extra = next(route.relative_cost_minutes for route in flight.routes if route.name == name)
            late = max((own_lateness or {}).get(flight.id) or 0, 0)
            paid.append(costs.dollars(number, delay.total_seconds() + 60 * extra) - costs.dollars(number, 60 * late))
    return fsum(paid)


def _day(program: programs.Program, answers: Answers, step: Step, news: days.News) -> list[float]:
    """The busiest gate closes for two hours with 90 minutes' notice, and is reopened after one."""
    filed = Counter(name for flight in program.flights for name, _ in flight.routes[0].crossings)
    gate = max(program.fcas, key=lambda fca: filed[fca.name])
    closes = gate.start + 3 * _HOUR
    rates = {
        closes - 90 * _MINUTE: Rate(0, closes, closes + 2 * _HOUR),
        closes - 15 * _MINUTE: Rate(gate.capacity.per_hour or 0, closes + _HOUR, closes + 2 * _HOUR),
    }
    leaves = {flight.id: flight.departure_time for flight in program.flights if flight.departure_time}
    moves, route_changes = Counter[str](), 0
    now = gate.start - 6 * _HOUR
    while (now := now + _QUARTER) < gate.end:
        cancelled = [f for f in leaves if news.get(f, 0) is None and now <= leaves[f] - 2 * _HOUR < now + _QUARTER]
        due = (f for f in leaves if (news.get(f) or 0) > 0 and now <= leaves[f] - _HOUR < now + _QUARTER)
        late = [(f, leaves[f] + (news[f] or 0) * _MINUTE) for f in due]
        revision = live.Revision([live.FcaRevision(gate.name, Change(rate=rates[now]))]) if now in rates else None
        before, answers = answers, step(now, cancelled, late, revision)
        moves.update(name for name, answer in answers.items() if answer != before[name])
        route_changes += sum(route != before[name][0] for name, (route, _) in answers.items())

    waits = [delay / _MINUTE - max(news.get(name) or 0, 0) for name, (_, delay) in answers.items()]
    rerouted = sum(answers[f.id][0] != f.routes[0].name for f in program.flights if f.id in answers)
    mean_moves = fmean(moves[name] for name in answers)
    return [dollars(program, answers, news), rerouted, route_changes, mean_moves, max(moves.values()), max(waits)]


def report() -> None:
    program, news = with_crossings(samples.load_program("nyc-gates")).to_core(), days.news(days.NEW_YORK)
    cases = {
        "Live, from `flex-draft`": (_as_live, "flex-draft"),
        "Live, from `ctop`": (_as_live, "ctop"),
        "`ctop` at each change": (_as_reruns, "ctop"),
    }
    columns = [
        list(
            map(fmean, zip(*(_day(program, *run(program, str(seed), allocator), news) for seed in _SEEDS), strict=True))
        )
        for run, allocator in cases.values()
    ]
    figures: dict[str, Callable[[float], str]] = {
        "Cost beyond flights' own lateness": lambda value: f"${value / 1000:,.0f}k",
        "Flights that end off their filed routes": "{:.0f}".format,
        "Changes of route": "{:.0f}".format,
        "Quarter hours in which a flight's route or time changes, mean": "{:.1f}".format,
        "The same for the flight that moves most": "{:.0f}".format,
        "Longest imposed wait, minutes": "{:.0f}".format,
    }
    lines = ([name, *(show(column[n]) for column in columns)] for n, (name, show) in enumerate(figures.items()))
    show(table(["", *cases], lines))


def _timed_day(client: httpx.Client, program: Program) -> Iterator[tuple[str, float]]:
    path = client.post("/v1/programs", content=program.model_dump_json()).raise_for_status().headers["location"]
    fca, flights = program.fcas[0], program.flights
    early, rate = {"as_of": (fca.start - 9 * _HOUR).isoformat()}, fca.capacity.per_hour or 0
    yield "A stored trial", client.post(f"{path}/allocations").raise_for_status().elapsed.total_seconds()

    rows = client.post(f"{path}/issue", json=early).json()["assignments"]
    seated = [row for row in rows if row["slots"]]
    ready = datetime.fromisoformat(seated[40]["controlled_departure_time"]) + 20 * _MINUTE
    options = {"flight": flights[50].id, "routes": flights[50].model_dump(mode="json")["routes"][::-1]}
    steps: list[tuple[str, str, dict[str, object]]] = [
        (
            "A delay",
            "delays",
            {"flights": [{"flight": seated[40]["flight"], "earliest_departure_time": ready.isoformat()}]},
        ),
        ("Cancellations", "cancellations", {"flights": [row["flight"] for row in seated[::20]]}),
        ("A reinstatement", "reinstatements", {"flights": [seated[20]["flight"]]}),
        ("New options", "route-options", {"flights": [options]}),
        ("A substitution", "substitutions", {"moves": [{"flight": seated[41]["flight"]}]}),
        ("Compression", "compression", {}),
        ("A cut", "revisions", {"fcas": [{"name": fca.name, "rate": {"per_hour": rate / 2}}]}),
        ("A rise", "revisions", {"fcas": [{"name": fca.name, "rate": {"per_hour": rate}}]}),
    ]
    for name, route, body in steps:
        yield name, client.post(f"{path}/{route}", json=body | early).raise_for_status().elapsed.total_seconds()


def _ten_times(program: Program) -> Program:
    flights = [f.model_copy(update={"id": f"{f.id}-{n}"}) for f, n in product(program.flights, range(10))]
    larger = program.model_copy(update={"flights": flights}).model_copy(deep=True)
    for fca in larger.fcas:
        fca.capacity.per_hour = 10 * (fca.capacity.per_hour or 0)
    return larger


def rows() -> Iterator[Row]:
    gates = with_crossings(samples.load_program("nyc-gates"))
    sizes, times = (gates, _ten_times(gates)), defaultdict[tuple[str, int], list[float]](list)
    with harness.replica() as server, httpx.Client(base_url=server.url, timeout=120) as client:
        for size in (0, 0, 0, 1) * 3:
            for name, seconds in _timed_day(client, sizes[size]):
                times[name, size].append(seconds)
        peak = peak_megabytes(server.process.pid)

    middle = {key: median(values) for key, values in times.items()}
    trial, *names = [name for name, size in middle if not size]
    for name in names:
        yield Row(name, middle[name, 0], trial, middle[trial, 0], 2 if name in ("A cut", "A rise") else 1)
    for name in names:
        yield Row(f"{name}, with ten times the flights", middle[name, 1], "`nyc-gates`", middle[name, 0], 15)
    yield memory_row("The server's peak memory", peak)
