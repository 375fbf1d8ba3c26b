"""What an FCA's web page shows, gathered under the same access rules as the API."""

from collections import Counter
from dataclasses import dataclass, replace
from datetime import datetime
from typing import Literal

from .. import core
from ..core.model import code
from ..schemas import Allocation, Fca, StoredFca, StudyRequest
from . import allocations, fcas, live, study_plan
from .context import Context
from .records import Record

_COMPARISON_SECONDS = 15
_COMPARISON_RUNS = 200


@dataclass(frozen=True)
class Report:
    stored: StoredFca
    fca: Fca
    """What `result` was made from. For a trial, that may be older than `stored`."""
    result: Allocation | None
    slot_times: list[datetime]
    shares: dict[str, float]
    rbs_slots: Counter[str]

    @property
    def is_outdated(self) -> bool:
        return any(value != getattr(self.stored, field) for field, value in self.fca)


def build(context: Context, fca_id: str, allocation_id: str | None) -> Report:
    """The named allocation; or else the live schedule; or else, for a manager, the latest trial."""
    stored = fcas.read(context, fca_id)
    fca = Fca(**{field: getattr(stored, field) for field in Fca.model_fields})
    result: Allocation | None = None
    if allocation_id is None and stored.issued_allocation:
        fca, result = live.load(context, fca_id)
    elif allocation_id or allocations.page(context, fca_id, 0, 1).items:
        inputs, result = allocations.load(context, fca_id, allocation_id or allocations.LATEST)
        fca = inputs.fca
    problem = core.prepare(fca.to_core())
    rbs = core.allocate(problem, result.seed if result else "0", core.Options("rbs"))
    return Report(
        stored,
        fca,
        result,
        list(problem.slot_times),
        shares={row.carrier: row.fair_share for row in (result or rbs).carriers},
        rbs_slots=Counter(code(seat.flight.carrier) for seat in rbs.assignments if not seat.flight.exempt),
    )


def plan_comparison(context: Context, fca_id: str) -> study_plan.Plan:
    """Every allocator that the FCA's size allows, with as many runs as someone will wait for."""
    context.caller.require_manager()
    with context.database.read() as connection:
        fca, preferences, clock = allocations.current_inputs(record := Record(connection, fca_id))
    solvable = len(fca.flights) <= context.settings.max_solver_flights
    names = [name for name, allocator in core.ALLOCATORS.items() if solvable or not allocator.uses_solver]
    as_of: datetime | Literal["now"] | None = (clock and clock.now) if record.row.issued_allocation else "now"
    request = StudyRequest(fca=fca, preferences=preferences, allocators=names, runs=1, as_of=as_of)
    plan = study_plan.plan(request, context.settings, context.service.clock())
    runs = int(_COMPARISON_SECONDS / sum(map(plan.seconds_a_run, plan.cells)))
    return replace(plan, runs=min(max(runs, 2), _COMPARISON_RUNS))
