"""The use cases that start from a file and store nothing: an FCA from a flight list, and the demand on a shape.

A file seldom says when its FCA starts and ends. So the window comes from the caller, or else from the flights
themselves.
"""

from bisect import bisect_left
from collections.abc import Sequence
from datetime import date, datetime, timedelta

from fairslot.core.drawing.validation import check_window
from fairslot.core.errors import Fault, InvalidInputError, refuse, under
from fairslot.core.slots.load import QUARTER
from fairslot.formats.cells.day_and_zone import Window
from fairslot.formats.containers.documents import parse_body
from fairslot.formats.meanings.flights import read_flights
from fairslot.schemas import Capacity, Fca, FileOptions, FlightUpload, Period, Shape
from fairslot.schemas.base import Amount, Body, Code, Time
from fairslot.schemas.faults import validated
from fairslot.settings import Settings


class Outline(Body):
    """An FCA apart from its flights. `periods` are the changes of rate after the start."""

    name: Code = "FCA"
    start: Time | None = None
    end: Time | None = None
    per_hour: Amount
    periods: tuple[Period, ...] = ()
    shape: Shape | None = None

    def capacity_from(self, start: datetime) -> Capacity:
        if not self.periods:
            return Capacity(per_hour=self.per_hour)
        return Capacity(periods=[Period(start=start, per_hour=self.per_hour), *self.periods])


def _quarter_hour(time: datetime) -> datetime:
    return time.replace(minute=time.minute // 15 * 15, second=0, microsecond=0)


def shape_faults(shape: Shape | None) -> list[Fault]:
    """What is wrong with a shape, if there is one."""
    if shape is None:
        return []
    from fairslot.geography.paths import check_shape  # It loads NumPy and Shapely.

    return under(("shape",), check_shape(shape))


def read_shape(data: bytes, settings: Settings, feature: str | None = None) -> Shape:
    """A shape from its own JSON, or from bare GeoJSON."""
    try:
        document = parse_body(data, settings)
        if feature and isinstance(document, dict):
            document |= {"feature": feature}
        shape = validated(Shape, document)
    except InvalidInputError as error:
        raise InvalidInputError(under(("shape",), error.faults)) from None
    refuse(shape_faults(shape))
    return shape


def _window(start: datetime | None, end: datetime | None, settings: Settings) -> Window | None:
    longest = timedelta(hours=settings.max_window_hours)
    if start and end:
        refuse(check_window(start, end, None))
        return Window(start, end)
    return Window(start, start + longest) if start else Window(end - longest, end) if end else None


def demand(
    data: bytes,
    shape: Shape,
    start: datetime | None,
    end: datetime | None,
    options: FileOptions,
    today: date,
    settings: Settings,
) -> FlightUpload:
    """The flights of a schedule that meet a shape. Nothing is stored."""
    window = _window(start, end, settings)
    if window and window.end - window.start > timedelta(hours=settings.max_window_hours):
        refuse([Fault(("end",), f"The window is over {settings.limit('max_window_hours', 'hours')}.", "over_limit")])
    return read_flights(data, options, window, today, settings, shape)


def fca_from_file(
    data: bytes, outline: Outline, options: FileOptions, today: date, settings: Settings, *, may_cut: bool = False
) -> tuple[Fca, FlightUpload]:
    """An FCA with the flights of a file, and an account of how they were read.

    An end of the window that is not given is the whole quarter hour beyond the file's first or last flight. If that
    is too long, `may_cut` takes the busiest stretch that is allowed, with a warning.
    """
    start, end = outline.start, outline.end
    longest = timedelta(hours=settings.max_window_hours)
    window = _window(start, end, settings)
    upload = read_flights(data, options, window, today, settings, outline.shape)

    times = [f.entry_time for f in upload.flights if not (window and window.distance(f.entry_time))]
    if outline.shape and not upload.flights:
        refuse([Fault(("shape",), "No flight of the file meets this shape, or lands at this airport.")])
    if not (start and end) and not times:
        raise InvalidInputError([Fault(("start",), "No flight shows where the window lies. Give its start and end.")])
    opening = start or _quarter_hour(min(times))
    fca = Fca(
        name=outline.name,
        start=opening,
        end=end or _quarter_hour(max(times)) + QUARTER,
        capacity=outline.capacity_from(opening),
        flights=upload.flights,
        shape=outline.shape,
    )
    if not (start or end) and fca.end - fca.start > longest:
        detail = f"The flights span more than {settings.limit('max_window_hours', 'hours')}."
        if not may_cut:
            refuse([Fault(("start",), f"{detail} Give a start and an end.", "over_limit")])
        fca.start = _busiest_start(sorted(times), longest)
        fca.end, fca.capacity = fca.start + longest, outline.capacity_from(fca.start)
        upload.rows_outside_window = sum(not fca.start <= time < fca.end for time in times)
        upload.warnings.append(f"{detail} The chart shows the busiest stretch. Choose a start and an end from it.")
    return fca, upload


def _busiest_start(times: Sequence[datetime], length: timedelta) -> datetime:
    starts = sorted(set(map(_quarter_hour, times)))
    return max(starts, key=lambda start: bisect_left(times, start + length) - bisect_left(times, start))
