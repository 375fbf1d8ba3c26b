"""Whatever a file says about days is read or asked about. The window is Wednesday 2 June 2027."""

import json

import pytest

from tests.formats.meanings.test_checks import WEDNESDAY, entries, following_advice
from tests.formats.meanings.test_misread_files import warned
from tests.formats.reading import faults, read


def listed(header, *cells):
    """ZZA1 at 11:00, ZZA2 at 12:00 and so on, each with its cells."""
    rows = (f"ZZA{number},{10 + number}:00Z,{cell}" for number, cell in enumerate(cells, 1))
    return "\n".join([f"id,entry_time,{header}", *rows])


@pytest.mark.parametrize(
    ("header", "runs", "does_not"),
    [
        ("Eff,Disc", "5/13/2027,6/25/2027", "7/1/2027,8/30/2027"),
        ("Disc,Eff", "2027-06-25,2027-05-13", "2027-08-30,2027-07-01"),
        ("Disc,Eff", ",2027-05-13", "2027-08-30,2027-07-01"),
        ("b,a,x", "2027-06-25,2027-05-13,Daily", "2027-08-30,2027-07-01,Daily"),
        ("Eff Date,Disc Date", "46539,46541", "46541,46570"),  # A spreadsheet's 46540 is 2 June 2027.
        ("x", "01JUN27-30JUN27", "03JUN27"),
        ("Day", "We", "Th"),
    ],
)
def test_a_period_is_read_in_any_form_and_order(header, runs, does_not):
    assert entries(read(listed(header, runs, does_not), WEDNESDAY)) == ["ZZA1 11:00"]


@pytest.mark.parametrize(
    ("header", "runs", "does_not"),
    [
        ("x", "1234567", "246"),
        ("Eff,Disc,Days", "2027-05-01,2027-06-30,135", "2027-05-01,2027-06-30,246"),
        ("x,Since", "Mon-Fri,2027-05-01", "Mon-Fri,2027-06-03"),
        ("x,Until", "Mon-Fri,2027-06-02", "Mon-Fri,2027-06-01"),
        ("x,Tag", "Wed,2027-06-02", "Wed,2027-06-09"),
        ("Tag", "6/2/2027", "6/13/2027"),
        ("Day", "2027-06-02", "2027-06-09"),
    ],
)
def test_what_cannot_be_read_for_sure_is_asked_about(header, runs, does_not):
    assert entries(following_advice(listed(header, runs, does_not), 2)) == ["ZZA1 11:00"]


def test_weekdays_that_all_rows_share_still_count():
    assert entries(following_advice(listed("Days", "67", "67"), 2)) == []


@pytest.mark.parametrize(("runs", "does_not", "tries"), [([1, 3], [6, 7], 2), (["Mon", "Wed"], ["Sat"], 1)])
def test_weekdays_may_be_a_list_in_json(runs, does_not, tries):
    rows = [{"acid": "ZZA1", "eta": "11:00Z", "days": runs}, {"acid": "ZZA2", "eta": "12:00Z", "days": does_not}]
    assert entries(following_advice(json.dumps(rows), tries)) == ["ZZA1 11:00"]


def test_one_odd_cell_does_not_hide_a_column():
    (fault,) = faults(listed("From,To", "2027-06-01,2027-06-30", "2027-07-09,UFN"), window=WEDNESDAY)
    assert (fault.row, fault.column) == (3, "To")
    assert "columns=weekdays:x" in faults(listed("x", "Daily", "Except Wed", "Sat"), window=WEDNESDAY)[0].detail


@pytest.mark.parametrize("cells", [("FR", "TH"), ("NNNNNNN", "NNNNNNN"), ("156", "147"), ("Daily", "Daily")])
@pytest.mark.parametrize("window", [WEDNESDAY, None])
def test_a_column_that_rules_out_no_day_changes_nothing(cells, window):
    assert [flight.id for flight in read(listed("x", *cells), window).flights] == ["ZZA1", "ZZA2"]


def test_days_with_no_month_must_be_narrowed_to_one():
    data = listed("Day", "12", "13", "14")
    assert "where=Day:VALUE" in faults(data, window=WEDNESDAY)[0].detail
    assert entries(read(data, WEDNESDAY, where="Day:13")) == ["ZZA2 12:00"]


def test_a_warning_counts_a_periods_row_once():
    assert warned(read(listed("x", "Mon-Fri", "Tue-Sat"), WEDNESDAY), "No carrier is given for 2 flights")
