"""A program's page: a file in, and the allocators side by side, or the program stored."""

from base64 import b64encode

from fastapi import Request, Response

from fairslot import samples
from fairslot.core.errors import Fault, InvalidInputError, refuse, under
from fairslot.core.programs.engine import SOLVED, default_for_program
from fairslot.gateway.dependencies import COSTLY, Plain
from fairslot.gateway.guard import ONLY_COMPUTES
from fairslot.schemas import FileOptions, Program, ProgramAllocation, ProgramRequest, RankingOptions
from fairslot.service.kinds.program import PROGRAM, ProgramKind
from fairslot.service.request.context import Context
from fairslot.service.request.errors import RefusedError
from fairslot.service.stateless import compute, programs
from fairslot.service.subjects import fcas, preferences

from . import charts, maps
from .forms import WHOLE, Form, Posted, parse
from .rendering import address, go_to, render
from .sessions import new_router

router = new_router("/programs")
_SOLVER_SECONDS = 10


@router.get("")
def show_form(request: Request) -> Response:
    return render(request, "program.html", form=Form(), results={})


@router.post("", dependencies=[COSTLY, ONLY_COMPUTES])
def compare(request: Request, context: Plain, form: Posted) -> Response:
    with form.catching(("routes", "timezone"), {WHOLE: "file"}, cells="routes", with_places=True):
        asked = _asked(context, form)
        if form["store"]:
            return go_to(address(_store(form.guarding(context.of(PROGRAM)), asked), base=PROGRAM.path))
        results, missing = _run_each(context, asked)
        drafted = results["flex-draft"]
        return render(
            request,
            "program.html",
            form=form,
            program=asked.program,
            results=results,
            missing=missing,
            recommended=default_for_program(asked.program.to_core()),
            map=maps.of_program(asked.program, drafted),
            demands=charts.filed_demands(asked.program, drafted),
            downloads=_downloads(asked.program, drafted),
        )
    return render(request, "program.html", form.status, form=form, results={})


def _store(context: Context[ProgramKind], asked: ProgramRequest) -> str:
    """Store the program with its file's preferences, or with a fault in those nothing."""
    with context.together() as inside:
        program_id = fcas.create(inside, asked.program).id
        for carrier, wishes in asked.preferences.items():
            try:
                preferences.submit(inside, program_id, carrier, wishes.model_dump_json().encode(), RankingOptions())
            except InvalidInputError as error:
                raise InvalidInputError(under(("preferences", carrier), error.faults)) from None
    return program_id


def _run_each(context: Context, asked: ProgramRequest) -> tuple[dict[str, ProgramAllocation], list[str]]:
    """The results by allocator, and why any solver has none."""
    results, missing, service = dict[str, ProgramAllocation](), [], context.service
    for name in programs.ALLOCATORS:
        request = asked.model_copy(update={"allocator": name})
        try:
            results[name] = programs.allocate(request, service.settings, service.clock(), service.study_places)
        except (InvalidInputError, RefusedError) as error:
            if name not in SOLVED:
                raise
            missing.append(f"{name} was not run. {error}")
    return results, missing


def _asked(context: Context, form: Form) -> ProgramRequest:
    settings = context.settings
    data = samples.load_program(samples.PROGRAMS[0]).model_dump_json().encode() if form["sample"] else form.file
    if not data:
        refuse([Fault((), "Choose a program's file, or try the sample.")])

    asked = programs.read_request(data, settings, time_limit_seconds=min(_SOLVER_SECONDS, settings.max_solver_seconds))
    if table := form.files.get("routes"):
        asked.program = programs.with_routes(asked.program, table, parse(FileOptions, form.given("timezone")), settings)
    asked.program, asked.seed = programs.resolved(asked.program, settings), asked.seed or compute.new_seed()
    return asked


def _downloads(program: Program, result: ProgramAllocation) -> dict[str, str]:
    """The files travel in the page, as the server keeps nothing."""
    files = {
        "program.csv": programs.export(result, program, "csv", None, None),
        "slot-lists.txt": programs.export(result, program, "slot-list", None, None),
    }
    return {name: b64encode(data).decode() for name, data in files.items() if isinstance(data, bytes)}
