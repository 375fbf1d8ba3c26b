"""A refusal's advice leads to the right list, and no flight is lost or moved in silence."""

import pytest

from tests.formats.meanings.test_checks import WEDNESDAY, entries, following_advice
from tests.formats.meanings.test_misread_files import ids, warned
from tests.formats.reading import faults, read

CHICAGO = {"airport": "ORD"}


@pytest.mark.parametrize("separator", ["\t", ", "])
def test_spaces_in_headers_do_not_part_columns(separator):
    rows = [["Carrier", "Flight", "Order Date", "ETA"], ["ZZA", "1", "2027-06-02", "11:00Z"]]
    assert entries(read("\n".join(map(separator.join, rows)), WEDNESDAY)) == ["ZZA1 11:00"]


def test_each_time_that_names_no_end_is_offered():
    detail = faults("acid,a_time,b_time\nZZA1,09:00Z,11:00Z")[0].detail
    assert ("entry_time:a_time" in detail, "entry_time:b_time" in detail) == (True, True)


@pytest.mark.parametrize("times", ["dep_time,arr_time", "x,arr_time"])
def test_a_schedule_is_offered_its_arrival(times):
    data = f"acid,origin,dest,{times}\nZZA1,EWR,ORD,09:00Z,11:45Z"
    assert entries(following_advice(data, 2, shape=CHICAGO)) == ["ZZA1 11:40"]  # It lands 5 minutes before it arrives.


def test_airports_codes_are_offered_in_place_of_their_names():
    data = "acid,origin,destination,from_iata,to_iata,eta\nZZA1,Newark,Chicago,EWR,ORD,11:45Z"
    assert entries(following_advice(data, 2, shape=CHICAGO)) == ["ZZA1 11:40"]


def test_a_flight_with_no_number_is_kept_if_another_column_names_it():
    data = "ident,flight_number,eta\nZZA1,ZZA1,11:00Z\nZZB2,ZZB2,12:00Z\nZZC3,,13:00Z"
    assert entries(following_advice(data, 2)) == ["ZZA1 11:00", "ZZB2 12:00", "ZZC3 13:00"]


def test_an_offer_that_only_changes_a_cells_fault_is_not_made():
    assert "flight_number:" not in faults("id,eta\nT1,2335Z")[0].detail


def test_a_list_with_no_flights_and_no_carriers_is_offered_one_carrier():
    assert "carrier_for_all=" in faults("tail,eta\nT1,2335Z")[0].detail


def test_faults_in_other_columns_do_not_hide_a_way_on():
    data = "acid,carrier,eta\nVol,,Heure\nZZA1,,2335Z\nZZB2,,2340Z"
    assert any("where=eta:!Heure" in fault.detail for fault in faults(data))


def test_code_shares_on_the_lines_below_a_flight_are_not_read():
    upload = read('flight,eta\n"ZA 1\nZB 4001",2335Z\nZB 7,2340Z')
    assert (ids(upload), warned(upload, "code shares: 2.")) == ([("ZA 1", "ZA"), ("ZB 7", "ZB")], True)


def test_a_time_with_a_point_is_not_said_to_be_hhmm():
    detail = faults("acid,eta\nZZA1,13.45")[0].detail
    assert ("like 13:45" in detail, "hhmm" in detail) == (True, False)


def test_an_unknown_airport_is_named_as_the_reason_to_ask_for_a_zone():
    assert "nor is the airport 'Q9Q'" in faults("acid,dest,ETA (local)\nZZA1,Q9Q,19:35", timezone="airport")[0].detail


def test_a_schedule_of_departures_alone_is_warned_of_its_zone():
    assert warned(read("acid,origin,dest,etd\nZZA1,EWR,ORD,09:00", WEDNESDAY, shape=CHICAGO), "etd was read as UTC")


def test_an_undated_flight_may_have_left_the_day_before_a_long_window():
    (flight,) = read("acid,origin,dest,etd,eta\nZZA1,SFO,ORD,23:00Z,03:05Z", WEDNESDAY, shape=CHICAGO).flights
    assert f"{flight.departure_time:%d %H:%M} {flight.entry_time:%d %H:%M}" == "01 23:00 02 03:00"


def test_a_timetables_zone_is_asked():
    assert entries(following_advice("callsign,dest,Scheduled arrival\nZZA1,EWR,09:35", 2)) == ["ZZA1 13:35"]


def test_a_time_of_day_is_not_said_to_be_a_block_time():
    assert "block_minutes" not in read("acid,eta,Scheduled time\nZZA1,2335Z,23:30").columns
