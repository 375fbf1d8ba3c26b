"""What a caller should know about a report that was accepted."""

from collections.abc import Iterable, Iterator
from datetime import datetime, timedelta

from fairslot.core.errors import listed
from fairslot.core.live import LiveFca
from fairslot.core.model import code
from fairslot.core.programs.live import LiveProgram
from fairslot.schemas import Delays, Fca, Flight, ProgramDelays, Reinstatements

_SUSPECT = timedelta(hours=12)
_AROUND = "is rerouted. Reinstate it if it should take a slot, however late."
_WAITS = "has no slot that it can make, and waits. Compression may find one, or a substitution can give it another's."


def of_delays(after: LiveFca, body: Delays) -> Iterator[str]:
    due = {code(flight.id): flight.entry_time for flight in after.fca.flights}
    yield from _mistyped((r.flight, due.get(code(r.flight)), r.earliest_entry_time) for r in body.flights)
    yield from _still_waiting(after, (report.flight for report in body.flights), wants_a_slot=body.keeps_place)


def of_reinstatements(after: LiveFca, body: Reinstatements) -> list[str]:
    return _still_waiting(after, body.flights, wants_a_slot=True)


def of_program_delays(after: LiveProgram, body: ProgramDelays) -> Iterator[str]:
    known = {code(flight.id): flight for flight in after.program.flights}
    return _mistyped((r.flight, known[code(r.flight)].leaves, r.earliest_departure_time) for r in body.flights)


def of_options(after: LiveProgram, flight_ids: Iterable[str]) -> Iterator[str]:
    if far := [name for name in flight_ids if name in after.seats and after.seats[name].delay > _SUSPECT]:
        yield f"These options hold {listed(far)} for over 12 hours. Check their dates."


def of_corrected_times(before: Fca, revised: Fca) -> Iterator[str]:
    def slip(old: Flight, new: Flight) -> timedelta:
        departures = [flight.departure_time or flight.entry_time for flight in (old, new)]
        return max(abs(new.entry_time - old.entry_time), abs(departures[1] - departures[0]))

    pairs = zip(before.flights, revised.flights, strict=False)
    if far := [new.id for old, new in pairs if slip(old, new) > _SUSPECT]:
        yield f"This moves {listed(far)} by over 12 hours. Check the date."


def _mistyped(reports: Iterable[tuple[str, datetime | None, datetime]]) -> Iterator[str]:
    """Warn of reported times that look mistyped. Each report is a flight, its scheduled time and the reported one."""
    if far := [flight for flight, scheduled, time in reports if scheduled and abs(time - scheduled) > _SUSPECT]:
        yield f"The time reported for {listed(far)} is over 12 hours from the schedule. Check the date."


def _still_waiting(after: LiveFca, ids: Iterable[str], *, wants_a_slot: bool) -> list[str]:
    """Flights that were asked to be seated, and could not be."""
    named = set(map(code, ids))
    unseated = (flight for name, flight in after.flights.items() if name not in after.slot_of and code(name) in named)
    goes_around = {flight.id: after.status(flight) == "rerouted" for flight in unseated}
    found = [
        f"{name} {_AROUND if around else _WAITS}" for name, around in goes_around.items() if around or wants_a_slot
    ]
    return found[:10]
