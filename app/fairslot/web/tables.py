"""Tables of flights, searched, sorted and cut into pages on the server."""

from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from math import ceil
from operator import attrgetter
from typing import Annotated, NamedTuple

from fastapi import Depends

from fairslot.core.model import code
from fairslot.schemas import Allocation, Assignment, Fca, Flight, ProgramSchedule, StoredProgram, Unassigned
from fairslot.service.consoles.plans import Time

from . import wording
from .charts import status_of

ROWS_A_PAGE = 100
_SORTABLE = (
    "flight",
    "destination",
    "departure",
    "entry",
    "controlled",
    "wait",
    "slot_time",
    "status",
    "rank",
    "chance",
    "delay",
)


@dataclass
class Row:
    """One flight as the pages list it."""

    flight: str
    carrier: str
    origin: str | None
    destination: str | None
    departure: datetime | None
    entry: datetime
    slot_time: datetime | None = None
    controlled: datetime | None = None
    delay: float | None = None
    state: str = ""
    status: str = ""
    """One word for the eye: departed, frozen, on time, delayed, waiting, rerouted, released or cancelled."""
    route: str = ""
    cause: str = ""
    """A few words on why it has its time. `why` has a sentence."""
    why: str = ""
    rank: float | None = None
    chance: float | None = None
    ready: datetime | None = None
    """The soonest that it can depart, if its carrier has reported that."""
    aircraft_ready: datetime | None = None
    fca: str = ""
    """The id of the FCA in which to act on it."""
    leg: str | None = None
    controlled_by: str | None = None
    """The id of another FCA that sets its time."""
    soonest: datetime | None = None
    """The first slot time that it could be swapped into, if it can be swapped."""
    avoids: Sequence[tuple[str, str, str]] = ()
    """The id and the name of each FCA that it is rerouted around, with its own id there."""
    was: Time | None = None
    """Its time when the user last looked, if that has changed."""
    areas: Sequence[str] = ()
    """On a network's desk: the names of the FCAs that it meets. The first sets its time."""
    key: str = ""
    """Names it in a form, whichever row it is in."""

    @property
    def can_depart(self) -> datetime:
        return self.ready or self.departure or self.entry

    @property
    def en_route(self) -> timedelta:
        return self.entry - (self.departure or self.entry)

    @property
    def departs(self) -> datetime | None:
        return self.controlled or self.slot_time

    @property
    def wait(self) -> float | None:
        """The minutes from when it is ready to when it is to leave."""
        ready = max(self.can_depart, self.departure or self.entry)
        return max((self.departs - ready) / timedelta(minutes=1), 0) if self.departs else None

    def is_past(self, now: datetime) -> bool:
        return self.status != "waiting" and (self.status == "departed" or (self.departs or self.can_depart) <= now)

    def can_take(self, slot_time: datetime) -> bool:
        return self.soonest is not None and self.soonest <= slot_time


def flight_rows(
    fca: Fca,
    result: Allocation | None,
    carrier: str,
    reasons: Mapping[str, str],
    now: datetime | None = None,
    drawn: Collection[str] = (),
) -> list[Row]:
    """The captured flights, of one carrier or all, by entry time. Any others that were `drawn` have been released."""
    outcomes: dict[str, Assignment | Unassigned] = {}
    if result:
        outcomes = {seat.flight: seat for seat in result.assignments} | {row.flight: row for row in result.unassigned}

    own = (flight for flight in fca.flights if carrier in ("", code(flight.carrier)))
    flights = [
        flight
        for flight in own
        if fca.start <= flight.entry_time < fca.end or flight.id in drawn or flight.id in outcomes
    ]
    rows = [_row(flight, outcomes.get(flight.id)) for flight in flights]
    for row in rows:
        if result and row.flight not in outcomes:
            row.state, row.cause = "released", wording.cause("released")
        row.status = row.status or (_status(row, now) if result else "")
        row.why = row.why or reasons.get(row.flight, "")
    return sorted(rows, key=attrgetter("entry", "flight"))


def _status(row: Row, now: datetime | None) -> str:
    if (departs := row.departs) is None:
        return row.state if row.state in ("cancelled", "rerouted", "released") else "waiting"
    return status_of(departs, row.delay or 0, is_frozen=row.state == "frozen", now=now or departs - timedelta(1))


def _row(flight: Flight, outcome: Assignment | Unassigned | None) -> Row:
    row = Row(
        flight.id, code(flight.carrier), flight.origin, flight.destination, flight.departure_time, flight.entry_time
    )
    row.key = flight.id
    if outcome is None:
        return row

    row.leg, row.controlled = outcome.leg, outcome.controlled_departure_time
    row.status = "departed" if outcome.actual_departure_time else ""
    row.ready = outcome.earliest_entry_time and outcome.earliest_entry_time - row.en_route
    if isinstance(outcome, Unassigned):
        row.state, row.cause = outcome.reason, wording.cause(outcome.reason)
    else:
        row.slot_time, row.delay = outcome.slot_time, outcome.delay_minutes
        row.state, row.cause = "frozen" if outcome.frozen else "assigned", wording.cause(outcome.phase or "draw")
    if outcome.controlled_by:
        row.controlled_by, row.why = outcome.controlled_by, outcome.why_controlled or ""
        row.cause = row.why.rpartition(", as ")[0] or row.cause
    return row


def program_rows(program: StoredProgram, schedule: ProgramSchedule | None, now: datetime) -> Iterator[Row]:
    """A program's flights, with their routes once it is issued."""
    given = {row.flight: row for row in schedule.assignments} if schedule else {}
    decided = (
        {each.flight: f"{'Allowed' if each.allowed else 'Disallowed'} in {each.fca}" for each in schedule.decisions}
        if schedule
        else {}
    )
    for flight in program.flights:
        leaves = flight.to_core().leaves or program.start
        row = Row(
            flight.id,
            code(flight.carrier),
            flight.origin,
            flight.destination,
            leaves,
            leaves,
            fca=program.id,
            key=flight.id,
        )
        if seat := given.get(flight.id):
            row.route, row.delay, row.why = seat.route, seat.delay_minutes, seat.sentence or ""
            row.controlled, row.ready = leaves + timedelta(minutes=seat.delay_minutes), seat.earliest_departure_time
            row.status = status_of(row.controlled, seat.delay_minutes, is_frozen=bool(seat.frozen), now=now)
            row.status = "rerouted" if seat.rerouted and row.status in ("on time", "delayed") else row.status
            row.cause = decided.get(flight.id) or ", ".join(slot.fca for slot in seat.slots)
        elif schedule:
            row.state = row.status = "cancelled"
        yield row


def from_now_on(rows: Iterable[Row], now: datetime) -> list[Row]:
    """The next to leave comes first, and those that are past come last."""
    return sorted(rows, key=lambda row: (row.is_past(now), row.departs or row.can_depart, row.flight))


@dataclass
class View:
    """How a table is searched, sorted and paged.

    `sort` is a field of `Row`, with a minus before it for the reverse order.
    """

    q: str = ""
    sort: str = ""
    page: int = 1
    status: str = ""
    open: str = ""
    """The key of the row whose story is shown."""


Viewed = Annotated[View, Depends()]


class Shown(NamedTuple):
    rows: Sequence[Row]
    view: View
    total: int
    pages: int


def arrange(rows: Sequence[Row], view: View) -> Shown:
    """Keep the rows that have every word of the search. Empty cells sort last either way."""
    words = view.q.casefold().split()
    rows = [row for row in rows if view.status in ("", row.status) or (view.status == "changed" and row.was)]
    rows = [row for row in rows if all(word in _text(row) for word in words)]

    if (field := view.sort.removeprefix("-")) in _SORTABLE:
        key = attrgetter(field)
        filled = sorted((row for row in rows if key(row) is not None), key=key, reverse=field != view.sort)
        rows = [*filled, *(row for row in rows if key(row) is None)]

    pages = max(ceil(len(rows) / ROWS_A_PAGE), 1)
    page = min(max(view.page, 1), pages)
    return Shown(rows[(page - 1) * ROWS_A_PAGE : page * ROWS_A_PAGE], replace(view, page=page), len(rows), pages)


def _text(row: Row) -> str:
    no_slot = "no slot" if row.status in ("waiting", "rerouted") else None
    parts = row.flight, row.carrier, row.origin, row.destination, row.route, row.status, row.cause, no_slot, *row.areas
    return " ".join(filter(None, parts)).casefold()
