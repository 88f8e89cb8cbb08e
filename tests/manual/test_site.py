"""The site that `make docs` builds, in a real browser."""

import subprocess
import sys
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from threading import Thread

from tests.support import ROOT


def test_the_site_has_four_parts_and_finds_a_word(browser, tmp_path):
    subprocess.run([sys.executable, "-m", "mkdocs", "build", "--site-dir", tmp_path], cwd=ROOT, check=True)
    with ThreadingHTTPServer(
        ("127.0.0.1", 0), partial(SimpleHTTPRequestHandler, directory=tmp_path)
    ) as server:
        Thread(target=server.serve_forever, daemon=True).start()
        site, page, requests = f"http://127.0.0.1:{server.server_port}/", browser.new_page(), []
        page.route(
            "**/*", lambda route: route.continue_() if route.request.url.startswith(site) else route.abort()
        )
        page.on("request", lambda request: requests.append(request.url))
        page.goto(site)
        parts = [text.strip() for text in page.locator(".md-tabs__link").all_inner_texts()]
        page.locator("[name=query]").press_sequentially("clearance")
        page.locator(".md-search-result__link[href*='floor.html']").first.wait_for()
        server.shutdown()

    assert parts == ["Start", "Tutorial", "How-to guides", "Reference", "Explanation"]
    assert [url for url in requests if not url.startswith(site)] == []
