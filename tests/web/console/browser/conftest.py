import os
import shutil
from pathlib import Path

import pytest
from playwright.sync_api import sync_playwright

from billcap.local.emulator.server import Server

_FORM_REFUSED = "responded with a status of 400"  # which is how a form shows its faults


@pytest.fixture(scope="module")
def chromium():
    with sync_playwright() as playwright:
        path = (
            os.environ.get("BILLCAP_CHROMIUM")
            or shutil.which("chromium")
            or shutil.which("chromium-browser")
            or playwright.chromium.executable_path
        )
        if not Path(path).is_file():
            stop = pytest.fail if os.environ.get("BILLCAP_REQUIRE_BROWSER") == "1" else pytest.skip
            stop(f"there is no browser at {path}: install Chromium, or set BILLCAP_CHROMIUM")
        browser = playwright.chromium.launch(executable_path=path)
        yield browser
        browser.close()


@pytest.fixture
def server(chromium, stack):
    """Hold `server.turn` to touch the stack, or to keep its queues still."""
    with Server(0) as listening, listening.running(stack):
        yield listening


@pytest.fixture
def page(chromium, server):
    """The test fails if the browser complains, as it does of whatever the CSP blocks."""
    complaints = []
    with chromium.new_context(base_url=server.url) as context:
        tab = context.new_page()
        tab.on("console", lambda m: m.type in ("error", "warning") and complaints.append(m.text))
        tab.on("request", lambda r: r.url.startswith(server.url) or complaints.append(r.url))
        yield tab
    assert [each for each in complaints if _FORM_REFUSED not in each] == []
