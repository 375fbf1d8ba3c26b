"""The rules of a single FCA, as the lifecycle asks for them.

Most methods only hand a document to the core, or a result to a view. `kind.py` says what each is for.
"""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from datetime import datetime, timedelta
from functools import partial
from threading import BoundedSemaphore
from typing import Annotated

from pydantic import BaseModel, Field, TypeAdapter
from pydantic_core import from_json, to_json

from fairslot import core, schemas
from fairslot.core import live
from fairslot.core.drawing.validation import PreferenceRules, check_options
from fairslot.core.errors import Fault, Place, refuse
from fairslot.core.live import account
from fairslot.core.live.empty_slots import why_empty
from fairslot.core.model import code
from fairslot.core.preferences.advice import advise
from fairslot.core.preferences.renumber import renumber
from fairslot.formats.meanings.rankings import read_ranking
from fairslot.geography import exemptions
from fairslot.schemas import Allocation, AllocationSummary, Fca, Preferences, Schedule
from fairslot.schemas.audit import AllocationInputs, ScheduleState
from fairslot.schemas.options import DrawOptions
from fairslot.schemas.preferences import all_to_core
from fairslot.settings import Settings

from ..request import timing
from ..request.limits import check_solvable, check_whole
from ..request.saved import Saved
from ..stateless import compute, defaults
from ..stateless.files import shape_faults
from ..views import allocation_views, delay_warnings, live_views, notices, trade_views
from .kind import Carried, Days, Documents, Drafts, Drawn, Draws, Options, Rows, Snapshot, Subjects

EventAudit = schemas.RevisionAudit | schemas.ExchangeAudit
AnFca = Subjects[Fca, Preferences]
"""All that a step of an operation needs of the kind."""
_FLIGHTS = TypeAdapter(list[schemas.Flight])


class _Outline(BaseModel):
    """The part of an allocation's inputs that is public, and quick to read however long the rankings are."""

    fca: Fca
    options: DrawOptions


class _Ranked(BaseModel):
    """The part of a live schedule's state that rankings refer to, which is quick to read."""

    slot_times: list[datetime]
    ranked_slot_times: list[datetime]
    reranked_slot_times: dict[str, list[datetime]] = {}
    added: list[str]


class FcaKind(
    Drafts[Fca, Preferences, schemas.StoredFca],
    Draws[Fca, Preferences, AllocationInputs, Allocation],
    Days[Fca, Preferences, live.LiveFca, Schedule],
):
    """A single FCA."""

    name, noun, path = "fca", "FCA", "/fcas"
    subject, wishes, whole = Fca, Preferences, schemas.StoredFca
    inputs, allocation, schedule = AllocationInputs, Allocation, Schedule
    documents = Documents(
        summary=schemas.FcaSummary,
        receipt=schemas.Receipt,
        allocation_summary=AllocationSummary,
        audit=schemas.AllocationAudit,
        state=ScheduleState,
        event_audit=TypeAdapter[EventAudit](Annotated[EventAudit, Field(discriminator="kind")]).validate_json,
        archive=schemas.Archive,
        purged=schemas.Purged,
    )

    def read(self, header: str, flights: str) -> Fca:
        return Fca.model_validate_json(header).model_copy(update={"flights": _FLIGHTS.validate_json(flights)})

    def area(self, saved: Saved) -> core.Fca:
        return saved.from_subject("area", lambda header, flights: self.read(header, flights).to_core())

    # Drafts

    def checked(self, subject: Fca, settings: Settings) -> Fca:
        faults = shape_faults(subject.shape)
        chosen = subject if faults else defaults.for_fca(subject)
        refuse([*check_whole(chosen.to_core(), settings), *faults])
        return chosen

    def doubts(self, subject: Fca) -> Iterable[str]:
        return exemptions.doubts(subject)

    def read_table(self, data: bytes, options: schemas.RankingOptions, settings: Settings) -> tuple[Preferences, Rows]:
        wishes, rows = read_ranking(data, options, settings)
        given = options.model_dump(include=set(Preferences.model_fields), exclude_none=True)
        return wishes.model_copy(update=given), rows

    def slot_times(self, saved: Saved) -> Sequence[datetime]:
        return _Ranked.model_validate_json(saved.state).slot_times if saved.state else core.slot_times(self.area(saved))

    def check_preferences(self, saved: Saved, carrier: str, wishes: Preferences) -> Iterable[Fault]:
        return PreferenceRules(self.area(saved), self.slot_times(saved)).check(carrier, wishes.to_core())

    def advice(self, saved: Saved, carrier: str, wishes: Preferences) -> Iterator[str]:
        area = self.area(saved)
        yield from advise(saved.from_subject("problem", lambda *_: core.prepare(area)), carrier, wishes.to_core())
        if area.recovery_per_hour and wishes.ranking and not saved.state:
            yield (
                "Unless its manager names another allocator, this FCA draws by rbs, which reads no ranking. "
                "To put a flight first, give it a weight, or swap slots after the draw."
            )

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

    def reranked(self, saved: Saved, carrier: str, wishes: Preferences) -> str | None:
        """The new ranking refers to today's slots, and could list the flights that revisions have added."""
        state = saved.state or ""
        before, owners = _Ranked.model_validate_json(state), self.owners(saved)
        reranked = {name: times for name, times in before.reranked_slot_times.items() if name != carrier}
        if wishes.names_slots:
            reranked[carrier] = before.slot_times
        added = [flight for flight in before.added if owners[code(flight)] != carrier]

        if (reranked, added) == (before.reranked_slot_times, before.added):
            return None
        return to_json(from_json(state) | {"reranked_slot_times": reranked, "added": added}).decode()

    def of_stored_ranking(self, state: str, carrier: str) -> Iterator[str]:
        stored = _Ranked.model_validate_json(state)
        since = stored.reranked_slot_times.get(carrier)
        if stored.slot_times != (since or stored.ranked_slot_times):
            when = "when this was sent" if since else "the official draw"
            yield f"A revision renumbered the slots. The numbers here are those of {when}."

    # Draws

    def options(self, subject: Fca, preferences: Mapping[str, Preferences], request: Options) -> DrawOptions:
        chosen = defaults.draw_options(request, subject, preferences)
        return DrawOptions(**{name: getattr(chosen, name) for name in DrawOptions.model_fields})

    def drawn_from(self, inputs: AllocationInputs) -> tuple[Fca, dict[str, Preferences]]:
        return inputs.fca, inputs.preferences

    def count_frozen(self, subject: Fca, clock: core.Clock | None) -> int:
        return timing.count_frozen(subject.to_core(), clock) if clock else 0

    def count_rationed(self, subject: Fca) -> int:
        return sum(subject.start <= flight.entry_time < subject.end for flight in subject.flights)

    def heeds(self, subject: Fca, clock: core.Clock | None) -> bool:
        return self.count_frozen(subject, clock) > 0

    def check_sealable(self, inputs: AllocationInputs, settings: Settings) -> Iterator[Fault]:
        problem = compute.prepare(inputs.fca.to_core(), inputs.preferences, settings, inputs.clock)
        yield from check_solvable(problem, [(("allocator",), inputs.options.allocator)], settings)
        yield from check_options(problem, inputs.options.to_core())

    def draw(self, inputs: AllocationInputs, settings: Settings, places: BoundedSemaphore | None) -> Drawn[Allocation]:
        fca = inputs.fca.to_core()
        problem = compute.prepare(fca, inputs.preferences, settings, inputs.clock)
        allocation = compute.draw(problem, inputs.options, inputs.seed, settings)
        reply = allocation_views.allocation(fca, problem, allocation)
        allocation_views.warn(reply, delay_warnings.of_draw(fca, problem, reply))

        def start(margin: timedelta, as_of: datetime | None) -> Snapshot:
            begin = partial(live.start_schedule, fca, all_to_core(inputs.preferences), problem, margin=margin)
            issued = begin(allocation)
            if allocation.options.exchange:  # With no time to trade, the same draw ends with the best swaps.
                untraded = core.allocate(problem, allocation.seed, allocation.options, has_time=lambda: False)
                issued = account.with_baseline(issued, begin(untraded))
            return self.snapshot(None, issued, as_of)

        return Drawn(reply, start)

    def of_exemptions(self, subject: Fca) -> Iterable[str]:
        return notices.of_exemptions(subject.to_core())

    def read_allocation(self, inputs: str, result: str) -> tuple[Fca, Allocation]:
        outline, allocation = _Outline.model_validate_json(inputs), Allocation.model_validate_json(result)
        if allocation.options is None:  # Release 1.0 kept them in the inputs alone.
            allocation.options = outline.options
            allocation_views.warn(allocation, notices.of_options(allocation.options))
        return outline.fca, allocation

    # Days

    def restore(self, saved: Saved, *, with_rankings: bool) -> live.LiveFca:
        def read(state: str, preferences: dict[str, core.Preferences]) -> live.LiveFca:
            return ScheduleState.model_validate_json(state).to_core(self.area(saved), preferences)

        return saved.schedule(read, Preferences.model_validate_json, with_rankings=with_rankings)

    def snapshot(self, before: live.LiveFca | None, after: live.LiveFca, as_of: datetime | None) -> Snapshot:
        state = ScheduleState.from_core(after, as_of).model_dump_json()
        return Snapshot(state, after.ends, list(live_views.changes(before, after)), live_views.open_slots(after, as_of))

    def view(
        self, schedule: live.LiveFca, now: datetime | None, official: str, counters: live_views.Counters
    ) -> Schedule:
        result = live_views.reply(schedule, now, AllocationSummary.model_validate_json(official), counters)
        trade_views.add_account(result, schedule)
        result.warnings += [*notices.of_options(result.options), *notices.of_exemptions(schedule.fca)]
        return result

    def as_the_clock_shows(self, schedule: live.LiveFca, now: datetime) -> object:
        slots = [(schedule.is_frozen(slot, now), schedule.is_held(slot, now)) for slot in schedule.slots]
        return slots, why_empty(schedule, now)

    def without_rivals(self, schedule: live.LiveFca, acts_for: Callable[[str], bool]) -> live.LiveFca:
        own = {carrier: wishes for carrier, wishes in schedule.preferences.items() if acts_for(carrier)}
        return replace(schedule, preferences=own)

    def check_size(self, before: live.LiveFca, after: live.LiveFca, settings: Settings) -> Iterator[Fault]:
        """A far-off time asks for recovery slots all the way there. A slot for each flight is always allowed."""
        is_over = len(after.slots) > max(settings.max_slots, len(before.slots))
        if is_over and len(after.slots) > len(after.room.grid) + len(after.flights):
            limit = settings.limit("max_slots", "slots")
            yield Fault((), f"This would need {len(after.slots):,} slots, over {limit}. Check the date.", "over_limit")


FCA = FcaKind()


def _stale_entries(faults: Iterable[Fault], of_flights: Iterable[Fault]) -> dict[Place, str]:
    """Why each entry no longer holds. A fault of its flight says more than one of its renumbered range."""
    reasons = {fault.place[:2]: fault.detail for fault in of_flights}
    return {
        place[:2]: reasons.get(place[:2], detail if place[2:] == ("flight",) else "It can use no slot in its range.")
        for place, detail in faults
    }
