import pytest

from tests.formats.reading import essentials, faults, read

MONTH_END = ("2026-06-30T23:00Z", "2026-07-01T02:00Z")
NEW_YORK = {"timezone": "America/New_York"}


def table(*cells):
    return "id\tcarrier\tentry_time\n" + "\n".join(f"A{n}\tA\t{cell}" for n, cell in enumerate(cells))


def times(*cells, window=MONTH_END, **options):
    return [time for _, _, time in essentials(read(table(*cells), window, **options))]


@pytest.mark.parametrize(
    ("before", "after", "options"),
    [
        ("2026-06-30T23:35:00Z", "2026-07-01T02:05:00+02:00", {}),
        ("2026-06-30 23:35", "2026/07/01 0:05:00", {}),
        ("30/06/2026 23:35", "01/07/2026 00:05", {}),
        ("6/30/26 11:35 PM", "7/1/26 12:05 AM", {}),
        ("30.06.2026 23:35", "1-Jul-2026 00:05", {}),
        ("23:35", "0:05:00", {}),
        ("11:35 pm", "12:05AM", {}),
        ("23:35", "24:05", {}),
        ("2335Z", "0005z", NEW_YORK),
        ("2335", "0005", {}),
        ("2335", "5", {}),
        ("302335", "010005", {}),
        ("302335", "10005", {}),
        ("E302335", "01/0005", {}),
        ("1415", "1445", {"time_format": "minutes"}),
        ("1.415e+03", "5", {"time_format": "minutes"}),
        ("46203.982639", "46204.003472", {}),
        ("0.982639", "0,003472", {}),
        ("19:35", "2026-06-30 20:05", NEW_YORK),
    ],
)
def test_each_way_to_write_a_time_crosses_midnight_at_a_months_end(before, after, options):
    assert times(before, after, **options) == ["06-30 23:35", "07-01 00:05"]


def test_2400_is_midnight():
    assert times("2400", time_format="hhmm") == ["07-01 00:00"]


def test_a_clock_time_takes_the_day_nearest_to_the_window():
    assert times("22:00", "03:00") == ["06-30 22:00", "07-01 03:00"]


@pytest.mark.parametrize(("order", "day"), [("dmy", "07-06"), ("mdy", "06-07")])
def test_date_order_settles_an_ambiguous_date(order, day):
    assert times("06/07/2026 10:00", date_order=order) == [f"{day} 10:00"]


def test_local_times_follow_the_clocks_forward():
    window = ("2026-03-08T05:00Z", "2026-03-08T09:00Z")
    assert times("1:30", "3:30", window=window, **NEW_YORK) == ["03-08 06:30", "03-08 07:30"]
    assert "clocks skip it" in faults(table("2:30"), window=window, **NEW_YORK)[0].detail


def test_a_local_time_that_happens_twice_needs_its_offset_unless_the_window_decides():
    window = ("2026-11-01T04:00Z", "2026-11-01T08:00Z")
    assert "happens twice" in faults(table("1:30"), window=window, **NEW_YORK)[0].detail
    assert times("0:30", "1:30-05:00", "2:30", window=window, **NEW_YORK) == [
        "11-01 04:30",
        "11-01 06:30",
        "11-01 07:30",
    ]
    assert times("1:30", window=("2026-11-01T06:00Z", window[1]), **NEW_YORK) == ["11-01 06:30"]


def test_an_overnight_arrival_is_on_the_day_after_its_flight_date():
    rows = "FlightDate,Carrier,FlightNum,CRSDepTime,CRSArrTime\n"
    rows += "2026-06-30,A,1,2200,5\n2026-06-30,A,2,2100,2400\n2026-06-30,A,3,30,130\n2026-07-01,A,4,2200,5"
    upload = read(rows, ("2026-07-01T03:00Z", "2026-07-01T06:00Z"), **NEW_YORK)
    assert [time for _, _, time in essentials(upload)] == ["07-01 04:05", "07-01 04:00", "06-30 05:30", "07-02 04:05"]


def test_a_departure_is_placed_before_its_entry():
    (flight,) = read("id,carrier,etd,eta\nA1,A,22:50,00:20", MONTH_END).flights
    assert f"{flight.departure_time:%m-%d %H:%M}" == "06-30 22:50"


def test_with_no_window_clock_times_stay_together_across_midnight():
    assert times("0:20", "23:35", window=None) == ["06-20 00:20", "06-19 23:35"]


@pytest.mark.parametrize("cell", ["2026-06-30", "23:60", "13:00 PM", "2026-02-30 10:00", "soon", "2375Z"])
def test_what_is_no_time_is_refused_with_its_row(cell):
    (fault,) = faults(table("23:35", cell))
    assert (fault.row, fault.column) == (3, "entry_time")


@pytest.mark.parametrize("remark", ["EDT", "ET", "Eastern", "CEST", "LT", "L", "UTC-4", "America/New_York", "local"])
def test_a_header_that_names_a_zone_needs_timezone(remark):
    data = f"ACID,MAJOR,ETA ({remark})\nA1,A,2026-06-19 19:35"
    assert [fault.parameter for fault in faults(data)] == ["timezone"]
    assert essentials(read(data, **NEW_YORK)) == [("A1", "A", "06-19 23:35")]


def test_a_column_marked_utc_stays_utc_beside_a_local_one():
    [flight] = read("ACID,MAJOR,ETD (local),ETA (UTC)\nA1,A,18:00,23:35", **NEW_YORK).flights
    assert (f"{flight.departure_time:%d %H:%M}", f"{flight.entry_time:%d %H:%M}") == ("19 22:00", "19 23:35")


@pytest.mark.parametrize("entry", ["00:05+1", "0005 +1", "12:05 AM+1"])
def test_plus_one_is_the_next_day_and_not_an_offset(entry):
    assert times(entry) == ["07-01 00:05"]
    assert essentials(read(f"ACID,MAJOR,Date,ETD,ETA\nA1,A,2026-06-19,22:00,{entry}"))[0][2] == "06-20 00:05"


def test_another_lone_digit_after_a_time_is_not_guessed():
    assert "days or an offset" in faults(table("19:35-4"))[0].detail


def test_an_icao_date_of_flight_has_the_year_first():
    assert essentials(read("DOF,ARCID,EOBT,ETA\n260619,ZZA1,2300,0020")) == [("ZZA1", "ZZA", "06-20 00:20")]
