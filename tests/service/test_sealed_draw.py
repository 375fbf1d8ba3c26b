"""The seal, on a chain whose rounds these tests sign themselves. No real relay is called."""

import json
import threading
import time
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from hashlib import sha256
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest
from py_arkworks_bls12381 import G1Point, G2Point, Scalar

from fairslot.settings import Settings
from tests.support import NEW_YORK, body, differences, fairslot, ok, pointers, problem, remarks, seats

QUICKNET_ROUNDS = {
    123: "b75c69d0b72a5d906e854e808ba7e2accb1542ac355ae486d591aa9d43765482e26cd02df835d3546d23c4b13e0dfc92",
    1000: "b44679b9a59af2ec876b1a6b1ad52ea9b1615fc3982b19576350f93447cb1125e342b73a8dd2bacbe47e4b6b63ed5e39",
}
SECRET = Scalar(20090601)
CHAIN = {
    "beacon_chain_hash": "ab" * 32,
    "beacon_public_key": bytes((G2Point() * SECRET).to_compressed_bytes()).hex(),
    "beacon_genesis_time": 1_000_000_000,
}
MORNING = datetime(2009, 6, 1, 12, tzinfo=UTC)


def sign(round_):
    message = sha256(round_.to_bytes(8)).digest()
    point = G1Point.hash_to_curve(message, b"BLS_SIG_BLS12381G1_XMD:SHA-256_SSWU_RO_NUL_")
    return bytes((point * SECRET).to_compressed_bytes()).hex()


def set_clock(api, now):
    api.service.clock = lambda: now


def sealed(api, fca=None, now=MORNING, **options):
    """The path and the seal of an FCA whose round has just appeared."""
    set_clock(api, now)
    path = api.new_fca(fca)
    carrier = (fca or body())["flights"][0]["carrier"]
    ok(api.put(f"{path}/preferences/{carrier}", json={"policy": "less_delay"}))
    seal = ok(api.post(f"{path}/seal", json=options))
    set_clock(api, datetime.fromisoformat(seal["beacon_time"]))
    return path, seal


def issue(api, path, seal, **options):
    return api.post(f"{path}/issue", json={"beacon_signature": sign(seal["beacon_round"]), **options})


@pytest.fixture
def api(serve):
    return serve(**CHAIN)


@pytest.fixture
def relay():
    """Serves the test chain's rounds, or `relay.lie` in their place."""

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            server.asked.append(self.path)
            if self.path.startswith("/moved"):
                self.send_response(302)
                self.send_header("Location", self.path.removeprefix("/moved"))
                return self.end_headers()
            chain, _, round_ = self.path.removeprefix("/v2/chains").strip("/").split("/")
            status, content = server.lie or (200, json.dumps({"signature": sign(int(round_))}))
            self.send_response(status if chain == CHAIN["beacon_chain_hash"] else 404)
            self.end_headers()
            for byte in content.encode():
                with suppress(OSError):
                    self.wfile.write(bytes([byte]))
                    time.sleep(server.pause)
            return None

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        server.asked, server.pause = [], 0
        server.lie, server.url = None, f"http://127.0.0.1:{server.server_port}"
        threading.Thread(target=server.serve_forever, args=(0.02,)).start()
        yield server
        server.shutdown()


@pytest.mark.parametrize("round_", QUICKNET_ROUNDS)
def test_a_real_signature_fits_its_round_and_no_other(round_):
    quicknet, signature = Settings().beacon, QUICKNET_ROUNDS[round_]
    assert quicknet.signed(round_, signature)
    assert not quicknet.signed(round_ + 1, signature)
    for forged in (sign(round_), "c0" + "00" * 47, "ff" * 48, signature[:-2], ""):
        assert not quicknet.signed(round_, forged)


def test_a_draw_is_sealed_and_verified_on_a_real_round(serve):
    api = serve()
    path, seal = sealed(api, now=datetime.fromtimestamp(1692803367 + 999 * 3 - 60, UTC))
    assert seal["beacon_round"] == 1000
    ok(api.post(f"{path}/issue", json={"beacon_signature": QUICKNET_ROUNDS[1000]}), 201)

    audit = api.get(f"{path}/allocations/latest/audit").text
    run = fairslot("verify", "-", "--digest", seal["inputs_digest"], "--round", 1000, stdin=audit)
    assert (run.returncode, "beacon round   1000" in run.stdout, "not sealed" in run.stdout) == (0, True, False)


def test_the_seed_comes_from_the_committed_secret_and_the_round(serve, database_url):
    api = serve(database_url=database_url, **CHAIN)
    path, seal = sealed(api, allocator="flex-draft")
    assert datetime.fromisoformat(seal["beacon_time"]) >= MORNING + timedelta(seconds=60)
    (announced,) = ok(api.get(f"{path}/events"))["items"]
    assert (announced["type"], announced["seal"]) == ("seal", seal)

    official = ok(issue(api, path, seal), 201)
    secret, randomness = official["beacon"]["secret"], sha256(bytes.fromhex(sign(seal["beacon_round"]))).digest()
    assert sha256(secret.encode()).hexdigest() == ok(api.get(path))["draw_commitment"]
    assert official["seed"] == sha256(secret.encode() + randomness).hexdigest()
    assert (official["allocator"], official["inputs_digest"]) == ("flex-draft", seal["inputs_digest"])
    assert seats(ok(api.get(f"{path}/schedule"))) == seats(official)
    for part in ("audit", "draw"):
        file = ok(api.get(f"{path}/allocations/latest/{part}"))
        assert differences(file, settings=api.service.settings, round=seal["beacon_round"]) == ""
        assert "not sealed" not in remarks(file)


def test_nothing_that_the_draw_reads_can_change_and_the_seal_cannot_be_undone(api):
    path, seal = sealed(api)
    for method, suffix, sent in (
        ("POST", "/seal", {}),
        ("DELETE", "", None),
        ("PATCH", "", {"capacity": {"per_hour": 3}}),
        ("PUT", "/flights", {"flights": body()["flights"][1:]}),
        ("PUT", "/preferences/B", {}),
        ("DELETE", "/preferences/A", None),
        ("POST", "/purge", {"export_digest": ok(api.get(f"{path}/export"))["digest"]}),
    ):
        assert "is sealed" in problem(api.request(method, path + suffix, json=sent), 409)["detail"]
    for name, value in (("allocator", "rbs"), ("shares", {"A": 6}), ("as_of", "2009-06-01T15:59:00Z")):
        assert pointers(issue(api, path, seal, **{name: value}), 409) == [f"/{name}"]
    assert ok(api.get(path))["seal"] == seal


def test_a_seal_that_could_never_be_issued_is_refused(api):
    path = api.new_fca()
    problem(api.post(f"{path}/seal", json={"allocator": "pbpra", "shares": {"A": 1}}), 422)
    assert "seal" not in ok(api.get(path))


def test_the_issue_waits_for_the_round_and_never_falls_back_on_the_secret(api):
    path, seal = sealed(api)
    assert pointers(api.post(f"{path}/issue"), 409) == ["/beacon_signature"]
    assert pointers(issue(api, path, {"beacon_round": seal["beacon_round"] - 1})) == ["/beacon_signature"]
    set_clock(api, MORNING)
    assert "does not appear until" in problem(issue(api, path, seal), 409)["detail"]
    assert ok(api.get(path))["issued_allocation"] is None


def test_a_late_issue_freezes_the_same_flights_as_a_prompt_one(api):
    path, seal = sealed(api, body(NEW_YORK), now=datetime(2013, 7, 10, 19, tzinfo=UTC))
    set_clock(api, datetime(2013, 7, 10, 21, tzinfo=UTC))
    assert ok(issue(api, path, seal), 201)["inputs_digest"] == seal["inputs_digest"]
    assert ok(api.get(f"{path}/allocations/latest/audit"))["as_of"] == seal["as_of"] == seal["beacon_time"]


def test_the_relay_is_asked_and_not_trusted(serve, relay):
    api = serve(beacon_url=relay.url, **CHAIN)
    path, seal = sealed(api)
    for relay.lie in ((500, ""), (200, "<html>"), (200, "[]"), (200, json.dumps({"signature": sign(1)}))):
        refused = api.post(f"{path}/issue")
        assert "the beacon's relay" in problem(refused, 503)["detail"]
        assert refused.headers["retry-after"] == "3"

    relay.lie = None
    assert ok(api.post(f"{path}/issue"), 201)["beacon"]["signature"] == sign(seal["beacon_round"])


def test_a_relay_may_redirect_a_few_times_and_speak_the_second_version(serve, relay):
    api = serve(beacon_url=f"{relay.url}/moved/moved/v2", **CHAIN)
    path, seal = sealed(api)
    ok(api.post(f"{path}/issue"), 201)
    assert relay.asked[-1] == f"/v2/chains/{CHAIN['beacon_chain_hash']}/rounds/{seal['beacon_round']}"


def test_a_relays_failure_is_named(serve, relay, monkeypatch):
    def cause(prefix=""):
        api = serve(beacon_url=relay.url + prefix, **CHAIN)
        return problem(api.post(f"{sealed(api)[0]}/issue"), 503)["detail"]

    assert "redirected more than 3 times" in cause("/moved" * 4)
    relay.lie = 404, ""
    assert "answered 404" in cause()
    relay.lie = 200, json.dumps({"signature": sign(1)})
    assert "not the chain's" in cause()
    monkeypatch.setattr("fairslot.service.draws.relay._TIMEOUT_SECONDS", 0.5)
    relay.lie, relay.pause = (200, " " * 20), 0.2
    assert "did not answer within" in cause()


def test_with_the_relay_down_the_caller_can_bring_the_signature(serve, relay):
    api = serve(beacon_url=relay.url, **CHAIN)
    path, seal = sealed(api)
    relay.shutdown()
    relay.server_close()
    problem(api.post(f"{path}/issue"), 503)
    ok(issue(api, path, seal), 201)


@pytest.mark.parametrize(
    ("alter", "named"),
    [
        (lambda audit: audit["beacon"].update(signature=sign(5)), "signature is not that of round"),
        (lambda audit: audit["beacon"].update(secret="other"), "does not match the commitment"),
        (lambda audit: audit.update(seed="1"), "seed does not follow"),
        (lambda audit: audit.update(beacon=None), "lacks one"),
        (lambda audit: audit.update(beacon_round=5), "input beacon_round"),
        (lambda audit: audit.update(beacon_chain="cd" * 32), "not the one in FAIRSLOT_BEACON_CHAIN_HASH"),
    ],
)
def test_verify_checks_the_beacon(api, alter, named):
    path, seal = sealed(api)
    ok(issue(api, path, seal), 201)
    audit = ok(api.get(f"{path}/allocations/latest/audit"))
    alter(audit)
    assert named in differences(audit, settings=api.service.settings)


def test_a_seal_that_was_wiped_from_the_database_shows_against_what_carriers_noted(api):
    path, seal = sealed(api)
    with api.service.database.write() as connection:
        connection.exec_driver_sql("UPDATE fcas SET seal = NULL")
    ok(api.post(f"{path}/issue"), 201)

    found = differences(
        ok(api.get(f"{path}/allocations/latest/audit")), digest=seal["inputs_digest"], round=seal["beacon_round"]
    )
    assert "not sealed on the round given" in found
    assert "digest of the inputs is not the one given" in found
