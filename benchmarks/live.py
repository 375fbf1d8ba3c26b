"""Each live operation against a stored allocation, on loopback and SQLite."""

import socket
from collections import defaultdict
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager
from datetime import timedelta
from functools import partial
from itertools import islice
from statistics import median

import httpx

from fairslot import samples
from fairslot.schemas import Fca

from . import harness
from .measure import Row, medians

_BASE = "A stored trial"


def _day(client: httpx.Client, fca: Fca) -> Iterator[tuple[str, float]]:
    """One FCA from trial to rise. A twentieth of its flights cancel, and capacity falls by a third."""
    path = client.post("/v1/fcas", content=fca.model_dump_json()).headers["location"]
    early, rate = {"as_of": (fca.start - timedelta(hours=6)).isoformat()}, fca.capacity.per_hour or 0
    allocator = "rbs" if fca.recovery_per_hour else "flex-draft"
    seats = client.post(f"{path}/issue", json=early | {"allocator": allocator}).json()["assignments"]
    late = {"flight": seats[1]["flight"], "earliest_entry_time": seats[-9]["slot_time"]}
    slip = {"flight": seats[40]["flight"], "earliest_entry_time": seats[44]["slot_time"]}
    credit = {
        "flight": seats[80]["flight"],
        "earliest_time": seats[81]["slot_time"],
        "latest_time": fca.end.isoformat(),
    }
    steps: list[tuple[str, str, dict[str, object]]] = [
        ("Slot credit", "slot-credits", credit),
        ("A delay with `keep_place`", "delays", {"flights": [slip], "keep_place": True}),
        ("Cancellations", "cancellations", {"flights": [seat["flight"] for seat in seats[::12]]}),
        ("A reroute", "reroutes", {"flights": [seats[7]["flight"]]}),
        ("A reinstatement", "reinstatements", {"flights": [seats[12]["flight"]]}),
        ("A delay", "delays", {"flights": [late]}),
        ("A substitution", "substitutions", {"moves": [{"flight": seats[2]["flight"], "slot": None}]}),
        ("A placement", "placements", {"flight": seats[2]["flight"], "slot": seats[9]["slot"], "reason": "Test"}),
        ("Compression", "compression", {}),
        ("A cut in capacity", "revisions", {"capacity": {"per_hour": round(rate * 2 / 3)}}),
        ("A rise", "revisions", {"capacity": {"per_hour": rate}}),
    ]
    draft = client.post("/v1/fcas", content=fca.model_dump_json()).headers["location"]
    yield _BASE, client.post(f"{draft}/allocations").raise_for_status().elapsed.total_seconds()
    for name, route, body in steps:
        reply = client.post(f"{path}/{route}", json=body | early)
        if reply.status_code != httpx.codes.CONFLICT:  # The draw is random, and now and then leaves no bridge.
            yield name, reply.raise_for_status().elapsed.total_seconds()


def rows() -> Iterator[Row]:
    return _rows(samples.load("nyc-2013-07-10"), harness.synthetic_day(4080, 100))


def rows_with_recovery() -> Iterator[Row]:
    """The same days as if no flight could go around, so that every flight is in the queue."""
    days = samples.load("nyc-2013-07-10"), harness.synthetic_day(4080, 100)
    for day in days:
        day.recovery_per_hour = 2 * (day.capacity.per_hour or 0)
        for flight in day.flights:
            flight.max_delay_minutes = None
    return _rows(*days)


def _rows(*days: Fca) -> Iterator[Row]:
    times: defaultdict[tuple[str, int], list[float]] = defaultdict(list)
    with harness.replica() as server, httpx.Client(base_url=server.url, timeout=120) as client:
        for size in (0, 0, 1) * 9:
            for name, seconds in _day(client, days[size]):
                times[name, size].append(seconds)
    middle = {key: median(values) for key, values in times.items()}
    names = [name for name, size in middle if not size]
    operations = [name for name in names if name != _BASE]
    for name in operations:
        yield Row(name, middle[name, 0], _BASE, middle[_BASE, 0], 2)

    for name in operations:
        yield Row(f"{name}, 4,080 flights", middle[name, 1], "408 flights", middle[name, 0], 15)


def _writes(
    client: httpx.Client, fca: Fca, headers: dict[str, str], *, with_baseline: bool = False
) -> Iterator[tuple[str, float]]:
    """Single flights of one FCA cancel and report delays, in turn and without end."""
    while True:
        path = client.post("/v1/fcas", content=fca.model_dump_json()).headers["location"]
        early = {"as_of": (fca.start - timedelta(hours=6)).isoformat()}
        seats = client.post(f"{path}/issue", json=early | {"allocator": "flex-draft"}).json()["assignments"]
        if with_baseline:  # Nobody trades, so that the baseline is all that the exchange changes.
            client.post(f"{path}/exchanges", json=early).raise_for_status()
        for number in range(0, 100, 10):
            late, later = (
                {"flight": seats[n]["flight"], "earliest_entry_time": seats[n + 4]["slot_time"]}
                for n in (number + 1, number + 3)
            )
            for name, route, body in (
                ("A cancellation", "cancellations", {"flights": [seats[number]["flight"]]}),
                ("A delay", "delays", {"flights": [late]}),
                ("A delay with `keep_place`", "delays", {"flights": [later], "keep_place": True}),
            ):
                reply = client.post(f"{path}/{route}", json=body | early, headers=headers)
                yield name, reply.raise_for_status().elapsed.total_seconds()


def _medians(timings: Iterable[tuple[str, float]]) -> dict[str, float]:
    times: defaultdict[str, list[float]] = defaultdict(list)
    for name, seconds in timings:
        times[name].append(seconds)
    return {name: median(values) for name, values in times.items()}


@contextmanager
def _idle_streams(client: httpx.Client, path: str, count: int) -> Iterator[None]:
    request = f"GET {path}/events HTTP/1.1\r\nHost: localhost\r\nAccept: text/event-stream\r\n\r\n".encode()
    with ExitStack() as streams:
        for _ in range(count):
            stream = streams.enter_context(socket.create_connection((client.base_url.host, client.base_url.port)))
            stream.sendall(request)
            if not stream.recv(100).startswith(b"HTTP/1.1 200"):
                raise RuntimeError("A stream was refused.")
        yield


def write_rows() -> Iterator[Row]:
    """One carrier's news in New York: with each kind of reply, and beside streams that follow ten other FCAs."""
    fca, timings = samples.load("nyc-2013-07-10"), list[tuple[str, float]]()
    with harness.replica() as server, httpx.Client(base_url=server.url, timeout=120) as client:
        quiet = [client.post("/v1/fcas", content=fca.model_dump_json()).headers["location"] for _ in range(10)]
        whole, minimal = _writes(client, fca, {}), _writes(client, fca, {"Prefer": "return=minimal"})
        accounted = _writes(client, fca, {}, with_baseline=True)
        for draft in quiet:
            trials = (client.post(f"{draft}/allocations").raise_for_status() for _ in range(5))
            timings += [(_BASE, reply.elapsed.total_seconds()) for reply in trials]
            timings += islice(whole, 30)
            timings += [(f"{name}, with a baseline", seconds) for name, seconds in islice(accounted, 30)]
            timings += [(f"{name}, with a minimal reply", seconds) for name, seconds in islice(minimal, 30)]
            with ExitStack() as streams:
                for path in quiet:
                    streams.enter_context(_idle_streams(client, path, 20))
                timings += [(f"{name}, beside 200 idle streams", seconds) for name, seconds in islice(whole, 30)]

    middle = _medians(timings)
    for name in ("A cancellation", "A delay", "A delay with `keep_place`"):
        minimal_name, beside = f"{name}, with a minimal reply", f"{name}, beside 200 idle streams"
        yield Row(name, middle[name], _BASE, middle[_BASE], 0.7)
        yield Row(minimal_name, middle[minimal_name], _BASE, middle[_BASE], 0.35)
        yield Row(f"{name}, with a baseline", middle[f"{name}, with a baseline"], "With none", middle[name], 1.3)
        yield Row(beside, middle[beside], "Alone", middle[name], 1.2)


def console_rows() -> Iterator[Row]:
    """The two consoles of a live day, against the JSON that they are made from."""
    fca = harness.synthetic_day(700, 12)
    with harness.replica() as server, httpx.Client(base_url=server.url, timeout=120) as client:
        path = client.post("/v1/fcas", content=fca.model_dump_json()).headers["location"]
        early = {"as_of": (fca.start - timedelta(hours=6)).isoformat(), "allocator": "flex-draft"}
        largest = max(client.post(f"{path}/issue", json=early).json()["carriers"], key=lambda row: row["flights"])
        page = path.removeprefix("/v1")
        urls = f"{path}/schedule", page, f"{page}/flights?carrier={largest['carrier']}"
        json, console, desk = medians(15, *(partial(client.get, url) for url in urls))
    yield Row("The manager's console, with 700 flights", console, "Its schedule as JSON", json, 3)
    yield Row("The largest carrier's desk", desk, "Its schedule as JSON", json, 3)
