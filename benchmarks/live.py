"""Each live operation against a stored allocation, on loopback and SQLite."""

from collections import defaultdict
from collections.abc import Iterator
from datetime import timedelta
from functools import partial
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

    slowest = max(operations, key=lambda name: middle[name, 1])
    for name in operations:
        yield Row(f"{name}, 4,080 flights", middle[name, 1], "408 flights", middle[name, 0], 15, name == slowest)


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
