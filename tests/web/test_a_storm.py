"""An airport's day and a program's day, through the pages alone, on a wide screen and on a phone."""

import json
import re
from datetime import datetime

import pytest
from playwright.sync_api import expect

from fairslot import samples
from fairslot.settings import Settings
from fairslot.web.typed_shapes import shape_of
from tests.support import MANAGER_KEY, ok
from tests.web.browsing import cells, fill, follow, look, press, show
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
    expect(boss.locator("#load h2")).to_contain_text("Within capacity")
    expect(boss.locator("#load")).to_contain_text(re.compile(r"Flights with none\s*0"))
    assert (
        "SFO"
        in boss.request.get(
            manager.url + boss.get_by_role("link", name="Advisory", exact=True).get_attribute("href")
        ).text()
    )

    for desk, carrier in ((united, "UA"), (skywest, "OO")):
        show(desk, manager, "/")
        follow(desk, "SFO")
        follow(desk, f"{carrier} flights")
        desk.get_by_label(re.compile("Importance of")).nth(30).fill("9")
        desk.get_by_label(re.compile("Margin of")).nth(30).fill("1")
        desk.get_by_label("Trade slots").check()
        press(desk, "Save")
        expect(desk.locator("#tasks")).to_contain_text("past its margin")
    act(boss, "Hold an exchange", "hold an exchange")
    expect(united.locator("#gain")).to_contain_text(re.compile(r"\$[1-9]"))

    now[0] = datetime.fromisoformat("2015-01-02T18:30Z")
    expect(united.locator("#rows .status.departed").first).to_be_visible()
    expect(united.locator("#tasks")).to_contain_text("freezes at")
    assert fits(united, "#rows .offers a, #rows b")
    look(united, "The desk")
    for box in united.locator("#rows [name^=chosen]").all()[-2:]:
        box.check()
    press(united, "Cancel")
    press(united, "Preview")
    press(united, "Confirm: cancel")
    expect(united.locator("#rows .status.cancelled")).to_have_count(2)
    expect(boss.locator(".log")).to_contain_text("by UA desk")

    follow(boss, "Change the rate")
    fill(boss, per_hour="12", start="21:00")
    press(boss, "Preview")
    expect(boss.locator("#preview .load")).to_have_count(2)
    _, _, before, after = cells(boss, ".moves")[0]
    assert after != before
    fill(boss, per_hour="15")
    press(boss, "Confirm: change the rate")
    expect(boss.get_by_role("alert").first).to_contain_text("you changed the form")
    press(boss, "Confirm: change the rate")
    expect(boss.locator(".log")).to_contain_text("15 an hour from 21:00")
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
    expect(boss.locator(".log")).to_contain_text(f"allowed {spared}")
    assert fits(boss, "#load")

    for desk, carrier in ((united, "UAL"), (delta, "DAL")):
        show(desk, manager, "/")
        follow(desk, program.name)
        rows = cells(desk, "#rows")
        assert {row[6] == "Private" for row in rows if not row[0].startswith(carrier)} == {True}
        follow(desk, f"{carrier} flights")
    first, second = (row[0] for row in cells(united, "#rows")[-2:])
    act(united, f"Cancel {first}", "cancel")
    act(united, f"Reinstate {first}", "reinstate")
    act(united, f"Delay {second}", "report a delay", ready="03:00")
    assert cells(united, "#rows")[-1][3] == "03:00"
    assert fits(united, "#rows .offers a, #rows b")
    expect(delta.locator(".log")).to_contain_text("by UAL")


def test_a_shape_can_be_pasted_as_points_with_a_direction():
    def typed(text):
        return json.loads(shape_of(text, Settings.model_construct()).model_dump_json())

    westwards = typed("3130N07730W 3130N08000W southbound")
    assert (westwards["geometry"]["coordinates"], westwards["towards"]) == ([[-77.5, 31.5], [-80, 31.5]], "left")
    assert typed("31N077W 32N077W 32N078W 31N077W")["geometry"]["type"] == "Polygon"
