"""The rules of a single FCA, as the lifecycle asks for them.

Most methods only hand a document to the core, or a result to a view. `kind.py` says what each is for.
"""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from datetime import datetime
from threading import BoundedSemaphore
from typing import Annotated

from pydantic import BaseModel, Field, TypeAdapter

from fairslot import core, schemas
from fairslot.core import live
from fairslot.core.drawing.validation import PreferenceRules, check_options
from fairslot.core.errors import Fault, Place, refuse
from fairslot.core.live.empty_slots import why_empty
from fairslot.core.model import code
from fairslot.core.preferences.advice import advise
from fairslot.core.preferences.renumber import renumber
from fairslot.formats.meanings import exemptions
from fairslot.formats.meanings.rankings import read_ranking
from fairslot.schemas import Allocation, AllocationSummary, Change, Fca, Interventions, Preferences, Schedule
from fairslot.schemas.audit import AllocationInputs, ScheduleState
from fairslot.schemas.live import Timed
from fairslot.schemas.options import DrawOptions
from fairslot.schemas.preferences import all_to_core
from fairslot.settings import Settings

from ..request import timing
from ..request.limits import check_solvable, check_whole
from ..stateless import compute
from ..stateless.files import shape_faults
from ..views import allocation_views, delay_warnings, live_views, notices, trade_views
from ..views.revision_warnings import of_reports
from .kind import Carried, Documents, Drawn, Kind, Rows

EventAudit = schemas.RevisionAudit | schemas.ExchangeAudit


class _Outline(BaseModel):
    """The part of an allocation's inputs that is public, and quick to read however long the rankings are."""

    fca: Fca
    options: DrawOptions


class FcaKind(Kind):
    """A single FCA."""

    name, noun, path = "fca", "FCA", "/v1/fcas"
    documents = Documents(
        subject=Fca,
        flights=TypeAdapter(list[schemas.Flight]),
        summary=schemas.FcaSummary,
        stored=schemas.StoredFca,
        preferences=Preferences,
        receipt=schemas.Receipt,
        inputs=AllocationInputs,
        issue=schemas.Issue,
        allocation=Allocation,
        allocation_summary=AllocationSummary,
        audit=schemas.AllocationAudit,
        state=ScheduleState,
        schedule=Schedule,
        event_audit=TypeAdapter(Annotated[EventAudit, Field(discriminator="kind")]),
        archive=schemas.Archive,
        purged=schemas.Purged,
    )

    def checked(self, subject: Fca, settings: Settings) -> Fca:
        refuse([*check_whole(subject.to_core(), settings), *shape_faults(subject.shape)])
        return compute.with_exemptions(subject)

    def doubts(self, subject: Fca) -> Iterable[str]:
        return exemptions.doubts(subject)

    # Preferences

    def read_table(self, data: bytes, options: schemas.RankingOptions, settings: Settings) -> tuple[Preferences, Rows]:
        wishes, rows = read_ranking(data, options, settings)
        given = options.model_dump(include=set(Preferences.model_fields), exclude_none=True)
        return wishes.model_copy(update=given), rows

    def slot_times(self, subject: Fca, state: ScheduleState | None) -> list[datetime]:
        return state.slot_times if state else core.slot_times(subject.to_core())

    def check_preferences(
        self, subject: Fca, times: list[datetime], carrier: str, wishes: Preferences
    ) -> Iterable[Fault]:
        return PreferenceRules(subject.to_core(), times).check(carrier, wishes.to_core())

    def advice(self, subject: Fca, carrier: str, wishes: Preferences) -> Iterable[str]:
        return advise(core.prepare(subject.to_core()), carrier, wishes.to_core())

    def carried(self, old: Fca, new: Fca, preferences: Mapping[str, Preferences]) -> Iterator[Carried]:
        """A range of slots keeps its times, and gets new numbers."""
        area = new.to_core()
        old_times, new_times = core.slot_times(old.to_core()), core.slot_times(area)
        rules, flights_only = PreferenceRules(area, new_times), PreferenceRules(area, None)
        for carrier, wishes in preferences.items():
            before = wishes.to_core()
            after = renumber(before, old_times, new_times)
            stale = _stale_entries(rules.check(carrier, after), flights_only.check(carrier, before))
            yield Carried(carrier, [choice._asdict() for choice in after.ranking] if after != before else None, stale)

    def note_ranking(self, state: ScheduleState, subject: Fca, carrier: str, wishes: Preferences) -> None:
        """The new ranking refers to today's slots, and could list the flights that revisions have added."""
        state.reranked_slot_times.pop(carrier, None)
        if wishes.names_slots:
            state.reranked_slot_times[carrier] = state.slot_times
        own = {flight.id for flight in subject.flights if code(flight.carrier) == carrier}
        state.added = [flight for flight in state.added if flight not in own]

    def of_stored_ranking(self, state: ScheduleState, carrier: str, wishes: Preferences) -> Iterator[str]:
        since = state.reranked_slot_times.get(carrier)
        if state.slot_times != (since or state.ranked_slot_times):
            when = "when this was sent" if since else "the official draw"
            yield f"A revision renumbered the slots. The numbers here are those of {when}."

    # The draw

    def options(self, subject: Fca, request: DrawOptions) -> DrawOptions:
        request = request.for_fca(subject)
        return DrawOptions(**{field: getattr(request, field) for field in DrawOptions.model_fields})

    def check_official(self, options: DrawOptions) -> Iterator[Fault]:
        if options.exchange == "all":
            yield Fault(("exchange",), 'An official draw trades only for carriers that consent. Use "consenting".')

    def count_frozen(self, subject: Fca, clock: core.Clock | None) -> int:
        return timing.count_frozen(subject.to_core(), clock) if clock else 0

    def heeds(self, subject: Fca, clock: core.Clock | None) -> bool:
        return self.count_frozen(subject, clock) > 0

    def check_sealable(self, inputs: AllocationInputs, settings: Settings) -> Iterator[Fault]:
        problem = compute.prepare(inputs.fca.to_core(), inputs.preferences, settings, inputs.clock)
        yield from check_solvable(problem, [(("allocator",), inputs.options.allocator)], settings)
        yield from check_options(problem, inputs.options.to_core())

    def draw(self, inputs: AllocationInputs, settings: Settings, places: BoundedSemaphore | None) -> Drawn:
        fca = inputs.fca.to_core()
        problem = compute.prepare(fca, inputs.preferences, settings, inputs.clock)
        allocation = compute.draw(problem, inputs.options, inputs.seed, settings)
        reply = allocation_views.allocation(fca, problem, allocation)
        allocation_views.warn(reply, delay_warnings.of_draw(fca, problem, reply))
        return Drawn(
            reply, lambda margin: live.start_schedule(fca, all_to_core(inputs.preferences), problem, allocation, margin)
        )

    def of_exemptions(self, subject: Fca) -> Iterable[str]:
        return notices.of_exemptions(subject.to_core())

    def read_allocation(self, inputs: str, result: str) -> tuple[Fca, Allocation]:
        outline, allocation = _Outline.model_validate_json(inputs), Allocation.model_validate_json(result)
        if allocation.options is None:  # Release 1.0 kept them in the inputs alone.
            allocation.options = outline.options
            allocation_views.warn(allocation, notices.of_options(allocation.options))
        return outline.fca, allocation

    # The live schedule

    def state_of(self, schedule: live.LiveFca, as_of: datetime | None) -> ScheduleState:
        return ScheduleState.from_core(schedule, as_of)

    def view(
        self, schedule: live.LiveFca, now: datetime | None, official: AllocationSummary, counters: live_views.Counters
    ) -> Schedule:
        result = live_views.reply(schedule, now, official, counters)
        trade_views.add_trades(result, schedule.trades, schedule.trade_gains)
        result.warnings += [*notices.of_options(result.options), *notices.of_exemptions(schedule.fca)]
        return result

    def changes(self, before: live.LiveFca | None, after: live.LiveFca, now: datetime | None) -> list[Change]:
        return list(live_views.changes(before, after))

    def intervened(
        self, so_far: Interventions, sequence: int, request: Timed, changes: Sequence[Change]
    ) -> Interventions:
        if isinstance(request, schemas.Placement):
            return notices.with_event(so_far, sequence, placements=True)
        if isinstance(request, schemas.Revision):
            return notices.after_revision(so_far, sequence, request, changes)
        return so_far

    def as_the_clock_shows(self, schedule: live.LiveFca, now: datetime) -> object:
        slots = [(schedule.is_frozen(slot, now), schedule.is_held(slot, now)) for slot in schedule.slots]
        return slots, why_empty(schedule, now)

    def reads_rankings(self, request: Timed, subject: Fca) -> bool:
        if isinstance(request, schemas.Delays):
            return request.keep_place or bool(subject.recovery_per_hour)
        return not isinstance(request, schemas.Cancellations | schemas.Reroutes | schemas.Holds | schemas.Substitutions)

    def without_rivals(self, schedule: live.LiveFca, acts_for: Callable[[str], bool]) -> live.LiveFca:
        own = {carrier: wishes for carrier, wishes in schedule.preferences.items() if acts_for(carrier)}
        return replace(schedule, preferences=own)

    def of_result(self, request: Timed, result: Schedule, subject: Fca) -> Iterable[str]:
        if isinstance(request, schemas.Delays):
            due = {code(flight.id): flight.entry_time for flight in subject.flights}
            yield from of_reports((r.flight, due.get(code(r.flight)), r.earliest_entry_time) for r in request.flights)
        yield from _still_waiting(request, result)

    def check_size(self, before: live.LiveFca, after: live.LiveFca, settings: Settings) -> Iterator[Fault]:
        """A far-off time asks for recovery slots all the way there. A slot for each flight is always allowed."""
        is_over = len(after.slots) > max(settings.max_slots, len(before.slots))
        if is_over and len(after.slots) > len(after.room.grid) + len(after.flights):
            limit = settings.limit("max_slots", "slots")
            yield Fault((), f"This would need {len(after.slots):,} slots, over {limit}. Check the date.")

    def may_compress(self, state: ScheduleState, now: datetime) -> bool:
        taken = {slot for slot, _ in state.assignments.values()}
        return any(time >= now and slot not in taken for slot, time in enumerate(state.slot_times, 1))

    def compress(self, schedule: live.LiveFca, now: datetime) -> live.LiveFca:
        return live.compress(schedule, now)


FCA = FcaKind()


def _stale_entries(faults: Iterable[Fault], of_flights: Iterable[Fault]) -> dict[Place, str]:
    """Why each entry no longer holds. A fault of its flight says more than one of its renumbered range."""
    reasons = {fault.place[:2]: fault.detail for fault in of_flights}
    return {
        place[:2]: reasons.get(place[:2], detail if place[2:] == ("flight",) else "It can use no slot in its range.")
        for place, detail in faults
    }


def _still_waiting(request: Timed, result: Schedule) -> list[str]:
    """Flights that were asked to be seated, and could not be."""
    if isinstance(request, schemas.Reinstatements):
        named, wants_a_slot = set(map(code, request.flights)), True
    elif isinstance(request, schemas.Delays):
        named, wants_a_slot = {code(report.flight) for report in request.flights}, request.keep_place
    else:
        return []
    unassigned = (row for row in result.unassigned if code(row.flight) in named)
    left_out = [row for row in unassigned if wants_a_slot or row.reason == "rerouted"]
    around = "goes around. Reinstate it if it should take a slot, however late."
    waits = (
        "has no slot that it can make, and waits. Compression may find one, or a substitution can give it another's."
    )
    return [f"{row.flight} {around if row.reason == 'rerouted' else waits}" for row in left_out[:10]]
