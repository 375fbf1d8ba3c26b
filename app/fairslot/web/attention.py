"""What needs a dispatcher now: a flight with no slot, past its margin or ahead of its aircraft, and a slot to use."""

from collections.abc import Iterator
from datetime import timedelta
from typing import NamedTuple

from fairslot.core.live.schedule import NEVER
from fairslot.schemas import OpenSlot, Schedule

from .boards import Board, Post
from .tables import Row

_SOON = timedelta(minutes=30)


class Task(NamedTuple):
    row: Row
    text: str


def tasks(desk: Board) -> Iterator[Task]:
    """In the order in which the flights leave."""
    costs, live = desk.costs(), {post.id: post for post in desk.live}
    for row in (row for row in desk.rows if row.fca in live and not row.is_past(desk.now)):
        soon, margin = desk.now + live[row.fca].status.margin + _SOON, costs[row.key].margin_minutes
        if row.status == "waiting" and row.can_depart <= soon:
            yield Task(
                row, f"has no slot, and {'was' if row.can_depart < desk.now else 'is'} ready at {row.can_depart:%H:%M}."
            )
        elif margin is not None and (row.delay or 0) > margin:
            yield Task(row, f"is past its margin, at {row.delay:.0f} minutes late.")
        elif row.departs and row.aircraft_ready and row.departs < row.aircraft_ready:
            yield Task(
                row, f"is to leave before its aircraft is ready, at {row.aircraft_ready:%H:%M}. Report its delay."
            )
    for post, slot, taker in open_slots(desk):
        if taker and (departs := slot.slot_time - taker.en_route) <= desk.now + post.status.margin + _SOON:
            yield Task(
                taker, f"could leave at {departs:%H:%M}, in your open slot that is about to be lost. Choose Swap."
            )


def open_slots(desk: Board) -> Iterator[tuple[Post, OpenSlot, Row | None]]:
    """The desk's slots that are held, or that a flight could move up into. Each has the one that waits longest."""
    for post in desk.live:
        for slot in post.schedule.open_slots if isinstance(post.schedule, Schedule) else ():
            later = (
                row for row in post.rows if row.carrier == slot.carrier and slot.slot_time < (row.slot_time or NEVER)
            )
            takers = [row for row in later if row.can_take(slot.slot_time) and row.state != "rerouted"]
            if takers or (slot.held and slot.carrier in desk.carriers and slot.slot_time > desk.now):
                yield post, slot, max(takers, key=lambda row: row.wait or 0, default=None)
