"""The day's account: what each carrier pays, and what it would have paid with no trades between carriers.

From its first exchange, a schedule carries a second one, its baseline. Whoever applies an operation to the schedule
has the baseline `follow`. A carrier's saving is its cost in the baseline less its real cost, at its present prices.
"""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from datetime import datetime
from math import fsum

from ..errors import ConflictError, InvalidInputError
from ..model import Flight, code
from . import moves, reports
from .schedule import LiveFca

_REFUSALS = (ConflictError, InvalidInputError)


def baseline_of(schedule: LiveFca) -> LiveFca | None:
    """The baseline, with the preferences that carriers now have."""
    baseline = schedule.baseline
    if baseline is None or (baseline.preferences is schedule.preferences and baseline.fca is schedule.fca):
        return baseline
    return beside(schedule, baseline)


def beside(schedule: LiveFca, baseline: LiveFca) -> LiveFca:
    """The baseline with the flights, preferences and rankings' slots of the real schedule."""
    shared = ("fca", "preferences", "ranked_times", "reranked_times", "added")
    return replace(baseline, **{name: getattr(schedule, name) for name in shared})


def with_baseline(schedule: LiveFca, baseline: LiveFca, since: datetime | None = None) -> LiveFca:
    """The schedule with this as its baseline. What only a real schedule needs is dropped from that."""
    if baseline.trades or baseline.trade_gains or baseline.baseline or baseline.baseline_since:
        baseline = replace(baseline, traded=frozenset(), trades={}, trade_gains={}, baseline=None, baseline_since=None)
    baseline = baseline if baseline.fca is schedule.fca else beside(schedule, baseline)
    return replace(schedule, baseline=baseline, baseline_since=since)


def without_baseline(schedule: LiveFca) -> LiveFca:
    return replace(schedule, baseline=None, baseline_since=None) if schedule.baseline else schedule


def follow(before: LiveFca, after: LiveFca, step: Callable[[LiveFca], LiveFca]) -> LiveFca:
    """`after`, with the baseline that `step` makes of that of `before`.

    The baseline must never stop a real operation. If it cannot take the step, it is dropped, and starts again at the
    next exchange.
    """
    if (baseline := baseline_of(before)) is None:
        return after
    try:
        followed = step(baseline)
        is_as_it_was = after is before and followed is baseline
        return after if is_as_it_was else with_baseline(after, followed, before.baseline_since)
    except _REFUSALS:
        return without_baseline(after)


def with_the_same_flights_in(baseline: LiveFca, real: LiveFca, now: datetime) -> LiveFca:
    """The baseline after the real schedule's reroutes and reinstatements, however those came about.

    A flight can go around in one and have a slot in the other, so the request itself may not hold for both.
    """
    if around := sorted((real.rerouted - baseline.rerouted).intersection(baseline.flights)):
        baseline = reports.reroute(baseline, around, now)
    back = (baseline.rerouted | baseline.cancelled) - real.rerouted - real.cancelled
    return reports.reinstate(baseline, sorted(back & baseline.flights.keys()), now) if back else baseline


def reinstate(baseline: LiveFca, flight_ids: Sequence[str], now: datetime) -> LiveFca:
    """Reinstate those of these flights that are cancelled or go around in the baseline too."""
    named = set(map(code, flight_ids))
    flights = (flight for flight in baseline.flights.values() if code(flight.id) in named)
    return reports.reinstate(baseline, [f.id for f in flights if baseline.status(f) in ("cancelled", "rerouted")], now)


def place(baseline: LiveFca, real: LiveFca, flight_id: str, now: datetime) -> LiveFca:
    """Put a flight at the time that a manager gave it in the real schedule, unless it or that slot is frozen here."""
    time = next(slot.time for slot in real.slots if code(slot.flight or "") == code(flight_id))
    with suppress(*_REFUSALS):
        return moves.place(baseline, flight_id, baseline.first_slot_from(time) + 1, now)
    return baseline


def substitute(baseline: LiveFca, real: LiveFca, flight_ids: Sequence[str], now: datetime) -> LiveFca:
    """Make a carrier's own swap here too, as it is no saving from trading.

    The flights take the times that they really got if those are their carrier's here, and else the same order.
    """
    named = set(map(code, flight_ids))
    seated = [name for name in real.slot_of if code(name) in named and name in baseline.slot_of]
    own = sorted(baseline.slot_of[name] for name in seated)
    usable = {*own, *(number for number, slot in enumerate(baseline.slots) if slot.is_open)}
    by_time = {(baseline.times[number], baseline.slots[number].carrier): number for number in usable}
    same = [by_time.get((slot.time, slot.carrier), -1) for slot in (real.slots[real.slot_of[name]] for name in seated)]
    for numbers in (same, own):
        with suppress(*_REFUSALS):
            return moves.substitute(baseline, [(name, n + 1) for name, n in zip(seated, numbers, strict=True)], now)
    return baseline


def if_it_can(baseline: LiveFca, step: Callable[[LiveFca], LiveFca]) -> LiveFca:
    """The baseline after a carrier's request. It has other slots, so the request may not hold there."""
    with suppress(*_REFUSALS):
        return step(baseline)
    return baseline


def entries(schedule: LiveFca) -> dict[str, datetime]:
    """When each flight enters, if it does. One that is released from the window enters at the FCA's end."""
    times = dict.fromkeys(schedule.released.difference(schedule.cut_short), schedule.fca.end)
    times |= {name: entry for name, entry in schedule.cut_short.items() if entry}
    times |= {slot.flight: slot.time for slot in schedule.slots if slot.flight}
    return times | {name: entry for name in schedule.guests if (entry := schedule.guest_entry(name))}


def _entries_as_told(schedule: LiveFca) -> dict[str, datetime]:
    """The same, with flights that have left at the times that they were given. A late start is not trading's doing."""
    told = {name: left.told for name, left in schedule.departed.items() if name in schedule.slot_of}
    own = {name: time for name, time in told.items() if time and name not in schedule.guests}
    return entries(schedule) | {name: time + schedule.flights[name].time_to_entry for name, time in own.items()}


def flights_of(schedule: LiveFca) -> dict[str, Flight]:
    """The flights that the account covers: those that the FCA holds, and those that it held until an early end."""
    return schedule.flights | {name: schedule.fca.listed[name] for name in schedule.cut_short}


def cut_short(before: LiveFca, after: LiveFca, now: datetime) -> dict[str, datetime | None]:
    """`LiveFca.cut_short` after a revision. A flight that had left has had all its wait, and any other leaves now."""
    waits = {name: entry for name, entry in before.cut_short.items() if name not in after.flights}
    had = _entries_as_told(before)
    for name in sorted((after.released & before.flights.keys()).difference(after.flights, before.guests)):
        flight = before.flights[name]
        soonest = before.ready(flight, now)
        has_gone_around = name in before.rerouted or before.has_gone_around(flight, now)
        waits[name] = min(had[name], soonest) if name in had else None if has_gone_around else soonest
    return waits


class Bill:
    """What a schedule costs its carriers, in their own dollars."""

    def __init__(self, schedule: LiveFca) -> None:
        self._schedule, self._flights = schedule, flights_of(schedule)
        self._number_of = {name: number for number, name in enumerate(self._flights)}
        self._costs = schedule.costs_of(list(self._flights.values()))
        self.flights_with_defaults = self._costs.flights_with_defaults

    def dollars(self, flight_id: str, entry: datetime | None) -> float:
        """What a flight costs if it enters at this time, or not at all."""
        return self._costs.dollars(self._number_of[flight_id], entry.timestamp() if entry else None)

    def by_flight(self) -> dict[str, float]:
        times = entries(self._schedule)
        return {name: self.dollars(name, times.get(name)) for name in self._number_of}

    def savings(self) -> dict[str, float]:
        """Each carrier's cost in the baseline less its real cost. It is zero for one that has never traded."""
        schedule, baseline = self._schedule, self._schedule.baseline
        differences: dict[str, list[float]] = {code(flight.carrier): [] for flight in self._flights.values()}
        if baseline:
            real, untraded = _entries_as_told(schedule), _entries_as_told(baseline)
            compared = flights_of(baseline).keys() - schedule.guests.keys()
            for name, flight in self._flights.items():
                if (
                    real.get(name) != untraded.get(name)
                    and name in compared
                    and code(flight.carrier) in schedule.traded
                ):
                    saved = self.dollars(name, untraded.get(name)) - self.dollars(name, real.get(name))
                    differences[code(flight.carrier)].append(saved)
        return {carrier: round(fsum(own), 2) + 0.0 for carrier, own in differences.items()}
