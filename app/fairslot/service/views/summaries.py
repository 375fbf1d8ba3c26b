"""An event in a sentence that any key may read. Times are UTC.

It says what was asked for and counts what moved, as in "Cancelled UAL363. 1 flight lost a slot." It names no preference
or cost.
"""

from collections.abc import Iterable, Iterator, Sequence
from datetime import timedelta

from fairslot import schemas
from fairslot.core.errors import counted
from fairslot.schemas import Change
from fairslot.schemas.live import OutlineChange
from fairslot.schemas.options import DrawOptions, ProgramOptions

_GONE = ("released", "cancelled")


def sentence(words: str) -> str:
    return f"{words[0].upper()}{words[1:]}."


def of_issue(options: DrawOptions | ProgramOptions) -> str:
    if isinstance(options, ProgramOptions):
        return f"issued by {options.allocator}"
    exchange = " and the exchange" if options.exchange else ""
    shares = "" if options.shares is None else ", with shares that the manager gave"
    return f"issued by {options.allocator}{exchange}{shares}"


def of_seal(seal: schemas.Seal) -> str:
    given = ", with shares that the manager gave" if getattr(seal.options, "shares", None) is not None else ""
    return f"Sealed for {seal.options.allocator}{given}, on round {seal.beacon_round} at {seal.beacon_time:%H:%M:%S}."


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
    slots = [(change.before_time, change.after_time, change.status) for change in changes]
    shifts = list(map(_shift, changes))
    return {
        "gained a slot": sum(bool(after and not before) for before, after, _ in slots),
        "lost a slot": sum(bool(before and not after) and status not in _GONE for before, after, status in slots),
        "moved earlier": sum(shift < timedelta(0) for shift in shifts),
        "moved later": sum(shift > timedelta(0) for shift in shifts),
    }


def _shift(change: Change) -> timedelta:
    """How much later a flight is to leave. A guest's slot can move while its departure stays, and the reverse."""
    if change.before_departure_time and change.controlled_departure_time:
        return change.controlled_departure_time - change.before_departure_time
    return change.after_time - change.before_time if change.before_time and change.after_time else timedelta(0)


def of_changes(changes: Sequence[Change]) -> str:
    released = sum(change.status == "released" and not change.controlled_by for change in changes)
    counts = _counts(changes) | {"released": released}
    found = [f"{counted(count, 'flight')} {what}" for what, count in counts.items() if count]
    return f"{', '.join(found) or 'No flight moved'}."


def by_carrier(changes: Sequence[Change]) -> dict[str, list[int]]:
    """How many flights gain a slot, lose one, move earlier and move later, for the carriers that have any."""
    own: dict[str, list[Change]] = {}
    for change in changes:
        own.setdefault(change.carrier, []).append(change)
    counts = {carrier: list(_counts(own[carrier]).values()) for carrier in sorted(own)}
    return {carrier: row for carrier, row in counts.items() if any(row)}


def of_revision(revision: schemas.Revision) -> str:
    return f"revised: {'; '.join(_revised(revision)) or 'no change to the FCA'}{_because(revision.reason)}"


def of_program_revision(revision: schemas.ProgramRevision) -> str:
    return f"revised: {'; '.join(_revised_program(revision)) or 'no change to the program'}{_because(revision.reason)}"


def _of_capacity(revision: OutlineChange) -> Iterator[str]:
    if revision.lift_stop:
        yield "the ground stop is lifted"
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
    if revision.ground_stop:
        yield "a ground stop"


def _revised(revision: schemas.Revision) -> Iterator[str]:
    yield from _of_capacity(revision)
    if revision.new_flights:
        yield f"added {some([flight.id for flight in revision.new_flights])}"
    for word, is_exempted in (("exempted", True), ("corrected", False)):
        if names := [flight.id for flight in revision.changed_flights if bool(flight.exempt) == is_exempted]:
            yield f"{word} {some(names)}"


def _revised_program(revision: schemas.ProgramRevision) -> Iterator[str]:
    yield from (f"{fca.name} {', '.join(_of_capacity(fca))}" for fca in revision.fcas)
    if revision.new_flights:
        yield f"added {some([flight.id for flight in revision.new_flights])}"
    for word, decisions in (("allowed", revision.allow), ("disallowed", revision.disallow)):
        if decisions:
            yield f"{word} {some([f'{each.flight} in {each.fca}' for each in decisions])}"


def _because(reason: str | None) -> str:
    return f" ({reason.rstrip('.')})" if reason else ""


def some(every: Iterable[str]) -> str:
    """The first few names, and how many more there are."""
    names = list(every)
    return ", ".join(names[:5]) + (f" and {len(names) - 5:,} more" if names[5:] else "")
