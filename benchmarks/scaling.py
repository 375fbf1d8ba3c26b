"""Each operation on a fifth of the flights at once, on a day of 300 flights and on one of 3,000 in the same hours."""

from collections import defaultdict
from collections.abc import Iterator
from datetime import datetime, timedelta
from statistics import median
from typing import Any

import httpx

from . import harness
from .measure import Row

_SIZES, _ROUNDS = (300, 3000), 5
_LATE = timedelta(minutes=30)
_Json = dict[str, Any]


def _subjects(flights: int) -> Iterator[tuple[str, str, _Json]]:
    """The same day as a queue, as an airspace that flights can go around, and as a program."""
    day = harness.synthetic_day(flights, 5, hours=6).model_dump(mode="json", exclude_defaults=True)
    yield "an airspace", "fcas", day
    listed = [{name: value for name, value in each.items() if name != "max_delay_minutes"} for each in day["flights"]]
    area = {name: day[name] for name in ("name", "start", "end", "capacity")} | {"recovery_per_hour": flights / 6}
    yield "a queue", "fcas", area | {"flights": listed}
    yield "a program", "programs", {"fcas": [area], "flights": [_routed(flight, day["name"]) for flight in listed]}


def _routed(flight: _Json, fca: str) -> _Json:
    filed = {"name": "filed", "crossings": [{"fca": fca, "entry_time": flight["entry_time"]}]}
    around = {"name": "around", "relative_cost_minutes": 60, "crossings": []}
    return {name: flight[name] for name in ("id", "carrier", "departure_time")} | {"routes": [filed, around]}


def _steps(kind: str, subject: _Json, seats: list[_Json]) -> Iterator[tuple[str, str, _Json]]:
    by_id, fifth = {flight["id"]: flight for flight in subject["flights"]}, len(subject["flights"]) // 5
    some = [seat for seat in seats if seat["carrier"] == "C00"][:fifth]
    names = [seat["flight"] for seat in some]
    field, now_at = ("earliest_entry_time", "slot_time")
    if kind == "programs":
        field, now_at = "earliest_departure_time", "controlled_departure_time"

    def late(by: timedelta) -> _Json:
        times = ((datetime.fromisoformat(seat[now_at]) + by).isoformat() for seat in some)
        reports = [{"flight": name, field: time} for name, time in zip(names, times, strict=True)]
        return {"flights": reports} | ({"keep_place": True} if kind == "fcas" else {})

    added = [by_id[name] | {"id": f"N{name}"} for name in names]
    if kind == "fcas":
        moves = [{"flight": seat["flight"], "slot": seat["slot"]} for seat in some]
        yield "Substitutions", "substitutions", {"moves": moves}
        yield "Corrected flights", "revisions", {"changed_flights": [{"id": name, "seats": 99} for name in names]}
    else:
        yield "Substitutions", "substitutions", {"moves": [{"flight": name} for name in names]}
        yield "Options", "route-options", {"flights": [{"flight": n, "routes": by_id[n]["routes"]} for n in names]}
    yield "Delays", "delays", late(_LATE)
    yield "Corrected delays", "delays", late(timedelta(0))
    yield "Cancellations", "cancellations", {"flights": names}
    yield "Compression", "compression", {}
    yield "Reinstatements", "reinstatements", {"flights": names}
    if kind == "fcas":
        yield "Reroutes", "reroutes", {"flights": [seat["flight"] for seat in seats if seat["carrier"] == "C01"]}
    yield "New flights", "revisions", {"new_flights": added}


def _seconds(client: httpx.Client, flights: int) -> Iterator[tuple[str, float]]:
    for label, kind, subject in _subjects(flights):
        created = client.post(f"/v1/{kind}", json=subject).raise_for_status()
        path, start = created.headers["location"], datetime.fromisoformat(created.json()["start"])
        early = {"as_of": (start - timedelta(hours=6)).isoformat()}
        seats = client.post(f"{path}/issue", json=early).raise_for_status().json()["assignments"]
        for name, route, body in _steps(kind, subject, seats):
            reply = client.post(f"{path}/{route}", json=body | early).raise_for_status()
            yield f"{name} in {label}", reply.elapsed.total_seconds()


def rows() -> Iterator[Row]:
    times = defaultdict[tuple[str, int], list[float]](list)
    with harness.replica() as server, httpx.Client(base_url=server.url, timeout=300) as client:
        for flights in _SIZES * _ROUNDS:
            for name, seconds in _seconds(client, flights):
                times[name, flights].append(seconds)
    small, large = ({name: median(own) for (name, size), own in times.items() if size == each} for each in _SIZES)
    for name in large:
        yield Row(f"{name}, for 600 of 3,000 flights", large[name], "60 of 300", small[name], 15)
