import json
from concurrent.futures import ThreadPoolExecutor
from copy import deepcopy
from multiprocessing import active_children

import pytest

from fairslot import samples
from fairslot.api.examples import PROGRAM
from tests.support import eventually, fairslot, ok, pointers, problem

GATES = samples.load_program("nyc-gates").model_dump(mode="json")
HOUR = {"start": "2026-06-19T18:00Z", "end": "2026-06-19T19:00Z", "capacity": {"per_hour": 2}}
OUTLINE = {"fcas": [{"name": "X", **HOUR}, {"name": "Y", **HOUR}]}
TABLE = """Flight,Carrier,IGTD,Route,RTC,FCA,Entry
ZZA1,ZZA,17:00,filed,0,X,18:00
ZZA1,,,filed,,Y,18:28
ZZB7,ZZB,17:10,filed,0,X,18:00
ZZA1,ZZA,17:00,around,45,,
"""


def allocate(api, program=PROGRAM, query="", **fields):
    return api.post(f"/v1/programs/allocate{query}", json={"program": program, "seed": 7, **fields})


def routes(api, table):
    return api.post("/v1/programs/routes", files={"file": table, "program": json.dumps(OUTLINE)})


def test_every_flight_gets_a_route_a_time_and_a_sentence(api):
    result = ok(allocate(api, ok(routes(api, TABLE)), allocator="min-cost"))
    first, second = result["assignments"]
    assert (first["delay_minutes"], [slot["slot_name"] for slot in first["slots"]]) == (2, ["X.191800A", "Y.191830A"])
    assert first["sentence"].endswith("the route filed, 2 minutes late, with slots in X at 18:00 and Y at 18:30.")
    assert second["controlled_departure_time"] == "2026-06-19T17:40:00Z"
    assert result["summary"] == {
        "cost": 15 * 47,
        "delay_minutes": 2 + 30,
        "mean_delay_minutes": (2 + 30) / 2,
        "longest_delay_minutes": 30,
        "rerouted": 0,
        "lower_bound": 15 * 47,
        "gap": 0,
    }


def test_shares_are_those_of_each_fca_alone(api):
    filed = [(f["id"], f["carrier"], f["routes"][0]["crossings"][0]["entry_time"]) for f in PROGRAM["flights"]]
    flights = [dict(zip(("id", "carrier", "entry_time"), row, strict=True)) for row in filed]
    alone = ok(api.post("/v1/fair-shares", json={"fca": PROGRAM["fcas"][0] | {"flights": flights}}))["carriers"]
    shares = ok(api.post("/v1/programs/fair-shares", json={"program": PROGRAM}))["carriers"]
    assert [row["fcas"][0]["fair_share"] for row in shares] == [row["fair_share"] for row in alone] == [1.25, 0.75]


def test_results_come_as_csv_and_slot_lists_and_the_command_gives_the_same(api):
    result = ok(allocate(api, GATES))
    slots = [slot for row in result["assignments"] for slot in row["slots"]]
    unslotted = sum(not row["slots"] for row in result["assignments"])
    assert len(allocate(api, GATES, "?format=csv").text.splitlines()) == 1 + len(slots) + unslotted

    lists = allocate(api, GATES, "?format=slot-list").text
    assert [line for line in lists.splitlines() if line.startswith("SLOT LIST")] == [
        f"SLOT LIST FOR {f['name']}" for f in GATES["fcas"]
    ]
    assert (
        allocate(api, GATES, "?format=slot-list&fca=west").text.count(" WEST.")
        == sum(s["fca"] == "WEST" for s in slots)
        > 0
    )
    assert json.loads(fairslot("allocate", "sample:nyc-gates", "--seed", 7, "--format", "json").stdout) == result


def test_the_command_reads_a_table_of_routes_and_runs_a_study(tmp_path):
    (table := tmp_path / "routes.csv").write_text(TABLE)
    run = fairslot("study", "-", "--routes", table, "--runs", 2, "--format", "json", stdin=json.dumps(OUTLINE))
    costs = {row["allocator"]: row["mean_cost"] for row in json.loads(run.stdout)["results"]}
    assert (len(costs), costs["min-cost"], min(costs.values())) == (4, 15 * 47, 15 * 47)
    assert "single FCA" in fairslot("allocate", "sample:nyc-gates", "--per-hour", 4).stderr
    assert "single FCA has a forecast" in fairslot("forecast", "sample:nyc-gates", "--carrier", "UAL").stderr


def test_waypoints_become_crossings_of_shaped_fcas(api):
    lines = {"N": [[-80, 45], [-80, 39]], "S": [[-80, 38], [-80, 30]]}
    fcas = [{"name": n, **HOUR, "shape": {"type": "LineString", "coordinates": line}} for n, line in lines.items()]
    trip = {
        "id": "ZZA1",
        "carrier": "ZZA",
        "origin": "EWR",
        "destination": "ORD",
        "departure_time": "2026-06-19T17:30Z",
    }
    program = {
        "fcas": fcas,
        "flights": [trip | {"routes": [{"name": "filed"}, {"name": "south", "waypoints": [[-81, 35]]}]}],
    }
    for name, crossed in (("filed", "N"), ("south", "S")):
        wishes = {
            "ZZA": {"ranking": [{"flight": "ZZA1", "route": name, "max_delay_minutes": 40}], "unlisted": "decline"}
        }
        closed = deepcopy(program)
        closed["fcas"][1]["end"] = "2026-06-19T21:00Z"
        (row,) = ok(allocate(api, closed, preferences=wishes))["assignments"]
        assert (row["route"], [slot["fca"] for slot in row["slots"]]) == (name, [crossed])

    del program["fcas"][0]["shape"]
    assert pointers(allocate(api, program)) == ["/program/flights/0/routes/1/waypoints"]


def test_every_fault_is_named_with_its_place(api):
    program = deepcopy(PROGRAM)
    first, second, third = program["flights"]
    first["routes"][0]["crossings"] += [{"fca": name, "entry_time": "2026-06-19T18:30Z"} for name in ("land", "SEA")]
    first["routes"][1]["name"], second["routes"] = "Filed", []
    third["departure_time"], third["routes"][1]["latest_departure_time"] = "2026-06-19T17:00Z", "2026-06-19T16:59Z"
    wishes = {"ZZB": {"ranking": [{"flight": "ZZB7", "route": "nope"}, "ZZA1"]}}
    assert pointers(allocate(api, program, preferences=wishes)) == [
        "/preferences/ZZB/ranking/0/route",
        "/preferences/ZZB/ranking/1/flight",
        "/program/flights/0/routes/0/crossings/1/fca",
        "/program/flights/0/routes/0/crossings/2/fca",
        "/program/flights/0/routes/1/name",
        "/program/flights/1/routes",
        "/program/flights/2/routes/1/latest_departure_time",
    ]


@pytest.mark.parametrize(
    ("old", "new", "place"),
    [
        (",Y,", ",Q,", (3, "FCA")),
        ("17:00,around", "17:05,around", (5, "IGTD")),
        (",45,", ",-1,", (5, "RTC")),
        ("Y,18:28", "Y,", (3, "Entry")),
    ],
)
def test_a_fault_in_a_table_of_routes_is_named_by_row_and_column(api, old, new, place):
    assert [(f["row"], f["column"]) for f in problem(routes(api, TABLE.replace(old, new)), 422)["errors"]] == [place]


def test_limits_are_refused_at_once(api):
    many = [PROGRAM["fcas"][0] | {"name": f"F{n}"} for n in range(51)]
    crowded = PROGRAM["flights"][0] | {"routes": [{"name": f"R{n}"} for n in range(21)]}
    assert pointers(allocate(api, {"fcas": many, "flights": [crowded]})) == [
        "/program/fcas",
        "/program/flights/0/routes",
    ]
    assert pointers(allocate(api, {"fcas": [many[0] | {"capacity": {"per_hour": 10**6}}]})) == [
        "/program/fcas",
        "/program/fcas/0/capacity",
    ]
    assert pointers(allocate(api, allocator="min-cost", time_limit_seconds=121)) == ["/time_limit_seconds"]


def test_min_cost_stops_at_its_time_limit_reports_its_gap_and_holds_up_nothing(serve):
    api = serve(max_studies=1)
    with ThreadPoolExecutor(1) as pool:
        solving = pool.submit(allocate, api, GATES, allocator="min-cost", time_limit_seconds=0.001)
        eventually(active_children)
        problem(allocate(api, allocator="min-cost"), 503)
        ok(allocate(api))
    summary = ok(solving.result())["summary"]
    assert summary["cost"] == ok(allocate(api, GATES))["summary"]["cost"]
    assert summary["gap"] == pytest.approx(1 - summary["lower_bound"] / summary["cost"], abs=1e-5)
    assert summary["gap"] > 0.1


def test_a_slip_in_a_routes_name_does_not_split_its_crossings(api):
    table = "flight,carrier,route,fca,entry_time\nZZA1,ZZA,filed,X,18:00\nZZA1,ZZA,filed.,Y,18:28\n"
    assert [(f["row"], f["column"]) for f in problem(routes(api, table), 422)["errors"]] == [(3, "route")]


@pytest.mark.parametrize(
    ("command", "row"),
    [
        (["shares"], "ZZB X 1 1.00 -"),
        (["allocate", "--allocator", "min-cost"], "ZZA1 ZZA filed 2 17:02 X.191800A Y.191830A"),
        (["study", "--runs", 2], f"min-cost 1 {15 * 47} 0"),
    ],
)
def test_the_command_prints_a_programs_tables(tmp_path, command, row):
    (table := tmp_path / "routes.csv").write_text(TABLE)
    printed = fairslot(*command, "-", "--routes", table, stdin=json.dumps(OUTLINE)).stdout
    assert row in " ".join(printed.split())
