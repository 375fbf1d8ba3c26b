"""Programs at their edges: departed flights, surges, bad times and time limits."""

import json
from collections import Counter
from dataclasses import replace
from datetime import datetime, timedelta
from itertools import count

import pytest

from fairslot import samples, schemas
from fairslot.core import Capacity, Fca, programs
from fairslot.core.errors import InvalidInputError
from fairslot.core.programs import Crossing, Program, Route, RouteChoice, RoutedFlight, RoutePreferences
from fairslot.geography.crossings import with_crossings
from tests.support import at, ok, problem

GATES = with_crossings(samples.load_program("nyc-gates"))
HOUR = {"name": "X", "start": "2099-06-01T18:00Z", "end": "2099-06-01T19:00Z", "capacity": {"per_hour": 6}}


def crowd(**fields):
    flights = [RoutedFlight(f"A{n}", "AB"[n % 2], [Route("filed", 0, [Crossing("X", at(n))])]) for n in range(60)]
    return Program([Fca(at(0), at(60), Capacity(6), name="X", **fields)], flights)


@pytest.mark.parametrize("allocator", ["ctop", "flex-draft"])
def test_flights_that_have_left_keep_their_times_and_use_up_capacity(allocator):
    program, now = GATES.to_core(), datetime.fromisoformat("2013-07-10T21:00Z")
    drawn = programs.allocate(programs.prepare(program, as_of=now), 7, allocator)
    left = [given for given in drawn.assignments if given.flight.departure_time < now]
    assert len(left) == 173
    assert {(given.delay, given.route.name == given.flight.routes[0].name) for given in left} == {(timedelta(0), True)}
    assert any(quarter.start < now + timedelta(minutes=30) for quarter in drawn.overload)
    assert programs.check(program, drawn, now) == []

    held = replace(drawn, assignments=[given._replace(delay=timedelta(minutes=1)) for given in drawn.assignments])
    assert "frozen" in {breach.rule for breach in programs.check(program, held, now)}


def test_a_surge_at_the_end_is_reported_and_the_checker_sees_one_that_is_not():
    drawn = programs.allocate(programs.prepare(crowd()), 1)
    assert drawn.overload == [("X", at(60), 54, 2)]
    assert programs.check(crowd(), drawn) == []
    assert [breach.rule for breach in programs.check(crowd(), replace(drawn, overload=[]))] == ["surge"]


@pytest.mark.parametrize("allocator", programs.ALLOCATORS)
def test_recovery_slots_spread_the_surge_out(allocator):
    program = crowd(recovery_per_hour=30)
    drawn = programs.allocate(programs.prepare(program), 1, allocator)
    slots = sorted(slot[1:] for given in drawn.assignments for slot in given.slots)
    assert slots == list(zip(count(1), map(at, [*range(0, 60, 10), *range(60, 168, 2)])))
    assert (drawn.overload, programs.check(program, drawn)) == ([], [])


def test_the_core_refuses_naive_times_negative_seats_and_endless_rankings():
    program, first = crowd(), crowd().flights[0]
    naive = first._replace(routes=[Route("filed", 0, [Crossing("X", datetime(2099, 1, 1))])])
    for flight, words in ((naive, "no time zone"), (first._replace(seats=-5), "seats")):
        with pytest.raises(InvalidInputError, match=words):
            programs.prepare(replace(program, flights=[flight]))

    many = replace(program, flights=[first._replace(routes=[Route(f"r{n}") for n in range(20)])])
    with pytest.raises(InvalidInputError, match="400,020 routes"):
        programs.prepare(many, {"A": RoutePreferences([RouteChoice("A0", None, n) for n in range(20_001)])})


@pytest.mark.parametrize(
    ("times", "words"),
    [
        ({"departure_time": "2999-12-31T23:50Z"}, "year 2999"),
        ({"departure_time": "2099-06-01T17:00Z", "arrival_time": "2099-06-01T16:00Z"}, "arrive before"),
    ],
)
def test_impossible_times_are_refused(api, times, words):
    flight = {"id": "A1", "carrier": "A", "origin": "EWR", "destination": "ORD", "routes": [{"name": "filed"}], **times}
    fca = HOUR | {"shape": {"circle": {"centre": "ORD", "radius_nm": 60}}}
    reply = api.post("/v1/programs/allocate", json={"program": {"fcas": [fca], "flights": [flight]}})
    assert words in problem(reply, 422)["errors"][0]["detail"]


def test_computed_crossings_are_limited_too(api):
    lines = [{"type": "LineString", "coordinates": [[-80 - n, 30], [-80 - n, 50]]} for n in range(11)]
    fcas = [HOUR | {"name": f"X{n}", "shape": {"geometry": line}} for n, line in enumerate(lines)]
    flight = {"id": "A1", "carrier": "A", "origin": "EWR", "destination": "SFO", "routes": [{"name": "filed"}]}
    program = {"fcas": fcas, "flights": [flight | {"departure_time": "2099-06-01T17:00Z"}]}
    assert "over 10 FCAs" in api.post("/v1/programs/allocate", json={"program": program}).text


@pytest.mark.parametrize(("header", "valid_from"), [("TVST", "17:00"), ("earliest_departure_time", "17:15")])
def test_ctop_validity_times_are_take_off_times(api, header, valid_from):
    table = f"flight,carrier,departure_time,route,{header},fca,entry_time\nA1,A,17:00,filed,17:15,X,18:00\n"
    read = ok(api.post("/v1/programs/routes", files={"file": table, "program": json.dumps({"fcas": [HOUR]})}))
    assert read["flights"][0]["routes"][0]["earliest_departure_time"] == f"2099-06-01T{valid_from}:00Z"


def test_a_table_of_routes_is_refused_at_the_first_flight_over_the_limit(serve):
    table = "flight,carrier,route,fca,entry_time\n" + "".join(f"A{n},A,filed,X,18:00\n" for n in range(50))
    files = {"file": table, "program": json.dumps({"fcas": [HOUR]})}
    assert problem(serve(max_flights=10).post("/v1/programs/routes", files=files), 422)["errors"][0]["row"] == 12


@pytest.mark.parametrize(("allocator", "start"), [("min-cost", "flex-draft"), ("ctop-substitution", "ctop")])
def test_a_solver_with_no_time_left_returns_what_it_started_from(allocator, start):
    network, ticks = programs.prepare(GATES.to_core()), count()
    drawn = programs.allocate(network, 7, allocator, seconds=1, timer=lambda: next(ticks))
    assert (drawn.ran_out, drawn.cost) == (True, programs.allocate(network, 7, start).cost)


def test_the_reply_says_that_time_ran_out_and_the_page_shows_what_did_run(serve):
    api, program = serve(max_solver_flights=500), GATES.model_dump(mode="json")
    request = {"program": program, "allocator": "ctop-substitution", "time_limit_seconds": 0.001}
    assert "ran out of time" in ok(api.post("/v1/programs/allocate", json=request))["warnings"][0]

    page = serve(max_solver_flights=5).post("/programs", files={"file": json.dumps(program)}).text
    assert Counter(name for name in programs.ALLOCATORS if f"{name} was not run" in page) == Counter(
        ["ctop-substitution", "min-cost"]
    )
    assert "Allocators side by side" in page


def two_gates(gap, recovery_per_hour=4):
    """One flight crosses two FCAs that are closed for an hour."""
    closed = {"start": at(0).isoformat(), "end": at(60).isoformat(), "capacity": {"per_hour": 0}}
    crossings = [{"fca": "X", "entry_time": at(10).isoformat()}, {"fca": "Y", "entry_time": at(10 + gap).isoformat()}]
    flight = {"id": "A1", "carrier": "A", "routes": [{"name": "filed", "crossings": crossings}]}
    return {
        "fcas": [closed | {"name": name, "recovery_per_hour": recovery_per_hour} for name in "XY"],
        "flights": [flight],
    }


@pytest.mark.parametrize("allocator", ["ctop", "flex-draft", "min-cost"])
def test_a_flight_never_waits_for_empty_slots_to_line_up(allocator):
    for gap in range(1, 46):
        program = schemas.Program(**two_gates(gap)).to_core()
        result = programs.allocate(programs.prepare(program), 1, allocator)
        (given,) = result.assignments
        assert 50 <= given.delay / timedelta(minutes=1) <= 55, gap
        assert len(given.slots) == 2
        assert programs.check(program, result) == []


def test_slots_that_moved_to_a_flight_hold_through_the_day(api):
    path = api.new_program(two_gates(24))
    (drawn,) = ok(api.post(f"{path}/issue"))["assignments"]
    ok(api.post(f"{path}/cancellations", json={"flights": ["A1"]}))
    (back,) = ok(api.post(f"{path}/reinstatements", json={"flights": ["A1"]}))["assignments"]
    assert (back["delay_minutes"], back["slots"]) == (50, drawn["slots"])
    assert [slot["slot_name"] for slot in back["slots"]] == ["X.010000A", "Y.010024A"]


def test_a_draft_that_holds_flights_with_no_way_around_is_compared_with_ctop(api):
    program = samples.load_program("nyc-gates").model_dump(mode="json", exclude_none=True)
    for flight in program["flights"]:
        del flight["routes"][1:]
    drafted, served = (
        ok(api.post("/v1/programs/allocate", json={"program": program, "seed": 1, "allocator": allocator}))
        for allocator in ("flex-draft", "ctop")
    )
    ours, theirs = (result["summary"]["longest_delay_minutes"] for result in (drafted, served))
    assert f"{ours:.0f} minutes under flex-draft, and would be {theirs:.0f} under ctop" in drafted["warnings"][0]
    form = api.get(api.new_program(program).removeprefix("/v1") + "/actions/issue").text
    assert "ctop, for those that cannot (recommended)" in form


def test_options_that_are_sent_again_after_the_issue_get_the_first_reply(api):
    path, once = api.new_program(program := two_gates(24)), {"Idempotency-Key": "options"}
    options = {"flights": [{"flight": "A1", "routes": program["flights"][0]["routes"]}]}
    first = ok(api.post(f"{path}/route-options", json=options, headers=once))
    ok(api.post(f"{path}/issue"))
    assert ok(api.post(f"{path}/route-options", json=options, headers=once)) == first
