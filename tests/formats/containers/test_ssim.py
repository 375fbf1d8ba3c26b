import pytest

from tests.formats.reading import LISTS, essentials, faults, read

FRIDAY = ("2026-06-19T00:00Z", "2026-06-20T00:00Z")


def leg(
    number=101, period="01JUN2630JUN26", days="1234567", rate=" ", leaves="1600+0000", lands="1800+0000", craft="320"
):
    record = f"3 ZZ {number:4}0101J{period}{days}{rate}AAA{leaves[:4]}{leaves}  BBB{lands[:4]}{lands}  {craft}"
    return record.ljust(172) + "J12Y150VV320"


def schedule(*records, mode="U"):
    lines = ["1AIRLINE STANDARD SCHEDULE DATA SET", "0" * 200, f"2{mode}ZZ  0008S26 29MAR2624OCT26", *records, "5 ZZ"]
    return "\n".join(line.ljust(200) for line in lines)


def entries(*records, mode="U", window=FRIDAY):
    return [f"{flight} {entry}" for flight, _, entry in essentials(read(schedule(*records, mode=mode), window))]


@pytest.mark.parametrize("window", [None, FRIDAY])
def test_the_sample_is_one_flight(window):
    (flight,) = read((LISTS / "misread/schedule.ssim").read_bytes(), window).flights
    assert (
        f"{flight.id} {flight.carrier} {flight.departure_time:%FT%H} {flight.entry_time:%FT%H}"
        == "ZZA101 ZZA 2026-06-19T16 2026-06-19T18"
    )


def test_a_leg_flies_in_its_period_on_its_days_and_weeks():
    legs = [
        leg(1, days="    5  "),
        leg(2, days="1234 67"),
        leg(3, period="01JUN2618JUN26"),
        leg(4, period="19JUN2600XXX00"),
        leg(5, period="05JUN2630JUN26", days="    5  ", rate="2"),
        leg(6, period="12JUN2630JUN26", days="    5  ", rate="2"),
    ]
    assert entries(*legs) == ["ZZ1 06-19 18:00", "ZZ4 06-19 18:00", "ZZ5 06-19 18:00"]


def test_offsets_apply_to_local_times_alone_and_days_are_those_of_departure():
    overnight = leg(days="   4   ", leaves="2230-0700", lands="0645-0400")
    assert (entries(overnight, mode="L"), entries(overnight, mode="U")) == (
        ["ZZ101 06-19 10:45"],
        ["ZZ101 06-19 06:45"],
    )


def test_code_shares_and_buses_are_left_out_and_seats_are_added_up():
    upload = read(
        schedule(leg(1), leg(2), "4 ZZ    20101J              AB050AAABBBYY    7", leg(3, craft="BUS")), FRIDAY
    )
    assert ([(f.id, f.seats) for f in upload.flights], "2 legs" in upload.warnings[0]) == ([("ZZ1", 162)], True)


def test_a_file_with_no_line_breaks_is_cut_into_records():
    assert len(read(schedule(leg(1), leg(2)).replace("\n", ""), FRIDAY).flights) == 2


def test_a_season_needs_a_window():
    assert [fault.parameter for fault in faults(schedule(leg()), window=None)] == ["start"]


@pytest.mark.parametrize("record", [leg(leaves="2560+0000"), leg(period="31JUN2630JUL26"), leg()[:40], "ZZ101 AAA BBB"])
def test_a_broken_record_is_refused_by_its_line(record):
    assert [fault.row for fault in faults(schedule(record), window=FRIDAY)] == [4]
