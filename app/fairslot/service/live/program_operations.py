"""The use cases that a stored program has of its own. The rest of its lifecycle is an FCA's.

As for an FCA, each live operation binds its request to a rule of the core, and `operations` does the rest.
"""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from datetime import datetime

import sqlalchemy as sa
from pydantic import RootModel

from fairslot import schemas
from fairslot.core import slot_times
from fairslot.core.drawing.lottery import Lottery
from fairslot.core.errors import ConflictError, Fault, InvalidInputError, refuse
from fairslot.core.model import code
from fairslot.core.programs import live
from fairslot.core.programs.live.naming import named
from fairslot.core.programs.live.revision import revised_program
from fairslot.core.slots.times import slot_names
from fairslot.formats.containers.documents import own_document
from fairslot.schemas import FcaSlot, FileOptions, Program, ProgramFlight, ProgramSchedule, StoredProgram
from fairslot.schemas.faults import validated
from fairslot.schemas.live import EventType, Timed
from fairslot.settings import Settings

from ..kinds.program import PROGRAM
from ..request.context import Context, Listing
from ..request.records import Record
from ..stateless import programs
from ..subjects import fcas
from ..views import live_program_views, program_views, revision_warnings
from . import operations
from .events import Step


def upload_flights(
    context: Context, program_id: str, data: bytes, options: FileOptions, *, drop_stale: bool
) -> StoredProgram:
    """Replace the flights, from JSON or from a table of routes."""
    context.caller.require_manager()
    if (document := own_document(data, context.settings)) is None:
        outline = fcas.read(context, program_id).as_program()
        flights = programs.with_routes(outline, data, options, context.settings).flights
    else:
        flights = validated(schemas.ProgramFlights, document).flights
    stored: StoredProgram = fcas.change(
        context, program_id, schemas.ProgramChange(), drop_stale=drop_stale, flights=flights
    )
    return stored


def slots(context: Context, program_id: str, after: int, limit: int) -> Listing[FcaSlot]:
    """One page of the slots, by FCA and time. Once the program is issued, they are those of the live schedule."""
    with context.database.read() as connection:
        record = Record(connection, program_id, PROGRAM)
        if record.row.issued_allocation:
            found = record.schedule(with_rankings=False).numbered
            times = {fca: [slot.time for slot in own] for fca, own in found.items()}
        else:
            times = {fca.name: slot_times(fca.to_core()) for fca in record.subject.fcas}

    every = [
        (fca, number, name, time)
        for fca in sorted(times, key=code)
        for number, (name, time) in enumerate(zip(slot_names(fca, times[fca]), times[fca], strict=True), 1)
    ]
    page = every[after : after + limit]
    items = [FcaSlot(fca=fca, slot=number, slot_name=name, slot_time=time) for fca, number, name, time in page]
    return Listing(items, after + limit if every[after + limit :] else None)


def fair_shares(context: Context, program_id: str) -> schemas.ProgramShares:
    """Each carrier's share of each FCA.

    Once the program is issued, shares follow from the routes as they were filed for the draw.
    """
    with context.database.read() as connection:
        record = Record(connection, program_id, PROGRAM)
        if record.row.issued_allocation:
            holdings = live_program_views.holdings(record.schedule(with_rankings=False))
            return schemas.ProgramShares(carriers=program_views.carriers(list(holdings), None))
    return programs.fair_shares(record.subject, context.settings)


def cancel(context: Context, program_id: str, request: schemas.Cancellations) -> ProgramSchedule:
    def rule(schedule: live.LiveProgram, now: datetime) -> live.LiveProgram:
        return live.cancel(schedule, request.flights, now, hold_slot=request.hold_slot)

    return _apply(context, program_id, "cancellation", request, rule, request.flights)


def reinstate(context: Context, program_id: str, request: schemas.Reinstatements) -> ProgramSchedule:
    def rule(schedule: live.LiveProgram, now: datetime) -> live.LiveProgram:
        return live.reinstate(schedule, request.flights, now)

    return _apply(context, program_id, "reinstatement", request, rule, request.flights)


def delay(context: Context, program_id: str, request: schemas.ProgramDelays) -> ProgramSchedule:
    reports = [(report.flight, report.earliest_departure_time) for report in request.flights]

    def rule(schedule: live.LiveProgram, now: datetime) -> live.LiveProgram:
        return live.delay(schedule, reports, now)

    return _apply(context, program_id, "delay", request, rule, [flight for flight, _ in reports])


def substitute(context: Context, program_id: str, request: schemas.ProgramSubstitutions) -> ProgramSchedule:
    moves = [live.Move(move.flight, move.route, move.delay_minutes) for move in request.moves]

    def rule(schedule: live.LiveProgram, now: datetime) -> live.LiveProgram:
        return live.substitute(schedule, moves, now)

    return _apply(context, program_id, "substitution", request, rule, [move.flight for move in moves])


def compress(context: Context, program_id: str, request: schemas.Compression) -> ProgramSchedule:
    context.caller.require_manager()
    return _apply(context, program_id, "compression", request, live.compress)


class _OptionsReply(RootModel[ProgramSchedule | StoredProgram]):
    """A retry gets the first reply, which may be from before the draw."""


def replace_options(
    context: Context, program_id: str, request: schemas.RouteOptions
) -> ProgramSchedule | StoredProgram:
    """Replace some flights' routes. Before the draw this changes the program, and after it the live schedule too."""
    context.caller.require_carriers([])
    with context.database.read() as connection:
        if not context.dry_run and (earlier := context.replayed(connection, _OptionsReply)):
            return earlier.root
        is_issued = Record(connection, program_id, PROGRAM, brief=True).row.issued_allocation
    return (_options_in_the_day if is_issued else _options_for_the_draw)(context, program_id, request)


def _options_for_the_draw(context: Context, program_id: str, request: schemas.RouteOptions) -> StoredProgram:
    def work(connection: sa.Connection) -> StoredProgram:
        record = Record(connection, program_id, PROGRAM, lock=True)
        if record.row.issued_allocation:
            raise ConflictError(
                "This program was issued while this was being sent, so it is not in the draw. Resend it."
            )
        context.require_current(record.row.version)
        changed, _ = _with_options(context, record, request)
        stored: StoredProgram = fcas.amend(context, record, changed, drop_stale=True)
        return context.caller.redact(stored)

    return (replace(context, idempotency=None) if context.dry_run else context).once(StoredProgram, work)


def _options_in_the_day(context: Context, program_id: str, request: schemas.RouteOptions) -> ProgramSchedule:
    def step(record: Record, before: live.LiveProgram, now: datetime) -> Step:
        changed, flights = _with_options(context, record, request)
        after = live.replace_options(before, [(flight.id, flight.to_core().routes) for flight in flights], now)
        record.stage(changed)
        return Step("route_options", request, now, before, after, warnings=list(_of_lost_routes(after, flights)))

    schedule: ProgramSchedule = operations.operate(context, program_id, request, step)
    return schedule


def _of_lost_routes(schedule: live.LiveProgram, flights: Sequence[ProgramFlight]) -> Iterator[str]:
    """Warn of ranking entries that name a route which one of these flights no longer has."""
    routes = {code(flight.id): {code(route.name) for route in flight.routes} for flight in flights}
    for wishes in schedule.preferences.values():
        for flight, route, _ in wishes.ranking:
            if route and code(flight) in routes and code(route) not in routes[code(flight)]:
                yield f"The ranking names the route {route}, which {flight} no longer has. That entry is ignored."


def _with_options(
    context: Context, record: Record, request: schemas.RouteOptions
) -> tuple[Program, list[ProgramFlight]]:
    """The program with the new routes, and the flights that have them."""
    program: Program = record.subject
    ids = [each.flight for each in request.flights]
    operations.require_own(context, record, ids)
    named(program.to_core(), ids, "flights", ("flight",))

    known = {code(flight.id): flight for flight in program.flights}
    asked = [known[code(each.flight)].model_copy(update={"routes": each.routes}) for each in request.flights]
    flights = _checked(program, asked, "flights", context.settings)
    known |= {code(flight.id): flight for flight in flights}
    return program.model_copy(update={"flights": list(known.values())}), flights


def _checked(program: Program, flights: Sequence[ProgramFlight], field: str, settings: Settings) -> list[ProgramFlight]:
    """These flights of a request, with crossings for all their routes."""
    try:
        return PROGRAM.checked(program.model_copy(update={"flights": flights}), settings).flights
    except InvalidInputError as error:
        raise InvalidInputError(Fault((field, *place[1:]), detail) for place, detail in error.faults) from None


def revise(context: Context, program_id: str, request: schemas.ProgramRevision) -> ProgramSchedule:
    context.caller.require_manager()

    def step(record: Record, before: live.LiveProgram, now: datetime) -> Step:
        new_flights = _checked(record.subject, request.new_flights, "new_flights", context.settings)
        asked = request.model_copy(update={"new_flights": new_flights})
        revised = _revised(record.subject, asked, before, now)
        refuse(_within_limits(revised, asked, context.settings))

        after = live.revise(before, asked.to_core(), now, Lottery(operations.revision_seed(context, record)))
        areas, warnings = {code(fca.name): fca for fca in revised.fcas}, list[str]()
        asked.fcas = [change.model_copy() for change in asked.fcas]
        for change in asked.fcas:
            area = areas[code(change.name)]
            warnings += revision_warnings.of_rate(area.name, change.rate, area.end)
            change.rate = change.rate and revision_warnings.as_it_holds(change.rate, area.start, area.end)
        made = Step("revision", asked, now, before, after, warnings=warnings, revised=revised)
        return made if context.dry_run else operations.revision_step(record, made, schemas.ProgramRevisionAudit)

    schedule: ProgramSchedule = operations.operate(context, program_id, request, step)
    return schedule


def _revised(program: Program, asked: schemas.ProgramRevision, before: live.LiveProgram, now: datetime) -> Program:
    """The program as it is stored after a revision. What the core knows nothing of, such as shapes, is carried over."""
    areas = revised_program(before.program, asked.to_core(), now).fcas
    fcas = [
        old.model_copy(
            update={
                "end": new.end,
                "capacity": schemas.Capacity.model_validate(new.capacity, from_attributes=True),
                "recovery_per_hour": new.recovery_per_hour,
            }
        )
        for old, new in zip(program.fcas, areas, strict=True)
    ]
    return program.model_copy(update={"fcas": fcas, "flights": [*program.flights, *asked.new_flights]})


def _within_limits(revised: Program, asked: schemas.ProgramRevision, settings: Settings) -> Iterable[Fault]:
    """Check the revised program against the limits. The faults' places are in the revision."""
    index_of = {code(fca.name): index for index, fca in enumerate(asked.fcas)}
    for place, detail in programs.check_limits(revised, settings):
        index = index_of.get(code(revised.fcas[int(place[1])].name)) if place[1:] else None
        if place == ("flights",):
            yield Fault(("new_flights",), detail)
        else:
            yield Fault(("fcas",) if index is None else ("fcas", index), detail)


def _apply(
    context: Context,
    program_id: str,
    type_: EventType,
    request: Timed,
    rule: operations.Rule,
    own_flights: Iterable[str] = (),
) -> ProgramSchedule:
    """`operations.apply`, with the type of a program's reply."""
    schedule: ProgramSchedule = operations.apply(context, program_id, type_, request, rule, own_flights)
    return schedule
