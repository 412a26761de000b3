import datetime as dt
import os
import shutil
from types import SimpleNamespace

import pytest

from indexledger.demo import scenario
from tests.support.feeds import indexledger

QUIET_BROWSER = ["--disable-gpu", "--disable-quic", "--disable-background-networking", "--disable-component-update"]


@pytest.fixture(scope="session")
def short_demo():
    """The demo's own code, on eleven months of results instead of three years."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(scenario, "FIRST_DAY", dt.date(2024, 1, 2))
        patch.setattr(scenario, "LISTINGS", 250)
        yield


@pytest.fixture(scope="session")
def demo(short_demo, tmp_path_factory):
    folder = tmp_path_factory.mktemp("home") / "my demo"
    answer = indexledger("demo", "--out", folder)
    assert answer.status == 0, answer.err
    return SimpleNamespace(folder=folder, out=answer.out, report=folder / "report.html", results=folder / "results")


@pytest.fixture(scope="module")
def browser():
    path = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
    if path is None:
        (pytest.fail if os.environ.get("CI") == "true" else pytest.skip)("Chromium is not on the PATH")
    from playwright.sync_api import sync_playwright

    root = hasattr(os, "geteuid") and os.geteuid() == 0
    with sync_playwright() as playwright:
        chromium = playwright.chromium.launch(executable_path=path, args=QUIET_BROWSER, chromium_sandbox=not root)
        yield chromium
        chromium.close()


@pytest.fixture
def visit(browser):
    """Opens a report. The test fails if a page logs an error or asks for anything but its own file."""
    context, troubles = browser.new_context(offline=True), []

    def opened(path, address="", width=1200):
        page = context.new_page()
        page.set_viewport_size({"width": width, "height": 900})
        page.on("console", lambda message: troubles.append(message.text))
        page.on("pageerror", lambda error: troubles.append(error.stack))
        page.on("request", lambda request: request.url.startswith(path.as_uri()) or troubles.append(request.url))
        page.goto(path.as_uri() + address)
        page.wait_for_selector("body[data-shown]")
        return page

    yield opened
    context.close()
    assert troubles == []
