"""Files in the forms of public ones. Each is right at once or by following the advice, or is refused with its cause."""

import json
import re
from datetime import date, datetime

import pytest

from fairslot.core import InvalidInputError
from fairslot.formats.cells.day_and_zone import Window
from fairslot.formats.meanings import advice
from fairslot.formats.meanings.flights import read_flights
from fairslot.formats.meanings.rankings import read_ranking
from fairslot.geography import airports
from fairslot.schemas import FileOptions, RankingOptions
from fairslot.service.stateless.files import read_shape
from tests.formats.reading import LISTS, SETTINGS, faults, read

FOLDER = LISTS / "misread"
AFTERNOON = ("2026-06-19T12:00Z", "2026-06-19T18:00Z")
DAY = ("2026-06-19T00:00Z", "2026-06-20T00:00Z")
PAST_MIDNIGHT = ("2026-06-19T12:00Z", "2026-06-20T01:00Z")


def in_two_tries(data, window=AFTERNOON, **options):
    try:
        return read(data, window, **options)
    except InvalidInputError as error:
        first = (re.search(r"(columns|timezone|rows)=(\S+)\.", fault.detail).groups() for fault in error.faults)
        return read(data, window, **advice.answered(options, first))


def rows(upload):
    return " ".join(f"{f.id}/{f.carrier}/{f.entry_time:%H%M%S}".removesuffix("00") for f in upload.flights)


BRAZIL = {"timezone": "America/Sao_Paulo", "skip_blank_times": True}
THREE = "ZZA101/ZZA/1315 ZZA215/ZZA/1345 ZZA330/ZZA/1405"
BOARD = "ZA101/ZA/0110 ZB7/ZB/0225 ZA215/ZA/0540 ZB33/ZB/0705"


@pytest.mark.parametrize(
    ("name", "options", "expected", "warning"),
    [
        ("filed-and-actual.csv", {}, "700000011/ZZA/134117 700000012/ZZB/140605 700000013/ZZA/142849", ""),
        ("scheduled-and-actual.csv", {}, "ZZA101/ZZA/1350 ZZB7/ZZB/1405 ZZA215/ZZA/1455", ""),
        (
            "code-shares.csv",
            {"where": "flightDirection:A"},
            "ZA101/ZZA/1310 ZB207/ZZB/1325 ZA215/ZZA/1340",
            "2 rows of code",
        ),
        (
            "local-board.json",
            {"window": DAY, "timezone": "Asia/Manila", "rows": "cancelled:keep"},
            BOARD,
            "",
        ),
        (
            "local-board.json",
            {"window": DAY, "timezone": "Asia/Manila", "where": "status:!Cancelled"},
            BOARD.replace("ZB7/ZB/0225 ", ""),
            "",
        ),
        (
            "midnight-placeholder.csv",
            {"window": DAY, "timezone": "UTC"},
            "ZZA101/ZZA/2310 ZZA215/ZZA/2335",
            "both times: 3, 5",
        ),
        ("duplicates-and-cargo.ssim", {}, "ZZA101/ZZA/1315 ZZA900/ZZA/1430", "2 legs"),
        ("blocked.ssim", {}, THREE, ""),
        ("one-line.ssim", {}, THREE, ""),
        ("short-legs.ssim", {}, "ZZA711/ZZA/1316 ZZA711-2/ZZA/1323 ZZA711-3/ZZA/1345", "Later legs"),
        ("unix-seconds.csv", {}, "ZZA1KP/ZZA/134452 ZZB7/ZZB/140307 ZZA215/ZZA/143930", "actual times"),
        ("segments.so6", {"window": PAST_MIDNIGHT}, "ZZA101/ZZA/134117 ZZA215/ZZA/142849 ZZB7/ZZB/000605", ""),
        ("nested.json", {}, "ZZA101/ZZA/1310 ZZB7/ZZB/1425 ZZA215/ZZA/1440", "1 row of code shares"),
        (
            "blank-times.csv",
            BRAZIL | {"columns": "carrier:airline_icao,entry_time:arr_sched"},
            "ZZA-2/ZZA/1310 ZZB-4/ZZB/1355 ZZA-5/ZZA/1440",
            "no time: 3",
        ),
        (
            "heading-rows.csv",
            {"timezone": "Europe/London", "where": "Date:2026-06-19"},
            "ZA101/ZA/1315 ZB7/ZB/1350",
            "heading",
        ),
        ("late-times.ods", {"window": PAST_MIDNIGHT}, "ZZA101/ZZA/2340 ZZB7/ZZB/0000 ZZA215/ZZA/0020", ""),
    ],
)
def test_a_file_is_right_in_two_tries(name, options, expected, warning):
    upload = in_two_tries((FOLDER / name).read_bytes(), **options)
    assert rows(upload) == expected
    assert warning in " ".join(upload.warnings)


@pytest.mark.parametrize(("name", "lacking"), [("airspace-entries.csv", "carrier"), ("logon-times.json", "entry_time")])
def test_with_no_good_candidate_nothing_is_offered(name, lacking):
    detail = faults((FOLDER / name).read_bytes(), window=AFTERNOON)[0].detail
    assert f"No header means {lacking}." in detail
    assert "as in columns" not in detail


def test_scheduled_beats_estimated_which_beats_actual():
    table = "callsign,Actual time,Estimate time,Schedule time\nZZA1,15:00Z,14:00Z,13:00Z\n"
    assert rows(in_two_tries(table)) == "ZZA1/ZZA/1300"
    assert rows(in_two_tries(table.replace("Schedule time", "Gate"))) == "ZZA1/ZZA/1400"


def test_the_reply_says_what_was_understood():
    upload = in_two_tries((FOLDER / "local-board.json").read_bytes(), DAY, where="status:!Cancelled")
    assert {
        "Entry time is from the column scheduledDatetime (time zone: UTC).",
        "Left out 1 row that where= does not keep.",
        "ZA101 of ZA enters at 2026-06-19 09:10:00 UTC.",
    } <= set(upload.understood)


def test_rows_that_are_left_out_can_be_kept_and_blank_ones_say_how_to_go_on():
    columns = "id:flight.icao,entry_time:arrival.scheduled,code_share:"
    assert len(read((FOLDER / "nested.json").read_bytes(), AFTERNOON, columns=columns).flights) == 4
    assert "skip_blank_times=true" in faults("acid,eta\nZZA1,23:40\nZZA2,\n")[0].detail
    assert rows(read("acid,etd,eta\nZZA1,22:00,00:00\n")) == "ZZA1/ZZA/0000"


def test_a_freighter_has_no_seats():
    assert [f.seats for f in read((FOLDER / "duplicates-and-cargo.ssim").read_bytes(), AFTERNOON).flights] == [
        162,
        None,
    ]


def test_six_digits_are_hhmmss_where_they_cannot_be_days():
    assert rows(read("acid,eta\nZZA1,134117\nZZA2,140000\n", AFTERNOON)) == "ZZA1/ZZA/134117 ZZA2/ZZA/1400"
    assert faults("acid,eta\nZZA1,131500\n", window=AFTERNOON)[0].parameter == "time_format"


def test_one_call_sign_to_two_destinations_is_two_flights_and_one_route_twice_is_a_fault():
    table = "acid,ades,eta\nZZA1,EWR,23:40\nZZA1,{},23:41\n"
    assert rows(read(table.format("JFK"))) == "ZZA1/ZZA/2340 ZZA1-2/ZZA/2341"
    assert "repeated" in faults(table.format("KEWR"))[0].detail


@pytest.mark.parametrize("swap", [str.maketrans("", ""), str.maketrans(".,", ",.")])
def test_other_cells_show_the_decimal_mark(swap):
    table = re.sub('"(.*)"', lambda amount: amount[0].translate(swap), (FOLDER / "thousands.csv").read_text())
    curve = read_ranking(table.encode(), RankingOptions(), SETTINGS).preferences.costs[0].curve
    assert [point.cost for point in curve] == [950.5, 12_500, 1_040_000]


def through(shape, schedule=None, feature=None):
    window, schedule = (
        Window(*map(datetime.fromisoformat, AFTERNOON)),
        schedule or (FOLDER / "regions-schedule.csv").read_text(),
    )
    shape = read_shape(json.dumps(shape).encode(), SETTINGS, feature)
    return read_flights(schedule.encode(), FileOptions(), window, date(2026, 6, 19), SETTINGS, shape)


REGIONS = json.loads((FOLDER / "regions.geojson").read_text())


@pytest.mark.parametrize(("name", "first", "second"), [("WIDE", 1413, 1406), ("twin", 1339, 1333), ("3", 1356, 1354)])
def test_geojson_as_it_is_published(name, first, second):
    assert rows(through(REGIONS, feature=name)) == f"ZZA101/ZZA/{first} ZZB7/ZZB/{second}"


def test_a_collection_of_several_features_lists_them():
    with pytest.raises(InvalidInputError, match=r'TWIN, WIDE, NOTCH.*"feature"'):
        through(REGIONS)


def test_a_filter_inside_the_geojson_is_honoured():
    wide, only = REGIONS["features"][1], {"origins": ["MCI"]}
    for shape in (
        wide | only,
        wide | {"properties": only},
        wide["geometry"] | only,
        {"geometry": wide["geometry"] | only},
    ):
        assert [flight.id for flight in through(shape).flights] == ["ZZB7"]


def test_a_circle_with_no_centre_has_one_plain_fault():
    with pytest.raises(InvalidInputError) as raised:
        through({"circle": {"centre": "", "radius_nm": 5}})
    assert [fault.place for fault in raised.value.faults] == [("shape", "circle", "centre")]


def test_a_jagged_shape_is_refused_before_it_fills_the_memory():
    teeth = [[-90 + n / 499.5, 35 + 10 * (n % 2)] for n in range(4996)]
    shape = {"type": "Polygon", "coordinates": [[*teeth, [-80, 34], [-90, 34], teeth[0]]]}
    lines = (f'ZZA{n},EWR,SFO,13:00,"[[-100, {40 + n / 100_000}]]"\n' for n in range(1000))
    with pytest.raises(InvalidInputError, match="Simplify"):
        through(shape, "acid,adep,ades,etd,waypoints\n" + "".join(lines))


def test_an_airports_old_and_new_codes_both_work():
    assert airports.find("DJT") == airports.find("PBI") == airports.find("KPBI") is not None


def test_a_file_with_no_header_gets_its_columns_listed_and_no_guess():
    table = "Zeta Air;101;A320;11:40 PM\n"
    detail = faults(table)[0].detail
    assert "1: 'Zeta Air', 2: '101', 3: 'A320'" in detail
    assert "as in columns" not in detail
    assert rows(read(table, columns="carrier:1,id:2,entry_time:4")) == "101/ZETA AIR/2340"


def test_the_time_of_a_download_is_not_advised_and_trains_are_counted():
    table = "timestamp;ac;flight;sched\n17:00Z;A320;ZA 1;13:00Z\n17:00Z;TRS;ZA 2;14:00Z\n"
    upload = in_two_tries(table)
    assert rows(upload) == "ZA 1/ZA/1300"
