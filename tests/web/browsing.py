"""What a person does in a browser."""

import os
from pathlib import Path


def show(page, api, path):
    return page.goto(api.url + path.removeprefix("/v1"))


def unfold(target):
    """Open the menu that holds something."""
    target.wait_for(state="attached")
    if (menu := target.locator("xpath=ancestor::details[not(@open)]/summary")).count():
        menu.first.click()
    return target


def press(page, name, tag="button"):
    """Playwright's search by role works out the name of every element, which takes seconds on a page of flights."""
    named = f'@aria-label="{name}" or (not(@aria-label) and normalize-space()="{name}")'
    target = page.locator(f"//{tag}[not(@hidden) and ({named})]").first
    with page.expect_navigation():
        unfold(target).click()
    look(page, name)


def follow(page, name):
    press(page, name, "a")


def fill(page, **fields):
    for name, value in fields.items():
        page.locator(f"[name={name}]:not([type=hidden])").fill(value)


def cells(page, table):
    """The text of a table's body, row by row."""
    script = "rows => rows.map(row => [...row.cells].map(cell => cell.textContent.trim()))"
    return page.locator(f"{table} tbody tr").evaluate_all(script)


def flights(page):
    """The table of flights, by flight."""
    rows = (row for row in cells(page, "#table") if len(row) > 1)
    names = "between", "scheduled", "ready", "departs", "wait", "slot", "status", "cause"
    return {row[0]: dict(zip(names, row[1:], strict=False)) | {"departs": row[4][:5].strip("was n")} for row in rows}


def open_row(page, flight):
    page.locator(f'//div[@id="table"]//th/a[.="{flight}"]').click()
    page.locator(f'//tr[th/a[.="{flight}"]]/following-sibling::tr[1][@class="story"]').wait_for()


def invalid(page):
    return [field.get_attribute("name") for field in page.locator("[aria-invalid]").all()]


def look(page, name):
    """With SCREENSHOTS set to a folder, every state is saved there."""
    if folder := os.environ.get("SCREENSHOTS"):
        number = len(list(Path(folder).glob("*.png")))
        page.screenshot(path=Path(folder, f"{number:03} {name}.png"), full_page=True)
