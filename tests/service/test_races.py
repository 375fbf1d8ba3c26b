"""Requests that arrive together at two replicas, on each database."""

from functools import partial

import pytest

from tests.support import NEW_YORK, PAST_DAY, body, ok, seats, together


@pytest.fixture
def replicas(serve, database_url):
    return [serve(database_url=database_url) for _ in range(2)]


def race(replicas, *requests):
    """Each request is a method, a URL, a body and perhaps headers."""
    calls = (
        partial(replicas[index % 2].request, method, url, json=sent, headers=dict(*headers))
        for index, (method, url, sent, *headers) in enumerate(requests)
    )
    return together(*calls)


def statuses(responses):
    return sorted(response.status_code for response in responses)


def test_only_one_of_many_issues_draws(replicas):
    path = replicas[0].new_fca(body(NEW_YORK))
    assert statuses(race(replicas, *[("POST", f"{path}/issue", {})] * 6)) == [201, *[409] * 5]
    assert len(ok(replicas[0].get(f"{path}/allocations"))["items"]) == 1


def test_an_fca_is_issued_or_deleted_but_not_both(replicas):
    for _ in range(5):
        path = replicas[0].new_fca()
        assert statuses(race(replicas, ("POST", f"{path}/issue", {}), ("DELETE", path, None))) in (
            [201, 409],
            [204, 404],
        )


def submissions(path):
    first_flights = {flight["carrier"]: flight["id"] for flight in body(NEW_YORK)["flights"]}
    requests = [("PUT", f"{path}/preferences/{c}", {"ranking": [{"flight": f}]}) for c, f in first_flights.items()]
    return first_flights, requests


def test_carriers_that_submit_together_do_not_overwrite_each_other(replicas):
    path = replicas[0].new_fca(body(NEW_YORK))
    sent, requests = submissions(path)
    assert statuses(race(replicas, *requests)) == [200] * 14
    assert {c: ok(replicas[1].get(f"{path}/preferences/{c}"))["ranking"][0]["flight"] for c in sent} == sent


def test_a_submission_that_races_the_draw_is_in_it_or_told_that_it_is_not(replicas):
    for _ in range(3):
        path = replicas[0].new_fca(body(NEW_YORK))
        sent, requests = submissions(path)
        *replies, issue = race(replicas, *requests, ("POST", f"{path}/issue", {}))
        assert set(statuses(replies)) <= {200, 409}
        accepted = {carrier: reply for carrier, reply in zip(sent, replies, strict=True) if reply.is_success}
        in_time = {carrier for carrier, reply in accepted.items() if "The draw has been made" not in reply.text}
        drawn_with = ok(replicas[0].get(f"{issue.headers['location']}/audit"))["preferences"]
        assert drawn_with.keys() == in_time


def test_a_ranking_that_races_a_new_flight_list_never_names_a_missing_flight(replicas):
    for _ in range(5):
        path = replicas[0].new_fca()
        ranking = ("PUT", f"{path}/preferences/A", {"ranking": [{"flight": "F1A"}]})
        replies = race(replicas, ranking, ("PUT", f"{path}/flights", {"flights": body()["flights"][1:]}))
        assert statuses(replies) in ([200, 409], [200, 422])


def test_one_of_two_writers_with_the_same_etag_wins(replicas):
    path = replicas[0].new_fca()
    seen = {"If-Match": replicas[0].get(path).headers["etag"]}
    assert statuses(race(replicas, *[("PATCH", path, {"name": name}, seen) for name in "ABCD"])) == [200, 412, 412, 412]


def test_retries_that_overlap_create_one_fca(replicas):
    replies = race(replicas, *[("POST", "/v1/fcas", body(), {"Idempotency-Key": "one"})] * 6)
    (created,) = ok(replicas[0].get("/v1/fcas"))["items"]
    assert {ok(reply, 201)["id"] for reply in replies} == {created["id"]}


def test_two_conflicting_live_operations_never_both_succeed(replicas):
    for _ in range(3):
        path = replicas[0].issued_fca()
        cancel = ("POST", f"{path}/cancellations", {"flights": ["F2A"], **PAST_DAY})
        assert statuses(race(replicas, cancel, cancel)) == [200, 409]
        moves = [{"moves": [{"flight": flight, "slot": 3}], **PAST_DAY} for flight in ("F1A", "F3A")]
        assert statuses(race(replicas, *[("POST", f"{path}/substitutions", move) for move in moves])) == [200, 422]
        assert list(seats(ok(replicas[1].get(f"{path}/schedule"))).values()).count(3) == 1


def test_live_operations_that_do_not_conflict_all_count(replicas):
    path, flights = replicas[0].issued_fca(), ["F1A", "F1B", "F2A", "F2B", "F3A", "F3B"]
    requests = [("POST", f"{path}/cancellations", {"flights": [flight], **PAST_DAY}) for flight in flights]
    assert sorted(ok(reply)["sequence"] for reply in race(replicas, *requests)) == [2, 3, 4, 5, 6, 7]
    assert seats(ok(replicas[0].get(f"{path}/schedule"))) == {}
