"""The exchange: what it saves and whom, for the results page, and its speed and memory, for the performance page."""

import json
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import httpx
import numpy as np
from scipy.optimize import linear_sum_assignment

from fairslot import core, samples
from fairslot.core import exchange, live
from fairslot.core.drawing.lottery import Lottery
from fairslot.core.engine import run

from . import days, exchange_limits, harness, long_day, storm
from .measure import Row, medians, memory_row, peak_megabytes
from .pages import publish, show, table

DRAWS = 10
NO_LIMIT = 1440
Wishes = Mapping[str, core.Preferences]
Costs = Mapping[str, float]


def trading(fca: core.Fca, wishes: Wishes, carriers: Iterable[str] | None = None, limit: float = 60) -> Wishes:
    """The same costs, with consent from these carriers, or from all."""
    everyone = sorted({flight.carrier for flight in fca.flights})
    consenting = set(everyone if carriers is None else carriers)
    return {
        carrier: replace(
            wishes.get(carrier, core.Preferences()), trade=carrier in consenting, trade_limit_minutes=limit
        )
        for carrier in everyone
    }


def new_york_with_curves() -> tuple[core.Fca, Wishes]:
    """Each flight gets one of Chicago's curves in turn, cut off at its own longest delay."""
    fca, (_, chicago) = samples.load(days.NEW_YORK).to_core(), days.airport(days.CHICAGO)
    curves = [cost.curve or () for wishes in chicago.values() for cost in wishes.costs]
    costs: dict[str, list[core.FlightCost]] = {}
    for flight, curve in zip(fca.flights, curves, strict=False):
        longest = flight.max_delay_minutes or 0
        last = core.CostPoint(longest, float(np.interp(longest, *np.array(curve).T)))
        cut = [*(point for point in curve if point.delay_minutes < longest), last]
        costs.setdefault(flight.carrier, []).append(core.FlightCost(flight.id, curve=cut))
    return fca, {carrier: core.Preferences(costs=own) for carrier, own in costs.items()}


class Comparison(NamedTuple):
    """Each carrier's cost in each run, under today's practice and with the exchange."""

    today: Sequence[Costs]
    traded: Sequence[Costs]

    def saving(self, carriers: Iterable[str] | None = None) -> float:
        chosen = set(self.today[0] if carriers is None else carriers)
        today, traded = (sum(costs[c] for costs in runs for c in chosen) for runs in (self.today, self.traded))
        return 100 * (1 - traded / today)


def _costs(result: core.Allocation) -> Costs:
    return {row.carrier: row.cost for row in result.carriers}


def at_the_draw(fca: core.Fca, wishes: Wishes, consenting: Iterable[str] | None = None) -> Comparison:
    """Today's practice is `rbs-cdm` in an airspace. At an airport it is `rbs`, and each carrier's best swaps."""
    everyone, some = (core.prepare(fca, trading(fca, wishes, carriers)) for carriers in (None, consenting))
    allocator = "rbs" if fca.recovery_per_hour else "rbs-cdm"
    today, traded = [], []
    for seed in range(1, DRAWS + 1):
        # With no time to trade, an exchange gives every carrier its floor.
        swapped = core.allocate(everyone, seed, core.Options(allocator, exchange="consenting"), lambda: False)
        today.append(_costs(swapped))
        if consenting is None:
            traded.append(_costs(core.allocate(everyone, seed, core.Options(allocator, exchange="consenting"))))
        else:  # Those that stay out still make their own best swaps.
            schedule = live.start_schedule(fca, trading(fca, wishes, consenting), some, swapped, storm.MINUTE)
            terms = exchange.Terms(fca.start - 24 * storm.HOUR, fee=exchange.DRAW_FEE, floor_has_fees=False)
            gains = exchange.exchange(replace(schedule, trade_gains={}), terms).schedule.trade_gains
            traded.append({carrier: cost - gains.get(carrier, 0) for carrier, cost in today[-1].items()})
    return Comparison(today, traded)


def report() -> None:
    (airport, curves), (airspace, borrowed) = days.airport(days.SAN_FRANCISCO), new_york_with_curves()
    drawn = {
        "An airspace (New York), equal costs": at_the_draw(airspace, {}),
        "An airspace, unequal costs": at_the_draw(airspace, borrowed),
        "An airport (San Francisco), equal costs": at_the_draw(airport, {}),
        "An airport, unequal costs": at_the_draw(airport, curves),
        "Chicago, unequal costs": at_the_draw(*days.airport(days.CHICAGO)),
    }
    rows = ([name, f"{found.saving():.1f}%"] for name, found in drawn.items())
    show(table(["Case", "Cost saved"], rows))
    show(
        table(["Carriers that trade", "All", "Those", "The others"], _halves(airport, curves)),
    )
    header = ["Carrier", "Its own true cost", "The others' cost", "The worst for any other, against its floor"]
    publish("results.md", "exchange-lying", table(header, _lying(airport, curves)))


def _halves(fca: core.Fca, wishes: Wishes) -> Iterator[list[str]]:
    by_size = [carrier for carrier, _ in Counter(flight.carrier for flight in fca.flights).most_common()]
    for some, others in ((by_size[::2], by_size[1::2]), (by_size[1::2], by_size[::2])):
        found = at_the_draw(fca, wishes, some)
        yield [", ".join(some), *(f"{found.saving(group):.1f}%" for group in (by_size, some, others))]


def _lying(fca: core.Fca, wishes: Wishes) -> Iterator[list[str]]:
    """The liar triples what each of its flights costs beyond the delay that `rbs` gives it."""
    honest, truth = at_the_draw(fca, wishes), core.prepare(fca, wishes)
    for liar, _ in Counter(flight.carrier for flight in fca.flights).most_common(5):
        runs = []
        for seed in range(1, DRAWS + 1):
            drawn = {seat.flight.id: seat.delay_minutes for seat in core.allocate(truth, seed).assignments}
            lie = replace(wishes[liar], costs=[_steeper(cost, drawn[cost.flight]) for cost in wishes[liar].costs])
            board = run(
                core.prepare(fca, {**wishes, liar: lie}), core.Options("rbs", exchange="all"), Lottery(str(seed))
            )
            costs = dict.fromkeys(truth.carriers, 0.0)
            for number, flight in enumerate(truth.flights):
                costs[flight.carrier] += truth.costs.dollars(number, board.time_of(number))
            runs.append(costs)

        others, against_honesty = set(wishes) - {liar}, Comparison(honest.traded, runs)
        worst = max(
            100 * (lied[c] / floor[c] - 1) for floor, lied in zip(honest.today, runs, strict=True) for c in others
        )
        yield [liar, *(f"{-against_honesty.saving(group):+.1f}%" for group in ([liar], others)), f"{worst:+z.1f}%"]


def _steeper(cost: core.FlightCost, beyond: float) -> core.FlightCost:
    curve = cost.curve or ()
    base = core.CostPoint(beyond, float(np.interp(beyond, *np.array(curve).T)))
    later = (
        core.CostPoint(minutes, base.cost + 3 * (dollars - base.cost)) for minutes, dollars in curve if minutes > beyond
    )
    return cost._replace(curve=[*(point for point in curve if point.delay_minutes < beyond), base, *later])


def rows() -> Iterator[Row]:
    """The exchange with its check, against building the day's table of costs and solving one assignment."""
    for label, name in (("San Francisco", days.SAN_FRANCISCO), ("Chicago", days.CHICAGO)):
        yield _against_one_assignment(label, *days.airport(name))
    yield from exchange_limits.rows()
    yield from _at_the_size_limit()
    yield from long_day.rows()


def _against_one_assignment(label: str, fca: core.Fca, wishes: Wishes) -> Row:
    problem = core.prepare(fca, wishes)
    schedule = live.start_schedule(fca, wishes, problem, core.allocate(problem, 1), storm.MINUTE)
    terms = exchange.Terms(fca.start - 24 * storm.HOUR, traders="all", fee=exchange.DRAW_FEE, floor_has_fees=False)
    curves = {cost.flight: np.array(cost.curve).T for own in wishes.values() for cost in own.costs}
    slots = np.array([time.timestamp() / 60 for time in schedule.times])

    def one_assignment() -> None:
        delays = slots - np.array([[flight.entry_time.timestamp() / 60] for flight in fca.flights])
        matrix = np.array([np.interp(row, *curves[flight.id]) for row, flight in zip(delays, fca.flights, strict=True)])
        linear_sum_assignment(np.where(delays < 0, np.inf, matrix))

    solver, traded = medians(
        7, one_assignment, lambda: exchange.breaches(schedule, exchange.exchange(schedule, terms).schedule, terms)
    )
    return Row(f"An exchange at {label}", traded, "One assignment", solver, 60)


def _at_the_size_limit() -> Iterator[Row]:
    """A deep queue with no trade limit, so that every flight may take nearly every slot."""
    fca = harness.synthetic_day(exchange.MOST_FLIGHTS, 100, hours=4)
    fca.recovery_per_hour = fca.capacity.per_hour
    for flight in fca.flights:
        flight.max_delay_minutes = None
    wishes = {flight.carrier: {"trade": True, "trade_limit_minutes": NO_LIMIT} for flight in fca.flights}
    body = {"fca": fca.model_dump(mode="json"), "preferences": wishes, "exchange": "consenting"}

    with harness.replica() as server:
        reply = httpx.post(f"{server.url}/v1/allocate", content=json.dumps(body), timeout=120).raise_for_status()
        seconds = reply.elapsed.total_seconds()
        yield Row(f"{exchange.MOST_FLIGHTS:,} flights with no trade limit", seconds, "The time limit", 20, 1)
        yield memory_row("The server's peak memory", peak_megabytes(server.process.pid))
