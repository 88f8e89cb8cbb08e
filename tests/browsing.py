"""A real browser, for the report and the manual's site."""

import shutil

import pytest

BROWSERS = ("chromium", "chromium-browser", "google-chrome")
QUIET = ("--disable-gpu", "--disable-quic", "--disable-background-networking", "--disable-component-update")
PATIENCE_MILLISECONDS = 300_000


@pytest.fixture(scope="module")
def browser():
    playwright = pytest.importorskip("playwright.sync_api", reason="the report's tests need playwright")
    if not (program := next(filter(None, map(shutil.which, BROWSERS)), None)):
        pytest.skip("the report's tests need Chromium on PATH; on Debian, apt-get install chromium")
    with playwright.sync_playwright() as driver:
        yield driver.chromium.launch(executable_path=program, args=QUIET, timeout=PATIENCE_MILLISECONDS)
