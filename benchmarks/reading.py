"""The reader's time and memory, against a bare CSV reader and against smaller files."""

import csv
import random
import tracemalloc
from collections.abc import Callable, Iterator
from datetime import datetime, timedelta
from functools import partial
from io import BytesIO, StringIO
from zoneinfo import ZoneInfo

import airportsdata
from openpyxl import Workbook
from openpyxl.cell import WriteOnlyCell

from fairslot.formats.cells.day_and_zone import Window
from fairslot.formats.meanings.flights import read_flights
from fairslot.schemas import Fca, FileOptions, Shape
from fairslot.settings import Settings
from fairslot.tuning import collect_garbage_less_often

from . import harness
from .measure import Row, medians, megabytes

_PROPORTIONAL = 12
"""Ten times the rows, and a fifth for noise."""


def _file(fca: Fca, kind: str, *, formatted_to: int = 0) -> bytes:
    rows: list[list[object]] = [["ACID", "Airline", "ADEP", "ADES", "ETA", "Seats"]]
    rows += [
        [f.id, f.carrier, f.origin, f.destination, f.entry_time.replace(tzinfo=None), f.seats] for f in fca.flights
    ]
    if kind == "CSV":
        csv.writer(text := StringIO()).writerows(rows)
        return text.getvalue().encode()
    book = Workbook(write_only=True)
    sheet = book.create_sheet()
    blank = WriteOnlyCell(sheet)
    blank.number_format = "0.00"
    for number, row in enumerate(rows):
        sheet.append(row + [blank] * (formatted_to - len(row)) if number == 0 else row)
    book.save(saved := BytesIO())
    return saved.getvalue()


def _bare(data: bytes) -> None:
    reader = csv.reader(StringIO(data.decode()))
    next(reader)
    for row in reader:
        datetime.fromisoformat(row[4])


def _reader(data: bytes, day: Fca, shape: Shape | None = None) -> Callable[[], object]:
    is_a_timetable = b"scheduled_arrival" in data[:200]
    options = FileOptions(timezone="airport", rows="look_alikes:keep") if is_a_timetable else FileOptions()
    return partial(read_flights, data, options, Window(day.start, day.end), day.start.date(), Settings(), shape)


def _peak_megabytes(work: Callable[[], object]) -> float:
    tracemalloc.start()
    work()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


def _national_day(flights: int) -> bytes:
    """A timetable between 300 US airports, in local times."""
    draw, known = random.Random(flights), airportsdata.load("IATA").values()
    places = draw.sample([a for a in known if a["country"] == "US" and 24 < a["lat"] < 49], 300)
    lines = ["date,airline,flight_number,origin,destination,scheduled_departure,scheduled_arrival"]
    for number in range(flights):
        origin, destination = draw.choice(places[:30]), draw.choice(places[30:])
        leaves = datetime(2031, 1, 31, draw.randint(6, 22), draw.randrange(0, 60, 5), tzinfo=ZoneInfo(origin["tz"]))
        lands = (leaves + timedelta(minutes=draw.randint(60, 300))).astimezone(ZoneInfo(destination["tz"]))
        route = f"{origin['iata']},{destination['iata']}"
        lines.append(f"2031-01-31,C{number % 20:02},{number // 20},{route},{leaves:%H%M},{lands:%H%M}")
    return "\n".join(lines).encode()


def rows() -> Iterator[Row]:
    collect_garbage_less_often()  # As the server and the command line do.
    small, large = (harness.synthetic_day(size, 100) for size in (2000, 20_000))
    text, few = _reader(data := _file(large, "CSV"), large), _reader(_file(small, "CSV"), small)
    book, wide = (_reader(_file(large, "xlsx", formatted_to=last), large) for last in (0, 16_384))

    bare, as_csv, tenth, as_xlsx, as_wide = medians(9, partial(_bare, data), text, few, book, wide)
    yield Row("20,000 rows of CSV", as_csv, "Python's bare `csv.reader` and `fromisoformat`", bare, 15)
    yield Row("The same", as_csv, "2,000 rows", tenth, _PROPORTIONAL)
    peak = _peak_megabytes(text)
    yield Row("Its peak memory", peak, "2,000 rows", _peak_megabytes(few), _PROPORTIONAL, unit=megabytes)
    yield Row("20,000 rows of xlsx", as_xlsx, "CSV", as_csv, 2)
    yield Row("The same, with a header formatted out to column XFD", as_wide, "Without", as_xlsx, 1.1)

    line = Shape.model_validate({"type": "LineString", "coordinates": [[-95, 49], [-90, 38], [-93, 29]]})
    day = _national_day(20_000)
    plain, shaped, tenth = medians(
        5, _reader(day, large), _reader(day, large, line), _reader(_national_day(2000), large, line)
    )
    yield Row("A national day of 20,000 flights through a line", shaped, "Reading it alone", plain, 3)
    yield Row("The same", shaped, "2,000 flights", tenth, _PROPORTIONAL)
