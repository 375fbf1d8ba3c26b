"""What a revision asks for, and the FCA that results.

This is arithmetic on the window, the capacity and the flight list. No flight is moved here. Programs revise each of
their FCAs the same way.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from typing import Any, NamedTuple

from ..drawing.validation import check_flights, check_recovery_rate, check_window
from ..errors import ConflictError, Fault, refuse, under
from ..model import Capacity, Fca, Flight, Period, Stop, code, stamp
from ..slots.times import count_slots, slot_times, stretches, with_stretch

_MOST_LISTED_SLOTS = 1_000_000
_A_MOMENT = timedelta(minutes=1)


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

    `capacity` describes the whole window, its past included; `rate` then changes one stretch of it. With
    `ground_stop`, a rate of 0 is a stop that lies over the rates, and `lift_stop` ends the stops that stand.
    """

    capacity: Capacity | None = None
    end: datetime | None = None
    new_flights: Sequence[Flight] = ()
    rate: Rate | None = None
    changed_flights: Sequence[Correction] = ()
    ground_stop: bool = False
    recovery_per_hour: float | None = None
    lift_stop: bool | None = None
    reason: str | None = None

    @property
    def orders_a_stop(self) -> bool:
        return self.ground_stop and self.rate is not None and not self.rate.per_hour


def resolved(fca: Fca, revision: Revision, now: datetime, queue_ends: datetime) -> Revision:
    """The revision with the times that really hold. Raises if it is too late, or would end a stop unasked.

    A closure past the end extends the FCA, and so does any rate for its queue alone.
    """
    end, capacity, rate = revision.end or fca.end, revision.capacity, revision.rate
    if end != fca.end and end < now - _A_MOMENT:
        refuse([Fault(("end",), f"{stamp(end)} has passed. To end it at once, give now.", "implausible_time")])
    if rate:
        start = max(rate.start or now, fca.start)
        until = rate.end or (end if start < end or revision.end else queue_ends)
        if until <= now:
            refuse([Fault(("rate",), f"This stretch ended at {stamp(until)}, which has passed.", "implausible_time")])
        if until > max(start, end) and (start >= end or not rate.per_hour):
            capacity, end = capacity if revision.end else _through_the_queue(fca, capacity, until), until
        rate = Rate(rate.per_hour, start, min(until, end))

    revision = replace(revision, end=revision.end if end == fca.end else end, capacity=capacity, rate=rate)
    _require_a_word_on_stops(fca, revision, now)
    return revision


def _through_the_queue(fca: Fca, capacity: Capacity | None, end: datetime) -> Capacity | None:
    """The capacity up to a later end, where the recovery rate held so far."""
    if not fca.recovery_per_hour:
        return capacity
    longer = replace(fca, end=end, capacity=capacity or fca.capacity)
    return _with_rate(longer, Rate(fca.recovery_per_hour, fca.end, end))


def _require_a_word_on_stops(fca: Fca, revision: Revision, now: datetime) -> None:
    standing, rate = [stop for stop in fca.stops if stop.end > now], revision.rate
    if revision.lift_stop and not (standing or rate or revision.capacity):
        raise ConflictError("No ground stop is in force.")
    if revision.lift_stop is not None or revision.orders_a_stop:
        return
    for stop in standing:
        is_covered = rate and rate.start and rate.end and rate.start < stop.end and max(stop.start, now) < rate.end
        if (rate and rate.per_hour and is_covered) or (revision.capacity and not rate):
            detail = (
                f"{fca.name} has a ground stop until {stamp(stop.end)}. "
                "Set lift_stop to true to end it now, or to false to keep it over the new rate."
            )
            raise ConflictError(detail, [Fault(("lift_stop",), detail, "stop_in_force")])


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
    stops = _until(fca.stops, min(now, end) if revision.lift_stop else end)
    revised = replace(fca, end=end, capacity=capacity, flights=flights, recovery_per_hour=recovery, stops=stops)
    if rate and rate.start and rate.end and revision.orders_a_stop:
        return replace(revised, stops=_with_stop(stops, Stop(rate.start, rate.end, revision.reason)))
    return replace(revised, capacity=_with_rate(revised, rate)) if rate else revised


def _until(stops: Sequence[Stop], end: datetime) -> tuple[Stop, ...]:
    """The stops, cut off at a time. One that is cut off in its first minute leaves no trace."""
    lasting = (stop for stop in stops if stop.end <= end or stop.start + _A_MOMENT <= end)
    return tuple(stop._replace(end=min(stop.end, end)) for stop in lasting)


def _with_stop(stops: Sequence[Stop], new: Stop) -> tuple[Stop, ...]:
    """The stops with one more. Those that it touches become part of it."""
    touched = [stop for stop in stops if stop.start <= new.end and new.start <= stop.end]
    starts, ends, reasons = zip(new, *touched, strict=True)
    whole = Stop(min(starts), max(ends), next(filter(None, reasons), None))
    return tuple(sorted([*(stop for stop in stops if stop not in touched), whole]))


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

    rates = [Period(part.start, float(part.per_hour)) for part in stretches(replace(fca, stops=()))]
    periods = [period for period in with_stretch(rates, start, end, per_hour) if period.start < fca.end]
    changes = [period for i, period in enumerate(periods) if not i or period.per_hour != periods[i - 1].per_hour]
    return Capacity(periods=changes) if len(changes) > 1 else Capacity(per_hour=changes[0].per_hour)
