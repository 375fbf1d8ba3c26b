"""A stored program's consoles: its FCAs against capacity, its map, and the dynamic flight list (thesis §2.2.5)."""

from collections.abc import Iterator
from datetime import datetime, timedelta

from fastapi import Request, Response

from fairslot.core.model import code
from fairslot.gateway.dependencies import COSTLY, OfProgram
from fairslot.gateway.downloads import Exported, reply
from fairslot.schemas import ProgramSchedule, StoredProgram
from fairslot.service import report
from fairslot.service.kinds.program import ProgramKind
from fairslot.service.live import operations
from fairslot.service.request.context import Context
from fairslot.service.stateless import programs

from . import attention, charts, confirming, maps, tables
from .actions import PROGRAM_ACTIONS
from .ranking import require_carrier
from .records import events_up_to
from .rendering import render
from .sessions import new_router

router = new_router("/programs/{fca_id}")
_RECENT_EVENTS = 5


@router.get("", dependencies=[COSTLY])
def show_program(request: Request, context: OfProgram, fca_id: str, view: tables.Viewed) -> Response:
    return _page(request, context, report.status(context, fca_id), view, "")


@router.get("/flights", dependencies=[COSTLY])
def show_program_flights(
    request: Request, context: OfProgram, fca_id: str, view: tables.Viewed, carrier: str
) -> Response:
    status = report.status(context, fca_id)
    require_carrier(context, status, code(carrier))
    return _page(request, context, status, view, code(carrier))


@router.get("/download", dependencies=[COSTLY])
def download(context: OfProgram, fca_id: str, export: Exported) -> Response:
    program, schedule = operations.load(context, fca_id)
    return reply(programs.export(schedule, program, export.format, export.carrier, None), export.format, "schedule")


def _page(
    request: Request,
    context: Context[ProgramKind],
    status: report.Status[StoredProgram],
    view: tables.View,
    carrier: str,
) -> Response:
    """The manager's console, or with a `carrier` that carrier's desk."""
    stored = status.fca
    schedule = operations.view(context, stored.id) if stored.issued_allocation else None
    rows = [row for row in _rows(stored, schedule, status.now) if carrier in ("", row.carrier)]
    # What can still be changed comes first.
    rows.sort(key=lambda row: (row.status == "departed", row.controlled or row.can_depart))
    is_a_live_desk = carrier and status.stage == "live"
    tasks = attention.of_flights(rows, {}, status.now, status.margin) if is_a_live_desk else []
    return render(
        request,
        "program_console.html",
        status=status,
        carrier=carrier,
        result=schedule,
        actions=[a for a in PROGRAM_ACTIONS.values() if a.for_managers and a.has_a_button and status.stage in a.stages],
        loads=charts.loads_on(stored.fcas, schedule, status.now) if schedule and not carrier else {},
        demands={} if schedule or carrier else charts.filed_demands(stored.as_program()),
        map=maps.of_program(stored.as_program(), schedule) if schedule and not carrier else None,
        tasks=attention.in_order(tasks, status.now),
        done=confirming.done(request, context),
        options={flight.id: flight.routes for flight in stored.flights if context.caller.acts_for(flight.carrier)},
        recent=events_up_to(context, stored.id, status.sequence, _RECENT_EVENTS),
        authors=report.authors(context),
        table=tables.arrange(rows, view),
    )


def _rows(program: StoredProgram, schedule: ProgramSchedule | None, now: datetime) -> Iterator[tables.Row]:
    """Soonest to leave first."""
    given = {row.flight: row for row in schedule.assignments} if schedule else {}
    leaving = [(flight.to_core().leaves or program.start, flight.id, flight) for flight in program.flights]
    for leaves, _, flight in sorted(leaving):
        row = tables.Row(
            flight.id, code(flight.carrier), flight.origin, flight.destination, leaves, leaves, key=flight.id
        )
        if seat := given.get(flight.id):
            row.route, row.delay, row.why = seat.route, seat.delay_minutes, seat.sentence or ""
            row.controlled = leaves + timedelta(minutes=seat.delay_minutes)
            row.status = charts.status_of(row.controlled, seat.delay_minutes, is_frozen=bool(seat.frozen), now=now)
            row.status = "rerouted" if seat.rerouted and row.status in ("on time", "delayed") else row.status
        elif schedule:
            row.state = row.status = "cancelled"
        yield row
