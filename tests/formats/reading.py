"""What the tests of the readers share."""

from datetime import date, datetime
from io import BytesIO

import pytest
from openpyxl import Workbook

from fairslot.core import InvalidInputError
from fairslot.formats.cells.day_and_zone import Window
from fairslot.formats.meanings.flights import read_flights
from fairslot.schemas import FileOptions, Shape
from fairslot.schemas.faults import to_wire
from fairslot.settings import Settings
from tests.support import DATA

LISTS = DATA / "flight-lists"
SETTINGS = Settings.model_construct()
WINDOW = ("2026-06-19T23:30Z", "2026-06-20T00:30Z")
CLEAN = [
    ("ZZA101", "ZZA", "06-19 23:35"),
    ("ZZB7", "ZZB", "06-19 23:40"),
    ("ZZA202", "ZZA", "06-19 23:55"),
    ("ZZB9", "ZZB", "06-20 00:05"),
    ("ZZC55", "ZZC", "06-20 00:05"),
    ("ZZA303", "ZZA", "06-20 00:20"),
]


def read(data, window=WINDOW, settings=SETTINGS, shape=None, **options):
    data = data.encode() if isinstance(data, str) else data
    window = window and Window(*map(datetime.fromisoformat, window))
    return read_flights(data, FileOptions(**options), window, date(2026, 6, 19), settings, shape and Shape(**shape))


def essentials(upload):
    return [(flight.id, flight.carrier, f"{flight.entry_time:%m-%d %H:%M}") for flight in upload.flights]


def faults(data, **options):
    with pytest.raises(InvalidInputError) as raised:
        read(data, **options)
    return [to_wire(fault) for fault in raised.value.faults]


def workbook(**sheets):
    book = Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(saved := BytesIO())
    return saved.getvalue()
