"""The announcement of a result as text, in the style of an FAA advisory. It holds only what is public."""

from collections import Counter
from collections.abc import Iterator, Sequence
from datetime import datetime, timedelta
from fractions import Fraction
from statistics import fmean

from fairslot import core
from fairslot.core.model import stamp
from fairslot.core.slots.times import stretches
from fairslot.schemas import Allocation, Assignment, Event, Fca, Schedule

from .slot_lists import is_ground_delay_program

_MINUTE, _HOUR = timedelta(minutes=1), timedelta(hours=1)


def to_advisory(allocation: Allocation, fca: Fca, revisions: Sequence[Event] = ()) -> bytes:
    """The advisory for an allocation, or for a schedule with the events of its revisions."""
    kind = "GROUND DELAY PROGRAM" if is_ground_delay_program(fca) else "AIRSPACE FLOW PROGRAM"
    lines = [
        *_element(fca),
        *_stops(fca),
        *_flights(allocation),
        *_delays(allocation),
        *_reasons(fca, revisions),
    ]
    width = max(len(label) for label, _ in lines) + 1
    body = (f"{label + ':':<{width}} {text}" for label, text in lines)
    return "\n".join([f"ADVISORY: {fca.name} {kind}, {_status(allocation)}", *body, ""]).encode()


def _status(allocation: Allocation) -> str:
    if isinstance(allocation, Schedule):
        return f"AS OF EVENT {allocation.sequence}"
    return "AS ISSUED" if allocation.official else "PROPOSED"


def _element(fca: Fca) -> Iterator[tuple[str, str]]:
    yield "ELEMENT", fca.name
    yield "PERIOD", f"{_time(fca.start)} TO {_time(fca.end)}"
    yield "RATES BY HOUR", "/".join(f"{round(float(rate), 1):g}" for rate in _rates_by_hour(fca))
    if fca.recovery_per_hour:
        yield "RECOVERY RATE", f"{fca.recovery_per_hour:g}"
    rules = [f"BEYOND {fca.exempt_beyond_nm:g} NM"] if fca.exempt_beyond_nm is not None else []
    rules += [f"FROM {' '.join(fca.exempt_origins)}"] if fca.exempt_origins else []
    if rules:
        yield "EXEMPT", "; ".join(rules)


def _stops(fca: Fca) -> Iterator[tuple[str, str]]:
    for stop in fca.stops:
        yield "GROUND STOP", f"{_time(stop.start)} TO {_time(stop.end)}" + (f", {stop.reason}" if stop.reason else "")


def _reasons(fca: Fca, revisions: Sequence[Event]) -> Iterator[tuple[str, str]]:
    if fca.reason:
        yield "REASON", fca.reason
    if last := next((event for event in reversed(revisions) if event.reason), None):
        yield "REVISED", f"{_time(last.as_of or last.created_at)}, {last.reason}"


def _rates_by_hour(fca: Fca) -> Iterator[Fraction]:
    """The mean rate of each hour from the start. Under a list of slots, their number."""
    area = core.Fca(fca.start, fca.end, fca.capacity.to_core(), stops=[stop.to_core() for stop in fca.stops])
    parts, listed = list(stretches(area)), Counter((time - fca.start) // _HOUR for time in core.slot_times(area))
    for hour in range(-((fca.start - fca.end) // _HOUR)):
        start, end = fca.start + hour * _HOUR, min(fca.start + (hour + 1) * _HOUR, fca.end)
        within = [part._replace(start=max(part.start, start), end=min(part.end, end)) for part in parts]
        room = sum((part.room for part in within if part.start < part.end), Fraction(0))
        yield room / Fraction((end - start) / _HOUR) if parts else Fraction(listed[hour])


def _flights(allocation: Allocation) -> Iterator[tuple[str, str]]:
    reasons, seated = Counter(row.reason for row in allocation.unassigned), len(allocation.assignments)
    counts = {
        "WITH A SLOT": seated,
        "REROUTED": reasons.pop("rerouted", 0),
        "CANCELLED": reasons.pop("cancelled", 0),
        "RELEASED": reasons.pop("released", 0),
        "WITH NO SLOT": reasons.total(),
    }
    parts = ", ".join(f"{count} {what}" for what, count in counts.items() if count)
    yield "FLIGHTS", f"{sum(counts.values())} ({parts})" if parts else "0"


def _delays(allocation: Allocation) -> Iterator[tuple[str, str]]:
    """The mean and the longest delay.

    The program's own doing comes first: one aircraft that is hours late is no measure of it.
    """
    seats = allocation.assignments
    ready = [max(seat.entry_time, seat.earliest_entry_time or seat.entry_time) for seat in seats]
    imposed = [max((_entry_as_told(seat) - time) / _MINUTE, 0) for seat, time in zip(seats, ready, strict=True)]
    if not seats:
        return
    for label, measure in (("MEAN DELAY", fmean), ("LONGEST DELAY", max)):
        ours, whole = round(measure(imposed)), round(measure([seat.delay_minutes for seat in seats]))
        yield label, f"{ours} MINUTES" + (f" ({whole} WITH FLIGHTS' OWN LATENESS)" if whole > ours else "")
    yield "LAST SLOT", _time(max(seat.slot_time for seat in seats))


def _entry_as_told(seat: Assignment) -> datetime:
    """A flight that leaves late has only itself to blame for that."""
    left, told = seat.actual_departure_time, seat.controlled_departure_time
    return seat.slot_time - (left - told) if left and told else seat.slot_time


def _time(time: datetime) -> str:
    return f"{stamp(time)[:16].replace('T', ' ')}Z"
