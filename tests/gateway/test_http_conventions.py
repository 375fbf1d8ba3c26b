from datetime import UTC, datetime

import pytest

from tests.support import NEW_YORK, body, ok, pointers, problem


@pytest.mark.parametrize("url", ["/healthz", "/v1/allocators", "/", "{fca}", "{fca}/events", "/v1/fcas/nope"])
def test_head_is_get_without_the_body(api, url):
    url = url.format(fca=api.issued_fca())
    got, head = api.get(url), api.head(url)
    assert (head.status_code, head.content) == (got.status_code, b"")
    for name in ("content-type", "content-length", "etag"):
        assert head.headers.get(name) == got.headers.get(name)


def test_a_405_names_every_method(api):
    refused = api.post(api.new_fca())
    problem(refused, 405)
    assert refused.headers["allow"] == "DELETE, GET, HEAD, PATCH"


def test_if_none_match_keeps_a_put_from_overwriting(api):
    url, only_new = f"{api.new_fca()}/preferences/A", {"If-None-Match": "*"}
    ok(api.put(url, json={"policy": "less_delay"}, headers=only_new))
    problem(api.put(url, json={}, headers=only_new), 412)
    assert ok(api.get(url))["policy"] == "less_delay"


def test_a_conditional_read_is_304_until_something_changes(api):
    path = api.new_fca()
    seen = {"If-None-Match": api.get(path).headers["etag"]}
    unchanged = api.get(path, headers=seen)
    assert (unchanged.status_code, unchanged.content, unchanged.headers["etag"]) == (304, b"", seen["If-None-Match"])
    ok(api.patch(path, json={"name": "NEW"}))
    assert ok(api.get(path, headers=seen), 200)["name"] == "NEW"


def test_any_of_several_if_match_lines_may_match(api):
    path = api.new_fca()
    lines = [("If-Match", '"99"'), ("If-Match", api.get(path).headers["etag"])]
    ok(api.patch(path, json={"name": "NEW"}, headers=lines))
    problem(api.patch(path, json={"name": "NEWER"}, headers=lines), 412)


def test_a_redirect_names_no_scheme_so_it_stays_on_a_proxys(api):
    assert api.get("/docs/").headers["location"] == "/docs"
    assert api.get("/v1/fcas/?limit=1").headers["location"] == "/v1/fcas?limit=1"


@pytest.mark.parametrize("time", ["2026-06-19-05:00", "2026-06-19T18.5Z", "2026-06-19T18:00+05:99"])
def test_what_only_looks_like_a_time_is_refused(api, time):
    assert pointers(api.post("/v1/fcas", json=body() | {"start": time})) == ["/start"]


def test_a_carrier_cannot_tell_whether_there_is_a_trial(manager):
    problem(manager.as_role("carrier", "A").get(f"{manager.new_fca()}/allocations/latest"), 403)


def test_an_fca_as_read_can_be_sent_back(api):
    read = ok(api.get(api.issued_fca()))
    results = [ok(api.post("/v1/allocate", json={"fca": fca, "seed": 7}))["assignments"] for fca in (read, body())]
    assert results[0] == results[1]


def test_a_schedule_is_sent_again_once_the_clock_has_frozen_a_flight(api):
    api.service.clock = lambda: datetime(2013, 7, 10, 15, tzinfo=UTC)
    path = api.new_fca(body(NEW_YORK))
    ok(api.post(f"{path}/issue"), 201)
    seen = {"If-None-Match": api.get(f"{path}/schedule").headers["etag"]}

    api.service.clock = lambda: datetime(2013, 7, 10, 16, tzinfo=UTC)
    assert api.get(f"{path}/schedule", headers=seen).status_code == 304
    api.service.clock = lambda: datetime(2013, 7, 10, 18, tzinfo=UTC)
    assert ok(api.get(f"{path}/schedule", headers=seen), 200)["assignments"][0]["frozen"]
