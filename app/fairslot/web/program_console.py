"""A stored program's console: its FCAs against capacity, its map, and the dynamic flight list (thesis §2.2.5)."""

from fastapi import Request, Response

from fairslot.gateway.dependencies import COSTLY, OfProgram
from fairslot.gateway.downloads import Exported, reply
from fairslot.schemas import ProgramSchedule
from fairslot.service.consoles import report
from fairslot.service.live import operations
from fairslot.service.stateless import programs

from . import boards, charts, maps, outcomes, tables
from .actions import PROGRAM_ACTIONS, buttons
from .boards import Board
from .rendering import render
from .sessions import new_router

router = new_router("/programs/{fca_id}")


@router.get("", dependencies=[COSTLY])
def show_program(request: Request, context: OfProgram, fca_id: str, view: tables.Viewed) -> Response:
    status = report.status(context, fca_id)
    board, stored = Board([post := boards.of_a_program(context, status)], status.now), status.fca
    schedule = post.schedule if isinstance(post.schedule, ProgramSchedule) else None
    return render(
        request,
        "program_console.html",
        status=status,
        result=schedule,
        actions=buttons(PROGRAM_ACTIONS, status.stage),
        loads=charts.on_one_axis(charts.loads_on(stored.fcas, schedule, status.now)) if schedule else {},
        demands={} if schedule else charts.filed_demands(stored.as_program()),
        map=maps.of_program(stored.as_program(), schedule) if schedule else None,
        done=outcomes.done(request, context),
        board=board,
        table=boards.table_of(context, board, view),
    )


@router.get("/download", dependencies=[COSTLY])
def download(context: OfProgram, fca_id: str, export: Exported) -> Response:
    program, schedule = operations.load(context, fca_id)
    return reply(programs.export(schedule, program, export.format, export.carrier, None), export.format, "schedule")
