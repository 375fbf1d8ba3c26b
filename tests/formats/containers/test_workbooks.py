from contextlib import suppress
from datetime import datetime, time, timedelta
from io import BytesIO
from zipfile import ZipFile

import pytest
from hypothesis import given
from hypothesis import strategies as st

from fairslot.core import InvalidInputError
from fairslot.settings import Settings
from tests.formats.reading import CLEAN, essentials, faults, read, workbook

HEADER = ["ACID", "Airline", "ETA"]
MOMENTS = [(id_, carrier, datetime.fromisoformat(f"2026-{text}")) for id_, carrier, text in CLEAN]


@pytest.mark.parametrize(
    "cell",
    [
        lambda moment: moment,
        lambda moment: moment - timedelta(milliseconds=1),
        lambda moment: moment.time(),
        lambda moment: moment - datetime(2026, 6, 19),
        lambda moment: int(f"{moment:%H%M}"),
    ],
    ids=["date and time", "rounded badly", "time", "duration", "hhmm"],
)
def test_time_cells_give_the_clean_flights(cell):
    rows = [[id_, carrier, cell(moment), "#DIV/0!"] for id_, carrier, moment in MOMENTS]
    assert essentials(read(workbook(Flights=[["Arrivals"], [], [*HEADER, "Ratio"], *rows]))) == CLEAN


def test_the_sheet_with_flights_is_found_or_named():
    upload = read(workbook(Notes=[["Read me"]], Flights=[HEADER, *MOMENTS]))
    assert (essentials(upload), "'Flights'" in upload.warnings[0]) == (CLEAN, True)
    two = workbook(Monday=[HEADER, MOMENTS[0]], Tuesday=[HEADER, MOMENTS[1]])
    assert essentials(read(two, sheet="tuesday")) == essentials(read(two, sheet="2")) == CLEAN[1:2]


def edited(data, old, new):
    with ZipFile(BytesIO(data)) as source, ZipFile(saved := BytesIO(), "w") as target:
        for name in source.namelist():
            target.writestr(name, source.read(name).replace(old, new))
    return saved.getvalue()


def test_a_formula_counts_by_its_saved_value_and_is_refused_with_none():
    data = workbook(Flights=[[*HEADER, "Seats"], ["ZZA101", "ZZA", time(23, 35), "=100+50"]])
    (fault,) = faults(data)
    assert (fault.row, fault.column, "no saved value" in fault.detail) == (2, "Seats", True)
    assert read(edited(data, b"</f><v />", b"</f><v>150</v>")).flights[0].seats == 150


SAVED = workbook(One=[HEADER, *MOMENTS])
PARTS = [b't="n"', b't="inlineStr"', b's="1"', b'r="C2"', b'r="3"', b"<v>", b"46192", b"</row>", b"rId1", b"sheet1"]


@given(st.sampled_from(PARTS), st.sampled_from(PARTS) | st.binary(max_size=6))
def test_a_damaged_workbook_gives_flights_or_a_clear_refusal(old, new):
    with suppress(InvalidInputError):
        assert len(read(edited(SAVED, old, new)).flights) <= len(MOMENTS)


def test_a_workbook_that_unpacks_past_the_limit_is_refused():
    small = Settings.model_construct(max_workbook_bytes=5000)
    assert "FAIRSLOT_MAX_WORKBOOK_BYTES" in faults(workbook(One=[HEADER]), settings=small)[0].detail


def test_xml_entities_are_not_expanded():
    data = workbook(One=[HEADER, MOMENTS[0]])
    assert "damaged" in faults(edited(data, b"<worksheet ", b'<!DOCTYPE w [<!ENTITY a "b">]><worksheet '))[0].detail


def test_an_open_document_sheet_is_read():
    rows = "".join(
        "<table:table-row>"
        + "".join(
            f'<table:table-cell office:value-type="string"><text:p>{cell}</text:p></table:table-cell>' for cell in row
        )
        + "</table:table-row>"
        for row in (HEADER, *MOMENTS)
    )
    table = f'<table:table table:name="One">{rows}</table:table>'
    content = f"<office:document-content><office:spreadsheet>{table}</office:spreadsheet></office:document-content>"
    with ZipFile(saved := BytesIO(), "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest:manifest/>")
        archive.writestr("content.xml", content)
    assert essentials(read(saved.getvalue())) == CLEAN


def test_formatted_empty_cells_far_out_are_ignored_but_a_value_there_is_too_much():
    empty, filled = b'<c r="XFD1048576" s="1"/>', b'<c r="XFD1048576"><v>1</v></c>'
    far_out = [
        edited(SAVED, b"</sheetData>", b'<row r="1048576">%s</row></sheetData>' % cell) for cell in (empty, filled)
    ]
    assert essentials(read(far_out[0])) == CLEAN
    assert "too many cells" in faults(far_out[1])[0].detail


def test_a_damaged_old_excel_file_gets_advice():
    assert "Save it as" in faults(b"\xd0\xcf\x11\xe0" + bytes(100))[0].detail
