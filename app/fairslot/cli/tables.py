"""Results as plain tables, which stay whole in a pipe or a narrow terminal."""

from collections.abc import Iterable, Iterator, Sequence

from fairslot.core.drawing.beacon import Chain
from fairslot.core.errors import counted
from fairslot.core.model import stamp
from fairslot.schemas import (
    Allocation,
    ExchangeAudit,
    FairShares,
    Forecast,
    Study,
)
from fairslot.service.verification import verify
from fairslot.service.verification.files import AnyReceipt, AnyRevision, ExportFile, File
from fairslot.service.verification.replay import is_replayed


def table(header: str, rows: Iterable[Sequence[str]]) -> str:
    """Lay rows out in columns. `header` has titles parted by commas; one that ends in `>` marks a column of numbers."""
    titles = header.split(",")
    lines = [[title.rstrip(">") for title in titles], *rows]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    pads = [str.rjust if title.endswith(">") else str.ljust for title in titles]
    return "\n".join(
        "  ".join(pad(cell, width) for pad, cell, width in zip(pads, line, widths, strict=True)).rstrip()
        for line in lines
    )


def number(value: float | None, digits: int = 0) -> str:
    return "-" if value is None else f"{value:z,.{digits}f}"


def of_shares(shares: FairShares) -> str:
    rows = ([row.carrier, str(row.flights), f"{row.fair_share:.6f}"] for row in shares.carriers)
    counts = f"{counted(shares.usable_slots, 'usable slot')}, {len(shares.excess_slots)} excess"
    return f"{table('Carrier,Flights>,Fair share>', rows)}\n\n{counts}; {len(shares.excluded)} outside the window."


def of_allocation(result: Allocation) -> str:
    seats = [
        [
            str(a.slot),
            f"{a.slot_time:%H:%M}",
            a.flight,
            a.carrier,
            f"{a.entry_time:%H:%M}",
            number(a.delay_minutes),
            a.phase or "",
        ]
        for a in result.assignments
    ]
    waiting = [
        ["-", "-", row.flight, row.carrier, f"{row.entry_time:%H:%M}", "-", row.reason] for row in result.unassigned
    ]
    carriers = (
        [
            row.carrier,
            str(row.flights),
            number(row.fair_share, 2),
            str(row.slots),
            number(row.delay_minutes),
            number(row.cost),
        ]
        for row in result.carriers
    )
    total = result.summary
    lines = [
        table("Slot>,Time (UTC),Flight,Carrier,Entry (UTC),Delay (min)>,Why", seats + waiting),
        "",
        table("Carrier,Flights>,Fair share>,Slots>,Delay (min)>,Cost ($)>", carriers),
        "",
        f"{result.allocator}, seed {result.seed}: {total.assigned} assigned, {total.unassigned} unassigned, "
        f"{len(result.unused_slots)} of the slots unused; {number(total.delay_minutes)} min of delay, "
        f"${number(total.cost)}.",
    ]
    lines += [f"{row.carrier}: {row.trade_sentence}" for row in result.carriers if row.trade_sentence]
    if total.assigned:
        mean, longest = number(total.mean_delay_minutes), number(total.longest_delay_minutes)
        lines.append(f"The mean delay is {mean} minutes, and the longest {longest}.")
    if total.flights_with_defaults:
        lines.append(f"Default seats or longest delays were used for {counted(total.flights_with_defaults, 'flight')}.")
    return "\n".join(lines)


def of_forecast(forecast: Forecast) -> str:
    rows = (
        [row.flight, f"{row.chance:.0%}", number(row.median_delay_minutes), number(row.worst_delay_minutes)]
        for row in forecast.flights
    )
    means = f"{forecast.mean_slots:.1f} slots and ${number(forecast.mean_cost)} on average"
    note = f"{forecast.carrier} under {forecast.allocator}: {means}, over {counted(forecast.runs, 'run')}."
    if forecast.mean_trade_saving is not None:
        note += f" Trading saves it ${number(forecast.mean_trade_saving)}."
    return f"{table('Flight,Chance>,Median delay (min)>,Worst delay (min)>', rows)}\n\n{note}"


def of_study(study: Study) -> str:
    header = "Allocator,Per hour>,Price>,Cost ($)>,Std error>,Saved (%)>,Delay (min)>,Squared error>,Unused slots>"
    rows = (
        [
            row.allocator,
            *("-" if value is None else f"{value:g}" for value in (row.per_hour, row.premium_price)),
            *(number(row.mean_cost), number(row.spread["cost"].standard_error), number(row.cost_saving_percent, 1)),
            *(number(row.mean_delay_minutes), number(row.squared_error, 3), number(row.mean_unused_slots, 2)),
        ]
        for row in study.results
    )
    runs = counted(study.results[0].runs, "run")
    note = f"Means of {runs}, seed {study.seed}. Savings are against {study.baseline}."
    return f"{table(header, rows)}\n\n{note}"


def of_verified(
    file: File,
    digest: str | None,
    chain: Chain,
) -> Iterator[str]:
    """What `verify` prints for a file that passes."""
    if isinstance(file, ExportFile):
        replayed = verify.count_replayed(file)
        checked = file.count("revisions") - replayed
        yield "Verified: this export is whole, and its events give its schedule."
        yield f"  replayed       {counted(file.count('allocations'), 'allocation')}, {counted(replayed, 'revision')}"
        yield f"  checked        {counted(checked, 'revision')}, {counted(file.count('exchanges'), 'exchange')}"
    elif isinstance(file, AnyReceipt):
        state = "among the inputs of the draw" if file.inclusion else "stored; the draw is still to come"
        yield f"Verified: these preferences of {file.carrier} are {state}."
        yield f"  receipt        {file.digest}"
    elif isinstance(file, ExchangeAudit) or not is_replayed(file):
        yield f"Verified: this {file.kind.replace('-', ' ')} keeps every promise. It was checked, not replayed."
    else:
        yield f"Verified: this {file.kind.replace('-', ' ')} replays from the seed {file.seed}."
        yield f"  commitment     {file.draw_commitment or 'none: this is a trial'}"
        if not isinstance(file, AnyRevision) and file.beacon_round:
            yield f"  beacon round   {file.beacon_round}, of {stamp(chain.time_of(file.beacon_round))}"
    if digest:
        yield f"  inputs digest  {digest}"
