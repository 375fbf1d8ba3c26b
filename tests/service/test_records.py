"""Records outlive rules: no default counts in them, events form a chain, and a revision is held to its promises."""

import gzip
import json
import re
import subprocess
import sys
from copy import deepcopy
from hashlib import sha256
from io import BytesIO

import pytest

from fairslot.service.verification import digests, files
from tests.service.test_both_kinds import STEADY, Day, stamp
from tests.support import DATA, ROOT, at, differences, fairslot, ok

CHANGE_EVERY_DEFAULT = """
import json, sys
from pydantic import BaseModel
from tests.support import differences

def models(parent=BaseModel):
    return [each for child in parent.__subclasses__() for each in (child, *models(child))]

OTHER = {"allocator": "pbpra", "exchange": "all", "recovery_per_hour": 7, "upkeep_seconds": 60, "seats": 9}
own = [model for model in models() if model.__module__.startswith("fairslot.schemas")]
for name, field in ((name, field) for model in own for name, field in model.model_fields.items()):
    if name in OTHER and not field.is_required():
        field.default = OTHER[name]
    elif isinstance(field.default, bool | int | float | str) and name != "kind":
        field.default = not field.default if isinstance(field.default, bool) else field.default * 2 + field.default
for model in own:
    model.model_rebuild(force=True)

from fairslot.schemas import Preferences
assert Preferences().trade
print(json.dumps([differences(file) for file in json.load(sys.stdin)]))
"""


@pytest.fixture(params=["fcas", "programs"])
def day(api, request):
    day = Day(api, request.param, STEADY, per_hour=5)
    day.do("cancellations", flights=["A20"])
    day.do("compression")
    day.now = at(-30)
    day.revise(rate={"per_hour": 3})
    ok(day.report("B21", 200))
    return day


def test_changing_every_default_changes_no_digest_and_no_replay(day):
    records = [ok(day.api.get(f"{day.path}/export"))]
    assert {part["format"] for part in (*records, *records[0]["allocations"], *records[0]["revisions"])} == {"1.4"}
    for folder in DATA.glob("stored-*") if day.kind == "fcas" else ():
        replies = json.loads(gzip.decompress((folder / "replies.json.gz").read_bytes()))
        records += [
            file for url, file in replies.items() if url.endswith(("/audit", "/draw", "/export", "/receipts/A"))
        ]
    command = [sys.executable, "-c", CHANGE_EVERY_DEFAULT]
    run = subprocess.run(command, input=json.dumps(records), capture_output=True, text=True, cwd=ROOT)
    assert run.returncode == 0, run.stderr
    assert json.loads(run.stdout) == [""] * len(records)


def test_an_input_is_hashed_as_written_without_its_nulls(day):
    audit = ok(day.api.get(f"{day.path}/allocations/latest/audit"))
    for name in ("format", "options"):
        part = audit[name] if name == "format" else {k: v for k, v in audit[name].items() if v is not None}
        text = json.dumps(part, sort_keys=True, separators=(",", ":"))
        assert audit["digests"][name] == sha256((audit["salt"] + text).encode()).hexdigest()
    del audit["format"]
    assert "does not match its digest" in differences(audit)


def forged(export, events):
    """What is wrong with an export that has these events, besides its digest, which a forger could make again."""
    renumbered = [event | {"sequence": number} for number, event in enumerate(events, 1)]
    return differences(export | {"events": renumbered}).replace("The export does not match its digest.", "")


def test_an_export_with_any_one_event_altered_dropped_or_reordered_fails(day):
    export = ok(day.api.get(f"{day.path}/export"))
    events = export["events"]
    assert forged(export, events) == ""
    for n in range(len(events)):
        moves = [change for change in events[n]["changes"] if change.get("before_time") != change.get("after_time")]
        assert forged(export, events[:n] + events[n + 1 :]) or not moves
        assert differences(export | {"events": events[:n] + events[n + 1 :]})
        assert differences(export | {"events": [*events[:n], events[n] | {"summary": "No."}, *events[n + 1 :]]})
        for field in ("before_time", "after_time") if day.kind == "fcas" else ("before_time", "after_delay_minutes"):
            altered = deepcopy(events)
            altered[n]["changes"][0][field] = stamp(999) if field.endswith("time") else 999
            assert forged(export, altered), (n, field)
    for n in range(len(events) - 1):
        swapped = [*events[:n], events[n + 1], events[n], *events[n + 2 :]]
        assert "out of order" in differences(export | {"events": swapped})
        assert n == 1 or forged(export, swapped)


def signed_again(audit):
    parsed = files.read(BytesIO(json.dumps(audit).encode()))
    parsed.digests = digests.digests_of(parsed)
    return audit | {"digests": parsed.digests, "inputs_digest": digests.overall(parsed)}


@pytest.mark.parametrize("format_", ["1.4", None])
def test_a_revision_that_breaks_a_promise_fails(day, format_):
    honest = signed_again(ok(day.api.get(f"{day.path}/events/4/audit")) | {"format": format_})
    assert differences(honest) == ""

    def broken(change):
        change((audit := deepcopy(honest))["after"])
        return differences(signed_again(audit))

    def double(after):
        if day.kind == "fcas":
            after["assignments"]["A28"] = after["assignments"]["B29"]
        else:
            after["slots"]["X"][-1][0] = after["slots"]["X"][-2][0]

    def thaw(after):
        if day.kind == "fcas":
            after["slot_times"][after["assignments"]["B1"][0] - 1] = stamp(13)
        else:
            after["seats"]["B1"][1] += 60

    def crowd(after):
        for n in range(-6, 0):
            if day.kind == "fcas":
                after["slot_times"][n] = after["slot_times"][-1]
            else:
                after["slots"]["X"][n][::4] = after["slots"]["X"][-1][0], -n

    assert re.search("given out 2 times|shares its slot", broken(double))
    assert "B1 was frozen" in broken(thaw)
    assert "beyond the rate" in broken(crowd)


def test_verify_says_whether_it_replayed_or_checked(api, tmp_path):
    day = Day(api, "fcas", STEADY)
    day.revise(rate={"per_hour": 3})
    said = []
    for route in ("allocations/latest/audit", "events/2/audit", "export"):
        (tmp_path / "file.json").write_bytes(api.get(f"{day.path}/{route}").content)
        said.append(fairslot("verify", tmp_path / "file.json").stdout)
    assert ["replays from the seed" in said[0], "checked, not replayed" in said[1]] == [True, True]
    assert re.search(r"replayed +1 allocation, 0 revisions\s+checked +1 revision, 0 exchanges", said[2])
