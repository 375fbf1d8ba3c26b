"""The commands that need no server and no database.

Each builds the request that the API would take, and calls the same use case. The flags for reading FILE are declared on
every command, and reach `inputs` through `context.params`.
"""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Annotated, Any, Literal

import typer
from typer import Argument, Option

app = typer.Typer()

File = Annotated[
    str,
    Argument(
        metavar="FILE",
        help="A flight list or schedule, an FCA, program or request in JSON, - for standard input, or sample:NAME.",
    ),
]
PerHour = Annotated[float | None, Option(help="Slots an hour. Needed unless FILE gives a capacity.")]
Recovery = Annotated[
    float | None, Option(help="Slots an hour after the end. An airport has them anyway, unless this is 0.")
]
ExemptBeyond = Annotated[float | None, Option(help="Exempt flights from further away, in nautical miles.")]
ExemptOrigins = Annotated[str | None, Option(metavar="CODES", help="Exempt flights from these airports: JFK,BOS.")]
Start = Annotated[str | None, Option(metavar="TIME", help="In RFC 3339; UTC if no offset. Default: from the file.")]
End = Annotated[str | None, Option(metavar="TIME", help="The window's end, likewise.")]
Name = Annotated[str | None, Option(help="The FCA's name, for slot names.")]
Columns = Annotated[list[str] | None, Option(help="Fields and their columns: entry_time:ETA,carrier:2.")]
Where = Annotated[list[str] | None, Option(help="Keep only rows with these values: ADES:EWR.")]
Rows = Annotated[list[str] | None, Option(help="Answers to questions about rows: cancelled:keep.")]
Timezone = Annotated[str | None, Option(help="The zone of the file's times that have no offset, or airport.")]
TimeFormat = Annotated[Literal["hhmm", "minutes", "ddhhmm", "hhmmss"] | None, Option(help="What a bare number means.")]
DateOrder = Annotated[Literal["dmy", "mdy"] | None, Option(help="Whether the day or the month comes first.")]
Sheet = Annotated[str | None, Option(help="The sheet of a workbook, by name or number.")]
Encoding = Annotated[str | None, Option(help="The encoding of a file that is not Unicode.")]
Shape = Annotated[str | None, Option(metavar="FILE", help="A shape in JSON or GeoJSON. FILE is then a schedule.")]
SkipBlankTimes = Annotated[bool | None, Option("--skip-blank-times", help="Leave out rows that have no time.")]
CarrierForAll = Annotated[str | None, Option(help="The carrier of every flight in the file.")]
MergeRepeats = Annotated[
    bool | None, Option("--merge-repeats", help="Make one flight of repeated rows.", show_default=False)
]
Routes = Annotated[str | None, Option(metavar="FILE", help="For a program: its flights, as a table of routes.")]
TimeLimit = Annotated[float | None, Option(metavar="SECONDS", help="For a program's solver. Default: 30.")]
Preferences = Annotated[
    list[str] | None,
    Option(metavar="[CARRIER=]FILE", help="A JSON file by carrier, or one carrier's file. Repeatable."),
]
Seed = Annotated[str | None, Option(help="Replays the lottery. Default: drawn.")]
Exchange = Annotated[Literal["consenting", "all"] | None, Option(help="Then run the exchange among these carriers.")]
FillUnused = Annotated[bool | None, Option(help="Run the leftover pass. Default: yes.", show_default=False)]
ResultFormat = Annotated[
    Literal["table", "json", "csv", "slot-list", "advisory"], Option(help="How to print the result.")
]
TableOrJson = Annotated[Literal["table", "json"], Option(help="How to print the result.")]


def _print(text: str | bytes) -> None:
    sys.stdout.buffer.write(text if isinstance(text, bytes) else f"{text}\n".encode())
    sys.stdout.buffer.flush()


@app.command(
    epilog="\b\nExamples:\n  fairslot shares flights.csv --per-hour 41\n  fairslot shares sample:nyc-2013-07-10"
)
def shares(
    context: typer.Context, file: File, per_hour: PerHour = None, format: TableOrJson = "table",
    start: Start = None, end: End = None, name: Name = None, columns: Columns = None, where: Where = None,
    timezone: Timezone = None, time_format: TimeFormat = None, date_order: DateOrder = None, sheet: Sheet = None,
    encoding: Encoding = None, shape: Shape = None, merge_repeats: MergeRepeats = None,
    skip_blank_times: SkipBlankTimes = None, carrier_for_all: CarrierForAll = None, rows: Rows = None,
    recovery_per_hour: Recovery = None, exempt_beyond_nm: ExemptBeyond = None, exempt_origins: ExemptOrigins = None,
    routes: Routes = None,
) -> None:  # fmt: skip
    """Print each carrier's fair share."""
    from fairslot.schemas import FairSharesRequest
    from fairslot.service.stateless import compute
    from fairslot.settings import Settings

    from . import inputs, programs, tables

    settings = Settings()
    data = inputs.source(file, settings)
    if program := programs.request_from(data, context.params, settings):
        return _print(programs.shares(program, format, settings))

    request = FairSharesRequest(fca=inputs.request_from(data, context.params, per_hour, settings)["fca"])
    result = compute.fair_shares(request.fca, settings)
    _print(tables.of_shares(result) if format == "table" else result.model_dump_json(indent=2))


@app.command(
    epilog="""\b
Examples:
  fairslot allocate sample:sfo-2015-01-02
  fairslot allocate flights.xlsx --per-hour 41
  fairslot allocate arrivals.csv --per-hour 30 --recovery-per-hour 45 --where ADES:EWR --format csv > slots.csv
  fairslot allocate sample:nyc-2013-07-10 --allocator flex-draft --seed 7
  fairslot allocate sample:nyc-gates --format slot-list"""
)
def allocate(
    context: typer.Context, file: File, per_hour: PerHour = None,
    allocator: Annotated[str | None, Option(help="Default: rbs with recovery slots, and else flex-draft.")] = None,
    seed: Seed = None, preferences: Preferences = None,
    as_of: Annotated[str | None, Option(metavar="TIME", help="Or now. Departed flights keep their times.")] = None,
    premium_price: Annotated[float | None, Option(help="For the dual-price allocators. Default: 2.")] = None,
    fill_unused: FillUnused = None, exchange: Exchange = None,
    format: ResultFormat = "table",
    carrier: Annotated[str | None, Option(help="Print only this carrier's rows.")] = None,
    start: Start = None, end: End = None, name: Name = None, columns: Columns = None, where: Where = None,
    timezone: Timezone = None, time_format: TimeFormat = None, date_order: DateOrder = None, sheet: Sheet = None,
    encoding: Encoding = None, shape: Shape = None, merge_repeats: MergeRepeats = None,
    skip_blank_times: SkipBlankTimes = None, carrier_for_all: CarrierForAll = None, rows: Rows = None,
    recovery_per_hour: Recovery = None, exempt_beyond_nm: ExemptBeyond = None, exempt_origins: ExemptOrigins = None,
    routes: Routes = None, time_limit: TimeLimit = None,
) -> None:  # fmt: skip
    """Assign flights to slots."""
    from fairslot.formats.writers.advisories import to_advisory
    from fairslot.schemas import AllocateRequest
    from fairslot.service.stateless import compute
    from fairslot.settings import Settings

    from . import inputs, programs, tables

    settings = Settings()
    data = inputs.source(file, settings)
    if program := programs.request_from(data, context.params, settings):
        return _print(programs.allocate(program, format, carrier, settings))

    options = inputs.given(
        allocator=allocator,
        seed=seed,
        premium_price=premium_price,
        fill_unused=fill_unused,
        as_of=as_of,
        exchange=exchange,
    )
    request = AllocateRequest.model_validate(inputs.request_from(data, context.params, per_hour, settings) | options)
    allocation = compute.allocate(request, settings)
    for warning in allocation.warnings or ():
        inputs.note(f"Warning: {warning}")
    advisory = to_advisory(allocation, request.fca) if format == "table" and request.fca.recovery_per_hour else b""
    result = compute.export(allocation, request.fca, "json" if format == "table" else format, carrier)
    if isinstance(result, bytes):
        inputs.note(f"Allocated by {allocation.allocator} with the seed {allocation.seed}.")
        _print(result)
    else:
        _print(tables.of_allocation(result) if format == "table" else result.model_dump_json(indent=2))
    if advisory:
        _print(b"\n" + advisory)


@app.command(
    epilog="""\b
Example:
  fairslot forecast sample:nyc-2013-07-10 --carrier UAL --allocator flex-draft --preferences UAL=ranking.csv"""
)
def forecast(
    context: typer.Context, file: File,
    carrier: Annotated[str, Option(help="Whose flights to forecast.")],
    per_hour: PerHour = None, preferences: Preferences = None,
    allocator: Annotated[str | None, Option(help="The one that the draw will use. Default: as for allocate.")] = None,
    runs: Annotated[int | None, Option(help="Draws to simulate. Default: 200.")] = None,
    exchange: Exchange = None, format: TableOrJson = "table",
    start: Start = None, end: End = None, name: Name = None, columns: Columns = None, where: Where = None,
    timezone: Timezone = None, time_format: TimeFormat = None, date_order: DateOrder = None, sheet: Sheet = None,
    encoding: Encoding = None, shape: Shape = None, merge_repeats: MergeRepeats = None,
    skip_blank_times: SkipBlankTimes = None, carrier_for_all: CarrierForAll = None, rows: Rows = None,
    recovery_per_hour: Recovery = None, exempt_beyond_nm: ExemptBeyond = None, exempt_origins: ExemptOrigins = None,
) -> None:  # fmt: skip
    """Print each of a carrier's flights' chance of a slot. Its rivals are simulated with no preferences."""
    from fairslot.core.model import code
    from fairslot.schemas import AllocateRequest, ForecastRequest
    from fairslot.service.stateless import compute
    from fairslot.service.subjects import forecasts
    from fairslot.settings import Settings

    from . import inputs, programs, tables

    settings = Settings()
    data = inputs.source(file, settings)
    if programs.holds_one(data, settings):
        raise typer.BadParameter("it holds a program, and only a single FCA has a forecast.", param_hint="FILE")
    given = AllocateRequest.model_validate(inputs.request_from(data, context.params, per_hour, settings))
    own = next((wishes for owner, wishes in given.preferences.items() if code(owner) == code(carrier)), None)
    if given.preferences and own is None:
        inputs.note(f"Warning: none of the preferences are {carrier}'s, and a forecast reads no others.")
    named = given.model_dump(include={"allocator", "exchange"}, exclude_unset=True)
    named |= inputs.given(allocator=allocator, exchange=exchange)
    request = ForecastRequest(carrier=carrier, preferences=own, runs=runs, **named)
    result = forecasts.of_fca(compute.as_drawn(given.fca), request, settings)
    for warning in result.warnings:
        inputs.note(f"Warning: {warning}")
    _print(tables.of_forecast(result) if format == "table" else result.model_dump_json(indent=2))


@app.command(
    epilog="""\b
Examples:
  fairslot study flights.csv --per-hour 41 --runs 2000
  fairslot study sample:nyc-2013-07-10 --per-hour 41,27,14 --allocators pbpra,flex-draft --baseline rbs-cdm"""
)
def study(
    context: typer.Context, file: File,
    per_hour: Annotated[list[str] | None, Option(metavar="RATES", help="One rate, or several to sweep.")] = None,
    allocators: Annotated[
        list[str] | None,
        Option("--allocators", "--allocator", metavar="NAMES", help="Default: rbs-substitution,pbpra,fair-draft."),
    ] = None,
    baseline: Annotated[str | None, Option(help="What savings are against. Default: rbs-substitution.")] = None,
    runs: Annotated[int | None, Option(help="Runs of each. Default: 200.")] = None,
    seed: Seed = None, preferences: Preferences = None,
    premium_prices: Annotated[list[str] | None, Option(metavar="PRICES", help="Premium prices to sweep.")] = None,
    fill_unused: FillUnused = None, exchange: Exchange = None,
    workers: Annotated[int | None, Option(min=1, help="Processes to use. Default: one for each core.")] = None,
    format: TableOrJson = "table",
    start: Start = None, end: End = None, name: Name = None, columns: Columns = None, where: Where = None,
    timezone: Timezone = None, time_format: TimeFormat = None, date_order: DateOrder = None, sheet: Sheet = None,
    encoding: Encoding = None, shape: Shape = None, merge_repeats: MergeRepeats = None,
    skip_blank_times: SkipBlankTimes = None, carrier_for_all: CarrierForAll = None, rows: Rows = None,
    recovery_per_hour: Recovery = None, exempt_beyond_nm: ExemptBeyond = None, exempt_origins: ExemptOrigins = None,
    routes: Routes = None, time_limit: TimeLimit = None,
) -> None:  # fmt: skip
    """Compare allocators over many runs. Lists are separated by commas."""

    from fairslot.schemas import Study, StudyRequest
    from fairslot.service.stateless import studies, study_plan
    from fairslot.settings import Settings

    from . import inputs, programs, tables

    settings = Settings(**inputs.given(study_workers=workers))
    data = inputs.source(file, settings)
    if program := programs.request_from(data, context.params, settings):
        with _progress() as show:
            text = programs.study(program, _split(allocators, str), context.params, settings, show)
        return _print(text)

    rates, prices = _split(per_hour, float), _split(premium_prices, float)
    options = inputs.given(
        allocators=_split(allocators, str), runs=runs, seed=seed, fill_unused=fill_unused, exchange=exchange
    )
    options |= inputs.given(
        baseline=baseline, premium_prices=prices, per_hour=rates if rates and len(rates) > 1 else None
    )
    request = inputs.request_from(data, context.params, rates[0] if rates else None, settings) | options
    plan = study_plan.plan(StudyRequest.model_validate(request), settings)
    with _progress() as show:
        for step in studies.run(plan, settings):
            if not isinstance(step, Study):
                show(step.done, step.total)
    assert isinstance(step, Study)
    _print(tables.of_study(step) if format == "table" else step.model_dump_json(indent=2))


@contextmanager
def _progress() -> Iterator[Callable[[int, int], None]]:
    from rich.console import Console
    from rich.progress import Progress

    with Progress(console=Console(stderr=True), transient=True, disable=not sys.stderr.isatty()) as bar:
        task = bar.add_task("Running")
        yield lambda done, total: bar.update(task, completed=done, total=total)


def _split(values: list[str] | None, kind: type[float | str]) -> list[Any] | None:
    try:
        return [kind(part.strip()) for value in values for part in value.split(",")] if values else None
    except ValueError:
        raise typer.BadParameter(f"{','.join(values or ())!r} is not a list of numbers.") from None


@app.command(
    epilog="""\b
Examples:
  fairslot verify audit.json --commitment 9f86d081… --digest 60303ae2… --round 1234
  fairslot verify receipt.json --digest 60303ae2… --sent preferences.json"""
)
def verify(
    audit_file: Annotated[
        typer.FileBinaryRead, Argument(help="An audit file, the record of a draw, a receipt or an export.")
    ],
    commitment: Annotated[str | None, Option(help="The commitment that was published before the draw.")] = None,
    digest: Annotated[str | None, Option(help="The inputs_digest that was published with the seal or result.")] = None,
    round_: Annotated[int | None, Option("--round", help="The beacon's round that the seal published.")] = None,
    sent: Annotated[typer.FileBinaryRead | None, Option(help="For a receipt: the preferences sent, as JSON.")] = None,
) -> None:
    """Replay a lottery, or check an exchange or a receipt. If the file was altered, says how and exits with 1."""
    from fairslot.schemas import Preferences, ProgramPreferences, ProgramReceipt
    from fairslot.service.verification import files, verify
    from fairslot.settings import Settings

    from . import tables

    file, settings = files.read(audit_file), Settings()
    model = ProgramPreferences if isinstance(file, ProgramReceipt) else Preferences
    wishes = model.model_validate_json(sent.read()) if sent else None
    if found := verify.differences(file, settings, verify.Published(commitment, digest, round_, wishes)):
        more = [f"and {len(found) - 30:,} more"] if found[30:] else []
        _print("\n  ".join(["Not verified:", *found[:30], *more]))
        raise typer.Exit(1)

    _print("\n".join(tables.of_verified(file, verify.published_digest(file), settings.beacon)))
    for remark in verify.remarks(file):
        _print(f"Note: {remark}")
    if not (commitment or digest) and getattr(file, "draw_commitment", True):
        _print("A forger could change what is shown here too. Compare it with what was published.")
