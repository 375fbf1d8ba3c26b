"""The reader's time and memory for 20,000 rows, against 2,000."""

import csv
import tracemalloc
from collections.abc import Iterator
from functools import partial
from io import BytesIO, StringIO

from openpyxl import Workbook

from fairslot.formats.flights import read_flights
from fairslot.formats.moments import Window
from fairslot.schemas import Fca, FileOptions
from fairslot.settings import Settings

from . import harness
from .measure import Row, medians, ms

_PROPORTIONAL = 12
"""Ten times the rows, and a fifth for noise."""


def _file(fca: Fca, kind: str) -> bytes:
    rows: list[list[object]] = [["ACID", "Airline", "ADEP", "ADES", "ETA", "Seats"]]
    rows += [
        [f.id, f.carrier, f.origin, f.destination, f.entry_time.replace(tzinfo=None), f.seats] for f in fca.flights
    ]
    if kind == "CSV":
        csv.writer(text := StringIO()).writerows(rows)
        return text.getvalue().encode()
    book = Workbook(write_only=True)
    sheet = book.create_sheet()
    for row in rows:
        sheet.append(row)
    book.save(saved := BytesIO())
    return saved.getvalue()


def rows() -> Iterator[Row]:
    days = [harness.synthetic_day(size, 100) for size in (2000, 20_000)]
    window = Window(days[0].start, days[0].end)
    for kind in ("CSV", "xlsx"):
        reads = [partial(read_flights, _file(d, kind), FileOptions(), window, d.start.date(), Settings()) for d in days]
        small, large = medians(5, *reads)
        yield Row(f"20,000 rows of {kind}: time", ms(large), large / small, "× 2,000 rows", _PROPORTIONAL)
        peaks = []
        for read in reads:
            tracemalloc.start()
            read()
            peaks.append(tracemalloc.get_traced_memory()[1] / 1e6)
            tracemalloc.stop()
        ratio = peaks[1] / peaks[0]
        yield Row(f"20,000 rows of {kind}: peak memory", f"{peaks[1]:.0f} MB", ratio, "× 2,000 rows", _PROPORTIONAL)
