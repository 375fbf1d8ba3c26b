"""Small inputs and helpers that several test files share."""

import json
import os
import subprocess
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from copy import copy
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from io import BytesIO
from pathlib import Path

import httpx
import pytest

from benchmarks import harness
from fairslot import samples
from fairslot.core import Capacity, Fca, Flight
from fairslot.service.records.records import Record
from fairslot.service.request.cache import Cache
from fairslot.service.verification import files, verify
from fairslot.settings import Settings

ROOT = Path(__file__).parent.parent
DATA = ROOT / "tests" / "data"
MANAGER_KEY = "a-manager-key-that-only-tests-use"
START = datetime(2031, 1, 31, 23, 0, tzinfo=UTC)
"""An hour before midnight at the end of a month."""
NEW_YORK = "nyc-2013-07-10"
PAST_DAY = {"as_of": "2009-06-01T12:00:00Z"}
"""Four hours before the thesis's small examples."""


def at(minutes):
    return START + timedelta(minutes=minutes)


def area(slots, hours=2, **entries):
    """An FCA from slot minutes and `A1=minute` flights, whose first letter is the carrier."""
    capacity = Capacity(slots=[at(minute) for minute in slots]) if isinstance(slots, list) else Capacity(slots)
    return Fca(START, at(60 * hours), capacity, [Flight(name, name[0], at(entry)) for name, entry in entries.items()])


def body(name="thesis-table-4-1"):
    return samples.load(name).model_dump(mode="json", exclude_defaults=True)


def seats(document):
    return {row["flight"]: row["slot"] for row in document["assignments"]}


def ok(response, status=None):
    assert response.status_code == status if status else response.is_success, response.text
    return response.json() if response.content else None


def problem(response, status):
    assert (response.status_code, response.headers["content-type"]) == (status, "application/problem+json"), (
        response.text
    )
    document = response.json()
    assert (document["status"], document["request_id"]) == (status, response.headers["x-request-id"])
    return document


def pointers(response, status=422):
    return sorted(fault["pointer"] for fault in problem(response, status)["errors"])


def _parsed(file):
    return files.read(BytesIO(json.dumps(file).encode()))


def differences(file, commitment=None, digest=None, *, settings=None, **published):
    """What `fairslot verify` finds wrong with a downloaded file, as one text."""
    parsed, published = _parsed(file), verify.Published(commitment, digest, **published)
    return " ".join(verify.differences(parsed, settings or Settings(), published))


def remarks(file):
    return " ".join(verify.remarks(_parsed(file)))


def missing(program):
    """Skip the test, except where everything is meant to be installed."""
    (pytest.fail if os.environ.get("REQUIRE_PROGRAMS") else pytest.skip)(f"{program} is not installed.")


def together(*calls):
    """Start the calls at the same moment, and return their results."""
    barrier = threading.Barrier(len(calls))
    with ThreadPoolExecutor(len(calls)) as pool:
        return list(pool.map(lambda call: (barrier.wait(), call())[1], calls))


def eventually(condition, seconds=60):
    """Wait for something that must happen. The limit only keeps a failing test from hanging."""
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.05)


def fairslot(*arguments, stdin=None, **settings):
    command = [*harness.FAIRSLOT, *map(str, arguments)]
    return subprocess.run(command, input=stdin, capture_output=True, text=True, env=harness.environment(**settings))


class Api(httpx.Client):
    def __init__(self, url, key=None):
        headers = {"Authorization": f"Bearer {key}"} if key else {}
        # No TLS here, and loading the certificates would take longer than most tests.
        super().__init__(base_url=url, headers=headers, timeout=120, verify=False, trust_env=False)
        self.url, self.key = url, key

    def new_fca(self, fca=None):
        """The path of a new FCA: the thesis's Table 4.1 unless given."""
        return "/v1/fcas/" + ok(self.post("/v1/fcas", json=fca or body()), 201)["id"]

    def new_program(self, program):
        return "/v1/programs/" + ok(self.post("/v1/programs", json=program), 201)["id"]

    def issued_fca(self):
        """Table 4.1 by RBS: F1A, F1B, F2A and F2B hold slots 1 to 4, and F3A and F3B draw for 5 and 6."""
        ok(self.post(f"{(path := self.new_fca())}/issue", json={"allocator": "rbs"}), 201)
        return path

    def as_role(self, role, *carriers):
        return Api(self.url, ok(self.post("/v1/keys", json={"role": role, "carriers": carriers}), 201)["key"])


def uncalled_routes(manager, *, of_stored_programs):
    """The routes of the API that the service's metrics have not counted."""
    metrics = manager.get("/metrics").text
    return [
        (method, path)
        for path, item in ok(manager.get("/openapi.json"))["paths"].items()
        for method in map(str.upper, item)
        if path.startswith("/v1")
        and (path in ("/v1/programs", "/v1/program-purges") or "/programs/{id}" in path) == of_stored_programs
        and f'method="{method}",route="{path}"' not in metrics
    ]


def check_cache(context, fca_id):
    """The cached schedule, with all that it has worked out, must be what another process would read."""
    other = replace(context, service=copy(context.service))
    other.service.cache = Cache()
    with context.database.read() as connection:
        cached, fresh = (Record(each, connection, fca_id).schedule(with_rankings=True) for each in (context, other))
    for name, value in vars(cached).items():
        if isinstance(value, dict | list | frozenset | datetime | None):
            assert value == getattr(fresh, name), name
    assert cached == fresh
