"""Where a doubt could change which flights are read, or their times, one refusal asks, and its answers work."""

import pytest

from tests.formats.meanings.test_checks import WEDNESDAY, entries, following_advice
from tests.formats.meanings.test_misread_files import file
from tests.formats.reading import faults, read

ONE_AIRLINE = {"carrier_for_all": "ZZA", "timezone": "airport"}
TIME = {"columns": "entry_time:time"}


@pytest.mark.parametrize(
    ("name", "options", "tries", "flights"),
    [
        (
            "blank-estimates.csv",
            {"columns": "id:FLT", "where": "ARR:PIT", **ONE_AIRLINE},
            1,
            "11 14:25, 12 15:15, 13 16:05",
        ),
        ("period-with-two-dots.json", TIME, 2, "ZA10 13:30, ZB20 14:00"),
        ("weekdays-in-portuguese.csv", {}, 2, "ZZA10 13:00, ZZB20 14:00"),
        ("numbers-as-headers.csv", {"columns": "entry_time:3"}, 2, "ZZA10 13:55, ZZB20 15:05"),
        ("numbers-as-headers.csv", {"columns": "entry_time:@3", "timezone": "UTC"}, 1, "ZZA10 06:10, ZZB20 07:40"),
        ("wide-footer.xlsx", {"columns": "id:FLT", **ONE_AIRLINE}, 1, "11 14:25, 12 15:15"),
        ("flights-as-objects.json", TIME, 2, "ZA 10 13:05, ZB 20 13:20"),
        ("not-all-flights.csv", {}, 2, "ZA10 13:10"),
        (
            "not-all-flights.csv",
            {**TIME, "rows": "look_alikes:keep,trains:keep,departures:drop"},
            1,
            "ZA10 13:10, ZX7010 13:10, ZB20 13:20",
        ),
        ("times-already-given.csv", {}, 2, "ZZA10 14:05, ZZB20 13:20"),
        ("times-already-given.csv", {"rows": "timed:draw"}, 1, "ZZA10 13:10, ZZB20 13:20"),
    ],
)
def test_one_refusal_leads_to_the_right_list(name, options, tries, flights):
    assert ", ".join(entries(following_advice(file(name), tries, **options))) == flights


def test_a_flight_that_keeps_its_given_time_is_exempt():
    flights = read(file("times-already-given.csv"), WEDNESDAY, rows="timed:exempt").flights
    assert [(f"{f.departure_time:%H:%M}", f.exempt) for f in flights] == [("12:55", True), ("12:10", False)]


@pytest.mark.parametrize(("name", "kind"), [("flight-list.xml", "XML"), ("slot-message.txt", "an IATA message")])
def test_a_kind_of_file_that_is_not_read_is_named(name, kind):
    (fault,) = faults(file(name))
    assert (kind in fault.detail, "CSV" in fault.detail, "=" in fault.detail) == (True, True, False)


def test_no_answer_drops_rows_that_another_column_would_keep():
    found = faults(file("blank-estimates.csv"), window=WEDNESDAY, columns="id:FLT,entry_time:ETA", **ONE_AIRLINE)
    assert {fault.detail.rpartition(" ")[2] for fault in found} == {"columns=entry_time:STA."}


@pytest.mark.parametrize("period", ["2027-06-01/2027-06-30", "1 Jun 2027 bis 30 Jun 2027", "01.06.2027-30.06.2027"])
def test_two_dates_in_a_cell_are_a_period_whatever_parts_them(period):
    data = f"id,entry_time,x\nZZA1,12:00Z,{period}\nZZA2,13:00Z,{period.replace('2027', '2026')}"
    assert entries(read(data, WEDNESDAY)) == ["ZZA1 12:00"]


@pytest.mark.parametrize("days", [("Mi.", "Do."), ("mercredi", "jeudi"), ("miércoles", "sábado"), ("среда", "вторник")])
def test_weekdays_in_another_language_are_asked_about_under_any_header(days):
    assert entries(following_advice("id,entry_time,x\nZZA1,12:00Z,{}\nZZA2,13:00Z,{}".format(*days), 2)) == [
        "ZZA1 12:00"
    ]


def test_a_weekly_boards_small_hours_are_asked_about_and_not_lost():
    data = "id,entry_time,days\nZZA1,00:30Z,Wed\nZZA2,00:40Z,Tue"
    assert entries(following_advice(data, 2)) == ["ZZA1 00:30"]
    assert entries(read(data, WEDNESDAY, rows="after_midnight:next_day")) == ["ZZA2 00:40"]


@pytest.mark.parametrize(
    "data",
    [
        "acid,origin,eta\nZZA1,ORD,12:00\nZZB2,ORD,12:00",
        "flight,origin,tail,eta\nZA1,ORD,N1,12:00\nZB2,ORD,N2,12:00",
        "flight,origin,eta\nZA1,ORD,12:00\nZB2,DEN,12:00",
    ],
)
def test_flights_that_only_share_a_time_are_read_at_once(data):
    assert len(read(data, WEDNESDAY).flights) == 2


@pytest.mark.parametrize("days", [("LMXJV", "SD"), ("MTWTF", "SS"), ("lun-vie", "sab dom")])
def test_weekdays_by_their_initials_are_asked_about_and_can_be_chosen(days):
    data = "id,entry_time,x\nZZA1,12:00Z,{}\nZZA2,13:00Z,{}".format(*days)
    assert "where=x:VALUE" in faults(data, window=WEDNESDAY)[0].detail
    assert entries(read(data, WEDNESDAY, where=f"x:{days[0]}", columns="weekdays:")) == ["ZZA1 12:00"]


@pytest.mark.parametrize("columns", [None, "date:Arrival_Date"])
def test_an_arrivals_own_date_is_read_or_its_conflict_is_a_fault(columns):
    header = "id,origin,destination,Flight_Date,Scheduled_Departure,Arrival_Date,Arrival_Time\n"
    how = {"window": ("2026-03-24T12:00Z", "2026-03-25T12:00Z"), "shape": {"airport": "DEL"}, "timezone": "airport"}
    rows = "ZZA1,SFO,DEL,2026-03-23,21:00,2026-03-25,1:05\nZZA2,BLR,DEL,2026-03-24,22:00,2026-03-25,1:35"
    flights = read(header + rows, columns=columns, **how).flights
    assert [f"{flight.entry_time:%d %H:%M}" for flight in flights] == ["24 19:30", "24 20:00"]
    assert "before the departure" in faults(header + "ZZA1,BLR,DEL,2026-04-09,22:00,2026-03-25,1:05", **how)[0].detail


def test_an_answer_that_loses_every_row_is_refused():
    data = '{"row": [{"cell": ["flight", "entry_time"]}, {"cell": ["ZZA1", "2050-03-23T10:10Z"]}]}'
    assert "Every row" in faults(data, columns="id:1,entry_time:2")[0].detail


def test_rows_are_asked_about_even_while_a_column_is_to_be_filled_in():
    asked = faults("id,al,ac,sched\na1,LH,TRS,2022-07-10T17:49+02:00\na2,TP,A321,2022-07-10T18:50+02:00")
    assert {fault.parameter for fault in asked} == {"columns", "rows"}
