"""Forms that real public files have. The flights are invented."""

import re
from datetime import time

import pytest

from tests.formats.reading import LISTS, essentials, faults, read, workbook

NEW_YORK = {"timezone": "America/New_York"}
JUNE = ("2026-06-19T12:00Z", "2026-06-19T23:00Z")


def file(name):
    return (LISTS / "misread" / name).read_bytes()


def ids(upload):
    return [(flight.id, flight.carrier) for flight in upload.flights]


def warned(upload, text):
    return any(text in warning for warning in upload.warnings)


def advice(data, **options):
    """The first value that each message gives for a parameter."""
    found = (
        re.search(r"\b(columns|timezone|date_order|time_format|rows|merge_repeats)=(\S+?)\.?( |$)", f.detail)
        for f in faults(data, **options)
    )
    return {match[1]: match[2].replace("NAME", NEW_YORK["timezone"]) for match in found}


def test_detailed_statistics_need_only_a_zone_and_an_overnight_arrival_is_a_day_later():
    assert advice(data := file("detailed-statistics.csv"), window=None).keys() == {"timezone"}
    assert essentials(read(data, None, **NEW_YORK)) == [
        ("ZA101", "ZA", "01-05 13:40"),
        ("ZA102", "ZA", "01-06 05:05"),
        ("ZB7", "ZB", "01-06 03:10"),
    ]


@pytest.mark.parametrize("options", [{"timezone": "airport"}, NEW_YORK])
def test_scheduled_times_outrank_actual_ones_and_are_local_to_their_own_airports(options):
    flights = read(file("local-departures.csv"), None, **options).flights
    assert [f"{f.id} {f.departure_time:%d %H:%M} {f.entry_time:%d %H:%M}" for f in flights] == [
        "ZA101 25 15:00 25 19:30",
        "ZB7 26 05:30 26 10:08",
        "ZA102 25 23:00 26 00:30",
        "ZB9 25 12:15 25 13:50",
    ]


def test_a_flight_across_the_date_line_lands_on_the_right_day():
    rows = "FlightDate,Carrier,FlightNum,Origin,Dest,CRSDepTime,CRSArrTime\n"
    rows += "2026-06-19,ZA,1,LAX,SYD,2230,0630\n2026-06-19,ZA,2,SYD,LAX,1000,0630"
    assert [entry for _, _, entry in essentials(read(rows, None, timezone="airport"))] == ["06-20 20:30", "06-19 13:30"]


def test_a_call_sign_is_preferred_to_a_records_id():
    assert ids(read(file("record-id.csv"))) == [("ZZA101", "ZZA"), ("ZZB7", "ZZB")]
    assert warned(read(file("record-id.csv"), columns="id:1,carrier:2"), "Every flight is its own carrier")


def test_an_undated_list_that_fills_the_day_stays_one_day():
    entries = [entry for _, _, entry in essentials(read(file("undated-day.csv"), None))]
    assert (entries[0], entries[-1], entries) == ("06-19 00:05", "06-19 23:20", sorted(entries))


@pytest.mark.parametrize(
    ("name", "options", "kept"),
    [
        ("near-duplicate.csv", {}, ["ZZA101", "ZZB7"]),
        ("arrival-board.txt", {"columns": "carrier:1,id:2,origin:3,entry_time:4"}, ["101", "7"]),
    ],
)
def test_a_repeat_is_a_fault_whose_advice_merges_it(name, options, kept):
    assert advice(file(name), **options) == {"merge_repeats": "true"}
    assert [flight.id for flight in read(file(name), merge_repeats=True, **options).flights] == kept


def test_formulas_that_were_never_calculated_are_refused_but_empty_text_is_a_value():
    assert all("no saved value" in fault.detail for fault in faults(file("uncalculated.xlsx")))
    assert [flight.exempt for flight in read(file("blank-formula.xlsx")).flights] == [True, False, False, False]


def test_an_error_in_a_cell_is_not_a_blank():
    (fault,) = faults(workbook(One=[["ACID", "ETA", "Seats"], ["ZZA1", time(23, 35), "#REF!"]]))
    assert (fault.row, fault.column, "#REF!" in fault.detail) == (2, "Seats", True)


def test_est_is_refused_in_summer_alone():
    data = file("zone-abbreviation.csv")
    assert advice(data, timezone="EST") == NEW_YORK
    assert essentials(read(data, **NEW_YORK))[0][2] == "06-19 18:10"
    assert essentials(read(data.replace(b"06-19", b"01-19"), timezone="EST"))[0][2] == "01-19 19:10"


def test_another_column_or_the_window_settles_the_order_of_a_date():
    data = file("date-said-twice.csv").decode()
    said_once = "\n".join(line.split(",", 3)[3] for line in data.splitlines())
    for text, window in ((data, None), (said_once, ("2013-06-08T12:00Z", "2013-06-08T18:00Z"))):
        assert essentials(read(text, window, timezone="America/Chicago"))[0] == ("ZA101", "ZA", "06-08 14:05")
    assert advice(said_once, window=None).keys() == {"date_order"}


def test_iata_flight_numbers_show_their_carriers():
    upload = read(file("iata-numbers.csv"))
    assert (ids(upload), warned(upload, "first two characters")) == ([("ZA101", "ZA"), ("Z87", "Z8")], True)


def test_row_numbers_stay_ids_and_the_flight_numbers_are_offered():
    upload = read(data := file("row-number-id.csv"))
    assert [flight.id for flight in upload.flights] == ["900001", "900002"]
    offered = re.search(r"ZA101, ZB7, pass columns=(\S+)\.$", upload.warnings[0])[1]
    assert [flight.id for flight in read(data, columns=offered).flights] == ["ZA101", "ZB7"]


def test_a_number_that_two_carriers_share_names_two_flights():
    data = file("shared-number.csv")
    for options in ({"columns": "id:2,entry_time:6,carrier:1", "timezone": "UTC"}, advice(data)):
        assert essentials(read(data, None, **options)) == [
            ("ZZA0904", "ZZA", "01-15 11:00"),
            ("ZZB0904", "ZZB", "01-15 11:05"),
        ]


def test_flights_with_no_names_are_named_by_their_rows():
    upload = read(file("no-flight-number.csv"), None, **NEW_YORK)
    assert (ids(upload), warned(upload, "its row")) == ([("ZA-2", "ZA"), ("ZB-3", "ZB")], True)


def test_the_list_of_flights_in_a_json_feed_is_found_or_named():
    data = file("feed.json")
    assert len(read(data).flights) == 2
    twice = data.replace(b'"prefiles":[]', b'"prefiles":[{"callsign":"ZZC1","eta":"18:00"}]')
    assert [fault.parameter for fault in faults(twice)] == ["sheet"]
    assert ids(read(twice, sheet="prefiles")) == [("ZZC1", "ZZC")]


@pytest.mark.parametrize(
    "data",
    [
        "Vol,Heure (local)\nZZA1,06/07/2026 10:00\nZZB2,06/07/2026 10:05",
        "acid,Date,ETA (local)\nZZA1,06/07/2026,1015\nZZB2,06/07/2026,1020",
    ],
)
def test_one_refusal_says_all_that_a_second_try_needs(data):
    assert len(read(data, None, **advice(data, window=None)).flights) > 1
