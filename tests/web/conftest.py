import shutil
from contextlib import ExitStack
from itertools import count

import pytest
from playwright.sync_api import sync_playwright

from fairslot.service.stateless import compute
from tests.support import missing

BROWSERS = ("chromium-headless-shell", "chromium", "chromium-browser", "google-chrome")
QUIET = "gpu quic background-networking component-update sync"
SOONER = (
    "const later = setTimeout; window.setTimeout = (work, wait, ...rest) => later(work, Math.min(wait, 600), ...rest)"
)
"""A page's clock runs fast, so that no test waits long for its next poll."""


@pytest.fixture(autouse=True)
def known_seeds(monkeypatch):
    """Every run makes the same draws, so that a failure replays."""
    monkeypatch.setattr(compute, "new_seed", map(str, count()).__next__)


@pytest.fixture(scope="module")
def browser():
    program = next(filter(None, map(shutil.which, BROWSERS)), None)
    if program is None:
        missing("Chromium")
    with sync_playwright() as playwright:
        flags = ["--no-first-run", *(f"--disable-{feature}" for feature in QUIET.split())]
        yield playwright.chromium.launch(executable_path=program, args=flags)


@pytest.fixture
def new_page(browser):
    """Each page has cookies of its own. The test fails if one loads from another host, breaks its policy or throws."""
    trouble = []

    def answer(dialog):
        if dialog.type != "beforeunload":
            trouble.append(dialog.message)
        dialog.accept()

    def open_page(**options):
        context = contexts.enter_context(browser.new_context(**options))
        context.set_default_timeout(30_000)
        context.add_init_script(SOONER)
        page = context.new_page()
        page.on("pageerror", trouble.append)
        page.on("dialog", answer)
        page.on("console", lambda line: "Content Security Policy" in line.text and trouble.append(line.text))
        page.on("response", lambda response: response.status >= 500 and trouble.append(response.url))
        local = ("http://127.0.0.1:", "data:", "blob:")
        page.on("request", lambda request: request.url.startswith(local) or trouble.append(request.url))
        return page

    with ExitStack() as contexts:
        yield open_page
    assert trouble == []


@pytest.fixture
def page(new_page):
    return new_page()
