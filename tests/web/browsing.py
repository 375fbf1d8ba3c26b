"""What a person does in a browser."""

import os
from pathlib import Path


def show(page, api, path):
    return page.goto(api.url + path.removeprefix("/v1"))


def press(page, name, tag="button"):
    """Playwright's search by role works out the name of every element, which takes seconds on a page of flights."""
    named = f'@aria-label="{name}" or (not(@aria-label) and normalize-space()="{name}")'
    with page.expect_navigation():
        page.locator(f"//{tag}[{named}]").first.click()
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


def invalid(page):
    return [field.get_attribute("name") for field in page.locator("[aria-invalid]").all()]


def look(page, name):
    """With SCREENSHOTS set to a folder, every state is saved there."""
    if folder := os.environ.get("SCREENSHOTS"):
        number = len(list(Path(folder).glob("*.png")))
        page.screenshot(path=Path(folder, f"{number:03} {name}.png"), full_page=True)
