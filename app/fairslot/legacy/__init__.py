"""FROZEN: the rules of earlier releases, kept only so that their audit files still verify.

Only verification may import this package, and nothing in it may change what it computes.

It borrows the lottery and the draft from today's core. So `tests/data/revisions-1.0.json.gz` pins it: those are audit
files that release 1.0 wrote, and a change to the core that alters any replay fails their test.
"""

from datetime import timedelta

from fairslot.core.drawing.lottery import Lottery
from fairslot.schemas import Allocation
from fairslot.schemas.audit import RevisionAudit, ScheduleState
from fairslot.schemas.preferences import all_to_core

from .revision import Revision, revise
from .schedule import FirstSchedule, Seat


def replay(audit: RevisionAudit) -> ScheduleState:
    """The schedule after a revision that release 1.0 made."""
    state, asked = audit.before, audit.revision.to_core()
    before = FirstSchedule(
        audit.fca.to_core(),
        all_to_core(audit.preferences),
        ranked_times=state.ranked_slot_times,
        margin=timedelta(minutes=state.freeze_margin_minutes),
        times=state.slot_times,
        shares=state.shares,
        seats={flight: Seat(slot - 1, phase) for flight, (slot, phase) in state.assignments.items()},
        frozen=frozenset(state.frozen),
        owners={slot - 1: carrier for slot, carrier in state.open_slots.items()},
        held=frozenset(slot - 1 for slot in state.held),
        cancelled=frozenset(state.cancelled),
        earliest=state.earliest_entry_times,
        withdrawn=frozenset(slot - 1 for slot in state.withdrawn),
        added=frozenset(state.added),
    )
    after = revise(before, Revision(asked.capacity, asked.end, asked.new_flights), audit.as_of, Lottery(audit.seed))
    return ScheduleState(
        slot_times=list(after.times),
        ranked_slot_times=list(after.ranked_times),
        freeze_margin_minutes=after.margin / timedelta(minutes=1),
        shares=dict(after.shares),
        assignments={flight: (slot + 1, phase) for flight, (slot, phase) in after.seats.items()},
        frozen=sorted(after.frozen),
        open_slots={slot + 1: carrier for slot, carrier in after.owners.items()},
        held=sorted(slot + 1 for slot in after.held),
        cancelled=sorted(after.cancelled),
        earliest_entry_times=dict(after.earliest),
        withdrawn=sorted(slot + 1 for slot in after.withdrawn),
        added=sorted(after.added),
    )


def as_first_published(allocation: Allocation) -> None:
    """Release 1.0 did not publish options, and showed given shares as the fair ones."""
    allocation.options = None
    for row in allocation.carriers:
        if row.given_share is not None:
            row.fair_share, row.given_share = row.given_share, None


def without_delay_figures(allocation: Allocation) -> None:
    """Releases 1.0 and 1.1 published only the total delay."""
    summary = allocation.summary
    summary.mean_delay_minutes = summary.longest_delay_minutes = summary.queue_ends = None
