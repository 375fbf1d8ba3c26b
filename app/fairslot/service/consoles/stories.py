"""A flight's story: its times so far, its aircraft's day, and what cancelling it would win."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace
from datetime import datetime, timedelta
from typing import NamedTuple

from fairslot.core import live
from fairslot.core.model import code
from fairslot.core.network import rotations
from fairslot.schemas import Event, LegHistory, Update, Updates

from ..kinds.fca import FCA, FcaKind
from ..kinds.kind import Kind
from ..networks import aircraft, members, reading, updates
from ..networks.reports import Reports, Tail
from ..records import events
from ..records.records import Record
from ..request.context import Context
from . import plans
from .plans import Move, Time

_NEAR = timedelta(hours=12)


def moves_after(context: Context[Kind], fca_id: str, after: int, last: int) -> Iterator[tuple[Move, Event]]:
    """Each new time that a flight was given between two events."""
    for event in events.up_to(context, fca_id, after, last):
        yield from ((move, event) for move in plans.plan_of(event).values())


class Hop(NamedTuple):
    """One leg of an aircraft's day, and when it is now to leave."""

    leg: rotations.Leg
    leaves: datetime


def aircraft_days(context: Context, network: str, rows: Sequence[LegHistory]) -> dict[str, list[Hop]]:
    """For each leg whose aircraft the caller may know: that aircraft's legs within half a day of it."""
    tails = {row.leg: Tail(row.carrier, code(row.aircraft)) for row in rows if row.aircraft}
    with context.database.read() as connection:
        flown = aircraft.legs_of(Reports(connection, code(network), context.service.clock()), set(tails.values()))
    held = reading.histories(context, network, (leg.name for legs in flown.values() for leg in legs))
    times = {row.leg: row.controlled_departure_time for row in held if row.controlled_departure_time}

    def day(legs: Sequence[rotations.Leg], near: datetime) -> Iterator[Hop]:
        for rotation in rotations.rotations_of(legs):
            ready = rotations.ready_times(rotation, times)
            for leg in (leg for leg in rotation if abs(leg.scheduled - near) < _NEAR):
                yield Hop(leg, leg.left or times.get(leg.name) or max(leg.own_time, ready.get(leg.name, leg.own_time)))

    return {row.leg: list(day(flown[tails[row.leg]], row.departure_time)) for row in rows if row.leg in tails}


def won_by_cancelling(context: Context[FcaKind], fca_id: str, flights: Collection[str]) -> list[Move]:
    """Their carriers' other flights that would leave sooner by the next compression, in any member of a network."""
    with context.database.read() as connection:
        record = Record(context, connection, fca_id)
        before, legs = record.schedule(with_rankings=True), members.stored_listing(record).legs
    own, now = {code(before.flights[name].carrier) for name in flights}, context.service.clock()
    context.caller.require_carriers(own)

    if record.row.network and all(name in legs for name in flights):
        rows = Updates(flights=[Update(leg=legs[name], cancelled=True) for name in flights])
        moves = list(plans.plan_of(updates.apply(replace(context, dry_run=True), record.row.network, rows)).values())
    else:
        after = live.compress(live.cancel(FCA.without_rivals(before, context.caller.acts_for), list(flights), now), now)
        times = (
            (flight, before.departure_of(name), after.departure_of(name)) for name, flight in after.flights.items()
        )
        moves = [
            Move(f.id, code(f.carrier), Time(had, "" if had else "no time"), Time(has, "")) for f, had, has in times
        ]
    return [move for move in moves if move.carrier in own and move.minutes < 0]
