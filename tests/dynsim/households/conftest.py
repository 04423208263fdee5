import os
import shutil
import threading

import pytest
from werkzeug.serving import make_server

from dynsim.households.web.guards import RequestHandler


@pytest.fixture
def port(app):
    """That of a real server for the module's `app`."""
    server = make_server("127.0.0.1", 0, app, threaded=True, request_handler=RequestHandler)
    threading.Thread(target=server.serve_forever, daemon=True).start()
    yield server.server_port
    server.shutdown()
    server.server_close()


@pytest.fixture
def page(port):
    chromium = next(filter(None, map(shutil.which, ["chromium", "chromium-browser", "google-chrome"])), None)
    if chromium is None:
        (pytest.fail if os.environ.get("CI") == "true" else pytest.skip)("Chromium is not on the PATH")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        flags = ["--no-sandbox", "--disable-gpu", "--disable-background-networking"]
        page = playwright.chromium.launch(executable_path=chromium, args=flags).new_page(
            base_url=f"http://127.0.0.1:{port}"
        )
        page.set_default_timeout(300_000)  # The first answer may wait for every country to compile.
        yield page
