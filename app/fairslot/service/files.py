"""An FCA made from a flight file and a rate, for the command line and the web form."""

from datetime import date, datetime, timedelta

from ..core.errors import Fault, InvalidInputError, refuse
from ..core.validation import check_window
from ..formats.flights import read_flights
from ..formats.moments import Window
from ..schemas import Capacity, Fca, FileOptions, FlightUpload, Period
from ..schemas.base import Amount, Body, Code, Time
from ..settings import Settings

_QUARTER = timedelta(minutes=15)


class Outline(Body):
    """An FCA apart from its flights. `periods` are the changes of rate after the start."""

    name: Code = "FCA"
    start: Time | None = None
    end: Time | None = None
    per_hour: Amount
    periods: tuple[Period, ...] = ()

    def capacity_from(self, start: datetime) -> Capacity:
        if not self.periods:
            return Capacity(per_hour=self.per_hour)
        return Capacity(periods=[Period(start=start, per_hour=self.per_hour), *self.periods])


def _quarter_hour(time: datetime) -> datetime:
    return time.replace(minute=time.minute // 15 * 15, second=0, microsecond=0)


def fca_from_file(
    data: bytes, outline: Outline, options: FileOptions, today: date, settings: Settings
) -> tuple[Fca, FlightUpload]:
    """An end of the window that is not given is the whole quarter hour beyond the file's first or last flight."""
    start, end, window = outline.start, outline.end, None
    longest = timedelta(hours=settings.max_window_hours)
    if start:
        window = Window(start, end or start + longest)
    elif end:
        window = Window(end - longest, end)
    if window:
        refuse(check_window(*window, None))
    upload = read_flights(data, options, window, today, settings)
    times = [f.entry_time for f in upload.flights if not (window and window.distance(f.entry_time))]
    if not (start and end) and not times:
        raise InvalidInputError([Fault(("start",), "No flight shows where the window lies. Give its start and end.")])
    opening = start or _quarter_hour(min(times))
    fca = Fca(
        name=outline.name,
        start=opening,
        end=end or _quarter_hour(max(times)) + _QUARTER,
        capacity=outline.capacity_from(opening),
        flights=upload.flights,
    )
    if not (start or end) and fca.end - fca.start > longest:
        limit = settings.limit("max_window_hours", "hours")
        raise InvalidInputError([Fault(("start",), f"The flights span more than {limit}. Give a start and an end.")])
    return fca, upload
