"""The flights that a request names, and how it is refused.

Each live operation looks up its flights here before it changes anything, so that one refusal names every fault.
"""

from collections.abc import Sequence

from ...errors import ConflictError, Fault, Place, refuse
from ...model import code
from ..model import Program, RoutedFlight
from .schedule import LiveProgram


def named(program: Program, ids: Sequence[str], place: str, field: Place = ()) -> list[RoutedFlight]:
    """The flights with these ids. Raises `InvalidInputError` for any that is unknown, or is named twice."""
    known, seen, faults = {code(flight.id): flight for flight in program.flights}, set(), []
    for index, name in enumerate(ids):
        if code(name) not in known:
            faults.append(Fault((place, index, *field), f"The program has no flight {name}.", "unknown_flight"))
        elif code(name) in seen:
            faults.append(Fault((place, index, *field), f"{name} is named twice.", "named_twice"))
        seen.add(code(name))
    refuse(faults)
    return [known[code(name)] for name in ids]


def forbid(faults: Sequence[Fault]) -> None:
    """Raise if the present state forbids any part of a request."""
    if faults:
        raise ConflictError(faults[0].detail, faults)


def cancelled_among(schedule: LiveProgram, flights: Sequence[RoutedFlight], place: str) -> list[Fault]:
    """A fault for each of these flights that is cancelled."""
    gone = ((index, flight) for index, flight in enumerate(flights) if flight.id not in schedule.seats)
    return [Fault((place, index), f"{flight.id} is cancelled.", "flight_cancelled") for index, flight in gone]
