"""What a caller gets for each setting that it leaves out. The API, the pages and the command line all ask here.

A choice is made before any draw, and is stored and hashed as if it had been named. So a record keeps its meaning when
a default changes. A draft lists the chosen fields in `defaulted`, and they are chosen again whenever it changes.
"""

from collections import Counter
from collections.abc import Callable, Iterable, Mapping
from datetime import datetime, timedelta
from typing import TypeVar

from fairslot.core.allocators import default_options
from fairslot.core.model import code
from fairslot.core.programs.engine import default_for_program
from fairslot.core.slots.recovery import HIGHEST_RATE
from fairslot.geography import exemptions
from fairslot.geography.airports import airport_of
from fairslot.geography.departures import with_departures
from fairslot.schemas import Fca, Preferences, Program, ProgramFca
from fairslot.schemas.base import Body, with_fields

UPKEEP_SECONDS = 60

Part = TypeVar("Part", bound=Fca | Program | ProgramFca)
Asked = TypeVar("Asked", bound=Body)

_CHOSEN = ("recovery_per_hour", "hold_after_end", "upkeep_seconds")
_HOUR = timedelta(hours=1)


def noted(sent: Part) -> Part:
    """An FCA or a program as it was sent, with a note of the settings that it leaves to the service."""
    left_out = [name for name in _CHOSEN if name in type(sent).model_fields and name not in sent.model_fields_set]
    parts = {"fcas": list(map(noted, sent.fcas))} if isinstance(sent, Program) else {}
    return with_fields(sent, defaulted=left_out, **parts)


def changed(stored: Part, fields: Mapping[str, object]) -> Part:
    """An FCA or a program with new values. What a change names is no longer the service's to choose."""
    result = with_fields(stored, **fields, defaulted=[name for name in stored.defaulted if name not in fields])
    if isinstance(result, Program) and "fcas" in fields:
        result.fcas = list(map(noted, result.fcas))
    return result


def for_fca(fca: Fca) -> Fca:
    """The FCA with its chosen settings, its estimated departures, and the flights that its rules exempt."""
    fca = _with_choices(
        fca,
        recovery_per_hour=lambda: usual_recovery(fca) if airport_of(fca) else None,
        hold_after_end=lambda: True,
        upkeep_seconds=lambda: UPKEEP_SECONDS,
    )
    return with_fields(fca, flights=exemptions.marked(fca, with_departures(fca, fca.flights)))


def for_program(program: Program) -> Program:
    """The program with its chosen settings. Its routes must have their crossings."""
    entries: dict[str, list[datetime]] = {}
    for crossing in (c for flight in program.flights for route in flight.routes[:1] for c in route.crossings or ()):
        entries.setdefault(code(crossing.fca), []).append(crossing.entry_time)

    def with_recovery(fca: ProgramFca) -> ProgramFca:
        rate = min(_busiest_rate(fca, entries.get(code(fca.name), ())), HIGHEST_RATE // len(program.fcas))
        return _with_choices(fca, recovery_per_hour=lambda: rate)

    chosen = _with_choices(program, upkeep_seconds=lambda: UPKEEP_SECONDS)
    return with_fields(chosen, fcas=list(map(with_recovery, program.fcas)))


def for_a_rehearsal(subject: Part) -> Part:
    """An FCA or a program that is issued for another time than now. The clock and real days leave it alone."""
    return changed(subject, {"stand_alone": True} | dict.fromkeys({"upkeep_seconds"} & set(subject.defaulted)))


def _with_choices(part: Part, **choices: Callable[[], object]) -> Part:
    return with_fields(part, **{name: choose() for name, choose in choices.items() if name in part.defaulted})


def usual_recovery(fca: Fca) -> float:
    """The rate after the end, where flights cannot go around."""
    return _busiest_rate(fca, (flight.entry_time for flight in fca.flights))


def _busiest_rate(fca: Fca | ProgramFca, entries: Iterable[datetime]) -> float:
    """The flights of the busiest scheduled hour, which a fine day can handle. It is no less than any given rate."""
    by_hour = Counter((time - fca.start) // _HOUR for time in entries)
    given = [fca.capacity.per_hour or 0, *(period.per_hour for period in fca.capacity.periods or ())]
    return float(min(max(1, *by_hour.values(), *given), HIGHEST_RATE))


def draw_options(request: Asked, fca: Fca, preferences: Mapping[str, Preferences]) -> Asked:
    """A request for a draw or a forecast, with the allocator and the exchange that it leaves out."""
    has_traders = any(wishes.trade for wishes in preferences.values())
    usual = default_options(has_recovery=bool(fca.recovery_per_hour), has_traders=has_traders)
    left_out = {"allocator", "exchange"} - request.model_fields_set
    return with_fields(request, **{name: getattr(usual, name) for name in left_out})


def program_options(request: Asked, program: Program) -> Asked:
    """The same for a program."""
    if "allocator" in request.model_fields_set:
        return request
    return with_fields(request, allocator=default_for_program(program.to_core()))
