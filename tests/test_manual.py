"""The README and the docs: their examples run, and their tables of names keep up with the code."""

import doctest
import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

from benchmarks import harness
from fairslot import core
from fairslot.settings import Settings
from tests.support import ROOT, Api, missing, ok

README = ROOT / "README.md"
PAGES = [README, ROOT / "CONTRIBUTING.md", *sorted(ROOT.glob("docs/**/*.md"))]
EXAMPLE = re.compile(r"(?<!<!-- not run -->\n)^```(sh|python)\n(.*?)^```\n(?:```text\n(.*?)^```\n)?", re.M | re.S)
RUNNERS = {"sh": (["bash", "-eu", "-c"], "echo '\f'\n"), "python": ([sys.executable, "-c"], "print('\f')\n")}


def run_examples(page, url, folder):
    """A page's examples in one language share a session. In their output, `...` stands for anything."""
    (folder := folder / page.stem).mkdir()
    (folder / "app").symlink_to(ROOT / "app")
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    environment = harness.environment() | {"PATH": path, "no_proxy": "127.0.0.1", "TMPDIR": str(folder)}
    for language, (command, end_of_example) in RUNNERS.items():
        examples = [(code, shown) for kind, code, shown in EXAMPLE.findall(page.read_text("utf-8")) if kind == language]
        script = "".join(code + end_of_example for code, _ in examples).replace("http://127.0.0.1:8000", url)
        run = subprocess.run([*command, script], cwd=folder, env=environment, capture_output=True, encoding="utf-8")
        assert run.returncode == 0, run.stdout + run.stderr
        for (code, shown), printed in zip(examples, run.stdout.split("\f\n")[:-1], strict=True):
            assert doctest.OutputChecker().check_output(shown, printed, doctest.ELLIPSIS), f"{code}\n{printed}"


@pytest.mark.parametrize("page", [p for p in PAGES[1:] if EXAMPLE.search(p.read_text("utf-8"))], ids=lambda p: p.name)
def test_the_examples_of_a_page_print_what_it_shows(page, with_examples, tmp_path):
    run_examples(README, with_examples.url, tmp_path)  # As a reader would have.
    run_examples(page, with_examples.url, tmp_path)


def test_a_restart_keeps_what_the_readme_made_and_the_examples(sqlite_url, tmp_path):
    def stored(api, fca_id, *paths):
        trials = ok(api.get(f"/v1/fcas/{fca_id}/allocations"))["items"]
        paths = ["fair-shares", *paths, *(f"allocations/{trial['id']}" for trial in trials)]
        return [ok(api.get(f"/v1/fcas/{fca_id}/{path}")) for path in paths]

    def both(server):
        with Api(server.url) as api:
            (storm,) = (fca["id"] for fca in ok(api.get("/v1/fcas"))["items"] if fca["name"] == "STORM")
            return stored(api, storm, "preferences/ZZA"), stored(api, "nyc")

    with harness.replica("--example", database_url=sqlite_url) as server:
        run_examples(README, server.url, tmp_path)
        (_, preferences, storm), (shares, new_york) = before = both(server)
    with harness.replica("--example", database_url=sqlite_url) as server:
        assert both(server) == before
    published = {"UAL": 43.700983, "DAL": 40.498960, "TRS": 1.861235, "ASA": 0.419057}
    assert {row["carrier"]: round(row["fair_share"], 6) for row in shares["carriers"]}.items() >= published.items()
    assert preferences["ranking"][0]["flight"] == "ZZA2"
    assert (storm["allocator"], new_york["allocator"]) == ("flex-draft", "flex-draft")
    assert len(new_york["assignments"] + new_york["unassigned"]) == 408


def rows_of(page):
    """The second cell of each table row whose first is one name in backticks."""
    return dict(re.findall(r"^\| `([\w-]+)` \| (.*?) \|", (ROOT / "docs" / page).read_text("utf-8"), re.M))


def test_every_setting_is_listed_with_its_default():
    listed = {name: default.strip("`").replace(",", "") for name, default in rows_of("deployment.md").items()}
    actual = {f"FAIRSLOT_{name.upper()}": str(field.default) for name, field in Settings.model_fields.items()}
    described = dict.fromkeys(("FAIRSLOT_BEACON_CHAIN_HASH", "FAIRSLOT_BEACON_PUBLIC_KEY"), "Quicknet's")
    described["FAIRSLOT_STUDY_WORKERS"] = "All cores"
    assert listed == actual | described


def test_every_allocator_has_its_guarantees_listed():
    assert rows_of("allocators.md").keys() >= core.ALLOCATORS.keys()


def test_a_client_that_is_generated_from_the_specification_runs_the_guide_for_dispatch_systems(with_examples, tmp_path):
    if not (modules := ROOT / "tests/typescript/node_modules").exists():
        missing("TypeScript (npm install --no-package-lock --prefix tests/typescript)")
    guide = (ROOT / "docs/guides/dispatch-system.md").read_text("utf-8")
    ((commands, code, shown),) = re.findall(r"```sh\n(npx .*?)```\n+```ts\n(.*?)```\n```text\n(.*?)```", guide, re.S)
    (tmp_path / "node_modules").symlink_to(modules)
    (tmp_path / "openapi").symlink_to(ROOT / "openapi")
    (tmp_path / "dispatch.mts").write_text(code.replace("http://127.0.0.1:8000", with_examples.url))
    run = subprocess.run(["bash", "-eu", "-c", commands], cwd=tmp_path, capture_output=True, encoding="utf-8")
    assert (run.returncode, run.stdout.endswith(shown)) == (0, True), run.stdout + run.stderr


def test_the_headline_figures_are_those_of_the_results():
    def rows(page, name):
        (table,) = re.findall(rf"<!-- {name} -->\n(\|.*?)<!-- end -->", page.read_text("utf-8"), re.S)
        return [line.strip("| ").split(" | ") for line in table.splitlines()[2:]]

    assert len(season := rows(ROOT / "docs/results.md", "season")) == 2
    assert rows(README, "exchange") == season


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for file, anchor in re.findall(r"\]\((?!https:)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        target = page.parent / (file or page.name)
        assert target.exists(), file
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text("utf-8"), re.M)
            assert anchor in [heading.lower().replace(" ", "-").replace("'", "") for heading in headings], (
                file,
                anchor,
            )
