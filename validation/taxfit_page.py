"""Take the picture of the web page for the docs. Needs Chromium on the PATH."""

import shutil
import threading

from playwright.sync_api import sync_playwright
from werkzeug.serving import make_server

from dynsim.households.web.app import create_app
from validation.pages import IMAGES

PICTURE = IMAGES / "household-page.png"


def main() -> None:
    server = make_server("127.0.0.1", 0, create_app(), threaded=True)
    threading.Thread(target=server.serve_forever, daemon=True).start()
    with sync_playwright() as playwright:
        flags = ["--no-sandbox", "--disable-gpu", "--disable-background-networking"]
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"), args=flags)
        page = browser.new_page(viewport={"width": 1440, "height": 1500}, device_scale_factor=0.75)
        page.goto(f"http://127.0.0.1:{server.server_port}/")
        page.wait_for_selector("main[aria-busy=false]", timeout=300_000)
        page.screenshot(path=PICTURE)
    server.shutdown()


if __name__ == "__main__":
    main()
