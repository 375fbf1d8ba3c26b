import csv
import io
import json
from contextlib import suppress

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from fairslot.core import InvalidInputError
from fairslot.settings import Settings
from tests.formats.reading import CLEAN, LISTS, WINDOW, essentials, faults, read, workbook
from tests.support import ok, problem

SAMPLES = {
    "clean.csv": {},
    "semicolon-latin1.csv": {"where": "ADES:EWR"},
    "on-time-report.csv": {},
    "minutes.tsv": {"columns": "entry_time:FCA", "time_format": "minutes"},
    "no-header.txt": {"columns": "id:1,carrier:2,entry_time:3"},
}
TEXT = (LISTS / "clean.csv").read_text()
ROWS = list(csv.reader(TEXT.splitlines()))


def sample(name):
    return (LISTS / name).read_bytes()


@pytest.mark.parametrize("name", SAMPLES)
def test_each_sample_gives_the_clean_flights(name):
    assert essentials(read(sample(name), **SAMPLES[name])) == CLEAN


def test_an_adl_is_read_by_ientry_and_major():
    upload = read(sample("adl-style.txt"))
    assert essentials(upload) == [*CLEAN[:2], ("ZZR202", "ZZA", "06-19 23:55"), *CLEAN[3:]]
    assert (upload.columns["entry_time"], upload.columns["carrier"]) == ("IENTRY", "MAJOR")
    assert [f.departure_time for f in upload.flights] == [f.departure_time for f in read(TEXT).flights]


def test_an_adl_that_was_cut_short_is_refused():
    assert "announces 6 flights, but 5" in faults(b"".join(sample("adl-style.txt").splitlines(True)[:-2]))[0].detail


def test_two_legs_of_a_call_sign_get_distinct_ids_and_a_warning():
    upload = read(sample("repeated-call-sign.csv"))
    assert [flight.id for flight in upload.flights] == ["ZZA101", "ZZB7", "ZZA101-2"]
    assert "ZZA101-2" in upload.warnings[0]


def test_a_repeated_row_is_refused_by_both_its_numbers():
    assert "rows 2 and 4" in faults(sample("repeated-row.csv"))[0].detail


@pytest.mark.parametrize(
    ("data", "options", "parameter"),
    [
        (sample("no-header.txt"), {}, "columns"),
        (sample("minutes.tsv"), {"columns": "entry_time:FCA"}, "time_format"),
        (sample("on-time-report.csv").replace(b"EWR", b"Q9Q"), {}, "timezone"),
        ("acid,eta\nZZA1,06/07/2026 23:35", {}, "date_order"),
        ("acid,STA,CRSArrTime\nZZA1,23:35,2335", {"timezone": "UTC"}, "columns"),
        ("acid,callsign,eta\nZZA1,ZZA2,23:35", {}, "columns"),
        (workbook(One=ROWS, Two=ROWS), {}, "sheet"),
        (TEXT, {"where": "destination:JFK"}, "where"),
        (TEXT, {"timezone": "Newark"}, "timezone"),
        (TEXT, {"encoding": "klingon"}, "encoding"),
        (TEXT, {"columns": "entry_time:Nope"}, "columns"),
    ],
    ids=lambda value: value if isinstance(value, str) and value.isidentifier() else "",
)
def test_a_file_that_leaves_something_open_names_the_parameter_that_settles_it(data, options, parameter):
    assert [fault.parameter for fault in faults(data, **options)] == [parameter]


def resaved(rows, **dialect):
    csv.writer(text := io.StringIO(), **dialect).writerows(rows)
    return text.getvalue()


RESAVED = {
    **{encoding: TEXT.encode(encoding) for encoding in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32")},
    **{f"separator {s!r}": resaved(ROWS, delimiter=s) for s in ";\t|"},
    "declared separator": "sep=;\r\n" + resaved(ROWS, delimiter=";"),
    "aligned with spaces": "\n".join("".join(cell.ljust(22) for cell in row) for row in ROWS),
    "all quoted": resaved(ROWS, quoting=csv.QUOTE_ALL),
    "old line ends": TEXT.replace("\n", "\r"),
    "title and gaps": "Arrivals, 19 June\n\n" + TEXT.replace("\n", "\n,,,\n") + "Total,6\n",
    "padded cells": TEXT.replace(",", " \xa0, "),
    "loud headers": resaved([[cell.upper().replace("_", " ") for cell in ROWS[0]], *ROWS[1:]]),
    "columns reversed": resaved(row[::-1] for row in ROWS),
    "extra columns": resaved([["", *ROWS[0], "remark"], *([n, *row, "#N/A"] for n, row in enumerate(ROWS[1:]))]),
    "a remark of two lines": resaved([[*ROWS[0], "remark"], *([*row, "late,\nmaybe"] for row in ROWS[1:])]),
    "cells kept as text": resaved([ROWS[0], *([f'="{cell}"' for cell in row] for row in ROWS[1:])]),
    "whole numbers as floats": resaved([ROWS[0], *([*row[:-1], f"{row[-1]}.0"] for row in ROWS[1:])]),
    "two files joined": resaved([*ROWS[:3], ROWS[0], *ROWS[3:]]),
    "a list of objects": json.dumps(list(csv.DictReader(TEXT.splitlines()))),
    "the API's own body": read(TEXT).model_dump_json(include={"flights"}),
}


@pytest.mark.parametrize("way", RESAVED)
def test_a_file_saved_another_way_gives_the_same_flights(way):
    upload = read(RESAVED[way])
    assert (essentials(upload), upload.flights) == (CLEAN, read(TEXT).flights)


def test_with_no_carrier_column_the_call_sign_decides_and_a_warning_says_so():
    upload = read("Call sign,ETA\nzza101,23:35Z\nN20H,23:36Z\nD-ABCD,23:37Z")
    assert [flight.carrier for flight in upload.flights] == ["ZZA", "N20H", "D-ABCD"]
    assert "No carrier" in upload.warnings[0]
    assert faults("Call sign,ETA\n9E123,23:35")[0].row == 2


def test_a_flight_number_joins_its_carrier():
    rows = "Carrier,Flight number,ETA\n9E,123,23:35\nZZA,45B,23:35\nZZA,ZZA6,23:35\n"
    assert [flight.id for flight in read(rows).flights] == ["9E123", "ZZA45B", "ZZA6"]
    assert [fault.row for fault in faults(rows + "ZZA,NaN,0:01\nZZA,about 7,0:01\nn/a,8,0:01")] == [5, 6, 7]


def test_a_file_with_only_a_header_is_pointed_out():
    assert read("id,carrier,entry_time").warnings == ["The file has no flights."]


def test_the_reply_counts_the_rows_read_filtered_and_outside_the_window():
    upload = read(sample("semicolon-latin1.csv"), (WINDOW[0], "2026-06-20T00:05Z"), where="ADES:ewr")
    assert (upload.rows_read, upload.rows_filtered, upload.rows_outside_window, len(upload.flights)) == (7, 1, 3, 6)


def test_every_bad_cell_is_named_by_row_and_column():
    found = faults(
        "id,carrier,ETA,Seats\nA1,A,25:99,10\nA2,A,23:40,-1\n,A,23:40,1\nA4,A,#REF!,1\nA5,A,,1\nA6,A,0:01,1,2"
    )
    assert [(f.row, f.column) for f in found] == [
        (2, "ETA"),
        (3, "Seats"),
        (4, "id"),
        (5, "ETA"),
        (6, "ETA"),
        (7, None),
    ]


def test_an_open_quotation_mark_does_not_swallow_flights():
    assert faults('id,carrier,eta,note\nA1,A,23:35,"late\nA2,A,23:36,x\nA3,A,23:37,x\n')[0].row == 2


def test_a_code_in_an_unnamed_code_page_is_not_guessed():
    data = "id,carrier,eta\nZÜ1,ZÜ,23:35".encode("cp1252")
    assert "encoding=" in faults(data)[0].detail
    assert read(data, encoding="cp1252").flights[0].carrier == "ZÜ"


def test_a_file_over_the_limit_is_refused_unless_where_narrows_it():
    small = Settings.model_construct(max_flights=3)
    assert "FAIRSLOT_MAX_FLIGHTS" in faults(TEXT, settings=small)[0].detail
    assert len(read(TEXT, settings=small, where="carrier:ZZA").flights) == 3


WHOLE = [*map(sample, [*SAMPLES, "adl-style.txt"])]


@st.composite
def damaged(draw):
    data = bytearray(draw(st.sampled_from(WHOLE)))
    scraps = st.binary(max_size=4) | st.text('0129:-/.,;"\n\t TZ+#E²٣', max_size=8).map(str.encode)
    for at, length, scrap in draw(
        st.lists(st.tuples(st.integers(0, len(data)), st.integers(0, 9), scraps), max_size=5)
    ):
        data[at : at + length] = scrap
    return bytes(data)


@settings(max_examples=600)
@given(st.binary() | damaged(), st.sampled_from([*SAMPLES.values()]), st.sampled_from([WINDOW, None]))
def test_any_bytes_give_flights_or_a_clear_refusal(data, options, window):
    with suppress(InvalidInputError):
        upload = read(data, window, **options)
        assert len({flight.id.upper() for flight in upload.flights}) == upload.rows_read - sum(
            n for why, n in upload.left_out.items() if "notes" not in why
        )


def test_the_route_takes_a_raw_or_multipart_file(api):
    path = api.new_fca({"start": WINDOW[0], "end": WINDOW[1], "capacity": {"per_hour": 4}})
    for upload in ({"content": sample("minutes.tsv")}, {"files": {"file": ("any.name", sample("minutes.tsv"))}}):
        reply = ok(api.put(f"{path}/flights", params=SAMPLES["minutes.tsv"], **upload))
        assert [flight["id"] for flight in reply["flights"]] == [id_ for id_, _, _ in CLEAN]
        assert (reply["columns"]["entry_time"], ok(api.get(path))["flights"]) == ("FCA", reply["flights"])
    (fault,) = problem(api.put(f"{path}/flights", content=sample("repeated-row.csv")), 422)["errors"]
    assert (fault["row"], fault["column"]) == (4, "Call sign")
    problem(api.put(f"{path}/flights", content=b"x", headers={"Content-Type": "multipart/form-data"}), 400)


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        ("ACID,MAJOR,ETA,SeatsA1,A,23:35,100B2,B,23:36,100", "--data-binary"),
        ("ACID,MAJOR,ETA,Max delay (hours)\nA1,A,23:35,2", "not in minutes"),
        ("ACID,MAJOR,ETA,Dep\nA1,A,23:35,21:00", "a time, not an airport"),
    ],
)
def test_a_file_that_would_be_misread_is_refused(data, cause):
    assert cause in faults(data)[0].detail


def test_columns_can_reassign_a_column_or_leave_one_out():
    data = "ACID,MAJOR,ETA,Dep,Max delay (hours)\nA1,A,23:35,21:00,2"
    [flight] = read(data, columns="departure_time:Dep,max_delay_minutes:").flights
    assert (flight.origin, flight.departure_time.hour, flight.max_delay_minutes) == (None, 21, None)


def test_subtotals_are_skipped_with_a_warning():
    upload = read("ACID,MAJOR,ETA,Seats\nA1,A,23:35Z,150\nA Total,,,150\nSubtotal,,,150")
    assert (len(upload.flights), upload.warnings) == (1, ["Skipped 2 rows of notes, totals or headers: 3, 4."])
