"""A carrier's new routes for its flights. Before the draw they change the program, and after it the schedule too."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import datetime

import sqlalchemy as sa

from fairslot.core.errors import ConflictError
from fairslot.core.model import code
from fairslot.core.programs import live
from fairslot.core.programs.live.naming import named
from fairslot.schemas import Program, ProgramFlight, ProgramSchedule, RouteOptions, StoredProgram

from ..kinds.program import AProgram, ProgramKind, checked_flights
from ..live import refusals
from ..live.operation import carriers_of
from ..live.operations import Done, Recorded, Step, as_recorded, operate
from ..records.entry import Entry
from ..records.records import Record
from ..request.context import Context
from ..views.report_warnings import of_options
from ..views.summaries import some
from . import fcas


def replace_options(
    context: Context[ProgramKind], program_id: str, request: RouteOptions
) -> ProgramSchedule | StoredProgram | Done:
    context.caller.require_carriers([])
    with context.database.read() as connection:
        if not context.dry_run and (earlier := context.replayed(connection, Recorded)):
            return as_recorded(context, program_id, earlier.root)
        is_issued = Record(context, connection, program_id, brief=True).row.issued_allocation
    return (_in_the_day if is_issued else _for_the_draw)(context, program_id, request)


def _for_the_draw(context: Context[ProgramKind], program_id: str, request: RouteOptions) -> StoredProgram:
    def work(connection: sa.Connection) -> StoredProgram:
        record = Record(context, connection, program_id, lock=True)
        if record.row.issued_allocation:
            raise ConflictError(
                "This program was issued while this was being sent, so it is not in the draw. Resend it.", code="issued"
            )
        context.require_current(record.row.version)
        changed, _ = _with_options(context, record.subject, request)
        return context.caller.redact(fcas.amend(context, record, changed, drop_stale=True))

    return (replace(context, idempotency=None) if context.dry_run else context).once(StoredProgram, work)


def _in_the_day(context: Context[ProgramKind], program_id: str, request: RouteOptions) -> ProgramSchedule | Done:
    asked = f"replaced the options of {some(each.flight for each in request.flights)}"

    def step(record: Record[AProgram], before: live.LiveProgram, now: datetime) -> Step[live.LiveProgram]:
        changed, flights = _with_options(context, record.subject, request)
        after = live.replace_options(before, [(flight.id, flight.to_core().routes) for flight in flights], now)
        record.stage_subject(changed)
        warnings = [*of_options(after, (flight.id for flight in flights)), *_of_lost_routes(after, flights)]
        return Step(after, Entry("route_options", asked, now), warnings)

    with refusals.noted(context, program_id, asked):
        return operate(context, program_id, request, step)


def _of_lost_routes(schedule: live.LiveProgram, flights: Sequence[ProgramFlight]) -> Iterator[str]:
    """Warn of ranking entries that name a route which one of these flights no longer has."""
    routes = {code(flight.id): {code(route.name) for route in flight.routes} for flight in flights}
    for wishes in schedule.preferences.values():
        for flight, route, _ in wishes.ranking:
            if route and code(flight) in routes and code(route) not in routes[code(flight)]:
                yield f"The ranking names the route {route}, which {flight} no longer has. That entry is ignored."


def _with_options(context: Context, program: Program, request: RouteOptions) -> tuple[Program, list[ProgramFlight]]:
    """The program with the new routes, and the flights that have them."""
    ids, as_it_is = [each.flight for each in request.flights], program.to_core()
    context.caller.require_carriers(carriers_of(as_it_is.flights, ids))
    named(as_it_is, ids, "flights", ("flight",))

    known = {code(flight.id): flight for flight in program.flights}
    asked = [known[code(each.flight)].model_copy(update={"routes": each.routes}) for each in request.flights]
    flights = checked_flights(program, asked, "flights", context.settings)
    known |= {code(flight.id): flight for flight in flights}
    return program.model_copy(update={"flights": list(known.values())}), flights
