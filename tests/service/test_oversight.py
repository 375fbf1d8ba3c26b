"""Each way in which a manager can lean on a result is plain to every carrier."""

import json

import pytest

from fairslot.schemas import Preferences
from tests.support import MANAGER_KEY, PAST_DAY, START, body, differences, fairslot, ok, problem, remarks

WISHES = {"ranking": [{"flight": "F2A"}, {"flight": "F1A"}]}


def page_of(api, path):
    return api.get(path.removeprefix("/v1")).text


def test_given_shares_stand_beside_the_fair_ones(manager):
    path, rival = manager.new_fca(), manager.as_role("carrier", "B")
    ok(manager.post(f"{path}/issue", json={"allocator": "pbpra", "shares": {"A": 5, "B": 1}}), 201)

    public = ok(rival.get(f"{path}/allocations/latest"))
    assert public["options"]["shares"] == {"A": 5, "B": 1}
    assert [row["given_share"] for row in public["carriers"]] == [5, 1, 0]
    assert public["carriers"][0]["fair_share"] == pytest.approx(19 / 7)  # The thesis's Table 4.1
    audit = ok(manager.get(f"{path}/allocations/latest/audit"))
    assert differences(audit) == ""
    for shown in (" ".join(public["warnings"]), remarks(audit), page_of(rival, path)):
        assert "shares that were given with the request" in shown


def test_a_carrier_sees_that_its_preferences_were_overwritten(manager):
    path, owner = manager.new_fca(), manager.as_role("carrier", "A")
    ok(owner.put(f"{path}/preferences/A", json=WISHES))
    assert "warnings" not in ok(owner.get(f"{path}/preferences/A"))
    ok(manager.put(f"{path}/preferences/A", json={"unlisted": "decline"}))
    ok(manager.post(f"{path}/issue"), 201)

    history = ok(owner.get(f"{path}/preference-history"))["items"]
    assert [(row["author_role"], row["entries"]) for row in history] == [("carrier", 2), ("manager", 0)]
    assert "by another key" in ok(owner.get(f"{path}/preferences/A"))["warnings"][0]
    assert "by another key" in " ".join(ok(owner.get(f"{path}/allocations/latest"))["warnings"])
    assert "by another key" in owner.get(f"{path.removeprefix('/v1')}/flights?carrier=A").text
    assert "not the preferences that were sent" in differences(
        ok(owner.get(f"{path}/receipts/A")), sent=Preferences(**WISHES)
    )
    assert "of A were last written by a manager" in remarks(ok(manager.get(f"{path}/allocations/latest/audit")))
    assert ok(manager.as_role("carrier", "B").get(f"{path}/preference-history"))["items"] == []


def test_a_withdrawal_by_another_key_leaves_a_trace(manager):
    path, owner = manager.new_fca(), manager.as_role("carrier", "A")
    ok(owner.put(f"{path}/preferences/A", json=WISHES))
    ok(manager.delete(f"{path}/preferences/A"))
    assert "withdrawn by another key" in problem(owner.get(f"{path}/preferences/A"), 404)["detail"]
    assert "withdrawn by another key" in " ".join(ok(owner.put(f"{path}/preferences/A", json=WISHES))["warnings"])


def test_a_receipt_shows_that_what_was_sent_was_drawn(manager, tmp_path):
    path, owner = manager.new_fca(), manager.as_role("carrier", "A")
    ok(owner.put(f"{path}/preferences/A", json=WISHES))
    ok(manager.put(f"{path}/preferences/B", json={"policy": "less_delay"}))
    early = ok(owner.get(f"{path}/receipts/A"))
    digest = ok(manager.post(f"{path}/issue"), 201)["inputs_digest"]
    ok(owner.put(f"{path}/preferences/A", json={}))  # Too late for the draw.

    receipt = ok(owner.get(f"{path}/receipts/A"))
    assert receipt["digest"] == early["digest"]
    (sent := tmp_path / "sent.json").write_text(json.dumps(WISHES))
    assert fairslot("verify", "-", "--digest", digest, "--sent", sent, stdin=json.dumps(receipt)).returncode == 0

    assert "from before the draw" in differences(early, digest=digest)
    assert "do not match the receipt" in differences(receipt | {"preferences": {}})
    receipt["inclusion"]["receipts"].pop()
    assert "not among the inputs" in differences(receipt, digest=digest)


def test_cutting_to_nothing_and_restoring_is_pointed_out_as_a_redraw(manager):
    path, observer = manager.new_fca(), manager.as_role("observer")
    ok(manager.post(f"{path}/issue", json=PAST_DAY), 201)
    for capacity in ({"per_hour": 0}, body()["capacity"]) * 2:
        ok(manager.post(f"{path}/revisions", json={"capacity": capacity, **PAST_DAY}))

    schedule = ok(observer.get(f"{path}/schedule"))
    assert schedule["interventions"] == {"placements": [], "cuts": [2, 4], "redraws": [3, 5], "corrections": []}
    records = [ok(observer.get(f"{path}/allocations/latest/draw")), ok(manager.get(f"{path}/events/5/audit"))]
    for shown in (*map(remarks, records), page_of(observer, path)):
        assert "drawn again 2 times (events 3, 5)" in shown


def test_unseating_a_flight_does_not_hide_a_redraw(manager):
    path = manager.issued_fca()
    cut = {"capacity": {"slots": body()["capacity"]["slots"][-1:]}}
    (holder,) = ok(manager.post(f"{path}/revisions", json=cut | PAST_DAY))["assignments"]
    moved = [{"id": holder["flight"], "entry_time": "2009-06-01T16:14:59Z"}]
    restored = {"capacity": body()["capacity"], "changed_flights": moved}
    record = ok(manager.post(f"{path}/revisions", json=restored | PAST_DAY))["interventions"]
    assert record == {"placements": [], "cuts": [2, 3], "redraws": [3], "corrections": [3]}


def test_exemptions_are_pointed_out_even_once_they_are_taken_back(manager):
    flights = [flight | {"exempt": flight["id"] in ("F2A", "F3A")} for flight in body()["flights"]]
    path, rival = manager.new_fca(body() | {"flights": flights}), manager.as_role("carrier", "B")
    ok(manager.post(f"{path}/issue", json=PAST_DAY), 201)
    official, record = (ok(rival.get(f"{path}/allocations/latest{part}")) for part in ("", "/draw"))
    for shown in (" ".join(official["warnings"]), remarks(record), page_of(rival, path)):
        assert "exempts 2 flights from rationing: A 2." in shown

    taken_back = [{"id": flight, "exempt": False} for flight in ("F2A", "F3A")]
    ok(manager.post(f"{path}/revisions", json={"changed_flights": taken_back, **PAST_DAY}))
    assert "corrected flights or added exempt ones (event 2)" in page_of(rival, path)


@pytest.mark.parametrize(
    ("alter", "named"),
    [
        (lambda export: export["allocations"].clear(), "official allocation is missing"),
        (lambda export: export["events"].pop(1), "Events are missing"),
        (lambda export: export["events"].pop(), "do not give the schedule"),
        (lambda export: export["revisions"].clear(), "not those of the events"),
        (lambda export: export["schedule"]["assignments"].clear(), "do not give the schedule"),
    ],
)
def test_the_parts_of_an_export_must_agree(api, alter, named):
    path = api.issued_fca()
    schedule = ok(api.post(f"{path}/revisions", json={"capacity": {"per_hour": 9}, **PAST_DAY}))
    ok(api.post(f"{path}/cancellations", json={"flights": [schedule["assignments"][0]["flight"]], **PAST_DAY}))
    export = ok(api.get(f"{path}/export"))
    assert differences(export) == ""
    alter(export)
    assert named in differences(export)


def test_an_export_from_before_the_draw_confirms_nothing_that_was_published(api):
    assert "no official draw" in differences(ok(api.get(f"{api.new_fca()}/export")), commitment="00")


def test_a_placement_is_pointed_out(manager):
    path = manager.issued_fca()
    ok(manager.post(f"{path}/cancellations", json={"flights": ["F2A"], **PAST_DAY}))
    ok(manager.post(f"{path}/placements", json={"flight": "F1B", "slot": 3, "reason": "A test", **PAST_DAY}))
    files = [ok(manager.get(f"{path}/{part}")) for part in ("allocations/latest/audit", "export")]
    for shown in (*map(remarks, files), page_of(manager.as_role("observer"), path)):
        assert "placed 1 flight by hand (event 3)" in shown


def test_an_ended_fca_is_exported_whole_and_then_purged(serve, database_url):
    api = serve(database_url=database_url, manager_key=MANAGER_KEY)
    path, kept = api.new_fca(), api.issued_fca()
    ok(api.put(f"{path}/preferences/A", json=WISHES))
    ok(api.post(f"{path}/allocations"))
    ok(api.post(f"{path}/issue"))
    stale = ok(api.get(f"{path}/export"))
    ok(api.post(f"{path}/revisions", json={"capacity": {"per_hour": 9}, **PAST_DAY}))

    export = ok(api.get(f"{path}/export"))
    assert (export["fca"], export["events"]) == (ok(api.get(path)), ok(api.get(f"{path}/events"))["items"])
    assert [len(export[part]) for part in ("preferences", "submissions", "allocations", "revisions")] == [1, 1, 2, 1]
    assert differences(export) == ""
    assert "does not match its digest" in differences(export | {"events": export["events"][:1]})

    problem(api.post(f"{path}/purge", json={"export_digest": stale["digest"]}), 409)
    ok(api.post(f"{path}/purge", json={"export_digest": export["digest"]}), 204)
    problem(api.get(path), 404)
    (left,) = ok((observer := api.as_role("observer")).get("/v1/purges"))["items"]
    assert (left["fca"]["draw_commitment"], left["export_digest"]) == (
        export["fca"]["draw_commitment"],
        export["digest"],
    )
    assert "drawn, purged" in observer.get("/").text
    with api.service.database.read() as connection:
        for table in ("preferences", "submissions", "allocations", "events"):
            owners = set(connection.exec_driver_sql(f"SELECT fca_id FROM {table}").scalars())
            assert owners <= {kept.rpartition("/")[2]}
    ok(api.get(f"{kept}/schedule"))


def test_an_fca_that_has_not_ended_cannot_be_purged(api):
    path = api.issued_fca()
    api.service.clock = lambda: START.replace(year=2009)
    digest = ok(api.get(f"{path}/export"))["digest"]
    assert "runs until" in problem(api.post(f"{path}/purge", json={"export_digest": digest}), 409)["detail"]
