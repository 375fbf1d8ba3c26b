"""The pages while the clock runs and others act: between loading and typing, typing and saving, Preview and Confirm."""

import json
import re
from datetime import datetime, timedelta
from html import unescape
from itertools import pairwise
from statistics import fmean

import pytest
from playwright.sync_api import expect

from fairslot import samples
from fairslot.web import wording
from tests.service.networks.linked import three_members
from tests.support import ROOT, START, body, ok
from tests.web.browsing import cells, fill, flights, follow, invalid, look, open_row, press, show, unfold
from tests.web.test_a_storm import WIDTHS, fits
from tests.web.test_a_whole_day import sign_in

MINUTE = timedelta(minutes=1)
CUT_OFF = "all => all.filter(box => box.scrollWidth > box.clientWidth + 1).map(box => box.ariaLabel)"


class Clock:
    def __init__(self, api, time):
        self.now = datetime.fromisoformat(time) if isinstance(time, str) else time
        api.service.clock = lambda: self.now


def airport(api):
    """San Francisco, with its window begun."""
    clock, path = Clock(api, "2015-01-02T08:00Z"), api.new_fca(body("sfo-2015-01-02"))
    ok(api.post(f"{path}/issue"))
    clock.now = datetime.fromisoformat("2015-01-02T17:30:10Z")
    return clock, path


def departures(api, path):
    seats = ok(api.get(f"{path}/schedule"))["assignments"]
    return {seat["flight"]: datetime.fromisoformat(seat["controlled_departure_time"]) for seat in seats}


def clock_times(api, path):
    return {flight: f"{time:%H:%M}" for flight, time in departures(api, path).items()}


def previewed(page):
    return {row[0]: row[3] for row in cells(page, ".moves")}


def nothing_is_cut_off(page):
    return page.locator(".scroll:has(table)").evaluate_all(CUT_OFF) == []


def opened(new_page, width, **options):
    return new_page(viewport={"width": width, "height": 800}, **options)


@WIDTHS
def test_confirm_does_what_a_cut_showed_or_nothing(new_page, api, width):
    (clock, path), page = airport(api), opened(new_page, width)
    show(page, api, f"{path}/actions/rate")
    fill(page, per_hour="14")
    press(page, "Preview")
    shown, before = previewed(page), departures(api, path)
    assert (len(shown) > 100, nothing_is_cut_off(page)) == (True, True)

    clock.now += 14 * MINUTE
    press(page, "Confirm: change rate")
    assert departures(api, path) == before
    expect(page.locator("#differences")).to_contain_text("It has frozen since")

    shown = previewed(page)
    clock.now += timedelta(seconds=30)
    press(page, "Confirm: change rate")
    assert shown.items() <= clock_times(api, path).items()
    expect(page.locator("#done")).to_contain_text("14 an hour from 17:44")
    expect(page.locator("#done")).not_to_contain_text("preview")
    expect(page.locator("#load h2")).to_contain_text("14 an hour from 17:44")


@pytest.mark.parametrize("minutes_more", [4, 20])
def test_a_ground_stop_that_a_flight_has_escaped_is_shown_again(new_page, api, minutes_more):
    (clock, path), page = airport(api), new_page(java_script_enabled=False)
    show(page, api, f"{path}/actions/stop")
    fill(page, end="22:00")
    press(page, "Preview")
    before = departures(api, path)
    first = min(previewed(page), key=before.get)
    clock.now = before[first] + minutes_more * MINUTE
    press(page, "Confirm: ground stop")
    assert [row[3] for row in cells(page, "#differences") if row[0] == first] == ["It has departed since."]
    assert departures(api, path) == before

    shown = previewed(page)
    press(page, "Confirm: ground stop")
    assert shown.items() <= clock_times(api, path).items()
    assert "closed until 22:00" in page.locator(".stop").inner_text()


@WIDTHS
def test_a_ground_stop_shows_the_slots_that_it_uses_up_and_is_lifted_from_its_banner(new_page, api, width):
    (clock, path), page = airport(api), opened(new_page, width)
    before = departures(api, path)
    ok(api.post(f"{path}/revisions", json={"rate": {"per_hour": 0, "end": "2015-01-02T20:00Z"}, "ground_stop": True}))
    held, clock.now = departures(api, path), clock.now + 2 * MINUTE
    schedule = ok(api.get(f"{path}/schedule"))
    in_closed_time = sum(
        "2015-01-02T17:30:10" <= seat["slot_time"] < "2015-01-02T20" for seat in schedule["assignments"]
    )
    show(page, api, path)
    used_up = int(re.search(r"use up (\d+) later slots", page.locator("#load").inner_text())[1])
    assert (in_closed_time > 20, abs(used_up - in_closed_time) <= 2, schedule["unused_slots"][20:]) == (True, True, [])

    follow(page, "Lift it")
    press(page, "Preview")
    press(page, "Confirm: lift the ground stop")
    expect(page.locator(".stop")).to_have_count(0)
    expect(page.locator("#done")).to_contain_text("ifted")
    lost = [
        sum((time - before[name] for name, time in times.items()), timedelta())
        for times in (held, departures(api, path))
    ]
    assert lost[1] < lost[0] / 2


def test_the_report_of_an_action_drops_the_times_that_no_longer_hold(page, api):
    _, path = airport(api)
    show(page, api, f"{path}/actions/rate")
    fill(page, per_hour="14", start="20:00")
    press(page, "Preview")
    press(page, "Confirm: change rate")
    expect(page.locator("#done li").first).to_be_attached()
    ok(api.post(f"{path}/revisions", json={"rate": {"per_hour": 10, "start": "2015-01-02T23:00Z"}}))
    expect(page.locator("#done")).to_contain_text("moved again since")
    listed = dict(re.findall(r"(\S+): \S+ → (\S+)", " ".join(page.locator("#done li").all_text_contents())))
    assert listed
    assert listed.items() <= clock_times(api, path).items()


def test_a_placement_says_if_its_slot_is_far_from_the_time_asked(new_page, api):
    (_, path), page = airport(api), new_page(java_script_enabled=False)
    ok(api.post(f"{path}/revisions", json={"rate": {"per_hour": 0, "end": "2015-01-02T20:00Z"}}))
    seats = ok(api.get(f"{path}/schedule"))["assignments"]
    show(page, api, f"{path}/actions/place")
    fill(page, flight=next(seat["flight"] for seat in seats if not seat["frozen"]), slot="20:00", reason="Crew")
    press(page, "Preview")
    expect(page.locator("#preview")).to_contain_text("minutes later than you asked")


def test_an_issues_preview_shows_what_follows_in_the_network(new_page, api):
    Clock(api, START - 240 * MINUTE)
    near, _, chicago = (api.new_fca(fca.model_dump(mode="json", exclude_defaults=True)) for fca in three_members(1))
    ok(api.post(f"{near}/issue"))
    show(page := new_page(java_script_enabled=False), api, f"{chicago}/actions/issue")
    press(page, "Preview")
    expect(page.locator("#preview")).to_contain_text("in all of NAS")


def test_a_small_difference_is_let_by_and_reported(new_page, api):
    (_, path), page = airport(api), new_page(java_script_enabled=False)
    show(page, api, f"{path}/actions/rate")
    fill(page, per_hour="20", start="20:00")
    press(page, "Preview")
    seats = ok(api.get(f"{path}/schedule"))["assignments"]
    late = next(seat for seat in seats if seat["slot_time"] > "2015-01-02T23" and not seat["frozen"])
    ok(api.post(f"{path}/reroutes", json={"flights": [late["flight"]]}))
    ok(api.post(f"{path}/compression"))
    press(page, "Confirm: change rate")
    assert re.search(r"\d+ flights? ended up to \d+ minutes? from the preview", page.locator("#done").inner_text())


def test_another_managers_revision_is_not_let_by(new_page, api):
    (_, path), page = airport(api), new_page(java_script_enabled=False)
    show(page, api, f"{path}/actions/rate")
    fill(page, per_hour="12", start="20:00", end="21:00")
    press(page, "Preview")
    ok(api.post(f"{path}/revisions", json={"rate": {"per_hour": 60, "start": "2015-01-02T21:00Z"}}))
    before = departures(api, path)
    press(page, "Confirm: change rate")
    assert (len(cells(page, "#differences")) > 20, departures(api, path)) == (True, before)


def test_a_delay_does_not_overwrite_a_colleagues_newer_report_unseen(new_page, api):
    (clock, path), page = airport(api), new_page(java_script_enabled=False)
    seats = ok(api.get(f"{path}/schedule"))["assignments"]
    flight = next(seat["flight"] for seat in seats if seat["carrier"] == "UA" and not seat["frozen"])
    show(page, api, f"{path}/actions/delay?owner=UA&flight={flight}")
    fill(page, ready=f"{departures(api, path)[flight] + 20 * MINUTE:%H:%M}")
    press(page, "Preview")
    theirs = {"flight": flight, "earliest_entry_time": (clock.now + 480 * MINUTE).isoformat()}
    ok(api.post(f"{path}/delays", json={"flights": [theirs]}))
    before = departures(api, path)
    press(page, "Confirm: report a delay")
    ((named, _, now_at, why),) = cells(page, "#differences")
    assert (named, now_at, "A colleague" in why) == (flight, clock_times(api, path)[flight], True)
    assert departures(api, path) == before
    press(page, "Confirm: report a delay")
    assert departures(api, path)[flight] < before[flight]


def test_a_figure_on_a_networks_desk_follows_its_leg_and_can_be_cleared(new_page, api):
    Clock(api, START - 240 * MINUTE)
    members, page = three_members(1, 72), new_page(java_script_enabled=False)
    near, _, chicago = (fca.model_dump(mode="json", exclude_defaults=True) for fca in members)
    ok(api.post(f"{api.new_fca(near)}/issue"))
    both = {flight["id"] for flight in chicago["flights"]}
    first, second, *_ = (
        r for r in ok(api.get("/v1/networks/NAS/flights?carrier=AA"))["items"] if r["call_sign"] in both
    )
    ok(api.post("/v1/networks/NAS/flights", json={"flights": [{"leg": second["leg"], "weight": 6}]}))

    def importance(row):
        show(page, api, f"/networks/NAS/flights?carrier=AA&open={row['leg']}")
        return page.get_by_label(f"Importance of {row['call_sign']}", exact=True)

    for row, typed in ((first, "8"), (second, "")):
        importance(row).fill(typed)
        press(page, f"Save {row['call_sign']}")
    ok(api.post(f"{api.new_fca(chicago)}/issue"))
    assert [importance(row).input_value() for row in (first, second)] == ["8", ""]
    ok(api.post("/v1/networks/NAS/flights", json={"flights": [{"leg": first["leg"], "weight": 2}]}))
    assert importance(first).input_value() == "2"


def test_a_carrier_cannot_move_a_frozen_flight_with_an_old_preview(new_page, manager):
    (clock, path), page = airport(manager), new_page(java_script_enabled=False)
    sign_in(page, manager, manager.as_role("carrier", "UA").key)
    before = departures(manager, path)
    flight = min((f for f in before if f.startswith("UA") and before[f] > clock.now + 46 * MINUTE), key=before.get)
    clock.now = before[flight] - 46 * MINUTE
    show(page, manager, f"{path}/actions/later?owner=UA&flight={flight}")
    press(page, "Preview")
    clock.now += 2 * MINUTE
    press(page, "Confirm: ask for a later slot")
    assert "frozen" in page.locator("main").inner_text()
    assert departures(manager, path) == before


@WIDTHS
def test_the_desk_keeps_each_figure_on_its_flight_and_its_times_true(new_page, manager, width):
    (clock, path), united = airport(manager), manager.as_role("carrier", "UA")
    page = sign_in(opened(new_page, width), manager, united.key)
    show(page, manager, f"{path}/flights")
    first, _, second, third, *_, last = (name for name, row in flights(page).items() if row["status"] != "Departed")

    open_row(page, second)
    page.get_by_label(f"Importance of {second}").fill("3")
    page.get_by_label(f"Margin of {second}").fill("30 min")
    page.get_by_label(f"Tick {last}").check()
    unfold(page.get_by_label(f"Cancel {last}").last).focus()
    ok(manager.post(f"{path}/revisions", json={"rate": {"per_hour": 12}}))
    expect(page.locator(f"[id='flight-{last}'] b")).to_have_text(clock_times(manager, path)[last])
    assert {name: row["departs"] for name, row in flights(page).items()}.items() <= clock_times(manager, path).items()
    assert page.evaluate("document.activeElement.ariaLabel") == f"Cancel {last}"
    expect(page.get_by_label(f"Tick {last}")).to_be_checked()
    page.keyboard.press("Escape")

    open_row(page, third)  # The edited row closes, and is still saved.
    expect(page.get_by_label(f"Importance of {second}")).to_be_hidden()
    page.get_by_label(f"Importance of {third}").fill("2")
    open_row(page, second)

    clock.now = departures(manager, path)[first] + MINUTE
    press(page, f"Save {second}")
    expect(page.locator("#refusal")).to_contain_text(f"{second}'s margin")

    ok(united.patch(f"{path}/preferences/UA", json={"costs": [{"flight": second, "weight": 5}]}))
    assert invalid(page) == [f"margin_minutes:{second}"]
    page.get_by_label(f"Margin of {second}").fill("30")
    press(page, "Save again")
    expect(page.locator("#refusal")).to_contain_text(f"saved 5 as {second}'s importance, and you typed 3")
    look(page, "A clash")

    press(page, "Cancel")
    expect(page.get_by_role("status")).to_contain_text("is saved")
    press(page, "Preview")
    press(page, "Confirm: cancel")
    expect(page.locator("#done")).to_contain_text(f"Cancelled {last}")
    costs = ok(united.get(f"{path}/preferences/UA"))["costs"]
    assert {c["flight"]: (c["weight"], c.get("margin_minutes")) for c in costs} == {second: (3, 30), third: (2, None)}


def test_a_carriers_preview_stays_in_touch_and_returns_to_its_row(new_page, manager):
    (clock, path), page = airport(manager), new_page()
    sign_in(page, manager, manager.as_role("carrier", "UA").key)
    show(page, manager, f"{path}/flights?status=delayed")
    open_row(page, flight := list(flights(page))[-1])
    page.get_by_label(f"Importance of {flight}").fill("7")
    follow(page, f"Delay {flight}")
    expect(page.get_by_role("status")).to_contain_text("is saved")
    scheduled = next(f["departure_time"] for f in body("sfo-2015-01-02")["flights"] if f["id"] == flight)
    assert page.locator("[name=ready]").input_value() == scheduled[:16].replace("T", " ")
    fill(page, ready=f"{departures(manager, path)[flight] + 30 * MINUTE:%H:%M}")
    press(page, "Preview")
    expect(page.locator("#preview")).to_contain_text("private to rivals")
    clock.now += MINUTE
    expect(page.locator("#stage .lead")).to_contain_text("now 17:31")
    expect(page.locator("#offline")).to_be_hidden()
    press(page, "Confirm: report a delay")
    assert ("status=delayed" in page.url, f"open={flight}" in page.url) == (True, True)


@WIDTHS
def test_a_network_has_one_desk_and_one_page(new_page, manager, width):
    clock = Clock(manager, START - 240 * MINUTE)
    near, far, ord_ = (
        manager.new_fca(fca.model_dump(mode="json", exclude_defaults=True)) for fca in three_members(1, 72)
    )
    for path in (ord_, near, far):
        ok(manager.post(f"{path}/issue"))
    airline, boss = manager.as_role("carrier", "AA", "BB"), sign_in(opened(new_page, width), manager, manager.key)
    desk = sign_in(opened(new_page, width), manager, airline.key)

    def table():
        rows = ok(airline.get("/v1/networks/NAS/flights?carrier=AA,BB&limit=1000"))["items"]
        return {row["call_sign"]: row for row in rows}

    def times():
        return sorted([name, (row["controlled_departure_time"] or "")[11:16]] for name, row in table().items())

    def on_the_desk():
        return sorted([name, row["departs"]] for name, row in flights(desk).items())

    follow(desk, "Your desk for NAS")
    assert on_the_desk() == times()
    shared = next(name for name, row in table().items() if len(row["fcas"]) == 3)
    open_row(desk, shared)
    expect(desk.locator(".story")).to_contain_text("It meets ORD, NEAR, FAR")
    assert fits(desk, "#table summary, #table b, .story p")
    desk.get_by_label(f"Importance of {shared}", exact=True).fill("4")
    unfold(desk.get_by_label("Trade slots")).check()
    desk.get_by_label("Let an exchange take back").check()
    desk.keyboard.press("Escape")

    follow(boss, "NAS")
    expect(boss.locator("#load .load")).to_have_count(3)
    assert (fits(boss, "#load"), boss.locator("#load svg[role=img] rect.guest").count() > 0) == (True, True)
    follow(boss, "ORD")
    follow(boss, "Change rate")
    fill(boss, per_hour="6")
    press(boss, "Preview")
    follows = previewed(boss)
    assert sorted(row[0] for row in cells(boss, ".moves") if row[2] != row[3]) == sorted(follows)
    clock.now += 3 * MINUTE
    press(boss, "Confirm: change rate")

    expect(desk.locator("#news")).to_contain_text("changed since")
    assert on_the_desk() == times()
    assert {name: time for name, time in times() if name in follows}.items() <= follows.items()
    elsewhere = next(name for name, row in table().items() if row["controlled_by"] == near.rpartition("/")[2])
    for name in (shared, elsewhere):
        desk.get_by_label(f"Tick {name}", exact=True).check()
    press(desk, "Cancel")
    for _ in range(2):
        press(desk, "Preview")
        press(desk, "Confirm: cancel")
        expect(desk.locator("#done")).to_contain_text("Cancelled")
    assert {name for name, row in table().items() if row["status"] == "cancelled"} == {shared, elsewhere}
    for path in (near, far, ord_):
        wishes = ok(airline.get(f"{path}/preferences/{shared[:2]}"))
        assert (wishes["trade"], wishes["trade_floor"], wishes["costs"][0]["weight"]) == (True, "day", 4)
    show(boss, manager, f"{far}/actions/exempt")
    fill(
        boss,
        flight=next(s["flight"] for s in ok(manager.get(f"{far}/schedule"))["assignments"] if "controlled_by" in s),
    )
    press(boss, "Preview")
    expect(boss.locator("#flight-note")).to_contain_text("exempt there")
    press(desk, "Mark as seen")
    expect(desk.locator("#news")).to_have_count(0)


@WIDTHS
def test_a_programs_cut_is_what_was_shown_though_time_passed(new_page, api, width):
    clock, page = Clock(api, "2013-07-10T16:00Z"), opened(new_page, width)
    path = api.new_program(samples.load_program("nyc-gates").model_dump(mode="json", exclude_defaults=True))
    show(page, api, f"{path}/actions/correct")
    fill(page, per_hour="17")
    press(page, "Preview")
    press(page, "Confirm: correct a rate")
    assert ok(api.get(path))["fcas"][0]["capacity"]["per_hour"] == 17
    ok(api.post(f"{path}/issue"))

    clock.now = datetime.fromisoformat("2013-07-10T19:30:05Z")
    show(page, api, f"{path}/actions/rate")
    fill(page, per_hour="6")
    press(page, "Preview")
    assert nothing_is_cut_off(page)
    clock.now += 14 * MINUTE
    ok(api.post(f"{path}/cancellations", json={"flights": [next(iter(previewed(page)))]}))
    press(page, "Confirm: change a rate")
    expect(page.locator("#preview [role=alert]")).to_contain_text("Nothing was done")

    shown = previewed(page)
    clock.now += timedelta(seconds=40)
    press(page, "Confirm: change a rate")
    seats = ok(api.get(f"{path}/schedule"))["assignments"]
    assert (
        shown.items()
        <= {s["flight"]: f"{s['controlled_departure_time'][11:16]} (route {s['route']})" for s in seats}.items()
    )
    assert ("Over capacity" in page.locator("#load").inner_text()) == bool(ok(api.get(f"{path}/schedule"))["overload"])
    assert (
        api.get(f"{path.removeprefix('/v1')}/download?format=csv").content
        == api.get(f"{path}/schedule?format=csv").content
    )


def test_a_manager_exempts_and_places_flights_and_is_told_of_overruling_a_placement(new_page, api):
    (_, path), page = airport(api), new_page(java_script_enabled=False)
    times = departures(api, path)
    seats = ok(api.get(f"{path}/schedule"))["assignments"]
    exempt, *_, placed = (seat["flight"] for seat in seats[:-60] if seat["delay_minutes"] > 20 and not seat["frozen"])
    show(page, api, f"{path}/actions/exempt")
    fill(page, flight=exempt)
    press(page, "Preview")
    press(page, "Confirm: make a flight exempt")
    assert departures(api, path)[exempt] < times[exempt]

    for minutes in (20, 40):
        show(page, api, f"{path}/actions/place")
        fill(page, flight=placed, departs=f"{times[placed] + minutes * MINUTE:%H:%M}", reason="A test")
        press(page, "Preview")
        assert ("overrules a manager's placement" in page.locator("#preview").inner_text()) == (minutes == 40)
        press(page, "Confirm: place a flight")
        assert abs(departures(api, path)[placed] - times[placed] - minutes * MINUTE) < 5 * MINUTE

    show(page, api, f"{path}/review")
    assert (len(cells(page, "#hours")) > 5, nothing_is_cut_off(page)) == (True, True)


def test_set_up_takes_a_bare_time_offers_the_network_and_drops_no_rate(new_page, api):
    Clock(api, "2013-07-10T12:00Z")
    ok(api.post(f"{api.new_fca(body('nyc-2013-07-10') | {'network': 'EAST', 'recovery_per_hour': 60})}/issue"))
    page = new_page(java_script_enabled=False)
    show(page, api, "/")
    page.get_by_label("Flight file").set_input_files(ROOT / "app/fairslot/samples/nyc-2013-07-10.csv")
    press(page, "Show its demand")
    assert "shares 408 flights with the live FCAs of the network EAST" in page.locator("#reading").inner_text()

    fill(page, start="20:00", end="00:30", per_hour="40", hourly="30 20", network="east")
    press(page, "Create FCA")
    assert invalid(page) == ["hourly"]
    fill(page, per_hour="")
    press(page, "Create FCA")
    assert invalid(page) == ["network"]
    page.get_by_label("Can flights reroute?").select_option("no")
    press(page, "Create FCA")
    made = ok(api.get("/v1/networks/EAST"))["members"][-1]
    assert ok(api.get(f"/v1/fcas/{made['id']}"))["network"] == "EAST"
    assert (made["start"], made["end"]) == ("2013-07-10T20:00:00Z", "2013-07-11T00:30:00Z")
    show(page, api, f"/fcas/{made['id']}/ranking?carrier=UAL")
    assert nothing_is_cut_off(page)


def test_set_up_charts_a_file_that_spans_more_than_a_day(api):
    rows = "".join(f"ZZ{hour},ZZ,{START + hour * 60 * MINUTE:%Y-%m-%dT%H:%MZ}\n" for hour in (0, *range(20, 40)))
    reply = api.post("/fcas", data={"step": "preview"}, files={"file": f"id,carrier,entry_time\n{rows}"})
    assert ("busiest stretch" in reply.text, "Demand against capacity" in reply.text) == (True, True)


def test_the_form_that_the_page_gives_for_a_program_is_stored_with_its_preferences(api):
    program = json.loads(unescape(re.search(r'<pre id="form">(.*?)</pre>', api.get("/programs").text, re.S)[1]))
    file = json.dumps({"program": program, "preferences": {"ZZA": {"costs": [{"flight": "ZZA1", "weight": 2}]}}})
    path = api.post("/programs", data={"store": "1"}, files={"file": file}).headers["location"]
    assert ok(api.get(f"/v1{path}/preferences/ZZA"))["costs"][0]["weight"] == 2


def test_signing_in_remembers_the_page_and_has_a_page_of_its_own(manager):
    key = manager.headers.pop("Authorization").split()[1]
    assert "Sign in" in manager.get("/sign-in").text
    assert 'name="to" value="/keys"' in manager.get("/keys").text
    for wanted, reached in (("/networks/NAS/flights?q=1",) * 2, ("/fcas\\@elsewhere", "/"), ("//elsewhere", "/")):
        assert manager.post("/sign-in", data={"key": key, "to": wanted}).headers["location"] == reached


@pytest.mark.parametrize(
    ("message", "words"),
    [
        ("Narrow it with where=.", "Narrow it with “Only rows where”."),
        ("If they are one flight, pass merge_repeats=true.", "If they are one flight, tick “Merge repeated rows”."),
        ("Pass timezone=America/New_York.", "Set “Time zone” to America/New_York."),
        ("Say which: columns=entry_time:NAME.", "Say which: set “Columns” to entry_time:NAME."),
        ("per_hour is required.", "“Slots an hour” is required."),
        ("It is over the limit of 9 flights (FAIRSLOT_MAX_FLIGHTS).", "It is over the limit of 9 flights."),
        (
            "It ended at 2026-06-19T18:00:00.25Z. A manager can pass as_of to replay it.",
            "It ended at 18:00 on 2026-06-19.",
        ),
        ("The FCA already has a flight A1. Use changed_flights.", "The FCA already has a flight A1."),
    ],
)
def test_messages_lose_the_apis_words(message, words):
    assert wording.plain(message) == words


# Confirm, when nobody else has acted


def confirm_after_a_while(page, api, clock, path, action, title, **typed):
    """Two minutes pass between the preview and Confirm. Returns the preview's times."""
    show(page, api, f"{path}/actions/{action}")
    fill(page, **typed)
    press(page, "Preview")
    shown, clock.now = previewed(page), clock.now + 2 * MINUTE
    press(page, f"Confirm: {title}")
    assert "preview" not in page.locator("#done").inner_text()
    return shown


def network(api):
    clock = Clock(api, START - 240 * MINUTE)
    near, far, ord_ = (api.new_fca(fca.model_dump(mode="json", exclude_defaults=True)) for fca in three_members(1, 72))
    for path in (ord_, near, far):
        ok(api.post(f"{path}/issue"))
    return clock, near, far, ord_


def legs(api):
    return {row["call_sign"]: row for row in ok(api.get("/v1/networks/NAS/flights?limit=1000"))["items"]}


def test_an_extension_a_stop_and_its_lift_are_what_was_shown_in_every_member(new_page, api):
    (clock, _, far, ord_), page = network(api), new_page(java_script_enabled=False)
    clock.now, end = START - 20 * MINUTE, datetime.fromisoformat(ok(api.get(ord_))["end"])
    for path, action, title, typed in (
        (ord_, "end", "extend or end", {"end": f"{end + 60 * MINUTE:%H:%M}"}),
        (far, "stop", "ground stop", {"end": f"{START + 150 * MINUTE:%H:%M}"}),
        (far, "lift", "lift the ground stop", {}),
    ):
        before = legs(api)
        shown = confirm_after_a_while(page, api, clock, path, action, title, **typed)
        times = {name: row["controlled_departure_time"] for name, row in legs(api).items()}
        moved = {n: t[11:16] for n, t in times.items() if t and t != before.get(n, {}).get("controlled_departure_time")}
        assert {name: time for name, time in shown.items() if times[name]} == moved != {}
        if action == "stop":
            show(page, api, f"{ord_}/flights?carrier=AA")
            assert "FAR is closed" in page.locator(".stop").inner_text()
            assert "FAR is closed" in {row["cause"] for row in flights(page).values()}


def test_a_programs_restore_is_what_was_shown(new_page, api):
    clock, page = Clock(api, "2013-07-10T16:00Z"), new_page(java_script_enabled=False)
    path = api.new_program(samples.load_program("nyc-gates").model_dump(mode="json", exclude_defaults=True))
    ok(api.post(f"{path}/issue"))
    clock.now = datetime.fromisoformat("2013-07-10T19:30:05Z")
    for rate in ("3", "12"):
        shown = confirm_after_a_while(page, api, clock, path, "rate", "change a rate", per_hour=rate)
        seats = ok(api.get(f"{path}/schedule"))["assignments"]
        times = {s["flight"]: f"{s['controlled_departure_time'][11:16]} (route {s['route']})" for s in seats}
        assert {}.items() < shown.items() <= times.items()


def test_a_flight_that_a_colleague_has_cancelled_is_not_blamed_on_the_form(new_page, api):
    (_, path), page = airport(api), new_page(java_script_enabled=False)
    flight = max(times := departures(api, path), key=times.get)
    show(page, api, f"{path}/actions/cancel?owner={flight[:2]}&flight={flight}")
    press(page, "Preview")
    ok(api.post(f"{path}/cancellations", json={"flights": [flight]}))
    press(page, "Confirm: cancel")
    assert "changed the form" not in page.locator("main").inner_text()


def test_a_bare_time_follows_the_flights_day(new_page, api):
    (clock, path), page = airport(api), new_page(java_script_enabled=False)
    clock.now, flight = clock.now.replace(hour=2, minute=54), max(times := departures(api, path), key=times.get)
    show(page, api, f"{path}/actions/delay?owner={flight[:2]}&flight={flight}")
    fill(page, ready=f"{(later := times[flight] + 180 * MINUTE):%H:%M}")
    press(page, "Preview")
    assert page.locator("[name=ready]").input_value() == f"{later:%Y-%m-%d %H:%M}"


# The network's desk


def test_the_desk_protects_a_leg_and_shows_its_aircraft_and_what_cancelling_wins(new_page, api):
    (*_, ord_), page = network(api), new_page(java_script_enabled=False)
    seats = [seat for seat in ok(api.get(f"{ord_}/schedule"))["assignments"] if seat["carrier"] == "AA"]
    leg, dearest = next((a["leg"], b["flight"]) for a, b in pairwise(seats) if b["entry_time"] <= a["slot_time"])
    ok(api.post("/v1/networks/NAS/flights", json={"flights": [{"leg": leg, "aircraft": "N101"}]}))
    show(page, api, f"/networks/NAS/flights?carrier=AA&open={leg}")
    assert ("N101" in page.locator(".story").inner_text(), page.locator(".story .day .this").count()) == (True, 1)

    before = flights(page)
    press(page, f"Protect {dearest}")
    assert int(flights(page)[dearest]["wait"]) < int(before[dearest]["wait"])
    assert (
        page.locator("#done").count(),
        page.get_by_label(f"Protect {dearest}", exact=True).get_attribute("aria-pressed"),
    ) == (1, "true")
    press(page, f"Protect {dearest}")
    assert int(flights(page)[dearest]["wait"]) >= int(before[dearest]["wait"]) - 5

    before = legs(api)
    told = dict(re.findall(r"(\w+) by (\d+) minutes", page.locator("#wins").inner_text()))
    ok(api.post("/v1/networks/NAS/flights", json={"flights": [{"leg": leg, "cancelled": True}]}))
    for member in ok(api.get("/v1/networks/NAS"))["members"]:
        ok(api.post(f"/v1/fcas/{member['id']}/compression"))
    gained = {
        name: [datetime.fromisoformat(rows[name]["controlled_departure_time"]) for rows in (before, legs(api))]
        for name in told
    }
    assert told
    assert all(abs((had - has) / MINUTE - int(told[name])) <= 5 for name, (had, has) in gained.items())


def test_a_reroute_around_one_member_names_it_claims_no_saving_and_can_be_undone(new_page, api):
    (_, near, *_), page = network(api), new_page(java_script_enabled=False)
    row = next(r for r in legs(api).values() if r["controlled_by"] == near.rpartition("/")[2] and len(r["fcas"]) > 1)
    show(page, api, f"/networks/NAS/flights?carrier={row['carrier']}")
    follow(page, f"Reroute around NEAR {row['call_sign']}")
    text = page.locator("#preview").inner_text()
    assert ("another FCA holds it" in text, "dollars" in text) == (True, False)
    shown = previewed(page).get(row["call_sign"], row["controlled_departure_time"][11:16])  # It may keep its time.
    press(page, "Confirm: reroute")
    assert flights(page)[row["call_sign"]]["departs"] == shown
    follow(page, f"Reinstate in NEAR {row['call_sign']}")
    press(page, "Confirm: reinstate")
    assert legs(api)[row["call_sign"]]["controlled_by"] == row["controlled_by"]


def test_the_board_and_the_networks_page_give_the_reviews_mean_wait(new_page, api):
    (_, near, *_), page = network(api), new_page(java_script_enabled=False)
    late = [
        {"leg": r["leg"], "earliest_departure_time": r["departure_time"][:11] + "23:59:00Z"} for r in legs(api).values()
    ]
    ok(api.post("/v1/networks/NAS/flights", json={"flights": late[:20]}))
    waits = [row["imposed_delay_minutes"] for row in ok(api.get(f"{near}/review"))["flights"]]
    mean = f"{fmean(wait for wait in waits if wait is not None):.0f}"
    show(page, api, "/")
    assert {row[0]: row[4] for row in cells(page, "#live")}["NEAR"] == mean
    follow(page, "NAS")
    assert f"mean wait {mean}" in page.locator(".member", has_text="NEAR").inner_text()
