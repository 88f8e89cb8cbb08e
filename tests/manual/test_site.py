"""The site that `make docs` builds, in a real browser."""

import shutil
import subprocess
import sys
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from threading import Thread

from tests.support import ROOT


def test_the_site_has_four_parts_and_finds_a_word(browser, tmp_path):
    shutil.copytree(ROOT / "docs", tmp_path / "docs")
    shutil.copy(ROOT / "mkdocs.yml", tmp_path)
    subprocess.run([sys.executable, "-m", "zensical", "build", "--strict"], cwd=tmp_path, check=True)
    with ThreadingHTTPServer(
        ("127.0.0.1", 0), partial(SimpleHTTPRequestHandler, directory=tmp_path / "site")
    ) as server:
        Thread(target=server.serve_forever, daemon=True).start()
        site, page, requests = f"http://127.0.0.1:{server.server_port}/", browser.new_page(), []
        page.route(
            "**/*", lambda route: route.continue_() if route.request.url.startswith(site) else route.abort()
        )
        page.on("request", lambda request: requests.append(request.url))
        page.goto(site)
        parts = [text.strip() for text in page.locator(".md-tabs__link").all_inner_texts()]
        page.get_by_role("button", name="Search").first.click()
        page.get_by_role("combobox").press_sequentially("clearance")
        page.locator("a[href*='floor.html?h=clearance']").first.wait_for()
        server.shutdown()

    assert parts == ["Start", "Tutorial", "How-to guides", "Reference", "Explanation"]
    assert [url for url in requests if not url.startswith(site)] == []
