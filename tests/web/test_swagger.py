from playwright.sync_api import expect

from fairslot.service import examples
from fairslot.service.request.access import LOCAL
from fairslot.service.request.context import Context
from tests.support import MANAGER_KEY

# One of each kind, as Swagger UI takes seconds for each. The tests of the specification send every example.
STEPS = {"Stateless": "allocate", "FCAs": "upload_flights", "Live schedule": "cancel"}


def try_out(operation):
    """The status that Swagger UI shows for an operation's example, run unedited."""
    summary = operation.locator(".opblock-summary-control")
    summary.dispatch_event("click")
    operation.locator(".execute").click()
    status = operation.locator(".live-responses-table tbody .response-col_status").inner_text()
    summary.dispatch_event("click")
    return status


def test_a_new_user_does_the_four_main_steps_from_the_top_down_with_nothing_loaded(page, api):
    page.goto(f"{api.url}/docs")
    expect(page.locator(".opblock")).to_have_count(4)
    assert list(map(try_out, page.locator(".opblock").all())) == ["201", "200", "200", "201"]


def test_examples_run_with_a_key_from_authorize(page, manager):
    examples.load(Context(manager.service, LOCAL, None))
    page.goto(f"{manager.url}/docs")
    page.get_by_role("button", name="Authorize").first.click()
    page.locator(".auth-container input").fill(MANAGER_KEY)
    page.locator(".auth-btn-wrapper .authorize").click()
    page.locator(".auth-btn-wrapper .btn-done").click()
    for group, name in STEPS.items():
        page.get_by_placeholder("Filter by tag").fill(group)
        page.locator(f".opblock-tag[data-tag='{group}']").click()
        assert try_out(page.locator(f".opblock[id$='-{name}']")) == "200"
