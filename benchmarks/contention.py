"""What one caller can do to the others: with a lock, a slow draw or very long rankings."""

import secrets
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager
from datetime import timedelta
from functools import partial
from statistics import quantiles
from tempfile import TemporaryDirectory

import httpx

from fairslot import core, samples
from fairslot.schemas import AllocateRequest, Choice, Fca, Preferences
from fairslot.settings import Settings
from fairslot.store import fcas
from fairslot.store.database import Database

from . import harness, postgres
from .measure import Row, medians, memory_row, peak_megabytes, timed

_SAMPLING_SECONDS = 8
_WAITING_WRITERS = 20


@contextmanager
def _serving(database_url: str = "sqlite:///fairslot.db") -> Iterator[tuple[httpx.Client, int]]:
    """A manager's client, and the server's process id."""
    key = secrets.token_hex(16)
    with (
        harness.replica(manager_key=key, database_url=database_url, max_costly_requests_per_minute=10**6) as server,
        httpx.Client(base_url=server.url, headers={"Authorization": f"Bearer {key}"}, timeout=600) as client,
    ):
        yield client, server.process.pid


def _create(client: httpx.Client, fca: Fca) -> str:
    return client.post("/v1/fcas", content=fca.model_dump_json()).raise_for_status().headers["location"]


def _early(fca: Fca) -> dict[str, str]:
    return {"as_of": (fca.start - timedelta(hours=6)).isoformat()}


def _read(client: httpx.Client, url: str) -> None:
    client.get(url).raise_for_status()


def _p99s(reads: list[Callable[[], None]], is_over: Callable[[], bool] = lambda: False) -> list[float]:
    times, deadline = [], time.monotonic() + _SAMPLING_SECONDS
    while time.monotonic() < deadline and not is_over():
        times.append([timed(read) for read in reads])
    return [quantiles(column, n=100, method="inclusive")[98] for column in zip(*times, strict=True)]


def _while_busy(name: str, url: str) -> Iterator[Row]:
    usual = samples.load("nyc-2013-07-10")
    with _serving(database_url=url) as (client, _), closing(Database(url)) as database:
        locked, third, slow = (_create(client, fca) for fca in (usual, usual, harness.synthetic_day(5000, 100)))
        client.post(f"{third}/issue", json=_early(usual)).raise_for_status()
        urls = {"another FCA's schedule": f"{third}/schedule", "`/readyz`": "/readyz"}
        reads: list[Callable[[], None]] = [partial(_read, client, url) for url in urls.values()]
        idle = _p99s(reads)

        with ThreadPoolExecutor(_WAITING_WRITERS + 1) as pool:
            draw = pool.submit(client.post, f"{slow}/issue", json={"allocator": "fair-optimal"})
            time.sleep(0.5)  # On SQLite the draw must be charged to its key before the lock is taken.
            with database.write() as connection:
                fcas.get(connection, locked.rpartition("/")[2], lock=True)
                writes = [
                    pool.submit(client.put, f"{locked}/preferences/UAL", json={}) for _ in range(_WAITING_WRITERS)
                ]
                busy = _p99s(reads, draw.done)
        for request in (draw, *writes):
            request.result().raise_for_status()

    for what, before, during in zip(urls, idle, busy, strict=True):
        yield Row(f"{name}, p99 of {what}", during, "When idle", before, round(max(5, 0.25 / before), 1))


def _pair_by_pair(fca: Fca, most_a_flight: int | None = None) -> dict[str, Preferences]:
    """Each flight with each slot that it can use."""
    slots, rankings = core.slot_times(fca.to_core()), dict[str, list[Choice]]()
    for flight in fca.flights:
        usable = [number for number, time in enumerate(slots, 1) if time >= flight.entry_time][:most_a_flight]
        choices = (Choice(flight=flight.id, first_slot=number, last_slot=number) for number in usable)
        rankings.setdefault(flight.carrier, []).extend(choices)
    return {carrier: Preferences(ranking=ranking) for carrier, ranking in rankings.items()}


def _issued(client: httpx.Client, fca: Fca, preferences: dict[str, Preferences]) -> str:
    path = _create(client, fca)
    for carrier, wishes in preferences.items():
        client.put(f"{path}/preferences/{carrier}", content=wishes.model_dump_json()).raise_for_status()
    client.post(f"{path}/issue", json=_early(fca) | {"allocator": "flex-draft"}).raise_for_status()
    return path


def _with_long_rankings() -> Iterator[Row]:
    fca = samples.load("nyc-2013-07-10")
    preferences = _pair_by_pair(fca)
    entries = sum(len(wishes.ranking) for wishes in preferences.values())
    with _serving() as (client, _):
        paths = _issued(client, fca, {}), _issued(client, fca, preferences)
        plain, ranked = medians(40, *(partial(_read, client, f"{path}/schedule") for path in paths))
        yield Row(f"A schedule, with {entries:,} ranking entries", ranked, "With no rankings", plain, 1.5)

        def cancel_one(path: str, flights: Iterator[str]) -> None:
            client.post(f"{path}/cancellations", json=_early(fca) | {"flights": [next(flights)]}).raise_for_status()

        plain, ranked = medians(40, *(partial(cancel_one, path, (f.id for f in fca.flights)) for path in paths))
        yield Row("A cancellation there", ranked, "With no rankings", plain, 1.5)


def _at_the_limit_of_entries() -> Iterator[Row]:
    fca = harness.synthetic_day(4000, 14)
    with _serving() as (client, pid):
        path = _issued(client, fca, _pair_by_pair(fca, Settings().max_fca_ranking_entries // len(fca.flights)))
        client.post(f"{path}/revisions", json=_early(fca) | {"capacity": {"per_hour": 60}}).raise_for_status()
        yield memory_row("Peak memory: 4,000 flights at the limit of entries, issued and cut", peak_megabytes(pid))


def _explained() -> Iterator[Row]:
    def explain(body: str) -> None:
        client.post("/v1/allocate?explain=true", content=body).raise_for_status()

    days = samples.load("nyc-2013-07-10"), harness.synthetic_day(4080, 14)
    with _serving() as (client, _):
        usual, large = medians(9, *(partial(explain, AllocateRequest(fca=day).model_dump_json()) for day in days))
    yield Row("Explanations for 4,080 flights", large, "408 flights", usual, 15)


def rows() -> Iterator[Row]:
    with TemporaryDirectory() as folder:
        yield from _while_busy("SQLite", f"sqlite:///{folder}/fairslot.db")
    with postgres.running() as server:
        yield from _while_busy("PostgreSQL", server.new_database())
    yield from _with_long_rankings()
    yield from _at_the_limit_of_entries()
    yield from _explained()
