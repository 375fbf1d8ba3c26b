"""Forms with no script, from stale pages, and sent twice."""

from datetime import datetime
from unittest.mock import patch

import pytest

from fairslot.api.examples import PROGRAM
from fairslot.core.errors import Fault, refuse
from fairslot.service.subjects import preferences
from fairslot.web.forms import packed
from tests.formats.reading import LISTS, workbook
from tests.support import PAST_DAY, ok, seats
from tests.web.browsing import cells, fill, flights, follow, invalid, press, show, unfold
from tests.web.test_a_storm import arrivals


@pytest.fixture
def page(new_page, api):
    api.service.clock = lambda: datetime.fromisoformat(PAST_DAY["as_of"])
    return new_page(java_script_enabled=False)


def alert(page):
    return page.locator("main [role=alert]").inner_text()


def fields_of(page, selector):
    return {
        field.get_attribute("name"): field.input_value()
        for field in page.locator(f"{selector} :is(input, select)").all()
    }


def carry_out(page, api, path, action, title, **typed):
    show(page, api, f"{path}/actions/{action}")
    fill(page, **typed)
    if typed:
        press(page, "Preview")
    press(page, f"Confirm: {title}")


def test_a_files_questions_are_settled_without_choosing_it_again(page, api):
    show(page, api, "/")
    page.get_by_label("Flight file").set_input_files(LISTS / "no-header.txt")
    press(page, "Show its demand")
    assert invalid(page) == ["columns"]
    assert "1: 'ZZA101', 2: 'ZZA', 3: '11:35 PM'" in page.locator("#columns-note").inner_text()

    fill(page, columns="id:1,carrier:2,entry_time:3", per_hour="-4", start="2026-06-19T23:30", end="2026-06-20T00:30")
    press(page, "Create FCA")
    assert invalid(page) == ["per_hour"]

    fill(page, per_hour="4")
    press(page, "Create FCA")
    press(page, "Run trial")
    assert len(flights(page)) == 6


def test_a_draft_is_changed_and_deleted(page, api):
    show(page, api, path := api.new_fca())
    follow(page, "Change window, rates or flights")
    fill(page, per_hour="30")
    ok(api.patch(path, json={"name": "THEIRS"}))
    press(page, "Save")
    assert ("Someone else" in alert(page), ok(api.get(path))["capacity"]["per_hour"]) == (True, None)

    press(page, "Save")
    assert ok(api.get(path))["capacity"]["per_hour"] == 30
    follow(page, "Delete")
    press(page, "Confirm: delete")
    assert ok(api.get("/v1/fcas"))["items"] == []


def test_a_stale_confirmation_is_refused_kindly_unless_its_preview_still_holds(page, api):
    path = api.issued_fca()
    show(page, api, f"{path}/actions/cancel?owner=A&flight=F1A")
    press(page, "Preview")
    ok(api.post(f"{path}/cancellations", json={"flights": ["F1B"]}))
    press(page, "Confirm: cancel")
    assert "F1A" not in seats(ok(api.get(f"{path}/schedule")))

    show(page, api, f"{path}/actions/compress")
    sequence = ok(api.post(f"{path}/cancellations", json={"flights": ["F2A"]}))["sequence"]
    press(page, "Confirm: compress")
    assert ("Nothing was done" in alert(page), ok(api.get(f"{path}/schedule"))["sequence"]) == (True, sequence)
    press(page, "Confirm: compress")
    assert ok(api.get(f"{path}/schedule"))["sequence"] == sequence + 1


@pytest.mark.parametrize("action", ["compress", "issue", "delete"])
def test_a_double_click_acts_once(page, api, action):
    path = api.issued_fca() if action == "compress" else api.new_fca()
    show(page, api, f"{path}/actions/{action}")
    if action == "issue":
        press(page, "Preview")

    form = fields_of(page, "form:has(#preview)") | {"step": "confirm"}
    assert [api.post(page.url, data=form).status_code for _ in range(2)] == [303, 303]
    if action != "delete":
        assert [event["type"] for event in ok(api.get(f"{path}/events"))["items"]][-2:] in (
            ["issue"],
            ["issue", "compression"],
        )


def test_a_fault_of_an_action_stands_beside_its_field(page, api):
    show(page, api, f"{api.issued_fca()}/actions/place")
    fill(page, flight="F9Z", slot="2009-06-01T16:08")
    press(page, "Preview")
    assert invalid(page) == ["flight"]
    fill(page, flight="F1C")
    press(page, "Preview")
    assert invalid(page) == ["reason"]


def test_a_seals_preview_seals_nothing(page, api):
    show(page, api, f"{(path := api.new_fca())}/actions/seal")
    fill(page, wait_seconds="-1")
    press(page, "Preview")
    assert invalid(page) == ["wait_seconds"]

    fill(page, wait_seconds="90")
    press(page, "Preview")
    assert not ok(api.get(path)).get("seal")
    press(page, "Confirm: seal")
    assert ok(api.get(path))["seal"]["beacon_round"] > 0


def test_a_sealed_program_offers_the_relay_only_if_one_is_set(page, api):
    path = api.new_program(PROGRAM)
    ok(api.post(f"{path}/seal", json={"wait_seconds": 60}))
    show(page, api, f"{path}/actions/issue")
    assert page.locator("#beacon_signature-note").inner_text() == "In hex, from any drand relay."


def test_upkeep_is_turned_on_and_off(page, api):
    path = api.issued_fca()
    for typed, stored in (("600", 600), ("", None)):
        carry_out(page, api, path, "upkeep", "upkeep", upkeep_seconds=typed)
        assert ok(api.get(path)).get("upkeep_seconds") == stored


def test_a_flight_is_rerouted(page, api):
    show(page, api, f"{(path := api.issued_fca())}/actions/reroute?owner=A&flight=F1A")
    press(page, "Confirm: reroute")
    assert "F1A" not in seats(ok(api.get(f"{path}/schedule")))


def test_a_purge_asks_for_the_export_first(page, api):
    path = api.issued_fca()
    api.service.clock = lambda: datetime.fromisoformat("2009-06-05T12:00Z")
    show(page, api, f"{path}/actions/purge")
    press(page, "Preview")
    assert invalid(page) == ["exported"]

    page.get_by_label("I have saved its export").check()
    press(page, "Preview")
    ok(api.get(path))
    press(page, "Confirm: purge")
    assert ok(api.get("/v1/fcas"))["items"] == []


def test_a_program_gets_a_recovery_rate_a_compression_and_a_change_of_route(page, api):
    path = api.new_program(PROGRAM)
    ok(api.post(f"{path}/issue", json={}), 201)
    carry_out(page, api, path, "recovery", "set a recovery rate", recovery_per_hour="12")
    carry_out(page, api, path, "compress", "compress")

    show(page, api, f"{path}/actions/route?owner=ZZA&flight=ZZA1")
    page.get_by_label("Route").select_option("around")
    press(page, "Preview")
    press(page, "Confirm: change route")

    events = [event["type"] for event in ok(api.get(f"{path}/events"))["items"]]
    routes = {row["flight"]: row["route"] for row in ok(api.get(f"{path}/schedule"))["assignments"]}
    assert (events[-3:], routes["ZZA1"]) == (["revision", "compression", "substitution"], "around")
    assert ok(api.get(path))["fcas"][0]["recovery_per_hour"] == 12


def test_a_ranking_survives_sorting_and_keeps_what_the_table_cannot_show(page, api):
    path = api.new_fca()
    ranged = {"flight": "F2A", "first_slot": 2, "last_slot": 4, "max_delay_minutes": None}
    ok(api.put(f"{path}/preferences/A", json={"ranking": [ranged, "F1A"], "policy": "less_delay"}))

    show(page, api, f"{path}/flights?carrier=A")
    page.get_by_label("Order of F5A").fill("1")
    page.get_by_label("Curve of F5A").fill("20=900 30=100")
    press(page, "Flight")
    assert [name.partition(":")[0] for name in invalid(page)] == ["curve"]

    page.get_by_label("Curve of F5A").fill("20=0 30=900")
    fill(page, q="F3A")
    press(page, "Search")
    assert [row[0] for row in cells(page, ".cells")] == ["F3A"]
    press(page, "Save")

    saved = ok(api.get(f"{path}/preferences/A"))
    assert ([entry["flight"] for entry in saved["ranking"]], saved["ranking"][1]) == (["F5A", "F2A", "F1A"], ranged)
    assert (saved["policy"], saved["costs"][0]["curve"][1]) == ("less_delay", {"delay_minutes": 30, "cost": 900})


def test_the_ranking_page_keeps_a_colleagues_figures_and_shows_a_conflict(page, api):
    show(page, api, f"{(path := api.new_fca())}/flights?carrier=A")
    page.get_by_label("Importance of F1A").fill("3")
    page.get_by_label("Margin of F2A").fill("20")
    theirs = [{"flight": "F1A", "weight": 5}, {"flight": "F2A", "weight": 7}]
    ok(api.put(f"{path}/preferences/A", json={"trade": True, "costs": theirs}))
    press(page, "Save")
    assert "saved 5 as F1A's importance, and you typed 3" in page.locator("#flights").inner_text()
    press(page, "Save")
    saved = ok(api.get(f"{path}/preferences/A"))
    figures = [(cost["flight"], cost["weight"], cost.get("margin_minutes")) for cost in saved["costs"]]
    assert (saved["trade"], figures) == (True, [("F1A", 3, None), ("F2A", 7, 20)])


def test_a_ranking_whose_hidden_state_is_damaged_is_refused_on_its_page(page, api):
    show(page, api, f"{(path := api.new_fca())}/flights?carrier=A")
    page.get_by_label("Importance of F1A").fill("3")
    page.locator("[name=opened]").evaluate("(field, value) => field.value = value", packed(b"[1"))
    press(page, "Save")
    assert (page.get_by_label("Importance of F1A").input_value(), bool(alert(page))) == ("3", True)
    assert api.get(f"{path}/preferences/A").status_code == 404


def test_an_uploaded_ranking_is_shown_before_it_is_saved_and_replaces_no_colleagues_unseen(page, api):
    show(page, api, f"{(path := api.new_fca())}/flights?carrier=A")
    table = workbook(Ranking=[["rank", "flight"], [2, "F1A"], [1, "F3A"]])
    page.get_by_label("Or upload a table").set_input_files({"name": "r.xlsx", "mimeType": "text/csv", "buffer": table})
    press(page, "Update forecast")
    assert (page.get_by_label("Order of F3A").input_value(), api.get(f"{path}/preferences/A").status_code) == ("1", 404)

    ok(api.put(f"{path}/preferences/A", json={"ranking": ["F5A"]}))
    press(page, "Save")
    assert ("saved the order F5A" in alert(page), page.get_by_label("Order of F5A").input_value()) == (True, "3")
    press(page, "Save")
    assert [entry["flight"] for entry in ok(api.get(f"{path}/preferences/A"))["ranking"]] == ["F3A", "F1A", "F5A"]


def test_the_first_key_must_be_a_managers_and_signs_its_maker_in(page, api):
    show(page, api, "/keys")
    page.get_by_label("Role").select_option("observer")
    press(page, "Create key")
    assert invalid(page) == ["role"]

    page.get_by_label("Role").select_option("manager")
    press(page, "Create key")
    secret = page.locator("#secret").inner_text()
    assert (page.reload().status, secret in page.content()) == (200, False)
    fill(page, carriers="A, B")
    press(page, "Create key")
    assert [row[2:4] for row in cells(page, "main")] == [["carrier", "A, B"], ["manager", ""]]


def test_back_after_confirm_shows_the_preview_and_repeats_nothing(page, api):
    show(page, api, f"{(path := api.issued_fca())}/actions/swap?owner=A&flight=F2A")
    press(page, "Preview")
    press(page, "Confirm: swap")
    swapped = ok(api.get(f"{path}/schedule"))
    page.go_back()
    press(page, "Confirm: swap")
    assert ok(api.get(f"{path}/schedule")) == swapped


@pytest.mark.parametrize("has_script", [False, True])
def test_back_on_the_ranking_page_moves_nothing_to_another_flight(new_page, page, api, has_script):
    show(page := new_page(java_script_enabled=has_script), api, f"{(path := api.new_fca())}/flights?carrier=A")
    page.get_by_label("Order of F5A").fill("1")
    page.get_by_label("Curve of F5A").fill("20=0 30=900")
    press(page, "Save")
    saved = ok(api.get(f"{path}/preferences/A"))
    page.go_back()
    press(page, "Save")
    assert ok(api.get(f"{path}/preferences/A")) == saved


@pytest.mark.parametrize("has_script", [False, True])
def test_back_on_the_desk_replaces_no_colleagues_figure(new_page, page, api, has_script):
    show(
        page := new_page(java_script_enabled=has_script),
        api,
        f"{(path := api.issued_fca())}/flights?carrier=A&open=F1A",
    )
    page.get_by_label("Importance of F1A").fill("3")
    press(page, "Save F1A")
    ok(api.patch(f"{path}/preferences/A", json={"costs": [{"flight": "F1A", "weight": 9}]}))
    page.go_back()
    page.get_by_label("Margin of F1A").fill("20")
    press(page, "Save F1A")
    assert ok(api.get(f"{path}/preferences/A"))["costs"][0]["weight"] == 9


def test_a_desks_save_is_all_or_nothing(page, api):
    show(page, api, f"{(path := api.issued_fca())}/flights?carrier=A,B&open=F1A")
    page.get_by_label("Importance of F1A").fill("3")
    unfold(page.get_by_label("Notice", exact=True)).fill("90")
    change = preferences.change

    def fails_for_b(context, fca_id, carrier, asked):
        return change(context, fca_id, carrier, asked) if carrier == "A" else refuse([Fault((), "Not now.")])

    with patch.object(preferences, "change", fails_for_b):
        press(page, "Save")
    assert ("Not now" in alert(page), api.get(f"{path}/preferences/A").status_code) == (True, 404)
    press(page, "Save again")
    assert [ok(api.get(f"{path}/preferences/{carrier}"))["notice_minutes"] for carrier in "AB"] == [90, 90]


def test_set_up_asks_about_an_airport_beside_a_shape_and_saves_the_recovery_rate_that_it_shows(page, api):
    show(page, api, "/")
    page.get_by_label("Flight file").set_input_files(arrivals())
    fill(page, airport="SFO")
    unfold(page.locator("[name=shape]")).fill("3134N07727W 3100N08000W")
    press(page, "Show its demand")
    assert invalid(page) == ["shape"]

    fill(page, shape="SFO")
    press(page, "Update chart")
    shown = page.locator("[name=recovery_per_hour]").input_value()
    fill(page, per_hour="20", start="16:20")
    press(page, "Create FCA")
    follow(page, "Change window, rates or flights")
    fill(page, hourly="20 18")
    press(page, "Save")
    (made,) = ok(api.get("/v1/fcas"))["items"]
    assert (made["recovery_per_hour"], [p["per_hour"] for p in made["capacity"]["periods"]]) == (float(shown), [20, 18])

    follow(page, "Change window, rates or flights")
    ok(api.post(f"/v1/fcas/{made['id']}/issue"))
    press(page, "Save")
    assert "issued" in alert(page)


def test_a_files_question_is_a_choice_to_click(page, api):
    show(page, api, "/")
    page.get_by_label("Flight file").set_input_files(LISTS / "misread/not-all-flights.csv")
    press(page, "Show its demand")
    assert page.locator(".question").count() == 4
    for question in page.locator(".question").all():
        question.get_by_role("radio").first.check()
    press(page, "Read it with these answers")
    assert "4 rows gave 1 flight" in page.locator("#reading").inner_text()
