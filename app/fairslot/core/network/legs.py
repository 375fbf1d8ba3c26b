"""What a carrier says of a leg, as one value, and the news that follows from it for one FCA."""

from collections.abc import Iterable, Sequence
from datetime import datetime
from typing import NamedTuple

from ..live import LiveFca
from ..live.delays import check_report
from ..model import Flight
from .news import News


class LegState(NamedTuple):
    """A leg as its carrier has it. None is for what it has not said."""

    cancelled: bool | None = None
    estimate: datetime | None = None
    left: datetime | None = None
    seats: int | None = None
    destination: str | None = None
    """A new one that still leads through the FCA. With any other it keeps the listed one, so that it can come back."""
    is_diverted: bool = False
    """Whether a new destination takes it around the FCA."""
    is_protected: bool = False


class Heard(NamedTuple):
    """A listed flight, with its leg's state now and before."""

    flight: Flight
    state: LegState
    earlier: LegState


def news_of(schedule: LiveFca, joining: Sequence[Flight], heard: Sequence[Heard]) -> News:
    """All that differs from the schedule. `joining` are the flights that are new to its list."""
    return News(
        flights=[*joining, *_changed(heard)],
        cancelled={
            flight.id: state.cancelled
            for flight, state, _ in heard
            if state.cancelled is not None and state.cancelled != (flight.id in schedule.cancelled)
        },
        diverted={each.flight.id: each.state.is_diverted for each in heard if _changes_its_way(schedule, each)},
        ready={each.flight.id: ready for each in heard if (ready := _new_readiness(schedule, each))},
        departed={
            each.flight.id: left
            for each in heard
            if (left := _left(schedule, each)) != getattr(schedule.departed.get(each.flight.id), "time", None)
        },
        protected={f.id: now.is_protected for f, now, earlier in heard if now.is_protected != earlier.is_protected},
    )


def _changed(heard: Iterable[Heard]) -> Iterable[Flight]:
    for flight, state, _ in heard:
        seats = flight.seats if state.seats is None else state.seats
        if (changed := flight._replace(seats=seats, destination=state.destination or flight.destination)) != flight:
            yield changed


def _changes_its_way(schedule: LiveFca, heard: Heard) -> bool:
    flight, state, earlier = heard
    if flight.id in schedule.rerouted:
        return earlier.is_diverted and not state.is_diverted
    return state.is_diverted and not state.cancelled


def _entry(schedule: LiveFca, flight: Flight, departure: datetime | None) -> datetime | None:
    """When a departure would have a flight enter, unless this FCA cannot take that time."""
    time = departure and departure + flight.time_to_entry
    return None if time and any(check_report(schedule, flight, time)) else time


def _left(schedule: LiveFca, heard: Heard) -> datetime | None:
    flight, state, _ = heard
    return state.left if _entry(schedule, flight, state.left) and not state.cancelled else None


def _new_readiness(schedule: LiveFca, heard: Heard) -> datetime | None:
    flight, state, earlier = heard
    if flight.id in schedule.departed and _left(schedule, heard):
        return None  # When it could have left is history, which the day's account rests on.
    ready = _entry(schedule, flight, state.estimate or (flight.departure_time if earlier.estimate else None))
    return None if ready == schedule.reported(flight) else ready
