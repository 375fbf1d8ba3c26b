"""What follows a draw in its own transaction, so that the draw itself replays from its audit file."""

from datetime import datetime

from fairslot import core, schemas
from fairslot.core.drawing.lottery import Lottery
from fairslot.core.live import LiveFca, account, revision
from fairslot.core.programs.indexed import frozen_flights
from fairslot.core.programs.live import revision as program_revision

from ..kinds.fca import FCA
from ..kinds.kind import Days, Kind, Live, Subject, View, Wishes
from ..kinds.program import PROGRAM
from ..live import operations, protection
from ..live.operations import Step
from ..networks.issuing import BEFORE_ANY_FLIGHT
from ..records.entry import Entry
from ..records.records import Record
from ..request.context import Context
from ..views import allocation_views


def catch_up(
    context: Context, issued: Record[Kind], sealed_for: datetime, reply: schemas.Allocation | schemas.ProgramAllocation
) -> None:
    """A sealed draw goes by the seal's clock. Let the flights that have left since then fly as planned."""
    now, warning = context.service.clock(), "Some flights had left since the seal."
    entry = Entry("update", "let the flights that had left since the seal fly as planned", now)
    if issued.kind is FCA:
        of_an_fca = Record(context.of(FCA), issued.connection, issued.id)
        fca = of_an_fca.schedule(with_rankings=True)
        then, later = core.Clock(sealed_for, fca.margin), core.Clock(now, fca.margin)
        gone = {n for n, f in fca.flights.items() if later.freezes(f, f.entry_time) > then.freezes(f, f.entry_time)}

        def let_enter(schedule: LiveFca) -> LiveFca:
            return revision.let_enter(schedule, gone, now, Lottery(reply.seed))

        if now < fca.ends and (after := let_enter(fca)).slots != fca.slots:
            _store(context.of(FCA), of_an_fca, fca, Step(account.follow(fca, after, let_enter), entry), reply, warning)
    else:
        of_a_program = Record(context.of(PROGRAM), issued.connection, issued.id)
        day = of_a_program.schedule(with_rankings=True)
        left = frozen_flights(day.program, now, day.margin) - frozen_flights(day.program, sealed_for, day.margin)
        if now < day.ends and (flown := program_revision.let_enter(day, left, now)).seats != day.seats:
            _store(context.of(PROGRAM), of_a_program, day, Step(flown, entry), reply, warning)


def protect(context: Context, issued: Record[Kind], now: datetime | None, reply: schemas.Allocation) -> None:
    """Move up the flights that their carriers protected before the draw."""
    record = Record(context.of(FCA), issued.connection, issued.id)
    before = record.schedule(with_rankings=True)
    if step := protection.step_for(before, before.protected, now or before.fca.start - BEFORE_ANY_FLIGHT):
        _store(context.of(FCA), record, before, step, reply, "Some carriers have rearranged their own flights.")


def _store(
    context: Context[Days[Subject, Wishes, Live, View]],
    record: Record[Days[Subject, Wishes, Live, View]],
    before: Live,
    step: Step[Live],
    reply: schemas.Allocation | schemas.ProgramAllocation,
    cause: str,
) -> None:
    """Store a step, and give the reply the live rows."""
    _, schedule = operations.commit(context, record, before, step)
    view = operations.viewer(context, record, schedule, step.entry.as_of)(())
    for rows in {"assignments", "unassigned", "unused_slots", "carriers", "summary", "overload"} & vars(reply).keys():
        setattr(reply, rows, getattr(view, rows))
    allocation_views.warn(reply, [f"{cause} These rows are live; the stored allocation has the draw's."])
