"""The manual's pages and their fenced samples."""

import re

from tests.support import ROOT

PAGES = sorted(page.name for page in (ROOT / "docs").glob("*.md"))


def blocks(page):
    """Each sample's language, the file that the reader saves it as, if any, and its text."""
    text = (ROOT / "docs" / page).read_text("utf-8")
    return re.findall(r"^```(\w+) ?(\S*)\n(.*?)^```", text, re.DOTALL | re.MULTILINE)


def samples(page, language):
    return [text for kind, _, text in blocks(page) if kind == language]


def sample_with(page, words):
    (found,) = (text for _, _, text in blocks(page) if words in text)
    return found
