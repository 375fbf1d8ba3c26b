"""Runs a draw again, or checks a live event against its promises, and says what differs.

A draw replays for ever. A revision that held a lottery replays too, for as long as its format is the running one.
A file with no format that today's rules do not give is tried under those of release 1.2 too.
"""

from collections import Counter
from collections.abc import Iterator, Mapping
from datetime import timedelta

from pydantic import BaseModel

from fairslot import core
from fairslot.core import exchange, live, programs
from fairslot.core.drawing.lottery import Lottery, commitment
from fairslot.core.engine import follow_exchange
from fairslot.core.errors import ConflictError, refuse, under
from fairslot.core.live import checker
from fairslot.core.live.changes import revised_fca
from fairslot.core.programs import live as live_programs
from fairslot.core.programs.live import checker as program_checker
from fairslot.core.programs.live.revision import revised_program
from fairslot.core.shares.quotas import public_draw
from fairslot.legacy import results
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
from fairslot.schemas.audit import FORMAT, ExchangeAudit, ScheduleState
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


def is_replayed(audit: Audit | ExchangeAudit) -> bool:
    """Whether its result is worked out again. Any other is only checked."""
    if isinstance(audit, RevisionAudit):
        return audit.format == FORMAT and not (audit.fca.recovery_per_hour or audit.revision.recovery_per_hour)
    return audit.format == FORMAT if isinstance(audit, ProgramRevisionAudit) else not isinstance(audit, ExchangeAudit)


def differences(audit: Audit | ExchangeAudit, settings: Settings) -> list[str]:
    """Where a file's result is not what its inputs give, or breaks a promise."""
    found = _Replay(settings, is_of_1_2=False).differences(audit)
    return found if found and (audit.format or _Replay(settings, is_of_1_2=True).differences(audit)) else []


class _Replay:
    def __init__(self, settings: Settings, *, is_of_1_2: bool) -> None:
        self._settings, self._is_of_1_2 = settings, is_of_1_2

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
                    return self._of_revision(audit)
                case ProgramRevisionAudit():
                    return self._of_program_revision(audit)
        except (ValueError, LookupError, ConflictError) as error:  # An altered file can be inconsistent in any way.
            return [f"The inputs cannot be replayed: {error}"]

    def _preferences(self, audit: AllocationAudit | RevisionAudit | ExchangeAudit) -> dict[str, core.Preferences]:
        given = all_to_core(audit.preferences)
        return results.preferences(given, bool(audit.fca.recovery_per_hour)) if self._is_of_1_2 else given

    def _program(self, audit: ProgramAudit | ProgramRevisionAudit) -> programs.Program:
        return results.program(audit.program.to_core()) if self._is_of_1_2 else audit.program.to_core()

    def _of_exchange(self, audit: ExchangeAudit) -> list[str]:
        fca, preferences = audit.fca.to_core(), self._preferences(audit)
        before, after = (state.to_core(fca, preferences) for state in (audit.before, audit.after))
        terms = exchange.terms_for(before, audit.as_of, fee=audit.fee or 0)._replace(floor_has_fees=bool(audit.fee))
        if self._is_of_1_2:
            after, terms = results.with_todays_limits(before, after), terms._replace(prices_the_last_step=False)
        return [*_doubled(audit.after), *(breach.detail for breach in exchange.breaches(before, after, terms))]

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
            drawn, breaches = follow_exchange(
                problem, audit.seed, options, slots, prices_the_last_step=not self._is_of_1_2
            )
            if breaches:
                raise ConflictError(" ".join(breach.detail for breach in breaches[:10]))
        else:
            drawn = core.allocate(problem, audit.seed, options)
        result = allocation_views.allocation(fca, problem, drawn if audit.format else results.with_all_savings(drawn))
        _label_as_recorded(result, audit.allocation, audit.fca)
        if not audit.format:
            results.as_published(result, audit.allocation, drawn.trade_gains)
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

    def _of_revision(self, audit: RevisionAudit) -> list[str]:
        before, revision = audit.before.to_core(audit.fca.to_core(), self._preferences(audit)), audit.revision.to_core()
        after = audit.after.to_core(revised_fca(before.fca, revision, audit.as_of), {})
        breaches = checker.breaches(before, after, revision, audit.as_of)
        found = [*_doubled(audit.after), *(breach.detail for breach in breaches)]
        if is_replayed(audit):
            replayed = live.revise(before, revision, audit.as_of, Lottery(audit.seed))
            found += _between(audit.after, ScheduleState.from_core(replayed))
        return found

    def _of_program_revision(self, audit: ProgramRevisionAudit) -> list[str]:
        before, revision = (
            audit.before.to_core(self._program(audit), all_to_core(audit.preferences)),
            audit.revision.to_core(),
        )
        after = audit.after.to_core(revised_program(before.program, revision, audit.as_of), {})
        found = [breach.detail for breach in program_checker.breaches(before, after, revision, audit.as_of)]
        if is_replayed(audit):
            replayed = live_programs.revise(before, revision, audit.as_of, Lottery(commitment(audit.seed)))
            found += _between(audit.after, ProgramState.from_core(replayed))
        return found


def _doubled(state: ScheduleState) -> Iterator[str]:
    holders = Counter([*(slot for slot, _ in state.assignments.values()), *state.open_slots])
    return (f"Slot {slot} is given out {count} times." for slot, count in holders.items() if count > 1)


def _label_as_recorded(replayed: Result, recorded: Result, subject: Fca | Program) -> None:
    """Releases up to 1.2 gave no airports or legs."""
    rows = [*recorded.assignments, *(recorded.unassigned if isinstance(recorded, Allocation) else ())]
    if any(row.origin or row.destination or row.leg for row in rows):
        label(replayed, labels_of(subject))


def _between(recorded: BaseModel, replayed: BaseModel) -> list[str]:
    ours, theirs = (result.model_dump(mode="json", exclude=_NOT_REPLAYED) for result in (recorded, replayed))
    return list(_compare("", ours, theirs))


def _compare(path: str, recorded: object, replayed: object) -> Iterator[str]:
    if recorded == replayed or path.endswith(("/sentence", "/trade_sentence")):  # A later release may reword them.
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
