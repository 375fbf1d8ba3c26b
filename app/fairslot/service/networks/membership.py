"""What an FCA needs to be in a network, and what its manager should know of the flights that it shares."""

from collections.abc import Iterator
from datetime import datetime, timedelta
from typing import NamedTuple

import sqlalchemy as sa

from fairslot.core.errors import ConflictError, Fault, counted, listed
from fairslot.core.model import code
from fairslot.geography.airports import airport_of
from fairslot.geography.legs import leg_of
from fairslot.schemas import Fca, Program
from fairslot.store import fcas, networks

from ..kinds.fca import FCA
from ..kinds.kind import Subject, Subjects, Wishes
from ..kinds.program import PROGRAM
from ..records.records import Record
from ..request.context import Context

_OF_AN_AIRPORT, _OF_AN_AIRSPACE = 1, 2
_MOST_COMPARED = 50
_NEAR = timedelta(days=2)


class _Holder(NamedTuple):
    name: str
    legs: frozenset[str]
    stands_alone: bool


def check(subject: Fca | Program) -> Iterator[Fault]:
    """Check a draft that names a network."""
    if not (isinstance(subject, Fca) and subject.network):
        return
    if not subject.recovery_per_hour:
        detail = "An FCA in a network needs recovery_per_hour, so that every flight has a time."
        yield Fault(("recovery_per_hour",), detail, "missing_field")
    yield from (Fault(("flights", index), detail, "named_twice") for index, detail in _repeats(subject))


def check_new_flights(revised: Fca, count: int) -> Iterator[Fault]:
    """Check the last flights of a list, which a revision has added."""
    first = len(revised.flights) - count
    for index, detail in _repeats(revised) if revised.network and count else ():
        yield Fault(("new_flights", max(index - first, 0)), detail, "named_twice")


def _repeats(fca: Fca) -> Iterator[tuple[int, str]]:
    seen: dict[str, str] = {}
    for index, flight in enumerate(fca.flights):
        if (leg := leg_of(flight)) and (other := seen.setdefault(leg, flight.id)) != flight.id:
            yield index, f"{other} and {flight.id} are both the leg {leg}. Drop one, or give it a leg of its own."


def doubts(subject: Fca | Program) -> Iterator[str]:
    if not isinstance(subject, Fca):
        return
    if subject.precedence is not None and not subject.network:
        yield "A precedence counts only in a network, and this FCA names none."
    if subject.network and (lacking := [f.id for f in subject.flights if not (f.departure_time and leg_of(f))]):
        yield (
            f"The network cannot name {counted(len(lacking), 'flight')}, such as {lacking[0]}, for want of an origin "
            "or a departure time. Updates do not reach them, and another FCA may give them another time."
        )


def of_corrections(before: Fca, revised: Fca) -> Iterator[str]:
    pairs = zip(before.flights, revised.flights, strict=False) if before.network else ()
    if ids := [new.id for old, new in pairs if (old.departure_time, old.carrier) != (new.departure_time, new.carrier)]:
        yield f"This corrects {listed(ids)} here alone. Do the same in any other member that lists the leg."


def enrol(connection: sa.Connection, draft: Fca | Program) -> fcas.Changes:
    """Lock the network that a draft names, and return the columns that put the draft in it."""
    if not (isinstance(draft, Fca) and draft.network):
        return {"network": None, "rank": None}
    by_default = _OF_AN_AIRPORT if airport_of(draft) else _OF_AN_AIRSPACE
    network = networks.add(connection, code(draft.network), draft.network)
    return {"network": network.code, "rank": by_default if draft.precedence is None else draft.precedence}


def of_trial(row: fcas.FcaRow) -> Iterator[str]:
    if row.network:
        yield "A trial draws this FCA as if it were alone. A dry run of the issue has its guests and news too."


def of_outsiders(
    context: Context, connection: sa.Connection, subject: Fca | Program, now: datetime, *, refuses: bool
) -> Iterator[str]:
    """Warn of each live FCA or program that holds some of the same legs, and is not in the same network.

    With `refuses` that is a conflict, unless either stands alone.
    """
    network = code(subject.network) if isinstance(subject, Fca) and subject.network else None
    first_end, last_end = max(now, subject.end - _NEAR), subject.end + _NEAR
    rows = fcas.live_between(connection, int(first_end.timestamp()), int(last_end.timestamp()), _MOST_COMPARED)
    others = [row for row in reversed(rows) if not network or row.network != network]
    own = _held(subject) if others else frozenset()
    for row in others if own else ():
        if row.kind == FCA.name:
            other = _stored(Record(context.of(FCA), connection, row.id))
        else:
            other = _stored(Record(context.of(PROGRAM), connection, row.id))
        if not (shared := own & other.legs):
            continue
        clash = f"{other.name} ({row.id}) is live and holds {counted(len(shared), 'leg')} of this one too"
        if refuses and not (subject.stand_alone or other.stands_alone):
            remedy = f'{_remedy(subject, row)}To issue it all the same, set "stand_alone": true.'
            raise ConflictError(f"{clash}, so each would get two times. {remedy}", code="held_elsewhere")
        yield f"{clash}, so each can get two times. Tell carriers to fly the later one."


def shared_legs(context: Context, draft: Fca) -> dict[str, int]:
    """How many of a draft's flights the live FCAs of each network hold too."""
    own, shared = _held(draft), dict[str, set[str]]()
    with context.database.read() as connection:
        first_end, last_end = max(context.service.clock(), draft.end - _NEAR), draft.end + _NEAR
        for row in fcas.live_between(connection, int(first_end.timestamp()), int(last_end.timestamp()), _MOST_COMPARED):
            if row.network:
                legs = _stored(Record(context.of(FCA), connection, row.id)).legs
                shared.setdefault(row.network, set()).update(own & legs)
    return {network: len(legs) for network, legs in shared.items()}


def _remedy(subject: Fca | Program, other: fcas.FcaRow) -> str:
    return f"Put this FCA in the network {other.network}. " if isinstance(subject, Fca) and other.network else ""


def _stored(record: Record[Subjects[Subject, Wishes]]) -> _Holder:
    def read(header: str, flights: str) -> _Holder:
        subject = record.kind.read(header, flights)
        return _Holder(subject.name, _held(subject), bool(subject.stand_alone))

    return record.saved.from_subject("held", read)


def _held(subject: Fca | Program) -> frozenset[str]:
    if isinstance(subject, Program):
        return frozenset(filter(None, map(leg_of, subject.flights)))
    return frozenset(filter(None, (leg_of(f) for f in subject.flights if subject.start <= f.entry_time < subject.end)))
