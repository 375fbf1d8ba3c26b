"""An event in a sentence that any key may read. Times are UTC.

It says what was asked for and counts what moved, as in "Cancelled UAL363. 1 flight lost a slot." It names no preference
or cost.
"""

from collections.abc import Iterator, Sequence

from fairslot import schemas
from fairslot.core.errors import counted
from fairslot.schemas import Change
from fairslot.schemas.live import Timed

_GONE = ("released", "cancelled")


def of_event(request: Timed, changes: Sequence[Change]) -> str:
    return f"{of_request(request)} {of_changes(changes)}"


def of_request(request: Timed) -> str:
    what = _asked(request)
    return f"{what[0].upper()}{what[1:]}."


def of_seal(seal: schemas.Seal) -> str:
    given = ", with shares that the manager gave" if getattr(seal.options, "shares", None) is not None else ""
    return f"Sealed for {seal.options.allocator}{given}, on round {seal.beacon_round} at {seal.beacon_time:%H:%M:%S}."


def reason_of(request: Timed) -> str | None:
    """Why a manager revised, or decided about particular flights."""
    if isinstance(request, schemas.ProgramRevision):
        decided = (f"{each.flight}: {each.reason}" for each in (*request.allow, *request.disallow))
        return " ".join(filter(None, (request.reason, *decided))) or None
    return request.reason if isinstance(request, schemas.Placement | schemas.Revision) else None


def _route_counts(changes: Sequence[Change]) -> dict[str, int]:
    flying = [change for change in changes if change.before_route and change.after_route]
    shifts = [
        (change.after_delay_minutes or 0) - (change.before_delay_minutes or 0)
        for change in flying
        if change.before_route == change.after_route
    ]
    return {
        "got a route": sum(bool(change.after_route and not change.before_route) for change in changes),
        "changed route": len(flying) - len(shifts),
        "moved earlier": sum(shift < 0 for shift in shifts),
        "moved later": sum(shift > 0 for shift in shifts),
    }


def _counts(changes: Sequence[Change]) -> dict[str, int]:
    if any(change.slots is not None for change in changes):
        return _route_counts(changes)
    times = [(change.before_time, change.after_time) for change in changes]
    return {
        "gained a slot": sum(bool(after and not before) for before, after in times),
        "lost a slot": sum(bool(c.before_time and not c.after_time) and c.status not in _GONE for c in changes),
        "moved earlier": sum(bool(before and after and after < before) for before, after in times),
        "moved later": sum(bool(before and after and after > before) for before, after in times),
    }


def of_changes(changes: Sequence[Change]) -> str:
    counts = _counts(changes) | {
        "got a new time to depart": sum(map(_only_departs_otherwise, changes)),
        "released": sum(change.status == "released" for change in changes),
    }
    found = [f"{counted(count, 'flight')} {what}" for what, count in counts.items() if count]
    return f"{', '.join(found) or 'No flight moved'}."


def _only_departs_otherwise(change: Change) -> bool:
    keeps_its_slot = change.slots is None and change.before_time == change.after_time
    return keeps_its_slot and change.before_departure_time != change.controlled_departure_time


def by_carrier(changes: Sequence[Change]) -> dict[str, list[int]]:
    """How many flights gain a slot, lose one, move earlier and move later, for the carriers that have any."""
    own: dict[str, list[Change]] = {}
    for change in changes:
        own.setdefault(change.carrier, []).append(change)
    counts = {carrier: list(_counts(own[carrier]).values()) for carrier in sorted(own)}
    return {carrier: row for carrier, row in counts.items() if any(row)}


def _asked(request: Timed) -> str:
    match request:
        case schemas.Issue():
            exchange = " and the exchange" if request.exchange else ""
            shares = "" if request.shares is None else ", with shares that the manager gave"
            return f"issued by {request.allocator}{exchange}{shares}"
        case schemas.Cancellations():
            return f"cancelled {_some(request.flights)}"
        case schemas.Compression():
            return "compressed"
        case schemas.Exchange():
            return "held an exchange"
        case schemas.Reroutes():
            return f"sent around {_some(request.flights)}"
        case schemas.Reinstatements():
            return f"reinstated {_some(request.flights)}"
        case schemas.Delays():
            ready = [f"{report.flight} at {report.earliest_entry_time:%H:%M}" for report in request.flights]
            return f"reported ready to enter: {_some(ready)}"
        case schemas.Substitutions() | schemas.ProgramSubstitutions():
            return f"rearranged {_some([move.flight for move in request.moves])}"
        case schemas.Holds():
            return f"{'held' if request.held else 'released'} {counted(len(request.slots), 'open slot')}"
        case schemas.SlotCredit():
            return f"traded a slot for a later one for {request.flight}"
        case schemas.Placement():
            return f"a manager placed {request.flight}: {request.reason.rstrip('.')}"
        case schemas.Revision():
            return f"revised: {'; '.join(_revised(request)) or 'no change to the FCA'}{_because(request.reason)}"
    return _asked_of_a_program(request)


def _asked_of_a_program(request: Timed) -> str:
    match request:
        case schemas.ProgramIssue():
            return f"issued by {request.allocator}"
        case schemas.ProgramDelays():
            ready = [f"{report.flight} at {report.earliest_departure_time:%H:%M}" for report in request.flights]
            return f"reported ready to leave: {_some(ready)}"
        case schemas.RouteOptions():
            return f"replaced the options of {_some([each.flight for each in request.flights])}"
        case schemas.ProgramRevision():
            what = "; ".join(_revised_program(request)) or "no change to the program"
            return f"revised: {what}{_because(request.reason)}"
    raise NotImplementedError(f"{type(request).__name__} has no sentence.")


def _of_capacity(revision: schemas.Revision | schemas.FcaRevision) -> Iterator[str]:
    if capacity := revision.capacity:
        yield "a new capacity" if capacity.per_hour is None else f"{capacity.per_hour:g} an hour throughout"
    if rate := revision.rate:
        what = f"{rate.per_hour:g} an hour" if rate.per_hour else "closed"
        start = f"{rate.start:%H:%M}" if rate.start else "now"
        until = f" to {rate.end:%H:%M}" if rate.end else ""
        yield f"{what} from {start}{until}"
    if revision.end:
        yield f"ends at {revision.end:%H:%M}"
    if revision.recovery_per_hour:
        yield f"recovery at {revision.recovery_per_hour:g} an hour"


def _revised(revision: schemas.Revision) -> Iterator[str]:
    yield from _of_capacity(revision)
    if revision.new_flights:
        yield f"added {_some([flight.id for flight in revision.new_flights])}"
    if revision.changed_flights:
        yield f"corrected {_some([flight.id for flight in revision.changed_flights])}"
    if revision.ground_stop:
        yield "a ground stop"


def _revised_program(revision: schemas.ProgramRevision) -> Iterator[str]:
    yield from (f"{fca.name} {', '.join(_of_capacity(fca))}" for fca in revision.fcas)
    if revision.new_flights:
        yield f"added {_some([flight.id for flight in revision.new_flights])}"
    for word, decisions in (("allowed", revision.allow), ("disallowed", revision.disallow)):
        if decisions:
            yield f"{word} {_some([f'{each.flight} in {each.fca}' for each in decisions])}"


def _because(reason: str | None) -> str:
    return f" ({reason.rstrip('.')})" if reason else ""


def _some(names: Sequence[str]) -> str:
    return ", ".join(names[:5]) + (f" and {len(names) - 5:,} more" if names[5:] else "")
