from itertools import count

import pytest

from cellplan.cellreport import html_report
from tests.browsing import PATIENCE_MILLISECONDS


@pytest.fixture(scope="module")
def tab(browser):
    page = browser.new_page()
    page.set_default_timeout(PATIENCE_MILLISECONDS)
    return page


@pytest.fixture
def show(tab, tmp_path):
    """Opens the report of a plan, or a report's file. Any message, dialog or other request fails the test."""
    files, troubles, numbers = [], [], count()
    listeners = {
        "console": lambda message: troubles.append(message.text),
        "pageerror": troubles.append,
        "dialog": lambda dialog: (troubles.append(dialog.message), dialog.dismiss()),
        "request": lambda request: request.url in files or troubles.append(request.url),
    }

    def open_report(plan, width=1100):
        file = plan
        if hasattr(plan, "tables"):
            file = tmp_path / f"report{next(numbers)}.html"
            file.write_text(html_report(plan.tables), encoding="utf-8")
        files.append(file.as_uri())
        tab.emulate_media(media="screen")
        tab.set_viewport_size({"width": width, "height": 900})
        tab.goto(file.as_uri())
        return tab

    for listener in listeners.items():
        tab.on(*listener)
    yield open_report
    for listener in listeners.items():
        tab.remove_listener(*listener)
    assert not troubles
