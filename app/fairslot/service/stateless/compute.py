"""The use cases that store nothing. The command line calls them with no server.

Each checks the request against the service's limits, calls the core, and turns its result into a reply or a file.
"""

import secrets
from collections.abc import Mapping, Sequence
from datetime import UTC, datetime

from fairslot import core
from fairslot.core.drawing.validation import check_options
from fairslot.core.errors import Fault, InvalidInputError, refuse, under
from fairslot.core.model import code
from fairslot.formats.writers.advisories import to_advisory
from fairslot.formats.writers.csv_tables import table_to_csv, to_csv
from fairslot.formats.writers.slot_lists import to_slot_list
from fairslot.geography import exemptions
from fairslot.schemas import (
    AllocateRequest,
    Allocation,
    AllocatorInfo,
    Event,
    FairShares,
    Fca,
    Flight,
    FlightList,
    Preferences,
)
from fairslot.schemas.base import with_fields
from fairslot.schemas.faults import Parameter
from fairslot.schemas.files import ExportFormat, TableFormat
from fairslot.schemas.options import DrawOptions
from fairslot.schemas.preferences import all_to_core
from fairslot.settings import Settings

from ..request import timing
from ..request.limits import Deadline, check_size, check_solvable
from ..views import allocation_views, carriers, delay_warnings, share_views
from ..views.labels import label, labels_of
from . import defaults
from .files import shape_faults


def new_seed() -> str:
    """A fresh seed, long enough that it cannot be found from its commitment."""
    return secrets.token_hex(16)


def allocators() -> list[AllocatorInfo]:
    """What each allocator reads and promises."""
    return [AllocatorInfo.model_validate(allocator, from_attributes=True) for allocator in core.ALLOCATORS.values()]


def as_drawn(sent: Fca) -> Fca:
    """An FCA of a request, with all that it leaves to the service."""
    refuse(under(("fca",), shape_faults(sent.shape)))
    return defaults.for_fca(defaults.noted(sent))


def prepare(
    fca: core.Fca, preferences: Mapping[str, Preferences], settings: Settings, clock: core.Clock | None = None
) -> core.Problem:
    """Check an FCA's size, and then index it for drawing."""
    refuse(under(("fca",), check_size(fca, settings)))
    return core.prepare(fca, all_to_core(preferences), clock)


def draw(problem: core.Problem, options: DrawOptions, seed: str, settings: Settings) -> core.Allocation:
    """Run an allocator, within the limits on solvers and on the exchange."""
    solvable = check_solvable(problem, [(("allocator",), options.allocator)], settings)
    refuse([*solvable, *check_options(problem, options.to_core())])
    return core.allocate(problem, seed, options.to_core(), Deadline(settings.max_exchange_seconds))


def fair_shares(fca: Fca, settings: Settings, *, by_slot: bool = False) -> FairShares:
    """The fair shares of an FCA, with the table by slot if that is asked for."""
    area = with_fields(
        fca, flights=exemptions.marked(fca, fca.flights), hold_after_end=False
    ).to_core()  # Flights after the end earn no share.
    problem = prepare(area, {}, settings)
    cells = sum(len(block.flights) * len(block.slots) for block in problem.blocks) if by_slot else 0
    if cells > settings.max_share_cells:
        limit = settings.limit("max_share_cells", "cells")
        raise InvalidInputError(
            [Fault(Parameter("by_slot"), f"The table would have {cells:,} cells, over {limit}.", "over_limit")]
        )
    return share_views.fair_shares(area, problem, by_slot=by_slot)


def allocate(
    request: AllocateRequest, settings: Settings, now: datetime | None = None, *, explain: bool = False
) -> Allocation:
    """Allocate the FCA of a request, and add the warnings that a manager should see.

    The request is left with the FCA as it was drawn.
    """
    request.fca = marked = as_drawn(request.fca)
    request = defaults.draw_options(request, marked, request.preferences)
    fca = marked.to_core()
    clock = timing.clock_for(fca, request.as_of, now or datetime.now(UTC), settings)
    problem = prepare(fca, request.preferences, settings, clock)
    result = allocation_views.allocation(fca, problem, draw(problem, request, request.seed or new_seed(), settings))
    allocation_views.warn(result, [*exemptions.doubts(marked), *delay_warnings.of_draw(fca, problem, result)])
    label(result, labels_of(marked))
    if explain:
        result.explanations = allocation_views.explanations(problem, result)
    return result


def export(
    result: Allocation, fca: Fca, form: ExportFormat, carrier: str | None, revisions: Sequence[Event] = ()
) -> Allocation | bytes:
    """A result for all carriers or one, as itself or as a file."""
    if form == "advisory" and carrier is not None:
        raise InvalidInputError([Fault(Parameter("carrier"), "An advisory is the same for all. Leave carrier out.")])
    if carrier is not None and not carriers.keep(result, carrier):
        raise _no_flight(carrier)
    match form:
        case "csv":
            return to_csv(result)
        case "slot-list":
            return to_slot_list(result, fca)
        case "advisory":
            return to_advisory(result, fca, revisions)
    return result


def export_flights(flights: list[Flight], form: TableFormat, carrier: str | None) -> FlightList | bytes:
    """A flight list, as itself or as CSV. The CSV can be uploaded again as it is."""
    if carrier is not None:
        own = carriers.named(carrier, (flight.carrier for flight in flights))
        if not (flights := [flight for flight in flights if code(flight.carrier) in own]):
            raise _no_flight(carrier)
    if form == "json":
        return FlightList(flights=flights)
    # An estimate and an exemption by rule are left out: uploaded again, they would count as given.
    columns = [*core.Flight._fields, *(["leg"] if any(flight.leg for flight in flights) else [])]
    given = (vars(f) | ({"departure_time": None} if f.departure_estimated else {}) for f in flights)
    return table_to_csv(columns, (row | {"exempt": row["exempt"] and not row["exempt_by"]} for row in given))


def export_shares(shares: FairShares, form: TableFormat, carrier: str | None) -> FairShares | bytes:
    """Fair shares, as themselves or as CSV.

    The CSV has a row for each flight, with its carrier's share beside its own.
    """
    if carrier is not None and not carriers.keep_shares(shares, carrier):
        raise _no_flight(carrier)
    if form == "json":
        return shares
    if shares.by_slot is not None:
        raise InvalidInputError([Fault(Parameter("by_slot"), "Shares by slot come as JSON alone.")])
    totals = {row.carrier: row.fair_share for row in shares.carriers}
    rows = (vars(row) | {"carrier_fair_share": totals[row.carrier]} for row in shares.flights)
    return table_to_csv(("flight", "carrier", "fair_share", "exempt", "carrier_fair_share"), rows)


def _no_flight(carrier: str) -> InvalidInputError:
    return InvalidInputError(
        [Fault(Parameter("carrier"), f"{carrier} has no flight in this FCA's window.", "unknown_carrier")]
    )
