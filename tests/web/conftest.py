import os
import shutil
import threading
from contextlib import ExitStack

import pytest
from fastapi.testclient import TestClient
from playwright.sync_api import expect, sync_playwright

from nsproc.web.app import create_app
from nsproc.web.server import Workbench

PATIENCE = 30_000  # ms: a busy machine must not fail a test


@pytest.fixture
def client():
    """Makes a client of a project's routes, which has the token."""

    def connect(project):
        app = create_app(project, "secret")
        return TestClient(app, base_url="http://127.0.0.1", headers={"Authorization": "Bearer secret"})

    return connect


@pytest.fixture(scope="module")
def chromium():
    program = shutil.which("chromium") or shutil.which("chromium-browser")
    if program is None:
        message = "no browser to test the workbench in; install chromium"
        pytest.fail(message) if os.environ.get("CI") == "true" else pytest.skip(message)
    expect.set_options(timeout=PATIENCE)
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=program)
        yield browser
        browser.close()


@pytest.fixture
def workbench(chromium):
    """Serves a project and gives its page, at the project view. `page.goto("#/picks?line=L1")` opens another.

    Any console error fails the test. One that provokes an error takes it out of `page.errors`.
    """
    errors = []
    with ExitStack() as stack:

        def open_page(project):
            server = Workbench(project)
            thread = threading.Thread(target=server.run, daemon=True)
            thread.start()
            stack.callback(thread.join)
            stack.callback(server.stop)
            context = chromium.new_context(viewport={"width": 1366, "height": 768}, base_url=server.address)
            stack.callback(context.close)
            context.set_default_timeout(PATIENCE)
            page = context.new_page()
            page.errors = errors
            page.on("console", lambda message: errors.append(message.text) if message.type == "error" else None)
            page.on("pageerror", lambda error: errors.append(str(error)))
            page.goto(server.address)
            page.wait_for_selector("#view[data-ready], #view .empty", state="attached")
            return page

        yield open_page
    assert not errors
