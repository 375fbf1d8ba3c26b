"""An airport's day and a program's day, through the pages alone, on a wide screen and on a phone."""

import json
import re
from datetime import datetime
from urllib.parse import urlsplit

import pytest
from playwright.sync_api import expect

from benchmarks import days
from fairslot import samples
from fairslot.settings import Settings
from fairslot.web.typed_shapes import shape_of
from tests.support import MANAGER_KEY, ok
from tests.web.browsing import cells, fill, flights, follow, look, open_row, press, show, unfold
from tests.web.test_a_whole_day import act, sign_in

WIDTHS = pytest.mark.parametrize("width", [1280, 390])


def people(new_page, manager, width, *carriers):
    """A manager's page, and then one for each carrier."""
    made = (
        ok(manager.post("/v1/keys", json={"role": "carrier", "carriers": [c], "name": f"{c} desk"})) for c in carriers
    )
    keys = [MANAGER_KEY, *(key["key"] for key in made)]
    return [sign_in(new_page(viewport={"width": width, "height": 800}), manager, key) for key in keys]


def fits(page, selector):
    right = page.locator(selector).evaluate_all("all => Math.max(...all.map(e => e.getBoundingClientRect().right))")
    return right <= page.viewport_size["width"] >= page.evaluate("document.documentElement.scrollWidth")


def in_the_first_screen(page):
    """How many flights that have yet to leave can be seen with no scrolling."""
    rows = page.locator("#table tbody tr:not(.story):not(:has(.departed))")
    return rows.evaluate_all("all => all.filter(row => row.getBoundingClientRect().bottom + scrollY <= 800).length")


def arrivals():
    rows = (
        f"{f.id},{f.carrier},{f.origin},{f.destination},{f.departure_time.isoformat()},{f.entry_time.isoformat()}\n"
        for f in samples.load("sfo-2015-01-02").flights
    )
    return {
        "name": "a.csv",
        "mimeType": "text/csv",
        "buffer": f"acid,carrier,adep,ades,etd,eta\n{''.join(rows)}".encode(),
    }


@WIDTHS
def test_an_airports_day(new_page, manager, width):
    now = [datetime.fromisoformat("2015-01-02T08:00Z")]
    manager.service.clock = lambda: now[0]
    boss, united, skywest = people(new_page, manager, width, "UA", "OO")

    boss.get_by_label("Flight file").set_input_files(arrivals())
    fill(boss, airport="SFO")
    press(boss, "Show its demand")
    fill(boss, hourly="20 18")
    boss.get_by_label("Compress and trade by itself").uncheck()
    press(boss, "Create FCA")
    act(boss, "Issue", "issue")
    expect(boss.locator("#figures")).to_contain_text(re.compile(r"Rate now\s*20 an hour.*Queue ends", re.S))
    assert (
        "SFO"
        in boss.request.get(
            manager.url + boss.get_by_role("link", name="advisory", exact=True).get_attribute("href")
        ).text()
    )

    for desk, carrier in ((united, "UA"), (skywest, "OO")):
        curves = days.airport_request(days.SAN_FRANCISCO).preferences[carrier].model_dump_json(include={"costs"})
        ok(manager.put(f"/v1{urlsplit(boss.url).path}/preferences/{carrier}", content=curves))
        show(desk, manager, "/")
        follow(desk, "SFO")
        follow(desk, f"{carrier} flights")
        dear = max(flights(desk).items(), key=lambda each: int(each[1]["wait"]))[0]
        open_row(desk, dear)
        desk.get_by_label(f"Importance of {dear}").fill("9")
        desk.get_by_label(f"Margin of {dear}").fill("1")
        unfold(desk.get_by_label("Trade slots")).check()
        press(desk, "Save")
        expect(desk.locator("#tasks")).to_contain_text("past its margin")
    act(boss, "Hold an exchange", "hold an exchange")
    (saving,) = (
        row["trade_saving"] for row in ok(manager.get(f"/v1{urlsplit(boss.url).path}/schedule?carrier=UA"))["carriers"]
    )
    assert saving > 0
    expect(united.locator("#gain")).to_contain_text(f"${saving:,.0f}")

    now[0] = datetime.fromisoformat("2015-01-02T18:30Z")
    expect(united.locator("#rows .status.departed").first).to_be_visible()
    follow(united, "UA flights")
    assert in_the_first_screen(united) >= (10 if width > 1000 else 1)
    assert fits(united, "#table summary, #table b")
    look(united, "The desk")
    for box in united.locator("#rows [name^=chosen]").all()[-2:]:
        box.check()
    press(united, "Cancel")
    press(united, "Preview")
    press(united, "Confirm: cancel")
    expect(united.locator("#rows .status.cancelled")).to_have_count(2)
    follow(boss, "Log")
    expect(boss.locator(".log")).to_contain_text("by UA desk")

    follow(boss, "Overview")
    assert width < 1000 or in_the_first_screen(boss) >= 5
    follow(boss, "Change rate")
    fill(boss, per_hour="12", start="21:00")
    press(boss, "Preview")
    expect(boss.locator("#preview .load")).to_have_count(2)
    _, _, before, after, _ = cells(boss, ".moves")[0]
    assert after != before
    fill(boss, per_hour="15")
    press(boss, "Confirm: change rate")
    expect(boss.get_by_role("alert").first).to_contain_text("you changed the form")
    press(boss, "Confirm: change rate")
    expect(boss.locator("#done")).to_contain_text("15 an hour from 21:00")
    assert fits(boss, "#load")
    look(boss, "The console")


@WIDTHS
def test_a_programs_day(new_page, manager, width):
    manager.service.clock = lambda: datetime.fromisoformat("2013-07-10T16:00Z")
    boss, united, delta = people(new_page, manager, width, "UAL", "DAL")
    program = samples.load_program("nyc-gates")

    follow(boss, "Programs")
    file = {"name": "p.json", "mimeType": "application/json", "buffer": program.model_dump_json().encode()}
    boss.get_by_label("Program file").set_input_files(file)
    press(boss, "Store this file's program, to run it live")
    act(boss, "Issue", "issue")
    expect(boss.locator("#load .load")).to_have_count(len(program.fcas))

    follow(boss, "Change a rate")
    fill(boss, per_hour="4", start="21:00")
    press(boss, "Preview")
    spared = cells(boss, ".moves")[0][0]
    boss.get_by_label(f"Keep {spared} in").check()
    fill(boss, reason="A crew is about to time out")
    press(boss, "Preview with my choice")
    assert spared not in [row[0] for row in cells(boss, ".moves")]
    press(boss, "Confirm: change a rate")
    expect(boss.locator("#done")).to_contain_text(f"allowed {spared}")
    assert fits(boss, "#load")

    for desk, carrier in ((united, "UAL"), (delta, "DAL")):
        show(desk, manager, "/")
        follow(desk, program.name)
        open_row(desk, next(name for name in flights(desk) if not name.startswith(carrier)))
        expect(desk.locator(".story")).not_to_contain_text("options")
        follow(desk, f"{carrier} flights")
    first, second = list(flights(united))[-2:]
    act(united, f"Cancel {first}", "cancel")
    act(united, f"Reinstate {first}", "reinstate")
    act(united, f"Delay {second}", "report a delay", ready="03:00")
    assert flights(united)[second]["departs"] == "03:00"
    assert fits(united, "#table summary, #table b")
    follow(delta, "Log")
    expect(delta.locator(".log")).to_contain_text("by UAL")


def test_a_shape_can_be_pasted_as_points_with_a_direction():
    def typed(text):
        return json.loads(shape_of(text, Settings.model_construct()).model_dump_json())

    westwards = typed("3130N07730W 3130N08000W southbound")
    assert (westwards["geometry"]["coordinates"], westwards["towards"]) == ([[-77.5, 31.5], [-80, 31.5]], "left")
    assert typed("31N077W 32N077W 32N078W 31N077W")["geometry"]["type"] == "Polygon"
