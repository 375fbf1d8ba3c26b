"""For any file, advice is tried, unread columns are accounted for, and times bear each other out."""

import json
import re

import pytest

from fairslot.core import InvalidInputError
from fairslot.formats.cells import values
from fairslot.formats.cells.weekdays import read_weekdays
from tests.formats.meanings.test_misread_files import file, warned
from tests.formats.reading import faults, read
from tests.support import body, ok

WEDNESDAY = ("2027-06-02T00:00Z", "2027-06-03T00:00Z")
NEW_YORK = {"timezone": "America/New_York"}
_OFFER = re.compile(r"\b(columns|timezone|time_format|where|rows|date_order|merge_repeats)=(\S+?)\.?(?= |$)")


def entries(upload):
    return [f"{flight.id} {flight.entry_time:%H:%M}" for flight in upload.flights if flight.entry_time.day == 2]


def following_advice(data, tries, **options):
    """The flights after so many tries, by someone who takes the first offer of each message."""
    for _ in range(tries - 1):
        offers = [_OFFER.search(fault.detail).groups() for fault in faults(data, window=WEDNESDAY, **options)]
        for name, value in dict.fromkeys(offers):
            options[name] = f"{options[name]},{value}" if name in ("columns", "rows") and name in options else value
    return read(data, WEDNESDAY, **options)


@pytest.mark.parametrize(
    ("name", "options", "tries", "flights"),
    [
        (
            "weekly-periods.xlsx",
            {"columns": "carrier:Mkt Al,entry_time:Arr Time", "time_format": "hhmm"},
            2,
            ["ZZA11 10:00", "ZZB22 11:00"],
        ),
        ("local-date-utc-times.xls", {}, 2, ["ZZA10 07:30", "ZZA20-2 17:00"]),
        (
            "nested-code-shares.json",
            {**NEW_YORK, "rows": "code_shares:keep"},
            2,
            ["ZA1 13:00", "ZB2 13:30", "ZC3 13:30"],
        ),
        ("board-export.csv", {}, 2, ["ZA101 13:10", "ZB207 13:25", "ZD9 13:40"]),
        ("list-valued-ids.json", {"timezone": "Asia/Tokyo"}, 1, ["ZA10 01:05", "ZB20 01:20"]),
        (
            "ctot-odd-call-sign.txt",
            {"columns": "id:1,entry_time:2", "time_format": "hhmm"},
            1,
            ["ZZA1AB 12:10", "ZZB22 12:15", "OEZZZ 12:20", "ZZCLOUD 12:25"],
        ),
        (
            "masked-flights.xlsx",
            {"columns": "flight_number:3,entry_time:2,date:1", "time_format": "minutes"},
            2,
            ["ZA10 10:00", "ZB20 10:30"],
        ),
    ],
)
def test_the_advice_leads_to_the_right_list(name, options, tries, flights):
    assert entries(following_advice(file(name), tries, **options)) == flights


def test_one_airlines_list_needs_its_code_and_is_offered_nothing_that_fails():
    with pytest.raises(InvalidInputError) as refusal:
        read(file("one-airline.xlsx"), WEDNESDAY, shape={"airport": "PIT"})
    assert ("carrier_for_all=" in str(refusal.value), "flight_number:" in str(refusal.value)) == (True, False)
    upload = read(
        file("one-airline.xlsx"), WEDNESDAY, shape={"airport": "PIT"}, carrier_for_all="ZZA", timezone="airport"
    )
    assert entries(upload) == ["ZZA11 13:35", "ZZA12 14:40"]
    assert "flight_number:id" in faults("id,entry_time\nZA1,2335Z\nZB2,2336Z")[0].detail


def test_any_property_picks_a_feature_and_an_amount_may_have_spaces():
    shape = json.loads(file("regions-by-code.geojson")) | {"feature": "ZZAA"}
    assert entries(read(file("regions-by-code-schedule.csv"), WEDNESDAY, shape=shape, timezone="airport")) == [
        "ZZA1 12:52"
    ]
    assert values.dollars("1 250,25") == 1250.25


@pytest.mark.parametrize(
    ("header", "runs", "does_not"),
    [
        ("x", "..3....", "12.4567"),
        ("x", "Mon-Fri", "Sat-Tue"),
        ("x", "Daily", "Mo Th"),
        ("x", "Wednesday", "Thursday"),
        ("x", "0010000", "1101111"),
        ("x", "01JUN27-30JUN27", "03JUN27-30JUN27"),
        ("a,Valid until", "2027-05-01,2027-06-02", "2027-05-01,2027-06-01"),
        ("Mo,Tu,We,Th,Fr,Sa,Su", "0,0,1,0,0,0,0", "1,1,0,1,1,1,1"),
    ],
)
def test_a_period_or_weekdays_are_read_whatever_their_header(header, runs, does_not):
    data = f"id,entry_time,{header}\nZZA1,12:00Z,{runs}\nZZB2,13:00Z,{does_not}"
    assert [f"{f.id} {f.entry_time:%d %H}" for f in read(data, WEDNESDAY).flights] == ["ZZA1 02 12"]
    assert faults(data, window=None)[0].parameter == "start"


def test_weekdays_as_bare_digits_are_asked_about():
    data = "id,entry_time,DayOfWeek\nZZA1,12:00Z,3\nZZB2,13:00Z,4"
    assert entries(following_advice(data, 2)) == ["ZZA1 12:00"]
    assert read_weekdays("1357") == {1, 3, 5, 7}


def test_an_unread_column_of_dates_is_asked_about_unless_it_only_crosses_midnight():
    rows = "id,entry_time,service\nZZA1,23:40Z,2026-06-19\nZZB2,00:10Z,2026-06-20\n"
    assert len(read(rows).flights) == 2
    folded = f"{rows}ZZC3,23:50Z,2026-06-20"
    assert "'service' holds dates" in faults(folded, merge_repeats=True)[0].detail
    assert [read(folded, columns=columns).rows_outside_window for columns in ("date:service", "date:")] == [1, 0]


def test_rows_that_an_unread_date_tells_apart_are_not_merged_unasked():
    data = "callsign,entry_time,service\nZZA1,23:40Z,2026-06-19\nZZA1,23:40Z,2026-06-26"
    assert "columns=date:service" in faults(data, merge_repeats=True)[0].detail


TIMETABLE = [
    ("ZZA1", "JFK", "LAX", "08:00", "11:05"),
    ("ZZB2", "ORD", "LGA", "09:00", "12:00"),
    ("ZZC3", "DEN", "ATL", "07:00", "11:50"),
]


def test_a_zone_that_the_block_times_rule_out_is_refused():
    rows = "".join(f"{','.join(row)},{block}\n" for row, block in zip(TIMETABLE, ("6:05", "2:00", "2:50"), strict=True))
    data = f"callsign,origin,dest,STD,STA,Duration\n{rows}"
    assert entries(following_advice(data, 2, timezone="UTC")) == ["ZZA1 18:05", "ZZB2 16:00", "ZZC3 15:50"]


def test_a_time_is_checked_against_its_twin_in_utc():
    data = "callsign,STA,Sched arrival (UTC) x\nZZA1,08:00,12:00\nZZB2,09:30,13:30"
    assert entries(following_advice(data, 2)) == ["ZZA1 12:00", "ZZB2 13:30"]
    assert entries(read(data, WEDNESDAY, **NEW_YORK)) == ["ZZA1 12:00", "ZZB2 13:30"]
    assert "by whole hours" in faults(data, window=WEDNESDAY, timezone="America/Chicago")[0].detail


@pytest.mark.parametrize(
    ("header", "cell", "is_warned"),
    [("entry_time", "23:40", True), ("ETA", "2340", True), ("ETA", "2340Z", False), ("ETA (UTC)", "23:40", False)],
)
def test_a_bare_clock_time_gets_a_warning_whatever_its_header(header, cell, is_warned):
    assert warned(read(f"id,{header}\nZZA1,{cell}"), "was read as UTC") == is_warned


def test_a_stated_leg_survives_a_download_and_a_legs_number_is_no_leg(api):
    fca = body()
    fca["flights"][0]["leg"] = "F1A.EWR.20090601T1500"
    path = api.new_fca(fca)
    again = ok(api.put(f"{path}/flights", content=api.get(f"{path}/flights?format=csv").content))
    assert [flight.get("leg") for flight in again["flights"][:2]] == ["F1A.EWR.20090601T1500", None]
    assert read("id,entry_time,leg\nZZA1,23:40Z,1").flights[0].leg is None


@pytest.mark.parametrize(("arriving", "leaving"), [("IN", "OUT"), ("A", "D"), ("Chegada", "Partida")])
def test_both_directions_are_told_by_their_cells(arriving, leaving):
    data = f"id,entry_time,x\nZZA1,10:00Z,{arriving}\nZZA2,11:00Z,{leaving}\n".encode()
    assert entries(following_advice(data, 2)) == ["ZZA1 10:00"]


def test_flights_are_not_moved_from_their_one_date_unasked():
    data = "id,entry_time,Tag\nZZA1,10:00Z,2027-06-02\nZZA2,11:00Z,2027-06-02\n"
    assert len(read(data, WEDNESDAY).flights) == 2
    assert "columns=date:Tag" in faults(data.replace("06-02", "06-01"), window=WEDNESDAY)[0].detail


def test_legs_to_different_places_are_not_merged_though_the_column_is_not_read():
    data = b"flight,to,eta\nZZA1,CHM,07:50Z\nZZA1,LKY,07:58Z\nZZA1,LKY,07:58Z\n"
    assert entries(read(data, WEDNESDAY, merge_repeats=True)) == ["ZZA1 07:50", "ZZA1-2 07:58"]


def test_another_systems_json_is_a_table_though_it_has_flights_with_ids():
    flight = {"id": "ZZA1", "provider": "x", "belt": "4", "scheduled_arrival": "2027-06-02T09:20:00Z"}
    assert entries(read(json.dumps({"flights": [flight]}).encode(), WEDNESDAY)) == ["ZZA1 09:20"]


def test_a_duration_is_not_offered_as_a_time_and_a_blank_carrier_has_a_way_on():
    data = b"ident,airline,filed_ete,scheduled_out,scheduled_on\nZZA1,,2700,2027-06-02T08:00Z,2027-06-02T09:20Z\n"
    assert entries(following_advice(data, 2)) == ["ZZA1 09:20"]
