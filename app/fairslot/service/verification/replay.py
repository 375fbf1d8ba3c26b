"""Runs a draw or a revision again, or checks an exchange against its promises, and says what differs.

A few of release 1.2's rules have been corrected since. A file that today's rules do not give is tried under those too.
"""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from datetime import timedelta

from pydantic import BaseModel

from fairslot import core, legacy
from fairslot.core import exchange, live, programs
from fairslot.core.drawing.lottery import Lottery
from fairslot.core.engine import follow_exchange
from fairslot.core.errors import ConflictError, refuse, under
from fairslot.core.live.schedule import RULE
from fairslot.core.programs import live as live_programs
from fairslot.core.shares.quotas import public_draw
from fairslot.legacy import release_1_2
from fairslot.schemas import (
    Allocation,
    AllocationAudit,
    DrawRecord,
    Fca,
    Program,
    ProgramAudit,
    ProgramRevisionAudit,
    RevisionAudit,
)
from fairslot.schemas.audit import ExchangeAudit, ScheduleState
from fairslot.schemas.preferences import all_to_core
from fairslot.schemas.program_audit import ProgramState
from fairslot.settings import Settings

from ..kinds.kind import Result
from ..request.limits import check_size
from ..stateless import compute
from ..stateless import programs as program_draws
from ..views import allocation_views, program_views
from ..views.labels import label, labels_of
from .files import Audit

_NOT_REPLAYED = {"id", "official", "created_at", "inputs_digest", "warnings", "beacon", "submissions"}


def differences(audit: Audit | ExchangeAudit, settings: Settings) -> list[str]:
    """Where a file's result is not what its inputs give."""
    found = _Replay(settings, is_of_1_2=False).differences(audit)
    return found if found and _Replay(settings, is_of_1_2=True).differences(audit) else []


class _Replay:
    def __init__(self, settings: Settings, *, is_of_1_2: bool) -> None:
        self._settings, self._is_of_1_2 = settings, is_of_1_2
        self._rule = 3 if is_of_1_2 else RULE

    def differences(self, audit: Audit | ExchangeAudit) -> list[str]:
        try:
            match audit:
                case ExchangeAudit():
                    return self._of_exchange(audit)
                case DrawRecord():
                    replayed = self._public_draw(audit)
                    return list(_compare("", audit.model_dump(include=set(replayed)), replayed))
                case AllocationAudit():
                    return _between(audit.allocation, self._allocation(audit))
                case ProgramAudit():
                    return _between(audit.allocation, self._program_allocation(audit))
                case RevisionAudit():
                    return _between(audit.after, legacy.replay(audit) if audit.rule == 1 else self._revision(audit))
                case ProgramRevisionAudit():
                    return _between(audit.after, self._program_revision(audit))
        except (ValueError, LookupError, ConflictError) as error:  # An altered file can be inconsistent in any way.
            return [f"The inputs cannot be replayed: {error}"]

    def _preferences(self, audit: AllocationAudit | RevisionAudit | ExchangeAudit) -> dict[str, core.Preferences]:
        given = all_to_core(audit.preferences)
        return release_1_2.preferences(given, bool(audit.fca.recovery_per_hour)) if self._is_of_1_2 else given

    def _program(self, audit: ProgramAudit | ProgramRevisionAudit) -> programs.Program:
        return release_1_2.program(audit.program.to_core()) if self._is_of_1_2 else audit.program.to_core()

    def _of_exchange(self, audit: ExchangeAudit) -> list[str]:
        fca, preferences = audit.fca.to_core(), self._preferences(audit)
        before, after = (
            replace(state.to_core(fca, preferences), rule=self._rule) for state in (audit.before, audit.after)
        )
        return [breach.detail for breach in exchange.breaches(before, after, exchange.terms_for(before, audit.as_of))]

    def _public_draw(self, record: DrawRecord) -> dict[str, object]:
        problem = compute.prepare(record.fca.to_core(), {}, self._settings, record.clock)
        quotas, turns = public_draw(core.ALLOCATORS[record.allocator].reading(problem), record.seed)
        return {"quotas": quotas, "turns": None if record.turns is None else turns}

    def _allocation(self, audit: AllocationAudit) -> BaseModel:
        """Replay the allocator. An exchange after it is taken from the file, and checked."""
        fca, options = audit.fca.to_core(), audit.options.to_core()
        refuse(under(("fca",), check_size(fca, self._settings)))
        problem = core.prepare(fca, self._preferences(audit), audit.clock)
        if options.exchange:
            slots = {seat.flight: seat.slot for seat in audit.allocation.assignments}
            drawn, breaches = follow_exchange(problem, audit.seed, options, slots, self._rule)
            if breaches:
                raise ConflictError(" ".join(breach.detail for breach in breaches[:10]))
        else:
            drawn = core.allocate(problem, audit.seed, options)
        result = allocation_views.allocation(fca, problem, drawn)
        _label_as_recorded(result, audit.allocation, audit.fca)
        if all(row.trade_saving is None for row in audit.allocation.carriers):
            release_1_2.without_savings(result)
        if audit.allocation.options is None:
            legacy.as_first_published(result)
        if audit.allocation.summary.longest_delay_minutes is None:
            legacy.without_delay_figures(result)
        return result

    def _program_allocation(self, audit: ProgramAudit) -> BaseModel:
        allocator, seconds = audit.options.allocator, audit.options.time_limit_seconds
        refuse(program_draws.check_solvable(audit.program, [allocator], seconds, self._settings))
        margin = timedelta(minutes=audit.freeze_margin_minutes or 0)
        indexed = programs.prepare(self._program(audit), all_to_core(audit.preferences), audit.as_of, margin)
        drawn = program_draws.run(indexed, audit.seed, allocator, seconds, self._settings, None)
        result = program_views.allocation(indexed, drawn, [])
        _label_as_recorded(result, audit.allocation, audit.program)
        return result

    def _revision(self, audit: RevisionAudit) -> ScheduleState:
        before = audit.before.to_core(audit.fca.to_core(), self._preferences(audit))
        before = replace(before, rule=audit.later_rule or audit.rule)
        return ScheduleState.from_core(live.revise(before, audit.revision.to_core(), audit.as_of, Lottery(audit.seed)))

    def _program_revision(self, audit: ProgramRevisionAudit) -> ProgramState:
        before = audit.before.to_core(self._program(audit), all_to_core(audit.preferences))
        after = live_programs.revise(before, audit.revision.to_core(), audit.as_of, Lottery(audit.seed))
        return ProgramState.from_core(after)


def _label_as_recorded(replayed: Result, recorded: Result, subject: Fca | Program) -> None:
    """Releases up to 1.2 gave no airports or legs."""
    rows = [*recorded.assignments, *(recorded.unassigned if isinstance(recorded, Allocation) else ())]
    if any(row.origin or row.destination or row.leg for row in rows):
        label(replayed, labels_of(subject))


def _between(recorded: BaseModel, replayed: BaseModel) -> list[str]:
    ours, theirs = (result.model_dump(mode="json", exclude=_NOT_REPLAYED) for result in (recorded, replayed))
    return list(_compare("", ours, theirs))


def _compare(path: str, recorded: object, replayed: object) -> Iterator[str]:
    if recorded == replayed:
        return
    ours, theirs = _entries(recorded), _entries(replayed)
    if ours is None or theirs is None or ours == theirs:
        yield f"{path}: the file has {_brief(recorded)}, but the replay gives {_brief(replayed)}."
        return
    for key in {**ours, **theirs}:
        yield from _compare(f"{path}/{key}", ours.get(key), theirs.get(key))


def _entries(value: object) -> Mapping[object, object] | None:
    """A list or an object as a mapping, for comparison.

    Rows are matched by what they are about, so that one missing row does not shift the rest.
    """
    if not isinstance(value, list):
        return value if isinstance(value, dict) else None
    keys = [row.get("flight") or row.get("carrier") or row.get("slot") for row in value if isinstance(row, dict)]
    return dict(zip(keys, value, strict=True)) if len(set(keys)) == len(value) else dict(enumerate(value))


def _brief(value: object) -> str:
    return "nothing" if value is None else text if len(text := str(value)) < 100 else f"{text[:100]}…"
