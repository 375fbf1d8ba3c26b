"""The issue of a member. Its draw is made as if it were alone, so that it replays from its own audit file.

In the same transaction its guests are seated, it hears the news that was kept, and it takes over the legs that it
now controls.
"""

from datetime import datetime, timedelta

from fairslot.core.errors import counted
from fairslot.schemas import Allocation
from fairslot.schemas.audit import ScheduleState
from fairslot.schemas.preferences import all_to_core

from ..kinds.fca import FCA, FcaKind
from ..kinds.kind import Snapshot
from ..records.entry import Entry
from ..records.records import Record
from ..request.context import Context
from ..views import allocation_views, live_views
from ..views.labels import label
from . import settling

BEFORE_ANY_FLIGHT = timedelta(days=1)


def join(context: Context, record: Record[FcaKind], drawn: Snapshot, entry: Entry, reply: Allocation) -> None:
    """Begin a member's live schedule. The reply's rows become the live ones, so that nobody reads a second time."""
    alone = ScheduleState.model_validate_json(drawn.state).to_core(
        FCA.area(record.saved), all_to_core(record.preferences)
    )
    now = _time_of(context, record, entry)
    event, schedule = settling.commit(context, record, None, alone, entry, now)
    reply.effects = event.effects
    if not (moved := sum(change.is_a_move for change in live_views.changes(alone, schedule))) and not schedule.guests:
        return

    live = live_views.reply(schedule, now, reply, live_views.Counters(event.sequence, record.row.version, ""))
    label(live, record.labels)
    for rows in ("assignments", "unassigned", "unused_slots", "excluded", "carriers", "summary", "overload"):
        setattr(reply, rows, getattr(live, rows))
    warning = (
        f"Other members control {counted(len(schedule.guests), 'flight')}. With the news so far, that changed "
        f"{counted(moved, 'flight')} after the draw. These rows are live; the stored allocation has the draw's."
    )
    allocation_views.warn(reply, [warning])


def _time_of(context: Context, record: Record[FcaKind], entry: Entry) -> datetime:
    """When the network hears of the draw. A sealed one was made for a time that has passed since."""
    clock, fca = context.service.clock(), record.summary
    if entry.as_of is None:  # The day is over, and no flight counts as departed.
        return fca.start - BEFORE_ANY_FLIGHT
    return max(entry.as_of, clock) if record.seal and clock < fca.end else entry.as_of
