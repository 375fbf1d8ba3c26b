"""Programs: several FCAs, and flights with route options. These use cases store nothing.

They read a program from JSON or a table, check its limits, and allocate or study it. A solver runs in a worker process,
so that it can be stopped if it overruns.
"""

import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from datetime import datetime
from functools import partial
from math import ceil
from statistics import fmean, stdev
from threading import BoundedSemaphore
from typing import get_args

from fairslot.core import programs
from fairslot.core.drawing.validation import check_window
from fairslot.core.errors import Fault, InvalidInputError, refuse, under
from fairslot.core.model import code
from fairslot.core.programs.engine import SOLVED, Totals, holdings, run_for_totals
from fairslot.core.slots.times import count_slots
from fairslot.formats.containers.documents import parse_body
from fairslot.formats.writers.csv_tables import program_to_csv
from fairslot.formats.writers.slot_lists import program_to_slot_lists
from fairslot.schemas import FileOptions, Program, ProgramAllocation, ProgramRequest, ProgramShares, ProgramStudy
from fairslot.schemas.faults import Parameter, validated
from fairslot.schemas.files import ExportFormat
from fairslot.schemas.options import ProgramAllocator
from fairslot.schemas.preferences import all_to_core
from fairslot.schemas.programs import ProgramStudyResult
from fairslot.settings import Settings

from ..request.limits import check_size
from ..views import carriers, program_views
from ..views.labels import label, labels_of
from . import defaults, processes
from .compute import new_seed

ALLOCATORS: tuple[ProgramAllocator, ...] = get_args(ProgramAllocator)
_MOST_SLOTS = 100_000
_SOLVER_GRACE_SECONDS = 15
"""For the worker to start, on a busy machine."""


def is_program(document: object) -> bool:
    """Whether a JSON document is a program, or a request that holds one."""
    return isinstance(document, dict) and ("fcas" in document or "program" in document)


def read_request(data: bytes, settings: Settings, **overrides: object) -> ProgramRequest:
    """A request from a file that holds a program, or a whole request."""
    document = parse_body(data, settings)
    fields = document if isinstance(document, dict) and "program" in document else {"program": document}
    return validated(ProgramRequest, fields | overrides)


def with_routes(outline: Program, table: bytes, options: FileOptions, settings: Settings) -> Program:
    """The program with its flights from a table."""
    from fairslot.formats.meanings.routes import read_routes  # It loads NumPy and Shapely.

    program = read_routes(table, outline, options, settings)
    refuse(check_limits(program, settings))
    return program


def resolved(program: Program, settings: Settings) -> Program:
    """The program with its defaults, and crossings for all its routes. Raises if it is over a limit."""
    from fairslot.geography.crossings import with_crossings

    try:
        refuse(check_limits(program, settings))
        return defaults.for_program(with_crossings(defaults.noted(program)))
    except InvalidInputError as error:
        raise InvalidInputError(under(("program",), error.faults)) from None


def check_limits(program: Program, settings: Settings) -> Iterator[Fault]:
    """Check a program's size against the settings."""
    areas = [fca.to_core() for fca in program.fcas]
    for index, area in enumerate(areas):
        yield from under(("fcas", index), check_size(area, settings))

    slots = sum(count_slots(area) for area in areas if not any(check_window(area.start, area.end, area.capacity)))
    slots += sum(ceil(24 * (area.recovery_per_hour or 0)) for area in areas)
    if slots > _MOST_SLOTS:
        yield Fault(
            ("fcas",),
            f"The FCAs have {slots:,} slots, with a day of any recovery slots, over the limit of {_MOST_SLOTS:,}.",
            "over_limit",
        )
    if len(program.flights) > settings.max_flights:
        yield Fault(
            ("flights",),
            f"There are {len(program.flights):,} flights, over {settings.limit('max_flights', 'flights')}.",
            "over_limit",
        )
    if len({code(flight.carrier) for flight in program.flights}) > settings.max_carriers:
        yield Fault(("flights",), f"The carriers are over {settings.limit('max_carriers', 'carriers')}.", "over_limit")


def fair_shares(program: Program, settings: Settings) -> ProgramShares:
    """Each carrier's share of each FCA, from the filed routes."""
    indexed = programs.prepare(resolved(program, settings).to_core())
    return ProgramShares(carriers=program_views.carriers(holdings(indexed), None))


def _prepare(
    request: ProgramRequest, allocators: Sequence[str], settings: Settings, now: datetime
) -> programs.IndexedProgram:
    """Check and index a request. The resolved program is put back into it."""
    request.program = resolved(request.program, settings)
    refuse(check_solvable(request.program, allocators, request.time_limit_seconds, settings))
    as_of = now if request.as_of == "now" else request.as_of
    return programs.prepare(request.program.to_core(), all_to_core(request.preferences), as_of)


def allocate(
    request: ProgramRequest, settings: Settings, now: datetime, places: BoundedSemaphore | None = None
) -> ProgramAllocation:
    """Allocate the program of a request. With `places`, a solver takes one of them and runs in a process of its own."""
    request.allocator = defaults.program_options(request, request.program).allocator
    indexed, seed = _prepare(request, [request.allocator], settings, now), request.seed or new_seed()
    result = run(indexed, seed, request.allocator, request.time_limit_seconds, settings, places)
    reply = program_views.allocation(indexed, result, list(_advice(request)))
    label(reply, labels_of(request.program))
    return reply


def check_solvable(program: Program, allocators: Sequence[str], seconds: float, settings: Settings) -> Iterator[Fault]:
    """Check the flights and the time limit, if any of these allocators uses a solver."""
    flights, solved = len(program.flights), [name for name in allocators if name in SOLVED]
    if solved and flights > settings.max_solver_flights:
        limit = settings.limit("max_solver_flights", "flights")
        yield Fault(
            ("allocator",), f"{flights:,} flights are over {limit} for {solved[0]}. Use flex-draft.", "over_limit"
        )
    if solved and seconds > settings.max_solver_seconds:
        yield Fault(
            ("time_limit_seconds",), f"This is over {settings.limit('max_solver_seconds', 'seconds')}.", "over_limit"
        )


def run(
    indexed: programs.IndexedProgram,
    seed: str,
    allocator: str,
    seconds: float,
    settings: Settings,
    places: BoundedSemaphore | None,
) -> programs.Allocation:
    """One draw. A solver that overruns its limit is stopped, and the result is the one that it started from."""
    job = partial(programs.allocate, seed=seed, allocator=allocator, timer=time.monotonic)
    if places is None or allocator not in SOLVED:
        return job(indexed, seconds=seconds)

    with (
        processes.taking_one_of(places, settings.limit("max_studies", "solvers and studies at once")),
        processes.running(indexed, [partial(job, seconds=seconds)], 1) as (future,),
        suppress(TimeoutError),
    ):
        return future.result(seconds + _SOLVER_GRACE_SECONDS)
    return job(indexed, seconds=0)


def _advice(request: ProgramRequest) -> Iterator[str]:
    routes = (route for flight in request.program.flights for route in flight.routes)
    if request.as_of is None and any(route.notice_minutes for route in routes):
        yield "Some routes need notice, which was not applied: it counts from as_of, and the request has none."
    if request.allocator != "flex-draft" and any(
        w.ranking or w.unlisted == "decline" for w in request.preferences.values()
    ):
        yield f"{request.allocator} reads no rankings."


def export(
    result: ProgramAllocation, program: Program, form: ExportFormat, carrier: str | None, fca: str | None
) -> ProgramAllocation | bytes:
    """A result as itself or as a file, for all carriers or one and all FCAs or one. The summary stays whole."""
    if form == "advisory":
        refuse([Fault(Parameter("format"), "An advisory is for a single FCA.")])
    names = [each.name for each in program.fcas if fca is None or code(each.name) == code(fca)]
    if not names:
        refuse([Fault(Parameter("fca"), f"The program has no FCA {fca}.", "unknown_fca")])
    if fca is not None:
        result.assignments = [row for row in result.assignments if any(slot.fca in names for slot in row.slots)]

    if carrier is not None and not carriers.keep(result, carrier):
        refuse([Fault(Parameter("carrier"), f"{carrier} has no flight in this program.", "unknown_carrier")])

    if form == "json":
        return result
    return program_to_csv(result) if form == "csv" else program_to_slot_lists(result, program, names)


def study(
    request: ProgramRequest,
    allocators: Sequence[str],
    baseline: str,
    runs: int,
    settings: Settings,
    now: datetime,
    on_progress: Callable[[int, int], None],
) -> ProgramStudy:
    """Compare allocators over many draws. `min-cost` draws no lottery that matters, so it runs once."""
    if unknown := [name for name in (*allocators, baseline) if name not in ALLOCATORS]:
        refuse(
            [Fault(("allocator",), f"A program has no allocator {unknown[0]!r}. Choose from {', '.join(ALLOCATORS)}.")]
        )
    if runs < 1:
        refuse([Fault(("runs",), "Give 1 or more.")])

    names = list(dict.fromkeys([*allocators, baseline]))
    indexed, seed = _prepare(request, names, settings, now), request.seed or new_seed()
    wanted = [(name, number) for name in names for number in range(1 if name == "min-cost" else runs)]
    jobs = [
        partial(
            run_for_totals, seed=f"{seed}/{n}", allocator=name, seconds=request.time_limit_seconds, timer=time.monotonic
        )
        for name, n in wanted
    ]

    with processes.running(indexed, jobs, settings.study_workers or processes.cores()) as futures:
        for done in processes.runs_done(futures, lambda _: 1):
            on_progress(done, len(futures))

    found = {name: [f.result() for (each, _), f in zip(wanted, futures, strict=True) if each == name] for name in names}
    base = fmean(run.cost for run in found[baseline])
    return ProgramStudy(seed=seed, baseline=baseline, results=[_means(name, found[name], base) for name in allocators])


def _means(allocator: str, runs: Sequence[Totals], base: float) -> ProgramStudyResult:
    costs = [run.cost for run in runs]
    return ProgramStudyResult(
        allocator=allocator,
        runs=len(runs),
        mean_cost=round(fmean(costs), 2),
        standard_error=round(stdev(costs) / len(costs) ** 0.5, 2) if len(costs) > 1 else 0,
        cost_saving_percent=round(100 * (1 - fmean(costs) / base), 4) if base else None,
        mean_delay_minutes=fmean(run.delay_minutes for run in runs),
        mean_rerouted=fmean(run.rerouted for run in runs),
        mean_slots={carrier: fmean(run.slots[carrier] for run in runs) for carrier in runs[0].slots},
    )
