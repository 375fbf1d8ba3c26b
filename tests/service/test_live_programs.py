"""Stored programs, from the carriers' options to the purge."""

from datetime import datetime

import pytest

from fairslot import schemas as s
from fairslot.client import Client
from fairslot.service.live import upkeep
from tests.support import MANAGER_KEY, differences, ok, pointers, problem, uncalled_routes


def time(minute):
    return f"2099-06-01T{18 + minute // 60}:{minute % 60:02}:00Z"


def through(minute, name="filed", fca="X", cost=0):
    return {"name": name, "relative_cost_minutes": cost, "crossings": [{"fca": fca, "entry_time": time(minute)}]}


def around(cost):
    return {"name": "around", "relative_cost_minutes": cost, "crossings": []}


def flight(name, minute, *other_routes):
    return {
        "id": name,
        "carrier": name[0],
        "departure_time": time(minute - 60),
        "routes": [through(minute), *other_routes],
    }


def program(*flights, per_hour=6, **fields):
    fca = {"name": "X", "start": time(0), "end": time(60), "capacity": {"per_hour": per_hour}, "recovery_per_hour": 6}
    return {"fcas": [fca], "flights": list(flights), **fields}


def issued(api, *flights, **fields):
    path = api.new_program(program(*flights, **fields))
    ok(api.post(f"{path}/issue", json={"allocator": "ctop"}), 201)
    return path


def answers(schedule):
    return {row["flight"]: (row["route"], row["delay_minutes"]) for row in schedule["assignments"]}


def moved(before, after):
    return {name: answer for name, answer in answers(after).items() if answers(before).get(name) != answer}


FULL_HOUR = [flight(f"{'AB'[n % 2]}{n}", 10 * n, around(20 + n)) for n in range(6)]
HALVE, RESTORE = ({"fcas": [{"name": "x", "rate": {"per_hour": rate}}]} for rate in (3, 6))


def test_a_cut_moves_one_flight_for_each_lost_slot_and_a_rise_brings_them_back(stored):
    path = issued(stored, *FULL_HOUR)
    before, cut = ok(stored.get(f"{path}/schedule")), ok(stored.post(f"{path}/revisions", json=HALVE))
    assert len(losers := moved(before, cut)) == 3
    assert {name[0] for name in losers} == {"A", "B"}
    assert answers(ok(stored.post(f"{path}/revisions", json=RESTORE))) == answers(before)

    export = ok(stored.get(f"{path}/export"))
    assert differences(export) == ""
    export["revisions"][0]["after"]["seats"]["A0"][1] += 60
    assert "the replay gives" in differences(export)


def test_a_cut_falls_first_on_the_carrier_furthest_above_its_new_share(api):
    path = issued(api, *(flight(f"A{n}", 10 * n, around(30)) for n in range(5)), flight("B5", 50, around(1)))
    ok(api.post(f"{path}/revisions", json={"new_flights": [flight(f"B{n}", 0, around(1)) for n in (6, 7, 8)]}))
    assert answers(ok(api.post(f"{path}/revisions", json=HALVE)))["B5"] == ("filed", 0)


def test_a_flight_that_is_frozen_keeps_its_slot_through_a_closure_and_that_is_reported(api):
    path = issued(api, *FULL_HOUR)
    closed = {"fcas": [{"name": "X", "capacity": {"per_hour": 0}}], "as_of": time(-90)}
    after = ok(api.post(f"{path}/revisions", json=closed))
    assert {name for name, answer in answers(after).items() if answer == ("filed", 0)} == {"A0", "B1"}
    assert after["overload"] == [{"fca": "X", "start": time(0), "flights": 2, "capacity": 0}]


def test_allow_and_disallow_change_the_suggestion_and_last(api):
    path = issued(api, *FULL_HOUR)
    before = ok(api.get(f"{path}/schedule"))
    preview = ok(api.post(f"{path}/revisions?dry_run=true", json=HALVE))
    assert ok(api.get(f"{path}/schedule")) == before
    spared = next(change["flight"] for change in preview["changes"] if change["after_route"] == "around")
    kept_out = next(name for name in answers(before) if name != spared)

    decisions = {
        word: [{"flight": name, "fca": "X", "reason": "Why"}]
        for word, name in (("allow", spared), ("disallow", kept_out))
    }
    for route, body in (("revisions", HALVE | decisions), ("revisions", RESTORE), ("compression", {})):
        after = ok(api.post(f"{path}/{route}", json=body))
        assert answers(after)[spared] == ("filed", 0)
        assert all(
            slot["slot_time"] >= time(60)
            for row in after["assignments"]
            if row["flight"] == kept_out
            for slot in row["slots"]
        )
    assert ok(api.get(f"{path}/events"))["items"][1]["reason"] == f"{spared}: Why {kept_out}: Why"


def test_an_allowed_flight_takes_the_slot_of_another(api):
    path = issued(api, *FULL_HOUR, flight("C1", 19, around(1)) | {"routes": [through(21), around(1)]})
    before = ok(api.get(f"{path}/schedule"))
    gone = next(name for name, (route, _) in answers(before).items() if route == "around")
    after = ok(api.post(f"{path}/revisions", json={"allow": [{"flight": gone, "fca": "X", "reason": "Why"}]}))
    assert (answers(after)[gone][0], len(moved(before, after))) == ("filed", 2)


def test_new_options_move_that_flight_alone_and_leave_the_shares(api):
    path = issued(api, flight("A0", 0), flight("B1", 1), flight("A2", 2))
    before, shares = ok(api.get(f"{path}/schedule")), ok(api.get(f"{path}/fair-shares"))

    def send(*routes):
        return ok(api.post(f"{path}/route-options", json={"flights": [{"flight": "a2", "routes": routes}]}))

    assert moved(before, send(through(2), around(19))) == {}
    assert moved(before, send(around(17), through(2))) == {"A2": ("around", 0)}
    assert moved(before, send(through(5, "other"))) == {"A2": ("other", 15)}
    assert ok(api.get(f"{path}/fair-shares")) == shares


def test_options_before_the_draw_are_drawn_and_drop_entries_that_name_lost_routes(api):
    path = api.new_program(program(flight("A0", 0, around(5))))
    ok(api.put(f"{path}/preferences/A", json={"ranking": [{"flight": "A0", "route": "around"}]}))
    options = {"flights": [{"flight": "A0", "routes": [through(10)]}]}
    assert ok(api.post(f"{path}/route-options?dry_run=true", json=options))["version"] == 1
    assert "has no route around" in ok(api.post(f"{path}/route-options", json=options))["warnings"][0]
    assert ok(api.post(f"{path}/issue"))["assignments"][0]["slots"][0]["slot_time"] == time(10)


def test_a_late_flight_keeps_its_place_as_those_behind_move_up(api):
    path = issued(api, *(flight(f"{'AB'[n > 0]}{n}", n) for n in range(6)))
    before = ok(api.get(f"{path}/schedule"))
    after = ok(api.post(f"{path}/delays", json={"flights": [{"flight": "B1", "earliest_departure_time": time(-35)}]}))
    assert moved(before, after) == {"B1": ("filed", 29), "B2": ("filed", 8), "B3": ("filed", 17)}


def test_a_late_flight_keeps_its_place_where_slots_are_too_close_for_a_move_to_be_worth_it(api):
    document = program(flight("A1", 0), flight("B1", 0))
    document["fcas"][0]["capacity"] = {"slots": [time(0), time(3)]}
    ok(api.post(f"{(path := api.new_program(document))}/issue"), 201)
    first, second = sorted(answers(ok(api.get(f"{path}/schedule"))).items(), key=lambda answer: answer[1])
    assert [first[1], second[1]] == [("filed", 0), ("filed", 3)]
    late = {"flights": [{"flight": first[0], "earliest_departure_time": time(3 - 60)}]}
    assert answers(ok(api.post(f"{path}/delays", json=late))) == {first[0]: ("filed", 3), second[0]: ("filed", 0)}


def test_new_options_warn_of_a_ranking_that_names_a_route_they_drop(api):
    path = issued(api, flight("A1", 0, around(20)), flight("A2", 10, around(20)))
    ranking = [{"flight": name, "route": "around"} for name in ("A1", "A2")]
    ok(api.put(f"{path}/preferences/A", json={"ranking": ranking}))
    after = ok(api.post(f"{path}/route-options", json={"flights": [{"flight": "A1", "routes": [through(0)]}]}))
    assert after["warnings"] == ["The ranking names the route around, which A1 no longer has. That entry is ignored."]


def test_a_substitution_is_made_whole_or_refused_with_the_fca_that_is_full(api):
    path = issued(api, flight("A0", 0), flight("B1", 1), flight("A2", 2), flight("A3", 3))
    before = ok(api.get(f"{path}/schedule"))
    refused = api.post(f"{path}/substitutions", json={"moves": [{"flight": "A2", "delay_minutes": 8}]})
    assert "A2 cannot take filed then: its carrier has no slot for it in X" in problem(refused, 409)["detail"]
    assert pointers(api.post(f"{path}/substitutions", json={"moves": [{"flight": "A2", "route": "no"}]})) == [
        "/moves/0/route"
    ]
    assert ok(api.get(f"{path}/schedule")) == before

    swap = [{"flight": "A2", "delay_minutes": 28}, {"flight": "A3", "delay_minutes": 17}]
    after = ok(api.post(f"{path}/substitutions", json={"moves": swap}))
    assert (moved(before, after), after["open_slots"]) == ({"A2": ("filed", 28), "A3": ("filed", 17)}, [])


@pytest.mark.parametrize(
    ("revision", "pointer"),
    [
        ({"fcas": [{"name": "Y", "end": time(30)}]}, "/fcas/0/name"),
        ({"fcas": [{"name": "X", "end": time(-30)}]}, "/fcas/0/end"),
        ({"fcas": [{"name": "X", "rate": {"per_hour": 900_000}}]}, "/fcas/0"),
        ({"new_flights": [flight("a0", 5)]}, "/new_flights/0/id"),
        ({"new_flights": [flight("C1", 5, through(5, "y", "Y"))]}, "/new_flights/0/routes/1/crossings/0/fca"),
        ({"disallow": [{"flight": "Z9", "fca": "X", "reason": "Why"}]}, "/disallow/0/flight"),
    ],
)
def test_a_bad_revision_names_its_cause(api, revision, pointer):
    assert pointer in pointers(api.post(f"{issued(api, *FULL_HOUR)}/revisions", json=revision))


def test_a_dry_run_is_the_same_whatever_options_a_rival_has(manager):
    def dry_run(rivals_route):
        path = issued(manager, flight("A0", 0), flight("A1", 1), flight("B2", 2) | {"routes": [rivals_route]})
        late = {"flights": [{"flight": "A1", "earliest_departure_time": time(-45)}]}
        return answers(ok(manager.as_role("carrier", "A").post(f"{path}/delays?dry_run=true", json=late)))

    assert dry_run(through(2)) == dry_run(through(2) | {"earliest_departure_time": time(-45)})


def test_a_slot_list_does_not_show_when_a_rivals_other_route_enters(manager):
    path = issued(manager, flight("A0", 0) | {"routes": [through(0, cost=90), through(17, "other")]})
    callers = manager.as_role("carrier", "A"), manager.as_role("carrier", "B")
    assert ["011817" in api.get(f"{path}/schedule?format=slot-list").text for api in callers] == [True, False]


def test_upkeep_compresses_a_program(api):
    path = issued(api, flight("A0", 0), flight("A1", 1), flight("B2", 2), upkeep_seconds=5)
    ok(api.post(f"{path}/cancellations", json={"flights": ["A1"]}))
    api.service.clock = lambda: datetime.fromisoformat(time(-200))
    upkeep.run(api.service, path.rpartition("/")[2])
    assert answers(ok(api.get(f"{path}/schedule")))["B2"] == ("filed", 8)


def test_an_fca_and_a_program_do_not_answer_for_each_other(stored):
    fca, routed = stored.new_fca(), stored.new_program(program())
    problem(stored.get(fca.replace("fcas", "programs")), 404)
    problem(stored.get(routed.replace("programs", "fcas")), 404)
    assert [len(ok(stored.get(f"/v1/{kind}"))["items"]) for kind in ("fcas", "programs")] == [1, 1]
    assert stored.get("/").status_code == 200


def test_the_client_covers_a_programs_whole_life(manager):
    with Client(manager.url, MANAGER_KEY) as client:
        api = client.programs
        api.delete(api.create(program()).id)
        id_ = api.create(program()).id
        assert len(api.put_flights(id_, [s.ProgramFlight(**each) for each in FULL_HOUR]).flights) == len(
            api.flights(id_)
        )
        assert api.change(id_, {"name": "NEW"}).name == next(api.all()).name == api.read(id_).name == "NEW"
        assert (len(list(api.slots(id_))), api.fair_shares(id_).carriers[0].fcas[0].fair_share) == (6, 3)
        options = {"flights": [{"flight": "A0", "routes": [through(0)]}]}
        assert isinstance(api.replace_options(id_, options), s.StoredProgram)
        api.put_preferences(id_, "B", b"flight\nB1")
        api.delete_preferences(id_, "B")
        api.change_preferences(id_, "A", {"ranking": ["A2"]})
        assert api.preferences(id_, "A")[0].ranking[0].flight == "A2"
        assert len(list(api.preference_history(id_))) == 3
        assert api.run_trial(id_).id == next(api.allocations(id_)).id
        sealed = api.create(api.read(id_).as_program()).id
        assert api.seal(sealed, {"allocator": "flex-draft"}).options.allocator == "flex-draft"

        digest = api.issue(id_).inputs_digest
        assert api.allocation(id_).official
        assert b"SLOT LIST FOR X" in api.allocation_file(id_, format="slot-list")
        for file in (api.audit(id_), api.receipt(id_, "A")):
            assert differences(file.model_dump(mode="json"), digest=digest) == ""
        assert api.cancel(id_, {"flights": ["A2"]}).cancelled[0].flight == "A2"
        assert api.reinstate(id_, {"flights": ["A2"]}).open_slots == []
        assert isinstance(api.replace_options(id_, options), s.ProgramSchedule)
        api.delay(id_, {"flights": [{"flight": "B1", "earliest_departure_time": time(-49)}]})
        api.substitute(id_, {"moves": [{"flight": "A4", "route": "around"}]})
        api.compress(id_)
        sequence = api.revise(id_, HALVE).sequence
        assert differences(api.revision_audit(id_, sequence).model_dump(mode="json")) == ""
        assert len(list(api.events(id_))) == api.schedule(id_).sequence == 8
        assert next(api.stream_events(id_)).type == "issue"
        assert b"A4" in api.schedule_file(id_)
        assert list(api.refusals(id_)) == []

        manager.service.clock = lambda: datetime.fromisoformat("2100-01-01T00:00Z")
        api.purge(id_, api.export(id_).digest)
        assert ([left.program.id for left in api.purges()], list(client.purges())) == ([id_], [])
    assert uncalled_routes(manager, of_stored_programs=True) == []
