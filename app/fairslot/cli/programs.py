"""What `shares`, `allocate` and `study` do when FILE holds a program."""

from collections.abc import Callable, Mapping
from datetime import UTC, datetime
from typing import Any, Literal

from fairslot.formats.containers.documents import own_document
from fairslot.formats.rows import fail
from fairslot.schemas import FileOptions, ProgramAllocation, ProgramRequest, ProgramShares, ProgramStudy
from fairslot.schemas.files import ExportFormat
from fairslot.service.stateless import programs
from fairslot.settings import Settings

from . import inputs
from .tables import number, table

_FOR_ONE_FCA = (
    "per_hour",
    "start",
    "end",
    "name",
    "shape",
    "premium_price",
    "premium_prices",
    "fill_unused",
    "exchange",
    "recovery_per_hour",
    "exempt_beyond_nm",
    "exempt_origins",
)
_USUAL_RUNS = 20


def holds_one(data: bytes, settings: Settings) -> bool:
    """Whether FILE holds a program."""
    return programs.is_program(own_document(data, settings.for_schedules()))


def request_from(data: bytes, flags: Mapping[str, Any], settings: Settings) -> ProgramRequest | None:
    """The request that FILE and the flags describe, or None if FILE is not a program."""
    if not holds_one(data, settings):
        if flags.get("routes") or flags.get("time_limit"):
            fail("--routes and --time-limit are for a program, and FILE holds none.")
        return None

    options = inputs.file_options(flags)
    if misplaced := [flag for flag in _FOR_ONE_FCA if flags.get(flag) not in (None, (), [])]:
        fail(f"--{misplaced[0].replace('_', '-')} is for a single FCA, and FILE is a program.")
    if options != FileOptions() and not flags["routes"]:
        fail("FILE is a whole program, so the options for reading a table apply only with --routes.")

    overrides = inputs.given(
        **{name: flags.get(name) for name in ("allocator", "seed", "as_of")}, time_limit_seconds=flags.get("time_limit")
    )
    if flags.get("preferences"):
        overrides["preferences"] = {
            c: wishes
            for arg in flags["preferences"]
            for c, wishes in inputs.preferences(arg, settings, tables=False).items()
        }

    request = programs.read_request(data, settings, **overrides)
    if flags["routes"]:
        request.program = programs.with_routes(
            request.program, inputs.read_file(flags["routes"], settings), options, settings
        )
    return request


def shares(request: ProgramRequest, form: str, settings: Settings) -> str:
    result = programs.fair_shares(request.program, settings)
    return _of_carriers(result) if form == "table" else result.model_dump_json(indent=2)


def allocate(
    request: ProgramRequest, form: ExportFormat | Literal["table"], carrier: str | None, settings: Settings
) -> str | bytes:
    allocation = programs.allocate(request, settings, datetime.now(UTC))
    for warning in allocation.warnings:
        inputs.note(f"Warning: {warning}")

    result = programs.export(allocation, request.program, "json" if form == "table" else form, carrier, None)
    if isinstance(result, bytes):
        inputs.note(f"Allocated by {allocation.allocator} with the seed {allocation.seed}.")
        return result
    return _of_allocation(result) if form == "table" else result.model_dump_json(indent=2)


def study(
    request: ProgramRequest,
    allocators: list[str] | None,
    flags: Mapping[str, Any],
    settings: Settings,
    on_progress: Callable[[int, int], None],
) -> str:
    runs = _USUAL_RUNS if flags["runs"] is None else flags["runs"]
    result = programs.study(
        request,
        allocators or programs.ALLOCATORS,
        flags["baseline"] or "ctop-substitution",
        runs,
        settings,
        datetime.now(UTC),
        on_progress,
    )
    return _of_study(result) if flags["format"] == "table" else result.model_dump_json(indent=2)


def _of_carriers(result: ProgramShares | ProgramAllocation) -> str:
    rows = (
        [row.carrier, part.fca, str(part.flights), number(part.fair_share, 2), number(part.slots)]
        for row in result.carriers
        for part in row.fcas
        if part.flights or part.slots
    )
    return table("Carrier,FCA,Filed>,Fair share>,Slots>", rows)


def _of_allocation(result: ProgramAllocation) -> str:
    rows = (
        [
            *(row.flight, row.carrier, row.route, number(row.delay_minutes)),
            f"{row.controlled_departure_time:%H:%M}" if row.controlled_departure_time else "-",
            " ".join(slot.slot_name for slot in row.slots) or "-",
        ]
        for row in result.assignments
    )
    total = result.summary
    line = (
        f"{result.allocator}, seed {result.seed}: {total.rerouted} rerouted, {number(total.delay_minutes)} min of "
        f"delay, ${number(total.cost)}."
    )
    if total.gap is not None:
        line += f" No allocation costs less than ${number(total.lower_bound)}, a gap of {total.gap:.2%}."
    return "\n\n".join(
        [table("Flight,Carrier,Route,Delay (min)>,Departs (UTC),Slots", rows), _of_carriers(result), line]
    )


def _of_study(result: ProgramStudy) -> str:
    rows = (
        [
            *(row.allocator, str(row.runs), number(row.mean_cost), number(row.standard_error)),
            *(number(row.cost_saving_percent, 1), number(row.mean_delay_minutes), number(row.mean_rerouted)),
        ]
        for row in result.results
    )
    header = "Allocator,Runs>,Cost ($)>,Std error>,Saved (%)>,Delay (min)>,Rerouted>"
    return f"{table(header, rows)}\n\nSeed {result.seed}. Savings are against {result.baseline}."
