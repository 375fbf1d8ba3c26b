import json

import pytest

from tests.support import PAST_DAY, ROOT, fairslot, ok, pointers, problem

LINE = {"type": "LineString", "coordinates": [[-80, 45], [-80, 36]]}
WINDOW = {"start": "2026-06-19T12:00Z", "end": "2026-06-20T00:00Z"}
SCHEDULE = """date,airline,flight_number,origin,destination,scheduled_departure_local,scheduled_arrival_local,waypoints
2026-06-19,ZA,1,EWR,ORD,0900,1020,
2026-06-19,ZB,2,KORD,KEWR,0900,1210,
2026-06-19,ZA,3,EWR,BOS,0900,1010,
2026-06-19,ZA,4,EWR,Q9Q,0900,1010,
2026-06-19,ZB,5,EWR,ORD,0900,1200,3400N07700W 3400N08500W
2026-06-19,ZB,6,BOS,MIA,0900,1300,"[[-82, 40]]"
"""


def demand(api, shape, schedule=SCHEDULE, **query):
    return api.post("/v1/demand", files={"file": schedule, "shape": json.dumps(shape)}, params=query)


def flights(reply):
    return [flight["id"] for flight in ok(reply)["flights"]]


def test_a_schedule_becomes_the_flight_list_and_the_rest_is_counted(api):
    path = api.new_fca(
        WINDOW | {"capacity": {"per_hour": 4}, "shape": {"geometry": {"type": "Feature", "geometry": LINE}}}
    )
    upload = ok(api.put(f"{path}/flights", content=SCHEDULE))
    counts = [upload[f"rows_{kind}"] for kind in ("read", "outside_shape", "with_unknown_airport")]
    assert (counts, upload["unknown_airports"]) == ([6, 2, 1], ["Q9Q"])
    # EWR is at 74.17 W and ORD at 87.91 W, so 80 W is 42% of the way: 13:15 and 42% of 120 minutes.
    first = upload["flights"][0]
    assert (first["id"], first["departure_time"]) == ("ZA1", "2026-06-19T13:00:00Z")
    assert "2026-06-19T14:04" < first["entry_time"] < "2026-06-19T14:08"
    assert upload == ok(demand(api, LINE, **WINDOW))

    exported = api.get(f"{path}/flights?format=csv").content
    assert flights(api.put(f"{path}/flights?dry_run=true", content=exported)) == ["ZA1", "ZB2", "ZB6"]

    ok(api.post(f"{path}/issue", json=PAST_DAY))
    ok(api.post(f"{path}/revisions", json=PAST_DAY))
    revised = ok(api.get(path))
    assert (revised["shape"]["geometry"], revised["flights"][2]["waypoints"]) == (LINE, [[-82, 40]])
    assert '<svg class="map"' in api.get(path.removeprefix("/v1")).text


@pytest.mark.parametrize(
    ("shape", "met"),
    [
        ({"geometry": LINE, "towards": "right"}, ["ZA1", "ZB6"]),
        ({"geometry": LINE, "origins": ["ord"]}, ["ZB2"]),
        ({"geometry": LINE, "destinations": ["KORD", "MIA"], "carriers": ["zb"]}, ["ZB6"]),
        ({"airport": "KORD"}, ["ZA1", "ZB5"]),
        ({"circle": {"centre": "BOS", "radius_nm": 30}}, ["ZA3", "ZB6"]),
        ({"circle": {"centre": [-77, 34], "radius_nm": 30}}, ["ZB5"]),
    ],
)
def test_each_kind_of_shape_and_filter(api, shape, met):
    assert flights(demand(api, shape)) == met


def polygon(*corners):
    return {"geometry": {"type": "Polygon", "coordinates": [corners]}}


@pytest.mark.parametrize(
    ("shape", "pointer", "said"),
    [
        (polygon([0, 0], [1, 1], [1, 0], [0, 1], [0, 0]), "/shape/geometry", "self-intersection"),
        (polygon([0, 0], [1, 1], [1, 0], [0, 1]), "/shape/geometry", "first point again"),
        ({"geometry": LINE | {"coordinates": [[34, -118], [0, 0]]}}, "/shape/geometry/coordinates/0", "swapped"),
        ({"geometry": LINE | {"coordinates": [[0, 0], [2, 2], [2, 0], [0, 2]]}}, "/shape/geometry", "crosses itself"),
        ({"geometry": LINE | {"coordinates": [[1, 1], [1, 1]]}}, "/shape/geometry", "the same"),
        ({"geometry": LINE | {"coordinates": [[0, 0], [180, 0]]}}, "/shape/geometry", "3,600"),
        ({"geometry": LINE | {"coordinates": [[0, 0]] * 5001}}, "/shape/geometry/coordinates", "5000"),
        ({"geometry": {"type": "Point", "coordinates": [0, 0]}}, "/shape/geometry", "LineString or Polygon"),
        ({"airport": "Q9Q"}, "/shape/airport", "No airport"),
        ({"airport": "EWR", "origins": ["ORD", "Q9Q"]}, "/shape/origins/1", "No airport"),
        ({"airport": "EWR", "geometry": LINE}, "/shape", "exactly one"),
        ({"airport": "EWR", "towards": "left"}, "/shape", "for a line"),
    ],
)
def test_a_broken_shape_is_refused_with_its_place_and_cause(api, shape, pointer, said):
    for reply in (
        api.post("/v1/fcas", json=WINDOW | {"capacity": {"per_hour": 4}, "shape": shape}),
        demand(api, shape),
    ):
        assert (pointers(reply), said in reply.json()["detail"]) == ([pointer], True)


def test_a_fault_that_asks_a_question_gets_no_full_stop(api):
    (fault,) = problem(demand(api, LINE | {"coordinates": [[34, -118], [0, 0]]}), 422)["errors"]
    assert fault["detail"].endswith("are they swapped?")


def test_swapped_numbers_that_are_in_range_show_against_the_schedule(api):
    assert "swapped" in problem(demand(api, LINE | {"coordinates": [[45, -80], [36, -80]]}), 422)["detail"]
    (fault,) = problem(demand(api, LINE, SCHEDULE.replace("-82, 40", "40, -82")), 422)["errors"]
    assert (fault["row"], fault["column"], "swapped" in fault["detail"]) == (7, "waypoints", True)


def test_a_schedule_may_have_more_rows_than_an_fca_may_have_flights(serve):
    assert len(flights(demand(serve(max_flights=3, max_schedule_rows=6), LINE))) == 3
    assert "FAIRSLOT_MAX_SCHEDULE_ROWS" in problem(demand(serve(max_schedule_rows=5), LINE), 422)["detail"]
    assert "FAIRSLOT_MAX_FLIGHTS" in problem(demand(serve(max_flights=2), LINE), 422)["detail"]


def test_the_command_line_and_the_form_take_a_shape(api, tmp_path):
    schedule = ROOT / "app/fairslot/samples/nyc-schedule.csv"
    to_chicago = schedule.read_text().count(",ORD,")
    (shape := tmp_path / "shape.json").write_text('{"airport": "ORD"}')

    flags = ("--shape", shape, "--timezone", "airport", "--per-hour", 2, "--format", "json")
    shares = json.loads(fairslot("shares", schedule, *flags).stdout)
    page = api.post(
        "/fcas", files={"file": schedule.read_bytes()}, data={"shape": "ORD", "per_hour": "2", "timezone": "airport"}
    )
    assert len(shares["flights"]) == ok(api.get(f"/v1{page.headers['location']}"))["flight_count"] == to_chicago
