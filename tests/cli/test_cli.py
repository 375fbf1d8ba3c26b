import json
import subprocess
import sys
from datetime import time

import pytest

from tests.formats.reading import LISTS, workbook
from tests.support import NEW_YORK, Api, body, fairslot, ok, problem, seats


def test_a_workbook_is_allocated_with_its_window_taken_from_the_file(tmp_path):
    rows = [["ACID", "ETA"], ["ZZA1", time(23, 35)], ["ZZB2", time(23, 36)], ["ZZA3", time(0, 20)]]
    (file := tmp_path / "flights.xlsx").write_bytes(workbook(Flights=rows))
    run = fairslot("allocate", file, "--per-hour", 6, "--allocator", "rbs")
    assert [line.split()[:3] for line in run.stdout.splitlines()[1:4]] == [
        ["2", "23:40", "ZZA1"],
        ["3", "23:50", "ZZB2"],
        ["6", "00:20", "ZZA3"],
    ]
    assert "Read 3 rows" in run.stderr
    assert "No carrier" in run.stderr


def test_the_command_and_the_service_give_the_same_allocation(api, tmp_path):
    (ranking := tmp_path / "ranking.csv").write_text("rank,flight,slots\n1,F3A,6")
    wishes = {"A": {"ranking": [{"flight": "F3A", "first_slot": 6, "last_slot": 6}]}}
    request = {"fca": body(), "preferences": wishes, "seed": 7}
    for form in ("json", "csv", "slot-list"):
        flags = ("--seed", 7, "--preferences", f"A={ranking}", "--format", form)
        printed = fairslot("allocate", "-", *flags, stdin=json.dumps(body())).stdout
        served = api.post(f"/v1/allocate?format={form}", json=request)
        if form == "json":
            assert (json.loads(printed), seats(served.json())["F3A"]) == (served.json(), 6)
        else:
            assert printed.splitlines() == served.text.splitlines()


def test_shares_are_printed_for_a_sample():
    lines = fairslot("shares", f"sample:{NEW_YORK}").stdout.splitlines()
    assert ["ASA", "1", "0.419057"] in [line.split() for line in lines]


def test_a_stored_fca_can_be_read_as_the_service_returns_it(api):
    run = fairslot("shares", "-", "--format", "json", stdin=api.get(api.new_fca()).text)
    assert [row["fair_share"] * 7 for row in json.loads(run.stdout)["carriers"]] == pytest.approx([19, 17, 6])


def test_every_filter_applies():
    filters = ("--where", "carrier:ZZA", "--where", "destination:EWR")
    assert "(3 filtered" in fairslot("shares", LISTS / "clean.csv", "--per-hour", 4, *filters).stderr


def test_verify_says_when_a_file_is_not_an_audit_file():
    assert "not an audit file" in fairslot("verify", "-", stdin=json.dumps(body())).stderr


def test_a_study_sweeps_rates():
    run = fairslot("study", "sample:thesis-table-4-1", "--per-hour", "18,30", "--allocators", "pra", "--runs", 5)
    assert [line.split()[:2] for line in run.stdout.splitlines()[1:3]] == [["pra", "18"], ["pra", "30"]]


@pytest.mark.parametrize(
    ("arguments", "said"),
    [
        (("allocate", "missing.csv", "--per-hour", 4), "missing.csv: No such file"),
        (("allocate", LISTS / "clean.csv"), "--per-hour 41"),
        (("allocate", LISTS / "clean.csv", "--per-hour", "nan"), "--per-hour: "),
        (("allocate", "sample:thesis-table-4-1", "--allocator", "best"), "fair-draft"),
        (("shares", LISTS / "no-header.txt", "--per-hour", 4), "--columns=id:NUMBER,entry_time:NUMBER"),
        (("shares", LISTS / "repeated-row.csv", "--per-hour", 4), "rows 2 and 4"),
        (("verify", LISTS / "clean.csv"), "JSON"),
    ],
)
def test_bad_input_is_one_clear_line(arguments, said):
    run = fairslot(*arguments)
    assert (run.returncode, run.stdout, run.stderr.count("\n")) == (1, "", 1), run.stderr
    assert said in run.stderr


@pytest.mark.parametrize("setting", [{"max_flights": "many"}, {"database_url": "mysql://db/fairslot"}])
def test_a_bad_setting_is_named(setting):
    run = fairslot("keys", "list", **setting)
    assert (run.returncode, run.stderr.count("\n")) == (1, 1)
    assert f"FAIRSLOT_{next(iter(setting)).upper()}" in run.stderr


def test_keys_made_here_work_on_the_service_until_revoked(api, sqlite_url):
    secret = fairslot("keys", "create", "--role", "carrier", "--carrier", "ual", database_url=sqlite_url).stdout.strip()
    ok(Api(api.url, secret).get("/v1/fcas"))
    key_id, *about = fairslot("keys", "list", database_url=sqlite_url).stdout.splitlines()[1].split()
    assert about == ["carrier", "UAL", "active"]
    fairslot("keys", "revoke", key_id, database_url=sqlite_url)
    problem(Api(api.url, secret).get("/v1/fcas"), 401)


@pytest.mark.parametrize("command", ["", "serve", "shares", "allocate", "study", "verify", "keys"])
def test_help_has_examples(command):
    assert f"  fairslot {command}" in fairslot(*command.split(), "--help").stdout.partition("Example")[2]


@pytest.mark.parametrize(
    ("module", "heavy"),
    [("cli", "pydantic httpx numpy rich"), ("core", "pydantic numpy"), ("client", "numpy fastapi sqlalchemy")],
)
def test_an_import_loads_no_heavy_library_that_it_does_not_need(module, heavy):
    script = f"import sys, fairslot.{module}; print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stdout.split()
    assert set(heavy.split()) & set(loaded) == set()
