"""The rules of a program, as the lifecycle asks for them.

Most methods only hand a document to the core, or a result to a view. `kind.py` says what each is for.
"""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from datetime import datetime, timedelta
from threading import BoundedSemaphore

from pydantic import TypeAdapter

from fairslot import schemas
from fairslot.core import Clock, programs
from fairslot.core.errors import ConflictError, Fault, InvalidInputError, refuse
from fairslot.core.model import code
from fairslot.core.programs import live
from fairslot.core.programs.engine import SOLVED
from fairslot.core.programs.indexed import frozen_flights
from fairslot.core.programs.live.compression import is_held
from fairslot.core.programs.validation import check_preferences, check_program, count_offers
from fairslot.formats.meanings.rankings import read_ranking
from fairslot.formats.rows import fail
from fairslot.schemas import Program, ProgramPreferences, ProgramSchedule
from fairslot.schemas.base import built
from fairslot.schemas.options import ProgramOptions
from fairslot.schemas.preferences import all_to_core
from fairslot.schemas.program_audit import ProgramInputs, ProgramState
from fairslot.settings import Settings

from ..request.access import FOR_MANAGERS
from ..request.saved import Saved
from ..stateless import defaults
from ..stateless import programs as use_cases
from ..views import live_program_views, notices, program_views
from ..views.live_views import Counters
from .kind import Carried, Days, Documents, Drafts, Drawn, Draws, Options, Rows, Snapshot, Subjects

_ASSURED_OFFERS_A_ROUTE = 3
_LEAST_OFFERS = 2000
AProgram = Subjects[Program, ProgramPreferences]
"""All that a step of an operation needs of the kind."""
_FLIGHTS = TypeAdapter(list[schemas.ProgramFlight])


class ProgramKind(
    Drafts[Program, ProgramPreferences, schemas.StoredProgram],
    Draws[Program, ProgramPreferences, ProgramInputs, schemas.ProgramAllocation],
    Days[Program, ProgramPreferences, live.LiveProgram, ProgramSchedule],
):
    """Several FCAs, with flights that have route options."""

    name, noun, path = "program", "program", "/programs"
    subject, wishes, whole = Program, ProgramPreferences, schemas.StoredProgram
    inputs, allocation, schedule = ProgramInputs, schemas.ProgramAllocation, ProgramSchedule
    documents = Documents(
        summary=schemas.ProgramHeader,
        receipt=schemas.ProgramReceipt,
        allocation_summary=schemas.ProgramAllocationSummary,
        audit=schemas.ProgramAudit,
        state=ProgramState,
        event_audit=schemas.ProgramRevisionAudit.model_validate_json,
        archive=schemas.ProgramArchive,
        purged=schemas.PurgedProgram,
    )

    def read(self, header: str, flights: str) -> Program:
        return Program.model_validate_json(header).model_copy(update={"flights": _FLIGHTS.validate_json(flights)})

    def _in_the_core(self, saved: Saved) -> programs.Program:
        return saved.from_subject("program", lambda header, flights: self.read(header, flights).to_core())

    # Drafts

    def checked(self, subject: Program, settings: Settings) -> Program:
        from fairslot.geography.crossings import with_crossings  # It loads NumPy and Shapely.

        refuse(use_cases.check_limits(subject, settings))
        program = defaults.for_program(with_crossings(subject))
        refuse(check_program(program.to_core()))
        return program

    def read_table(
        self, data: bytes, options: schemas.RankingOptions, settings: Settings
    ) -> tuple[ProgramPreferences, Rows]:
        wishes, rows = read_ranking(data, options, settings)
        if wishes.names_slots or options.policy or options.trade or options.trade_limit_minutes or options.trade_floor:
            fail("A program's preferences have no slots, policy or trading. To name routes, send JSON.")
        ranking = [schemas.RouteChoice(flight=c.flight, max_delay_minutes=c.max_delay_minutes) for c in wishes.ranking]
        parts = {"ranking": ranking, "costs": wishes.costs, "warnings": wishes.warnings}
        given = {name: part for name, part in parts.items() if name in wishes.model_fields_set}
        read = built(ProgramPreferences, **given, **options.model_dump(include={"unlisted"}, exclude_none=True))
        return read, rows

    def check_preferences(self, saved: Saved, carrier: str, wishes: ProgramPreferences) -> Iterator[Fault]:
        """Check a carrier's preferences, and the size of its ranking.

        Each carrier has a limit of its own, so that none can use up what the draw allows for all.
        """
        program, given = self._in_the_core(saved), wishes.to_core()
        own = {code(flight.id): flight for flight in program.flights if code(flight.carrier) == code(carrier)}
        limit = max(_LEAST_OFFERS, _ASSURED_OFFERS_A_ROUTE * sum(len(flight.routes) for flight in own.values()))
        if (offers := count_offers(own, given)) > limit:
            yield Fault(
                ("ranking",),
                f"This covers {offers:,} routes, over the limit of {limit:,}. Name the routes.",
                "over_limit",
            )
        else:
            yield from _faults(program, carrier, given)

    def carried(self, old: Program, new: Program, preferences: Mapping[str, ProgramPreferences]) -> Iterator[Carried]:
        program = new.to_core()
        for carrier, wishes in preferences.items():
            yield Carried(carrier, None, {place[:2]: why for place, why in _faults(program, carrier, wishes.to_core())})

    # Draws

    def options(
        self, subject: Program, preferences: Mapping[str, ProgramPreferences], request: Options
    ) -> ProgramOptions:
        chosen = defaults.program_options(request, subject)
        return ProgramOptions(**chosen.model_dump(include=set(ProgramOptions.model_fields)))

    def drawn_from(self, inputs: ProgramInputs) -> tuple[Program, dict[str, ProgramPreferences]]:
        return inputs.program, inputs.preferences

    def count_frozen(self, subject: Program, clock: Clock | None) -> int:
        return len(frozen_flights(subject.to_core(), *clock)) if clock else 0

    def check_sealable(self, inputs: ProgramInputs, settings: Settings) -> Iterator[Fault]:
        prepared(inputs)
        if inputs.options.allocator in SOLVED:
            yield Fault(("allocator",), "A solver can run out of time, so its draw cannot be sealed. Use flex-draft.")

    def draw(
        self, inputs: ProgramInputs, settings: Settings, places: BoundedSemaphore | None
    ) -> Drawn[schemas.ProgramAllocation]:
        allocator, seconds = inputs.options.allocator, inputs.options.time_limit_seconds
        refuse(use_cases.check_solvable(inputs.program, [allocator], seconds, settings))
        indexed = prepared(inputs)
        result = use_cases.run(indexed, inputs.seed, allocator, seconds, settings, places)
        if result.ran_out and inputs.draw_commitment:
            raise ConflictError(f"{allocator} ran out of time, so its draw would not replay. Raise time_limit_seconds.")
        reply = program_views.allocation(indexed, result, [], FOR_MANAGERS)

        def start(margin: timedelta, as_of: datetime | None) -> Snapshot:
            return self.snapshot(None, live.start_schedule(indexed, result.assignments, margin), as_of)

        return Drawn(reply, start)

    def of_exemptions(self, subject: Program | programs.Program) -> Iterable[str]:
        return notices.of_exempt_flights(flight.carrier for flight in subject.flights if flight.exempt)

    # Days

    def restore(self, saved: Saved, *, with_rankings: bool) -> live.LiveProgram:
        def read(state: str, preferences: dict[str, programs.RoutePreferences]) -> live.LiveProgram:
            return ProgramState.model_validate_json(state).to_core(self._in_the_core(saved), preferences)

        return saved.schedule(read, ProgramPreferences.model_validate_json, with_rankings=with_rankings)

    def snapshot(self, before: live.LiveProgram | None, after: live.LiveProgram, as_of: datetime | None) -> Snapshot:
        state = ProgramState.from_core(after, as_of).model_dump_json()
        changes, open_slots = live_program_views.changes(before, after), live_program_views.open_slots(after, as_of)
        return Snapshot(state, after.ends, list(changes), list(open_slots))

    def view(
        self, schedule: live.LiveProgram, now: datetime | None, official: str, counters: Counters
    ) -> ProgramSchedule:
        summary = schemas.ProgramAllocationSummary.model_validate_json(official)
        result = live_program_views.reply(schedule, now, summary, counters)
        result.warnings += self.of_exemptions(schedule.program)
        return result

    def as_the_clock_shows(self, schedule: live.LiveProgram, now: datetime) -> object:
        slots = [is_held(schedule, slot, now) for owned in schedule.owned.values() for slot in owned]
        return slots, [schedule.is_frozen(flight, now) for flight in schedule.seats]

    def without_rivals(self, schedule: live.LiveProgram, acts_for: Callable[[str], bool]) -> live.LiveProgram:
        """A rival's flight keeps the paths of its filed route and of the one that it is on."""

        def public(flight: programs.RoutedFlight) -> programs.RoutedFlight:
            names = {flight.routes[0].name, schedule.seats[flight.id].route if flight.id in schedule.seats else ""}
            return flight._replace(
                routes=[programs.Route(r.name, 0, r.crossings) for r in flight.routes if r.name in names]
            )

        flights = [flight if acts_for(flight.carrier) else public(flight) for flight in schedule.program.flights]
        own = {carrier: wishes for carrier, wishes in schedule.preferences.items() if acts_for(carrier)}
        return replace(schedule, program=replace(schedule.program, flights=flights), preferences=own)


PROGRAM = ProgramKind()


def prepared(inputs: ProgramInputs) -> programs.IndexedProgram:
    """A stored draw's inputs, indexed for drawing."""
    margin = timedelta(minutes=inputs.freeze_margin_minutes or 0)
    return programs.prepare(inputs.program.to_core(), all_to_core(inputs.preferences), inputs.as_of, margin)


def checked_flights(
    program: Program, flights: Sequence[schemas.ProgramFlight], field: str, settings: Settings
) -> list[schemas.ProgramFlight]:
    """The flights in a field of a request, with crossings for all their routes."""
    try:
        return PROGRAM.checked(program.model_copy(update={"flights": flights}), settings).flights
    except InvalidInputError as error:
        raise InvalidInputError(fault.at((field, *fault.place[1:])) for fault in error.faults) from None


def _faults(program: programs.Program, carrier: str, wishes: programs.RoutePreferences) -> Iterator[Fault]:
    """The faults of a carrier's entries, with places inside its own preferences."""
    return (fault.at(fault.place[1:]) for fault in check_preferences(program, {carrier: wishes}) if fault.place[2:])
