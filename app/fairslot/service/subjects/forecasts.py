"""A carrier's forecast. It reads no rival's preferences and no committed seed, so it can leak neither.

The draw is simulated many times with the carrier's own preferences, default ones for everyone else, and throwaway
seeds.
"""

import time
from datetime import datetime

from fairslot import core
from fairslot.core.drawing.validation import PreferenceRules
from fairslot.core.errors import Fault, InvalidInputError, refuse, under
from fairslot.core.model import code
from fairslot.core.preferences.advice import advise
from fairslot.core.preferences.forecast import forecast
from fairslot.schemas import Fca, FlightForecast, Forecast, ForecastRequest, Preferences
from fairslot.settings import Settings

from ..kinds.fca import FcaKind
from ..records.records import Record
from ..request import keys, timing
from ..request.context import Context
from ..request.limits import Deadline, check_solvable, seconds_a_run
from ..stateless import compute, defaults

_USUAL_RUNS = 200
_USUAL_SECONDS = 2


def of_stored(context: Context[FcaKind], fca_id: str, request: ForecastRequest) -> Forecast:
    """The forecast for a stored FCA, from the preferences in the request or else the stored ones."""
    context.caller.require_carriers([request.carrier])
    with context.database.read() as connection:
        record = Record(context, connection, fca_id)
        record.require_unissued("there is no draw left to forecast. Read its schedule")
        wishes = request.preferences or record.preferences_of(request.carrier)

    started = time.thread_time()
    result = of_fca(
        record.subject, request.model_copy(update={"preferences": wishes}), context.settings, context.service.clock()
    )
    keys.charge(context, seconds=time.thread_time() - started)
    return result


def of_fca(fca: Fca, request: ForecastRequest, settings: Settings, now: datetime | None = None) -> Forecast:
    """The forecast for an FCA as it is drawn. With `now`, flights are exempt as in an issue then."""
    deadline = Deadline(settings.max_forecast_seconds)
    area, carrier = fca.to_core(), code(request.carrier)
    wishes = request.preferences or Preferences()
    request = defaults.draw_options(request, fca, {carrier: wishes})
    plain = compute.prepare(area, {}, settings)
    if carrier not in plain.carriers:
        raise InvalidInputError(
            [Fault(("carrier",), f"{request.carrier} has no flight in this FCA's window.", "unknown_carrier")]
        )
    refuse(under(("preferences",), PreferenceRules(area, core.slot_times(area)).check(carrier, wishes.to_core())))
    refuse(check_solvable(plain, [(("allocator",), request.allocator)], settings))

    clock = timing.clock_for(area, "now", now, settings) if now else None
    problem = compute.prepare(area, {carrier: wishes}, settings, clock)
    options = core.Options(request.allocator, exchange=request.exchange)
    runs = _runs(request, seconds_a_run(problem, options.allocator, options.exchange), settings)
    result = forecast(problem, carrier, options, compute.new_seed(), runs, deadline)

    warnings = list(advise(problem, carrier, wishes.to_core()))
    if result.runs < runs:
        warnings.append(f"Time ran out after {result.runs:,} of the {runs:,} runs.")
    return Forecast(
        carrier=carrier,
        allocator=request.allocator,
        runs=result.runs,
        flights=[
            FlightForecast(flight=flight.id, chance=chance, median_delay_minutes=usual, worst_delay_minutes=worst)
            for flight, chance, usual, worst in result.flights
        ],
        mean_slots=round(result.mean_slots, 3),
        mean_cost=round(result.mean_cost, 2),
        mean_trade_saving=round(result.mean_trade_saving, 2) if options.exchange else None,
        warnings=warnings,
    )


def _runs(request: ForecastRequest, seconds: float, settings: Settings) -> int:
    """How many draws to simulate: as many as were asked for, or as fit into a few seconds."""
    usual_seconds = min(_USUAL_SECONDS, settings.max_forecast_seconds)
    runs = request.runs or min(max(int(usual_seconds / seconds), 1), _USUAL_RUNS)
    if runs * seconds > settings.max_forecast_seconds:
        limit = settings.limit("max_forecast_seconds", "seconds")
        raise InvalidInputError(
            [Fault(("runs",), f"This would take about {runs * seconds:,.0f} seconds, over {limit}.", "over_limit")]
        )
    return runs
