"""`fairslot serve` as a real process."""

import json
import os
import re
import signal
import socket
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path

import httpx
import pytest

from benchmarks import harness
from fairslot.service.examples import small_program, small_routes
from fairslot.service.subjects import fcas
from tests.support import MANAGER_KEY, NEW_YORK, ROOT, Api, body, differences, eventually, fairslot, ok, problem


def test_every_acknowledged_write_survives_kill_9(database_url, serve):
    acknowledged = []

    def write(url):
        with Api(url) as api, suppress(httpx.TransportError):
            for _ in range(1000):
                acknowledged.append(api.new_fca())

    with harness.replica(database_url=database_url) as replica, ThreadPoolExecutor(3) as pool:
        writers = [pool.submit(write, replica.url) for _ in range(3)]
        eventually(lambda: len(acknowledged) > 30)
        replica.process.kill()
    assert [writer.exception() for writer in writers] == [None] * 3
    again = serve(database_url=database_url)
    assert {ok(again.get(path))["flight_count"] for path in acknowledged} == {12}


def test_every_acknowledged_write_to_a_program_survives_kill_9(database_url, serve):
    acknowledged = []

    def write(url, carrier):
        with Api(url) as api, suppress(httpx.TransportError):
            for number in range(1000):
                flight = {"id": f"{carrier}{number}", "carrier": carrier, "routes": small_routes(2099, "18:30", 20)}
                ok(api.post(f"{path}/revisions", json={"new_flights": [flight]}))
                acknowledged.append(flight["id"])

    with harness.replica(database_url=database_url) as replica, ThreadPoolExecutor(3) as pool, Api(replica.url) as api:
        ok(api.post(f"{(path := api.new_program(small_program(2099)))}/issue"))
        writers = [pool.submit(write, replica.url, carrier) for carrier in "ABC"]
        eventually(lambda: len(acknowledged) > 30)
        replica.process.kill()
    assert [writer.exception() for writer in writers] == [None] * 3
    export = ok(serve(database_url=database_url).get(f"{path}/export"))
    assert export["schedule"]["seats"].keys() >= set(acknowledged)
    assert differences(export) == ""


def test_shutdown_finishes_requests_ends_streams_and_logs_json():
    stream = {"Accept": "text/event-stream"}
    with harness.replica() as replica, Api(replica.url) as api:
        refusal = problem(api.get("/v1/fcas/nope"), 404)
        with (
            api.stream("GET", f"{api.issued_fca()}/events", headers=stream) as events,
            api.stream("POST", "/v1/studies", json={"fca": body(NEW_YORK), "runs": 60}, headers=stream) as study,
        ):
            replica.process.send_signal(signal.SIGTERM)
            assert b"event: result" in study.read()
            assert events.read().count(b"id: ") == 1
        assert replica.process.wait(60) in (0, -signal.SIGTERM)
        lines = [json.loads(line) for line in replica.log.read_text().splitlines()]
    (line,) = (line for line in lines if line.get("request_id") == refusal["request_id"])
    assert (line["path"], line["status"]) == ("/v1/fcas/nope", 404)
    assert {line["level"] for line in lines} == {"info"}


def test_workers_share_the_database_the_key_and_the_metrics():
    with harness.replica("--workers", "2", manager_key=MANAGER_KEY) as replica, Api(replica.url, MANAGER_KEY) as api:
        api.headers["Connection"] = "close"
        path = api.new_fca()
        for _ in range(10):
            ok(api.get(path))
        counted = 'fairslot_requests_total{method="GET",route="/v1/fcas/{id}",status="200"} 10.0'
        eventually(lambda: counted in api.get("/metrics").text, 10)
        assert ok(api.post("/v1/studies", json={"fca": body(), "runs": 2}))["results"]


def test_workers_that_are_stopping_refuse_new_connections_and_finish_the_old():
    def is_refused():
        with socket.socket() as probe:
            return probe.connect_ex(("127.0.0.1", httpx.URL(replica.url).port)) != 0

    def slowly():
        yield b'{"fca": '
        replica.process.send_signal(signal.SIGTERM)
        eventually(is_refused, 15)
        yield json.dumps(body()).encode() + b"}"

    with harness.replica("--workers", "2") as replica, Api(replica.url) as api:
        ok(api.get("/healthz"))
        assert ok(api.post("/v1/fair-shares", content=slowly()))["usable_slots"] == 6


@pytest.mark.skipif(sys.platform != "linux", reason="It finds the worker in /proc.")
def test_a_slow_worker_lives_and_one_that_dies_is_logged():
    with harness.replica("--workers", "2") as replica, Api(replica.url) as api:
        ok(api.get("/healthz"))
        children = Path(f"/proc/{replica.process.pid}/task/{replica.process.pid}/children").read_text().split()
        slow, worker = (pid for pid in children if b"spawn_main" in Path(f"/proc/{pid}/cmdline").read_bytes())
        os.kill(int(slow), signal.SIGSTOP)
        time.sleep(6.5)  # Uvicorn's own patience is 5 seconds.
        os.kill(int(slow), signal.SIGCONT)
        os.kill(int(worker), signal.SIGKILL)

        def deaths():
            lines = (json.loads(line) for line in replica.log.read_text().splitlines() if "a worker died" in line)
            return {line["pid"]: line["exit_code"] for line in lines}

        eventually(lambda: int(worker) in deaths())
        assert deaths() == {int(worker): -signal.SIGKILL}


def test_the_images_health_check_ignores_a_proxy(api):
    (command,) = re.findall(r'^  CMD (\["python".*)', (ROOT / "Dockerfile").read_text(), re.M)
    script = json.loads(command)[2].replace("http://127.0.0.1:8000", api.url)
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        proxy = f"http://127.0.0.1:{unused.getsockname()[1]}"
        subprocess.run([sys.executable, "-c", script], env={"HTTP_PROXY": proxy}, check=True)


def test_with_no_key_it_refuses_to_listen_beyond_loopback(sqlite_url):
    run = fairslot("serve", "--open", "--host", "0.0.0.0", "--port", "0", database_url=sqlite_url)
    assert (run.returncode, "FAIRSLOT_MANAGER_KEY" in run.stderr, "Traceback" in run.stderr) == (1, True, False)


def test_the_first_start_makes_a_key_and_shows_it_once(sqlite_url):
    def start():
        command, settings = [*harness.FAIRSLOT, "serve", "--port", "0"], harness.environment(database_url=sqlite_url)
        with subprocess.Popen(command, env=settings, stdout=subprocess.PIPE, text=True) as process:
            try:
                shown = ""
                while not (url := re.search(r"http://[\d.]+:\d+", shown)):
                    shown += next(process.stdout)
                keys = [{}, *({"Authorization": f"Bearer {key}"} for key in re.findall(r"fs_\S+", shown))]
                return [httpx.get(f"{url[0]}/v1/fcas", headers=each, timeout=60).status_code for each in keys]
            finally:
                process.terminate()

    assert (start(), start()) == ([401, 200], [401])


def test_a_port_in_use_is_one_clear_message_and_stores_no_key(api, sqlite_url):
    run = fairslot("serve", "--port", httpx.URL(api.url).port, database_url=sqlite_url, manager_key=MANAGER_KEY)
    assert (run.returncode, "in use" in run.stderr, run.stderr.count("\n")) == (1, True, 1)
    assert ok(api.get("/v1/keys"))["items"] == []


def test_a_bug_is_a_problem_response_that_quotes_nothing(api, monkeypatch):
    monkeypatch.setattr(fcas, "page", lambda *_: {}["a secret"])
    response = api.get("/v1/fcas", headers={"X-Request-ID": "mine-1"})
    assert (problem(response, 500)["request_id"], "secret" in response.text) == ("mine-1", False)
