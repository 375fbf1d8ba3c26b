"""Tables of flights, searched, sorted and cut into pages on the server."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from math import ceil
from operator import attrgetter
from typing import Annotated, NamedTuple

from fastapi import Depends

from fairslot.core.model import code
from fairslot.schemas import Allocation, Assignment, Fca, Flight, Unassigned

from .charts import status_of

ROWS_A_PAGE = 100
_NO_SLOT = {
    "share_used": "No slot: its carrier's share is used",
    "slots_taken": "No slot: those it could use were taken",
    "no_usable_slot": "No slot: none is left at or after its entry",
    "declined": "No slot: its carrier declined",
    "delayed": "Waiting: it reported a delay",
    "rerouted": "Goes around",
    "released": "Released: it needs no slot",
}
_SEATED = {
    "exempt": "Exempt, or too near departure to move",
    "schedule": "In schedule order",
    "leftover": "The slot was left over",
    "compression": "Moved up into a slot that opened",
    "slot_credit": "Traded for an earlier slot",
    "substitution": "Moved by its carrier",
    "revision": "Seated by a revision",
    "reinstatement": "Reinstated",
    "placement": "Placed by a manager",
    "recovery": "A recovery slot, in schedule order",
    "exchange": "Moved by the exchange",
    "slide": "Slid back to let a flight in",
    "pop_up": "Joined after the draw",
    "guest": "Another FCA sets its time",
    "handover": "Taken over from another FCA",
}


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
    why: str = ""
    rank: float | None = None
    chance: float | None = None
    ready: datetime | None = None
    """The soonest that it can depart, if its carrier has reported that."""
    fca: str = ""
    """The id of the FCA in which to act on it."""
    leg: str | None = None
    controlled_by: str | None = None
    """The id of another FCA that sets its time."""
    is_a_pop_up: bool = False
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
    rows = [_row(flight, outcomes.get(flight.id), result.allocator if result else "") for flight in flights]
    for row in rows:
        if result and row.flight not in outcomes:
            row.state, row.why = "released", "Released: the FCA now ends before it enters, so it needs no slot."
        row.status = _status(row, now) if result else ""
        if row.flight in reasons and not row.controlled_by:
            row.why = reasons[row.flight] + _reported(row)
    return sorted(rows, key=attrgetter("entry", "flight"))


def _status(row: Row, now: datetime | None) -> str:
    if (departs := row.controlled or row.slot_time) is None:
        return row.state if row.state in ("cancelled", "rerouted", "released") else "waiting"
    return status_of(departs, row.delay or 0, is_frozen=row.state == "frozen", now=now or departs - timedelta(1))


def _reported(row: Row) -> str:
    return f" Ready to depart at {row.ready:%H:%M}." if row.ready and row.state != "cancelled" else ""


def _row(flight: Flight, outcome: Assignment | Unassigned | None, allocator: str) -> Row:
    row = Row(
        flight.id, code(flight.carrier), flight.origin, flight.destination, flight.departure_time, flight.entry_time
    )
    row.key = flight.id
    if outcome is None:
        return row

    row.leg, row.controlled, row.is_a_pop_up = outcome.leg, outcome.controlled_departure_time, bool(outcome.pop_up)
    row.ready = outcome.earliest_entry_time and outcome.earliest_entry_time - row.en_route
    if isinstance(outcome, Unassigned):
        row.state, row.why = outcome.reason, _NO_SLOT.get(outcome.reason, outcome.reason.capitalize())
    else:
        row.slot_time, row.delay = outcome.slot_time, outcome.delay_minutes
        row.state, row.why = "frozen" if outcome.frozen else "assigned", _why_seated(outcome, allocator)
    if outcome.controlled_by:
        row.controlled_by, row.why = outcome.controlled_by, outcome.why_controlled or ""
    return row


def _why_seated(seat: Assignment, allocator: str) -> str:
    if seat.phase in _SEATED:
        return _SEATED[seat.phase]
    if seat.turn:
        return f"Picked on its carrier's turn {seat.turn}"
    return "In schedule order, or by a trade" if allocator == "rbs" else "Won in the draw"


@dataclass
class View:
    """How a table is searched, sorted and paged.

    `sort` is a field of `Row`, with a minus before it for the reverse order.
    """

    q: str = ""
    sort: str = ""
    page: int = 1
    status: str = ""


Viewed = Annotated[View, Depends()]


class Shown(NamedTuple):
    rows: Sequence[Row]
    view: View
    total: int
    pages: int


def arrange(rows: Sequence[Row], view: View) -> Shown:
    """Keep the rows that have every word of the search. Empty cells sort last either way."""
    words = view.q.casefold().split()
    rows = [row for row in rows if view.status in ("", row.status) and all(word in _text(row) for word in words)]

    if (field := view.sort.removeprefix("-")) in Row.__annotations__.keys() - {"areas"}:
        key = attrgetter(field)
        filled = sorted((row for row in rows if key(row) is not None), key=key, reverse=field != view.sort)
        rows = [*filled, *(row for row in rows if key(row) is None)]

    pages = max(ceil(len(rows) / ROWS_A_PAGE), 1)
    page = min(max(view.page, 1), pages)
    return Shown(rows[(page - 1) * ROWS_A_PAGE : page * ROWS_A_PAGE], replace(view, page=page), len(rows), pages)


def _text(row: Row) -> str:
    no_slot = "no slot" if row.status in ("waiting", "rerouted") else None
    parts = (
        row.flight,
        row.carrier,
        row.origin,
        row.destination,
        row.route,
        row.state,
        row.status,
        row.why,
        no_slot,
        *row.areas,
    )
    return " ".join(filter(None, parts)).casefold()
