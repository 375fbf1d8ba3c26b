"""Ground stops lie over the rates, a figure records where it came from, and every flight can be read."""

import json
from collections.abc import Iterator
from datetime import datetime
from typing import Any

import sqlalchemy as sa
from alembic import op

revision = "0010"
down_revision = "0009"

Json = dict[str, Any]
_LONGEST = {"id": 64, "carrier": 64, "leg": 200}


def _run(statement: str, **values: object) -> sa.CursorResult[*tuple[Any, ...]]:
    return op.get_bind().execute(sa.text(statement), values)


def upgrade() -> None:
    op.add_column("preferences", sa.Column("inherited", sa.Text, nullable=False, server_default="[]"))
    for fca_id, network in _run("SELECT id, network FROM fcas WHERE kind = 'fca'").all():
        if network:
            _mend_the_flights(fca_id)
            _note_inherited_figures(fca_id, network)
        _lay_the_stops_over_the_rates(fca_id)


def _text(value: object) -> str:
    return json.dumps(value, ensure_ascii=False, separators=(",", ":"))


def _mend_the_flights(fca_id: str) -> None:
    """Mark the flights that updates added. Those were stored unchecked, so cut each name to one that can be read."""
    header, text, state = _run("SELECT header, flights, schedule FROM fcas WHERE id = :id", id=fca_id).one()
    flights, start = json.loads(text), datetime.fromisoformat(json.loads(header)["start"])
    pop_ups, ids = set(json.loads(state or "{}").get("pop_ups", ())), {flight["id"].upper() for flight in flights}
    for flight in flights:
        if flight["id"] in pop_ups and datetime.fromisoformat(flight["entry_time"]) >= start:
            flight["from_update"] = True
        for field in (field for field in _LONGEST if field in flight):
            if (mended := flight[field][: _LONGEST[field]].strip()) != flight[field]:
                while field == "id" and mended.upper() in ids:
                    mended = f"{mended}X"
                ids.add(mended.upper())
                _respell(fca_id, flight[field], mended)
                flight[field] = mended
    _run("UPDATE fcas SET flights = :flights WHERE id = :id", flights=_text(flights), id=fca_id)


def _respell(fca_id: str, old: str, new: str) -> None:
    values = {"id": fca_id, "old": _text(old), "new": _text(new)}
    _run("UPDATE fcas SET schedule = replace(schedule, :old, :new) WHERE id = :id", **values)
    for table in ("events", "feed"):
        _run(f"UPDATE {table} SET document = replace(document, :old, :new) WHERE fca_id = :id", **values)


def _note_inherited_figures(fca_id: str, network: str) -> None:
    """Release 1.3 took a figure to be the network's if the leg's report had the same."""
    rows = _run("SELECT document FROM reports WHERE network = :network", network=network).scalars()
    reported = {
        (report.get("call_sign", "").upper(), name, report[name])
        for report in map(json.loads, rows)
        for name in ("weight", "margin_minutes")
        if name in report
    }
    for carrier, costs in _run("SELECT carrier, costs FROM preferences WHERE fca_id = :id", id=fca_id).all():
        figures = ((cost["flight"].upper(), *figure) for cost in json.loads(costs) for figure in cost.items())
        inherited = [
            [flight, name]
            for flight, name, value in figures
            if name != "curve" and {(flight, name, value), (flight.rpartition("-")[0], name, value)} & reported
        ]
        statement = "UPDATE preferences SET inherited = :inherited WHERE fca_id = :id AND carrier = :carrier"
        _run(statement, inherited=_text(inherited), id=fca_id, carrier=carrier)


def _lay_the_stops_over_the_rates(fca_id: str) -> None:
    """Release 1.3 stored a stop as a rate of 0. The audit files of its revisions have the rates that it overwrote."""
    header = json.loads(_run("SELECT header FROM fcas WHERE id = :id", id=fca_id).scalar_one())
    if all(rate for _, rate in _rates(header)):
        return
    audits = list(_revisions(fca_id))
    orders = [audit for audit in audits if audit["revision"].get("ground_stop")]
    history = [_rates(fca) for fca in (header, *(audit["fca"] for audit in reversed(audits)))]
    times = sorted({time for rates in history for time, _ in rates if time < _time(header["end"])})

    periods: list[Json] = []
    stops: list[Json] = []
    for start, end in zip(times, [*times[1:], _time(header["end"])], strict=True):
        now, *earlier = (_rate_at(rates, start) for rates in history)
        order = next((audit for audit in reversed(orders) if _time(audit["as_of"]) < end), None)
        rate = now or (next(filter(None, earlier), 0) if order else 0)
        if not periods or periods[-1]["per_hour"] != rate:
            periods.append({"start": start.isoformat(), "per_hour": rate})
        if order and rate != now:
            first = stops.pop()["start"] if stops and stops[-1]["end"] == start.isoformat() else start.isoformat()
            stops.append({"start": first, "end": end.isoformat(), "reason": order["revision"].get("reason")})
    if stops:
        header |= {"capacity": {"periods": periods} if periods[1:] else {"per_hour": rate}, "stops": stops}
        _run("UPDATE fcas SET header = :header WHERE id = :id", header=_text(header), id=fca_id)


def _revisions(fca_id: str) -> Iterator[Json]:
    """What each revision asked and when, and the outline of the FCA before it."""
    query = "SELECT audit FROM events WHERE fca_id = :id AND coalesce(type, 'revision') = 'revision' ORDER BY sequence"
    for audit in map(json.loads, filter(None, _run(query, id=fca_id).scalars().all())):
        if "revision" in audit:
            fca = audit["fca"]
            if isinstance(fca, str):
                stored = _run("SELECT document FROM documents WHERE fca_id = :id AND digest = :key", id=fca_id, key=fca)
                fca = json.loads(stored.scalar_one())
            yield {"revision": audit["revision"], "as_of": audit["as_of"], "fca": fca | {"flights": []}}


def _time(text: str) -> datetime:
    return datetime.fromisoformat(text)


def _rates(fca: Json) -> list[tuple[datetime, float]]:
    start, capacity = _time(fca["start"]), fca["capacity"]
    if capacity.get("per_hour") is not None:
        return [(start, capacity["per_hour"])]
    return [(max(_time(period["start"]), start), period["per_hour"]) for period in capacity.get("periods") or ()]


def _rate_at(rates: list[tuple[datetime, float]], time: datetime) -> float:
    return next((rate for start, rate in reversed(rates) if start <= time), 0)
