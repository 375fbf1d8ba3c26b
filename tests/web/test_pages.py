import threading
from urllib.parse import urlencode

import pytest
from playwright.sync_api import expect

from benchmarks.harness import synthetic_day
from fairslot.service.stateless import studies
from tests.support import MANAGER_KEY, NEW_YORK, PAST_DAY, body, ok
from tests.web.browsing import cells, flights, look, press, show


def test_the_page_shows_the_latest_trial_beside_shares_and_rbs(page, api):
    path = api.new_fca(body(NEW_YORK))
    trial, rbs = (
        ok(api.post("/v1/allocate", json={"fca": body(NEW_YORK), "allocator": a, "seed": 7})) for a in ("pbpra", "rbs")
    )
    show(page, api, path)
    page.get_by_label("Allocator", exact=True).select_option("pbpra")
    page.get_by_label("Seed").fill("7")
    press(page, "Run trial")
    assert sorted(row[:4] for row in cells(page, ".shares")) == [
        [got["carrier"], f"{got['fair_share']:.2f}", str(got["slots"]), str(by_rbs["slots"])]
        for got, by_rbs in zip(trial["carriers"], rbs["carriers"], strict=True)
    ]
    show(page, api, f"{path}?sort=slot_time")
    first = [(row["flight"], row["slot_time"][11:16]) for row in trial["assignments"][:100]]
    assert [(name, row["slot"]) for name, row in flights(page).items()] == first

    page.get_by_role("searchbox").fill("trs")
    expect(page.locator("#table tbody tr")).to_have_count(sum(f["carrier"] == "TRS" for f in body(NEW_YORK)["flights"]))
    show(page, api, f"{path}?carrier=TRS")
    with page.expect_download() as download:
        page.get_by_role("link", name="CSV").click()
    assert download.value.path().read_bytes() == api.get(f"{path}/allocations/latest?format=csv&carrier=TRS").content


def test_once_issued_the_page_shows_the_live_schedule(page, api):
    path = api.issued_fca()
    ok(api.post(f"{path}/cancellations", json={"flights": ["F2A"], **PAST_DAY}))
    show(page, api, path)
    assert flights(page)["F2A"]["status"] == "Cancelled"
    assert cells(page, ".shares")[0][:3] == ["A", "2.71", "3"]


def test_a_comparison_shows_progress_and_then_a_few_allocators(page, api, monkeypatch):
    show(page, api, api.new_fca())
    seen, run = threading.Event(), studies.run

    def run_until_seen(*arguments):
        for step in run(*arguments):
            yield step
            seen.wait(60)

    monkeypatch.setattr(studies, "run", run_until_seen)
    page.get_by_role("button", name="Compare allocators").click(no_wait_after=True)
    assert page.locator("label:has(progress):visible").inner_text().strip() == "0 of 600 runs"
    seen.set()
    page.locator("table.comparison").wait_for()
    assert len(cells(page, ".comparison")) == 6
    assert page.locator("progress:visible").count() == 0


def test_signing_in_by_keyboard_gives_a_carrier_its_own_view(page, manager):
    path, carrier = manager.issued_fca(), manager.as_role("carrier", "B")
    assert show(page, manager, path).status == 401
    for key, heading in (("wrong", "Sign in"), (carrier.key, "FCAT41")):
        page.get_by_label("Key").focus()
        page.keyboard.type(key)
        with page.expect_navigation():
            page.keyboard.press("Enter")
        assert page.locator("h1").inner_text() == heading
    text = page.locator("main").inner_text()
    assert ("$" in text, "Run trial" in text) == (False, False)
    reached = []
    for _ in range(page.locator("a, button, input, select, summary, [tabindex]").count()):
        page.keyboard.press("Tab")
        reached.append(page.evaluate("document.activeElement.ariaLabel || document.activeElement.textContent"))
    assert {"Skip to content", "B flights", "Search", "CSV", "F1B"} <= set(reached)
    press(page, "Sign out (B)")
    assert show(page, manager, path).status == 401


def test_a_form_from_another_site_is_refused_and_the_api_takes_no_cookie(manager):
    trials = f"{manager.new_fca()}/trials".removeprefix("/v1")
    del manager.headers["Authorization"]
    cookie = manager.post("/sign-in", data={"key": MANAGER_KEY, "to": "//elsewhere.example"})
    assert (cookie.headers["location"], "HttpOnly" in cookie.headers["set-cookie"]) == ("/", True)
    form = {"allocator": "rbs", "token": manager.get("/").text.split('name="token" value="')[1][:64]}
    assert manager.post(trials, data=form).status_code == 303
    assert manager.post(trials, data=form | {"token": "guess"}).status_code == 403
    assert manager.post(trials, data=form, headers={"Origin": "https://elsewhere.example"}).status_code == 403
    assert manager.get("/v1/fcas").status_code == 401


def test_users_text_stays_text(page, api):
    text = '"><img src=x onerror=alert(1)></title></svg>'
    path = api.new_fca(body() | {"name": text, "flights": [body()["flights"][0] | {"id": text, "carrier": text}]})
    ok(api.post(f"{path}/allocations", json={"seed": text}))
    for url in ("/", path, f"{path}/flights?{urlencode({'carrier': text})}"):
        assert "default-src 'none'" in show(page, api, url).headers["content-security-policy"]
        assert (text in page.locator("main").inner_text(), page.locator("img").count()) == (True, 0)


OVERLAPPING_LABELS = """charts => charts.flatMap(chart => {
    const labels = [...chart.querySelectorAll("text")].map(t => [t.textContent, t.getBoundingClientRect()]);
    const meet = (a, b) => a.left < b.right && b.left < a.right && a.top < b.bottom && b.top < a.bottom;
    return labels.filter(([, a], i) => labels.slice(i + 1).some(([, b]) => meet(a, b))).map(([text]) => text);
})"""


@pytest.mark.parametrize("size", [(1, 1), (6, 3), (4000, 60)], ids=str)
def test_charts_stay_legible_at_any_size_on_a_wide_or_narrow_screen(page, api, size):
    path = api.new_fca(synthetic_day(*size).model_dump(mode="json"))
    ok(api.post(f"{path}/allocations"))
    for url in ("/", f"{path}/flights?carrier=C00", f"{path}/setup", path):
        show(page, api, url)
        for width in (1280, 340):
            page.set_viewport_size({"width": width, "height": 800})
            assert page.evaluate("document.documentElement.scrollWidth") == width
            assert page.locator(".chart svg").evaluate_all(OVERLAPPING_LABELS) == []
    assert (page.locator("#delays .chart circle").count(), len(cells(page, ".shares"))) == size


def test_a_programs_page_shows_its_map_fcas_carriers_and_allocators(page, api):
    show(page, api, "/programs")
    broken = {"name": "p.json", "mimeType": "application/json", "buffer": b'{"fcas": [{"name": "X"}]}'}
    page.get_by_label("Program file").set_input_files(broken)
    press(page, "Run")
    assert "/program/fcas/0/start: start is required." in page.locator("#file-note").inner_text()

    press(page, "Try New York's gates")
    costs = {row[0].split()[0]: int(row[1].replace(",", "")) for row in cells(page, ".comparison")}
    assert sorted(costs, key=costs.get) == ["min-cost", "flex-draft", "ctop-substitution", "ctop"]
    assert (page.locator(".map .shape").count(), page.locator(".chart").count(), len(cells(page, ".shares")[0])) == (
        5,
        5,
        7,
    )
    with page.expect_download() as download:
        page.get_by_role("link", name="slot-lists.txt").click()
    assert download.value.path().read_text().startswith("SLOT LIST FOR SOUTH")


def test_a_shaped_fcas_page_has_a_map_of_its_airports(page, api):
    show(page, api, api.new_fca(body("nyc-west")))
    look(page, "Map")
    assert "CLE" in page.locator(".map text").all_text_contents()
    assert all(page.locator(f".map .{part}").get_attribute("d") for part in ("coast", "routes", "shape"))
