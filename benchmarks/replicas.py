"""Forty carriers write at once to two replicas on one PostgreSQL, and one replica is killed midway.

On each FCA a carrier sends its preferences and cancels a flight. No write replaces another, so each can be checked.
"""

import secrets
import time
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from statistics import quantiles
from typing import NamedTuple
from uuid import uuid4

import httpx

from fairslot.client import Client, NotFoundError
from fairslot.schemas import Cancellations, Choice, FlightCost, KeyRequest, Preferences

from . import harness, postgres
from .measure import PAGE, ms
from .pages import publish, table

CARRIERS, FCAS = 40, 12
_WRITES = 2 * CARRIERS * FCAS


class Write(NamedTuple):
    fca: str
    carrier: str
    body: Preferences | Cancellations


class Outcome(NamedTuple):
    write: Write
    status: int
    seconds: float
    resent: bool


def _writes(fcas: list[str], carrier: str, flights: list[str]) -> list[Write]:
    ranking, writes = [Choice(flight=flight) for flight in flights], []
    for index, fca in enumerate(fcas):
        costs = [FlightCost(flight=flights[0], cost_per_minute=index)]
        writes.append(Write(fca, carrier, Preferences(ranking=ranking, costs=costs)))
        writes.append(Write(fca, carrier, Cancellations(flights=flights[:1])))
    return writes


def _send(http: httpx.Client, write: Write, url: str, fallback: str) -> Outcome:
    """A dropped request is sent again to the other replica, as a load balancer would."""
    path, headers = f"/v1/fcas/{write.fca}", {}
    if isinstance(write.body, Preferences):
        method, path = "PUT", f"{path}/preferences/{write.carrier}"
    else:
        method, path, headers = "POST", f"{path}/cancellations", {"Idempotency-Key": uuid4().hex}
        headers["Prefer"] = "return=minimal"
    request = partial(http.request, method, content=write.body.model_dump_json(exclude_none=True), headers=headers)

    started = time.perf_counter()
    try:
        reply, resent = request(url + path), False
    except httpx.TransportError:
        reply, resent = request(fallback + path), True
    return Outcome(write, reply.status_code, time.perf_counter() - started, resent)


def _count_lost(manager: Client, fcas: list[str], acknowledged: list[Write]) -> int:
    """A cancellation must stand in the schedule, and in the events exactly once."""
    cancelled = {(f, row.flight) for f in fcas for row in manager.schedule(f).unassigned if row.reason == "cancelled"}
    logged = [(f, c.flight) for f in fcas for e in manager.events(f) for c in e.changes if c.status == "cancelled"]

    def is_kept(write: Write) -> bool:
        if isinstance(write.body, Cancellations):
            flight = write.fca, write.body.flights[0]
            return flight in cancelled and logged.count(flight) == 1
        try:
            return manager.preferences(write.fca, write.carrier)[0] == write.body
        except NotFoundError:
            return False

    return sum(not is_kept(write) for write in acknowledged)


def run() -> bool:
    """Whether every write was acknowledged and kept."""
    key, day, outcomes = secrets.token_hex(16), harness.synthetic_day(408, CARRIERS, hours=6), list[Outcome]()
    carriers, day.stand_alone = sorted({flight.carrier for flight in day.flights}), True
    with postgres.running() as server:
        start = partial(harness.replica, database_url=server.new_database(), manager_key=key)
        with start() as survivor, start() as victim, Client(survivor.url, key) as manager:
            fcas = [manager.create_fca(day).id for _ in range(FCAS)]
            for fca in fcas:
                manager.issue(fca)
            keys = [manager.create_key(KeyRequest(role="carrier", carriers=[carrier])).key for carrier in carriers]

            def work(number: int) -> None:
                carrier, url = carriers[number], (survivor, victim)[number % 2].url
                own = [flight.id for flight in day.flights if flight.carrier == carrier]
                with httpx.Client(headers={"Authorization": f"Bearer {keys[number]}"}, timeout=120) as http:
                    for write in _writes(fcas, carrier, own):
                        outcomes.append(outcome := _send(http, write, url, survivor.url))
                        url = survivor.url if outcome.resent else url
                        if len(outcomes) >= _WRITES // 2:
                            victim.process.kill()

            started = time.perf_counter()
            with ThreadPoolExecutor(CARRIERS) as pool:
                list(pool.map(work, range(CARRIERS)))
            seconds = time.perf_counter() - started

            acknowledged = [outcome.write for outcome in outcomes if outcome.status == httpx.codes.OK]
            lost = _count_lost(manager, fcas, acknowledged)

    cuts = quantiles((outcome.seconds for outcome in outcomes), n=100)
    figures = {
        "Acknowledged": f"{len(acknowledged):,} of {len(outcomes):,}",
        "Lost or doubled": lost,
        "Resent": sum(outcome.resent for outcome in outcomes),
        "Writes a second": f"{len(outcomes) / seconds:.0f}",
        "Median": ms(cuts[49]),
        "p99": ms(cuts[98]),
    }
    publish(PAGE, "replicas", table(list(figures), [list(figures.values())]))
    return not lost and len(acknowledged) == len(outcomes)
