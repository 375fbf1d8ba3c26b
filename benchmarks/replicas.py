"""Forty carriers submit at once to two replicas on one PostgreSQL, and one replica is killed midway."""

import secrets
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from statistics import quantiles
from typing import NamedTuple

import httpx

from fairslot.client import Client, NotFoundError
from fairslot.schemas import Choice, FlightCost, KeyRequest, Preferences

from . import harness, postgres
from .measure import PAGE, ms
from .pages import publish, table

CARRIERS, FCAS = 40, 25


class Write(NamedTuple):
    fca: str
    carrier: str
    body: Preferences
    status: int
    seconds: float
    dropped: bool


def run() -> bool:
    """Whether every write was acknowledged and kept. No write replaces another, so each can be checked."""
    key, day, writes = secrets.token_hex(16), harness.synthetic_day(408, CARRIERS, hours=6), list[Write]()
    with postgres.running() as server:
        start = partial(harness.replica, database_url=server.new_database(), manager_key=key)
        with start() as survivor, start() as victim, Client(survivor.url, key) as manager:
            fcas = [manager.create_fca(day).id for _ in range(FCAS)]

            def connect(carrier: str) -> httpx.Client:
                secret = manager.create_key(KeyRequest(role="carrier", carriers=[carrier])).key
                return httpx.Client(headers={"Authorization": f"Bearer {secret}"}, timeout=60)

            def submit(number: int, carrier: str, http: httpx.Client) -> None:
                url = (survivor, victim)[number % 2].url
                for index, fca in enumerate(fcas):
                    own = [flight.id for flight in day.flights if flight.carrier == carrier]
                    costs = [FlightCost(flight=own[0], cost_per_minute=index)]
                    body = Preferences(ranking=[Choice(flight=flight) for flight in own], costs=costs)
                    started = time.perf_counter()
                    path, dropped = f"/v1/fcas/{fca}/preferences/{carrier}", False
                    try:
                        reply = http.put(url + path, content=body.model_dump_json())
                    except httpx.TransportError:  # As a load balancer would.
                        url, dropped = survivor.url, True
                        reply = http.put(url + path, content=body.model_dump_json())
                    writes.append(Write(fca, carrier, body, reply.status_code, time.perf_counter() - started, dropped))
                    if len(writes) >= CARRIERS * FCAS // 2:
                        victim.process.kill()
                http.close()

            def is_kept(write: Write) -> bool:
                try:
                    return manager.preferences(write.fca, write.carrier)[0] == write.body
                except NotFoundError:
                    return False

            carriers = sorted({flight.carrier for flight in day.flights})
            connections, started = [*map(connect, carriers)], time.perf_counter()
            with ThreadPoolExecutor(CARRIERS) as pool:
                list(pool.map(submit, range(CARRIERS), carriers, connections))
            seconds = time.perf_counter() - started
            lost = sum(write.status == 200 and not is_kept(write) for write in writes)
    statuses, cuts = Counter(write.status for write in writes), quantiles((w.seconds for w in writes), n=100)
    figures = {
        "Writes acknowledged": f"{statuses[200]:,} of {len(writes):,}",
        "Lost": lost,
        "Other statuses, 500 included": len(writes) - statuses[200],
        "Resent after the kill": sum(write.dropped for write in writes),
        "Writes a second": f"{len(writes) / seconds:.0f}",
        "Median": ms(cuts[49]),
        "p99": ms(cuts[98]),
    }
    publish(PAGE, "replicas", table(list(figures), [list(figures.values())]))
    return not lost and statuses[200] == len(writes)
