"""The official draw, and what `fairslot verify` makes of its records."""

import json
from hashlib import sha256

import pytest

from fairslot.core import ALLOCATORS
from tests.support import NEW_YORK, PAST_DAY, body, differences, fairslot, ok, pointers, problem, seats


@pytest.fixture
def issued(api):
    path = api.new_fca(body(NEW_YORK))
    ok(api.put(f"{path}/preferences/UAL", json={"policy": "less_delay"}))
    ok(api.post(f"{path}/issue"), 201)
    return path


def test_the_draw_reveals_the_seed_that_was_committed_to(stored):
    path = stored.new_fca()
    ok(stored.post(f"{path}/allocations"))
    urls = ["/v1/fcas", path, f"{path}/allocations/latest/audit", f"{path}/events", path.removeprefix("/v1")]
    beforehand = "".join(stored.get(url).text for url in urls)
    assert pointers(stored.post(f"{path}/issue", json={"seed": 7})) == ["/seed"]
    official = ok(stored.post(f"{path}/issue"), 201)
    assert sha256(official["seed"].encode()).hexdigest() == ok(stored.get(path))["draw_commitment"]
    assert ok(stored.get(path))["draw_commitment"] in beforehand
    assert official["seed"] not in beforehand


def test_issue_freezes_the_inputs(stored):
    path = stored.new_fca()
    ok(stored.put(f"{path}/preferences/A", json={}))
    ok(stored.post(f"{path}/issue"), 201)
    for method, suffix, sent in (
        ("POST", "/issue", {}),
        ("DELETE", "", None),
        ("PATCH", "", {"name": "NEW"}),
        ("PUT", "/flights", {"flights": []}),
    ):
        assert "has been issued" in problem(stored.request(method, path + suffix, json=sent), 409)["detail"]


def test_a_trial_after_issue_replays_the_official_draw(api, issued):
    official = ok(api.get(f"{issued}/allocations/latest"))
    ok(api.post(f"{issued}/revisions?as_of=2013-07-10T12:00:00Z", json={"capacity": {"per_hour": 20}}))
    assert seats(ok(api.post(f"{issued}/allocations", json={"seed": official["seed"]}))) == seats(official)
    assert ok(api.get(f"{issued}/allocations/latest")) == official


def test_every_allocators_audit_file_verifies(api):
    path = api.new_fca()
    ok(api.put(f"{path}/preferences/A", json={"policy": "less_delay", "ranking": [{"flight": "F2A"}]}))
    for allocator in ALLOCATORS:
        ok(api.post(f"{path}/allocations", json={"allocator": allocator}))
        assert differences(ok(api.get(f"{path}/allocations/latest/audit"))) == ""


def swap_two_slots(audit):
    first, second = audit["allocation"]["assignments"][:2]
    first["slot"], second["slot"] = second["slot"], first["slot"]


@pytest.mark.parametrize(
    ("alter", "named"),
    [
        (lambda audit: audit.update(seed="1"), "seed does not match"),
        (lambda audit: audit["fca"]["flights"][0].update(origin="XXX"), "input fca"),
        (lambda audit: audit["preferences"]["UAL"].update(policy="more_slots"), "input preferences/UAL"),
        (lambda audit: audit["preferences"].clear(), "input preferences/UAL"),
        (lambda audit: audit["options"].update(premium_price=3), "input options"),
        (lambda audit: audit["fca"].update(end="2001-01-01T00:00:00Z"), "cannot be replayed"),
        (swap_two_slots, "/slot: the file has"),
        (lambda audit: audit["allocation"]["assignments"].pop(), "the file has nothing"),
        (lambda audit: audit.update(draw_commitment=None), "mixes them"),
    ],
)
def test_verify_says_what_was_altered(api, issued, alter, named):
    audit = ok(api.get(f"{issued}/allocations/latest/audit"))
    alter(audit)
    assert named in differences(audit)


def test_a_wholly_forged_file_fails_against_the_published_values(api, issued):
    commitment, digest = ok(api.get(issued))["draw_commitment"], ok(api.get(f"{issued}/schedule"))["inputs_digest"]
    assert differences(ok(api.get(f"{issued}/allocations/latest/audit")), commitment, digest) == ""
    forged = ok(api.get(f"{api.issued_fca()}/allocations/latest/audit"))
    assert differences(forged) == ""
    assert "commitment given" in differences(forged, commitment)
    assert "digest" in differences(forged, digest=digest)


def test_quotas_and_turns_check_from_public_data_alone(api, issued):
    record, official = (ok(api.get(f"{issued}/allocations/latest{part}")) for part in ("/draw", ""))
    assert "preferences" not in record
    assert record["turns"] == [row["carrier"] for row in sorted(official["assignments"], key=lambda a: a["turn"])]
    assert differences(record) == ""
    assert "Leave out --digest" in differences(record, digest=official["inputs_digest"])
    assert "/quotas/ASA" in differences(record | {"quotas": record["quotas"] | {"ASA": 2}})
    assert "/turns" in differences(record | {"turns": record["turns"][::-1]})


def test_each_revision_has_a_prior_commitment_and_replays(api):
    path, seeds = api.issued_fca(), set()
    for sequence, rate in enumerate((45, 9), 2):
        promised = ok(api.get(f"{path}/schedule"))["revision_commitment"]
        ok(api.post(f"{path}/revisions", json={"capacity": {"per_hour": rate}, **PAST_DAY}))
        audit, event = ok(api.get(f"{path}/events/{sequence}/audit")), ok(api.get(f"{path}/events"))["items"][-1]
        assert sha256(event["seed"].encode()).hexdigest() == promised
        assert differences(audit, promised, event["inputs_digest"]) == ""
        seeds.add(event["seed"])
    assert len(seeds) == 2
    assert "has a commitment" in differences(audit | {"seed": "1", "draw_commitment": None})
    audit["after"]["assignments"].popitem()
    assert "/assignments/" in differences(audit)
    problem(api.get(f"{path}/events/1/audit"), 404)


def test_the_command_exits_with_1_on_an_altered_file(api, issued):
    audit = ok(api.get(f"{issued}/allocations/latest/audit"))
    honest = fairslot("verify", "-", "--commitment", audit["draw_commitment"], stdin=json.dumps(audit))
    assert (honest.returncode, honest.stdout[:8]) == (0, "Verified")
    swap_two_slots(audit)
    altered = fairslot("verify", "-", stdin=json.dumps(audit))
    assert altered.returncode == 1
    assert audit["allocation"]["assignments"][0]["flight"] in altered.stdout
