"""A manager and two rival dispatchers play New York's day at once, through the pages alone."""

import re
from datetime import datetime, timedelta

from playwright.sync_api import expect

from tests.support import MANAGER_KEY, ROOT
from tests.web.browsing import cells, fill, flights, follow, invalid, look, open_row, press, show

expect.set_options(timeout=60_000)
SECRETS = {"UAL": ("4321.5", "987.25"), "DAL": ("8765.5", "654.75")}


def sign_in(page, service, key):
    show(page, service, "/")
    fill(page, key=key)
    press(page, "Sign in")
    return page


def recorder(pages):
    def record(route):
        response = route.fetch(max_redirects=0)
        pages.append(response.text())
        route.fulfill(response=response)

    return record


def act(page, link, title, **fields):
    """Returns the flights of the preview, with their departures before and after."""
    follow(page, link)
    if page.locator("#preview").count() == 0:
        fill(page, **fields)
        press(page, "Preview")
    moves = {flight: (before, after) for flight, _, before, after, *_ in cells(page, ".moves")}
    press(page, f"Confirm: {title}")
    expect(page.locator("[role=alert]:visible")).to_have_count(0)
    return moves


def later(clock, minutes):
    return f"{datetime.fromisoformat(f'2013-07-10T{clock}') + timedelta(minutes=minutes):%Y-%m-%dT%H:%M}"


def set_up(boss):
    boss.get_by_label("Flight file").set_input_files(ROOT / "app/fairslot/samples/nyc-2013-07-10.csv")
    press(boss, "Show its demand")
    expect(boss.locator("#start")).to_have_value("2013-07-10 19:00")

    fill(boss, name="FCANYC", per_hour="40")
    expect(boss.locator("#reading g title").first).to_contain_text("10 slots")  # The chart follows by itself.
    boss.get_by_text("Rates by period").click()
    fill(boss, from_1="2013-07-11T00:00", rate_1="48")
    expect(boss.locator("#reading g title").last).to_contain_text("12 slots")
    look(boss, "Set up")
    press(boss, "Create FCA")


def rank(page, carrier, flight):
    follow(page, f"{carrier} flights")
    expect(page.locator("#forecast")).to_contain_text(re.compile(r"Fair share: 4\d\.\d slots"))
    row = page.get_by_role("row", name=flight)
    expect(row).to_contain_text(re.compile(r" \d%"))

    page.get_by_label(f"Order of {flight}").fill("1")
    page.get_by_label(f"Cost a minute of {flight}").fill("lots")
    press(page, "Update forecast")
    assert [name.partition(":")[0] for name in invalid(page)] == ["cost_per_minute"]

    for label, value in zip(("Cost a minute", "Longest delay"), SECRETS[carrier], strict=True):
        page.get_by_label(f"{label} of {flight}").fill(value)
    press(page, "Update forecast")
    expect(row).to_contain_text("100%")
    expect(page.locator("#arrival")).to_contain_text("Nothing is saved yet")
    press(page, "Save")
    expect(page.locator("#arrival")).to_contain_text("It counts in the draw")


def dispatch(ual):
    seated = [(row["slot"], name) for name, row in flights(ual).items() if "20:00" < row["slot"] < "22:30"]
    first, second, third, *others = (name for _, name in sorted(seated))
    slot, departs = (flights(ual)[first][time] for time in ("slot", "departs"))

    assert act(ual, f"Cancel {first}", "cancel") == {first: (departs, "cancelled")}
    expect(ual.locator("#news")).to_have_count(0)
    act(ual, f"Hold the slot at {slot}", "hold the slot")
    expect(ual.locator("#open")).to_contain_text(f"{slot}, held")
    assert act(ual, f"Reinstate {first}", "reinstate") == {first: ("no time", departs)}

    ready = later(flights(ual)[second]["departs"], 5)
    act(ual, f"Delay {second}", "report a delay", ready=ready)
    assert flights(ual)[second]["ready"] == ready[-5:]
    assert flights(ual)[second]["departs"] >= ready[-5:] or flights(ual)[second]["status"] == "Waiting"

    before = flights(ual)[third]["departs"]
    assert act(ual, f"Swap {third}", "swap")[third][0] == before != flights(ual)[third]["departs"]

    for flight in (name for name in others if flights(ual)[name]["slot"]):  # Not every flight has a bridge.
        departs = flights(ual)[flight]["departs"]
        follow(ual, f"Later {flight}")
        fill(ual, earliest_time=later(departs, 1))
        press(ual, "Preview")
        if ual.locator("#preview").count():
            break
        follow(ual, "Go back")
    press(ual, "Confirm: ask for a later slot")
    assert flights(ual)[flight]["departs"] > departs


def test_a_whole_day(new_page, manager):
    now = [datetime.fromisoformat("2013-07-10T15:00Z")]
    manager.service.clock = lambda: now[0]
    boss, desks, received = sign_in(new_page(), manager, MANAGER_KEY), {}, {"UAL": [], "DAL": []}

    follow(boss, "Keys")
    for carrier, pages in received.items():
        fill(boss, carriers=carrier, name=f"{carrier} dispatch")
        press(boss, "Create key")
        desks[carrier] = page = new_page()
        page.route("**/fcas/**", recorder(pages))
        sign_in(page, manager, boss.locator("#secret").inner_text())
    ual, dal = desks.values()

    follow(boss, "Board")
    set_up(boss)
    for carrier, flight in (("UAL", "UAL1744"), ("DAL", "DAL2181")):
        follow(desks[carrier], "Board")
        follow(desks[carrier], "FCANYC")
        rank(desks[carrier], carrier, flight)
    expect(boss.locator(".shares caption")).to_contain_text("2 of 14 carriers have sent preferences")

    press(boss, "Run trial")
    press(boss, "Compare allocators")
    expect(boss.locator(".comparison tr", has_text="Recommended")).to_contain_text("flex-draft")
    follow(boss, "FCANYC")

    dal.get_by_label("Order of DAL2181").fill("7")
    act(boss, "Issue", "issue")
    expect(dal.locator("#status")).to_have_text("Live")
    expect(dal.get_by_label("Order of DAL2181")).to_have_value("7")  # The page followed, and wiped nothing.

    for carrier, page in desks.items():
        follow(page, f"{carrier} flights")
    open_row(ual, "UAL1744")
    expect(ual.locator(".story")).to_contain_text("Your 1st choice. Reserved")
    expect(ual.locator("#history")).to_contain_text(f"To leave at {flights(ual)['UAL1744']['departs']}")
    follow(ual, "UAL flights")
    dispatch(ual)

    now[0] = datetime.fromisoformat("2013-07-10T19:00Z")
    cut = act(boss, "Change rate", "change rate", per_hour="20", start="2013-07-10T21:00")
    assert sum(after == "waiting" for _, after in cut.values()) > 50
    expect(dal.locator("#news")).to_contain_text("changed since you last looked")
    the_cut = ".".join(boss.url.partition("done=")[2].split(".")[:2])  # Earlier news may have been showing already.
    expect(dal.locator("#news button")).to_have_attribute("value", the_cut)
    look(dal, "After a cut")
    press(dal, "Mark as seen")
    expect(dal.locator("#news")).to_have_count(0)

    medevac = {"id": "LIFE1", "carrier": "LIF", "entry_time": "2013-07-10T22:10"}
    act(boss, "Add a flight", "add a flight", **medevac)
    act(boss, "Place a flight", "place a flight", flight="life1", slot="2013-07-10T22:10", reason="An organ on board")
    act(boss, "Compress", "compress")
    act(boss, "Extend or end", "extend or end", end="2013-07-11T02:00")
    act(boss, "Ground stop", "ground stop", end="2013-07-10T20:30")
    act(boss, "Extend or end", "extend or end", end="2013-07-10T23:00")

    follow(ual, "Log")
    for said in (
        "Issued by flex-draft",
        "20 an hour from 21:00",
        "An organ on board",
        "a ground stop",
        "ends at 23:00",
    ):
        expect(ual.locator(".log")).to_contain_text(said)
    now[0] = datetime.fromisoformat("2013-07-10T23:00Z")
    expect(ual.locator("#status")).to_have_text("Ended")

    follow(boss, "Keys")
    boss.get_by_label("Revoke DAL dispatch", exact=True).click()
    press(boss, "Confirm: revoke DAL dispatch")
    expect(dal.locator("#signed-out")).to_be_visible()
    for carrier, pages in received.items():
        seen = {owner: any(secret in page for page in pages for secret in SECRETS[owner]) for owner in SECRETS}
        assert seen == {owner: owner == carrier for owner in SECRETS}
        desks[carrier].unroute_all(behavior="ignoreErrors")
