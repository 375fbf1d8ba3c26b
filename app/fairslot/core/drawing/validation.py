"""The rules that an FCA, its carriers' preferences and a draw's options must meet.

Each function yields every fault that it finds, with its place in the input. So one refusal can name them all.
"""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from datetime import datetime, timedelta
from functools import cached_property
from itertools import pairwise
from math import isfinite
from typing import get_args

from ..allocators import ALLOCATORS
from ..errors import Fault, Place, under
from ..model import Capacity, Choice, Fca, Flight, FlightCost, Options, Period, Preferences, Traders, code, stamp
from ..slots.recovery import HIGHEST_RATE, LONGEST_QUEUE, outlasts_the_limit
from .problem import Problem, slot_range

SHARE_SUM_TOLERANCE = 0.005


def _amount(place: Place, value: float | None) -> Iterator[Fault]:
    if value is not None and not (isfinite(value) and value >= 0):
        yield Fault(place, f"{value} is negative or not finite; give 0 or more.")


def check_time_zones(fca: Fca) -> Iterator[Fault]:
    """Find times with no zone.

    Times with no zone cannot be compared with the others, so this comes before any other check.
    """
    times: list[tuple[Place, datetime | None]] = [(("start",), fca.start), (("end",), fca.end)]
    times += [(("capacity", "slots", i), time) for i, time in enumerate(fca.capacity.slots or ())]
    times += [(("capacity", "periods", i), period.start) for i, period in enumerate(fca.capacity.periods or ())]
    for index, flight in enumerate(fca.flights):
        if not flight.entry_time.tzinfo or (flight.departure_time and not flight.departure_time.tzinfo):
            times += [(("flights", index), flight.entry_time), (("flights", index), flight.departure_time)]
    return (Fault(place, f"The time {t} has no time zone.") for place, t in times if t and not t.tzinfo)


def check_window(start: datetime, end: datetime, capacity: Capacity | None) -> Iterator[Fault]:
    """Check that the window ends after it starts, and that its capacity fits it."""
    if end <= start:
        yield Fault(("end",), f"The end, {stamp(end)}, must be after the start, {stamp(start)}.")
    elif capacity:
        yield from under(("capacity",), _check_capacity(start, end, capacity))


def _check_capacity(start: datetime, end: datetime, capacity: Capacity) -> Iterator[Fault]:
    if sum(form is not None for form in (capacity.per_hour, capacity.periods, capacity.slots)) != 1:
        yield Fault((), "Give exactly one of per_hour, periods and slots.")
    yield from _amount(("per_hour",), capacity.per_hour)
    for index, time in enumerate(capacity.slots or ()):
        if not start <= time < end:
            yield Fault(("slots", index), f"The slot at {stamp(time)} is outside the FCA's window.")
    if capacity.periods is not None:
        yield from _check_periods(start, end, capacity.periods)


def _check_periods(start: datetime, end: datetime, periods: Sequence[Period]) -> Iterator[Fault]:
    if not periods or periods[0].start > start:
        yield Fault(("periods",), f"No period gives the rate at the FCA's start, {stamp(start)}.")
    for index, period in enumerate(periods):
        yield from _amount(("periods", index, "per_hour"), period.per_hour)
        if period.start >= end:
            yield Fault(("periods", index, "start"), "This period starts at or after the FCA's end.")
    for index, (before, period) in enumerate(pairwise(periods), 1):
        if period.start <= before.start:
            yield Fault(("periods", index, "start"), "Each period must start after the one before it.")


def check_unique_ids(ids: Iterable[str | None]) -> Iterator[Fault]:
    """Find flight ids that are repeated, in any case."""
    first_seen: dict[str, int] = {}
    for index, flight in enumerate(ids):
        if flight is not None and (first := first_seen.setdefault(code(flight), index)) != index:
            yield Fault((index, "id"), f"The id {flight} is repeated: it is also at index {first}.", "named_twice")


def check_flights(flights: Sequence[Flight]) -> Iterator[Fault]:
    """Check a flight list, apart from any FCA."""
    yield from check_unique_ids(flight.id for flight in flights)
    for index, flight in enumerate(flights):
        if flight.departure_time and flight.departure_time > flight.entry_time:
            yield Fault((index, "departure_time"), f"{flight.id} cannot depart after it enters the FCA.")
        if not (0 <= (flight.seats or 0) < 1e9 and 0 <= (flight.max_delay_minutes or 0) < 1e9):
            yield Fault((index,), f"{flight.id} has seats or max_delay_minutes out of range.")


def check_fca(fca: Fca) -> Iterator[Fault]:
    """Check an FCA's window, capacity, flights and recovery rate."""
    yield from check_window(fca.start, fca.end, fca.capacity)
    yield from under(("flights",), check_flights(fca.flights))
    yield from check_recovery_rate(fca.recovery_per_hour)
    for index, (earliest, stop) in enumerate(zip([fca.start, *(s.end for s in fca.stops)], fca.stops, strict=False)):
        if not earliest <= stop.start < stop.end <= fca.end:
            yield Fault(("stops", index), "A stop lies inside the window, after the one before it.")


def check_recovery_rate(per_hour: float | None) -> Iterator[Fault]:
    """Check that a recovery rate lets a queue end."""
    if per_hour is not None and not 0 < per_hour <= HIGHEST_RATE:
        detail = f"The recovery rate must be above 0, so that the queue ends, and at most {HIGHEST_RATE:,} an hour."
        yield Fault(("recovery_per_hour",), detail)
    elif per_hour is not None and per_hour * (LONGEST_QUEUE / timedelta(hours=1)) <= 1:
        yield queue_too_long(per_hour)


def check_queue(fca: Fca, window: Sequence[datetime]) -> Iterator[Fault]:
    """Check that the queue ends within a day. The FCA must have no other fault, and `window` is its slots."""
    if outlasts_the_limit(fca, window):
        yield queue_too_long(fca.recovery_per_hour or 0)


def queue_too_long(per_hour: float) -> Fault:
    """The fault of a recovery rate that is too low for its flights."""
    limit = f"the limit of {LONGEST_QUEUE.total_seconds() / 3600:g} hours after the end"
    return Fault(("recovery_per_hour",), f"At {per_hour:g} an hour, the queue would outlast {limit}.")


def check_owner(place: Place, flight: str, carrier: str, owner: str | None) -> Iterator[Fault]:
    """Check that a flight is the carrier's. `owner` is its carrier in the flight list, if the list has it."""
    if owner is None:
        yield Fault(place, f"{flight} is not in the FCA's flight list.", "unknown_flight")
    elif code(owner) != code(carrier):
        yield Fault(place, f"{flight} belongs to {owner}, not to {carrier}.", "rivals_flight")


def check_carriers(carriers: Iterable[str], known: Iterable[str]) -> Iterator[Fault]:
    """Check that each of these carriers has a flight, and is named once."""
    codes, seen = {code(carrier) for carrier in known}, set()
    for carrier in carriers:
        if code(carrier) not in codes:
            yield Fault((carrier,), f"{carrier} has no flight in this FCA.", "unknown_carrier")
        elif code(carrier) in seen:
            yield Fault((carrier,), f"{carrier} is given twice; case does not tell carriers apart.", "named_twice")
        seen.add(code(carrier))


def _check_curve(cost: FlightCost, *, has_recovery: bool) -> Iterator[Fault]:
    if cost.curve is None:
        return
    if has_recovery and cost.cost_per_minute is not None:
        yield Fault(("curve",), "Give a curve or cost_per_minute, not both.")
    if not has_recovery and (cost.cost_per_minute is not None or cost.max_delay_minutes is not None):
        yield Fault(("curve",), "A curve says it all. Leave out cost_per_minute and max_delay_minutes.")
    if not cost.curve:
        yield Fault(("curve",), "A curve needs at least one point.")

    for index, point in enumerate(cost.curve):
        yield from _amount(("curve", index, "delay_minutes"), point.delay_minutes)
        yield from _amount(("curve", index, "cost"), point.cost)

    for index, (before, point) in enumerate(pairwise(cost.curve), 1):
        if point.delay_minutes < before.delay_minutes:
            detail = f"{point.delay_minutes:g} minutes comes after {before.delay_minutes:g}. Give the points in order."
            yield Fault(("curve", index, "delay_minutes"), detail)
        elif point.cost < before.cost:
            yield Fault(("curve", index, "cost"), f"The cost falls from {before.cost:g} to {point.cost:g}. It may not.")


class PreferenceRules:
    """Checks carriers' preferences against one FCA. With no `times`, slot ranges are not checked."""

    def __init__(self, fca: Fca, times: Sequence[datetime] | None) -> None:
        self._fca, self._slot_times = fca, times

    @cached_property
    def _flights(self) -> dict[str, Flight]:
        return {code(flight.id): flight for flight in self._fca.flights}

    @cached_property
    def _times(self) -> list[float] | None:
        return None if self._slot_times is None else [time.timestamp() for time in self._slot_times]

    def check_all(self, preferences: Mapping[str, Preferences]) -> Iterator[Fault]:
        yield from check_carriers(preferences, {flight.carrier for flight in self._fca.flights})
        for carrier, wishes in preferences.items():
            yield from under((carrier,), self.check(carrier, wishes))

    def check(self, carrier: str, wishes: Preferences) -> Iterator[Fault]:
        for index, choice in enumerate(wishes.ranking):
            yield from under(("ranking", index), self._check_choice(carrier, choice))
        yield from _amount(("trade_limit_minutes",), wishes.trade_limit_minutes)
        priced = set()
        for index, cost in enumerate(wishes.costs):
            yield from under(("costs", index), self._check_flight(carrier, cost.flight))
            yield from _amount(("costs", index, "cost_per_minute"), cost.cost_per_minute)
            yield from _amount(("costs", index, "max_delay_minutes"), cost.max_delay_minutes)
            yield from _amount(("costs", index, "weight"), cost.weight)
            yield from _amount(("costs", index, "margin_minutes"), cost.margin_minutes)
            yield from under(("costs", index), _check_curve(cost, has_recovery=bool(self._fca.recovery_per_hour)))
            if code(cost.flight) in priced:
                yield Fault(("costs", index, "flight"), f"{cost.flight} has two cost entries.", "named_twice")
            priced.add(code(cost.flight))

    def _check_flight(self, carrier: str, flight_id: str) -> list[Fault]:
        flight = self._flights.get(code(flight_id))
        return list(check_owner(("flight",), flight_id, carrier, flight.carrier if flight else None))

    def _check_choice(self, carrier: str, choice: Choice) -> list[Fault]:
        faults = [*self._check_flight(carrier, choice.flight), *self._check_range(choice)]
        if faults or self._times is None:
            return faults

        flight = self._flights[code(choice.flight)]
        if not self._fca.captures(flight):
            return [Fault(("flight",), f"{flight.id} enters outside the FCA's window, so it needs no slot.")]

        # An entry that names no range stays valid when capacity leaves its flight no slot at all.
        has_range = (choice.first_slot, choice.last_slot, choice.max_delay_minutes) != (None, None, None)
        if has_range and not slot_range(choice, flight.entry_time.timestamp(), self._times):
            return [Fault((), f"{flight.id} enters at {stamp(flight.entry_time)} and can use none of these slots.")]
        return []

    def _check_range(self, choice: Choice) -> Iterator[Fault]:
        yield from _amount(("max_delay_minutes",), choice.max_delay_minutes)

        numbers = {"first_slot": choice.first_slot, "last_slot": choice.last_slot}
        numbered = {field: number for field, number in numbers.items() if number is not None}
        if numbered and choice.max_delay_minutes is not None:
            yield Fault((), "Give slot numbers or max_delay_minutes, not both.")
        if len(numbered) == 2 and numbered["first_slot"] > numbered["last_slot"]:
            yield Fault(("last_slot",), "last_slot is before first_slot.")

        for field, number in numbered.items():
            if self._times is not None and not 1 <= number <= len(self._times):
                yield Fault(
                    (field,), f"There is no slot {number}: the FCA has {len(self._times)} slots.", "unknown_slot"
                )


def check_allocator(name: str) -> Iterator[Fault]:
    """Check that an allocator of this name exists."""
    if name not in ALLOCATORS:
        yield Fault(("allocator",), f"There is no allocator {name!r}. Choose from {', '.join(ALLOCATORS)}.")


def check_options(problem: Problem, options: Options) -> Iterator[Fault]:
    """Check a draw's options against the problem that it will run on."""
    yield from check_allocator(options.allocator)
    if not (isfinite(options.premium_price) and options.premium_price > 1):
        yield Fault(("premium_price",), "The premium price must be above 1.")

    if options.exchange not in (None, *get_args(Traders)):
        yield Fault(("exchange",), "The exchange is among the `consenting` carriers, or `all`.")

    if options.shares is None or options.allocator not in ALLOCATORS:
        return
    if "shares" not in ALLOCATORS[options.allocator].reads:
        readers = ", ".join(name for name, allocator in ALLOCATORS.items() if "shares" in allocator.reads)
        yield Fault(("shares",), f"{options.allocator} does not read shares. Those that do: {readers}.")
        return

    yield from under(("shares",), check_carriers(options.shares, problem.carriers))
    for carrier, share in options.shares.items():
        yield from _amount(("shares", carrier), share)

    total, slots = sum(options.shares.values()), len(problem.usable)
    if abs(total - slots) > SHARE_SUM_TOLERANCE * slots:
        yield Fault(("shares",), f"The shares sum to {total:g}, not to the {slots} usable slots within 0.5%.")
