from fairslot.service import examples
from fairslot.service.request.access import LOCAL
from fairslot.service.request.context import Context
from tests.support import MANAGER_KEY

# One of each kind, as Swagger UI takes seconds for each. The tests of the specification send every example.
STATUSES = {
    **dict.fromkeys(("allocate", "upload_flights", "submit_preferences", "explain_allocation", "cancel"), "200"),
    **{"create_fca": "201", "issue": "201", "delete_fca": "204"},
}


def try_out(operation):
    """The status that Swagger UI shows for an operation's example, run unedited."""
    summary = operation.locator(".opblock-summary-control")
    summary.dispatch_event("click")
    operation.locator(".try-out__btn").dispatch_event("click")
    operation.locator(".execute").dispatch_event("click")
    status = operation.locator(".live-responses-table tbody .response-col_status").inner_text()
    summary.dispatch_event("click")
    return status


def test_examples_run_with_try_it_out_and_a_key_from_authorize(page, manager):
    examples.load(Context(manager.service, LOCAL, None))
    page.goto(f"{manager.url}/docs")
    page.get_by_role("button", name="Authorize").first.click()
    page.locator(".auth-container input").fill(MANAGER_KEY)
    page.locator(".auth-btn-wrapper .authorize").click()
    page.locator(".auth-btn-wrapper .btn-done").click()
    statuses = {name: try_out(page.locator(f".opblock[id$='-{name}']")) for name in STATUSES}
    assert statuses == STATUSES
