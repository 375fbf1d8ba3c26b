"""Requests whose meaning is plain are taken, and those that would give a wrong FCA are refused."""

import sqlite3

import pytest

from fairslot.store.engines import engine_for
from fairslot.store.errors import UnavailableError
from tests.service.networks.airline import ORD, time
from tests.support import body, ok, problem

AIRPORT = {name: value for name, value in ORD.items() if name != "network"} | {"shape": {"airport": "KORD"}}


def test_another_airports_arrivals_are_refused(api):
    lax = AIRPORT | {"shape": {"airport": "LAX"}}
    assert "7 of these 7 flights land elsewhere" in problem(api.post("/v1/fcas", json=lax), 422)["detail"]
    table = api.get(api.new_fca(AIRPORT) + "/flights?format=csv").content
    refused = problem(api.put(api.new_fca(lax | {"flights": []}) + "/flights", content=table), 422)
    assert "such as UA1 at ORD" in refused["detail"]


def test_an_arrival_whose_origin_is_blank_or_unknown_is_kept(api):
    rows = (
        f"{name},UA,{origin},ORD,{time(0)},{time(135)}"
        for name, origin in (("UA1", "EWR"), ("UA2", ""), ("UA3", "QQQQ"))
    )
    table = "\n".join(["flight,carrier,origin,destination,departure_time,arrival_time", *rows])
    upload = ok(api.put(api.new_fca(AIRPORT) + "/flights", content=table))
    assert [flight["entry_time"] for flight in upload["flights"]] == [time(130)] * 3


def test_a_bare_list_is_a_ranking_and_rbs_says_that_it_reads_none(api):
    path = api.new_fca(AIRPORT)
    sent = ok(api.put(f"{path}/preferences/UA", json=["UA5", "UA1"]))
    assert [entry["flight"] for entry in sent["ranking"]] == ["UA5", "UA1"]
    assert any("rbs, which reads no ranking" in warning for warning in sent["warnings"])
    drawn = ok(api.post("/v1/allocate", json={"fca": AIRPORT, "preferences": {"UA": ["UA5"]}}))
    assert any("rankings played no part" in warning for warning in drawn["warnings"])


def test_an_allocator_goes_by_its_name_in_any_case(api):
    assert ok(api.post("/v1/allocate", json={"fca": body(), "allocator": "PBPRA"}))["allocator"] == "pbpra"


def test_a_patch_removes_with_null_and_replaces_with_an_empty_list(api):
    path = api.new_fca(AIRPORT)
    assert "shape" not in ok(api.patch(path, json={"shape": None}))
    ok(api.put(f"{path}/preferences/UA", json={"costs": [{"flight": "UA1", "weight": 2}]}))
    assert len(ok(api.patch(f"{path}/preferences/UA", json={"costs": {}}))["costs"]) == 1
    assert ok(api.patch(f"{path}/preferences/UA", json={"costs": []}))["costs"] == []


def test_of_several_hosts_only_one_that_takes_writes_is_used():
    def wanted(url):
        return engine_for(f"postgresql://{url}").url.query.get("target_session_attrs")

    assert wanted("a:1,b:2/db") == wanted("a,b/db") == wanted("/db?host=a&host=b") == "read-write"
    assert (wanted("a/db"), wanted("a:1,b:2/db?target_session_attrs=any")) == (None, "any")


def test_an_sqlite_that_is_too_old_is_refused(monkeypatch, sqlite_url):
    monkeypatch.setattr(sqlite3, "sqlite_version_info", (3, 34, 1))
    with pytest.raises(UnavailableError, match=r"3\.35"):
        engine_for(sqlite_url)
