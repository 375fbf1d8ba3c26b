"""What a revision asks for, and the FCA that results.

This is arithmetic on the window, the capacity and the flight list. No flight is moved here. Programs revise each of
their FCAs the same way.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from typing import Any, NamedTuple

from ..drawing.validation import check_flights, check_recovery_rate, check_window
from ..errors import Fault, refuse, under
from ..model import Capacity, Fca, Flight, Period, code, stamp
from ..slots.load import Room
from ..slots.times import count_slots, slot_times, stretches

_MOST_LISTED_SLOTS = 1_000_000


class Rate(NamedTuple):
    """A new rate for one stretch: by default from now to the FCA's end."""

    per_hour: float
    start: datetime | None = None
    end: datetime | None = None


class Correction(NamedTuple):
    """New values for some fields of a flight."""

    id: str
    fields: Mapping[str, Any]


@dataclass(frozen=True)
class Revision:
    """A change to an issued FCA.

    `capacity` describes the whole window, its past included; `rate` then changes one stretch of it.
    """

    capacity: Capacity | None = None
    end: datetime | None = None
    new_flights: Sequence[Flight] = ()
    rate: Rate | None = None
    changed_flights: Sequence[Correction] = ()
    ground_stop: bool = False
    recovery_per_hour: float | None = None


def revised_fca(fca: Fca, revision: Revision, now: datetime) -> Fca:
    """The FCA with a revision applied. Raises `InvalidInputError` with every fault of the revision."""
    end = revision.end or fca.end
    capacity = revision.capacity or _ending_at(fca.capacity, end)
    flights, faults = _corrected(fca.flights, revision.changed_flights)
    faults += [*_check_new_flights(fca, revision.new_flights), *check_window(fca.start, end, capacity)]
    faults += check_recovery_rate(revision.recovery_per_hour)
    if rate := revision.rate:
        rate = Rate(rate.per_hour, max(rate.start or now, fca.start), min(rate.end or end, end))
        faults += _check_rate(rate, fca.start, end)
    refuse(faults)

    flights += revision.new_flights
    recovery = revision.recovery_per_hour or fca.recovery_per_hour
    revised = replace(fca, end=end, capacity=capacity, flights=flights, recovery_per_hour=recovery)
    return replace(revised, capacity=_with_rate(revised, rate)) if rate else revised


def _ending_at(capacity: Capacity, end: datetime) -> Capacity:
    if capacity.periods is not None:
        return Capacity(periods=[period for period in capacity.periods if period.start < end])
    return capacity if capacity.slots is None else Capacity(slots=[time for time in capacity.slots if time < end])


def _check_new_flights(fca: Fca, new_flights: Sequence[Flight]) -> Iterator[Fault]:
    yield from under(("new_flights",), check_flights(new_flights))
    known = {code(flight.id) for flight in fca.flights} if new_flights else set()
    for index, flight in enumerate(new_flights):
        if code(flight.id) in known:
            yield Fault(
                ("new_flights", index, "id"),
                f"The FCA already has a flight {flight.id}. Use changed_flights.",
                "named_twice",
            )


def _corrected(flights: Sequence[Flight], corrections: Sequence[Correction]) -> tuple[list[Flight], list[Fault]]:
    if not corrections:
        return list(flights), []
    by_id, faults = {code(flight.id): flight for flight in flights}, list[Fault]()
    changed = []
    for index, (flight_id, fields) in enumerate(corrections):
        if (flight := by_id.get(code(flight_id))) is None:
            faults.append(
                Fault((index, "id"), f"{flight_id} is not in the FCA's flight list. Use new_flights.", "unknown_flight")
            )
        changed.append(flight._replace(**fields) if flight else Flight(flight_id, "", datetime.max))
    by_id |= {code(flight.id): flight for flight in changed}
    return list(by_id.values()), under(("changed_flights",), [*faults, *check_flights(changed)])


def _check_rate(rate: Rate, start: datetime, end: datetime) -> Iterator[Fault]:
    assert rate.start and rate.end
    if rate.end <= rate.start:
        window = f"{stamp(start)} to {stamp(end)}"
        yield Fault(("rate",), f"The stretch must end after it starts, and lie partly within the window, {window}.")


def _with_rate(fca: Fca, rate: Rate) -> Capacity:
    """The FCA's capacity with one stretch at a new rate."""
    per_hour, start, end = rate
    assert start and end
    if fca.capacity.slots is not None:
        stretch = Fca(start, end, Capacity(per_hour))
        if count_slots(stretch) > _MOST_LISTED_SLOTS:
            refuse([Fault(("rate", "per_hour"), f"This gives over {_MOST_LISTED_SLOTS:,} slots.", "over_limit")])
        return Capacity(slots=sorted([*(t for t in fca.capacity.slots if not start <= t < end), *slot_times(stretch)]))

    periods = [Period(part.start, float(part.per_hour)) for part in stretches(fca)]
    resumed = [Period(end, Room(fca).rate_at(end) or 0)] if end < fca.end else []
    periods = [
        *(p for p in periods if p.start < start),
        Period(start, per_hour),
        *resumed,
        *(p for p in periods if p.start > end),
    ]
    changes = [period for i, period in enumerate(periods) if not i or period.per_hour != periods[i - 1].per_hour]
    return Capacity(periods=changes) if len(changes) > 1 else Capacity(per_hour=changes[0].per_hour)
